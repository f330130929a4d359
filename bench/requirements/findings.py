"""From what a test measured to its finding, and from the findings to a run's results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from bench.judge.bounds import verdict_of
from bench.judge.case import Case, Judged
from bench.judge.emissions import bounds_of, judge_mask
from bench.judge.masks import Mask
from bench.judge.occupancy import misplaced
from bench.judge.silence import silent_device
from bench.measure.readings import Frozen, Measurement, Scan
from bench.regulation import REQUIREMENTS, gaps
from bench.requirements.registry import not_applicable, requirements
from reports.model import Finding, Result, worst_verdict

# The one requirement that is judged whatever band the device occupies, as it reports that band.
BANDWIDTH = "operating-bandwidth"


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
        results = [_withheld(result, "the device is not where this mode is declared") for result in results]
    return Finding(
        requirement=requirement,
        **case.configuration.keys,
        results=tuple(results) or (case.without_value("inconclusive", "nothing was measured"),),
        figures=tuple(figures),
        reading=reading.model_dump(mode="json"),
    )


def judged_again(cases: Mapping[str, Case], findings: Iterable[Finding]) -> list[Finding]:
    """By all that the run has acquired: a later test's sweep counts for an earlier one too. `cases` are by mode."""
    return [
        judge(cases[each.mode], each.requirement, reading_of(each)).model_copy(
            update={"chamber_time_s": each.chamber_time_s}
        )
        if each.reading
        else each
        for each in findings
    ]


def scans_in(findings: Iterable[Finding]) -> list[Scan]:
    return [scan for finding in findings if finding.reading for scan in reading_of(finding).scans]


def conclude(
    cases: Mapping[str, Case], findings: Iterable[Finding], own: Sequence[str] = (), not_run: str = "not run"
) -> tuple[Result, ...]:
    """Every requirement in every mode, so that leaving one out can never pass. `own` names the lab's own."""
    found = {(finding.requirement, finding.mode): finding.results for finding in findings}
    names = (*REQUIREMENTS, *own)
    for mode, each in cases.items():
        exempt = not_applicable(each.rules)
        for name in names:
            case = replace(each, requirement=name)
            if name in exempt:
                found[name, mode] = (case.without_value("not-applicable", exempt[name]),)
            elif (name, mode) not in found:
                found[name, mode] = (case.without_value("not-run", not_run, notes=_seen_over_the_limit(case)),)
    return tuple(
        _marked(result, [name for name in result.conditions if worst_verdict(found[name, mode]) != "pass"])
        for name in names
        for mode in cases
        for result in found[name, mode]
    )


def _judged(case: Case, reading: Reading) -> Judged:
    known = requirements().get(case.requirement)
    if known and (reason := known.exemption(case.rules)):
        return [case.without_value("not-applicable", reason)], []
    if (not known or known.measured) and (reason := silent_device(case) or reading.ended):
        return [case.without_value("inconclusive", reason)], []
    if known:
        return known.judge(case, reading.parts)
    if not reading.own:
        return [], []
    results, figures = judge_mask(case, reading.own, reading.own.lines[0].quantity, maps=0)
    advice = 'Replace the parameter "spectrum.lowest" or "spectrum.highest"'
    return results + [
        case.without_value("inconclusive", f"{line.quantity}: {gap} is not measured. {advice}", gap)
        for line in reading.own
        for gap in gaps(line.band, [case.spectrum])
    ], figures


def _withheld(result: Result, reason: str) -> Result:
    if result.verdict != "pass" or result.declared:
        return result
    return result.model_copy(update={"verdict": "inconclusive", "message": f"{result.message}, but {reason}"})


def _seen_over_the_limit(case: Case) -> tuple[str, ...]:
    """What other tests happened to read of a requirement that was not run."""
    known = requirements().get(case.requirement)
    lines = known.mask(case) if known and known.mask and case.acquisitions else ()
    return tuple(
        f"Another test read {bound.value_dbm:.2f} {line.unit} at {bound.frequency_hz / 1e6:.0f} MHz, "
        f"which is over the limit of {line.limit:g}."
        for line in lines
        if (bound := bounds_of(case, line).at_least) and verdict_of(case, line, bound) == "fail"
    )


def _marked(result: Result, unearned: list[str]) -> Result:
    if not unearned:
        return result
    note = f"This result leans on {' and '.join(unearned)}, which did not pass in this run."
    return result.model_copy(update={"unearned": tuple(unearned), "notes": (*result.notes, note)})
