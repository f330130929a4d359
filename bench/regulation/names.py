"""The names that labs script against."""

from collections.abc import Iterable
from difflib import get_close_matches

from bench.errors import InputError

# Each mitigation, and the requirement that tests it.
TESTED_BY = {"ldc": "ldc", "daa": "daa", "tpc": "tpc", "lbt": "lbt", "tbt": "trigger-before-transmit"}
MITIGATIONS = tuple(TESTED_BY)

# With more names than this, an error does not list them all.
_MOST_LISTED = 24


def known(name: str, names: Iterable[str], kind: str) -> str:
    """The one of `names` that `name` is, in any letter case."""
    by_case = {each.casefold(): each for each in names}
    wanted = name.strip().casefold()
    if wanted in by_case:
        return by_case[wanted]
    message = f"unknown {kind} {name!r}."
    if nearest := get_close_matches(wanted, by_case, n=1, cutoff=0.5):
        message += f" Did you mean {by_case[nearest[0]]!r}?"
    if len(by_case) <= _MOST_LISTED:
        message += f" Choose from: {', '.join(by_case.values())}."
    raise InputError(message)
