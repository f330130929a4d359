"""Cells and the numbers in them: separators, decimal marks and thousands."""

import csv
import re
from collections.abc import Sequence

from bench.rf.files.labels import bare_unit, remembered
from bench.rf.files.options import Decimal

# In order of preference. A space stands for any run of white space.
SEPARATORS = (";", "\t", "|", " ", ",")

_NUMBER = re.compile(
    r"([-+]? ?(?:[1-9]\d{0,2}(?:[ '’.,]\d{3})+(?:[.,]\d+)?|\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r"\s*([^\d\s.,].{0,11})?",
    re.ASCII,
)
_NOT_A_NUMBER = re.compile(r"[-+]?(?:nan|inf|infinity|1\.#\w+)|#?n/?a|#[\w/]+[!?]|-+|null|none", re.IGNORECASE)
_REMARK = re.compile(r"(?<=\d) +[#!] .*")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_VALID = {
    "point": re.compile(r"[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:[eE].*)?"),
    "comma": re.compile(r"[-+]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:[eE].*)?"),
}
# What is left of numbers when a line is split at the wrong character.
_FRAGMENT = re.compile(r"(?=.*[,;|\s])[-+\d.eE,;|\s]+")


def split(line: str, separator: str) -> list[str]:
    if "#" in line or "!" in line:
        line = _REMARK.sub("", line)
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]


@remembered
def parts(cell: str) -> tuple[str, str | None] | None:
    """The digits of a number and the unit that follows them, or None if the cell holds no number."""
    found = _NUMBER.fullmatch(cell) if len(cell) < 80 else None
    if not found:
        return None
    unit = bare_unit(found[2]) if found[2] else None
    if found[2] and not unit:
        return None
    return found[1].replace(" ", "").replace("'", "").replace("’", ""), unit


def is_number(cell: str) -> bool:
    return parts(cell) is not None


def is_no_reading(cell: str) -> bool:
    return bool(_NOT_A_NUMBER.fullmatch(cell))


def to_float(digits: str, decimal: Decimal) -> float | None:
    """None if the digits cannot be a number with this decimal mark."""
    if not _VALID[decimal].fullmatch(digits):
        return None
    return float(digits.replace(",", "") if decimal == "point" else digits.replace(".", "").replace(",", "."))


def reads_two_ways(digits: str) -> bool:
    """Like 1,234 or 1.234."""
    return bool(_TWO_WAYS.fullmatch(digits))


def weight(row: Sequence[str]) -> int:
    """Towards a file's layout. A few rows of bare numbers outweigh a longer header or a list of markers."""
    return 5 if all(not cell or is_number(cell) or bare_unit(cell) for cell in row) else 1


def find_separator(lines: Sequence[str]) -> str | None:
    """The separator that cuts the most lines cleanly into two numbers or more."""

    def score(line: str, separator: str) -> int:
        cells = split(line, separator)
        others = [cell for cell in cells if not is_number(cell)]
        count = len(cells) - len(others)
        readings = count + sum(map(is_no_reading, others))
        is_clean = count > 0 and readings > 1 and not any(_FRAGMENT.fullmatch(cell[:80]) for cell in others)
        return weight(cells) if is_clean else 0

    scores = {separator: sum(score(line, separator) for line in lines) for separator in SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else None


def find_decimal(columns: Sequence[Sequence[str]], separator: str) -> Decimal | None:
    """The decimal mark that the digits prove, or None if they leave it open. The first column is the x axis."""
    proofs: dict[Decimal, int] = {"point": 0, "comma": 0}
    open_marks: list[set[str]] = []
    for column in columns:
        open_marks.append(set())
        for digits in column:
            if reads_two_ways(digits):
                open_marks[-1].add(digits[-4])
            elif "." in digits or "," in digits:
                proofs["point" if _VALID["point"].fullmatch(digits) else "comma"] += 1
    if any(proofs.values()):
        return max(proofs, key=proofs.__getitem__)
    in_x, in_values = open_marks[0], set().union(*open_marks[1:])
    if "," not in in_x | in_values:
        # Where semicolons separate, 1.234 may well be a thousand and more.
        return None if separator == ";" and in_x and not in_values else "point"
    # No level or correction runs into the thousands, but a frequency can.
    return "comma" if not in_x and in_values == {","} else None
