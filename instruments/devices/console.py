"""A device's text console: each command's reply is found among echoes, other lines and what comes unasked."""

import re
from collections.abc import Callable, Iterator
from itertools import takewhile

from instruments.clock import Clock
from instruments.devices.refusals import Refusals
from instruments.devices.wait import Wait
from instruments.options import DeviceOptions
from instruments.transport import Link

# A terminal's colours and cursor moves.
_ESCAPES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
_REFUSED = (
    "That is a refusal: check the command in the device file. If it is none, give the device's own words as `error`"
)


class Console:
    def __init__(self, link: Link, clock: Clock, options: DeviceOptions) -> None:
        self._link, self._clock = link, clock
        self._closing, self._echoes = _plain(options.reply), options.console
        self._refusals = Refusals(options)

    def command(self, line: str) -> None:
        if self._closing:
            self.await_line(line, self._closing)
        else:
            self._link.write(line)

    def await_line(self, line: str, wanted: str) -> None:
        next(text for text in self._send(line, f"The device file expects {wanted!r}", wanted) if text == wanted)

    def ask_twice(self, question: str, holds_answer: Callable[[str], object], advice: str) -> list[list[str]]:
        """The lines of two answers running. Unless it is a console, an answer may be one line that nothing closes."""
        # A reply such as "0" could be the answer itself.
        closing = "" if self._closing.isdigit() and not self._echoes else self._closing

        def heard() -> Iterator[str]:
            return (text for text in self._send(question, advice) if text == closing or holds_answer(text))

        if self._echoes:
            return [list(takewhile(closing.__ne__, heard())) for _ in range(2)]
        # Which of the two it is shows in what follows the first line, so nothing has to time out.
        answers, lines = list[list[str]](), [next(text for text in heard() if text != closing)]
        further = heard()
        while len(answers) < 2:
            if (text := next(further)) == closing:
                answers, lines = answers + [lines] * bool(lines), []
            elif lines[-1:] == [text] and len(lines) <= 2:  # there may be a stale one before them
                return [[text], [text]]
            else:
                lines.append(text)
        return answers

    def _send(self, line: str, advice: str, wanted: str = "") -> Iterator[str]:
        """What the device says from then on, without end. A console's words before its echo are stale.

        With no line that is `wanted`, it is a query.
        """
        if self._echoes and self._link.usable:
            self._link.clear()  # a console whose output is not read may have no room for its reply
        self._link.write(line)
        advice += ". With console = true, an echo must come first" * self._echoes
        wait, echoed, line = Wait(self._link, self._clock, advice), not self._echoes, line.strip()
        while True:
            for part in map(_plain, wait.line().split("\r")):
                text = part
                if not echoed:
                    # A prompt may stand before the echo, or the reply's first line after it.
                    echoed = part.endswith(line) or part.startswith(line)
                    text = part.removeprefix(line).strip() if part.startswith(line) else ""
                if text in ("", line):
                    continue
                own = text.removesuffix(f" {line}")  # an echo behind a prompt
                if text not in (self._closing, wanted) and self._refusals.holds(own, in_answer=not wanted):
                    raise self._link.garbled(text, _REFUSED)
                yield text


def _plain(text: str) -> str:
    return _ESCAPES.sub("", text).strip()
