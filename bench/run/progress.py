"""How far a run has come, and the small file in which it tells the live page."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from bench.judge.basis import Basis
from bench.measure.station import Station
from bench.run.bench import Test
from bench.run.glance import activity
from reports import journal, layout
from reports.model import Record

# By its ending it is no part of the record, for `verify` of any version, so it does no harm if a crash leaves it.
FILE = "progress" + layout.PARTIAL
INTERVAL_S = 0.5
_PROMPT = "operator: "


class Place(Record):
    """A test, as its results name it."""

    category: str
    requirement: str
    mode: str
    condition: str


class Status(Record):
    written_s: float  # the computer's time, which shows that the run is alive
    step: Place | None = None
    waiting: tuple[Place, ...] = ()
    activity: str = ""
    elapsed_s: float = 0.0
    left_s: float | None = None
    prompt: str = ""
    notices: tuple[str, ...] = ()

    @property
    def pause(self) -> str:
        """What the run does before its first test and after its last."""
        if self.left_s is None:
            return "Connecting to the instruments"
        return "" if self.step or self.waiting else "Writing the report"


class Course:
    """The run only notes what it is at. Other threads ask for the `status`, so showing it costs the run no time."""

    def __init__(self, basis: Basis, notices: list[str]) -> None:
        self.station: Station | None = None
        self._basis, self._notices = basis, notices
        # These are replaced and never changed, since other threads read them.
        self._times_s: Mapping[Test, float] = {}
        self._step: tuple[Test, float] | None = None
        self._prompt = ("", "")

    def begin(self, station: Station, times_s: Mapping[Test, float]) -> None:
        self.station, self._times_s = station, times_s

    @contextmanager
    def step(self, test: Test) -> Iterator[None]:
        self._step = test, self._elapsed_s
        try:
            yield
        finally:
            self.drop(test)
            self._step = None

    def drop(self, test: Test) -> None:
        self._times_s = {each: time_s for each, time_s in self._times_s.items() if each != test}

    def hear(self, instrument: str, direction: str, text: str) -> None:
        """Of each line of the traffic log. A prompt stands until the next line of the instrument that it is for."""
        if direction == ">" and text.startswith(_PROMPT):
            self._prompt = instrument, text.removeprefix(_PROMPT)
        elif instrument == self._prompt[0]:
            self._prompt = ("", "")

    def status(self) -> Status:
        station, times_s, elapsed_s = self.station, self._times_s, self._elapsed_s
        test, began_s = self._step or (None, elapsed_s)
        done_s = min(elapsed_s - began_s, 0.95 * times_s.get(test, 0.0)) if test else 0.0
        doing = ""
        if test and station and station.asked:
            doing = activity(station.asked, next(reversed(station.journal.acquisitions), None))
        return Status(
            written_s=time.time(),
            step=test and self.place(test),
            waiting=tuple(self.place(each) for each in times_s if each != test),
            activity=doing,
            elapsed_s=elapsed_s,
            left_s=math.fsum(times_s.values()) - done_s if station else None,
            prompt=self._prompt[1],
            notices=tuple(self._notices),
        )

    @property
    def _elapsed_s(self) -> float:
        return self.station.elapsed_s if self.station else 0.0

    def place(self, test: Test) -> Place:
        own = self._basis.configurations[test[1]]
        return Place(category=own.category, requirement=test[0], mode=own.mode, condition=own.condition)


@contextmanager
def published(folder: Path, status: Callable[[], Status]) -> Iterator[None]:
    """A thread of its own keeps the file fresh, so neither a slow disk nor a full one reaches the run.

    It is written over in place, as Windows lets no file be replaced that a reader has open. Its checksum shows a reader
    that came in between.
    """
    path, ended = folder / FILE, threading.Event()

    def publish() -> None:
        with suppress(OSError), path.open("wb", buffering=0) as file:
            while not ended.is_set():
                with suppress(Exception):
                    line = journal.encode(status().model_dump())
                    file.seek(0)
                    file.truncate(file.write(line))
                ended.wait(INTERVAL_S)
        with suppress(OSError):
            path.unlink()

    thread = threading.Thread(target=publish, name="progress", daemon=True)
    with suppress(RuntimeError):  # no more threads
        thread.start()
    try:
        yield
    finally:
        ended.set()
        with suppress(RuntimeError):
            thread.join(INTERVAL_S)


def read_status(folder: Path) -> Status | None:
    """None if there is none, or if it was being written just then."""
    with suppress(OSError, ValueError), (folder / FILE).open("rb") as file:
        return Status.model_validate(journal.decode(file.readline()))
    return None
