"""From zero-span records to the bursts in them."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bench.judge.timing.edges import Runs
from bench.judge.timing.lengths import Lengths, lengths_of
from bench.rf.path import Floats

# Samples part two bursts only if the gap between them is this many samples long.
PARTED = 2.05
# A cluster this long fills so much of a fine record that its true length is not known.
ENDLESS_S = 1.0
# Where on-time is taken from energy: by what ratio the level may lie beyond that of the fine records before and after,
# and beyond that of the last if none follows.
BETWEEN, DRIFT = 1.02, 2.0


@dataclass(frozen=True, eq=False)
class Train:
    """Bursts in the order of their starts. An entry may be a cluster of several that its record could not part."""

    start_s: Floats
    end_s: Floats
    on_s: Floats
    # What the on-time may really be, where the record leaves it open: in a sum over many, and of this one at most.
    least_s: Floats
    most_s: Floats
    ceiling_s: Floats
    count: Floats
    single: NDArray[np.bool_]

    @classmethod
    def of(cls, start_s: Floats, on_s: Floats) -> Self:
        return cls(start_s, start_s + on_s, on_s, on_s, on_s, on_s, np.ones(len(on_s)), np.ones(len(on_s), dtype=bool))

    @classmethod
    def joined(cls, trains: list["Train"], offsets_s: Floats) -> Self:
        moved = [replace(t, start_s=t.start_s + s, end_s=t.end_s + s) for t, s in zip(trains, offsets_s, strict=True)]
        return cls(*(np.concatenate([getattr(train, field.name) for train in moved]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def gaps_s(self) -> Floats:
        return self.start_s[1:] - self.end_s[:-1]

    def merged(self, gap_s: float) -> "Train":
        """Bursts less than the gap apart are one, which is on from the first's start to the last's end."""
        apart = self.gaps_s >= gap_s
        if gap_s <= 0 or apart.all():
            return self
        firsts, lasts = np.flatnonzero(np.r_[True, apart]), np.flatnonzero(np.r_[apart, True])
        whole = Train.of(self.start_s[firsts], self.end_s[lasts] - self.start_s[firsts])
        # Only the outer edges still matter.
        less_s, more_s, over_s = (
            np.maximum.reduceat(np.abs(each - self.on_s), firsts)
            for each in (self.least_s, self.most_s, self.ceiling_s)
        )
        return replace(whole, least_s=whole.on_s - less_s, most_s=whole.on_s + more_s, ceiling_s=whole.on_s + over_s)


def counted(found: Runs) -> Train:
    """For a record of unknown making: each sample over the threshold counts in full."""
    train = Train.of(found.index * found.sample_s, found.samples * found.sample_s)
    return replace(train, least_s=np.maximum(found.samples - 2, 0) * found.sample_s)


def trains_of(fine: list[Runs], coarse: list[Runs], disregard_s: float) -> list[Train]:
    """One for each record. The fine ones tell whether the coarse ones can part the bursts."""
    usual = [_timed(*each) for each in zip(fine, lengths_of(fine), strict=True)]
    gaps_s = np.concatenate([train.gaps_s for train in usual])
    if coarse and (gaps_s < PARTED * max(each.sample_s for each in coarse)).any():
        shown = [(each, train) for each, train in zip(fine, usual, strict=True) if len(train)]
        powers = [(each.sweep.number, each.energy.sum() * each.sample_s / train.on_s.sum()) for each, train in shown]
        clusters = _Clusters(usual, powers, disregard_s)
        return [train.merged(disregard_s) for train in usual] + [clusters.read(each) for each in coarse]
    trains = [_timed(*each) for each in zip(fine + coarse, lengths_of(fine + coarse), strict=True)]
    # A coarse gap is known to a sample. One so near the disregard time is taken as the usual ones are.
    leaning = 1 if (gaps_s < disregard_s).any() else -1
    leanings_s = [0.0] * len(fine) + [leaning * each.sample_s for each in coarse]
    return [train.merged(disregard_s + each_s) for train, each_s in zip(trains, leanings_s, strict=True)]


def _timed(found: Runs, lengths: Lengths) -> Train:
    ceiling_s = np.maximum(found.edges(found.power)[1] * found.sample_s, lengths.on_s)
    start_s = found.edges(np.where(found.resolved, found.power, found.energy * found.sample_s / lengths.on_s))[0]
    train = Train.of(start_s * found.sample_s, lengths.on_s)
    return replace(train, least_s=lengths.least_s, most_s=lengths.most_s, ceiling_s=ceiling_s)


@dataclass(frozen=True, eq=False)
class _Clusters:
    """The usual bursts come too close together to be parted, so a run's energy tells how many it holds."""

    # One for each fine record, with no gap disregarded.
    usual: list[Train]
    # The number of each that holds bursts, and their mean power.
    powers: list[tuple[int, float]]
    disregard_s: float

    def read(self, coarse: Runs) -> Train:
        sample_s = coarse.sample_s
        bare_s, bursts_s, clusters_s = (self._on_s(gap_s) for gap_s in (0, self.disregard_s, PARTED * sample_s))
        numbers, powers = zip(*self.powers, strict=True)
        after = int(np.searchsorted(numbers, coarse.sweep.number))
        power, beside = float(np.interp(coarse.sweep.number, numbers, powers)), powers[max(after - 1, 0) : after + 1]
        doubt = BETWEEN * max(beside) / min(beside) if after < len(numbers) else DRIFT
        # Gaps that are disregarded count as on-time, although they hold no energy.
        by_energy_s = coarse.energy * sample_s / power * bursts_s.sum() / bare_s.sum()
        start_s, steady_s = (samples * sample_s for samples in coarse.edges(coarse.power))
        # A run that is fuller than the usual clusters is one long burst. One that is only longer may be a weak one.
        long = steady_s > bursts_s.max() + sample_s
        full = long & (coarse.power > 0.9 * power) & (bare_s.sum() < 0.85 * clusters_s.sum())
        longest_s = clusters_s.max() if clusters_s.max() < ENDLESS_S else np.inf
        single = full | (long & (steady_s > longest_s + PARTED * sample_s))
        on_s = np.where(single, steady_s, by_energy_s)
        least_s = np.where(single & ~full, np.minimum(by_energy_s, bursts_s.max()), on_s / np.where(full, 1, doubt))
        most_s = np.where(single, on_s, np.maximum(np.minimum(on_s * doubt, coarse.samples * sample_s), on_s))
        count = np.where(single, 1, on_s / bursts_s.mean())
        return Train(start_s, start_s + steady_s, on_s, least_s, most_s, most_s, count, single)

    def _on_s(self, gap_s: float) -> Floats:
        """The first few records show the usual shape."""
        return np.concatenate([train.merged(gap_s).on_s for train in [each for each in self.usual if len(each)][:20]])
