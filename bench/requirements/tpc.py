"""Transmit power control: its range, and the level that it reaches."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bench.judge.bounds import FLOOR_ADVICE, Bound
from bench.judge.case import Case, Judged
from bench.judge.emissions import facts_of, result_of
from bench.judge.figures import spectrum_chart
from bench.judge.levels import Levels, levels_of
from bench.judge.masks import LimitLine, Mask
from bench.judge.method import departures
from bench.judge.sweeps import mean_traces
from bench.judge.traces import Trace
from bench.measure.readings import Measurement
from bench.regulation import around
from bench.requirements.model import Evidence, Limits, Requirement, unless_relied_on
from bench.steps.steps import Steps

NAME = "tpc"


def mask(case: Case) -> Mask:
    """The mean PSD at full power from which the range that was measured reaches the lowest level."""
    rule, pair = case.rules.tpc, _settings(case)
    if rule is None or pair is None:
        return Mask(())
    (full, high), (lowest, low) = pair
    limit = round(rule.lowest_dbm_per_mhz + float(full.level_dbm[high] - lowest.level_dbm[low]), 4)
    return Mask((LimitLine("lowest mean PSD", case.rules.occupied, limit, rule.source),))


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    settings = [bench.sweep_channel(mode, "highest"), bench.sweep_channel(mode, "lowest")]
    return [*settings, bench.highest_means(mode, limits.of(NAME))]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    """The range is read in one view. The lowest level is the maximised mean PSD less that range."""
    rule, pair, band = case.rules.tpc, _settings(case), around(case.channel)
    if rule is None or pair is None or not (levels := levels_of(case, mask(case).lines[0])).segments:
        return [case.without_value("inconclusive", "the device was not seen at its highest power")], []
    (full, high), (lowest, low) = pair
    range_db = float(full.level_dbm[high] - lowest.level_dbm[low])
    # Noise shortens the range, so a fail must hold without it too.
    noise_db = float(lowest.level_dbm[low] - lowest.signal_dbm[low])
    unseen = "" if lowest.stands_out[low] else f"the device is not seen at its lowest power. {FLOOR_ADVICE}"
    noisy = f"noise may account for that. {FLOOR_ADVICE}"
    faults = [fault for trace in (full, lowest) for fault in departures(case, trace, levels.line).faults]
    no_pass = "; ".join(dict.fromkeys(filter(None, [unseen, *faults])))
    range_result = case.judge(
        "TPC range",
        [
            ("Mean PSD at the highest setting", full.level_dbm[high], "dBm/MHz"),
            ("Less that at the lowest", -lowest.level_dbm[low], "dB"),
        ],
        ">=",
        rule.min_range_db,
        "dB",
        bounds=(range_db, range_db + noise_db),
        unsure=noisy,
        path=full.path.name,
        no_pass=no_pass,
        no_fail=unseen,
        source=rule.source,
        facts=facts_of(full),
        acquisitions=(*full.hold.sweeps, *lowest.hold.sweeps),
    )

    def lowered(bound: Bound, more_db: float, reason: str) -> Bound:
        terms = (*bound.terms, ("Less the TPC range", -range_db, "dB"))
        return replace(bound, level_dbm=bound.level_dbm - range_db, terms=terms).plus(more_db, reason)

    segments = tuple(
        replace(
            each,
            bounds={},
            at_most=lowered(each.at_most, math.inf if no_pass else 0.0, no_pass),
            at_least=each.at_least and lowered(each.at_least, -math.inf if unseen else -noise_db, unseen or noisy),
        )
        for each in levels.segments
    )
    level_result = result_of(case, Levels(replace(levels.line, limit=rule.lowest_dbm_per_mhz), segments, ()))
    acquisitions = (*level_result.acquisitions, *lowest.hold.sweeps)
    unbanded = {"band_low_hz": None, "band_high_hz": None, "floor": None}
    level_result = level_result.model_copy(update={"emission": False, "acquisitions": acquisitions, **unbanded})
    line = LimitLine("lowest setting", band, round(float(full.level_dbm[high]) - rule.min_range_db, 2), "")
    (chart,), (upper,) = (
        spectrum_chart(case, "TPC range", [line], [(line, t, band)], [], band) for t in (lowest, full)
    )
    other = upper.curves[-2].model_copy(update={"label": "highest setting", "role": "other"})
    return [range_result, level_result], [chart.model_copy(update={"curves": (*chart.curves, other)})]


def _settings(case: Case) -> tuple[tuple[Trace, int], tuple[Trace, int]] | None:
    """The top of the channel at the highest and at the lowest setting, in the same view."""
    for lowest in mean_traces(case, "test-low"):
        for full in (each for each in mean_traces(case) if (each.view, each.span) == (lowest.view, lowest.span)):
            high, low = full.top(full.span), lowest.top(lowest.span)
            if high is not None and low is not None and full.stands_out[high]:
                return (full, high), (lowest, low)
    return None


REQUIREMENT = Requirement(NAME, 80, method, judge, unless_relied_on(NAME, "TPC"), mask, states=("test-low",))
