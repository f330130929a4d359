"""The mean level in a narrow RBW, in the bands of satellite navigation."""

from collections.abc import Sequence
from dataclasses import replace

from bench.judge.case import Case, Judged
from bench.judge.masks import Mask, cap_lines
from bench.measure.readings import Measurement
from bench.requirements.model import Evidence, Limits, Requirement
from bench.requirements.whole_range import judge_whole
from bench.steps.steps import Steps

NAME = "gps-bands"


def mask(case: Case) -> Mask:
    return Mask(
        tuple(
            replace(line, closed=case.rules.tighter_at_edges)
            for line in cap_lines("level in a GPS band", case.rules.gps)
        )
    )


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.highest_means(mode, limits.of(NAME))]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    return judge_whole(case, mask(case), "GPS bands", maps=0)


REQUIREMENT = Requirement(NAME, 45, method, judge, mask=mask, expected_s=lambda basis, mode: 60.0)
