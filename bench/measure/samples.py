"""A scan's sweeps as corrected levels, each with the direction that the position read-backs give it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bench.measure.acquisition import Acquisition
from bench.measure.folding import whole_bursts_dbm
from bench.measure.geometry import Angle
from bench.rf.decibels import linear
from bench.rf.path import Floats, RfPath

# Samples nearer to each other than this say nothing of the slope between them.
APART_DEG = 0.3


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows are sweeps and columns frequencies. While the rig moves, each point has an angle of its own."""

    frequency_hz: Floats
    angle_deg: Floats
    level_dbm: Floats

    def power_at(self, angles_deg: Floats, smooth: bool, cyclic: bool = False) -> Floats:
        """In milliwatts, by angle and frequency. Between the samples of a cut, the field follows a cubic."""
        order = np.argsort(self.angle_deg, axis=0)
        x = np.take_along_axis(self.angle_deg, order, axis=0)
        y = np.take_along_axis(linear(self.level_dbm / 2), order, axis=0)
        if not smooth or len(x) < 2:
            return np.asarray(y[np.abs(angles_deg[:, None] - x[:, 0]).argmin(axis=1)] ** 2)
        if cyclic:
            x, y = np.concatenate([x[-2:] - 360, x, x[:2] + 360]), np.concatenate([y[-2:], y, y[:2]])
        rows, columns = np.arange(len(x)), np.arange(x.shape[1])
        before, after = np.maximum(rows - 1, 0), np.minimum(rows + 1, len(x) - 1)
        slope = (y[after] - y[before]) / np.maximum(x[after] - x[before], APART_DEG)
        # One search serves all columns, as each is shifted far beyond the one before.
        found = np.searchsorted((x + 1e4 * columns).T.ravel(), (angles_deg + 1e4 * columns[:, None])).T
        left = np.clip(found - len(x) * columns - 1, 0, len(x) - 2) * len(columns) + columns
        right = left + len(columns)
        width = np.maximum(x.take(right) - x.take(left), 1e-9)
        t = np.clip((angles_deg[:, None] - x.take(left)) / width, 0, 1)
        rise = y.take(right) - y.take(left)
        bend = (1 - t) * (slope.take(left) * width - rise) - t * (slope.take(right) * width - rise)
        return np.asarray(np.maximum(y.take(left) + t * rise + t * (1 - t) * bend, y.min(axis=0)) ** 2)


def samples_of(sweeps: Sequence[Acquisition], path: RfPath, columns: int, angle: Angle = "azimuth") -> list[Samples]:
    """One for swept spectra, or one for each frequency that was watched in zero span, the lowest first."""
    tunings = defaultdict(list)
    for sweep in sweeps:
        tunings[sweep.settings.start_hz].append(sweep)
    return [_samples(tunings[start_hz], path, max(columns, 1), angle) for start_hz in sorted(tunings)]


def spectrum_of(sweeps: Sequence[Acquisition], path: RfPath, columns: int) -> tuple[Floats, Floats]:
    """The frequencies and levels of one stop."""
    parts = samples_of(sweeps, path, columns)
    return np.concatenate([p.frequency_hz for p in parts]), np.concatenate([p.level_dbm[0] for p in parts])


def _samples(sweeps: Sequence[Acquisition], path: RfPath, columns: int, angle: Angle) -> Samples:
    first = sweeps[0]
    level = np.array([sweep.raw for sweep in sweeps], dtype=float)
    if first.settings.detector == "rms" and level.shape[1] > columns:
        level = np.array([whole_bursts_dbm(row) for row in level])
    distances = {sweep.distance_m: sweep for sweep in sweeps}
    corrections = {distance: sweep.correction_db(path) for distance, sweep in distances.items()}
    level += np.array([corrections[sweep.distance_m] for sweep in sweeps])
    points = level.shape[1]
    frequency_hz, place = first.frequency_hz, np.arange(points, dtype=float)
    if points > columns:
        # The highest point of each column is where a burst was met.
        edges = np.linspace(0, points, columns + 1).round().astype(int)
        met = np.transpose([start + level[:, start:stop].argmax(axis=1) for start, stop in pairwise(edges)])
        level = np.take_along_axis(level, met, axis=1)
        if first.settings.zero_span:
            frequency_hz, place = np.array([float(first.settings.start_hz)]), met
        else:
            place = (edges[:-1] + edges[1:] - 1) / 2
            # The same for every sweep of the scan, however many points it has.
            frequency_hz = np.rint(np.linspace(first.settings.start_hz, first.settings.stop_hz, 2 * columns + 1)[1::2])
            level = np.array([np.interp(place, x, y) for x, y in zip(met, level, strict=True)])
    if first.request.towards is None:
        aimed = np.array([[getattr(sweep.request.view, f"{angle}_deg")] for sweep in sweeps])
        return Samples(frequency_hz, np.broadcast_to(aimed, level.shape), level)
    track = np.array([[(f.time_s, getattr(f, f"{angle}_deg")) for f in s.conditions.track] for s in sweeps])
    (began_s, ended_s), (began_deg, ended_deg) = track.T[..., None]
    time_s = np.array([[sweep.conditions.started_s] for sweep in sweeps]) + (place + 0.5) * first.settings.dwell_s
    return Samples(frequency_hz, began_deg + (time_s - began_s) / (ended_s - began_s) * (ended_deg - began_deg), level)
