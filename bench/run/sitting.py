"""Measures and judges on a connected rig, one requirement and mode at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from bench.assembly.rig import assemble
from bench.assembly.setup import Setup, check_runnable
from bench.assess.case import Case
from bench.assess.judge import conclude, judge
from bench.campaign.campaign import ORDER, Campaign
from bench.campaign.subject import NotSeenError
from bench.measure.journal import Journal
from bench.measure.readings import Missing, Reading
from bench.measure.station import Station
from instruments.errors import BenchError, UnsupportedError
from reports.errors import RecordError
from reports.model import Finding, Result, Verdict


class Record:
    """Where a plan's test hands in its reading."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.finding: Finding | None = None

    def judge(self, reading: Reading) -> None:
        """Against the limits of this requirement in this mode, by the lab's decision rule."""
        self.finding = judge(self._case, reading)

    def give_up(self, verdict: Verdict, reason: str) -> None:
        case = self._case
        results = (case.without_value(verdict, reason),)
        self.finding = Finding(requirement=case.requirement, mode=case.mode, results=results)


class Sitting:
    def __init__(
        self,
        setup: Setup,
        station: Station,
        planned: Sequence[str] = ORDER,
        keep: Callable[[Finding], None] = lambda finding: None,
    ) -> None:
        self.setup, self.station, self._planned, self._keep = setup, station, planned, keep
        listens = bool({"daa", "lbt"} & set(setup.device.mitigations))
        self.campaign = Campaign(station, setup.basis, setup.method, listens, planned)
        self.findings: list[Finding] = []
        # Why nothing more can be measured, once that is so.
        self.stopped = ""

    @property
    def results(self) -> tuple[Result, ...]:
        return conclude(self.setup.basis, self.findings)

    def measure(self, requirement: str, mode: str) -> Finding | None:
        """None if it does not apply, or if the bench cannot go on."""
        if self.stopped or requirement in self.setup.basis.rules[mode].not_applicable:
            return None
        with self.step(requirement, mode) as record:
            record.judge(self.campaign.reading(requirement, mode))
        return record.finding

    def measure_all(self) -> None:
        for requirement in self._planned:
            for mode in self.setup.basis.rules:
                self.measure(requirement, mode)

    @contextmanager
    def step(self, requirement: str, mode: str) -> Iterator[Record]:
        """Whatever the bench does wrong within it becomes that requirement's result, and never the device's failure."""
        station = self.station
        station.requirement, started_s = requirement, station.elapsed_s
        record = Record(Case(self.setup.basis, station.journal.acquisitions, mode, requirement))
        try:
            yield record
        except NotSeenError as error:
            record.judge(Missing(reason=str(error)))
        except UnsupportedError as error:
            record.give_up("not-run", str(error))
        except (BenchError, RecordError) as error:
            self.stopped = str(error)
            record.give_up("error", str(error))
        if record.finding is None:
            return
        record.finding = record.finding.model_copy(update={"chamber_time_s": round(station.elapsed_s - started_s, 1)})
        try:
            self._keep(record.finding)
        except RecordError as error:
            self.stopped = self.stopped or str(error)
        else:
            self.findings.append(record.finding)


@contextmanager
def rehearsal(setup: Setup, planned: Sequence[str] = ORDER) -> Iterator[Sitting]:
    """A sitting on the simulator that stores nothing: for validation, benchmarks and tests."""
    assert setup.dry_run
    check_runnable(setup)
    with ExitStack() as stack:
        rig = assemble(setup, stack, lambda *message: None)
        stack.callback(rig.shut_down)
        rig.connect()
        yield Sitting(setup, Station(rig, Journal()), [name for name in ORDER if name in planned])
