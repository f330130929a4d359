"""What the device emits with UWB off."""

from collections.abc import Sequence

from bench.judge.case import Case, Judged
from bench.judge.emissions import judge_mask
from bench.judge.masks import Mask, cap_lines
from bench.measure.readings import Measurement
from bench.requirements.model import (
    Evidence,
    Limits,
    Requirement,
    quick_look_s,
)
from bench.steps.steps import Steps

NAME = "other-emissions"


def mask(case: Case) -> Mask:
    return Mask(cap_lines("other emission", case.rules.other_emissions, state="idle"))


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.highest_means(mode, limits.of(NAME))]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    return judge_mask(case, mask(case), "UWB off", maps=0)


REQUIREMENT = Requirement(NAME, 60, method, judge, mask=mask, states=("idle",), expected_s=quick_look_s)
