"""The band that a mode really occupies. A declaration is a claim: what applies follows what was measured."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bench.judge.basis import Basis
from bench.judge.case import Case, remembered
from bench.judge.deviations import failed_check
from bench.judge.linearity import compresses
from bench.judge.masks import LimitLine, Mask, mean_lines
from bench.judge.method import departures
from bench.judge.sweeps import mean_traces
from bench.judge.traces import LINE_RBWS, Trace
from bench.measure.acquisition import Acquisition
from bench.measure.readings import Scan
from bench.regulation import Band, Rules, around
from bench.rf.decibels import without

# The edges are sought within so many declared bandwidths of the declared centre, and then within that many.
NEAR, FAR = 0.9, 3.0
# A measured edge this near the declared one is that edge.
SAME_EDGE_HZ = 2e6
# A skirt needs a relaxed limit as far as it comes within this of the one that holds without it.
SKIRT_DB = 3.0
# A device may keep this far away from a band with a lower limit, and so be narrower than it is declared.
GUARD_HZ = 160e6


@dataclass(frozen=True)
class Edges:
    trace: Trace
    window: Band
    low_hz: float
    high_hz: float
    top_hz: float
    top_dbm: float
    # The level at which the edges are read is clear of the floor, and the trace falls to it on both sides.
    clear: bool
    closed: bool


def case_of(
    basis: Basis,
    acquisitions: Sequence[Acquisition],
    mode: str,
    scans: Iterable[Scan] = (),
    lasting: dict[Hashable, Any] | None = None,
) -> Case:
    """`lasting` is that of an earlier case of the same mode, from before more acquisitions came."""
    lasting, key, mode = {} if lasting is None else lasting, mode, basis.measured(mode)
    keys = {category: basis.key_under(category, mode) for category in basis.categories}
    if "rules" not in lasting:
        lasting["rules"] = {category: basis.rules(each) for category, each in keys.items()}
    declared = lasting["rules"][basis.configurations[key].category]
    own = tuple(
        scan for scan in dict.fromkeys(scans) if acquisitions[scan.lines[0].acquisitions[0]].request.mode == mode
    )
    case = Case(basis, acquisitions, mode, declared, lasting["rules"], own, lasting=lasting)
    if (edges := _sure_edges(case)) is None:
        return case
    ends = (edges.low_hz, declared.occupied.low_hz), (edges.high_hz, declared.occupied.high_hz)
    occupied = Band(
        *(said if abs(found - said) <= SAME_EDGE_HZ else round(found / 1e6) * 10**6 for found, said in ends)
    )
    markets = {category: _rules(case, each, occupied, _skirts(case, each, occupied)) for category, each in keys.items()}
    return replace(case, markets=markets).under(key)


def cases_of(basis: Basis, acquisitions: Sequence[Acquisition], scans: Sequence[Scan] = ()) -> dict[str, Case]:
    """By key. Those of one mode share what is worked out of its acquisitions."""
    measured = {key: case_of(basis, acquisitions, key, scans) for key in basis.channels if key == basis.measured(key)}
    return {key: measured[basis.measured(key)].under(key) for key in basis.channels}


def _rules(case: Case, key: str, occupied: Band, skirts: Band) -> Rules:
    return case.lasts((key, occupied, skirts), lambda: case.basis.rules(key, occupied, skirts))


@remembered
def measured_edges(case: Case) -> Edges | None:
    """From the trace that shows both best: of those, the one with most power, which a narrow beam has not."""
    channel, line = around(case.channel), LimitLine("", around(case.channel), 0.0, "")
    found = []
    for trace in mean_traces(case):
        if (
            not (trace.screen or trace.missed_dbm)
            and trace.span.contains(channel.centre_hz)
            and not (own := departures(case, trace, line)).overread_db > 100
        ):
            edges = _edges(case, trace, NEAR)
            edges = edges if edges and edges.closed else _edges(case, trace, FAR)
            whole = trace.span.width_hz > 1.9 * NEAR * channel.width_hz
            true = not distorted(case, trace)
            rank = edges and (edges.clear and edges.closed, true, not own.faults, whole, _power_dbm(edges))
            found += [(rank, edges)] if edges and rank else []
    return max(found, key=lambda each: each[0])[1] if found else None


def distorted(case: Case, trace: Trace) -> str:
    """Why its path may move the edges, if that is so."""
    name = trace.path.name
    return compresses(case, name) or failed_check(case, name, around(case.channel, NEAR))


def _sure_edges(case: Case) -> Edges | None:
    edges = measured_edges(case)
    return edges if edges and edges.clear and not distorted(case, edges.trace) else None


def misplaced(case: Case) -> str:
    """How the mode is not where it is declared, if that is so."""
    if (edges := _sure_edges(case)) is None:
        return ""
    declared = around(case.channel)
    low_hz, high_hz = (
        said_hz if way * (said_hz - found_hz) > 0 and _kept_away(case, found_hz, way) else found_hz
        for found_hz, said_hz, way in ((edges.low_hz, declared.low_hz, -1), (edges.high_hz, declared.high_hz, 1))
    )
    off_centre = abs((low_hz + high_hz) / 2 - declared.centre_hz) / declared.width_hz
    ratio = (high_hz - low_hz) / declared.width_hz
    # In an extreme condition the drift is what is measured. It is still that mode while it holds its declared centre.
    centred = 100 * off_centre <= max(case.number("mode.centre-tolerance"), 50 * bool(case.basis.condition(case.mode)))
    if centred and max(ratio, 1 / ratio) <= case.number("mode.width-tolerance"):
        return ""
    return (
        f"the device occupies {edges.low_hz / 1e6:.0f} to {edges.high_hz / 1e6:.0f} MHz, "
        f"and mode {case.configuration.mode} is "
        f"declared at {declared.low_hz / 1e6:.0f} to {declared.high_hz / 1e6:.0f} MHz, so that mode was not tested. "
        "Set the device to it, or correct the device file"
    )


def _edges(case: Case, trace: Trace, widths: float) -> Edges | None:
    """The outermost points that come within so much of the maximum. Neither a tone nor other circuitry counts."""
    window, down_db = around(case.channel, widths), case.number("operating-bandwidth.level")
    part = trace.within(window)
    frequency_hz, floor_dbm, kept = trace.frequency_hz[part], trace.floor_dbm[part], trace.kept[part]
    level_dbm = np.where(trace.detected[part], without(trace.wide_dbm[part], floor_dbm), -np.inf)
    for line_hz in trace.frequency_hz[trace.lines]:
        level_dbm[np.abs(frequency_hz - line_hz) <= LINE_RBWS * trace.sweep.settings.rbw_hz] = -np.inf
    if not np.isfinite(top_dbm := level_dbm.max(initial=-np.inf)):
        return None
    first, last = np.flatnonzero(level_dbm >= top_dbm - down_db)[[0, -1]]
    clear = bool(np.all(floor_dbm[[first, last]] + trace.clear_db <= top_dbm - down_db))
    falls = first > 0 and kept[first - 1], last < len(level_dbm) - 1 and kept[last + 1]
    # Each edge lies between the last point above the level and the first below it.
    low_hz, high_hz = frequency_hz[max(first - 1, 0) : first + 1].mean(), frequency_hz[last : last + 2].mean()
    # Where the trace ends first, the emission is taken to go on as far as it is declared.
    declared = around(case.channel)
    low_hz = low_hz if falls[0] else min(low_hz, declared.low_hz)
    high_hz = high_hz if falls[1] else max(high_hz, declared.high_hz)
    closed = all(falls) and any(band.low_hz < low_hz and high_hz < band.high_hz for band in trace.covered)
    return Edges(
        trace,
        window,
        float(low_hz),
        float(high_hz),
        float(frequency_hz[level_dbm.argmax()]),
        float(top_dbm),
        clear,
        bool(closed),
    )


def _power_dbm(edges: Edges) -> float:
    """Roughly. A cable must have twice as much as a radiated reading to go before it."""
    return (
        edges.top_dbm + 10 * math.log10(max(edges.high_hz - edges.low_hz, 1.0)) + 3 * bool(edges.trace.view.direction)
    )


def _skirts(case: Case, key: str, occupied: Band) -> Band:
    """The band, widened over each point next to it that comes near a limit which only DAA or LBT could raise."""
    mask = Mask(mean_lines(_rules(case, key, occupied, occupied)))
    beside = occupied.doubled
    ends_hz = [float(occupied.low_hz), float(occupied.high_hz)]
    for trace in mean_traces(case) if {"daa", "lbt"} & set(case.basis.mitigations) else ():
        part = trace.within(beside)
        frequency_hz = trace.frequency_hz[part]
        near = trace.detected[part] & (trace.wide_dbm[part] > mask.at(frequency_hz) - SKIRT_DB)
        ends_hz += [] if trace.screen or trace.close else frequency_hz[near].tolist()
    return Band(round(min(ends_hz)), round(max(ends_hz)))


def _kept_away(case: Case, edge_hz: float, way: int) -> bool:
    """Whether a lower limit than that within the measured band begins just beyond one of its edges."""
    lines: list[LimitLine] = []
    for rules in case.lasting["rules"].values():
        lines += [
            *mean_lines(rules),
            *(LimitLine("", cap.band, cap.value, "") for cap in (*rules.exterior, *rules.total_psd)),
        ]
    limits = Mask(tuple(lines)).at(edge_hz + way * np.linspace(-10e6, GUARD_HZ, 171))
    return bool(limits.min() < limits[0])
