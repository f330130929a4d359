"""Chooses where the total PSD has to be integrated over the sphere."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from bench.judge.bounds import verdict_of
from bench.judge.case import Case
from bench.judge.directions import line_ranges
from bench.judge.emissions import deciding
from bench.judge.levels import levels_of
from bench.judge.masks import LimitLine, Mask
from bench.judge.total import spoken_for
from bench.measure.readings import Integral
from bench.regulation import Band, gaps
from bench.steps.eut import Eut
from bench.steps.search import Search

MAX_INTEGRALS = 5
WIDTH_HZ, LINE_HZ = 100e6, 16e6


def channel_integrals(channel: Search | None, mask: Mask) -> list[Integral]:
    return [channel.integral(part) for line in mask if channel and (part := line.band.intersect(channel.span))]


def integrals(eut: Eut, mask: Mask, channel: Search | None, search: Callable[[str, Band], Search]) -> list[Integral]:
    """In the channel, and wherever else the PSD in the strongest direction does not settle the matter."""
    found = channel_integrals(channel, mask)
    for line in mask:
        for _ in range(MAX_INTEGRALS):
            spoken = [part for each in found for part in spoken_for(eut.case, line, each)]
            wanted = _unsettled(eut.case, line, gaps(line.band, spoken))
            new = [band for band in wanted if all(each.band != band for each in found)]
            reached = [(band, path) for band in new for path in eut.paths_over(band, "radiated")]
            if not reached:
                break
            found.append(search(reached[0][1].name, reached[0][0]).integral(reached[0][0]))
    return found


def _unsettled(case: Case, line: LimitLine, rest: Iterable[Band]) -> Iterator[Band]:
    """A line gets a scan of its own, as a wide one is too coarse in frequency for it."""
    for band in rest:
        levels = levels_of(case, replace(line, band=band))
        if levels.segments and verdict_of(case, line, levels.at_most) != "pass":
            top = deciding(case, levels)
            lines = line_ranges(case, line.state, line.rbw_hz, band)
            half_hz = (LINE_HZ if any(each.contains(top.frequency_hz) for each in lines) else WIDTH_HZ) / 2
            yield from filter(
                None, [band.intersect(Band(*(round(top.frequency_hz + way * half_hz) for way in (-1, 1))))]
            )
