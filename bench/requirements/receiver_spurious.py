"""What the device emits while it receives."""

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
    without_receiver,
)
from bench.steps.steps import Steps

NAME = "receiver-spurious"


def mask(case: Case) -> Mask:
    return Mask(cap_lines("spurious emission", case.rules.receiver_spurious, state="receive"))


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.highest_means(mode, limits.of(NAME))]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    return judge_mask(case, mask(case), "Receiving", maps=0)


REQUIREMENT = Requirement(
    NAME, 70, method, judge, without_receiver, mask=mask, states=("receive",), expected_s=quick_look_s
)
