"""From a reading to a finding, and from the findings to a run's results."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from bench.judge import emissions
from bench.judge.bandwidth import operating_bandwidth
from bench.judge.case import Basis, Case, Judged
from bench.judge.daa import daa
from bench.judge.duty import duty_cycle, ldc
from bench.judge.installation import installation
from bench.judge.lbt import lbt
from bench.judge.receiver import receiver_interference
from bench.judge.total import total_psd
from bench.judge.tpc import tpc
from bench.judge.trigger import trigger_before_transmit
from bench.measure.readings import Missing, Reading
from bench.regulation import REQUIREMENTS
from reports.model import Finding, Result, worst_verdict

_JUDGES: Mapping[str, Callable[[Case, Any], Judged]] = {
    "operating-bandwidth": operating_bandwidth,
    "mean-psd": emissions.mean_psd,
    "peak-power": emissions.peak_power,
    "exterior-limit": emissions.exterior_limit,
    "total-psd": total_psd,
    "ldc": ldc,
    "duty-cycle": duty_cycle,
    "daa": daa,
    "tpc": tpc,
    "lbt": lbt,
    "trigger-before-transmit": trigger_before_transmit,
    "other-emissions": emissions.other_emissions,
    "receiver-spurious": emissions.receiver_spurious,
    "receiver-interference": receiver_interference,
    "installation": installation,
}


@cache
def _readings() -> TypeAdapter[Reading]:
    return TypeAdapter(Reading)


def stored_reading(finding: Finding) -> Reading:
    return _readings().validate_python(finding.reading)


def judge(case: Case, reading: Reading) -> Finding:
    results, figures = ([], []) if isinstance(reading, Missing) else _JUDGES[case.requirement](case, reading)
    reason = reading.reason if isinstance(reading, Missing) else "nothing was measured"
    return Finding(
        requirement=case.requirement,
        mode=case.mode,
        results=tuple(results) or (case.without_value("inconclusive", reason),),
        figures=tuple(figures),
        reading=reading.model_dump(mode="json", exclude_defaults=True) | {"kind": reading.kind},
    )


def conclude(basis: Basis, findings: Iterable[Finding], not_run: str = "not run") -> tuple[Result, ...]:
    """Every requirement in every mode, so that leaving one out can never pass. Unearned limits are marked."""
    found = {(finding.requirement, finding.mode): finding.results for finding in findings}
    for mode, rules in basis.rules.items():
        for requirement in REQUIREMENTS:
            case = Case(basis, (), mode, requirement)
            if reason := rules.not_applicable.get(requirement):
                found[requirement, mode] = (case.without_value("not-applicable", reason),)
            found.setdefault((requirement, mode), (case.without_value("not-run", not_run),))
    return tuple(
        _marked(result, [name for name in result.conditions if worst_verdict(found[name, mode]) != "pass"])
        for requirement in REQUIREMENTS
        for mode in basis.rules
        for result in found[requirement, mode]
    )


def _marked(result: Result, unearned: list[str]) -> Result:
    if not unearned:
        return result
    note = f"This result leans on {' and '.join(unearned)}, which did not pass in this run."
    return result.model_copy(update={"unearned": tuple(unearned), "notes": (*result.notes, note)})
