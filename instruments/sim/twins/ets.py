"""Twins of the ETS-Lindgren 2090 and of the EMCenter with EMControl cards."""

import re
from collections.abc import Mapping

from instruments.clock import Clock
from instruments.roles import SIMULATED
from instruments.sim.twin import LineTwin
from instruments.sim.twins.mechanism import Mechanism

_SEEK = re.compile(r"(SK|SKP|SKN) +([+-]?\d+(?:\.\d*)?)")
_DIRECTIONS = {"SK": 0, "SKP": 1, "SKN": -1}
_MOTOR_NOT_MOVING = 1 << 2
_DEVICE_ERROR, _OUT_OF_RANGE, _UNKNOWN_COMMAND, _POWER_ON = 1 << 3, 1 << 4, 1 << 5, 1 << 7


class Ets2090Twin(LineTwin):
    """One device. It powers on in N1, and says what is wrong only when its registers are read."""

    firmware = 3.12

    def __init__(self, clock: Clock, mechanism: Mechanism, command_end: str, reply_end: str) -> None:
        super().__init__(clock, command_end, reply_end)
        self.mechanism = mechanism
        self.tenths = False
        self.events = _POWER_ON
        self.errors = 0

    def handle(self, text: str) -> str | None:
        if self.mechanism.jammed():
            self.errors |= _MOTOR_NOT_MOVING
        text = text.upper()
        if text.endswith("?"):
            return self._answer(text)
        seek = _SEEK.fullmatch(text) if self.firmware >= 2.3 or text.startswith("SK ") else None
        if text in ("N1", "N2"):
            self.tenths = text == "N2"
        elif text == "ST":
            self.mechanism.stop()
        elif not seek and text not in ("PH", "PV"):
            self.events |= _UNKNOWN_COMMAND
        elif self.errors:
            self.events |= _DEVICE_ERROR
        elif seek:
            count = float(seek[2]) if self.tenths else int(float(seek[2]))
            self.events |= 0 if self.mechanism.seek(count, _DIRECTIONS[seek[1]]) else _OUT_OF_RANGE
        else:
            self.events |= 0 if self.mechanism.turn(text) else _OUT_OF_RANGE
        return None

    def _answer(self, query: str) -> str | None:
        mechanism = self.mechanism
        match query:
            case "*IDN?":
                return f"EMCO,2090-{'TWR' if mechanism.linear else 'TT'},{SIMULATED},REV {self.firmware:.2f}"
            case "CP?":
                return f"{mechanism.count(1):.1f}" if self.tenths else f"{mechanism.count(0):.0f}"
            case "*OPC?":
                return "0" if mechanism.direction() else "1"
            case "DIR?":
                return f"{mechanism.direction(early_idle=True):+d}".replace("+0", "0")
            case "P?" if mechanism.polarises:
                return "1" if mechanism.horizontal else "0"
            case "*ESR?":
                events, self.events = self.events, 0
                return str(events)
            case "ERR?" if self.firmware >= 2.3:
                errors, self.errors = self.errors, 0
                return str(errors)
        self.events |= _UNKNOWN_COMMAND
        return None


class EmCenterTwin(LineTwin):
    """It answers everything, reads idle just after a command, and refuses to move until `ERR?` has been read.

    A card has error codes of its own, which are not the chassis's.
    """

    baud_rate = 115200

    def __init__(self, clock: Clock, mechanisms: Mapping[str, Mechanism], command_end: str, reply_end: str) -> None:
        super().__init__(clock, command_end, reply_end)
        self.mechanisms = {address.rstrip(":"): mechanism for address, mechanism in mechanisms.items()}
        self.errors = dict.fromkeys(self.mechanisms, 0)

    def handle(self, text: str) -> str | None:
        if self.serial and self.serial.baud_rate != self.baud_rate:
            return None
        if text == "*IDN?":
            return f"ETS-Lindgren EMCenter version 4.3.03 {SIMULATED}"
        if not (addressed := re.fullmatch(r"([1-7][AB]):?(.+)", text)):
            return "ERROR 3"
        address, command = addressed.groups()
        if address not in self.mechanisms:
            return "ERROR 21"
        if self.mechanisms[address].jammed():
            self.errors[address] |= _MOTOR_NOT_MOVING
        return self._answer(address, command) if command.endswith("?") else self._obey(address, command)

    def _answer(self, address: str, query: str) -> str:
        mechanism = self.mechanisms[address]
        match query:
            case "*IDN?":
                return "ETS-Lindgren, EMControl 7006-001, 1.5.0"
            case "CP?":
                return f"{mechanism.count(2):.2f} {'CM' if mechanism.linear else 'DEGREES'}"
            case "DIR?":
                return str(mechanism.direction(early_idle=True))
            case "P?" if mechanism.polarises:
                return "1" if mechanism.horizontal else "0"
            case "ERR?":
                errors, self.errors[address] = self.errors[address], 0
                return str(errors)
        return "ERROR 1"

    def _obey(self, address: str, command: str) -> str:
        mechanism, seek = self.mechanisms[address], _SEEK.fullmatch(command)
        if command == "ST":
            mechanism.stop()
            return "OK"
        if not seek and command not in ("PH", "PV"):
            return "ERROR 1"
        if self.errors[address]:
            return "ERROR 8"
        if not seek:
            return "OK" if mechanism.turn(command) else "ERROR 1"
        if mechanism.seek(float(seek[2]), _DIRECTIONS[seek[1]]):
            return "OK"
        return "ERROR 2" if float(seek[2]) > mechanism.count(1) else "ERROR 3"
