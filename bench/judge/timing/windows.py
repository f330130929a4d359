"""The worst burst and the worst seconds of a watch. Every window slides, across the blind gaps too.

Where several windows are alike, the one from the finest record and without a gap is taken: only what is worse by more
than a record's own error takes its place.
"""

from dataclasses import dataclass

import numpy as np

from bench.judge.timing.watch import Watch
from bench.rf.path import Floats

# What noise leaves of a burst's edges, in samples.
EDGE_ERROR = 0.1
# How well the length of a blind gap is known.
GAP_ERROR_S = 0.01


@dataclass(frozen=True)
class Worst:
    """What was seen, and between which bounds the truth lies."""

    seen_s: float
    least_s: float
    most_s: float
    at_s: float
    # How much of its window was not observed.
    blind_s: float = 0.0


def longest_burst(watch: Watch) -> Worst:
    bursts = watch.bursts
    on_s = np.where(bursts.single, bursts.on_s, 0)
    error_s = watch.sample_s * np.where(on_s < 2 * watch.sample_s, 1, EDGE_ERROR)
    index = int(np.argmax(np.where(bursts.single, on_s - error_s, -np.inf)))
    whole_s = on_s[~watch.cut].max(initial=0)
    most_s = (
        np.inf if on_s[index] > 1.02 * whole_s else np.max(bursts.ceiling_s - error_s, where=bursts.single, initial=0)
    )
    least_s = np.max(bursts.least_s - error_s * (bursts.least_s == on_s), where=bursts.single, initial=0)
    least_s = max(least_s, bursts.least_s[index])
    return Worst(float(on_s[index]), float(least_s), float(max(most_s, on_s[index])), float(bursts.start_s[index]))


def seconds(watch: Watch) -> tuple[Floats, Floats]:
    """The end of the second from each burst's start, and how much of that second lies in gaps between records.

    It ends early by the doubt in its start, so that it never takes in a burst that comes a whole second later.
    """
    start_s = watch.bursts.start_s
    end_s = np.minimum(start_s + 1.0, watch.end_s)
    blind_s = np.round(end_s - start_s - watch.observed_s(start_s, end_s), 6)
    short = np.bincount(watch.record, watch.bursts.on_s < 2 * watch.sample_s)[watch.record] > 0
    return start_s + 1.0 - watch.sample_s * short - GAP_ERROR_S * (blind_s > 0), blind_s


def busiest_second(watch: Watch, each_by_itself: bool) -> Worst:
    """A burst that fills no sample is as long as its kind, or by itself as long as its samples allow."""
    bursts, (end_s, blind_s) = watch.bursts, seconds(watch)
    seen_s, least_s, most_s = (
        watch.on_s(s, bursts.start_s, end_s)
        for s in (bursts.on_s, bursts.least_s, bursts.ceiling_s if each_by_itself else bursts.most_s)
    )
    error_s = EDGE_ERROR * watch.sample_s + 0.02 * seen_s * (blind_s > 0)
    index = int(np.argmax(seen_s - error_s))
    least, most = (max(float(np.max(s - error_s)), float(s[index])) for s in (least_s, most_s))
    # A gap in the one busiest second counts at that second's own rate.
    blind = float(blind_s[index])
    return Worst(float(seen_s[index]), least, most / max(1 - blind, 1e-3), float(bursts.start_s[index]), blind)


def shortest_mean_off(watch: Watch) -> Worst | None:
    """For each burst, the mean of the off-times that follow the bursts which start within a second of it.

    None if no such second is followed by a burst.
    """
    bursts = watch.bursts
    after = np.searchsorted(bursts.start_s, bursts.start_s + 1.0)
    # A burst that a gap cuts in two would count twice.
    halves = np.cumsum(np.r_[0, watch.cut[1:] & watch.cut[:-1], 0])
    first = np.flatnonzero((after < len(bursts)) & ~watch.cut & (halves[after] == halves[:-1]))
    if not len(first):
        return None
    after, start_s = after[first], bursts.start_s[first]
    # A long rest that follows the second does not make up for the short pauses within it.
    latest_s = np.maximum(start_s + 1.0, (bursts.end_s + np.r_[0, bursts.gaps_s])[after - 1])
    end_s = np.where(after - first > 1, np.minimum(bursts.start_s[after], latest_s), bursts.start_s[after])
    on_s, least_s, count = (
        (totals := np.cumsum(np.r_[0, each]))[after] - totals[first]
        for each in (bursts.on_s, bursts.least_s, bursts.count)
    )
    length_s, count = end_s - start_s, np.maximum(count, 1)
    blind_s = np.round(length_s - watch.observed_s(start_s, end_s), 6)
    mean_s = np.maximum(length_s - on_s, 0) / count
    error_s = 2 * watch.sample_s[first] / count + mean_s * (0.02 * (blind_s > 0) + 0.1 * ~bursts.single[first])
    index = int(np.argmin(mean_s + error_s))
    seen_s = max(float(mean_s[index] - blind_s[index] / count[index]), 0.0)
    most_s = float((length_s - least_s)[index] / count[index])
    return Worst(seen_s, seen_s, max(most_s, seen_s), float(start_s[index]), float(blind_s[index]))


def fullest_second_off(watch: Watch) -> Worst:
    """For a watch too short for the above: the off-time seen for each burst, and that if the second stayed silent."""
    bursts, records = watch.bursts, len(watch.sweeps)
    on_s, least_s, count = (np.bincount(watch.record, x, records) for x in (bursts.on_s, bursts.least_s, bursts.count))
    with np.errstate(divide="ignore"):
        seen_s = np.maximum(watch.lengths_s - on_s, 1e-12) / count
        most_s = np.maximum(np.maximum(watch.lengths_s, 1.0) - least_s, 1e-12) / count
    index = int(np.argmin(most_s))
    return Worst(float(seen_s[index]), float(seen_s[index]), float(most_s[index]), float(watch.offsets_s[index]))
