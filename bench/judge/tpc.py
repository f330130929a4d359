"""Transmit power control: its range, and the level that it reaches."""

from bench.config.device import around
from bench.judge.case import Case, Judged, settings_facts
from bench.judge.emissions import mean_traces
from bench.judge.figures import spectrum_chart
from bench.judge.levels import FLOOR_ADVICE, LimitLine, point_steps
from bench.judge.traces import highest, trace_of
from bench.measure.readings import PowerControl


def tpc(case: Case, reading: PowerControl) -> Judged:
    """The range is read in one view. The lowest level is the maximised mean PSD less that range."""
    rule, band = case.rules.tpc, around(case.channel)
    assert rule is not None
    full, lowest = trace_of(reading.highest, case), trace_of(reading.lowest, case)
    high, low = full.top(band), lowest.top(band)
    maximum = highest(mean_traces(case, reading.spectrum), band)
    if high is None or low is None or maximum is None or not full.stands_out[high]:
        return [case.without_value("inconclusive", "the device was not seen at its highest power")], []
    strongest, top = maximum
    range_db = float(full.level_dbm[high] - lowest.level_dbm[low])
    # Noise shortens the range, so a fail must hold without it too.
    noise_db = float(lowest.level_dbm[low] - lowest.signal_dbm[low])
    unseen = "" if lowest.stands_out[low] else f"the device is not seen at its lowest power. {FLOOR_ADVICE}"
    noisy = f"noise may account for that. {FLOOR_ADVICE}"
    no_pass = "; ".join(filter(None, [unseen, *reading.highest.faults, *reading.lowest.faults]))
    doubts = [doubt.text for doubt in reading.spectrum.doubts if doubt.band.overlaps(band) and doubt.path is None]
    results = [
        case.judge(
            "TPC range",
            [
                ("Mean PSD at the highest setting", full.level_dbm[high], "dBm/MHz"),
                ("Less that at the lowest", -lowest.level_dbm[low], "dB"),
            ],
            ">=",
            rule.min_range_db,
            "dB",
            path=full.path,
            no_pass=no_pass,
            no_fail=unseen or (noisy if range_db + noise_db >= rule.min_range_db else ""),
            source=rule.source,
            facts=settings_facts(full.sweep.settings),
            acquisitions=(*reading.highest.sweeps, *reading.lowest.sweeps),
        ),
        case.judge(
            "lowest mean PSD",
            [*point_steps(case, strongest, top), ("Less the TPC range", -range_db, "dB")],
            "<=",
            rule.lowest_dbm_per_mhz,
            "dBm/MHz",
            budget="mean",
            path=strongest.path,
            no_pass=no_pass or "; ".join(doubts),
            no_fail=unseen
            or (noisy if strongest.level_dbm[top] - range_db - noise_db <= rule.lowest_dbm_per_mhz else ""),
            frequency_hz=int(strongest.frequency_hz[top]),
            source=rule.source,
            acquisitions=(*strongest.look.sweeps, *reading.lowest.sweeps),
        ),
    ]
    line = [LimitLine("lowest setting", band, round(float(full.level_dbm[high]) - rule.min_range_db, 2), "")]
    (chart,), (upper,) = (spectrum_chart(case, "TPC range", line, [trace], [], band) for trace in (lowest, full))
    other = upper.curves[-2].model_copy(update={"label": "highest setting", "role": "other"})
    return results, [chart.model_copy(update={"curves": (*chart.curves, other)})]
