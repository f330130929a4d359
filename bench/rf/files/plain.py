"""Columns under a heading: spreadsheets, calibration tables, Agilent ESA and PSA, Rigol and oscilloscopes."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bench.rf.files import labels
from bench.rf.files.block import Block, check_span, read_block
from bench.rf.files.document import Document
from bench.rf.files.header import (
    DETECTOR_KEYS,
    MODE_KEYS,
    POINTS_KEYS,
    RBW_KEYS,
    VBW_KEYS,
    Header,
    name_detector,
    name_mode,
    squash,
)
from bench.rf.files.headings import headed, headings, limit_above
from bench.rf.files.lines import COMMENT
from bench.rf.files.options import ReadOptions, setting
from bench.rf.files.series import Series, is_stepped
from bench.rf.files.titles import title_of
from bench.rf.units import LEVEL_UNITS

# Under no title, these belong to the first section alone.
_OWN_KEYS = (*DETECTOR_KEYS, *MODE_KEYS, *POINTS_KEYS, "start", "stop", "cent", "span")
# Keys whose number nobody would take for a reading.
_SETTING_KEYS = (*RBW_KEYS, *VBW_KEYS, *DETECTOR_KEYS, *MODE_KEYS, *POINTS_KEYS, "ref", "att", "sweep", "swt", "span")
_NAMED_MODE = re.compile(r"(?i)(max|min)\W?hold|clear\W?write|SA average")
_NAMED_DETECTOR = re.compile(r"(?i)(?<![a-z])(rms|((max|min|quasi|pos|neg|auto)\W?)?peak|qp)(?![a-z])")
_NEGATION = re.compile(
    r"(?i)(?<![a-z])(?:off|no[nt]?|without|disabled|neg(?:ative)?|min(?:us|imum)?)(?![a-z])|(?<!\w)-\0|\0-(?!\w)"
)


def read(document: Document, options: ReadOptions) -> list[Series]:
    if document.starts:
        return _read_sections(document, options)
    block = read_block(document, options, "table", 0, len(document.lines), implied=())
    found = _series(block, headings(block))
    check_span(block, found[:1])
    return found


def _series(block: Block, names: list[str]) -> list[Series]:
    _check_commas(block, names)
    _note_row_above(block)
    is_numbered = block.header.every("increment") and block.header.every("sequence")
    return _numbered_samples(block, names) if is_numbered else columns(block, names)


def _note_row_above(block: Block) -> None:
    """With no heading between, a line like `peak,-38.5` may be the header's last or the first row."""
    lines, layout = block.document.lines, block.grid.layout
    for index in reversed(range(block.start, block.grid.first_line)):
        if COMMENT.match(lines[index]) and not layout.is_heading(lines[index]):
            continue
        is_like_row = set(layout.numeric(lines[index])) & set(layout.columns) and not layout.is_heading(lines[index])
        if not is_like_row or squash(lines[index]).startswith(_SETTING_KEYS):
            return
        block.document.note(index, index, "taken as part of the header, not as a row")


def _read_sections(document: Document, options: ReadOptions) -> list[Series]:
    """A later section has the file's header, and the heading of the one before it, unless it has its own."""
    found: list[Series] = []
    common: list[str] = []
    names: list[str] = []
    for number, (start, stop) in enumerate(pairwise([0, *document.starts, len(document.lines)]), 1):
        block = read_block(document, options, "table", start, stop, common, implied=())
        if len(block.grid.lines) < 2:
            raise document.error(
                block.grid.first_line,
                "this row stands apart from the others. Move it to them, or if it is a remark, "
                'start the line with "#".',
            )
        above = list(filter(None, document.lines[start : block.grid.first_line]))[-2000:]
        is_headed = len(names) != block.width or any(map(block.grid.layout.is_heading, above))
        names = headings(block) if is_headed else names
        common = common if number > 1 else _common(block, above)
        title = _title(block, above) or f"Section {number}"
        for series in _series(block, names):
            # Neither the file's level unit nor the heading of a trace is about a table beside it.
            is_ratio = labels.is_correction(title) and series.unit in (None, *LEVEL_UNITS)
            is_ratio = is_ratio and not (is_headed and labels.value_unit(series.name))
            own = _with_named_settings(series, title)
            is_averaged = "average" in (own.settings.detector, own.settings.trace_mode)
            if re.search(r"(?i)\b(?:average|avg)\b", title) and not is_averaged:
                # The word may tell of the trace mode, so the header's no longer holds.
                own = replace(own, settings=replace(own.settings, trace_mode=None))
            found.append(replace(own, name=f"{title}: {series.name}", unit="dB" if is_ratio else series.unit))
    check_span(block, found)
    below = Header(document.lines[int(block.grid.lines[-1]) + 1 :][:50], block.grid.separator).settings()
    if below.rbw_hz or below.detector or below.trace_mode:
        # With settings below the last section, those between two sections may belong to either.
        unknown = dict.fromkeys(("rbw_hz", "vbw_hz", "detector", "detector_text", "trace_mode", "sweep_time_s"))
        found = [replace(series, settings=replace(series.settings, **unknown)) for series in found]
    # `inspect` shows the first, which should be a measurement.
    return sorted(found, key=lambda each: labels.is_correction(each.name) or is_stepped(each.values[:, None]))


def _common(block: Block, above: list[str]) -> list[str]:
    """The part of the first section's header that is about the whole file."""
    layout = block.grid.layout
    lines = [line for line in above if not layout.is_heading(line)]
    # "Trace Data" ends a section's header, and "[Setup]" starts the file's.
    titled = [
        at
        for at, line in enumerate(lines)
        if title_of(line, layout) and not re.search("data$|set|head|param|info", squash(line))
    ]
    return lines[: titled[-1]] if titled else [line for line in lines if not squash(line).startswith(_OWN_KEYS)]


def _title(block: Block, above: list[str]) -> str | None:
    layout = block.grid.layout
    titles = [title for line in above if (title := title_of(line, layout)) and title.kind == "trace"]
    if titles:
        return max(reversed(titles), key=lambda title: title.keyed).text
    alone = [row[0] for line in above[-2:] if len(row := layout.filled(line)) == 1 and not layout.is_heading(line)]
    return alone[0][:60] if alone and not labels.is_limit(alone[0]) else None


def columns(block: Block, names: list[str]) -> list[Series]:
    """Each value column against the nearest frequency or time column to its left."""
    axes = [index for index, name in enumerate(names) if labels.is_frequency(name)]
    axes = axes or [index for index, name in enumerate(names) if labels.is_time(name)][:1]
    axes = axes or [index for index, unit in enumerate(block.grid.numbers.units) if unit in ("Hz", "s")] or [0]
    if not any(names) and axes == [0] and block.width % 2 == 0:
        # Traces side by side under no heading, each with the frequencies again.
        axes += [at for at in range(2, block.width, 2) if np.array_equal(block.column(at), block.column(0))]
    if len(axes) == block.width:
        axes = axes[:1]
    block = headed(block, names)
    is_sampled = block.header.every("segmentsize") or block.header.every("sampleinterval")
    scaled = {index: block.axis(index, names[index], "s" if is_sampled else None) for index in axes}
    counts_rows = [index for index in range(axes[0]) if block.width > 2 and _counts_rows(block, index)]
    values = [index for index in range(block.width) if index not in (*axes, *counts_rows)]
    found: list[Series] = []
    for number, index in enumerate(values):
        axis = max((axis for axis in axes if axis < index), default=axes[0])
        name = names[index]
        if not labels.is_limit(name):
            group = limit_above(block, axis if len(axes) > 1 else index, index)
            name = f"{names[axis] if len(axes) > 1 and labels.is_limit(names[axis]) else group} {name}".strip()
        own = block.of_trace(number, len(values))
        series = own.series(scaled[axis], index, name or f"column {number + 1}", labels.value_unit(names[index]))
        found.append(_with_named_settings(series, series.name))
    # R&S oscilloscopes write an envelope as two rows, minimum and maximum, for each time.
    x = found[0].x
    if found[0].domain == "time" and len(x) > 2 and np.array_equal(x[::2], x[1::2]):
        return [replace(series, duplicates="highest") for series in found]
    return found


def _counts_rows(block: Block, index: int) -> bool:
    return bool(np.all(np.abs(np.diff(block.column(index))) == 1))


def _with_named_settings(series: Series, name: str) -> Series:
    """A heading or title like "SA Max Hold" or "RMS (dBm)" states a setting. Against the header's, neither counts."""
    settings = series.settings
    is_negated = _NEGATION.search(_NAMED_DETECTOR.sub("\0", _NAMED_MODE.sub("\0", name)))
    if modes := {name_mode(found[0]) for found in _NAMED_MODE.finditer(name)}:
        is_sure = not is_negated and len(modes | {settings.trace_mode} - {None}) == 1
        settings = replace(settings, trace_mode=modes.pop() if is_sure else None)
    if detectors := {name_detector(found[0]): found[0] for found in _NAMED_DETECTOR.finditer(name)}:
        is_sure = not is_negated and len({*detectors, settings.detector} - {None}) == 1
        detector, text = detectors.popitem() if is_sure else (None, None)
        settings = replace(settings, detector=detector, detector_text=settings.detector_text or text)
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
