"""The one table reader: finds the rows of numbers in a stretch of lines and turns them into an array."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from bench.rf.files import cells
from bench.rf.files.document import Document
from bench.rf.files.labels import bare_unit
from bench.rf.files.lines import COMMENT, Layout, find_layout, spread, uncommented
from bench.rf.files.options import Decimal
from bench.rf.files.rows import Numbers, parse_rows
from bench.rf.files.titles import aside_in, title_of
from bench.rf.units import HERTZ, SECONDS


@dataclass(frozen=True)
class Grid:
    layout: Layout
    # The index of each row's line in the document.
    lines: NDArray[np.intp]
    numbers: Numbers

    @property
    def separator(self) -> str:
        return self.layout.separator

    @property
    def first_line(self) -> int:
        return int(self.lines[0])


def read_grid(document: Document, start: int, stop: int, decimal: Decimal | None) -> Grid:
    """Text may stand above and below the rows. Between them only blank lines, comments and repeated headings may."""
    lines, span = document.lines, range(start, stop)
    layout = find_layout(lines, span)
    if layout is None:
        raise document.error(
            start or None, "found no rows with a frequency or time and a value. Is it cut short, or no trace or table?"
        )
    separator, columns = layout.separator, list(layout.columns)
    first = next((index for index in span if layout.is_row(lines[index])), span[0])
    last = next((index for index in reversed(span) if layout.is_row(lines[index])), span[-1])
    # A damaged row is taken in so that it is reported, and not passed over as a heading or a footer.
    first, last = _damaged_above(lines, layout, start, first), _damaged_below(document, layout, last, stop)
    _refuse_limit_rows(document, layout, range(first, last + 1))
    indices = np.arange(first, last + 1)
    rows = lines[first : last + 1]
    numbers = _parse_quickly(rows, separator, columns, decimal)
    others = [*range(start, first), *range(last + 1, stop)]
    if numbers is None:
        headings = set(lines[start:first])
        keep = np.array([row not in headings and not COMMENT.match(row) for row in rows])
        others += indices[~keep].tolist()
        indices = indices[keep]
        rows = [row for row, kept in zip(rows, keep, strict=True) if kept]
        numbers = _parse_quickly(rows, separator, columns, decimal)
    for index in sorted(others):
        if lines[index] and layout.is_row(uncommented(lines[index])):
            document.note(index, index, "a row is left out, as it is marked as a comment")
    return Grid(layout, indices, numbers or parse_rows(document, indices.tolist(), separator, columns, decimal))


def _refuse_limit_rows(document: Document, layout: Layout, rows: range) -> None:
    for index in spread(rows):
        line = document.lines[index]
        labelled = [cell for cell in cells.split(line, layout.separator) if cell[:1].isalpha() and not bare_unit(cell)]
        if any(aside_in(cell, layout) == "limit line" for cell in labelled) and layout.is_row(line):
            raise document.error(
                index,
                "this row is marked as a point of a limit line. Delete such rows, or the word if it was measured.",
            )


def _damaged_above(lines: list[str], layout: Layout, start: int, first: int) -> int:
    """The highest of the damaged rows between the header and the first sound row; or that row."""
    above = [
        index for index in range(start, first) if not COMMENT.match(lines[index]) or layout.is_heading(lines[index])
    ]
    above, beside = above[:-21:-1], lines[first]
    is_headed = any(layout.is_heading(lines[index]) for index in above[:4])
    for index in above:
        line = lines[index]
        if layout.is_heading(line) or re.fullmatch(r"(?i)\W*(?:trace\W*)?data\W*", line):
            break
        if layout.is_damaged_row(line, beside, expected=is_headed):
            first = index
        elif not is_headed and len(layout.filled(line)) > 1:
            break
    return first


def _damaged_below(document: Document, layout: Layout, last: int, stop: int) -> int:
    """The first damaged row between the last sound one and a trailer with a title; or that sound one."""
    lines, remarks = document.lines, []
    in_trailer = False
    for index in range(last + 1, stop):
        line = lines[index]
        if not line:
            continue
        if not in_trailer and layout.is_damaged_row(line, lines[last]):
            return index
        in_trailer = in_trailer or bool(title_of(line, layout))
        remarks += [index] * bool(layout.numeric(line))
    if remarks:
        document.note(remarks[0], remarks[-1], "left out as a remark below the rows")
    return last


def _parse_quickly(rows: list[str], separator: str, columns: list[int], decimal: Decimal | None) -> Numbers | None:
    """numpy reads a clean rectangle of bare numbers. Anything else, every error included, is left to `parse_rows`."""
    sample = [cells.split(row, separator) for row in spread(rows)]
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
        # Counting whole cells is the quicker way, and is enough unless they end their rows.
        counts = (text.count(f"{separator}{padding}{cell}{separator}") for padding in ("", " "))
        word = rf"{re.escape(cell)}(?<![\w/]{re.escape(cell)})(?![\w/])"
        if count * len(rows) not in counts and len(re.findall(word, text)) != count * len(rows):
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
