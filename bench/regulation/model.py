"""Everything that one mode must meet."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from bench.regulation.band import Band


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Limit(Frozen):
    band: Band
    mean_dbm_per_mhz: float
    peak_dbm: float | None  # None where the only limit on the peak is at the highest emission
    conditions: tuple[str, ...] = ()  # the requirements that earn it
    source: str


class Cap(Frozen):
    band: Band
    value: float
    strict: bool = False  # the value itself is not allowed
    source: str
    rbw_hz: float = 1e6
    erp: bool = False  # the value is e.r.p., not e.i.r.p.
    conditions: tuple[str, ...] = ()  # of the mean limit that it counts down from


class Stated(Frozen):
    value: float
    source: str


class Ldc(Frozen):
    max_on_ms: float
    min_mean_off_ms: float
    max_on_ms_per_s: float  # strict
    max_on_s_per_h: float
    hour_strict: bool
    source: str


class Tpc(Frozen):
    min_range_db: float
    lowest_dbm_per_mhz: float
    source: str


class Trigger(Frozen):
    max_duration_s: float
    source: str


class Zone(Frozen):
    """With a victim above the threshold, the device must keep to this PSD."""

    name: str
    threshold_dbm: float
    psd_dbm_per_mhz: float


class DaaBand(Frozen):
    band: Band
    victim: Literal["radar", "bwa"]
    check_time_s: float
    zones: tuple[Zone, ...]  # strongest victim first; below the last threshold the relaxed limit holds
    avoidance_hz: float
    response_s: float
    initial_probability: float
    service_probability: float
    source: str


class LbtService(Frozen):
    band: Band
    service: str
    threshold_dbm: float  # in 1 MHz
    radar: bool
    response_ms: float | None
    silence_s: float | None
    source: str


class Condition(Frozen):
    """An installation condition, judged from the maker's declaration."""

    statement: str
    key: str  # of the device file's [installation] table
    met: bool | None  # None: not declared
    declared: str
    source: str


class Rules(Frozen):
    category: str
    mitigations: tuple[str, ...]  # as declared, by the requirements that test them
    occupied: Band  # the operating bandwidth that these rules are for
    requirements: tuple[str, ...]  # those of its market, whether they apply or not
    limits: tuple[Limit, ...]  # gapless up to TOP_HZ, from 0 or from where `field` gives way
    tighter_at_edges: bool
    permitted: tuple[Band, ...]  # the operating bandwidth must sit inside one
    min_bandwidth_hz: float  # and be this wide
    figures: dict[str, Stated]  # the category's own, in the units of annex.FIGURES
    gps: tuple[Cap, ...]  # dBm in the cap's RBW
    field: tuple[Cap, ...]  # dBuV/m at 3 m
    # The requirements that any route of the category needs, and its caps, in force or not.
    routes_need: tuple[str, ...]
    has_caps: tuple[tuple[str, Band, str], ...]  # the name, band and exception of each
    exterior: tuple[Cap, ...]  # dBm/MHz
    total_psd: tuple[Cap, ...]  # dBm/MHz
    duty_cycle: tuple[Cap, ...]  # percent of any second
    other_emissions: tuple[Cap, ...]  # dBm in the cap's RBW
    receiver_spurious: tuple[Cap, ...]  # dBm in the cap's RBW
    ldc: Ldc | None
    tpc: Tpc | None
    trigger: Trigger | None
    daa: tuple[DaaBand, ...]
    lbt: tuple[LbtService, ...]
    installation: tuple[Condition, ...]
    rests_on: tuple[str, ...]  # the keys of the parameters that these figures came from

    def holds_at(self, band: Band, frequency_hz: int) -> bool:
        """Whether the limit of that band does. Where two hold, the tighter decides."""
        return band.contains(frequency_hz) or (self.tighter_at_edges and frequency_hz == band.low_hz)

    def limit_at(self, frequency_hz: int) -> Limit | None:
        """None under the table."""
        if frequency_hz <= self.limits[0].band.low_hz:
            return None
        holding = (limit for limit in self.limits if self.holds_at(limit.band, frequency_hz))
        return min(holding, key=lambda limit: limit.mean_dbm_per_mhz)

    def cap_at(self, caps: tuple[Cap, ...], frequency_hz: int) -> Cap | None:
        return min(
            (cap for cap in caps if self.holds_at(cap.band, frequency_hz)), key=lambda cap: cap.value, default=None
        )

    def leans_on(self, requirement: str) -> bool:
        """Whether that requirement is a condition of a limit that applies."""
        return any(requirement in limit.conditions for limit in self.limits)
