"""Mean power spectral density."""

from collections.abc import Sequence

from bench.judge.case import Case, Judged
from bench.judge.emissions import MOST_MAPS, chart_of
from bench.judge.masks import Mask, mean_lines
from bench.measure.readings import Measurement
from bench.regulation import around
from bench.requirements.model import (
    Evidence,
    Limits,
    Requirement,
    prescan_s,
)
from bench.requirements.whole_range import judge_whole
from bench.steps.steps import Steps


def mask(case: Case) -> Mask:
    return Mask(mean_lines(case.rules))


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.highest_means(mode, limits.mean)]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    results, figures = judge_whole(case, mask(case), "Mean PSD", MOST_MAPS)
    closer = chart_of(case, "Mean PSD around the channel", mask(case), results, around(case.channel, 1))
    return results, [*figures[:1], *closer, *figures[1:]]


REQUIREMENT = Requirement("mean-psd", 20, method, judge, mask=mask, expected_s=prescan_s, extreme="carried")
