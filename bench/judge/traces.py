"""A max hold as a corrected trace, and what each of its points shows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bench.judge.ambients import confirmations
from bench.judge.case import Case
from bench.judge.floors import estimated_floor
from bench.judge.gated import missed_dbm
from bench.measure.acquisition import Acquisition, View
from bench.measure.readings import MaxHold
from bench.regulation import Band, gaps
from bench.rf.decibels import decibels, linear, without
from bench.rf.path import Floats, RfPath

Flags = NDArray[np.bool_]

# A reading is told from the floor when the signal in it is at least as strong as the noise.
STANDS_OUT_DB = 3.0
# A floor this far down adds 0.2 dB.
CLEAR_DB = 13.0
# The noise in a reading is taken to exceed its floor by at most so many standard deviations.
NOISE_SIGMAS = 4.0
# The bench's own floor is smooth over so many points to each side.
AMBIENT_POINTS = 200
# A line is narrower than so many RBWs, and stands this far over all else within that many to each side.
LINE_RBWS, LINE_DB, NEIGHBOURS = 3, 0.5, 20


@dataclass(frozen=True, eq=False)
class Trace:
    """Levels are e.i.r.p. in the trace's own RBW. They are the sum of both polarisations if the lab judges that."""

    hold: MaxHold
    sweep: Acquisition
    path: RfPath
    frequency_hz: Floats
    raw_dbm: Floats
    level_dbm: Floats
    floor_dbm: Floats
    # With the signal of the other polarisation added. None if that was not measured.
    both_dbm: Floats | None
    # Where something remains with UWB off, which is judged as an other emission. It is taken out of the level,
    # or where it is nearly all of the level the point is excused.
    remains: Flags
    excused: Flags
    # How far each point falls with UWB off. It is NaN if that was not measured.
    fall_db: Floats
    # The points that the path's tables reach.
    kept: Flags = field(repr=False)
    summed: bool = False
    # Where so little goes with UWB off that it may be the circuitry that changed.
    unsure: Flags | None = None
    # What bursts can add that the sweep did not wait for: at most, and where they were seen. None if it did wait.
    missed_dbm: tuple[Floats, Floats] | None = None
    # How far over its floor a point must be to stand out.
    clear_db: float = STANDS_OUT_DB

    @property
    def view(self) -> View:
        return self.sweep.request.view

    @property
    def screen(self) -> bool:
        """It was taken with the peak detector, which the mean cannot exceed."""
        return self.sweep.request.purpose == "screen"

    @property
    def close(self) -> bool:
        """Its points are so close that no tone can fall between them."""
        settings = self.sweep.settings
        return settings.stop_hz - settings.start_hz < settings.rbw_hz * len(self.level_dbm) / 4

    @property
    def span(self) -> Band:
        """The range that was swept. A zero-span trace has none."""
        return Band(round(self.sweep.settings.start_hz), round(self.sweep.settings.stop_hz))

    @cached_property
    def covered(self) -> list[Band]:
        """The parts of its span that the path's tables reach and in which no rows are missing."""
        low_hz, high_hz = self.path.reach_hz
        low_hz, high_hz = round(max(low_hz, self.span.low_hz)), round(min(high_hz, self.span.high_hz))
        exported = self.sweep.conditions.exported
        return gaps(Band(low_hz, high_hz), exported.holes if exported else ()) if low_hz < high_hz else []

    @cached_property
    def counts(self) -> Flags:
        return self.kept & ~self.excused

    @cached_property
    def stands_out(self) -> Flags:
        return np.asarray(self.level_dbm >= self.floor_dbm + self.clear_db)

    @cached_property
    def detected(self) -> Flags:
        """The points that show an emission of the device in this state."""
        shown = self.counts & self.stands_out
        return shown if self.unsure is None else shown & ~self.unsure

    @cached_property
    def signal_dbm(self) -> Floats:
        return without(self.level_dbm, self.floor_dbm)

    @cached_property
    def least_dbm(self) -> Floats:
        """What the device emits at least: the level, less the floor and what noise can add to it."""
        settings, least_dbm = self.sweep.settings, np.full(len(self.level_dbm), -np.inf)
        samples = settings.rbw_hz * settings.dwell_s if settings.detector == "rms" else math.inf
        scatter_db = 10 * math.log10(1 + NOISE_SIGMAS * math.sqrt(2 / samples)) if samples else 0.0
        shown = self.detected & (not self.screen)
        least_dbm[shown] = without(self.level_dbm[shown], self.floor_dbm[shown] + scatter_db)
        return least_dbm

    @cached_property
    def scallop_db(self) -> Floats:
        """What a tone between two points may add. It shows in both, and exceeds the higher by at most the lower."""
        found, added_db = np.flatnonzero(self.detected), np.zeros(len(self.level_dbm))
        if self.close or self.sweep.conditions.exported or not len(found):
            return added_db
        power = np.pad(linear(np.nan_to_num(self.level_dbm, nan=-300.0)), 5, mode="edge")
        near = power[found[:, None] + np.arange(11)]
        lower = np.where(near[:, [4]] > near[:, [6]], near[:, :10], near[:, 1:])
        under = np.maximum(lower[:, 1:4].min(axis=1), lower[:, 6:9].min(axis=1))
        added_db[found] = decibels(1 + np.maximum(lower[:, 4:6].min(axis=1) - under, 0) / near[:, 5])
        return added_db

    @cached_property
    def most_dbm(self) -> Floats:
        most_dbm = self.level_dbm + self.scallop_db
        return decibels(linear(most_dbm) + linear(self.missed_dbm[0])) if self.missed_dbm else most_dbm

    @cached_property
    def steady(self) -> Flags:
        """The points that are no burst which a quick sweep happened to meet."""
        return self.detected & (self.level_dbm > self.missed_dbm[1]) if self.missed_dbm else self.detected

    @cached_property
    def wide_dbm(self) -> Floats:
        """The level with each line cut down to what surrounds it. Ripple, and a dense comb, stay as they are."""
        found, level_dbm = np.flatnonzero(self.stands_out), self.level_dbm
        settings = self.sweep.settings
        stride = max(round(settings.rbw_hz * len(level_dbm) / (settings.stop_hz - settings.start_hz or math.inf)), 1)
        padded = np.pad(np.nan_to_num(level_dbm, nan=-300.0), NEIGHBOURS * stride, constant_values=-300.0)
        wide_dbm = level_dbm.copy()
        # Only a point that exceeds both of two neighbours can be on a line.
        beside = np.maximum(*(padded[found + (NEIGHBOURS + way * LINE_RBWS) * stride] for way in (-1, 1)))
        found = found[level_dbm[found] > beside]
        near = padded[found[:, None] + stride * np.arange(2 * NEIGHBOURS + 1)]
        around_dbm = np.partition(near, -LINE_RBWS - 1, axis=1)[:, -LINE_RBWS - 1]
        is_line = level_dbm[found] > around_dbm + LINE_DB
        wide_dbm[found[is_line]] = around_dbm[is_line]
        return wide_dbm

    @cached_property
    def lines(self) -> NDArray[np.intp]:
        """The highest point of each narrow emission that is the device's, the strongest first."""
        on_a_line = np.flatnonzero(self.steady & (self.level_dbm > self.wide_dbm))
        apart = np.flatnonzero(np.diff(self.frequency_hz[on_a_line]) > 1.5 * self.sweep.settings.rbw_hz) + 1
        tops = [group[self.level_dbm[group].argmax()] for group in np.split(on_a_line, apart) if len(group)]
        return np.array(sorted(tops, key=lambda top: -self.level_dbm[top]), dtype=np.intp)

    def ambient_at(self, index: int) -> bool:
        """Whether the floor there is an ambient's, and not the bench's own noise."""
        near = self.floor_dbm[max(index - AMBIENT_POINTS, 0) : index + AMBIENT_POINTS]
        return bool(self.floor_dbm[index] > np.nanmedian(near) + STANDS_OUT_DB)

    def only(self, flags: Flags) -> "Trace":
        return replace(self, kept=self.kept & flags)

    def within(self, band: Band) -> slice:
        low, high = self.frequency_hz.searchsorted((band.low_hz, band.high_hz), side="right")
        return slice(int(low), int(high))

    def top(self, band: Band, flags: Flags | None = None, of: Floats | None = None) -> int | None:
        """The index of the highest point in a band: by default of the level, and of the points that count."""
        part = self.within(band)
        counts, values = (self.counts if flags is None else flags)[part], (self.level_dbm if of is None else of)[part]
        return part.start + int(np.argmax(np.where(counts, values, -np.inf))) if counts.any() else None


def trace_of(hold: MaxHold, case: Case) -> Trace:
    return case.lasts(hold, lambda: _corrected(hold, case))


def highest(traces: Iterable[Trace], band: Band) -> tuple[Trace, int] | None:
    """The trace and index of the highest point in a band, of those that count."""
    tops = [(trace, index) for trace in traces if (index := trace.top(band)) is not None]
    return max(tops, key=lambda top: top[0].level_dbm[top[1]], default=None)


def _corrected(hold: MaxHold, case: Case) -> Trace:
    sweep = case.acquisitions[hold.sweeps[-1]]
    path, zero_span = case.path(sweep.request.view.path), sweep.settings.zero_span

    def held(numbers: Sequence[int]) -> Floats:
        raws = [case.acquisitions[number].point_dbm for number in numbers]
        return np.array([max(raw.max() for raw in raws)] if zero_span else np.max(raws, axis=0), dtype=float)

    def corrected(numbers: Sequence[int], like: Sequence[int]) -> Floats:
        return held(numbers) + case.acquisitions[like[-1]].correction_db(path)

    def polarisation(sweeps: Sequence[int], quiet: Sequence[int]) -> tuple[Floats, Floats, Floats, Flags, Flags]:
        """Its level without what remains with UWB off, its floor, its fall, where anything remains, and where all."""
        level_dbm = corrected(sweeps, sweeps)
        floor_dbm = corrected(hold.floors, sweeps) if hold.floors else level_dbm - above_db
        if hold.ambient:
            level_dbm, floor_dbm = _beside_ambients(case, hold, sweeps, level_dbm, floor_dbm)
        if not quiet:
            nowhere = np.zeros(len(level_dbm), dtype=bool)
            return level_dbm, floor_dbm, np.full_like(level_dbm, np.nan), nowhere, nowhere
        quiet_dbm = corrected(quiet, sweeps)
        fall_db = level_dbm - quiet_dbm
        stays = fall_db <= case.number("spectrum.other-tolerance")
        remains = np.asarray(np.where(stays, np.fmax(quiet_dbm, level_dbm), quiet_dbm) >= floor_dbm + STANDS_OUT_DB)
        excused = remains & stays
        if not zero_span:
            excused &= ~_falls_throughout(fall_db, excused, quiet_dbm - floor_dbm, case)
        if (shared := remains & ~excused).any():
            level_dbm[shared] = without(level_dbm[shared], without(quiet_dbm[shared], floor_dbm[shared]))
        return level_dbm, floor_dbm, fall_db, remains, excused

    frequency_hz = np.array([float(sweep.settings.start_hz)]) if zero_span else sweep.frequency_hz
    raw_dbm, clear_db, above_db = held(hold.sweeps), STANDS_OUT_DB, np.zeros(1)
    if not hold.floors:
        estimate_dbm, clear_db = estimated_floor(frequency_hz, raw_dbm, case.channel.bandwidth_hz)
        above_db = raw_dbm - estimate_dbm
    level_dbm, floor_dbm, fall_db, remains, excused = polarisation(hold.sweeps, hold.quiet)
    if hold.ambient:
        raw_dbm = np.where(remains, raw_dbm, level_dbm - sweep.correction_db(path))
    both_dbm, summed = level_dbm if sweep.request.view.polarisation is None else None, False
    if hold.crossed:
        other_dbm, other_floor_dbm, _, _, other_excused = polarisation(hold.crossed, hold.crossed_quiet)
        other_dbm = np.where(other_excused, other_floor_dbm, other_dbm)
        both_dbm = decibels(linear(level_dbm) + linear(without(other_dbm, other_floor_dbm)))
        if summed := case.summed[0]:
            level_dbm = both_dbm = decibels(linear(level_dbm) + linear(other_dbm))
            floor_dbm = decibels(linear(floor_dbm) + linear(other_floor_dbm))
    kept, missed = np.isfinite(level_dbm), None
    if hold.gated and hold.sweeps and not zero_span:
        most_dbm, seen_dbm = missed_dbm((case.acquisitions[number] for number in hold.gated), frequency_hz)
        correction_db = sweep.correction_db(path) + 3 * summed
        missed = most_dbm + correction_db, seen_dbm + correction_db
    return Trace(
        hold,
        sweep,
        path,
        frequency_hz,
        raw_dbm,
        level_dbm,
        floor_dbm,
        both_dbm,
        remains,
        excused,
        fall_db,
        kept,
        summed,
        remains & (fall_db <= case.number("spectrum.other-tolerance")),
        missed,
        clear_db,
    )


def _falls_throughout(fall_db: Floats, stays: Flags, clear_db: Floats, case: Case) -> Flags:
    """The points of other circuitry at which a slight fall is no scatter, as their neighbours show it too."""
    found, falls = np.flatnonzero(stays & (clear_db > CLEAR_DB)), np.zeros(len(fall_db), dtype=bool)
    if len(found):
        padded = np.pad(np.where(stays & (clear_db > CLEAR_DB), fall_db, np.nan), 5, constant_values=np.nan)
        least_db = case.number("spectrum.other-steadiness")
        falls[found] = np.nanmedian(padded[found[:, None] + np.arange(11)], axis=1) > least_db
    return falls & (fall_db > 0)


def _beside_ambients(
    case: Case, hold: MaxHold, numbers: Sequence[int], level_dbm: Floats, floor_dbm: Floats
) -> tuple[Floats, Floats]:
    """The level and the floor where an ambient comes and goes.

    If every sweep is sure to read the device, the lowest is the one that the ambient disturbed least. The ambient
    counts as the floor of what is left, unless all sweeps agree on it and it is far from the ambient's level.
    """
    sweeps = [case.acquisitions[number] for number in numbers]
    first, ambient_dbm = sweeps[0], np.full(len(level_dbm), -np.inf)
    path = case.path(first.request.view.path)
    empty = np.zeros(len(level_dbm), dtype=bool)
    for watch in (each for each in confirmations(case) if each.off.number in hold.ambient):
        off_hz = np.abs(first.frequency_hz - watch.frequency_hz)
        near = off_hz <= 1e6 * case.number("ambient.reach")
        ambient_dbm[near] = np.maximum(ambient_dbm[near], watch.off.eirp_dbm(path).max())
        empty |= (off_hz <= LINE_RBWS * first.settings.rbw_hz) & (not watch.steady)
    # Two paired samples both hold an ambient that lasts longer than one.
    ambient_dbm += STANDS_OUT_DB * first.request.paired
    near, lowest_dbm, sure = np.isfinite(ambient_dbm), level_dbm, False
    if first.request.fold == 1 and first.settings.sweeps == 1 and len({each.wanted for each in sweeps}) == 1:
        lowest_dbm, sure = np.min([each.eirp_dbm(path) for each in sweeps], axis=0), len(sweeps) > 1
    own = sure & (lowest_dbm > level_dbm - 1) & (np.abs(level_dbm - ambient_dbm) > STANDS_OUT_DB) & ~empty
    masked = near & ~own & (lowest_dbm >= floor_dbm + STANDS_OUT_DB)
    return np.where(near, lowest_dbm, level_dbm), np.where(masked, np.fmax(floor_dbm, ambient_dbm), floor_dbm)
