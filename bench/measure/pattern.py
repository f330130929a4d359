"""How high the level can be between the directions that a scan visited.

In decibels a lobe of width w is a parabola, 12 (angle / w)^2 down from its top. So between visited directions the
level is at most the straight line through their levels, plus what a lobe of the least width can bulge above it. The
visited directions are joined into triangles, and each triangle has its bound.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition, Request
from bench.measure.candidates import Spot
from bench.measure.geometry import OVERHANG_DEG, Angle, Direction, angle_of, arc_per_degree
from bench.measure.grid import SIDES, Columns, axes_of
from bench.measure.orientation import angles_of, is_on_its_side, unit_vectors
from bench.measure.readings import Scan
from bench.measure.samples import samples_of
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats, RfPath
from instruments.roles import Polarisation

# A cut is sampled densely enough to be read anywhere along it. It is laid out on points this far apart.
CUT_NODE_DEG = 1.5
# A corner in a null says nothing of the lobe beside it, so it counts as no further than this under the others.
NULL_DB = 10.0
# A final measurement is tied to the scan by a direction that is at most this far from its own.
TIED_DEG = 2.0


@dataclass(frozen=True, eq=False)
class Visit:
    """One cut or stop: unit vectors of its directions, and the level at each by frequency."""

    polarisation: Polarisation
    frequency_hz: Floats
    vectors: Floats
    level_dbm: Floats


@dataclass(frozen=True, eq=False)
class Gaps:
    """The triangles between the directions that were visited in one polarisation, at one tuning."""

    polarisation: Polarisation
    # The frequency that was watched, where a scan watches single ones.
    tuning: float | None
    vectors: Floats
    level_dbm: Floats
    frequency_hz: Floats
    # For each triangle: its highest corner, its bound, the middle of its longest side, and that side's length.
    corner: NDArray[np.intp]
    bound_dbm: Floats
    middle: Floats
    size_deg: Floats
    # It lies beyond the rig's travel.
    blind: NDArray[np.bool_]
    # What the other polarisation adds there: as it was measured, and at most. Zero unless the two are summed.
    crossed_mw: Floats
    crossed_bound_mw: Floats

    @property
    def seen_dbm(self) -> Floats:
        return decibels(linear(self.level_dbm[self.corner]) + self.crossed_mw)

    @property
    def most_dbm(self) -> Floats:
        return decibels(linear(self.bound_dbm) + self.crossed_bound_mw)

    def spot(self, index: int) -> Spot:
        azimuth_deg, elevation_deg = (round(float(angle), 1) for angle in angles_of(self.vectors[index]))
        level_dbm = float(self.level_dbm[index])
        return Spot((azimuth_deg, elevation_deg), self.polarisation, float(self.frequency_hz[index]), level_dbm)

    def level_at(self, direction: Direction) -> float:
        """Minus infinity unless that direction was visited."""
        cosines = self.vectors @ unit_vectors(*direction)
        if cosines.max() < math.cos(math.radians(TIED_DEG)):
            return -math.inf
        return float(self.level_dbm[cosines >= min(cosines.max(), math.cos(math.radians(CUT_NODE_DEG / 2)))].max())


def cuts_and_stops(scan: Scan, acquisitions: Sequence[Acquisition]) -> Iterator[list[Acquisition]]:
    """The sweeps of each cut and stop with the scan's settings, of its first pass or later. None was overloaded."""
    first = [acquisitions[number] for number in scan.lines[0].acquisitions]
    request, tunings = first[0].request, {(sweep.settings.start_hz, sweep.settings.stop_hz) for sweep in first}
    own = (
        each
        for each in acquisitions
        if (asked := each.conditions.request).purpose == "scan"
        and (asked.mode, asked.state, asked.view.path) == (request.mode, request.state, scan.path)
        and asked.view.up == scan.up
        and (not is_on_its_side(scan.up) or _within(asked, axes_of(scan)[0]))
        and (each.settings.start_hz, each.settings.stop_hz) in tunings
    )
    for _, alike in groupby(own, key=lambda each: each.request):
        sweeps = []
        for sweep in alike:
            sweeps.append(sweep)
            if sweep.conditions.last:
                parts = defaultdict(list)
                for each in () if sweep.conditions.overloaded else sweeps:
                    parts[each.settings.start_hz, each.conditions.crossed].append(each)
                yield from parts.values()
                sweeps = []


def _within(request: Request, azimuths_deg: Floats) -> bool:
    ends = (request.view.direction, request.towards)
    return all(azimuths_deg[0] <= end[0] <= azimuths_deg[-1] for end in ends if end)


def visit_of(scan: Scan, sweeps: Sequence[Acquisition], path: RfPath) -> Visit:
    view = sweeps[0].view
    assert view.direction and view.polarisation
    start, end = view.direction, sweeps[0].request.towards or view.direction
    angle: Angle = "azimuth" if start[0] != end[0] else "elevation"
    (samples,) = samples_of(sweeps, path, scan.columns, angle)
    low, high = sorted((angle_of(start, angle), angle_of(end, angle)))
    count = math.ceil((high - low) * arc_per_degree(start, angle) / CUT_NODE_DEG - 1e-6) + 1
    nodes_deg = np.linspace(low, high, count)
    power = samples.power_at(nodes_deg, smooth=count > 1, cyclic=high - low == 360)
    vectors = unit_vectors(nodes_deg, start[1]) if angle == "azimuth" else unit_vectors(start[0], nodes_deg)
    return Visit(view.polarisation, samples.frequency_hz, vectors, decibels(power).astype(np.float32))


def gaps_of(
    scan: Scan, visits: Iterable[Visit], frequency_hz: Floats, lobe_deg: float, lowest_deg: float, summed: bool
) -> list[Gaps]:
    """For the strongest of these of the scan's frequencies, from an elevation up.

    Of a device on its side, each polarisation alone changes faster than its pattern, so there it is for their sum.
    """
    mixed = is_on_its_side(scan.up)
    visits, found, summed = _summed(visits) if mixed else list(visits), list[Gaps](), summed and not mixed
    for tuning in [None] if scan.columns else frequency_hz.tolist():
        pair = []
        for side in SIDES[: 1 if mixed else 2]:
            own = [v for v in visits if v.polarisation == side and tuning in (None, v.frequency_hz[0])]
            columns = np.isin(own[0].frequency_hz, frequency_hz)
            pair.append(_triangles(scan, own, columns, tuning, lobe_deg, lowest_deg))
        found += [_with_crossed(*pair), _with_crossed(*pair[::-1])] if summed else pair
    return found


def _summed(visits: Iterable[Visit]) -> list[Visit]:
    """Those that were made in both polarisations, under the name of the first."""
    alike: dict[tuple[bytes, float], dict[Polarisation, Visit]] = defaultdict(dict)
    for visit in visits:
        alike[visit.vectors.tobytes(), float(visit.frequency_hz[0])][visit.polarisation] = visit
    return [
        replace(pair[SIDES[0]], level_dbm=decibels(np.sum([linear(each.level_dbm) for each in pair.values()], axis=0)))
        for pair in alike.values()
        if len(pair) == 2
    ]


def _triangles(
    scan: Scan, visits: list[Visit], columns: Columns, tuning: float | None, lobe_deg: float, lowest_deg: float
) -> Gaps:
    from scipy.spatial import ConvexHull

    vectors = np.concatenate([visit.vectors for visit in visits])
    levels = np.concatenate([visit.level_dbm for visit in visits])[:, columns]
    counts = vectors[:, 2] >= min(math.sin(math.radians(lowest_deg)) - 2e-3, vectors[:, 2].max())
    vectors, levels = vectors[counts], levels[counts]
    level_dbm, frequency_hz = levels.max(axis=1).astype(float), visits[0].frequency_hz[columns][levels.argmax(axis=1)]
    # Points on a circle make the triangles ambiguous, and a fixed trace of disorder settles that.
    points = np.tile(vectors, (math.ceil(4 / len(vectors)), 1))
    points = points + np.random.default_rng(0).normal(0, 2e-5, points.shape)
    hull = ConvexHull(points / np.linalg.norm(points, axis=1, keepdims=True), qhull_options="QJ")
    corners, centres = hull.simplices % len(vectors), hull.equations[:, :3]
    azimuths, elevations = axes_of(scan)
    if elevations[0] <= lowest_deg + OVERHANG_DEG and lowest_deg > -90:
        corners, centres = (each[centres[:, 2] > -0.99] for each in (corners, centres))
    azimuth_deg, elevation_deg = angles_of(centres)
    blind = (elevation_deg < elevations[0] - OVERHANG_DEG) & (elevations[0] > lowest_deg + OVERHANG_DEG)
    blind |= elevation_deg > elevations[-1] + OVERHANG_DEG
    if not scan.goes_round:
        blind |= (azimuth_deg - azimuths[0] + OVERHANG_DEG) % 360 > np.ptp(azimuths) + 2 * OVERHANG_DEG
    ends = vectors[corners], vectors[np.roll(corners, -1, axis=1)]
    sides_deg = np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(ends[0] - ends[1], axis=2) / 2, 1)))
    rows, longest = np.arange(len(corners)), sides_deg.argmax(axis=1)
    at_dbm = level_dbm[corners]
    top_dbm = at_dbm.max(axis=1, keepdims=True)
    bound_dbm = _highest(np.maximum(at_dbm, top_dbm - NULL_DB), 12 * (sides_deg / lobe_deg) ** 2)
    # Too few directions enclose nothing, and bound nothing.
    bound_dbm = np.minimum(bound_dbm + 200 * (len(vectors) < 4), top_dbm[:, 0] + 200)
    return Gaps(
        visits[0].polarisation,
        tuning,
        vectors,
        level_dbm,
        frequency_hz,
        corner=corners[rows, at_dbm.argmax(axis=1)],
        bound_dbm=bound_dbm,
        middle=(ends[0] + ends[1])[rows, longest],
        size_deg=sides_deg[rows, longest],
        blind=blind,
        crossed_mw=np.zeros(len(rows)),
        crossed_bound_mw=np.zeros(len(rows)),
    )


def _highest(corner_db: Floats, side_db: Floats) -> Floats:
    """The top of sum(w_i L_i) + sum(w_i w_j S_ij) over weights w that add up to 1. Side i joins corners i and i + 1."""
    side_db = np.maximum(side_db, 1e-9)
    rise_db = np.roll(corner_db, -1, axis=1) - corner_db
    share = np.clip(0.5 + rise_db / (2 * side_db), 0, 1)
    on_a_side = (corner_db + share * rise_db + share * (1 - share) * side_db).max(axis=1)
    (a, c, b), (first, second) = side_db.T, (corner_db[:, 1:] - corner_db[:, :1]).T
    mixed = a + b - c
    determinant = np.maximum(4 * a * b - mixed**2, 1e-12)
    u = (2 * b * (first + a) - mixed * (second + b)) / determinant
    v = (2 * a * (second + b) - mixed * (first + a)) / determinant
    inside = corner_db[:, 0] + (u * (first + a) + v * (second + b)) / 2
    return np.asarray(np.where((u > 0) & (v > 0) & (u + v < 1) & (determinant > 1e-9), inside, on_a_side))


def _with_crossed(own: Gaps, other: Gaps) -> Gaps:
    from scipy.spatial import cKDTree

    def nearest(among: Floats, to: Floats) -> NDArray[np.intp]:
        among, to = (each / np.maximum(np.linalg.norm(each, axis=1, keepdims=True), 1e-9) for each in (among, to))
        return np.asarray(cKDTree(among).query(to)[1])

    seen = ~other.blind if not other.blind.all() else other.blind
    return replace(
        own,
        crossed_mw=linear(other.level_dbm[nearest(other.vectors, own.vectors[own.corner])]),
        crossed_bound_mw=linear(other.bound_dbm[seen][nearest(other.middle[seen], own.middle)]),
    )
