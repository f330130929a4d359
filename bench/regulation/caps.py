"""The ceilings beside the mask: exterior limit, total PSD, duty cycle, and emissions that are not UWB."""

import math
from collections.abc import Iterator, Sequence

from bench.regulation.annex import CapRow, Section
from bench.regulation.band import Band
from bench.regulation.installation import Installation, has_low_antenna
from bench.regulation.model import Cap, Limit, Stated
from bench.regulation.parameters import Ledger

_LOW = Band(30_000_000, 1_000_000_000)
_HIGH = Band(1_000_000_000, 40_000_000_000)
_PROTECTED_RANGES = 4


def exterior(limits: Sequence[Limit], ledger: Ledger) -> tuple[Cap, ...]:
    key = "exterior-limit.mean"
    return tuple(
        Cap(band=limit.band, value=ledger.number(key), source=ledger.source(key))
        for limit in limits
        if "exterior-limit" in limit.conditions
    )


def duty_cycle(category: str, occupied: Band, declared: Installation, ledger: Ledger) -> tuple[Cap, ...]:
    return tuple(_cap(ceiling, ledger) for ceiling in _in_force("duty-cycle", category, occupied, declared, ledger))


def total_psd(
    category: str, occupied: Band, declared: Installation, limits: Sequence[Limit], ledger: Ledger
) -> tuple[Cap, ...]:
    """Where two caps fall on one band, only the tighter is kept."""
    caps = [_cap(ceiling, ledger) for ceiling in _in_force("total-psd", category, occupied, declared, ledger)]
    for ceiling in _in_force("total-psd-below-mean", category, occupied, declared, ledger):
        for limit in limits:
            if band := limit.band.intersect(ceiling.ghz):
                value = round(limit.mean_dbm_per_mhz - ledger.number(ceiling.key), 9)
                caps.append(Cap(band=band, value=value, source=ledger.source(ceiling.key), conditions=limit.conditions))
    tightest: dict[Band, Cap] = {}
    for cap in sorted(caps, key=lambda cap: (cap.band, cap.value, not cap.strict)):
        tightest.setdefault(cap.band, cap)
    return tuple(tightest.values())


def _in_force(name: str, category: str, occupied: Band, declared: Installation, ledger: Ledger) -> Iterator[CapRow]:
    for ceiling in ledger.parameters.section(category).cap:
        if ceiling.name != name or not (ceiling.always or ceiling.ghz.overlaps(occupied)):
            continue
        if ceiling.unless == "fixed" and declared.fact("fixed")[0]:
            continue
        if ceiling.unless == "low-antenna" and has_low_antenna(category, declared, ledger):
            continue
        yield ceiling


def _cap(ceiling: CapRow, ledger: Ledger) -> Cap:
    key = ceiling.key
    return Cap(band=ceiling.ghz, value=ledger.number(key), strict=ceiling.strict, source=ledger.source(key))


def figures(section: Section, ledger: Ledger) -> dict[str, Stated]:
    return {each.name: Stated(value=ledger.number(each.key), source=ledger.source(each.key)) for each in section.figure}


def gps(section: Section, stated: dict[str, Stated], ledger: Ledger) -> tuple[Cap, ...]:
    return tuple(
        Cap(
            band=row.ghz,
            value=ledger.number(row.key),
            rbw_hz=1e3 * stated["gps-rbw"].value,
            source=ledger.source(row.key),
        )
        for row in section.gps
    )


def field(section: Section, ledger: Ledger) -> tuple[Cap, ...]:
    return tuple(
        Cap(band=row.ghz, value=round(20 * math.log10(ledger.number(row.key)), 2), source=ledger.source(row.key))
        for row in section.field
    )


def other_emissions(ledger: Ledger) -> tuple[Cap, ...]:
    keys = (f"other-emissions.protected{number}" for number in range(1, _PROTECTED_RANGES + 1))
    protected = [Band(*(round(ledger.number(f"{key}-{edge}") * 1e6) for edge in ("low", "high"))) for key in keys]
    low = (
        _emission("other-emissions", "protected" if band in protected else "below-1GHz", band, ledger)
        for band in _LOW.split(protected)
    )
    return (*low, _emission("other-emissions", "above-1GHz", _HIGH, ledger))


def receiver_spurious(ledger: Ledger) -> tuple[Cap, ...]:
    return (
        _emission("receiver-spurious", "below-1GHz", _LOW, ledger),
        _emission("receiver-spurious", "above-1GHz", _HIGH, ledger),
    )


def _emission(requirement: str, name: str, band: Band, ledger: Ledger) -> Cap:
    low = band.overlaps(_LOW)
    return Cap(
        band=band,
        value=ledger.number(f"{requirement}.{name}"),
        rbw_hz=ledger.number(f"{requirement}.{'below' if low else 'above'}-1GHz-bandwidth") * 1e3,
        erp=low and ledger.flag(f"{requirement}.below-1GHz-erp"),
        source=ledger.source(f"{requirement}.{name}"),
    )
