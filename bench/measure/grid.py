"""A scan's sweeps laid out on a grid of directions, and what follows from that grid alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition
from bench.measure.geometry import OVERHANG_DEG
from bench.measure.orientation import angles_of, even_vectors, to_rig
from bench.measure.parts import within_travel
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


def is_even(scan: Scan) -> bool:
    """Whether the grid is even, whole, and fine enough for a total PSD."""
    azimuth_deg, elevation_deg = axes_of(scan)
    steps = (np.diff(azimuth_deg, append=azimuth_deg[0] + 360), np.diff(elevation_deg))
    whole = scan.goes_round and (elevation_deg[0], elevation_deg[-1]) == (-90, 90)
    return whole and all(np.ptp(step) < 0.01 and step.max() <= TOTAL_PSD_STEP_DEG + 0.01 for step in steps)


def gives_total(scans: Sequence[Scan]) -> bool:
    """One even grid does. So do a mast's scans in several orientations that leave no wider gap than such a grid."""
    if len(scans) == 1:
        return is_even(scans[0])
    fine = all(np.diff(each).max(initial=0) <= TOTAL_PSD_STEP_DEG + 1.01 for scan in scans for each in axes_of(scan))
    return fine and bool(in_reach(scans, between(-90, 90), TOTAL_PSD_STEP_DEG / 2).all())


def mean_over_sphere(scans: Sequence[Scan], values: Sequence[Floats]) -> Floats:
    """Of each scan's values by elevation, azimuth and frequency."""
    if len(scans) == 1:
        return np.asarray(clenshaw_curtis_weights(len(values[0])) @ values[0].mean(axis=1))
    return np.asarray(resampled(scans, values, between(-90, 90), TOTAL_PSD_STEP_DEG / 2).mean(axis=0))


def resampled(scans: Sequence[Scan], values: Sequence[Floats], vectors: Floats, slack_deg: float) -> Floats:
    """At directions of the device, each from the first scan that comes nearest. NaN beyond the slack."""
    from scipy.interpolate import RegularGridInterpolator

    found, left = np.full((len(vectors), values[0].shape[-1]), np.nan), np.ones(len(vectors), dtype=bool)
    for within_deg, (scan, own) in product((0.0, slack_deg / 3, slack_deg), zip(scans, values, strict=True)):
        if not (taken := left & in_reach([scan], vectors, within_deg)).any():
            continue
        left &= ~taken
        (azimuths, elevations), (azimuth_deg, elevation_deg) = axes_of(scan), angles_of(to_rig(vectors[taken], scan.up))
        if scan.goes_round:
            azimuths, own = np.append(azimuths, azimuths[0] + 360), np.concatenate([own, own[:, :1]], axis=1)
        middle_deg = (azimuths[0] + azimuths[-1]) / 2
        azimuth_deg = ((azimuth_deg - middle_deg + 180) % 360 - 180 + middle_deg).clip(azimuths[0], azimuths[-1])
        places = np.transpose([elevation_deg.clip(elevations[0], elevations[-1]), azimuth_deg])
        found[taken] = RegularGridInterpolator((elevations, azimuths), own)(places)
    return found


def in_reach(scans: Sequence[Scan], vectors: Floats, slack_deg: float = OVERHANG_DEG) -> NDArray[np.bool_]:
    """Which of the device's directions lie within the travel of any of these scans."""
    reached = np.zeros(len(vectors), dtype=bool)
    for scan in scans:
        azimuths, elevations = ((float(each[0]), float(each[-1])) for each in axes_of(scan))
        reached |= within_travel(vectors, scan.up, (0, 360) if scan.goes_round else azimuths, elevations, slack_deg)
    return reached


@lru_cache(maxsize=64)
def coverage(scans: tuple[Scan, ...], lowest_deg: float = -90.0, highest_deg: float = 90.0) -> float:
    """The share that the scans reached of all directions between those elevations."""
    vectors = between(lowest_deg, highest_deg, 20_000)
    reached = np.zeros(len(vectors), dtype=bool)
    for scan in scans:
        own = np.flatnonzero(~reached & in_reach([scan], vectors))
        near = [
            np.abs((angle_deg[:, None] - lines_deg + 180) % 360 - 180).min(axis=1) <= REACH_DEG
            for angle_deg, lines_deg in zip(angles_of(to_rig(vectors[own], scan.up)), axes_of(scan), strict=True)
        ]
        reached[own] = near[0] & near[1]
    return float(reached.mean()) if len(vectors) else 0.0


@lru_cache(maxsize=16)
def between(lowest_deg: float, highest_deg: float, count: int = 4000) -> Floats:
    """Of so many directions all over the sphere, those between two elevations."""
    vectors = even_vectors(count)
    elevation_deg = angles_of(vectors)[1]
    return vectors[(elevation_deg >= lowest_deg) & (elevation_deg <= highest_deg)]
