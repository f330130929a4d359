"""Draws what a bench with no conducted path must find by its survey: faint tones and bands, and their test mode."""

import math
from dataclasses import replace

from benchmarks.wrong_verdicts import oracle
from benchmarks.wrong_verdicts.aims import TRIES, Aim, with_tone
from benchmarks.wrong_verdicts.case import ANTENNAS, SPHERE, Bench, Bursts, Case, Lobe, Spur
from benchmarks.wrong_verdicts.draws import Stream

AIM = "spur in the survey"
# A limit as low as this is near or under the floor of a horn.
LOW_LIMIT_DBM = -80.0
# A spur that is nearer than this to the channel's level could be taken for an edge of the operating bandwidth.
UNDER_CHANNEL_DB = 13.5
# With less between peak and mean, a narrow RBW would read a short burst's mean and not its pulses.
BURST_CREST_DB = 34.0


def aim_of(draw: Stream, aim: Aim, bench: Bench) -> Aim:
    if bench.layout != ANTENNAS or not draw.chance(0.6):
        return aim
    span = draw.weighted({(0.35, 1.0): 34, (1.0, 3.0): 14, (3.0, 10.0): 6, (-2.0, -0.35): 14, (-5.0, -2.1): 32})
    return Aim(AIM, draw.between(*span))


def with_spurs(draw: Stream, case: Case, aim: Aim) -> Case:
    """The aim, others that are clear, and some that stay with UWB off and so need not meet the mask that they near."""
    if case.bench.layout != ANTENNAS:
        return case
    if aim.name == AIM:
        case = _with_spur(draw, case, aim)
    if draw.chance(0.25):
        case = _with_spur(draw, case, Aim("", draw.clear_db()))
    if draw.chance(0.25) and (placed := _place(draw, case, 6.0)):
        spur, limit_dbm = placed
        level_dbm = round(min(limit_dbm + draw.between(-3, 6), -62.0), 2)
        circuitry = (*case.scene.circuitry, replace(spur, level_dbm=level_dbm, when="powered"))
        case = replace(case, scene=replace(case.scene, circuitry=circuitry))
    return case


def _with_spur(draw: Stream, case: Case, aim: Aim) -> Case:
    """One that is over its limit is so within the elevations that are judged."""
    if not (placed := _place(draw, case, aim.excess_db)):
        return case
    (emission,) = case.scene.emissions
    most_dbm, within = emission.mean_psd_dbm_per_mhz - UNDER_CHANNEL_DB, case.judged if aim.excess_db > 0 else SPHERE
    emission = with_tone(emission, placed[0], case.declaration, case.lab, aim, most_dbm, within)
    return replace(case, scene=replace(case.scene, emissions=(emission,)))


def _place(draw: Stream, case: Case, excess_db: float) -> tuple[Spur, float] | None:
    """A tone or a band that lies wholly under one undisputed limit and apart from all else, with that limit."""
    (emission,) = case.scene.emissions
    weights = {
        row: 1.0 if row.strict[0] > LOW_LIMIT_DBM else 14 if math.isinf(row.band[1]) else 6
        for row in oracle.rows(emission, case.declaration)
        if row.strict == row.lenient and row.strict[0] + excess_db < emission.mean_psd_dbm_per_mhz - UNDER_CHANNEL_DB
    }
    others = (*emission.spurs, *case.scene.circuitry)
    for _ in range(TRIES if weights else 0):
        row = draw.weighted(weights)
        width_mhz = round(10 ** draw.between(0.7, 2.7), 1) if draw.chance(0.4) else None
        room_mhz = 4 + 0.6 * (width_mhz or 0)
        low, high = max(row.band[0], oracle.LOWEST_MHZ) + room_mhz, min(row.band[1], case.lab.highest_mhz) - room_mhz
        at = draw.one_of((low, high)) if draw.chance(0.1) else draw.between(low, high, 3)
        apart = not any(
            abs(at - other.frequency_mhz) < 150 + room_mhz + (other.bandwidth_mhz or 0) / 2
            or (other.peak_dbm and row.band[0] < other.frequency_mhz <= row.band[1])
            for other in others
        )
        if low < high and apart and abs(at - emission.centre_mhz) > emission.bandwidth_mhz + 50 + room_mhz:
            return beamed(draw, Spur(round(at, 3), 0.0, bandwidth_mhz=width_mhz)), row.strict[0]
    return None


def beamed(draw: Stream, spur: Spur) -> Spur:
    widths = draw.weighted({None: 25, (90, 90): 20, (90, 180): 43, (25, 89): 12})
    if widths is None:
        return spur
    elevation_deg = round(math.degrees(math.asin(draw.between(-1, 1, 4))), 1)
    beam = Lobe(draw.between(0, 359.9, 1), elevation_deg, draw.between(*widths, 1))
    return replace(spur, beam=beam, floor_db=draw.between(-40, -12, 1))


def with_test_mode(draw: Stream, case: Case) -> Case:
    """A test mode that is left as it was is continuous, unless it is given real frames later."""
    if case.bench.layout != ANTENNAS or case.scene.test_mode:
        return case
    period_ms = draw.weighted({None: 55, 1.0: 30, 4.0: 6, 10.0: 6, 50.0: 3})
    if period_ms is None:
        return case
    short = all(each.peak_dbm - each.mean_psd_dbm_per_mhz > BURST_CREST_DB for each in case.scene.emissions)
    on_ms = draw.between(0.16, 0.3) if short else 0.9
    return replace(case, scene=replace(case.scene, test_mode=Bursts(on_ms, period_ms)))
