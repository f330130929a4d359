"""Reads the traces of an exported file, whatever instrument or spreadsheet wrote it."""

from pathlib import Path

from bench.rf.files import labels
from bench.rf.files.document import open_document
from bench.rf.files.formats import read_series
from bench.rf.files.model import Settings, Trace
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import choose, finish

__all__ = ["ReadOptions", "Settings", "Trace", "read_traces"]

_DEFAULTS = ReadOptions()


def read_traces(path: Path, options: ReadOptions = _DEFAULTS) -> tuple[Trace, ...]:
    """At least one trace, in the file's order. Unused traces and columns such as limit lines are left out."""
    document = open_document(path, options.sheet)
    found = read_series(document, options)
    if options.column is not None:
        found = [choose(document, found, options.column)]
    else:
        found = [series for series in found if not labels.is_auxiliary(series.name)] or found
        # With nothing but fillers, the first one is refused below, with its line.
        found = [series for series in found if not series.is_filler()] or found
        if found[0].format == "Touchstone":
            # A perfect match is minus infinity at some points, which must not stand in the way of S21.
            found = found[:1] + [series for series in found[1:] if not series.no_reading().any()]
    return tuple(finish(document, series, options) for series in found)
