"""What a radiated path bounds where it made no scan, and looked from a few directions only."""

import math
from dataclasses import replace

import numpy as np

from bench.judge.bounds import Bound, at_most
from bench.judge.case import Case
from bench.judge.directions import covering, in_one_view, seen_by, with_a_point
from bench.judge.masks import LimitLine
from bench.judge.traces import Trace
from bench.measure.acquisition import View
from bench.measure.geometry import Direction
from bench.measure.pattern import unit_vectors
from bench.regulation import Band
from bench.rf.decibels import decibels, linear, without
from reports.model import Reliance

# A prescan that came no nearer than this to some direction saw only part of the sphere.
UNSEEN_DEG = 60.0


def by_prescan(case: Case, line: LimitLine, path: str, segment: Band) -> Bound | None:
    """From a few directions. Noise is the same from all, so only what could be signal gets the allowance."""
    views: dict[View, list[Trace]] = {}
    for trace in covering(seen_by(case, line, path), segment):
        views.setdefault(trace.view, []).append(trace)
    bounds = list(filter(None, (in_one_view(case, line, traces, segment) for traces in views.values())))
    valid = [bound for bound in bounds if math.isfinite(bound.level_dbm)]
    views_valid = {bound.trace.view for bound in valid}
    directions = frozenset(view.direction for view in views_valid if view.direction and view.crossed in views_valid)
    if not directions:
        top = max(bounds, key=lambda each: (each.level_dbm, each.value_dbm), default=None)
        return top and top.plus(math.inf, "it was not measured in both polarisations")
    furthest_deg = case.lasts((directions, line.lowest_deg), lambda: _furthest_deg(directions, line.lowest_deg))
    lobe_deg = case.number("spectrum.survey-lobe")
    spread_db = 12 * (furthest_deg / lobe_deg) ** 2
    spread = [_spread(case, line, bound, segment, spread_db) for bound in valid]
    worst = max(spread, key=lambda each: each.level_dbm)
    text = (
        f"Where it was not scanned, an emission is taken to have a lobe of {lobe_deg:g} degrees or wider, or to be "
        f"at most {case.number('spectrum.pattern-depth'):g} dB stronger than it was seen."
    )
    rests_on = [Reliance(kind="direction", text=text)]
    if len(directions) > 1 and furthest_deg > UNSEEN_DEG:
        text = f"The prescan came no nearer than {furthest_deg:.0f} degrees to some directions."
        rests_on.append(Reliance(kind="part-of-sphere", text=text))
    shown = max(spread, key=lambda each: each.value_dbm)
    return replace(shown, level_dbm=worst.level_dbm, reason=worst.reason, rests_on=tuple(rests_on))


def unmaximised(case: Case, bound: Bound) -> Bound:
    """An emission that was seen from some direction."""
    reason = (
        'it was not maximised, and may be stronger from another direction. Raise the parameter "spectrum.max-emissions"'
    )
    return bound.plus(case.number("spectrum.pattern-depth"), reason)


def _spread(case: Case, line: LimitLine, bound: Bound, segment: Band, spread_db: float) -> Bound:
    trace, segment = bound.trace, with_a_point(bound.trace, segment, line)
    if (index := trace.top(segment, trace.detected)) is not None:
        return max(bound, unmaximised(case, at_most(case, line, trace, index)), key=lambda each: each.level_dbm)
    part = trace.within(segment)
    summed = (line.kind == "total" or case.summed[1]) and trace.both_dbm is not None
    level_dbm = (trace.both_dbm if summed and trace.both_dbm is not None else trace.level_dbm)[part]
    signal_dbm = without(level_dbm, trace.floor_dbm[part] - case.number("spectrum.floor-stability"))
    if trace.missed_dbm:
        signal_dbm = decibels(linear(signal_dbm) + linear(trace.missed_dbm[0][part]))
    over_db = float(signal_dbm[trace.counts[part]].max() + spread_db - trace.level_dbm[bound.index])
    reason = (
        'an emission in the noise may be stronger from another direction. Lower the parameter "spectrum.survey-step"'
    )
    return bound.plus(max(over_db, 0.0), reason)


def _furthest_deg(directions: frozenset[Direction], lowest_deg: float) -> float:
    """From any direction concerned to the nearest of these."""
    concerned = unit_vectors(np.arange(0, 360, 3.0)[:, None], np.arange(lowest_deg, 90.1, 3.0)).reshape(-1, 3)
    cosines = concerned @ unit_vectors(*np.transpose(list(directions))).T
    return math.degrees(math.acos(max(cosines.max(axis=1).min(), -1.0)))
