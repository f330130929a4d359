"""Tells a file's format from its content and hands it to that format's reader."""

import re
from collections.abc import Callable

from bench.rf.files import keysight, plain, rohde, tektronix, touchstone
from bench.rf.files.document import Document
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series

Reader = Callable[[Document, ReadOptions], list[Series]]

# Each mark is looked for at the start of a line near the top. Spreadsheets may have added quotes and separators.
_NEXT = r'[ "]*[;,\t][ "]*'
_ALONE = r'[ \t";,]*$'
_MARKS: tuple[tuple[str, Reader], ...] = (
    (rf"type{_NEXT}rs.?transducer", rohde.read_transducer),
    (rf"values{_NEXT}\d|[xy]-unit{_NEXT}.*\n(?:.*\n)*?\W*trace ?mode", rohde.read_traces),
    (rf"amplitude correction{_ALONE}(?:\n.*)*?\n\W*data{_ALONE}", keysight.read_correction),
    (rf"(?:all)?trace{_ALONE}\s+\W*swept sa|[xy] axis units{_NEXT}.*\n(?:.*\n)*?\W*data{_ALONE}", keysight.read_traces),
    (r"\[(?:global parameters|traces?)\]", tektronix.read),
    (rf"!\s*filetype csv|begin(?: ch\d+_data)?{_ALONE}", keysight.read_fieldfox),
)


def read_series(document: Document, options: ReadOptions) -> list[Series]:
    """Every column of the file, fillers included."""
    top = "\n".join(line[:200] for line in document.lines[:400])
    if re.fullmatch(r"(?i)\.s\d{1,2}p", document.path.suffix) or re.search(touchstone.OPTION_LINE, top):
        reader: Reader = touchstone.read
    else:
        reader = next((reader for mark, reader in _MARKS if re.search(rf'(?im)^[ \t"]*(?:{mark})', top)), plain.read)
    found = reader(document, options)
    if not found:
        raise document.error(None, "the file holds no trace.")
    return found
