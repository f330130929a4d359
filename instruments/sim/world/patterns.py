"""Radiation patterns: power gain by direction, frequency and polarisation, relative to the stated e.i.r.p."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from instruments.sim.conduct import FieldKind
from instruments.sim.world.search import maximise
from instruments.sim.world.spectrum import shape_db
from instruments.sim.world.units import LIGHT_M_PER_S, Array, decibels, linear, stated

CROSS_POLAR_DB = -20.0
RADIAN = math.pi / 180

# How far the horizontal and the vertical field are under a stated level, so that "is it vertical?" indexes it.
SharesDb = tuple[float, float]


def shares_db(polarisation: FieldKind | None, slant_deg: float | None) -> SharesDb:
    """A linear antenna takes half of a circular field, and of a slant one the squared cosine between them."""
    if polarisation in ("slant", "circular"):
        vertical = math.cos(stated(slant_deg, 45.0) * RADIAN) ** 2
        horizontal_db, vertical_db = np.maximum(decibels([1 - vertical, vertical]), CROSS_POLAR_DB)
        return float(horizontal_db), float(vertical_db)
    return (0.0, CROSS_POLAR_DB) if polarisation == "horizontal" else (CROSS_POLAR_DB, 0.0)


class Pattern(Protocol):
    @property
    def step_deg(self) -> float:
        """A grid this fine, with the hinted directions, finds every lobe."""

    @property
    def hints(self) -> tuple[tuple[float, float], ...]: ...

    def gain(
        self, azimuth_deg: Array | float, elevation_deg: Array | float, frequency_hz: Array, vertical: bool
    ) -> Array: ...

    def port_gain(self, frequency_hz: Array) -> Array:
        """What a cable at the antenna port stands for: the strongest direction."""


@dataclass(frozen=True)
class Beam:
    azimuth_deg: float
    elevation_deg: float
    width_deg: float
    level_db: float
    shares_db: SharesDb
    # The centre and bandwidth of the part of the band that has this lobe, in hertz.
    band: tuple[float, float] | None = None

    def top_db(self, frequency_hz: Array) -> Array | float:
        return self.level_db + shape_db(frequency_hz, *self.band) if self.band else self.level_db


@dataclass(frozen=True)
class Lobes:
    floor_db: float
    shares_db: SharesDb
    beams: tuple[Beam, ...] = ()
    step_deg: float = 3.0

    @property
    def hints(self) -> tuple[tuple[float, float], ...]:
        return tuple((beam.azimuth_deg, beam.elevation_deg) for beam in self.beams)

    def gain(
        self, azimuth_deg: Array | float, elevation_deg: Array | float, frequency_hz: Array, vertical: bool
    ) -> Array:
        level_db: Array | float = self.floor_db + self.shares_db[vertical]
        up, level = np.sin(elevation_deg * RADIAN), np.cos(elevation_deg * RADIAN)
        for beam in self.beams:
            tilt = beam.elevation_deg * RADIAN
            cosine = up * math.sin(tilt) + level * math.cos(tilt) * np.cos((azimuth_deg - beam.azimuth_deg) * RADIAN)
            widths = np.arccos(np.maximum(np.minimum(cosine, 1.0), -1.0)) / (beam.width_deg * RADIAN)
            top_db = beam.top_db(frequency_hz) + beam.shares_db[vertical]
            level_db = np.maximum(level_db, top_db - 12 * widths**2)
        return linear(level_db)

    def port_gain(self, frequency_hz: Array) -> Array:
        level_db: Array | float = self.floor_db
        for beam in self.beams:
            level_db = np.maximum(level_db, beam.top_db(frequency_hz))
        return linear(level_db)


class DipoleCloud:
    """Hertzian dipoles with random places, axes and phases in a ball: a stand-in for a device of that size."""

    hints = ()

    def __init__(self, count: int, radius_m: float, seed: int, centre_hz: float, bandwidth_hz: float) -> None:
        rng = np.random.default_rng(seed)
        places = rng.standard_normal((3, count))
        self._places_m = places / np.linalg.norm(places, axis=0) * radius_m * rng.random(count) ** (1 / 3)
        self._moments = rng.standard_normal((count, 3)) + 1j * rng.standard_normal((count, 3))
        kr = 2 * math.pi * (centre_hz + bandwidth_hz / 2) / LIGHT_M_PER_S * radius_m
        self.step_deg = max(min(5.0, 45 / max(kr, 1.0)), 0.4)
        self._scale = 1.0

        def strongest(azimuth_deg: Array, elevation_deg: Array, frequency_hz: Array) -> Array:
            moment = self._moment(azimuth_deg, elevation_deg, frequency_hz)
            either = np.maximum(*(self._power(moment, azimuth_deg, elevation_deg, v) for v in (True, False)))
            return np.asarray(either * linear(shape_db(frequency_hz, centre_hz, bandwidth_hz)))

        count_hz = 2 * math.ceil(1 + kr * bandwidth_hz / centre_hz) + 1
        frequencies_hz = centre_hz + bandwidth_hz * np.linspace(-0.45, 0.45, count_hz)
        self._scale = 1 / maximise(strongest, frequencies_hz, self.step_deg).value

    def gain(
        self, azimuth_deg: Array | float, elevation_deg: Array | float, frequency_hz: Array, vertical: bool
    ) -> Array:
        moment = self._moment(azimuth_deg, elevation_deg, frequency_hz)
        return self._power(moment, azimuth_deg, elevation_deg, vertical)

    def port_gain(self, frequency_hz: Array) -> Array:
        return np.asarray(1.0)

    def _moment(self, azimuth_deg: Array | float, elevation_deg: Array | float, frequency_hz: Array) -> Array:
        """The dipoles' sum, each with the phase of its place: real parts of x, y, z, then imaginary parts."""
        azimuth, elevation = np.asarray(azimuth_deg * RADIAN)[..., None], np.asarray(elevation_deg * RADIAN)[..., None]
        x, y, z = self._places_m
        ahead_m = np.cos(elevation) * (np.cos(azimuth) * x + np.sin(azimuth) * y) + np.sin(elevation) * z
        # Single precision is good to 1e-5 of a radian here, and its sines are several times quicker.
        phase = (ahead_m * (frequency_hz[..., None] * (2 * math.pi / LIGHT_M_PER_S))).astype(np.float32)
        real, imaginary = self._moments.real, self._moments.imag
        return np.asarray(np.cos(phase) @ np.hstack((real, imaginary)) + np.sin(phase) @ np.hstack((-imaginary, real)))

    def _power(self, moment: Array, azimuth_deg: Array | float, elevation_deg: Array | float, vertical: bool) -> Array:
        azimuth, elevation = np.asarray(azimuth_deg * RADIAN)[..., None], np.asarray(elevation_deg * RADIAN)[..., None]
        x, y, z = moment[..., 0::3], moment[..., 1::3], moment[..., 2::3]
        if vertical:
            field = np.cos(elevation) * z - np.sin(elevation) * (np.cos(azimuth) * x + np.sin(azimuth) * y)
        else:
            field = np.cos(azimuth) * y - np.sin(azimuth) * x
        return np.asarray(self._scale * (field[..., 0] ** 2 + field[..., 1] ** 2))
