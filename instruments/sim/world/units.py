"""Constants and conversions. The simulator keeps its own, so that an error in the bench's cannot cancel itself."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
T = TypeVar("T")

LIGHT_M_PER_S = 299_792_458.0
MHZ = 1e6
# Stands for no power at all, where a logarithm must still be taken.
NOTHING_DB = -300.0


def linear(level_db: ArrayLike) -> Array:
    power: Array = np.exp(np.multiply(level_db, math.log(10) / 10))
    return power


def decibels(power: ArrayLike) -> Array:
    return np.asarray(10 * np.log10(np.maximum(power, 10 ** (NOTHING_DB / 10))))


def part(values: Array, points: slice) -> Array:
    """Some points' values. A single value stands for all points."""
    return values if values.size == 1 else values[points]


def stated(value: T | None, otherwise: T) -> T:
    """A scene's value, or the compliant one where the scene leaves it out."""
    return otherwise if value is None else value
