"""Chooses where the total PSD has to be integrated over the sphere."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from bench.judge.bounds import verdict_of
from bench.judge.case import Case
from bench.judge.emissions import deciding
from bench.judge.levels import levels_of
from bench.judge.masks import LimitLine, Mask
from bench.judge.sweeps import mean_traces
from bench.judge.traces import CLEAR_DB
from bench.measure.readings import Integral
from bench.regulation import Band, gaps
from bench.rf.decibels import without
from bench.steps.eut import Eut
from bench.steps.search import Search

MAX_INTEGRALS = 3
WIDTH_HZ = 100e6


def channel_integrals(channel: Search | None, mask: Mask) -> list[Integral]:
    return [channel.integral(part) for line in mask if channel and (part := line.band.intersect(channel.span))]


def integrals(eut: Eut, mask: Mask, channel: Search | None, search: Callable[[str, Band], Search]) -> list[Integral]:
    """In the channel, and wherever else the PSD in the strongest direction does not settle the matter."""
    found = channel_integrals(channel, mask)

    def add(band: Band | None) -> bool:
        paths = eut.paths_over(band, "radiated") if band else []
        if band and paths:
            found.append(search(paths[0].name, band).integral(band))
        return bool(paths)

    for line in mask:
        for tone in _tones(eut.case, line, [integral.band for integral in found]):
            add(tone)
        for _ in range(MAX_INTEGRALS):
            if not add(_unsettled(eut.case, line, gaps(line.band, [integral.band for integral in found]))):
                break
    return found


def _tones(case: Case, line: LimitLine, integrated: Sequence[Band]) -> list[Band]:
    """The channel's scan is too coarse in frequency for a narrow emission, so one that could matter gets its own."""
    tones: list[Band] = []
    for trace in (trace for trace in mean_traces(case) if trace.close):
        for index in trace.lines:
            at_hz, narrow_dbm = trace.frequency_hz[index], without(trace.level_dbm[index], trace.wide_dbm[index])
            new = line.band.contains(at_hz) and not any(tone.contains(at_hz) for tone in tones)
            if new and narrow_dbm > line.limit - CLEAR_DB and any(band.contains(at_hz) for band in integrated):
                tones += filter(None, [line.band.intersect(Band(round(at_hz - 5e6), round(at_hz + 5e6)))])
    return tones[:MAX_INTEGRALS]


def _unsettled(case: Case, line: LimitLine, rest: Iterable[Band]) -> Band | None:
    for band in rest:
        levels = levels_of(case, replace(line, band=band))
        if levels.segments and verdict_of(case, line, levels.at_most) != "pass":
            frequency_hz = deciding(case, levels).frequency_hz
            return band.intersect(Band(round(frequency_hz - WIDTH_HZ / 2), round(frequency_hz + WIDTH_HZ / 2)))
    return None
