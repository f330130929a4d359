"""A run folder: everything that a run leaves behind, written as it happens."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import BaseFileLock
from numpy.typing import NDArray

from reports import integrity, journal, layout, raw, results
from reports.errors import RecordError
from reports.model import Finding, Outcome, RunInfo
from reports.recorder import Recorder

# In the order of their removal: without its manifest a folder is a run that has not finished.
_CONCLUSIONS = (layout.MANIFEST, layout.RESULTS, *layout.RENDERINGS)


class RunFolder:
    """Made by `create`, `open` or `reopen`."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._lock: BaseFileLock | None = None
        self._recorder: Recorder | None = None

    @classmethod
    def create(cls, path: Path) -> Self:
        folder = cls(path)
        with layout.writing(path):
            if path.exists() and (not path.is_dir() or any(path.iterdir())):
                raise RecordError(f"{path}: exists already, and a run never overwrites anything. Name a new folder.")
            path.mkdir(parents=True, exist_ok=True)
        folder._lock = layout.lock(folder.path)
        folder._recorder = Recorder(folder.path, [raw.Ends(0, 0)], [0])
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
            for finding, end in folder._stored_findings():
                if any(number >= len(ends) - 1 for result in finding.results for number in result.acquisitions):
                    break  # a power cut took its raw data, so it is measured again
                finding_ends.append(end)
            for name in _CONCLUSIONS:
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
        return layout.read_model(self.path / layout.INFO, RunInfo)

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

    def append_finding(self, finding: Finding) -> None:
        self._writer().finding(finding)

    def findings(self) -> list[Finding]:
        """The latest for each requirement and mode. Earlier ones stay in the file."""
        return list({(finding.requirement, finding.mode): finding for finding, _ in self._stored_findings()}.values())

    def log(self, clock_s: float, instrument: str, direction: str, text: str) -> None:
        """Never raises, so that instruments can always be made safe. Nothing is logged once the run is sealed."""
        if self._recorder:
            self._recorder.log(clock_s, instrument, direction, text)

    def finish(self, outcome: Outcome) -> None:
        """Write the results and the report, and seal the folder. If any of that fails, none of it is left."""
        from reports.render import write_renderings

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
            integrity.seal(self.path, manifest, write_renderings(self, manifest))
        except BaseException:
            for name in _CONCLUSIONS:
                with suppress(OSError):
                    (self.path / name).unlink(missing_ok=True)
            raise
        finally:
            self.close()

    def outcome(self) -> Outcome | None:
        """None for a run that has not finished."""
        path = self.path / layout.RESULTS
        return layout.read_model(path, Outcome) if path.exists() else None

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

    def _stored_findings(self) -> list[tuple[Finding, int]]:
        path = self.path / layout.FINDINGS
        return [
            (layout.validated(record.get("finding"), Finding, f"{path}, line {record['id'] + 1}"), end)
            for record, end in journal.scan(path)
        ]

    def _check_resumable(self) -> None:
        manifest = integrity.read_manifest(self.path)
        if (manifest and manifest.issued) or any((self.path / layout.ISSUED).glob("*")):
            raise RecordError(f"{self.path}: its report has been issued, so it cannot be resumed. Start a new run.")
        if manifest is None:
            return
        if changes := integrity.differences(self.path, renderings=False):
            raise RecordError(f"{self.path}: has changed since it ended ({'; '.join(changes)}). Start a new run.")
        outcome = self.outcome()
        if outcome and outcome.verdict != "incomplete" and not outcome.stopped and not outcome.unfinished:
            raise RecordError(f"{self.path}: is complete ({outcome.verdict}), so there is nothing to resume.")
