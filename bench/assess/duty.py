"""Low duty cycle, and the caps on the duty cycle per second. Every window slides."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bench.assess.bursts import Record, Watch, watch_of
from bench.assess.case import Case, Judged
from bench.assess.figures import timeline
from bench.measure.readings import Bursts
from bench.rf.path import Floats
from reports.model import Figure, Result

HOUR_S = 3600.0
SILENT = "no burst was seen clear of the noise floor in normal operation"
# A device that has been quiet this long at the end, and five times as long as ever before, may have died.
FELL_SILENT_S = 30.0


def ldc(case: Case, reading: Bursts) -> Judged:
    rule, watch = case.rules.ldc, watch_of(case, reading)
    assert rule is not None
    if watch is None:
        return [case.without_value("inconclusive", SILENT)], []
    records = [record for record in watch.fine + watch.coarse if len(record.on_s)]
    common: dict[str, Any] = _common(case, reading, watch) | {"source": rule.source}
    longest_s = max(float(record.on_s[record.single].max(initial=0)) for record in records)
    results = [
        case.judge("longest Ton", [("Longest burst", _ms(longest_s), "ms")], "<=", rule.max_on_ms, "ms", **common),
        _mean_off(case, watch, records, rule.min_mean_off_ms, common),
        _per_second(case, watch, "Ton per second", rule.max_on_ms_per_s, True, "ms", common),
        _per_hour(case, watch, common),
    ]
    return results, _figures(case, watch, rule.max_on_ms_per_s)


def duty_cycle(case: Case, reading: Bursts) -> Judged:
    watch = watch_of(case, reading)
    if watch is None:
        return [case.without_value("inconclusive", SILENT)], []
    common = _common(case, reading, watch)
    results = [
        _per_second(
            case, watch, "duty cycle", cap.value, cap.strict, "%", common | {"source": cap.source, "band": cap.band}
        )
        for cap in case.rules.duty_cycle
    ]
    return results, _figures(case, watch, 10 * min(cap.value for cap in case.rules.duty_cycle))


def _ms(time_s: float) -> float:
    """To 10 microseconds, about what noise leaves of a burst's edges; a sum of many is no better known."""
    return round(time_s * 1e3, 2 if time_s > 1e-3 else 3)


def _common(case: Case, reading: Bursts, watch: Watch) -> dict[str, Any]:
    first = watch.fine[0].sweep
    facts = {"Resolution": f"{first.settings.dwell_s * 1e3:.3g} ms for {_length_s(watch.fine):.4g} s"}
    if watch.coarse:
        facts["Resolution"] += (
            f", then {watch.coarse[0].sweep.settings.dwell_s * 1e3:.3g} ms for {_length_s(watch.coarse):.0f} s"
        )
    facts["Disregard time"] = f"{case.basis.disregard_time_ms:g} ms"
    return {
        "budget": "time",
        "path": first.request.view.path,
        "no_pass": "; ".join(filter(None, [*reading.faults, _fell_silent(watch.coarse)])),
        "frequency_hz": round(first.settings.start_hz) or None,
        "facts": facts,
        "acquisitions": (*reading.fine, *reading.coarse),
    }


def _length_s(records: Sequence[Record]) -> float:
    return sum(record.length_s for record in records)


def _fell_silent(records: Sequence[Record]) -> str:
    if not records:
        return ""
    offsets = np.cumsum([0, *(record.length_s for record in records)])
    ends = np.concatenate([[0], *(offset + r.start_s + r.on_s for offset, r in zip(offsets, records, strict=False))])
    quiet_s = offsets[-1] - ends[-1]
    if quiet_s > max(FELL_SILENT_S, 5 * np.diff(ends).max(initial=0)):
        return f"the device fell silent for the last {quiet_s:.0f} s of the watch. Check its power and the cable"
    return ""


def _mean_off(case: Case, watch: Watch, records: Sequence[Record], limit_ms: float, common: dict[str, Any]) -> Result:
    """For each burst, the mean of the off-times that follow the bursts which start within a second of it."""
    means = []
    for record in records:
        off_s = np.diff(record.start_s) - record.on_s[:-1]
        after = np.searchsorted(record.start_s, record.start_s + 1.0)
        whole = np.flatnonzero(after < len(record.start_s))
        totals = np.r_[0, np.cumsum(off_s)]
        means.append((totals[after[whole]] - totals[whole]) / (after[whole] - whole))
    found = np.concatenate(means)
    if len(found):
        steps = [("Lowest mean of the off-times in a second", _ms(float(found.min())), "ms")]
    elif any(record.length_s > 1 for record in records):
        # No second is closed by a later burst, so the off-time that was seen is shared among the bursts.
        off_s = min((record.length_s - record.on_s.sum()) / len(record.on_s) for record in records)
        steps = [("Off-time seen for each burst", _ms(max(float(off_s), 0.0)), "ms")]
    else:
        return case.without_value("not-run", "mean Toff: no record is a second long", quantity="mean Toff")
    return case.judge("mean Toff", steps, ">=", limit_ms, "ms", **common)


def _busiest_seconds(record: Record, coarse: bool) -> Floats:
    """The on-time in the second from each burst's start. A coarse start is known to a sample, so one is left off."""
    window_s = 1.0 - coarse * record.sweep.settings.dwell_s
    if not len(record.on_s):
        return np.zeros(1)
    busy_s = record.on_before(record.start_s + window_s) - record.on_before(record.start_s)
    # A row of bursts that coarse samples cannot part is spread over its whole length.
    return busy_s if record.single.all() or record.on_s.max() < 0.01 else np.zeros(1)


def _per_second(
    case: Case, watch: Watch, quantity: str, limit: float, strict: bool, unit: str, common: dict[str, Any]
) -> Result:
    sums = [_busiest_seconds(record, False) for record in watch.fine] + [
        _busiest_seconds(r, True) for r in watch.coarse
    ]
    on_ms = _ms(max(float(each.max()) for each in sums))
    if all(record.length_s < 1 for record in watch.fine + watch.coarse):
        common = common | {"no_pass": "no record is a second long"}
    steps = [("On-time in the busiest second", on_ms / (10 if unit == "%" else 1), unit)]
    return case.judge(quantity, steps, "<" if strict else "<=", limit, unit, **common)


def _per_hour(case: Case, watch: Watch, common: dict[str, Any]) -> Result:
    """Whatever of the hour was not observed, between sweeps or after them, counts at the busiest record's rate."""
    rule, records = case.rules.ldc, watch.coarse or watch.fine
    assert rule is not None
    rate = max(float(r.on_s.sum()) / r.length_s for r in records if r.length_s >= records[0].length_s / 2)
    blind = [b.sweep.conditions.started_s - a.sweep.conditions.started_s - a.length_s for a, b in pairwise(records)]
    restarts = sum(record.sweep.conditions.entered for record in records[1:])
    # A restart breaks the hour, so the stretches are laid end to end.
    blind = [0.0 if b.sweep.conditions.entered else max(gap, 0.0) for gap, b in zip(blind, records[1:], strict=True)]
    times, seen, watched = [0.0], [0.0], [0.0]
    for record, gap_s in zip(records, [*blind, 0.0], strict=True):
        within = np.linspace(0, record.length_s, 101)[1:]
        on_s = record.on_before(within) if len(record.on_s) else np.zeros(100)
        on_s[-1] = record.on_s.sum()
        times += (times[-1] + np.r_[within, record.length_s + gap_s + 1e-9]).tolist()
        seen += (seen[-1] + np.r_[on_s, on_s[-1]]).tolist()
        watched += (watched[-1] + np.r_[within, record.length_s]).tolist()
    starts = np.array([t for t in times if t + HOUR_S <= times[-1]] or [0.0])
    on_s, observed_s = (np.interp(starts + HOUR_S, times, y) - np.interp(starts, times, y) for y in (seen, watched))
    worst = int(np.argmax(on_s + (HOUR_S - observed_s) * rate))
    share = float(observed_s[worst]) / HOUR_S
    extrapolated = share < 0.99 or restarts > 0
    notes = [f"The device was restarted {restarts} times during the watch, so this is no unbroken hour."] * (
        restarts > 0
    )
    facts = common["facts"] | {"Observed": f"{observed_s[worst]:.0f} s of the hour ({np.floor(1000 * share) / 10:g} %)"}
    common = common | {"facts": facts}
    if not watch.coarse and share < 0.99:
        common = common | {"no_pass": f"only {observed_s[worst]:.3g} s of the hour were observed"}
    total_s = round(float(on_s[worst] + (HOUR_S - observed_s[worst]) * rate), 2)
    return case.judge(
        "Ton per hour" + (", extrapolated" if extrapolated else ""),
        [
            ("On-time observed", on_s[worst], "s"),
            ("The rest of the hour, at the busiest record's rate", total_s - round(float(on_s[worst]), 4), "s"),
        ],
        "<" if rule.hour_strict else "<=",
        rule.max_on_s_per_h,
        "s",
        no_fail="" if watch.coarse else "that is extrapolated",
        notes=notes,
        **common,
    )


def _figures(case: Case, watch: Watch, limit_ms: float) -> list[Figure]:
    sweep = max(watch.fine, key=lambda record: record.on_s.sum()).sweep
    time_s = np.arange(len(sweep.raw)) * sweep.settings.dwell_s
    lines = [("Threshold", watch.threshold_dbm)]
    figures: list[Figure] = [timeline("Bursts", "dBm at the analyzer", time_s, sweep.raw.astype(float), lines)]
    busy = [record for record in watch.coarse if len(record.on_s)]
    sums = [np.broadcast_to(_busiest_seconds(record, True), record.on_s.shape) for record in busy]
    if sum(map(len, sums)) > 1:
        origin_s = watch.coarse[0].sweep.conditions.started_s
        time_s = np.concatenate([record.sweep.conditions.started_s - origin_s + record.start_s for record in busy])
        on_ms = 1e3 * np.concatenate(sums)
        figures.append(timeline("On-time in each second", "ms", time_s, on_ms, [("Limit", limit_ms)], label="On-time"))
    return figures
