"""One portion of one round of a survey: what its directions together bound, between each two of its points."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bench.judge.case import Case, remembered
from bench.judge.coverage import Surveyed, surveyed
from bench.judge.crest import crest
from bench.judge.excess import Excess, excesses
from bench.judge.sweeps import uwb_goes_off
from bench.judge.traces import Flags
from bench.judge.views import Estimate, Views
from bench.measure.acquisition import Acquisition
from bench.measure.orientation import on_device, unit_vectors
from bench.measure.weighting import FILTER_SIGMA, points_added, sigmas, tone_share, weights
from bench.regulation import Band
from bench.rf.decibels import linear
from bench.rf.path import Floats
from instruments.roles import DeviceState

# A lower bound lies so many under its reading.
LEAST_SIGMAS = 5.0
# An emission of so many times the floor shows in a standard sweep, and is maximised as any other.
STANDS_OUT = 1.6
# A lobe is narrower than was assumed if its height comes out under this share of what one view surely shows.
REFUTED = 0.95
# The tops of lobes are tried in about so many directions.
TOPS = 500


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
    strongest: NDArray[np.intp]
    # What each direction surely emits there.
    least_mw: Floats
    # It was repeated with UWB off: where something remains then, and where that is all there is.
    repeated: bool
    # What it shows cannot be other circuitry's, as far as the device lets that be told.
    attributed: bool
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
            key = ("comparison", on[0].number, len(on), len(off), len(quiet), uwb_goes_off(case), ratio, rbw_hz)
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
    stops = [each.sweep.request.view.stop for each in own[::2]]
    lobes = _Lobes(case, surveyed(case.basis, stops), unit_vectors(*np.transpose([on_device(*each) for each in stops])))
    floor_mw, points = np.max([each.floor_mw for each in own], axis=0), Views.of(own)
    one_floor_mw = floor_mw * rbw_hz / settings.rbw_hz
    remains = excused = np.zeros(len(floor_mw), dtype=bool)
    idle = {each.sweep.request.view: each for each in excesses(quiet, off, path, count)}
    if repeated := all(each.sweep.request.view in idle for each in own):
        others = Views.of([idle[each.sweep.request.view] for each in own])
        remains = others.shows | others.together(lobes.weights(), 0.0)[1]
        points = points.less(others, remains)
        excused = remains & _stays(case, points, others) & (others.strongest > one_floor_mw)
    # A cell ends at a point, or at the sweep's end.
    edges_hz = np.r_[min(settings.start_hz, frequency_hz[0]), frequency_hz, max(settings.stop_hz, frequency_hz[-1])]
    cells = np.arange(len(frequency_hz) + 1)
    before, at = np.maximum(cells - 1, 0), np.minimum(cells, len(frequency_hz) - 1)
    views = points.added(count)
    share = np.full(views.excess.shape[-1], tone_share(step, count))
    if count > 1:
        share[[0, -1]] = [_end_share(each / settings.rbw_hz) for each in np.diff(edges_hz)[[0, -1]]]
    strongest_mw = views.summed(case.summed[0]).strongest
    # The sum of both polarisations holds the floor twice.
    least_mw = STANDS_OUT * (1 + case.summed[0]) * one_floor_mw[at[: len(share)]]
    stands_out = views.shows & (ratio * strongest_mw > least_mw)
    estimate, detected, narrow = lobes.estimate(views, deviations)
    unmaximised = Estimate.exactly(strongest_mw, linear(case.number("spectrum.pattern-depth")) * share)
    estimate = estimate.unless((stands_out | narrow) & (unmaximised.bound(0) > estimate.bound(deviations)), unmaximised)
    if count == 1:
        cells = np.where(estimate.bound(deviations)[before] > estimate.bound(deviations)[at], before, at)
    read = points.summed(case.summed[0])
    return Comparison(
        excesses=own,
        surveyed=lobes.reach,
        edges_hz=edges_hz,
        floor_mw=floor_mw[at],
        measured_mw=np.maximum(estimate.measured, 0.0)[cells],
        scatter_mw=estimate.scatter[cells],
        drift_mw=estimate.drift[cells],
        spread=estimate.spread[cells],
        share=share[cells],
        added=count,
        sigmas=deviations,
        crest=ratio,
        visited_mw=(views.summed(case.summed[1]).highest(deviations).bound(deviations) / share * ratio)[cells],
        detected=detected[cells],
        stands_out=stands_out[cells],
        reading_mw=read.strongest[at],
        strongest=points.excess.reshape(len(own), -1).argmax(axis=0)[at],
        least_mw=(read.excess - LEAST_SIGMAS * read.scatter - read.drift).max(axis=1)[:, at],
        repeated=repeated,
        attributed=repeated or on[0].request.state != "test" or not uwb_goes_off(case),
        remains=remains[at] | remains[before],
        excused=excused[at] | excused[before],
    )


@dataclass(frozen=True, eq=False)
class _Lobes:
    """Of the least width that an emission is taken to have, seen from some directions."""

    case: Case
    reach: Surveyed
    seen: Floats

    def weights(self, share: float = 1.0) -> Floats:
        tops = self.reach.concerned[:: max(len(self.reach.concerned) // TOPS, 1) | 1]
        return weights(tops, self.seen, share * self.case.number("spectrum.survey-lobe"))

    def between(self, share: float = 1.0) -> float:
        """How much stronger than in the nearest direction its top can be."""
        return float(linear(self.reach.spread_db(share * self.case.number("spectrum.survey-lobe"))))

    def estimate(self, views: Views, deviations: float) -> tuple[Estimate, Flags, Flags]:
        """With whether an emission is detected, and whether its lobe is seen to be under half that width.

        All the directions together bound a faint emission best, and the strongest alone a clear one.
        """
        judged, (together, detected) = views.summed(self.case.summed[1]), views.together(self.weights(), deviations)
        detected, highest = detected | views.shows, judged.highest(deviations)
        least_mw, alone = REFUTED * judged.highest(-deviations).bound(-deviations), highest.widened(self.between())
        found = together.unless(alone.bound(deviations) < together.bound(deviations), alone)
        narrower = detected & (together.bound(0) < least_mw)
        found = found.unless(narrower, highest.widened(self.between(0.5)))
        found = found.unless(
            detected & (found.bound(deviations) < judged.strongest), Estimate.exactly(judged.strongest)
        )
        if narrower.any():
            narrower[narrower] = (
                views.at(narrower).together(self.weights(0.5), deviations)[0].bound(0) < least_mw[narrower]
            )
        return found, detected, narrower


def _stays(case: Case, fall: Views, others: Views) -> Flags:
    """Whether a point falls with UWB off by no more than other circuitry may change, from every view."""
    steadiness = float(linear(case.number("spectrum.other-steadiness"))) - 1
    allowed_mw = steadiness * np.maximum(others.excess, 0) + LEAST_SIGMAS * fall.scatter + fall.drift
    return np.asarray((fall.excess < allowed_mw).all(axis=(0, 1)))


def _in_pairs(found: Sequence[Excess]) -> list[Excess]:
    """The last of each view, for the directions that have both polarisations."""
    last = {each.sweep.request.view: each for each in found}
    firsts = [view for view in last if view.polarisation == "vertical" and view.crossed in last]
    return [last[side] for view in firsts for side in (view, view.crossed)]


def _end_share(beyond_rbws: float) -> float:
    """What the last point holds of a tone at the sweep's end."""
    return min(math.exp(-0.5 * (beyond_rbws / FILTER_SIGMA) ** 2), 0.8)
