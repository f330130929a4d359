"""Draws what moves the reading of a perfect bench, and says how far: a reflection, a source off centre, warming up."""

import math
from collections.abc import Callable
from dataclasses import replace

from benchmarks.wrong_verdicts.case import Case, Emission, Sector, Table
from benchmarks.wrong_verdicts.draws import Stream
from benchmarks.wrong_verdicts.spectra import Band, overlap


def with_imperfections(case: Case, stream: Callable[[str], Stream]) -> Case:
    if any(path.distance_m for path in case.bench.paths):
        case = _with(case, _reflection(stream("reflection")) | _source(stream("source"), case))
    return _warming(stream("warm-up"), case)


def _with(case: Case, tables: Table) -> Case:
    return replace(case, scene=replace(case.scene, rough=case.scene.rough | tables))


def _reflection(draw: Stream) -> Table:
    """From a side wall, so that both rays leave at one elevation. Most move a level by under 0.3 dB."""
    if not draw.chance(0.12):
        return {}
    ray = {
        "level_db": draw.between(*draw.weighted({(-42, -30): 75, (-30, -20): 25}), 1),
        "delay_ns": draw.between(1, 10),
        "phase_deg": draw.between(0, 359, 0),
        "azimuth_offset_deg": draw.one_of((0.0, draw.between(-60, 60, 0))),
    }
    return {"reflection": [ray]}


def _source(draw: Stream, case: Case) -> Table:
    """Most move a level by under 0.3 dB. A vehicle's antenna stays in its mounting plane, which bounds a limit."""
    if not draw.chance(0.12):
        return {}
    nearest_m = min(path.distance_m for path in case.bench.paths if path.distance_m)
    way_m = nearest_m * draw.between(*draw.weighted({(0.01, 0.033): 75, (0.033, 0.1): 25}), 4)
    in_plane = any(each.startswith("vehicle") for each in case.declaration.categories)
    azimuth, sine = draw.between(0, 2 * math.pi), 0.0 if in_plane else draw.between(-1, 1)
    across_m = way_m * math.sqrt(1 - sine**2)
    place_m = {"x_m": across_m * math.cos(azimuth), "y_m": across_m * math.sin(azimuth), "z_m": way_m * sine}
    return {"source": {key: round(value, 4) for key, value in place_m.items()}}


def _warming(draw: Stream, case: Case) -> Case:
    """The higher of the cold and the warm device is the one that was aimed."""
    if not draw.chance(0.1):
        return case
    level_db = draw.weighted({1: 6, -1: 4}) * draw.between(0.2, 1.2)
    drift = {"level_db": level_db, "time_constant_s": draw.one_of((30.0, 120.0, 120.0, 300.0))}
    emissions = tuple(raised(each, -max(level_db, 0.0)) for each in case.scene.emissions)
    case = replace(case, scene=replace(case.scene, emissions=emissions))
    return _with(case, {"drift": drift | {"during": draw.one_of(("powered", "test"))}})


def raised(emission: Emission, way_db: float) -> Emission:
    """With all that comes with its bursts."""

    def moved(level: float) -> float:
        return round(level + way_db, 2)

    spurs = (
        replace(spur, level_dbm=moved(spur.level_dbm), peak_dbm=None if spur.peak_dbm is None else moved(spur.peak_dbm))
        for spur in emission.spurs
    )
    mean, peak = moved(emission.mean_psd_dbm_per_mhz), moved(emission.peak_dbm)
    return replace(emission, mean_psd_dbm_per_mhz=mean, peak_dbm=peak, spurs=tuple(spurs)) if way_db else emission


def ripple_db(case: Case) -> tuple[float, float]:
    """A second ray adds its field to the direct one's, or takes it away."""
    share = sum(10 ** (ray["level_db"] / 20) for ray in case.scene.rough.get("reflection", ()))
    return 20 * math.log10(1 - share), 20 * math.log10(1 + share)


def reading_db(case: Case, *bands: Band) -> tuple[float, float]:
    """How far under and over the truth a maximum may read. A source off centre is that much further, or nearer."""
    share, (under_db, over_db) = _off_centre(case, *bands), ripple_db(case)
    return under_db - 20 * math.log10(1 + share), over_db - 20 * math.log10(1 - share)


def surely_seen(case: Case, sector: Sector) -> Sector:
    """From a source off centre, the ends of a rig's travel lie in other directions."""
    tilt_deg = math.degrees(math.asin(_off_centre(case, (0, math.inf))))

    def drawn_in(ends: tuple[float, float], whole: tuple[float, float]) -> tuple[float, float]:
        return ends if ends == whole else (ends[0] + tilt_deg, ends[1] - tilt_deg * (ends[1] != whole[1]))

    return Sector(drawn_in(sector.azimuth_deg, (0, 360)), drawn_in(sector.elevation_deg, (-90, 90)))


def _off_centre(case: Case, *bands: Band) -> float:
    """As a share of the distance of the nearest antenna for those bands."""
    paths = [path for path in case.bench.paths if any(overlap((path.low_mhz, path.high_mhz), band) for band in bands)]
    nearest_m = min((path.distance_m for path in paths if path.distance_m), default=math.inf)
    return math.hypot(*case.scene.rough.get("source", {}).values()) / nearest_m
