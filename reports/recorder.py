"""The files that grow while a run is in progress."""

import time
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reports import journal, raw
from reports.errors import RecordError
from reports.layout import FINDINGS, INDEX, LEVELS, TRAFFIC
from reports.model import Finding

SYNC_INTERVAL_S = 1.0


class Recorder:
    """Appends after the given ends, dropping whatever lies beyond them.

    The first failure is kept, and nothing more is recorded after it: a record with a hole must not go on to a pass.
    """

    def __init__(self, folder: Path, ends: list[raw.Ends], finding_ends: list[int]) -> None:
        self.ends = ends
        self.failure: RecordError | None = None
        self._finding_ends = finding_ends
        # What refers to something is cut before the thing that it refers to.
        self._findings = journal.Appender(folder / FINDINGS, finding_ends[-1])
        self._index = journal.Appender(folder / INDEX, ends[-1].line)
        self._levels = journal.Appender(folder / LEVELS, ends[-1].levels)
        self._traffic = journal.Appender(folder / TRAFFIC)
        self._files = (self._levels, self._index, self._findings, self._traffic)
        self._synced_s = time.monotonic()

    def acquisition(self, meta: Mapping[str, object], levels: NDArray[np.float32]) -> int:
        self.check()
        number, start = len(self.ends) - 1, self.ends[-1]
        line, data = raw.encode(number, start, meta, levels)
        try:
            self._levels.append(data)
            self._index.append(line)
            self.ends.append(raw.Ends(start.line + len(line), start.levels + len(data)))
        except BaseException as error:
            self._abandon(error)
            raise
        self._sync_if_due()
        return number

    def finding(self, finding: Finding) -> None:
        self.check()
        counts = {"id": len(self._finding_ends) - 1, "acquisitions": len(self.ends) - 1}
        line = journal.encode(counts | {"finding": finding.model_dump()})
        try:
            self._findings.append(line)
            self._finding_ends.append(self._finding_ends[-1] + len(line))
        except BaseException as error:
            self._abandon(error)
            raise
        self._sync_if_due()

    def log(self, clock_s: float, instrument: str, direction: str, text: str) -> None:
        """Never raises: a full disk must not keep "output off" from being sent. The next acquisition reports it."""
        fields = (field if field.isprintable() else repr(field)[1:-1] for field in (instrument, direction, text))
        line = "\t".join((datetime.now(UTC).isoformat(timespec="milliseconds"), f"{clock_s:.3f}", *fields))
        try:
            self._traffic.append(line.encode() + b"\n")
        except RecordError as error:
            self.failure = self.failure or error

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def sync(self) -> None:
        """Make the record survive a power cut too. A failure is kept for `check`."""
        try:
            for file in self._files:
                file.sync()
        except RecordError as error:
            self.failure = self.failure or error
        self._synced_s = time.monotonic()

    def close(self) -> None:
        self.sync()
        for file in self._files:
            file.close()

    def _sync_if_due(self) -> None:
        if time.monotonic() - self._synced_s >= SYNC_INTERVAL_S:
            self.sync()
            self.check()

    def _abandon(self, error: BaseException) -> None:
        """After a full disk or Ctrl-C, leave no half record for a later one to follow."""
        if isinstance(error, RecordError):
            self.failure = error
        self._findings.roll_back(self._finding_ends[-1])
        self._index.roll_back(self.ends[-1].line)
        self._levels.roll_back(self.ends[-1].levels)
