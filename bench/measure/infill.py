"""Halves the gaps of a scan in which a lobe could still hide: with short cuts if the rig can, or else stops."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench.measure.geometry import Angle, Direction, arc_per_degree, other, turned
from bench.measure.grid import SIDES
from bench.measure.maximum import POLARISE_S
from bench.measure.orientation import angles_of, is_on_its_side
from bench.measure.pattern import Gaps
from bench.measure.probe import Probe
from bench.measure.sphere import QUICK_STOP_S, sample_step_deg
from bench.rf.decibels import linear
from instruments.roles import Polarisation

# A cut goes on through a stretch that needs none, unless that is longer than this.
BRIDGED_DEG = 30.0
# Gaps that are smaller than this are as fine as a positioner points.
FINEST_DEG = 1.7


@dataclass(frozen=True)
class Stretch:
    """Directions along one line, in rising order."""

    polarisation: Polarisation
    tuning: float | None
    directions: tuple[Direction, ...]


def stretches(probe: Probe, gaps: Sequence[Gaps], most_dbm: float, along: Angle) -> list[Stretch]:
    """Through the middle of each gap whose bound is over that level, in the polarisation that leaves most open."""
    found: list[Stretch] = []
    for each in gaps:
        own_mw = linear(each.bound_dbm) - linear(each.level_dbm[each.corner])
        matters = (each.most_dbm > most_dbm) & (own_mw >= 0.3 * (each.crossed_bound_mw - each.crossed_mw))
        found += _through(probe, each, np.flatnonzero(matters & ~each.blind & (each.size_deg > FINEST_DEG)), along)
    return found


def visit(probe: Probe, waiting: list[Stretch], along: Angle, lobe_deg: float, until_s: float) -> None:
    """The nearest first, until the chamber time reaches `until_s`."""
    geometry = probe.geometry

    def way_s(stretch: Stretch) -> float:
        ends_s = (geometry.time_s(probe.at, stretch.directions[end]) for end in (0, -1))
        return min(ends_s) + POLARISE_S * (stretch.polarisation != probe.side)

    while waiting and probe.station.elapsed_s < until_s:
        waiting.remove(stretch := min(waiting, key=way_s))
        first, last = stretch.directions[0], stretch.directions[-1]
        mixed = is_on_its_side(probe.part.up)
        for side in sorted(SIDES, key=lambda each: each != probe.side) if mixed else [stretch.polarisation]:
            if probe.can_move(along):
                probe.cut(along, (first, last), side, sample_step_deg(lobe_deg), stretch.tuning)
                continue
            backwards = geometry.time_s(probe.at, last) < geometry.time_s(probe.at, first)
            for direction in stretch.directions[:: -1 if backwards else 1]:
                probe.stop(direction, side, probe.settings(QUICK_STOP_S, stretch.tuning))


def _through(probe: Probe, gaps: Gaps, which: np.ndarray, along: Angle) -> Iterator[Stretch]:
    geometry, across = probe.geometry, other(along)
    which = which[np.argsort(-gaps.size_deg[which], kind="stable")]
    directions = [geometry.nearest((float(a), float(e))) for a, e in zip(*angles_of(gaps.middle[which]), strict=True)]
    angles = dict(zip(("azimuth", "elevation"), np.reshape(directions, (-1, 2)).T, strict=True))
    arcs = np.array([arc_per_degree(direction, across) for direction in directions])
    size_deg, left = gaps.size_deg[which], np.ones(len(which), dtype=bool)
    while left.any():
        first = int(left.argmax())
        line = turned(directions[first], across, round(float(angles[across][first]), 1))
        near = left & (np.abs(angles[across] - angles[across][first]) * arcs <= size_deg / 4)
        left &= ~near
        order = np.flatnonzero(near)[np.argsort(angles[along][near])]
        places, arc = angles[along][order], arc_per_degree(line, along)
        for run in np.split(order, np.flatnonzero(np.diff(places) > BRIDGED_DEG) + 1):
            wanted = angles[along][run]
            if probe.can_move(along):
                low, high = geometry.travel(along)
                beyond_deg = max(size_deg[run].max() / 3, 2.0) / arc
                wanted = np.clip([wanted[0] - beyond_deg, wanted[-1] + beyond_deg], low, high)
            apart = np.diff(wanted, prepend=-np.inf) * arc > 0.5
            stops = (geometry.nearest(turned(line, along, round(float(angle), 1))) for angle in wanted[apart])
            yield Stretch(gaps.polarisation, gaps.tuning, tuple(stops))
