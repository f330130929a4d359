"""A scan's sweeps laid out on a grid of directions, and what follows from that grid alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition
from bench.measure.geometry import OVERHANG_DEG
from bench.measure.readings import Scan
from bench.measure.samples import samples_of
from bench.regulation import Band
from bench.rf.decibels import decibels
from bench.rf.path import Floats, RfPath
from instruments.roles import Polarisation

# A choice of a grid's frequencies.
Columns = NDArray[np.bool_]

SIDES: tuple[Polarisation, Polarisation] = ("vertical", "horizontal")
# A direction further than this from every line of a scan was not covered.
REACH_DEG = 15.01
# Article 2(i).
TOTAL_PSD_STEP_DEG = 15.0


def columns_in(frequency_hz: Floats, band: Band) -> Columns:
    """Those within a band; the nearest one where there is none."""
    inside = band.contains(frequency_hz)
    if not inside.any():
        inside = np.arange(len(frequency_hz)) == np.argmin(np.abs(frequency_hz - band.centre_hz))
    return inside


@dataclass(frozen=True, eq=False)
class Grid:
    azimuth_deg: Floats
    elevation_deg: Floats
    frequency_hz: Floats
    # In milliwatts, by polarisation, elevation, azimuth and frequency.
    power: Floats

    def judged(self, summed: bool) -> Floats:
        """The power, with one polarisation that is the sum of both if that is what is judged."""
        return self.power.sum(axis=0, keepdims=True) if summed else self.power

    def levels_dbm(self, band: Band, summed: bool) -> Floats:
        """The strongest frequency's level by polarisation, elevation and azimuth."""
        return decibels(self.judged(summed)[..., columns_in(self.frequency_hz, band)].max(axis=-1))

    def total_power(self) -> Floats:
        """By frequency: the sum of both polarisations, averaged over the sphere."""
        rings = self.power.sum(axis=0).mean(axis=1)
        return np.asarray(clenshaw_curtis_weights(len(self.elevation_deg)) @ rings)


def axes_of(scan: Scan) -> tuple[Floats, Floats]:
    """The grid's azimuths and elevations."""
    along, across = np.array(scan.along_deg), np.array(scan.across_deg)
    return (along, across) if scan.along == "azimuth" else (across, along)


def grid_of(scan: Scan, acquisitions: Sequence[Acquisition], path: RfPath) -> Grid:
    along_deg, rows = np.array(scan.along_deg), {}
    for line in scan.lines:
        parts = samples_of([acquisitions[number] for number in line.acquisitions], path, scan.columns, scan.along)
        powers = [
            part.power_at(along_deg, scan.method == "fast", scan.along == "azimuth" and scan.goes_round)
            for part in parts
        ]
        rows[line.polarisation, line.across_deg] = np.concatenate(powers, axis=1)
    power = np.array([[rows[polarisation, across] for across in scan.across_deg] for polarisation in SIDES])
    frequency_hz = np.concatenate([part.frequency_hz for part in parts])
    return Grid(*axes_of(scan), frequency_hz, power if scan.along == "azimuth" else power.swapaxes(1, 2))


def clenshaw_curtis_weights(count: int) -> Floats:
    """For rings evenly spaced from pole to pole. They add up to 1, and are exact for a smooth pattern."""
    n = count - 1
    theta, k = np.linspace(0, np.pi, count)[:, None], np.arange(1, n // 2 + 1)
    factors = np.where(2 * k == n, 1.0, 2.0) / (4 * k**2 - 1)
    weights = (1 - (factors * np.cos(2 * k * theta)).sum(axis=1)) / n
    weights[[0, -1]] /= 2
    return np.asarray(weights)


def gives_total(scan: Scan) -> bool:
    """Whether the grid is even, whole, and fine enough for a total PSD."""
    azimuth_deg, elevation_deg = axes_of(scan)
    steps = (np.diff(azimuth_deg, append=azimuth_deg[0] + 360), np.diff(elevation_deg))
    whole = scan.goes_round and (elevation_deg[0], elevation_deg[-1]) == (-90, 90)
    return whole and all(np.ptp(step) < 0.01 and step.max() <= TOTAL_PSD_STEP_DEG + 0.01 for step in steps)


@lru_cache(maxsize=64)
def coverage(scan: Scan, lowest_deg: float = -90.0) -> float:
    """The share that the scan reached of all directions from that elevation up."""
    azimuth_deg, elevation_deg = axes_of(scan)
    elevations, azimuths = np.arange(lowest_deg + 0.25, 90, 0.5), np.arange(0.25, 360, 0.5)
    reached = np.abs(elevations[:, None] - elevation_deg).min(axis=1) <= REACH_DEG
    reached &= (elevations >= elevation_deg[0] - OVERHANG_DEG) & (elevations <= elevation_deg[-1] + OVERHANG_DEG)
    around = np.abs((azimuths[:, None] - azimuth_deg + 180) % 360 - 180).min(axis=1) <= REACH_DEG
    if not scan.goes_round:
        around &= (azimuths - azimuth_deg[0] + OVERHANG_DEG) % 360 <= np.ptp(azimuth_deg) + 2 * OVERHANG_DEG
    return float(np.average(reached, weights=np.cos(np.radians(elevations))) * around.mean())
