"""A prescan with the peak detector bounds the quasi-peak. A final measurement shows how far under it that lies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.judge.traces import LINE_RBWS, Trace, highest
from bench.measure.acquisition import View
from bench.measure.envelope import CISPR_HZ, runs
from bench.regulation import Band

# A final speaks for the emission that it was taken on, but no further from its own frequency than this.
REACH_HZ = 10e6
# It is the very point's within this.
SAME_HZ = 1.1 * CISPR_HZ
ONLY_A_PEAK = (
    "that is a peak reading, which the quasi-peak may lie under. It takes an analyzer with a quasi-peak detector"
)


@dataclass(frozen=True)
class _Weight:
    view: View
    frequency_hz: float
    emission: Band
    # The quasi-peak, less the prescan's reading.
    weight_db: float


def weighted(prescans: Sequence[Trace], finals: Sequence[Trace]) -> list[Trace]:
    """The weighting is the emission's own, so it holds from every view."""
    weights = [weight for final in finals if (weight := _weight_of(final, prescans))]
    numbers = tuple(final.sweep.number for final in finals)
    return [_weighted(trace, weights, numbers) for trace in prescans]


def emission_at(trace: Trace, frequency_hz: float) -> Band:
    """The stretch that stands out around a frequency, as far as one final speaks for it."""
    ends_hz = [
        (trace.frequency_hz[start], trace.frequency_hz[end - 1])
        for start, end in zip(*runs(trace.stands_out), strict=True)
    ]
    own = (ends for ends in ends_hz if ends[0] - SAME_HZ <= frequency_hz <= ends[1] + SAME_HZ)
    (low_hz, high_hz), skirt_hz = next(own, (frequency_hz, frequency_hz)), LINE_RBWS * CISPR_HZ
    return Band(
        round(max(low_hz - skirt_hz, frequency_hz - REACH_HZ)), round(min(high_hz + skirt_hz, frequency_hz + REACH_HZ))
    )


def _weight_of(final: Trace, prescans: Sequence[Trace]) -> _Weight | None:
    at_hz = float(final.frequency_hz[0])
    near = Band.about(at_hz, SAME_HZ)
    own = [trace for trace in prescans if trace.view == final.view and trace.span.overlaps(near)]
    if (top := highest(own, near)) is None:
        return None
    widest = max(own, key=lambda trace: emission_at(trace, at_hz).width_hz)
    return _Weight(final.view, at_hz, emission_at(widest, at_hz), float(final.raw_dbm[0] - top[0].raw_dbm[top[1]]))


def _weighted(trace: Trace, weights: Sequence[_Weight], finals: tuple[int, ...]) -> Trace:
    """A point takes the highest weight of the finals on it, or else that of the nearest."""
    count = len(trace.frequency_hz)
    weight_db, nearest_hz, weighed = np.zeros(count), np.full(count, np.inf), np.zeros(count, dtype=bool)
    for each in sorted(weights, key=lambda each: each.weight_db):
        off_hz = np.maximum(np.abs(trace.frequency_hz - each.frequency_hz), SAME_HZ)
        nearer = each.emission.contains(trace.frequency_hz) & trace.stands_out & (off_hz <= nearest_hz)
        weight_db[nearer], nearest_hz[nearer] = each.weight_db, off_hz[nearer]
        weighed |= nearer & (off_hz == SAME_HZ) & (each.view == trace.view)
    if np.isinf(nearest_hz).all():
        return trace
    return replace(
        trace,
        hold=replace(trace.hold, finals=finals),
        level_dbm=trace.level_dbm + weight_db,
        # So that what stood out still does.
        floor_dbm=trace.floor_dbm + np.minimum(weight_db, 0.0),
        both_dbm=None if trace.both_dbm is None else trace.both_dbm + weight_db,
        weighed=weighed,
    )
