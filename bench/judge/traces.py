"""Looks as corrected traces, and which of several paths speaks for each frequency."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from bench.judge.case import Case
from bench.measure.acquisition import Acquisition
from bench.measure.readings import MaxHold
from bench.regulation import Band
from bench.rf.decibels import decibels, linear, without
from bench.rf.path import Floats

Mask = NDArray[np.bool_]
LevelAt = Callable[[Floats], Floats]

# A reading is told from the floor when the signal in it is at least as strong as the noise.
STANDS_OUT_DB = 3.0
# A floor this far down adds 0.2 dB.
CLEAR_DB = 13.0
CELL_HZ = 1e6


@dataclass(frozen=True, eq=False)
class Trace:
    """Levels are e.i.r.p. in the look's own RBW. The floor is NaN where none was measured."""

    look: MaxHold
    sweep: Acquisition
    frequency_hz: Floats
    raw_dbm: Floats
    level_dbm: Floats
    floor_dbm: Floats
    # Where something remains with UWB off, which is judged as an other emission. It is taken out of the level,
    # or where it is nearly all of the level the point is excused.
    remains: Mask
    excused: Mask
    # The points that count.
    kept: Mask = field(repr=False)
    # 3 dB have been added for the other polarisation, which was not measured.
    doubled: bool = False

    @property
    def path(self) -> str:
        return self.sweep.request.view.path

    @property
    def span(self) -> Band:
        """The range that was swept. A zero-span trace has none."""
        return Band(round(self.sweep.settings.start_hz), round(self.sweep.settings.stop_hz))

    @property
    def stands_out(self) -> Mask:
        return ~(self.level_dbm < self.floor_dbm + STANDS_OUT_DB)

    @property
    def signal_dbm(self) -> Floats:
        return without(self.level_dbm, self.floor_dbm)

    def only(self, mask: Mask) -> "Trace":
        return replace(self, kept=self.kept & mask)

    def near_limit(self, band: Band, limit_at: LevelAt) -> bool:
        """Whether a point of the band that counts comes within 3 dB of a limit."""
        index = self.top(band, self.kept & self.stands_out & ~self.remains)
        return index is not None and bool(self.level_dbm[index] > limit_at(self.frequency_hz[[index]])[0] - 3)

    def within(self, band: Band) -> slice:
        low, high = np.searchsorted(self.frequency_hz, [band.low_hz, band.high_hz], side="right")
        return slice(int(low), int(high))

    def top(self, band: Band, mask: Mask | None = None) -> int | None:
        """The index of the highest point in a band, of those that count."""
        part = self.within(band)
        counts = (self.kept & ~self.excused)[part] if mask is None else mask[part]
        return part.start + int(np.argmax(np.where(counts, self.level_dbm[part], -np.inf))) if counts.any() else None


def trace_of(look: MaxHold, case: Case) -> Trace:
    sweep = case.acquisitions[look.sweeps[-1]]
    path = case.path_of(sweep)

    def held(numbers: Iterable[int]) -> Floats:
        raw = np.max([case.acquisitions[number].raw for number in numbers], axis=0).astype(float)
        return np.asarray(raw.max(keepdims=True) if sweep.settings.zero_span else raw)

    def corrected(*groups: Sequence[int]) -> Floats:
        levels = [held(numbers) + case.acquisitions[numbers[-1]].correction_db(path) for numbers in groups if numbers]
        return levels[0] if len(levels) == 1 else decibels(np.sum(linear(np.array(levels)), axis=0))

    frequency_hz = np.array([float(sweep.settings.start_hz)]) if sweep.settings.zero_span else sweep.frequency_hz
    level_dbm = corrected(look.sweeps, look.crossed)
    floor_dbm = np.full_like(level_dbm, np.nan)
    if look.floor is not None:
        floor_dbm = corrected([look.floor], [look.floor] if look.crossed else [])
    remains = excused = np.zeros(len(level_dbm), dtype=bool)
    if look.quiet:
        quiet_dbm = corrected(*([number] for number in look.quiet))
        remains = quiet_dbm >= floor_dbm + STANDS_OUT_DB
        excused = remains & (quiet_dbm >= level_dbm - case.number("spectrum.other-tolerance"))
        level_dbm = np.where(remains & ~excused, without(level_dbm, without(quiet_dbm, floor_dbm)), level_dbm)
    kept = np.isfinite(level_dbm)
    for hole in look.holes:
        kept &= ~((frequency_hz > hole.low_hz) & (frequency_hz < hole.high_hz))
    return Trace(look, sweep, frequency_hz, held(look.sweeps), level_dbm, floor_dbm, remains, excused, kept)


def highest(traces: Iterable[Trace], band: Band) -> tuple[Trace, int] | None:
    """The trace and index of the highest point in a band, of those that count."""
    tops = [(trace, index) for trace in traces if (index := trace.top(band)) is not None]
    return max(tops, key=lambda top: top[0].level_dbm[top[1]], default=None)


def level_at(bands: Iterable[tuple[Band, float]]) -> LevelAt:
    """A mask as a function of frequency: the lowest of the values that hold there, and infinite where none does."""
    steps = list(bands)

    def at(frequency_hz: Floats) -> Floats:
        levels = np.full(len(frequency_hz), np.inf)
        for band, value in steps:
            inside = (frequency_hz > band.low_hz) & (frequency_hz <= band.high_hz)
            levels[inside] = np.minimum(levels[inside], value)
        return levels

    return at


def governing(looks: Iterable[MaxHold], case: Case, limit_at: LevelAt | None) -> list[Trace]:
    """The traces, each keeping the points at which it is the best evidence or shows something more.

    A maximised radiated look governs where its floor is clear of the limit (always, if `limit_at` is None).
    Elsewhere the lowest floor governs, of the looks that hold for every direction if there are any. Another
    radiated look still counts where it shows a stronger signal, such as radiation from the housing.
    """
    traces = [trace_of(look, case) for look in looks]
    keys = [(trace.path, trace.look.scope) for trace in traces]
    groups = list(dict.fromkeys(keys))
    if len(groups) < 2 or any(trace.look.scope == "exported" for trace in traces):
        return traces
    cells = [np.rint(trace.frequency_hz / CELL_HZ).astype(int) + 1 for trace in traces]
    count = max(int(each.max()) for each in cells) + 2
    floors, levels = np.full((len(groups), count), np.inf), np.full((len(groups), count), -np.inf)
    for trace, key, cell in zip(traces, keys, cells, strict=True):
        np.minimum.at(floors[groups.index(key)], cell[trace.kept], trace.floor_dbm[trace.kept])
        np.maximum.at(levels[groups.index(key)], cell[trace.kept], trace.level_dbm[trace.kept])
    levels = np.maximum(levels, np.maximum(np.roll(levels, 1, axis=1), np.roll(levels, -1, axis=1)))
    limits = limit_at((np.arange(count) - 1.0) * CELL_HZ) if limit_at else np.full(count, np.inf)
    for row, (_, scope) in zip(floors, groups, strict=True):
        row += 1000 * (scope == "sampled") - 1000 * ((scope == "maximised") & (row <= limits - CLEAR_DB))
    best = floors.argmin(axis=0)
    maximised = np.array([scope == "maximised" for _, scope in groups])
    merged = []
    for trace, key, cell in zip(traces, keys, cells, strict=True):
        leader = best[cell]
        more = trace.stands_out & (trace.signal_dbm > levels[leader, cell] + 1)
        if trace.look.scope == "conducted":
            more &= ~maximised[leader]
        else:
            more |= ~maximised[leader] & (trace.level_dbm >= trace.floor_dbm + CLEAR_DB)
        merged.append(trace.only((leader == groups.index(key)) | more))
    return merged


def covered(traces: Iterable[Trace], case: Case) -> list[Band]:
    """The ranges that were swept and that the path's tables reach."""
    bands = []
    for trace in traces:
        low_hz, high_hz = case.path_of(trace.sweep).reach_hz
        low_hz, high_hz = max(low_hz, trace.sweep.settings.start_hz), min(high_hz, trace.sweep.settings.stop_hz)
        if round(low_hz) < round(high_hz):
            bands += gaps(Band(round(low_hz), round(high_hz)), trace.look.holes)
    return bands


