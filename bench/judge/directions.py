"""What a sphere scan bounds: the directions that it looked from, and an allowance for those between."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bench.judge.bounds import Bound, at_most
from bench.judge.case import Case, remembered
from bench.judge.masks import LimitLine
from bench.judge.sweeps import mean_traces
from bench.judge.traces import LINE_RBWS, Trace
from bench.measure.acquisition import View
from bench.measure.candidates import Spot, Terrain
from bench.measure.grid import Columns, Grid, axes_of, columns_in, coverage, grid_of
from bench.measure.maximum import widest_step_deg
from bench.measure.pattern import Gaps, Visit, cuts_and_stops, gaps_of, visit_of
from bench.measure.readings import Scan
from bench.measure.sphere import ASSUMED_BEAMWIDTH_DEG
from bench.measure.steering import parts_of
from bench.regulation import Band, gaps
from bench.rf.decibels import decibels, linear
from instruments.roles import DeviceState
from reports.model import Reliance

# A scan whose span is under so many RBWs sees a tone in full.
NARROW_RBWS = 150
# A line that is weaker than this share of the wide emission under it does not show.
FAINTEST_LINE = 0.01
# A line that needs less allowance than this has the pattern of the channel.
SAME_PATTERN_DB = 0.5


@dataclass(frozen=True, eq=False)
class Maximum:
    """A scan's evidence on one band. Levels named `scan` are in the scan's own settings."""

    scan: Scan
    # The frequencies of the scan that count.
    columns: Columns
    gaps: list[Gaps]
    lobe_deg: float
    resolution_db: float
    # The final measurement from the strongest direction, and the scan's level there.
    view: View | None
    scan_dbm: float

    def highest_dbm(self, blind: bool = False) -> float:
        """The most that the scan leaves possible within the rig's reach, or beyond it."""
        return max(float(each.most_dbm[each.blind == blind].max(initial=-np.inf)) for each in self.gaps)

    def allowance_db(self, blind: bool = False) -> float:
        """For the directions that were not measured, and for the other polarisation where that counts."""
        return max(self.highest_dbm(blind) - self.scan_dbm - self.resolution_db, 0.0)

    @cached_property
    def best(self) -> tuple[Spot, float]:
        """The strongest direction visited, and its level with the other polarisation where that counts."""
        each = max(self.gaps, key=lambda each: (round(float(each.seen_dbm.max()), 1), each.level_dbm.max()))
        return each.spot(int(each.corner[each.seen_dbm.argmax()])), float(each.seen_dbm.max())


def state_of(case: Case, scan: Scan) -> DeviceState:
    return case.acquisitions[scan.lines[0].acquisitions[0]].request.state


def grid(case: Case, scan: Scan) -> Grid:
    return case.lasts(("grid", scan), lambda: grid_of(scan, case.acquisitions, case.path(scan.path)))


def narrowest_lobe_deg(case: Case, scan: Scan) -> float:
    def seen() -> float:
        own = grid(case, scan)
        terrain = Terrain.of(scan, own, columns_in(own.frequency_hz, scan.span), ASSUMED_BEAMWIDTH_DEG)
        return terrain.narrowest_lobe_deg(case.basis.size_m)

    lobe_deg = case.lasts(("lobe", scan), seen)
    return min(lobe_deg, ASSUMED_BEAMWIDTH_DEG) if case.basis.size_m and _cable_reads_higher(case, scan) else lobe_deg


@remembered
def _cable_reads_higher(case: Case, scan: Scan) -> bool:
    """Then the declared gain is false or the declared size is, and a scan must not take the size on trust."""
    tops = [
        (trace.view.direction is None, trace.level_dbm[index])
        for trace in mean_traces(case, state_of(case, scan))
        if (index := trace.top(scan.span, trace.detected)) is not None
    ]
    by_cable, radiated = ([level for cabled, level in tops if cabled == wanted] for wanted in (True, False))
    return bool(by_cable and radiated) and max(by_cable) > max(radiated) + case.number("scan.resolution")


def is_narrow(scan: Scan, rbw_hz: float = 1e6) -> bool:
    return scan.span.width_hz <= NARROW_RBWS * max(rbw_hz, 1e6)


@remembered
def visits(case: Case, scan: Scan) -> list[Visit]:
    path = case.path(scan.path)
    return [
        case.lasts(("visit", sweeps[0].number), lambda: visit_of(scan, sweeps, path))  # noqa: B023
        for sweeps in cuts_and_stops(scan, case.acquisitions)
    ]


@remembered
def maximum_of(case: Case, scan: Scan, line: LimitLine) -> Maximum | None:
    """Of the wide emission, where the scan is a wide one. None if it has no direction that the line concerns."""
    own, part = grid(case, scan), line.band.intersect(scan.span)
    if part is None or not (rows := own.elevation_deg >= line.lowest_deg).any():
        return None
    summed = line.kind == "total" or case.summed[1]
    columns = columns_in(own.frequency_hz, part)
    if not is_narrow(scan):
        columns = parts_of(own.judged(scan.summed)[:, rows], columns)[0]
    lobe_deg, made = narrowest_lobe_deg(case, scan), visits(case, scan)
    found = case.lasts(
        ("gaps", scan, len(made), lobe_deg, columns.tobytes(), line.lowest_deg, summed),
        lambda: gaps_of(scan, made, own.frequency_hz[columns], lobe_deg, line.lowest_deg, summed),
    )
    finals: dict[View, list[Band]] = {}
    for trace in seen_by(case, line, scan.path):
        finals.setdefault(trace.view, []).extend([] if trace.screen or trace.missed_dbm else trace.covered)
    tied = {view: _scan_level_dbm(case, found, view) for view, covered in finals.items() if not gaps(part, covered)}
    view = max(tied, key=tied.__getitem__, default=None)
    scan_dbm = tied[view] if view else -math.inf
    return Maximum(
        scan, columns, found, lobe_deg, case.number("scan.resolution"), view if scan_dbm > -math.inf else None, scan_dbm
    )


@remembered
def seen_by(case: Case, line: LimitLine, path: str) -> list[Trace]:
    """A path's traces in the line's band, from the directions that it concerns."""
    return [
        trace
        for trace in mean_traces(case, line.state, line.rbw_hz)
        if trace.path.name == path
        and trace.span.overlaps(line.band)
        and (trace.view.elevation_deg is None or trace.view.elevation_deg >= line.lowest_deg)
    ]


@remembered
def line_ranges(case: Case, state: DeviceState, rbw_hz: float, span: Band) -> list[Band]:
    """Where any trace shows a line within a wide scan's span. The scan itself is too coarse to see it in full."""
    reach_hz = LINE_RBWS * rbw_hz
    found = [
        Band(round(at_hz - reach_hz), round(at_hz + reach_hz))
        for trace in mean_traces(case, state, rbw_hz)
        if trace.span.overlaps(span) and not trace.screen
        for at_hz in trace.frequency_hz[trace.lines]
    ]
    return gaps(span, gaps(span, found))


def in_one_view(case: Case, line: LimitLine, traces: Sequence[Trace], segment: Band) -> Bound | None:
    """The best bound of traces that each cover the segment. It is never under what one of them detects there."""
    bounds = [
        at_most(case, line, trace, index)
        for trace in traces
        if (index := trace.top(with_a_point(trace, segment, line), of=trace.most_dbm)) is not None
    ]
    best = min(bounds, key=lambda each: (each.level_dbm, -each.value_dbm), default=None)
    shown = (b for b in bounds if b.detected and not b.trace.screen and math.isfinite(b.level_dbm))
    top = max(shown, key=lambda each: each.value_dbm, default=None)
    if best and top and top.value_dbm > best.value_dbm:
        return replace(top, level_dbm=max(top.value_dbm, best.level_dbm))
    return best


def with_a_point(trace: Trace, segment: Band, line: LimitLine) -> Band:
    """A segment that lies between two points of a trace is spoken for by those."""
    part, step_hz = trace.within(segment), math.ceil(trace.span.width_hz / max(len(trace.level_dbm) - 1, 1))
    if part.stop > part.start:
        return segment
    return line.band.intersect(Band(segment.low_hz - step_hz, segment.high_hz + step_hz)) or segment


def covering(traces: Sequence[Trace], segment: Band) -> list[Trace]:
    return [t for t in traces if any(b.low_hz <= segment.low_hz and segment.high_hz <= b.high_hz for b in t.covered)]


def by_scan(case: Case, line: LimitLine, scan: Scan, segment: Band) -> Bound | None:
    """The final measurement from the strongest direction, plus what the scan has not excluded."""
    maximum = maximum_of(case, scan, line)
    if maximum is None or maximum.view is None:
        return None
    lines = [] if is_narrow(scan) else line_ranges(case, line.state, line.rbw_hz, scan.span)
    if on_a_line := any(band.overlaps(segment) for band in lines):
        bound = _final(case, line, scan.path, maximum.view, segment)
    else:
        bound = final_top(case, line, maximum)
    if bound is None:
        return None
    bound = replace(bound, maximised=True, facts=tuple(scan_facts(maximum, line.lowest_deg).items()))
    seen_db = maximum.best[1] - maximum.scan_dbm - maximum.resolution_db
    reason = f"a lobe of {maximum.lobe_deg:.0f} degrees between the directions that were scanned could be higher"
    if seen_db > maximum.allowance_db() / 2:
        reason = "the scan met a higher level than the final measurement"
        if case.summed != (True, True) and (line.kind == "total" or case.summed[1]):
            reason = (
                "the sum of both polarisations may be over the limit. "
                'Choose the larger or the sum with the parameter "scan.polarisation"'
            )
    bound = bound.plus(maximum.allowance_db(), reason)
    if on_a_line:
        reason = 'a line in the channel has a pattern of its own, and was not maximised. Raise "spectrum.max-emissions"'
        line_db = _line_allowance_db(case, line, bound, segment)
        bound = replace(bound.plus(line_db, reason), maximised=line_db < SAME_PATTERN_DB)
    if maximum.lobe_deg > ASSUMED_BEAMWIDTH_DEG:
        text = (
            f"By the declared size of {case.basis.size_m:g} m, no lobe is narrow enough to lie unseen between the cuts."
        )
        bound = bound.plus(0.0, "", Reliance(kind="declared-size", text=text))
    if (percent := 100 * coverage(scan, line.lowest_deg)) < case.number("scan.min-coverage") - 1e-6:
        remedy = "It takes another rig" + ", or a conducted path" * (line.lowest_deg < 0)
        beyond_db = max(maximum.allowance_db(blind=True) - maximum.allowance_db(), 0.0)
        bound = bound.plus(math.inf if beyond_db > 100 else beyond_db, f"{_covered(percent, line)}. {remedy}")
    return bound.plus(0.0, "", *part_of_sphere(scan, line))


@remembered
def final_top(case: Case, line: LimitLine, maximum: Maximum) -> Bound | None:
    """The highest point of the final measurement, leaving out lines that the scan is too coarse for."""
    scan, part = maximum.scan, line.band.intersect(maximum.scan.span)
    assert maximum.view and part
    edges = [trace.span for trace in seen_by(case, line, scan.path) if trace.view == maximum.view]
    pieces = gaps(part, [] if is_narrow(scan) else line_ranges(case, line.state, line.rbw_hz, scan.span))
    found = (_final(case, line, scan.path, maximum.view, each) for piece in pieces for each in piece.split(edges))
    bounds = list(filter(None, found))
    if not bounds:
        return None
    worst = max(bounds, key=lambda each: each.level_dbm)
    return replace(max(bounds, key=lambda each: each.value_dbm), level_dbm=worst.level_dbm, reason=worst.reason)


def part_of_sphere(scan: Scan, line: LimitLine) -> list[Reliance]:
    percent = 100 * coverage(scan, line.lowest_deg)
    text = _covered(percent, line)
    return [Reliance(kind="part-of-sphere", text=f"{text[0].upper()}{text[1:]}.")] * (percent < 100 - 1e-6)


def scan_facts(maximum: Maximum, lowest_deg: float = -90) -> dict[str, str]:
    allowance = f"{maximum.allowance_db():.2f} dB, for a lobe of {maximum.lobe_deg:.0f} degrees"
    return coverage_facts(maximum.scan, lowest_deg) | {"Allowance between directions": allowance}


def coverage_facts(scan: Scan, lowest_deg: float = -90) -> dict[str, str]:
    azimuths, elevations = axes_of(scan)
    lines = "cuts" if scan.method == "fast" else "stops"
    return {
        "Scan": f"{scan.method}: {lines} every {widest_step_deg(scan.across_deg):.3g} degrees, then refined",
        "Covered": f"{100 * coverage(scan, lowest_deg):.0f} % of the {'sphere' if lowest_deg < 0 else 'upper half'} "
        f"(azimuth {azimuths[0]:.0f} to {azimuths[-1]:.0f}, elevation {elevations[0]:.0f} to {elevations[-1]:.0f})",
    }


def _covered(percent: float, line: LimitLine) -> str:
    return (
        f"the scan covered only {min(round(percent), 99)} % of the {'sphere' if line.lowest_deg < 0 else 'upper half'}"
    )


def _final(case: Case, line: LimitLine, path: str, view: View, segment: Band) -> Bound | None:
    own = [trace for trace in seen_by(case, line, path) if trace.view == view and not trace.screen]
    return in_one_view(case, line, covering(own, segment), segment)


def _scan_level_dbm(case: Case, found: list[Gaps], view: View) -> float:
    """In the view's polarisation, or in both where its traces hold their sum."""
    assert view.direction
    sides = (view, view.crossed) if case.summed[0] else (view,)
    levels = [max(g.level_at(view.direction) for g in found if g.polarisation == s.polarisation) for s in sides]
    return float(decibels(linear(levels).sum())) if math.isfinite(levels[0]) else -math.inf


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
            power = linear(trace.signal_dbm[part])
            under = (power[0] + power[-1]) / 2
            shares[trace] = max(float((power / under - 1).sum()), FAINTEST_LINE)
    own = [share for trace, share in shares.items() if trace.view == bound.trace.view]
    if not own or len(shares) < 2:
        return case.number("spectrum.pattern-depth")
    return float(decibels(1 + own[0] / (1 + own[0]) * (max(shares.values()) / min(shares.values()) - 1)))
