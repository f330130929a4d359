"""The level by direction: a map, and two polar cuts through its first mark."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from reports.figures import canvas
from reports.figures.canvas import Drawing, Pen
from reports.model import SphereMap
from reports.numbers import against, plain

Array = NDArray[np.float64]

_REACH_DEG = 22.5  # a direction further than this from every sample is left blank
_RANGE_DB = 40
_VISITED = Pen("#555555", 0.35)
_GRID = Pen("#cccccc", 0.5)


def draw_sphere(sphere: SphereMap, write: canvas.Writer) -> Drawing:
    level = np.array(sphere.level, dtype=float).reshape(len(sphere.elevation_deg), len(sphere.azimuth_deg))
    level[~np.isfinite(level)] = np.nan
    if np.isnan(level).all():
        raise ValueError("it holds no points")
    if sphere.marks:
        azimuth, elevation = sphere.marks[0].x, sphere.marks[0].y or 0.0
    else:
        row, column = np.unravel_index(np.nanargmax(level), level.shape)
        azimuth, elevation = sphere.azimuth_deg[column], sphere.elevation_deg[row]
    limits = [] if sphere.limit is None else [sphere.limit]
    top = 5 * math.floor(max([np.nanmax(level), *limits]) / 5) + 5
    bottom = min(top - 10, 5 * math.floor(min([max(np.nanmin(level), top - _RANGE_DB), *limits]) / 5 - 0.2))

    figure = canvas.sheet(250)
    _map(figure, sphere, level, bottom, top)
    around = np.unique(np.array(sphere.azimuth_deg) % 360)
    around = _with_gaps(np.r_[around, around[0] + 360])
    turn = canvas.panel(figure, 392, 129, 112, 112)
    row_deg = sphere.elevation_deg[int(np.abs(np.array(sphere.elevation_deg) - elevation).argmin())]
    lowest_deg = sphere.limit_from_elevation_deg
    arc = np.linspace(0, 360, 73 if row_deg >= lowest_deg else 0)
    _polar(turn, around, _sample(sphere, level, around, np.array([row_deg]))[0], sphere.limit, arc, bottom, top)
    _compass(turn, f"Azimuth cut at elevation {row_deg:.0f}°", ("0°", "90°", "180°", "270°"))
    up = _with_gaps(np.unique([-90.0, *sphere.elevation_deg, 90.0]))
    front, back = _sample(sphere, level, np.array([azimuth, azimuth + 180]), up).T
    tilt = canvas.panel(figure, 392, 2, 112, 112)
    arc = np.linspace(lowest_deg, 180 - lowest_deg, 73)
    _polar(tilt, np.r_[up, 180 - up[::-1]], np.r_[front, back[::-1]], sphere.limit, arc, bottom, top)
    _compass(tilt, f"Elevation cut at azimuth {azimuth % 360:.0f}°", ("0°", "+90°", "back", "-90°"))

    legend = [(canvas.LEVEL, "level in the cuts")]
    scope = f", from elevation {plain(lowest_deg)}° upwards" if lowest_deg > -90 else ""
    legend += [(canvas.LIMIT, f"limit, {against(limit, None)} {sphere.unit}{scope}") for limit in limits]
    legend += [(_VISITED, "cuts and stops of the scan")] if sphere.visited else []
    note = f"The cuts run from {bottom} at the centre to {top} {sphere.unit} at the rim, with rings every 10 dB."
    marks = tuple(mark.label for mark in sphere.marks)
    return Drawing(sphere.title, write(figure), tuple(legend), marks, note + " Any hatched area was not measured.")


def _with_gaps(angle_deg: Array) -> Array:
    """The angles, and the middle of each gap too wide to draw a line across."""
    gaps = np.diff(angle_deg)
    return np.sort(np.r_[angle_deg, (angle_deg[:-1] + gaps / 2)[gaps > 2 * _REACH_DEG]])


def _sample(sphere: SphereMap, level: Array, azimuth_deg: Array, elevation_deg: Array) -> Array:
    """The nearest sample to each direction. Nothing is smoothed, and nothing is shown beyond what was measured."""
    rows = np.array(sphere.elevation_deg)
    across = np.abs((azimuth_deg[:, None] - np.array(sphere.azimuth_deg) + 180) % 360 - 180)
    along = np.abs(elevation_deg[:, None] - rows)
    found: Array = level[np.ix_(along.argmin(axis=1), across.argmin(axis=1))]
    found[:, across.min(axis=1) > _REACH_DEG] = np.nan
    beyond = (elevation_deg < rows.min() - 2) | (elevation_deg > rows.max() + 2)
    found[beyond | (along.min(axis=1) > _REACH_DEG)] = np.nan
    return found


def _map(figure: Figure, sphere: SphereMap, level: Array, bottom: int, top: int) -> None:
    axes = canvas.panel(figure, 40, 27, 330, 180)
    axes.patch.set(hatch="///", edgecolor="#bbbbbb")
    picture = _sample(sphere, level, np.arange(0.5, 360), np.arange(-89.5, 90))
    colours = {"cmap": "YlGnBu", "vmin": bottom, "vmax": top + 0.25 * (top - bottom), "interpolation": "none"}
    axes.imshow(picture, extent=(0, 360, -90, 90), origin="lower", aspect="auto", **colours)  # type: ignore[arg-type]
    visited = np.array(sphere.visited, dtype=float).reshape(-1, 4)
    still = (visited[:, :2] == visited[:, 2:]).all(axis=1)
    stops = np.unique(visited[still, :2], axis=0)
    axes.plot(stops[:, 0] % 360, stops[:, 1], ".", markersize=2, markeredgewidth=0, color="#333333")
    # A cut may start below 0 or run past 360: draw it a turn to either side too, and let the frame clip it.
    cuts = visited[~still]
    breaks = np.full(len(cuts), np.nan)
    x = np.c_[cuts[:, 0], cuts[:, 2], breaks].ravel()
    y = np.c_[cuts[:, 1], cuts[:, 3], breaks].ravel()
    axes.plot(np.r_[x - 360, x, x + 360], np.tile(y, 3), **_VISITED.options())
    for number, mark in enumerate(sphere.marks, 1):
        canvas.flag(axes, number, mark.x % 360, mark.y or 0.0)
    axes.set_xticks(range(0, 361, 90), [str(tick) for tick in range(0, 361, 90)])
    axes.set_yticks(range(-90, 91, 45), [str(tick) for tick in range(-90, 91, 45)])
    axes.set(xlim=(0, 360), ylim=(-90, 90))
    canvas.label(axes, "Azimuth (°)", "Elevation (°)")

    scale = canvas.panel(figure, 40, 226, 270, 8)
    scale.set_axis_off()
    ramp = np.linspace(bottom, top, 64)[None]
    scale.imshow(ramp, extent=(bottom, top, 0, 1), aspect="auto", **colours)  # type: ignore[arg-type]
    for tick in range(top, bottom - 1, -10 if top - bottom > 20 else -5):
        scale.text(tick, -0.3, plain(tick), ha="center", va="top")
    scale.text(top + 0.03 * (top - bottom), 0.5, sphere.unit, va="center")
    if sphere.limit is not None:
        scale.plot([sphere.limit] * 2, [0, 1.4], color=canvas.LIMIT.colour, linewidth=1.6, clip_on=False)
        scale.text(sphere.limit, 1.6, "limit", ha="center", va="bottom")
    scale.set(xlim=(bottom, top), ylim=(0, 1))


def _polar(
    axes: Axes, angle_deg: Array, level: Array, limit: float | None, arc_deg: Array, bottom: int, top: int
) -> None:
    """On plain axes, which are several times quicker to draw than matplotlib's polar ones."""

    def trace(angles_deg: Array, levels: Array | float) -> Array:
        radius = np.maximum((levels - bottom) / (top - bottom), 0)
        return np.array([radius * np.cos(np.radians(angles_deg)), radius * np.sin(np.radians(angles_deg))])

    circle = np.r_[np.arange(0.0, 361, 5), np.nan]
    grid = [trace(circle, ring) for ring in range(top, bottom, -10)]
    grid += [trace(np.array([spoke, spoke + 180, np.nan]), top) for spoke in range(0, 180, 45)]
    axes.set_axis_off()
    axes.plot(*np.hstack(grid), **_GRID.options())
    if limit is not None:
        axes.plot(*trace(arc_deg, limit), **canvas.LIMIT.options())
    axes.plot(*trace(angle_deg, level), **canvas.LEVEL.options())
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25))


def _compass(axes: Axes, title: str, names: tuple[str, str, str, str]) -> None:
    places = ((1.03, 0, "left"), (0, 1.09, "center"), (-1.03, 0, "right"), (0, -1.12, "center"))
    for name, (x, y, align) in zip(names, places, strict=True):
        axes.text(x, y, name, ha=align, va="center", fontsize=6)
    axes.text(0, 1.26, title, ha="center", fontsize=7)
