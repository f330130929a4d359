"""The data of the report's plots, thinned so that no peak is lost."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from bench.judge.bounds import terms_of
from bench.judge.case import Case
from bench.judge.coverage import family
from bench.judge.directions import grid
from bench.judge.masks import LimitLine
from bench.judge.traces import Trace
from bench.measure.acquisition import Request
from bench.measure.geometry import OVERHANG_DEG
from bench.measure.grid import resampled
from bench.measure.orientation import on_device, unit_vectors
from bench.measure.pattern import cuts_and_stops
from bench.measure.readings import Scan
from bench.regulation import Band
from bench.rf.path import Floats
from reports import numbers
from reports.model import Chart, Curve, Mark, Result, SphereMap

BUCKETS = 900
MAP_STEP_DEG = 5.0


def peaks(x: Floats, y: Floats, position: Floats, buckets: int = BUCKETS) -> tuple[Floats, Floats]:
    """The highest point in each of so many buckets, which `position` (rising, from 0 to 1) sorts the points into."""
    bucket = np.minimum((position * buckets).astype(int), buckets - 1)
    starts = np.flatnonzero(np.diff(bucket, prepend=-1))
    highest = np.flatnonzero(y == np.repeat(np.maximum.reduceat(y, starts), np.diff(starts, append=len(y))))
    first = highest[np.diff(bucket[highest], prepend=-1) > 0]
    return x[first], y[first]


def spectrum_chart(
    case: Case,
    title: str,
    lines: Sequence[LimitLine],
    shown: Iterable[tuple[LimitLine, Trace, Band]],
    results: Iterable[Result],
    span: Band,
) -> list[Chart]:
    """Parts of traces, each in its line's terms, against the mask and the floor, with the closest result marked."""
    wide = span.high_hz > 10 * span.low_hz
    scale = np.log if wide else np.asarray
    ends = scale([max(span.low_hz, 1.0), span.high_hz])

    def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return peaks(x, y, (scale(x) - ends[0]) / (ends[1] - ends[0]))

    pieces: dict[str, list[tuple[Floats, Floats]]] = {"floor": [], "level": [], "other": []}
    swept = False
    for line, trace, band in shown:
        part, swept = trace.within(band.intersect(span) or Band(-2, -1)), swept or len(trace.frequency_hz) > 1
        kept, x, excused = trace.kept[part], trace.frequency_hz[part], trace.excused[part]
        added_db = sum(value for _, value, _ in terms_of(case, line, trace))
        for role, y, drawn in (
            ("floor", trace.floor_dbm[part], kept),
            ("level", trace.level_dbm[part], kept & ~excused),
            ("other", trace.level_dbm[part], kept & excused),
        ):
            if drawn.any():
                pieces[role].append(thinned(x[drawn], y[drawn] + added_db))
    labels = {"floor": "Noise floor", "level": lines[0].quantity, "other": "Remains with UWB off"}
    curves = []
    for role in filter(pieces.get, pieces):
        x, y = np.concatenate(pieces[role], axis=1)
        order = np.argsort(x, kind="stable")
        curves.append(_curve(labels[role], role, *thinned(x[order], y[order]), joined=swept))
    if not curves:
        return []
    steps = [(own, each.limit) for each in lines if (own := each.band.intersect(span))]
    # The line is broken between bands that do not touch.
    gaps_hz = [
        (Band(one.high_hz, other.low_hz), None)
        for (one, _), (other, _) in pairwise(steps)
        if one.high_hz < other.low_hz
    ]
    drawn_steps: list[tuple[Band, float | None]] = sorted([*steps, *gaps_hz], key=lambda step: step[0])
    limit_x = [edge for band, _ in drawn_steps for edge in (band.low_hz, band.high_hz)]
    curves.append(
        Curve(label="Limit", role="limit", x=tuple(limit_x), y=tuple(v for _, v in drawn_steps for _ in (0, 1)))
    )
    valued = [r for r in results if r.margin is not None and r.frequency_hz and span.contains(r.frequency_hz)]
    marked = [r for r in valued if r.verdict != "pass"][:4] or sorted(valued, key=lambda r: r.margin or 0)[:1]
    marks = tuple(Mark(label=numbers.against(r.value or 0, r.limit), x=r.frequency_hz or 0, y=r.value) for r in marked)
    unit = lines[0].unit if len({each.unit for each in lines}) == 1 else "dBm in the RBW"
    return [Chart(kind="spectrum", title=title, unit=unit, curves=tuple(curves), marks=marks)]


def edges_chart(
    case: Case, title: str, trace: Trace, span: Band, top_dbm: float, down_db: float, edges_hz: Iterable[float]
) -> Chart:
    peak = trace.sweep.settings.detector == "peak"
    line = LimitLine("peak in 1 MHz" if peak else "mean PSD", span, round(top_dbm - down_db, 2), "")
    (chart,) = spectrum_chart(case, title, [line], [(line, trace, span)], [], span)
    curves = (*chart.curves[:-1], chart.curves[-1].model_copy(update={"label": f"{down_db:g} dB down"}))
    marks = tuple(Mark(label=f"{edge_hz / 1e6:.0f} MHz", x=edge_hz) for edge_hz in edges_hz)
    return chart.model_copy(update={"marks": marks, "curves": curves})


def timeline(
    title: str,
    unit: str,
    time_s: Floats,
    level: Floats,
    lines: Iterable[tuple[str, float]] = (),
    marks: Iterable[Mark] = (),
    label: str = "Level",
) -> Chart:
    """`lines` are levels to draw across it."""
    ends = (float(time_s[0]), float(time_s[-1]))
    x, y = peaks(time_s, level, (time_s - ends[0]) / max(ends[1] - ends[0], 1e-9))
    curves = [Curve(label=label, role="level", x=tuple(x.round(6).tolist()), y=tuple(y.round(3).tolist()))]
    curves += [Curve(label=name, role="limit", x=ends, y=(round(value, 3),) * 2) for name, value in lines]
    return Chart(kind="timeline", title=title, unit=unit, curves=tuple(curves), marks=tuple(marks))


def sphere_map(
    case: Case, scan: Scan, limit: float | None, results: Iterable[Result], lowest_deg: float = -90
) -> SphereMap:
    """The scan's quick sweeps, which show the pattern. The marked values are standing measurements."""
    scans = family(case, scan, lowest_deg)
    azimuth_deg, elevation_deg, level = _levels(case, scans)
    visited = [
        line for each in scans for sweeps in cuts_and_stops(each, case.acquisitions) for line in _way(sweeps[0].request)
    ]
    mine = [r for r in results if r.azimuth_deg is not None and scan.span.contains(r.frequency_hz or 0)]
    mean = case.acquisitions[scan.lines[0].acquisitions[0]].settings.detector == "rms"
    return SphereMap(
        title=f"{scan.method.capitalize()} scan, {scan.span.low_hz / 1e6:.0f} to {scan.span.high_hz / 1e6:.0f} MHz",
        unit="dBm/MHz" if mean else "dBm, peak",
        azimuth_deg=tuple(azimuth_deg.tolist()),
        elevation_deg=tuple(elevation_deg.tolist()),
        level=tuple(tuple(None if np.isnan(each) else each for each in row) for row in level.round(2).tolist()),
        limit=limit if mean else None,
        limit_from_elevation_deg=lowest_deg,
        visited=tuple(dict.fromkeys(part for line in visited for part in _wrapped(*line))),
        marks=tuple(
            Mark(label=numbers.against(r.value or 0, r.limit), x=r.azimuth_deg or 0, y=r.elevation_deg)
            for r in sorted(mine, key=lambda r: -(r.value or 0))[:1]
        ),
    )


def _levels(case: Case, scans: Sequence[Scan]) -> tuple[Floats, Floats, Floats]:
    """Azimuths, elevations and levels in the device's frame. NaN where no orientation reached."""
    grids = [grid(case, scan) for scan in scans]
    levels = [own.levels_dbm(scan.span, scan.summed).max(axis=0) for scan, own in zip(scans, grids, strict=True)]
    if len(scans) == 1:
        order = np.argsort(grids[0].azimuth_deg % 360)
        return (grids[0].azimuth_deg % 360)[order], grids[0].elevation_deg, levels[0][:, order]
    azimuth_deg, elevation_deg = np.arange(0, 360, MAP_STEP_DEG), np.arange(-90, 90.1, MAP_STEP_DEG)
    vectors = unit_vectors(azimuth_deg, elevation_deg[:, None]).reshape(-1, 3)
    level = resampled(scans, [each[..., None] for each in levels], vectors, OVERHANG_DEG)
    return azimuth_deg, elevation_deg, level.reshape(len(elevation_deg), -1)


def _way(request: Request) -> list[tuple[float, float, float, float]]:
    """A cut or a stop, as straight lines on the device's map."""
    assert request.view.direction
    start, end = request.view.direction, request.towards or request.view.direction
    if request.view.up is None:
        return [(*start, *end)]
    steps = np.linspace(start, end, round(np.abs(np.subtract(start, end)).max() / 10) + 2)
    points = [on_device((azimuth, elevation), request.view.up) for azimuth, elevation in steps.tolist()]
    return [
        (round(az1, 1), round(el1, 1), round(az1 + turn, 1), round(el2, 1))
        for (az1, el1), (az2, el2) in pairwise(points)
        if abs(turn := (az2 - az1 + 180) % 360 - 180) < 90
    ]


def _wrapped(az1: float, el1: float, az2: float, el2: float) -> list[tuple[float, float, float, float]]:
    """Into azimuths from 0 to 360, in two parts if it crosses 0."""
    (low, el1), (high, el2) = sorted(((az1, el1), (az2, el2)), key=lambda end: end[0])
    turns = 360 * np.floor(low / 360)
    low, high = float(low - turns), float(high - turns)
    return [(low, el1, high, el2)] if high <= 360 else [(low, el1, 360, el2), (0, el1, high - 360, el2)]


def _curve(label: str, role: str, x: Floats, y: Floats, joined: bool) -> Curve:
    """Broken where a range is missing."""
    apart = np.flatnonzero(np.diff(x) > (np.maximum(0.03 * x[1:], 12e6) if joined else 0)) + 1
    x, y = np.insert(x, apart, x[apart - 1]), np.insert(y.round(2), apart, np.nan)
    values = tuple(None if np.isnan(value) else value for value in y.tolist())
    return Curve.model_validate({"label": label, "role": role, "x": x.tolist(), "y": values})
