"""What a simulated device understands: the command sequences of its device file, and nothing else."""

import re
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from instruments.devices.script import PLACEHOLDER, QUERIES, STATES, lines_for
from instruments.options import DeviceOptions
from instruments.roles import Channel
from instruments.sim.world import World

ROUND_S = 0.2
# As many results as a serial port's buffers hold.
KEPT_ROUNDS = 300


def rounds_since(world: World, since_s: float) -> int:
    """How many results a ranging device has sent unasked, which now lie ahead of its next reply."""
    ranging = world.device.state == "normal"
    return min(int((world.clock.now() - since_s) / ROUND_S), KEPT_ROUNDS) if ranging else 0


@dataclass(frozen=True)
class Heard:
    """A completed sequence, the modes that it could have been for, and the text of its {count}."""

    key: str
    modes: tuple[str, ...]
    count: str


class Vocabulary:
    """`values` gives a mode's placeholders as regular expressions, and `tidy` the form in which text is compared."""

    def __init__(
        self,
        options: DeviceOptions,
        world: World,
        values: Callable[[Channel | None], Mapping[str, str]],
        tidy: Callable[[str], str] = str.strip,
    ) -> None:
        self._options, self._world, self._values, self._tidy = options, world, values, tidy
        self._history: deque[str] = deque(maxlen=256)
        self._channels: tuple[Channel, ...] | None = None
        self._sequences: list[tuple[str, str, list[re.Pattern[str]]]] = []

    def knows(self, line: str) -> bool:
        return any(form.fullmatch(line) for _, _, forms in self._current() for form in forms)

    def hear(self, line: str) -> list[Heard]:
        """The longest sequences that this line completes, states first. There are several if keys share commands."""
        self._history.append(line)
        history = list(self._history)
        found: dict[tuple[int, str, str], list[str]] = {}
        for key, mode, forms in self._current():
            matches = [form.fullmatch(said) for form, said in zip(forms[::-1], history[::-1], strict=False)]
            if len(matches) == len(forms) and all(matches):
                count = next((match[1] for match in matches if match and match.groups()), "")
                found.setdefault((len(forms), key, count), []).append(mode)
        longest = max((length for length, _, _ in found), default=0)
        return [
            Heard(key, tuple(filter(None, modes)), count)
            for (length, key, count), modes in found.items()
            if length == longest
        ]

    def mode_for(self, heard: Heard) -> str | None:
        """A command that does not tell the modes apart leaves the device in the one that it is in."""
        return None if self._world.device.mode in heard.modes else next(iter(heard.modes), None)

    def _current(self) -> list[tuple[str, str, list[re.Pattern[str]]]]:
        if self._channels != self._world.channels:
            self._channels, self._sequences = self._world.channels, []
            tables = (self._options.commands, *self._options.modes.values())
            for key in dict.fromkeys((*STATES, *(key for table in tables for key in table))):
                for channel in self._channels or (None,):
                    if forms := [self._form(line, channel) for line in lines_for(self._options, key, channel)]:
                        self._sequences.append((key, channel.name if channel else "", forms))
                    if key in QUERIES and len(forms) > 1:  # the question can be asked again by itself
                        self._sequences.append((key, channel.name if channel else "", forms[-1:]))
        return self._sequences

    def _form(self, line: str, channel: Channel | None) -> re.Pattern[str]:
        values, parts = self._values(channel), PLACEHOLDER.split(self._tidy(line))
        never = "(?!)"
        return re.compile(
            "".join(values.get(part, never) if at % 2 else re.escape(part) for at, part in enumerate(parts))
        )
