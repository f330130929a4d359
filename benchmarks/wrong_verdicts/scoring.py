"""Compares a run's results with the truth."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from benchmarks.wrong_verdicts import excuses, oracle, us, us_oracle
from benchmarks.wrong_verdicts.case import NORMAL, SPHERE, Case
from benchmarks.wrong_verdicts.excuses import TOLERANCE_DB
from benchmarks.wrong_verdicts.spectra import EMISSIONS, Band, Excess, overlap
from benchmarks.wrong_verdicts.truth import Truth
from reports.model import Reliance, Result, run_verdict

# The share of the tolerance that a drift of the bench's gain may take.
ABSORBED_DB = 0.15
CLEAR_DB = 2.0
KNOWN = (*EMISSIONS, "operating-bandwidth", "ldc", "duty-cycle")


@dataclass(frozen=True)
class Alarm:
    kind: str  # "false pass" or "false fail"
    whole_run: bool  # its market's verdict is wrong too, and not only one requirement's
    text: str
    excuse: str = ""  # the reliance that excuses it


def alarms(case: Case, truth: Truth, results: Sequence[Result], gain_error_db: float = 0.0) -> list[Alarm]:
    slack_db = max(gain_error_db - ABSORBED_DB, 0.0)
    truth = replace(truth, excesses=tuple(each.widened(-slack_db, slack_db) for each in truth.excesses))
    found = []
    for category in case.declaration.categories:
        market = case, truth.under(category), [each for each in results if each.category == category]
        own = (*_false_passes(*market), *_false_fails(*market))
        found += [replace(alarm, text=f"under {category}, {alarm.text}") for alarm in own]
    return found


def is_clear(case: Case, truth: Truth) -> bool:
    """The device is 2 dB under every limit, and the lab's own rule and range are no reason to deny it a pass."""
    return (
        not truth.misplaced
        and not (us.categories_of(case) and case.lab.highest_mhz < us_oracle.HIGHEST_MHZ)
        and truth.at_most <= -CLEAR_DB
        and all(_is_under(case, excess, ("etsi", "guard-band")) for excess in truth.excesses)
    )


def concerned(excess: Excess, results: Sequence[Result]) -> list[Result]:
    """The results whose band holds the excess, or else those of its requirement that name no band."""
    own = [each for each in results if each.key == (*excess.test, excess.category)]
    if (at := excess.frequency_mhz) is None:
        return own
    banded = [each for each in own if (band := _band(each)) and band[0] <= at <= band[1] and _shares(band, excess)]
    return banded or [each for each in own if not _band(each)]


def behind(result: Result, truth: Truth) -> list[Excess]:
    """The excesses that a result speaks of."""
    own = truth.under(result.category).excesses
    return [each for each in own if each.test == result.test and _shares(_band(result), each)]


def _shares(band: Band | None, excess: Excess) -> bool:
    return not (band and excess.band) or overlap(band, excess.band)


def _band(result: Result) -> Band | None:
    if result.band_low_hz is None:
        return None
    return result.band_low_hz / 1e6, math.inf if result.band_high_hz is None else result.band_high_hz / 1e6


def _is_under(case: Case, excess: Excess, rules: tuple[str, ...]) -> bool:
    moved = case.lab.rule in rules and excess.requirement in EMISSIONS
    return excess.at_most + (oracle.rule_margin_db(case.lab) if moved else 0.0) < -TOLERANCE_DB


def _false_passes(case: Case, truth: Truth, results: Sequence[Result]) -> Iterator[Alarm]:
    passed = run_verdict(results) == "pass"
    if passed and truth.misplaced:
        yield Alarm("false pass", True, f"mode {truth.misplaced[0]} is not where it is declared")
    partial = case.judged != SPHERE and all(path.distance_m for path in case.bench.paths)
    if passed and partial and not excuses.names_elevations(case, _reliances(results)):
        yield Alarm("false pass", True, "no result names the elevations that were judged")
    for excess in truth.excesses:
        own = concerned(excess, results)
        if excess.at_least > TOLERANCE_DB and (passed or run_verdict(own) == "pass"):
            nearest = min(own, key=lambda each: math.inf if each.margin is None else each.margin, default=None)
            stated = _reliances(own)
            named: set[str] = {reliance.kind for reliance in stated}
            yield _alarm("false pass", passed, excess, nearest, excuses.of_a_pass(case, excess, stated), named)


def _reliances(results: Sequence[Result]) -> list[Reliance]:
    return [reliance for result in results for reliance in result.rests_on]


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
        if all(_is_under(case, each, ("etsi",)) for each in own) and (complies or own or result.requirement in KNOWN):
            excess = max(own, key=lambda each: each.at_most, default=None)
            possible = {"declared-gain"} if excess and excuses.overstated_unseen(case, excess) else set()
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
        at += f" in condition {excess.condition}" * (excess.condition != NORMAL)
        text = f"{excess.requirement}{at} is {over_db:+.2f} dB from its limit, and got {said}"
    else:
        assert result
        text = f"{result.requirement} has nothing to find at {result.frequency_hz} Hz, and got {said}"
    if possible and not possible & named:
        text += f"; it should name {' or '.join(sorted(possible))}"
    elif named and not possible:
        text += f"; naming {' and '.join(sorted(named))} is no excuse here"
    return Alarm(kind, whole_run, text, min(possible & named, default=""))
