"""Keeps a run's input files, and on resuming names whatever has changed in them."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.assembly.setup import Setup
from bench.assembly.sources import Sources
from bench.config.lab import LabFile
from bench.config.toml import read_toml
from bench.errors import InputError
from bench.rf.files.text import resolve
from reports.model import Lab
from reports.store import RunFolder

INPUTS = "inputs.json"
BASIS = "basis.json"
_NAMES = {"dut": "device file", "bench": "bench file", "lab": "lab file", "scene": "scene file"}
# These may change between a run's sittings: how instruments are reached, and what has no bearing on a result.
_FREE = {
    "dut": {"resource", "timeout_s"},
    "bench": {"resource", "timeout_s", "simulator", "visa_library"},
    "lab": {"lab", "job", "ambient", "deviation", "photo"},
    "scene": {"fault"},
}


def check_lab(lab: LabFile, lab_file: Path | None) -> None:
    """That a report can use the logo, the photos and the template."""
    for name, file in (lab.files(lab_file.parent) if lab_file else {}).items():
        from reports.images import data_uri
        from reports.render import check_template

        (check_template if name == lab.lab.template else data_uri)(file)


def keep_lab(folder: RunFolder, lab: LabFile, lab_file: Path | None) -> Lab:
    files = lab.files(lab_file.parent) if lab_file else {}
    if lab_file:
        folder.add_input(lab_file.name, lab_file)
    return lab.record({name: folder.add_input(file.name, file) for name, file in files.items()})


def keep_inputs(folder: RunFolder, setup: Setup) -> None:
    files = {
        role: {"given": str(given.resolve()) if given else None, "copy": folder.add_input(file.name, file)}
        for role, (given, file) in _files(setup).items()
        if file
    }
    tables = {name: {"copy": folder.add_input(file.name, file), "sha256": _hash(file)} for name, file in _tables(setup)}
    folder.write_json(INPUTS, {"dry_run": setup.dry_run, "files": files, "tables": tables})
    folder.write_json(BASIS, setup.basis.model_dump(mode="json"))


def earlier_sources(folder: RunFolder, given: Sources, working: Path) -> Sources:
    """What the options leave out is what the run used before, or else the working folder's."""
    kept, usual = _kept(folder), Sources().with_defaults(working)
    found: dict[str, Any] = {"sim": given.sim or kept["dry_run"]}
    for role, entry in kept["files"].items():
        if getattr(given, role) is None and entry["given"]:
            found[role] = Path(entry["given"]) if Path(entry["given"]).exists() else getattr(usual, role)
            if found[role] is None:
                raise InputError(
                    f"{folder.path}: its {_NAMES[role]}, {entry['given']}, is gone. Name it with --{role}."
                )
    return replace(given, **found)


def check_unchanged(folder: RunFolder, setup: Setup) -> None:
    kept, changes = _kept(folder), []
    if kept["dry_run"] != setup.dry_run:
        changes.append("it was a real run, and this is a dry run")
    for role, (_, file) in _files(setup).items():
        before = read_toml(folder.path / kept["files"][role]["copy"]) if role in kept["files"] else {}
        after = read_toml(file) if file else {}
        changes += [f"{file or _NAMES[role]}: {change}" for change in _differences(before, after, "", _FREE[role])]
    changes += [
        f"{file}: the table has changed"
        for name, file in _tables(setup)
        if name in kept["tables"] and kept["tables"][name]["sha256"] != _hash(file)
    ]
    if not changes and folder.read_json(BASIS) != setup.basis.model_dump(mode="json"):
        changes.append("this version of uwb-bench applies other limits or parameters")
    if changes:
        raise InputError(
            f"{folder.path}: cannot be resumed, because " + "; ".join(changes) + ". Undo that, or start a new run."
        )


def _kept(folder: RunFolder) -> dict[str, Any]:
    if folder.info().origin != "bench":
        raise InputError(f"{folder.path}: holds exported traces, so there is nothing to resume.")
    kept: dict[str, Any] = folder.read_json(INPUTS)
    return kept


def _files(setup: Setup) -> dict[str, tuple[Path | None, Path | None]]:
    """Each as it was given, and as it was read."""
    sources = setup.sources
    return {
        "dut": (sources.dut, setup.dut_file),
        "bench": (sources.bench, sources.bench_file),
        "lab": (sources.lab, sources.lab),
        "scene": (sources.scene, sources.scene),
    }


def _tables(setup: Setup) -> list[tuple[str, Path]]:
    base = setup.sources.bench_file.parent
    return [(source.file, resolve(base, source.file)) for _, source in setup.tables() if source.file]


def _hash(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _differences(before: Any, after: Any, place: str, free: set[str]) -> Iterator[str]:
    if isinstance(before or {}, dict) and isinstance(after or {}, dict) and dict in (type(before), type(after)):
        before, after = ({key.lower(): value for key, value in (table or {}).items()} for table in (before, after))
        for key in (key for key in {**before, **after} if key not in free):
            yield from _differences(before.get(key), after.get(key), f"{place}.{key}".lstrip("."), free)
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for number, pair in enumerate(zip(before, after, strict=True), 1):
            yield from _differences(*pair, f"{place}[{number}]", free)
    elif before != after:
        was, now = ("not given" if value is None else repr(value)[:80] for value in (before, after))
        yield f"{place} was {was} and is now {now}"
