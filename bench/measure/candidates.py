"""Where on a scan's grid the maximum could be, and how high it could be there.

In decibels a lobe is a parabola: it is 12 (angle / width)^2 down at an angle from its top. So the levels on three
neighbouring lines, with the least width that the lobe can have, bound how high it rises between them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench.measure.geometry import Angle, Direction, arc_per_degree, other
from bench.measure.grid import SIDES, Columns, Grid
from bench.measure.readings import Scan
from bench.measure.sphere import ASSUMED_BEAMWIDTH_DEG, beamwidth_deg, kr
from bench.measure.tops import Top, tops_of_cut, tops_of_stops
from bench.rf.decibels import decibels
from bench.rf.path import Floats
from instruments.roles import Polarisation

# A lobe is taken to be no narrower than this share of what the grid shows of it.
NARROWER = 0.75
# What the grid's own levels can be low by.
SLACK_DB = 0.15
# Where all within this angle differs by less than this, a top is mere noise on a flat.
FLAT_DEG, FLAT_DB = 15.0, 0.4
# Nothing this far under the grid's highest level is looked at.
DEPTH_DB = 15.0
# The width that the top of a field of one cycle to a turn has.
LOBE_RADIANS = 1.66


@dataclass(frozen=True)
class Spot:
    direction: Direction
    polarisation: Polarisation
    frequency_hz: float
    level_dbm: float


@dataclass(frozen=True)
class Side:
    """Between a candidate and its neighbour on the grid."""

    offset_deg: float
    level_dbm: float
    # The most by which the level in between can exceed the candidate's.
    gain_db: float


@dataclass(frozen=True)
class Candidate:
    spot: Spot
    # The lobe's width as seen along the line, in degrees of arc.
    width_deg: float
    # Its neighbours across the lines and, between stops, along them.
    across: tuple[Side, ...]
    along: tuple[Side, ...]
    # Its top: by the parabola through its neighbours, at most if it is round, and at most if it is not.
    likely_dbm: float
    round_dbm: float
    bound_dbm: float


@dataclass(frozen=True)
class Terrain:
    """The level of some frequencies, from an elevation up, by polarisation, line and place along the line."""

    scan: Scan
    # The narrowest lobe to expect.
    beamwidth_deg: float
    across_deg: Floats
    along_deg: Floats
    level_dbm: Floats
    frequency_hz: Floats

    @classmethod
    def of(cls, scan: Scan, grid: Grid, columns: Columns, beamwidth_deg: float, lowest_deg: float = -90.0) -> "Terrain":
        rows = grid.elevation_deg >= lowest_deg
        power = grid.judged(scan.summed)[:, rows][..., columns]
        axes = grid.elevation_deg[rows], grid.azimuth_deg
        if scan.along == "elevation":
            power, axes = power.swapaxes(1, 2), (axes[1], axes[0])
        frequency_hz = grid.frequency_hz[columns][power.argmax(axis=-1)]
        return cls(scan, beamwidth_deg, *axes, decibels(power.max(axis=-1)), frequency_hz)

    def highest(self) -> Spot:
        side, line, place = map(int, np.unravel_index(self.level_dbm.argmax(), self.level_dbm.shape))
        return self._spot(side, line, Top(place, 0.0, float(self.level_dbm.max())))

    def tops(self) -> Iterator[tuple[int, int, Top]]:
        """Each with its polarisation's and its line's index."""
        least_dbm = self.level_dbm.max() - DEPTH_DB
        for side, line in np.argwhere(self.level_dbm.max(axis=2) > least_dbm).tolist():
            yield from ((side, line, top) for top in self._tops(side, line) if top.level_dbm > least_dbm)

    def narrowest_lobe_deg(self, size_m: float | None) -> float:
        """A declared size is the maker's word. It holds unless the cuts meet narrower lobes than it allows."""
        frequency_hz = self.scan.span.high_hz
        lobe_deg = beamwidth_deg(size_m, frequency_hz)
        if size_m and lobe_deg > ASSUMED_BEAMWIDTH_DEG and self._least_kr() > kr(size_m, frequency_hz):
            return ASSUMED_BEAMWIDTH_DEG
        return lobe_deg

    def _least_kr(self) -> float:
        """How large the source must be, at least, to make the cuts bend as they do.

        By Bernstein's inequality a field of N cycles to a turn bends by at most N^2 times its greatest size, and a
        source of electrical radius kr makes at most kr cycles, and one more for its polarisation.
        """
        top_dbm = self.level_dbm.max()
        return max(
            (
                LOBE_RADIANS / math.radians(top.width_deg) * 10 ** ((top.level_dbm - top_dbm) / 40)
                - 1 / self._arc(line)
                for _, line, top in self.tops()
                if not top.hidden
            ),
            default=0.0,
        )

    def candidates(self, round_lobes: bool) -> list[Candidate]:
        """With `round_lobes`, none is taken to be much narrower across the lines than it is along them."""
        found = (self._candidate(*each, round_lobes) for each in self.tops())
        return [each for each in found if each]

    def _candidate(self, side: int, line: int, top: Top, round_lobes: bool) -> Candidate | None:
        """None for a point on a flat."""
        scan, spot, here_dbm = self.scan, self._spot(side, line, top), self.level_dbm[side, line, top.place]
        across = self._neighbours(self.level_dbm[side, :, top.place], line, other(scan.along))
        along = self._neighbours(self.level_dbm[side, line], top.place, scan.along) if scan.method == "stepped" else []
        near = np.abs((self.along_deg - self.along_deg[top.place] + 180) % 360 - 180) * self._arc(line) <= FLAT_DEG
        around = [*self.level_dbm[side, line, near], *(level for _, level in across + along)]
        if np.ptp(around) < FLAT_DB and here_dbm < self.level_dbm.max():
            return None
        arcs = arc_per_degree(spot.direction, other(scan.along)), self._arc(line)
        likely_db, across_deg = _parabola(here_dbm, across, arcs[0])
        likely_db += _parabola(here_dbm, along, arcs[1])[0]
        least_deg = round_deg = self.beamwidth_deg
        if scan.method == "fast":
            round_deg = min(max(top.width_deg, self._sharpest_deg), 3 * self.beamwidth_deg)
            seen_deg = top.width_deg if round_lobes else min(top.width_deg, across_deg)
            least_deg = min(max(NARROWER * seen_deg, self.beamwidth_deg), round_deg)
        sides = _sides(here_dbm, across, arcs[0], least_deg), _sides(here_dbm, along, arcs[1], least_deg)
        most_db = _gain_db(sides[0]) + _gain_db(sides[1])
        round_db = _gain_db(_sides(here_dbm, across, arcs[0], round_deg)) + _gain_db(sides[1])
        gains_db = min(likely_db, most_db), round_db, most_db + SLACK_DB
        likely_dbm, round_dbm, bound_dbm = (top.level_dbm + gain_db for gain_db in gains_db)
        return Candidate(spot, top.width_deg, *sides, likely_dbm, round_dbm, bound_dbm)

    @property
    def _sharpest_deg(self) -> float:
        """A cut is believed if it shows a lobe as narrow as this, whatever size was declared."""
        return min(self.beamwidth_deg, ASSUMED_BEAMWIDTH_DEG)

    def _tops(self, side: int, line: int) -> list[Top]:
        scan, levels = self.scan, self.level_dbm[side, line]
        if scan.along == "azimuth" and abs(self.across_deg[line]) == 90:
            # A pole has no azimuth of its own, so it takes that of the strongest point on the ring next to it.
            ring = self.level_dbm[side, line - 1 if line else min(1, len(self.across_deg) - 1)]
            # Nor does it show a width, so its lobe may be as narrow as any.
            return [Top(int(ring.argmax()), 0.0, float(levels[0]), self.beamwidth_deg)]
        if np.ptp(levels) < FLAT_DB / 2 and levels.max() < self.level_dbm.max():
            # Flat lines share one place, so that a single short cut can cross them all.
            return [Top(int(self.level_dbm[side].max(axis=0).argmax()), 0.0, float(levels.max()))]
        cyclic = scan.along == "azimuth" and scan.goes_round
        if scan.method == "stepped" or len(levels) < 3:
            return tops_of_stops(levels, cyclic)
        step_deg = float(np.median(np.diff(self.along_deg)))
        return tops_of_cut(levels, cyclic, step_deg, self._arc(line), self._sharpest_deg)

    def _neighbours(self, levels: Floats, index: int, angle: Angle) -> list[tuple[float, float]]:
        """The offset and level of the one before and the one after, as far as there are any."""
        angles = self.along_deg if angle == self.scan.along else self.across_deg
        cyclic, count = angle == "azimuth" and self.scan.goes_round, len(angles)
        return [
            (float(angles[near % count] + 360 * (near // count) - angles[index]), float(levels[near % count]))
            for near in (index - 1, index + 1)
            if cyclic or 0 <= near < count
        ]

    def _arc(self, line: int) -> float:
        return arc_per_degree((0.0, self.across_deg[line]), self.scan.along)

    def _spot(self, side: int, line: int, top: Top) -> Spot:
        along, across = round(float(self.along_deg[top.place] + top.offset_deg), 3), float(self.across_deg[line])
        inside = min(max(along, float(self.along_deg[0])), float(self.along_deg[-1]))
        direction = (along, across) if self.scan.along == "azimuth" else (across, inside)
        return Spot(direction, SIDES[side], float(self.frequency_hz[side, line, top.place]), top.level_dbm)


def _sides(here_dbm: float, neighbours: list[tuple[float, float]], arc: float, width_deg: float) -> tuple[Side, ...]:
    """A lobe cannot have its top so near a neighbour that it would be higher there than what was measured."""
    sides = []
    for offset_deg, level_dbm in neighbours:
        way_deg = min(abs(offset_deg), 60.0) * arc
        top_deg = way_deg / 2 - (here_dbm - level_dbm) * width_deg**2 / (24 * way_deg)
        sides.append(Side(offset_deg, level_dbm, 12 * (min(max(top_deg, 0.0), 0.55 * way_deg) / width_deg) ** 2))
    return tuple(sides)


def _gain_db(sides: tuple[Side, ...]) -> float:
    return max((side.gain_db for side in sides), default=0.0)


def _parabola(here_dbm: float, neighbours: list[tuple[float, float]], arc: float) -> tuple[float, float]:
    """Through a point and its two neighbours: how far its top is above the point, and the width that it stands for."""
    if len(neighbours) < 2:
        return 0.0, math.inf
    (before, low), (after, high) = ((offset * arc, (level - here_dbm) / (offset * arc)) for offset, level in neighbours)
    bend = (low - high) / (after - before)
    if bend < 1e-6:
        return 0.0, math.inf
    slope = low + bend * before
    return (slope**2 / (4 * bend) if before / 2 < slope / (2 * bend) < after / 2 else 0.0), math.sqrt(12 / bend)
