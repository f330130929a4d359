"""ETS-Lindgren Model 2090 (manual 399199 G): one GPIB address for each device, and no reply to a setting."""

import re

from instruments.errors import BenchError
from instruments.positioners import ets
from instruments.positioners.controller import FLAG, POSITION, Controller
from instruments.positioners.motion import PositionerDriver
from instruments.positioners.wiring import Port
from instruments.roles import Identity, Polarisation

_DEVICE_ERROR = 1 << 3
_EVENTS = {_DEVICE_ERROR: "device error", 1 << 4: "out of range or blocked", 1 << 5: "unknown command"}
# The first with ERR?, SKP and SKN.
_FULL_FIRMWARE = 2.3


class _Dialect(Controller):
    identity_form = r"(EMCO|ETS[^,]*),\s*(2090[^,]*),([^,]*),(.*)"

    _old = False

    def seek(self, port: Port, value: float, direction: int) -> None:
        # A table with limits has only one way to go.
        self._command(f"{ets.SEEKS[0 if self._old else direction]} {value:.1f}")

    def check_continuous(self) -> None:
        if self._old:
            raise BenchError(f"{self._link} cannot choose a continuous table's way before firmware {_FULL_FIRMWARE}.")

    def position(self, port: Port) -> float:
        # A whole number means that the controller was restarted into N1. Connecting again cures that.
        return float(self._ask("CP?", POSITION)[1])

    def busy(self, port: Port) -> bool:
        # Not DIR?, which passes through 0 when a move reverses.
        return self._ask("*OPC?", FLAG)[1] == "0"

    def stop(self, port: Port) -> None:
        self._link.write("ST")
        self.busy(port)

    def turn(self, port: Port, polarisation: Polarisation) -> None:
        self._command("PH" if polarisation == "horizontal" else "PV")

    def polarisation(self, port: Port) -> Polarisation:
        return ets.POLARISATIONS[self._ask("P?", FLAG)[1]]

    def faults(self) -> list[str]:
        return ets.device_errors(self._latched())

    def _identity(self, reply: re.Match[str]) -> Identity:
        version = re.search(r"\d+\.\d+", reply[4])
        self._old = version is not None and float(version[0]) < _FULL_FIRMWARE
        return Identity(reply[1], reply[2].strip(), reply[3].strip(), reply[4].strip())

    def _prepare(self) -> None:
        latched = self._latched()
        self._register("*ESR?")
        if latched:
            self._link.note(f"cleared: {', '.join(ets.device_errors(latched))}")
        if latched & ets.POSITION_IN_DOUBT:
            raise BenchError(f"{self._link} reports {', '.join(ets.device_errors(latched))}. {ets.REFERENCE_ADVICE}")
        self._command("N2")  # tenths; in N1 the decimals of a target are dropped
        self.position(self._ports[0])

    def _send_stops(self) -> None:
        self._link.write("ST")

    def _latched(self) -> int:
        return 0 if self._old else self._register("ERR?")

    def _register(self, query: str) -> int:
        return int(self._ask(query, r"\+?(\d{1,5})")[1])

    def _command(self, command: str) -> None:
        self._link.write(command)
        events = self._register("*ESR?")
        if causes := [cause for bit, cause in _EVENTS.items() if events & bit]:
            raise self._refusal(command, ", ".join(causes + (self.faults() if events & _DEVICE_ERROR else [])))


class Ets2090(PositionerDriver):
    dialect = _Dialect
