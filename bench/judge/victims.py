"""What DAA, LBT and the trigger have in common: a threshold found on a ladder of levels, and times between events."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from bench.judge.activity import Activity, Gauge, arrives, no_signal
from bench.judge.bounds import at_most
from bench.judge.cable import stimulus_error, with_gain
from bench.judge.case import Case, Judged
from bench.judge.correction import trace_of
from bench.judge.emissions import result_of
from bench.judge.figures import spectrum_chart
from bench.judge.levels import Levels, lower_bound, segment_of
from bench.judge.masks import LimitLine
from bench.judge.sweeps import uwb_goes_off
from bench.measure.readings import MaxHold, Measurement, Rung, Trials, Untried
from bench.regulation import Band
from reports import numbers
from reports.model import Comparison, Figure, Result

NOT_TRANSMITTING = "the device was not transmitting before the victim came"
DEAD = "the device no longer transmitted after the trials, with no victim either"
# The victim itself shows no further than this from its frequency.
MAX_HOLE_HZ = 8e6

T = TypeVar("T", bound=Trials)


def in_each_band(
    case: Case, parts: Sequence[Measurement], kind: type[T], bands: Sequence[Band], judge: Callable[[int, T], Judged]
) -> Judged:
    """`judge` gets a band's place among the bands, and its trials. A band with none is not run."""
    results, figures = list[Result](), list[Figure]()
    for index, band in enumerate(bands):
        trials = next((part for part in parts if isinstance(part, kind | Untried) and part.band == band), None)
        if not isinstance(trials, kind):
            reason = trials.reason if isinstance(trials, Untried) else f"no victim was played in {band}"
            results.append(case.without_value("not-run", reason, band))
        elif not arrives(case, trials.marker):
            results.append(case.without_value("error", no_signal(case, trials.marker), band))
        else:
            found, drawn = judge(index, trials)
            results += found
            figures += drawn
    return results, figures


def left_out(case: Case, results: Sequence[Result], missing: dict[str, bool], **fields: Any) -> list[Result]:
    """A result for each step that is missing, unless the others say why."""
    passed = all(result.verdict == "pass" for result in results)
    return [
        case.without_value("not-run", f"{step} was left out", **fields)
        for step, gone in missing.items()
        if gone and passed
    ]


def with_pause(gauge: Gauge, start: Activity) -> Gauge:
    running = start.running()
    return replace(gauge, pause_s=running.pause_s) if running else gauge


def gave_way(trial: Activity) -> bool:
    response = trial.response()
    return bool(response and response.stopped)


def deciding(ladder: Sequence[Rung], trials: Sequence[Activity]) -> Activity:
    """The first trial in which the device gave way, or else the last at the level that it had to give way to."""
    due = [trial for rung, trial in zip(ladder, trials, strict=True) if rung.level_dbm == ladder[0].level_dbm]
    return next(filter(gave_way, trials), due[-1])


def threshold(
    case: Case, quantity: str, ladder: Sequence[Rung], trials: Sequence[Activity], limit_dbm: float, **fields: Any
) -> Result:
    """The value is the lowest level tried at which the device gave way, or the highest at which it did not."""
    valid = [(rung.level_dbm, trial) for rung, trial in zip(ladder, trials, strict=True) if trial.response()]
    due = [trial for level_dbm, trial in valid if level_dbm == ladder[0].level_dbm]
    heard = [each for each in valid if gave_way(each[1])]
    if not due:
        return case.without_value("inconclusive", f"{quantity}: {NOT_TRANSMITTING}", quantity=quantity, **fields)
    level_dbm, trial = (min if heard else max)(heard or valid, key=lambda each: each[0])
    played, stimulus = trial.sweep.conditions.generator, case.basis.stimulus_for(case.mode)
    assert played is not None and stimulus is not None
    steps = [("Generator level", played.level_dbm, "dBm")]
    steps += [(label, round(value, 4), "dB") for label, value in stimulus.terms(played.frequency_hz)]
    margin_db = case.number("victim.test-margin")
    outcomes = (f"{level:g} dBm: {'gave way' if gave_way(each) else 'went on'}" for level, each in valid)
    low_db, high_db, rests_on = stimulus_error(case)
    result = case.judge(
        quantity,
        [*steps, ("Generator's resolution", level_dbm - sum(value for _, value, _ in steps), "dB")],
        "<=" if heard else "<",
        ladder[0].level_dbm,
        "dBm",
        where=f" at {played.frequency_hz / 1e6:.0f} MHz",
        notes=[
            f"The limit is the threshold of {limit_dbm:g} dBm plus {margin_db:g} dB, since the victim must exceed it. "
            f"The value is the {'lowest level tried that made' if heard else 'highest level tried. None made'} "
            "the device give way."
        ],
        bounds=(level_dbm - low_db, level_dbm + high_db) if low_db or high_db else None,
        unsure=f"the declared antenna gain, which sets the victim's level, is {low_db or high_db:.1f} dB off",
        rests_on=rests_on,
        margin_scale=0,
        frequency_hz=round(played.frequency_hz),
        facts={"Levels tried": "; ".join(outcomes)},
        acquisitions=tuple(rung.acquisition for rung in ladder),
        **fields,
    )
    if result.verdict != "fail":
        return result
    watched_s = due[-1].length_s - due[-1].event_s("signal-on")[1]
    message = (
        f"{quantity}: {watched_s:.3g} s after a victim of {ladder[0].level_dbm:g} dBm came at "
        f"{played.frequency_hz / 1e6:.0f} MHz, the device was still above {due[-1].threshold_dbm:.1f} dBm/MHz. "
        + (f"It gave way to {level_dbm:g} dBm" if heard else f"It gave way to no level up to {level_dbm:g} dBm")
    )
    return result.model_copy(update={"message": message})


def level(case: Case, quantity: str, hold: MaxHold, limit_dbm: float, source: str, note: str) -> Judged:
    """The highest mean PSD of one max hold, leaving out where a victim that was on shows with the device off."""
    trace = trace_of(hold if uwb_goes_off(case) else replace(hold, quiet=()), case)
    line, facts = LimitLine(quantity, trace.span, limit_dbm, source), {}
    short = not trace.kept.all()
    if victim := trace.sweep.request.signal:
        off_hz = np.abs(trace.frequency_hz - victim.frequency_hz)
        shows = (trace.floor_dbm > np.nanmedian(trace.floor_dbm) + 0.7) & (off_hz < MAX_HOLE_HZ)
        half_hz = off_hz[shows].max(initial=0) + 1e6
        hole = Band(*(round(victim.frequency_hz + way * half_hz, -5) for way in (-1, 1)))
        trace, facts = trace.only(off_hz >= half_hz), {"Left out": str(hole)}
    if (index := trace.top(line.band)) is None:
        return [case.without_value("inconclusive", f"{quantity}: nothing could be read", line.band)], []
    bound, shown = at_most(case, line, trace, index), trace.top(line.band, trace.detected)
    bound = bound if trace.view.direction else with_gain(case, line, bound)
    bound = bound.plus(math.inf, "the path does not reach across the avoidance bandwidth") if short else bound
    lower = [] if shown is None else [lower_bound(case, line, trace, shown)]
    segment = segment_of(case, line, line.band, {trace.path.name: bound}, lower)
    result = result_of(case, Levels(line, (segment,), ()), [note])
    result = result.model_copy(update={"facts": result.facts | facts, "emission": False})
    title = quantity[0].upper() + quantity[1:]
    return [result], [*spectrum_chart(case, title, [line], [(line, trace, line.band)], [result], line.band)]


def judge_time(
    case: Case,
    quantity: str,
    watch: Activity,
    between: tuple[tuple[str, float], tuple[str, float]],
    doubt_s: tuple[float, float],
    comparison: Comparison,
    limit: float,
    unit: str = "s",
    no_pass: str = "",
    **fields: Any,
) -> Result:
    """The time from the second moment to the first. It may be shorter or longer by the doubts, and no verdict may
    depend on that."""
    scale = 1e3 if unit == "ms" else 1.0
    (until, until_s), (since, since_s) = between
    least, most = (max(until_s - since_s + each, 0.0) * scale for each in (-doubt_s[0], doubt_s[1]))
    pause_ms = numbers.plain(round(watch.gauge.pause_s * 1e3, 1))
    causes = [f"the device pauses for up to {pause_ms} ms between bursts"] * (watch.gauge.pause_s > 0)
    causes += ["a step was taken by hand"] * any(b - a > 1 for a, b in watch.sweep.conditions.event_times_s)
    unsure = (
        f"it is known only to lie between {numbers.against(least, limit)} and {numbers.against(most, limit)} {unit}"
    )
    unsure += f", as {' and '.join(causes)}" if causes else ""
    facts = {"Resolution": f"{watch.sample_s * 1e3:.3g} ms", "Watched for": f"{watch.length_s:.4g} s"}
    return case.judge(
        quantity,
        [(until, until_s * scale, unit), (since, -since_s * scale, unit)],
        comparison,
        limit,
        unit,
        budget="time",
        bounds=(least, most),
        unsure=unsure,
        no_pass=no_pass,
        frequency_hz=watch.gauge.frequency_hz,
        facts=facts | {"Counts as on above": f"{watch.threshold_dbm:.1f} dBm/MHz"} | fields.pop("facts", {}),
        acquisitions=(watch.sweep.number,),
        **fields,
    )


def response_time(
    case: Case, quantity: str, trials: Sequence[Activity], limit: float, unit: str, **fields: Any
) -> Result:
    """The slowest of the trials."""
    responses = [(response, trial) for trial in trials if (response := trial.response())]
    if not responses:
        return case.without_value("inconclusive", f"{quantity}: {NOT_TRANSMITTING}", quantity=quantity, **fields)
    # Of trials that are alike, the one with the finest samples.
    slowest, trial = max(responses, key=lambda each: each[0].time_s - 1.01 * each[1].sample_s)
    came_s = trial.event_s("signal-on")[0]
    until = "End of the last emission" if slowest.stopped else "End of the watch, with the device still transmitting"
    between = (until, came_s + slowest.time_s), ("Less the time at which the victim came", came_s)
    no_pass = "" if slowest.stopped else "the watch ended first"
    fields["facts"] = {"Trials": f"The slowest of {len(responses)}"}
    doubt_s = slowest.doubt_s, slowest.pause_s
    return judge_time(case, quantity, trial, between, doubt_s, "<=", limit, unit, no_pass, **fields)


def judge_silence(
    case: Case, quantity: str, watch: Activity, since: tuple[str, str], limit_s: float, **fields: Any
) -> Result:
    """The time from an event to the end of the last emission. `since` is its action, and words for its time."""
    (earliest_s, latest_s), (starts_s, ends_s) = watch.event_s(since[0]), watch.spells_s
    going = watch.length_s - ends_s[-1] <= max(2 * (starts_s[1:] - ends_s[:-1]).max(initial=0), watch.sample_s)
    until = "End of the last emission" + ", with the device still transmitting as the watch ended" * bool(going)
    between = (until, max(float(ends_s[-1]), earliest_s)), (f"Less the time {since[1]}", earliest_s)
    return judge_time(
        case, quantity, watch, between, (latest_s - earliest_s + watch.sample_s, 0.0), "<=", limit_s, **fields
    )
