"""Tektronix RSA and SignalVu exports: sections in brackets, with the rows under each [Trace]."""

import re
from dataclasses import replace

import numpy as np

from bench.rf.files import cells, labels
from bench.rf.files.block import Block, find_lines, read_block
from bench.rf.files.document import Document
from bench.rf.files.header import DETECTOR_KEYS, MODE_KEYS, Header, squash
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series


def read(document: Document, options: ReadOptions) -> list[Series]:
    lines = document.lines
    marks = find_lines(document, r"\[[a-z]")
    sections = [
        (squash(lines[start]), start + 1, stop) for start, stop in zip(marks, [*marks[1:], len(lines)], strict=True)
    ]

    def bodies(*titles: str) -> list[list[str]]:
        return [lines[start:stop][:500] for title, start, stop in sections if title in titles]

    common = [line for body in bodies("globalparameters", "parameters", "results") for line in body]
    found = []
    for title, start, stop in sections:
        if title == "trace":
            # The first line names the trace and its unit, and ends in two numbers that are no point.
            named = next((index for index in range(start, stop) if squash(lines[index])), start - 1)
            block = read_block(document, options, "Tektronix RSA", named + 1, stop, common)
            heading = cells.split(lines[named], block.grid.separator)
            found.append(_series(block, heading, bodies("traceparameters")))
    if not found:
        raise document.error(None, 'the file is cut short or holds no trace: it has no "[Trace]" section.')
    return found


def _series(block: Block, heading: list[str], parameters: list[list[str]]) -> Series:
    header, name = block.header, heading[0] or "Trace"
    if block.width != 2:
        raise block.document.error(block.grid.first_line, "a row of a trace is one level and one frequency or time.")
    own = next((body for body in parameters if [*filter(None, map(squash, body))][:1] == [squash(name)]), [])
    of_trace = Header(own, block.grid.separator)
    # The EMC display lists every detector that it offers, the one of the scan first.
    detector = next((row[0] for row in of_trace.every(*DETECTOR_KEYS) if row), None)
    settings = header.settings(detector, of_trace.text(*MODE_KEYS))
    switch = header.text("videobandwidthenable", "vbwenable") or next(
        (line for body in parameters for line in body if re.match("videobandwidthenable", squash(line))), ""
    )
    settings = replace(
        settings,
        vbw_hz=None if "false" in switch.casefold() else settings.vbw_hz,
        centre_hz=header.frequency("frequency") or None,
    )
    x_unit = labels.bare_unit("".join(header.row("xstart")[1:2])) or "Hz"
    unit = next(filter(None, map(labels.value_unit, heading[1:])), None)
    x_index = _x_column(block)
    x = block.column(x_index)
    if len(x) > 2 and x[-1] < x[-2] > x[0]:
        raise block.document.error(int(block.grid.lines[-1]), "the file is cut short in its last number.")
    series = block.series(block.axis(x_index, default=x_unit), 1 - x_index, name, unit, settings)
    return replace(series, duplicates="highest")


def _x_column(block: Block) -> int:
    """The spectrum display writes the level first, the EMC display the frequency. The axis is the one in order."""
    with np.errstate(invalid="ignore"):
        steps = [np.diff(block.column(index)) for index in (0, 1)]
    ordered = [bool(np.any(step) and (np.all(step >= 0) or np.all(step <= 0))) for step in steps]
    if ordered[0] != ordered[1]:
        return ordered.index(True)
    return 0 if block.header.every("xunits") else 1
