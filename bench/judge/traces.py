"""A max hold as a corrected trace, and what each of its points shows."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition, View
from bench.measure.envelope import CISPR_HZ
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
    # Of the prescan for a quasi-peak: the points that have had that final measurement from this view.
    weighed: Flags | None = None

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
        shown = self.detected & (not self.screen)
        signal, noise = linear(self.signal_dbm[shown]), linear(self.floor_dbm[shown])
        # The noise scatters in both sweeps. Of a wide emission, the top is also where its beat with the noise is most.
        beat = signal * (self.level_dbm <= self.wide_dbm)[shown] * bool(self.hold.floors)
        scatter = np.sqrt(2 * noise * (noise + beat) / samples) if samples else 0.0
        least_dbm[shown] = without(self.signal_dbm[shown], decibels(NOISE_SIGMAS * scatter))
        return least_dbm

    @cached_property
    def scallop_db(self) -> Floats:
        """What a tone between two points may add. It shows in both, and exceeds the higher by at most the lower."""
        found, added_db = np.flatnonzero(self.detected), np.zeros(len(self.level_dbm))
        if self.close or self.sweep.conditions.exported or self.sweep.wanted.rbw_hz == CISPR_HZ or not len(found):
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
        known_dbm = np.nan_to_num(level_dbm, nan=-300.0)
        ends_dbm = [_at_its_start(known_dbm[::way][: NEIGHBOURS * stride]) for way in (1, -1)]
        padded = np.pad(known_dbm, NEIGHBOURS * stride, constant_values=ends_dbm)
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


def _at_its_start(level_dbm: Floats) -> float:
    """What the slope alone would read at the first point. A sweep that begins on a skirt does not begin on a line."""
    if not (half := len(level_dbm) // 2):
        return -300.0
    slope_db = np.median(level_dbm[half:] - level_dbm[:-half]) / half
    return float(np.median(level_dbm - slope_db * np.arange(len(level_dbm))))


def highest(traces: Iterable[Trace], band: Band) -> tuple[Trace, int] | None:
    """The trace and index of the highest point in a band, of those that count."""
    tops = [(trace, index) for trace in traces if (index := trace.top(band)) is not None]
    return max(tops, key=lambda top: top[0].level_dbm[top[1]], default=None)
