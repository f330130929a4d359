"""What `--resume` finds in a folder: which files the run read, and whether any has changed. It writes nothing."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.config.setup import Setup, load_setup
from bench.config.sources import Sources
from bench.config.toml import read_toml
from bench.errors import InputError
from bench.run import inputs
from bench.run.info import software
from bench.run.stored import read_basis
from reports import layout
from reports.model import Outcome
from reports.store import RunFolder, never_began

_NAMES = {"dut": "device file", "bench": "bench file", "lab": "lab file", "scene": "scene file"}
# These may change when a run is resumed: how instruments are reached, and what has no bearing on a result.
_LINK = {"resource", "timeout_s", "baud_rate", "flow_control", "read_termination", "write_termination"}
_FREE = {
    "dut": _LINK,
    "bench": _LINK | {"simulator", "visa_library"},
    "lab": {"lab", "job", "ambient", "deviation", "photo"},
    "scene": {"fault"},
}


class Earlier:
    """`folder` is None for a run that was killed while it made its folder, and so simply begins again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = None if never_began(path) else RunFolder.open(path)
        if self.folder and (origin := self.folder.info().origin) != "bench":
            held = "exported traces" if origin == "traces" else "a job of several runs"
            raise InputError(f"{path}: holds {held}, so there is nothing to resume.")
        self.inputs = inputs.read_inputs(path) if self.folder or (path / inputs.INPUTS).exists() else None

    def setup(self, given: Sources, plan: str | None) -> Setup:
        """What the options leave out is what the run used before: the original if it is found, or else its copy."""
        if self.inputs is None:
            return load_setup(given.with_defaults(Path.cwd()), plan)
        left_out = {
            option: kept
            for option, kept in self.inputs.files.items()
            if getattr(given, option) is None and option not in self.inputs.built_in
        }
        originals = {option: self._original(kept) for option, kept in left_out.items()}
        found: dict[str, Any] = {o: originals[o] or layout.inside(self.path, k.place) for o, k in left_out.items()}
        sources = replace(given, sim=given.sim or self.inputs.dry_run, also=given.also or self.inputs.also, **found)
        try:
            setup = load_setup(sources, plan or (self.folder.info().plan if self.folder else None))
        except InputError as error:
            if copied := [f"--{option}" for option in ("bench", "lab") if option in left_out and not originals[option]]:
                raise InputError(f"{error} Name the run's own files with {' and '.join(copied)}.") from None
            raise
        return self._as_checked(setup)

    def selection(self) -> tuple[list[str], list[str]]:
        """The `--only` and `--condition` of a run that was broken off.

        One that came to its end goes on with the rest.
        """
        outcome = self.folder and self.folder.outcome()
        ended = outcome and not outcome.stopped and all(result.verdict != "error" for result in outcome.results)
        return (list(self.inputs.only), list(self.inputs.conditions)) if self.inputs and not ended else ([], [])

    def finished(self) -> Outcome | None:
        """Its outcome, if it came to its end with nothing left out. Going on would only give the same again."""
        outcome = self.folder.sealed_outcome() if self.folder else None
        if self.folder is None or outcome is None or outcome.stopped:
            return None
        tried = {finding.key for finding in self.folder.findings()}
        for result in outcome.results:
            untried = result.verdict == "not-run" and result.key not in tried
            if untried or result.verdict == "error":
                return None
        return outcome

    def check_unchanged(self, setup: Setup) -> None:
        if self.folder and (changes := list(self._changes(setup))):
            raise InputError(
                f"{self.path}: cannot be resumed, because {'; '.join(changes)}. Undo that, or start a new run."
            )

    def check_software(self, setup: Setup) -> None:
        """Saved acquisitions are handed back to the procedures that asked for them, so those must be the same."""
        if self.folder is None:
            return
        if (version := self.folder.info().software) != software():
            raise InputError(f"{self.path}: was begun with {version}, and only that version can resume it.")
        if self.folder.read_json(inputs.BASIS) != inputs.stored_basis(setup.basis):
            raise InputError(f"{self.path}: cannot be resumed, because other limits or parameters would now apply.")

    def originals(self) -> dict[str, Path]:
        """By option, the files that the run was given, as far as they are still there."""
        kept = self.inputs.files.items() if self.inputs else ()
        return {option: file for option, each in kept if (file := self._original(each))}

    def _as_checked(self, setup: Setup) -> Setup:
        """What was measured on a path that had failed its check stays in doubt, whatever a later check finds."""
        if self.folder is None:
            return setup
        before, paths = read_basis(self.folder).paths, dict(setup.basis.paths)
        for name in paths.keys() & before.keys():
            if not set(paths[name].deviations) <= set(before[name].deviations):
                raise InputError(
                    f'{self.path}: cannot be resumed, because path "{name}" has since failed a check, and may have '
                    "been at fault in this run. Put it right, and start a new run."
                )
            paths[name] = paths[name].model_copy(update={"deviations": before[name].deviations})
        return replace(setup, basis=setup.basis.model_copy(update={"paths": paths}))

    def _original(self, kept: inputs.KeptFile) -> Path | None:
        ways = ((self.path, kept.from_run), (Path(), kept.from_working))
        return next(((start / way).resolve() for start, way in ways if way and (start / way).is_file()), None)

    def _changes(self, setup: Setup) -> Iterator[str]:
        kept = self.inputs
        assert kept is not None
        if kept.dry_run != setup.dry_run:
            yield "it was a real run, and this is a dry run"
        for option, file in inputs.files_of(setup).items():
            before = read_toml(layout.inside(self.path, kept.files[option].place)) if option in kept.files else {}
            for change in _differences(before, read_toml(file) if file else {}, "", _FREE[option]):
                yield f"in the {_NAMES[option]} {file}, {change}"
        for name, file in inputs.tables_of(setup).items():
            if name in kept.tables and kept.tables[name].sha256 != inputs.sha256(file):
                yield f"the table {file} has changed"


def _differences(before: Any, after: Any, place: str, free: set[str]) -> Iterator[str]:
    if dict in (type(before), type(after)) and all(table is None or type(table) is dict for table in (before, after)):
        before, after = ({key.lower(): value for key, value in (table or {}).items()} for table in (before, after))
        for key in (key for key in {**before, **after} if key not in free):
            yield from _differences(before.get(key), after.get(key), f"{place}.{key}".lstrip("."), free)
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for number, pair in enumerate(zip(before, after, strict=True), 1):
            yield from _differences(*pair, f"{place}[{number}]", free)
    elif before != after:
        yield f"{place} was {_shown(before)} and is now {_shown(after)}"


def _shown(value: object) -> str:
    return "not given" if value is None else repr(value) if isinstance(value, str) else str(value)[:80]
