"""A device's text console: each command's reply is found among echoes, other lines and what comes unasked."""

import re
from collections.abc import Callable, Iterator
from itertools import takewhile

from instruments.clock import Clock
from instruments.devices.script import as_lines
from instruments.devices.wait import Wait
from instruments.options import DeviceOptions
from instruments.transport import Link

_USUAL_ERRORS = ("error", "err", "ko", "not ok", "fail", "failed", "invalid", "unknown")


class Console:
    def __init__(self, link: Link, clock: Clock, options: DeviceOptions) -> None:
        self._link, self._clock = link, clock
        self._closing, self._echoes = options.reply.strip(), options.console
        words = _USUAL_ERRORS * bool(self._closing) if options.error is None else as_lines(options.error)
        self._refusal = re.compile(rf"(?:{'|'.join(map(re.escape, words)) or '(?!)'})(?!\w)", re.IGNORECASE)

    def command(self, line: str) -> None:
        if self._closing:
            self.await_line(line, self._closing)
        else:
            self._link.write(line)

    def await_line(self, line: str, wanted: str) -> None:
        next(text for text in self._send(line, f"The device file expects {wanted!r}") if text == wanted)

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

    def _send(self, line: str, advice: str) -> Iterator[str]:
        """What the device says from then on, without end. A console's words before its echo are stale."""
        if self._echoes and self._link.usable:
            self._link.clear()  # a console whose output is not read may have no room for its reply
        self._link.write(line)
        advice += ". With console = true, an echo must come first" * self._echoes
        wait, echoed, line = Wait(self._link, self._clock, advice), not self._echoes, line.strip()
        while True:
            for part in map(str.strip, wait.line().split("\r")):
                text = part
                if not echoed:
                    # A prompt may stand before the echo, or the reply's first line after it.
                    echoed = part.endswith(line) or part.startswith(line)
                    text = part.removeprefix(line).strip() if part.startswith(line) else ""
                if text in ("", line):
                    continue
                if text != self._closing and self._refusal.match(text):
                    raise self._link.garbled(text, "That is a refusal: check the command in the device file")
                yield text
