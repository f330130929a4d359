"""How the channel's level has moved in a run, by its references. A pass must hold for the device at its strongest."""

from dataclasses import dataclass

import numpy as np

from bench.judge.case import Case, remembered
from bench.judge.linearity import references
from bench.measure.acquisition import Acquisition
from reports.model import Reliance

# Nearer to its floor than this, a reference moves with the noise.
CLEAR_DB = 15.0
REMEDY = "Let the device and the bench warm up first"


@dataclass(frozen=True)
class _Series:
    """The references of one view in one range. Between two of them the level is taken to move one way."""

    taken: tuple[Acquisition, ...]
    levels_dbm: tuple[float, ...]

    @property
    def swing_db(self) -> float:
        return max(self.levels_dbm) - min(self.levels_dbm)

    def spans(self, number: int) -> bool:
        return self.taken[0].number <= number <= self.taken[-1].number

    def least_dbm(self, number: int) -> float:
        """At the time of that acquisition."""
        numbers = [each.number for each in self.taken]
        before, after = (int(np.searchsorted(numbers, number, side)) for side in ("right", "left"))
        return min(self.levels_dbm[max(before - 1, 0)], self.levels_dbm[min(after, len(numbers) - 1)])


def drift(case: Case) -> list[Reliance]:
    """The warning, for the view whose references lie furthest apart."""
    if not (found := _series(case, len(case.acquisitions))):
        return []
    own = found[0]
    first, last = sorted((int(np.argmin(own.levels_dbm)), int(np.argmax(own.levels_dbm))))
    minutes = (own.taken[last].conditions.ended_s - own.taken[first].conditions.ended_s) / 60
    way = "rose" if own.levels_dbm[last] > own.levels_dbm[first] else "fell"
    text = f"The channel {way} by {own.swing_db:.1f} dB in {minutes:.0f} minutes of the run. {REMEDY}."
    return [Reliance(kind="drift", text=text)]


@remembered
def weaker(case: Case, number: int, so_far: bool = False) -> tuple[float, str]:
    """How far under its strongest the channel may have been in that acquisition, with the reason.

    With `so_far`, only the references before it count. A view with closer references narrows what the widest leaves.
    """
    if not (found := _series(case, number if so_far else len(case.acquisitions))):
        return 0.0, ""
    widest, top_dbm = found[0], max(found[0].levels_dbm)
    narrowed = (
        top_dbm - widest.least_dbm(tie.number) + level_dbm - own.least_dbm(number)
        for own in found[1:]
        if own.spans(number)
        for tie, level_dbm in zip(own.taken, own.levels_dbm, strict=True)
        if widest.spans(tie.number)
    )
    by_db = round(max(min([top_dbm - widest.least_dbm(number), *narrowed]), 0.0), 2)
    return by_db, f"the channel was up to {by_db:.1f} dB stronger at another time of the run. {REMEDY}"


@remembered
def _series(case: Case, before: int) -> list[_Series]:
    """The widest swing first. None if that is within what a steady device and bench may show."""
    off = (each for each in case.acquisitions if (each.request.purpose, each.request.state) == ("reference", "off"))
    found, floors = [], {(each.request.view, each.wanted): each for each in off}
    for view, own in references(case).items():
        plain = [each for each in own if each.number < before and not each.request.pad_db]
        alike = tuple(each for each in plain if each.request == plain[-1].request)
        levels_dbm = tuple(float(each.raw.max()) for each in alike)
        if alike and (floor := floors.get((view, alike[0].wanted))) and max(levels_dbm) > floor.raw.max() + CLEAR_DB:
            found.append(_Series(alike, levels_dbm))
    found.sort(key=lambda each: -each.swing_db)
    return found if found and found[0].swing_db > case.number("drift.warning") else []
