"""Tells a file's format from its content and hands it to that format's reader."""

import re
from collections.abc import Callable

from bench.rf.files import anritsu, keysight, plain, rohde, sections, tektronix, touchstone
from bench.rf.files.document import Document
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series, with_own_names

Reader = Callable[[Document, ReadOptions], list[Series]]

# Each mark is looked for at the start of a line near the top. Spreadsheets may have added quotes and separators.
_NEXT = r'[ "]*[;,\t][ "]*'
_ALONE = r'[ \t";,]*$'
_MARKS: tuple[tuple[str, Reader], ...] = (
    (r"<anritsu>(?:.*\n)*?\W*begin (?:spa|trace)|#\s*begin trace \w (?:setup|data)", anritsu.read),
    (rf"type{_NEXT}rs.?transducer", rohde.read_transducer),
    (rf"values{_NEXT}\d|[xy]-unit{_NEXT}.*\n(?:.*\n)*?\W*trace ?mode", rohde.read_traces),
    (rf"amplitude correction{_ALONE}(?:\n.*)*?\n\W*data{_ALONE}", keysight.read_correction),
    (rf"(?:all)?trace{_ALONE}\s+\W*swept sa|[xy] axis units{_NEXT}.*\n(?:.*\n)*?\W*data{_ALONE}", keysight.read_traces),
    (r"\[(?:global parameters|trace parameters|traces)\]|\[trace\].*\s+.*\s+\W*numberpoints", tektronix.read),
    (rf"!\s*filetype csv|begin(?: ch\d+_data)?{_ALONE}", keysight.read_fieldfox),
)
_LIMIT_FILE = (
    rf"(?i)\A\W*(?:(?:sep=.*\s+)?\W*type{_NEXT}rs.?limit|limit\W*\n(?:.*\n){{4}}\W*type{_NEXT}(?:upper|lower))"
)
_WITH_OWN_SECTIONS = (touchstone.read, anritsu.read, tektronix.read)


def read_series(document: Document, options: ReadOptions) -> list[Series]:
    """Every column of the file, fillers included, each under a name of its own."""
    reader = _reader(document)
    if reader not in _WITH_OWN_SECTIONS:
        document = sections.split(document, options)
    found = reader(document, options)
    if not found:
        raise document.error(None, "the file holds no trace.")
    return with_own_names(found)


def _reader(document: Document) -> Reader:
    if touchstone.is_touchstone(document):
        return touchstone.read
    top = "\n".join(line[:200] for line in document.lines[:400])
    if re.search(_LIMIT_FILE, top):
        raise document.error(None, "this is an analyzer's limit line. Export the trace instead.")
    return next((reader for mark, reader in _MARKS if re.search(rf'(?im)^[ \t"]*(?:{mark})', top)), plain.read)
