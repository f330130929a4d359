"""Trigger-before-transmit: silent without a trigger, and silent again soon after one."""

from collections.abc import Sequence

from bench.judge.activity import ABOVE_BACKGROUND_DB, gauge_of, lost_to_overload
from bench.judge.bounds import FLOOR_ADVICE
from bench.judge.case import Case, Judged
from bench.judge.victims import judge_silence
from bench.measure.readings import Measurement, Triggering
from bench.requirements.model import Evidence, Limits, Requirement, unless_relied_on
from bench.steps.steps import Steps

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
    if not answered:
        return [unprompted], [*figures]
    since = "trigger", "of the trigger"
    return [
        unprompted,
        judge_silence(case, "transmission after a trigger", triggered, since, rule.max_duration_s, source=rule.source),
    ], [*figures]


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
