"""The base of every simulated instrument: bytes in, timed bytes out, and the faults of a link."""

from bisect import insort
from dataclasses import dataclass

from instruments.clock import Clock
from instruments.sim.faults import Injector

MESSAGE_S = 0.002


@dataclass(frozen=True)
class Reply:
    ready_s: float
    data: bytes


@dataclass(frozen=True)
class SerialSettings:
    baud_rate: int
    rts_cts: bool


class Twin:
    """A binary protocol overrides `respond`, and `split` if a message can come in pieces. Text uses `LineTwin`."""

    # What a run that died left unread, if this twin has not answered anything yet.
    left_over = b"1\n"

    def __init__(self, clock: Clock):
        self.clock = clock
        self.faults = Injector()
        self.output: list[Reply] = []
        self.dropped = False
        self.command = ""  # the message being handled, as faults see it
        self.serial: SerialSettings | None = None  # how the client has set its port, if it is on one
        self._silent = False
        self._overdue: list[bytes] = []
        self._previous = b""

    def split(self, data: bytes, end: bool) -> list[bytes]:
        """The messages that these bytes complete. `end` is the bus's END signal."""
        return [data]

    def describe(self, message: bytes) -> str:
        """The text in which a fault's `command` is looked for."""
        return message.hex(" ")

    def respond(self, message: bytes) -> None:
        """Act on one message, and `send` any replies."""
        raise NotImplementedError

    def discard_input(self) -> None:
        """Forget a message that was only partly received."""

    def open(self) -> bool:
        """Whether a client may connect. Unread replies stay, as they do behind a socket or a serial port."""
        if self.faults.strikes("busy"):
            return False
        self.dropped = False
        self.discard_input()
        if self.faults.strikes("left-over-reply"):
            self._overdue.append(self._previous or self.left_over)
        return True

    def clear(self) -> None:
        """Device clear, on a bus that has it."""
        self.discard_input()
        self.output.clear()
        self._overdue.clear()

    def receive(self, data: bytes, end: bool = False) -> None:
        for message in self.split(data, end):
            self.clock.sleep(MESSAGE_S)
            self.command = self.describe(message)
            self._silent = self._silent or self.faults.strikes("silent", self.command)
            self.dropped = self.dropped or self.faults.strikes("dropped-link", self.command)
            if self._silent or self.dropped:
                return
            # The worst moment for an overdue reply: just after the next command has gone out.
            while self._overdue:
                self._queue(self._overdue.pop(0))
            self.respond(message)
            self.faults.strikes("stall", self.command)

    def send(self, data: bytes, ready_s: float | None = None) -> None:
        """Queue a reply, readable now or from the virtual time `ready_s`."""
        if self.faults.strikes("stale-reply", self.command):
            self._queue(self._previous or self.left_over)
        self._previous = data
        if self.faults.strikes("lost-reply", self.command):
            return
        if self.faults.strikes("late-reply", self.command) or self._overdue:
            self._overdue.append(data)
        else:
            self._queue(data, ready_s)

    def take(self, patience_s: float) -> bytes | None:
        """The next reply, if it is ready within that time. The clock moves on to when it is."""
        if not self.output or self.output[0].ready_s > self.clock.now() + patience_s:
            return None
        reply = self.output.pop(0)
        self.clock.sleep(reply.ready_s - self.clock.now())
        return reply.data

    def _queue(self, data: bytes, ready_s: float | None = None) -> None:
        reply = Reply(self.clock.now() if ready_s is None else ready_s, data)
        insort(self.output, reply, key=lambda queued: queued.ready_s)


class LineTwin(Twin):
    """A text protocol. A command ends with `command_end`, or with END on a bus that has it."""

    def __init__(self, clock: Clock, command_end: str = "\n", reply_end: str = "\n"):
        super().__init__(clock)
        self.command_end = command_end.encode("latin-1")
        self.reply_end = reply_end.encode("latin-1")
        self.left_over = b"1" + self.reply_end
        self._input = b""

    def handle(self, text: str) -> str | bytes | None:
        """The reply, if any. Text gets `reply_end`; bytes go as they are."""
        raise NotImplementedError

    def split(self, data: bytes, end: bool) -> list[bytes]:
        *lines, self._input = (self._input + data).split(self.command_end) if self.command_end else (data, b"")
        if end:
            lines.append(self._input)
            self._input = b""
        return [line for line in lines if line.strip()]

    def describe(self, message: bytes) -> str:
        return message.decode("latin-1").strip()

    def discard_input(self) -> None:
        self._input = b""

    def respond(self, message: bytes) -> None:
        reply = self.handle(self.describe(message))
        if reply is not None:
            self.send(reply.encode("latin-1", "replace") + self.reply_end if isinstance(reply, str) else reply)
