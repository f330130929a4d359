"""An R&S FSW, FSV, FSV3000 or ESW."""

import re

import numpy as np

from instruments.errors import BenchError
from instruments.options import AnalyzerOptions
from instruments.roles import SIMULATED
from instruments.sim.scpi import Answer
from instruments.sim.syntax import ScpiError, boolean, choice
from instruments.sim.twins.analyzer import CISPR_STEPS_HZ, LEFT_OVER_CORRECTION_DB, AnalyzerTwin
from instruments.sim.world import World

_STEPS_HZ = [digit * 10.0**power for power in range(7) for digit in (1, 2, 3, 5)] + [10e6, 20e6, 28e6, 40e6, 50e6, 80e6]
_INPUT_DISCONNECTED = 8
_TRACE = "DISPlay[:WINDow#]:TRACe#"
_FREQUENCY_RESPONSE = "[SENSe:]CORRection:FRESponse:USER:STATe"
_RECALLED = ("[SENSe:]POWer:NCORrection", "INPut#:EATT:STATe", _FREQUENCY_RESPONSE)


class RsAnalyzerTwin(AnalyzerTwin):
    def __init__(self, options: AnalyzerOptions, world: World):
        model = options.model.upper() or "FSW-43"
        fitted = (
            ("B8", "B24", "K54") if options.options is None else tuple(option.upper() for option in options.options)
        )
        match = re.fullmatch(r"(FSW|ESW|FSVA?30(?=\d\d)|FSVA?)-?(\d+)", model)
        if not match:
            raise BenchError(
                f"The simulator has no R&S analyzer {options.model!r}. Name one like FSW-43, FSV3044, FSV-40 or ESW-44."
            )
        self._older = match[1] in ("FSV", "FSVA")
        self._receiver = match[1] == "ESW"
        high_end = match[1] in ("FSW", "ESW")
        top_hz = {"13": 13.6e9, "26": 26.5e9, "43": 43.5e9}.get(match[2], int(match[2]) * 1e9)
        super().__init__(world, f"Rohde&Schwarz,{model},{SIMULATED},1.00", ",".join(fitted) or "0", top_hz)

        widest_hz = 10e6
        if "B8E" in fitted and not self._older:
            widest_hz = 40e6
        if "B8" in fitted and high_end:
            widest_hz = 80e6
        in_zero_span_hz = (40e6 if {"B40", "B70", "B160"} & set(fitted) else 28e6) if self._older else widest_hz
        self._widest_hz = widest_hz

        def bandwidth(text: str) -> float:
            top_hz = widest_hz if self.values["span"] else in_zero_span_hz
            return self.stepped([step for step in _STEPS_HZ if step <= top_hz])(text)

        def resolution(text: str) -> float:
            return self.stepped(CISPR_STEPS_HZ)(text) if self.cispr_filter() else bandwidth(text)

        filters = choice("NORMal", *(["PULSe"] if self._receiver or "K54" in fitted else []))
        self.setting("[SENSe:]BANDwidth|BWIDth[:RESolution]", "rbw", resolution, 3e6)
        self.setting("[SENSe:]BANDwidth|BWIDth:VIDeo", "vbw", bandwidth, 3e6)
        self.setting("[SENSe:]BANDwidth|BWIDth[:RESolution]:TYPE", "filter", filters, "NORM")
        self.setting("[SENSe:]SWEep:POINts", "points", self.ranged(101, 32001 if self._older else 100001, 1), 1001)
        self.setting("[SENSe:]SWEep:TIME", "time", self.ranged(1e-6, 16000, 1e-6), 0.1)
        self.setting("[SENSe:]SWEep:COUNt", "count", self.ranged(0, 200000, 1), 0)
        self.setting("[SENSe:]SWEep:TYPE", "type", choice("SWEep", "FFT", "AUTO"), "AUTO")
        self.setting("[SENSe:]DETector#[:FUNCtion]", "detector", self._detector, "APE")
        self.setting(f"{_TRACE}:MODE", "mode", choice("WRITe", "MAXHold"), "WRIT")
        self.setting(f"{_TRACE}:Y[:SCALe]:RLEVel", "reference", self.reference_level, 0.0)
        self.setting(f"{_TRACE}:Y[:SCALe]:RLEVel:OFFSet", "level_offset", self.ranged(-200, 200), 0.0)
        self.setting("INPut#:ATTenuation", "attenuation", self.ranged(0, 79, 1), 10.0)
        if "B24" in fitted or (self._older and "B22" in fitted):
            self.setting("INPut#:GAIN:STATe", "preamp", boolean, "0")
            if not self._older:
                self.setting("INPut#:GAIN[:VALue]", "preamp_gain", self.stepped([15, 30]), 15)
        self.preselector_from_hz = 8e9 if high_end else 7e9 if self._older else 7.5e9
        if top_hz > self.preselector_from_hz and (high_end or "B11" in fitted):
            self.setting("INPut#:FILTer:YIG[:STATe]", "preselector", boolean, "0")
        self.setting("INSTrument[:SELect]", "channel", choice("SANalyzer"), "REC" if self._receiver else "SAN")
        self.setting("SYSTem:DISPlay:UPDate", "display", boolean, "0")
        self.event("INPut#:ATTenuation:PROTection:RESet", self._reset_protection)
        self.define("TRACe#[:DATA]:X", None, self._read_axis)
        self.query("STATus:QUEStionable:POWer[:EVENt]", self.read_overload_event)
        self.query("STATus:QUEStionable:POWer:CONDition", lambda: self.overload_condition)
        if not self._older:
            self.query("STATus:QUEStionable:TIME:CONDition", lambda: 2 if self.too_fast() else 0)
        self.query(
            "STATus:QUEStionable:CONDition", lambda: (4 if self.too_fast() else 0) | (0 if self.aligned else 256)
        )

        # The preset recalls a state that the lab has stored, which has these on and the preselector off.
        self._recalled = [name for name in _RECALLED if high_end or name != _FREQUENCY_RESPONSE]
        for notation in self._recalled:
            self.setting(notation, notation, boolean, "1")
        self.transducers = ["LAST_JOB"]  # the active ones; a preset leaves them on
        self.values["level_offset"] = -10.0
        self.setting("[SENSe:]CORRection:TRANsducer:SELect", "transducer", lambda name: name.strip("'\""), "")
        self.define("[SENSe:]CORRection:TRANsducer[:STATe]", self._switch_transducer, None)
        self.query("[SENSe:]CORRection:TRANsducer:CATalog", lambda: "2048,90112,1024,'HORN.TDF',1024,'LAST_JOB.TDF'")
        if high_end:
            self.query("[SENSe:]CORRection:TRANsducer:ACTive", lambda: f"'{','.join(self.transducers)}'")
            self.query("[SENSe:]SWEep:TYPE:USED", lambda: "SWE" if self.values["type"] == "SWE" else "FFT")

    def axis_hz(self) -> tuple[float, float]:
        inset_hz = 0.0 if self._older else self.values["span"] / self.values["points"] / 2
        return self.values["start"] + inset_hz, self.values["stop"] - inset_hz

    def shift_db(self) -> float:
        recalled = sum(self.values[name] == "1" for name in self._recalled)
        return super().shift_db() + LEFT_OVER_CORRECTION_DB * (len(self.transducers) + recalled)

    def preselector_bypassed(self) -> bool:
        return self.values.get("preselector") == "0"

    def cispr_filter(self) -> bool:
        return bool(self.values["filter"] == "PULS")

    def changed(self, name: str) -> None:
        if name == "filter":
            steps_hz = CISPR_STEPS_HZ if self.cispr_filter() else _STEPS_HZ
            self.values["rbw"] = min(steps_hz, key=lambda step: abs(step - self.values["rbw"]))
        if name == "attenuation":  # the reference level comes down to protect the mixer
            self.values["reference"] = min(self.values["reference"], self.values["attenuation"] - 10)
        if name == "mode":  # the detector follows the trace mode until it is set again
            self.values["detector"] = "POS" if self.values["mode"] == "MAXH" else "APE"
        if self.values["channel"] == "REC" and name in ("span", "type"):
            self.queue_error(ScpiError(-221))
        super().changed(name)
        for key in ("rbw", "vbw") if self.values["span"] else ():
            self.values[key] = min(self.values[key], self._widest_hz)

    def trip_protection(self) -> None:
        self.overload_event |= _INPUT_DISCONNECTED
        self.overload_condition |= _INPUT_DISCONNECTED

    def input_connected(self) -> bool:
        return not self.overload_condition & _INPUT_DISCONNECTED

    def _detector(self, text: str) -> str:
        detector = choice("APEak", "POSitive", "RMS", "QPEak")(text)
        if detector == "QPE" and not self.cispr_filter():
            raise ScpiError(-221)
        return detector

    def _reset_protection(self) -> None:
        self.overload_condition &= ~_INPUT_DISCONNECTED

    def _switch_transducer(self, parameter: str) -> None:
        name = self.values["transducer"]
        if not name:
            raise ScpiError(-221)
        others = [active for active in self.transducers if active != name]
        self.transducers = [*others, name] if boolean(parameter) == "1" else others

    def _read_axis(self, parameter: str) -> Answer:
        choice("TRACE1")(parameter)
        return self.encode_values(np.linspace(*self.axis_hz(), int(self.values["points"])))
