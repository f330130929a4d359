"""Measures and judges on a connected rig, one requirement and mode at a time."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from bench.assembly.rack import assemble
from bench.config.setup import Setup, check_runnable
from bench.judge.case import Case
from bench.judge.judge import conclude, judge
from bench.measure.journal import Journal
from bench.measure.readings import Missing, Reading
from bench.measure.retry import connect
from bench.measure.station import Station
from bench.steps.campaign import ORDER, Campaign
from bench.steps.subject import NotSeenError
from instruments.errors import BenchError, UnsupportedError
from reports.errors import RecordError
from reports.model import Finding, Result, Verdict, worst_verdict

# A requirement and a mode.
Step = tuple[str, str]


def steps_of(setup: Setup, requirements: Collection[str] = ORDER) -> list[Step]:
    """In the order in which they are best measured."""
    return [(name, mode) for name in ORDER if name in requirements for mode in setup.basis.rules]


class Record:
    """Where a plan's test hands in its reading."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.finding: Finding | None = None

    def judge(self, reading: Reading) -> None:
        """Against the limits of this requirement in this mode, by the lab's decision rule."""
        if self.finding:
            raise RuntimeError("A test judges one reading: a second would replace the first.")
        self.finding = judge(self._case, reading)

    def give_up(self, verdict: Verdict, reason: str) -> None:
        case = self._case
        results = (case.without_value(verdict, reason),)
        self.finding = Finding(requirement=case.requirement, mode=case.mode, results=results)


class Sequencer:
    def __init__(
        self,
        setup: Setup,
        station: Station,
        planned: Sequence[Step],
        keep: Callable[[Finding], None] = lambda finding: None,
        earlier: Iterable[Finding] = (),
    ) -> None:
        self.setup, self.station, self._planned, self._keep = setup, station, planned, keep
        listens = bool({"daa", "lbt"} & set(setup.device.mitigations))
        wanted = [(name, mode) for name, mode in planned if name not in setup.basis.rules[mode].not_applicable]
        self.campaign = Campaign(station, setup.basis, setup.method, listens, wanted)
        self._findings = {(finding.requirement, finding.mode): finding for finding in earlier}
        # Why nothing more can be measured, once that is so.
        self.stopped = ""

    @property
    def findings(self) -> list[Finding]:
        return list(self._findings.values())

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
        for step in self._planned:
            self.measure(*step)

    @contextmanager
    def step(self, requirement: str, mode: str) -> Iterator[Record]:
        """Whatever goes wrong within it becomes that requirement's result, and never the device's failure."""
        station = self.station
        station.requirement, started_s = requirement, station.elapsed_s
        station.rack.note(f"measuring {requirement} in mode {mode}")
        record = Record(Case(self.setup.basis, station.journal.acquisitions, mode, requirement))
        try:
            yield record
        except NotSeenError as error:
            record.judge(Missing(reason=str(error)))
        except UnsupportedError as error:
            record.give_up("not-run", str(error))
        except RecordError as error:
            self.stopped = str(error)
            record.finding = None
        except BenchError as error:
            self.stopped = str(error)
            record.give_up("error", str(error))
        except Exception as error:
            record.give_up("error", f"the test itself broke down, with {error!r}")
            raise
        finally:
            if record.finding:
                record.finding = self._file(record.finding, station.elapsed_s - started_s)

    def _file(self, finding: Finding, time_s: float) -> Finding:
        """Returns the finding that stands. Resuming can neither undo a failure, nor lose a reading to a bench fault."""
        key = finding.requirement, finding.mode
        finding = finding.model_copy(update={"chamber_time_s": round(time_s, 1)})
        if (earlier := self._findings.get(key)) and earlier.reading:
            same = (finding.reading, finding.results) == (earlier.reading, earlier.results)
            if same or not finding.reading or worst_verdict(earlier.results) == "fail":
                return earlier
        try:
            self._keep(finding)
        except RecordError as error:
            self.stopped = self.stopped or str(error)
        self._findings[key] = finding
        return finding


@contextmanager
def rehearsal(setup: Setup, planned: Collection[str] = ORDER) -> Iterator[Sequencer]:
    """A sitting on the simulator that stores nothing: for validation, benchmarks and tests."""
    assert setup.dry_run
    check_runnable(setup)
    with ExitStack() as stack:
        rack = assemble(setup, stack, lambda *message: None)
        stack.callback(rack.shut_down)
        connect(rack)
        yield Sequencer(setup, Station(rack, Journal()), steps_of(setup, planned))
