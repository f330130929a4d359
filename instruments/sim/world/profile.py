"""One mode of the device: the scene's emission, pattern and spurs, with the left-out keys filled in."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache

from instruments.sim.conduct import Lobe, Spur
from instruments.sim.scene import Scene
from instruments.sim.spec import DeviceSpec, ModeSpec
from instruments.sim.world import frames, transmitter
from instruments.sim.world.patterns import Beam, DipoleCloud, Lobes, Pattern, shares_db
from instruments.sim.world.schedule import Schedule
from instruments.sim.world.spectrum import Spectrum
from instruments.sim.world.units import LIGHT_M_PER_S, MHZ, stated

# The default pattern points well under the mounting plane, and so meets the exterior limit.
LOBE_AZIMUTH_DEG = 40.0
LOBE_ELEVATION_DEG = -50.0
LOBE_WIDTH_DEG = 40.0
FLOOR_DB = -20.0
# Its highest level at or above that plane, and its average over the sphere in both polarisations.
HORIZON_DB = -12 * (LOBE_ELEVATION_DEG / LOBE_WIDTH_DEG) ** 2
SPHERE_AVERAGE_DB = -12.9

# Normalising a cloud takes a search, and one device is often simulated several times over.
_cloud = lru_cache(maxsize=8)(DipoleCloud)


class Profile:
    def __init__(self, mode: ModeSpec, device: DeviceSpec, scene: Scene) -> None:
        self.mode = mode
        self.conduct = scene.in_mode(mode.channel.name)
        self._seed = scene.seed
        emission = self.conduct.emission
        # A scene that states the mean gets the spectrum that it describes, with no notch that it did not ask for.
        as_declared = emission.mean_psd_dbm_per_mhz is None
        peak_dbm = mode.peak_dbm if as_declared else stated(mode.unnotched_peak_dbm, mode.peak_dbm)
        self.spectrum = Spectrum(
            centre_hz=mode.channel.centre_hz + stated(emission.centre_offset_mhz, 0.0) * MHZ,
            bandwidth_hz=stated(emission.bandwidth_mhz, stated(mode.bandwidth_hz, mode.channel.bandwidth_hz) / MHZ)
            * MHZ,
            mean_psd_dbm_per_mhz=stated(emission.mean_psd_dbm_per_mhz, mode.mean_psd_dbm_per_mhz),
            peak_dbm=stated(emission.peak_dbm, peak_dbm),
            impulse=stated(emission.signal, device.signal) == "impulse",
            notches=self.conduct.notch + (mode.notches if as_declared else ()),
        )
        frame = self.conduct.frame
        modulation = transmitter.modulation(frame, mode.channel, scene.seed) if frame else None
        frame_s = modulation.waveform.duration_s if modulation else None
        self.schedule = Schedule(self.conduct, frame_s, scene.seed, mode.channel.name)
        if modulation:
            self.spectrum = self._framed(replace(self.spectrum, impulse=True, modulation=modulation))
        source = self.conduct.source
        self.offset_m = stated(source.x_m, 0.0), stated(source.y_m, 0.0), stated(source.z_m, 0.0)
        self.transmits = stated(emission.transmits, True)
        self.antenna_gain_dbi = stated(
            emission.antenna_gain_dbi, stated(mode.antenna_gain_dbi, device.antenna_gain_dbi)
        )
        self._shares_db = shares_db(self.conduct.pattern.polarisation, self.conduct.pattern.slant_deg)
        self.spurs = tuple((spur, self._spur_pattern(spur)) for spur in self.conduct.spur)

    @cached_property
    def pattern(self) -> Pattern:
        pattern, spectrum = self.conduct.pattern, self.spectrum
        if dipoles := pattern.dipoles:
            wavenumber = 2 * math.pi * self.mode.channel.centre_hz / LIGHT_M_PER_S
            radius_m = stated(dipoles.radius_m, stated(dipoles.kr, 0.0) / wavenumber)
            seed = stated(dipoles.seed, self._seed)
            return _cloud(dipoles.count, radius_m, seed, spectrum.centre_hz, spectrum.bandwidth_hz)
        lobes = pattern.lobe or ((Lobe(),) if pattern.floor_db is None else ())
        return Lobes(stated(pattern.floor_db, FLOOR_DB), self._shares_db, tuple(map(self._beam, lobes)))

    def _framed(self, spectrum: Spectrum) -> Spectrum:
        """The width and the levels that the scene leaves out, for a device that sends frames."""
        emission = self.conduct.emission
        if emission.bandwidth_mhz is None:
            spectrum = replace(spectrum, bandwidth_hz=transmitter.bandwidth_hz(self.mode))
        if emission.peak_dbm is not None:
            return spectrum
        crest_db = frames.crest_db(spectrum) + 10 * math.log10(self.schedule.test_boost)
        # Left to itself, the device turns its power down until the peak complies too.
        compliant = min(
            spectrum.mean_psd_dbm_per_mhz, spectrum.peak_dbm - crest_db - frames.carrier_excess_db(spectrum)
        )
        mean = stated(emission.mean_psd_dbm_per_mhz, compliant)
        return replace(spectrum, mean_psd_dbm_per_mhz=mean, peak_dbm=mean + crest_db)

    def _beam(self, lobe: Lobe) -> Beam:
        band = None
        if lobe.centre_mhz or lobe.bandwidth_mhz:
            band = (
                stated(lobe.centre_mhz, self.spectrum.centre_hz / MHZ) * MHZ,
                stated(lobe.bandwidth_mhz, self.spectrum.bandwidth_hz / MHZ) * MHZ,
            )
        return Beam(
            stated(lobe.azimuth_deg, LOBE_AZIMUTH_DEG),
            stated(lobe.elevation_deg, LOBE_ELEVATION_DEG),
            stated(lobe.width_deg, LOBE_WIDTH_DEG),
            stated(lobe.level_db, 0.0),
            shares_db(lobe.polarisation, lobe.slant_deg) if lobe.polarisation else self._shares_db,
            band,
        )

    def _spur_pattern(self, spur: Spur) -> Pattern:
        if (spur.azimuth_deg, spur.elevation_deg, spur.width_deg, spur.floor_db) == (None,) * 4:
            return Lobes(0.0, self._shares_db)
        lobe = Lobe(azimuth_deg=spur.azimuth_deg, elevation_deg=spur.elevation_deg, width_deg=spur.width_deg)
        return Lobes(stated(spur.floor_db, FLOOR_DB), self._shares_db, (self._beam(lobe),))
