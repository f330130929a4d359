"""Which victims a DAA device has to detect, and the probability with which it does, from repeated trials."""

import math
from collections.abc import Sequence
from typing import Any

from bench.judge.activity import Activity, Gauge
from bench.judge.case import Case
from bench.judge.correction import trace_of
from bench.measure.readings import Monitor
from bench.regulation import DaaBand, Zone
from reports.model import Result


def exceeds(case: Case, monitor: Monitor, rule: DaaBand, zone: Zone) -> bool:
    """Whether the device at full power is above a zone's level anywhere in the band, and so has to back off."""
    trace = trace_of(monitor.spectrum, case)
    return (top := trace.top(rule.band)) is None or bool(trace.level_dbm[top] > zone.psd_dbm_per_mhz)


def weakest_zone(rule: DaaBand, gauge: Gauge) -> Zone | None:
    """The hardest to detect, of the zones in which the device is seen to have to back off."""
    return next((zone for zone in reversed(rule.zones) if gauge.sees(zone.psd_dbm_per_mhz)), None)


def fewest_trials(probability: float, confidence: float) -> int:
    """So many trials without a miss show the probability."""
    return math.ceil(math.log(1 - confidence) / math.log(min(probability, 0.9999)))


def bounds(detected: int, trials: int, confidence: float) -> tuple[float, float]:
    """Clopper-Pearson limits, each one-sided at that confidence."""
    if detected == trials:
        return (1 - confidence) ** (1 / trials), 1.0
    from scipy.special import betaincinv

    lower = float(betaincinv(detected, trials - detected + 1, 1 - confidence)) if detected else 0.0
    return lower, float(betaincinv(detected + 1, trials - detected, confidence))


def detected_in_service(trial: Activity, rule: DaaBand) -> bool | None:
    """Whether the device gave way in time. None if the trial does not show it."""
    response = trial.response()
    if response is None:
        return None
    if response.stopped and response.time_s <= rule.response_s:
        return True
    return False if response.time_s - response.doubt_s > rule.response_s else None


def detected_initially(trial: Activity) -> bool:
    return trial.first_after(0.0) is None


def probability(
    case: Case,
    when: str,
    series: Sequence[Activity],
    found: Sequence[bool | None],
    needed: float,
    no_pass: str = "",
    **fields: Any,
) -> Result:
    """The lower confidence limit must reach the probability. Only an upper limit under it is a fail.

    A trial that shows nothing counts as a miss for the first, and as a detection for the second.
    """
    confidence, detected, unclear = case.number("daa.confidence") / 100, found.count(True), found.count(None)
    lower, upper = bounds(detected, len(found), confidence)[0], bounds(detected + unclear, len(found), confidence)[1]
    no_fail = f'it may be up to {100 * upper:.2f} %. Raise the parameter "daa.trial-factor" for more trials'
    if unclear:
        no_fail = f"in {unclear} of them the device was not transmitting, or its time is not known well enough"
    return case.judge(
        f"detection probability {when}",
        [
            ("Share of trials detected", 100 * detected / len(found), "%"),
            ("To the lower confidence limit", 100 * (lower - detected / len(found)), "%"),
        ],
        ">=",
        round(100 * needed, 6),
        "%",
        where=f" (lower limit, from {detected} of {len(found)} trials)",
        margin_scale=0,
        no_pass=no_pass,
        no_fail=no_fail * (upper >= needed),
        notes=["The margin is small by design: no more trials are made than are needed to show the probability."]
        * (lower >= needed),
        facts={
            "Trials": f"{detected} detected of {len(found)}",
            "Confidence interval": f"{100 * lower:.2f} to {100 * upper:.2f} %, each side at {100 * confidence:g} %",
        },
        acquisitions=tuple(trial.sweep.number for trial in series),
        **fields,
    )
