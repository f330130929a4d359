"""Trigger-before-transmit: silent without a trigger, and silent again soon after one."""

from bench.assess.activity import gauge_of
from bench.assess.case import Case, Judged
from bench.assess.lbt import off_level_dbm
from bench.assess.levels import FLOOR_ADVICE
from bench.measure.readings import Triggering


def trigger_before_transmit(case: Case, reading: Triggering) -> Judged:
    rule, gauge = case.rules.trigger, gauge_of(case, reading.monitor)
    assert rule is not None
    off_dbm = off_level_dbm(case, gauge)
    if gauge.full_dbm < gauge.lowest_dbm + 6:
        return [case.without_value("inconclusive", f"the device is too near the noise floor. {FLOOR_ADVICE}")], []
    waiting, triggered = (
        gauge.activity(case.acquisitions[n], off_dbm) for n in (reading.untriggered, reading.triggered)
    )
    earliest_s, latest_s = triggered.event_s("trigger")
    ends_s = triggered.spells_s[1]
    answered = triggered.first_after(earliest_s - 0.1) is not None
    no_pass = "" if answered else "it did not transmit after a trigger either"
    results = [
        case.judge(
            "emission without a trigger",
            [
                ("Highest reading while armed", waiting.sweep.raw.max(), "dBm"),
                ("To mean PSD, as found in test mode", gauge.offset_db, "dB"),
            ],
            "<=",
            round(waiting.threshold_dbm, 2),
            "dBm/MHz",
            no_pass=no_pass,
            notes=["The limit is the level under which this transmitter counts as off."],
            frequency_hz=gauge.frequency_hz,
            source=rule.source,
            facts={"Observed": f"{waiting.length_s:g} s"},
            acquisitions=(reading.untriggered,),
        )
    ]
    if answered:
        results.append(
            case.judge(
                "transmission after a trigger",
                [("End of the last emission", ends_s[-1], "s"), ("Less the time of the trigger", -earliest_s, "s")],
                "<=",
                rule.max_duration_s,
                "s",
                budget="time",
                no_fail="the trigger's time is not known closely enough"
                * bool(latest_s - earliest_s > 0.5 and ends_s[-1] - latest_s <= rule.max_duration_s),
                frequency_hz=gauge.frequency_hz,
                source=rule.source,
                facts={"Observed": f"{triggered.length_s:g} s"},
                acquisitions=(reading.triggered,),
            )
        )
    return results, [waiting.chart("Armed, with no trigger", "Off"), triggered.chart("After one trigger", "Off")]
