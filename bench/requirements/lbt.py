"""Listen before talk."""

from collections.abc import Iterator, Sequence
from typing import Any

from bench.judge.activity import Activity, gauge_of
from bench.judge.basis import Basis
from bench.judge.case import Case, Judged
from bench.judge.victims import (
    DEAD,
    NOT_TRANSMITTING,
    deciding,
    in_each_band,
    judge_time,
    left_out,
    level,
    response_time,
    threshold,
    with_pause,
)
from bench.measure.readings import LbtTrials, Measurement
from bench.regulation import LbtService
from bench.requirements.model import Evidence, Limits, Requirement, unless_relied_on
from bench.steps.steps import Steps
from bench.steps.victims import victim_signals
from instruments.roles import Signal
from reports.model import Figure, Result

# LBT raises no mean limit by more than this.
MOST_EARNED_DB = 20.0


def method(bench: Steps, mode: str, limits: Limits) -> Iterator[Evidence]:
    for each in limits.lbt:
        service = bench.set_up_service(mode, each)
        service.watch_start()
        service.find_threshold()
        service.time_switch_off()
        service.time_silence()
        service.check_generator()
        yield service


def signals(basis: Basis, mode: str) -> list[Signal]:
    return [
        each for rule in basis.rules(mode).lbt for each in victim_signals(basis, mode, rule.band, rule.threshold_dbm)
    ]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    rules = case.rules.lbt
    bands = [rule.band for rule in rules]
    return in_each_band(case, parts, LbtTrials, bands, lambda index, trials: _service(case, rules[index], trials))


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
    if rule.response_ms is None or rule.silence_s is None or not timed or trials.power_cycle is None:
        missing = {"the timing of the device against the radar": rule.radar}
        return results + left_out(case, results, missing, **fields), [shown.chart(title, "Off")]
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
    results, figures = level(case, "mean PSD at full power", trials.monitor.spectrum, limit_dbm, rule.source, note)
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


REQUIREMENT = Requirement(
    "lbt",
    130,
    method,
    judge,
    unless_relied_on("lbt", "LBT"),
    states=("adaptive", "normal"),
    signals=signals,
    expected_s=lambda basis, mode: 160.0 * len(basis.rules(mode).lbt),
)
