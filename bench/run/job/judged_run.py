"""Each run of a job is judged from its raw data, under every category of the job."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bench.judge.bands import band_of, bands_of
from bench.judge.basis import key_of
from bench.judge.carried import Change
from bench.judge.case import Case
from bench.judge.occupancy import measured_edges, misplaced
from bench.regulation import REQUIREMENTS, Rules, gaps, overlap
from bench.requirements.findings import (
    Reading,
    by_market,
    changes_of,
    expected,
    judged_directly,
    seen_over_the_limit,
)
from bench.requirements.registry import requirements
from bench.run.job.differences import supported, with_widest_range
from bench.run.job.members import JobRun
from bench.run.stored import StoredRun, read_run
from reports.model import Figure, Finding, Result, worst_result, worst_verdict

# A requirement, a mode and a condition.
Test = tuple[str, str, str]

NOT_RUN = "not run: no run of this job has measured it"
NOT_FOLLOWED_UP = "not run for this category: "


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
    """Under these categories, or else its own. A pass in the range that was measured holds in a narrower one."""
    judged, wider = _judged(run, categories), with_widest_range(run.basis, [run.own_basis])
    if wider.spectrum != run.basis.spectrum:
        for category, market in _judged(replace(run, basis=wider), categories).markets.items():
            for test, results in judged.markets[category].results.items():
                results[:] = [_as_part_of(each, market.results.get(test, ())) for each in results]
    return judged


def _judged(run: JobRun, categories: Sequence[str]) -> JudgedRun:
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
    for result in expected(cases, findings, labs, NOT_RUN):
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
        each.model_copy(update={"verdict": "not-run", "message": NOT_FOLLOWED_UP + each.message})
        if each.verdict == "inconclusive" and not each.declared
        else each
        for each in finding.results
    )
    return finding.model_copy(update={"results": tuple(results)})


def _as_part_of(result: Result, wider: Sequence[Result]) -> Result:
    """The reading that decided its band, as a peak's, may lie beyond what is left of the band."""
    if result.verdict != "inconclusive" or not (band := band_of(result)):
        return result
    own = [each for each in wider if each.quantity in ("", result.quantity) and overlap(band, bands_of([each]))]
    if worst_verdict(own) != "pass" or gaps(band, bands_of(own)):
        return result
    return worst_result(own).model_copy(update={"band_low_hz": band.low_hz, "band_high_hz": band.high_hz})
