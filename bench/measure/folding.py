"""Sweeps of sparse bursts. Each sample is a standard average, and so many make a point that one of them holds a burst.

That meets every burst, where a max hold of quick sweeps leaves it to chance.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats

Levels = NDArray[np.float32]

# A short burst is told from what is steady by the samples this far to each side.
BESIDE = 3
AVERAGE_S = 1e-3


def highest_burst_dbm(raw: Levels, fold: int, paired: bool) -> Levels:
    """The strongest average of each point. A paired burst gets back the part that fell into the next sample."""
    if not paired:
        return np.asarray(_blocks(raw, fold).max(axis=1))
    steady_mw, burst_mw = parted_mw(raw, fold, paired)
    return np.asarray(np.maximum(decibels(steady_mw + burst_mw), _blocks(raw, fold).max(axis=1)), dtype=np.float32)


def parted_mw(raw: Levels, fold: int, paired: bool) -> tuple[Floats, Floats]:
    """For each point: the level between the bursts, and the most that two neighbouring samples hold beyond it."""
    power = linear(raw.astype(float))
    if paired:
        steady = _steady_mw(power)
    else:
        steady = np.resize(np.repeat(np.median(_blocks(power, fold), axis=1), fold), len(power))
    pairs = _blocks(power + np.r_[power[1:], steady[-1]] - 2 * steady, fold)
    top = pairs.argmax(axis=1)[:, None]
    at_top = (np.take_along_axis(each, top, axis=1)[:, 0] for each in (_blocks(steady, fold), pairs))
    return next(at_top), np.maximum(next(at_top), 0.0)


def whole_bursts_dbm(raw: Floats) -> Floats:
    """Each sample, with the part of a short burst that fell into the next."""
    power = linear(raw)
    return decibels(np.maximum(power + np.r_[power[1:], power[-1]] - _steady_mw(power), power))


def _steady_mw(power: Floats) -> Floats:
    near = sliding_window_view(np.pad(power, (BESIDE, BESIDE + 1), mode="reflect"), 2 * BESIDE + 2)
    beside = np.sort(near[:, [0, 1, -2, -1]], axis=1)
    return np.asarray((beside[:, 1] + beside[:, 2]) / 2)


def _blocks(values: NDArray[np.floating], fold: int) -> Floats:
    return np.asarray(values[: len(values) // fold * fold].reshape(-1, fold), dtype=float)
