"""A device that is driven by the text commands of its device file."""

import re
from collections.abc import Iterator

from instruments.devices.console import Console
from instruments.devices.linked import LinkedDevice
from instruments.devices.script import answer_form, as_lines, fill, lines_for, text_values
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
_PICK = "If it stands among other lines, say in [control.answers] which holds it"


class CommandDevice(LinkedDevice):
    def __init__(self, options: DeviceOptions, context: Context) -> None:
        super().__init__(options, context, context.bus.link("device", options))
        self._console = Console(self._link, context.clock, options)
        # A line that it answers to `identify`.
        self._identity_line = ""

    def _greet(self) -> Identity:
        options = self._options
        if not lines_for(options, "identify", None):
            return Identity("", options.description or "driven by commands", options.serial)
        lines = self._steady_answer("identify", None)
        self._identity_line, text = lines[-1], ", ".join(self._values("identify", None, lines))
        fields = [field.strip() for field in text.split(",")]
        if len(lines) == 1 and len(fields) == 4:
            return Identity(fields[0], fields[1], fields[2], fields[3])
        return Identity("", text)

    def _enter(self, state: DeviceState, channel: Channel) -> None:
        self._send(state, channel)

    def _send(self, key: str, channel: Channel | None, count: int | None = None) -> None:
        for line in self._paced(key, channel, count):
            self._console.command(line)
        if key != "packets-send":  # it may be busy sending; the count shows whether it did
            self._confirm_delivery()

    def _confirm_delivery(self) -> None:
        """A write to a link that has just dropped raises nothing, so a device that does not reply is asked its name."""
        if self._identity_line and not self._options.reply:
            self._console.await_line(self._lines("identify", None)[-1], self._identity_line)

    def _check_counting(self, channel: Channel) -> None:
        self._require("packets-start", channel)
        self._require("packets-read", channel)
        super()._check_counting(channel)

    def _count_packets(self, count: int, channel: Channel, sent: bool = True) -> int:
        self._send("packets-start", channel, count)
        self._clock.sleep(self._options.settle_s)
        if sent:
            self._run_companion(count, channel)
        if not self._options.reply:
            self._link.clear()  # whatever the device said meanwhile is not the count
        # Twice, so that neither an earlier count nor one that is still rising is believed.
        advice = "The count must be the same twice running: check packet_interval_s"
        answers = self._ask_twice("packets-read", channel, advice, count)
        counts = []
        for lines in answers:
            numbers = [*filter(None, map(_COUNT.fullmatch, self._values("packets-read", channel, lines)))]
            if len(numbers) != 1:
                advice = "The answer to `packets-read` must be one whole number of good packets"
                raise self._link.garbled(" ".join(lines), f"{advice}. {_PICK}")
            counts.append(int(numbers[0][1]))
        if counts[0] != counts[1]:
            raise self._link.garbled(" ".join(answers[1]), f"Just before, it was {counts[0]}. {advice}")
        return counts[1]

    def _ask_power(self, channel: Channel) -> str:
        return ", ".join(self._steady_answer("power", channel))

    def _silence(self) -> bool:
        key = "off" if self._lines("off", None) else "idle"
        # Each is sent even if the one before failed: a device that no longer answers may still obey.
        failure = None
        for line in self._paced(key, None):
            try:
                self._console.command(line)
            except LinkError as error:
                failure = error
                self._link.open()
        if failure:
            raise failure
        if sent := bool(self._lines(key, None)):
            self._confirm_delivery()
        return sent

    def _test_setup(self, channel: Channel) -> object:
        return self._lines("test", channel)

    def _lines(self, key: str, channel: Channel | None, count: int | None = None) -> tuple[str, ...]:
        values = text_values(channel) | ({} if count is None else {"count": str(count)})
        return tuple(fill(line, values, channel) for line in lines_for(self._options, key, channel))

    def _paced(self, key: str, channel: Channel | None, count: int | None = None) -> Iterator[str]:
        for number, line in enumerate(self._lines(key, channel, count)):
            self._clock.sleep(self._options.pause_s * bool(number))
            yield line

    def _ask_twice(self, key: str, channel: Channel | None, advice: str, count: int | None = None) -> list[list[str]]:
        """The last of the key's commands is the question."""
        *commands, question = self._lines(key, channel, count)
        for line in commands:
            self._console.command(line)
            self._clock.sleep(self._options.pause_s)
        return self._console.ask_twice(question, lambda text: self._values(key, channel, [text]), f"{advice}. {_PICK}")

    def _steady_answer(self, key: str, channel: Channel | None) -> list[str]:
        """It has no known form, so it is the lines that come twice running."""
        advice = f"The answer to `{key}` must not change"
        first, second = self._ask_twice(key, channel, advice)
        if not (lines := [line for line in second if line in first]):
            raise self._link.garbled(" ".join(second), f"{advice}. {_PICK}")
        return lines

    def _values(self, key: str, channel: Channel | None, lines: list[str]) -> list[str]:
        """What stands in the place of {value}, or else the lines themselves."""
        forms = [answer_form(written, channel) for written in as_lines(self._options.answers.get(key, ()))]
        return [found[1] for line in lines for form in forms if (found := form.search(line))] if forms else lines
