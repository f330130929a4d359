"""Twin of the Maturo NCD."""

import re
from collections.abc import Mapping

from instruments.clock import Clock
from instruments.roles import SIMULATED
from instruments.sim.twin import LineTwin
from instruments.sim.twins.mechanism import EARLY_IDLE_S, Mechanism

_LONGEST_COMMAND = 32
# Even a move of no length shows busy for this long.
_BUSY_S = 0.5


class MaturoTwin(LineTwin):
    """Replies are padded to five characters. A setting is answered only with an error."""

    def __init__(self, clock: Clock, mechanisms: Mapping[str, Mechanism], command_end: str, reply_end: str) -> None:
        super().__init__(clock, command_end, reply_end)
        self.mechanisms = {int(address): mechanism for address, mechanism in mechanisms.items()}
        self.knows_rp = True
        self._selected: Mechanism | None = None

    def handle(self, text: str) -> str | None:
        reply = "E - S" if len(text) > _LONGEST_COMMAND else self._reply(text)
        return None if reply is None else reply.rjust(5)

    def _reply(self, text: str) -> str | None:
        if text == "*IDN?":
            return f"Maturo,NCD_266,{SIMULATED}"
        if select := re.fullmatch(r"LD (\d+) DV", text):
            self._selected = self.mechanisms.get(int(select[1]))
            return None if self._selected else "E - D"
        if (mechanism := self._selected) is None:
            return "E - D"
        if seek := re.fullmatch(r"LD (-?\d+(?:\.\d+)?) (DG|CM) NP GO", text):
            return None if (seek[2] == "CM") == mechanism.linear and mechanism.seek(float(seek[1])) else "E - V"
        match text:
            case "CP":
                return f"{mechanism.count(0):.0f}"
            case "RP" if self.knows_rp:
                return f"{mechanism.count(2):.2f}"
            case "BU":
                shown = EARLY_IDLE_S <= mechanism.since_command_s() < EARLY_IDLE_S + _BUSY_S
                return "1" if shown or mechanism.direction(early_idle=True) or mechanism.turning else "0"
            case "ST":
                mechanism.stop()
                return None
            case "PH" | "PV" if mechanism.turn(text):
                return None
            case "P?" if mechanism.polarises:
                return "0" if mechanism.horizontal else "1"
        return "E - S"
