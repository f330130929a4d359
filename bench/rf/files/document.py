"""A data file as lines of text. A worksheet becomes tab-separated lines, so every format is read from one too."""

import io
import warnings
import zipfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.rf.files.labels import is_limit
from bench.rf.files.options import setting
from bench.rf.files.text import MEGABYTE, decode, read_bytes

SIZE_LIMIT_BYTES = 200 * MEGABYTE
# Of a workbook's contents once unpacked. Reading one is far slower than reading text.
WORKBOOK_LIMIT_BYTES = 50 * MEGABYTE
_CELL_LIMIT = 5_000_000
# Typographic minus signs and spaces, and the full-width characters of East Asian keyboards.
_PLAIN = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("\xa0\u202f\u2009\u3000", " "),
    **{chr(ord(plain) + 0xFEE0): plain for plain in "0123456789+-.,;"},
}


@dataclass(frozen=True)
class Document:
    path: Path
    lines: list[str]
    # The first line of each section after the first.
    starts: tuple[int, ...] = ()
    # What was left out or converted on the way, for the user to see.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def worded(self) -> list[int]:
        """The lines that do not start with a digit. In a long file they are few."""
        firsts = np.array(self.lines, dtype="U1").view(np.uint32)
        return list(map(int, np.flatnonzero((firsts < ord("0")) | (firsts > ord("9")))))

    def note(self, first: int | None, last: int | None, text: str) -> None:
        if first is not None and last is not None:
            text = f"line {first + 1}: {text}" if first == last else f"lines {first + 1} to {last + 1}: {text}"
        self.notes.append(text)

    def error(self, index: int | None, cause: str) -> InputError:
        """`index` counts the lines from 0."""
        return InputError(f"{self.path}: {cause}" if index is None else f"{self.path}, line {index + 1}: {cause}")


def open_document(path: Path, sheet: str | int | None = None) -> Document:
    data = read_bytes(path, SIZE_LIMIT_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old .xls or password-protected workbook. Save it as .xlsx or CSV.")
    if data.startswith(b"%PDF"):
        raise InputError(f"{path}: a PDF cannot be read. Use the table as CSV or .xlsx.")
    notes: list[str] = []
    text = _worksheet(data, path, sheet, notes) if data.startswith(b"PK\x03\x04") else decode(data, path)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty.")
    if not text.isascii():
        for fancy, plain in _PLAIN.items():
            text = text.replace(fancy, plain)
    return Document(path, text.split("\n"), notes=notes)


def _worksheet(data: bytes, path: Path, wanted: str | int | None, notes: list[str]) -> str:
    sheets = _sheets(data, path)
    names = list(sheets)
    if wanted is not None:
        chosen = [name for name in names if name.strip().casefold() == str(wanted).strip().casefold()]
        chosen = chosen or [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
        if not chosen:
            raise InputError(f'{path}: there is no sheet "{wanted}". The sheets are {", ".join(names)}.')
    else:
        chosen = [name for name in names if sum(map(_has_two_numbers, sheets[name][:500])) > 1] or names[:1]
        if len(limits := list(filter(is_limit, chosen))) < len(chosen):
            notes += [f'the sheet "{name}" is left out as a limit line' for name in limits]
            chosen = [name for name in chosen if name not in limits]
        if len(chosen) > 1:
            raise InputError(
                f"{path}: several sheets hold numbers: {', '.join(chosen)}. Choose with {setting('sheet', chosen[0])}."
            )
    return "".join("\t".join(row).rstrip("\t") + "\n" for name in chosen[:1] for row in sheets[name])


def _has_two_numbers(row: list[str]) -> bool:
    return sum(cell.lstrip("+-−")[:1].isdigit() for cell in row) > 1


def _sheets(data: bytes, path: Path) -> dict[str, list[list[str]]]:
    import openpyxl

    too_large = InputError(
        f"{path}: larger than the size limit of {WORKBOOK_LIMIT_BYTES // MEGABYTE} MB for an unpacked workbook. "
        "Save the sheet as CSV."
    )
    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > WORKBOOK_LIMIT_BYTES:
                raise too_large
        # openpyxl warns about styles and extensions, which do not touch the numbers.
        with warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                # Some programs write a wrong extent, which would cut the table short.
                sheet.reset_dimensions()
                rows = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    rows.append(["" if cell is None else " ".join(str(cell).split()) for cell in row])
                    cells += len(row) + 1
                    if cells > _CELL_LIMIT:
                        raise too_large
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or cell layer, each in its own way.
        raise InputError(f"{path}: not an .xlsx workbook, or a damaged one ({error}).") from None
    return sheets
