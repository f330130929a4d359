"""An RF switch driven by the commands of the bench file's routes."""

from collections.abc import Mapping

from instruments.errors import BenchError, LinkError
from instruments.operator import Asker
from instruments.options import Route, SwitchOptions
from instruments.registry import Context
from instruments.roles import Identity, Polarisation, Prompt
from instruments.scpi import parse_identity, same

_ERROR_BITS = 4 | 8 | 16 | 32  # of *ESR?


class CommandSwitch:
    """A wrong path gives a wrong level with no other sign, so each selection is confirmed.

    An IEEE 488.2 switch is asked for its error status. Any other needs a `query` in each route.
    """

    def __init__(self, options: SwitchOptions, context: Context, routes: Mapping[str, Route]):
        self._options, self._routes, self._clock = options, routes, context.clock
        self._link = context.bus.link("switch", options)
        self._operator = Asker("switch", context)
        self._standard = False
        self._selected: str | None = None
        self._cabled: str | None = None  # outlives a reconnection, as cables do

    def connect(self) -> Identity:
        self._selected, self._standard = None, False
        nameless = Identity("", self._options.description or "RF switch", self._options.serial)
        if not any(
            route.commands or route.query or route.vertical or route.antennas for route in self._routes.values()
        ):
            return nameless
        self._link.open()
        try:
            identity = parse_identity(self._link.synchronise("*IDN?", parse_identity))
        except LinkError as error:
            unchecked = [name for name, route in self._routes.items() if route.commands and not route.query]
            if ported := [name for name, route in self._routes.items() if route.vertical or route.antennas]:
                raise LinkError(
                    f"{error} The ports of the path {ported[0]!r} take a switch that knows *IDN?, *OPC? and *ESR?, "
                    "so that each change is confirmed."
                ) from error
            if unchecked:
                raise LinkError(
                    f"{error} If it does not know *IDN?, give the path {unchecked[0]!r} a `query` and an `expect`."
                ) from error
            self._link.open()
            return nameless
        self._link.synchronise("*ESR?", lambda reply: not parse_identity(reply))  # reading clears it
        self._standard = True
        return identity or nameless

    def select(self, path: str) -> None:
        if path not in self._routes:
            raise BenchError(f"The switch has no path {path!r}, only: {', '.join(self._routes)}.")
        if path == self._selected:
            return
        route, self._selected = self._routes[path], None
        if route.commands:
            self._cabled = self._cabled if path == self._cabled else None
            self._send(path, route.commands)
        if (route.prompt or not route.commands) and path != self._cabled:
            self._cabled = None
            text = route.prompt or f"Connect the RF path {path!r} to the analyzer."
            self._operator.ask(Prompt("path", text, {"path": path}))
        self._cabled = path
        if route.query:
            if self._link.is_stream:  # some switches acknowledge each command
                self._link.clear()
            reply = self._link.query(route.query)
            if not same(reply, route.expect):
                raise self._link.garbled(reply, f"With the path {path!r} selected it should be {route.expect!r}")
        self._selected = path

    def select_port(self, path: str, polarisation: Polarisation) -> None:
        self._send(path, self._routes[path].port(polarisation))

    def select_antenna(self, path: str, antenna: str) -> None:
        self._send(path, self._routes[path].antennas[antenna])

    def make_safe(self) -> None:
        """Nothing here moves or radiates."""

    def close(self) -> None:
        self._selected = None
        self._link.close()

    def _send(self, path: str, commands: tuple[str, ...]) -> None:
        for command in commands:
            self._link.write(command)
        if self._standard:
            if (done := self._link.query_number("*OPC?")) != 1:
                raise self._link.garbled(f"{done:g}")
            if (status := int(self._link.query_number("*ESR?"))) & _ERROR_BITS:
                raise BenchError(
                    f"{self._link} refused a command of the path {path!r} (*ESR? is {status}): {list(commands)}."
                )
            if status & 1:  # nobody asked for that bit, so this is the answer to *OPC?
                raise self._link.garbled(str(status))
        self._clock.sleep(self._options.settle_s)
