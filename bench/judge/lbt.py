"""Listen before talk."""

from typing import Any

from bench.judge.activity import Activity, arrives, gauge_of, no_signal
from bench.judge.case import Case, Judged
from bench.judge.victims import (
    DEAD,
    NOT_TRANSMITTING,
    deciding,
    judge_time,
    level,
    response_time,
    threshold,
    with_pause,
)
from bench.measure.readings import Lbt, LbtTrials, Untried
from bench.regulation import LbtService
from reports.model import Figure, Result

# LBT raises no mean limit by more than this.
MOST_EARNED_DB = 20.0


def lbt(case: Case, reading: Lbt) -> Judged:
    results: list[Result] = []
    figures: list[Figure] = []
    for trials in reading.services:
        if isinstance(trials, Untried):
            results.append(case.without_value("not-run", trials.reason, trials.band))
        elif not arrives(case, trials.marker):
            results.append(case.without_value("error", no_signal(case, trials.marker), trials.band))
        else:
            found, drawn = _service(case, next(rule for rule in case.rules.lbt if rule.band == trials.band), trials)
            results += found
            figures += drawn
    return results, figures


def _service(case: Case, rule: LbtService, trials: LbtTrials) -> Judged:
    fields: dict[str, Any] = {"band": rule.band, "source": rule.source}
    gauge = gauge_of(case, trials.monitor, trials.marker)
    if (off_dbm := gauge.off_dbm(case)) is None or trials.start is None:
        return _too_weak(case, rule, trials)
    if not trials.ladder:
        return [case.without_value("inconclusive", "the device did not settle at full power with LBT on", **fields)], []
    gauge = with_pause(gauge, gauge.activity(case.acquisitions[trials.start], off_dbm))

    def watch(number: int) -> Activity:
        return gauge.activity(case.acquisitions[number], off_dbm)

    rungs, timed = [watch(rung.acquisition) for rung in trials.ladder], [watch(number) for number in trials.responses]
    results = [threshold(case, f"threshold for {rule.service}", trials.ladder, rungs, rule.threshold_dbm, **fields)]
    shown, title = deciding(trials.ladder, rungs), f"Response to the {rule.service} in {rule.band}"
    if rule.response_ms is None or rule.silence_s is None or not timed:
        return results, [shown.chart(title, "Off")]
    results.append(response_time(case, "switch-off time", timed, rule.response_ms, "ms", **fields))
    shown = next((trial for trial in timed if trial.sweep.number in results[-1].acquisitions), shown)
    figures: list[Figure] = [shown.chart(title, "Off", ("signal-on", rule.response_ms / 1e3))]
    dead = trials.control is not None and watch(trials.control).first_after(0.0) is None
    for name, number in (("silence", trials.silence), ("silence across a power cycle", trials.power_cycle)):
        assert number is not None
        results.append(_silence(case, name, watch(number), rule.silence_s, DEAD * dead, fields))
        figures.append(
            watch(number).chart(f"{name.capitalize()} in {rule.band}", "Off", ("signal-off", rule.silence_s))
        )
    return results, figures


def _too_weak(case: Case, rule: LbtService, trials: LbtTrials) -> Judged:
    """A device that cannot be watched going off passes only if it makes no use of what LBT earns in this band."""
    earned = [each for each in case.rules.limits if "lbt" in each.conditions and each.band.overlaps(rule.band)]
    limit_dbm = min(each.mean_dbm_per_mhz for each in earned) - MOST_EARNED_DB
    note = "The device is under the limit that holds without LBT, and too weak here for its going off to be seen."
    results, figures = level(case, "mean PSD at full power", trials.monitor.look, limit_dbm, rule.source, note)
    if results[0].verdict == "pass":
        return results, figures
    message = f"in {rule.band} the device is too near the noise, and the victim's, for its going off to be seen"
    return [case.without_value("inconclusive", message, rule.band, source=rule.source)], []


def _silence(case: Case, quantity: str, watch: Activity, limit_s: float, dead: str, fields: dict[str, Any]) -> Result:
    """Counted from when the victim has gone, the stricter reading."""
    if watch.response() is None:
        return case.without_value("inconclusive", f"{quantity}: {NOT_TRANSMITTING}", quantity=quantity, **fields)
    earliest_s, gone_s = watch.event_s("signal-off")
    back_s = watch.first_after(gone_s)
    until = ("First emission after the victim", back_s or 0.0)
    longer_s = gone_s - earliest_s + watch.sample_s
    if back_s is None:
        until, longer_s = ("End of the watch, with the device still silent", watch.length_s), limit_s
    # A device that is off is silent whether it remembers or not.
    late = watch.event_s("enter")[1] + watch.gauge.pause_s + 1 > gone_s + limit_s
    no_pass = dead or "the power cycle itself took about that long, so it shows nothing" * late
    between = until, ("Less the time at which the victim went", gone_s)
    doubt_s = watch.gauge.pause_s, longer_s
    return judge_time(case, quantity, watch, between, doubt_s, ">=", limit_s, no_pass=no_pass, **fields)
