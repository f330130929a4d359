"""One portion of one round of a survey: what its directions together bound, between each two of its points."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bench.judge.case import Case, remembered
from bench.judge.coverage import Surveyed, surveyed
from bench.judge.crest import crest
from bench.judge.excess import Excess, excesses
from bench.judge.sweeps import uwb_goes_off
from bench.judge.traces import Flags
from bench.measure.acquisition import Acquisition
from bench.measure.orientation import unit_vectors
from bench.measure.weighting import FILTER_SIGMA, points_added, sigmas, tone_share, weights
from bench.regulation import Band
from bench.rf.decibels import linear
from bench.rf.path import Floats
from instruments.roles import DeviceState

# An emission is detected at so many standard deviations from one view, or from all of them together.
SEEN_SIGMAS, TOGETHER_SIGMAS = 6.5, 5.8
# A lower bound lies so many under its reading.
LEAST_SIGMAS = 5.0
# An emission of so many times the floor shows in a standard sweep, and is maximised as any other.
STANDS_OUT = 1.6
# A lobe is narrower than was assumed if its bound is less than this share of what one view shows.
REFUTED = 0.9
# The tops of lobes are tried in about so many directions.
TOPS = 500


@dataclass(frozen=True, eq=False)
class Views:
    """By direction, polarisation and point, as e.i.r.p. in milliwatts."""

    excess: Floats
    variance: Floats
    floor_scatter: Floats
    drift: Floats

    def added(self, count: int) -> "Views":
        """Each point with the next. The ends stand alone."""
        if count == 1:
            return self
        padded = (np.pad(each, ((0, 0), (0, 0), (1, 1))) for each in vars(self).values())
        return Views(*(each[..., 1:] + each[..., :-1] for each in padded))

    def summed(self) -> "Views":
        return Views(*(each.sum(axis=1, keepdims=True) for each in vars(self).values()))

    def at(self, points: Flags) -> "Views":
        return Views(*(each[..., points] for each in vars(self).values()))

    @property
    def scatter(self) -> Floats:
        return np.sqrt(self.variance + self.floor_scatter**2)

    def highest(self, count: float) -> Floats:
        """By point: the reading, scatter and drift of the view whose reading plus so many deviations is highest."""
        parts = np.stack([self.excess, self.scatter, self.drift]).reshape(3, -1, self.excess.shape[-1])
        return _at_the_top(parts, parts[0] + count * parts[1] + math.copysign(1, count) * parts[2])

    def together(self, own: Floats, count: float) -> tuple[Floats, Flags]:
        """The same of the weighted means, with the sum of the weights; and whether any of them shows an emission."""
        excess, variance, floor_scatter, drift = (each[:, 0] for each in vars(self.summed()).values())
        unit = np.sqrt(variance.mean(axis=0))
        own, total = own.astype(np.float32), own.sum(axis=1)
        level, common, drifted = (own @ (each / unit).astype(np.float32) for each in (excess, floor_scatter, drift))
        scatter = np.sqrt(own**2 @ (variance / unit**2).astype(np.float32) + common**2)
        top, points = (level + count * scatter + drifted).argmax(axis=0), np.arange(len(unit))
        parts = [each[top, points] * unit / total[top] for each in (level, scatter, drifted)]
        return np.array([*parts, total[top]]), np.asarray((level - drifted > TOGETHER_SIGMAS * scatter).any(axis=0))


@dataclass(frozen=True, eq=False)
class Comparison:
    """Its cells lie between `edges_hz`. Each array has a value for each cell, as e.i.r.p. in milliwatts."""

    # By direction, then polarisation.
    excesses: list[Excess]
    surveyed: Surveyed
    edges_hz: Floats
    floor_mw: Floats
    # The upper bound is (measured + sigmas x scatter + drift) x spread / share x crest.
    measured_mw: Floats
    scatter_mw: Floats
    drift_mw: Floats
    spread: Floats
    share: Floats
    # How many neighbouring points were added.
    added: int
    sigmas: float
    crest: float
    # The same for the strongest of the directions visited, with no allowance for those between.
    visited_mw: Floats
    detected: Flags
    stands_out: Flags
    # The highest reading at the cell's upper edge, and the index of its sweep.
    reading_mw: Floats
    strongest: Floats
    # What each direction surely emits there.
    least_mw: Floats
    # It was repeated with UWB off: where something remains then, and where that is all there is.
    repeated: bool
    remains: Flags
    excused: Flags

    @property
    def sweep(self) -> Acquisition:
        return self.excesses[-1].sweep

    @property
    def span(self) -> Band:
        return Band(round(self.edges_hz[0]), round(self.edges_hz[-1]))

    @property
    def wander_mw(self) -> Floats:
        return self.excesses[-1].wander * self.floor_mw

    @property
    def upper_mw(self) -> Floats:
        return np.asarray(
            (self.measured_mw + self.sigmas * self.scatter_mw + self.drift_mw) * self.spread / self.share * self.crest
        )


@remembered
def comparisons(case: Case, state: DeviceState, rbw_hz: float) -> list[Comparison]:
    """Those that can speak for a limit in that RBW, in the order taken."""
    found = []
    for own in _portions(case):
        on, off = own[case.mode, state], own["", "off"]
        if on and on[0].settings.rbw_hz >= 0.99 * rbw_hz:
            quiet = own[case.mode, "idle"] if state == "test" and on[0].request.round > 1 and uwb_goes_off(case) else []
            ratio = crest(case, on[0].settings.dwell_s * on[0].request.averaged) if state == "test" else 1.0
            key = ("comparison", on[0].number, len(on), len(off), len(quiet), ratio, rbw_hz)
            found.append(case.lasts(key, partial(_compared, case, on, off, quiet, ratio, rbw_hz)))
    return list(filter(None, found))


@remembered
def _portions(case: Case) -> list[dict[tuple[str, DeviceState], list[Acquisition]]]:
    """The sweeps of each, by mode and state. The floor is that of every mode."""
    found: dict[object, dict[tuple[str, DeviceState], list[Acquisition]]] = {}
    for each in case.acquisitions:
        if (request := each.request).purpose == "survey" and not each.conditions.overloaded:
            own = each.wanted
            key = request.view.path, request.round, own.start_hz, own.stop_hz, own.rbw_hz, own.points, own.sweep_time_s
            found.setdefault(key, defaultdict(list))[request.mode * (request.state != "off"), request.state].append(
                each
            )
    return list(found.values())


def _compared(
    case: Case, on: list[Acquisition], off: list[Acquisition], quiet: list[Acquisition], ratio: float, rbw_hz: float
) -> Comparison | None:
    settings, frequency_hz, path = on[0].settings, on[0].frequency_hz, case.path(on[0].request.view.path)
    step = float(np.diff(frequency_hz).max()) / settings.rbw_hz
    count, deviations = points_added(step), sigmas(case.number("survey.confidence"))
    own = _in_pairs(excesses(on, off, path, count))
    if not own or step > 1.011 or settings.detector != "rms" or settings.vbw_hz < 0.99 * settings.rbw_hz:
        return None
    directions = [each.sweep.request.view.on_device or (0.0, 0.0) for each in own[::2]]
    reach, seen, lobe_deg = (
        surveyed(case.basis, directions),
        unit_vectors(*np.transpose(directions)),
        case.number("spectrum.survey-lobe"),
    )
    tops = reach.concerned[:: max(len(reach.concerned) // TOPS, 1) | 1]
    floor_mw, points = np.max([each.floor_mw for each in own], axis=0), _views(own)
    visible_mw = STANDS_OUT * floor_mw * rbw_hz / settings.rbw_hz
    remains = excused = np.zeros(len(floor_mw), dtype=bool)
    idle = {each.sweep.request.view: each for each in excesses(quiet, off, path, count)}
    if repeated := all(each.sweep.request.view in idle for each in own):
        others = _views([idle[each.sweep.request.view] for each in own])
        points, remains, excused = _without_circuitry(case, points, others, weights(tops, seen, lobe_deg), visible_mw)
    views = points.added(count)
    judged = views.summed() if case.summed[1] else views
    parts, detected = views.together(weights(tops, seen, lobe_deg), deviations)
    surely = views.highest(-SEEN_SIGMAS)
    detected |= (alone := surely[0] > SEEN_SIGMAS * surely[1] + surely[2])
    highest, shown_mw = judged.highest(deviations), judged.excess.max(axis=(0, 1))

    def bound_mw(parts: Floats) -> Floats:
        return np.asarray((parts[0] + deviations * parts[1] + parts[2]) * (parts[3] if len(parts) > 3 else 1.0))

    def between(width_deg: float) -> Floats:
        return np.vstack([highest, np.full(len(shown_mw), linear(12 * (reach.furthest_deg / width_deg) ** 2))])

    def as_read(level_mw: Floats, spread: Floats | float) -> Floats:
        return np.array(np.broadcast_arrays(level_mw, 0.0, 0.0, spread))

    least = judged.highest(-deviations)
    least_mw = REFUTED * (least[0] - deviations * least[1] - least[2])
    narrower = detected & (bound_mw(parts) < least_mw)
    parts = np.where(
        narrower,
        between(lobe_deg / 2),
        np.where(bound_mw(parts) < bound_mw(between(lobe_deg)), parts, between(lobe_deg)),
    )
    parts = np.where(detected & (bound_mw(parts) < shown_mw), as_read(shown_mw, 1.0), parts)
    if narrower.any():
        halved = views.at(narrower).together(weights(tops, seen, lobe_deg / 2), deviations)[0]
        narrower[narrower] = bound_mw(halved) < least_mw[narrower]
    share = np.full(len(shown_mw), tone_share(step, count))
    edges_hz = np.r_[min(settings.start_hz, frequency_hz[0]), frequency_hz, max(settings.stop_hz, frequency_hz[-1])]
    if count > 1:
        share[[0, -1]] = [_end_share(each / settings.rbw_hz) for each in np.diff(edges_hz)[[0, -1]]]
    read = points.summed() if case.summed[0] else points
    larger_mw = (views.summed() if case.summed[0] else views).excess.max(axis=(0, 1))
    stands_out = alone & (ratio * larger_mw > (visible_mw if count == 1 else np.r_[visible_mw, visible_mw[-1]]))
    deep = as_read(larger_mw, linear(case.number("spectrum.pattern-depth")) * share)
    parts = np.where((stands_out | narrower) & (bound_mw(deep) > bound_mw(parts)), deep, parts)
    parts[0] = np.maximum(parts[0], 0.0)
    # A cell takes the worse of the two points at its ends, unless they were added.
    cells, at = np.arange(len(frequency_hz) + 1), np.minimum(np.arange(len(frequency_hz) + 1), len(frequency_hz) - 1)
    before = np.maximum(cells - 1, 0)
    if count == 1:
        cells = np.where(bound_mw(parts)[before] > bound_mw(parts)[at], before, at)
    return Comparison(
        own,
        reach,
        edges_hz,
        floor_mw[at],
        parts[0, cells],
        parts[1, cells],
        parts[2, cells],
        parts[3, cells],
        share[cells],
        count,
        deviations,
        ratio,
        (bound_mw(highest) / share * ratio)[cells],
        detected[cells],
        stands_out[cells],
        read.excess.max(axis=(0, 1))[at],
        points.excess.reshape(len(own), -1).argmax(axis=0)[at],
        (read.excess - LEAST_SIGMAS * read.scatter - read.drift).max(axis=1)[:, at],
        repeated,
        remains[at] | remains[before],
        excused[at] | excused[before],
    )


def _without_circuitry(
    case: Case, own: Views, others: Views, lobes: Floats, visible_mw: Floats
) -> tuple[Views, Flags, Flags]:
    """What remains with UWB off is taken out. Where it stands out and nothing falls, it is all there is."""
    surely = others.highest(-SEEN_SIGMAS)
    remains = others.together(lobes, 0.0)[1] | (surely[0] > SEEN_SIGMAS * surely[1] + surely[2])
    fall = Views(
        own.excess - others.excess, own.variance + others.variance, own.floor_scatter, own.drift + others.drift
    )
    steadiness = float(linear(case.number("spectrum.other-steadiness"))) - 1
    steady = (fall.excess < steadiness * np.maximum(others.excess, 0) + LEAST_SIGMAS * fall.scatter + fall.drift).all(
        axis=(0, 1)
    )
    parts = (np.where(remains, new, old) for new, old in zip(vars(fall).values(), vars(own).values(), strict=True))
    return Views(*parts), remains, remains & steady & (others.excess.max(axis=(0, 1)) > visible_mw / STANDS_OUT)


def _in_pairs(found: Sequence[Excess]) -> list[Excess]:
    """The last of each view, for the directions that have both polarisations."""
    last = {each.sweep.request.view: each for each in found}
    firsts = [view for view in last if view.polarisation == "vertical" and view.crossed in last]
    return [last[side] for view in firsts for side in (view, view.crossed)]


def _views(own: Sequence[Excess]) -> Views:
    parts = [(each.excess_mw, each.scatter_mw**2, each.floor_scatter_mw, each.drift_mw) for each in own]
    return Views(*np.transpose(parts, (1, 0, 2)).reshape(4, len(own) // 2, 2, -1))


def _at_the_top(parts: Floats, key: Floats) -> Floats:
    return np.asarray(parts[:, key.argmax(axis=0), np.arange(key.shape[1])])


def _end_share(beyond_rbws: float) -> float:
    """What the last point holds of a tone at the sweep's end."""
    return min(math.exp(-0.5 * (beyond_rbws / FILTER_SIGMA) ** 2), 0.8)
