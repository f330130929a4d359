"""What all figures share: the style, fixed layouts, and the ways to SVG and PNG.

Titles, legends and the labels of marks are set in HTML beside the picture, where text of any length and script wraps.
"""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure

WIDTH_PT = 510  # the width of the text on A4
_PNG_DPI = 200

_STYLE: dict[Any, Any] = {
    "figure.dpi": 72,
    "svg.fonttype": "none",
    "svg.hashsalt": "uwb-bench",
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "font.size": 7.5,
    "axes.linewidth": 0.6,
    "axes.edgecolor": "#555555",
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    # A simplified path may lose the tip of a narrow peak.
    "path.simplify": False,
}


@dataclass(frozen=True)
class Pen:
    """Pens differ in darkness, width or dashes as well as in colour, so that they can be told apart in grey."""

    colour: str
    width: float
    dashes: tuple[float, ...] = ()

    def options(self) -> dict[str, Any]:
        style = (0, [dash / self.width for dash in self.dashes]) if self.dashes else "-"
        return {"color": self.colour, "linewidth": self.width, "linestyle": style}


LEVEL = Pen("#12457a", 0.9)
LIMIT = Pen("#b3261e", 1.4, (5, 2))


@dataclass(frozen=True)
class Drawing:
    title: str
    svg: Markup  # or an <img> element
    legend: tuple[tuple[Pen, str], ...] = ()
    marks: tuple[str, ...] = ()  # numbered from 1 in the picture
    note: str = ""


@contextmanager
def style() -> Iterator[None]:
    """Our own settings, whatever the user's matplotlibrc says."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser sets the text, with its own fonts
        yield


def sheet(height_pt: float) -> Figure:
    return Figure(figsize=(WIDTH_PT / 72, height_pt / 72), frameon=False)


def panel(figure: Figure, left_pt: float, bottom_pt: float, width_pt: float, height_pt: float) -> Axes:
    width, height = figure.get_size_inches() * 72
    return figure.add_axes((left_pt / width, bottom_pt / height, width_pt / width, height_pt / height))


def label(axes: Axes, x_text: str, y_text: str) -> None:
    """At fixed places: finding room for a label costs as much as drawing the axis."""
    box = axes.get_window_extent()
    axes.set_xlabel(x_text)
    axes.set_ylabel(y_text)
    axes.xaxis.set_label_coords(0.5, -15 / box.height)
    axes.yaxis.set_label_coords(-27 / box.width, 0.5)


def flag(axes: Axes, number: int, x: float, y: float, *, point: bool = True) -> None:
    """A numbered mark. A `point` is ringed, with its number beside it so that the curve stays visible."""
    if point:
        axes.plot([x], [y], "o", markersize=5, markerfacecolor="white", markeredgecolor="black", clip_on=False)
    beside_pt = -9 if axes.transData.transform((x, y))[0] > WIDTH_PT - 30 else 9
    axes.annotate(
        str(number),
        (x, y),
        xytext=(beside_pt, -8) if point else (0, -8 - 11 * ((number - 1) % 2)),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=6.5,
        annotation_clip=False,
        bbox={"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": "black", "linewidth": 0.5},
    )


Writer = Callable[[Figure], Markup]


def to_png(figure: Figure) -> Markup:
    data = io.BytesIO()
    figure.set_frameon(True)  # text on a transparent ground comes out ragged
    figure.savefig(data, format="png", dpi=_PNG_DPI)
    source = base64.b64encode(data.getvalue()).decode()
    return Markup('<img class="plot" alt="" src="data:image/png;base64,{}">').format(source)


def to_svg(figure: Figure) -> Markup:
    width_pt, height_pt = figure.get_size_inches() * 72
    text = io.StringIO()
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))  # so that the same run gives the same bytes
    renderer = RendererSVG(width_pt, height_pt, text, metadata=unsigned)  # type: ignore[no-untyped-call]
    figure.draw(renderer)
    renderer.finalize()  # type: ignore[no-untyped-call]
    svg = text.getvalue()
    svg = svg[svg.index("<svg") :]
    # Only inside tags: the text between them is left as matplotlib escaped it.
    svg = re.sub(r' d="[^"<>]*"', lambda path: re.sub(r"(?<=\.\d\d)\d+|\s(?=\s)", "", path[0]), svg)
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg))
