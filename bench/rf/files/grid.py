"""The one table reader: finds the rows of numbers in a stretch of lines and turns them into an array."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bench.rf.files import cells
from bench.rf.files.document import Document
from bench.rf.files.labels import bare_unit
from bench.rf.files.options import Decimal
from bench.rf.files.rows import Numbers, parse_rows
from bench.rf.units import HERTZ, SECONDS

T = TypeVar("T")

_LONGEST_LINE = 20_000
# A spreadsheet's #N/A or #VALUE! starts no comment.
_COMMENT = re.compile(r"""[\s"]*(?:#(?!N/A|[A-Z/0]+[!?])|[!%]|//)|[\s,;|"=_-]*$""")


@dataclass(frozen=True)
class Grid:
    separator: str
    # The index of each row's line in the document.
    lines: NDArray[np.intp]
    numbers: Numbers

    @property
    def first_line(self) -> int:
        return int(self.lines[0])


def read_grid(document: Document, start: int, stop: int, decimal: Decimal | None) -> Grid:
    """Text may stand above and below the rows. Between them only blank lines, comments and repeated headings may."""
    lines = document.lines
    sample = [lines[index] for index in _spread(range(start, stop)) if len(lines[index]) < _LONGEST_LINE]
    sample = [line for line in sample if not _COMMENT.match(line)]
    separator = cells.find_separator(sample)
    if separator is None:
        raise document.error(
            start or None, "found no rows with a frequency or time and a value. Is it cut short, or no trace or table?"
        )
    columns = _usual_columns(sample, separator)
    first, last = _extent(lines, range(start, stop), separator, columns)
    indices = np.arange(first, last + 1)
    rows = lines[first : last + 1]
    numbers = _parse_quickly(rows, separator, columns, decimal)
    if numbers is None:
        headings = set(lines[start:first])
        keep = [row not in headings and not _COMMENT.match(row) for row in rows]
        indices = indices[np.array(keep)]
        rows = [row for row, kept in zip(rows, keep, strict=True) if kept]
        numbers = _parse_quickly(rows, separator, columns, decimal)
    return Grid(separator, indices, numbers or parse_rows(document, indices.tolist(), separator, columns, decimal))


def _spread(items: Sequence[T]) -> list[T]:
    """Enough of a long file to learn its layout: both ends and evenly between."""
    if len(items) <= 200:
        return list(items)
    return [*items[:50], *items[50 : -50 : len(items) // 100], *items[-50:]]


def _numeric(line: str, separator: str) -> list[int]:
    row = cells.split(line, separator)
    found = [index for index, cell in enumerate(row) if cells.is_number(cell)]
    if not found:
        return []
    return sorted(found + [index for index, cell in enumerate(row) if index > found[0] and cells.is_no_reading(cell)])


def _usual_columns(sample: list[str], separator: str) -> list[int]:
    """The cells that hold numbers in the commonest kind of row. Among equals the later wins: headers come first."""
    shapes = Counter(tuple(found) for line in reversed(sample) if len(found := _numeric(line, separator)) > 1)
    return list(shapes.most_common(1)[0][0]) if shapes else [0, 1]


def _extent(lines: list[str], span: range, separator: str, columns: list[int]) -> tuple[int, int]:
    def is_row(index: int) -> bool:
        found = [] if _COMMENT.match(lines[index]) else _numeric(lines[index], separator)
        return columns[0] in found and len(set(found) & set(columns)) > 1

    def is_damaged_row(index: int, *, below: bool) -> bool:
        """Taken in so that it is reported, and not passed over as a title or a footer."""
        row = cells.split(lines[index], separator)[columns[0] :]
        if len(row) < (1 if below else 2) or _COMMENT.match(lines[index]):
            return False
        if separator == " " and len(row) > columns[-1] + 1:
            return False
        has_value = len(row) > 1 and cells.is_number(row[1])
        nearly = cells.is_no_reading(row[0]) or re.search(r"^$|\d" if below else r"^$|^[-+.]?\d", row[0])
        return cells.is_number(row[0]) or (has_value and bool(nearly))

    first = next((index for index in span if is_row(index)), span[0])
    last = next((index for index in reversed(span) if is_row(index)), span[-1])
    for index in reversed(range(span.start, first)):
        if is_damaged_row(index, below=False):
            first = index
        elif not _COMMENT.match(lines[index]):
            break
    last = next((index for index in reversed(range(last + 1, span.stop)) if is_damaged_row(index, below=True)), last)
    return first, last


def _parse_quickly(rows: list[str], separator: str, columns: list[int], decimal: Decimal | None) -> Numbers | None:
    """numpy reads a clean rectangle of bare numbers. Anything else, every error included, is left to `parse_rows`."""
    sample = [cells.split(row, separator) for row in _spread(rows)]
    if not sample or any(len(row) != len(sample[0]) or len(row) <= columns[-1] for row in sample):
        return None
    # Beside the numbers may stand remarks, and units that are the same in every row.
    beside: dict[int, str] = {}
    for index in set(range(len(sample[0]))) - set(columns):
        found = {row[index] for row in sample}
        has_unit = any(map(bare_unit, found))
        if any(map(cells.is_number, found)) or (has_unit and len(found) > 1):
            return None
        if has_unit:
            beside[index] = found.pop()
    units = tuple(bare_unit(beside.get(column + 1, "")) for column in columns)
    if {*units} & {*HERTZ, *SECONDS} - {"Hz", "s"}:
        return None
    decimal = decimal or cells.find_decimal([[row[column] for row in sample] for column in columns], separator)
    text = "\n".join(rows)
    if decimal is None or (separator != " " and text.count(separator) != len(rows) * (len(sample[0]) - 1)):
        return None
    for cell, count in Counter(beside.values()).items():
        if len(re.findall(rf"{re.escape(cell)}(?<![\w/]{re.escape(cell)})(?![\w/])", text)) != count * len(rows):
            return None
    if decimal == "comma" and ("." in text or separator == ","):
        return None
    del text
    pointed = map(str.replace, rows, repeat(","), repeat(".")) if decimal == "comma" else rows
    try:
        if separator == " ":
            values = np.loadtxt(pointed, comments=None, ndmin=2)
        else:
            values = np.loadtxt(pointed, delimiter=separator, usecols=columns, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    if values.shape != (len(rows), len(columns)):
        return None
    return Numbers(tuple(columns), values, np.zeros(values.shape, dtype=bool), units, decimal)
