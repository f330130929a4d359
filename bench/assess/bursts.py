"""From zero-span records to a list of bursts."""

import math
from dataclasses import dataclass

import numpy as np

from bench.assess.case import Case
from bench.measure.acquisition import Acquisition
from bench.measure.envelope import runs
from bench.measure.readings import Bursts
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats

# The strongest burst must be this far above the floor for weaker ones to be seen as the method asks.
SEEN_DB = 13.0


@dataclass(frozen=True, eq=False)
class Record:
    """The bursts of one sweep, in seconds from its start."""

    sweep: Acquisition
    start_s: Floats
    on_s: Floats
    # False where a coarse sample may hide gaps, so that `on_s` is the sum of several bursts.
    single: np.ndarray

    @property
    def length_s(self) -> float:
        return self.sweep.settings.sweep_time_s

    def on_before(self, time_s: Floats) -> Floats:
        """The on-time from the record's start up to each time."""
        edges = np.column_stack([self.start_s, self.start_s + self.on_s]).ravel()
        totals = np.cumsum(self.on_s)
        return np.asarray(np.interp(time_s, edges, np.column_stack([totals - self.on_s, totals]).ravel()))


@dataclass(frozen=True)
class Watch:
    fine: list[Record]
    coarse: list[Record]
    threshold_dbm: float  # as the analyzer reads it


def watch_of(case: Case, reading: Bursts) -> Watch | None:
    """None if no burst is clear of the floor."""
    fine = [case.acquisitions[number] for number in reading.fine]
    quiet = np.concatenate([s.raw for s in fine]) if reading.floor is None else case.acquisitions[reading.floor].raw
    noise = float(linear(np.median(quiet) if reading.floor is not None else np.quantile(quiet, 0.02)))
    top = float(linear(max(sweep.raw.max() for sweep in fine)))
    if top < noise * linear(SEEN_DB):
        return None
    threshold = max(top / float(linear(case.number("timing.threshold"))), 3 * noise)
    disregard_s = case.basis.disregard_time_ms / 1e3
    found = [_runs(sweep, threshold, noise) for sweep in fine]
    records = [_merged(sweep, each.start_s, each.solid_s, disregard_s) for sweep, each in zip(fine, found, strict=True)]
    if not reading.coarse:
        return Watch(records, [], float(decibels(threshold)))

    # What the fine records show tells how to read a coarse sample that a burst fills only in part.
    sample_s = case.acquisitions[reading.coarse[0]].settings.dwell_s
    power = float(np.median(np.concatenate([each.power for each in found])))
    clusters = [_merged(record.sweep, record.start_s, record.on_s, 2 * sample_s) for record in records]
    grouped = any(len(cluster.on_s) < len(record.on_s) for cluster, record in zip(clusters, records, strict=True))
    spans = np.concatenate([cluster.on_s for cluster in clusters])
    longest_s = math.inf if grouped and spans.max() > records[0].length_s / 2 else float(spans.max())
    shortest_s = float(np.median(np.concatenate([each.solid_s for each in found])))
    # Gaps that are disregarded count as on-time, although they hold no energy.
    filled = sum(record.on_s.sum() for record in records) / sum(each.solid_s.sum() for each in found)
    coarse = []
    for sweep in (case.acquisitions[number] for number in reading.coarse):
        each = _runs(sweep, max(threshold * min(1.0, shortest_s / sample_s / 2), 1.5 * noise), noise)
        solid = (each.samples >= 3) & (
            (each.power > 0.9 * power) | (each.samples * sample_s > longest_s + 2.5 * sample_s)
        )
        on_s = np.where(solid, each.solid_s, np.minimum(each.energy / power * filled, each.samples * sample_s))
        coarse.append(Record(sweep, each.start_s, on_s, solid | (not grouped)))
    return Watch(records, coarse, float(decibels(threshold)))


@dataclass(frozen=True, eq=False)
class _Runs:
    start_s: Floats
    # The length of each, were it one steady burst.
    solid_s: Floats
    samples: np.ndarray
    energy: Floats
    # The mean level between its first sample and its last, or of a short run the highest.
    power: Floats


def _runs(sweep: Acquisition, threshold: float, noise: float) -> _Runs:
    sample_s = sweep.settings.dwell_s
    starts, ends = runs(sweep.raw > decibels(threshold))
    samples = ends - starts

    def at(index: np.ndarray) -> Floats:
        """The signal power in these samples: none outside the record."""
        inside = (index >= 0) & (index < len(sweep.raw))
        return np.where(inside, np.maximum(linear(sweep.raw[np.clip(index, 0, len(sweep.raw) - 1)]) - noise, 0), 0)

    inner = np.repeat(starts - np.cumsum(samples) + samples, samples) + np.arange(samples.sum())
    sums = np.add.reduceat(at(inner), np.cumsum(samples) - samples) if len(starts) else np.zeros(0)
    first, last, before, after = at(starts), at(ends - 1), at(starts - 1), at(ends)
    power = np.where(samples >= 3, (sums - first - last) / np.maximum(samples - 2, 1), np.maximum(first, last))
    if sweep.settings.detector != "rms":
        # Such a detector says only whether a sample held some of a burst, so each counts in full.
        return _Runs(starts * sample_s, samples * sample_s, samples, sums * sample_s, power)
    lead, trail = np.minimum(first / power, 1) + before / power, np.minimum(last / power, 1) + after / power
    length = np.where(samples >= 2, samples - 2 + lead + trail, 1 + (before + after) / power)
    start = np.where(samples >= 2, starts + 1 - lead, starts)
    return _Runs(start * sample_s, length * sample_s, samples, (sums + before + after) * sample_s, power)


def _merged(sweep: Acquisition, start_s: Floats, on_s: Floats, gap_s: float) -> Record:
    """Bursts less than the gap apart are one, which is on from the first's start to the last's end."""
    end_s = start_s + on_s
    apart = start_s[1:] - end_s[:-1] >= gap_s
    start_s, end_s = start_s[np.r_[True, apart][: len(start_s)]], end_s[np.r_[apart, True][: len(end_s)]]
    return Record(sweep, start_s, end_s - start_s, np.ones(len(start_s), dtype=bool))
