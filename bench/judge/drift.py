"""How the device's level has moved in a run, by its references. A pass must hold for the device at its strongest."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bench.judge.basis import NORMAL, REFERENCE
from bench.judge.case import Case, remembered
from bench.measure.acquisition import Acquisition
from bench.rf.decibels import without
from bench.rf.path import Floats
from reports.model import Reliance

# Between two watches, the highest noise differs by up to this share of its voltage. A median of more than so many
# samples differs by less.
NOISE_SHARE, FEW_SAMPLES = 0.2, 9
# Nearer to its floor than this, the references of a view count only if they move by more than that noise.
CLEAR_DB = 15.0
REMEDY = "Let the device and the bench warm up first"
WEAKER = f"the channel was up to {{:.1f}} dB stronger at another time of the run. {REMEDY}"


class _Point(NamedTuple):
    number: int
    time_s: float
    level_db: float


def drift(case: Case) -> list[Reliance]:
    if not (points := _course(case, len(case.acquisitions))):
        return []
    first, last = sorted(each(points, key=lambda point: point.level_db) for each in (min, max))
    change_db, minutes = last.level_db - first.level_db, (last.time_s - first.time_s) / 60
    text = f"The channel {'rose' if change_db > 0 else 'fell'} by {abs(change_db):.1f} dB in {minutes:.0f} minutes"
    return [Reliance(kind="drift", text=f"{text} of the run. {REMEDY}.")]


@remembered
def weaker_db(case: Case, number: int, so_far: bool = False) -> float:
    """How far under its strongest the device may have been in that acquisition.

    Between two references its level is taken to move one way. With `so_far`, only those before it count.
    """
    points = _course(case, number if so_far else len(case.acquisitions))
    around = [each for each in points if each.number < number][-1:] + [p for p in points if p.number > number][:1]
    return round(max(p.level_db for p in points) - min(p.level_db for p in around), 2) if around else 0.0


@remembered
def _course(case: Case, before: int) -> list[_Point]:
    """Of every view and mode, each tied to the others where two references are closest in time.

    It is empty if they stay within what a steady device and bench may show.
    """
    course: list[_Point] = []
    for own in _series(case, before):
        ties = ((abs(a.time_s - b.time_s), a.level_db - b.level_db) for a in course for b in own)
        offset_db = min(ties, default=(0.0, 0.0))[1]
        course += [each._replace(level_db=each.level_db + offset_db) for each in own]
    return sorted(course) if course and _swing_db(course) > case.number("drift.warning") else []


def _series(case: Case, before: int) -> list[list[_Point]]:
    """The references of each view and range, in the case's condition."""
    taken, floors = defaultdict(list), {}
    for each in (each for each in _references(case) if each.number < before):
        key = each.request.view, each.wanted
        if each.request.state == "off":
            floors[key] = each.raw
        else:
            taken[each.request.mode, key].append(each)
    found = (_points(case, own, floors[key]) for (_, key), own in taken.items() if key in floors)
    return [each for each in found if each]


def _points(case: Case, watches: list[Acquisition], floor_dbm: Floats) -> list[_Point]:
    """A clear view is read at its top. A faint one is read at the median of the samples that rise over the noise."""
    bursts = [each.raw[each.raw > floor_dbm.max()] for each in watches]
    if not (count := min(map(len, bursts))):
        return []
    clear = min(each.max() for each in bursts) > floor_dbm.max() + CLEAR_DB
    read = np.max if clear else np.median
    levels_dbm = [float(read(each)) for each in bursts]
    points = [
        _Point(each.number, each.conditions.ended_s, float(without(level_dbm, read(floor_dbm))))
        for each, level_dbm in zip(watches, levels_dbm, strict=True)
    ]
    share = NOISE_SHARE * min(math.sqrt(FEW_SAMPLES / count), 1)
    noise_db = 20 * math.log10(1 + share / (10 ** ((min(levels_dbm) - floor_dbm.max()) / 20) - 1))
    return points if clear or _swing_db(points) > case.number("drift.warning") + noise_db else []


@remembered
def _references(case: Case) -> list[Acquisition]:
    def condition(key: str) -> str:
        own = case.basis.configurations[key].condition
        return NORMAL if own == REFERENCE else own

    return [
        each
        for each in case.acquisitions
        if each.request.purpose == "reference"
        and not (each.request.pad_db or each.conditions.overloaded)
        and (each.request.state == "off" or condition(each.request.mode) == condition(case.mode))
    ]


def _swing_db(points: list[_Point]) -> float:
    return max(each.level_db for each in points) - min(each.level_db for each in points)
