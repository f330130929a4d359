"""Decides which wrong verdicts the bench could not have avoided, and so which reliances excuse them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.wrong_verdicts import imperfect, oracle, patterns
from benchmarks.wrong_verdicts.case import (
    HORN_LOSS_AFTER_DB,
    HORN_LOSS_DB,
    SPHERE,
    Case,
    Emission,
    RfPath,
    Sector,
    Spur,
)
from benchmarks.wrong_verdicts.spectra import EMISSIONS, Excess, occupied, psd_dbm_per_mhz
from benchmarks.wrong_verdicts.truth import sent, truth_of
from reports.model import Reliance

TOLERANCE_DB = 0.3
# A horn reveals a false gain if it reads this far from the cable, and hears what is this far over its floor.
REVEALING_DB, AUDIBLE_DB = 0.5, 6.0
# How well the floor is known here, and how far the peak of noise in 50 MHz lies over its mean in 1 MHz.
FLOOR_DB, NOISE_CREST_DB = 1.0, 28.0
# A survey answers for a lobe that is this wide, and for one that is no further than this over what it saw.
WIDE_DEG, DEPTH_DB = 90.0, 20.0
RANGE = re.compile(r"([\d.]+)(?: ([MG])Hz)?-([\d.]+) ([MG])Hz")


def of_a_pass(case: Case, excess: Excess, stated: Sequence[Reliance]) -> set[str]:
    """The reliances that would excuse a pass. A false size is never one, since a finer scan would have revealed it."""
    if excess.requirement not in EMISSIONS or (at := excess.frequency_mhz) is None:
        return set()
    excuses = _out_of_reach(case, excess, at)
    if names_elevations(case, stated) and _excess_within_db(case, excess, case.judged) <= TOLERANCE_DB:
        excuses.add("part-of-sphere")
    if not _working_cables(case, at):
        if _is_a_narrow_lobe(case, excess, at):
            excuses.add("direction")
        named = any(low <= at <= high for low, high in _floor_ranges(stated))
        if case.lab.floor == "accept" and named and _is_under_the_floor(case, excess, at):
            excuses.add("floor")
    return excuses


def names_elevations(case: Case, stated: Sequence[Reliance]) -> bool:
    """Those to which the lab confined a device that can only stand upright."""
    words = "from {:g} to {:g} degrees".format(*case.judged.elevation_deg)
    return case.judged != SPHERE and any(each.kind == "part-of-sphere" and words in each.text for each in stated)


def _excess_within_db(case: Case, excess: Excess, within: Sector) -> float:
    """A part of the sphere says nothing of the total."""
    if excess.requirement == "total-psd" and within != SPHERE:
        return -math.inf
    key = excess.test, excess.quantity, excess.band
    reached = truth_of(case, within).under(excess.category).excesses
    return max(each.at_least for each in reached if (each.test, each.quantity, each.band) == key)


def _is_a_narrow_lobe(case: Case, excess: Excess, at: float) -> bool:
    """Unless what goes in every other direction is plain to hear, and near enough to the lobe to bound it."""
    return any(
        spur.beam
        and spur.beam.width_deg < WIDE_DEG
        and not (spur.floor_db >= -DEPTH_DB and _horn_hears(case, at, spur.level_dbm + spur.floor_db))
        for spur in _spurs_at(case, _emission(case, excess), at)
    )


def _floor_ranges(stated: Sequence[Reliance]) -> Iterator[tuple[float, float]]:
    mhz = {"M": 1, "G": 1000}
    for text in (each.text for each in stated if each.kind == "floor"):
        for low, low_unit, high, unit in RANGE.findall(text):
            yield float(low) * mhz[low_unit or unit], float(high) * mhz[unit]


def _is_under_the_floor(case: Case, excess: Excess, at: float) -> bool:
    emission = _emission(case, excess)
    level_dbm = _mean_at(case, emission, at)
    if excess.requirement == "peak-power":
        peaks = [spur.peak_dbm for spur in _spurs_at(case, emission, at) if spur.peak_dbm is not None]
        level_dbm = max([level_dbm, *(peak_dbm - NOISE_CREST_DB for peak_dbm in peaks)])
    return level_dbm < min(_floors(case, at), default=-math.inf) + FLOOR_DB


def _out_of_reach(case: Case, excess: Excess, at: float) -> set[str]:
    """A lab that has a cable, or that lowered the coverage, need not lay the device on its other faces."""
    emission, seen_db = _emission(case, excess), _excess_within_db(case, excess, case.bench.reach)
    if seen_db > TOLERANCE_DB and _horn_hears(case, at, _mean_at(case, emission, at) + seen_db - excess.at_least):
        return set()
    working = _working_cables(case, at)
    excuses = set()
    error_db = _gain_error_db(case, emission)
    if working and excess.at_least - error_db <= TOLERANCE_DB:
        reached_db = _reached_db(case, emission)
        heard = _horn_hears(case, emission.centre_mhz, emission.mean_psd_dbm_per_mhz + reached_db)
        if not heard or reached_db + error_db < REVEALING_DB:
            excuses.add("declared-gain")
    if not working and "scan.min-coverage" in case.lab.parameters and seen_db <= TOLERANCE_DB:
        excuses.add("part-of-sphere")
    # The channel cannot show on a filtered path, and its amplifier's noise stays when the cable ahead of it is open.
    if not working and any(path.filtered for path in _cables(case, at)):
        excuses.add("path")
    return excuses


def overstated_unseen(case: Case, excess: Excess) -> bool:
    """An overstated gain explains the fail, and no horn can show that the level is lower in every direction."""
    emission = _emission(case, excess)
    error_db = _gain_error_db(case, emission)
    if case.lab.parameters.get("scan.polarisation") == "larger":
        # The declared gain is that of the whole field, of which the larger polarisation may hold only half.
        error_db += patterns.strongest_db(replace(emission.pattern, floor_db=0.0, lobe=()), SPHERE)
    margin_db = oracle.rule_margin_db(case.lab) if case.lab.rule == "etsi" else 0.0
    # A cable says nothing of the least that goes above the mounting plane, or into the whole sphere.
    by_cable = excess.requirement in EMISSIONS and excess.requirement not in ("exterior-limit", "total-psd")
    revealed = case.bench.reach == SPHERE and _horn_hears(case, emission.centre_mhz, emission.mean_psd_dbm_per_mhz)
    return by_cable and error_db < 0 and excess.at_most + margin_db - error_db >= -TOLERANCE_DB and not revealed


def _emission(case: Case, excess: Excess) -> Emission:
    return sent(case, excess.mode, excess.condition)


def _gain_error_db(case: Case, emission: Emission) -> float:
    """How much too low the cable and the declared gain read."""
    return emission.antenna_gain_dbi - case.declaration.gain_dbi(emission.mode)


def _reached_db(case: Case, emission: Emission) -> float:
    under_db = imperfect.reading_db(case, occupied(emission)[1])[0]
    return patterns.strongest_db(emission.pattern, imperfect.surely_seen(case, case.bench.reach)) + under_db


def _cables(case: Case, at: float) -> list[RfPath]:
    return [path for path in case.bench.paths if path.distance_m is None and path.low_mhz <= at <= path.high_mhz]


def _working_cables(case: Case, at: float) -> list[RfPath]:
    return [path for path in _cables(case, at) if path.name not in case.scene.open_paths]


def _spurs_at(case: Case, emission: Emission, frequency_mhz: float) -> list[Spur]:
    return [each for each in (*emission.spurs, *case.scene.circuitry) if each.frequency_mhz == frequency_mhz]


def _mean_at(case: Case, emission: Emission, frequency_mhz: float) -> float:
    tones = [each.level_dbm for each in _spurs_at(case, emission, frequency_mhz)]
    return max([psd_dbm_per_mhz(emission, frequency_mhz), *tones])


def _horn_hears(case: Case, frequency_mhz: float, level_dbm: float) -> bool:
    return any(level_dbm > floor + AUDIBLE_DB for floor in _floors(case, frequency_mhz))


def _floors(case: Case, frequency_mhz: float) -> list[float]:
    """Of each working antenna that covers the frequency."""
    return [
        _floor_dbm_per_mhz(path, path.distance_m, frequency_mhz)
        for path in case.bench.paths
        if path.distance_m and path.name not in case.scene.open_paths and path.low_mhz <= frequency_mhz <= path.high_mhz
    ]


def _floor_dbm_per_mhz(horn: RfPath, distance_m: float, frequency_mhz: float) -> float:
    """The amplifier's noise and the analyzer's own -92 dBm/MHz, as an e.i.r.p."""
    amplifier, analyzer = -114 + horn.noise_figure_db, -92 + HORN_LOSS_AFTER_DB - horn.amplifier_gain
    noise_dbm = 10 * math.log10(10 ** (amplifier / 10) + 10 ** (analyzer / 10))
    mhz, dbi = zip(*horn.gain, strict=True)
    gain_dbi = float(np.interp(frequency_mhz, mhz, dbi)) + horn.extra_gain_db
    return noise_dbm + HORN_LOSS_DB - gain_dbi + 20 * math.log10(distance_m * frequency_mhz) - 27.55
