"""Trigger-before-transmit: silent without a trigger, and silent again soon after one."""

from bench.judge.activity import ABOVE_BACKGROUND_DB, Activity, gauge_of, lost_to_overload
from bench.judge.case import Case, Judged
from bench.judge.levels import FLOOR_ADVICE
from bench.judge.victims import judge_time
from bench.measure.readings import Triggering
from bench.regulation import Trigger
from reports.model import Result


def trigger_before_transmit(case: Case, reading: Triggering) -> Judged:
    rule, gauge = case.rules.trigger, gauge_of(case, reading.monitor)
    assert rule is not None
    if (off_dbm := gauge.off_dbm(case)) is None:
        return [case.without_value("inconclusive", f"the device is too near the noise floor. {FLOOR_ADVICE}")], []
    waiting, triggered = (
        gauge.activity(case.acquisitions[number], off_dbm) for number in (reading.untriggered, reading.triggered)
    )
    answered = triggered.first_after(triggered.event_s("trigger")[0]) is not None
    lost = lost_to_overload(case, reading.monitor.background, reading.triggered, "armed")
    unprompted = case.judge(
        "emission without a trigger",
        [
            ("Highest reading while armed", waiting.sweep.raw.max(), "dBm"),
            ("To mean PSD, as found in test mode", gauge.offset_db, "dB"),
        ],
        "<=",
        round(waiting.threshold_dbm, 1),
        "dBm/MHz",
        no_pass=lost or "it did not transmit after a trigger either" * (not answered),
        notes=["The limit is the level under which this transmitter counts as off."],
        frequency_hz=gauge.frequency_hz,
        floor=round(gauge.lowest_dbm - ABOVE_BACKGROUND_DB, 2),
        source=rule.source,
        facts={"Watched for": f"{waiting.length_s:g} s"},
        acquisitions=(reading.untriggered,),
    )
    figures = (
        waiting.chart("Armed, with no trigger", "Off"),
        triggered.chart("After one trigger", "Off", ("trigger", rule.max_duration_s)),
    )
    return [unprompted, *([_duration(case, rule, triggered)] if answered else [])], [*figures]


def _duration(case: Case, rule: Trigger, watch: Activity) -> Result:
    (earliest_s, latest_s), (starts_s, ends_s) = watch.event_s("trigger"), watch.spells_s
    going = watch.length_s - ends_s[-1] <= max(2 * (starts_s[1:] - ends_s[:-1]).max(initial=0), watch.sample_s)
    until = "End of the last emission" + ", with the device still transmitting as the watch ended" * bool(going)
    between = (until, float(ends_s[-1])), ("Less the time of the trigger", earliest_s)
    doubt_s = latest_s - earliest_s + watch.sample_s, 0.0
    quantity = "transmission after a trigger"
    return judge_time(case, quantity, watch, between, doubt_s, "<=", rule.max_duration_s, source=rule.source)
