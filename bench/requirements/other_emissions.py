"""What the device emits with UWB off. Where the rules give field strengths, they take the place of these levels."""

from collections.abc import Sequence

from bench.judge.case import Case, Judged
from bench.judge.emissions import judge_mask
from bench.judge.masks import Mask, cap_lines
from bench.measure.readings import Measurement
from bench.requirements import field_strength
from bench.requirements.model import (
    Evidence,
    Limits,
    Requirement,
    quick_look_s,
)
from bench.steps.steps import Steps

NAME = "other-emissions"


def mask(case: Case) -> Mask:
    if case.rules.field:
        return Mask(tuple(field_strength.lines(case.rules)))
    return Mask(cap_lines("other emission", case.rules.other_emissions, state="idle"))


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    limit = limits.of(NAME)
    means, last = bench.highest_means(mode, limit), limit.parts[-1]
    return [means, bench.read_field_peaks(mode, last)] if last.lines[0].averaged else [means]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    if case.rules.field:
        return field_strength.judge(case, mask(case))
    return judge_mask(case, mask(case), "UWB off", maps=0)


REQUIREMENT = Requirement(NAME, 60, method, judge, mask=mask, states=("idle",), expected_s=quick_look_s)
