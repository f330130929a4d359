"""The twin of a device that takes text commands, and the choice of twin for a device file."""

import re
from collections.abc import Mapping

from instruments.devices.script import STATES, as_lines, fill, text_values
from instruments.errors import BenchError
from instruments.options import DeviceOptions
from instruments.roles import SIMULATED, Channel
from instruments.sim.twin import LineTwin, Twin
from instruments.sim.twins import companion
from instruments.sim.twins.nxp import NxpTwin
from instruments.sim.twins.uci import UciTwin
from instruments.sim.twins.vocabulary import Heard, Vocabulary, rounds_since
from instruments.sim.world import World

_PARAMETERS = ("Session: {", "ROLE: initiator,", "SLOTS: 25", "}")
_ROUND = ("RANGING_NTF: {measurements=1", '\r [status="SUCCESS", distance[cm]=150]}')


def twin_for(options: DeviceOptions, world: World) -> Twin | None:
    match options.driver:
        case "commands":
            return CommandTwin(options, world)
        case "uci":
            return NxpTwin(options, world) if options.board == "nxp" else UciTwin(options, world)
        case "manual":
            return None
    raise BenchError(f"The device driver {options.driver!r} has no simulation. For a dry run, name a built-in one.")


class CommandTwin(LineTwin):
    """It acts when the last command of a sequence arrives. `unknown` lists what it did not understand.

    As a console it behaves as Qorvo's: an echo, replies of several lines, and a report of each ranging round.
    It then refuses as a shell does, with a coloured line of its log, and closes that reply like any other.
    """

    def __init__(self, options: DeviceOptions, world: World) -> None:
        written, read = options.write_termination, options.read_termination
        super().__init__(world.clock, "\n" if written is None else written, "\n" if read is None else read)
        self.unknown: list[str] = []
        self._options, self._world = options, world
        self._vocabulary = Vocabulary(options, world, _values)
        self._received = 0
        # A companion that is told no number sends as many as the receiver was told to expect.
        self._expected = 0
        self._spoken_s = world.clock.now()
        companion.count_with(world, self._count)

    def handle(self, text: str) -> str | None:
        options, end = self._options, self.reply_end.decode("latin-1")
        if self._world.device.state == "off" and "off" in options.by_hand:
            return None
        unasked = [*_ROUND] * rounds_since(self._world, self._spoken_s)
        self._spoken_s = self.clock.now()
        if self._vocabulary.knows(text):
            heard = {sequence.key: sequence for sequence in self._vocabulary.hear(text)}
            self._obey(heard)
            answer, closing = self._answer(heard), options.reply
        else:
            self.unknown.append(text)
            refusal = as_lines(options.error or "ERROR unknown command")[0] * bool(options.reply or options.error)
            logged = f"\x1b[1;31m[{self._spoken_s:.3f}] {refusal}\x1b[0m"
            answer, closing = ([logged], options.reply) if options.console else ([], refusal)
        if not options.console:
            return end.join(answer) or closing or None
        ranging = self._world.device.state == "normal"
        lines = [*unasked, text, *unasked[:2], *(answer or _PARAMETERS * ranging), "", closing, *_ROUND * ranging]
        return end.join(line + "\r" * (end == "\n") for line in lines)

    def _obey(self, heard: Mapping[str, Heard]) -> None:
        device = self._world.device
        if state := next((state for state in STATES if state in heard), None):
            device.enter(state, self._vocabulary.mode_for(heard[state]))
        if "packets-start" in heard:
            device.enter("receive", self._vocabulary.mode_for(heard["packets-start"]))
            self._received = 0
        if "trigger" in heard:
            device.trigger()
        for key in ("packets-start", "packets-send"):
            if key in heard and heard[key].count:
                self._expected = int(heard[key].count)
        if "packets-send" in heard:
            companion.send_packets(self._world, self._expected)

    def _answer(self, heard: Mapping[str, Heard]) -> list[str]:
        """Where the file says which lines hold the answer, they stand among others, and one of those changes."""
        values = {"identify": SIMULATED, "packets-read": str(self._received), "power": "0x19"}
        if not (keys := [key for key in values if key in heard]):
            return []
        lines = [
            fill(form, text_values(channel) | {"value": values[key]}, channel)
            for key in keys
            for channel in self._world.channels or (None,)
            if channel is None or channel.name in heard[key].modes
            for form in as_lines(self._options.answers.get(key, ()))
        ]
        if lines:
            return [f"state: {self._world.device.state}", *dict.fromkeys(lines), "errors: 0"]
        return [f"Example,UWB device,{SIMULATED},1.0" if keys[0] == "identify" else values[keys[0]]]

    def _count(self, packets: companion.Packets) -> None:
        self._received += packets.whole


def _values(channel: Channel | None) -> dict[str, str]:
    return {name: re.escape(value) for name, value in text_values(channel).items()} | {"count": r"(\d+)"}
