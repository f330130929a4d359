"""The tables of a scene that say what the device really does. A key that is left out is None, and then complies."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from instruments.options import Options
from instruments.sim.hrp.chips import SYMBOL_CHIPS, Prf
from instruments.sim.spec import Notch, SignalKind

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Elevation = Annotated[float, Field(ge=-90, le=90)]
# Far beyond any radio, but safe to turn into milliwatts.
Decibels = Annotated[float, Field(ge=-300, le=100)]
Seed = Annotated[int, Field(ge=0)]
Slant = Annotated[float, Field(ge=-90, le=90)]
FieldKind = Literal["vertical", "horizontal", "slant", "circular"]

PREAMBLE_CODES = {"bprf": range(9, 13), "hprf": range(25, 33)}
BPRF_OCTETS = 127


class Emission(Options):
    mean_psd_dbm_per_mhz: Decibels | None = None
    peak_dbm: Decibels | None = None
    transmits: bool | None = None
    centre_offset_mhz: float | None = None
    bandwidth_mhz: Annotated[float, Field(ge=1)] | None = None
    signal: SignalKind | None = None
    antenna_gain_dbi: Decibels | None = None


class FrameFormat(Options):
    """The IEEE 802.15.4z frame that the device sends, and the flaws of its transmitter."""

    prf: Prf | None = None
    preamble_code: int | None = None
    preamble_symbols: Annotated[int, Field(ge=16, le=4096)] | None = None
    sfd: Annotated[int, Field(ge=0, le=4)] | None = None
    sts_segments: Annotated[int, Field(ge=0, le=4)] | None = None
    sts_length: Annotated[int, Field(ge=16, le=256)] | None = None
    payload_octets: Annotated[int, Field(ge=0, le=1023)] | None = None
    data_rate_mbps: Positive | None = None
    side_lobe_db: Annotated[float, Field(ge=-300, le=-3)] | None = None
    side_lobe_offset_mhz: Annotated[float, Field(gt=0, le=3000)] | None = None
    side_lobe_width_mhz: Annotated[float, Field(ge=20, le=1000)] | None = None
    carrier_leak_db: Decibels | None = None

    def check(self) -> None:
        """Only once a mode's keys have joined the common ones, since the PRF may stand in either."""
        prf = self.prf or "bprf"
        codes, rates = PREAMBLE_CODES[prf], SYMBOL_CHIPS[prf]
        if self.preamble_code is not None and self.preamble_code not in codes:
            raise ValueError(f"with prf {prf!r}, frame.preamble_code must be {codes[0]} to {codes[-1]}")
        if self.data_rate_mbps is not None and self.data_rate_mbps not in rates:
            raise ValueError(f"with prf {prf!r}, frame.data_rate_mbps must be {' or '.join(map(str, rates))}")
        if prf == "bprf" and (self.payload_octets or 0) > BPRF_OCTETS:
            raise ValueError(f"with prf 'bprf', frame.payload_octets must be at most {BPRF_OCTETS}")
        if self.sts_segments == 0 and self.sts_length:
            raise ValueError("frame.sts_length needs an STS, but sts_segments is 0")


class Polarised(Options):
    polarisation: FieldKind | None = None
    slant_deg: Slant | None = None

    @model_validator(mode="after")
    def _slants(self) -> Self:
        if self.slant_deg is not None and self.polarisation != "slant":
            raise ValueError('slant_deg needs polarisation = "slant" beside it')
        return self


class Lobe(Polarised):
    azimuth_deg: float | None = None
    elevation_deg: Elevation | None = None
    width_deg: Positive | None = None
    level_db: Decibels | None = None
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


class Pattern(Polarised):
    floor_db: Decibels | None = None
    lobe: tuple[Lobe, ...] | None = None
    dipoles: Dipoles | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.dipoles and (self.lobe or self.floor_db is not None):
            raise ValueError("dipoles make the whole pattern: leave out lobe and floor_db")
        if self.dipoles and self.polarisation in ("slant", "circular"):
            raise ValueError("dipoles have polarisations of their own: leave out polarisation")
        return self


class Tone(Options):
    frequency_mhz: Positive
    level_dbm: Decibels


class Bursts(Options):
    on_ms: Positive | None = None
    period_ms: Positive | None = None

    @model_validator(mode="after")
    def _fits_its_period(self) -> Self:
        if self.on_ms and self.period_ms and self.on_ms > self.period_ms:
            raise ValueError("on_ms cannot be longer than period_ms")
        return self


class Keyed(Bursts):
    """A source that is steady unless it has both times."""

    @model_validator(mode="after")
    def _has_both_times(self) -> Self:
        if (self.on_ms is None) != (self.period_ms is None):
            raise ValueError("give both on_ms and period_ms, or neither")
        return self


class Spur(Tone, Keyed):
    when: Literal["transmitting", "powered", "receiving"] = "transmitting"
    azimuth_deg: float | None = None
    elevation_deg: Elevation | None = None
    width_deg: Positive | None = None
    floor_db: Decibels | None = None
    peak_dbm: Decibels | None = None
    bandwidth_mhz: Positive | None = None

    @model_validator(mode="after")
    def _has_one_timing(self) -> Self:
        if self.on_ms and self.when == "transmitting":
            raise ValueError(
                'a spur that is there when "transmitting" comes with the bursts: leave out on_ms and period_ms'
            )
        return self


class Spell(Bursts):
    start_s: NotNegative
    duration_s: Positive


class Timing(Bursts):
    spell: tuple[Spell, ...] | None = None


class RangingFrame(Options):
    offset_ms: NotNegative = 0.0
    length_us: Annotated[float, Field(ge=1)] | None = None
    level_db: Decibels = 0.0


class RangingTraffic(Options):
    """Normal operation as blocks, each with one round of frames."""

    block_ms: Annotated[float, Field(ge=1)] | None = None
    round_ms: Positive | None = None
    hopping: bool | None = None
    jitter_us: NotNegative | None = None
    level_db: Decibels | None = None
    frame: Annotated[tuple[RangingFrame, ...], Field(min_length=1)] | None = None


class WarmUp(Options):
    level_db: Annotated[float, Field(ge=-30, le=30)] | None = None
    time_constant_s: Positive | None = None
    during: Literal["powered", "test", "normal"] | None = None


class SourceOffset(Options):
    """Where the device's antenna is, from the centre of rotation, in the axes of its pattern."""

    x_m: float | None = None
    y_m: float | None = None
    z_m: float | None = None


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


class Cessation(Options):
    stop_s: NotNegative | None = None


class Receiver(Options):
    in_band_dbm: Decibels | None = None
    out_of_band_dbm: Decibels | None = None
    packet_error_rate: Probability | None = None


class Conduct(Options):
    """The tables that describe the device, which one mode may override."""

    emission: Emission = Emission()
    frame: FrameFormat | None = None
    pattern: Pattern = Pattern()
    source: SourceOffset = SourceOffset()
    drift: WarmUp = WarmUp()
    notch: tuple[Notch, ...] = ()
    spur: tuple[Spur, ...] = ()
    timing: Timing = Timing()
    traffic: RangingTraffic | None = None
    test_mode: Bursts = Bursts()
    tpc: Tpc = Tpc()
    daa: Daa = Daa()
    lbt: Lbt = Lbt()
    trigger: Trigger = Trigger()
    cessation: Cessation = Cessation()
    receiver: Receiver = Receiver()

    @model_validator(mode="after")
    def _has_one_timing(self) -> Self:
        if self.traffic and (self.timing.on_ms or self.timing.period_ms):
            raise ValueError("[traffic] is the timing of normal operation: leave out timing.on_ms and timing.period_ms")
        return self

    def check(self) -> None:
        """For the tables of a mode, with the common ones filled in."""
        if self.frame:
            self.frame.check()
            if self.test_mode.on_ms:
                raise ValueError("[frame] sets the length of a burst in test mode: leave out test_mode.on_ms")
            if self.emission.signal == "multi-tone":
                raise ValueError('[frame] is made of pulses: leave out emission.signal = "multi-tone"')
        if self.drift.level_db is None and (self.drift.time_constant_s or self.drift.during):
            raise ValueError("[drift] needs level_db")
