"""Maturo NCD: a device is selected and then commanded, and a setting is answered only if it is wrong."""

import re

from instruments.errors import BenchError
from instruments.options import Connection
from instruments.positioners.controller import FLAG, POSITION, Controller, RefusalError
from instruments.positioners.motion import PositionerDriver
from instruments.positioners.wiring import Port
from instruments.roles import Identity, Polarisation

# Over the network, a command that follows a setting too closely is lost.
_LAN_PAUSE_S = 0.1


def on_lan(resource: str) -> bool:
    return resource.upper().endswith("SOCKET")


class _Dialect(Controller):
    identity_form = r"(Maturo[^,]*),\s*(.+)"
    error_form = r"E\s*-\s*\w+"

    _selected: Port | None = None
    _has_decimals = True
    _last_setting = ""

    def seek(self, port: Port, value: float, direction: int) -> None:
        self._command(port, f"LD {value:g} {'CM' if port.linear else 'DG'} NP GO")

    def position(self, port: Port) -> float:
        self._select(port)
        if self._has_decimals:
            return float(self._ask("RP", POSITION)[1])
        reply = self._ask("CP", r"[+-]?\d{1,3}(?:\.\d*)?")[0]
        if re.fullmatch(FLAG, reply):  # it could be a stale flag, and then the position would come next
            self._ask("*IDN?", self.identity_form)
        return float(reply)

    def busy(self, port: Port) -> bool:
        self._select(port)
        return self._ask("BU", FLAG)[1] == "1"

    def stop(self, port: Port) -> None:
        self._command(port, "ST")

    def turn(self, port: Port, polarisation: Polarisation) -> None:
        self._command(port, "PH" if polarisation == "horizontal" else "PV")

    def polarisation(self, port: Port) -> Polarisation:
        self._select(port)
        return "horizontal" if self._ask("P?", FLAG)[1] == "0" else "vertical"

    def _terminations(self, connection: Connection) -> tuple[str, str]:
        return "\n", "\0" if on_lan(connection.resource) else "\n"

    def _identity(self, reply: re.Match[str]) -> Identity:
        self._selected, self._last_setting = None, ""
        model, serial, firmware = (field.strip() for field in [*reply[2].split(",", 2), "", ""][:3])
        return Identity(reply[1], model, serial, firmware)

    def _prepare(self) -> None:
        for port in self._ports:
            self.busy(port)
        try:
            self._ask("RP", POSITION)
            self._has_decimals = True
        except RefusalError:
            self._link.note("no RP command: positions are read with CP")
            self._has_decimals = False
            self._identify()

    def _send_stops(self) -> None:
        self._selected = None
        for port in self._ports:
            self._select(port)
            self._set("ST")

    def _ask(self, command: str, form: str) -> re.Match[str]:
        try:
            return super()._ask(command, form)
        finally:
            self._last_setting = ""

    def _refusal(self, command: str, reply: str) -> BenchError:
        """An error that follows a setting is the setting's, and the query's own reply is still to come."""
        self._selected = None
        if self._last_setting:
            self._link.garbled(reply, f"That is its answer to {self._last_setting!r}")
        return super()._refusal(self._last_setting or command, reply)

    def _select(self, port: Port) -> None:
        if self._selected != port:
            self._selected = None
            self._set(f"LD {port.address} DV")
            self._selected = port

    def _command(self, port: Port, command: str) -> None:
        self._select(port)
        self._set(command)
        self.busy(port)  # brings out an error, if there is one

    def _set(self, command: str) -> None:
        self._link.write(command)
        self._last_setting = command
        if on_lan(self._link.connection.resource):
            self._clock.sleep(_LAN_PAUSE_S)


class Maturo(PositionerDriver):
    dialect = _Dialect
