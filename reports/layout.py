"""The names in a run folder, and how its small files are read and written."""

import json
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from filelock import BaseFileLock, FileLock, Timeout
from pydantic import BaseModel, ValidationError

from reports.errors import RecordError
from reports.model import FORMAT

INFO = "run.json"
INPUTS = "inputs"
INDEX = "raw/acquisitions.jsonl"
LEVELS = "raw/levels.f32"
FINDINGS = "findings.jsonl"
TRAFFIC = "traffic.log"
RESULTS = "results.json"
CSV = "results.csv"
HTML = "report.html"
PDF = "report.pdf"
DOCX = "report.docx"
MANIFEST = "manifest.json"
ISSUED = "issued"
LOCK = ".lock"
PARTIAL = ".partial"

RENDERINGS = (CSV, HTML, PDF)

M = TypeVar("M", bound=BaseModel)


def of_category(name: str, category: str) -> str:
    """The name of a report's file for one market of several. With no category it is that of the whole report."""
    return name.replace(".", f"-{portable(category)}.") if category else name


def unwritable(path: Path, error: OSError) -> RecordError:
    return RecordError(
        f"{path}: cannot be written ({error.strerror or error}). "
        "Check that the disk has space, that the folder is not read-only and that no other program has the file open."
    )


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unwritable(path, error) from error


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RecordError(f"{path}: cannot be read ({error.strerror or error}).") from error


def write_file(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a crash leaves the old one or the new one."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            _patiently(lambda: partial.replace(path))
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def write_model(path: Path, model: BaseModel) -> None:
    write_file(path, model.model_dump_json(indent=1).encode() + b"\n")


def remove(path: Path) -> None:
    with writing(path):
        _patiently(lambda: path.unlink(missing_ok=True))


def _patiently(change: Callable[[], object]) -> None:
    """Windows neither replaces nor removes a file that a reader, such as the live page or a virus scanner, has open."""
    for pause_s in (0.01, 0.03, 0.1, 0.3, 1.0):
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause_s)
    change()


def read_file(path: Path) -> bytes:
    with reading(path):
        return path.read_bytes()


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_file(path))
    except (ValueError, RecursionError) as error:
        raise RecordError(f"{path}: is damaged ({error}). Restore it from a copy.") from error


def read_model(path: Path, model: type[M]) -> M:
    data = read_json(path)
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise RecordError(
            f"{path}: has format {version}, and this version of uwb-bench reads up to format {FORMAT}. "
            "Install a newer uwb-bench."
        )
    return validated(data, model, str(path))


def validated(data: object, model: type[M], where: str) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"]) or "top level"
        raise RecordError(f"{where}: is damaged ({key}: {first['msg']}). Restore it from a copy.") from error


def inside(folder: Path, place: str) -> Path:
    """A file that the record names. A folder from elsewhere must not make us read beyond it."""
    path = (folder / place).resolve()
    if not path.is_relative_to(folder.resolve()):
        raise RecordError(f"{folder}: {place!r} lies outside the run folder.")
    return path


def portable(name: str) -> str:
    """A file name that every system accepts, since run folders are copied between them."""
    safe = re.sub(r"[^\w.+-]+", "_", name).strip("._")[-80:] or "file"
    return "_" + safe if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", safe) else safe


def lock(folder: Path) -> BaseFileLock:
    """Become the folder's only writer. The system releases the lock of a process that dies."""
    held = FileLock(folder / LOCK, thread_local=False)
    with writing(folder):
        try:
            held.acquire(timeout=0)
        except Timeout:
            raise RecordError(f"{folder}: is in use by another uwb-bench. Wait for it to end, or stop it.") from None
    return held
