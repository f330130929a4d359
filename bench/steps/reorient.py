"""A mast sees a belt of the sphere. Where the verdict needs more, the operator lays the device on its other sides."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from bench.judge.bounds import accepted_dbm, verdict_of
from bench.judge.coverage import family
from bench.judge.emissions import bounds_of
from bench.judge.levels import Segment
from bench.judge.masks import LimitLine, Mask
from bench.judge.peaks import means_of
from bench.judge.scans import beyond, both_dbm, judged_dbm, maxima_of, strongest_of
from bench.measure.acquisition import View
from bench.measure.geometry import OVERHANG_DEG
from bench.measure.grid import TOTAL_PSD_STEP_DEG, between, in_reach
from bench.measure.orientation import is_on_its_side, on_rig, unit_vectors
from bench.measure.parts import Part, fewest_parts
from bench.rf.path import Floats
from bench.steps.search import Search

# A top this near to the end of the rig's travel may be a flank, and what lies within that angle of it is scanned too.
EDGE_DEG, FLANK_DEG = 1.5, 15.0
# The device is rolled by a multiple of this, if its larger polarisation reads that much under the sum.
ROLL_STEP_DEG, MIXED_DB = 15, 0.2


@dataclass
class Orientations:
    """The searches for one emission: upright, and then on the sides that were needed."""

    upright: Search
    laid: list[Search] = field(default_factory=list)
    # For a final measurement on its side, the view in which it was repeated with the device rolled.
    rolled: dict[View, View] = field(default_factory=dict)

    def complete(self, mask: Mask) -> None:
        """Asks for one orientation after another, until the limit is decided or none would help."""
        eut, search = self.upright.eut, self.upright
        if not eut.can_lay(search.path):
            return
        kind, geometry = mask.lines[0].kind, eut.station.rack.geometry(search.path.name)
        means = means_of(eut.case, mask)
        waiting = list(self.laid) if self._is_open(mask) else []
        while True:
            for each in waiting:
                each.rival_dbm = self._highest_dbm(means)
                each.strongest(each.span) if kind == "total" else each.maximise(means)
            needed, slack_deg = self._needed(mask, means)
            done, now = [each.part for each in self.laid], eut.station.last_view.up
            parts = fewest_parts(geometry, needed, slack_deg, done, now) or fewest_parts(
                geometry, needed, OVERHANG_DEG, done, now
            )
            if not parts:
                break
            self.laid += (waiting := [self._search(parts[0])])
        if kind != "total":
            self._roll(means)

    def strongest(self, line: LimitLine) -> tuple[Search, View] | None:
        """The search whose final measurement reads highest, and its view."""
        if (found := strongest_of(self.upright.eut.case, self.upright.scan(), line)) is None:
            return None
        top, maximum = found
        return next(each for each in (self.upright, *self.laid) if each.scan() == maximum.scan), top.trace.view

    def _search(self, part: Part) -> Search:
        search = replace(self.upright, part=part)
        search.scan()
        return search

    def _lines(self, mask: Mask) -> list[LimitLine]:
        return [line for line in mask if line.band.overlaps(self.upright.span) and line.state == self.upright.state]

    def _highest_dbm(self, means: Mask) -> float:
        """A search that spans bands with different limits has a top in each, so none can be left out."""
        lines, case = self._lines(means), self.upright.eut.case
        if len(lines) != 1:
            return -math.inf
        return max((each.scan_dbm for each in maxima_of(case, self.upright.scan(), lines[0])), default=-math.inf)

    def _follows(self, segment: Segment) -> bool:
        return self.upright.span.contains(segment.at_most.frequency_hz)

    def _verdicts(self, line: LimitLine) -> tuple[bool, bool]:
        """Whether something that the search follows does not pass, and whether a radiated reading fails it."""
        case = self.upright.eut.case
        own = [each for each in bounds_of(case, line).segments if self._follows(each)]
        least = [each.at_least for each in own if each.at_least and verdict_of(case, line, each.at_least) == "fail"]
        return (
            any(
                verdict_of(case, line, each.at_most) != "pass" and (each.at_most.detected or each.at_most.maximised)
                for each in own
            ),
            any(bound.trace.view.direction for bound in least),
        )

    def _is_open(self, mask: Mask) -> bool:
        return any(self._verdicts(line) == (True, False) for line in self._lines(mask))

    def _needed(self, mask: Mask, means: Mask) -> tuple[Floats, float]:
        """The directions that are still to be reached, and how near to them is likely to be near enough."""
        case, scan, slack_deg = self.upright.eut.case, self.upright.scan(), OVERHANG_DEG
        needed: list[Floats] = [np.empty((0, 3))]
        if mask.lines[0].kind == "total":
            vectors = between(-90, 90)[: None if self._is_open(mask) else 0]
            return vectors[~in_reach(family(case, scan), vectors, TOTAL_PSD_STEP_DEG / 2)], TOTAL_PSD_STEP_DEG / 2 - 1
        for line, mean in zip(self._lines(mask), self._lines(means), strict=True):
            unsettled, failed = self._verdicts(line)
            if failed or not (unsettled or self.laid) or (found := strongest_of(case, scan, mean)) is None:
                continue
            (top, maximum), (vectors, most_dbm) = found, beyond(case, mean, scan)
            seen, limit_dbm = top.trace.view.on_device, accepted_dbm(case, line, scan.path)
            assert seen is not None
            # A peak, or a line in the channel, would rise as the wide emission does.
            own = [judged_dbm(case, each.at_most) for each in bounds_of(case, line).segments if self._follows(each)]
            top_dbm = judged_dbm(case, top)
            highest_dbm = max([*own, top_dbm] if line is mean else own, default=limit_dbm)
            most_allowed_dbm = top_dbm + max(limit_dbm - highest_dbm, 0.0)
            inside = in_reach(family(case, scan), unit_vectors(*seen)[None], -EDGE_DEG)[0]
            beside = (vectors @ unit_vectors(*seen) > math.cos(math.radians(FLANK_DEG))) & (top.detected and not inside)
            needed.append(vectors[((most_dbm > most_allowed_dbm) & unsettled) | beside])
            slack_deg = max(slack_deg, maximum.lobe_deg / 4)
        return np.concatenate(needed), slack_deg

    def _roll(self, means: Mask) -> None:
        """Only with the antenna level are its polarisations those of a device that lies on its side."""
        eut, search = self.upright.eut, self.upright
        for line in self._lines(means) if not eut.case.summed[0] else ():
            found = strongest_of(eut.case, search.scan(), line)
            if found and is_on_its_side((view := found[0].trace.view).up) and view not in self.rolled:
                mixed = found[0].detected and both_dbm(found[0]) > found[0].value_dbm + MIXED_DB
                self.rolled[view] = search.measure_from(self._level_view(view), means) if mixed else view

    def _level_view(self, view: View) -> View:
        """The same direction of the device, at the roll that brings it nearest to level within the mast's travel."""
        geometry, seen = self.upright.eut.station.rack.geometry(view.path), view.on_device
        assert seen is not None
        rolls = [((float(roll), 0.0), on_rig(seen, (roll, 0.0))) for roll in range(0, 360, ROLL_STEP_DEG)]
        reached = [each for each in rolls if abs(geometry.nearest(each[1])[1] - each[1][1]) < 0.5]
        up, direction = min(
            reached, key=lambda each: (round(abs(each[1][1])), each[0]), default=(view.up, view.direction)
        )
        assert direction is not None
        return View(view.path, *geometry.nearest(direction), "horizontal", up)
