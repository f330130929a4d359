"""Twin of the Innco CO3000."""

import re
from collections.abc import Mapping

from instruments.clock import Clock
from instruments.roles import SIMULATED
from instruments.sim.twin import LineTwin
from instruments.sim.twins.mechanism import Mechanism

_SLOTS = 16


class InncoTwin(LineTwin):
    """It answers everything, moves only in remote mode, and its stop command stops every device."""

    def __init__(self, clock: Clock, mechanisms: Mapping[str, Mechanism], command_end: str, reply_end: str) -> None:
        super().__init__(clock, command_end, reply_end)
        self.mechanisms = mechanisms
        self.selected: Mechanism | None = None
        self._slots = sorted(mechanisms, reverse=True)
        self._loaded: float | None = None

    def handle(self, text: str) -> str:
        if text == "*IDN?":
            return f"inncoCO3000/{SIMULATED}/1.02.62"
        if text == "*OPT?":
            return ",".join([*self._slots, *["0"] * _SLOTS][:_SLOTS])
        if text == "LO":
            self.selected = None
            return "1"
        if text == "ST":
            for mechanism in self.mechanisms.values():
                mechanism.stop()
            return "1"
        if named := re.fullmatch(r"STATUS (\w+) \?", text):
            return self._status(named[1]) if named[1] in self.mechanisms else "E - D"
        if named := re.fullmatch(r"LD (\w+) DV", text):
            self.selected, self._loaded = self.mechanisms.get(named[1]), None
            return named[1] if self.selected else "E - D"
        return self._obey(self.selected, text) if self.selected else "E - D"

    def _obey(self, mechanism: Mechanism, text: str) -> str:
        if load := re.fullmatch(r"LD (-?\d+(?:\.\d)?) (DG|CM) NP", text):
            self._loaded = float(load[1]) if (load[2] == "CM") == mechanism.linear else None
            return "E - V" if self._loaded is None else "1"
        match text:
            case "GO":
                return "1" if self._loaded is not None and mechanism.seek(self._loaded) else "E - V"
            case "CP":
                return f"{mechanism.count(1):.1f}"
            case "BU":
                return _busy(mechanism)
            case "PH" | "PV" if mechanism.turn(text):
                return "1"
            case "P?" if mechanism.polarises:
                return "0" if mechanism.horizontal else "1"
        return "E - S"

    def _status(self, name: str) -> str:
        mechanism = self.mechanisms[name]
        status = f"{name}, {_busy(mechanism)}, {mechanism.count(1):.1f} {'CM' if mechanism.linear else 'DG'}"
        if not mechanism.polarises:
            return status
        return f"{status}, {'P-' if mechanism.turning else 'PH' if mechanism.horizontal else 'PV'}"


def _busy(mechanism: Mechanism) -> str:
    return "1" if mechanism.direction(early_idle=True) or mechanism.turning else "0"
