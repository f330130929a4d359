"""From the record's figures to drawings."""

from collections.abc import Iterable

from markupsafe import Markup

from reports.figures.canvas import Drawing, style
from reports.figures.charts import draw_chart
from reports.figures.sphere import draw_sphere
from reports.model import Figure, SphereMap


def draw(figures: Iterable[Figure]) -> list[Drawing]:
    with style():
        return [_draw(figure) for figure in figures]


def _draw(figure: Figure) -> Drawing:
    try:
        return draw_sphere(figure) if isinstance(figure, SphereMap) else draw_chart(figure)
    except Exception as error:  # no verdict rests on a picture, so none may cost a run its report
        return Drawing(figure.title, Markup(), note=f"This figure could not be drawn: {error}.")
