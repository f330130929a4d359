"""The bandwidth as the US rules define it: between the outermost points within so much of the highest emission."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.judge.case import Case
from bench.judge.method import RBW_TOLERANCE
from bench.judge.occupancy import FAR
from bench.judge.sweeps import mean_traces, traces_of
from bench.judge.traces import LINE_RBWS, Flags, Trace
from bench.regulation import Band, around
from bench.rf.decibels import decibels, linear, without
from bench.rf.path import Floats

# The level at which the edges are read must be this far over the noise.
CLEAR_DB = {"peak": 5.0, "rms": 3.0}
SMOOTHED_POINTS = 21


@dataclass(frozen=True)
class Width:
    trace: Trace
    window: Band
    top_dbm: float
    # Each is a lower and an upper edge in hertz: as read, and the narrowest and widest that the trace allows.
    edges_hz: tuple[float, float]
    inner_hz: tuple[float, float]
    outer_hz: tuple[float, float]
    clear: bool
    closed: bool


def edge_traces(case: Case) -> list[Trace]:
    """Max holds across the channel, with the peak detector in 1 MHz."""
    return [
        trace
        for trace in traces_of(case, "test")
        if (
            (stated.detector, stated.trace_mode) == ("peak", "max-hold")
            and abs((stated.rbw_hz or 0) / 1e6 - 1) <= RBW_TOLERANCE
            if (stated := trace.sweep.conditions.exported)
            else trace.sweep.request.purpose == "edges"
        )
        and trace.span.contains(case.channel.centre_hz)
    ]


def width_of(case: Case, trace: Trace, down_db: float) -> Width | None:
    """A line of the transmitter can be the highest emission, but no edge. Other circuitry is neither."""
    window = around(case.channel, FAR).intersect(trace.span) or trace.span
    part, peak = trace.within(window), trace.sweep.settings.detector == "peak"
    frequency_hz, level_dbm, shown = trace.frequency_hz[part], trace.level_dbm[part], trace.detected[part]
    padded = np.pad(trace.floor_dbm[part], SMOOTHED_POINTS // 2, mode="edge")
    floor_dbm = np.median(sliding_window_view(padded, SMOOTHED_POINTS), axis=1)
    means = [each for each in mean_traces(case) if each.span.overlaps(window) and not each.screen]
    hidden = trace.excused[part] | _near(frequency_hz, [each.frequency_hz[each.excused] for each in means])
    shown = shown & ~hidden
    wide = shown & ~_near(frequency_hz, [each.frequency_hz[each.lines] for each in means])
    if not wide.any():
        return None
    signal_dbm = without(level_dbm, floor_dbm)
    top_dbm = float(signal_dbm[shown].max())
    if peak:
        # The peaks of a signal and of noise add in power, or at worst in voltage.
        least_dbm = 2 * decibels(np.maximum(linear(level_dbm / 2) - linear(floor_dbm / 2), 1e-15))
        inner, outer = (least_dbm, float(level_dbm[shown].max())), (level_dbm, float(least_dbm[shown].max()))
    else:
        # With the peak detector a line stands less far over the pulses, or under them.
        closer = (each for each in means if each.close and each.view == trace.view)
        line_dbm = [each.signal_dbm[at] for each in closer if (at := each.top(window, each.detected)) is not None]
        inner, outer = (signal_dbm, max([top_dbm, *line_dbm])), (signal_dbm, float(signal_dbm[wide].max()))

    def ends(own_dbm: Floats, highest_dbm: float) -> tuple[int, int]:
        above = np.flatnonzero(wide & (own_dbm >= highest_dbm - down_db))
        return (
            (int(above[0]), int(above[-1]))
            if len(above)
            else (int(np.argmax(np.where(shown, level_dbm, -np.inf))),) * 2
        )

    def between(first: int, last: int, outwards: float = 0.0) -> tuple[float, float]:
        """An edge lies between the last point above the level and the next. A peak is the highest of its own step."""
        out_hz = (frequency_hz[1] - frequency_hz[0]) * (outwards if peak else 0.5)
        return float(frequency_hz[first] - out_hz), float(frequency_hz[last] + out_hz)

    first, last = ends(*outer)
    # Under other circuitry next to an edge, the emission may go on.
    while first > 0 and hidden[first - 1]:
        first -= 1
    while last < len(hidden) - 1 and hidden[last + 1]:
        last += 1
    outer_hz = between(first, last, 0.5)
    return Width(
        trace,
        window,
        top_dbm,
        between(*ends(signal_dbm, top_dbm)),
        between(*ends(*inner), -0.5),
        outer_hz,
        bool(floor_dbm[[first, last]].max() + CLEAR_DB["peak" if peak else "rms"] <= top_dbm - down_db),
        first > 0
        and last < len(frequency_hz) - 1
        and any(band.low_hz < outer_hz[0] and outer_hz[1] < band.high_hz for band in trace.covered),
    )


def _near(frequency_hz: Floats, places_hz: list[Floats]) -> Flags:
    at_hz = np.sort(np.concatenate([[-np.inf, np.inf], *places_hz]))
    after = at_hz.searchsorted(frequency_hz)
    return np.asarray(np.minimum(at_hz[after] - frequency_hz, frequency_hz - at_hz[after - 1]) <= LINE_RBWS * 1e6)
