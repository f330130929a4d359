"""The noise floor of a trace that comes with no sweep of the device off. Its own quiet parts stand in."""

from itertools import pairwise

import numpy as np

from bench.rf.path import Floats

# More than the ripple of a corrected noise floor.
RIPPLE_DB = 6.0
SCATTER_SIGMAS = 4.0
# In bandwidths of the channel: how far to each side the floor is sought, how much trace makes a side, and the
# length of a stretch.
REACH, SIDE, STRETCH = 2.0, 0.6, 0.05


def estimated_floor(frequency_hz: Floats, level_db: Floats, bandwidth_hz: float) -> tuple[Floats, float]:
    """The floor at each point, and how far over it a point must be to show an emission.

    An emission stands over the quietest stretch on both its sides, which a floor that slopes or steps does not.
    """
    span_hz = frequency_hz[-1] - frequency_hz[0]
    count = max(min(round(span_hz / min(STRETCH * bandwidth_hz, span_hz / 20 or 1)), len(level_db) // 5, 4000), 1)
    ends = np.linspace(0, len(level_db), (len(level_db) if len(level_db) < 10 else count) + 1).astype(int)
    medians = np.array([np.median(level_db[low:high]) for low, high in pairwise(ends)])
    middles_hz = (frequency_hz[ends[:-1]] + frequency_hz[ends[1:] - 1]) / 2
    floors = np.empty(len(medians))
    for index, middle_hz in enumerate(middles_hz):
        low, high = middles_hz.searchsorted([middle_hz - REACH * bandwidth_hz, middle_hz + REACH * bandwidth_hz])
        low, high = max(min(low, index - 1), 0), max(high, index + 2)
        sides = [medians[low : index + 1].min()] * bool(middle_hz - frequency_hz[0] >= SIDE * bandwidth_hz)
        sides += [medians[index:high].min()] * bool(frequency_hz[-1] - middle_hz >= SIDE * bandwidth_hz)
        floors[index] = max(sides, default=medians[low:high].min())
    # A step may lie anywhere in a stretch.
    floors = np.lib.stride_tricks.sliding_window_view(np.pad(floors, 1, mode="edge"), 3).max(axis=1)
    # From point to point, which neither a slope nor a few tones disturb.
    scatter_db = (
        float(np.median(np.abs(np.diff(level_db[:: len(level_db) // 50_000 + 1], 2)))) / 1.65
        if len(level_db) > 20
        else 0.0
    )
    return np.repeat(floors, np.diff(ends)), max(RIPPLE_DB, SCATTER_SIGMAS * scatter_db)
