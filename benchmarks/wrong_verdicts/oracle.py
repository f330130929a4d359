"""The oracle for the European Union: its tables, and how far each quantity of a scene is from them.

A band is low < f <= high.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from benchmarks.wrong_verdicts.case import SPHERE, Declaration, Emission, Lab, Scene, Sector, Spur
from benchmarks.wrong_verdicts.patterns import db, spur_pattern, strongest
from benchmarks.wrong_verdicts.spectra import (
    EDGE_MHZ,
    INF,
    POINT_MHZ,
    Band,
    Excess,
    Point,
    highest,
    mean_at,
    nearest,
    occupied,
    overlap,
    peak_at,
    points_in,
    psd_dbm_per_mhz,
    total_at,
)

# Decision (EU) 2019/785, Annex. Each row is its upper edge, the mean in dBm/MHz and the peak in dBm.
BELOW_6_GHZ = (
    (1600, -90, -50),
    (2700, -85, -45),
    (3100, -70, -36),
    (3400, -70, -36),
    (3800, -80, -40),
    (4800, -70, -30),
    (6000, -70, -30),
)
ABOVE_8500_MHZ = ((9000, -65, -25), (10600, -65, -25), (INF, -85, -45))
CONTACT_BELOW_6_GHZ = (
    (1730, -85, -45),
    (2200, -65, -25),
    (2500, -50, -10),
    (2690, -65, -25),
    (2700, -55, -15),
    (2900, -70, -30),
    (3100, -70, -30),
    (3400, -70, -30),
    (3800, -50, -10),
    (4800, -50, -10),
    (5000, -55, -15),
    (6000, -50, -10),
)
LOW_BAND, HIGH_BAND = (3100.0, 4800.0), (6000.0, 8500.0)
FULL_POWER = (-41.3, 0.0)
EXTERIOR_DBM_PER_MHZ = -53.3
NOTE_4_BANDS = ((2690.0, 2700.0), (3400.0, 3800.0), (4800.0, 5000.0))
# The classes of Decision (EU) 2024/1467 cap the duty cycle in 6-8.5 GHz, in per cent of any second.
CLASS_DUTY_PERCENT = {"vehicle-other": 1.0, "fixed-outdoor": 5.0, "enhanced-indoor": 5.0}
PERMITTED = {
    "generic": (LOW_BAND, (6000, 9000)),
    "lt1": ((6000, 9000),),
    "vehicle": (LOW_BAND, (6000, 9000)),
    "vehicle-other": (LOW_BAND, (6000, 9000)),
    "fixed-outdoor": (HIGH_BAND,),
    "enhanced-indoor": ((6000, 9000),),
    "aircraft": (HIGH_BAND,),
    "material-contact": ((30, 10600),),
}
# The ETSI limits, as upper edges and dBm e.i.r.p. The receiver's limit below 1 GHz is -57 dBm e.r.p.
OTHER_EMISSIONS = (
    *((47, -36), (74, -54), (87.5, -36), (118, -54), (174, -36), (230, -54), (470, -36), (862, -54), (1000, -36)),
    (INF, -30),
)
RECEIVER_SPURIOUS = ((1000, -57 + 2.15), (INF, -47))
LOWEST_MHZ = 30.0
MOST_UNCERTAINTY_DB = {"radiated": 6.0, "conducted": 3.0}
CABLES = ("cable", "highpass")


@dataclass(frozen=True)
class Row:
    """The mean and peak limits of a band, by the strictest and by the most lenient reading."""

    band: Band
    strict: tuple[float, float]
    lenient: tuple[float, float]
    needs: tuple[str, ...] = ()  # what earns the lenient ones
    unearned: tuple[float, float] | None = None  # what would hold without that


def excesses(emission: Emission, scene: Scene, declaration: Declaration, lab: Lab, within: Sector) -> Iterator[Excess]:
    yield from levels(emission, declaration, lab, within)
    yield from bandwidth(emission, declaration)
    yield from timing(emission, declaration)
    yield from circuitry(emission, scene.circuitry, declaration, lab, within)


def rule_margin_db(lab: Lab) -> float:
    """How far under a limit the lab's decision rule may rightly fail a level (etsi) or withhold it (guard band)."""
    if lab.rule == "guard-band":
        return lab.guard_band_factor * max(lab.uncertainty_db.values())
    if lab.rule == "etsi":
        kinds = {path: "conducted" if path in CABLES else "radiated" for path in lab.uncertainty_db}
        return max(0.0, *(value - MOST_UNCERTAINTY_DB[kinds[path]] for path, value in lab.uncertainty_db.items()))
    return 0.0


# The law


def rows(emission: Emission, declaration: Declaration) -> list[Row]:
    """A route surely holds in the rows that the emission occupies, and arguably in the rest of the route's range."""
    inner, outer = occupied(emission)
    table = []
    low = 0.0
    for high, *plain in _table(declaration):
        limits = (plain[0], plain[1])
        row = Row((low, high), limits, limits)
        for reach, earned, needs in _routes(declaration):
            if overlap(row.band, reach) and overlap(outer, reach):
                row = Row(row.band, earned if overlap(inner, row.band) else limits, earned, needs, limits)
        table.append(row)
        low = high
    return table


def _table(declaration: Declaration) -> tuple[tuple[float, float, float], ...]:
    category = declaration.category
    middle: tuple[tuple[float, float, float], ...] = ((8500, *FULL_POWER),)
    if category in ("vehicle", "vehicle-other"):
        middle = ((8500, -53.3, -13.3),)
    elif category == "aircraft":
        height_km = declaration.installation.get("aircraft_height_m", 0) / 1000
        drop_db = 20 * math.log10(10 / max(height_km, 1))
        middle = (
            (6650, *FULL_POWER),
            (6675.2, -62.3, -21),
            (7250, *FULL_POWER),
            (7750, min(-51.3 - drop_db, -41.3), 0),
            (7900, min(-44.3 - drop_db, -41.3), 0),
            (8500, *FULL_POWER),
        )
    return (*(CONTACT_BELOW_6_GHZ if category == "material-contact" else BELOW_6_GHZ), *middle, *ABOVE_8500_MHZ)


def _routes(declaration: Declaration) -> Iterator[tuple[Band, tuple[float, float], tuple[str, ...]]]:
    """Each route's range, limits and conditions. A later one replaces an earlier one. DAA and LBT are not known."""
    category, has = declaration.category, set(declaration.mitigations)
    if "ldc" in has and category in ("generic", "material-contact"):
        yield LOW_BAND, FULL_POWER, ("ldc",)
    if "ldc" in has and category in ("vehicle", "vehicle-other"):
        yield LOW_BAND, FULL_POWER, ("ldc", "exterior-limit")
    if category == "vehicle":
        for mitigation in ("tpc", "ldc"):
            if mitigation in has:
                yield HIGH_BAND, FULL_POWER, (mitigation, "tbt" if "tbt" in has else "exterior-limit")
    if category == "vehicle-other":
        yield HIGH_BAND, FULL_POWER, ("duty-cycle",)
    if category == "enhanced-indoor":
        yield HIGH_BAND, (-31.3, 10.0), ("duty-cycle",)


def total_caps(table: list[Row], declaration: Declaration) -> Iterator[tuple[Band, float, float]]:
    """Each band with a cap on the total PSD, and its strictest and most lenient value."""
    installation = declaration.installation
    if declaration.category == "fixed-outdoor" and installation.get("antenna_height_m", INF) > 2.5:
        yield HIGH_BAND, -46.3, -46.3
    if declaration.category == "material-contact":
        yield (2690, 2700), -65, -65
        # Note 3 is stricter in this band than note 2, or as strict.
        yield (4800, 5000), -65, -65
        if not installation.get("fixed"):
            for row in table:
                if under_db := {(2500.0, 2690.0): 10, (3400.0, 3800.0): 5}.get(row.band):
                    yield row.band, row.strict[0] - under_db, row.lenient[0] - under_db


# The quantities


def levels(emission: Emission, declaration: Declaration, lab: Lab, within: Sector = SPHERE) -> Iterator[Excess]:
    """The mean, the peak, the exterior level and the total PSD, in each band that holds anything."""
    table, mode = rows(emission, declaration), emission.mode
    above = replace(within, elevation_deg=(max(within.elevation_deg[0], 0.0), within.elevation_deg[1]))
    for row in table:
        band = (max(row.band[0], LOWEST_MHZ), min(row.band[1], lab.highest_mhz))
        if not (points := points_in(emission, band)):
            continue
        means = [mean_at(emission, point, lab, within) for point in points]
        low, high, at = highest(means, points)
        yield Excess("mean-psd", mode, "mean", low - row.lenient[0], high - row.strict[0], band, at)
        low, high, at = _peak(emission, band, points, means, lab, within)
        yield Excess("peak-power", mode, "peak", low - row.lenient[1], high - row.strict[1], band, at)
        if "exterior-limit" in row.needs:
            low, high, at = highest([mean_at(emission, point, lab, above) for point in points], points)
            low = low if row.strict == row.lenient else -INF
            limit = EXTERIOR_DBM_PER_MHZ
            yield Excess("exterior-limit", mode, "exterior", low - limit, high - limit, band, at)
    for band, strict, lenient in total_caps(table, declaration):
        if points := points_in(emission, band):
            low, high, at = highest([total_at(emission, point) for point in points], points)
            yield Excess("total-psd", mode, "total", low - lenient, high - strict, band, at)


def _peak(
    emission: Emission, band: Band, points: list[Point], means: list[tuple[float, float]], lab: Lab, within: Sector
) -> tuple[float, float, float]:
    """The peak at the band's highest mean. A tone in the channel does not move it from the channel's own top."""
    peaks = [peak_at(emission, point, lab, within) for point in points]
    top_mean = max(low for low, _ in means)
    low, at = min((peaks[i][0], points[i].surely_mhz) for i, (_, high) in enumerate(means) if high > top_mean - 1)
    if band[0] < emission.centre_mhz <= band[1]:
        low, at = max((low, at), (peaks[-1][0], emission.centre_mhz))
    return low, max(high for _, high in peaks), at


def bandwidth(emission: Emission, declaration: Declaration) -> Iterator[Excess]:
    """The width must exceed 50 MHz, and lie in one permitted range. The range is met or not: its excess is infinite."""
    inner, outer = occupied(emission)
    narrowest = max(inner[1] - inner[0] + 2 * EDGE_MHZ - POINT_MHZ, 1.0)
    widest = outer[1] - outer[0] - 2 * EDGE_MHZ + POINT_MHZ
    yield Excess("operating-bandwidth", emission.mode, "width", db(50 / widest), db(50 / narrowest))
    low, high = (
        -INF if any(start <= band[0] and band[1] <= end for start, end in PERMITTED[declaration.category]) else INF
        for band in (inner, outer)
    )
    yield Excess("operating-bandwidth", emission.mode, "range", low, high)


def timing(emission: Emission, declaration: Declaration) -> Iterator[Excess]:
    """The conditions of a route surely bind only where the device needs that route."""
    on, period = emission.timing.on_ms, emission.timing.period_ms
    per_second_ms = 1000 // period * on + min(on, 1000 % period)
    table, (inner, outer) = rows(emission, declaration), occupied(emission)

    def excess(requirement: str, quantity: str, ratio: float, surely: bool) -> Excess:
        return Excess(requirement, emission.mode, quantity, db(ratio) if surely else -INF, db(ratio))

    def needed(condition: str) -> bool:
        return any(
            condition in row.needs
            and row.unearned
            and psd_dbm_per_mhz(emission, nearest(emission, row.band)) > row.unearned[0]
            for row in table
        )

    if any("ldc" in row.needs for row in table):
        ratios = {"Ton": on / 5, "Toff": 38 / (period - on), "second": per_second_ms / 50, "hour": on / period / 0.005}
        for quantity, ratio in ratios.items():
            yield excess("ldc", quantity, ratio, needed("ldc"))
    category = declaration.category
    if category in CLASS_DUTY_PERCENT and overlap(outer, HIGH_BAND):
        surely = category == "fixed-outdoor" or needed("duty-cycle")
        yield excess("duty-cycle", "second", per_second_ms / 10 / CLASS_DUTY_PERCENT[category], surely)
    if category == "material-contact" and any(overlap(outer, band) for band in NOTE_4_BANDS):
        yield excess("duty-cycle", "second", per_second_ms / 100, any(overlap(inner, band) for band in NOTE_4_BANDS))


def circuitry(
    emission: Emission, spurs: tuple[Spur, ...], declaration: Declaration, lab: Lab, within: Sector = SPHERE
) -> Iterator[Excess]:
    """What remains with UWB off is an other emission, and all that is there while receiving is the receiver's too."""
    for spur in spurs:
        if not LOWEST_MHZ <= spur.frequency_mhz <= lab.highest_mhz:
            continue
        low, high = strongest(((spur.level_dbm, spur_pattern(spur, emission)),), lab, within)
        for requirement, table, applies in (
            ("other-emissions", OTHER_EMISSIONS, spur.when == "powered"),
            ("receiver-spurious", RECEIVER_SPURIOUS, declaration.receiver),
        ):
            for (start, _), (end, limit) in pairwise(((LOWEST_MHZ, 0), *table)):
                if applies and start < spur.frequency_mhz <= end:
                    at = spur.frequency_mhz
                    yield Excess(requirement, emission.mode, "tone", low - limit, high - limit, (start, end), at)
