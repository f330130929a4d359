"""Reads the peak at the highest mean of each band, and again in other ways where that leaves it undecided."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bench.judge.bounds import accepted_dbm, verdict_of
from bench.judge.levels import levels_of
from bench.judge.masks import PEAK_BANDWIDTH_HZ, LimitLine, Mask
from bench.judge.peaks import Top, hears_another_band, mean_line, peak_levels, tops_of
from bench.judge.pulses import REACH_HZ, is_sought, pulses_in, unlocated
from bench.judge.sweeps import mean_traces, peak_traces
from bench.judge.traces import CLEAR_DB, Trace
from bench.measure.acquisition import View
from bench.measure.envelope import widest_rbw_hz
from bench.regulation import Band
from bench.steps.detail import repeat_with_uwb_off
from bench.steps.eut import Eut
from bench.steps.pulses import complete_search, locate
from bench.steps.search import Search

# The RBWs that keep out a neighbouring band, or other circuitry. The widest that does reads best.
NARROWER_HZ = (10e6, 3e6)
# The peak is read under so many emissions of other circuitry in each band.
MOST_HIDDEN = 4

# A view, a frequency and an RBW.
Wanted = tuple[View, float, float]


def read_peaks(eut: Eut, mask: Mask, searches: Iterable[Search], only_path: str = "") -> None:
    """With `only_path`, just what can be done while that path is connected."""

    def read(wanted: Callable[[LimitLine], Iterable[Wanted]]) -> None:
        done = {(t.view, t.frequency_hz[0], t.sweep.wanted.rbw_hz) for t in peak_traces(eut.case, mask.state)}
        new = [each for line in mask for each in wanted(line) if each not in done and only_path in ("", each[0].path)]
        connected = eut.station.last_view.path
        for path in sorted({view.path for view, _, _ in new}, key=lambda path: (path != connected, path)):
            eut.sweeper(mask.state).peaks(dict.fromkeys(each for each in new if each[0].path == path))

    read(lambda line: _at_the_tops(eut, line))
    for line in mask:
        _search_on(eut, line, [search for search in searches if only_path in ("", search.path.name)])
    read(lambda line: _at_the_tops(eut, line))
    read(lambda line: _at_pulses(eut, line, only_path))
    read(lambda line: _by_cable(eut, line))
    read(lambda line: _under_circuitry(eut, line))
    for rbw_hz in (PEAK_BANDWIDTH_HZ, *NARROWER_HZ):
        read(partial(_narrower, eut, rbw_hz=rbw_hz))
        undecided = [t for line in mask for t in _over(eut, line) if only_path in ("", t.path.name)]
        repeat_with_uwb_off(eut, undecided if mask.state == "test" else [])


def _wanted(eut: Eut, view: View, frequency_hz: float, at_most_hz: float = PEAK_BANDWIDTH_HZ) -> Wanted:
    """Near 0 Hz a wide filter would read the analyzer's own oscillator."""
    return view, frequency_hz, widest_rbw_hz(eut.station.limits, min(at_most_hz, frequency_hz / 3), zero_span=True)


def _read_in(eut: Eut, line: LimitLine) -> list[Trace]:
    return [trace for trace in peak_traces(eut.case, line.state) if line.band.contains(trace.frequency_hz[0])]


def _at_the_tops(eut: Eut, line: LimitLine) -> Iterator[Wanted]:
    for top in tops_of(eut.case, line):
        view = top.trace.view
        same = [t for t in _read_in(eut, line) if t.view == view or (t.view.path == view.path and not top.detected)]
        if not any(top.holds(trace.frequency_hz[0]) for trace in same):
            frequency_hz = top.frequency_hz if top.detected else _clear_of_emissions(eut, line, top)
            sides = [view, view.crossed] if view.polarisation and eut.case.summed[0] else [view]
            yield from (_wanted(eut, side, frequency_hz) for side in sides)


def _at_pulses(eut: Eut, line: LimitLine, only_path: str) -> Iterator[Wanted]:
    means = levels_of(eut.case, mean_line(eut.case, line))
    unsought = dict.fromkeys(path for path, band in unlocated(eut.case, means) if not is_sought(eut.case, path, band))
    complete_search(eut, (eut.basis.paths[name] for name in unsought if only_path in ("", name)))
    for pulse in pulses_in(eut.case, line, means):
        read = any(pulse.holds(trace.view, trace.frequency_hz[0]) for trace in _read_in(eut, line))
        if not read and only_path in ("", pulse.view.path):
            frequency_hz = min(max(locate(eut, pulse), line.band.low_hz + 1), line.band.high_hz)
            yield from (_wanted(eut, side, frequency_hz) for side in (pulse.view, pulse.view.crossed))


def _clear_of_emissions(eut: Eut, line: LimitLine, top: Top) -> float:
    """Where only noise shows, the highest of it that is out of hearing of anything else."""
    near = Band(round(line.band.low_hz - REACH_HZ), round(line.band.high_hz + REACH_HZ))
    heard = [t.frequency_hz[p][t.stands_out[p]] for t in mean_traces(eut.case, line.state) for p in [t.within(near)]]
    heard_hz = np.sort(np.concatenate([[-np.inf, np.inf], *heard]))
    segments = levels_of(eut.case, mean_line(eut.case, line)).segments
    for segment in sorted(segments, key=lambda each: -each.at_most.value_dbm):
        trace = segment.at_most.trace
        after = heard_hz.searchsorted(trace.frequency_hz)
        apart_hz = np.minimum(heard_hz[after] - trace.frequency_hz, trace.frequency_hz - heard_hz[after - 1])
        clear = trace.counts & (apart_hz > REACH_HZ)
        # Lower down the RBW is narrower, and its correction raises the floor.
        index = trace.top(segment.band, clear & (trace.frequency_hz > 3 * PEAK_BANDWIDTH_HZ))
        index = (
            trace.top(segment.band, clear) if index is None and line.band.high_hz <= 4 * PEAK_BANDWIDTH_HZ else index
        )
        if index is not None and trace.path.name == top.trace.path.name:
            return float(trace.frequency_hz[index])
    return top.frequency_hz


def _under_circuitry(eut: Eut, line: LimitLine) -> Iterator[Wanted]:
    """Other circuitry can hide the mean of pulses whose peak stands far over it."""
    traces = mean_traces(eut.case, line.state)
    tops = [(t, index) for t in traces if (index := t.top(line.band, t.kept & t.excused)) is not None]
    found: list[float] = []
    for trace, index in sorted(tops, key=lambda top: -top[0].level_dbm[top[1]]):
        if all(abs(trace.frequency_hz[index] - at_hz) > REACH_HZ / 4 for at_hz in found) and len(found) < MOST_HIDDEN:
            found.append(float(trace.frequency_hz[index]))
            yield _wanted(eut, trace.view, found[-1])


def _search_on(eut: Eut, line: LimitLine, searches: list[Search]) -> None:
    """A lobe that the scan has not excluded would raise the peak as it does the mean."""
    for segment in peak_levels(eut.case, line).segments:
        for name, bound in segment.bounds.items():
            room_db = accepted_dbm(eut.case, line, name) - bound.value_dbm
            if bound.maximised and bound.detected:
                for search in (s for s in searches if s.path.name == name and s.span.contains(bound.frequency_hz)):
                    search.search_on(mean_line(eut.case, line), room_db)


def _by_cable(eut: Eut, line: LimitLine) -> Iterator[Wanted]:
    """The wide RBW raises the floor. Where that leaves a radiated reading unclear or undecided, a cable serves."""
    for segment in peak_levels(eut.case, line).segments:
        bound = segment.at_most
        trace, frequency_hz = bound.trace, bound.frequency_hz
        noisy = trace.floor_dbm[0] + bound.value_dbm - trace.level_dbm[0] > max(line.limit, bound.value_dbm) - CLEAR_DB
        if trace.view.direction and (noisy or not bound.maximised or verdict_of(eut.case, line, bound) != "pass"):
            cables = eut.paths_over(Band(frequency_hz - 1, frequency_hz), "conducted")
            yield from (_wanted(eut, View(path.name), frequency_hz) for path in cables[:1])


def _over(eut: Eut, line: LimitLine) -> list[Trace]:
    """The readings over the limit in a band that does not pass, if only by the correction to 50 MHz."""
    case = eut.case
    unsettled = [
        each
        for each in peak_levels(case, line).segments
        if verdict_of(case, line, replace(each.at_most, level_dbm=max(each.at_most.level_dbm, each.at_most.value_dbm)))
        != "pass"
    ]
    return [
        b.trace
        for each in unsettled
        for b in (*each.bounds.values(), each.at_least)
        if b and b.value_dbm > line.limit and b.trace.stands_out[0]
    ]


def _narrower(eut: Eut, line: LimitLine, rbw_hz: float) -> Iterator[Wanted]:
    case = eut.case
    for trace in _over(eut, line) if rbw_hz >= 1e6 * case.number(f"peak.min-rbw-{case.basis.signal}") else ():
        frequency_hz = float(trace.frequency_hz[0])
        circuitry = any(t.remains[0] and t.frequency_hz[0] == frequency_hz for t in _read_in(eut, line))
        if circuitry or hears_another_band(case, line, frequency_hz):
            sides = [trace.view, trace.view.crossed] if trace.summed else [trace.view]
            yield from (_wanted(eut, side, frequency_hz, rbw_hz) for side in sides)
