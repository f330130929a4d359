"""From the record's figures to drawings."""

from collections.abc import Iterable

from markupsafe import Markup

from reports.figures.canvas import Drawing, Writer, style, to_png, to_svg
from reports.figures.charts import draw_chart
from reports.figures.sphere import draw_sphere
from reports.model import Figure, SphereMap


def draw(figures: Iterable[Figure], raster: bool = False) -> list[Drawing]:
    with style():
        return [_draw(figure, to_png if raster else to_svg) for figure in figures]


def _draw(figure: Figure, write: Writer) -> Drawing:
    try:
        return draw_sphere(figure, write) if isinstance(figure, SphereMap) else draw_chart(figure, write)
    except Exception as error:  # no verdict rests on a picture, so none may cost a run its report
        return Drawing(figure.title, Markup(), note=f"This figure could not be drawn: {error}.")
