"""Chooses where the total PSD has to be integrated over the sphere."""

from collections.abc import Iterable, Sequence

from bench.judge.total import bounding_traces
from bench.judge.traces import CLEAR_DB, Trace, gaps, highest
from bench.measure.readings import Integral, Spectrum
from bench.regulation import Band, Cap
from bench.rf.decibels import without
from bench.steps.survey import Survey

MAX_INTEGRALS = 3
WIDTH_HZ = 100e6


def channel_integrals(survey: Survey) -> list[Integral]:
    channel, caps = survey.channel, survey.subject.case.rules.total_psd
    return [channel.integral(part) for cap in caps if channel and (part := cap.band.intersect(channel.span))]


def integrals(survey: Survey, mean: Spectrum) -> list[Integral]:
    """In the channel, and wherever else the PSD in the strongest direction does not settle the matter."""
    case = survey.subject.case
    traces, found = bounding_traces(case, mean), channel_integrals(survey)

    def add(band: Band | None) -> bool:
        paths = survey.subject.paths_over(band, "radiated") if band else []
        if band and paths:
            found.append(survey.target(paths[0], band, total=True).integral(band))
        return bool(paths)

    for cap in case.rules.total_psd:
        for tone in _tones(traces, cap, [integral.band for integral in found]):
            add(tone)
        for _ in range(MAX_INTEGRALS):
            if not add(_unsettled(traces, cap, gaps(cap.band, [integral.band for integral in found]))):
                break
    return found


def _tones(traces: Iterable[Trace], cap: Cap, integrated: Sequence[Band]) -> list[Band]:
    """The channel's scan is too coarse in frequency for a narrow emission, so one that could matter gets its own."""
    tones: list[Band] = []
    for trace in traces:
        index = trace.top(cap.band) if trace.look.zoom else None
        if index is None or any(tone.contains(trace.frequency_hz[index]) for tone in tones):
            continue
        narrow_dbm = without(trace.level_dbm[index], trace.level_dbm[[0, -1]].max())
        if narrow_dbm > cap.value - CLEAR_DB and any(band.contains(trace.frequency_hz[index]) for band in integrated):
            span = Band(round(trace.frequency_hz[0]), round(trace.frequency_hz[-1]))
            tones.append(span.intersect(cap.band) or span)
    return tones


def _unsettled(traces: Sequence[Trace], cap: Cap, rest: Iterable[Band]) -> Band | None:
    for band in rest:
        top = highest(traces, band)
        if top and top[0].level_dbm[top[1]] >= cap.value - 0.1:
            frequency_hz = top[0].frequency_hz[top[1]]
            return band.intersect(Band(round(frequency_hz - WIDTH_HZ / 2), round(frequency_hz + WIDTH_HZ / 2)))
    return None
