"""Keeps a run's input files, and the limits and tables that were made of them."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from bench.config.lab import LabFile
from bench.config.setup import Setup
from bench.config.sources import EXAMPLES
from bench.judge.basis import Basis
from bench.requirements.registry import not_applicable
from bench.rf.files.text import resolve
from instruments.roles import Identity
from reports import layout
from reports.model import FORMAT, Lab, Record
from reports.store import RunFolder

INPUTS = "inputs.json"
BASIS = "basis.json"


class KeptFile(Record):
    place: str  # of its copy
    sha256: str
    # Ways to the original, where it was near: from the run folder, and from the working folder.
    from_run: str = ""
    from_working: str = ""


class Inputs(Record):
    """inputs.json."""

    format: int = FORMAT
    dry_run: bool
    files: dict[str, KeptFile]  # by option
    built_in: tuple[str, ...]  # the options for which an example stood in
    tables: dict[str, KeptFile]  # by the name in the bench file
    identities: dict[str, Identity]  # by role, as each first answered
    # The selection of the last sitting.
    only: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    # The categories that the command line added.
    also: tuple[str, ...] = ()

    @property
    def simulated(self) -> bool:
        return self.dry_run or any(identity.simulated for identity in self.identities.values())


def check_lab(lab: LabFile, lab_file: Path | None) -> None:
    """That a report can use the lab's template. Its pictures were checked when the lab file was read."""
    if lab_file and lab.lab.template:
        from reports.render import check_template

        check_template(lab.files(lab_file.parent)[lab.lab.template])
    if lab_file and lab.lab.word_template:
        from reports.word.copy import check_word_template

        check_word_template(lab.files(lab_file.parent)[lab.lab.word_template])


def keep_lab(folder: RunFolder, lab: LabFile, lab_file: Path | None) -> Lab:
    files = lab.files(lab_file.parent) if lab_file else {}
    if lab_file:
        folder.add_input(lab_file.name, lab_file)
    return lab.record({name: folder.add_input(file.name, file) for name, file in files.items()})


def keep_inputs(folder: RunFolder, setup: Setup, earlier: Inputs | None = None) -> Inputs:
    """A resumed run too keeps what it read, since an address or the operator's name may have changed."""
    files = {option: _keep(folder, file) for option, file in files_of(setup).items() if file}
    if earlier:
        files |= {option: was for option, was in earlier.files.items() if _is_copy(folder, files_of(setup)[option])}
    kept = Inputs(
        dry_run=setup.dry_run,
        also=setup.sources.also,
        files=files,
        built_in=tuple(option for option in files if getattr(setup.sources, option) is None),
        tables={name: _keep(folder, file, ways=False) for name, file in tables_of(setup).items()},
        identities=earlier.identities if earlier else {},
    )
    write_inputs(folder, kept)
    if not earlier:
        folder.write_json(BASIS, stored_basis(setup.basis))
    return kept


def write_inputs(folder: RunFolder, kept: Inputs) -> None:
    folder.write_json(INPUTS, kept.model_dump(mode="json"))


def read_inputs(path: Path) -> Inputs:
    return layout.read_model(path / INPUTS, Inputs)


def stored_basis(basis: Basis) -> dict[str, Any]:
    """With the rules of each mode as it is declared. They are for the reader, and are not read back."""
    rules = {mode: basis.rules(mode) for mode in basis.judged}
    shown = {
        mode: each.model_dump(mode="json") | {"not_applicable": not_applicable(each)} for mode, each in rules.items()
    }
    return basis.model_dump(mode="json") | {"rules": shown}


def files_of(setup: Setup) -> dict[str, Path | None]:
    sources = setup.sources
    return {"dut": setup.dut_file, "bench": sources.bench_file, "lab": sources.lab, "scene": sources.scene}


def tables_of(setup: Setup) -> dict[str, Path]:
    base = setup.sources.bench_file.parent
    return {source.file: resolve(base, source.file) for _, source in setup.bench.tables() if source.file}


def sha256(file: Path) -> str:
    return hashlib.sha256(layout.read_file(file)).hexdigest()


def _keep(folder: RunFolder, file: Path, ways: bool = True) -> KeptFile:
    kept = KeptFile(place=folder.add_input(file.name, file), sha256=sha256(file))
    if not ways or file.is_relative_to(EXAMPLES):
        return kept
    return kept.model_copy(update={"from_run": way_to(folder.path, file), "from_working": way_to(Path.cwd(), file)})


def _is_copy(folder: RunFolder, file: Path | None) -> bool:
    return file is not None and file.resolve().is_relative_to(folder.path.resolve())


def way_to(start: Path, file: Path) -> str:
    """Never one that leads through the top of the drive: a run folder is handed out, and names no computer's paths."""
    start, file = start.resolve(), file.parent.resolve() / file.name
    with suppress(ValueError):  # different drives
        if (shared := Path(os.path.commonpath([start, file]))) != shared.parent:
            return Path(os.path.relpath(file, start)).as_posix()
    return ""
