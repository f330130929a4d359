"""The second pass of a sphere scan. A grid alone reads low, so short lines through its candidates find the top."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.measure.candidates import SLACK_DB, Candidate, Side, Spot
from bench.measure.climb import RISE_DB, Climber
from bench.measure.geometry import BY_HAND_S, Angle, arc_per_degree, other, separation_deg, turned
from bench.measure.readings import Scan

# Of more candidates than this, only the likeliest are visited, and those that would be highest if they were round.
MAX_CANDIDATES = 45
LIKELIEST, ROUNDEST = 26, 8
# What one line through a lobe can leave for the next to find.
FINALIST_DB = 0.6
MAX_TURNS = 6
# What a lobe on a quarter of the channel can lose between two frequencies that are watched.
BETWEEN_FREQUENCIES_DB = 2.5
POLARISE_S = 4.0
# When choosing where to go next, a candidate that is likely 1 dB higher is worth a detour of this long.
DETOUR_S_PER_DB = 4.0
# A maximum at a pole is looked for again from the ring at this elevation.
POLAR_RING_DEG = 85.0


def widest_step_deg(angles: tuple[float, ...]) -> float:
    return float(np.diff(angles).max()) if len(angles) > 1 else 30.0


def possible_miss_db(scan: Scan, beamwidth_deg: float) -> float:
    """How far the grid can read under the top of a lobe of that width."""
    steps = (widest_step_deg(scan.across_deg), widest_step_deg(scan.along_deg))
    return min(0.4 + 12 * sum((step / 2 / beamwidth_deg) ** 2 for step in steps), 15.0)


@dataclass(frozen=True)
class Refinement:
    scan: Scan
    climber: Climber

    def strongest(self, candidates: Sequence[Candidate], grid_dbm: float) -> Spot:
        """Visits each candidate whose bound is over the best level found so far, at first the grid's."""
        probe, waiting, found = self.climber.probe, list(candidates), list[Spot]()
        best_dbm = grid_dbm - RISE_DB
        waiting = [each for each in waiting if each.bound_dbm + self._between_db > grid_dbm]
        favoured = {
            *sorted(waiting, key=lambda each: each.likely_dbm)[-LIKELIEST:],
            *sorted(waiting, key=lambda each: each.round_dbm)[-ROUNDEST:],
        }
        while pool := [each for each in waiting if len(found) + len(waiting) <= MAX_CANDIDATES or each in favoured]:
            candidate = min(pool, key=self._cost_s)
            spot = self._cross(candidate, best_dbm)
            known = any(_same(spot, each, 0.25 * self.climber.beamwidth_deg) for each in found)
            # A line that ends on a pole may have come from the wrong side, and have left much more to find.
            left_db = possible_miss_db(self.scan, self.climber.beamwidth_deg) if _on_a_pole(spot) else FINALIST_DB
            if spot.level_dbm > best_dbm - left_db - self._between_db and not known:
                spot = self._finish(spot)
            found.append(spot)
            best_dbm = max(best_dbm, spot.level_dbm)
            waiting = [
                each
                for each in waiting
                if each is not candidate and self._may_exceed(each, best_dbm) and not self._explains(spot, each)
            ]
        found.sort(key=lambda spot: -spot.level_dbm)
        finalists: list[Spot] = []
        for spot in found if len(probe.tunings) > 1 else ():
            if spot.level_dbm > found[0].level_dbm - self._between_db and not any(
                _same(spot, f, 3.0) for f in finalists
            ):
                finalists.append(spot)
        if len(finalists) > 1:
            return max(map(self.climber.over_all_frequencies, finalists), key=lambda spot: spot.level_dbm)
        return found[0]

    def top_near(self, spot: Spot) -> Spot:
        """The top of the lobe on which a spot lies."""
        return self._finish(self._short_climb(spot, other(self.scan.along)))

    @property
    def _between_db(self) -> float:
        return BETWEEN_FREQUENCIES_DB * (len(self.climber.probe.tunings) > 1)

    def _may_exceed(self, candidate: Candidate, best_dbm: float) -> bool:
        """The operator is not called for a gain that no measurement could show."""
        return candidate.bound_dbm + self._between_db > best_dbm + RISE_DB + SLACK_DB * self._by_hand

    @property
    def _by_hand(self) -> bool:
        return self.climber.probe.geometry.needs_operator

    def _cost_s(self, candidate: Candidate) -> float:
        """The way there, less the candidate's promise: a high level that is found early rules others out."""
        promise_s = DETOUR_S_PER_DB * (candidate.likely_dbm + candidate.round_dbm) / 2
        return self._way_s(candidate.spot) - promise_s * (1 + BY_HAND_S * self._by_hand)

    def _way_s(self, spot: Spot) -> float:
        probe = self.climber.probe
        turning = spot.polarisation != probe.side and not self.scan.summed
        return probe.geometry.time_s(probe.at, probe.geometry.nearest(spot.direction)) + POLARISE_S * turning

    def _explains(self, top: Spot, candidate: Candidate) -> bool:
        """Whether a candidate is that top, or just its flank as a round lobe would have it."""
        spot = candidate.spot
        way_deg = separation_deg(top.direction, spot.direction)
        flank_dbm = top.level_dbm - 12 * (way_deg / candidate.width_deg) ** 2
        near = _same(top, spot, 1.1 * widest_step_deg(self.scan.across_deg))
        return near and abs(flank_dbm - spot.level_dbm) < 0.1 + 0.1 * (top.level_dbm - spot.level_dbm)

    def _cross(self, candidate: Candidate, best_dbm: float) -> Spot:
        spot, along = candidate.spot, self.scan.along
        known = [(side.offset_deg, side.level_dbm) for side in candidate.across]
        if self.scan.method == "stepped" and not (along == "azimuth" and abs(spot.direction[1]) == 90):
            reach_deg = 0.6 * widest_step_deg(self.scan.along_deg)
            levels = [(side.offset_deg, side.level_dbm) for side in candidate.along]
            spot = self.climber.climb(spot, along, (reach_deg, reach_deg), levels)
            known = [(offset, level + spot.level_dbm - candidate.spot.level_dbm) for offset, level in known]
        reach = [self._reach_deg(candidate, sign, best_dbm) for sign in (-1, 1)]
        return self.climber.climb(spot, other(along), (reach[0], reach[1]), known)

    def _reach_deg(self, candidate: Candidate, sign: int, best_dbm: float) -> float:
        """Past the middle on a side that could hold something higher, and else just far enough to see the slope."""
        side: Side | None = next((each for each in candidate.across if sign * each.offset_deg > 0), None)
        if side is None:
            return 0.6 * widest_step_deg(self.scan.across_deg)
        lacking_db = max(each.gain_db for each in candidate.across) - side.gain_db
        worth = side.gain_db > 0 and candidate.bound_dbm - lacking_db + self._between_db > best_dbm
        return min(abs(side.offset_deg), 60.0) * 0.6 if worth else 2.5

    def _finish(self, spot: Spot) -> Spot:
        """Alternate between the angles while that still pays, as on a slanting ridge."""
        angle = self.scan.along
        if _on_a_pole(spot) and angle == "azimuth" and not self.climber.probe.geometry.by_hand(angle):
            spot = self._round_the_pole(spot)
        for _ in range(MAX_TURNS):
            before, spot = spot, self._short_climb(spot, angle)
            angle = other(angle)
            moved_deg = separation_deg(before.direction, spot.direction)
            if spot.level_dbm < before.level_dbm + RISE_DB or moved_deg < 0.08 * self.climber.beamwidth_deg:
                break
        return spot

    def _short_climb(self, spot: Spot, angle: Angle) -> Spot:
        reach_deg = min(max(0.3 * self.climber.beamwidth_deg, 3.5), 6.0) / arc_per_degree(spot.direction, angle)
        return self.climber.climb(spot, angle, (reach_deg, reach_deg))

    def _round_the_pole(self, spot: Spot) -> Spot:
        """Every meridian seems to end on the top, when it is only near the pole."""
        start = turned(spot.direction, "elevation", np.copysign(POLAR_RING_DEG, spot.direction[1]))
        ring = self._short_climb(self.climber.at(spot, start), "azimuth")
        return max(spot, self._short_climb(ring, "elevation"), key=lambda each: each.level_dbm)


def _on_a_pole(spot: Spot) -> bool:
    return abs(spot.direction[1]) > 87.5


def _same(first: Spot, second: Spot, within_deg: float) -> bool:
    return first.polarisation == second.polarisation and separation_deg(first.direction, second.direction) < within_deg
