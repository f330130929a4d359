"""The human on the bench: prompts on the terminal, and their record in the traffic log."""

import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress

from instruments.errors import BenchError
from instruments.options import Asset
from instruments.registry import Context
from instruments.roles import Identity, Prompt

# In a prompt's values: the operator is told, and nothing waits for an answer.
NOTICE = "notice"
_ATTEMPTS = 3


def complaint_about(prompt: Prompt, answer: str) -> str:
    """What is wrong with an answer, or nothing."""
    if prompt.action == "packets":
        count = int(prompt.values["count"])
        if not re.fullmatch(r"[0-9]{1,12}", answer) or int(answer) > count:
            return f"{answer!r} is not a whole number from 0 to {count}."
    return ""


class TerminalOperator:
    """`pause` gives the terminal back for the while: it suspends pytest's capture and any progress bar."""

    def __init__(self, pause: Callable[[], AbstractContextManager[object]] = nullcontext) -> None:
        self._pause = pause

    def present(self) -> bool:
        with self._pause():
            return _has_terminal()

    def ask(self, prompt: Prompt) -> str:
        # The streams are looked up inside the pause, since pytest replaces them while it captures.
        with self._pause():
            if prompt.values.get(NOTICE):
                with suppress(OSError, ValueError):
                    _show(f"\nOPERATOR: {prompt.text}\n")
                return ""
            if not _has_terminal():
                raise _unanswered(prompt, "there is no terminal to ask on")
            _drop_typed_ahead()
            ending = "Type it and press Enter: " if prompt.action in ("packets", "identity") else "Then press Enter. "
            question = f"\n\aOPERATOR: {prompt.text} {ending}"
            while True:
                answer = _converse(prompt, question)
                if not (complaint := complaint_about(prompt, answer)):
                    return answer
                question = f"{complaint} {ending}"


class Asker:
    """How a driver asks the operator, so that each prompt and answer is logged under its instrument."""

    def __init__(self, name: str, context: Context) -> None:
        self._name, self._context = name, context
        self._identity: Identity | None = None

    def ask(self, prompt: Prompt) -> str:
        log = self._context.bus.log
        for _ in range(_ATTEMPTS):
            log(self._name, ">", f"operator: {prompt.text}")
            answer = self._context.operator.ask(prompt).strip()
            if not prompt.values.get(NOTICE):
                log(self._name, "<", f"operator: {answer or 'done'}")
            if not (complaint := complaint_about(prompt, answer)):
                return answer
        raise BenchError(f"The operator gave no usable answer to {prompt.text!r}: {complaint}")

    def present(self) -> bool:
        """Whether a step that a run can do without is worth asking for."""
        return bool(getattr(self._context.operator, "present", lambda: True)())

    def tell(self, prompt: Prompt) -> None:
        """For the way out of a run, which must not wait for someone who may have gone home."""
        self.ask(Prompt(prompt.action, prompt.text, {**prompt.values, NOTICE: 1}))

    def identity(self, asset: Asset) -> Identity:
        """Asked once, on connecting, so a run that has no operator stops before it has begun."""
        if self._identity is None:
            default = f"Enter alone keeps {asset.serial}" if asset.serial else "Enter alone for none"
            text = f"The {self._name} is worked by hand. What is its serial number ({default})?"
            serial = self.ask(Prompt("identity", text, {"role": self._name})) or asset.serial
            self._identity = Identity("", asset.description or "worked by hand", serial)
        return self._identity


def _has_terminal() -> bool:
    try:
        return sys.stdin is not None and sys.stdin.isatty()
    except (OSError, ValueError):
        return False


def _drop_typed_ahead() -> None:
    """An Enter that was pressed twice must not confirm a step that nobody has read."""
    with suppress(Exception):  # not every terminal can do it
        if sys.platform == "win32":
            import msvcrt

            while msvcrt.kbhit():
                msvcrt.getwch()
        else:
            import termios

            termios.tcflush(sys.stdin, termios.TCIFLUSH)


def _show(text: str) -> None:
    """On standard error, which leaves standard output to `--json`."""
    sys.stderr.write(text)
    sys.stderr.flush()


def _converse(prompt: Prompt, question: str) -> str:
    try:
        _show(question)
        line = sys.stdin.readline()
    except (OSError, ValueError) as error:
        raise _unanswered(prompt, f"the terminal failed ({error})") from error
    if not line:
        raise _unanswered(prompt, "the terminal's input has ended")
    return line.strip()


def _unanswered(prompt: Prompt, cause: str) -> BenchError:
    return BenchError(
        f"The operator is needed ({prompt.text}), but {cause}. "
        "Run from an interactive terminal, or give this step a driver or commands."
    )
