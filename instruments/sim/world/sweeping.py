"""A sweep in time. Each point has its own moment, so what changes during a sweep shows where it happened."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from instruments.roles import SweepSettings
from instruments.sim.world.chamber import Chamber, part
from instruments.sim.world.detector import Detector, own_noise_mw_per_hz
from instruments.sim.world.filters import Tuning
from instruments.sim.world.units import Array

OVERHEAD_S = 0.030
LEAD_S = 0.010
JITTER_S = 0.001
# A change this close to the edge of a point, in dwells, is at the edge.
ROUNDING = 1e-6


def duration_s(settings: SweepSettings) -> float:
    return max(settings.sweeps, 1) * (settings.sweep_time_s + OVERHEAD_S)


@dataclass(frozen=True)
class Acquisition:
    chamber: Chamber
    settings: SweepSettings
    tuning: Tuning
    log_average: bool
    rng: np.random.Generator

    def trace(self, started_s: float) -> tuple[NDArray[np.float32], bool]:
        held_mw, overloaded = None, False
        for starts_s in self._batches(self._starts_s(started_s)):
            detector = Detector(self.settings, self.log_average)
            reading_mw = (
                self._one(float(starts_s[0]), detector) if starts_s.size == 1 else self._many(starts_s, detector)
            )
            held_mw = reading_mw if held_mw is None else np.maximum(held_mw, reading_mw)
            overloaded |= detector.overloaded
        assert held_mw is not None
        return np.log10(held_mw.astype(np.float32)) * np.float32(10), overloaded

    def _starts_s(self, started_s: float) -> Array:
        """When each sweep's first point begins. Retraces vary, but add up to their nominal time."""
        sweeps = self.settings.sweeps
        if sweeps <= 1:
            return np.array([started_s + LEAD_S])
        jitter_s = self.rng.uniform(-JITTER_S, JITTER_S, sweeps)
        cycles_s = self.settings.sweep_time_s + OVERHEAD_S + jitter_s - jitter_s.mean()
        return np.asarray(started_s + LEAD_S + np.cumsum(cycles_s) - cycles_s)

    def _batches(self, starts_s: Array) -> Iterator[Array]:
        """Runs of sweeps during which nothing changed or moved. Any other sweep is a run of its own."""
        if starts_s.size == 1:
            yield starts_s
            return
        ends_s = starts_s + self.settings.sweep_time_s
        whole = float(starts_s[0]), float(ends_s[-1])
        changes_s = sorted([*self.chamber.changes(*whole), *self.chamber.rig.starts(*whole), math.inf])
        first = 0
        while first < starts_s.size:
            start_s = float(starts_s[first])
            stop = int(np.searchsorted(ends_s, changes_s[bisect_right(changes_s, start_s)], side="right"))
            if stop <= first or not self.chamber.rig.still(start_s, float(ends_s[stop - 1])):
                stop = first + 1
            yield starts_s[first:stop]
            first = stop

    def _one(self, start_s: float, detector: Detector) -> Array:
        count, dwell_s, end_s = self.settings.points, self.settings.dwell_s, start_s + self.settings.sweep_time_s
        changes_s = self.chamber.changes(start_s, end_s)
        noise_mw = self._noise_mw(start_s)
        for from_s, to_s in pairwise([start_s, *changes_s, end_s]):
            first = min(int((from_s - start_s) / dwell_s + ROUNDING), count - 1)
            points = slice(first, max(min(math.ceil((to_s - start_s) / dwell_s - ROUNDING), count), first + 1))
            edges_s = np.arange(points.start, points.stop + 1, dtype=np.float64) * dwell_s
            whole_s = np.array([dwell_s])
            if changes_s:
                edges_s = edges_s.clip(from_s - start_s, to_s - start_s)
                whole_s = np.diff(edges_s)
            still = self.chamber.rig.still(from_s, to_s)
            times_s = np.array([from_s]) if still else start_s + (edges_s[1:] + edges_s[:-1]) / 2
            arrivals = list(self.chamber.arrivals(from_s, times_s, self.tuning, points))
            gates = {arrival.gate for arrival in arrivals}
            on_s = {gate: gate.on_times(start_s, edges_s) if gate else whole_s for gate in gates}
            detector.add(points, [(arrival, on_s[arrival.gate]) for arrival in arrivals])
            if self.chamber.paths.changes(start_s, end_s):
                noise_mw = np.broadcast_to(noise_mw, count).copy()
                noise_mw[points] = part(self._noise_mw(from_s), points)
        return detector.read_mw(noise_mw, 1, 1, self.rng)

    def _many(self, starts_s: Array, detector: Detector) -> Array:
        start_s, points, dwell_s = float(starts_s[0]), slice(None), self.settings.dwell_s
        arrivals = list(self.chamber.arrivals(start_s, starts_s[:1], self.tuning, points))
        gates = {arrival.gate for arrival in arrivals}
        offsets_s = np.arange(self.settings.points, dtype=np.float64) * dwell_s
        on_s = {g: g.best_on_times(starts_s, offsets_s, dwell_s) if g else np.array([dwell_s]) for g in gates}
        detector.add(points, [(arrival, on_s[arrival.gate]) for arrival in arrivals])
        share = min((gate.best_share(dwell_s) for gate in gates if gate), default=1.0)
        return detector.read_mw(self._noise_mw(start_s), starts_s.size, max(round(share * starts_s.size), 1), self.rng)

    def _noise_mw(self, time_s: float) -> Array:
        own = own_noise_mw_per_hz(self.tuning, self.settings.attenuation_db, self.settings.preamp)
        return (own + self.chamber.noise_mw_per_hz(time_s, self.tuning)) * self.settings.rbw_hz
