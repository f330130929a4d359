"""What the simulator is told about the bench and about the maker's declaration, as plain data."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from instruments.options import (
    AnalyzerOptions,
    DeviceOptions,
    GeneratorOptions,
    Options,
    PositionerOptions,
    Route,
    SetpointOptions,
    SwitchOptions,
)
from instruments.roles import Channel, Polarisation

SignalKind = Literal["impulse", "multi-tone"]
Coupling = Literal["radiated", "conducted"]


class Curve(Options):
    """Decibels against rising frequency. Losses and gains are both positive."""

    frequency_hz: tuple[float, ...] = Field(min_length=1)
    value_db: tuple[float, ...]
    log_frequency: bool = False

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.frequency_hz) != len(self.value_db):
            raise ValueError("a curve needs one value for each frequency")
        if any(low > high for low, high in pairwise(self.frequency_hz)):
            raise ValueError("a curve's frequencies must rise")
        return self


class PathSpec(Options):
    """One way from the device to the analyzer: by its parts, or as a whole `path_loss`."""

    name: str
    kind: Coupling = "radiated"
    # It is coupled to the device's antennas, and not connected to a port.
    fixture: bool = False
    low_hz: float = Field(0.0, ge=0)
    high_hz: float = Field(3e12, gt=0)
    distance_m: float | None = Field(3.0, ge=0)
    noise_figure_db: float = Field(2.0, ge=0)
    antenna_gain: dict[Polarisation, Curve] | None = None
    antenna_factor: dict[Polarisation, Curve] | None = None
    # E.i.r.p. at `distance_m` (radiated) or port level (conducted), minus the analyzer's reading.
    path_loss: dict[Polarisation, Curve] | None = None
    losses_before: tuple[Curve, ...] = ()
    losses_after: tuple[Curve, ...] = ()
    amplifiers: tuple[Curve, ...] = ()

    @model_validator(mode="after")
    def _has_a_distance(self) -> Self:
        if self.kind == "radiated" and not self.distance_m:
            raise ValueError("a radiated path needs a distance")
        return self


class StimulusSpec(Options):
    """The way from the generator to the device."""

    kind: Coupling = "conducted"
    distance_m: float | None = Field(3.0, ge=0)
    antenna_gain: Curve | None = None
    losses: tuple[Curve, ...] = ()

    @model_validator(mode="after")
    def _has_a_distance(self) -> Self:
        if self.kind == "radiated" and not self.distance_m:
            raise ValueError("a radiated stimulus needs a distance")
        return self


class RigSpec(Options):
    analyzer: AnalyzerOptions
    positioner: PositionerOptions | None = None
    generator: GeneratorOptions | None = None
    switch: SwitchOptions | None = None
    climate: SetpointOptions | None = None
    supply: SetpointOptions | None = None
    routes: dict[str, Route] = Field(default_factory=dict)
    control: DeviceOptions = DeviceOptions()
    paths: tuple[PathSpec, ...] = ()
    stimulus: StimulusSpec | None = None


class Notch(Options):
    low_mhz: float = Field(ge=0)
    high_mhz: float
    depth_db: float = Field(ge=0)

    @model_validator(mode="after")
    def _has_a_width(self) -> Self:
        if self.high_mhz <= self.low_mhz:
            raise ValueError("high_mhz must be above low_mhz")
        return self


class ZoneSpec(Options):
    """A victim at or above the threshold calls for this mean PSD."""

    threshold_dbm: float
    psd_dbm_per_mhz: float


class DaaSpec(Options):
    """What detect-and-avoid must do in one band. Zones are listed strongest victim first."""

    low_hz: float
    high_hz: float
    check_time_s: float
    avoidance_hz: float
    zones: tuple[ZoneSpec, ...] = Field(min_length=1)


class LbtSpec(Options):
    """What listen-before-talk must hear in one service's band."""

    low_hz: float
    high_hz: float
    threshold_dbm: float


class ModeSpec(Options):
    """One declared mode, with the values of a device that complies in it."""

    channel: Channel
    # The mode's own antenna and its gain, if it has them.
    antenna: str = ""
    antenna_gain_dbi: float | None = None
    # Its -10 dB width, where it takes more than the channel's to comply.
    bandwidth_hz: float | None = None
    mean_psd_dbm_per_mhz: float = -43.0
    peak_dbm: float = -3.0
    notches: tuple[Notch, ...] = ()
    # The peak that complies with no notches, where that is lower: a scene that states the mean drops them.
    unnotched_peak_dbm: float | None = None
    daa: tuple[DaaSpec, ...] = ()
    lbt: tuple[LbtSpec, ...] = ()


class DeviceSpec(Options):
    modes: tuple[ModeSpec, ...] = ()
    mitigations: tuple[str, ...] = ()
    antenna_gain_dbi: float = 0.0
    signal: SignalKind = "impulse"
    supply_v: float | None = None

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(mode.channel for mode in self.modes)
