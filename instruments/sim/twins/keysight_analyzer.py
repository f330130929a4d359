"""A Keysight X-series analyzer."""

import re
from typing import Literal

from instruments.errors import BenchError
from instruments.options import AnalyzerOptions
from instruments.roles import SIMULATED
from instruments.sim.syntax import ScpiError, boolean, choice
from instruments.sim.twins.analyzer import CISPR_STEPS_HZ, LEFT_OVER_CORRECTION_DB, AnalyzerTwin
from instruments.sim.world import World

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_STEPS_HZ = [hz for power in range(7) for digits in _E24 if (hz := digits * 10**power / 10) <= 3e6] + [
    4e6,
    5e6,
    6e6,
    8e6,
]
_WIDE_STEPS_HZ = [1e6 * mhz for mhz in (10, 15, 20, 25, 30, 40, 50, 60, 70)]
_TOP_HZ = {"503": 3.6e9, "508": 8.4e9, "513": 13.6e9, "526": 26.5e9}
_LOW_BAND_HZ = 3.6e9
_COMPLEX_CORRECTIONS = 8
_ALIGNMENT_REQUIRED = 1 << 14
_LEVEL = "DISPlay:WINDow#:TRACe:Y[:SCALe]:RLEVel"
_BAND = "[SENSe:]BANDwidth|BWIDth"


class KeysightAnalyzerTwin(AnalyzerTwin):
    keysight = True
    blank_dbm = -1000.0
    overload_bit = 16
    mixer_dbm = -10.0
    preselector_from_hz = _LOW_BAND_HZ

    def __init__(self, options: AnalyzerOptions, world: World):
        model = options.model.upper() or "N9030B"
        if not re.fullmatch(r"N90\d\d[A-Z]", model):
            raise BenchError(f"The simulator has no Keysight analyzer {options.model!r}. Name one like N9030B.")
        fitted = ["P44", "EMC"] if options.options is None else [option.upper() for option in options.options]
        ranges = [option for option in fitted if re.fullmatch(r"5\d\d", option)]
        if not ranges:  # no analyzer is built without one
            ranges = ["544"]
            fitted = ranges + fitted
        top_hz = _TOP_HZ.get(max(ranges), int(max(ranges)[1:]) * 1e9)
        super().__init__(world, f"Keysight Technologies,{model},{SIMULATED},A.33.03", f'"{",".join(fitted)}"', top_hz)
        self._has_preamp = any(re.fullmatch(r"P\d\d", option) for option in fitted)

        economy = model.startswith(("N9000", "N9010"))  # CXA and EXA
        self.top_reference_dbm = 23.0 if economy else 30.0
        attenuation_step_db = 10 if economy and "FSA" not in fitted else 2

        wide = [10e6] if {"FS1", "FS2"} & set(fitted) else []
        self.setting(f"{_BAND}[:RESolution]", "rbw", self._rbw, 3e6)
        self._usual_steps_hz = _STEPS_HZ + wide
        if "RBE" in fitted:
            self.setting(f"{_BAND}[:RESolution]:WIDE", "wide", self._wide, "0")
        self.setting(f"{_BAND}:VIDeo", "vbw", self.stepped([*_STEPS_HZ, 50e6]), 3e6)
        self.setting(f"{_BAND}:SHAPe", "shape", choice("GAUSsian"), "GAUS")
        self.setting(f"{_BAND}:TYPE", "filter", self._filter, "DB3")
        if "EMC" in fitted:
            self.setting("[SENSe:]EMC:STANdard[:SELect]", "standard", choice("NONE", "CISPr"), "NONE")
        most_points = 40001 if model.endswith("A") else 100001
        self.setting("[SENSe:]SWEep:POINts", "points", self.ranged(1, most_points, 1), 1001)
        self.setting("[SENSe:]SWEep:TIME", "time", self._sweep_time, 0.1)
        self.setting("[SENSe:]SWEep:TYPE", "type", choice("SWEep", "FFT"), "FFT")
        self.setting("[SENSe:]AVERage:COUNt", "count", self.ranged(1, 10000, 1), 100)
        self.setting("[SENSe:]AVERage:TYPE", "average", choice("RMS", "LOG", "SCALar"), "LOG")
        detectors = choice("NORMal", "AVERage", "POSitive", *(["QPEak"] if "EMC" in fitted else []))
        self.setting("[SENSe:]DETector:TRACe#", "detector", detectors, "NORM")
        self.setting("TRACe#:TYPE", "mode", choice("WRITe", "MAXHold"), "WRIT")
        self.setting("[SENSe:]POWer[:RF]:ATTenuation", "attenuation", self.ranged(0, 70, attenuation_step_db), 10.0)
        self.setting("[SENSe:]POWer[:RF]:GAIN[:STATe]", "preamp", self._preamp, "0")
        self.setting("[SENSe:]POWer[:RF]:GAIN:BAND", "preamp_band", choice("LOW", "FULL"), "LOW")
        self.setting(_LEVEL, "reference", self.reference_level, 0.0)
        self.setting(f"{_LEVEL}:OFFSet", "level_offset", self.ranged(-327, 327), 0.0)
        self.setting("FORMat:BORDer", "order", choice("NORMal", "SWAPped"), "NORM")
        self.setting("INSTrument[:SELect]", "application", choice("SA"), "SA")
        self.event("CONFigure:SANalyzer", lambda: None)
        self.query("STATus:QUEStionable:INTegrity[:EVENt]", self.read_overload_event)
        self.query("STATus:QUEStionable:INTegrity:CONDition", lambda: self.overload_condition | 8 * self.too_fast())
        self.query("STATus:QUEStionable:INTegrity:UNCalibrated:CONDition", lambda: int(self.too_fast()))
        self.query("STATus:QUEStionable:CALibration:CONDition", lambda: 0 if self.aligned else _ALIGNMENT_REQUIRED)
        if {"MPB", "RBE"} & set(fitted):
            self.setting("[SENSe:]POWer[:RF]:MW:PATH", "path", choice("STD", "MPBypass"), "STD")
        # Input settings outlive a preset.
        self.setting("[SENSe:]CORRection:CSET:ALL[:STATe]", "corrections", boolean, "1", kept=True)
        self.setting("[SENSe:]CORRection:SA[:RF]:GAIN", "external_gain", self.ranged(-120, 120), 3.0, kept=True)
        self.setting("[SENSe:]FEED", "input", choice("RF", "AREFerence"), "RF", kept=True)
        self.setting("[SENSe:]CORRection:IMPedance", "impedance", self.stepped([50, 75]), 75, kept=True)
        self.setting("[SENSe:]CORRection:NOISe:FLOor", "noise_subtracted", boolean, "1", kept=True)
        self.complex_corrections = set() if model.endswith("A") else {3}  # those that are on
        if self.complex_corrections:
            self.setting("[SENSe:]CCORrection:CSET:SELect", "set", self.ranged(1, _COMPLEX_CORRECTIONS, 1), 1)
            self.define(
                "[SENSe:]CCORrection:CSET[:STATe]",
                self._switch_complex_correction,
                lambda _: str(int(self.values["set"] in self.complex_corrections)),
            )

    def shift_db(self) -> float:
        corrections = (
            int(self.values["corrections"]) + int(self.values["noise_subtracted"]) + len(self.complex_corrections)
        )
        return super().shift_db() + LEFT_OVER_CORRECTION_DB * corrections - float(self.values["external_gain"])

    def preselector_bypassed(self) -> bool:
        return self.values.get("path") == "MPB"

    def lose_alignment(self) -> None:
        super().lose_alignment()
        self.errors.append((64, "Align Now, All required;Detected"))

    def averaging(self) -> Literal["rms", "log"]:
        return "log" if self.values["average"] != "RMS" and self.values["detector"] != "QPE" else "rms"

    def cispr_filter(self) -> bool:
        return self.values.get("standard") == "CISP"

    def can_weigh(self) -> bool:
        return super().can_weigh() and self.values["average"] == "SCAL"

    def byte_order(self) -> str:
        return ">" if self.values["order"] == "NORM" else "<"

    def preamp_on(self) -> bool:
        return super().preamp_on() and (self.values["preamp_band"] == "FULL" or self.values["stop"] <= _LOW_BAND_HZ)

    def changed(self, name: str) -> None:
        if name == "mode":  # the detector follows the trace type until it is set again
            self.values["detector"] = "POS" if self.values["mode"] == "MAXH" else "NORM"
        if name == "standard":
            self.values["filter"] = "DB6"
        super().changed(name)
        if self.values["span"] and "wide" in self.values:
            self.values["wide"] = "0"
        steps_hz = self._steps_hz()
        self.values["rbw"] = min(max(self.values["rbw"], min(steps_hz)), max(steps_hz))

    def _steps_hz(self) -> list[float]:
        if self.cispr_filter():
            return CISPR_STEPS_HZ
        return _WIDE_STEPS_HZ if self.values.get("wide") == "1" else self._usual_steps_hz

    def _rbw(self, text: str) -> float:
        return self.stepped(self._steps_hz())(text)

    def _switch_complex_correction(self, text: str) -> None:
        switch = self.complex_corrections.add if boolean(text) == "1" else self.complex_corrections.discard
        switch(self.values["set"])

    def _filter(self, text: str) -> str:
        if self.cispr_filter():
            raise ScpiError(-221)
        return choice("DB3", "DB6")(text)

    def _wide(self, text: str) -> str:
        if boolean(text) == "1" and (self.values["span"] or self.cispr_filter()):
            raise ScpiError(-221)
        return boolean(text)

    def _sweep_time(self, text: str) -> float:
        if self.values["span"] and self.values["type"] == "FFT":
            raise ScpiError(-221)
        return (self.ranged(1e-3, 4000, 1e-6) if self.values["span"] else self.ranged(1e-6, 6000, 1e-6))(text)

    def _preamp(self, text: str) -> str:
        if boolean(text) == "1" and not self._has_preamp:
            raise ScpiError(-241)
        return boolean(text)
