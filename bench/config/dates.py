"""Dates as people spell them. One that reads two ways is refused: a calibration may hang on it."""

import re
from datetime import date

_MONTHS = (
    "january januar jänner janvier",
    "february februar février",
    "march märz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
)
_TIME_OF_DAY = re.compile(r"[t ]\s*\d{1,2}:\d\d.*$")
_ADVICE = "Write it as year-month-day, like 2027-03-31"


def parse_date(text: str) -> date:
    """Raises ValueError with a sentence for the user."""
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b|[年月日]", " ", _TIME_OF_DAY.sub("", text.strip().casefold()))
    plain = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", plain)
    numbers = re.findall(r"\d+", plain)
    words = re.findall(r"[^\W\d_]+", plain)
    orders: list[tuple[str, str, str]] = []
    if len(numbers) == 3 and not words:
        first, second, third = numbers
        if len(first) == 4:
            orders = [(first, second, third)]
        elif re.fullmatch(r"\d+\. ?\d+\. ?\d+\.?", plain):
            # Nobody who writes dots puts the month first.
            orders = [(third, second, first)]
        else:
            orders = [(third, second, first), (third, first, second)]
    elif len(numbers) == 2 and len(words) == 1 and (month := _month(words[0])):
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        # 31-Mar-27 is how spreadsheets write a date.
        orders = [("20" + year if len(year) == 2 else year, str(month), day)]
    if orders and len(orders[0][0]) != 4:
        raise ValueError(f'"{text}" has no four-digit year. {_ADVICE}')
    readings = sorted({reading for order in orders if (reading := _valid(*order))})
    if not readings:
        raise ValueError(f'"{text}" is not a date. {_ADVICE}')
    if len(readings) > 1:
        raise ValueError(f'"{text}" is ambiguous. Write {readings[0]} or {readings[1]}')
    return readings[0]


def _month(word: str) -> int | None:
    found = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def _valid(year: str, month: str, day: str) -> date | None:
    try:
        return date(int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
