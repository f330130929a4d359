"""What DAA, LBT and the trigger have in common: a threshold found on a ladder of levels, and times between events."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bench.judge.activity import Activity, Gauge
from bench.judge.case import Case, Judged
from bench.judge.decision import meets
from bench.judge.figures import spectrum_chart
from bench.judge.levels import LimitLine, judge_point
from bench.judge.traces import trace_of
from bench.measure.readings import MaxHold, Rung, Spectrum
from reports import numbers
from reports.model import Comparison, Result

NOT_TRANSMITTING = "the device was not transmitting before the victim came"
DEAD = "the device no longer transmitted after the trials, with no victim either"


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
    played, stimulus = trial.sweep.conditions.generator, case.basis.stimulus
    assert played is not None and stimulus is not None
    steps = [("Generator level", played.level_dbm, "dBm")]
    steps += [(label, round(value, 4), "dB") for label, value in stimulus.terms(played.frequency_hz)]
    margin_db = case.number("victim.test-margin")
    outcomes = (f"{level:g} dBm: {'gave way' if gave_way(each) else 'went on'}" for level, each in valid)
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


def level(case: Case, quantity: str, look: MaxHold, limit_dbm: float, source: str, note: str) -> Judged:
    """The highest mean PSD of one look."""
    trace = trace_of(look, case)
    span = trace.span
    ceiling = LimitLine(quantity, span, limit_dbm, source)
    if (index := trace.top(span)) is None:
        return [case.without_value("inconclusive", f"{quantity}: nothing could be read", span)], []
    reading = Spectrum(looks=(look,), notes=(note,), excused=(span,) * bool(trace.excused.any()))
    result = judge_point(case, ceiling, trace, index, reading)
    if look.holes:
        result = result.model_copy(update={"facts": result.facts | {"Left out": str(look.holes[0])}})
    return [result], [*spectrum_chart(case, quantity[0].upper() + quantity[1:], [ceiling], [trace], [result], span)]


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
    met = [meets(bound, limit, comparison) for bound in (least, most)]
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
        no_pass=no_pass or unsure * (not all(met)),
        no_fail=unsure * any(met),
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
