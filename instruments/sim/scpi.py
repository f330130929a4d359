"""The base of the SCPI twins: a command tree, an error queue and the IEEE 488.2 common commands."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from instruments.clock import Clock
from instruments.sim.syntax import ScpiError, header_pattern, numeric, parse_message
from instruments.sim.twin import LineTwin

Answer = str | float | bytes
_OPERATION_COMPLETE, _POWER_ON = 1, 128
_ERROR_BITS = {1: 32, 2: 16, 3: 8, 4: 4}  # by the hundreds of the code


@dataclass(frozen=True)
class _Command:
    pattern: re.Pattern[str]
    act: Callable[[str], None] | None
    answer: Callable[[str], Answer] | None


class ScpiTwin(LineTwin):
    # Keysight signs its numbers and clips a value that is out of range; R&S refuses it and keeps the old one.
    keysight: ClassVar[bool] = False

    def __init__(self, clock: Clock, identity: str, options: str):
        super().__init__(clock)
        self.values: dict[str, Any] = {}
        self.errors: list[tuple[int, str]] = []
        self.event_status = _POWER_ON
        self._presets: dict[str, Any] = {}
        self._commands: list[_Command] = []
        self._found: dict[str, _Command] = {}
        self._completion_wanted = False
        self._blocked_until_s = 0.0
        self.query("*IDN", lambda: identity)
        self.query("*OPT", lambda: options)
        self.query("*ESR", self._read_event_status)
        self.query("SYSTem:ERRor[:NEXT]", self._next_error)
        self.event("*CLS", self.clear_status)
        self.event("*RST", self.preset)
        self.event("*WAI", self._block)
        self.define("*OPC", self._want_completion, self._answer_when_complete)

    def busy_until_s(self) -> float | None:
        """When the overlapped operation that is under way will end."""
        return None

    def catch_up(self) -> None:
        """Bring the instrument's own activity up to the present."""

    def changed(self, name: str) -> None:
        """A setting was made: apply its couplings."""

    def preset(self) -> None:
        self.values |= self._presets
        self._completion_wanted = False

    def clear_status(self) -> None:
        self.errors.clear()
        self.event_status = 0
        self._completion_wanted = False

    def clear(self) -> None:
        super().clear()
        self._blocked_until_s = 0.0

    def open(self) -> bool:
        """A wait ends with the connection that asked for it."""
        self.output = [reply for reply in self.output if reply.ready_s <= self.clock.now()]
        self._blocked_until_s = 0.0
        return super().open()

    def define(self, notation: str, act: Callable[[str], None] | None, answer: Callable[[str], Answer] | None) -> None:
        self._commands.append(_Command(re.compile(header_pattern(notation)), act, answer))

    def query(self, notation: str, answer: Callable[[], Answer]) -> None:
        self.define(notation, None, lambda _: answer())

    def event(self, notation: str, act: Callable[[], None]) -> None:
        def without_parameter(parameter: str) -> None:
            if parameter:
                raise ScpiError(-108)
            act()

        self.define(notation, without_parameter, None)

    def setting(self, notation: str, name: str, parse: Callable[[str], Any], first: Any, kept: bool = False) -> None:
        """`first` is the preset value, or for a setting that is `kept` through a preset, what was left in it."""

        def act(parameter: str) -> None:
            if not parameter:
                raise ScpiError(-109)
            self.values[name] = parse(parameter)
            self.changed(name)

        self.values[name] = first
        if not kept:
            self._presets[name] = first
        self.define(notation, act, lambda _: self.values[name])

    def ranged(self, low: float, high: float, step: float = 0.0) -> Callable[[str], float]:
        def parse(text: str) -> float:
            value = numeric(text)
            if not low <= value <= high:
                if not self.keysight:
                    raise ScpiError(-222)
                self.queue_error(ScpiError(-222))
                value = min(max(value, low), high)
            return float(f"{round(value / step) * step:.13g}") if step else value

        return parse

    def stepped(self, steps: list[float]) -> Callable[[str], float]:
        """Between two steps, the nearer is taken without a word."""

        def parse(text: str) -> float:
            value = self.ranged(steps[0], steps[-1])(text)
            return min(steps, key=lambda step: abs(step - value))

        return parse

    def queue_error(self, error: ScpiError) -> None:
        self.errors.append((error.code, f"{error};{self.command.replace(chr(34), '')[:40]}"))
        self.event_status |= _ERROR_BITS[-error.code // 100]

    def respond(self, message: bytes) -> None:
        answers = []
        for header, is_query, parameter in parse_message(self.command):
            self.catch_up()
            if self._completion_wanted and self.busy_until_s() is None:
                self._completion_wanted = False
                self.event_status |= _OPERATION_COMPLETE
            try:
                answer = self._execute(header, is_query, parameter)
            except ScpiError as error:
                self.queue_error(error)  # and a bad query sends nothing
            else:
                answers += [] if answer is None else [self._encode(answer)]
        if self.faults.strikes("queued-error", self.command):
            self.queue_error(ScpiError(-310))
        if answers:
            self.send(self.framed(b";".join(answers)), max(self.clock.now(), self._blocked_until_s))

    def framed(self, reply: bytes) -> bytes:
        if reply.startswith(b"#") and self.faults.strikes("truncated-block", self.command):
            return reply[: len(reply) // 2]
        if reply.startswith(b"#") and self.faults.strikes("unterminated-block", self.command):
            return reply
        return reply + self.reply_end

    def _execute(self, header: str, is_query: bool, parameter: str) -> Answer | None:
        if header not in self._found:
            matches = [command for command in self._commands if command.pattern.fullmatch(header)]
            if not matches:
                raise ScpiError(-113)
            self._found[header] = matches[0]
        command = self._found[header]
        handler = command.answer if is_query else command.act
        if handler is None:
            raise ScpiError(-113)
        return handler(parameter)

    def _encode(self, answer: Answer) -> bytes:
        if isinstance(answer, bytes):
            return answer
        if not isinstance(answer, str):
            answer = f"{answer:+.12E}" if self.keysight else f"{answer:.13G}"
        return answer.encode("latin-1")

    def _read_event_status(self) -> float:
        status, self.event_status = self.event_status, 0
        return status

    def _next_error(self) -> str:
        code, text = self.errors.pop(0) if self.errors else (0, "No error")
        return f'{code:{"+" if self.keysight else ""}d},"{text}"'

    def _want_completion(self, _: str) -> None:
        self._completion_wanted = True

    def _block(self) -> None:
        """No reply leaves until the operation is over, so it is the client's read that moves the virtual clock."""
        self._blocked_until_s = max(self._blocked_until_s, self.busy_until_s() or 0.0)

    def _answer_when_complete(self, _: str) -> str:
        self._block()
        return "1"
