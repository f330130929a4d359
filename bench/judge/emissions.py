"""The results of a limit on emissions, each with the arithmetic of the reading that decides it."""

import math
from collections.abc import Iterable
from typing import Any

from bench.judge.ambients import ambients_in
from bench.judge.bounds import Bound, verdict_of
from bench.judge.case import Case, Judged, Term, settings_facts
from bench.judge.coverage import state_of
from bench.judge.directions import covering, seen_by
from bench.judge.drift import drift, weaker_db
from bench.judge.figures import spectrum_chart, sphere_map
from bench.judge.floor_limited import floor_limited, under_the_floor
from bench.judge.levels import Levels, Segment, levels_of, lower_bound
from bench.judge.linearity import compresses, near_field, regrowth_band
from bench.judge.masks import LimitLine, Mask
from bench.judge.method import departures
from bench.judge.peaks import NOT_READ, mean_line, peak_levels
from bench.judge.radiometer import Compared
from bench.judge.survey import UNDER_CIRCUITRY
from bench.judge.sweeps import traces_of
from bench.judge.traces import Trace, highest
from bench.measure.orientation import on_device
from bench.regulation import Band, gaps
from reports.model import Figure, Reliance, Result

# What remains with UWB off is left to this requirement.
CIRCUITRY = "other-emissions"
MOST_MAPS, MOST_AMBIENTS = 3, 8


def bounds_of(case: Case, line: LimitLine) -> Levels:
    return peak_levels(case, line) if line.kind == "peak" else levels_of(case, line)


def judge_mask(case: Case, mask: Mask, title: str, maps: int = MOST_MAPS) -> Judged:
    """A result for each band, a plot of the spectrum, and a map of each of the first scans."""
    results = [result for line in mask for result in judge_line(case, line)]
    span = Band(mask.lines[0].band.low_hz, mask.lines[-1].band.high_hz).intersect(case.spectrum)
    figures: list[Figure] = [*chart_of(case, title, mask, results, span)] if span else []
    scanned = [
        (scan, line)
        for scan in case.scans
        for line in mask
        if line.band.contains(scan.span.centre_hz)
        and state_of(case, scan) == line.state
        and line.kind == "mean"
        and not scan.up
    ]
    return results, figures + [sphere_map(case, s, x.eirp_dbm, results, x.lowest_deg) for s, x in scanned[:maps]]


def unmeasured(case: Case, mask: Mask, advice: str = "") -> list[Result]:
    """What its lines ask for beyond the range that the run measures."""
    advice = f'Replace the parameter "spectrum.lowest" or "spectrum.highest"{advice}'
    return [
        case.without_value("inconclusive", f"{line.quantity}: {gap} is not measured. {advice}", gap)
        for line in mask
        for gap in gaps(line.band, [case.spectrum])
    ]


def chart_of(case: Case, title: str, mask: Mask, results: Iterable[Result], span: Band) -> list[Figure]:
    """Each part of the spectrum is drawn from the trace that it is judged by."""
    shown = [
        (line, _across(case, line, bound.trace, segment.band), segment.band)
        for line in mask
        for segment in bounds_of(case, line).segments
        for bound in (segment.at_most, segment.at_least)
        if bound and (bound is segment.at_most or verdict_of(case, line, bound) == "fail")
    ]
    return [*spectrum_chart(case, title, mask.lines, shown, results, span)]


def _across(case: Case, line: LimitLine, trace: Trace, band: Band) -> Trace:
    """A scan's bound may come from a close look elsewhere. What is drawn is then a sweep from the same view."""
    if line.kind == "peak" or isinstance(trace, Compared) or covering([trace], band):
        return trace
    alike = (each for each in seen_by(case, line, trace.path.name) if each.view == trace.view)
    return next(iter(covering(list(alike), band)), trace)


def judge_line(case: Case, line: LimitLine, notes: Iterable[str] = ()) -> list[Result]:
    """One result for what was measured in the band, and one for each part of it that was not."""
    levels, band = bounds_of(case, line), line.band.intersect(case.spectrum)
    if band is None:
        return []
    results = [result_of(case, levels, notes)] if levels.segments else []
    return results + [result for gap in (levels.missing or [band] * (not results)) for result in _gap(case, line, gap)]


def deciding(case: Case, levels: Levels) -> Bound:
    """The reading that fails, or else the one that keeps the band from passing, or else the highest."""
    line, least = levels.line, levels.at_least
    if least and verdict_of(case, line, least) == "fail":
        return least
    unsettled = [each.at_most for each in levels.segments if verdict_of(case, line, each.at_most) != "pass"]
    return max(unsettled, key=lambda bound: bound.value_dbm, default=levels.highest)


def result_of(case: Case, levels: Levels, notes: Iterable[str] = ()) -> Result:
    line, shown, least, most = levels.line, deciding(case, levels), levels.at_least, levels.at_most
    trace, index = shown.trace, shown.index
    failed = shown is least and verdict_of(case, line, shown) == "fail"
    segment = next(each for each in levels.segments if shown is each.at_most or shown is each.at_least)
    own = lower_bound(case, line, trace, index)
    # A verdict stands on the decision rule of the path that each bound comes from.
    unsettled = any(verdict_of(case, line, each.at_most) != "pass" for each in levels.segments)
    why_no_fail = segment.at_least.reason if segment.at_least and segment.at_least.trace is trace else own.reason
    surveyed = isinstance(trace, Compared)
    why_no_fail = why_no_fail or shown.reason * surveyed
    useless = [each.reason for each in segment.bounds.values() if math.isinf(each.level_dbm) and not each.maximised]
    useless = [shown.reason] * math.isinf(shown.level_dbm) if surveyed else useless
    floor_dbm = float(trace.floor_dbm[index]) + shown.value_dbm - float(trace.level_dbm[index])
    where, fields = place_of(trace, index)
    excused = case.requirement != CIRCUITRY and any(
        each.remains[each.within(line.band)].any()
        for each in (*(s.at_most.trace for s in levels.segments), trace, *traces_of(case, line.state))
    )
    warnings = _warnings(case, levels)
    result = case.judge(
        line.quantity,
        [*point_steps(trace, index), *shown.terms],
        line.comparison,
        line.limit,
        line.unit,
        bounds=(least.level_dbm if least else -math.inf, max(most.level_dbm, shown.value_dbm)),
        no_pass=_joined([*useless, shown.reason or most.reason or "another reading leaves it open"]) * unsettled,
        no_fail="" if failed else _joined([*useless, why_no_fail]),
        budget=line.kind,
        path=trace.path.name,
        band=line.band.intersect(case.spectrum),
        where=where,
        assumed="" if surveyed else departures(case, trace, line).assumed,
        notes=[*notes, *_notes(case, levels, shown, floor_dbm, excused), *ambients_in(case, line.band)[:MOST_AMBIENTS]],
        floor=round(floor_dbm, 2),
        source=line.source,
        conditions=line.conditions + (CIRCUITRY,) * excused,
        rests_on=(
            *(
                shown.rests_on
                if failed
                else ()
                if unsettled
                else dict.fromkeys(levels.rests_on + (UNDER_CIRCUITRY,) * excused)
            ),
            *warnings,
        ),
        emission=True,
        floor_limited=not (failed or unsettled) and any(each.kind == "floor" for each in levels.rests_on),
        facts=facts_of(trace)
        | (trace.facts(index) if isinstance(trace, Compared) else {})
        | _over_the_air(case, line, segment, shown)
        | (
            {"Detector": "quasi-peak in 120 kHz, after the peak"}
            if trace.weighed is not None and trace.weighed[index]
            else {}
        )
        | _drift_facts(case, most.trace)
        | dict(shown.facts),
        acquisitions=(
            *trace.hold.sweeps,
            *trace.hold.crossed,
            *trace.hold.quiet,
            *trace.hold.floors,
            *trace.hold.finals,
        ),
        **fields,
    )
    if result.verdict == "inconclusive" and (limited := floor_limited(case, levels)):
        return under_the_floor(case, result, levels, limited, warnings)
    faulty = result.verdict == "inconclusive" and [n for n in segment.bounds if compresses(case, n)]
    if faulty and line.state == "test" and regrowth_band(case).overlaps(segment.band):
        message = f"{line.quantity} near {shown.frequency_hz / 1e6:.0f} MHz: {compresses(case, faulty[0])}"
        return result.model_copy(update={"verdict": "error", "message": message})
    return result


def _drift_facts(case: Case, trace: Trace) -> dict[str, str]:
    by_db = weaker_db(case, trace.sweep.number, isinstance(trace, Compared)) * (trace.sweep.request.state == "test")
    return {"Allowance for drift": f"{by_db:.2f} dB"} if by_db else {}


def _warnings(case: Case, levels: Levels) -> list[Reliance]:
    """Of the drift of the channel, and of each path that gives a bound from within the device's near field."""
    line, size_m = levels.line, case.basis.size_m
    found = drift(case) if line.state == "test" and line.band.contains(case.channel.centre_hz) else []
    paths = (
        (each.band, bound.trace.path) for each in levels.segments for bound in (each.at_most, each.at_least) if bound
    )
    texts = (near_field(size_m, path, band.high_hz) for band, path in paths)
    return found + [Reliance(kind="near-field", text=text) for text in dict.fromkeys(texts) if text]


def point_steps(trace: Trace, index: int) -> list[Term]:
    """From the analyzer's reading to e.i.r.p."""
    if isinstance(trace, Compared):
        return trace.steps(index)
    sweep, at = trace.sweep, trace.frequency_hz[[index]]
    terms = trace.path.terms(at, sweep.conditions.antenna_polarisation, sweep.distance_m)
    steps = [("Analyzer reading", trace.raw_dbm[index], "dBm"), *((label, value[0], "dB") for label, value in terms)]
    reasons = ["other polarisation added"] * trace.summed
    reasons += ["what remains with UWB off taken out"] * bool(trace.remains[index] and not trace.excused[index])
    reasons += ["quasi-peak less peak"] * bool(trace.hold.finals)
    if label := ", ".join(reasons):
        steps.append((label[0].upper() + label[1:], trace.level_dbm[index] - sum(step[1] for step in steps), "dB"))
    return steps


def place_of(trace: Trace, index: int) -> tuple[str, dict[str, Any]]:
    """Where a point was read: in words, and as the keys of a result."""
    frequency_hz = int(trace.frequency_hz[index])
    where, fields = f" at {frequency_hz / 1e6:.0f} MHz", dict[str, Any](frequency_hz=frequency_hz)
    from_all_round = isinstance(trace, Compared) and not trace.detected[index]
    if trace.view.direction and trace.sweep.conditions.track and not from_all_round:
        azimuth, elevation = on_device(trace.sweep.conditions.track[0].direction, trace.view.up)
        azimuth, elevation = round(azimuth, 1) % 360, round(elevation, 1) + 0.0
        where += f", azimuth {round(azimuth)}, elevation {round(elevation)}"
        polarisation = "both" if trace.summed else trace.view.on_device_polarisation
        fields |= {"azimuth_deg": round(azimuth, 1), "elevation_deg": elevation, "polarisation": polarisation}
    return where, fields


def facts_of(trace: Trace) -> dict[str, str]:
    exported = trace.sweep.conditions.exported
    return dict(exported.facts) if exported else settings_facts(trace.sweep.settings)


def polarisation_facts(trace: Trace, index: int) -> dict[str, str]:
    if not (trace.hold.crossed and trace.both_dbm is not None and trace.detected[index]):
        return {}
    larger_dbm = trace.raw_dbm[index] + trace.sweep.correction_db(trace.path)[index]
    return {
        "Polarisations": f"{trace.view.on_device_polarisation} {larger_dbm:.2f}, "
        f"both summed {trace.both_dbm[index]:.2f}"
    }


def _over_the_air(case: Case, line: LimitLine, segment: Segment, shown: Bound) -> dict[str, str]:
    """The scan, and both polarisations at the result's frequency, even where a cable gives its value."""
    facts = {key: text for bound in segment.bounds.values() for key, text in bound.facts}
    near = Band(round(shown.frequency_hz - line.rbw_hz / 2) - 1, round(shown.frequency_hz + line.rbw_hz / 2))
    radiated = [
        t for name in segment.bounds for t in seen_by(case, line, name) if t.hold.crossed and line.kind != "peak"
    ]
    top = highest([t for t in radiated if t.view == shown.trace.view] or radiated, near)
    return facts | (polarisation_facts(*top) if top else {})


def _joined(reasons: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, reasons)))


def _notes(case: Case, levels: Levels, shown: Bound, floor_dbm: float, excused: bool) -> list[str]:
    line, clearance_db = levels.line, case.number("spectrum.floor-clearance")
    notes = [f"The noise floor is within {clearance_db:g} dB of the limit."] * (floor_dbm > line.limit - clearance_db)
    notes += ["No emission stands out from the noise floor, so the value is an upper bound."] * (not shown.detected)
    if shown.trace.screen:
        notes.append("The device's bursts are sparse, so the peak detector waited for one at each point.")
    notes += ["An emission that remains with UWB off is left out here, and judged as an other emission."] * excused
    overruled = [
        bound
        for each in levels.segments
        for bound in each.bounds.values()
        if each.at_most.maximised and bound.trace.path.kind == "conducted" and bound.value_dbm > line.limit
    ]
    for bound in (
        overruled[:1] if line.lowest_deg == -90 and line.kind != "total" and shown.value_dbm < line.limit else ()
    ):
        notes.append(
            f'Path "{bound.trace.path.name}" read {bound.value_dbm:.2f} {line.unit} with the declared antenna gain. '
            "The radiated reading was maximised over the whole sphere, and discredits that."
        )
    return notes


def _out_of_reach(case: Case, gap: Band) -> Band | None:
    """The end of the range that the gap reaches, or in which it lies and that no path reaches."""
    low_hz, high_hz = case.spectrum.low_hz, case.spectrum.high_hz
    reaches = [
        Band(round(low), round(high))
        for path in case.basis.paths.values()
        for low, high in [path.reach_hz]
        if low < high < math.inf
    ]
    ends = (each for each in (gap, *gaps(case.spectrum, reaches)) if each.low_hz == low_hz or each.high_hz == high_hz)
    return next((each for each in ends if each.intersect(gap) == gap), None)


def _gap(case: Case, line: LimitLine, gap: Band) -> list[Result]:
    """What an exported trace shows beyond its path's tables may be over the limit, so it is more than not run."""
    own = [
        a
        for a in case.acquisitions
        if (a.request.mode, a.request.state) == (case.mode, line.state) and a.conditions.settings
    ]
    spans = [(a, Band(round(a.settings.start_hz), round(a.settings.stop_hz))) for a in own if not a.settings.zero_span]
    fields: dict[str, Any] = {"quantity": line.quantity, "limit": line.limit, "unit": line.unit, "source": line.source}
    if any(each.conditions.exported for each in own):
        swept = [part for a, span in spans if a.conditions.exported for part in gaps(span, a.conditions.exported.holes)]
        swept = swept if line.kind != "peak" or any(a.request.purpose == "peak" for a in own) else []
        untraced = gaps(
            gap, [p for p in swept if not any(t.covered and p in t.covered for t in traces_of(case, line.state))]
        )
        return [
            case.without_value("not-run", f"{line.quantity}: no trace covers {part}", part, **fields)
            if part in untraced
            else case.without_value(
                "inconclusive", f"{line.quantity}: the path's tables do not reach {part}", part, **fields
            )
            for part in gap.split(untraced)
        ]
    reason = f"no sweep covers {gap}"
    if out := _out_of_reach(case, gap):
        key = "highest" if out.high_hz == case.spectrum.high_hz else "lowest"
        reason = (
            f"no RF path with its tables and the analyzer reaches {gap}. If your standard asks for less, "
            f'replace the parameter "spectrum.{key}"'
        )
    if line.kind == "peak" and not levels_of(case, mean_line(case, line)).missing:
        reason = NOT_READ
    if any(a.conditions.overloaded and a.request.purpose == "mean" and span.overlaps(gap) for a, span in spans):
        reason = f"the analyzer is overloaded in {gap} in every range. Add an attenuator"
    return [case.without_value("inconclusive", f"{line.quantity}: {reason}", gap, **fields)]
