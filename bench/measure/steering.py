"""Which frequencies may steer the search for a channel's strongest direction.

A tone in the channel, ambient or the device's own, can be the highest point from every direction. It would then hide
where the wide emission is strongest, so each is searched for by itself.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.measure.grid import Columns
from bench.rf.decibels import decibels
from bench.rf.path import Floats

# What is narrower than so many columns, and stands this far over its neighbours, is a line.
LINE_COLUMNS = 5
LINE_DB = 0.3
# A column that changes less than this with direction, while another changes by more than that, has another source.
STEADY_DB, CHANGING_DB = 3.0, 10.0
# Lines and steady parts further under the wide emission are left to the survey of the spectrum. A line may read
# 8 dB low in a scan.
BELOW_DB = 9.0
MAX_OTHERS = 3


def parts_of(power: Floats, inside: Columns) -> list[Columns]:
    """The wide emission first, then the others, the strongest first. `power` is laid out as in a grid."""
    highest = power.max(axis=(1, 2))
    held_dbm = decibels(highest.max(axis=0))
    side, column = highest.argmax(axis=0), np.arange(len(held_dbm))
    swing_db = held_dbm - decibels(power.min(axis=(1, 2))[side, column])
    lines = _lines(held_dbm)
    steady = (swing_db < STEADY_DB) & (swing_db[~lines].max() > CHANGING_DB)
    wide = inside & ~lines & ~steady
    only_noise = max(np.ptp(held_dbm[~lines]), swing_db[~lines].max()) < STEADY_DB
    if only_noise or not wide.any():
        return [inside]
    top_dbm = held_dbm[wide].max()
    found = np.flatnonzero(inside & ~wide & (held_dbm > top_dbm - np.where(lines, BELOW_DB, LINE_DB)))
    groups = np.split(found, np.flatnonzero(np.diff(found) > 1) + 1) if len(found) else []
    groups.sort(key=lambda group: -held_dbm[group].max())
    return [wide, *(np.isin(column, group) for group in groups[:MAX_OTHERS])]


def _lines(level_dbm: Floats) -> Columns:
    """Where the level is over the highest plateau of that width which fits under it."""
    if len(level_dbm) < 3 * LINE_COLUMNS:
        return np.zeros(len(level_dbm), dtype=bool)
    plateaus = sliding_window_view(level_dbm, LINE_COLUMNS).min(axis=1)
    under = sliding_window_view(np.pad(plateaus, LINE_COLUMNS - 1, mode="edge"), LINE_COLUMNS).max(axis=1)
    return np.asarray(level_dbm > under + LINE_DB)
