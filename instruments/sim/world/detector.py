"""The analyzer's front end and detectors: its own noise, overload, and the reading for what arrived in each dwell."""

import math
from functools import lru_cache

import numpy as np

from instruments.roles import SweepSettings
from instruments.sim.world import noise
from instruments.sim.world.chamber import Arrival
from instruments.sim.world.filters import Tuning
from instruments.sim.world.spans import Catch
from instruments.sim.world.units import Array, linear, part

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


@lru_cache(maxsize=32)
def own_noise_mw_per_hz(tuning: Tuning, attenuation_db: float, preamp: bool) -> Array:
    floor_dbm = PREAMP_FLOOR_DBM_PER_HZ if preamp else FLOOR_DBM_PER_HZ
    return linear(floor_dbm + attenuation_db + np.interp(tuning.frequency_hz, *FLOOR_RISE))


class Detector:
    """Gathers what arrives in each point's dwell, over one sweep or the best of many alike."""

    def __init__(self, settings: SweepSettings, log_average: bool, peak_law: noise.Law, points: int) -> None:
        self._settings = settings
        self._peak = settings.detector == "peak"
        self._log_average = log_average and not self._peak
        self._law: noise.Law = peak_law if self._peak else "average"
        self._samples = max(settings.rbw_hz * settings.dwell_s, 1.0)
        self._signal_mw = np.zeros(points)
        # Only a logarithmic average needs to know how the power was spread over the dwell.
        self._keyed: list[tuple[slice, Array, Array]] = []
        self._excess: Array | None = None
        mixer_dbm = PREAMP_OVERLOAD_DBM if settings.preamp else OVERLOAD_DBM
        self._most_wide_mw = 10 ** ((mixer_dbm + settings.attenuation_db) / 10)
        self._most_narrow_mw = 10 ** ((settings.reference_dbm + ABOVE_REFERENCE_DB) / 10)

    @property
    def overloaded(self) -> bool:
        return self._excess is not None

    def add(self, points: slice, arrivals: list[tuple[Arrival, Catch]]) -> None:
        """Add sources that are there together, each with what these points caught of it."""
        peaks_mw = np.zeros(1)
        for arrival, catch in arrivals:
            passed, coupling, on_s = arrival.passed, arrival.coupling, catch.on_s
            top_mw = np.maximum(part(passed.pulse, points), part(passed.highest, points) * arrival.boost) * coupling
            if self._peak:
                peaks_mw = peaks_mw + top_mw * catch.strongest
            else:
                on_mw = part(passed.average, points) * coupling * arrival.boost
                if self._log_average and arrival.gate:
                    self._keyed.append((points, on_mw, on_s / self._settings.dwell_s))
                else:
                    self._signal_mw[points] += on_mw / self._settings.dwell_s * on_s
            drive = np.maximum(top_mw / self._most_narrow_mw, part(passed.wide, points) * coupling / self._most_wide_mw)
            if drive.max() > 1:
                self._overdrive(points, np.asarray(drive * catch.strongest))
        if self._peak:
            self._signal_mw[points] = np.maximum(self._signal_mw[points], peaks_mw)

    def read_mw(self, noise_mw: Array, sweeps: int, best_sweeps: int, rng: np.random.Generator) -> Array:
        """The maximum over the sweeps, of which `best_sweeps` caught the signal as it was added."""
        signal_mw, points = self._signal_mw, self._signal_mw.size
        if self._log_average:
            noise_mw = noise_mw * LOG_AVERAGE
            for where, on_mw, share in self._keyed:
                rest_mw = signal_mw[where] + part(noise_mw, where)
                signal_mw[where] += rest_mw * ((1 + on_mw / rest_mw) ** share - 1)
        caught = sweeps if self._peak else best_sweeps
        reading_mw = noise.read_mw(self._law, signal_mw, noise_mw, self._samples, caught, points, rng)
        if caught < sweeps:
            alone_mw = noise.read_mw(self._law, np.zeros(1), noise_mw, self._samples, sweeps, points, rng)
            reading_mw = np.maximum(reading_mw, alone_mw)
        return reading_mw if self._excess is None else reading_mw / self._excess

    def background(self, noise_mw: float) -> noise.Background:
        """For a detector of one point, to which only steady sources were added."""
        kept = 1.0 if self._excess is None else 1 / float(self._excess[0])
        noise_mw *= LOG_AVERAGE if self._log_average else 1.0
        return noise.Background(self._law, float(self._signal_mw[0]) * kept, noise_mw * kept, self._samples)

    def _overdrive(self, points: slice, drive: Array) -> None:
        if drive.max() > 1:
            if self._excess is None:
                self._excess = np.ones_like(self._signal_mw)
            self._excess[points] = np.maximum(self._excess[points], np.where(drive > 1, drive * COMPRESSION, 1.0))
