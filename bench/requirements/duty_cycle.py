"""The caps on the share of any second in which the device transmits."""

from collections.abc import Sequence

from bench.judge.case import Case, Judged
from bench.judge.timing.figures import overview
from bench.judge.timing.results import SILENT, timing_of
from bench.measure.readings import Measurement
from bench.regulation import Rules
from bench.requirements.model import (
    Evidence,
    Limits,
    Requirement,
    no_cap,
)
from bench.steps.steps import Steps

NAME = "duty-cycle"
OBSERVATION = "duty-cycle.observation"


def exemption(rules: Rules) -> str:
    return "" if rules.duty_cycle else no_cap(rules, NAME, NAME)


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.watch_bursts(mode, limits.parameter(OBSERVATION))]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    """By the first watch, which was made for this. Any other can fail the device too."""
    caps, timings = case.rules.duty_cycle, [timing_of(case, [part]) for part in parts]
    if not timings or (timing := timings[0]) is None:
        return [case.without_value("inconclusive", SILENT)], []
    results = []
    for cap in caps:
        own, *others = (
            each.per_second("duty cycle", "<" if cap.strict else "<=", cap.value, "%", source=cap.source, band=cap.band)
            for each in filter(None, timings)
        )
        results.append(next((each for each in (own, *others) if each.verdict == "fail"), own))
    return results, overview(timing.watch, 10 * min(cap.value for cap in caps))


REQUIREMENT = Requirement(
    NAME,
    110,
    method,
    judge,
    exemption,
    states=("normal",),
    expected_s=lambda basis, mode: basis.parameters.number(OBSERVATION),
    extreme="any",
)
