"""One mode of the device: the scene's emission, pattern and spurs, with the left-out keys filled in."""

import math
from functools import cached_property, lru_cache

from instruments.sim.scene import Lobe, Scene, Spur
from instruments.sim.spec import DeviceSpec, ModeSpec
from instruments.sim.world.patterns import Beam, DipoleCloud, Lobes, Pattern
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
            bandwidth_hz=stated(emission.bandwidth_mhz, mode.channel.bandwidth_hz / MHZ) * MHZ,
            mean_psd_dbm_per_mhz=stated(emission.mean_psd_dbm_per_mhz, mode.mean_psd_dbm_per_mhz),
            peak_dbm=stated(emission.peak_dbm, peak_dbm),
            impulse=stated(emission.signal, device.signal) == "impulse",
            notches=self.conduct.notch + (mode.notches if as_declared else ()),
        )
        self.transmits = stated(emission.transmits, True)
        self.antenna_gain_dbi = stated(
            emission.antenna_gain_dbi, stated(mode.antenna_gain_dbi, device.antenna_gain_dbi)
        )
        self._vertical = self.conduct.pattern.polarisation != "horizontal"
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
        return Lobes(stated(pattern.floor_db, FLOOR_DB), self._vertical, tuple(map(self._beam, lobes)))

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
            self._vertical if lobe.polarisation is None else lobe.polarisation == "vertical",
            band,
        )

    def _spur_pattern(self, spur: Spur) -> Pattern:
        if (spur.azimuth_deg, spur.elevation_deg, spur.width_deg, spur.floor_db) == (None,) * 4:
            return Lobes(0.0, self._vertical)
        lobe = Lobe(azimuth_deg=spur.azimuth_deg, elevation_deg=spur.elevation_deg, width_deg=spur.width_deg)
        return Lobes(stated(spur.floor_db, FLOOR_DB), self._vertical, (self._beam(lobe),))
