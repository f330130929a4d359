"""Each run of a job is judged from its raw data, and then their results are put together test by test."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from bench.judge.basis import NORMAL, key_of
from bench.judge.carried import Change, short_of_gain
from bench.judge.occupancy import measured_edges, misplaced
from bench.regulation import REQUIREMENTS, Rules
from bench.requirements.findings import carried, changes_of, expected, judged_directly, marked
from bench.run.job.differences import supported
from bench.run.job.members import JobRun
from bench.run.job.merging import merged, replaceable
from bench.run.stored import read_run
from reports.model import Figure, Finding, Replacement, Result

# A requirement, a mode and a condition.
Test = tuple[str, str, str]

NOT_RUN = "not run: no run of this job has measured it"


@dataclass(frozen=True)
class JudgedRun:
    """All that the job needs of a run, without its raw data."""

    run: JobRun
    # Nothing is carried over yet, and no limit is marked as unearned.
    results: dict[Test, list[Result]]
    figures: dict[Test, tuple[Figure, ...]]
    changes: dict[Test, Change]
    rules: list[Rules]
    # The modes and conditions in which it has measured the band, and so knows what applies.
    placed: set[tuple[str, str]]

    @property
    def report_id(self) -> str:
        return self.run.member.report_id


@dataclass(frozen=True)
class JudgedJob:
    results: tuple[Result, ...]
    replacements: tuple[Replacement, ...]
    findings: list[Finding]


def judge_run(run: JobRun) -> JudgedRun:
    stored, member = replace(read_run(run.folder), basis=run.basis), run.member
    cases = stored.cases()
    findings = judged_directly(cases, stored.findings)
    results, own = defaultdict(list), [clause.requirement for clause in run.info.clauses if clause.own]
    measured = {finding.test for finding in findings}
    origin = {"run": member.report_id, "tested": member.sittings[0].started.date().isoformat(), "bench": member.bench}
    for result in expected(cases, findings, own, NOT_RUN):
        whose = origin if result.test in measured else {"sample": ""}
        results[result.test].append(supported(result, run.own_basis, run.basis).model_copy(update=whose))
    placed = {
        (case.configuration.mode, case.configuration.condition)
        for case in cases.values()
        if (edges := measured_edges(case)) and edges.clear and edges.closed and not misplaced(case)
    }
    figures = {finding.test: finding.figures for finding in findings}
    return JudgedRun(
        run, dict(results), figures, changes_of(cases, findings), [c.rules for c in cases.values()], placed
    )


def judge_job(runs: Sequence[JudgedRun], made: Iterable[Replacement] = (), reason: str = "") -> JudgedJob:
    """`made` are the replacements so far. With a reason, each later measurement replaces what it has measured again."""
    job = _Job(runs, list(made), reason)
    places = {name: index for index, name in enumerate(REQUIREMENTS)}
    tests = sorted(
        dict.fromkeys(test for run in runs for test in run.results), key=lambda test: places.get(test[0], len(places))
    )
    normal = {
        test: job.standing(test, {r.report_id: r.results[test] for r in runs if test in r.results})
        for test in tests
        if test[2] == NORMAL
    }
    results = {test: merged(_by_gain(runs, normal, test)) for test in normal}
    for test in (test for test in tests if test[2] != NORMAL):
        before = results.get((test[0], test[1], NORMAL), [])
        found = {
            run.report_id: carried(_finding(run.results[test]), run.changes, before).results
            for run in runs
            if test in run.results
        }
        results[test] = merged(job.standing(test, found))
    every = marked([result for test in tests for result in results[test]], "job")
    findings = [
        _finding([each for each in every if each.test == test], _figures(runs, test, results[test])) for test in tests
    ]
    return JudgedJob(every, tuple(job.replacements), findings)


@dataclass
class _Job:
    runs: Sequence[JudgedRun]
    made: list[Replacement]
    reason: str

    def __post_init__(self) -> None:
        self.replacements: list[Replacement] = []

    def standing(self, test: Test, found: Mapping[str, Sequence[Result]]) -> dict[str, Sequence[Result]]:
        """Without what has been replaced, and without the gaps of a requirement that is measured not to apply."""
        knowing = [run.results[test] for run in self.runs if test[1:] in run.placed and test in run.results]
        if knowing and all(result.verdict == "not-applicable" for results in knowing for result in results):
            found = {
                run: kept for run, results in found.items() if (kept := [r for r in results if r.verdict != "not-run"])
            }
        order, standing = list(found), dict(found)
        for index, run in enumerate(order):
            words = [(each.by, each.reason) for each in self.made if (each.run, each.test) == (run, test)]
            words += [(tuple(order[index + 1 :]), self.reason)] * bool(self.reason)
            for by, reason in words:
                later = {
                    each: found[each]
                    for each in by
                    if each in found and any(r.verdict in ("pass", "fail") for r in found[each])
                }
                if gone := replaceable(standing[run], list(later.values())):
                    standing[run] = [result for result in standing[run] if result not in gone]
                    self.replacements.append(
                        Replacement(run=run, test=test, by=tuple(later), reason=reason, results=tuple(gone))
                    )
        return {run: results for run, results in standing.items() if results}


def _by_gain(
    runs: Sequence[JudgedRun], normal: dict[Test, dict[str, Sequence[Result]]], test: Test
) -> dict[str, Sequence[Result]]:
    """A radiated reading of the channel in one run checks the declared gain by which another judged its cable."""
    bases = {run.report_id: run.run.basis for run in runs}

    def in_channel(run: str, conducted: bool) -> list[Result]:
        centre_hz = bases[run].channels[key_of(*test[1:])].centre_hz
        return [
            result
            for result in normal.get(("mean-psd", *test[1:]), {}).get(run, ())
            if result.at_least is not None
            and (result.band_low_hz or 0) < centre_hz <= (result.band_high_hz or 0)
            and by_cable(run, result) == conducted
        ]

    def by_cable(run: str, result: Result) -> bool:
        return bool(result.emission and result.path) and bases[run].paths[result.path].kind == "conducted"

    found = dict(normal[test])
    for run, results in found.items():
        radiated = [result.at_least or 0.0 for other in bases if other != run for result in in_channel(other, False)]
        cabled = [result.value or 0.0 for result in in_channel(run, True)]
        if radiated and cabled:
            short_db = max(radiated) - max(cabled)
            found[run] = [short_of_gain(each, short_db) if by_cable(run, each) else each for each in results]
    return found


def _finding(results: Sequence[Result], figures: Sequence[Figure] = ()) -> Finding:
    keys = results[0].model_dump(include={"requirement", "mode", "category", "antenna", "condition", "sample"})
    return Finding(**keys, results=tuple(results), figures=tuple(figures))


def _figures(runs: Sequence[JudgedRun], test: Test, results: Sequence[Result]) -> list[Figure]:
    """Of the runs whose results stand, each named if there are several."""
    own = [run for run in runs if any(result.run == run.report_id for result in results) and run.figures.get(test)]
    return [
        figure.model_copy(update={"title": figure.title + f", run {run.report_id}" * (len(own) > 1)})
        for run in own
        for figure in run.figures[test]
    ]
