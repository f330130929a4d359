"""Spectra and timelines."""

import math
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import NDArray

from reports.figures import canvas
from reports.figures.canvas import Drawing, Pen
from reports.model import Chart
from reports.numbers import plain

_PENS = {
    "level": (canvas.LEVEL, Pen("#c77700", 0.9, (3, 1)), Pen("#2e7d32", 0.9, (1, 1))),
    "floor": (Pen("#b0b0b0", 0.8), Pen("#909090", 0.8, (2, 2))),
    "limit": (canvas.LIMIT, Pen("#6a1b9a", 1.2, (6, 2, 1, 2)), Pen("#000000", 1.2, (1.5, 2))),
    "other": (Pen("#2e7d32", 1.0, (1.5, 1.5)), Pen("#555555", 1.0, (4, 1.5, 1, 1.5)), Pen("#c77700", 1.6, (8, 3))),
}
_LAYERS = {"floor": 2.0, "other": 2.1, "level": 2.2, "limit": 2.3}
_DEPTH_DB = 120  # an analyzer's "nothing" of -200 dBm would flatten all that matters


def draw_chart(chart: Chart, write: canvas.Writer) -> Drawing:
    xs = _finite([x for curve in chart.curves for x in curve.x] + [mark.x for mark in chart.marks])
    ys = _finite([y for curve in chart.curves for y in curve.y] + [mark.y for mark in chart.marks])
    if not xs.size or not ys.size:
        raise ValueError("it holds no points")
    scale, x_label = _x_unit(chart, float(np.abs(xs).max()))
    figure = canvas.sheet(150)
    axes = canvas.panel(figure, 40, 27, 458, 118)
    _x_axis(axes, float(xs.min()) / scale, float(xs.max()) / scale, spectrum=chart.kind == "spectrum")
    limits = _finite([y for curve in chart.curves if curve.role == "limit" for y in curve.y])
    bottom = min(ys.max() - _DEPTH_DB, limits.min(initial=math.inf)) if chart.unit.startswith("dB") else -math.inf
    top = _y_axis(axes, float(max(ys.min(), bottom)), float(ys.max()))
    axes.grid(True)
    canvas.label(axes, x_label, chart.unit)

    pens: dict[tuple[str, str], Pen] = {}  # curves of one role and label are pieces of one line
    for curve in chart.curves:
        used = Counter(role for role, _ in pens)[curve.role]
        pen = pens.setdefault((curve.role, curve.label), _PENS[curve.role][used % len(_PENS[curve.role])])
        x, y = np.array(curve.x) / scale, np.array(curve.y, dtype=float)
        axes.plot(x, y, zorder=_LAYERS[curve.role], **pen.options())
        if (alone := _isolated(y)).any():
            axes.plot(x[alone], y[alone], ".", color=pen.colour, markersize=4, zorder=_LAYERS[curve.role])
    for number, mark in enumerate(chart.marks, 1):
        if mark.y is None:
            axes.axvline(mark.x / scale, color="black", linewidth=0.6, linestyle=":")
        canvas.flag(axes, number, mark.x / scale, top if mark.y is None else mark.y, point=mark.y is not None)
    legend = tuple((pen, label) for (_, label), pen in pens.items())
    return Drawing(chart.title, write(figure), legend, tuple(mark.label for mark in chart.marks))


def _finite(values: list[float] | list[float | None]) -> NDArray[np.float64]:
    array = np.array(values, dtype=float)
    return np.extract(np.isfinite(array), array)


def _isolated(y: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Points with no neighbour, which a line would not show."""
    present = np.pad(np.isfinite(y), 1)
    alone: NDArray[np.bool_] = present[1:-1] & ~present[:-2] & ~present[2:]
    return alone


def _x_unit(chart: Chart, largest: float) -> tuple[float, str]:
    if chart.kind == "spectrum":
        return (1e9, "Frequency (GHz)") if largest >= 1e9 else (1e6, "Frequency (MHz)")
    return (1.0, "Time (s)") if largest >= 2 else (1e-3, "Time (ms)")


def _x_axis(axes: Axes, low: float, high: float, *, spectrum: bool) -> None:
    if high == low:
        low, high = low - 0.5, high + 0.5
    if spectrum and low > 0 and high > 10 * low:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        steps = (1, 2, 5) if len(decades) < 7 else (1,)
        ticks = [step * 10.0**decade for decade in decades for step in steps]
    else:
        ticks = _round_ticks(low, high, 8)
    ticks = [tick for tick in ticks if low <= tick <= high]
    axes.set_xticks(ticks, [plain(round(tick, 9)) for tick in ticks])
    axes.set_xlim(low, high)


def _y_axis(axes: Axes, low: float, high: float) -> float:
    room = 0.08 * (high - low) or 1.0
    low, high = low - room, high + room
    ticks = [tick for tick in _round_ticks(low, high, 7) if low <= tick <= high]
    axes.set_yticks(ticks, [plain(round(tick, 9)) for tick in ticks])
    axes.set_ylim(low, high)
    return high


def _round_ticks(low: float, high: float, most: int) -> list[float]:
    return [float(tick) for tick in MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)]
