"""From what a test measured to its finding, and from the findings to a run's results."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from bench.judge.basis import NORMAL, REFERENCE, key_of
from bench.judge.bounds import Bound, verdict_of
from bench.judge.carried import Change, carried_over, change_of
from bench.judge.case import Case, Judged
from bench.judge.emissions import bounds_of, judge_mask, result_of, unmeasured
from bench.judge.masks import LimitLine, Mask
from bench.judge.occupancy import misplaced
from bench.judge.silence import silent_device
from bench.measure.readings import Frozen, Measurement, Scan
from bench.requirements.registry import not_applicable, requirements
from reports.model import Finding, Result, Verdict, worst_verdict

# The one requirement that is judged whatever band the device occupies, as it reports that band.
BANDWIDTH = "operating-bandwidth"
MISPLACED = "the device is not where this mode is declared"


class Reading(Frozen):
    """What a finding stores so that it can be judged again. It holds no opinion."""

    kind: Literal["measurements"] = "measurements"
    parts: tuple[Annotated[Measurement, Field(discriminator="kind")], ...] = ()
    # The mode's scans so far.
    scans: tuple[Scan, ...] = ()
    # The limit of a lab's own test.
    own: Mask | None = None
    # In words, why the steps ended before they had measured what they were to.
    ended: str = ""


def reading_of(finding: Finding) -> Reading:
    return Reading.model_validate(finding.reading)


def judge(case: Case, requirement: str, reading: Reading) -> Finding:
    case = replace(case, requirement=requirement)
    results, figures = _judged(case, reading)
    if misplaced(case) and requirement != BANDWIDTH:
        results = [_withheld(result, MISPLACED) for result in results]
    if facts := _condition_facts(case):
        results = [result.model_copy(update={"facts": result.facts | facts}) for result in results]
    return Finding(
        requirement=requirement,
        **case.configuration.keys,
        results=tuple(results) or (case.without_value("inconclusive", "nothing was measured"),),
        figures=tuple(figures),
        reading=reading.model_dump(mode="json"),
    )


def judged_again(cases: Mapping[str, Case], findings: Iterable[Finding]) -> list[Finding]:
    """By all that the run has acquired: a later test's sweep counts for an earlier one too. `cases` are by key."""
    findings, done = list(findings), dict[tuple[str, ...], Finding]()
    basis = next(iter(cases.values())).basis
    for own_cases, own in by_market(cases, findings):
        found = judged_directly(own_cases, own)
        normal, changes = [result for each in found for result in each.results], changes_of(own_cases, found)
        for was, now in zip(own, found, strict=True):
            done[was.key] = carried(now, changes, normal, lambda result: basis.is_cable(result.path))
    return [done[each.key] for each in findings]


def by_market(
    cases: Mapping[str, Case], findings: Sequence[Finding]
) -> Iterator[tuple[dict[str, Case], list[Finding]]]:
    """Each market is judged by itself. Its cases are by the key under which they were acquired."""
    basis = next(iter(cases.values())).basis
    for category in basis.categories:
        if own := {case.mode: case for case in cases.values() if case.rules.category == category}:
            yield own, [each for each in findings if (each.category or basis.categories[0]) == category]


def judged_directly(cases: Mapping[str, Case], findings: Iterable[Finding]) -> list[Finding]:
    """The same for one market, with nothing carried over from the normal condition yet."""
    return [
        judge(cases[key_of(each.mode, each.condition)], each.requirement, reading_of(each)).model_copy(
            update={"chamber_time_s": each.chamber_time_s}
        )
        if each.reading
        else each
        for each in findings
    ]


def changes_of(cases: Mapping[str, Case], findings: Iterable[Finding]) -> dict[tuple[str, str, str], Change]:
    """By test, for those whose radiated levels carry over."""
    found, changes = dict[tuple[str, str, str], Change](), dict[str, Change | None]()
    for each in findings:
        key, known = key_of(each.mode, each.condition), requirements().get(each.requirement)
        if key == each.mode or not (known and known.extreme == "carried" and each.reading):
            continue
        case, reading = replace(cases[key], requirement=each.requirement), reading_of(each)
        if not (known.exemption(case.rules) or reading.ended or silent_device(case) or misplaced(case)):
            if key not in changes:
                changes[key] = change_of(cases[each.mode], cases[key_of(each.mode, REFERENCE)], case)
            found |= {each.test: change} if (change := changes[key]) else {}
    return found


def carried(
    finding: Finding,
    changes: Mapping[tuple[str, str, str], Change],
    results: Iterable[Result],
    by_cable: Callable[[Result], bool],
) -> Finding:
    """`results` hold those of the normal condition."""
    if (change := changes.get(finding.test)) is None:
        return finding
    normal = [each for each in results if each.test == (finding.requirement, finding.mode, NORMAL)]
    normal = [each for each in normal if each.verdict != "not-applicable"]
    first, kept = (
        finding.results[0],
        {"requirement", "mode", "category", "antenna", "condition", "sample", "run", "tested", "bench"},
    )
    like = Result(
        verdict="not-run",
        facts={k: v for k, v in first.facts.items() if k == "Condition"},
        **first.model_dump(include=kept),
    )
    peak = any(each.unit == "dBm" for each in (*normal, *finding.results))
    return finding.model_copy(
        update={"results": tuple(carried_over(change, finding.results, normal, like, peak, by_cable))}
    )


def scans_in(findings: Iterable[Finding]) -> list[Scan]:
    return [scan for finding in findings if finding.reading for scan in reading_of(finding).scans]


def conclude(
    cases: Mapping[str, Case], findings: Iterable[Finding], own: Sequence[str] = (), not_run: str = "not run"
) -> tuple[Result, ...]:
    """Every requirement in every mode, so that leaving one out can never pass. `own` names the lab's own."""
    return tuple(
        result for market in by_market(cases, list(findings)) for result in marked(expected(*market, own, not_run))
    )


def expected(cases: Mapping[str, Case], findings: Iterable[Finding], own: Sequence[str], not_run: str) -> list[Result]:
    """The same for one market, before it is known which limits were earned."""
    found, results = (
        {(each.requirement, key_of(each.mode, each.condition)): each.results for each in findings},
        list[Result](),
    )
    exempt = {key: not_applicable(case.rules) for key, case in cases.items()}
    for name in (*next(iter(cases.values())).rules.requirements, *own):
        for key in (key for key, case in cases.items() if case.basis.asks(name, case.key)):
            case = replace(cases[key], requirement=name)
            if name in exempt[key]:
                results.append(case.without_value("not-applicable", exempt[key][name]))
            else:
                results += found.get((name, key)) or [
                    case.without_value("not-run", not_run, notes=[each.message for each in seen_over_the_limit(case)])
                ]
    return results


def marked(results: Sequence[Result], where: str = "run") -> tuple[Result, ...]:
    """A limit is earned by the test in the same condition, or where that is not repeated by the normal one."""
    tests = defaultdict(list)
    for result in results:
        tests[result.test].append(result)

    def unearned(result: Result) -> dict[str, Verdict]:
        own = {
            name: tests.get((name, *result.test[1:])) or tests[name, result.mode, NORMAL] for name in result.conditions
        }
        return {name: verdict for name, found in own.items() if (verdict := worst_verdict(found)) != "pass"}

    return tuple(_marked(result, unearned(result), where) for result in results)


def _judged(case: Case, reading: Reading) -> Judged:
    known = requirements().get(case.requirement)
    if known and (reason := known.exemption(case.rules)):
        return [case.without_value("not-applicable", reason)], []
    if (not known or known.measured) and (reason := silent_device(case) or reading.ended):
        return [case.without_value("inconclusive", reason)], []
    path = case.basis.relative_path(case.mode)
    if known and known.extreme == "carried" and case.basis.condition(case.mode) and path and path.kind != "conducted":
        if misplaced(case):
            return [case.without_value("inconclusive", MISPLACED)], []
        return [case.without_value("not-run", "its levels are carried over from the normal condition")], []
    if known:
        return known.judge(case, reading.parts)
    if not reading.own:
        return [], []
    results, figures = judge_mask(case, reading.own, reading.own.lines[0].quantity, maps=0)
    return results + unmeasured(case, reading.own), figures


def _condition_facts(case: Case) -> dict[str, str]:
    if (condition := case.basis.condition(case.mode)) is None:
        return {}
    own = [each.conditions for each in case.acquisitions if each.request.mode == case.mode]
    read = (
        ([c.temperature_c for c in own if c.temperature_c is not None], "°C"),
        ([c.supply_v for c in own if c.supply_v is not None], "V"),
    )
    ranges = [
        f"{min(found):g}{f' to {max(found):g}' * (max(found) > min(found))} {unit}" for found, unit in read if found
    ]
    by_hand = len(ranges) < sum(each is not None for each in (condition.temperature_c, condition.supply_v))
    how = [f"read back {', '.join(ranges)}"] * bool(ranges) + [
        "the rest " * bool(ranges) + "set by the operator"
    ] * by_hand
    return {"Condition": "; ".join([condition.words, *how])}


def _withheld(result: Result, reason: str) -> Result:
    if result.verdict != "pass" or result.declared:
        return result
    return result.model_copy(update={"verdict": "inconclusive", "message": f"{result.message}, but {reason}"})


def seen_over_the_limit(case: Case) -> list[Result]:
    """What other tests happened to read of a requirement that was not run. No watch has confirmed it."""
    known = requirements().get(case.requirement)
    lines = known.mask(case) if known and known.mask and case.acquisitions and case.basis.is_normal(case.mode) else ()
    return [
        result_of(case, levels).model_copy(update={"verdict": "inconclusive", "message": _read_over(line, bound)})
        for line in lines
        if (bound := (levels := bounds_of(case, line)).at_least) and verdict_of(case, line, bound) == "fail"
    ]


def _read_over(line: LimitLine, bound: Bound) -> str:
    at_mhz = bound.frequency_hz / 1e6
    return (
        f"Another test read {bound.value_dbm:.2f} {line.unit} at {at_mhz:.0f} MHz, "
        f"which is over the limit of {line.limit:g}."
    )


def _marked(result: Result, unearned: dict[str, Verdict], where: str) -> Result:
    if not unearned:
        return result
    # No result of such a test keeps the run from passing, so this one must.
    if untested := " and ".join(name for name, verdict in unearned.items() if verdict == "not-applicable"):
        reason = f"its limit needs {untested}, which the normal condition does not. Repeat that in this condition"
        result = _withheld(result, reason)
    note = f"This result leans on {' and '.join(unearned)}, which did not pass in this {where}."
    return result.model_copy(update={"unearned": tuple(unearned), "notes": (*result.notes, note)})
