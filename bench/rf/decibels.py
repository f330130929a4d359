"""Adding and subtracting powers that are given in decibels."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Stands for no power at all.
NOTHING_DB = -300.0


def linear(level_db: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(np.exp(np.asarray(level_db, dtype=float) * (np.log(10) / 10)))


def decibels(power: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(10 * np.log10(np.maximum(np.asarray(power, dtype=float), 10 ** (NOTHING_DB / 10))))


def without(level_db: ArrayLike, noise_db: ArrayLike) -> NDArray[np.float64]:
    """The level less the noise in it. A noise of NaN is none."""
    return decibels(linear(level_db) - np.nan_to_num(linear(noise_db)))
