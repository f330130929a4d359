"""A device that is driven by the text commands of its device file."""

import re

from instruments.devices.linked import LinkedDevice
from instruments.devices.script import fill, lines_for, text_values
from instruments.errors import LinkError
from instruments.options import DeviceOptions
from instruments.registry import Context
from instruments.roles import Channel, DeviceState, Identity

# A full set, for a dry run of a device file that has no [control].
EXAMPLE_COMMANDS: dict[str, tuple[str, ...] | str] = {
    "identify": "*IDN?",
    "off": "POWER OFF",
    "idle": "IDLE",
    "receive": "RECEIVE {mode}",
    "test": "TEST {mode}",
    "test-low": "TEST-LOW {mode}",
    "adaptive": "ADAPTIVE {mode}",
    "normal": "NORMAL {mode}",
    "armed": "ARM {mode}",
    "unanswered": "COMPANION SILENT",
    "answered": "COMPANION ANSWER",
    "trigger": "TRIGGER",
    "packets-start": "COUNT {mode}",
    "packets-send": "COMPANION SEND {count}",
    "packets-read": "COUNT?",
}
# One whole number, with words around it that do not make it an error code or a count of losses.
_COUNT = re.compile(r"(?!.*(?:err|fail|lost|bad|nak))(?:[^\d-]*[\s:=,])?\+?(\d+)(?:\s\D*)?", re.IGNORECASE)


class CommandDevice(LinkedDevice):
    def __init__(self, options: DeviceOptions, context: Context) -> None:
        super().__init__(options, context, context.bus.link("device", options))
        self._identity_reply = ""

    def _greet(self) -> Identity:
        options = self._options
        if not lines_for(options, "identify", None):
            return Identity("", options.description or "driven by commands", options.serial)
        # An identity has no known form, so it is the reply that comes twice running.
        replies = [self._query("identify", None, skip=options.reply), self._query("identify", None)]
        if replies[0] != replies[1]:
            replies.append(self._past_echo(self._lines("identify", None)[-1], self._link.read()))
        if replies[-2] != replies[-1]:
            raise self._link.garbled(replies[-1], "The reply to `identify` must be one line that does not change")
        self._identity_reply = replies[-1]
        fields = [field.strip() for field in replies[-1].split(",")]
        return Identity(fields[0], fields[1], fields[2], fields[3]) if len(fields) == 4 else Identity("", replies[-1])

    def _enter(self, state: DeviceState, channel: Channel) -> None:
        self._send(state, channel)

    def _send(self, key: str, channel: Channel | None, count: int | None = None) -> None:
        for line in self._lines(key, channel, count):
            self._command(line)
        if key != "packets-send":  # it may be busy sending; the count shows whether it did
            self._confirm_delivery()

    def _confirm_delivery(self) -> None:
        """A write to a link that has just dropped raises nothing, so a device that does not reply is asked its name."""
        if self._identity_reply and not self._options.reply:
            self._link.synchronise(self._lines("identify", None)[-1], lambda reply: reply == self._identity_reply)

    def _check_counting(self, channel: Channel) -> None:
        self._require("packets-start", channel)
        self._require("packets-read", channel)
        super()._check_counting(channel)

    def _count_packets(self, count: int, channel: Channel) -> int:
        self._send("packets-start", channel, count)
        self._clock.sleep(self._options.settle_s)
        self._run_companion(count, channel)
        if not self._options.reply:
            self._link.clear()  # whatever the device said meanwhile is not the count
        # Twice, so that neither an earlier count nor one that is still rising is believed.
        first, second = (self._query("packets-read", channel, count) for _ in range(2))
        if not (number := _COUNT.fullmatch(second)):
            raise self._link.garbled(second, "The reply to `packets-read` must be one whole number of good packets")
        if first != second:
            raise self._link.garbled(second, f"Just before, it was {first!r}; check packet_interval_s")
        return int(number[1])

    def _silence(self) -> bool:
        lines = self._lines("off", None) or self._lines("idle", None)
        # Each is sent even if the one before failed: a device that no longer answers may still obey.
        failure = None
        for line in lines:
            try:
                self._command(line, after_stale=True)
            except LinkError as error:
                failure = error
                self._link.open()
        if failure:
            raise failure
        if lines:
            self._confirm_delivery()
        return bool(lines)

    def _test_setup(self, channel: Channel) -> object:
        return self._lines("test", channel)

    def _lines(self, key: str, channel: Channel | None, count: int | None = None) -> tuple[str, ...]:
        values = text_values(channel) | ({} if count is None else {"count": str(count)})
        return tuple(fill(line, values, channel) for line in lines_for(self._options, key, channel))

    def _command(self, line: str, after_stale: bool = False) -> None:
        expected = self._options.reply.strip()
        if not expected:
            self._link.write(line)
        elif after_stale:
            self._link.synchronise(line, lambda reply: reply == expected)
        elif (reply := self._past_echo(line, self._link.query(line))) != expected:
            raise self._link.garbled(reply, f"The device file expects {expected!r}")

    def _query(self, key: str, channel: Channel | None, count: int | None = None, skip: str = "") -> str:
        """The last of the key's commands is the question."""
        *commands, question = self._lines(key, channel, count)
        for line in commands:
            self._command(line)
        return self._past_echo(question, self._link.query(question), skip)

    def _past_echo(self, line: str, reply: str, skip: str = "") -> str:
        """A serial console repeats what it is sent, and may add empty lines."""
        for _ in range(8):
            if reply not in ("", line, skip):
                break
            reply = self._link.read()
        return reply
