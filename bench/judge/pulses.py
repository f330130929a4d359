"""Pulses whose mean lies under the floor can have a peak far over it. The peak detector seeks them from all round."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.judge.case import Case, remembered
from bench.judge.coverage import surveyed
from bench.judge.levels import Levels
from bench.judge.masks import LimitLine
from bench.judge.method import CHANNEL, peak_correction_db
from bench.judge.sweeps import mean_traces
from bench.judge.traces import Flags
from bench.measure.acquisition import Acquisition, View
from bench.regulation import Band, around, gaps
from bench.rf.path import Floats

# A 50 MHz filter still hears a strong tone this far from its centre.
REACH_HZ = 100e6
# A pulse is read in zero span if it comes within the first of its limit, and stands the second over the floor nearby.
NEAR_DB, SEEN_DB, NEARBY_POINTS = 8.0, 3.0, 3
MOST_PULSES = 6
# With the noise that it rides on, a pulse is found from this far over the floor.
FOUND_DB = 2.5
NOT_SOUGHT = "no sweep with the peak detector has sought pulses whose mean lies under the floor"


@dataclass(frozen=True)
class Pulse:
    view: View
    frequency_hz: float
    # The RBW of the sweep that found it.
    rbw_hz: float

    def holds(self, view: View, frequency_hz: float) -> bool:
        return view.stop == self.view.stop and abs(frequency_hz - self.frequency_hz) <= self.rbw_hz


@remembered
def pulse_sweeps(case: Case) -> list[tuple[Acquisition, Acquisition]]:
    """Each with the same sweep with the device off, from any direction."""
    own = [each for each in case.acquisitions if each.request.purpose == "pulses" and not each.conditions.overloaded]
    floors = {(each.request.view.path, each.wanted): each for each in own if each.request.state == "off"}
    return [
        (each, floor)
        for each in own
        if (each.request.mode, each.request.state) == (case.mode, "test")
        and (floor := floors.get((each.request.view.path, each.wanted)))
    ]


def unlocated(case: Case, means: Levels) -> list[tuple[str, Band]]:
    """Where an antenna alone bounds the mean without a scan, so that the highest mean may lie anywhere."""
    return [
        (bound.trace.path.name, part)
        for segment in means.segments
        for bound in [segment.at_most]
        if not bound.maximised and not any(map(case.basis.is_cable, segment.bounds))
        for part in gaps(segment.band, [around(case.channel, CHANNEL)])
    ]


def _level_dbm(case: Case, line: LimitLine, sweep: Acquisition, raw_dbm: Floats) -> Floats:
    correction_db = peak_correction_db(case, line, sweep.settings.rbw_hz)
    return np.asarray(raw_dbm + sweep.correction_db(case.path(sweep.request.view.path)) + correction_db)


def _inside(frequency_hz: Floats, bands: Iterable[Band]) -> Flags:
    nowhere = np.zeros(len(frequency_hz), dtype=bool)
    return np.asarray(np.any([nowhere, *(band.contains(frequency_hz) for band in bands)], axis=0))


def pulses_in(case: Case, line: LimitLine, means: Levels) -> list[Pulse]:
    """The strongest first. What is heard of an emission whose mean stands out is judged at that mean."""
    found: list[tuple[float, Pulse]] = []
    parts = unlocated(case, means)
    for sweep, floor in pulse_sweeps(case):
        view, at_hz, rbw_hz = sweep.request.view, sweep.frequency_hz, sweep.settings.rbw_hz
        own = _inside(at_hz, (band for path, band in parts if path == view.path))
        if own.any():
            nearby = sliding_window_view(np.pad(floor.raw, NEARBY_POINTS, mode="edge"), 2 * NEARBY_POINTS + 1)
            level_dbm = _level_dbm(case, line, sweep, sweep.raw)
            own &= (sweep.raw > nearby.max(axis=1) + SEEN_DB) & (level_dbm > line.limit - NEAR_DB)
            found += [(float(level_dbm[i]), Pulse(view, float(at_hz[i]), rbw_hz)) for i in np.flatnonzero(own)]
    heard = [t.frequency_hz[t.stands_out] for t in mean_traces(case)] if found else []
    taken_hz, pulses = np.concatenate([[np.inf], *heard]), list[Pulse]()
    for _, pulse in sorted(found, key=lambda each: -each[0]):
        if len(pulses) < MOST_PULSES and np.abs(taken_hz - pulse.frequency_hz).min() > REACH_HZ:
            pulses.append(pulse)
            taken_hz = np.append(taken_hz, pulse.frequency_hz)
    return pulses


def between_directions_db(case: Case, path: str) -> float:
    """How much stronger than in the nearest direction of the search a pulse can be."""
    stops = frozenset(each.request.view.stop for each, _ in pulse_sweeps(case) if each.request.view.path == path)
    reach = case.lasts((stops, -90), lambda: surveyed(case.basis, stops, -90))
    return reach.spread_db(case.number("spectrum.survey-lobe"))


def is_sought(case: Case, path: str, band: Band) -> bool:
    """From every view that the path has taken."""
    spans: dict[View, list[Band]] = {}
    for sweep, _ in pulse_sweeps(case):
        if sweep.request.view.path == path:
            span = Band(round(sweep.wanted.start_hz), round(sweep.wanted.stop_hz))
            spans.setdefault(sweep.request.view, []).append(span)
    return bool(spans) and not any(gaps(band, own) for own in spans.values())


def out_of_reach(case: Case, line: LimitLine, means: Levels) -> str:
    """In words, if the floor of the search is too high for a pulse that is just over the limit."""
    parts, least_dbm = unlocated(case, means), -math.inf
    for floor in {floor.number: floor for _, floor in pulse_sweeps(case)}.values():
        own = _inside(floor.frequency_hz, (band for path, band in parts if path == floor.request.view.path))
        if own.any():
            least_dbm = max(least_dbm, float(np.median(_level_dbm(case, line, floor, floor.raw)[own])))
    over_db = least_dbm + FOUND_DB - line.limit
    text = f"pulses whose mean lies under the floor would have been found only from {over_db:.1f} dB over the limit"
    return text * (over_db > 0)
