"""The excess of a survey's views over the floor, and the estimates of an emission that follow from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.judge.excess import Excess
from bench.judge.traces import Flags
from bench.rf.path import Floats

# An emission is detected at so many standard deviations from one view, or from all of them together.
SEEN_SIGMAS, TOGETHER_SIGMAS = 6.5, 5.8


@dataclass(frozen=True, eq=False)
class Estimate:
    """By point, as e.i.r.p. in milliwatts. The strongest direction has `spread` times that."""

    measured: Floats
    scatter: Floats
    drift: Floats
    spread: Floats

    @classmethod
    def exactly(cls, level: Floats, spread: Floats | float = 1.0) -> "Estimate":
        return cls(*np.broadcast_arrays(level, 0.0, 0.0, spread))

    def bound(self, sigmas: float) -> Floats:
        """So many standard deviations over the estimate, or under it if they are negative."""
        return np.asarray((self.measured + sigmas * self.scatter + math.copysign(1, sigmas) * self.drift) * self.spread)

    def widened(self, factor: float) -> "Estimate":
        return replace(self, spread=self.spread * factor)

    def unless(self, points: Flags, other: "Estimate") -> "Estimate":
        return Estimate(
            *(np.where(points, new, old) for old, new in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True, eq=False)
class Views:
    """By direction, polarisation and point, as e.i.r.p. in milliwatts."""

    excess: Floats
    variance: Floats
    floor_scatter: Floats
    drift: Floats

    @classmethod
    def of(cls, own: Sequence[Excess]) -> "Views":
        """The two polarisations of each direction stand next to each other."""
        parts = [(each.excess_mw, each.scatter_mw**2, each.floor_scatter_mw, each.drift_mw) for each in own]
        return cls(*np.transpose(parts, (1, 0, 2)).reshape(4, len(own) // 2, 2, -1))

    def added(self, count: int) -> "Views":
        """Each point with the next. The ends stand alone."""
        if count == 1:
            return self
        padded = (np.pad(each, ((0, 0), (0, 0), (1, 1))) for each in vars(self).values())
        return Views(*(each[..., 1:] + each[..., :-1] for each in padded))

    def summed(self, wanted: bool = True) -> "Views":
        """Over the polarisations."""
        return Views(*(each.sum(axis=1, keepdims=True) for each in vars(self).values())) if wanted else self

    def at(self, points: Flags) -> "Views":
        return Views(*(each[..., points] for each in vars(self).values()))

    def less(self, other: "Views", points: Flags) -> "Views":
        """At those points, the other's excess is taken out."""
        return Views(
            self.excess - other.excess * points,
            self.variance + other.variance * points,
            self.floor_scatter,
            self.drift + other.drift * points,
        )

    @property
    def scatter(self) -> Floats:
        return np.sqrt(self.variance + self.floor_scatter**2)

    @property
    def strongest(self) -> Floats:
        return np.asarray(self.excess.max(axis=(0, 1)))

    @property
    def shows(self) -> Flags:
        """Whether a single view shows an emission."""
        return np.asarray(self.highest(-SEEN_SIGMAS).bound(-SEEN_SIGMAS) > 0)

    def highest(self, sigmas: float) -> Estimate:
        """That of the view whose bound is highest."""
        parts = np.stack([self.excess, self.scatter, self.drift]).reshape(3, -1, self.excess.shape[-1])
        top = (parts[0] + sigmas * parts[1] + math.copysign(1, sigmas) * parts[2]).argmax(axis=0)
        measured, scatter, drift = parts[:, top, np.arange(len(top))]
        return Estimate(measured, scatter, drift, np.ones(len(top)))

    def together(self, weights: Floats, sigmas: float) -> tuple[Estimate, Flags]:
        """The weighted mean of both polarisations whose bound is highest, and whether any of them shows an emission."""
        excess, variance, floor_scatter, drift = (each[:, 0] for each in vars(self.summed()).values())
        # In these units single precision is enough, and several times quicker.
        unit, own, total = np.sqrt(variance.mean(axis=0)), weights.astype(np.float32), weights.sum(axis=1)
        level, common, drifted = (own @ (each / unit).astype(np.float32) for each in (excess, floor_scatter, drift))
        scatter = np.sqrt(own**2 @ (variance / unit**2).astype(np.float32) + common**2)
        top, points = (level + sigmas * scatter + drifted).argmax(axis=0), np.arange(len(unit))
        means = [each[top, points] * unit / total[top] for each in (level, scatter, drifted)]
        shown = np.asarray((level - drifted > TOGETHER_SIGMAS * scatter).any(axis=0))
        return Estimate(means[0], means[1], means[2], total[top]), shown
