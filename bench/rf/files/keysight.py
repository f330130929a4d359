"""Keysight X-series traces and amplitude corrections, and the BEGIN ... END files of FieldFox and PNA."""

import re
from bisect import bisect
from dataclasses import replace

from bench.rf.files import labels, plain
from bench.rf.files.block import Block, find_lines, read_block
from bench.rf.files.document import Document
from bench.rf.files.header import DETECTOR_KEYS, MODE_KEYS, squash
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series


def _after_data(document: Document, options: ReadOptions, format: str) -> Block:
    marks = find_lines(document, r"data\W*$")
    if not marks:
        raise document.error(None, 'the file is cut short: it has no "DATA" line.')
    return read_block(document, options, format, marks[0] + 1, len(document.lines), document.lines[: marks[0]][:2000])


def read_traces(document: Document, options: ReadOptions) -> list[Series]:
    """Keys that differ by trace list one value for each column."""
    block = _after_data(document, options, "Keysight X-series trace")
    header = block.header
    names = header.row("tracename")
    if names and block.width - 1 > len(names):
        raise document.error(block.grid.first_line, "has more numbers than the header has traces. A decimal comma?")
    start_hz = header.number("startfrequency")
    zero_span = start_hz is not None and start_hz == header.number("stopfrequency") and block.column(0)[0] != start_hz
    x_unit = header.text("xaxisunits") or "Hz"
    axis = block.axis(0, "s" if zero_span and not labels.time_unit(x_unit) else x_unit)
    unit = labels.value_unit(header.text("yaxisunits") or "")
    model = re.search(r"(?i)\b[A-Z]\.\d\d\.\d\d\w*\W+([A-Z]\d{4}[A-Z])", "\n".join(document.lines[:20]))

    def of_trace(index: int, *keys: str) -> str | None:
        row = header.row(*keys)
        return row[index] if index < len(row) else row[0] if len(row) == 1 else None

    found = []
    for index in range(block.width - 1):
        settings = header.settings(of_trace(index, *DETECTOR_KEYS), of_trace(index, *MODE_KEYS))
        settings = replace(settings, model=model[1].upper() if model else settings.model)
        if any(squash(of_trace(index, key) or "off") != "off" for key in ("tracemath", "normalize")):
            # Computed from other traces, not measured.
            settings = replace(settings, trace_mode="other")
        name = names[index] if index < len(names) else f"Trace{index + 1}"
        found.append(block.series(axis, index + 1, name, unit, settings))
    return found


def read_correction(document: Document, options: ReadOptions) -> list[Series]:
    """Its values are what the analyzer adds to a reading."""
    block = _after_data(document, options, "Keysight correction")
    if block.width != 2:
        raise document.error(block.grid.first_line, "a correction row is a frequency and one value.")
    header = block.header
    is_antenna = re.search(r"[uμ]v(per)?m", squash(header.text("antennaunit", "transducerunit") or ""))
    axis = block.axis(0, header.text("frequencyunit") or "Hz")
    return [
        replace(
            block.series(axis, 1, "Correction", "dB/m" if is_antenna else "dB"),
            holds="antenna-factor" if is_antenna else "added",
            log_frequency=squash(header.text("frequencyinterpolation") or "").startswith("log"),
        )
    ]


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
        above = [*above, *own][-2000:]
        done = marks[following]
        block = read_block(document, options, "Keysight FieldFox", begin + 1, done, above)
        titles = [title[1] for line in own if (title := re.match(r'(?i)[\s"]*!\s*data\s+(?!unit)(.*)', line))]
        names = [name.strip(' "') for name in re.split("[,;\t]", titles[-1])] if titles else plain.headings(block)
        if titles and len(names) < block.width:
            raise document.error(block.grid.first_line, 'has more numbers than the "! DATA" line has names.')
        names = names[: block.width]
        if labels.is_time(names[0]) and not labels.time_unit(names[0]):
            names[0] += f" ({block.header.text('timeunit') or 's'})"
        found += [series for series in plain.columns(block, names) if squash(series.name) != "sablank"]
    return found
