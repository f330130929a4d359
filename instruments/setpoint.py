"""A climatic chamber or a supply, driven by the commands that the bench file names."""

import re

from instruments.errors import BenchError
from instruments.options import SetpointOptions
from instruments.registry import Context
from instruments.roles import Identity

_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")


class CommandSetpoint:
    def __init__(self, options: SetpointOptions, context: Context, role: str) -> None:
        self._options, self._role = options, role
        self._link = context.bus.link(role, options)
        # What it goes back to. None until it has been set.
        self._normal: float | None = None

    def connect(self) -> Identity:
        self._link.open()
        self.read()
        return Identity("", self._options.description or self._role, self._options.serial)

    def set(self, value: float, normal: float) -> None:
        options = self._options
        for each in (value, normal):
            if not options.low <= each <= options.high:
                raise BenchError(
                    f"The {self._role} cannot be set to {each:g}: it goes from {options.low:g} to {options.high:g}."
                )
        self._normal = normal
        for command in options.set:
            self._link.write(command.replace("{value}", f"{value:g}"))

    def read(self) -> float:
        if self._link.is_stream:  # some acknowledge each command
            self._link.clear()
        reply = self._link.query(self._options.read)
        if not (number := _NUMBER.match(reply)):
            raise self._link.garbled(reply, "It should begin with a number")
        return float(number[1])

    def make_safe(self) -> None:
        if self._normal is None:
            return
        self._link.open()
        self.set(self._normal, self._normal)
        for command in self._options.end:
            self._link.write(command)
        # Only an answer shows that the link still carries commands.
        self.read()
        self._normal = None

    def close(self) -> None:
        self._link.close()
