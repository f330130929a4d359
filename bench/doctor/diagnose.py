"""Runs every check. One that finds a problem stops no other."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import date

from bench.config.setup import Setup, load_setup, obstacles
from bench.config.sources import Sources
from bench.doctor.coverage import channel_checks, frequency_checks
from bench.doctor.directions import direction_checks
from bench.doctor.identity import address_checks
from bench.doctor.model import STAND_IN, Check, Diagnosis, Floor
from bench.doctor.needs import control_checks, signal_checks, watch_checks
from bench.doctor.records import calibration_checks, path_checks, placeholder_checks
from bench.doctor.rehearsal import Asked, rehearse
from bench.doctor.sensitivity import TOPIC, Sensitivity, floor_checks
from bench.doctor.transcript import Transcript
from bench.doctor.visit import Visit
from bench.judge.floor_limited import CHOICE
from bench.judge.linearity import near_field_warnings
from bench.regulation import TOP_HZ
from bench.run.forecast import Forecast, forecast
from bench.run.inputs import check_lab
from bench.run.sequencer import tests_of
from instruments.errors import BenchError
from instruments.positioners.wiring import axes_of
from instruments.roles import AnalyzerLimits

# For the prediction when the analyzer does not answer: the best that one could be.
IDEAL = AnalyzerLimits(TOP_HZ, 50e6, 101, 100_001, has_preamp=True)


def diagnose(
    sources: Sources,
    *,
    move: bool = False,
    transmit: bool = False,
    quick: bool = False,
    today: date | None = None,
    tell: Callable[[Check], None] = lambda _: None,
    begin: Callable[[str], None] = lambda _: None,
    transcript: Transcript | None = None,
) -> Diagnosis:
    """`tell` hears each check as it is made, and `begin` each step that takes a while.

    Files that cannot be read at all raise `InputError`, as in a run.
    """
    setup = load_setup(replace(sources, dut=sources.dut or STAND_IN, sim=sources.dry_run))
    check_lab(setup.lab, sources.lab)
    transcript = transcript or Transcript()
    transcript.setup = setup
    examination, checks = _Examination(setup, transcript, begin), []
    with ExitStack() as stack:
        for check in examination.checks(stack, move, transmit, quick, today or date.today()):
            if check not in checks:  # modes often have the same to say
                checks.append(check)
                tell(check)
    return Diagnosis(
        examination.simulated,
        tuple(checks),
        tuple(examination.floors),
        found.prospects if (found := examination.forecast) else (),
        round(found.time_s) if found else None,
    )


class _Examination:
    def __init__(self, setup: Setup, transcript: Transcript, begin: Callable[[str], None]) -> None:
        self._setup, self._stand_in = setup, setup.dut_file == STAND_IN
        self._transcript, self._begin = transcript, begin
        self._asked = Asked()
        self._visit: Visit | None = None
        self.floors: list[Floor] = []
        self.forecast: Forecast | None = None

    @property
    def simulated(self) -> bool:
        identities = self._visit.identities.values() if self._visit else ()
        return self._setup.simulated or any(identity.simulated for identity in identities)

    def checks(self, stack: ExitStack, move: bool, transmit: bool, quick: bool, today: date) -> Iterator[Check]:
        setup = self._setup
        yield from self._files()
        yield from self._instruments(stack)
        if visit := self._visit:
            yield from self._for_the_stand_in(self._rehearsal(visit, quick))
            self._begin("Trying the run's settings on the instruments")
            yield from visit.switch()
            yield from visit.sweep(self._asked)
            yield from () if self._stand_in else visit.drive(self._asked, transmit)
            yield from visit.move(move)
        yield from self._needs(transmit)
        yield from calibration_checks(setup, today)
        yield from path_checks(setup)
        yield from frequency_checks(setup)
        yield from self._reach()

    def _files(self) -> Iterator[Check]:
        setup = self._setup
        if setup.sources.bench is None:
            yield Check("files", "warning", "There is no bench file, so this is the built-in bench.", "Give --bench.")
        if self._stand_in:
            message = "There is no device file, so a generic device on channel 9 with a 3 dBi antenna stands in."
            yield Check("files", "warning", message, "Give --dut, to check against the device's own requirements.")
        found = [
            *(Check("files", "problem", str(obstacle)) for obstacle in obstacles(setup)),
            *placeholder_checks(setup),
        ]
        yield from found or [Check("files", "ok", "They are valid, and hold all that a run needs.")]

    def _instruments(self, stack: ExitStack) -> Iterator[Check]:
        if self._setup.bench.analyzer is None:
            yield Check("instruments", "not-checked", "None is reached until the bench has an analyzer.")
            return
        try:
            self._visit = Visit(self._setup, stack, self._transcript)
        except BenchError as error:
            yield Check("instruments", "problem", f"None was reached. {error}")
            return
        yield from (check for check in self._visit.reach() if not (self._stand_in and check.topic == "device"))
        yield from address_checks(self._setup)

    def _rehearsal(self, visit: Visit, quick: bool) -> Iterator[Check]:
        if quick or not visit.analyzer or any(obstacles(self._setup)):
            why = "--quick" if quick else "the problems above"
            yield Check("rehearsal", "not-checked", f"It is left out because of {why}, so not every setting is tried.")
        else:
            self._begin("Rehearsing the run on the simulator")
            yield from rehearse(self._setup, visit.analyzer, visit.device, self._asked)

    def _needs(self, transmit: bool) -> Iterator[Check]:
        setup, generator = self._setup, self._visit.generator if self._visit else None
        yield from () if self._stand_in else control_checks(setup)
        yield from self._for_the_stand_in(signal_checks(setup, self._asked, generator, transmit))
        yield from self._for_the_stand_in(watch_checks(setup))

    def _for_the_stand_in(self, checks: Iterator[Check]) -> Iterator[Check]:
        """The real device may have no receiver, and then it may need no generator."""
        for check in checks:
            yield replace(check, status="warning") if self._stand_in and check.status == "problem" else check

    def _reach(self) -> Iterator[Check]:
        """In direction, and down to each limit."""
        setup, positioner = self._setup, self._setup.bench.positioner
        analyzer = (self._visit and self._visit.analyzer) or IDEAL
        axes = {name: axis.travel for name, axis in axes_of(positioner).items()} if positioner else {}
        reached = self._visit.axes if self._visit else axes
        for mode in setup.basis.modes:
            yield from channel_checks(setup, mode, analyzer)
        for mode in setup.basis.judged:
            yield from direction_checks(setup, mode, analyzer, reached)
        yield from (Check("directions", "warning", text) for text in near_field_warnings(setup.basis))
        for name, path in setup.basis.paths.items():
            if path.filtered and not path.checked:
                message = f'Path "{name}" blocks the channel, so only the generator\'s signal can show it connected.'
                yield Check("paths", "warning", message, 'Or check it yourself, and record that as checked = "...".')
        if analyzer is IDEAL:
            yield Check(TOPIC, "not-checked", "The analyzer's options. A preamplifier and a 50 MHz RBW are assumed.")
        self.forecast = found = forecast(setup, tests_of(setup), analyzer, reached)
        modes = [Sensitivity(setup, mode, analyzer, found.prospects) for mode in setup.basis.judged]
        self.floors = [floor for mode in modes for floor in mode.floors()]
        yield from (check for mode in modes for check in mode.channel())
        yield from floor_checks(self.floors)
        accepted = setup.basis.decision.floor == "accept"
        for text, remedy in found.shortfalls():
            choice = " Where nothing is detected, that passes as floor-limited." if accepted else ""
            yield Check(
                "forecast", "warning" if accepted else "problem", text + choice, remedy + f" {CHOICE}." * (not accepted)
            )
        yield Check("forecast", "ok", found.summary)
