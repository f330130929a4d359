"""From zero-span records to the bursts in them."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bench.judge.timing.edges import Runs, short_powers
from bench.rf.path import Floats

# Samples part two bursts only if the gap between them is this many samples long.
PARTED = 2.5
# A cluster this long fills so much of a fine record that its true length is not known.
ENDLESS_S = 1.0


@dataclass(frozen=True, eq=False)
class Train:
    """Bursts in the order of their starts. An entry may be a cluster of several that its record could not part."""

    start_s: Floats
    end_s: Floats
    on_s: Floats
    # What the on-time may really be, where the record leaves it open.
    least_s: Floats
    most_s: Floats
    count: Floats
    single: NDArray[np.bool_]

    @classmethod
    def of(cls, start_s: Floats, on_s: Floats) -> Self:
        return cls(start_s, start_s + on_s, on_s, on_s, on_s, np.ones(len(on_s)), np.ones(len(on_s), dtype=bool))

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
        less_s, more_s = (np.maximum.reduceat(s, firsts) for s in (self.on_s - self.least_s, self.most_s - self.on_s))
        return replace(whole, least_s=whole.on_s - less_s, most_s=whole.on_s + more_s)


def counted(found: Runs) -> Train:
    """For a record of unknown making: each sample over the threshold counts in full."""
    train = Train.of(found.index * found.sample_s, found.samples * found.sample_s)
    return replace(train, least_s=np.maximum(found.samples - 2, 0) * found.sample_s)


def measured(found: Runs, power_mw: Floats, doubtful: NDArray[np.bool_]) -> Train:
    train = Train.of(*(samples * found.sample_s for samples in found.edges(power_mw)))
    most_s = np.maximum(found.samples * found.sample_s, train.on_s)
    return replace(train, least_s=np.where(doubtful, 0, train.on_s), most_s=np.where(doubtful, most_s, train.on_s))


@dataclass(frozen=True, eq=False)
class Usual:
    """What the fine records show, which tells how to read a coarse sample that a burst fills only in part."""

    power_mw: float
    # One for each fine record, with no gap disregarded.
    trains: list[Train]
    disregard_s: float

    @classmethod
    def of(cls, fine: list[Runs], disregard_s: float) -> Self:
        powers = np.concatenate([found.power[found.resolved] for found in fine])
        if known := len(powers) > 0:
            middle = np.quantile(powers, 0.5, method="lower")
            power_mw = float(powers[np.abs(powers / middle - 1) < 0.25].mean())
        else:
            power_mw = max(float(found.power.max(initial=0)) for found in fine)
        trains = [
            measured(found, np.where(found.resolved, found.power, power_mw), ~found.resolved & (not known))
            for found in fine
        ]
        return cls(power_mw, trains, disregard_s)

    def read(self, coarse: Runs) -> Train:
        gaps_s = np.concatenate([train.gaps_s for train in self.trains])
        if (gaps_s < PARTED * coarse.sample_s).any():
            return self._clusters(coarse)
        # A coarse gap is known to a sample. One so near the disregard time is taken as the usual ones are.
        leaning = 1 if (gaps_s < self.disregard_s).any() else -1
        return measured(coarse, *short_powers(coarse, self.power_mw)).merged(
            self.disregard_s + leaning * coarse.sample_s
        )

    def _on_s(self, gap_s: float) -> Floats:
        return np.concatenate([train.merged(gap_s).on_s for train in self.trains])

    def _clusters(self, coarse: Runs) -> Train:
        """The usual bursts come too close together to be parted, so a run's energy tells how many it holds."""
        sample_s = coarse.sample_s
        bare_s, bursts_s, clusters_s = (self._on_s(gap_s) for gap_s in (0, self.disregard_s, PARTED * sample_s))
        # Gaps that are disregarded count as on-time, although they hold no energy.
        by_energy_s = coarse.energy / self.power_mw * sample_s * bursts_s.sum() / bare_s.sum()
        start_s, steady_s = (samples * sample_s for samples in coarse.edges(coarse.power))
        # A run that is fuller than the usual clusters is one long burst. One that is only longer may be a weak one.
        long = steady_s > bursts_s.max() + sample_s
        full = long & (coarse.power > 0.9 * self.power_mw) & (bare_s.sum() < 0.85 * clusters_s.sum())
        longest_s = clusters_s.max() if clusters_s.max() < ENDLESS_S else np.inf
        single = full | (long & (steady_s > longest_s + PARTED * sample_s))
        on_s = np.where(single, steady_s, by_energy_s)
        least_s = np.where(single & ~full, np.minimum(by_energy_s, bursts_s.max()), on_s)
        count = np.where(single, 1, on_s / bursts_s.mean())
        return Train(start_s, start_s + steady_s, on_s, least_s, on_s, count, single)
