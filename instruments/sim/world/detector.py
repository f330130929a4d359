"""The analyzer's front end and detectors: its own noise, overload, and the reading for what arrived in each dwell."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from instruments.roles import SweepSettings
from instruments.sim.world.chamber import Arrival, part
from instruments.sim.world.filters import Tuning
from instruments.sim.world.units import Array, linear

FLOOR_DBM_PER_HZ = -152.0
PREAMP_FLOOR_DBM_PER_HZ = -165.0
# The floor is flat to 8 GHz and this much worse at 40 GHz.
FLOOR_RISE = ((8e9, 40e9), (0.0, 5.0))
OVERLOAD_DBM = 5.0
PREAMP_OVERLOAD_DBM = -20.0
ABOVE_REFERENCE_DB = 10.0
# An overloaded point loses all of its excess and 1 dB more.
COMPRESSION = 10 ** (1 / 10)
# The mean of the logarithm of noise is 2.51 dB under the logarithm of its mean.
LOG_AVERAGE = math.exp(-np.euler_gamma)
PEAK_SCATTER = 0.05
# On-time under this is rounding, not a burst.
GLIMPSE_S = 1e-10
QUANTILES = 2048


@lru_cache(maxsize=32)
def own_noise_mw_per_hz(tuning: Tuning, attenuation_db: float, preamp: bool) -> Array:
    floor_dbm = PREAMP_FLOOR_DBM_PER_HZ if preamp else FLOOR_DBM_PER_HZ
    return linear(floor_dbm + attenuation_db + np.interp(tuning.frequency_hz, *FLOOR_RISE))


class Detector:
    """Gathers what arrives in each point's dwell, over one sweep or the best of many alike."""

    def __init__(self, settings: SweepSettings, log_average: bool) -> None:
        self._settings = settings
        self._peak = settings.detector == "peak"
        self._log_average = log_average and not self._peak
        self._signal_mw = np.zeros(settings.points)
        # Only a logarithmic average needs to know how the power was spread over the dwell.
        self._keyed: list[tuple[slice, Array, Array]] = []
        self._excess: Array | None = None
        mixer_dbm = PREAMP_OVERLOAD_DBM if settings.preamp else OVERLOAD_DBM
        self._most_wide_mw = 10 ** ((mixer_dbm + settings.attenuation_db) / 10)
        self._most_narrow_mw = 10 ** ((settings.reference_dbm + ABOVE_REFERENCE_DB) / 10)

    @property
    def overloaded(self) -> bool:
        return self._excess is not None

    def add(self, points: slice, arrivals: list[tuple[Arrival, Array]]) -> None:
        """Add sources that are there together, each with its on-time in these points."""
        peaks_mw = np.zeros(1)
        for arrival, on_s in arrivals:
            passed, coupling = arrival.passed, arrival.coupling
            top_mw = np.maximum(part(passed.pulse, points), part(passed.highest, points) * arrival.boost) * coupling
            if self._peak:
                peaks_mw = peaks_mw + top_mw * (on_s > GLIMPSE_S)
            else:
                on_mw = part(passed.average, points) * coupling * arrival.boost
                if self._log_average and arrival.gate:
                    self._keyed.append((points, on_mw, on_s / self._settings.dwell_s))
                else:
                    self._signal_mw[points] += on_mw / self._settings.dwell_s * on_s
            drive = np.maximum(top_mw / self._most_narrow_mw, part(passed.wide, points) * coupling / self._most_wide_mw)
            if drive.max() > 1:
                self._overdrive(points, drive * (on_s > GLIMPSE_S))
        if self._peak:
            self._signal_mw[points] = np.maximum(self._signal_mw[points], peaks_mw)

    def read_mw(self, noise_mw: Array, sweeps: int, best_sweeps: int, rng: np.random.Generator) -> Array:
        """The maximum over the sweeps, of which `best_sweeps` caught the signal as it was added."""
        samples = max(self._settings.rbw_hz * self._settings.dwell_s, 1.0)
        signal_mw, points = self._signal_mw, self._settings.points
        if self._peak:
            # The highest of n exponential powers is their mean times the harmonic number of n.
            highest = math.log(samples * sweeps + 0.5) + np.euler_gamma
            reading_mw = signal_mw + noise_mw * highest * (1 + PEAK_SCATTER * _highest_normal(1, points, rng))
        else:
            if self._log_average:
                noise_mw = noise_mw * LOG_AVERAGE
                for where, on_mw, share in self._keyed:
                    rest_mw = signal_mw[where] + part(noise_mw, where)
                    signal_mw[where] += rest_mw * ((1 + on_mw / rest_mw) ** share - 1)
            reading_mw = _averaged(signal_mw, noise_mw, samples, _highest_normal(best_sweeps, points, rng))
            if best_sweeps < sweeps:
                alone_mw = _averaged(np.zeros(1), noise_mw, samples, _highest_normal(sweeps, points, rng))
                reading_mw = np.maximum(reading_mw, alone_mw)
        return reading_mw if self._excess is None else reading_mw / self._excess

    def _overdrive(self, points: slice, drive: Array) -> None:
        if drive.max() > 1:
            if self._excess is None:
                self._excess = np.ones_like(self._signal_mw)
            self._excess[points] = np.maximum(self._excess[points], np.where(drive > 1, drive * COMPRESSION, 1.0))


def _averaged(signal_mw: Array, noise_mw: Array, samples: float, normal: Array) -> Array:
    """A gamma variate (after Wilson and Hilferty) of mean S + N and variance (N^2 + 2SN) / samples.

    It is written over `normal`.
    """
    mean_mw = signal_mw + noise_mw
    noisy = noise_mw / mean_mw
    # In place from here on: on a long trace, fresh memory costs more than the arithmetic.
    noisy *= 2 - noisy
    sigma = np.sqrt(np.divide(noisy, 9 * samples, out=noisy), out=noisy)
    root = np.subtract(normal, sigma, out=normal)
    root *= sigma
    root += 1
    np.maximum(root, 0.1, out=root)
    root *= root * root
    root *= mean_mw
    return root


def _highest_normal(count: int, size: int, rng: np.random.Generator) -> Array:
    """Each value is the highest of `count` standard normal draws."""
    return _quantiles(count).take(rng.integers(QUANTILES, size=size, dtype=np.int32))


@lru_cache(maxsize=256)
def _quantiles(count: int) -> Array:
    inverse = NormalDist().inv_cdf
    return np.array([inverse(((index + 0.5) / QUANTILES) ** (1 / count)) for index in range(QUANTILES)])
