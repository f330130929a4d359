"""SCPI on top of a link: identity, the error queue and settings that are read back."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.replies import parse_integer, parse_number
from instruments.roles import Identity
from instruments.transport import Link

PRESET_TIMEOUT_S = 30.0
MAX_QUEUED_ERRORS = 30
# Settings conflict, data out of range, illegal value, hardware missing.
_CANNOT_DO = (-221, -222, -224, -241)
# How a model answers what it does not have: a command or execution error, and then a read that found nothing.
_LACKS = (*range(-299, -99), -420)
_ALIGNMENT = re.compile(r"align.*(required|needed|fail)(?!.*cleared)", re.IGNORECASE)
_IDENTITY = re.compile(r"([A-Za-z][^,;]+),([^,;]+),([^,;]*),(.*)")
_ERROR = re.compile(r'(?:^|;)\s*([+-]?\d+(?:\.0*|\.\d+[eE][+-]?\d+)?)\s*,\s*"(.*)"$')


def parse_identity(reply: str) -> Identity | None:
    match = _IDENTITY.fullmatch(reply) if reply.isascii() and reply.isprintable() else None
    if match is None:
        return None
    maker, model, serial, firmware = (field.strip() for field in match.groups())
    return Identity(maker, model, serial, firmware)


def number(value: float) -> str:
    """Whole hertz up to 100 GHz and beyond, with a decimal point in every locale."""
    return f"{value:.13g}"


@lru_cache(maxsize=64)
def _queries(*headers: str) -> str:
    return ";".join(f"{header}?" if header.startswith("*") else f":{header}?" for header in (*headers, "SYST:ERR"))


def _plain(reply: str) -> str:
    word = reply.strip("'\" ").upper()
    return {"ON": "1", "OFF": "0"}.get(word, word)


@lru_cache(maxsize=256)
def same(reply: str, expected: str) -> bool:
    """Whether a reply means what was expected, in any spelling of a number and with or without quotes."""
    got, wanted = _plain(reply).split(","), _plain(expected).split(",")
    try:
        return [parse_number(part) for part in got] == [parse_number(part) for part in wanted]
    except ValueError:
        return [part.strip() for part in got] == [part.strip() for part in wanted]


@dataclass(frozen=True)
class Answers:
    """The replies to one message, by header."""

    link: Link
    replies: Mapping[str, str]

    def number(self, header: str) -> float:
        try:
            return parse_number(_plain(self.replies[header]))
        except ValueError:
            raise self.link.garbled(self.replies[header], f"{header} should be a number") from None

    def integer(self, header: str) -> int:
        try:
            return parse_integer(_plain(self.replies[header]))
        except ValueError:
            raise self.link.garbled(self.replies[header], f"{header} should be a whole number") from None

    def require(self, expected: Mapping[str, str]) -> None:
        for header, value in expected.items():
            if not same(self.replies[header], value):
                raise self.did_not_take(header, value)

    def did_not_take(self, header: str, value: str) -> LinkError:
        return LinkError(f"{self.link} did not take {header} {value}: it reads back {self.replies[header]!r}.")


def needs_alignment(link: Link, evidence: str) -> BenchError:
    """No LinkError, since trying again would only hide it."""
    return BenchError(f"{link} is not aligned: {evidence}. Run its self-alignment, and then resume the run.")


class Scpi:
    def __init__(self, link: Link):
        self.link = link

    def identify(self, models: str, description: str) -> Identity:
        """Open the link and get in step. An instrument whose "maker,model" does not match is sent nothing more."""
        self.link.open()
        reply = self.link.synchronise("*IDN?", parse_identity)
        identity = parse_identity(reply)
        if identity is None or not re.match(models, f"{identity.maker},{identity.model}", re.IGNORECASE):
            self.link.close()
            raise BenchError(f"{self.link} is {reply!r}, not {description}. Check its `resource` and `driver`.")
        # That identity may itself have been a dead run's, with ours still to come: a second marker settles it.
        self.link.synchronise("SYST:ERR?", _ERROR.match)
        self.link.write("*CLS")
        return identity

    def with_options(self, identity: Identity) -> Identity:
        options = (word.strip("\"' ") for word in (self.optional("*OPT") or "").split(","))
        return replace(identity, options=tuple(option for option in options if option not in ("", "0")))

    def write(self, commands: Iterable[str]) -> None:
        """One message each, since an instrument may reorder coupled settings within a message."""
        for command in commands:
            self.link.write(command)

    def set(self, settings: Mapping[str, str]) -> None:
        self.write(f"{header} {value}" for header, value in settings.items())

    def wait(self) -> None:
        """For a preset or a change of mode, never for a sweep: a blocked instrument cannot be aborted."""
        self.ask("*OPC", timeout_s=max(PRESET_TIMEOUT_S, self.link.connection.timeout_s)).require({"*OPC": "1"})

    def ask(self, *headers: str, timeout_s: float | None = None) -> Answers:
        """Query each header and the error queue, all in one message. A queued error is raised."""
        reply = self.link.query(_queries(*headers), timeout_s)
        error = _ERROR.search(reply)
        if error is None:
            raise self.link.garbled(reply)
        if float(error[1]):
            raise self._complaint(self._drain(error))
        fields = [field.strip() for field in reply[: error.start()].split(";")]
        if len(fields) != len(headers) or not error.start():
            raise self.link.garbled(reply)
        return Answers(self.link, dict(zip(headers, fields, strict=True)))

    def optional(self, header: str) -> str | None:
        """The reply to a query that a model may lack, or None. The error queue must be empty, and no sweep running."""
        return self._probe(header)[0]

    def optional_number(self, header: str) -> float | None:
        reply = self.optional(header)
        return None if reply is None else Answers(self.link, {header: reply}).number(header)

    def attempt(self, header: str, value: str, insist: bool = True) -> bool:
        """Make a setting that a model may lack, and say whether it took.

        If it is there and stays at another value, that is an error, unless there is no need to `insist`.
        """
        self.set({header: value})
        reply, refused = self._probe(header)
        if reply is None or same(reply, value):
            return not refused
        if insist:
            raise Answers(self.link, {header: reply}).did_not_take(header, value)
        return False

    def was_refused(self) -> bool:
        """After a query that got no reply: get in step again, and say whether the instrument lacks that query."""
        self.link.open()
        self.link.synchronise("*IDN?", parse_identity)
        return self._refused(self._drain(), answered=False)

    def _probe(self, header: str) -> tuple[str | None, bool]:
        """The reply if there is one, and whether anything was refused.

        At a header that it does not know, an instrument may skip it, the rest of the message, or all of it.
        *OPC? goes first, so that only the last of these costs a time-out.
        """
        try:
            reply = self.link.query(_queries("*OPC", header))
        except LinkError:
            if self.was_refused():
                return None, True
            raise
        error = _ERROR.search(reply)
        done, _, value = (part.strip() for part in reply[: error.start() if error else None].partition(";"))
        if not same(done, "1"):
            raise self.link.garbled(reply)
        refused = self._refused(self._drain(error), answered=bool(value))
        if not refused and not error:
            raise self.link.garbled(reply)
        return value if value or not refused else None, refused

    def _refused(self, errors: list[tuple[int, str]], answered: bool) -> bool:
        """A maker's own codes are positive. They count as a refusal only in place of an answer."""
        if any(_ALIGNMENT.search(text) or not (code in _LACKS or (code > 0 and not answered)) for code, text in errors):
            raise self._complaint(errors)
        return bool(errors)

    def _drain(self, first: re.Match[str] | None = None) -> list[tuple[int, str]]:
        """The error queue, of which the first entry may have been read."""
        errors: list[tuple[int, str]] = []
        error = first
        while len(errors) < MAX_QUEUED_ERRORS:
            if error is None and not (error := _ERROR.match(reply := self.link.query("SYST:ERR?"))):
                raise self.link.garbled(reply)
            if not float(error[1]):
                break
            errors.append((int(float(error[1])), error[2]))
            error = None
        return errors

    def _complaint(self, errors: list[tuple[int, str]]) -> BenchError:
        listed = ", then ".join(f'{code} "{text}"' for code, text in errors)
        if any(_ALIGNMENT.search(text) for _, text in errors):
            return needs_alignment(self.link, f"it reports {listed}")
        message = f"{self.link} reports {listed}"
        if any(-199 <= code <= -100 for code, _ in errors):
            return BenchError(f"{message}. It does not know a command of this driver: check its model and language.")
        if all(code in _CANNOT_DO for code, _ in errors):
            return UnsupportedError(f"{message}. It cannot make that setting.")
        return LinkError(f"{message}.")
