"""An amplifier or a mixer that compresses: what it takes from the pulses, and what it spreads beside them.

The power gain is 1 / (1 + drive), where the drive is the momentary power over that of saturation. Two such stages in
a row are one whose drive is the sum of theirs.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from instruments.sim.world import frames
from instruments.sim.world.filters import PEAK_BANDWIDTH_HZ, Passed
from instruments.sim.world.spectrum import Spectrum
from instruments.sim.world.units import MHZ, Array, decibels, linear

ONE_DB = 10 ** (1 / 10)
PREAMP_GAIN_DB = 25.0
# The area of a Gaussian filter's voltage response, in RBWs.
IMPULSE_RBWS = math.sqrt(math.pi / (2 * math.log(2)))
# The pulse is worked out on this many frequencies, to this many times its reach on each side, at each whole decibel.
CELLS, REACHES = 2048, 4
WEAKEST_DB, STRONGEST_DB = -50, 40


def amplifier_drive_per_mw(output_p1db_dbm: float) -> float:
    """Per milliwatt that the amplifier would give if it were linear."""
    return float((ONE_DB - 1) / linear(output_p1db_dbm + 1))


def mixer_drive_per_mw(p1db_dbm: float, attenuation_db: float, preamp: bool) -> float:
    """Per milliwatt at the analyzer's input."""
    return float((ONE_DB - 1) / linear(p1db_dbm + attenuation_db - PREAMP_GAIN_DB * preamp))


class Distortion:
    """One pulse of a spectrum behind the stage: a smaller copy of itself, and a rest that is the regrowth."""

    def __init__(self, spectrum: Spectrum) -> None:
        self._spectrum = spectrum
        self._cell_hz = 2 * REACHES * spectrum.reach_hz / CELLS
        amplitude = spectrum.amplitude((np.arange(CELLS, dtype=np.float64) - CELLS // 2) * self._cell_hz)
        self.peak_mw = self._peak_mw(amplitude)
        pulse = np.fft.ifft(np.fft.ifftshift(amplitude))
        power = np.abs(pulse) ** 2
        self._drives_db = np.arange(WEAKEST_DB, STRONGEST_DB + 1.0)
        voltage_gain = 1 / np.sqrt(1 + linear(self._drives_db)[:, None] * power / power.max())
        kept = voltage_gain @ power / power.sum()
        self._kept_db = decibels(kept**2)
        rest = np.fft.fftshift(np.fft.fft((voltage_gain - kept[:, None]) * pulse), axes=1)
        self._regrowth_db = decibels(np.abs(rest) ** 2)

    def kept(self, drive: Array) -> Array:
        return linear(np.interp(decibels(drive), self._drives_db, self._kept_db))

    def regrowth(self, drive: Array, frequency_hz: Array) -> Array:
        """Relative to the top of the spectrum. Under the table it falls with the square of the drive."""
        above_db = decibels(drive) - WEAKEST_DB
        cell = (frequency_hz - self._spectrum.centre_hz) / self._cell_hz + CELLS // 2
        (row, up), (column, right) = _between(above_db, self._drives_db.size), _between(cell, CELLS)
        table = self._regrowth_db
        lower, upper = (table[r, column] * (1 - right) + table[r, column + 1] * right for r in (row, row + 1))
        return linear(lower + up * (upper - lower) + 2 * np.minimum(above_db, 0.0)) * (np.abs(cell - column) <= 1)

    def top(self, rbw_hz: float) -> Passed:
        """What the top of the spectrum would read if it were flat, which is the unit of the regrowth."""
        spectrum = self._spectrum
        mean_mw, peak_mw = linear([spectrum.mean_psd_dbm_per_mhz]) * rbw_hz / MHZ, linear([spectrum.peak_dbm])
        if spectrum.modulation:
            return Passed(mean_mw, mean_mw, np.array([frames.top_peak_mw(spectrum, rbw_hz)]), peak_mw)
        return Passed(mean_mw, mean_mw, peak_mw * (rbw_hz / PEAK_BANDWIDTH_HZ) ** (1 + spectrum.impulse), peak_mw)

    def _peak_mw(self, amplitude: Array) -> float:
        """The peak with no filter at all, which is what drives the stage."""
        spectrum, area_hz = self._spectrum, float(amplitude.sum()) * self._cell_hz
        if spectrum.modulation:
            return frames.pulse_peak_mw(spectrum, area_hz)
        if spectrum.impulse:
            wider = (area_hz / (IMPULSE_RBWS * PEAK_BANDWIDTH_HZ)) ** 2
        else:
            wider = float(amplitude @ amplitude) * self._cell_hz / PEAK_BANDWIDTH_HZ
        return float(linear(spectrum.peak_dbm)) * max(wider, 1.0)


distortion_of = lru_cache(maxsize=16)(Distortion)


def _between(place: Array, size: int) -> tuple[NDArray[np.int64], Array]:
    """The entry of a table under a place, and how far the place is on to the next."""
    place = np.clip(place, 0, size - 1)
    below = np.minimum(place.astype(np.int64), size - 2)
    return below, place - below
