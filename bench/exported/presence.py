"""Whether a trace shows the channel. No sweep with the device off comes with it, so its own quiet parts stand in."""

import numpy as np

from bench.config.device import around
from bench.regulation import Band
from bench.rf.path import Floats
from bench.rf.traces import Trace
from instruments.roles import Channel

# More than the ripple of a corrected noise floor, or the step where an analyzer changes its band.
BROAD_DB = 6.0
NARROW_DB = 10.0
_STRETCHES = 20


def touches(trace: Trace, channel: Channel) -> bool:
    return len(trace.x[within(trace.x, around(channel, 0.4))]) > 0 or trace.x[0] < channel.centre_hz < trace.x[-1]


def shows_emission(frequency_hz: Floats, level_db: Floats, channel: Channel) -> bool:
    """The channel must stand above the floor on both its sides, so that a floor which merely slopes does not count."""
    inside = level_db[within(frequency_hz, around(channel))]
    if not len(inside):
        return False
    near, beyond, far = (within(frequency_hz, around(channel, widths)) for widths in (0.5, 0.75, 1.5))
    sides = [level_db[far.start : near.start]] * (far.start < beyond.start)
    sides += [level_db[near.stop : far.stop]] * (beyond.stop < far.stop)
    # A coarse trace may have no point near the channel but those that adjoin it.
    sides = sides or [level_db[max(far.start - 1, 0) : far.stop + 1]]
    floor_db = max(quietest_db(side) for side in sides)
    scatter = max(map(scatter_db, sides))
    broad = _medians(inside).max() >= floor_db + max(BROAD_DB, 2 * scatter)
    return bool(broad or inside.max() >= floor_db + max(NARROW_DB, 4 * scatter))


def quietest_db(level_db: Floats) -> float:
    """The level of the lowest stretch."""
    return float(_medians(level_db).min())


def scatter_db(level_db: Floats) -> float:
    """The standard deviation from point to point, which neither a slope nor a few tones disturb."""
    return float(np.median(np.abs(np.diff(level_db, 2)))) / 1.65 if len(level_db) > 20 else 0.0


def within(frequency_hz: Floats, band: Band) -> slice:
    low, high = np.searchsorted(frequency_hz, [band.low_hz, band.high_hz], side="right")
    return slice(int(low), int(high))


def _medians(level_db: Floats) -> Floats:
    count = len(level_db) if len(level_db) < 10 else min(_STRETCHES, len(level_db) // 5)
    return np.array([np.median(stretch) for stretch in np.array_split(level_db, count)])
