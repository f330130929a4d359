"""Finds the top of one line through a lobe: with a short cut where the rig can, and else with a few stops."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bench.measure.acquisition import Acquisition
from bench.measure.candidates import Spot
from bench.measure.geometry import Angle, Direction, angle_of, arc_per_degree, turned
from bench.measure.grid import SIDES, Columns
from bench.measure.probe import POINTS, Probe
from bench.measure.samples import APART_DEG, samples_of, spectrum_of
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats
from instruments.roles import Polarisation

MAX_LEGS = 8
MAX_STOPS = 12
STOP_S = 0.2
# A smaller rise is not followed.
RISE_DB = 0.06
# A parabola is believed once it has foretold a stop this well.
FORETOLD_DB = 0.15


@dataclass
class Climber:
    probe: Probe
    # The grid's frequencies, and those of them that count.
    frequency_hz: Floats
    columns: Columns
    summed: bool
    beamwidth_deg: float
    lowest_deg: float

    def climb(
        self, spot: Spot, angle: Angle, reach: tuple[float, float], known: Iterable[tuple[float, float]] = ()
    ) -> Spot:
        """`reach` is how far down and up to look at first. `known` holds offsets whose levels need no stop."""
        spot = replace(spot, direction=self.probe.geometry.nearest(spot.direction))
        if self.probe.can_move(angle):
            return self._by_cuts(spot, angle, *reach)
        return self._by_stops(spot, angle, max(reach), known)

    def at(self, spot: Spot, direction: Direction) -> Spot:
        """The spot, moved. Its level is measured only if stops are to follow, as a cut does not need it."""
        direction = self.probe.geometry.nearest(direction)
        level_dbm = spot.level_dbm if self.probe.can_move("azimuth") else self._stop(spot, direction)
        return replace(spot, direction=direction, level_dbm=level_dbm)

    def over_all_frequencies(self, spot: Spot) -> Spot:
        """Where single frequencies are watched, one slow sweep shows the level between them too."""
        probe, path = self.probe, self.probe.path
        settings = probe.settings(0, None, POINTS)
        sweeps = [probe.stop(spot.direction, side, settings) for side in self._sides(spot)]
        spectra = [spectrum_of([sweep], path, POINTS) for sweep in sweeps]
        frequency_hz, power = spectra[0][0], np.sum([linear(levels) for _, levels in spectra], axis=0)
        counts = self.columns[np.abs(frequency_hz[:, None] - self.frequency_hz).argmin(axis=1)]
        # The median of five passes over a tone.
        middle = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(power, 2, mode="edge"), 5), axis=1)
        return replace(spot, level_dbm=float(decibels(middle[counts].max())))

    def _limits(self, angle: Angle) -> tuple[float, float]:
        low, high = self.probe.geometry.travel(angle)
        return (max(low, self.lowest_deg), high) if angle == "elevation" else (low, high)

    def _is_cyclic(self, angle: Angle) -> bool:
        return angle == "azimuth" and self.probe.geometry.goes_round

    def _by_cuts(self, spot: Spot, angle: Angle, down_deg: float, up_deg: float) -> Spot:
        """A line that still rises at its end is carried on, if need be from the other end of the table's turn."""
        low, high = self._limits(angle)
        here, arc = angle_of(spot.direction, angle), arc_per_degree(spot.direction, angle)
        leg_deg, back_deg = max(down_deg, up_deg), 1.5 / arc
        best, heading = replace(spot, level_dbm=-math.inf), 0
        for _ in range(MAX_LEGS):
            start, end = max(round(here - down_deg, 1), low), min(round(here + up_deg, 1), high)
            if end - start < 0.5:
                break
            angles, levels = self.cut(spot, angle, start, end)
            top, level_dbm, rising = _top(angles, levels, start, end, back_deg)
            if level_dbm <= best.level_dbm:
                break
            best = Spot(turned(spot.direction, angle, top), spot.polarisation, spot.frequency_hz, level_dbm)
            if not rising or rising == -heading:
                break
            here, heading = end if rising > 0 else start, rising
            if here in (low, high) and not self._is_cyclic(angle):
                break
            here = {low: high, high: low}.get(here, here)
            down_deg, up_deg = (back_deg, leg_deg)[::rising]
            leg_deg *= 1.5
        return best if math.isfinite(best.level_dbm) else spot

    def cut(self, spot: Spot, angle: Angle, start: float, end: float) -> tuple[Floats, Floats]:
        """Rising angles, and the level of the strongest frequency at each."""
        probe = self.probe
        ends = turned(spot.direction, angle, start), turned(spot.direction, angle, end)
        arc_deg = min(0.18 * self.beamwidth_deg, 2.5)
        parts = [
            samples_of(probe.cut(angle, ends, side, arc_deg, self._tuning(spot)), probe.path, probe.columns, angle)[0]
            for side in self._sides(spot)
        ]
        inside = self.columns if probe.columns else np.ones(1, dtype=bool)
        if len(parts) > 1:
            angles: Floats = np.linspace(start, end, math.ceil((end - start) * arc_per_degree(ends[0], angle)) + 1)
            power = np.sum([part.power_at(angles, smooth=True)[:, inside] for part in parts], axis=0)
            return angles, decibels(power.max(axis=1))
        levels = parts[0].level_dbm[:, inside]
        angles = np.take_along_axis(parts[0].angle_deg[:, inside], levels.argmax(axis=1)[:, None], axis=1)[:, 0]
        order = np.argsort(angles)
        order = order[np.diff(angles[order], prepend=-math.inf) > APART_DEG / 2]
        return angles[order], levels.max(axis=1)[order]

    def _by_stops(self, spot: Spot, angle: Angle, step_deg: float, known: Iterable[tuple[float, float]]) -> Spot:
        """Each stop is at the top of the parabola through the three best, so a plain lobe takes only one."""
        here, cyclic = angle_of(spot.direction, angle), self._is_cyclic(angle)
        low, high = (-math.inf, math.inf) if cyclic else self._limits(angle)
        gap_deg = min(0.2 * self.beamwidth_deg, 3.0) / arc_per_degree(spot.direction, angle)
        digits = 0 if self.probe.geometry.by_hand(angle) and gap_deg > 2 else 1
        levels = {here + offset: level for offset, level in known if low <= here + offset <= high}
        # A higher neighbour may belong to another lobe, so the way to it is looked at first.
        wanted = next((here + 0.4 * (at - here) for at, level in levels.items() if level > spot.level_dbm + 0.2), None)
        levels[here], foretold, expected_dbm = spot.level_dbm, False, math.nan
        for _ in range(MAX_STOPS):
            if wanted is not None:
                wanted = min(max(round(wanted, digits), low), high)
                if min(abs(wanted - at) for at in levels) < 0.05:
                    break
                levels[wanted] = self._stop(spot, turned(spot.direction, angle, wanted))
                foretold = abs(levels[wanted] - expected_dbm) < FORETOLD_DB
                here = wanted if levels[wanted] > levels[here] - RISE_DB / 2 else here
            angles = sorted(levels)
            index = _uphill([levels[at] for at in angles], angles.index(here))
            here = angles[index]
            if (index == 0 and here > low) or (index == len(angles) - 1 and here < high):
                wanted, expected_dbm = here + (-step_deg if index == 0 and here > low else step_deg), math.nan
                continue
            first = max(min(index - 1, len(angles) - 3), 0)
            near = np.array(angles[first : first + 3]) - here
            curve = np.polynomial.Polynomial.fit(near, [levels[at] for at in angles[first : first + 3]], len(near) - 1)
            ways = np.linspace(angles[max(index - 1, 0)], angles[min(index + 1, len(angles) - 1)], 121) - here
            way = float(ways[curve(ways).argmax()])
            if curve(way) < levels[here] + RISE_DB:
                if foretold or max(-ways[0], ways[-1]) < 1.5 * gap_deg:
                    break
                way = gap_deg if ways[-1] + way > -ways[0] - way else -gap_deg
            wanted = here + way
            expected_dbm = float(curve(round(wanted, digits) - here))
        direction = self.probe.geometry.nearest(turned(spot.direction, angle, here))
        return Spot(direction, spot.polarisation, spot.frequency_hz, levels[here])

    def _stop(self, spot: Spot, direction: Direction) -> float:
        probe = self.probe
        direction = probe.geometry.nearest(direction)
        settings = probe.settings(STOP_S, self._tuning(spot))
        sweeps: list[Acquisition] = [probe.stop(direction, side, settings) for side in self._sides(spot)]
        power = np.sum([linear(spectrum_of([sweep], probe.path, probe.columns)[1]) for sweep in sweeps], axis=0)
        return float(decibels(power[self.columns].max() if probe.columns else power[0]))

    def _sides(self, spot: Spot) -> list[Polarisation]:
        return sorted(SIDES, key=lambda side: side != self.probe.side) if self.summed else [spot.polarisation]

    def _tuning(self, spot: Spot) -> float | None:
        return None if self.probe.columns else spot.frequency_hz


def _uphill(levels: list[float], index: int) -> int:
    """The nearest top."""
    while True:
        best = max(range(max(index - 1, 0), min(index + 2, len(levels))), key=levels.__getitem__)
        if levels[best] <= levels[index] + RISE_DB / 2:
            return index
        index = best


def _top(angles: Floats, levels: Floats, start: float, end: float, back_deg: float) -> tuple[float, float, int]:
    """Where a cut is highest, its level there, and 1 or -1 if that is its upper or lower end and it still rises."""
    best = int(levels.argmax())
    near = np.argsort(np.abs(angles - angles[best]))[:4]
    near = near[levels[near] > levels[best] - 10]
    top, level_dbm = float(angles[best]), float(levels[best])
    if np.ptp(angles[near]) > back_deg / 2:
        bounds = np.clip([start, *angles, end], start, end)
        ways = np.linspace(bounds[best], bounds[best + 2], 41)
        curve = np.polyval(np.polyfit(angles[near] - top, levels[near], min(len(near) - 1, 2)), ways - top)
        top, level_dbm = float(ways[curve.argmax()]), float(np.clip(curve.max(), level_dbm - 0.1, level_dbm + 3))
    inner = np.interp([start + 2 * back_deg, end - 2 * back_deg], angles, levels)
    if top > end - back_deg / 3 and level_dbm > inner[1] + RISE_DB:
        return end, level_dbm, 1
    if top < start + back_deg / 3 and level_dbm > inner[0] + RISE_DB:
        return start, level_dbm, -1
    return min(max(round(top, 1), start), end), level_dbm, 0
