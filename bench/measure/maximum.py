"""The second pass of a sphere scan. A grid alone reads low, so short lines through its candidates find the top."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from bench.measure.acquisition import View
from bench.measure.geometry import Angle, separation_deg
from bench.measure.grid import SIDES, Grid, columns_in, samples_of
from bench.measure.probe import FINE_STEP_DEG, Probe
from bench.measure.readings import Scan
from bench.regulation import Band
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats
from instruments.roles import Polarisation

MAX_CANDIDATES = 24
MAX_FINALISTS = 4
# What one line through a lobe can leave for the next to find.
FINALIST_DB = 0.8
PROMINENCE_DB = 0.5


@dataclass(frozen=True)
class Spot:
    azimuth_deg: float
    elevation_deg: float
    polarisation: Polarisation
    level_dbm: float

    @property
    def direction(self) -> tuple[float, float]:
        return self.azimuth_deg, self.elevation_deg

    def view(self, path: str) -> View:
        return View(path, *self.direction, self.polarisation)


def widest_step_deg(angles: tuple[float, ...]) -> float:
    return float(np.diff(angles).max()) if len(angles) > 1 else 30.0


def possible_miss_db(scan: Scan, beamwidth_deg: float) -> float:
    """How far the grid can read under the top of a lobe of that width."""
    steps = (widest_step_deg(scan.across_deg), widest_step_deg(scan.along_deg))
    return min(0.4 + 12 * sum((step / 2 / beamwidth_deg) ** 2 for step in steps), 15.0)


@dataclass
class Search:
    """For the strongest direction within a band, from an elevation up."""

    probe: Probe
    scan: Scan
    grid: Grid
    beamwidth_deg: float
    band: Band
    lowest_deg: float = -90.0
    lines: list[tuple[float, float, float, float]] = field(default_factory=list)
    _passed: list[tuple[Polarisation, tuple[float, float]]] = field(default_factory=list)

    def candidates(self) -> list[Spot]:
        """The tops along each line that could still be the highest, the strongest first."""
        rows = self.grid.elevation_deg >= self.lowest_deg
        elevations, azimuths = self.grid.elevation_deg[rows], self.grid.azimuth_deg
        levels = self.grid.levels_dbm(self.band, self.scan.summed)[:, rows]
        if not levels.size:
            return []
        tops = np.zeros(levels.shape, dtype=bool)
        for row, elevation in enumerate(elevations):
            if self.scan.along == "azimuth" and abs(elevation) == 90 and len(elevations) > 1:
                # A pole has no azimuth of its own, so it takes that of the strongest point on the ring next to it.
                ring = levels[:, row - 1 if row else 1]
                tops[np.arange(len(ring)), row, ring.argmax(axis=1)] = levels[:, row, 0] > ring.min(axis=1) + 0.2
            elif self.scan.along == "azimuth":
                tops[:, row] = self._tops(levels[:, row], azimuths, max(math.cos(math.radians(elevation)), 0.1), True)
        if self.scan.along == "elevation":
            tops = self._tops(levels.swapaxes(1, 2), elevations, 1.0, False).swapaxes(1, 2)
        tops &= levels >= levels.max() - possible_miss_db(self.scan, self.beamwidth_deg)
        if not (tops & (levels == levels.max())).any():
            tops[np.unravel_index(levels.argmax(), levels.shape)] = True
        spots = [
            Spot(float(azimuths[a]), float(elevations[e]), SIDES[p], float(levels[p, e, a]))
            for p, e, a in np.argwhere(tops)
        ]
        return sorted(spots, key=lambda spot: -spot.level_dbm)

    def strongest(self) -> Spot | None:
        waiting = self.candidates()[:MAX_CANDIDATES]
        if not waiting:
            return None
        along = self.scan.along
        across: Angle = "elevation" if along == "azimuth" else "azimuth"
        miss_db = possible_miss_db(self.scan, self.beamwidth_deg)
        found: list[Spot] = []
        while waiting:
            spot = min(waiting, key=lambda each: self._travel_s(each, found[-1])) if found else waiting[0]
            waiting.remove(spot)
            if self.scan.method == "stepped":
                spot = self._climb(spot, along, 0.6 * widest_step_deg(self.scan.along_deg))
            found.append(self._climb(spot, across, 0.6 * widest_step_deg(self.scan.across_deg)))
            best_dbm = max(each.level_dbm for each in found)
            waiting = [each for each in waiting if each.level_dbm + miss_db > best_dbm and not self._seen(each)]
        finalists: list[Spot] = []
        for spot in sorted(found, key=lambda each: -each.level_dbm):
            if spot.level_dbm > best_dbm - FINALIST_DB and not any(self._same(spot, other) for other in finalists):
                finalists.append(spot)
        return max((self._finish(spot, along, across) for spot in finalists[:MAX_FINALISTS]), key=lambda s: s.level_dbm)

    def _tops(self, levels: Floats, angles: Floats, arc: float, cyclic: bool) -> np.ndarray:
        """Along the last axis: the highest within half a beamwidth, and clearly above something within 30 degrees."""
        apart = np.abs(angles[:, None] - angles)
        apart = arc * (np.minimum(apart, 360 - apart) if cyclic else apart)
        nearest = np.abs(np.arange(len(angles))[:, None] - np.arange(len(angles))) <= 1
        others = levels[..., None, :]
        highest = np.where((apart <= 0.4 * self.beamwidth_deg) | nearest, others, -np.inf).max(axis=-1)
        lowest = np.where((apart <= 30) | nearest, others, np.inf).min(axis=-1)
        return np.asarray((levels >= highest) & (levels >= lowest + PROMINENCE_DB))

    def _travel_s(self, spot: Spot, last: Spot) -> float:
        degrees = max(abs(a - b) for a, b in zip(spot.direction, self.probe.at, strict=True))
        return degrees / 12 + 4 * (spot.polarisation != last.polarisation)

    def _seen(self, spot: Spot) -> bool:
        near_deg = min(0.25 * self.beamwidth_deg, 5.0)
        return any(
            side == spot.polarisation and separation_deg(direction, spot.direction) < near_deg
            for side, direction in self._passed
        )

    def _same(self, first: Spot, second: Spot) -> bool:
        near = separation_deg(first.direction, second.direction) < 0.4 * self.beamwidth_deg
        return near and first.polarisation == second.polarisation

    def _finish(self, spot: Spot, *angles: Angle) -> Spot:
        """Alternate between the angles while that still pays, as on a slanting ridge."""
        for turn in range(6):
            angle = angles[turn % 2]
            arc = max(math.cos(math.radians(spot.elevation_deg)), 0.15) if angle == "azimuth" else 1.0
            before, spot = spot, self._climb(spot, angle, min(max(0.4 * self.beamwidth_deg, 4.0), 10.0) / arc)
            if spot.level_dbm < before.level_dbm + 0.06:
                break
        return spot

    def _climb(self, spot: Spot, angle: Angle, half_deg: float) -> Spot:
        """The top of a line through the spot. A line that still rises at its end is carried on."""
        geometry = self.probe.station.rig.geometry(self.probe.path)
        index = 0 if angle == "azimuth" else 1
        low, high = geometry.azimuths() if angle == "azimuth" else geometry.elevations()
        low = max(low, self.lowest_deg) if angle == "elevation" else low
        whole_turn = angle == "azimuth" and high - low >= 360
        if angle == "azimuth" and abs(spot.elevation_deg) > 89:
            return spot
        start, end = spot.direction[index] - half_deg, spot.direction[index] + half_deg
        best = replace(spot, level_dbm=-math.inf)
        for _ in range(5):
            start, end = max(round(start, 1), low), min(round(end, 1), high)
            if end - start < 0.5:
                break
            angles, levels = self._line(spot, angle, start, end)
            top, level_dbm = _top(angles, levels, exact=not self.probe.can_move(angle))
            if level_dbm > best.level_dbm:
                top = min(max(round(top, 1), start), end)
                best = Spot(*_with(spot.direction, index, top), spot.polarisation, level_dbm)
            inside = np.interp([start + 3, end - 3], angles, levels)
            if top > end - 1 and level_dbm > inside[1] + 0.08 and (end < high or whole_turn):
                start = end - 2 if end < high else low
                end = start + 1.5 * half_deg
            elif top < start + 1 and level_dbm > inside[0] + 0.08 and (start > low or whole_turn):
                end = start + 2 if start > low else high
                start = end - 1.5 * half_deg
            else:
                break
            if level_dbm < best.level_dbm:
                break
        return best if math.isfinite(best.level_dbm) else spot

    def _line(self, spot: Spot, angle: Angle, start: float, end: float) -> tuple[Floats, Floats]:
        """Rising angles, and the level of the band's strongest frequency at each."""
        index = 0 if angle == "azimuth" else 1
        self.lines.append((*_with(spot.direction, index, start), *_with(spot.direction, index, end)))
        self._passed += [(spot.polarisation, _with(spot.direction, index, a)) for a in np.arange(start, end, 1.0)]
        traces = []
        for side in SIDES if self.scan.summed else (spot.polarisation,):
            count = 2 if self.probe.can_move(angle) else max(3, math.ceil((end - start) / self.beamwidth_deg * 2) + 1)
            stops = np.clip(np.linspace(start, end, count).round(1), start, end)
            directions = [_with(spot.direction, index, float(stop)) for stop in stops]
            if abs(end - self.probe.at[index]) < abs(start - self.probe.at[index]):
                directions.reverse()
            if count == 2:
                sweeps = self.probe.cut(angle, directions[0], directions[1], side, FINE_STEP_DEG)
            else:
                sweeps = self.probe.stops(directions, side, 0.3)
            samples = samples_of(sweeps, self.probe.station.rig.paths[self.probe.path])
            inside = columns_in(samples.frequency_hz, self.band)
            levels = samples.level_dbm[:, inside]
            angles = (samples.azimuth_deg, samples.elevation_deg)[index][:, inside]
            angles = np.take_along_axis(angles, levels.argmax(axis=1, keepdims=True), axis=1)[:, 0]
            order = np.argsort(angles)
            traces.append((angles[order], levels.max(axis=1)[order]))
        angles = traces[0][0]
        return angles, decibels(np.sum([np.interp(angles, a, linear(level)) for a, level in traces], axis=0))


def _with(direction: tuple[float, float], index: int, value: float) -> tuple[float, float]:
    return (float(value), direction[1]) if index == 0 else (direction[0], float(value))


def _top(angles: Floats, levels: Floats, exact: bool) -> tuple[float, float]:
    """The highest sample, or between stops (`exact` angles, far apart) the top of a parabola through three."""
    best = int(levels.argmax())
    if exact and len(levels) > 2:
        near = slice(first := min(max(best - 1, 0), len(levels) - 3), first + 3)
        a, b, c = np.polyfit(angles[near] - angles[best], levels[near], 2)
        if a < 0 and angles[near][0] <= angles[best] - b / (2 * a) <= angles[near][-1]:
            return float(angles[best] - b / (2 * a)), float(min(c - b * b / (4 * a), levels[best] + 1.5))
    return float(angles[best]), float(levels[best])


def narrowest_lobe_deg(grid: Grid, band: Band) -> float:
    """The half-power width in azimuth of the narrowest strong lobe that the cuts went through."""
    levels = grid.levels_dbm(band, summed=False)
    step_deg = float(grid.azimuth_deg[1] - grid.azimuth_deg[0])
    before, after = np.roll(levels, 2, axis=-1), np.roll(levels, -2, axis=-1)
    tops = (levels >= np.maximum(np.roll(levels, 1, axis=-1), np.roll(levels, -1, axis=-1))) & (
        levels > levels.max() - 6
    )
    arc_deg = 2 * step_deg * np.cos(np.radians(grid.elevation_deg))[:, None]
    widths = arc_deg * np.sqrt(12 / np.maximum(levels - (before + after) / 2, 1e-6))
    return float(np.where(tops & (arc_deg > 1), widths, np.inf).min())
