"""What a perfect measurement of the scene would give, for tests and benchmarks. No procedure may look."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from instruments.roles import Polarisation
from instruments.sim.world.device import SimDevice
from instruments.sim.world.search import maximise
from instruments.sim.world.units import MHZ, Array, decibels, linear

SLICES = 15
NODES = 240


@dataclass(frozen=True)
class Maximum:
    psd_dbm_per_mhz: float
    azimuth_deg: float
    elevation_deg: float
    polarisation: Polarisation
    frequency_hz: float


@dataclass(frozen=True)
class Truth:
    """The UWB emission at full power, without spurs. A mode of None is the first."""

    device: SimDevice

    def mean_psd_dbm_per_mhz(
        self,
        azimuth_deg: float,
        elevation_deg: float,
        polarisation: Polarisation,
        frequency_hz: float,
        mode: str | None = None,
    ) -> float:
        place = np.asarray(azimuth_deg), np.asarray(elevation_deg), np.asarray(frequency_hz)
        return float(decibels(self._psd_mw(mode, polarisation, *place)))

    def maximum(
        self,
        mode: str | None = None,
        elevation_deg: tuple[float, float] = (-90.0, 90.0),
        frequency_hz: float | None = None,
    ) -> Maximum:
        """The highest mean PSD over a range of elevations, either polarisation, and one frequency or all."""
        profile = self.device.profile(mode)
        spectrum, pattern = profile.spectrum, profile.pattern
        if frequency_hz is None:
            # Start from the strongest frequency of each slice of the band, which steps over the notches.
            fine_hz = spectrum.centre_hz + spectrum.bandwidth_hz * np.linspace(-0.6, 0.6, SLICES * 101)
            fine_hz = fine_hz.reshape(SLICES, -1)
            frequencies_hz = fine_hz[np.arange(SLICES), spectrum.psd_dbm_per_mhz(fine_hz).argmax(axis=1)]
            lobes_hz = [lobe.centre_mhz * MHZ for lobe in profile.conduct.pattern.lobe or () if lobe.centre_mhz]
            frequencies_hz = np.union1d(frequencies_hz, lobes_hz)
        else:
            frequencies_hz = np.array([frequency_hz])

        def highest(polarisation: Polarisation) -> Maximum:
            function = partial(self._psd_mw, mode, polarisation)
            top = maximise(function, frequencies_hz, pattern.step_deg, elevation_deg, pattern.hints)
            level = float(decibels(top.value))
            return Maximum(level, top.azimuth_deg, top.elevation_deg, polarisation, top.frequency_hz)

        return max(highest("vertical"), highest("horizontal"), key=lambda found: found.psd_dbm_per_mhz)

    def total_psd_dbm_per_mhz(self, frequency_hz: float | None = None, mode: str | None = None) -> float:
        """Both polarisations, averaged over the sphere, at a frequency or else at the emission's centre."""
        f = np.asarray(frequency_hz or self.device.profile(mode).spectrum.centre_hz)
        sines, weights = np.polynomial.legendre.leggauss(NODES)
        azimuth = np.linspace(0, 360, 2 * NODES, endpoint=False, dtype=np.float64)[:, None]
        elevation = np.degrees(np.arcsin(sines))
        both = self._psd_mw(mode, "vertical", azimuth, elevation, f)
        both = both + self._psd_mw(mode, "horizontal", azimuth, elevation, f)
        return float(decibels(np.broadcast_to(both, (2 * NODES, NODES)).mean(axis=0) @ weights / 2))

    def _psd_mw(
        self, mode: str | None, polarisation: Polarisation, azimuth: Array, elevation: Array, f: Array
    ) -> Array:
        profile = self.device.profile(mode)
        gain = profile.pattern.gain(azimuth, elevation, f, polarisation == "vertical")
        return gain * linear(profile.spectrum.psd_dbm_per_mhz(f)) * profile.transmits
