"""All records of a watch of the bursts on one time axis, with the blind gaps between them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bench.judge.case import Case
from bench.judge.timing.bursts import Train, counted, trains_of
from bench.judge.timing.edges import runs_of
from bench.measure.acquisition import Acquisition
from bench.measure.readings import Bursts
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats

# The strongest burst must be this far above the floor, and its average over 1 ms by the second figure.
SEEN_DB = 13.0
SEEN_ON_AVERAGE_DB = 6.0
# Records whose times are not known are laid so far apart that no second spans two.
UNRELATED_S = 2.0


@dataclass(frozen=True, eq=False)
class Watch:
    sweeps: list[Acquisition]
    offsets_s: Floats
    bursts: Train
    # For each burst, the place in `sweeps` of its record.
    record: NDArray[np.intp]
    threshold_dbm: float  # as the analyzer reads it
    disregard_s: float

    @cached_property
    def lengths_s(self) -> Floats:
        return np.array([sweep.settings.sweep_time_s for sweep in self.sweeps])

    @cached_property
    def sample_s(self) -> Floats:
        """For each burst."""
        return np.array([sweep.settings.dwell_s for sweep in self.sweeps])[self.record]

    @property
    def end_s(self) -> float:
        return float(self.offsets_s[-1] + self.lengths_s[-1])

    @cached_property
    def cut(self) -> NDArray[np.bool_]:
        """The bursts that touch an end of their record, and so may be longer than they were seen to be."""
        begins_s, reach_s = self.offsets_s[self.record], 0.99 * self.sample_s + self.disregard_s
        ends_s = begins_s + self.lengths_s[self.record]
        return (self.bursts.start_s < begins_s + reach_s) | (self.bursts.end_s > ends_s - reach_s)

    def observed_s(self, from_s: Floats, to_s: Floats) -> Floats:
        """How much of each stretch the analyzer saw."""
        return _within(self.offsets_s, self.offsets_s + self.lengths_s, self.lengths_s, from_s, to_s)

    def on_s(self, each_s: Floats, from_s: Floats, to_s: Floats) -> Floats:
        """How much of the bursts' on-times, or of a bound on them, lies in each stretch."""
        return _within(self.bursts.start_s, self.bursts.end_s, each_s, from_s, to_s)


def watch_of(case: Case, reading: Bursts) -> Watch | None:
    """None if no burst is clear of the floor."""
    fine, coarse = ([case.acquisitions[number] for number in each] for each in (reading.fine, reading.coarse))
    disregard_s, ratio = case.basis.disregard_time_ms / 1e3, float(linear(case.number("timing.threshold")))
    if reading.floor is None:
        if (threshold_mw := _threshold_without_floor(fine, ratio)) is None:
            return None
        trains = [counted(runs_of(sweep, threshold_mw, 0.0)).merged(disregard_s) for sweep in fine]
    else:
        floor = linear(case.acquisitions[reading.floor].raw)
        noise_mw = float(np.median(floor))
        if max(sweep.raw.max() for sweep in fine) < decibels(noise_mw) + SEEN_DB:
            return None
        average_mw = max(_strongest_millisecond_mw(sweep) for sweep in fine)
        if average_mw < noise_mw * linear(SEEN_ON_AVERAGE_DB):
            return None

        def threshold(sweep: Acquisition, share: float = 1.0) -> float:
            """Seven deviations clear of the noise."""
            scatter = (1 + 7 / 3 / np.sqrt(sweep.settings.rbw_hz * sweep.settings.dwell_s)) ** 3
            return share * average_mw / ratio + noise_mw * max(float(scatter), 1.2)

        usual = [runs_of(sweep, threshold(sweep), noise_mw) for sweep in fine]
        shortest_s = min(float(each.samples.min(initial=len(each.sweep.raw))) * each.sample_s for each in usual)
        # A short burst fills only part of a long sample, and may be split between two.
        shares = [min(shortest_s / sweep.settings.dwell_s, 1.0) / 2 for sweep in coarse]
        rest = [runs_of(sweep, threshold(sweep, share), noise_mw) for sweep, share in zip(coarse, shares, strict=True)]
        trains = trains_of(usual, rest, disregard_s)
        threshold_mw = threshold(fine[0])
    if not any(map(len, trains)):
        return None
    sweeps = fine + coarse
    if coarse:
        order = sorted(range(len(sweeps)), key=lambda place: sweeps[place].number)
        sweeps, trains = [sweeps[place] for place in order], [trains[place] for place in order]
    offsets_s = np.cumsum([0.0, *(_apart_s(*pair) for pair in pairwise(sweeps))])
    record = np.repeat(np.arange(len(sweeps)), [len(train) for train in trains])
    return Watch(sweeps, offsets_s, Train.joined(trains, offsets_s), record, float(decibels(threshold_mw)), disregard_s)


def _strongest_millisecond_mw(sweep: Acquisition) -> float:
    """The mean PSD's own average. Against it, a long burst is not lost beside short ones of much more power."""
    count = max(round(1e-3 / sweep.settings.dwell_s), 1)
    top = int(sweep.raw.argmax())
    totals = np.cumsum(np.r_[0, linear(sweep.raw[max(top - count, 0) : top + count + 1])])
    return float(np.max(totals[count:] - totals[:-count], initial=0)) / count


def _threshold_without_floor(sweeps: list[Acquisition], ratio: float) -> float | None:
    """The pauses stand in for the floor, so there must be some, and they must lie well under the threshold."""
    raw = np.concatenate([sweep.raw for sweep in sweeps])
    threshold_mw = float(linear(raw.max())) / ratio
    quiet = raw[raw <= decibels(threshold_mw)]
    return threshold_mw if len(quiet) and np.quantile(quiet, 0.75) < decibels(threshold_mw / 2) else None


def _apart_s(earlier: Acquisition, later: Acquisition) -> float:
    length_s, apart_s = earlier.settings.sweep_time_s, later.conditions.started_s - earlier.conditions.started_s
    return apart_s if apart_s >= length_s and not later.conditions.entered else length_s + UNRELATED_S


def _within(starts_s: Floats, ends_s: Floats, amounts: Floats, from_s: Floats, to_s: Floats) -> Floats:
    """Each amount is spread evenly from its start to its end."""
    totals = np.cumsum(amounts)
    times_s = np.maximum.accumulate(np.column_stack([starts_s, ends_s]).ravel())
    reached = np.column_stack([totals - amounts, totals]).ravel()
    return np.asarray(np.interp(to_s, times_s, reached) - np.interp(from_s, times_s, reached))
