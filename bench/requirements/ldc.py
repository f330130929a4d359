"""Low duty cycle."""

from collections.abc import Sequence

from bench.judge.case import Case, Judged
from bench.judge.timing import windows
from bench.judge.timing.figures import close_up, overview
from bench.judge.timing.results import SILENT, timing_of
from bench.measure.readings import Measurement
from bench.requirements.model import (
    Evidence,
    Limits,
    Requirement,
    unless_relied_on,
)
from bench.steps.steps import Steps

OBSERVATION = "ldc.observation"


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.watch_bursts(mode, limits.parameter(OBSERVATION))]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    rule, timing = case.rules.ldc, timing_of(case, parts)
    if rule is None or timing is None:
        return [case.without_value("inconclusive", SILENT)], []
    longest = windows.longest_burst(timing.watch)
    results = [
        timing.longest(rule, longest),
        timing.mean_off(rule),
        timing.per_second("Ton per second", "<", rule.max_on_ms_per_s, "ms", source=rule.source),
        timing.per_hour(rule),
    ]
    return results, [close_up(timing.watch, longest), *overview(timing.watch, rule.max_on_ms_per_s)]


REQUIREMENT = Requirement(
    "ldc",
    100,
    method,
    judge,
    unless_relied_on("ldc", "LDC"),
    states=("normal",),
    expected_s=lambda basis, mode: basis.parameters.number(OBSERVATION),
    extreme="any",
)
