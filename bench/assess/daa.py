"""Detect and avoid."""

import math
from collections.abc import Sequence
from typing import Any

from bench.assess.activity import Activity, Gauge, arrives, gauge_of, no_signal
from bench.assess.case import Case, Judged
from bench.assess.figures import spectrum_chart
from bench.assess.levels import Ceiling, judge_point
from bench.assess.traces import trace_of
from bench.assess.victims import response_time, threshold
from bench.measure.readings import Daa, DaaTrials, Look, Spectrum
from bench.regulation import Band, DaaBand, Zone
from reports.model import Figure, Result

# A command takes effect at its start; what follows is the device settling, or the operator's time.
START_WITHIN_S = 0.5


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


def started_s(start: Activity) -> float:
    earliest_s, latest_s = start.event_s("enter")
    return max(earliest_s, latest_s - START_WITHIN_S)


def detected_in_service(trial: Activity, rule: DaaBand) -> bool:
    response = trial.response()
    return response.stopped and response.time_s <= rule.response_s


def detected_initially(trial: Activity) -> bool:
    return trial.first_after(0.0) is None and not trial.sweep.conditions.overloaded


def weakest_zone(rule: DaaBand, gauge: Gauge) -> Zone | None:
    """The hardest to detect, of the zones in which the device has to back off."""
    return next((zone for zone in reversed(rule.zones) if gauge.sees(zone.psd_dbm_per_mhz)), None)


def daa(case: Case, reading: Daa) -> Judged:
    results: list[Result] = []
    figures: list[Figure] = []
    for trials in reading.bands:
        rule = next(rule for rule in case.rules.daa if rule.band == trials.band)
        if arrives(case, trials.marker):
            _band(case, rule, trials, results, figures)
        else:
            results.append(case.without_value("error", no_signal(case, trials.marker), rule.band))
    return results, figures


def _band(case: Case, rule: DaaBand, trials: DaaTrials, results: list[Result], figures: list[Figure]) -> None:
    gauge = gauge_of(case, trials.monitor, trials.marker)
    fields: dict[str, Any] = {"band": rule.band, "source": rule.source}
    if trials.start is not None:
        start = gauge.activity(case.acquisitions[trials.start], rule.zones[0].psd_dbm_per_mhz)
        results.append(_check_time(case, rule, start, fields))
        figures.append(start.chart("Initial channel availability check", "Zone 1"))
    timed: list[Activity] = []
    for zone, found in zip(rule.zones, trials.zones, strict=False):
        level_dbm = zone.psd_dbm_per_mhz
        if found.ladder:
            quantity = f"{zone.name} threshold"
            results.append(threshold(case, quantity, found.ladder, gauge, level_dbm, zone.threshold_dbm, **fields))
            timed.append(gauge.activity(case.acquisitions[found.ladder[-1].acquisition], level_dbm))
            figures.append(timed[-1].chart(f"Response to a {zone.name} victim", zone.name.capitalize()))
        elif gauge.full_dbm > level_dbm + 0.5:
            message = f"{zone.name}: the device cannot be told from the noise and the victim where it is watched"
            results.append(case.without_value("inconclusive", message, rule.band))
        if found.avoided:
            _avoided(case, rule, zone, found.avoided, results, figures)
    if (zone_tried := weakest_zone(rule, gauge)) is None:
        return
    in_service, initial, control = (
        [gauge.activity(case.acquisitions[number], zone_tried.psd_dbm_per_mhz) for number in numbers]
        for numbers in (trials.in_service, trials.initial, [] if trials.control is None else [trials.control])
    )
    results += response_time(case, "detect-and-avoid time", timed + in_service, rule.response_s, "s", **fields)
    alive = bool(control) and not detected_initially(control[0])
    dead = "" if alive else "the device no longer transmitted without a victim after the trials"
    for when, series, hits, needed, no_pass in (
        ("in service", in_service, [detected_in_service(t, rule) for t in in_service], rule.service_probability, ""),
        ("at start", initial, [detected_initially(trial) for trial in initial], rule.initial_probability, dead),
    ):
        if series:
            results.append(_probability(case, when, series, sum(hits), needed, no_pass, fields))


def _check_time(case: Case, rule: DaaBand, start: Activity, fields: dict[str, Any]) -> Result:
    quantity, first_s = "initial channel availability check", start.first_after(0.0)
    if first_s is None:
        message = f"{quantity}: the device did not reach full power within {start.length_s:.0f} s of its start"
        return case.without_value("inconclusive", message, quantity=quantity, **fields)
    earliest_s = start.event_s("enter")[0]
    unsure = started_s(start) > earliest_s and first_s - earliest_s >= rule.check_time_s
    return case.judge(
        quantity,
        [("First emission above the zone 1 level", first_s, "s"), ("Less the device's start", -started_s(start), "s")],
        ">=",
        rule.check_time_s,
        "s",
        budget="time",
        no_fail="the device's start is not known closely enough" * unsure,
        frequency_hz=start.gauge.frequency_hz,
        facts={"Resolution": f"{start.sweep.settings.dwell_s * 1e3:.3g} ms"},
        acquisitions=(start.sweep.number,),
        **fields,
    )


def _avoided(case: Case, rule: DaaBand, zone: Zone, look: Look, results: list[Result], figures: list[Figure]) -> None:
    trace = trace_of(look, case)
    span = Band(round(trace.sweep.settings.start_hz), round(trace.sweep.settings.stop_hz))
    ceiling = Ceiling(f"mean PSD after avoidance, {zone.name}", span, zone.psd_dbm_per_mhz, rule.source)
    index = trace.top(span)
    if index is None:
        results.append(case.without_value("inconclusive", f"{ceiling.quantity}: nothing could be read", span))
        return
    notes = ("The few megahertz in which the victim itself shows, with the device off, are left out.",)
    result = judge_point(case, ceiling, trace, index, Spectrum(looks=(look,), notes=notes))
    results.append(result.model_copy(update={"facts": result.facts | {"Left out": ", ".join(map(str, look.holes))}}))
    if zone == rule.zones[0]:
        figures += spectrum_chart(case, f"After avoidance, {zone.name}", [ceiling], [trace], [result], span)


def _probability(
    case: Case,
    when: str,
    series: Sequence[Activity],
    detected: int,
    needed: float,
    no_pass: str,
    fields: dict[str, Any],
) -> Result:
    """The lower confidence limit must reach the probability. Only an upper limit under it is a fail."""
    confidence = case.number("daa.confidence") / 100
    lower, upper = bounds(detected, len(series), confidence)
    silent = sum(when == "in service" and not trial.response().valid for trial in series)
    no_fail = 'so few trials cannot tell. Raise the parameter "daa.trial-factor"' * (upper >= needed)
    return case.judge(
        f"detection probability {when}",
        [
            ("Share of trials detected", 100 * detected / len(series), "%"),
            ("To the lower confidence limit", 100 * (lower - detected / len(series)), "%"),
        ],
        ">=",
        round(100 * needed, 6),
        "%",
        where=f" ({detected} of {len(series)} trials, lower limit)",
        no_pass=no_pass,
        no_fail=f"the device was not transmitting before {silent} of the trials" if silent else no_fail,
        facts={"Confidence interval": f"{100 * lower:.2f} to {100 * upper:.2f} %, each side at {100 * confidence:g} %"},
        acquisitions=tuple(trial.sweep.number for trial in series),
        **fields,
    )
