"""An RF switch that knows the commands of the bench file's routes, and no others."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import get_args

from instruments.options import Route, SwitchOptions
from instruments.roles import SIMULATED, Polarisation
from instruments.sim.twin import LineTwin
from instruments.sim.world import World

_COMMAND_ERROR = 32


class SwitchTwin(LineTwin):
    def __init__(self, options: SwitchOptions, routes: Mapping[str, Route], world: World):
        ends = (options.write_termination, options.read_termination)
        super().__init__(world.clock, *("\n" if end is None else end for end in ends))
        self._world = world
        self._routes = routes
        self._commands = {name: [command.strip() for command in route.commands] for name, route in routes.items()}
        self._recent: deque[str] = deque(maxlen=max(map(len, self._commands.values()), default=0))
        # What is done once each series of commands has come.
        self._ports: list[tuple[Callable[[], None], list[str]]] = []
        for name, route in routes.items():
            own = [(partial(world.select_port, name, side), route.port(side)) for side in get_args(Polarisation)]
            own += [(partial(world.connect_antenna, antenna), commands) for antenna, commands in route.antennas.items()]
            self._ports += [(action, [each.strip() for each in commands]) for action, commands in own if commands]
        self._port_commands: deque[str] = deque(maxlen=max((len(port[1]) for port in self._ports), default=0))
        self._route = Route()
        self._event_status = 0

    def handle(self, text: str) -> str | None:
        if any(text in commands for _, commands in self._ports):
            self._port_commands.append(text)
            for action, commands in self._ports:
                if list(self._port_commands)[-len(commands) :] == commands:
                    action()
            return None
        if any(text in commands for commands in self._commands.values()):
            self._switch(text)
            return None
        if any(text == route.query.strip() for route in self._routes.values()):
            return self._route.expect if text == self._route.query.strip() else "OPEN"
        if text == "*ESR?":
            status, self._event_status = self._event_status, 0
            return str(status)
        if text not in ("*IDN?", "*OPC?", "*CLS"):
            self._event_status |= _COMMAND_ERROR
        return {"*IDN?": f"Example,RF switch,{SIMULATED},1.0", "*OPC?": "1"}.get(text)

    def _switch(self, command: str) -> None:
        """A path is connected once all of its commands have come, in order. Until then none is."""
        self._recent.append(command)
        recent = list(self._recent)
        complete = [
            name for name, commands in self._commands.items() if commands and recent[-len(commands) :] == commands
        ]
        name = max(complete, key=lambda name: len(self._commands[name]), default=None)
        self._route = Route() if name is None else self._routes[name]
        self._world.select_path(name)
