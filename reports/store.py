"""A run folder: everything that a run leaves behind, written as it happens."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import BaseFileLock
from numpy.typing import NDArray

from reports import integrity, journal, layout, raw, results, stored
from reports.errors import RecordError
from reports.model import Finding, Outcome, RunInfo
from reports.recorder import Recorder


class RunFolder:
    """Made by `create`, `open` or `reopen`."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._lock: BaseFileLock | None = None
        self._recorder: Recorder | None = None

    @classmethod
    def create(cls, path: Path, again: bool = False) -> Self:
        """`again` also takes a folder in which a run `never_began`. Nothing is ever removed to make room."""
        folder = cls(path)
        if not (again and never_began(path)):
            check_unused(path)
        with layout.writing(path):
            path.mkdir(parents=True, exist_ok=True)
        folder._lock = layout.lock(folder.path)
        try:
            if not never_began(path):  # another run took it since the check
                check_unused(path)
            folder._recorder = Recorder(folder.path, [raw.Ends(0, 0)], [0])
        except BaseException:
            folder.close()
            raise
        return folder

    @classmethod
    def open(cls, path: Path) -> Self:
        """To read only. It changes nothing, so use it to decide whether to `reopen`."""
        if not (path / layout.INFO).is_file():
            cause = f"it holds no {layout.INFO}" if path.is_dir() else "there is no such folder"
            raise RecordError(f"{path}: is not a run folder ({cause}).")
        folder = cls(path)
        folder.info()
        return folder

    @classmethod
    def reopen(cls, path: Path) -> Self:
        """To resume. Drops a torn tail, and the results and report of the earlier attempt."""
        folder = cls.open(path)
        folder._lock = layout.lock(folder.path)
        try:
            folder._check_resumable()
            ends = raw.scan(folder.path)
            finding_ends = [0]
            for record, end in journal.scan(folder.path / layout.FINDINGS):
                if record["acquisitions"] > len(ends) - 1:
                    break  # a power cut took its raw data, so it is measured again
                finding_ends.append(end)
            for name in _conclusions(path):
                layout.remove(path / name)
            folder._recorder = Recorder(folder.path, ends, finding_ends)
        except BaseException:
            folder.close()
            raise
        return folder

    def add_input(self, name: str, source: Path | bytes) -> str:
        """Keep a copy of an input file, and return its place. Another file of the same name gets a number."""
        self._writer()
        if isinstance(source, Path):
            source = layout.read_file(source)
        inputs = self.path / layout.INPUTS
        with layout.reading(inputs):
            taken = {file.name.casefold(): file for file in inputs.glob("*")}
            safe = layout.portable(name)
            names = (safe if number == 1 else f"{number}-{safe}" for number in count(1))
            free = next(n for n in names if n.casefold() not in taken or taken[n.casefold()].read_bytes() == source)
        file = taken.get(free.casefold(), inputs / free)
        layout.write_file(file, source)
        return f"{layout.INPUTS}/{file.name}"

    def write_info(self, info: RunInfo) -> None:
        self._writer()
        layout.write_model(self.path / layout.INFO, info)

    def info(self) -> RunInfo:
        return stored.info(self.path)

    def write_json(self, name: str, data: object) -> None:
        self._writer()
        text = json.dumps(data, indent=1, default=journal.plain_value)
        layout.write_file(layout.inside(self.path, name), text.encode() + b"\n")

    def read_json(self, name: str) -> Any:
        return layout.read_json(layout.inside(self.path, name))

    def append_acquisition(self, meta: Mapping[str, object], levels: NDArray[np.float32]) -> int:
        return self._writer().acquisition(meta, levels)

    def acquisitions(self) -> Sequence[raw.Acquisition]:
        return raw.Acquisitions(self.path, self._recorder.ends if self._recorder else raw.scan(self.path))

    def is_whole(self) -> bool:
        """Whether nothing follows the last sound acquisition and the last sound finding."""
        last = raw.scan(self.path)[-1]
        findings = max((end for _, end in journal.scan(self.path / layout.FINDINGS)), default=0)
        sizes = {layout.INDEX: last.line, layout.LEVELS: last.levels, layout.FINDINGS: findings}
        with layout.reading(self.path):
            return all((self.path / place).stat().st_size == size for place, size in sizes.items())

    def append_finding(self, finding: Finding) -> None:
        self._writer().finding(finding)

    def findings(self) -> list[Finding]:
        """The latest for each requirement and mode. Earlier ones stay in the file."""
        return stored.findings(self.path)

    def log(self, clock_s: float, instrument: str, direction: str, text: str) -> None:
        """Never raises, so that instruments can always be made safe. Nothing is logged once the run is sealed."""
        if self._recorder:
            self._recorder.log(clock_s, instrument, direction, text)

    def finish(self, outcome: Outcome) -> None:
        """Write the results and the report, and seal the folder. If any of that fails, none of it is left."""
        from reports.renderings import write_renderings  # loads Jinja, which reading a folder does not need

        recorder = self._writer()
        self._recorder = None
        try:
            recorder.close()
            if outcome.verdict == "pass":
                recorder.check()
            if reason := results.contradiction(self.info(), outcome):
                raise RecordError(f"{self.path}: the results were not written, because {reason}.")
            layout.write_file(self.path / layout.RESULTS, results.as_json(outcome))
            manifest = integrity.survey(self.path)
            integrity.seal(self.path, manifest, write_renderings(self.path, manifest))
        except BaseException:
            for name in _conclusions(self.path):
                with suppress(OSError):
                    (self.path / name).unlink(missing_ok=True)
            raise
        finally:
            self.close()

    def outcome(self) -> Outcome | None:
        """None for a run that has not finished."""
        return stored.outcome(self.path)

    def sealed_outcome(self) -> Outcome | None:
        """None for a folder that was never sealed. One that has changed since is refused."""
        if integrity.read_manifest(self.path) is None:
            return None
        if changes := integrity.differences(self.path, renderings=False):
            raise RecordError(
                f"{self.path}: has changed since it ended ({'; '.join(changes)}). "
                "Restore changed and missing files from a copy, and move added ones out of the folder."
            )
        return self.outcome()

    def close(self) -> None:
        """Never raises, and may be called again."""
        if self._recorder:
            self._recorder.close()
        if self._lock:
            with suppress(OSError):
                self._lock.release()
        self._recorder = self._lock = None

    def _writer(self) -> Recorder:
        if self._recorder is None:
            raise RecordError(f"{self.path}: is not open for writing.")
        return self._recorder

    def _check_resumable(self) -> None:
        manifest = integrity.read_manifest(self.path)
        if (manifest and manifest.issued) or any((self.path / layout.ISSUED).glob("*")):
            raise RecordError(f"{self.path}: its report has been issued, so it cannot be resumed. Start a new run.")
        outcome = self.sealed_outcome()
        if outcome and outcome.verdict != "incomplete" and not outcome.stopped and not outcome.unfinished:
            raise RecordError(f"{self.path}: is complete ({outcome.verdict}), so there is nothing to resume.")


def _conclusions(path: Path) -> list[str]:
    """In the order of their removal: without its manifest a folder is a run that has not finished."""
    return [layout.MANIFEST, layout.RESULTS, *integrity.rendering_places(path)]


def check_unused(path: Path) -> None:
    with layout.reading(path):
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise RecordError(
                f"{path}: exists already, and a run never overwrites anything. "
                "Name a new folder, or go on with an interrupted run by --resume."
            )


def never_began(path: Path) -> bool:
    """Whether a folder is empty, or was left by a run that died before it had said what it was."""
    with suppress(OSError):
        names = {entry.name for entry in path.iterdir()} - {layout.LOCK}
        growing = (path / place for place in (layout.FINDINGS, layout.INDEX, layout.LEVELS))
        ours = layout.FINDINGS in names and not any(file.exists() and file.stat().st_size for file in growing)
        return not names or (ours and layout.INFO not in names)
    return False


def new_folder(name: str) -> Path:
    """A dated one under runs/ that does not exist yet."""
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{name}"
    return next(path for n in count(1) if not (path := Path("runs") / (stem if n == 1 else f"{stem}_{n}")).exists())
