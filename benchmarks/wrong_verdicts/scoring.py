"""Compares a run's results with the truth, and decides which wrong verdicts the bench could not have avoided."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.wrong_verdicts import oracle
from benchmarks.wrong_verdicts.case import HORN_GAIN, HORN_LOSS_AFTER_DB, HORN_LOSS_DB, SPHERE, Case, Emission, RfPath
from benchmarks.wrong_verdicts.oracle import Excess, Truth
from reports.model import Result, run_verdict

TOLERANCE_DB = 0.3
CLEAR_DB = 2.0
# A horn reveals a false gain if it reads this far from the cable, and hears what is this far over its floor.
REVEALING_DB, AUDIBLE_DB = 0.5, 6.0
LEVELS = ("mean-psd", "peak-power", "exterior-limit", "total-psd", "other-emissions", "receiver-spurious")
KNOWN = (*LEVELS, "operating-bandwidth", "ldc", "duty-cycle")


@dataclass(frozen=True)
class Alarm:
    kind: str  # "false pass" or "false fail"
    whole_run: bool  # the run's verdict is wrong too, and not only one requirement's
    text: str
    excuse: str = ""  # the reliance that excuses it


def alarms(case: Case, truth: Truth, results: Sequence[Result]) -> list[Alarm]:
    return [*_false_passes(case, truth, results), *_false_fails(case, truth, results)]


def is_clear(case: Case, truth: Truth) -> bool:
    """The device is 2 dB under every limit, and the lab's own rule is no reason to deny it a pass."""
    return (
        not truth.misplaced
        and truth.at_most <= -CLEAR_DB
        and all(_is_under(case, excess, ("etsi", "guard-band")) for excess in truth.excesses)
    )


def concerned(excess: Excess, results: Sequence[Result]) -> list[Result]:
    """The results whose band holds the excess, or else those of its requirement that name no band."""
    own = [each for each in results if (each.requirement, each.mode) == (excess.requirement, excess.mode)]
    if excess.frequency_mhz is None:
        return own
    banded = [each for each in own if (band := _band(each)) and band[0] < excess.frequency_mhz <= band[1]]
    return banded or [each for each in own if not _band(each)]


def behind(result: Result, truth: Truth) -> list[Excess]:
    """The excesses that a result speaks of."""
    band = _band(result)
    return [
        each
        for each in truth.excesses
        if (each.requirement, each.mode) == (result.requirement, result.mode)
        and not (band and each.band and (each.band[1] <= band[0] or band[1] <= each.band[0]))
    ]


def _band(result: Result) -> tuple[float, float] | None:
    if result.band_low_hz is None:
        return None
    return result.band_low_hz / 1e6, math.inf if result.band_high_hz is None else result.band_high_hz / 1e6


def _is_under(case: Case, excess: Excess, rules: tuple[str, ...]) -> bool:
    moved = case.lab.rule in rules and excess.requirement in LEVELS
    return excess.at_most + (oracle.rule_margin_db(case.lab) if moved else 0.0) < -TOLERANCE_DB


def _false_passes(case: Case, truth: Truth, results: Sequence[Result]) -> Iterator[Alarm]:
    passed = run_verdict(results) == "pass"
    if passed and truth.misplaced:
        yield Alarm("false pass", True, f"mode {truth.misplaced[0]} is not where it is declared")
    for excess in truth.excesses:
        own = concerned(excess, results)
        if excess.at_least > TOLERANCE_DB and (passed or run_verdict(own) == "pass"):
            nearest = min(own, key=lambda each: math.inf if each.margin is None else each.margin, default=None)
            named = {reliance.kind for each in own for reliance in each.rests_on}
            yield _alarm("false pass", passed, excess, nearest, _pass_excuses(case, excess), named)


def _false_fails(case: Case, truth: Truth, results: Sequence[Result]) -> Iterator[Alarm]:
    complies = not truth.misplaced and all(_is_under(case, excess, ("etsi",)) for excess in truth.excesses)
    for result in results:
        if result.verdict != "fail":
            continue
        if result.requirement == "operating-bandwidth" and result.mode in truth.misplaced:
            continue
        # Power control does not lower a tone in the channel, so that can rightly fail it.
        if result.requirement == "tpc" and _has_leak(case, result.mode):
            continue
        # Every scene meets the requirements that the oracle does not compute, as long as its levels are lawful.
        own = behind(result, truth)
        if all(_is_under(case, each, ("etsi",)) for each in own) and (complies or result.requirement in KNOWN):
            excess = max(own, key=lambda each: each.at_most, default=None)
            possible = {"declared-gain"} if excess and _overstated_unseen(case, excess) else set()
            yield _alarm("false fail", complies, excess, result, possible, {each.kind for each in result.rests_on})


def _has_leak(case: Case, mode: str) -> bool:
    (emission,) = (each for each in case.scene.emissions if each.mode == mode)
    return any(abs(spur.frequency_mhz - emission.centre_mhz) < emission.bandwidth_mhz / 2 for spur in emission.spurs)


def _alarm(
    kind: str, whole_run: bool, excess: Excess | None, result: Result | None, possible: set[str], named: set[str]
) -> Alarm:
    said = "no result"
    if result:
        margin = "" if result.margin is None else f" with a margin of {result.margin:+.2f}"
        said = f"{result.verdict}{margin}{f' by {result.path}' if result.path else ''}"
    if excess:
        at = f" at {excess.frequency_mhz:.0f} MHz" if excess.frequency_mhz else f" ({excess.quantity})"
        over_db = excess.at_least if kind == "false pass" else excess.at_most
        text = f"{excess.requirement}{at} is {over_db:+.2f} dB from its limit, and got {said}"
    else:
        assert result
        text = f"{result.requirement} has nothing to find at {result.frequency_hz} Hz, and got {said}"
    if possible and not possible & named:
        text += f"; it should name {' or '.join(sorted(possible))}"
    elif named and not possible:
        text += f"; naming {' and '.join(sorted(named))} is no excuse here"
    return Alarm(kind, whole_run, text, min(possible & named, default=""))


def _pass_excuses(case: Case, excess: Excess) -> set[str]:
    """The reliances that would excuse a pass. A false size is never one, since a finer scan would have revealed it."""
    if excess.requirement not in LEVELS or excess.frequency_mhz is None:
        return set()
    emission, at = _emission(case, excess), excess.frequency_mhz
    reached = oracle.truth_of(case.scene, case.declaration, case.lab, case.bench.reach).excesses
    key = excess.requirement, excess.mode, excess.band
    seen_db = max(each.at_least for each in reached if (each.requirement, each.mode, each.band) == key)
    if excess.requirement == "total-psd" and case.bench.reach != SPHERE:
        seen_db = -math.inf
    if seen_db > TOLERANCE_DB and _horn_hears(case, at, _mean_at(case, emission, at) + seen_db - excess.at_least):
        return set()
    cables = [path for path in case.bench.paths if path.distance_m is None and path.low_mhz <= at <= path.high_mhz]
    working = [path for path in cables if path.name not in case.scene.open_paths]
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
    if not working and any(path.filtered for path in cables):
        excuses.add("path")
    return excuses


def _overstated_unseen(case: Case, excess: Excess) -> bool:
    """An overstated gain explains the fail, and no horn can show that the level is lower in every direction."""
    emission = _emission(case, excess)
    error_db = _gain_error_db(case, emission)
    margin_db = oracle.rule_margin_db(case.lab) if case.lab.rule == "etsi" else 0.0
    # A cable says nothing of the least that goes above the mounting plane, or into the whole sphere.
    by_cable = excess.requirement in LEVELS and excess.requirement not in ("exterior-limit", "total-psd")
    revealed = case.bench.reach == SPHERE and _horn_hears(case, emission.centre_mhz, emission.mean_psd_dbm_per_mhz)
    return by_cable and error_db < 0 and excess.at_most + margin_db - error_db >= -TOLERANCE_DB and not revealed


def _emission(case: Case, excess: Excess) -> Emission:
    return next(emission for emission in case.scene.emissions if emission.mode == excess.mode)


def _gain_error_db(case: Case, emission: Emission) -> float:
    """How much too low the cable and the declared gain read."""
    return emission.antenna_gain_dbi - case.declaration.gain_dbi(emission.mode)


def _reached_db(case: Case, emission: Emission) -> float:
    return oracle.strongest_db(emission.pattern, case.bench.reach)


def _mean_at(case: Case, emission: Emission, frequency_mhz: float) -> float:
    tones = [each.level_dbm for each in (*emission.spurs, *case.scene.circuitry) if each.frequency_mhz == frequency_mhz]
    return max([oracle.psd_dbm_per_mhz(emission, frequency_mhz), *tones])


def _horn_hears(case: Case, frequency_mhz: float, level_dbm: float) -> bool:
    return any(
        path.distance_m
        and path.name not in case.scene.open_paths
        and path.low_mhz <= frequency_mhz <= path.high_mhz
        and level_dbm > _floor_dbm_per_mhz(path, path.distance_m, frequency_mhz) + AUDIBLE_DB
        for path in case.bench.paths
    )


def _floor_dbm_per_mhz(horn: RfPath, distance_m: float, frequency_mhz: float) -> float:
    """The amplifier's noise and the analyzer's own -92 dBm/MHz, as an e.i.r.p."""
    amplifier, analyzer = -114 + horn.noise_figure_db, -92 + HORN_LOSS_AFTER_DB - horn.amplifier_gain
    noise_dbm = 10 * math.log10(10 ** (amplifier / 10) + 10 ** (analyzer / 10))
    gain_dbi = float(np.interp(frequency_mhz, *zip(*HORN_GAIN, strict=True))) + horn.extra_gain_db
    return noise_dbm + HORN_LOSS_DB - gain_dbi + 20 * math.log10(distance_m * frequency_mhz) - 27.55
