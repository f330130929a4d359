"""One of pydantic's errors, said in the words of the file."""

import json
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bench.config.spelling import Mistake
from bench.config.syntax import Place

_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string_type": "text in quotes",
    "path": "a file name in quotes",
    "date": "a date like 2027-03-31",
    "list": "a list in square brackets",
    "tuple": "a list in square brackets",
    "set": "a list in square brackets",
    "frozen_set": "a list in square brackets",
    "dict": "a table of keys",
    "model": "a table of keys",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def first_mistake(error: ValidationError, data: Any, known: Mapping[Place, tuple[str, ...]]) -> Mistake:
    """A misspelt key also makes the right one missing, and a union fails once per member: pick the real cause."""
    placed = [(_place(details, data), details) for details in error.errors()]
    places = [place for place, _ in placed]

    def rank(entry: tuple[Place, ErrorDetails]) -> tuple[bool, bool, bool]:
        place, details = entry
        has_deeper = any(other[: len(place)] == place != other for other in places[:100])
        return details["type"] != "extra_forbidden", has_deeper, details["type"].endswith("_type")

    place, details = min(placed, key=rank)
    return Mistake(place, _cause(details, place, known))


def _place(details: ErrorDetails, data: Any) -> Place:
    """The error's location without the names of union members, which are no keys of the file."""
    place: Place = ()
    for part in details["loc"]:
        if (isinstance(data, dict) and part in data) or (isinstance(data, list) and part in range(len(data))):
            place, data = (*place, part), data[part]  # type: ignore[index]
    if details["type"] == "missing" and details["loc"][-1:] != place[-1:]:
        place += details["loc"][-1:]
    return place


def _cause(details: ErrorDetails, place: Place, known: Mapping[Place, tuple[str, ...]]) -> str:
    kind, value, context = details["type"], details["input"], details.get("ctx", {})
    shown = json.dumps(value, default=str, ensure_ascii=False)[:60]
    if kind == "extra_forbidden":
        return f"unknown key. {_key_advice(place, known)}"
    if kind == "missing":
        return "is missing"
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind == "union_tag_not_found":
        return f"needs the key {context['discriminator']}"
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        allowed = str(context.get("expected") or context["expected_tags"]).replace("'", '"')
        word = str(context.get("tag", value))
        advice = _nearest(word, re.findall(r'"(.*?)"', allowed))
        return f'"{word[:60]}" is not one of {allowed}. {advice}'
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"must be {words} {context[bound]}, not {shown}"
    if kind.endswith(("too_short", "too_long")):
        least = context.get("min_length")
        unit = "characters" if isinstance(value, str) else "entries"
        size = f"at least {least}" if least else f"at most {context.get('max_length')}"
        return "must not be empty" if least == 1 else f"must have {size} {unit}"
    if kind.endswith("_parsing") and isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+,\d+\s*", value):
        return f"{shown} has a decimal comma. Write numbers with a decimal point (3.5) and no thousands separator"
    if kind in ("list_type", "tuple_type") and isinstance(value, dict):
        return f"is a list of tables: write its heading with double brackets, [[{place[-1]}]]"
    for start, expected in _EXPECTED.items():
        if kind.startswith(start):
            return f"must be {expected}, not {shown}"
    return details["msg"].replace("Input should", "must").replace("String should", "must")


def _key_advice(place: Place, known: Mapping[Place, tuple[str, ...]]) -> str:
    key, keys = str(place[-1]), known.get(place[:-1], ())
    if len(place) > 1 and key in known.get((), ()):
        return f"It belongs at the top of the file, above the first [table]. {_nearest(key, keys)}"
    return _nearest(key, keys) or (f"The keys here are {', '.join(keys)}" if keys else "Remove it")


def _nearest(word: str, names: Iterable[str]) -> str:
    by_fold = {name.casefold(): name for name in names}
    word = word.casefold()
    # A key written without its unit is too short to count as close.
    near = [name for name in by_fold if name.startswith(f"{word}_")] or get_close_matches(word, by_fold, n=1)
    return f'Did you mean "{by_fold[near[0]]}"?' if near else ""
