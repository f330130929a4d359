"""Numbers as instruments write them, whatever the computer's locale."""

import re

# SCPI writes infinity as 9.9e37 and "not a number" as 9.91e37.
SENTINEL = 9e37
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def parse_number(text: str) -> float:
    """Raises ValueError for anything but a real value."""
    if not _NUMBER.fullmatch(text.strip()) or abs(float(text)) >= SENTINEL:
        raise ValueError(f"{text!r} is not a number")
    return float(text)


def parse_integer(text: str) -> int:
    """Some instruments write 1001 as 1.0010E+03."""
    value = parse_number(text)
    if not value.is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    return int(value)
