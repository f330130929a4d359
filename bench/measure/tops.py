"""The lobes that one line of a scan goes through. In decibels each is a parabola, 3 dB down at half its width."""

import math
from dataclasses import dataclass

import numpy as np

from bench.measure.envelope import runs
from bench.rf.path import Floats

# A curve that is wider than this is a flat.
WIDEST_DEG = 150.0
# A smaller bend from one point to the next may be noise.
BEND_DB = 0.02


@dataclass(frozen=True)
class Top:
    # The nearest point of the line that shows it, and how far it is from there.
    place: int
    offset_deg: float
    level_dbm: float
    # In degrees of arc.
    width_deg: float = math.inf
    # Another lobe's flank covers the top itself.
    hidden: bool = False


def tops_of_stops(levels: Floats, cyclic: bool) -> list[Top]:
    """Stops are too far apart to show a lobe's shape."""
    before, after = _beside(levels, 1, cyclic)
    highest = (levels >= np.maximum(before, after)) & (2 * levels - before - after > 5 * BEND_DB)
    highest[levels.argmax()] = True
    return [Top(int(place), 0.0, float(levels[place])) for place in np.flatnonzero(highest)]


def tops_of_cut(levels: Floats, cyclic: bool, step_deg: float, arc: float, narrowest_deg: float) -> list[Top]:
    """`arc` is the degrees of arc in a degree of the cut. A hidden lobe shows as a shoulder: a bulge with no top."""
    reach = max(round(0.3 * narrowest_deg / (arc * step_deg)), 1)
    before, after = _beside(levels, reach, cyclic)
    bend = np.maximum(2 * levels - before - after, 1e-9)
    offsets_deg = reach * step_deg * (after - before) / (2 * bend)
    widths_deg = reach * step_deg * arc * np.sqrt(24 / bend)
    gains_db = (after - before) ** 2 / (8 * bend)

    def top(place: int, hidden: bool = False) -> Top:
        if widths_deg[place] > WIDEST_DEG or not (hidden or abs(offsets_deg[place]) <= reach * step_deg):
            return Top(place, 0.0, float(levels[place]))
        level_dbm = float(levels[place] + gains_db[place])
        return Top(place, float(offsets_deg[place]), level_dbm, float(widths_deg[place]), hidden)

    highest = (levels >= np.max([before, after, *_beside(levels, 1, cyclic)], axis=0)) & (bend > BEND_DB)
    highest[levels.argmax()] = True
    tops = [top(int(place)) for place in np.flatnonzero(highest)]
    shift = int(bend.argmin()) if cyclic else 0
    for start, end in zip(*runs(np.roll(bend > BEND_DB, -shift)), strict=True):
        bulge = (np.arange(start, end) + shift) % len(levels)
        shares = np.abs(offsets_deg[bulge]) * arc / widths_deg[bulge]
        place = int(bulge[shares.argmin()])
        if not highest[bulge].any() and shares.min() < 0.5 and widths_deg[place] < 2.5 * narrowest_deg:
            tops.append(top(place, hidden=True))
    return tops


def _beside(levels: Floats, reach: int, cyclic: bool) -> tuple[Floats, Floats]:
    padded = np.pad(levels, reach, mode="wrap" if cyclic else "reflect")
    return padded[: -2 * reach], padded[2 * reach :]
