"""Puts a drawn quantity at a wanted distance from its limit."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from benchmarks.wrong_verdicts import oracle
from benchmarks.wrong_verdicts.case import SPHERE, Declaration, Emission, Lab, Sector, Spur
from benchmarks.wrong_verdicts.spectra import Excess

LEVELS = ("mean-psd", "exterior-limit", "total-psd")
TRIES = 60
# With less between peak and mean, a narrow RBW would read the mean and not the pulses.
LEAST_CREST_DB = 26.0


@dataclass(frozen=True)
class Aim:
    name: str
    excess_db: float

    def of(self, excesses: Iterable[Excess]) -> float:
        """The end of the range that makes the case surely over, or surely under."""
        return max((each.at_least if self.excess_db > 0 else each.at_most for each in excesses), default=-math.inf)


def only(excesses: Iterable[Excess], *requirements: str) -> list[Excess]:
    return [excess for excess in excesses if excess.requirement in requirements]


def _solve(excess_at: Callable[[float], float], wanted_db: float) -> float:
    """The level of a tone that gives an excess."""
    low, high = -120.0, -10.0
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (middle, high) if excess_at(middle) < wanted_db else (low, middle)
    return round(low, 2)


def with_tone(
    emission: Emission,
    spur: Spur,
    declaration: Declaration,
    lab: Lab,
    aim: Aim,
    most_dbm: float,
    within: Sector = SPHERE,
) -> Emission:
    """Adds the tone at the level that meets the aim at its own frequency."""

    def excess_at(level_dbm: float) -> float:
        tried = replace(emission, spurs=(replace(spur, level_dbm=level_dbm),))
        excesses = only(oracle.levels(tried, declaration, lab, within), *LEVELS)
        return aim.of(each for each in excesses if each.frequency_mhz == spur.frequency_mhz)

    level_dbm = round(min(_solve(excess_at, aim.excess_db), most_dbm), 2)
    return replace(emission, spurs=(*emission.spurs, replace(spur, level_dbm=level_dbm)))
