"""A climatic chamber or a supply that knows the commands of the bench file, and no others."""

import re

from instruments.options import SetpointOptions
from instruments.sim.twin import LineTwin
from instruments.sim.world.climate import Quantity


class SetpointTwin(LineTwin):
    def __init__(self, options: SetpointOptions, quantity: Quantity):
        ends = (options.write_termination, options.read_termination)
        super().__init__(quantity.clock, *("\n" if end is None else end for end in ends))
        self._read, self._quantity = options.read.strip(), quantity
        forms = (re.escape(command.strip()) for command in options.set if "{value}" in command)
        self._forms = [re.compile(form.replace(re.escape("{value}"), r"([-+\d.e]+)")) for form in forms]

    def handle(self, text: str) -> str | None:
        if text == self._read:
            return f"{self._quantity.value:.2f}"
        for found in filter(None, (form.fullmatch(text) for form in self._forms)):
            self._quantity.seek(float(found[1]))
        return None
