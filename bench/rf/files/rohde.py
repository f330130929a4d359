"""Rohde & Schwarz ASCII trace exports and transducer files."""

import re
from bisect import bisect
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bench.rf.files.block import Block, find_lines, read_block, refuse_rows
from bench.rf.files.document import Document
from bench.rf.files.header import overridden, squash
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series

_SECTION = r"""values[\s"]*[;,\t]|trace[\s";,]*\d|window[\s"]*[;,\t]|peak\s*list"""


def read_traces(document: Document, options: ReadOptions) -> list[Series]:
    """One header, then for each trace a few keys, `Values;N` and the rows."""
    lines = document.lines
    sections = find_lines(document, _SECTION)
    starts = [index for index in sections if squash(lines[index]).startswith("values")]
    if not starts:
        raise document.error(None, 'the file is cut short or holds no trace: it has no "Values" line.')
    found: list[Series] = []
    above: list[str] = []
    done = 0
    for start in starts:
        # Settings hold until they are given again, but a detector belongs to its trace alone.
        if done:
            above = [line for line in above if not squash(line).startswith(("detector", "values"))]
        for begin, end in pairwise([done, *(index for index in sections if done < index < start), start]):
            above = overridden(above, lines[begin:end][-2000:])
        following = bisect(sections, start)
        stop = sections[following] if following < len(sections) else len(lines)
        if re.fullmatch("values0*", squash(lines[start])):
            continue
        block = read_block(document, options, "R&S trace", start, stop, above)
        refuse_rows(document, range(done, start), block.grid.layout)
        found += _series(block, [line for line in lines[done:start] if re.match(r"trace\d", squash(line))], len(found))
        done = int(block.grid.lines[-1]) + 1
    modes = [
        index for index in range(max(done, starts[-1]), len(lines)) if squash(lines[index]).startswith("tracemode")
    ]
    if unfinished := [index for index in modes if "blank" not in squash(lines[index])]:
        raise document.error(unfinished[0], "the file is cut short: this trace has no values.")
    if done:
        refuse_rows(document, range(done, len(lines)), block.grid.layout)
    return found


def _series(block: Block, titles: list[str], count: int) -> list[Series]:
    header = block.header
    numbers = re.findall(r"(?i)trace\W*(\d+)", titles[-1]) if titles else []
    in_time = header.frequency("span") == 0 or (header.time("stop") and not header.frequency("stop"))
    x_unit = "s" if in_time else "Hz"
    model = header.text("type")
    if len(numbers) > 1 and block.width == 2 * len(numbers):
        # Traces side by side, each with its own x column.
        return [
            block.series(
                block.axis(2 * index, default=x_unit),
                2 * index + 1,
                f"Trace {number}",
                settings=replace(header.of_trace(index, len(numbers)).settings(), model=model),
            )
            for index, number in enumerate(numbers)
        ]
    if block.width > 3:
        block.document.note(block.grid.first_line, int(block.grid.lines[-1]), "left out as a list of peaks or ranges")
        return []
    settings = replace(header.settings(), model=model)
    if block.width == 3 and block.grid.separator == "," and "auto" not in squash(settings.detector_text or "auto"):
        raise block.document.error(block.grid.first_line, "a decimal comma cannot be told from the separator here.")
    name = f"Trace {numbers[0] if numbers else count + 1}"
    series = block.series(block.axis(0, default=x_unit), 1, name, settings=settings)
    # The auto-peak detector writes the highest and the lowest level of each point.
    values = np.maximum(block.column(1), block.column(2)) if block.width == 3 else series.values
    return [replace(series, values=values, duplicates="highest")]


def read_transducer(document: Document, options: ReadOptions) -> list[Series]:
    """Its values are what the analyzer adds to a reading."""
    counts = find_lines(document, "noofpoints")
    start = counts[0] if counts else 0
    block = read_block(document, options, "R&S transducer", start, len(document.lines), document.lines[:start])
    if block.width != 2:
        raise document.error(block.grid.first_line, "a transducer row is a frequency and one value.")
    refuse_rows(document, range(start), block.grid.layout)
    text = block.header.text
    return [block.correction(text("name") or "Transducer", text("yaxisunit"), text("xaxisscaling"))]
