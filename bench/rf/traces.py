"""Reads the traces of an exported file, whatever instrument or spreadsheet wrote it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.rf.files import labels
from bench.rf.files.document import Document, open_document
from bench.rf.files.formats import read_series
from bench.rf.files.model import Settings, Trace
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series, choose, finish, listing, quoted

__all__ = ["ReadOptions", "Settings", "Trace", "read_traces"]

_DEFAULTS = ReadOptions()


def read_traces(path: Path, options: ReadOptions = _DEFAULTS) -> tuple[Trace, ...]:
    """At least one trace, in the file's order. Unused traces and columns such as limit lines are left out."""
    document = open_document(path, options.sheet)
    every = read_series(document, options)
    found = _measured(document, every) if options.column is None else [choose(document, every, options.column)]
    found = _in_unit(document, found, options.unit)
    # With nothing but fillers, the first one is refused below, with its line.
    found = [series for series in found if not series.is_filler()] or found
    if found[0].format == "Touchstone":
        # A perfect match is minus infinity at some points, which must not stand in the way of S21.
        found = found[:1] + [series for series in found[1:] if not series.no_reading().any()]
    elif options.column is None:
        names = {series.name for series in found}
        if others := [series for series in every if series.name not in names]:
            document.note(None, None, f"left out as unused or as no measurement: {listing(others)}")
    for series in found:
        _check_ends(document, series, every)
    return tuple(finish(document, series, options) for series in found)


def _measured(document: Document, every: list[Series]) -> list[Series]:
    found = [series for series in every if not series.is_limit()]
    measured = [series for series in found if not labels.is_no_level(series.name)]
    if not measured and len(found) < len(every):
        raise document.error(
            None,
            f"it holds a limit line and no trace: {listing(every)}. "
            f"If a column is measured all the same, choose it, like --column {quoted(every[0])}.",
        )
    return measured or found


def _in_unit(document: Document, found: list[Series], unit: str | None) -> list[Series]:
    """The user's unit is for the columns that state none, or else for those in plain dB."""
    if unit is None:
        return found
    stated = {series.unit for series in found}
    open_unit = None if None in stated or unit in stated else "dB"
    if not stated & {open_unit, unit}:
        raise document.error(
            None, f'"{found[0].name}" is in {found[0].unit}, but --unit says {unit}. Leave --unit out.'
        )
    return [replace(series, unit=unit) if series.unit == open_unit else series for series in found]


def _check_ends(document: Document, series: Series, every: list[Series]) -> None:
    """A column may start late or end early, where another trace fills those rows."""
    if not len(rows := series.blank_rows()):
        return
    beside = [
        ~other.no_reading()
        for other in every
        if other.lines is series.lines
        and (other is series or not labels.is_auxiliary(other.name))
        and (series.unit is None or other.unit == series.unit)
    ]
    if len(empty := rows[~np.any(beside, axis=0)[rows]]):
        raise document.error(
            series.line(empty[0]), f'"{series.name}" is blank here. Fill in the reading, or delete the row.'
        )
    document.note(
        None, None, f'"{series.name}" is blank in {len(rows)} of {len(series.x)} rows, and does not cover them'
    )
