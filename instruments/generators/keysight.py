"""Keysight and Agilent MXG and EXG."""

from collections.abc import Mapping

from instruments.generators.base import ScpiGenerator
from instruments.roles import Signal

# The levelling loop cannot follow shorter pulses.
_SHORTEST_LEVELLED_PULSE_S = 1e-6
_SWITCHES = {"POW:ALC": "ON", "OUTP:MOD": "ON"}


class KeysightGenerator(ScpiGenerator):
    models = r"(Keysight|Agilent)[^,]*,N51[78]\d[A-Z]"
    description = "a Keysight MXG or EXG generator"
    period = "PULM:INT:PER"
    width = "PULM:INT:PWID"
    optional = _SWITCHES

    def _modulation(self, signal: Signal) -> Mapping[str, str]:
        if signal.pulse_width_s is None:
            return {"POW:ALC": "ON"}
        return {
            "POW:ALC": "ON" if signal.pulse_width_s >= _SHORTEST_LEVELLED_PULSE_S else "OFF",
            "PULM:SOUR": "INT",
            "PULM:SOUR:INT": "FRUN",
            "OUTP:MOD": "ON",
        }
