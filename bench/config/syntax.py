"""TOML text: parsing it, explaining what does not parse, and finding the line of a key."""

import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from bench.errors import InputError

Place = tuple[str | int, ...]

WINDOWS_PATH = (
    "a backslash in double quotes starts an escape code. "
    "Put a Windows path in single quotes, like 'C:\\cal\\horn.csv', or use forward slashes"
)
_STRING = r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
_KEY = rf"(?:[\w-]+|{_STRING})"
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_VALUE_END = r"(?=\s*(?:[,}#]|$))"
_BARE_DATE = re.compile(
    r"(=\s*)(\d{1,4}[./-]\d{1,2}[./-]\d{1,4}|\d{1,2}\.?[ -][^\W\d]{3,}\.?[ -]\d{2,4}|[^\W\d]{3,}\.? \d{1,2},? \d{4})"
    + _VALUE_END
)
_BARE_FLAG = re.compile(rf"=\s*(?:true|false){_VALUE_END}", re.IGNORECASE)
# Tried in order on the faulty line, with its strings and its comment taken out.
_HINTS = (
    (r"[“”„‘’«»]", 'it has curly quotes, as a word processor writes them. Use straight ones: "'),
    (r"[−–—‐‑]\s*[\d.]", "it has a typographic (Unicode) minus sign. Type a plain hyphen: -"),
    (r"=\s*[-+]?\d+,\d", "it has a decimal comma. Write numbers with a decimal point (3.5) and no thousands separator"),
    (r"=\s*[-+]?\.\d|=\s*[-+]?\d+\.(?!\d)", "a number needs a digit on both sides of its decimal point, like 0.5"),
    (r"=\s*[-+]?0\d+\s*$", "a number cannot start with 0. If this is text, such as a serial number, put it in quotes"),
    (r"=\s*[-+]?[\d.]+\s*[^\W\d]\S*\s*$", "write a number without its unit, and text in quotes"),
    (r"=\s*$", "the value is missing. Give one, or remove the line"),
    (r"=.*\\", "put a Windows path in single quotes, like 'C:\\cal\\horn.csv'"),
    (r"""^[^"']*["'][^"']*$""", "a quote is not closed"),
    (r"=\s*\[?\s*(?!true|false)[^\W\d]", "text must stand in quotes, and yes and no are written true and false"),
    (r"^\s*[\w-]+\s*:", "write key = value, with an equals sign"),
    (r"^\s*(;|//)", "a comment starts with #"),
)


def parse(text: str, path: Path) -> dict[str, Any]:
    lines = text.split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            found = re.search(r"at line (\d+)", str(error))
            number = int(found[1]) if found else len(text.rstrip().split("\n"))
            line = lines[number - 1]
            lines[number - 1] = _repaired(line)
            if lines[number - 1] == line:
                raise InputError(f"{path}, line {number}: {line.strip()[:100]}: {_cause(line, error)}.") from None
        except (RecursionError, ValueError):
            raise InputError(f"{path}: not a TOML file: a value is too long or nested too deeply.") from None


def _repaired(line: str) -> str:
    """Spellings that TOML lacks but that can mean one thing only: True, an unquoted date, a no-break space."""
    line = _BARE_FLAG.sub(lambda flag: flag[0].lower(), line.replace("\xa0", " "))
    return _BARE_DATE.sub(r'\1"\2"', line)


def _cause(line: str, error: tomllib.TOMLDecodeError) -> str:
    reason = re.sub(r"\s*\(at .*\)$", "", str(error))
    if re.search("overwrite|twice|Duplicate|redefine", reason):
        return "this key or table is given twice"
    if re.search(r'"[^"]*\\', line) and re.search("(?i)escape|hex|Illegal character|Unterminated", reason):
        return WINDOWS_PATH
    bare = re.sub(_STRING, "§", line).partition("#")[0]
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, bare[:500]))
    return next(hints, f"not valid TOML ({reason.lower()}). Check this line and the one above")


def line_of(text: str, place: Place) -> int | None:
    """The line that sets a key, or else the nearest table that holds it. tomllib keeps no positions."""
    lines = text.split("\n")
    starts = _starts(lines)
    wanted = tuple(part.casefold() if isinstance(part, str) else part for part in place)
    for length in range(len(wanted), 0, -1):
        if (number := starts.get(wanted[:length])) is not None:
            return number
    return None


def _starts(lines: list[str]) -> dict[Place, int]:
    starts: dict[Place, int] = {}
    entries: Counter[Place] = Counter()
    table: Place = ()
    in_text = False
    for number, line in enumerate(lines, 1):
        place: Place = ()
        if not in_text and (header := re.match(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(#|$)", line)):
            parts = _parts(header[2])
            for depth, part in enumerate(parts, 1):
                place += (part,)
                if header[1] == "[[" and depth == len(parts):
                    entries[place] += 1
                if entries[place]:
                    place += (entries[place] - 1,)
            table = place
        elif not in_text and (key := re.match(rf"\s*({_DOTTED})\s*=", line)):
            place = (*table, *_parts(key[1]))
        for length in range(1, len(place) + 1):
            starts.setdefault(place[:length], number)
        in_text ^= (line.count('"""') + line.count("'''")) % 2 == 1
    return starts


def _parts(dotted: str) -> list[str]:
    return [part.strip("\"'").casefold() for part in re.findall(_KEY, dotted)]
