"""One run: from the files, through the instruments, to a sealed folder. It needs no pytest."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, nullcontext
from datetime import date
from pathlib import Path
from types import TracebackType
from typing import Self

from bench.assembly.rack import Pause, assemble
from bench.config.setup import check_runnable, load_setup
from bench.config.sources import Sources
from bench.errors import InputError
from bench.judge.basis import NORMAL, key_of
from bench.judge.linearity import near_field_warnings
from bench.measure.retry import connect
from bench.measure.station import Station
from bench.regulation import REQUIREMENTS, Band, gaps
from bench.regulation.names import known
from bench.requirements.registry import not_applicable
from bench.run.archive import Archive
from bench.run.bench import Test
from bench.run.equipment import check_calibration
from bench.run.forecast import Forecast, forecast
from bench.run.inputs import check_lab
from bench.run.own_tests import remember
from bench.run.progress import Course, published
from bench.run.resume import Earlier
from bench.run.selection import selected
from bench.run.sequencer import Sequencer, tests_of
from bench.run.signals import interruptible, postponed, uninterrupted
from bench.steps.eut import reach_of
from instruments.errors import BenchError
from reports.errors import RecordError
from reports.model import Clause, Finding, Outcome, RunInfo
from reports.store import check_unused, new_folder

File = Path | str | None


class Run:
    """Making one reads and checks the files. Entering it connects; leaving it, however, makes safe and reports.

    >>> with Run("vehicle") as run:
    ...     run.measure_all()
    >>> run.outcome.verdict
    """

    # Both are there once the run has been left, or from the start if it `had_finished`.
    outcome: Outcome
    info: RunInfo

    def __init__(
        self,
        plan: str | None = None,
        *,
        bench: File = None,
        dut: File = None,
        lab: File = None,
        sim: bool = False,
        scene: File = None,
        run_dir: File = None,
        resume: File = None,
        also: Sequence[str] = (),
        only: Sequence[str] = (),
        condition: Sequence[str] = (),
    ) -> None:
        sources = Sources(_path(bench), _path(dut), _path(lab), _path(scene), sim, tuple(_listed(also)))
        if resume and run_dir and Path(resume).resolve() != Path(run_dir).resolve():
            raise InputError("--resume goes on in the folder that it names, so it cannot have another --run-dir.")
        self._earlier = earlier = Earlier(Path(resume)) if resume else None
        self.setup = earlier.setup(sources, plan) if earlier else load_setup(sources.with_defaults(Path.cwd()), plan)
        self.folder = Path(resume or run_dir or new_folder(self.setup.plan))
        # It was resumed with nothing left to do, so no instrument and no file is touched.
        self.had_finished = False
        self._check()
        # Set before entering, by whoever shows the run.
        self.pause: Pause = nullcontext
        self.progress: Callable[[float], None] = lambda elapsed_s: None
        # The requirements and modes that are going to be asked for.
        self.planned: Sequence[Test] = tests_of(self.setup)
        self.only, self.conditions = _listed(only), _listed(condition)
        if earlier and not (self.only or self.conditions):
            self.only, self.conditions = earlier.selection()
        # The lab's own requirements among them.
        self.own: Sequence[Clause] = ()
        # Where those are, to be remembered for a resumption.
        self.tests: Sequence[Path] = ()
        # Why it cannot pass on this bench, or may read wrongly, as far as that is known before anything moves.
        self.notices: list[str] = []
        self.course = Course(self.setup.basis, self.notices)
        # What the bench can decide and how long that takes, once the analyzer has answered.
        self.forecast: Forecast | None = None
        # What could not be made safe at the end.
        self.warnings: list[str] = []
        self._stopped = ""
        self._archive: Archive | None = None
        self._sequencer: Sequencer | None = None
        self._stack = ExitStack()

    @property
    def modes(self) -> tuple[str, ...]:
        return self.setup.basis.modes

    @property
    def simulated(self) -> bool:
        return self._archive.info.simulated if self._archive else self.setup.simulated

    @property
    def stopped(self) -> str:
        """Why nothing more can be measured, once that is so."""
        return (self._sequencer.stopped if self._sequencer else "") or self._stopped

    @property
    def sequencer(self) -> Sequencer:
        if self._sequencer is None:
            raise RuntimeError("A run measures only inside its `with` block.")
        return self._sequencer

    def why_not_applicable(self, requirement: str, mode: str) -> str:
        """By the band that the mode has been measured to occupy, and until then by the declared one."""
        if self._sequencer:
            return self._sequencer.why_not_applicable(requirement, mode)
        return not_applicable(self.setup.basis.rules(mode)).get(requirement, "")

    def measure(self, requirement: str, mode: str, condition: str = NORMAL, category: str = "") -> Finding | None:
        """None if it does not apply, or if the run has stopped or had finished."""
        basis, name = self.setup.basis, known(requirement, REQUIREMENTS, "requirement")
        conditions = [NORMAL, *(each.name for each in basis.conditions if name in each.requirements)]
        key = key_of(known(mode, self.modes, "mode"), known(condition, conditions, "condition"))
        key = basis.key_under(known(category, basis.categories, "category"), key) if category else key
        return self._measure((name, key)) if basis.asks(name, key) else None

    def measure_all(self) -> None:
        for test in self.planned:
            self._measure(test)

    def stop(self, reason: str) -> None:
        """The first reason is the one that is reported."""
        self._stopped = self.stopped or reason

    def __enter__(self) -> Self:
        if self.had_finished:
            return self
        self.planned = selected(self.setup.basis, self.planned, self.only, self.conditions, self.own)
        with ExitStack() as stack:
            stack.enter_context(interruptible())
            self._rack = assemble(self.setup, stack, self._log, self.pause)
            with postponed():
                self._archive = Archive(self.setup, self.folder, self._earlier, self.own, (self.only, self.conditions))
                stack.callback(self._archive.store.close)
                stack.enter_context(published(self.folder, self.course.status))
                stack.callback(self._end, self._archive)
                stack.push(self._note_why)
            try:
                self._connect(self._archive)
            except (BenchError, RecordError) as error:
                self.stop(str(error))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, at: TracebackType | None) -> None:
        self._stack.__exit__(kind, error, at)

    def _measure(self, test: Test) -> Finding | None:
        if self.stopped or self.had_finished:
            return None
        with self.course.step(test):
            return self.sequencer.measure(*test)

    def _check(self) -> None:
        setup, earlier = self.setup, self._earlier
        if earlier is None:
            check_unused(self.folder)
        elif earlier.folder:
            earlier.check_unchanged(setup)
            if outcome := earlier.finished():
                self.had_finished, self.outcome, self.info = True, outcome, earlier.folder.info()
                return
            earlier.check_software(setup)
        check_runnable(setup)
        check_lab(setup.lab, setup.sources.lab)
        if not setup.dry_run:
            check_calibration(setup, date.today())

    def _log(self, clock_s: float, instrument: str, direction: str, text: str) -> None:
        self.course.hear(instrument, direction, text)
        if self._archive:
            self._archive.store.log(clock_s, instrument, direction, text)

    def _connect(self, archive: Archive) -> None:
        if self.tests:
            remember(archive.store, self.tests)
        saved = len(archive.journal.acquisitions)
        self._rack.note(f"run resumed after {saved} acquisitions" if self._earlier else "run begun")
        try:
            connect(self._rack)
        finally:
            archive.note_instruments(self._rack.identities)
        self._rack.note_power = archive.note_power
        station = Station(self._rack, archive.journal, self.progress)
        self._sequencer = Sequencer(
            self.setup, station, self.planned, archive.store.append_finding, archive.store.findings()
        )
        spectrum, top_hz = self.setup.basis.spectrum, station.limits.max_frequency_hz
        reaches = (
            reach_of(path, top_hz, spectrum) for path in self.setup.basis.paths.values() if path.kind != "fixture"
        )
        if not (self.only or self.conditions) and (missing := gaps(spectrum, filter(None, reaches))):
            self.notices.append(_out_of_reach(missing, spectrum, top_hz))
        rack = self._rack
        axes = rack.positioner.axes() if rack.positioner else {}
        self.forecast = forecast(self.setup, self.planned, station.limits, axes, rack.has_operator)
        accepted = "Where nothing is detected, that passes as floor-limited. " * (
            self.setup.basis.decision.floor == "accept"
        )
        self.notices += [f"{text} {accepted}{remedy}" for text, remedy in self.forecast.shortfalls()]
        self.notices += near_field_warnings(self.setup.basis)
        self.notices += archive.notices
        self.course.begin(station, self.forecast.times_s)
        for notice in self.notices:
            self._rack.note(notice)

    def _note_why(self, kind: object, error: BaseException | None, at: object) -> None:
        if error:
            self.stop("Interrupted." if isinstance(error, KeyboardInterrupt) else f"Ended by {error!r}.")

    def _end(self, archive: Archive) -> None:
        with uninterrupted():
            self._rack.note(f"run stopped: {self.stopped}" if self.stopped else "run ended")
            self.warnings = self._rack.shut_down()
            self.info = archive.info
            self.outcome = archive.seal(" ".join(filter(None, [self.stopped, *self.warnings])), self._sequencer)
            self.info = archive.info


def _out_of_reach(missing: Sequence[Band], spectrum: Band, top_hz: float) -> str:
    causes = (
        f"the analyzer ends at {top_hz / 1e9:g} GHz" if gap.low_hz >= top_hz else "no path with its tables does"
        for gap in missing
    )
    keys = ['"spectrum.lowest"'] * (missing[0].low_hz == spectrum.low_hz)
    keys += ['"spectrum.highest"'] * (missing[-1].high_hz == spectrum.high_hz)
    remedy = f" If your standard asks for less, replace the parameter {' or '.join(keys)} in the lab file." * bool(keys)
    bands = " and ".join(map(str, missing))
    return f"This run cannot pass: it must reach {bands}, and {', or '.join(dict.fromkeys(causes))}.{remedy}"


def _listed(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _path(file: File) -> Path | None:
    return Path(file) if file else None
