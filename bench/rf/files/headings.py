"""The names of a table's columns, from the lines above its rows."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

from bench.rf.files import cells, labels
from bench.rf.files.block import Block
from bench.rf.files.header import squash
from bench.rf.files.titles import title_of
from bench.rf.files.units import Statement
from bench.rf.units import HERTZ


def headings(block: Block) -> list[str]:
    """A name for each column, from the line above the rows, and from the one above that if it holds only units."""
    grid = block.grid
    above = list(filter(None, block.document.lines[block.start : grid.first_line]))[-20:]
    texts = [line for line in above if re.search(r"[^\W\d_]", line) and not re.match(r"(?i)\W*(begin|data)\W*$", line)]
    rows = [_cells(line, block) for line in texts]
    first = grid.numbers.columns[0]
    # A remark may stand between the heading and the rows.
    while len(rows) > 1 and len(rows[-1]) <= first + 1 and not labels.bare_unit("".join(rows[-1])):
        if not any(labels.is_frequency(cell) for row in rows[-4:-1] if len(row) > 1 for cell in row):
            break
        rows.pop()
    row = rows[-1] if rows else []
    lead = "".join(row[first : first + 1])
    upper = rows[-2] if len(rows) > 1 else []
    is_second = len(upper) > 1 and (
        (grid.layout.is_heading(texts[len(rows) - 2]) and not grid.layout.is_heading(texts[len(rows) - 1]))
        or ((not lead or labels.bare_unit(lead)) and not cells.is_number(upper[1]))
    )
    if is_second:
        # Without brackets, "Trace 1" above "MHz" would read as 1 MHz.
        lower = [f"({cell})" if cell in HERTZ else cell for cell in row]
        joined = [" ".join(pair).strip() for pair in zip_longest(upper, lower, fillvalue="")]
        # Under a line that is about something else, the units are the whole heading.
        if not labels.frequency_unit(lead) or labels.frequency_unit(joined[first]):
            _check_units(block, upper, row)
            row = joined
    elif len(row) <= first + 1 and not labels.bare_unit(lead):
        # A title. Only "Frequency in MHz" or the like tells anything about a column.
        row = row if re.search(r"(?i)\bin\s+\w?hz|[(\[]\w?hz", lead) else []
    elif len(row) > 1 and cells.is_number(row[1]) and lead.casefold() not in ("x-axis", "sequence"):
        # The last line of a header of keys and values, unless it heads the columns with distances or channels.
        row = row if labels.frequency_unit(lead) and len(row) > 2 and not labels.bare_unit(row[2]) else []
    elif re.search(r"(?i)units?\W*$", lead):
        row = []
    _check_all_read(block, row)
    names = ["".join(row[index : index + 1]) for index in grid.numbers.columns]
    # One word may head both the frequencies and the levels of a limit line.
    return [name or before * labels.is_limit(before) for before, name in pairwise(["", *names])]


def _check_units(block: Block, upper: list[str], lower: list[str]) -> None:
    for name, cell in zip(upper, lower, strict=False):
        if (unit := _unit_in(name)) and labels.bare_unit(cell) and not labels.polarisation(cell):
            block.unit_of(cell, labels.bare_unit(cell), [Statement(name, (unit,))])


def _check_all_read(block: Block, heading: list[str]) -> None:
    """A column that holds more text or blanks than numbers passes for remarks, unless it is headed as a measurement."""
    grid = block.grid
    for index, name in enumerate(heading):
        is_value = (labels.value_unit(name) or "").startswith("dB") or (
            index and labels.is_frequency(heading[index - 1])
        )
        is_measured = name and is_value and not labels.is_auxiliary(name) and labels.bare_unit(name) not in HERTZ
        if is_measured and index not in grid.numbers.columns and grid.separator != " ":
            for line in grid.lines:
                if re.search(r"\d", "".join(cells.split(block.document.lines[line], grid.separator)[index:][:1])):
                    raise block.document.error(
                        int(line), f'the column "{name}" is not all numbers. Correct it, or save the file without it.'
                    )


def _cells(line: str, block: Block) -> list[str]:
    line = line[:2000] if line.lstrip().startswith('"') else re.sub(r"^\s*(?:[#!%]+|//) *(?![,;\t])", "", line[:2000])
    separator = block.grid.separator
    width = block.grid.numbers.columns[-1] + 1
    row = _words(line.strip(), width) if separator == " " else cells.split(line, separator)
    while row and not row[-1]:
        row.pop()
    if len(row) == 1:
        # The heading was typed with another separator than the rows have.
        others = (cells.split(line, other) for other in ";\t,")
        return next((other for other in others if sum(map(bool, other)) == width), row)
    return row


def _words(line: str, width: int) -> list[str]:
    """Headings that are set apart by spaces and may hold spaces too."""
    if '"' in line:
        return cells.split(line, " ")
    for row in (re.split(r"\s{2,}|\t", line), line.split(), re.split(r"(?<=[)\]])\s+", line)):
        if len(row) == width and not any(cell[0] in "([" for cell in row[1:] if not labels.bare_unit(row[0])):
            return row
    joined: list[str] = []
    for word in line.split():
        belongs = word[0] in "([/" or word == "in" or labels.bare_unit(word)
        # A name goes on until its unit, if there is one to come.
        unfinished = bool(joined) and not labels.frequency_unit(joined[-1]) and not labels.value_unit(joined[-1])
        if joined and (belongs or (unfinished and len(joined) > 1)):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined if len(joined) == width else [line]


def _unit_in(name: str) -> str | None:
    return labels.frequency_unit(name) or labels.time_unit(name) or labels.value_unit(name)


def headed(block: Block, names: list[str]) -> Block:
    """The heading is a line of the header too, but what it says of one column holds for no other."""
    units = frozenset(filter(None, map(_unit_in, names)))
    stated = [
        each
        for each in block.stated
        if not any(squash(each.text) in squash(name) for name in names)
        and (squash(each.text) != squash("".join(names)) or each.of_axis or not any(map(labels.value_unit, names)))
        and (each.firm or not any(map(labels.value_unit, names)) or each.of_axis)
    ]
    return replace(block, stated=stated, headed=units)


def limit_above(block: Block, first: int, last: int) -> str:
    """The word that makes a limit line of some columns, in a line above the heading such as `Limit,,Trace 1,`."""
    grid = block.grid
    low, high = grid.numbers.columns[first], grid.numbers.columns[last]
    for line in block.document.lines[max(0, grid.first_line - 10) : grid.first_line]:
        titles = [title_of(cell, grid.layout) for cell in cells.split(line[:2000], grid.separator)]
        limits = [title for title in titles[low : high + 1] if title and title.kind == "limit line"]
        if limits and block.width > 2 and any(title and title.kind == "trace" for title in titles):
            return limits[0].text
    return ""
