"""The arithmetic and the facts behind the results of one requirement in one mode, with nothing said twice."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from reports import numbers
from reports.rows import Row

MOST_TERMS = 9  # that fit on a line beside the rest of a result
_MOST_COLUMNS = 6
_LONGEST_CELL = 48
_ROUNDING = 0.005

# The label and unit of a step, and how many like it come before it in its result.
_Column = tuple[str, str, int]


@dataclass(frozen=True)
class Sum:
    row: Row
    terms: tuple[str, ...]  # under the headings of its table; empty where it has no such step
    unexplained: str  # what the terms leave of the value; empty when they add up to it


@dataclass(frozen=True)
class SumTable:
    """The results whose steps begin alike."""

    headings: tuple[tuple[str, str], ...]  # label and unit
    sums: tuple[Sum, ...]

    @property
    def rows(self) -> list[Row]:
        return [each.row for each in self.sums]

    @property
    def unit(self) -> str:
        """Empty if the results differ in it."""
        first, *others = {row.result.unit for row in self.rows}
        return "" if others else first

    @property
    def places(self) -> list["Remark"]:
        """What the results are and where they were measured, for a table that has no room for it."""
        return [
            *_differing(self.rows, "Quantity", lambda row: [row.result.quantity]),
            *_remarks(self.rows, "Path", lambda row: [row.result.path]),
            *_remarks(self.rows, "Direction", lambda row: [row.direction]),
        ]


@dataclass(frozen=True)
class Remark:
    label: str
    text: str
    results: str  # their numbers; empty for all


@dataclass(frozen=True)
class FactTable:
    """Facts that differ between results. Results whose facts agree share a line."""

    headings: tuple[str, ...]
    lines: tuple[tuple[str, tuple[str, ...]], ...]


def sum_tables(rows: Sequence[Row]) -> list[SumTable]:
    """A result joins the first table that begins with the same step, unless it would make that too wide."""
    groups: list[tuple[dict[_Column, str], list[Row]]] = []
    for row in rows:
        if terms := _terms(row):
            for columns, found in groups:
                if next(iter(columns)) == next(iter(terms)) and len(columns | terms) <= max(MOST_TERMS, len(columns)):
                    columns.update(terms)
                    found.append(row)
                    break
            else:
                groups.append((terms, [row]))
    return [_sum_table(found) for _, found in groups]


def _sum_table(rows: Sequence[Row]) -> SumTable:
    """Each step has a column, and a step that only some results have stands after the one that it follows."""
    terms = [_terms(row) for row in rows]
    columns: list[_Column] = []
    for own in terms:
        place = 0
        for column in own:
            if column not in columns:
                columns.insert(place, column)
            place = columns.index(column) + 1
    sums = (
        Sum(row, tuple(own.get(column, "") for column in columns), _unexplained(row))
        for row, own in zip(rows, terms, strict=True)
    )
    return SumTable(tuple((label, unit) for label, unit, _ in columns), tuple(sums))


def _terms(row: Row) -> dict[_Column, str]:
    found: dict[_Column, str] = {}
    for step in row.result.steps:
        text, earlier = row.shown(step.value), sum(column[:2] == (step.label, step.unit) for column in found)
        found[step.label, step.unit, earlier] = f"+{text}" if found and not text.startswith("-") else text
    return found


def _unexplained(row: Row) -> str:
    value = row.result.value
    left = 0.0 if value is None else value - sum(step.value for step in row.result.steps)
    return numbers.margin(left) if abs(left) > _ROUNDING or math.isnan(left) else ""


def facts(rows: Sequence[Row]) -> tuple[list[Remark], list[FactTable]]:
    """Facts with one or two values, or too long for a cell, as remarks; the others as tables."""
    remarks: list[Remark] = []
    keys: list[str] = []
    for key in dict.fromkeys(key for row in rows for key in row.result.facts):
        texts = {row.result.facts[key] for row in rows if key in row.result.facts}
        if len(texts) <= 2 or max(map(len, texts)) > _LONGEST_CELL:
            remarks += _remarks(rows, key, lambda row, key=key: [row.result.facts.get(key, "")])  # type: ignore[misc]
        else:
            keys.append(key)
    count = math.ceil(len(keys) / _MOST_COLUMNS)
    parts = (keys[len(keys) * index // count : len(keys) * (index + 1) // count] for index in range(count))
    return remarks, [_fact_table(rows, part) for part in parts]


def _fact_table(rows: Sequence[Row], keys: Sequence[str]) -> FactTable:
    lines: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in rows:
        if any(cells := tuple(row.result.facts.get(key, "") for key in keys)):
            lines[cells].append(row.number)
    return FactTable(tuple(keys), tuple((ranges(found), cells) for cells, found in lines.items()))


def grounds(rows: Sequence[Row]) -> list[Remark]:
    """What each verdict rests on."""
    return [
        *_remarks(rows, "Antenna", lambda row: [row.result.antenna]),
        *_differing(rows, "Condition", lambda row: [row.result.condition]),
        *_differing(rows, "Sample", lambda row: [row.result.sample * (not row.result.run)]),
        *_remarks(rows, "From", lambda row: [row.origin]),
        *_remarks(rows, "Rests on", lambda row: [reliance.text for reliance in row.result.rests_on]),
        *_remarks(rows, "Read as", lambda row: [step.label for step in row.result.steps if row.as_read]),
        *_remarks(rows, "Limit from", lambda row: [row.result.source]),
        *_remarks(rows, "Limit holds only with", lambda row: [", ".join(row.result.conditions)]),
        *_remarks(rows, "Decision rule", lambda row: [row.result.rule]),
        *_remarks(rows, "Uncertainty (k = 2)", lambda row: [_uncertainty(row)]),
        *_remarks(rows, "Note", lambda row: row.result.notes),
    ]


def _uncertainty(row: Row) -> str:
    if row.result.uncertainty is None:
        return "" if row.result.value is None or row.result.declared else "not stated"
    return f"± {numbers.against(row.result.uncertainty, None)} {row.margin_unit}"


def _differing(rows: Sequence[Row], label: str, texts_of: Callable[[Row], Iterable[str]]) -> list[Remark]:
    """Only what tells these results apart."""
    found = _remarks(rows, label, texts_of)
    return found if len(found) > 1 else []


def _remarks(rows: Sequence[Row], label: str, texts_of: Callable[[Row], Iterable[str]]) -> list[Remark]:
    found: dict[str, set[int]] = defaultdict(set)
    for row in rows:
        for text in filter(None, texts_of(row)):
            found[text].add(row.number)
    return [Remark(label, text, "" if len(some) == len(rows) else ranges(some)) for text, some in found.items()]


def ranges(values: Iterable[int]) -> str:
    """For instance "1-3, 5", with a proper dash."""
    runs = [
        [value for _, value in run] for _, run in groupby(enumerate(sorted(values)), lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)
