"""The mean PSD outside a vehicle, above the plane in which the device is mounted."""

from collections.abc import Sequence

from bench.judge.case import Case, Judged
from bench.judge.emissions import judge_mask
from bench.judge.masks import Mask, cap_lines
from bench.measure.readings import Measurement
from bench.regulation import Rules
from bench.requirements.model import (
    Evidence,
    Limits,
    Requirement,
)
from bench.steps.steps import Steps

NAME = "exterior-limit"


def exemption(rules: Rules) -> str:
    if rules.exterior:
        return ""
    if rules.leans_on("trigger-before-transmit"):
        return "The Annex applies no exterior limit with trigger-before-transmit."
    if NAME in rules.routes_need:
        return "No limit of this mode is relaxed by a route that needs the exterior limit."
    return f"The Annex sets no exterior limit for category {rules.category}."


def mask(case: Case) -> Mask:
    return Mask(cap_lines("exterior mean PSD", case.rules.exterior, lowest_deg=0.0))


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.highest_means(mode, limits.of(NAME))]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    return judge_mask(case, mask(case), "Above the mounting plane", maps=1)


REQUIREMENT = Requirement(NAME, 30, method, judge, exemption, mask, extreme="carried")
