"""Tables: where the cells of an HTML table lie, how wide its columns are, and their frames in the document."""

from collections.abc import Sequence
from dataclasses import dataclass

from reports.word.markup import Element, element, shading
from reports.word.styles import CELL_PT

PADDING = 50
_LONGEST_WORD = 22
_SMALLEST_PT = 5.0
_MOST_SPANNED = 63  # the most columns that Word allows


@dataclass(frozen=True)
class Cell:
    source: Element | None  # None fills a gap, or continues the cell above
    column: int
    span: int = 1
    merge: str = ""  # with other rows: "restart" or "continue"


def grid(rows: Sequence[Element]) -> list[list[Cell]]:
    """Every row comes out as wide as the widest."""
    found: list[list[Cell]] = [[] for _ in rows]
    for index, row in enumerate(rows):
        for source in row.xpath("th | td"):
            column, tall = _gaps(found[index], 1 + sum(each.span for each in found[index]))[0], _span(source, "rowspan")
            found[index].append(Cell(source, column, _span(source, "colspan"), "restart" * (tall > 1)))
            for below in found[index + 1 : index + tall]:
                below.append(Cell(None, column, found[index][-1].span, "continue"))
    count = max(cell.column + cell.span for cells in found for cell in cells)
    filled = ([*cells, *(Cell(None, column) for column in _gaps(cells, count))] for cells in found)
    return [sorted(cells, key=lambda cell: cell.column) for cells in filled]


def widths(cells: Sequence[Sequence[Cell]], total: int) -> tuple[list[int], float]:
    """As a browser does it: each column gets its longest word, and the rest goes to those whose text is longer.

    Returns them with the font size at which no number is broken, or with 0 if the style's own will do.
    """
    count = sum(cell.span for cell in cells[0])
    least, most = [text_width("0")] * count, [text_width("0")] * count
    for cell in (cell for row in cells for cell in row if cell.source is not None and cell.span == 1):
        source: Element = cell.source
        lines = _lines(source)
        whole = source.tag == "td" and {"n", "tight"} & set(source.classes)
        words = lines if whole else [word for line in lines for word in line.split()]
        least[cell.column] = max([least[cell.column], *(text_width(word[:_LONGEST_WORD]) for word in words)])
        most[cell.column] = max([most[cell.column], *map(text_width, lines)])
    if sum(least) < total < sum(most):
        share = (total - sum(least)) / (sum(most) - sum(least))
        return [round(low + share * (high - low)) for low, high in zip(least, most, strict=True)], 0
    if sum(most) <= total:
        return [round(each * total / sum(most)) for each in most], 0
    padding = 2 * PADDING
    scale = max((total - padding * count) / (sum(least) - padding * count), _SMALLEST_PT / CELL_PT)
    shrunk = [padding + scale * (each - padding) for each in least]
    return [round(each * total / sum(shrunk)) for each in shrunk], CELL_PT * scale


def text_width(words: str) -> int:
    """Roughly, in a cell's bold font, and with its padding."""
    ems = sum(
        0.32 if letter in " .,:;-()/fijlt" else 0.58 if letter.isdigit() or letter.islower() else 0.78
        for letter in words.replace("m", "M")
    )
    return round(20 * CELL_PT * ems) + 2 * PADDING + 20


def frame(
    columns: Sequence[int], *, style_id: str = "", headed: bool = False, borders: str = "", padding: int = PADDING
) -> Element:
    table = element(
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(columns)}" w:type="dxa"/><w:jc w:val="center"/>'
        f"<w:tblBorders>{borders}</w:tblBorders>"
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left w:w="{padding}" w:type="dxa"/>'
        f'<w:right w:w="{padding}" w:type="dxa"/></w:tblCellMar><w:tblLook w:val="{"0620" if headed else "0600"}"/>'
        "</w:tblPr><w:tblGrid>" + "".join(f'<w:gridCol w:w="{each}"/>' for each in columns) + "</w:tblGrid></w:tbl>"
    )
    table.tblStyle_val = style_id or None
    return table


def row(*, heading: bool = False, whole: bool = True) -> Element:
    """A `heading` is repeated on each page."""
    return element(f"<w:tr><w:trPr>{'<w:cantSplit/>' * whole}{'<w:tblHeader/>' * heading}</w:trPr></w:tr>")


def cell(width: int, *, span: int = 1, merge: str = "", fill: str = "", align: str = "top") -> Element:
    across, down = f'<w:gridSpan w:val="{span}"/>' * (span > 1), f'<w:vMerge w:val="{merge}"/>' * bool(merge)
    return element(
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{across}{down}{shading(fill) * bool(fill)}'
        f'<w:vAlign w:val="{align}"/></w:tcPr></w:tc>'
    )


def _gaps(cells: Sequence[Cell], count: int) -> list[int]:
    taken = {column for cell in cells for column in range(cell.column, cell.column + cell.span)}
    return [column for column in range(count) if column not in taken]


def _span(source: Element, name: str) -> int:
    stated = source.get(name, "").strip()
    return min(max(int(stated), 1), _MOST_SPANNED) if stated.isdecimal() else 1


def _lines(source: Element) -> list[str]:
    pieces = source.xpath(".//text() | .//br | .//div")
    whole = "".join(piece.replace("\n", " ") if isinstance(piece, str) else "\n" for piece in pieces)
    return [" ".join(line.split()) for line in whole.split("\n")]
