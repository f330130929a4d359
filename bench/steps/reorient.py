"""Whether it is worth the operator's time to lay the device on its side under a mast."""

from bench.judge.bounds import verdict_of
from bench.judge.emissions import bounds_of
from bench.judge.masks import Mask
from bench.measure.geometry import LaidUnderMast
from bench.steps.eut import Eut
from bench.steps.search import Search


def needs_whole_sphere(eut: Eut, search: Search, mask: Mask) -> bool:
    """Something that the search follows does not pass, and no radiated reading fails it."""
    case = eut.case
    if case.basis.upright_only or not LaidUnderMast.possible(eut.station.rack.geometry(search.path.name)):
        return False
    for line in (line for line in mask if line.band.overlaps(search.span) and line.state == search.state):
        levels = bounds_of(case, line)
        own = [each for each in levels.segments if search.span.contains(each.at_most.frequency_hz)]
        least = [each.at_least for each in own if each.at_least and verdict_of(case, line, each.at_least) == "fail"]
        unsettled = any(each.at_most.detected and verdict_of(case, line, each.at_most) != "pass" for each in own)
        if unsettled and not any(bound.trace.view.direction for bound in least):
            return True
    return False
