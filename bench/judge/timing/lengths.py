"""How long the bursts are that fill no sample, or whose level changes within them.

Energy cannot tell a short strong burst from a longer, weaker one, and levels drift. But a burst of length L lies across
L / T boundaries between samples of length T on average, whatever its level. So the bursts are sorted into kinds, and
the length of each kind is counted in crossings.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.judge.timing.edges import Runs
from bench.rf.path import Floats

# A burst crosses a boundary if each side holds a share of its energy that is so many deviations clear of the noise.
CLEAR_SIGMAS, LEAST_SHARE, MOST_SHARE = 6.0, 0.002, 0.3
# The bounds lie so many deviations of the count to each side.
SIGMAS = 3.5
# With so many records, whose phases are unrelated, their own scatter gives the deviation.
MANY_RECORDS = 20
# Bursts are of one kind if their energies, and their pauses before and after, are reached in steps of this ratio.
STEP = 1.1
# Pauses are told apart only up to this length, and to within that.
LONG_PAUSE_S, SAME_PAUSE_S = 0.02, 0.005


@dataclass(frozen=True, eq=False)
class Lengths:
    """For each run of one record. The bounds hold for the sum over many bursts, and not for each."""

    on_s: Floats
    least_s: Floats
    most_s: Floats


def lengths_of(records: Sequence[Runs]) -> list[Lengths]:
    def joined(values: list[Floats]) -> Floats:
        return np.concatenate([[], *values])

    record = np.repeat(np.arange(len(records)), [len(each.index) for each in records])
    sample_s = np.array([each.sample_s for each in records])[record]
    resolved = joined([each.resolved.astype(float) for each in records]) > 0
    # Were it as weak as its samples allow. That is its length if it fills one.
    longest_s = joined([each.edges(each.power)[1] for each in records]) * sample_s
    on_s, least_s, most_s = longest_s.copy(), longest_s.copy(), longest_s.copy()
    counted_s, kinds = joined([_counted(each) for each in records]) * sample_s, _kinds(records)
    order = np.argsort(kinds, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if len(order) else ():
        # Those in far finer records are known without counting.
        fine = resolved[members] & (sample_s[members] < sample_s[members].max() / 2)
        known, members = members[resolved[members]], members[~fine]
        short = members[~resolved[members]]
        error_s = SIGMAS * _deviation_s(counted_s[members], record[members], sample_s[members])
        total_s = counted_s[members].sum()
        if len(short) and len(known):
            on_s[short] = min(longest_s[known].mean(), longest_s[short].mean())
        even = (not len(short) or len(known)) and abs(on_s[members].sum() - total_s) <= error_s
        # If the count bears out that each burst has one level, those that fill a sample keep their own lengths.
        # They do so too if they are far longer than the rest.
        mixed = (
            len(short) and len(known) and longest_s[known].mean() > total_s / len(members) + sample_s[short].max() / 2
        )
        counted = short if even or mixed or not len(known) else members
        if len(counted):
            rest_s = total_s - (longest_s[members].sum() - longest_s[counted].sum())
            # Whatever its levels, a burst is within a sample of that, or no longer than the two that it touches.
            own_s, one_s, whole = longest_s[counted], sample_s[counted], resolved[counted]
            within = np.where(whole, own_s - one_s, 0.0), np.where(whole, own_s + one_s, 2 * one_s)
            least_s[counted], most_s[counted], mean_s = (
                np.clip(max(rest_s + way * error_s, 0.0) / len(counted), *within) for way in (-1, 1, 0)
            )
            on_s[counted] = on_s[counted] if even else np.maximum(mean_s, 1e-6)

    least_s, most_s = np.minimum(least_s, on_s), np.maximum(most_s, on_s)
    ends = np.cumsum([len(each.index) for each in records])[:-1]
    return [Lengths(*each) for each in zip(*(np.split(x, ends) for x in (on_s, least_s, most_s)), strict=True)]


def _counted(found: Runs) -> Floats:
    """In samples: for each run a figure that is its length on average. A burst's outer ends are lost in the noise."""
    energy = np.maximum(found.energy, 1e-30)
    share = np.clip(CLEAR_SIGMAS * found.scatter / energy, LEAST_SHARE, MOST_SHARE)
    two = found.samples > 1
    before = np.array([found.before, np.where(two, found.before + found.first, 0), energy - found.after]) / energy
    last = np.where(found.samples > 2, 1 - (found.after + found.last) / energy, 0)
    crossed = sum(((each > share) & (each < 1 - share)).astype(int) for each in (*before, last))
    return np.asarray((crossed + np.maximum(found.samples - 3, 0)) / (1 - 2 * share))


def _deviation_s(counted_s: Floats, record: NDArray[np.intp], sample_s: Floats) -> float:
    """Of the sum of the counts. Where no burst or every burst crosses, one more or less might have."""
    counts = np.bincount(record)
    if np.count_nonzero(counts) >= MANY_RECORDS:
        squares = np.square(np.bincount(record, counted_s - counted_s.mean())).sum()
        # A kind whose length changes in the course of the watch scatters more, but its sum is no less sure.
        squares = min(squares, 4 * np.square(counted_s - counted_s.mean()).sum())
    else:
        squares = np.square(counted_s - counted_s.mean()).sum()
    return math.sqrt(squares + float(sample_s.max()) ** 2)


def _kinds(records: Sequence[Runs]) -> NDArray[np.intp]:
    energy = np.concatenate([each.energy * each.sample_s for each in records])
    apart = [np.minimum(np.diff(each.index) * each.sample_s, LONG_PAUSE_S) for each in records]
    own = [(gaps, each) for gaps, each in zip(apart, records, strict=True) if len(each.index)]
    if not own:
        return np.zeros(0, dtype=np.intp)
    before = np.concatenate([np.r_[LONG_PAUSE_S, gaps] for gaps, _ in own]) + SAME_PAUSE_S
    after = np.concatenate([np.r_[gaps, LONG_PAUSE_S] for gaps, _ in own]) + SAME_PAUSE_S
    classes = [_alike(each) for each in (energy, before, after)]
    return np.asarray(np.ravel_multi_index(classes, [each.max() + 1 for each in classes]))


def _alike(values: Floats) -> NDArray[np.intp]:
    order = np.argsort(values)
    classes = np.empty(len(values), dtype=np.intp)
    classes[order] = np.cumsum(np.r_[False, values[order][1:] > STEP * values[order][:-1]])
    return classes
