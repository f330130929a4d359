"""Units of frequency, time and level, and the conversion of levels to dBm."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

# The power of 1 V across 50 ohm.
_VOLT_DBM = 10 * math.log10(1000 / 50)
# A density comes out as the power in 1 MHz.
_OFFSET_DB = {
    "dBm": 0.0,
    "dBm/MHz": 0.0,
    "dBm/Hz": 60.0,
    "dBW": 30.0,
    "dBV": _VOLT_DBM,
    "dBmV": _VOLT_DBM - 60,
    "dBuV": _VOLT_DBM - 120,
}
# Decibels per decade, and the level of one unit.
_LINEAR = {"W": (10, 30.0), "mW": (10, 0.0), "V": (20, _VOLT_DBM), "mV": (20, _VOLT_DBM - 60)}
_ZERO_DBM = -300.0

LEVEL_UNITS = (*_OFFSET_DB, "dBuV/m", *_LINEAR)


def to_dbm(values: ArrayLike, unit: str) -> NDArray[np.float64]:
    """Levels at a 50 ohm port. The sign of a voltage is dropped, and zero becomes -300 dBm."""
    levels = np.asarray(values, dtype=float)
    if unit in _OFFSET_DB:
        return np.asarray(levels + _OFFSET_DB[unit])
    if unit not in _LINEAR:
        raise ValueError(f"{unit} is not a level at a port")
    per_decade, one_dbm = _LINEAR[unit]
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(per_decade * np.log10(np.abs(levels)) + one_dbm, _ZERO_DBM))


def eirp_dbm(field_dbuv_per_m: ArrayLike, distance_m: float) -> NDArray[np.float64]:
    """The e.i.r.p. behind a field strength in free space: P = (E d)^2 / 30."""
    if not 0 < distance_m < math.inf:
        raise ValueError(f"the distance must be above 0 m, not {distance_m:g}")
    offset_db = 20 * math.log10(distance_m) - 90 - 10 * math.log10(30)
    return np.asarray(np.add(field_dbuv_per_m, offset_db), dtype=float)
