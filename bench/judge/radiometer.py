"""The bound that a survey gives, under the noise floor or over it: at each frequency that of its best round."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bench.judge.case import Case, Term
from bench.judge.comparison import Comparison, comparisons
from bench.judge.masks import LimitLine
from bench.judge.method import RBW_TOLERANCE
from bench.judge.traces import Flags, Trace
from bench.measure.readings import MaxHold
from bench.regulation import Band, overlap
from bench.rf.decibels import decibels
from bench.rf.path import Floats

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False, kw_only=True)
class Compared(Trace):
    """A survey as a trace.

    A point stands for the cell that ends there, and its level is the bound unless it is detected.
    """

    low_hz: int
    upper_dbm: Floats
    lower_dbm: Floats
    shown: Flags
    # It was seen once and not again.
    vanished: Flags
    # By point: which of the rounds gives the bound, and its cell there.
    rounds: list[Comparison] = field(repr=False)
    which: Indices
    cell: Indices
    # The same for the lower bound, with the index of its direction.
    least_of: Indices

    @property
    def close(self) -> bool:
        return False

    @property
    def span(self) -> Band:
        return Band(self.low_hz, round(self.frequency_hz[-1]))

    @cached_property
    def detected(self) -> Flags:
        return self.shown & self.counts

    @cached_property
    def stands_out(self) -> Flags:
        return np.asarray(self.gathered("stands_out") > 0)

    @cached_property
    def least_dbm(self) -> Floats:
        return self.lower_dbm

    @cached_property
    def most_dbm(self) -> Floats:
        return self.upper_dbm

    @cached_property
    def wide_dbm(self) -> Floats:
        return self.level_dbm

    def gathered(self, name: str) -> Floats:
        """By point, that array of the round which gives its bound."""
        return _gathered(self.rounds, self.which, self.cell, name)

    def source(self, index: int) -> tuple[Comparison, int]:
        return self.rounds[self.which[index]], int(self.cell[index])

    def seen_at(self, index: int, least: bool = False) -> "Compared":
        """With the sweep that reads that point highest as its own; or that of the lower bound.

        Noise is seen from anywhere.
        """
        which, cell, level_dbm = self.which, self.cell, self.level_dbm
        if least:
            which, cell, level_dbm = which.copy(), cell.copy(), level_dbm.copy()
            which[index], cell[index] = self.least_of[:2, index]
        own, at = self.rounds[which[index]], int(cell[index])
        excess = (
            own.excesses[int(own.strongest[at])]
            if self.shown[index]
            else max(own.excesses, key=lambda e: e.sweep.number)
        )
        if least:
            pair = own.excesses[2 * self.least_of[2, index] :][:2]
            point = min(at, len(excess.floor_mw) - 1)
            excess = max(pair, key=lambda each: each.excess_mw[point])
            level_dbm[index] = decibels(
                sum(e.excess_mw[point] for e in pair) if self.summed else excess.excess_mw[point]
            )
        hold = MaxHold(tuple(sorted(each.sweep.number for each in own.excesses)), excess.floors)
        return replace(self, sweep=excess.sweep, hold=hold, which=which, cell=cell, level_dbm=level_dbm)

    def steps(self, index: int) -> list[Term]:
        """From the analyzer's floor to the level of a point, for a trace that is `seen_at` it."""
        own, cell = self.source(index)
        excess = next(each for each in own.excesses if each.sweep is self.sweep)
        point = min(cell, len(excess.floor_mw) - 1)
        at = self.sweep.frequency_hz[[point]]
        terms = [
            (name, float(v[0]), "dB")
            for name, v in self.path.terms(at, self.sweep.conditions.antenna_polarisation, self.sweep.distance_m)
        ]
        floor_dbm = float(decibels(excess.floor_mw[point]))
        allowances = [
            ("Between directions", float(decibels(own.spread[cell])), "dB"),
            ("Between points", -float(decibels(own.share[cell])), "dB"),
            ("Strongest ms", float(decibels(own.crest)), "dB"),
        ]
        allowances = [each for each in allowances if abs(each[1]) > 1e-4 and not self.shown[index]]
        excess_db = float(self.level_dbm[index]) - floor_dbm - sum(value for _, value, _ in allowances)
        label = "Excess, device on" + ", at most" * (not self.shown[index])
        first = ("Reading, device off", floor_dbm - sum(value for _, value, _ in terms), "dBm")
        return [first, *terms, (label, excess_db, "dB"), *allowances]

    def facts(self, index: int) -> dict[str, str]:
        own, cell = self.source(index)
        floor_mw = next(e for e in own.excesses if e.sweep is self.sweep).floor_mw
        measured, scatter, drift = (
            100 * each[cell] / floor_mw[min(cell, len(floor_mw) - 1)]
            for each in (own.measured_mw, own.scatter_mw, own.drift_mw)
        )
        excess = (
            f"{measured:.3g} % measured + {own.sigmas:.2f} x {scatter:.3g} % scatter + {drift:.2g} % drift of the gain"
        )
        return {
            "Time per point": f"{1e3 * own.sweep.settings.dwell_s * own.sweep.request.averaged:.3g} ms",
            "Survey": f"{len(own.excesses) // 2} directions in both polarisations, "
            f"and {len(own.excesses[0].floors)} sweeps with the device off between them",
            "Excess over the floor, at most": excess,
        }


def surveyed_bands(case: Case, line: LimitLine) -> dict[str, list[Band]]:
    """By path, what its surveys cover of the line's band."""
    own = comparisons(case, line.state, line.rbw_hz) if line.kind != "peak" else []
    names = dict.fromkeys(each.sweep.request.view.path for each in own)
    return {name: overlap(line.band, [c.span for c in own if c.sweep.request.view.path == name]) for name in names}


def compared(case: Case, line: LimitLine, path: str, band: Band) -> Compared:
    """The path's surveys must cover the band."""
    own = [
        c
        for c in comparisons(case, line.state, line.rbw_hz)
        if c.sweep.request.view.path == path and c.span.overlaps(band)
    ]
    key = ("compared", band, line.rbw_hz, line.lowest_deg, *map(id, own))
    return case.lasts(key, lambda: _compared(case, line, band, own))


def _compared(case: Case, line: LimitLine, band: Band, own: list[Comparison]) -> Compared:
    edges_hz = np.unique(np.concatenate([[band.low_hz, band.high_hz], *(each.edges_hz for each in own)]))
    edges_hz = edges_hz[(edges_hz >= band.low_hz) & (edges_hz <= band.high_hz)]
    frequency_hz, count = edges_hz[1:], len(edges_hz) - 1
    upper_mw, lower_mw, once_mw = np.full(count, np.inf), np.zeros(count), np.zeros(count)
    which, cell, least_of = np.full(count, -1), np.zeros(count, dtype=np.intp), np.zeros((3, count), dtype=np.intp)
    earlier, remains, excused, vanished = np.zeros((4, count), dtype=bool)
    for number, each in enumerate(own):
        part = slice(*edges_hz.searchsorted([each.edges_hz[0], min(each.edges_hz[-1], band.high_hz)]))
        cells = each.edges_hz.searchsorted(frequency_hz[part]) - 1
        settings = each.sweep.settings
        bound_mw = each.upper_mw[cells]
        # What a later round shows and an earlier one could not counts, even where that had the lower bound.
        # Other circuitry in any part of its cell explains that.
        new_there = each.detected[cells] & ~earlier[part] & ~np.isin(cells, cells[remains[part]])
        better = (bound_mw < upper_mw[part]) | (which[part] < 0) | new_there
        upper_mw[part], which[part], cell[part] = (
            np.where(better, new, old[part]) for new, old in ((bound_mw, upper_mw), (number, which), (cells, cell))
        )
        concerned = [view.sweep.request.view.is_from(line.lowest_deg) for view in each.excesses[::2]]
        least_mw = np.where(np.array(concerned)[:, None], each.least_mw[:, cells], 0.0)
        surely_mw = np.where(each.detected[cells], least_mw.max(axis=0), 0.0)
        standard = settings.rbw_hz < (1 + RBW_TOLERANCE) * line.rbw_hz
        long = settings.dwell_s * each.sweep.request.averaged > 0.98e-3 * case.number("spectrum.max-dwell")
        if each.sweep.request.round > 1:
            vanished[part] = _vanished(edges_hz, part, once_mw > 0, each)
            if standard and long and each.attributed:
                # A reading holds at its own point, and not across the finer cells of other rounds.
                at_a_point = frequency_hz[part] == each.edges_hz[cells + 1]
                # What stands out may be an ambient that comes and goes. Standard sweeps and a watch judge that.
                higher = earlier[part] & at_a_point & ~each.stands_out[cells] & (surely_mw > lower_mw[part])
                lower_mw[part] = np.where(higher, surely_mw, lower_mw[part])
                least_of[:, part] = np.where(
                    higher, np.broadcast_arrays(number, cells, least_mw.argmax(axis=0)), least_of[:, part]
                )
        once_mw[part] = np.maximum(once_mw[part], surely_mw * line.rbw_hz / settings.rbw_hz)
        earlier[part] |= each.detected[cells]
        remains[part] |= each.remains[cells]
        excused[part] = np.where(each.repeated, each.excused[cells], excused[part])
    vanished &= once_mw > upper_mw
    upper_mw = np.maximum(np.where(vanished, once_mw, upper_mw), lower_mw)
    shown = (_gathered(own, which, cell, "detected") > 0) | vanished | (lower_mw > 0)
    reading_mw = np.where(vanished, once_mw, np.maximum(_gathered(own, which, cell, "reading_mw"), lower_mw))
    scale = line.rbw_hz / np.array([each.sweep.settings.rbw_hz for each in own])[which]
    sweep, level_dbm = own[-1].sweep, decibels(np.where(shown, np.minimum(reading_mw, upper_mw), upper_mw))
    floor_dbm = decibels(_gathered(own, which, cell, "floor_mw") * scale)
    return Compared(
        MaxHold((sweep.number,), own[-1].excesses[-1].floors),
        sweep,
        case.path(sweep.request.view.path),
        frequency_hz,
        np.full(count, np.nan),
        np.where(np.isfinite(level_dbm), level_dbm, floor_dbm),
        floor_dbm,
        None,
        remains,
        excused,
        np.full(count, np.nan),
        np.isfinite(floor_dbm),
        case.summed[0],
        low_hz=band.low_hz,
        upper_dbm=decibels(upper_mw),
        lower_dbm=np.where(lower_mw > 0, decibels(lower_mw), -math.inf),
        shown=shown,
        vanished=vanished,
        rounds=own,
        which=which,
        cell=cell,
        least_of=least_of,
    )


def _vanished(edges_hz: Floats, part: slice, seen: Flags, later: Comparison) -> Flags:
    """The points of a stretch that was seen before, and in which a later round shows nothing at all."""
    cells = later.edges_hz.searchsorted(edges_hz[1:][part]) - 1
    again = (later.detected | later.remains)[cells]
    stretch = np.cumsum(np.diff(seen[part], prepend=False)) * seen[part]
    inner = ~np.isin(stretch, stretch[[0, -1]])
    return np.asarray(seen[part] & inner & ~np.isin(stretch, stretch[again]))


def _gathered(own: list[Comparison], which: Indices, cell: Indices, name: str) -> Floats:
    found = np.zeros(len(which))
    for number in np.unique(which):
        found[which == number] = getattr(own[number], name)[cell[which == number]]
    return found
