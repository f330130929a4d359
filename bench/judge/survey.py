"""What a radiated path bounds where it made no scan: by a survey, or by standard sweeps from a few directions."""

import math
from dataclasses import replace

import numpy as np

from bench.judge.ambients import ambient_near
from bench.judge.bounds import AMBIENT, FLOOR_ADVICE, Bound, accepted_dbm, at_least, at_most, compressed, terms_of
from bench.judge.case import Case
from bench.judge.coverage import surveyed
from bench.judge.directions import covering, in_one_view, seen_by, with_a_point
from bench.judge.drift import WEAKER, weaker_db
from bench.judge.masks import LimitLine
from bench.judge.method import under_thermal
from bench.judge.radiometer import Compared, compared
from bench.judge.silence import silence
from bench.judge.traces import Trace
from bench.measure.acquisition import View
from bench.regulation import Band
from bench.rf.decibels import decibels, linear, without
from reports.model import Reliance

UNMAXIMISED = (
    'it was not maximised, and may be stronger from another direction. Raise the parameter "spectrum.max-emissions"'
)
DENSER = "Let the test mode send a frame every millisecond"
NO_CREST = (
    "the channel is too weak to show how its bursts come and go, so no average bounds their strongest millisecond"
)
UNDER_CIRCUITRY = Reliance(
    kind="circuitry",
    text="What remains with UWB off is judged as an other emission. A far weaker UWB emission under it cannot be seen.",
)
# A survey's message names the bursts where they raise its bound by this factor, and the gain where its wander is more
# than that share of the scatter.
SPARSE, DRIFTING = 1.5, 0.3


def by_survey(case: Case, line: LimitLine, path: str, segment: Band) -> Bound | None:
    """None if all that shows there remains with UWB off."""
    whole = compared(case, line, path, segment)
    if (index := whole.top(segment, of=whole.upper_dbm)) is None:
        return None
    added_db = sum(value for _, value, _ in terms_of(case, line, whole))
    # A survey is planned to come just under its limit, so it allows for the drift that was known by then.
    drift_db = weaker_db(case, whole.sweep.number, True) * (line.state == "test")
    added_db += drift_db
    level_dbm, accepted = float(whole.upper_dbm[index]) + added_db, accepted_dbm(case, line, path) - added_db
    # An emission speaks for the band before noise does, unless only the noise keeps it from passing.
    passes = bool(whole.upper_dbm[index] <= accepted)
    shown = whole.top(segment, whole.detected & ((whole.upper_dbm > accepted) | passes))
    index = index if shown is None else shown
    trace = whole.seen_at(index)
    used = [trace.rounds[each] for each in np.unique(trace.which)]
    faults = [
        *(silence(case, replace(trace, sweep=each.sweep)) for each in used),
        *(each.surveyed.fault for each in used),
    ]
    faults += [
        under_thermal(trace, line.rbw_hz),
        compressed(case, trace, index),
        NO_CREST * any(math.isinf(each.crest) for each in used),
    ]
    by_drift = drift_db and level_dbm - drift_db <= accepted_dbm(case, line, path)
    reason = WEAKER.format(drift_db) if by_drift else _why_no_lower(case, trace, index)
    bound = Bound(level_dbm, trace, index, terms_of(case, line, trace), reason)
    if any(faults):
        return replace(bound, level_dbm=math.inf, reason="; ".join(dict.fromkeys(filter(None, faults))))
    confidence, lobe_deg = case.number("survey.confidence"), case.number("spectrum.survey-lobe")
    room_db = accepted - decibels(trace.gathered("visited_mw"))[trace.counts]
    furthest_deg = np.array([each.surveyed.furthest_deg for each in trace.rounds])[trace.which][trace.counts]
    narrowest_deg = min(float((furthest_deg * np.sqrt(12 / np.maximum(room_db, 1e-6))).max()), lobe_deg)
    facts = {"Upper bound": f"{level_dbm:.2f} {line.unit}, with {confidence:g} % confidence"}
    facts |= {"Narrowest lobe that it bounds": f"{math.ceil(narrowest_deg)} degrees"} if passes else {}
    text = (
        f"Levels under the noise floor are bounded with {confidence:g} % confidence, "
        "by comparing the device on and off. "
        "An emission is taken to be steady, or to come with the channel's bursts."
    )
    under = [Reliance(kind="confidence", text=text)] * bool((trace.floor_dbm > accepted).any())
    coverage = (reliance for each in used for reliance in each.surveyed.rests_on)
    circuitry = [UNDER_CIRCUITRY] * bool(trace.excused.any())
    return replace(bound, rests_on=(_wide_lobes(case), *under, *coverage, *circuitry), facts=tuple(facts.items()))


def least_by_survey(case: Case, line: LimitLine, path: str, segment: Band) -> Bound | None:
    whole = compared(case, line, path, segment)
    index = whole.top(segment, whole.detected & np.isfinite(whole.lower_dbm), of=whole.lower_dbm)
    if index is None:
        return None
    trace = whole.seen_at(index, least=True)
    return replace(at_least(case, line, trace, index), reason=_why_no_lower(case, trace, index))


def _why_no_lower(case: Case, trace: Compared, index: int) -> str:
    own, cell = trace.source(index)
    if trace.vanished[index]:
        return "it was seen once and did not come back, and may have been an ambient. Screen it out"
    if ambient_near(case, trace.path.name, trace.frequency_hz[index]):
        return AMBIENT
    if trace.stands_out[index]:
        return UNMAXIMISED
    if trace.ambient_at(index):
        return "an ambient hides it. Screen it out"
    if own.crest > SPARSE:
        return (
            "the bursts are so sparse that their strongest millisecond may be "
            f"{decibels(own.crest):.0f} dB over the average. " + DENSER
        )
    if own.wander_mw[cell] > DRIFTING * own.scatter_mw[cell]:
        return "the gain drifted too much between the sweeps with the device off. Let the bench warm up"
    found = (
        "it is too weak to be read more closely"
        if trace.detected[index]
        else "it is only a bound, found by comparing the device on and off"
    )
    return (
        f"{found} under the floor of {trace.floor_dbm[index]:.1f}. {FLOOR_ADVICE}, "
        'or raise the parameter "survey.max-time"'
    )


def _wide_lobes(case: Case) -> Reliance:
    text = (
        "Where it was not scanned, an emission is taken to have a lobe of "
        f"{case.number('spectrum.survey-lobe'):g} degrees or wider, or to be "
        f"at most {case.number('spectrum.pattern-depth'):g} dB stronger than it was seen."
    )
    return Reliance(kind="direction", text=text)


def by_prescan(case: Case, line: LimitLine, path: str, segment: Band) -> Bound | None:
    """From a few directions. Noise is the same from all, so only what could be signal gets the allowance."""
    views: dict[View, list[Trace]] = {}
    for trace in covering(seen_by(case, line, path), segment):
        views.setdefault(trace.view, []).append(trace)
    bounds = list(filter(None, (in_one_view(case, line, traces, segment) for traces in views.values())))
    valid = [bound for bound in bounds if math.isfinite(bound.level_dbm)]
    views_valid = {bound.trace.view for bound in valid}
    directions = frozenset(view.stop for view in views_valid if view.direction and view.crossed in views_valid)
    if not directions:
        top = max(bounds, key=lambda each: (each.level_dbm, each.value_dbm), default=None)
        return top and top.plus(math.inf, "it was not measured in both polarisations")
    reach = case.lasts((directions, line.lowest_deg), lambda: surveyed(case.basis, directions, line.lowest_deg))
    spread_db = reach.spread_db(case.number("spectrum.survey-lobe"))
    spread = [_spread(case, line, bound, segment, spread_db) for bound in valid]
    worst = max(spread, key=lambda each: each.level_dbm)
    shown = max(spread, key=lambda each: each.value_dbm)
    shown = replace(
        shown, level_dbm=worst.level_dbm, reason=worst.reason, rests_on=(_wide_lobes(case), *reach.rests_on)
    )
    cables = [path.reach_hz for path in case.basis.paths.values() if path.kind == "conducted"]
    by_cable = any(low_hz <= segment.low_hz and segment.high_hz <= high_hz for low_hz, high_hz in cables)
    return shown.plus(math.inf, reach.fault) if reach.fault and not by_cable else shown


def unmaximised(case: Case, bound: Bound) -> Bound:
    """An emission that was seen from some direction."""
    return bound.plus(case.number("spectrum.pattern-depth"), UNMAXIMISED)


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
