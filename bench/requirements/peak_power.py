"""Peak power in 50 MHz."""

from collections.abc import Sequence
from typing import Any

from bench.judge.case import Case, Judged
from bench.judge.emissions import judge_mask
from bench.judge.masks import LimitLine, Mask, mean_lines
from bench.judge.peaks import higher_peaks, tops_of
from bench.measure.readings import Measurement
from bench.requirements.model import (
    Evidence,
    Limits,
    Requirement,
)
from bench.steps.steps import Steps
from reports.model import Result


def mask(case: Case) -> Mask:
    """Each band has its own limit, or else there is one, at the highest emission."""
    rules, means = case.rules, mean_lines(case.rules)
    if stated := rules.figures.get("peak"):
        mean = max(means, key=lambda line: ((part := line.band.intersect(rules.occupied)) and part.width_hz) or 0)
        return Mask((LimitLine("peak power", mean.band, stated.value, stated.source, "peak", mean=mean, law=20),))
    return Mask(
        tuple(
            LimitLine(
                "peak power",
                x.band,
                x.peak_dbm,
                x.source,
                "peak",
                conditions=x.conditions,
                mean=mean,
                higher=higher_peaks(rules, x.peak_dbm),
            )
            for x, mean in zip(rules.limits, means, strict=True)
            if x.peak_dbm is not None
        )
    )


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.highest_means(mode, limits.mean), bench.read_peaks(mode, limits.peak)]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    results, figures = judge_mask(case, limit := mask(case), "Peak power in 50 MHz")
    return [*results, *_inside(case, limit.lines[0])], figures


def _inside(case: Case, line: LimitLine) -> list[Result]:
    """Where the rules ask that the 50 MHz around the highest emission lie within the band."""
    stated = case.rules.figures.get("peak-inside")
    if not stated or not (tops := [top for top in tops_of(case, line) if top.detected]):
        return []
    at_mhz, low_mhz, high_mhz = (each / 1e6 for each in (tops[0].frequency_hz, line.band.low_hz, line.band.high_hz))
    steps = [("Highest emission", at_mhz, "MHz"), ("Less the band's lower edge", -low_mhz, "MHz")]
    if high_mhz - at_mhz < at_mhz - low_mhz:
        steps = [("The band's upper edge", high_mhz, "MHz"), ("Less the highest emission", -at_mhz, "MHz")]
    hold = tops[0].trace.hold
    fields: dict[str, Any] = {
        "source": stated.source,
        "frequency_hz": round(tops[0].frequency_hz),
        "acquisitions": hold.sweeps,
    }
    return [case.judge("highest emission, inside the band by", steps, ">=", stated.value, "MHz", **fields)]


REQUIREMENT = Requirement("peak-power", 40, method, judge, mask=mask, extreme="carried")
