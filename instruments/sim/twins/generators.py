"""An R&S and a Keysight signal generator. What leaves their connector is given to the world."""

from collections.abc import Callable

from instruments.errors import BenchError
from instruments.options import GeneratorOptions
from instruments.roles import SIMULATED, Signal
from instruments.sim.scpi import ScpiTwin
from instruments.sim.syntax import ScpiError, boolean, choice
from instruments.sim.world import World

_SOURCE = "[SOURce#:]"
_LEVEL = f"{_SOURCE}POWer[:LEVel][:IMMediate]"
_PULSE = f"{_SOURCE}PULM"
_TIME_STEP_S = 10e-9


class GeneratorTwin(ScpiTwin):
    def __init__(self, world: World, identity: str, options: str, top_hz: float, low_dbm: float, high_dbm: float):
        super().__init__(world.clock, identity, options)
        self.world = world
        self.signal: Signal | None = None
        self.setting(f"{_SOURCE}FREQuency[:CW]", "frequency", self.ranged(9e3, top_hz, 0.001), 1e9)
        self.setting(f"{_SOURCE}FREQuency:MODE", "mode", choice("CW"), "CW")
        self.setting(f"{_SOURCE}FREQuency:OFFSet", "frequency_offset", self.ranged(-67e9, 67e9), 0.0)
        self.setting(f"{_LEVEL}[:AMPLitude]", "level", self.ranged(low_dbm, high_dbm, 0.01), -30.0)
        self.setting(f"{_LEVEL}:OFFSet", "level_offset", self.ranged(-100, 100), 10.0, kept=True)
        self.setting("OUTPut#[:STATe]", "output", boolean, "0")
        self.setting(f"{_PULSE}:STATe", "pulsed", boolean, "0")
        self.setting(f"{_PULSE}:SOURce", "source", choice("INTernal", "EXTernal"), "EXT")

    def pulse_timing(self, period: str, width: str, longest_s: float) -> None:
        in_range = self.ranged(20e-9, longest_s, _TIME_STEP_S)

        def checked(name: str) -> Callable[[str], float]:
            def parse(text: str) -> float:
                timing = {**self.values, name: in_range(text)}
                if timing["width"] >= timing["period"]:
                    raise ScpiError(-221)
                return float(timing[name])

            return parse

        self.setting(period, "period", checked("period"), 10e-6)
        self.setting(width, "width", checked("width"), 2e-6)

    def level_dbm(self) -> float:
        return float(self.values["level"] - self.values["level_offset"])

    def pulse_s(self) -> tuple[float, float] | tuple[()]:
        return (self.values["width"], self.values["period"]) if self.values["pulsed"] == "1" else ()

    def preset(self) -> None:
        super().preset()
        self.changed("output")

    def changed(self, name: str) -> None:
        v, signal = self.values, None
        waits_for_pulses = bool(self.pulse_s()) and v["source"] == "EXT"
        if v["output"] == "1" and not waits_for_pulses:
            signal = Signal(v["frequency"] - v["frequency_offset"], self.level_dbm(), *self.pulse_s())
        if signal != self.signal:
            self.signal = signal
            self.world.set_signal(signal)


def _model(options: GeneratorOptions, tops_hz: dict[str, float]) -> str:
    model = options.model.upper() or next(iter(tops_hz))
    if model not in tops_hz:
        raise BenchError(f"The simulator has no generator {options.model!r}. It has: {', '.join(tops_hz)}.")
    return model


class RsGeneratorTwin(GeneratorTwin):
    def __init__(self, options: GeneratorOptions, world: World):
        tops_hz = {"SMA100B": 40e9, "SMB100A": 40e9, "SMB100B": 40e9, "SMW200A": 44e9, "SMBV100B": 6e9}
        model = _model(options, tops_hz)
        super().__init__(world, f"Rohde&Schwarz,{model},{SIMULATED},1.00", "K22,K23", tops_hz[model], -145, 30)
        self.pulse_timing(f"{_PULSE}:PERiod", f"{_PULSE}:WIDTh", 100)
        if model != "SMB100A":  # there it takes the option for pulse trains
            self.setting(f"{_PULSE}:MODE", "pulse_mode", choice("SINGle"), "SING")
        self.setting(f"{_PULSE}:TRIGger:MODE", "trigger", choice("AUTO"), "AUTO")
        self.setting(f"{_SOURCE}POWer:LIMit[:AMPLitude]", "limit", self.ranged(-145, 30), 30.0, kept=True)

    def level_dbm(self) -> float:
        return min(super().level_dbm(), float(self.values["limit"]))


class KeysightGeneratorTwin(GeneratorTwin):
    keysight = True

    def __init__(self, options: GeneratorOptions, world: World):
        tops_hz = {"N5183B": 40e9, "N5173B": 40e9, "N5181B": 6e9, "N5182B": 6e9, "N5171B": 6e9, "N5172B": 6e9}
        model = _model(options, tops_hz)
        super().__init__(world, f"Agilent Technologies, {model}, {SIMULATED}, B.01.86", "UNW", tops_hz[model], -135, 30)
        self.pulse_timing(f"{_PULSE}:INTernal#:PERiod", f"{_PULSE}:INTernal#:PWIDth", 42)
        self.setting(f"{_PULSE}:SOURce:INTernal", "shape", choice("FRUN", "SQUare"), "SQU")
        self.setting(f"{_SOURCE}POWer:ALC[:STATe]", "levelling", boolean, "1")
        self.setting("OUTPut:MODulation[:STATe]", "modulation", boolean, "0")

    def pulse_s(self) -> tuple[float, float] | tuple[()]:
        if self.values["modulation"] == "0" or self.values["pulsed"] == "0":
            return ()
        return (1.25e-3, 2.5e-3) if self.values["shape"] == "SQU" else super().pulse_s()

    def level_dbm(self) -> float:
        too_short = self.pulse_s() and self.values["width"] < 1e-6 and self.values["levelling"] == "1"
        return super().level_dbm() - (10.0 if too_short else 0.0)
