"""SCPI as a strict instrument reads it: headers in short or long form, and typed parameters."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

_ERRORS = {
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -141: "Invalid character data",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -241: "Hardware missing",
    -310: "System error",
}
_UNITS = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1, "MS": 1e-3, "US": 1e-6, "NS": 1e-9}
_UNITS |= {"DB": 1, "DBM": 1}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_UNIT_OF_MESSAGE = re.compile(r"""(?:[^;"']|"[^"]*"|'[^']*')+""")


class ScpiError(Exception):
    """Goes into the error queue."""

    def __init__(self, code: int):
        super().__init__(_ERRORS[code])
        self.code = code


def short(word: str) -> str:
    return "".join(letter for letter in word if not letter.islower())


def header_pattern(notation: str) -> str:
    """A regular expression from a manual's notation: `[SENSe:]BANDwidth|BWIDth[:RESolution]`, `TRACe#`."""

    def node(match: re.Match[str]) -> str:
        forms = {form for word in match[0].split("|") for form in (short(word), word.upper())}
        return f"(?:{'|'.join(sorted(forms))})"

    pattern = re.sub(r"[A-Za-z|]+", node, notation).replace("*", r"\*").replace("#", "1?")
    return pattern.replace("[", "(?:").replace("]", ")?")


@lru_cache(maxsize=1024)
def parse_message(text: str) -> tuple[tuple[str, bool, str], ...]:
    """Each unit's full header, whether it is a query, and its parameters."""

    def units() -> Iterator[tuple[str, bool, str]]:
        path = ""  # without a leading colon, a header goes on from the one before
        for unit in _UNIT_OF_MESSAGE.findall(text):
            word, _, parameters = unit.strip().partition(" ")
            header = word.upper().removesuffix("?")
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else path + header
                path = header[: header.rfind(":") + 1]
            yield header, word.endswith("?"), parameters.strip()

    return tuple(units())


def numeric(text: str) -> float:
    match = _NUMBER.fullmatch(text.upper())
    if not match or match[2] not in _UNITS:
        raise ScpiError(-104)
    return float(match[1]) * _UNITS[match[2]]


def choice(*words: str) -> Callable[[str], str]:
    """Takes the short or the long form, and gives the short one."""

    def parse(text: str) -> str:
        for word in words:
            if text.upper().replace(" ", "") in (short(word), word.upper()):
                return short(word)
        raise ScpiError(-141)

    return parse


def boolean(text: str) -> str:
    return "1" if choice("ON", "OFF", "1", "0")(text) in ("ON", "1") else "0"


def block(payload: bytes) -> bytes:
    length = str(len(payload))
    return f"#{len(length)}{length}".encode("ascii") + payload
