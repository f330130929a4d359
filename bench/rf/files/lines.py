"""What a line is: a row of numbers, a damaged row, a heading, a title or a remark."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from bench.rf.files import cells, labels
from bench.rf.units import HERTZ, SECONDS

T = TypeVar("T")

# A spreadsheet's #N/A, #VALUE! or ##### starts no comment.
COMMENT = re.compile(
    r"""[\s"]*(?:#(?!N/A|NV\b|[A-Z/0]+[!?]|#{2,}"?\s*[,;\t]\W*\d)|[!%]|//|(?i:page|seite) \d+\b)|[\s,;|"=_-]*$"""
)
_LONGEST_LINE = 20_000
_NUMBER = re.compile(r"(?<![\d.])(?<![A-Z_])[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_WORD = re.compile(r"[^\W\d_]{2,}")
_DATE = re.compile(
    r"(?i)\W*(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){1,2}|\d\d?:\d\d)(?![\d.])"
    r"|.*\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+(?:\d\d?\W+)?(?:\d\d){1,2}\b"
)
# The first words of settings and of summaries.
_KEY = re.compile(
    r"(?i)[rv]bw|bandw|swe?e?p|swt|span|start|stop|cent(?:er|re)|points|values|count|length|interval|step|unit|scale|"
    r"ref|level|offset|att|gain|amp|detect|trace|mode|type|aver|trig|imped|limit|margin|mark|mkr|^m\d\b|peak|\bmax|"
    r"\bmin|mean|total|sum|rows|result|power|temp|humid|press|dist|height|azim|elev|angle|uncert|date|time|serial|"
    r"\bs/?n\b|number|\bno\b|\bid\b|version|firmware|operator|cert|channel|segment|sample|cable|antenna|window"
)
_NUMBERED = re.compile(r"(?i)(?:marker|mkr|trace|limit|line|channel|segment|window|cable|antenna) \d\d?(?![\d.])")
_NO_HEADING = re.compile(r"(?i)units?\b(?!\s*:\s*\w*hz\))|interpol|\bref|offset|start|stop|cent|span|step|sweep")


@dataclass(frozen=True)
class Layout:
    separator: str
    # The cells that hold numbers in the commonest kind of row.
    columns: tuple[int, ...]

    def numeric(self, line: str) -> list[int]:
        return [] if COMMENT.match(line) else _numeric(line, self.separator)

    def is_row(self, line: str) -> bool:
        found = self.numeric(line)
        return self.columns[0] in found and len(set(found) & set(self.columns)) > 1

    def numbers(self, line: str) -> list[float]:
        """Good enough to compare rows. The decimal mark is settled only when all of them are read."""
        return [_roughly(*found) for cell in cells.split(line, self.separator) if (found := cells.parts(cell))]

    def filled(self, line: str) -> list[str]:
        """The cells of a line of text, without its comment mark."""
        row = cells.split(uncommented(line), "\t" if self.separator == " " else self.separator)
        return [cell for cell in row if cell]

    def is_heading(self, line: str) -> bool:
        """It names a column of frequencies or times, and another beside it."""
        row = self.filled(line)
        if self.separator == " ":
            row = re.findall(r"\S+(?: +[(\[]\S+)?", " ".join(row))
        if len(row) < 2 or _NO_HEADING.search(row[0]):
            return False
        for index, cell in enumerate(row):
            if _NUMBER.search(cell) and not re.match(r"(?i)trace|limit", cell):
                return False
            if labels.is_frequency(cell) or labels.is_time(cell) or cell.casefold() in ("x", "x-axis", "sequence"):
                # Beside a number it is a key or the unit in a row, unless distances or channels head the columns.
                if not any(map(_NUMBER.match, row[index + 1 :][:1])) or cell.casefold() == "x-axis":
                    return True
                return index == 0 and len(row) > 2 and bool(labels.frequency_unit(cell)) and row[1][0] != "-"
        return False

    def is_damaged_row(self, line: str, beside: str, *, expected: bool = False) -> bool:
        """Whether text next to the row `beside` may have been a row. One is `expected` right under a heading."""
        if COMMENT.match(line) or self.is_heading(line):
            return False
        row = cells.split(line[:1000], self.separator)
        own = ["".join(row[index : index + 1]) for index in self.columns]
        if all(map(cells.is_no_reading, own)):
            return True
        if _DATE.match(line[:1000]) and not any(map(cells.is_number, own[1:]) if self.separator != " " else ()):
            return False
        key = re.split(r"[,;\t|:=]" if self.separator != " " else r"\s[-+]?\d", line.strip(' \t",;|'))[0][:200]
        # "Marker 1" is a key, and "peak 8000" a damaged frequency.
        if not expected and _KEY.search(key) and not re.search(r"\b\d", _NUMBERED.sub("", key)):
            return False
        found = [float(number) for number in _NUMBER.findall(line[:1000])]
        words = [word for word in _WORD.findall(line[:1000]) if not labels.bare_unit(word)]
        if found and not words:
            return True
        is_spaced = self.separator == " "
        if (len(row) <= self.columns[-1] + 1 or not is_spaced) and any(map(cells.is_number, own)):
            return not is_spaced or expected or len(found) > 1 or cells.is_number(own[0]) or min(found, default=0) < 0
        # A heading's second line gives units, polarisations or settings.
        goes_on = _KEY.search(key) or any(labels.value_unit(cell) or labels.polarisation(cell) for cell in own)
        if expected and all(own) and not is_spaced and not goes_on:
            return True
        x = abs(next(iter(self.numbers(beside)), 0.0))
        has_x = any(x / 10 <= abs(number) <= x * 10 for number in found)
        return has_x and len(words) < 4 and (expected or len(found) > 1 or (all(own) and not is_spaced))


def find_layout(lines: Sequence[str], span: range) -> Layout | None:
    sample = [lines[index] for index in spread(span) if len(lines[index]) < _LONGEST_LINE]
    sample = [line for line in sample if not COMMENT.match(line)]
    separator = cells.find_separator(sample)
    if separator is None:
        return None
    # Among equals the later wins: headers come first.
    shapes: Counter[tuple[int, ...]] = Counter()
    for line in reversed(sample):
        if len(found := _numeric(line, separator)) > 1:
            shapes[tuple(found)] += cells.weight(cells.split(line, separator))
    return Layout(separator, shapes.most_common(1)[0][0] if shapes else (0, 1))


def spread(items: Sequence[T]) -> list[T]:
    """Enough of a long file to learn its layout: both ends and evenly between."""
    if len(items) <= 200:
        return list(items)
    return [*items[:50], *items[50 : -50 : len(items) // 100], *items[-50:]]


def uncommented(line: str) -> str:
    return re.sub(r'^(\s*"?)(?:[#!%]+|//) *', r"\1", line[:2000])


def _numeric(line: str, separator: str) -> list[int]:
    row = cells.split(line, separator)
    found = [index for index, cell in enumerate(row) if cells.is_number(cell)]
    if not found:
        return []
    return sorted(found + [index for index, cell in enumerate(row) if index > found[0] and cells.is_no_reading(cell)])


def _roughly(digits: str, unit: str | None) -> float:
    value = cells.to_float(digits, "point")
    value = cells.to_float(digits, "comma") if value is None else value
    return math.nan if value is None else value * (HERTZ | SECONDS).get(unit or "", 1.0)
