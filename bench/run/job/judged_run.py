"""Each run of a job is judged from its raw data, under every category of the job."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bench.judge.basis import key_of
from bench.judge.carried import Change
from bench.judge.case import Case
from bench.judge.occupancy import measured_edges, misplaced
from bench.regulation import REQUIREMENTS, Rules
from bench.requirements.findings import (
    Reading,
    by_market,
    changes_of,
    expected,
    judged_directly,
    seen_over_the_limit,
)
from bench.requirements.registry import requirements
from bench.run.job.differences import supported
from bench.run.job.members import JobRun
from bench.run.stored import StoredRun, read_run
from reports.model import Figure, Finding, Result

# A requirement, a mode and a condition.
Test = tuple[str, str, str]

NOT_RUN = "not run: no run of this job has measured it"


@dataclass(frozen=True)
class InMarket:
    """All that the job needs of a run under one category, without its raw data."""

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
class JudgedRun:
    run: JobRun
    markets: dict[str, InMarket]


def judge_run(run: JobRun, categories: Sequence[str] = ()) -> JudgedRun:
    """Under these categories, or else its own."""
    stored = replace(read_run(run.folder), basis=run.basis.under(categories))
    found = {
        next(iter(cases.values())).rules.category: (cases, own)
        for cases, own in by_market(stored.cases(), stored.findings)
    }
    return JudgedRun(run, {category: _in_market(run, stored, *found[category]) for category in categories or found})


def _in_market(run: JobRun, stored: StoredRun, cases: dict[str, Case], own: list[Finding]) -> InMarket:
    member, category = run.member, next(iter(cases.values())).rules.category
    lent = [] if category in run.basis.categories else _lent(cases, stored.findings)
    findings = [*judged_directly(cases, own), *map(_decided_or_not_run, judged_directly(cases, lent))]
    results, labs = defaultdict(list), [clause.requirement for clause in run.info.clauses if clause.own]
    measured = {finding.test for finding in findings}
    days = dict.fromkeys(each.started.date().isoformat() for each in (member.sittings[0], member.sittings[-1]))
    origin = {"run": member.report_id, "tested": " to ".join(days), "bench": member.bench}
    amended = run.basis != run.own_basis
    for result in expected(cases, _by_the_wider_range(stored, run, findings), labs, NOT_RUN):
        whose = origin if result.test in measured else {"sample": ""}
        result = supported(result, run.own_basis, run.basis) if amended else result
        results[result.test].append(result.model_copy(update=whose))
        if result.test not in measured and result.notes:
            case = replace(cases[key_of(result.mode, result.condition)], requirement=result.requirement)
            results[result.test] += [each.model_copy(update=origin) for each in seen_over_the_limit(case)]
    placed = {
        (case.configuration.mode, case.configuration.condition)
        for case in cases.values()
        if (edges := measured_edges(case)) and edges.clear and edges.closed and not misplaced(case)
    }
    figures = {finding.test: finding.figures for finding in findings}
    return InMarket(run, dict(results), figures, changes_of(cases, findings), [c.rules for c in cases.values()], placed)


def _lent(cases: dict[str, Case], findings: Sequence[Finding]) -> list[Finding]:
    """A reading holds no opinion, so one that was taken for another category serves this one too."""
    found = {each.test: each for each in reversed(findings) if each.reading and each.requirement in REQUIREMENTS}
    for case in cases.values():
        for name in (name for name, each in requirements().items() if not each.measured):
            stated = Finding(requirement=name, **case.configuration.keys, results=(), reading=Reading().model_dump())
            found.setdefault(stated.test, stated)
    own = ((each, cases[key_of(each.mode, each.condition)]) for each in found.values())
    return [each for each, case in own if case.basis.asks(each.requirement, case.key)]


def _decided_or_not_run(finding: Finding) -> Finding:
    """The run did not follow up what is open only under this category."""
    results = (
        each.model_copy(update={"verdict": "not-run", "message": f"not run for this category: {each.message}"})
        if each.verdict == "inconclusive" and not each.declared
        else each
        for each in finding.results
    )
    return finding.model_copy(update={"results": tuple(results)})


def _by_the_wider_range(stored: StoredRun, run: JobRun, findings: list[Finding]) -> list[Finding]:
    """A band's peak may have been read beyond a range that has since been narrowed. Its pass holds for the rest."""
    own, now = run.own_basis, run.basis
    if own.spectrum == now.spectrum or own.spectrum.intersect(now.spectrum) != now.spectrum:
        return findings
    ends = {key: own.parameters.entries[key] for key in ("spectrum.lowest", "spectrum.highest")}
    parameters = now.parameters.model_copy(update={"entries": now.parameters.entries | ends})
    cases = replace(stored, basis=stored.basis.model_copy(update={"parameters": parameters})).cases()
    peaks = [each for each in findings if each.requirement == "peak-power"]
    wider = [each for market in by_market(cases, peaks) for each in judged_directly(*market)]
    passes = [result for each in wider for result in each.results if result.verdict == "pass"]

    def settled(result: Result) -> Result:
        place = {"band_low_hz": result.band_low_hz, "band_high_hz": result.band_high_hz}
        holding = (
            each.model_copy(update=place)
            for each in passes
            if each.test == result.test
            and (each.band_low_hz or 0)
            <= (result.band_low_hz or 0)
            < (result.band_high_hz or 0)
            <= (each.band_high_hz or 0)
        )
        return next(holding, result) if result.verdict == "inconclusive" else result

    return [each.model_copy(update={"results": tuple(map(settled, each.results))}) for each in findings]
