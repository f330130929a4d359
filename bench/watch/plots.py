"""Sweeps that have not been judged, as figures like those of a report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench.judge.figures import MAP_STEP_DEG, peaks
from bench.measure.acquisition import Acquisition
from bench.measure.orientation import on_device
from bench.regulation import Band
from bench.regulation.band import bandwidth_text
from bench.rf.path import Floats
from bench.run.glance import Glance, Strongest, activity, stronger
from reports.model import Chart, Curve, Figure, Mark, Record, SphereMap

# A curve is thinned to the highest and lowest point of so many stretches. Zooming in asks for the part in view.
BUCKETS = 1500
Window = tuple[float, float]
WHOLE: Window = (-math.inf, math.inf)


class Plot(Record):
    figure: Figure
    caption: str = ""
    # There are more points than these, to be had by zooming in.
    thinned: bool = False


@dataclass(frozen=True)
class Choice:
    """A plot that a panel of the page offers. Its `version` changes when it does."""

    panel: Literal["spectrum", "sphere", "timeline"]
    group: str
    label: str
    version: object
    plot: Callable[[Window], Plot]


def spectrum(glances: Sequence[Glance], floor: Acquisition | None, window: Window) -> Plot:
    """A sweep, and perhaps the same in the other polarisation."""
    glance = glances[0]
    sweep, frequency_hz = glance.sweep, glance.frequency_hz
    curves, remarks = [], []
    if floor:
        label, floor_dbm = _floor_dbm(sweep, floor)
        curves.append(_curve(label, "floor", frequency_hz, floor_dbm + glance.correction_db, window))
    else:
        remarks.append("No noise floor has been measured for it.")
    for each in glances:
        label = f"Level, {each.sweep.view.on_device_polarisation}" if len(glances) > 1 else "Level"
        curves.append(_curve(label, "level", each.frequency_hz, each.level_dbm, window))
    span, several = Band(frequency_hz[0] - 1, frequency_hz[-1]), len({market for _, market in glance.masks}) > 1
    for (name, market), mask in glance.masks.items():
        lines = sorted((line for line in mask if _holds_from(sweep, line.lowest_deg)), key=lambda line: line.band)
        steps = [(own, line.eirp_dbm) for line in lines if (own := line.band.intersect(span))]
        x = tuple(edge for band, _ in steps for edge in (band.low_hz, band.high_hz))
        y = tuple(limit for _, limit in steps for _ in (0, 1))
        curves += [
            Curve(label=f"{name.removesuffix('-limit')} limit" + f", {market}" * several, role="limit", x=x, y=y)
        ] * bool(steps)
    if curves[-1].role != "limit":
        remarks.append("No limit is stated for a sweep with these settings.")
    highest = max(filter(None, map(Glance.highest, glances)), default=None)
    marks = (Mark(label=f"{highest[0]:.2f}", x=highest[1], y=highest[0]),) if highest else ()
    chart = Chart(kind="spectrum", title=_title(sweep), unit=glance.unit, curves=tuple(curves), marks=marks)
    return Plot(figure=chart, caption=" ".join([_caption(sweep), *remarks]), thinned=len(frequency_hz) > 2 * BUCKETS)


def timeline(glance: Glance, window: Window) -> Plot:
    sweep, level_dbm = glance.sweep, glance.level_dbm
    time_s = (np.arange(len(level_dbm)) + 0.5) * sweep.settings.sweep_time_s / len(level_dbm)
    events = zip(sweep.request.events, sweep.conditions.event_times_s, strict=False)
    marks = tuple(Mark(label=event.action.replace("-", " "), x=times[0]) for event, times in events if times[0] >= 0)
    curve = _curve("Level", "level", time_s, level_dbm, window)
    chart = Chart(kind="timeline", title=_title(sweep), unit=glance.unit, curves=(curve,), marks=marks)
    return Plot(figure=chart, caption=_caption(sweep), thinned=len(time_s) > 2 * BUCKETS)


class Sphere:
    """The highest level that a scan has met in each direction of the device, at any frequency and polarisation."""

    def __init__(self, title: str, unit: str) -> None:
        self.title, self.count = title, 0
        self._unit = unit
        self._azimuth_deg = np.arange(0, 360, MAP_STEP_DEG)
        self._elevation_deg = np.arange(-90, 90.1, MAP_STEP_DEG)
        self._level = np.full((len(self._elevation_deg), len(self._azimuth_deg)), np.nan)
        self.strongest: Strongest | None = None

    def add(self, glance: Glance) -> None:
        if (highest := glance.highest()) is None:
            return
        self.count += 1
        for azimuth_deg, elevation_deg in _way(glance.sweep):
            row = min(max(round((elevation_deg + 90) / MAP_STEP_DEG), 0), len(self._elevation_deg) - 1)
            cell = row, round(azimuth_deg / MAP_STEP_DEG) % len(self._azimuth_deg)
            self._level[cell] = np.fmax(self._level[cell], highest[0])
        self.strongest = stronger(self.strongest, glance)

    def plot(self, window: Window) -> Plot:
        top = self.strongest
        assert top and top.view.on_device
        azimuth_deg, elevation_deg = top.view.on_device
        figure = SphereMap(
            title=self.title,
            unit=self._unit,
            azimuth_deg=tuple(self._azimuth_deg.tolist()),
            elevation_deg=tuple(self._elevation_deg.tolist()),
            level=tuple(map(_listed, _widened(self._level))),
            limit=top.limit,
            marks=(Mark(label=f"{top.level_dbm:.2f}", x=azimuth_deg % 360, y=elevation_deg),),
        )
        return Plot(figure=figure, caption=f"Strongest so far: {top.level}, {top.details}.")


def _widened(level: Floats) -> Floats:
    """Each empty cell takes the highest of its neighbours, so that cuts which are 15 degrees apart join up."""
    padded = np.pad(np.pad(level, ((0, 0), (1, 1)), mode="wrap"), ((1, 1), (0, 0)), mode="edge")
    near = np.lib.stride_tricks.sliding_window_view(padded, (3, 3))
    return np.where(np.isnan(level), np.fmax.reduce(near, axis=(2, 3)), level)


def _way(sweep: Acquisition) -> list[tuple[float, float]]:
    """The device's directions that a sweep passed, at least one in each cell of the map."""
    view, track = sweep.request.view, sweep.conditions.track
    assert view.direction is not None
    (az, el), (to_az, to_el) = (track[0].direction, track[-1].direction) if track else (view.direction,) * 2
    steps = 2 * math.ceil(max(abs(to_az - az), abs(to_el - el)) / MAP_STEP_DEG) + 1
    shares = ((step + 0.5) / steps for step in range(steps))
    return [on_device((az + share * (to_az - az), el + share * (to_el - el)), view.up) for share in shares]


def _holds_from(sweep: Acquisition, lowest_deg: float) -> bool:
    """A limit on some directions says nothing of a reading by cable."""
    return lowest_deg == -90 or bool(sweep.view.direction and _way(sweep)[-1][1] >= lowest_deg)


def _floor_dbm(sweep: Acquisition, floor: Acquisition) -> tuple[str, Floats]:
    """As the analyzer reads it, at the sweep's points. Noise goes with the RBW, and the highest of so many independent
    samples of it is their logarithm above its mean.
    """
    own, other = sweep.settings, floor.settings
    level_dbm = np.interp(sweep.frequency_hz, floor.frequency_hz, floor.point_dbm, np.nan, np.nan)
    if (own.rbw_hz, own.detector) == (other.rbw_hz, other.detector):
        return "Noise floor", level_dbm
    peak_db = [
        10
        * math.log10(math.log(max(each.rbw_hz * each.dwell_s * each.sweeps, 1.0) + 0.6) + np.euler_gamma)
        * (each.detector == "peak")
        for each in (own, other)
    ]
    return "Noise floor, estimated", level_dbm + 10 * math.log10(own.rbw_hz / other.rbw_hz) + peak_db[0] - peak_db[1]


def _curve(label: str, role: Literal["level", "floor"], x: Floats, y: Floats, window: Window) -> Curve:
    """What lies outside the window stays, more coarsely, so that it is there when the view is moved."""
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    edges = [0, *np.searchsorted(x, window), len(x)]
    parts = [
        _thinned(x[start:end], y[start:end], buckets)
        for start, end, buckets in zip(edges, edges[1:], (BUCKETS // 5, BUCKETS, BUCKETS // 5), strict=False)
    ]
    x, y = np.concatenate(parts, axis=1)
    return Curve(label=label, role=role, x=tuple(x.round(9).tolist()), y=_listed(y))


def _thinned(x: Floats, y: Floats, buckets: int) -> tuple[Floats, Floats]:
    if len(x) <= 2 * buckets:
        return x, y
    place = np.arange(len(x))
    kept = np.union1d(*(peaks(place.astype(float), way * y, place / len(x), buckets)[0] for way in (1, -1))).astype(int)
    return x[kept], y[kept]


def _listed(values: Floats) -> tuple[float | None, ...]:
    return tuple(None if math.isnan(each) else each for each in values.astype(float).round(2).tolist())


def _title(sweep: Acquisition) -> str:
    return f"{sweep.request.mode}: {activity(sweep.request, sweep)}"


def _caption(sweep: Acquisition) -> str:
    settings = sweep.settings
    detector = "RMS" if settings.detector == "rms" else settings.detector
    return f"Sweep {sweep.number}, RBW {bandwidth_text(settings.rbw_hz)}, {detector} detector."
