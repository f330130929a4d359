"""What a perfect measurement of the scene would give, for tests and benchmarks. No procedure may look."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from instruments.clock import Clock
from instruments.roles import Polarisation
from instruments.sim.world import filters, frames
from instruments.sim.world.airtime import HOUR_S, Airtime, airtime
from instruments.sim.world.device import SimDevice
from instruments.sim.world.filters import PEAK_BANDWIDTH_HZ, Tuning
from instruments.sim.world.search import Summit, maximise
from instruments.sim.world.units import MHZ, Array, decibels

SLICES = 15
NODES = 240
FINE_STEP_HZ = 20e3
SPHERE = (-90.0, 90.0)
BOTH: tuple[Polarisation, ...] = ("vertical", "horizontal")


@dataclass(frozen=True)
class Maximum:
    psd_dbm_per_mhz: float
    azimuth_deg: float
    elevation_deg: float
    # Of a sum, the stronger one there.
    polarisation: Polarisation
    frequency_hz: float


@dataclass(frozen=True)
class Truth:
    """The UWB emission in test mode at full power, without spurs, drift or the room. A mode of None is the first."""

    device: SimDevice
    clock: Clock

    def mean_psd_dbm_per_mhz(
        self,
        azimuth_deg: float,
        elevation_deg: float,
        polarisation: Polarisation,
        frequency_hz: float,
        mode: str | None = None,
    ) -> float:
        place = np.asarray(azimuth_deg), np.asarray(elevation_deg), np.asarray(frequency_hz)
        return float(decibels(self._psd_mw(mode, (polarisation,), *place)))

    def maximum(
        self,
        mode: str | None = None,
        elevation_deg: tuple[float, float] = SPHERE,
        frequency_hz: float | None = None,
        summed: bool = False,
        band_hz: tuple[float, float] | None = None,
    ) -> Maximum:
        """The highest mean PSD over a range of elevations, and one frequency, a band or all.

        It is that of the larger polarisation, or of both if they are `summed`.
        """
        groups = [BOTH] if summed else [(polarisation,) for polarisation in BOTH]
        top, group = max(
            ((self._summit(mode, group, elevation_deg, frequency_hz, band_hz), group) for group in groups),
            key=lambda found: found[0].value,
        )
        direction = top.azimuth_deg, top.elevation_deg
        stronger = max(group, key=lambda each: self.mean_psd_dbm_per_mhz(*direction, each, top.frequency_hz, mode))
        return Maximum(float(decibels(top.value)), *direction, stronger, top.frequency_hz)

    def peak_dbm(
        self,
        frequency_hz: float | None = None,
        rbw_hz: float = PEAK_BANDWIDTH_HZ,
        mode: str | None = None,
        elevation_deg: tuple[float, float] = SPHERE,
        summed: bool = False,
    ) -> float:
        """The peak in a Gaussian filter in the strongest direction, at a frequency or else at that of the maximum."""
        profile = self.device.profile(mode)
        spectrum, pattern = profile.spectrum, profile.pattern
        f = frequency_hz or self.maximum(mode, elevation_deg, summed=summed).frequency_hz
        tuning = Tuning(f, f, 1, rbw_hz)
        passed = frames.emission(spectrum, tuning, True) if spectrum.modulation else filters.emission(spectrum, tuning)
        peak_mw = max(float(passed.pulse[0]), float(passed.highest[0]) * profile.schedule.test_boost)
        gain = max(
            maximise(
                partial(self._gain, mode, group), np.array([f]), pattern.step_deg, elevation_deg, pattern.hints
            ).value
            for group in ([BOTH] if summed else [(polarisation,) for polarisation in BOTH])
        )
        return float(decibels(peak_mw * gain))

    def edges_hz(self, mode: str | None = None, drop_db: float = 10.0) -> tuple[float, float]:
        """The outermost frequencies at which the mean PSD is within this of the maximum, in its direction."""
        top, f = self.maximum(mode), self._fine_hz(mode, None)
        psd_mw = self._psd_mw(mode, (top.polarisation,), np.asarray(top.azimuth_deg), np.asarray(top.elevation_deg), f)
        within_hz = f[decibels(psd_mw) >= top.psd_dbm_per_mhz - drop_db]
        return float(within_hz[0]), float(within_hz[-1])

    def total_psd_dbm_per_mhz(self, frequency_hz: float | None = None, mode: str | None = None) -> float:
        """Both polarisations, averaged over the sphere, at a frequency or else at the emission's centre."""
        f = np.asarray(frequency_hz or self.device.profile(mode).spectrum.centre_hz)
        sines, weights = np.polynomial.legendre.leggauss(NODES)
        azimuth = np.linspace(0, 360, 2 * NODES, endpoint=False, dtype=np.float64)[:, None]
        both = self._psd_mw(mode, BOTH, azimuth, np.degrees(np.arcsin(sines)), f)
        return float(decibels(np.broadcast_to(both, (2 * NODES, NODES)).mean(axis=0) @ weights / 2))

    def airtime(self, mode: str | None = None, duration_s: float = HOUR_S) -> Airtime:
        """Of normal operation from its start, with its spells."""
        profile = self.device.profile(mode)
        schedule = profile.schedule
        times_s = sorted({0.0, duration_s} | {time_s for time_s in schedule.changes(0.0) if time_s < duration_s})
        pieces = [(from_s, to_s, schedule.in_operation(from_s, 0.0, 0.0)) for from_s, to_s in pairwise(times_s)]
        return airtime(pieces if profile.transmits else [], duration_s)

    def airtime_between(self, start_s: float, end_s: float) -> Airtime:
        """Of what the device really sent between two times of the clock, in whatever states it was."""
        history = self.device.history
        times_s = pairwise([start_s, *history.changes(start_s, end_s), end_s])
        pieces = [(from_s, to_s, history.at(from_s).gate) for from_s, to_s in times_s if history.at(from_s).spectrum]
        return airtime(pieces, end_s - start_s)

    def drift_db(self) -> float:
        """How far the device is now from the levels that the other methods give."""
        return float(self.device.warmth.level_db(self.clock.now())) if self.device.warmth else 0.0

    def _summit(
        self,
        mode: str | None,
        group: tuple[Polarisation, ...],
        elevation_deg: tuple[float, float],
        frequency_hz: float | None,
        band_hz: tuple[float, float] | None,
    ) -> Summit:
        profile = self.device.profile(mode)
        spectrum, pattern, function = profile.spectrum, profile.pattern, partial(self._psd_mw, mode, group)

        def search(*frequencies_hz: float) -> Summit:
            return maximise(function, np.array(frequencies_hz), pattern.step_deg, elevation_deg, pattern.hints)

        if frequency_hz is not None:
            return search(frequency_hz)
        # Start from the strongest frequency of each slice of the band, which steps over the notches.
        middle_hz = spectrum.centre_hz - 0.6 * spectrum.bandwidth_hz, spectrum.centre_hz + 0.6 * spectrum.bandwidth_hz
        fine_hz = self._fine_hz(mode, band_hz or middle_hz)
        starts_hz = [f[frames.psd_mw_per_mhz(spectrum, f).argmax()] for f in np.array_split(fine_hz, SLICES)]
        lobes_hz = [lobe.centre_mhz * MHZ for lobe in profile.conduct.pattern.lobe or () if lobe.centre_mhz]
        starts_hz += [f for f in lobes_hz if band_hz is None or band_hz[0] <= f <= band_hz[1]]
        if not spectrum.modulation:
            return search(*np.unique(starts_hz))
        # A ripple is no hill to climb: find the best direction at each start, and then the best crest in it.
        top = max(map(search, starts_hz), key=lambda found: found.value)
        fine_hz = self._fine_hz(mode, band_hz)
        along = function(np.asarray(top.azimuth_deg), np.asarray(top.elevation_deg), fine_hz)
        return max(top, search(float(fine_hz[along.argmax()])), key=lambda found: found.value)

    def _fine_hz(self, mode: str | None, band_hz: tuple[float, float] | None) -> Array:
        """Frequencies that resolve the ripple, in a band as far as the emission reaches into it."""
        spectrum = self.device.profile(mode).spectrum
        reach_hz = spectrum.centre_hz - spectrum.reach_hz, spectrum.centre_hz + spectrum.reach_hz
        low_hz, high_hz = np.clip(reach_hz, *(band_hz or reach_hz))
        steps = np.arange(*np.ceil((np.array([low_hz, high_hz]) - spectrum.centre_hz) / FINE_STEP_HZ))
        return np.sort(np.append(spectrum.centre_hz + steps * FINE_STEP_HZ, np.linspace(low_hz, high_hz, SLICES)))

    def _gain(
        self, mode: str | None, group: tuple[Polarisation, ...], azimuth: Array, elevation: Array, f: Array
    ) -> Array:
        profile = self.device.profile(mode)
        gains = (profile.pattern.gain(azimuth, elevation, f, each == "vertical") for each in group)
        return sum(gains, np.zeros(())) * profile.transmits

    def _psd_mw(
        self, mode: str | None, group: tuple[Polarisation, ...], azimuth: Array, elevation: Array, f: Array
    ) -> Array:
        spectrum = self.device.profile(mode).spectrum
        return self._gain(mode, group, azimuth, elevation, f) * frames.psd_mw_per_mhz(spectrum, f)
