"""The scene file: the device's conduct in each mode, and the room and the bench around it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from instruments.errors import BenchError
from instruments.options import Options
from instruments.sim.conduct import (
    Conduct,
    Decibels,
    Elevation,
    Keyed,
    NotNegative,
    Positive,
    Seed,
    Tone,
)
from instruments.sim.faults import Fault


class SceneError(BenchError):
    """The scene names something that the device or the bench does not have."""


class Mode(Conduct):
    name: str


class Cabling(Options):
    open_paths: tuple[str, ...] = ()
    open_stimulus: bool = False


class PathLoss(Options):
    """What a path loses beyond its tables: everywhere, or as a suck-out that is `width_mhz` wide at half its depth."""

    path: str
    loss_db: Annotated[float, Field(ge=-100, le=100)]
    centre_mhz: Positive | None = None
    width_mhz: Positive | None = None
    # It is the antenna's, and not that of the cable behind it.
    in_antenna: bool = False

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if (self.centre_mhz is None) != (self.width_mhz is None):
            raise ValueError("give both centre_mhz and width_mhz, or neither")
        return self


class AmbientSource(Tone, Keyed):
    bandwidth_mhz: Positive | None = None
    peak_dbm: Decibels | None = None
    conducted: bool = False


class ReflectedRay(Options):
    level_db: Annotated[float, Field(ge=-300, le=0)]
    delay_ns: NotNegative = 3.0
    phase_deg: float = 180.0
    # Where it leaves the device, from the direct ray.
    azimuth_offset_deg: float = 0.0
    elevation_offset_deg: Elevation = 0.0


class AmplifierLimit(Options):
    path: str
    output_p1db_dbm: Decibels


class Extremes(Options):
    """How the channel moves for each degree over 23 Celsius, and for each percent over the normal supply."""

    level_db_per_c: Annotated[float, Field(ge=-1, le=1)] = -0.01
    level_db_per_percent: Annotated[float, Field(ge=-1, le=1)] = 0.02
    mhz_per_c: Annotated[float, Field(ge=-10, le=10)] = -0.02
    mhz_per_percent: Annotated[float, Field(ge=-10, le=10)] = 0.02
    # Where the device file declares no supply_v.
    normal_v: Positive | None = None


class GainDrift(Options):
    """Of everything that the analyzer reads, from the start of the run."""

    db_per_hour: Annotated[float, Field(ge=-30, le=30)] = 0.0
    # The root mean square of a random wander, and the longest period in it.
    wander_db: Annotated[float, Field(ge=0, le=10)] = 0.0
    wander_period_s: Positive = 1200.0
    step_db: Annotated[float, Field(ge=-30, le=30)] = 0.0
    step_at_s: NotNegative = 0.0


class AnalyzerTraits(Options):
    dead_time_s: float = Field(0.030, ge=0.01, le=1)
    lead_s: NotNegative = 0.010
    retrace_s: Annotated[float, Field(ge=0.003, le=1)] | None = None
    peak_noise: Literal["narrow", "gumbel"] = "narrow"
    mixer_p1db_dbm: Decibels | None = None

    @model_validator(mode="after")
    def _leads_within_its_dead_time(self) -> Self:
        if self.lead_s > self.dead_time_s:
            raise ValueError("lead_s is a part of dead_time_s, and cannot be longer")
        return self


class Scene(Conduct):
    seed: Seed = 1
    mode: tuple[Mode, ...] = ()
    ambient: tuple[AmbientSource, ...] = ()
    reflection: tuple[ReflectedRay, ...] = ()
    amplifier: tuple[AmplifierLimit, ...] = ()
    loss: tuple[PathLoss, ...] = ()
    analyzer: AnalyzerTraits = AnalyzerTraits()
    extremes: Extremes = Extremes()
    gain_drift: GainDrift | None = None
    bench: Cabling = Cabling()
    fault: tuple[Fault, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.check()
        for mode in self.mode:
            try:
                self.in_mode(mode.name).check()
            except ValueError as error:
                raise ValueError(f"in mode {mode.name!r}, {error}") from None
        paths = [amplifier.path for amplifier in self.amplifier]
        if len(set(paths)) < len(paths):
            raise ValueError("a path can have only one [[amplifier]]")
        return self

    def in_mode(self, name: str) -> Conduct:
        """The tables for one mode: its keys replace the common ones, and its spurs and notches are added."""
        tables = {key: getattr(self, key) for key in Conduct.model_fields}
        for mode in (mode for mode in self.mode if mode.name == name):
            for key, common in tables.items():
                own = getattr(mode, key)
                if isinstance(own, tuple):
                    tables[key] = common + own
                elif own is None or common is None:
                    tables[key] = own or common
                else:
                    tables[key] = common.model_copy(update={k: v for k, v in own if v is not None})
            if mode.pattern.lobe or mode.pattern.floor_db is not None:
                tables["pattern"] = tables["pattern"].model_copy(update={"dipoles": None})
            if mode.pattern.polarisation:
                tables["pattern"] = tables["pattern"].model_copy(update={"slant_deg": mode.pattern.slant_deg})
            if mode.timing.on_ms or mode.timing.period_ms:
                tables["traffic"] = None
        return Conduct.model_construct(**tables)
