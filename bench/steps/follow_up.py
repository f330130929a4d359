"""What a later round of a survey has to resolve of each place that an earlier one left open."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bench.judge.radiometer import Compared
from bench.judge.traces import Flags
from bench.measure.envelope import runs
from bench.measure.survey_plan import Need
from bench.measure.weighting import ROUNDS
from bench.regulation import Band
from bench.rf.decibels import linear

# An emission's level in milliwatts, whether it takes the finer directions, and what is to be resolved.
Emission = tuple[float, bool, Need]

# By round: the least share of the limit that an emission near it is resolved to, and how much longer noise is given.
RESOLVED = {2: 0.33, 3: 0.2, 4: 0.1}
LONGER = {2: 1.3, 3: 2.5, 4: 5.0}
# An emission that comes nearer to its limit than this is looked at from more directions.
NEAR = 0.8
# In RBWs: how far a look reaches beyond what is open, and how close two places must lie to share it.
BESIDE_RBWS, JOINED_RBWS = 2, 12
# In RBWs: an emission that is wider than the first is resolved by its usual level, and its top by itself.
WIDE_RBWS, TOP_RBWS = 40, 5
# However many places a device or noise leaves open, they are joined into no more than this.
MOST_PLACES = 80


def needs_of(number: int, trace: Compared, over: Flags, limit: Need) -> tuple[list[Emission], list[Need]]:
    """Of the emissions among the points that are over the limit, and of the noise.

    What stands out is looked at once. A look beside other circuitry hears that too, so it is one at an emission.
    """
    over = over & ~trace.vanished & (~trace.stands_out | (number == 2))
    emissions = []
    heard = trace.detected.copy()
    for band, _ in places(trace, trace.remains, limit.rbw_hz, JOINED_RBWS, 2 * BESIDE_RBWS):
        heard[trace.within(band)] = True
    # A faint band is detected only here and there at first.
    for band, part in list(places(trace, over & heard, limit.rbw_hz, JOINED_RBWS * (3 if number == 2 else 1))):
        emissions += _emission(number, trace, part, replace(limit, band=band))
        over[part] = False
    noise = replace(limit, level_mw=limit.level_mw / math.sqrt(LONGER[number]))
    return emissions, [replace(noise, band=band) for band, _ in places(trace, over, limit.rbw_hz, JOINED_RBWS)]


def _emission(number: int, trace: Compared, part: slice, limit: Need) -> list[Emission]:
    limit_mw, top = limit.level_mw, part.start + int(trace.level_dbm[part].argmax())
    own, seen_mw = trace.source(top)[0], float(linear(trace.level_dbm[top]))
    if trace.stands_out[top] or own.sweep.settings.rbw_hz > limit.rbw_hz:
        return [(seen_mw, False, replace(limit, level_mw=max(limit_mw / 2, seen_mw / 3)))]
    # What the bound would come to with no noise. A band shows in both of two points that were added.
    wide = limit.band.width_hz > WIDE_RBWS * limit.rbw_hz
    level_mw = (trace.gathered("measured_mw") * trace.gathered("spread") / trace.gathered("share"))[part] * own.crest
    most_mw = float(np.median(level_mw)) / (2 if own.added > 1 else 1) if wide else float(level_mw.max())
    room_mw = max(limit_mw - most_mw, RESOLVED[number] * limit_mw, (seen_mw - limit_mw) / 2)
    noise_mw = 0.0 if wide else 2 * float((own.scatter_mw * own.spread / own.share)[trace.source(top)[1]])
    near, top_hz, reach_hz = most_mw - noise_mw > NEAR * limit_mw, trace.frequency_hz[top], TOP_RBWS * limit.rbw_hz
    whole = seen_mw, near and number > 2, replace(limit, level_mw=room_mw)
    if not (wide and near):
        return [whole]
    # A wide emission takes long to bound, while its top alone can fail the device.
    alone = 2 * seen_mw, number > 2, Need(Band(top_hz - reach_hz, top_hz + reach_hz), limit.rbw_hz, room_mw)
    return [alone, *[whole] * (number == ROUNDS)]


def places(
    trace: Compared, flags: Flags, rbw_hz: float, joined_rbws: float, beside_rbws: float = BESIDE_RBWS
) -> Iterator[tuple[Band, slice]]:
    """The stretches with these flags and a little beside them, joined across the narrowest gaps until they are few."""
    starts, ends = runs(flags)
    edges_hz = np.r_[trace.low_hz, trace.frequency_hz]
    gaps_hz = edges_hz[starts[1:]] - edges_hz[ends[:-1]]
    least_hz = max(joined_rbws * rbw_hz, *np.sort(gaps_hz)[-MOST_PLACES - 1 : -MOST_PLACES], 0)
    apart = gaps_hz > least_hz
    for start, end in zip(
        starts[np.r_[True, apart][: len(starts)]], ends[np.r_[apart, True][: len(ends)]], strict=True
    ):
        reach_hz = beside_rbws * rbw_hz
        yield Band(edges_hz[start] - reach_hz, edges_hz[end] + reach_hz), slice(int(start), int(end))
