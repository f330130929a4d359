"""Rows read cell by cell: the careful way, which knows units in cells and thousands, and names a faulty line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.rf.files import cells
from bench.rf.files.document import Document
from bench.rf.files.labels import bare_unit
from bench.rf.files.options import Decimal, setting
from bench.rf.units import HERTZ, SECONDS

_BLANK, _NO_READING = "", "nan"


@dataclass(frozen=True)
class Numbers:
    # Which cell of a row each column came from.
    columns: tuple[int, ...]
    # Rows by columns. NaN where the cell is blank or says so.
    values: NDArray[np.float64]
    blank: NDArray[np.bool_]
    # Where the rows themselves carry units. Frequencies and times are then in Hz and s.
    units: tuple[str | None, ...]
    decimal: Decimal


@dataclass
class _Column:
    digits: list[str]
    units: list[str | None]


def parse_rows(
    document: Document, lines: list[int], separator: str, usual: list[int], decimal: Decimal | None
) -> Numbers:
    columns = _collect(document, lines, separator, usual)
    stated = decimal is not None
    decimal = decimal or cells.find_decimal([column.digits for column in columns.values()], separator)
    if decimal is None:
        row, digits = next(
            entry for column in columns.values() for entry in enumerate(column.digits) if cells.reads_two_ways(entry[1])
        )
        raise _ambiguous(document, lines[row], digits)
    values = np.empty((len(lines), len(columns)))
    units = []
    for index, column in enumerate(columns.values()):
        values[:, index] = _floats(document, lines, column.digits, decimal)
        if not stated:
            _check_thousands(document, lines, column.digits, values[:, index], decimal)
        units.append(_apply_units(document, lines, column, values[:, index]))
    blank = np.array([[digits == _BLANK for digits in column.digits] for column in columns.values()]).T
    return Numbers(tuple(columns), values, blank, tuple(units), decimal)


def not_a_row(document: Document, line: int) -> InputError:
    return document.error(
        line,
        f'"{document.lines[line].strip()[:60]}" is no row of numbers, but it stands among them. '
        'Correct it, or if it is a remark, start the line with "#".',
    )


def _collect(document: Document, lines: list[int], separator: str, usual: list[int]) -> dict[int, _Column]:
    """The usual columns must hold numbers. A column further right is taken where it does: it may be partly filled."""
    columns: dict[int, _Column] = {}
    remarks: set[int] = set()
    for position, line in enumerate(lines):
        text = document.lines[line]
        row = cells.split(text, separator)
        if len(row) > 500:
            raise document.error(line, "has over 500 cells. A trace or table runs down the rows.")
        if not cells.is_number("".join(row[usual[0] : usual[0] + 1])):
            raise not_a_row(document, line)
        filled = 0
        for index in range(usual[0], len(row)):
            cell = row[index]
            found = cells.parts(cell) or ((_NO_READING, None) if cells.is_no_reading(cell) else None)
            if found:
                if index not in columns:
                    columns[index] = _Column([_BLANK] * len(lines), [None] * len(lines))
                following = bare_unit(row[index + 1]) if index + 1 < len(row) and row[index + 1][:1].isalpha() else None
                columns[index].digits[position] = found[0]
                columns[index].units[position] = found[1] or following
                filled += 1
            elif cell and index in usual:
                raise document.error(line, f'"{cell[:60]}" is not a number.')
            elif cell:
                remarks.add(index)
        if filled < 2:
            raise document.error(line, f'"{text.strip()[:60]}" has no value. Is the file cut short?')
        # Without a mark between cells there is no telling which one is missing.
        if len(row) <= usual[-1] and (separator == " " or line == len(document.lines) - 1):
            raise document.error(line, "has fewer values than the other rows. Is the file cut short?")
    return {index: columns[index] for index in sorted(columns) if index not in remarks}


def _floats(document: Document, lines: list[int], column: list[str], decimal: Decimal) -> list[float]:
    values = []
    for line, digits in zip(lines, column, strict=True):
        value = np.nan if digits in (_BLANK, _NO_READING) else cells.to_float(digits, decimal)
        if value is None:
            raise document.error(
                line, f'"{digits}" is no number with a decimal {decimal}. Use one decimal mark throughout the file.'
            )
        values.append(value)
    return values


def _check_thousands(
    document: Document, lines: list[int], column: list[str], values: NDArray[np.float64], decimal: Decimal
) -> None:
    """1,234 is taken for a thousand and more only in a column that runs in order and groups all its thousands."""
    mark = "," if decimal == "point" else "."
    row = next((row for row, digits in enumerate(column) if mark in digits and cells.reads_two_ways(digits)), None)
    if row is None:
        return
    steps = np.diff(values)
    ungrouped = any(abs(value) >= 1000 and mark not in digits for digits, value in zip(column, values, strict=True))
    # 1.1, 1.2, 1,300 runs in order too, but leaps.
    sizes = np.abs(values)
    leaps = np.any((np.maximum(sizes[1:], sizes[:-1]) > 300 * np.minimum(sizes[1:], sizes[:-1])) & (sizes[:-1] >= 1))
    if ungrouped or leaps or not (np.all(steps >= 0) or np.all(steps <= 0)):
        raise document.error(
            lines[row],
            f'"{column[row]}" is ambiguous, as other numbers have a decimal {decimal}. If it is '
            f"{column[row].replace(mark, '')}, use {setting('decimal', decimal)}; if not, correct its decimal mark.",
        )


def _ambiguous(document: Document, line: int, digits: str) -> InputError:
    small, large = digits.replace(",", "."), digits.replace(",", "").replace(".", "")
    mark, other = ("comma", "point") if "," in digits else ("point", "comma")
    return document.error(
        line,
        f'"{digits}" is ambiguous: {small} or {large}? For {small} use {setting("decimal", mark)}, '
        f"for {large} {setting('decimal', other)}.",
    )


def _apply_units(document: Document, lines: list[int], column: _Column, values: NDArray[np.float64]) -> str | None:
    used = [(row, unit) for row, unit in enumerate(column.units) if column.digits[row] not in (_BLANK, _NO_READING)]
    if {unit for _, unit in used} == {None, "V"}:
        return None  # the next column holds the polarisation, H or V
    first = used[0][1] if used else None
    family = next((scales for scales in (HERTZ, SECONDS) if first in scales), None)
    for row, unit in used:
        if family and unit in family:
            values[row] *= family[unit]
        elif unit != first:
            raise document.error(lines[row], f"the unit changes from {first or 'none'} to {unit or 'none'}.")
    return next(iter(family)) if family else first
