"""The truth of a case, from the scene, the declaration and the law alone.

The oracle's tables and arithmetic are shared with neither the product nor its simulator. Each excess is a range: where
the law or the method can be read in two ways, the range holds both readings, and a verdict is wrong only if it is wrong
for the whole range.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from benchmarks.wrong_verdicts import extremes, imperfect, oracle, us_oracle
from benchmarks.wrong_verdicts.case import NORMAL, SPHERE, Case, Emission, Sector
from benchmarks.wrong_verdicts.spectra import Excess, occupied

# A mode is not the declared one beyond these.
CENTRE_SHARE, WIDTH_FACTOR = 0.1, 1.35


@dataclass(frozen=True)
class Truth:
    excesses: tuple[Excess, ...]
    misplaced: tuple[str, ...]  # the modes that are not where they are declared

    @property
    def at_least(self) -> float:
        return max(excess.at_least for excess in self.excesses)

    @property
    def at_most(self) -> float:
        return max(excess.at_most for excess in self.excesses)

    def under(self, category: str) -> "Truth":
        return replace(self, excesses=tuple(each for each in self.excesses if each.category == category))


def truth_of(case: Case, within: Sector = SPHERE) -> Truth:
    """With `within`, the maxima are those of some directions only."""
    within = imperfect.surely_seen(case, within)
    excesses = [excess for mode in case.declaration.modes for excess in _in_each_condition(case, mode.name, within)]
    misplaced = tuple(
        real.mode
        for real, declared in zip(case.scene.emissions, case.declaration.modes, strict=True)
        if abs(real.centre_mhz - declared.centre_mhz) > CENTRE_SHARE * declared.bandwidth_mhz
        or not 1 / WIDTH_FACTOR <= real.bandwidth_mhz / declared.bandwidth_mhz <= WIDTH_FACTOR
    )
    return Truth(tuple(excesses), misplaced)


def sent(case: Case, mode: str, condition: str = NORMAL, warm: bool = True) -> Emission:
    (emission,) = (each for each in case.scene.emissions if each.mode == mode)
    if extreme := next((each for each in case.declaration.conditions if each.name == condition), None):
        emission = extremes.sent_in(extreme, case, emission)
    under_db, over_db = imperfect.ripple_db(case)
    return replace(imperfect.raised(emission, case.scene.warming_db * warm), ripple_db=over_db - under_db)


def _in_each_condition(case: Case, mode: str, within: Sector) -> Iterator[Excess]:
    yield from _as_read(case, mode, NORMAL, within)
    for condition in case.declaration.conditions:
        found = _as_read(case, mode, condition.name, within)
        yield from (
            replace(each, condition=condition.name) for each in found if each.requirement in condition.requirements
        )


def _as_read(case: Case, mode: str, condition: str, within: Sector) -> Iterator[Excess]:
    """The higher of the cold and the warm device counts. A bench can wait for the warm one, but not keep the cold."""
    emission = sent(case, mode, condition)
    warm = list(_excesses(case, emission, within))
    higher = warm if case.scene.warming_db >= 0 else _excesses(case, sent(case, mode, condition, warm=False), within)
    # What an antenna reads of the channel corrects a cable in every band.
    channel = occupied(emission)[1]
    for least, most in zip(warm, higher, strict=True):
        yield replace(least, at_most=most.at_most).widened(*imperfect.reading_db(case, channel, least.band or channel))


def _excesses(case: Case, emission: Emission, within: Sector) -> Iterator[Excess]:
    for category in case.declaration.categories:
        if category in us_oracle.MEAN:
            found = us_oracle.excesses(emission, case, category, within)
        else:
            found = oracle.excesses(
                emission, case.scene, replace(case.declaration, category=category), case.lab, within
            )
        yield from (replace(excess, category=category) for excess in found)
