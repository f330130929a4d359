"""Listen before talk."""

from typing import Any

from bench.assess.activity import Activity, Gauge, arrives, gauge_of, no_signal
from bench.assess.case import Case, Judged
from bench.assess.victims import NOT_TRANSMITTING, response_time, threshold
from bench.measure.readings import Lbt
from reports.model import Figure, Result


def off_level_dbm(case: Case, gauge: Gauge) -> float:
    return gauge.full_dbm - case.number("timing.off-level")


def lbt(case: Case, reading: Lbt) -> Judged:
    results: list[Result] = []
    figures: list[Figure] = []
    for trials in reading.services:
        rule = next(rule for rule in case.rules.lbt if rule.band == trials.band)
        fields: dict[str, Any] = {"band": rule.band, "source": rule.source}
        if not arrives(case, trials.marker):
            results.append(case.without_value("error", no_signal(case, trials.marker), rule.band))
            continue
        if not trials.ladder:
            message = f"the device cannot be told from the noise and the victim in {rule.band}"
            results.append(case.without_value("inconclusive", message, **fields))
            continue
        gauge = gauge_of(case, trials.monitor, trials.marker)
        off_dbm = off_level_dbm(case, gauge)
        quantity = f"threshold for {rule.service}"
        results.append(threshold(case, quantity, trials.ladder, gauge, off_dbm, rule.threshold_dbm, **fields))
        timed = [
            gauge.activity(case.acquisitions[number], off_dbm)
            for number in trials.responses or [trials.ladder[-1].acquisition]
        ]
        figures.append(timed[0].chart(f"Response to {rule.service}", "Off"))
        if rule.response_ms is not None:
            results += response_time(case, "switch-off time", timed, rule.response_ms, "ms", **fields)
        for name, number in (("silence", trials.silence), ("silence across a power cycle", trials.power_cycle)):
            if rule.silence_s is not None and number is not None:
                watch = gauge.activity(case.acquisitions[number], off_dbm)
                results.append(_silence(case, name, watch, rule.silence_s, fields))
                figures.append(watch.chart(name.capitalize(), "Off"))
    return results, figures


def _silence(case: Case, quantity: str, watch: Activity, limit_s: float, fields: dict[str, Any]) -> Result:
    """Counted from when the victim has gone, the stricter reading."""
    if not watch.response().valid:
        return case.without_value("inconclusive", f"{quantity}: {NOT_TRANSMITTING}", quantity=quantity, **fields)
    earliest_s, gone_s = watch.event_s("signal-off")
    back_s = watch.first_after(gone_s)
    label = "End of the watch, with the device still silent" if back_s is None else "First emission after the victim"
    until_s = watch.length_s if back_s is None else back_s
    unsure = back_s is None or until_s - earliest_s >= limit_s
    return case.judge(
        quantity,
        [(label, until_s, "s"), ("Less the time at which the victim went", -gone_s, "s")],
        ">=",
        limit_s,
        "s",
        budget="time",
        no_fail="the victim's end is not known closely enough" * unsure,
        frequency_hz=watch.gauge.frequency_hz,
        facts={"Resolution": f"{watch.sweep.settings.dwell_s * 1e3:.3g} ms"},
        acquisitions=(watch.sweep.number,),
        **fields,
    )
