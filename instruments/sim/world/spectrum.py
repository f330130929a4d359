"""The spectrum of the UWB emission."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from instruments.sim.spec import Notch
from instruments.sim.world.units import MHZ, NOTHING_DB, Array


def shape_db(frequency_hz: ArrayLike, centre_hz: float, bandwidth_hz: float) -> Array:
    """A rounded top with steep skirts: 0 dB at the centre and -10 dB at the edges of the bandwidth."""
    squared = (2 * (np.asarray(frequency_hz) - centre_hz) / bandwidth_hz) ** 2
    return np.asarray(np.maximum(-4 * squared - 6 * (squared * squared) ** 2, NOTHING_DB))


@dataclass(frozen=True)
class BackOff:
    """A range in which the device holds its mean PSD down to a level."""

    low_hz: float
    high_hz: float
    psd_dbm_per_mhz: float


@dataclass(frozen=True)
class Spectrum:
    """E.i.r.p. where the pattern is at 0 dB."""

    centre_hz: float
    bandwidth_hz: float
    mean_psd_dbm_per_mhz: float
    peak_dbm: float
    impulse: bool = True
    notches: tuple[Notch, ...] = ()
    ceilings: tuple[BackOff, ...] = ()

    def psd_dbm_per_mhz(self, frequency_hz: ArrayLike) -> Array:
        f = np.asarray(frequency_hz)
        plain = self.mean_psd_dbm_per_mhz + shape_db(f, self.centre_hz, self.bandwidth_hz)
        level = plain
        for notch in self.notches:
            inside = (f >= notch.low_mhz * MHZ) & (f <= notch.high_mhz * MHZ)
            level = np.where(inside, np.minimum(level, plain - notch.depth_db), level)
        for ceiling in self.ceilings:
            inside = (f >= ceiling.low_hz) & (f <= ceiling.high_hz)
            level = np.where(inside, np.minimum(level, ceiling.psd_dbm_per_mhz), level)
        return level
