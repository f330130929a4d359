"""The spectrum of the UWB emission."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from instruments.sim.hrp.waveform import Waveform
from instruments.sim.spec import Notch
from instruments.sim.world.units import MHZ, NOTHING_DB, Array, linear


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
class Modulation:
    """The frame that a spectrum carries, with its pulse's pair of side lobes and its carrier leak."""

    waveform: Waveform
    side_lobe_db: float
    side_lobe_offset_hz: float
    side_lobe_width_hz: float
    # The carrier's power, relative to that of the pulses in 1 MHz.
    leak: float


@dataclass(frozen=True)
class Spectrum:
    """E.i.r.p. where the pattern is at 0 dB. With a modulation it is the envelope, without the ripple."""

    centre_hz: float
    bandwidth_hz: float
    mean_psd_dbm_per_mhz: float
    peak_dbm: float
    impulse: bool = True
    notches: tuple[Notch, ...] = ()
    ceilings: tuple[BackOff, ...] = ()
    modulation: Modulation | None = None

    @property
    def reach_hz(self) -> float:
        """There is nothing further than this from the centre."""
        lobes = self.modulation
        return max(self.bandwidth_hz, lobes.side_lobe_offset_hz + lobes.side_lobe_width_hz if lobes else 0.0)

    @property
    def plain(self) -> "Spectrum":
        """The same shape without notches, round 0 Hz and at 0 dB."""
        return Spectrum(0.0, self.bandwidth_hz, 0.0, 0.0, self.impulse, modulation=self.modulation)

    def amplitude(self, offset_hz: Array) -> Array:
        """The voltage spectrum of one pulse, which is 1 at the top."""
        return linear((self.psd_dbm_per_mhz(self.centre_hz + offset_hz) - self.mean_psd_dbm_per_mhz) / 2)

    def psd_dbm_per_mhz(self, frequency_hz: ArrayLike) -> Array:
        f = np.asarray(frequency_hz)
        plain = self.mean_psd_dbm_per_mhz + shape_db(f, self.centre_hz, self.bandwidth_hz)
        if lobes := self.modulation:
            lobe_db = shape_db(np.abs(f - self.centre_hz), lobes.side_lobe_offset_hz, lobes.side_lobe_width_hz)
            plain = np.maximum(plain, self.mean_psd_dbm_per_mhz + lobes.side_lobe_db + lobe_db)
        level = plain
        for notch in self.notches:
            inside = (f >= notch.low_mhz * MHZ) & (f <= notch.high_mhz * MHZ)
            level = np.where(inside, np.minimum(level, plain - notch.depth_db), level)
        for ceiling in self.ceilings:
            inside = (f >= ceiling.low_hz) & (f <= ceiling.high_hz)
            level = np.where(inside, np.minimum(level, ceiling.psd_dbm_per_mhz), level)
        return level
