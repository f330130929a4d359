"""The oracle's levels by direction and polarisation, in the device's own axes."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from benchmarks.wrong_verdicts.case import Emission, Lab, Pattern, Sector, Spur

Array = NDArray[np.float64]
CROSS_POLAR_SHARE = 0.01


def spur_pattern(spur: Spur, emission: Emission) -> Pattern:
    floor_db, lobes = (spur.floor_db, (spur.beam,)) if spur.beam else (0.0, ())
    return replace(emission.pattern, floor_db=floor_db, lobe=lobes)


def strongest(sources: tuple[tuple[float, Pattern], ...], lab: Lab, within: Sector) -> tuple[float, float]:
    """If the lab has not chosen, a level is at least the larger polarisation and at most the sum of both."""
    patterns = tuple(pattern for _, pattern in sources)
    gains = _gains(patterns, within)
    power = sum(10 ** (level / 10) * gain for (level, _), gain in zip(sources, gains, strict=True))
    larger, both = db(float(np.max(power))), db(float(np.max(np.sum(power, axis=0))))
    chosen = lab.parameters.get("scan.polarisation")
    return both if chosen == "sum" else larger, larger if chosen == "larger" else both


def strongest_db(pattern: Pattern, within: Sector) -> float:
    """The pattern's highest level in those directions, in the larger polarisation."""
    return strongest(((0.0, pattern),), Lab(), within)[0]


@lru_cache(maxsize=32)
def _gains(patterns: tuple[Pattern, ...], within: Sector) -> tuple[Array, ...]:
    """On a coarse grid, and on a fine one round each lobe."""
    grids = [np.meshgrid(np.linspace(*within.azimuth_deg, 121), np.linspace(*within.elevation_deg, 61))]
    near = np.arange(-4.0, 4.1, 0.5)
    for lobe in (lobe for pattern in patterns for lobe in pattern.lobe):
        azimuths = np.clip((lobe.azimuth_deg + near) % 360, *within.azimuth_deg)
        grids.append(np.meshgrid(azimuths, np.clip(lobe.elevation_deg + near, *within.elevation_deg)))
    azimuth, elevation = (np.concatenate([grid[axis].ravel() for grid in grids]) for axis in (0, 1))
    return tuple(_gain(pattern, azimuth, elevation) for pattern in patterns)


@lru_cache(maxsize=32)
def sphere_average_db(pattern: Pattern) -> float:
    """Both polarisations, over the middles of 2 degree cells, each weighted by its area."""
    azimuth, elevation = (each.ravel() for each in np.meshgrid(np.arange(1.0, 360, 2), np.arange(-89.0, 90, 2)))
    return db(float(np.average(_gain(pattern, azimuth, elevation).sum(axis=0), weights=np.cos(np.radians(elevation)))))


def _gain(pattern: Pattern, azimuth_deg: Array, elevation_deg: Array) -> Array:
    """Linear power in each direction: the vertical polarisation in one row, and the horizontal in the other."""

    def split(polarisation: str) -> Array:
        slant_deg = {"vertical": 0.0, "horizontal": 90.0, "circular": 45.0}.get(polarisation, pattern.slant_deg)
        vertical = math.cos(math.radians(45.0 if slant_deg is None else slant_deg)) ** 2
        return np.array([[db(max(share, CROSS_POLAR_SHARE))] for share in (vertical, 1 - vertical)])

    level = pattern.floor_db + split(pattern.polarisation) + np.zeros_like(azimuth_deg)
    for lobe in pattern.lobe:
        haversine = np.sin(np.radians(elevation_deg - lobe.elevation_deg) / 2) ** 2 + (
            np.cos(np.radians(elevation_deg))
            * math.cos(math.radians(lobe.elevation_deg))
            * np.sin(np.radians(azimuth_deg - lobe.azimuth_deg) / 2) ** 2
        )
        angle_deg = np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))
        own = lobe.level_db - 12 * (angle_deg / lobe.width_deg) ** 2
        level = np.maximum(level, own + split(lobe.polarisation or pattern.polarisation))
    return np.asarray(10 ** (level / 10))


def db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def sum_db(*levels_db: float) -> float:
    return db(sum(10 ** (level / 10) for level in levels_db))
