"""Finds what `init` made up and nobody has put right, so that it never reaches the report of a real run."""

import re
from collections.abc import Iterable
from pathlib import Path

from bench.config.toml import SIZE_LIMIT_BYTES
from bench.errors import InputError
from bench.rf.files.text import decode, read_bytes

MARK = "PLACEHOLDER"
_MARKED = re.compile(rf"\b{MARK}\b")


def placeholders_in(settings: Iterable[Path | None], tables: Iterable[Path] = ()) -> list[str]:
    """Each marked file with its lines. In a settings file, a line that is all comment has no effect and is let be."""
    found = []
    for file, is_table in dict.fromkeys([*((f, False) for f in settings if f), *((f, True) for f in tables)]):
        numbers = [
            str(number)
            for number, line in enumerate(_lines(file), 1)
            if _MARKED.search(line) and (is_table or not line.lstrip().startswith("#"))
        ]
        if numbers:
            found.append(f"{file}, line{'s' * (len(numbers) > 1)} {', '.join(numbers)}")
    return found


def refuse_placeholders(settings: Iterable[Path | None], tables: Iterable[Path] = ()) -> None:
    if found := placeholders_in(settings, tables):
        raise InputError(
            f"A real run cannot use made-up values. Put each right, and delete the word {MARK}; or give --sim:"
            + "".join(f"\n  {place}" for place in found)
        )


def _lines(file: Path) -> list[str]:
    """A workbook or a large file is none that `init` wrote."""
    try:
        return decode(read_bytes(file, SIZE_LIMIT_BYTES), file).split("\n")
    except InputError:
        return []
