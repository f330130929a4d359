"""Trigger-before-transmit: silent without a trigger, and silent again soon after one."""

from collections.abc import Sequence

from bench.judge.activity import ABOVE_BACKGROUND_DB, Activity, gauge_of, lost_to_overload
from bench.judge.bounds import FLOOR_ADVICE
from bench.judge.case import Case, Judged
from bench.judge.victims import judge_time
from bench.measure.readings import Measurement, Triggering
from bench.regulation import Trigger
from bench.requirements.model import Evidence, Limits, Requirement, unless_relied_on
from bench.steps.steps import Steps
from reports.model import Result

NAME = "trigger-before-transmit"


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    armed = bench.arm(mode)
    armed.watch_without_trigger()
    armed.trigger_and_watch()
    return [armed]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    watches = {bool(case.acquisitions[p.watch].request.events): p for p in parts if isinstance(p, Triggering)}
    if (rule := case.rules.trigger) is None or len(watches) < 2:
        return [case.without_value("not-run", "the device must be watched both without a trigger and after one")], []
    monitor = watches[True].monitor
    gauge = gauge_of(case, monitor)
    if (off_dbm := gauge.off_dbm(case)) is None:
        return [case.without_value("inconclusive", f"the device is too near the noise floor. {FLOOR_ADVICE}")], []
    waiting, triggered = (gauge.activity(case.acquisitions[watches[each].watch], off_dbm) for each in (False, True))
    answered = triggered.first_after(triggered.event_s("trigger")[0]) is not None
    lost = lost_to_overload(case, monitor.background, triggered.sweep.number, "armed")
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
        acquisitions=(waiting.sweep.number,),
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


REQUIREMENT = Requirement(
    NAME,
    90,
    method,
    judge,
    unless_relied_on(NAME, NAME),
    states=("armed",),
    expected_s=lambda basis, mode: basis.parameters.number("trigger.observation") + 30,
    extreme="any",
)
