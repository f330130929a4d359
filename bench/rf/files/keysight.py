"""Keysight X-series traces and amplitude corrections, and the BEGIN ... END files of FieldFox and PNA."""

import re
from bisect import bisect
from dataclasses import replace
from itertools import pairwise

from bench.rf.files import labels, plain
from bench.rf.files.block import Block, find_lines, read_block, refuse_rows
from bench.rf.files.document import Document
from bench.rf.files.header import overridden, squash
from bench.rf.files.headings import headings
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series

_MODEL = re.compile(r"(?i)\b[A-Z]\.\d\d\.\d\d\w*\W+([A-Z]\d{4}[A-Z])")


def _after_data(document: Document, options: ReadOptions, format: str) -> Block:
    marks = find_lines(document, r"data\W*$")
    if not marks:
        raise document.error(None, 'the file is cut short: it has no "DATA" line.')
    block = read_block(document, options, format, marks[0] + 1, len(document.lines), document.lines[: marks[0]][:2000])
    # Below the firmware and the model stand the instrument's options, which may be bare numbers.
    filled = [index for index in range(marks[0]) if document.lines[index].strip()]
    others = (index for before, index in pairwise(filled) if not _MODEL.search(document.lines[before][:200]))
    refuse_rows(document, others, block.grid.layout)
    return block


def read_traces(document: Document, options: ReadOptions) -> list[Series]:
    """Keys that differ by trace list one value for each column."""
    block = _after_data(document, options, "Keysight X-series trace")
    header = block.header
    names = header.row("tracename")
    if names and block.width - 1 > len(names):
        raise document.error(block.grid.first_line, "has more numbers than the header has traces. A decimal comma?")
    start_hz = header.frequency("startfrequency")
    zero_span = (
        start_hz is not None and start_hz == header.frequency("stopfrequency") and block.column(0)[0] != start_hz
    )
    axis = block.axis(0, "Time", "s") if zero_span else block.axis(0, default="Hz")
    model = _MODEL.search("\n".join(document.lines[:20]))
    found = []
    for index in range(block.width - 1):
        own = block.of_trace(index, len(names) or block.width - 1)
        settings = own.header.settings()
        settings = replace(settings, model=model[1].upper() if model else settings.model)
        name = names[index] if index < len(names) else f"Trace{index + 1}"
        found.append(own.series(axis, index + 1, name, settings=settings))
    return found


def read_correction(document: Document, options: ReadOptions) -> list[Series]:
    """Its values are what the analyzer adds to a reading."""
    block = _after_data(document, options, "Keysight correction")
    if block.width != 2:
        raise document.error(block.grid.first_line, "a correction row is a frequency and one value.")
    text = block.header.text
    return [block.correction("Correction", text("antennaunit", "transducerunit"), text("frequencyinterpolation"))]


def read_fieldfox(document: Document, options: ReadOptions) -> list[Series]:
    """Any number of blocks, each named by the `! DATA` line above it or by a heading within it."""
    lines = document.lines
    marks = find_lines(document, r"begin\b|end\W*$")
    begins = [index for index in marks if squash(lines[index]).startswith("begin")]
    if not begins:
        raise document.error(None, 'the file is cut short: it has no "BEGIN" line.')
    found: list[Series] = []
    above: list[str] = []
    done = 0
    for begin in begins:
        following = bisect(marks, begin)
        if following == len(marks) or squash(lines[marks[following]]) != "end":
            raise document.error(begin, 'the file is cut short: this "BEGIN" has no "END".')
        own = lines[done:begin][-2000:]
        above = overridden(above, own)
        outside, done = range(done, begin), marks[following]
        block = read_block(document, options, "Keysight FieldFox", begin + 1, done, above, implied=())
        refuse_rows(document, outside, block.grid.layout)
        titles = [title[1] for line in own if (title := re.match(r'(?i)[\s"]*!\s*data\s+(?!unit)(.*)', line))]
        names = [name.strip(' "') for name in re.split("[,;\t]", titles[-1])] if titles else headings(block)
        if titles and len(names) < block.width:
            raise document.error(block.grid.first_line, 'has more numbers than the "! DATA" line has names.')
        names = names[: block.width]
        if labels.is_time(names[0]) and not labels.time_unit(names[0]):
            names[0] += f" ({block.header.text('timeunit') or 's'})"
        found += [series for series in plain.columns(block, names) if squash(series.name) != "sablank"]
    refuse_rows(document, range(done, len(lines)), block.grid.layout)
    return found
