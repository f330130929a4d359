"""The scene file: what the simulated device really does. A key that is left out is None, and then complies."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from instruments.errors import BenchError
from instruments.options import Options
from instruments.roles import Polarisation
from instruments.sim.faults import Fault
from instruments.sim.spec import Notch, SignalKind

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Elevation = Annotated[float, Field(ge=-90, le=90)]
# Far beyond any radio, but safe to turn into milliwatts.
Decibels = Annotated[float, Field(ge=-300, le=100)]
Seed = Annotated[int, Field(ge=0)]


class SceneError(BenchError):
    """The scene names something that the device or the bench does not have."""


class Emission(Options):
    mean_psd_dbm_per_mhz: Decibels | None = None
    peak_dbm: Decibels | None = None
    transmits: bool | None = None
    centre_offset_mhz: float | None = None
    bandwidth_mhz: Annotated[float, Field(ge=1)] | None = None
    signal: SignalKind | None = None
    antenna_gain_dbi: Decibels | None = None


class Lobe(Options):
    azimuth_deg: float | None = None
    elevation_deg: Elevation | None = None
    width_deg: Positive | None = None
    level_db: Decibels | None = None
    polarisation: Polarisation | None = None
    centre_mhz: Positive | None = None
    bandwidth_mhz: Positive | None = None


class Dipoles(Options):
    count: int = Field(12, ge=1, le=100)
    radius_m: Annotated[float, Field(ge=0, le=0.5)] | None = None
    kr: Annotated[float, Field(ge=0, le=100)] | None = None
    seed: Seed | None = None

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.radius_m is None) == (self.kr is None):
            raise ValueError("give either radius_m or kr")
        return self


class Pattern(Options):
    floor_db: Decibels | None = None
    polarisation: Polarisation | None = None
    lobe: tuple[Lobe, ...] | None = None
    dipoles: Dipoles | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.dipoles and (self.lobe or self.floor_db is not None):
            raise ValueError("dipoles make the whole pattern: leave out lobe and floor_db")
        return self


class Tone(Options):
    frequency_mhz: Positive
    level_dbm: Decibels


class Spur(Tone):
    when: Literal["transmitting", "powered", "receiving"] = "transmitting"
    azimuth_deg: float | None = None
    elevation_deg: Elevation | None = None
    width_deg: Positive | None = None
    floor_db: Decibels | None = None
    peak_dbm: Decibels | None = None
    bandwidth_mhz: Positive | None = None


class Bursts(Options):
    on_ms: Positive | None = None
    period_ms: Positive | None = None

    @model_validator(mode="after")
    def _fits_its_period(self) -> Self:
        if self.on_ms and self.period_ms and self.on_ms > self.period_ms:
            raise ValueError("on_ms cannot be longer than period_ms")
        return self


class Spell(Bursts):
    start_s: NotNegative
    duration_s: Positive


class Timing(Bursts):
    spell: tuple[Spell, ...] | None = None


class Tpc(Options):
    range_db: Annotated[float, Field(ge=0, le=300)] | None = None


class Daa(Options):
    threshold_error_db: float | None = None
    response_s: NotNegative | None = None
    check_time_s: NotNegative | None = None
    level_error_db: Decibels | None = None
    avoidance_mhz: Positive | None = None
    hold_s: NotNegative | None = None
    initial_probability: Probability | None = None
    service_probability: Probability | None = None


class Lbt(Options):
    threshold_error_db: float | None = None
    response_ms: NotNegative | None = None
    silence_s: NotNegative | None = None
    remembers: bool | None = None


class Trigger(Options):
    untriggered: bool | None = None
    duration_s: NotNegative | None = None


class Receiver(Options):
    in_band_dbm: Decibels | None = None
    out_of_band_dbm: Decibels | None = None
    packet_error_rate: Probability | None = None


class Conduct(Options):
    """The tables that describe the device, which one mode may override."""

    emission: Emission = Emission()
    pattern: Pattern = Pattern()
    notch: tuple[Notch, ...] = ()
    spur: tuple[Spur, ...] = ()
    timing: Timing = Timing()
    test_mode: Bursts = Bursts()
    tpc: Tpc = Tpc()
    daa: Daa = Daa()
    lbt: Lbt = Lbt()
    trigger: Trigger = Trigger()
    receiver: Receiver = Receiver()


class Mode(Conduct):
    name: str


class Cabling(Options):
    open_paths: tuple[str, ...] = ()
    open_stimulus: bool = False


class Scene(Conduct):
    seed: Seed = 1
    mode: tuple[Mode, ...] = ()
    ambient: tuple[Tone, ...] = ()
    bench: Cabling = Cabling()
    fault: tuple[Fault, ...] = ()

    def in_mode(self, name: str) -> Conduct:
        """The tables for one mode: its keys replace the common ones, and its spurs and notches are added."""
        tables = {key: getattr(self, key) for key in Conduct.model_fields}
        for mode in (mode for mode in self.mode if mode.name == name):
            for key, common in tables.items():
                own = getattr(mode, key)
                if isinstance(own, tuple):
                    tables[key] = common + own
                else:
                    tables[key] = common.model_copy(update={k: v for k, v in own if v is not None})
            if mode.pattern.lobe or mode.pattern.floor_db is not None:
                tables["pattern"] = tables["pattern"].model_copy(update={"dipoles": None})
        return Conduct.model_construct(**tables)
