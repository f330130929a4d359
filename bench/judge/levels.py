"""Between which bounds the highest level in a band lies. Every path has its say, and no reading is dropped."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.judge.ambients import confirmation_of
from bench.judge.bounds import Bound, accepted_dbm, at_least, verdict_of
from bench.judge.cable import by_cable, least_by_cable, with_gain
from bench.judge.case import Case, remembered
from bench.judge.coverage import state_of
from bench.judge.directions import covering, in_one_view, is_narrow, line_ranges, seen_by
from bench.judge.masks import LimitLine
from bench.judge.radiometer import surveyed_bands
from bench.judge.scans import by_scan
from bench.judge.silence import taken_on_trust
from bench.judge.survey import by_prescan, by_survey, least_by_survey, unmaximised
from bench.judge.sweeps import mean_traces, peak_traces
from bench.judge.traces import Trace
from bench.measure.envelope import runs
from bench.measure.readings import Scan
from bench.regulation import Band, gaps
from reports.model import Reliance

OVERRULED = "a maximised radiated reading is lower. Check the declared antenna gain and the cable"
TOO_FAR_APART = (
    "a cable reads it {:.1f} dB higher, so the scan may have missed a very narrow lobe. "
    "Check the declared antenna gain, and declare size_m"
)


@dataclass(frozen=True)
class Segment:
    """A part of a band within which no trace or scan begins or ends."""

    band: Band
    # By path.
    bounds: dict[str, Bound]
    # The one that it is judged by.
    at_most: Bound
    at_least: Bound | None


@dataclass(frozen=True)
class Levels:
    line: LimitLine
    segments: tuple[Segment, ...]
    # The parts of the band that no trace covers.
    missing: tuple[Band, ...]

    @property
    def at_most(self) -> Bound:
        return max((each.at_most for each in self.segments), key=lambda bound: (bound.level_dbm, bound.value_dbm))

    @property
    def at_least(self) -> Bound | None:
        bounds = [each.at_least for each in self.segments if each.at_least]
        return max(bounds, key=lambda bound: bound.level_dbm, default=None)

    @property
    def highest(self) -> Bound:
        """The highest of the readings that the upper bounds come from."""
        return max((each.at_most for each in self.segments), key=lambda bound: bound.value_dbm)

    @property
    def rests_on(self) -> tuple[Reliance, ...]:
        return tuple(dict.fromkeys(reliance for each in self.segments for reliance in each.at_most.rests_on))

    def at(self, frequency_hz: float) -> Segment | None:
        return next((each for each in self.segments if each.band.contains(frequency_hz)), None)


@remembered
def levels_of(case: Case, line: LimitLine) -> Levels:
    """From swept traces: those of the mean, or exported ones of the peak."""
    if (band := line.band.intersect(case.spectrum)) is None:
        return Levels(line, (), ())
    traces = peak_traces(case, line.state) if line.kind == "peak" else mean_traces(case, line.state, line.rbw_hz)
    traces = [trace for trace in traces if not trace.sweep.settings.zero_span]
    firsts = {trace: first for trace in traces if (first := _first_point(trace)) and band.overlaps(first)}
    traces = [trace for trace in traces if trace.span.overlaps(band)]
    scans = [
        scan for scan in case.scans if scan.span.overlaps(band) and state_of(case, scan) == line.state and not scan.up
    ]
    covered = [part for trace in traces for part in trace.covered]
    lines = [r for scan in scans if not is_narrow(scan) for r in line_ranges(case, line.state, line.rbw_hz, scan.span)]
    segments, surveys = [], surveyed_bands(case, line)
    all_round = [part for parts in surveys.values() for part in parts]
    for part in band.split([*covered, *all_round, *lines, *firsts.values(), *(scan.span for scan in scans)]):
        own, bounds = covering(traces, part) + [t for t, first in firsts.items() if first == part], dict[str, Bound]()
        if _all_circuitry(own, part):
            continue
        surveying = [name for name, parts in surveys.items() if any(each.overlaps(part) for each in parts)]
        for name in dict.fromkeys([*(trace.path.name for trace in own), *surveying]):
            if exported := [trace for trace in own if trace.path.name == name and trace.sweep.conditions.exported]:
                bound = _by_files(case, line, exported, part)
            elif case.path(name).kind == "conducted":
                bound = by_cable(case, line, name, part)
            else:
                within = [s for s in scans if s.path == name and s.span.intersect(part) == part]
                bound = _over_the_air(case, line, name, part, within, name in surveying)
            if bound:
                bounds[name] = bound.plus(0.0, "", *taken_on_trust(case, bound.trace))
        if bounds:
            lower = [least_by_survey(case, line, name, part) for name in surveying if line.kind == "mean"]
            segments.append(
                segment_of(
                    case,
                    line,
                    part,
                    bounds,
                    [*_lower_bounds(case, line, own, line.points_of(part)), *filter(None, lower)],
                )
            )
    concerned = [
        part
        for name in {t.path.name for t in traces}
        for t in _concerned(case, line, traces, name)
        for part in t.covered
    ]
    return Levels(line, tuple(segments), tuple(gaps(band, concerned + all_round)))


def _over_the_air(
    case: Case, line: LimitLine, path: str, segment: Band, scans: Sequence[Scan], surveyed: bool
) -> Bound | None:
    """A suspect's scan ends once it fails one limit. That takes nothing from what passes another without a scan."""
    scanned = best_of(filter(None, (by_scan(case, line, scan, segment) for scan in scans)))
    if scanned is None:
        return _from_all_round(case, line, path, segment, surveyed)
    if verdict_of(case, line, scanned) == "pass" or any(scan.span.contains(case.channel.centre_hz) for scan in scans):
        return scanned
    seen = unmaximised(case, replace(scanned, level_dbm=scanned.value_dbm))
    before = verdict_of(case, line, seen) == "pass" and _from_all_round(case, line, path, segment, surveyed)
    if before and verdict_of(case, line, before) == "pass":
        return before.plus(max(seen.level_dbm - before.level_dbm, 0.0))
    return scanned


def _from_all_round(case: Case, line: LimitLine, path: str, segment: Band, surveyed: bool) -> Bound | None:
    """Sweeps that show only their floor must not hide what a survey has found under it."""
    swept = by_prescan(case, line, path, segment)
    if not surveyed:
        return swept
    survey = by_survey(case, line, path, segment)
    if swept and survey and (verdict_of(case, line, swept) == "pass" or not survey.detected):
        return best_of([survey, swept]) if math.isfinite(swept.level_dbm) else survey
    return survey


def segment_of(case: Case, line: LimitLine, band: Band, bounds: dict[str, Bound], lower: Iterable[Bound]) -> Segment:
    """Where a cable contradicts a radiated reading that was maximised over the whole sphere, it is the weaker."""
    whole = [bound for bound in bounds.values() if bound.maximised and bound.whole]
    ceiling_dbm = min((bound.level_dbm for bound in whole), default=math.inf)
    lower = [
        replace(bound, level_dbm=ceiling_dbm, reason=OVERRULED)
        if bound.trace.path.kind == "conducted" and bound.level_dbm > ceiling_dbm
        else bound
        for bound in lower
    ]
    least_dbm = max((bound.level_dbm for bound in lower), default=-math.inf)
    bounds = {name: _unless_contradicted(case, bound, least_dbm) for name, bound in bounds.items()}
    # A pass that needs no declared gain is the better one, even where the cable reads lower.
    direct = [b for b in whole if b.detected and b.level_dbm <= accepted_dbm(case, line, b.trace.path.name)]
    passing = [bound for bound in bounds.values() if verdict_of(case, line, bound) == "pass"]
    proven = [bound for bound in passing if all(each.kind != "path" for each in bound.rests_on)]
    chosen = best_of(direct or proven or passing or bounds.values())
    assert chosen is not None
    by_cable_dbm = max((b.value_dbm for b in lower if b.trace.path.kind == "conducted"), default=-math.inf)
    over_db = by_cable_dbm - chosen.level_dbm
    if chosen.maximised and line.lowest_deg == -90 and over_db > case.number("path.most-overruled"):
        chosen = chosen.plus(over_db, TOO_FAR_APART.format(over_db))
        bounds[chosen.trace.path.name] = chosen
    # Of readings that fail, one over the air speaks for itself.
    failing = [b for b in lower if b.trace.view.direction and verdict_of(case, line, b) == "fail" and whole]
    return Segment(band, bounds, chosen, max(failing or lower, key=lambda b: (b.level_dbm, b.value_dbm), default=None))


def _unless_contradicted(case: Case, bound: Bound, least_dbm: float) -> Bound:
    """A path that shows only noise where another shows an emission above that noise is not working there."""
    if bound.detected or least_dbm < bound.level_dbm + case.number("path.most-overruled"):
        return bound
    return bound.plus(math.inf, f'path "{bound.trace.path.name}" does not show what another path does, and may be open')


def best_of(bounds: Iterable[Bound]) -> Bound | None:
    return min(bounds, key=lambda bound: (bound.level_dbm, -bound.value_dbm), default=None)


def lower_bound(case: Case, line: LimitLine, trace: Trace, index: int) -> Bound:
    bound = at_least(case, line, trace, index)
    if line.kind == "total":
        advice = f"that only bounds the total. It takes a radiated path that sees this emission in {line.band}"
        return bound.plus(-math.inf, advice)
    return least_by_cable(case, line, bound) if trace.path.kind == "conducted" else bound


def _lower_bounds(case: Case, line: LimitLine, traces: Sequence[Trace], segment: Band) -> list[Bound]:
    """Each trace's highest point. One that a watch has refuted takes its own emission with it, but no other."""
    bounds = []
    for trace in (t for t in traces if t.view.is_from(line.lowest_deg)):
        left = trace.detected
        while (index := trace.top(segment, left, of=trace.least_dbm)) is not None:
            bounds.append(lower_bound(case, line, trace, index))
            watched = confirmation_of(case, trace.sweep, trace.frequency_hz[index])
            if not (watched and watched.refutation(case, float(trace.raw_dbm[index]))):
                break
            starts, ends = runs(trace.detected)
            own = np.searchsorted(starts, index, side="right") - 1
            left = left & ((np.arange(len(left)) < starts[own]) | (np.arange(len(left)) >= ends[own]))
    return bounds


def _first_point(trace: Trace) -> Band | None:
    """A span leaves out its lower edge. A file may have its first point there, with no sweep below to stand in."""
    at_hz = round(trace.frequency_hz[0])
    alone = trace.sweep.conditions.exported and trace.kept[0] and at_hz <= trace.span.low_hz
    return Band(at_hz - 1, at_hz) if alone and at_hz > 0 else None


def _all_circuitry(traces: Sequence[Trace], segment: Band) -> bool:
    """All that shows there remains with UWB off, so another requirement judges it."""
    parts = [(trace, trace.within(segment)) for trace in traces]
    excused = any(part.stop > part.start and trace.excused[part].all() for trace, part in parts)
    return excused and not any(trace.detected[part].any() for trace, part in parts)


def _concerned(case: Case, line: LimitLine, traces: list[Trace], path: str) -> list[Trace]:
    return [trace for trace in traces if trace.path.name == path] if line.kind == "peak" else seen_by(case, line, path)


def _by_files(case: Case, line: LimitLine, traces: list[Trace], segment: Band) -> Bound | None:
    """Each may be from another direction, so the highest counts. One that departs from the method adds no bound."""
    bounds = list(filter(None, (in_one_view(case, line, [trace], segment) for trace in traces)))
    valid = [bound for bound in bounds if math.isfinite(bound.level_dbm)]
    top = max(valid or bounds, key=lambda bound: bound.value_dbm, default=None)
    return with_gain(case, line, top) if top and top.trace.path.kind == "conducted" else top
