"""Columns under a heading: spreadsheets, calibration tables, Agilent ESA and PSA, Rigol and oscilloscopes."""

import re
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from bench.rf.files import cells, labels
from bench.rf.files.block import Block, read_block
from bench.rf.files.document import Document
from bench.rf.files.header import RBW_KEYS, VBW_KEYS, name_detector, name_mode
from bench.rf.files.options import ReadOptions, setting
from bench.rf.files.series import Series

_X_UNIT_KEYS = ("frequencyunit", "frequencyunits", "frequnit", "xunit", "xunits", "xaxisunits", "horizontalunits")
_Y_UNIT_KEYS = (
    *("yunit", "yunits", "yaxisunit", "yaxisunits", "verticalunits"),
    *("dataunit", "traceunit", "levelunit", "unit", "units"),
)
# Typed without a unit, a bandwidth under this may well be meant as kilohertz or megahertz.
_LEAST_BARE_HZ = 3001


def read(document: Document, options: ReadOptions) -> list[Series]:
    block = read_block(document, options, "table", 0, len(document.lines))
    names = headings(block)
    _check_commas(block, names)
    if block.header.every("increment") and block.header.every("sequence"):
        return _numbered_samples(block, names)
    found = columns(block, names)
    _check_span(block, found[0])
    return found


def columns(block: Block, names: list[str]) -> list[Series]:
    """Each value column against the nearest frequency or time column to its left."""
    axes = [index for index, name in enumerate(names) if labels.is_frequency(name)]
    axes = axes or [index for index, name in enumerate(names) if labels.is_time(name)][:1]
    axes = axes or [index for index, unit in enumerate(block.grid.numbers.units) if unit in ("Hz", "s")] or [0]
    if len(axes) == block.width:
        axes = axes[:1]
    scaled = {index: block.axis(index, _axis_label(block, names[index])) for index in axes}
    found: list[Series] = []
    for index, name in enumerate(names):
        if index in axes or (index < axes[0] and block.width > 2 and _counts_rows(block, index)):
            continue
        axis = scaled[max((axis for axis in axes if axis < index), default=axes[0])]
        unit = labels.value_unit(name) or _stated_unit(block)
        series = block.series(axis, index, name or f"column {len(found) + 1}", unit)
        found.append(_with_named_settings(_without_bare_bandwidths(series, block)))
    # R&S oscilloscopes write an envelope as two rows, minimum and maximum, for each time.
    x = found[0].x
    if found[0].domain == "time" and len(x) > 2 and np.array_equal(x[::2], x[1::2]):
        return [replace(series, duplicates="highest") for series in found]
    return found


def headings(block: Block) -> list[str]:
    """A name for each column, from the line above the rows, and from the one above that if it holds only units."""
    grid = block.grid
    above = block.document.lines[max(0, grid.first_line - 20) : grid.first_line]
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
    if len(rows) > 1 and len(rows[-2]) > 1 and (not lead or labels.bare_unit(lead)):
        joined = [f"{upper} {lower}".strip() for upper, lower in zip_longest(rows[-2], row, fillvalue="")]
        # Under "RBW, 1, MHz" the units are the whole heading.
        if not labels.frequency_unit(lead) or labels.frequency_unit(joined[first]):
            row = joined
    elif len(row) <= first + 1 and not labels.bare_unit(lead):
        # A title. Only "Frequency in MHz" or the like tells anything about a column.
        row = row if re.search(r"(?i)\bin\s+\w?hz|[(\[]\w?hz", lead) else []
    elif len(row) > 1 and cells.is_number(row[1]) and lead.casefold() not in ("x-axis", "sequence"):
        # The last line of a header of keys and values, unless it heads the columns with distances or channels.
        row = row if labels.frequency_unit(lead) and len(row) > 2 and not labels.bare_unit(row[2]) else []
    return ["".join(row[index : index + 1]) for index in grid.numbers.columns]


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


def _axis_label(block: Block, name: str) -> str:
    if labels.frequency_unit(name) or labels.time_unit(name):
        return name
    if block.header.every("segmentsize") or block.header.every("sampleinterval"):
        return "s"
    stated = [unit for cell in block.header.row(*_X_UNIT_KEYS, "unit", "units") if (unit := labels.bare_unit(cell))]
    return next((unit for unit in stated if labels.frequency_unit(unit) or labels.time_unit(unit)), name)


def _stated_unit(block: Block) -> str | None:
    units = [unit for cell in block.header.row(*_Y_UNIT_KEYS) if (unit := labels.value_unit(cell))]
    above = "\n".join(block.document.lines[max(0, block.grid.first_line - 3) : block.grid.first_line])
    inline = re.search(r"(?i)unit\s*:\s*(db[^\s,;)]*)", above)
    return units[0] if len(set(units)) == 1 else labels.value_unit(inline[1]) if inline else None


def _counts_rows(block: Block, index: int) -> bool:
    return bool(np.all(np.abs(np.diff(block.column(index))) == 1))


def _without_bare_bandwidths(series: Series, block: Block) -> Series:
    settings = series.settings
    for field, keys in (("rbw_hz", RBW_KEYS), ("vbw_hz", VBW_KEYS)):
        written = block.header.row(*keys)
        if written and (getattr(settings, field) or 0) < _LEAST_BARE_HZ and "hz" not in "".join(written[:2]).casefold():
            unknown: dict[str, Any] = {field: None}
            settings = replace(settings, **unknown)
    return replace(series, settings=settings)


def _with_named_settings(series: Series) -> Series:
    """A heading like "SA Max Hold" or "RMS (dBm)" states a setting."""
    settings = series.settings
    if not settings.trace_mode and (mode := re.search(r"(?i)(max|min)\W?hold|clear\W?write|SA average", series.name)):
        settings = replace(settings, trace_mode=name_mode(mode[0]))
    if not settings.detector and (
        word := re.search(r"(?i)(?<![a-z])(rms|((max|min|quasi|pos|neg|auto)\W?)?peak|qp)(?![a-z])", series.name)
    ):
        settings = replace(settings, detector_text=word[0], detector=name_detector(word[0]))
    return replace(series, settings=settings)


def _numbered_samples(block: Block, names: list[str]) -> list[Series]:
    """Rigol oscilloscopes number their rows, and give the start and the step in the heading."""
    row = block.header.every("sequence")[-1]
    times = [float(cell.replace(",", ".")) for cell in row if re.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?", cell)]
    if len(times) < 2 or times[-1] <= 0:
        raise block.document.error(block.grid.first_line - 1, "the start time and the increment are missing.")
    channels = block.header.every("x")[-1] if block.header.every("x") else names[1:]
    x = times[-2] + times[-1] * block.column(0)
    return [
        block.series(("time", x), index, name, labels.value_unit(unit))
        for index, name, unit in zip(range(1, block.width), channels, row, strict=False)
    ]


def _check_commas(block: Block, names: list[str]) -> None:
    """With commas both between and within numbers, 6500,-41,3 would read as two traces."""
    if block.grid.separator != "," or block.width == 2 or names[-1] or block.options.decimal == "point":
        return
    values = block.grid.numbers.values
    if any(names[1:]) or not np.any(np.nan_to_num(values, posinf=0, neginf=0) % 1):
        line = int(block.grid.lines[np.argmin(block.grid.numbers.blank[:, -1])])
        raise block.document.error(
            line,
            "has more numbers than there are headings, so a decimal comma cannot be told from a separator. Save the "
            f"file with semicolons, or if every comma separates, use {setting('decimal', 'point')}.",
        )


def _check_span(block: Block, series: Series) -> None:
    """A header without a number of points still shows a cut by its stop frequency, or its centre and span."""
    stop_hz, centre_hz, x = series.settings.stop_hz, series.settings.centre_hz, series.x
    if not stop_hz and centre_hz and (span_hz := block.header.number("span")):
        stop_hz = centre_hz + span_hz / 2
    if series.domain == "frequency" and stop_hz and len(x) > 1 and np.all(np.isfinite(x)):
        reach_hz = x.max() + 1.5 * np.abs(np.diff(x)).max()
        if reach_hz < stop_hz:
            raise block.document.error(
                int(block.grid.lines[-1]),
                f"the file is cut short: its header promises {stop_hz / 1e6:g} MHz, "
                f"but it ends at {x.max() / 1e6:g} MHz.",
            )
