"""ETS-Lindgren EMCenter with EMControl 7006-001 cards: a prefix names the device, and every command is answered."""

import re

from instruments.backends import is_serial
from instruments.errors import BenchError, LinkError
from instruments.options import Connection
from instruments.positioners import ets
from instruments.positioners.controller import FLAG, Controller, RefusalError
from instruments.positioners.motion import PositionerDriver
from instruments.positioners.wiring import Port
from instruments.registry import Context
from instruments.roles import Identity, Polarisation

_BAUD_RATE = 115200
# Of a command and of a reply. The chassis's manual says CR, and the card's LF, as does a driver for the serial port.
_CR, _LF, _MIXED = ("\r", "\r"), ("\n", "\n"), ("\r", "\n")
_CARD_ERRORS = {
    "1": "wrong command",
    "2": "too high",
    "3": "too low",
    "4": "a scan is running",
    "11": "bad argument",
    "305": "not connected",
    "350": "at a limit",
    "351": "at a limit",
}
_CHASSIS_ERRORS = {
    "1": "buffer overflow",
    "2": "command too long",
    "3": "unknown command",
    "4": "command too short",
    "5": "bad parameter",
    "6": "too high",
    "7": "too low",
    "8": "hardware failure",
    "20": "unknown device type",
    "21": "unknown device number",
}


class _Dialect(Controller):
    identity_form = r"(ETS[- ]Lindgren),?\s*(EMCenter),?\s*(?:version)?\s*(.*)"
    error_form = r"ERROR\b.*"

    def __init__(self, name: str, connection: Connection, context: Context) -> None:
        connection = connection.model_copy(update={"baud_rate": connection.baud_rate or _BAUD_RATE})
        super().__init__(name, connection, context)
        ends = (_LF, _CR, _MIXED) if is_serial(connection.resource) else (_CR, _LF, _MIXED)
        links = (context.bus.link(name, connection, *each) for each in ends)
        self._candidates = list({link.terminations: link for link in links}.values())

    def connect(self) -> Identity:
        """The first time, the terminations that the file leaves open are tried in turn."""
        failures: list[LinkError] = []
        for link in () if self._known else self._candidates:
            self._link = link
            link.open()
            try:
                if failures:  # end the line that the last attempt left unfinished
                    link.write("")
                identity = self._identify()
            except LinkError as error:
                failures.append(error)
                link.close()
            else:
                self._known = True
                self._prepare()
                return identity
        if failures:
            raise failures[0]
        return super().connect()

    def seek(self, port: Port, value: float, direction: int) -> None:
        self._move(port, f"{ets.SEEKS[direction]} {value:.1f}")

    def position(self, port: Port) -> float:
        reply = self._ask(f"{port.address}CP?", r"([+-]?\d{1,3}(?:\.\d*)?)\s*(CM|DEG(?:REES)?)")
        self._check_unit(port, reply[2])
        return float(reply[1])

    def busy(self, port: Port) -> bool:
        return self._ask(f"{port.address}DIR?", r"[+-]?([01])")[1] == "1"

    def stop(self, port: Port) -> None:
        self._ask(f"{port.address}ST", "OK")

    def turn(self, port: Port, polarisation: Polarisation) -> None:
        self._move(port, "PH" if polarisation == "horizontal" else "PV")

    def polarisation(self, port: Port) -> Polarisation:
        return ets.POLARISATIONS[self._ask(f"{port.address}P?", FLAG)[1]]

    def faults(self) -> list[str]:
        return [f"{port.address} {error}" for port in self._ports for error in ets.device_errors(self._latched(port))]

    def _identity(self, reply: re.Match[str]) -> Identity:
        return Identity(reply[1], reply[2], firmware=reply[3])

    def _prepare(self) -> None:
        for port in self._ports:
            self._ask(f"{port.address}*IDN?", r".*EMControl.*")
            # Until the register has been read, the card refuses to move.
            if latched := self._latched(port):
                errors = f"{', '.join(ets.device_errors(latched))} on {port.address}"
                self._link.note(f"cleared: {errors}")
                if latched & ets.POSITION_IN_DOUBT:
                    raise BenchError(f"{self._link} reports {errors}. {ets.REFERENCE_ADVICE}")

    def _send_stops(self) -> None:
        for port in self._ports:
            self._link.write(f"{port.address}ST")

    def _refusal(self, command: str, reply: str) -> BenchError:
        """A command passes through the chassis to the card, and the reply does not say which of them refused it."""
        code = reply.split()[-1]
        tables = {"card": _CARD_ERRORS, "chassis": _CHASSIS_ERRORS}
        meaning = "; ".join(f"from the {part}: {table[code]}" for part, table in tables.items() if code in table)
        return super()._refusal(command, f"{reply} ({meaning})" if meaning else reply)

    def _latched(self, port: Port) -> int:
        return int(self._ask(f"{port.address}ERR?", r"\d{1,5}")[0])

    def _move(self, port: Port, command: str) -> None:
        try:
            self._ask(port.address + command, "OK")
        except RefusalError as error:
            if faults := self.faults():
                raise RefusalError(f"{error} It reports: {', '.join(faults)}.") from None
            raise


class EmCenter(PositionerDriver):
    dialect = _Dialect
