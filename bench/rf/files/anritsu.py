"""Anritsu Spectrum Master and its kin, as .csv or .spa: a setup and a data section for each trace."""

import re
from dataclasses import replace

import numpy as np

from bench.rf.files import labels
from bench.rf.files.block import check_span, find_lines, read_block, refuse_rows
from bench.rf.files.document import Document
from bench.rf.files.header import squash
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series

_POINT = re.compile(r'(?i)[\s"]*p_(\d+)')


def read(document: Document, options: ReadOptions) -> list[Series]:
    """A row is `P_0, level, frequency, MHz`. The header's frequencies are in MHz, and its other settings are codes."""
    document = replace(document, lines=[re.sub(r"(?i)^(\s*p_\d+\s*)=", r"\1,", line) for line in document.lines])
    lines = document.lines
    marks = find_lines(document, r"#\s*(?:begin\b|\w+\s+done)")
    sections = {squash(lines[start]): (start, stop) for start, stop in zip(marks, [*marks[1:], None], strict=True)}
    found = []
    outside = set(range(len(lines)))
    for title, (start, stop) in sections.items():
        if labels.is_limit(lines[start]):
            outside -= set(range(start, stop or len(lines)))
            document.note(start, (stop or len(lines)) - 1, "left out as a limit line")
        if not (named := re.fullmatch(r"begintrace(\w)data", title)):
            continue
        if stop is None or squash(lines[stop]) != "datadone":
            raise document.error(start, 'the file is cut short: these rows have no "# Data Done" below them.')
        if not squash("".join(lines[start + 1 : stop])):
            continue
        outside -= set(range(start, stop))
        setup = sections.get(f"begintrace{named[1]}setup") or sections.get("beginspasetup", (0, 0))
        above = [*lines[: marks[0]], *lines[slice(*setup)]][:2000]
        block = read_block(document, options, "Anritsu Spectrum Master", start + 1, stop, above, implied=("MHz",))
        for number, index in enumerate(block.grid.lines):
            if block.width != 2 or not (point := _POINT.match(lines[index])) or int(point[1]) != number:
                raise document.error(int(index), f"the level and the frequency of point P_{number} are due here.")
        unit = "dBm" if block.header.number("units") == 0 else None
        series = block.series(block.axis(1, default="MHz"), 0, f"Trace {named[1].upper()}", unit)
        check_span(block, [series])
        # A trace that was never swept is all zeros.
        found.append(series if np.any(series.values) else replace(series, values=series.values * np.nan))
    refuse_rows(document, (index for index in sorted(outside) if _POINT.match(lines[index])))
    return found
