"""Peak power in 50 MHz."""

from collections.abc import Sequence

from bench.judge.case import Case, Judged
from bench.judge.emissions import judge_mask
from bench.judge.masks import LimitLine, Mask
from bench.measure.readings import Measurement
from bench.requirements.model import (
    Evidence,
    Limits,
    Requirement,
)
from bench.steps.steps import Steps


def mask(case: Case) -> Mask:
    limits = case.rules.limits
    return Mask(
        tuple(LimitLine("peak power", x.band, x.peak_dbm, x.source, "peak", conditions=x.conditions) for x in limits)
    )


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.highest_means(mode, limits.mean), bench.read_peaks(mode, limits.peak)]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    return judge_mask(case, mask(case), "Peak power in 50 MHz")


REQUIREMENT = Requirement("peak-power", 40, method, judge, mask=mask, extreme="carried")
