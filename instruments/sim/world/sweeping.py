"""A sweep in time. Each point has its own moment, so what changes during a sweep shows where it happened."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from instruments.roles import SweepSettings
from instruments.sim.scene import AnalyzerTraits
from instruments.sim.world import quasi_peak
from instruments.sim.world.chamber import Arrival, Chamber
from instruments.sim.world.detector import Detector, own_noise_mw_per_hz
from instruments.sim.world.filters import Tuning
from instruments.sim.world.gate import Gate
from instruments.sim.world.rounds import Rounds
from instruments.sim.world.schedule import Keying
from instruments.sim.world.spans import Catch
from instruments.sim.world.units import Array, part, stated

JITTER_S = 0.001
# A change this close to the edge of a point, in dwells, is at the edge.
ROUNDING = 1e-6


def duration_s(settings: SweepSettings, analyzer: AnalyzerTraits) -> float:
    retrace_s = stated(analyzer.retrace_s, analyzer.dead_time_s)
    return max(settings.sweeps, 1) * (settings.sweep_time_s + retrace_s) + (analyzer.dead_time_s - retrace_s)


@dataclass(frozen=True)
class Acquisition:
    chamber: Chamber
    settings: SweepSettings
    tuning: Tuning
    log_average: bool
    rng: np.random.Generator

    def trace(self, started_s: float) -> tuple[NDArray[np.float32], bool]:
        if self.settings.detector == "quasi-peak":
            peak, rms = (quasi_peak.envelope_settings(self.settings, each) for each in ("peak", "rms"))
            fine = replace(self, tuning=replace(self.tuning, rbw_hz=peak.rbw_hz))
            (peak_dbm, overloaded), (rms_dbm, _) = (
                replace(fine, settings=each).trace(started_s) for each in (peak, rms)
            )
            return quasi_peak.indication_dbm(peak_dbm, rms_dbm, self.settings.points), overloaded
        all_s = self._starts_s(started_s)
        if all_s.size == 1 and (sparse := self._sparse(float(all_s[0]))):
            return sparse
        held_mw, overloaded = None, False
        for starts_s in self._batches(all_s):
            detector = self._detector(self.settings.points)
            reading_mw = (
                self._one(float(starts_s[0]), detector) if starts_s.size == 1 else self._many(starts_s, detector)
            )
            held_mw = reading_mw if held_mw is None else np.maximum(held_mw, reading_mw)
            overloaded |= detector.overloaded
        assert held_mw is not None
        return _dbm(held_mw), overloaded

    def _starts_s(self, started_s: float) -> Array:
        """When each sweep's first point begins. Retraces vary, but add up to their nominal time."""
        sweeps, analyzer = self.settings.sweeps, self.chamber.analyzer
        if sweeps <= 1:
            return np.array([started_s + analyzer.lead_s])
        jitter_s = self.rng.uniform(-JITTER_S, JITTER_S, sweeps)
        retrace_s = stated(analyzer.retrace_s, analyzer.dead_time_s)
        cycles_s = self.settings.sweep_time_s + retrace_s + jitter_s - jitter_s.mean()
        return np.asarray(started_s + analyzer.lead_s + np.cumsum(cycles_s) - cycles_s)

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
            until_s = min(changes_s[bisect_right(changes_s, start_s)], self.chamber.alike_until_s(start_s))
            stop = int(np.searchsorted(ends_s, until_s, side="right"))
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
            still = self.chamber.rig.still(from_s, to_s) and not self.chamber.drifts(from_s)
            times_s = np.array([from_s]) if still else start_s + (edges_s[1:] + edges_s[:-1]) / 2
            arrivals = self._arrivals(from_s, times_s, points)
            gates = {arrival.gate for arrival in arrivals}
            caught = {gate: _catch(gate, start_s, edges_s) if gate else Catch(whole_s) for gate in gates}
            detector.add(points, [(arrival, caught[arrival.gate]) for arrival in arrivals])
            if self.chamber.paths.changes(start_s, end_s):
                noise_mw = np.broadcast_to(noise_mw, count).copy()
                noise_mw[points] = part(self._noise_mw(from_s), points)
        return detector.read_mw(noise_mw, 1, 1, self.rng)

    def _many(self, starts_s: Array, detector: Detector) -> Array:
        start_s, points, dwell_s = float(starts_s[0]), slice(None), self.settings.dwell_s
        arrivals = self._arrivals(start_s, starts_s[:1], points)
        gates = {arrival.gate for arrival in arrivals}
        caught = {gate: self._best_catch(gate, starts_s) for gate in gates}
        detector.add(points, [(arrival, caught[arrival.gate]) for arrival in arrivals])
        # An ambient's bursts say nothing of how often the device was caught.
        own = (gate for gate in gates if gate and gate not in self.chamber.ambient_gates)
        share = min((gate.best_share(dwell_s) for gate in own), default=1.0)
        return detector.read_mw(self._noise_mw(start_s), starts_s.size, max(round(share * starts_s.size), 1), self.rng)

    def _best_catch(self, gate: Keying | None, starts_s: Array) -> Catch:
        dwell_s, count = self.settings.dwell_s, self.settings.points
        if isinstance(gate, Rounds):
            sweeps_s = starts_s - starts_s[0]
            spans = gate.spans(float(starts_s[0]), float(sweeps_s[-1]) + self.settings.sweep_time_s)
            return spans.best_catch(sweeps_s, dwell_s, count)
        offsets_s = np.arange(count, dtype=np.float64) * dwell_s
        return Catch(gate.best_on_times(starts_s, offsets_s, dwell_s) if gate else np.array([dwell_s]))

    def _sparse(self, start_s: float) -> tuple[NDArray[np.float32], bool] | None:
        """A zero-span record of ranging traffic, if it is one: only the points that a burst reaches are worked out."""
        count, dwell_s, length_s = self.settings.points, self.settings.dwell_s, self.settings.sweep_time_s
        chamber, whole = self.chamber, slice(None)
        if self.tuning.step_hz or not isinstance(chamber.device.history.at(start_s).gate, Rounds):
            return None
        if chamber.changes(start_s, start_s + length_s) or not chamber.rig.still(start_s, start_s + length_s):
            return None
        arrivals = self._arrivals(start_s, np.array([start_s]), whole)
        gates = {arrival.gate for arrival in arrivals if arrival.gate}
        if not gates or any(isinstance(gate, Gate) and gate.period_s < dwell_s for gate in gates):
            return None
        steady, noise_mw, always = self._detector(1), self._noise_mw(start_s), Catch(np.array([dwell_s]))
        steady.add(whole, [(arrival, always) for arrival in arrivals if not arrival.gate])
        levels_dbm = steady.background(float(noise_mw[0])).draw_dbm(count, self.rng)

        spans = {gate: gate.spans(start_s, length_s) for gate in gates}
        reached = reduce(np.union1d, (each.touched(np.zeros(1), dwell_s, count) for each in spans.values()))
        if not reached.size:
            return levels_dbm, steady.overloaded
        begins_s = reached.astype(np.float64) * dwell_s
        if chamber.drifts(start_s):
            arrivals = self._arrivals(start_s, start_s + begins_s + dwell_s / 2, whole)
        caught = {gate: each.catch(begins_s, begins_s + dwell_s) for gate, each in spans.items()}
        detector = self._detector(reached.size)
        detector.add(whole, [(arrival, caught[arrival.gate] if arrival.gate else always) for arrival in arrivals])
        levels_dbm[reached] = _dbm(detector.read_mw(noise_mw, 1, 1, self.rng))
        return levels_dbm, steady.overloaded or detector.overloaded

    def _arrivals(self, time_s: float, times_s: Array, points: slice) -> list[Arrival]:
        return list(self.chamber.arrivals(time_s, times_s, self.tuning, points, self.settings))

    def _detector(self, points: int) -> Detector:
        return Detector(self.settings, self.log_average, self.chamber.analyzer.peak_noise, points)

    def _noise_mw(self, time_s: float) -> Array:
        own = own_noise_mw_per_hz(self.tuning, self.settings.attenuation_db, self.settings.preamp)
        return (own + self.chamber.noise_mw_per_hz(time_s, self.tuning)) * self.settings.rbw_hz


def _catch(gate: Keying, start_s: float, edges_s: Array) -> Catch:
    if isinstance(gate, Rounds):
        return gate.spans(start_s, float(edges_s[-1])).catch(edges_s[:-1], edges_s[1:])
    return Catch(gate.on_times(start_s, edges_s))


def _dbm(power_mw: Array) -> NDArray[np.float32]:
    return np.log10(power_mw.astype(np.float32)) * np.float32(10)
