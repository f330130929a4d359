"""What the analyzer twins have in common: frequency coupling, the sweep, overload and the trace."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from instruments.roles import Detector, SweepSettings
from instruments.sim.scpi import Answer, ScpiTwin
from instruments.sim.syntax import ScpiError, block, boolean, choice
from instruments.sim.world import World

MIN_SPAN_HZ = 10.0
PRESELECTOR_HZ = 30e6
CISPR_STEPS_HZ = [200.0, 9e3, 120e3, 1e6]
_DETECTORS: dict[str, Detector] = {"RMS": "rms", "AVER": "rms", "QPE": "quasi-peak"}
# What the last user left switched on. It lowers the trace, so a driver that forgets it gives a false pass.
LEFT_OVER_CORRECTION_DB = -7.0


@dataclass(frozen=True)
class _Running:
    settings: SweepSettings
    started_s: float
    ends_s: float
    forced_overload: bool


class AnalyzerTwin(ScpiTwin):
    """A subclass defines the settings rbw, vbw, points, time, detector, mode, count, attenuation, preamp and so on."""

    blank_dbm = -200.0
    overload_bit = 1
    # The reference level ends at this much over the attenuation, less the preamplifier's gain, and at a top level.
    mixer_dbm, preamp_gain_db, top_reference_dbm = 0.0, 20.0, 30.0
    preselector_from_hz = math.inf

    def __init__(self, world: World, identity: str, options: str, top_hz: float):
        super().__init__(world.clock, identity, options)
        self.world = world
        self.overload_event = self.overload_condition = 0
        self.aligned = True
        self._top_hz = top_hz
        self._running: _Running | None = None
        self._trace: NDArray[np.float32] | None = None
        frequency = self.ranged(0, top_hz)
        self.setting("[SENSe:]FREQuency:STARt", "start", frequency, 0.0)
        self.setting("[SENSe:]FREQuency:STOP", "stop", frequency, top_hz)
        self.setting("[SENSe:]FREQuency:CENTer", "centre", frequency, top_hz / 2)
        self.setting("[SENSe:]FREQuency:SPAN", "span", frequency, top_hz)
        self.setting("[SENSe:]FREQuency:OFFSet", "frequency_offset", self.ranged(-1e12, 1e12), 0.0)
        self.setting("INITiate#:CONTinuous", "continuous", boolean, "1")
        self.setting("FORMat[:DATA]", "format", choice("ASCii", "REAL,32", "REAL,64"), "ASC")
        self.setting("UNIT#:POWer", "unit", choice("DBM", "DBUV"), "DBM")
        self.setting("TRIGger#[:SEQuence]:SOURce", "trigger", choice("IMMediate"), "IMM")
        self.event("INITiate#[:IMMediate]", self._initiate)
        self.event("ABORt", self._abort)
        self.define("TRACe#[:DATA]", None, self._read_trace)

    def axis_hz(self) -> tuple[float, float]:
        return self.values["start"], self.values["stop"]

    def shift_db(self) -> float:
        """What offsets and corrections inside the instrument add to the trace."""
        return float(self.values["level_offset"])

    def averaging(self) -> Literal["rms", "log"]:
        return "rms"

    def cispr_filter(self) -> bool:
        raise NotImplementedError

    def can_weigh(self) -> bool:
        """Whether the quasi-peak detector has what it needs."""
        return self.cispr_filter() and not self.values["span"]

    def passband_hz(self) -> float:
        """The RBW as the world takes it: at -6 dB for the quasi-peak, and at -3 dB for the other detectors."""
        v = self.values
        if not v["span"] and v["start"] > self.preselector_from_hz and not self.preselector_bypassed():
            return float(min(v["rbw"], PRESELECTOR_HZ))
        return float(v["rbw"] / (math.sqrt(2) if self.cispr_filter() and v["detector"] != "QPE" else 1))

    def preselector_bypassed(self) -> bool:
        raise NotImplementedError

    def highest_reference_dbm(self) -> float:
        gain_db = self.preamp_gain_db * (self.values.get("preamp") == "1")
        return float(min(self.values["attenuation"] + self.mixer_dbm - gain_db, self.top_reference_dbm))

    def reference_level(self, text: str) -> float:
        return self.ranged(-130, self.highest_reference_dbm(), 0.01)(text)

    def lose_alignment(self) -> None:
        self.aligned = False

    def byte_order(self) -> str:
        return "<"

    def trip_protection(self) -> None:
        self.overload_event |= self.overload_bit

    def input_connected(self) -> bool:
        return True

    def too_fast(self) -> bool:
        """A swept filter needs span / RBW² to settle, and longer behind a narrow video filter."""
        v = self.values
        return bool(v["time"] * 1.0001 < v["span"] / (v["rbw"] * min(v["rbw"], v["vbw"])))

    def read_overload_event(self) -> float:
        event, self.overload_event = self.overload_event, 0
        return event

    def encode_values(self, values: NDArray[np.floating]) -> Answer:
        if self.values["format"] == "ASC":
            return ",".join(f"{value:.9E}" for value in values)
        return block(values.astype(f"{self.byte_order()}f{int(self.values['format'][-2:]) // 8}").tobytes())

    def preset(self) -> None:
        super().preset()
        self._running = self._trace = None

    def clear_status(self) -> None:
        super().clear_status()
        self.overload_event = 0

    def busy_until_s(self) -> float | None:
        return self._running.ends_s if self._running else None

    def changed(self, name: str) -> None:
        v = self.values
        if name == "start" and v["stop"] < v["start"] + MIN_SPAN_HZ:
            v["stop"] = min(v["start"] + MIN_SPAN_HZ, self._top_hz)
        elif name == "stop" and v["start"] > v["stop"] - MIN_SPAN_HZ:
            v["start"] = max(v["stop"] - MIN_SPAN_HZ, 0.0)
        elif name in ("centre", "span"):
            half_hz = min(v["span"] / 2, v["centre"], self._top_hz - v["centre"])
            v["start"], v["stop"] = v["centre"] - half_hz, v["centre"] + half_hz
        v["centre"], v["span"] = (v["start"] + v["stop"]) / 2, v["stop"] - v["start"]
        if v["span"]:
            v["time"] = max(v["time"], 1e-3)
        if name in ("attenuation", "preamp"):
            v["reference"] = min(v["reference"], self.highest_reference_dbm())
        if name == "points":
            self._trace = None
        if self._running:  # a change of settings restarts the sweep
            self._begin(self._running.forced_overload, math.isinf(self._running.ends_s))

    def catch_up(self) -> None:
        running = self._running
        if running is None or self.clock.now() < running.ends_s:
            return
        self._running = None
        levels, overloaded = self.world.sweep(running.settings, running.started_s, *self.axis_hz(), self.averaging())
        if not self.input_connected():
            levels = np.full_like(levels, -150.0)
        self._trace = levels + np.float32(self.shift_db() + (106.99 if self.values["unit"] == "DBUV" else 0.0))
        # Bursts overload for a moment: only the event register remembers.
        if overloaded or running.forced_overload:
            self.overload_event |= self.overload_bit

    def _initiate(self) -> None:
        if self.values["continuous"] == "1" or self._running:
            raise ScpiError(-213)
        if self.values["detector"] == "QPE" and not self.can_weigh():
            raise ScpiError(-221)
        if self.faults.strikes("misaligned", self.command):
            self.lose_alignment()
        if self.faults.strikes("input-protection", self.command):
            self.trip_protection()
        self._begin(self.faults.strikes("overload", self.command), self.faults.strikes("endless-sweep", self.command))

    def _begin(self, forced_overload: bool, endless: bool) -> None:
        v = self.values
        settings = SweepSettings(
            start_hz=v["start"],
            stop_hz=v["stop"],
            rbw_hz=self.passband_hz(),
            vbw_hz=v["vbw"],
            points=int(v["points"]),
            sweep_time_s=v["time"],
            detector=_DETECTORS.get(v["detector"], "peak"),
            sweeps=max(1, int(v["count"])) if v["mode"] == "MAXH" else 1,
            attenuation_db=v["attenuation"],
            preamp=self.preamp_on(),
            reference_dbm=v["reference"],
        )
        now_s = self.clock.now()
        ends_s = math.inf if endless else now_s + self.world.sweep_duration(settings)
        self._running = _Running(settings, now_s, ends_s, forced_overload)

    def preamp_on(self) -> bool:
        return bool(self.values.get("preamp") == "1")

    def _abort(self) -> None:
        self._running = None

    def _read_trace(self, parameter: str) -> Answer:
        choice("TRACE1")(parameter)
        trace = np.full(int(self.values["points"]), self.blank_dbm) if self._trace is None else self._trace.copy()
        if self.faults.strikes("sentinel", self.command):
            trace[len(trace) // 2] = 9.9e37
        if self.faults.strikes("nan", self.command):
            trace[len(trace) // 2] = np.nan
        return self.encode_values(trace)
