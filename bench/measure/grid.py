"""A scan's sweeps laid out on a grid of directions, and what follows from that grid alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition
from bench.measure.readings import Scan
from bench.regulation import Band
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats, RfPath
from instruments.roles import Polarisation

SIDES: tuple[Polarisation, Polarisation] = ("vertical", "horizontal")
# A direction further than this from every line of a scan, or from the end of the rig's travel, was not covered.
REACH_DEG = 15.01
OVERHANG_DEG = 2.5
# Article 2(i).
TOTAL_PSD_STEP_DEG = 15.0


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows are sweeps and columns frequencies. While the rig moves, each point has a direction of its own."""

    frequency_hz: Floats
    azimuth_deg: Floats
    elevation_deg: Floats
    level_dbm: Floats


def samples_of(sweeps: Sequence[Acquisition], path: RfPath) -> Samples:
    """A zero-span sweep gives one column: its highest point."""
    first = sweeps[0]
    raw = np.array([sweep.raw for sweep in sweeps], dtype=float)
    distances = {sweep.distance_m: sweep for sweep in sweeps}
    corrections = {distance: sweep.correction_db(path) for distance, sweep in distances.items()}
    level = raw + np.array([corrections[sweep.distance_m] for sweep in sweeps])
    index = np.broadcast_to(np.arange(raw.shape[1]), raw.shape)
    frequency_hz = first.frequency_hz
    if first.settings.zero_span:
        index, frequency_hz = raw.argmax(axis=1, keepdims=True), np.array([float(first.settings.start_hz)])
        level = level.max(axis=1, keepdims=True)
    if first.request.towards is None:
        aimed = np.array([sweep.request.view.direction for sweep in sweeps])
        azimuth, elevation = (np.broadcast_to(aimed[:, [i]], level.shape) for i in (0, 1))
        return Samples(frequency_hz, azimuth, elevation, level)
    ends = np.array([[(f.time_s, f.azimuth_deg, f.elevation_deg) for f in s.conditions.track] for s in sweeps])
    time_s = np.array([[sweep.conditions.started_s] for sweep in sweeps]) + (index + 0.5) * first.settings.dwell_s
    share = (time_s - ends[:, 0, [0]]) / (ends[:, 1, [0]] - ends[:, 0, [0]])
    azimuth, elevation = (ends[:, 0, [i]] + share * (ends[:, 1, [i]] - ends[:, 0, [i]]) for i in (1, 2))
    return Samples(frequency_hz, azimuth, elevation, level)


def columns_in(frequency_hz: Floats, band: Band) -> NDArray[np.bool_]:
    """A mask of the columns within a band; the nearest one where there is none."""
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

    def levels_dbm(self, band: Band, summed: bool) -> Floats:
        """The strongest frequency's level by polarisation (one, if summed), elevation and azimuth."""
        power = self.power[..., columns_in(self.frequency_hz, band)]
        return decibels((power.sum(axis=0, keepdims=True) if summed else power).max(axis=-1))

    def total_power(self) -> Floats:
        """By frequency: the sum of both polarisations, averaged over the sphere."""
        rings = self.power.sum(axis=0).mean(axis=1)
        return np.asarray(clenshaw_curtis_weights(len(self.elevation_deg)) @ rings)


def axes_of(scan: Scan) -> tuple[Floats, Floats]:
    """The grid's azimuths and elevations."""
    along, across = np.array(scan.along_deg), np.array(scan.across_deg)
    return (along, across) if scan.along == "azimuth" else (across, along)


def grid_of(scan: Scan, acquisitions: Sequence[Acquisition], path: RfPath) -> Grid:
    azimuth_deg, elevation_deg = axes_of(scan)
    rows = {}
    for line in scan.lines:
        samples = samples_of([acquisitions[number] for number in line.acquisitions], path)
        angles = samples.azimuth_deg if scan.along == "azimuth" else samples.elevation_deg
        order = np.argsort(angles[:, 0])
        angles, power = angles[order], linear(samples.level_dbm)[order]
        rows[line.polarisation, line.across_deg] = np.transpose(
            [np.interp(scan.along_deg, angles[:, i], power[:, i]) for i in range(power.shape[1])]
        )
    power = np.array([[rows[polarisation, across] for across in scan.across_deg] for polarisation in SIDES])
    return Grid(
        azimuth_deg, elevation_deg, samples.frequency_hz, power if scan.along == "azimuth" else power.swapaxes(1, 2)
    )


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
    steps = (np.diff(azimuth_deg, append=azimuth_deg[0] + 360), np.diff(elevation_deg, prepend=-90, append=90))
    rings, whole = steps[1][1:-1], not steps[1][[0, -1]].any()
    return whole and all(np.ptp(step) < 0.01 and step.max() <= TOTAL_PSD_STEP_DEG + 0.01 for step in (steps[0], rings))


def coverage(scan: Scan, lowest_deg: float = -90.0) -> float:
    """The share that the scan reached of all directions from that elevation up."""
    azimuth_deg, elevation_deg = axes_of(scan)
    elevations, azimuths = np.arange(lowest_deg + 0.25, 90, 0.5), np.arange(0.25, 360, 0.5)
    reached = np.abs(elevations[:, None] - elevation_deg).min(axis=1) <= REACH_DEG
    reached &= (elevations >= elevation_deg[0] - OVERHANG_DEG) & (elevations <= elevation_deg[-1] + OVERHANG_DEG)
    around = np.abs((azimuths[:, None] - azimuth_deg + 180) % 360 - 180).min(axis=1) <= REACH_DEG
    return float(np.average(reached, weights=np.cos(np.radians(elevations))) * around.mean())
