"""Takes a connected bench through its tests, one requirement and mode at a time, and keeps their findings."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from bench.assembly.rack import assemble
from bench.config.setup import Setup, check_runnable
from bench.errors import InputError
from bench.judge.basis import NORMAL, REFERENCE, Basis, key_of
from bench.judge.case import Case
from bench.judge.masks import Mask
from bench.judge.occupancy import case_of
from bench.measure.journal import Journal
from bench.measure.retry import connect
from bench.measure.station import Station
from bench.regulation import REQUIREMENTS
from bench.requirements.findings import Reading, conclude, judge, judged_again, scans_in
from bench.requirements.model import Evidence
from bench.requirements.registry import not_applicable, requirements
from bench.run.bench import Bench, Test
from bench.steps.eut import NotSeenError
from instruments.errors import BenchError, UnsupportedError
from reports.errors import RecordError
from reports.model import Finding, Result, Verdict, worst_verdict


def tests_of(setup: Setup, names: Collection[str] = REQUIREMENTS) -> list[Test]:
    """In the order in which they are best measured: one condition after another."""
    basis = setup.basis
    tests = [(name, key) for name in requirements() if name in names for key in basis.channels if basis.asks(name, key)]
    return sorted(tests, key=lambda test: turn_of(basis, test[1]))


def turn_of(basis: Basis, key: str) -> int:
    """The place of its condition in a run."""
    return basis.conditions.index(condition) if (condition := basis.condition(key)) else -1


class Record:
    """Where a plan's test hands in what it has measured."""

    def __init__(self, requirement: str, case: Callable[[], Case], carry: Callable[[Finding], Finding]) -> None:
        self._requirement, self._case, self._carry = requirement, case, carry
        self.finding: Finding | None = None

    def judge(self, *measured: Evidence, at_most: Mask | None = None) -> None:
        """By the lab's decision rule. Every other sweep of the mode counts too, so leaving one out hides nothing."""
        own = self._requirement not in REQUIREMENTS
        if self.finding:
            raise RuntimeError("A test is judged once: a second time would replace the first.")
        if own and not at_most:
            raise InputError(
                f'The test of "{self._requirement}" must give its limit, as record.judge(..., at_most=LIMIT).'
            )
        if at_most is not None and not own and at_most.requirement != self._requirement:
            raise InputError(
                f'The test of "{self._requirement}" is judged by that requirement\'s own limit. '
                "Replace its parameters in the lab file, or write a test of your own."
            )
        self.keep(Reading(parts=tuple(part for each in measured for part in each.parts), own=at_most if own else None))

    def keep(self, reading: Reading) -> None:
        case = self._case()
        self.finding = self._carry(judge(case, self._requirement, reading.model_copy(update={"scans": case.scans})))

    def give_up(self, verdict: Verdict, reason: str) -> None:
        case = replace(self._case(), requirement=self._requirement)
        results = (case.without_value(verdict, reason),)
        self.finding = Finding(requirement=self._requirement, **case.configuration.keys, results=results)


class Sequencer:
    def __init__(
        self,
        setup: Setup,
        station: Station,
        planned: Sequence[Test],
        keep: Callable[[Finding], None] = lambda finding: None,
        earlier: Iterable[Finding] = (),
    ) -> None:
        self.setup, self.station, self._planned, self._keep = setup, station, planned, keep
        self.bench = Bench(station, setup, planned)
        self._findings = {finding.key: finding for finding in earlier}
        self._concluded: tuple[object, tuple[Result, ...]] = None, ()
        # Why nothing more can be measured, once that is so.
        self.stopped = ""

    @property
    def findings(self) -> list[Finding]:
        """Each as it was when its test ended."""
        return list(self._findings.values())

    @property
    def results(self) -> tuple[Result, ...]:
        """By all that has been acquired."""
        state = len(self.station.journal.acquisitions), list(map(id, self.findings))
        if self._concluded[0] != state:
            cases = self.cases(self.findings)
            self._concluded = state, conclude(cases, judged_again(cases, self.findings))
        return self._concluded[1]

    def cases(self, findings: Iterable[Finding]) -> dict[str, Case]:
        """Of all the acquisitions and these findings' scans, by mode."""
        basis, acquisitions, scans = self.setup.basis, self.station.journal.acquisitions, scans_in(findings)
        measured = {
            key: case_of(basis, acquisitions, key, scans, own.eut.case.lasting)
            for key, own in self.bench.transmitters.items()
            if key == basis.measured(key)
        }
        return {key: measured[basis.measured(key)].under(key) for key in basis.channels}

    def why_not_applicable(self, requirement: str, mode: str) -> str:
        return not_applicable(self.bench.case(mode).rules).get(requirement, "")

    def measure(self, requirement: str, mode: str) -> Finding | None:
        """None if it does not apply, or if the bench cannot go on."""
        if self.stopped or self.why_not_applicable(requirement, mode):
            return None
        with self.test(requirement, mode) as record:
            record.judge(self.bench.measure(requirement, mode))
        return record.finding

    def measure_all(self) -> None:
        for test in self._planned:
            self.measure(*test)

    @contextmanager
    def test(self, requirement: str, mode: str) -> Iterator[Record]:
        """Whatever goes wrong within it becomes that requirement's result, and never the device's failure."""
        station = self.station
        station.requirement, started_s = requirement, station.elapsed_s
        station.rack.note(f"measuring {requirement} in mode {mode}")
        record = Record(requirement, lambda: self.bench.case(mode), self._carried)
        try:
            yield record
        except NotSeenError as error:
            record.keep(Reading(ended=str(error)))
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

    def _carried(self, finding: Finding) -> Finding:
        if finding.condition == NORMAL:
            return finding
        normal = [
            each for each in self.findings if each.key == (finding.requirement, finding.mode, NORMAL, finding.category)
        ]
        measured = (key_of(finding.mode, condition) for condition in (NORMAL, REFERENCE, finding.condition))
        keys = (self.setup.basis.key_under(finding.category, key) for key in measured)
        return judged_again({key: self.bench.case(key) for key in keys}, [*normal, finding])[-1]

    def _file(self, finding: Finding, time_s: float) -> Finding:
        """Returns the finding that stands. Resuming can neither undo a failure, nor lose a reading to a bench fault."""
        key = finding.key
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
def rehearsal(setup: Setup, planned: Collection[str] = REQUIREMENTS) -> Iterator[Sequencer]:
    """A run on the simulator that stores nothing: for validation, benchmarks and tests."""
    assert setup.dry_run
    check_runnable(setup)
    with ExitStack() as stack:
        rack = assemble(setup, stack, lambda *message: None)
        stack.callback(rack.shut_down)
        connect(rack)
        yield Sequencer(setup, Station(rack, Journal()), tests_of(setup, planned))
