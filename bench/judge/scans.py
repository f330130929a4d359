"""The bound that a sphere scan gives: its final measurement, plus what it has not excluded."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from bench.judge.bounds import Bound
from bench.judge.case import Case, remembered
from bench.judge.coverage import (
    coverage_facts,
    covered_only,
    elevations,
    family,
    is_enough,
    part_of_sphere,
    percent_covered,
    remedy,
)
from bench.judge.directions import Maximum, covering, in_one_view, is_narrow, line_ranges, maximum_of, seen_by
from bench.judge.masks import LimitLine
from bench.judge.sweeps import mean_traces
from bench.measure.acquisition import View
from bench.measure.grid import between, in_reach
from bench.measure.orientation import is_on_its_side, to_device
from bench.measure.readings import Scan
from bench.measure.sphere import ASSUMED_BEAMWIDTH_DEG
from bench.regulation import Band, gaps
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats
from reports.model import Reliance

# A line that is weaker than this share of the wide emission under it does not show.
FAINTEST_LINE = 0.01
# Two shares differ only beyond so many standard deviations of their noise.
SHARE_SIGMAS = 2.5
# A line that needs less allowance than this has the pattern of the channel.
SAME_PATTERN_DB = 0.5
# Of final measurements that are no further apart, one counts for which the device did not lie on its side.
TIE_DB = 0.1
# An allowance beyond this bounds nothing.
UNBOUNDED_DB = 100.0


def by_scan(case: Case, line: LimitLine, scan: Scan, segment: Band) -> Bound | None:
    """In every orientation of the device in which the scan was made."""
    maxima = maxima_of(case, scan, line)
    bounds = [_within_reach(case, line, each, segment) for each in maxima]
    if not maxima or None in bounds:
        return None
    bound = _with_rolled(case, line, maxima[0], segment, list(filter(None, bounds)))
    lobe_deg = maxima[0].lobe_deg
    if lobe_deg > ASSUMED_BEAMWIDTH_DEG:
        text = (
            f"By the declared size of {case.basis.size_m:g} m, no lobe is narrow enough to lie unseen between the cuts."
        )
        bound = bound.plus(0.0, "", Reliance(kind="declared-size", text=text))
    allowance_db = max(bound.level_dbm - bound.value_dbm, 0.0) if len(maxima) > 1 else maxima[0].allowance_db()
    percent = percent_covered(case, scan, line.lowest_deg)
    whole = percent > 100 - 1e-6 or (len(maxima) > 1 and not is_enough(case.basis, percent))
    bound = replace(bound, whole=whole and elevations(case.basis, line.lowest_deg) == (line.lowest_deg, 90))
    if not is_enough(case.basis, percent):
        beyond_db = max(float(beyond(case, line, scan)[1].max(initial=-np.inf)) - bound.level_dbm, 0.0)
        if _on_a_line(case, line, scan, segment):
            other_db = judged_dbm(case, bound) - bound.value_dbm
            beyond_db = max(unseen_db(case, line, scan) + other_db - allowance_db, 0.0)
        reason = f"{covered_only(case.basis, 'scan', percent, line.lowest_deg)}. {remedy(case.basis, line.lowest_deg)}"
        bound = bound.plus(math.inf if beyond_db > UNBOUNDED_DB else beyond_db, reason)
    facts = coverage_facts(case, scan, line.lowest_deg)
    facts["Allowance between directions"] = f"{allowance_db:.2f} dB, for a lobe of {lobe_deg:.0f} degrees"
    return replace(bound, facts=tuple(facts.items())).plus(0.0, "", *part_of_sphere(case, scan, line))


def maxima_of(case: Case, scan: Scan, line: LimitLine) -> list[Maximum]:
    """By orientation, as far as each has its final measurement."""
    found = (maximum_of(case, each, line) for each in family(case, scan, line.lowest_deg))
    return [each for each in found if each and each.view]


@remembered
def beyond(case: Case, line: LimitLine, scan: Scan) -> tuple[Floats, Floats]:
    """The directions concerned that no orientation reached, and the most that a lobe there could be."""
    maxima, limits = maxima_of(case, scan, line), elevations(case.basis, line.lowest_deg)
    summed = line.kind == "total" or case.summed[1]
    vectors, most_dbm = case.lasts(
        ("beyond", limits, summed, *(id(each.gaps) for each in maxima)), lambda: _beyond(maxima, limits, summed)
    )
    if (found := strongest_of(case, scan, line)) is None:
        return vectors, np.full(len(vectors), np.inf)
    top, maximum = found
    return vectors, top.value_dbm + most_dbm - maximum.scan_dbm - maximum.resolution_db


def strongest_of(case: Case, scan: Scan, line: LimitLine) -> tuple[Bound, Maximum] | None:
    """The highest final measurement of any orientation: by both polarisations, as a device on its side mixes them."""
    tops = [(top, each) for each in maxima_of(case, scan, line) if (top := final_top(case, line, each))]
    return max(
        tops, key=lambda t: (t[0].detected, both_dbm(t[0]) - TIE_DB * is_on_its_side(t[1].scan.up)), default=None
    )


def both_dbm(bound: Bound) -> float:
    trace = bound.trace
    return bound.value_dbm + (0.0 if trace.both_dbm is None else float((trace.both_dbm - trace.level_dbm)[bound.index]))


def judged_dbm(case: Case, bound: Bound) -> float:
    """With the other polarisation, where a pass needs their sum."""
    return both_dbm(bound) if case.summed[1] else bound.value_dbm


def unseen_db(case: Case, line: LimitLine, scan: Scan) -> float:
    """By how much a lobe beyond the rig's reach could exceed the final measurement."""
    found = strongest_of(case, scan, line)
    return float(beyond(case, line, scan)[1].max(initial=-np.inf)) - judged_dbm(case, found[0]) if found else math.inf


def _beyond(maxima: list[Maximum], limits: tuple[float, float], summed: bool) -> tuple[Floats, Floats]:
    """A lobe there would show at the nearest direction visited. That may lie in a null, so its neighbours count too."""
    vectors, lobe_deg = between(*limits), maxima[0].lobe_deg
    vectors = vectors[~in_reach([each.scan for each in maxima], vectors)]
    cosines = [[vectors @ to_device(own.vectors, each.scan.up).T for own in each.gaps] for each in maxima]
    nearest = np.max([own.max(axis=1) for each in cosines for own in each], axis=0)
    nearest_deg = np.degrees(np.arccos(nearest.clip(-1, 1)))
    least, near_mw = np.cos(np.radians(np.minimum(nearest_deg + lobe_deg / 2, 180)))[:, None], np.zeros(len(vectors))
    for maximum, own in zip(maxima, cosines, strict=True):
        sides = defaultdict(list)
        for each, between_them in zip(maximum.gaps, own, strict=True):
            sides[each.tuning].append(np.where(between_them >= least, linear(each.level_dbm), 0.0).max(axis=1))
        near_mw = np.max([near_mw, *((np.sum if summed else np.max)(each, axis=0) for each in sides.values())], axis=0)
    return vectors, decibels(near_mw) + 12 * (nearest_deg / lobe_deg) ** 2


def _with_rolled(case: Case, line: LimitLine, maximum: Maximum, segment: Band, bounds: list[Bound]) -> Bound:
    """A final measurement for which the device was rolled belongs to no scan. It shows the device's own polarisations.

    A scan on its side bounds their sum. Where only the larger counts, that measurement says how much less this is.
    """
    ups = {each.up for each in family(case, maximum.scan)}
    views = dict.fromkeys(t.view for t in seen_by(case, line, maximum.scan.path) if t.view.up not in ups)
    rolled = filter(None, (_reading(case, line, replace(maximum, view=view), segment) for view in views))
    if len(ups) < 2 or (top := max(rolled, key=lambda each: each.value_dbm, default=None)) is None:
        return _highest(bounds)
    if not (case.summed[1] or line.kind == "total"):
        over_db = [max(both_dbm(each) - max(top.value_dbm, each.value_dbm), 0.0) for each in bounds]
        bounds = [
            replace(each, level_dbm=max(each.level_dbm - over * is_on_its_side(each.trace.view.up), each.value_dbm))
            for each, over in zip(bounds, over_db, strict=True)
        ]
    bound = _highest(bounds)
    if top.value_dbm <= bound.value_dbm:
        return bound
    return replace(bound, trace=top.trace, index=top.index, level_dbm=max(bound.level_dbm, top.level_dbm))


def _highest(bounds: list[Bound]) -> Bound:
    """The highest reading, with the highest bound."""
    worst = max(bounds, key=lambda each: each.level_dbm)
    return replace(max(bounds, key=lambda each: each.value_dbm), level_dbm=worst.level_dbm, reason=worst.reason)


def _on_a_line(case: Case, line: LimitLine, scan: Scan, segment: Band) -> bool:
    lines = [] if is_narrow(scan) else line_ranges(case, line.state, line.rbw_hz, scan.span)
    return any(band.overlaps(segment) for band in lines)


def _reading(case: Case, line: LimitLine, maximum: Maximum, segment: Band) -> Bound | None:
    assert maximum.view
    if _on_a_line(case, line, maximum.scan, segment):
        return _final(case, line, maximum.scan.path, maximum.view, segment)
    return final_top(case, line, maximum)


def _within_reach(case: Case, line: LimitLine, maximum: Maximum, segment: Band) -> Bound | None:
    if (bound := _reading(case, line, maximum, segment)) is None:
        return None
    seen_db = maximum.best[1] - maximum.scan_dbm - maximum.resolution_db
    reason = f"a lobe of {maximum.lobe_deg:.0f} degrees between the directions that were scanned could be higher"
    if seen_db > maximum.allowance_db() / 2:
        reason = "the scan met a higher level than the final measurement"
        if case.summed != (True, True) and (line.kind == "total" or case.summed[1]):
            reason = (
                "the sum of both polarisations may be over the limit. "
                'Choose the larger or the sum with the parameter "scan.polarisation"'
            )
    bound = replace(bound, maximised=True).plus(maximum.allowance_db(), reason)
    if not _on_a_line(case, line, maximum.scan, segment):
        return bound
    reason = 'a line in the channel has a pattern of its own, and was not maximised. Raise "spectrum.max-emissions"'
    line_db = _line_allowance_db(case, line, bound, segment)
    return replace(bound.plus(line_db, reason), maximised=line_db < SAME_PATTERN_DB)


@remembered
def final_top(case: Case, line: LimitLine, maximum: Maximum) -> Bound | None:
    """The highest point of the final measurement, leaving out lines that the scan is too coarse for."""
    scan, part = maximum.scan, line.band.intersect(maximum.scan.span)
    assert maximum.view and part
    edges = [trace.span for trace in seen_by(case, line, scan.path) if trace.view == maximum.view]
    pieces = gaps(part, [] if is_narrow(scan) else line_ranges(case, line.state, line.rbw_hz, scan.span))
    found = (_final(case, line, scan.path, maximum.view, each) for piece in pieces for each in piece.split(edges))
    bounds = list(filter(None, found))
    return _highest(bounds) if bounds else None


def _final(case: Case, line: LimitLine, path: str, view: View, segment: Band) -> Bound | None:
    own = [trace for trace in seen_by(case, line, path) if trace.view == view and not trace.screen]
    return in_one_view(case, line, covering(own, segment), segment)


def _line_allowance_db(case: Case, line: LimitLine, bound: Bound, segment: Band) -> float:
    """A line that has the same share of the wide emission in every trace has its pattern too, as a carrier does."""
    shares = {}
    for trace in covering(mean_traces(case, line.state, line.rbw_hz), segment):
        part = trace.within(segment)
        if (
            not (trace.close or trace.screen or trace.missed_dbm)
            and trace.stands_out[part].all()
            and part.stop - part.start > 4
        ):
            power, settings = linear(trace.signal_dbm[part]), trace.sweep.settings
            under = (power[0] + power[-1]) / 2
            noise = float(linear(trace.floor_dbm[part]).mean() / under)
            # The noise of the points between, and of the two ends that they are all taken against.
            count = len(power) - 2
            scatter = math.sqrt((noise**2 + 2 * noise) * (count + count**2 / 2) / (settings.rbw_hz * settings.dwell_s))
            shares[trace] = max(float((power / under - 1).sum()), FAINTEST_LINE), SHARE_SIGMAS * scatter
    own = [share for trace, (share, _) in shares.items() if trace.view == bound.trace.view]
    if len(shares if own else {trace.view for trace in shares}) < 2:
        return case.number("spectrum.pattern-depth")
    ratio = max(share - noise for share, noise in shares.values()) / min(
        share + noise for share, noise in shares.values()
    )
    # From a view that is too weak to show its share, the line may be all that was read.
    of_the_reading = own[0] / (1 + own[0]) if own else 1.0
    return float(decibels(1 + of_the_reading * max(ratio - 1, 0.0)))
