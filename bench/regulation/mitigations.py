"""What each mitigation must achieve, given the limits that it earns."""

from collections.abc import Sequence

from bench.regulation.band import Band
from bench.regulation.model import DaaBand, LbtService, Ldc, Limit, Tpc, Trigger, Zone
from bench.regulation.parameters import Ledger
from bench.regulation.victims import DaaRow, LbtRow, victims

_TRIGGER = "trigger-before-transmit"


def _earned_by(requirement: str, limits: Sequence[Limit]) -> list[Limit]:
    return [limit for limit in limits if requirement in limit.conditions]


def ldc(limits: Sequence[Limit], ledger: Ledger) -> Ldc | None:
    earned = _earned_by("ldc", limits)
    if not earned:
        return None
    # The trigger table allows its hourly figure itself; plain LDC must stay below. A mode with both meets the tighter.
    hourly = {"trigger.max-on-per-hour" if _TRIGGER in limit.conditions else "ldc.max-on-per-hour" for limit in earned}
    hour = min(sorted(hourly), key=ledger.number)
    return Ldc(
        max_on_ms=ledger.number("ldc.max-on"),
        min_mean_off_ms=ledger.number("ldc.min-mean-off"),
        max_on_ms_per_s=ledger.number("ldc.max-on-per-second"),
        max_on_s_per_h=ledger.number(hour),
        hour_strict=hour == "ldc.max-on-per-hour",
        source=ledger.source("ldc.max-on", "ldc.min-mean-off", "ldc.max-on-per-second", hour),
    )


def tpc(limits: Sequence[Limit], ledger: Ledger) -> Tpc | None:
    if not _earned_by("tpc", limits):
        return None
    return Tpc(
        min_range_db=ledger.number("tpc.min-range"),
        lowest_dbm_per_mhz=ledger.number("tpc.lowest-mean"),
        source=ledger.source_under("tpc."),
    )


def trigger(limits: Sequence[Limit], ledger: Ledger) -> Trigger | None:
    if not _earned_by(_TRIGGER, limits):
        return None
    return Trigger(max_duration_s=ledger.number("trigger.max-duration"), source=ledger.source("trigger.max-duration"))


def daa(limits: Sequence[Limit], ledger: Ledger) -> tuple[DaaBand, ...]:
    earned = _earned_by("daa", limits)
    return tuple(_daa_band(row, ledger) for row in victims().daa if any(row.ghz.overlaps(e.band) for e in earned))


def _daa_band(row: DaaRow, ledger: Ledger) -> DaaBand:
    def number(suffix: str) -> float:
        return ledger.number(f"{row.key}.{suffix}")

    return DaaBand(
        band=row.ghz,
        victim=row.victim,
        check_time_s=number("check-time"),
        zones=tuple(
            Zone(name=f"zone {n}", threshold_dbm=number(f"zone{n}-threshold"), psd_dbm_per_mhz=number(f"zone{n}-psd"))
            for n in range(1, len(row.zones) + 1)
        ),
        avoidance_hz=number("avoidance-bandwidth") * 1e6,
        response_s=number("response-time"),
        initial_probability=number("initial-probability"),
        service_probability=number("service-probability"),
        source=ledger.source_under(f"{row.key}."),
    )


def lbt(limits: Sequence[Limit], occupied: Band, ledger: Ledger) -> tuple[LbtService, ...]:
    earned = _earned_by("lbt", limits)
    return tuple(
        _lbt_service(row, ledger)
        for row in victims().lbt
        if row.ghz.overlaps(occupied) and any(row.ghz.overlaps(limit.band) for limit in earned)
    )


def _lbt_service(row: LbtRow, ledger: Ledger) -> LbtService:
    timing = ("lbt.radar-response-time", "lbt.radar-silence") if row.radar else ()
    return LbtService(
        band=row.ghz,
        service=row.service,
        threshold_dbm=ledger.number(f"{row.key}.threshold"),
        radar=row.radar,
        response_ms=ledger.number(timing[0]) if timing else None,
        silence_s=ledger.number(timing[1]) if timing else None,
        source=ledger.source(f"{row.key}.threshold", *timing),
    )
