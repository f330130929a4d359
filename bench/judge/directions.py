"""What a sphere scan shows of the directions that it looked from, and of those between."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bench.judge.bounds import Bound, at_most
from bench.judge.case import Case, remembered
from bench.judge.coverage import family, own_lowest_deg, state_of
from bench.judge.masks import LimitLine
from bench.judge.sweeps import mean_traces
from bench.judge.traces import LINE_RBWS, Trace, highest
from bench.measure.acquisition import View
from bench.measure.candidates import Spot, Terrain
from bench.measure.grid import Columns, Grid, columns_in, grid_of
from bench.measure.orientation import is_on_its_side
from bench.measure.pattern import Gaps, Visit, cuts_and_stops, gaps_of, visit_of
from bench.measure.readings import Scan
from bench.measure.sphere import ASSUMED_BEAMWIDTH_DEG
from bench.measure.steering import parts_of
from bench.regulation import Band, gaps
from bench.rf.decibels import decibels, linear
from instruments.roles import DeviceState

# A scan whose span is under so many RBWs sees a tone in full.
NARROW_RBWS = 150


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

    def allowance_db(self) -> float:
        """For the directions within the rig's reach that were not measured, and for the other polarisation."""
        highest_dbm = max(float(each.most_dbm[~each.blind].max(initial=-np.inf)) for each in self.gaps)
        return max(highest_dbm - self.scan_dbm - self.resolution_db, 0.0)

    @cached_property
    def best(self) -> tuple[Spot, float]:
        """The strongest direction visited, and its level with the other polarisation where that counts."""
        each = max(self.gaps, key=lambda each: (round(float(each.seen_dbm.max()), 1), each.level_dbm.max()))
        return each.spot(int(each.corner[each.seen_dbm.argmax()])), float(each.seen_dbm.max())


def grid(case: Case, scan: Scan) -> Grid:
    return case.lasts(("grid", scan), lambda: grid_of(scan, case.acquisitions, case.path(scan.path)))


def narrowest_lobe_deg(case: Case, scan: Scan) -> float:
    def seen(scan: Scan) -> float:
        own = grid(case, scan)
        terrain = Terrain.of(scan, own, columns_in(own.frequency_hz, scan.span), ASSUMED_BEAMWIDTH_DEG)
        return terrain.narrowest_lobe_deg(case.basis.size_m)

    lobe_deg = min(case.lasts(("lobe", each), partial(seen, each)) for each in {scan, *family(case, scan)})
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
    own, part, lowest_deg = grid(case, scan), line.band.intersect(scan.span), own_lowest_deg(scan, line.lowest_deg)
    if part is None or lowest_deg is None or not (rows := own.elevation_deg >= lowest_deg).any():
        return None
    summed = line.kind == "total" or case.summed[1]
    columns = columns_in(own.frequency_hz, part)
    if not is_narrow(scan):
        columns = parts_of(own.judged(scan.summed)[:, rows], columns)[0]
    lobe_deg, made = narrowest_lobe_deg(case, scan), visits(case, scan)
    found = case.lasts(
        ("gaps", scan, len(made), lobe_deg, columns.tobytes(), lowest_deg, summed),
        lambda: gaps_of(scan, made, own.frequency_hz[columns], lobe_deg, lowest_deg, summed),
    )
    finals: dict[View, list[Trace]] = {}
    for trace in seen_by(case, line, scan.path):
        if trace.view.up == scan.up and not (trace.screen or trace.missed_dbm):
            finals.setdefault(trace.view, []).append(trace)
    tied = {
        view: _scan_level_dbm(case, found, traces, part)
        for view, traces in finals.items()
        if not gaps(part, [band for trace in traces for band in trace.covered])
    }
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
        if trace.path.name == path and trace.span.overlaps(line.band) and trace.view.is_from(line.lowest_deg)
    ]


@remembered
def line_ranges(case: Case, state: DeviceState, rbw_hz: float, span: Band) -> list[Band]:
    """Where any trace shows a line within a wide scan's span. The scan itself is too coarse to see it in full."""
    reach_hz = LINE_RBWS * rbw_hz
    found = [
        Band.about(at_hz, reach_hz)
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
        return line.points_of(segment)
    return line.band.intersect(Band(segment.low_hz - step_hz, segment.high_hz + step_hz)) or segment


def covering(traces: Sequence[Trace], segment: Band) -> list[Trace]:
    return [t for t in traces if any(b.low_hz <= segment.low_hz and segment.high_hz <= b.high_hz for b in t.covered)]


def _scan_level_dbm(case: Case, found: list[Gaps], traces: list[Trace], band: Band) -> float:
    """In the polarisation of these traces' view, or in both where they hold their sum."""
    view = traces[0].view
    assert view.direction
    if is_on_its_side(view.up):
        trace, index = highest((each for each in traces if each.both_dbm is not None), band) or (traces[0], 0)
        other_db = math.inf if trace.both_dbm is None else float(trace.both_dbm[index] - trace.level_dbm[index])
        return max(each.level_at(view.direction) for each in found) - other_db
    sides = (view, view.crossed) if case.summed[0] else (view,)
    levels = [max(g.level_at(view.direction) for g in found if g.polarisation == s.polarisation) for s in sides]
    return float(decibels(linear(levels).sum())) if math.isfinite(levels[0]) else -math.inf
