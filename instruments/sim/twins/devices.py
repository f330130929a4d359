"""The twin of a device that takes text commands, and the choice of twin for a device file."""

import re

from instruments.devices.script import STATES, text_values
from instruments.errors import BenchError
from instruments.options import DeviceOptions
from instruments.roles import SIMULATED, Channel
from instruments.sim.twin import LineTwin, Twin
from instruments.sim.twins import companion
from instruments.sim.twins.uci import UciTwin
from instruments.sim.twins.vocabulary import Vocabulary
from instruments.sim.world import World


def twin_for(options: DeviceOptions, world: World) -> Twin | None:
    match options.driver:
        case "commands":
            return CommandTwin(options, world)
        case "uci":
            return UciTwin(options, world)
        case "manual":
            return None
    raise BenchError(f"The device driver {options.driver!r} has no simulation. For a dry run, name a built-in one.")


class CommandTwin(LineTwin):
    """It acts when the last command of a sequence arrives. `unknown` lists what it did not understand."""

    def __init__(self, options: DeviceOptions, world: World) -> None:
        written, read = options.write_termination, options.read_termination
        super().__init__(world.clock, "\n" if written is None else written, "\n" if read is None else read)
        self.unknown: list[str] = []
        self._options, self._world = options, world
        self._vocabulary = Vocabulary(options, world, _values)
        self._received = 0
        # A companion that is told no number sends as many as the receiver was told to expect.
        self._expected = 0
        companion.count_with(world, self._count)

    def handle(self, text: str) -> str | None:
        device = self._world.device
        if device.state == "off" and "off" in self._options.by_hand:
            return None
        if not self._vocabulary.knows(text):
            self.unknown.append(text)
            return "ERROR unknown command" if self._options.reply else None
        heard = {sequence.key: sequence for sequence in self._vocabulary.hear(text)}
        if "identify" in heard:
            return f"Example,UWB device,{SIMULATED},1.0"
        if "packets-read" in heard:
            return str(self._received)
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
        return self._options.reply or None

    def _count(self, sent: int, received: int) -> None:
        self._received += received


def _values(channel: Channel | None) -> dict[str, str]:
    return {name: re.escape(value) for name, value in text_values(channel).items()} | {"count": r"(\d+)"}
