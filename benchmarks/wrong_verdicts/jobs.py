"""Draws how a case is split into two runs, which are then combined. Between them they leave no test out."""

from dataclasses import replace

from benchmarks.wrong_verdicts import us
from benchmarks.wrong_verdicts.case import NORMAL, Case, Part
from benchmarks.wrong_verdicts.draws import Stream

EVERYWHERE = ("operating-bandwidth", "mean-psd", "peak-power", "other-emissions", "installation")
IN_THE_US = ("gps-bands", "cessation")
IN_THE_EU = (
    *("exterior-limit", "total-psd", "ldc", "duty-cycle", "daa", "tpc", "lbt", "trigger-before-transmit"),
    *("receiver-spurious", "receiver-interference"),
)


def as_a_job(draw: Stream, case: Case) -> Case:
    """By condition, by mode, by market or by requirement, with either part first."""
    declaration = case.declaration
    if not draw.chance(0.35 if declaration.conditions else 0.06):
        return case
    splits = {_by_requirement(draw, case): 1.0}
    if declaration.conditions:
        splits[Part(condition=(NORMAL,)), Part(condition=tuple(each.name for each in declaration.conditions))] = 4
    if len(declaration.modes) > 1:
        splits[tuple(Part(only=(f":{mode.name}",)) for mode in declaration.modes)] = 1
    if declaration.also:
        splits[tuple(Part(only=(f"::{category}",)) for category in declaration.categories)] = 1
    return replace(case, parts=draw.weighted(splits)[:: draw.weighted({1: 2, -1: 1})])


def _by_requirement(draw: Stream, case: Case) -> tuple[Part, ...]:
    american = len(us.categories_of(case))
    names = EVERYWHERE + IN_THE_US * american + IN_THE_EU * (len(case.declaration.categories) - american)
    first = tuple(name for name in names if name == "mean-psd" or (name != "other-emissions" and draw.chance(0.5)))
    return Part(only=first), Part(only=tuple(name for name in names if name not in first))
