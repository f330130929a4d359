"""The device's temperature and supply, and what they do to its level and frequency."""

import math
from dataclasses import replace

from instruments.clock import Clock
from instruments.sim.scene import Extremes
from instruments.sim.world.spectrum import Spectrum
from instruments.sim.world.units import MHZ

NORMAL_C = 23.0
CHAMBER_C_PER_S, SUPPLY_V_PER_S = 3 / 60, 100.0


class Quantity:
    """It moves to what it is set to at a steady rate."""

    def __init__(self, clock: Clock, value: float, rate_per_s: float) -> None:
        self.clock, self._rate_per_s = clock, rate_per_s
        self.place(value)

    @property
    def value(self) -> float:
        way = min(abs(self._to - self._from), self._rate_per_s * (self.clock.now() - self._since_s))
        return self._from + math.copysign(way, self._to - self._from)

    def seek(self, value: float) -> None:
        self._from, self._to, self._since_s = self.value, value, self.clock.now()

    def place(self, value: float) -> None:
        self._from, self._to, self._since_s = value, value, self.clock.now()


class Climate:
    def __init__(self, clock: Clock, extremes: Extremes) -> None:
        self._extremes = extremes
        # A supply of 0 V stands for the device's own, whatever that is.
        self.temperature, self.supply = Quantity(clock, NORMAL_C, CHAMBER_C_PER_S), Quantity(clock, 0.0, SUPPLY_V_PER_S)

    def moved(self, spectrum: Spectrum, normal_v: float | None) -> Spectrum:
        own, warmer_c = self._extremes, self.temperature.value - NORMAL_C
        normal_v = own.normal_v or normal_v
        higher = self.supply.value / normal_v - 1 if normal_v and self.supply.value else 0.0
        if not (warmer_c or higher):
            return spectrum
        level_db = own.level_db_per_c * warmer_c + own.level_db_per_percent * 100 * higher
        shift_mhz = own.mhz_per_c * warmer_c + own.mhz_per_percent * 100 * higher
        return replace(
            spectrum,
            centre_hz=spectrum.centre_hz + shift_mhz * MHZ,
            mean_psd_dbm_per_mhz=spectrum.mean_psd_dbm_per_mhz + level_db,
            peak_dbm=spectrum.peak_dbm + level_db,
        )
