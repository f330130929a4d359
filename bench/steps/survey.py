"""The survey of what no cable reaches: from all round, for every mode and state at once, and back to what is open."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bench.judge.basis import Basis
from bench.judge.bounds import accepted_dbm, verdict_of
from bench.judge.coverage import surveyed
from bench.judge.crest import crest
from bench.judge.drift import weaker_db
from bench.judge.levels import levels_of
from bench.judge.masks import LimitLine, Mask
from bench.judge.radiometer import Compared, compared
from bench.judge.silence import may_be_open
from bench.judge.traces import Flags
from bench.measure.acquisition import View
from bench.measure.geometry import Geometry, Mast
from bench.measure.orientation import Stop, on_device, unit_vectors
from bench.measure.radiometer import Activity, Round, change_of_state_s, measure_floor
from bench.measure.survey_plan import SPARE_SIGMAS, Need, Planner, Portion, sweeps_of
from bench.measure.weighting import ROUNDS, scatter_factor, sigmas, weights
from bench.regulation import Band, gaps, overlap
from bench.rf.decibels import linear
from bench.rf.path import Floats, RfPath
from bench.steps.detail import look_closely, switch_uwb_off
from bench.steps.eut import Eut
from bench.steps.follow_up import MOST_PLACES, Emission, needs_of, places
from bench.steps.pulses import seek_pulses, take_floors

# A mode's device, and one line of a limit on its mean.
Task = tuple[Eut, LimitLine]

# Where the gain's wander is more than this share of the limit, the device is switched off around each sweep.
WANDER = 0.008
CLOSE_POINTS_PER_RBW = 3
# So many of the emissions that stand out get a standard sweep, which reaches that many RBWs to each side.
MOST_STANDARD, STANDARD_RBWS = 24, 30
# What takes no longer than this is done even when the time is spent.
QUICK_S = 60.0
# The highest of many bounds lies very near to what they are pressed under, and the report rounds it.
ROUNDING_DB = 0.01


@dataclass
class Surveyor:
    """One for each path."""

    path: RfPath
    # By mode, state and RBW: what has had its first round.
    _done: defaultdict[tuple[Activity, float], list[Band]] = field(default_factory=lambda: defaultdict(list))
    _followed: set[tuple[str, LimitLine]] = field(default_factory=set)
    # By mode: the time that has gone into seeing under the floor.
    _spent_s: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    _floor: tuple[Floats, Floats] | None = None
    _wanders: bool = False

    def is_waiting(self, eut: Eut, mask: Mask) -> bool:
        return any(self._waiting(eut, line) for line in mask)

    def survey(self, masks: Iterable[tuple[Eut, Mask]]) -> None:
        tasks = [(eut, line) for eut, mask in masks for line in mask if self._waiting(eut, line)]
        tasks = list({(eut.mode, line): (eut, line) for eut, line in tasks}.values())
        if not tasks:
            return
        self._followed |= {(eut.mode, line) for eut, line in tasks}
        first, euts = tasks[0][0], {eut.mode: eut for eut, _ in tasks}
        for eut in euts.values():
            eut.show_connected(self.path, self._views(eut))

        def seek(activity: Activity, view: View) -> None:
            if activity[1] == "test":
                seek_pulses(euts[activity[0]], self.path, view)

        if portions := {activity: own for activity, own in self._first_round(tasks).items() if own}:
            Round(first.station, 1, portions).take(self._views(first), seek)
            take_floors(first, self.path)
        for number in range(2, ROUNDS + 1):
            for fine, portions in self._next_round(number, tasks).items():
                self._take(number, first, portions, fine)
            for eut, line in tasks if number == 2 else ():
                self._sweep_what_stands_out(eut, line)

    def _waiting(self, eut: Eut, line: LimitLine) -> list[Band]:
        bands = [] if line.quasi_peak or (eut.mode, line) in self._followed else eut.surveyed(self.path, line.state)
        return overlap(line.band, bands)

    def _views(self, eut: Eut, fine: bool = False) -> list[View]:
        return eut.survey_views(self.path, eut.case.number("spectrum.survey-step") / (1 + fine))

    def _take(self, number: int, eut: Eut, portions: dict[Activity, list[Portion]], fine: bool) -> None:
        if portions := {activity: own for activity, own in portions.items() if own}:
            Round(eut.station, number, portions, tight=self._wanders).take(self._views(eut, fine))

    def _planner(self, eut: Eut, line: LimitLine, fine: bool = False, points_per_rbw: int = 1) -> tuple[Planner, int]:
        """With the number of times that a round takes each sweep. The factor is infinite if no bound can come of it."""
        case, views, reach = eut.case, self._views(eut, fine), eut.reach(self.path)
        assert reach is not None
        if self._floor is None:
            self._floor = measure_floor(eut.station, eut.mode, _level(views), reach)
        frequency_hz, floor_mw = self._floor
        stops = [view.stop for view in views[::2]]
        factor = factor_of(case.basis, eut.station.rack.geometry(self.path.name), stops, fine, points_per_rbw)
        bursts = eut.sweeper(line.state).bursts
        cycle_s = bursts.cycle_s if bursts.regular else bursts.period_s
        # With UWB off each point lasts as long as the standard's, as other circuitry may come and go within that.
        planner = Planner(
            lambda at_hz: np.interp(at_hz, frequency_hz, floor_mw),
            eut.station.limits,
            reach,
            math.inf if may_be_open(case, self.path) else factor,
            float(linear(case.number("spectrum.pattern-depth"))),
            cycle_s * bool(bursts.period_s) if line.state == "test" else eut.sweeper(line.state).dwell_s,
            crest(case, max(cycle_s, 1e-3) if bursts.period_s < 1e-3 else cycle_s) if line.state == "test" else 1.0,
        )
        return planner, sweeps_of(stops)

    def _left_s(self, eut: Eut) -> float:
        return 60 * eut.case.number("survey.max-time") - self._spent_s[eut.mode]

    def _first_round(self, tasks: Sequence[Task]) -> dict[Activity, list[Portion]]:
        """Sparse bursts have had sweeps that wait for them, so they need this only where that left a band open."""
        by_activity: dict[Activity, list[Task]] = defaultdict(list)
        for eut, line in sorted(tasks, key=lambda task: task[1].eirp_dbm):
            by_activity[eut.mode, line.state].append((eut, line))
        found = {}
        for activity, own in by_activity.items():
            eut = own[0][0]
            (planner, sweeps), sparse = self._planner(*own[0]), eut.waits_for_bursts(activity[1])
            if math.isinf(planner.crest):
                planner = replace(planner, crest=1.0, factor=math.inf)
            needs = [self._new(eut, line, sparse) for _, line in own]
            deep = planner.within(needs, sweeps, self._left_s(eut))
            portions = [
                portion
                for each, bounded in zip(needs, deep, strict=True)
                for portion in (planner.first_look(each, bounded, detect=not sparse) if bounded or not sparse else ())
            ]
            found[activity] = planner.sweeps(portions)
            self._spent_s[eut.mode] += sweeps * sum(each.time_s for each in portions)
        return found

    def _new(self, eut: Eut, line: LimitLine, only_open: bool) -> list[Need]:
        done, bands = (
            self._done[(eut.mode, line.state), line.rbw_hz],
            overlap(line.band, eut.surveyed(self.path, line.state)),
        )
        if only_open:
            segments = levels_of(eut.case, line).segments
            noise = [
                each.band
                for each in segments
                if not each.at_most.detected and verdict_of(eut.case, line, each.at_most) != "pass"
            ]
            bands = [part for band in bands for part in overlap(band, noise)]
        bands = [part for band in bands for part in gaps(band, done)]
        done += bands
        return [Need(band, line.rbw_hz, self._limit_mw(eut, line)) for band in bands]

    def _limit_mw(self, eut: Eut, line: LimitLine) -> float:
        return float(linear(self._wanted_dbm(eut, line) + line.eirp_dbm - line.limit))

    def _wanted_dbm(self, eut: Eut, line: LimitLine) -> float:
        drift_db = weaker_db(eut.case, len(eut.station.acquired)) * (line.state == "test")
        return accepted_dbm(eut.case, line, self.path.name) - ROUNDING_DB - eut.headroom_db(line.state) - drift_db

    def _open(self, eut: Eut, line: LimitLine) -> Iterator[tuple[Compared, Flags]]:
        """The survey of each part of the band that rests on it and does not pass, with its points that are over."""
        case, levels = eut.case, levels_of(eut.case, line)
        for segment in levels.segments if line.kind == "mean" else ():
            bound = segment.bounds.get(self.path.name)
            tight = segment.at_most is bound and bound.level_dbm > self._wanted_dbm(eut, line)
            unsettled = tight or verdict_of(case, line, segment.at_most) != "pass"
            if bound and isinstance(bound.trace, Compared) and unsettled:
                trace = compared(case, line, self.path.name, segment.band)
                yield trace, trace.counts & (linear(trace.upper_dbm) > self._limit_mw(eut, line))

    def _next_round(self, number: int, tasks: Sequence[Task]) -> dict[bool, dict[Activity, list[Portion]]]:
        """By whether it needs the finer directions. An emission is repeated with UWB off."""
        found: dict[bool, dict[Activity, list[Portion]]] = {False: defaultdict(list), True: defaultdict(list)}
        for eut, line in tasks:
            least = levels_of(eut.case, line).at_least
            if least and verdict_of(eut.case, line, least) == "fail":
                continue
            for fine, emission, needs in list(self._needs(number, eut, line)):
                per_rbw = CLOSE_POINTS_PER_RBW if emission else 1
                planner, sweeps = self._planner(eut, line, fine, per_rbw)
                if math.isinf(planner.factor * planner.crest):
                    continue
                least_s = eut.sweeper(line.state).dwell_s * emission
                portions = planner.sweeps(
                    each for need in needs for each in planner.closer_look(need, per_rbw, least_s)
                )
                with_uwb_off = emission and line.state == "test" and eut.station.rack.device.supports("idle")
                time_s = sweeps * (1 + 2 / 3 * with_uwb_off + self._wanders) * sum(each.time_s for each in portions)
                time_s += self._wanders * sweeps * len(portions) * change_of_state_s(eut.station.acquired) * 4 / 3
                if time_s <= max(self._left_s(eut), QUICK_S):
                    self._spent_s[eut.mode] += time_s
                    for state in (line.state, "idle")[: 1 + with_uwb_off]:
                        own = found[fine][eut.mode, state]
                        own += [each for each in portions if each not in own]
        return found

    def _needs(self, number: int, eut: Eut, line: LimitLine) -> Iterator[tuple[bool, bool, list[Need]]]:
        """Whether it takes the finer directions, whether it is an emission, and what is taken up together."""
        limit, noise, emissions = (
            Need(line.band, line.rbw_hz, self._limit_mw(eut, line)),
            list[Need](),
            list[Emission](),
        )
        for trace, over in self._open(eut, line):
            self._wanders |= bool((trace.gathered("wander_mw")[over & ~trace.detected] > WANDER * limit.level_mw).any())
            found = needs_of(number, trace, over, limit)
            emissions, noise = emissions + found[0], noise + found[1]
        for _, fine, need in sorted(emissions, key=lambda each: -each[0])[:MOST_PLACES]:
            yield fine, True, [need]
        if noise:
            yield False, False, noise

    def _sweep_what_stands_out(self, eut: Eut, line: LimitLine) -> None:
        """With the standard's settings, from where it is strongest. From there on it is a suspect like any other."""
        found: list[tuple[float, View, Band]] = []
        for trace, over in self._open(eut, line):
            for band, part in places(trace, over & trace.stands_out, line.rbw_hz, 2 * STANDARD_RBWS, STANDARD_RBWS):
                top = part.start + int(np.where(trace.counts, trace.level_dbm, -np.inf)[part].argmax())
                found.append((float(trace.level_dbm[top]), trace.seen_at(top).view, eut.within(self.path, band)))
        wanted = [
            (side, band, line.rbw_hz)
            for _, view, band in sorted(found, key=lambda each: -each[0])[:MOST_STANDARD]
            for side in (view, view.crossed)
        ]
        if not wanted:
            return
        eut.sweeper(line.state).sweep(wanted)
        own = {view for view, _, _ in wanted}.__contains__
        look_closely(eut, line.state, line.rbw_hz, Mask((line,)), own)
        switch_uwb_off(eut, Mask((line,)), own)


def factor_of(
    basis: Basis, geometry: Geometry, stops: Sequence[Stop], fine: bool = False, points_per_rbw: int = 1
) -> float:
    """A planner's, for these stops. It is infinite if they see too little of the sphere to bound anything."""
    directions = [on_device(*stop) for stop in stops]
    found, lobe_deg = surveyed(basis, stops), basis.parameters.number("spectrum.survey-lobe")
    if found.fault:
        return math.inf
    own = weights(found.concerned[::7], unit_vectors(*np.transpose(directions)), lobe_deg)
    if fine:
        own = np.eye(len(directions)) * linear(found.spread_db(lobe_deg))
    # Up a mast the way is longer, and so the floor higher.
    cosines = np.cos(np.radians([direction[1] * isinstance(geometry, Mast) for direction, _ in stops]))
    deviations = sigmas(basis.parameters.number("survey.confidence")) + SPARE_SIGMAS
    return deviations * scatter_factor(own, 1 / points_per_rbw) * float(cosines.max() / cosines.min()) ** 2


def _level(views: Sequence[View]) -> View:
    """The first that is no further up a mast than any. Elsewhere all are as near."""
    return (
        views[0]
        if abs(views[0].elevation_deg or 0) == 90
        else min(views, key=lambda view: abs(view.elevation_deg or 0))
    )
