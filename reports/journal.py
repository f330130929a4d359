"""Append-only JSON lines, each with its own checksum, so that a torn end can be told from damage."""

import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from reports.errors import RecordError
from reports.layout import reading, unwritable, writing

_HEAD = b'{"crc":"%08x",'
_HEAD_BYTES = len(_HEAD % 0)


def plain_value(value: Any) -> Any:
    """Lets `json` write numpy's numbers and arrays."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be stored as JSON")


_ENCODER = json.JSONEncoder(separators=(",", ":"), default=plain_value)


def encode(record: Mapping[str, object]) -> bytes:
    body = _ENCODER.encode(record)[1:].encode("ascii") + b"\n"
    return _HEAD % zlib.crc32(body) + body


def decode(line: bytes) -> dict[str, Any] | None:
    """The record, or None if the line is not as it was written."""
    if line[:_HEAD_BYTES] != _HEAD % zlib.crc32(line[_HEAD_BYTES:]):
        return None
    try:
        record: dict[str, Any] = json.loads(line)
    except ValueError:
        return None
    return record


def scan(path: Path) -> Iterator[tuple[dict[str, Any], int]]:
    """Each record and where it ends, up to a torn tail. Damage before a sound record is an error."""
    if not path.exists():
        return
    end, first_bad = 0, None
    with reading(path), path.open("rb") as file:
        for number, line in enumerate(file):
            record = decode(line)
            if record is None:
                first_bad = number if first_bad is None else first_bad
                if line.endswith(b"\r\n"):
                    raise damaged(path, f"line {number + 1} has had its line ending converted")
            elif first_bad is not None:
                raise damaged(path, f"line {first_bad + 1} fails its checksum")
            elif record.get("id") != number:
                raise damaged(path, f"line {number + 1} is out of sequence")
            else:
                end += len(line)
                yield record, end


def damaged(path: Path, cause: str) -> RecordError:
    return RecordError(f"{path}: is damaged ({cause}). Restore it from a copy, or start a new run.")


class Appender:
    """A file that only grows. Unbuffered: what has been appended survives the death of the process."""

    def __init__(self, path: Path, keep_bytes: int | None = None) -> None:
        self.path = path
        with writing(path):
            path.parent.mkdir(exist_ok=True)
            self._file = path.open("ab", buffering=0)
            if keep_bytes is not None:
                self._file.truncate(keep_bytes)

    def append(self, data: bytes) -> None:
        try:
            written = self._file.write(data)
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            raise unwritable(self.path, error) from error

    def roll_back(self, size_bytes: int) -> None:
        """Drop an append that was interrupted. If even that fails, it stays as a torn tail."""
        with suppress(OSError):
            self._file.truncate(size_bytes)

    def sync(self) -> None:
        with writing(self.path):
            os.fsync(self._file.fileno())

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()
