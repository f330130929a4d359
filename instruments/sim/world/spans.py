"""Bursts as a list, and what a detector's dwells catch of them. The work grows with the bursts, not the points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instruments.sim.world.units import Array

Indices = NDArray[np.int64]

# On-time under this is rounding, not a burst.
GLIMPSE_S = 1e-10


@dataclass(frozen=True, eq=False)
class Catch:
    """For each dwell: the on-time, weighted by the level of each burst, and the strongest level among them."""

    on_s: Array
    levels: Array | None = None

    @property
    def strongest(self) -> Array | NDArray[np.bool_]:
        return self.on_s > GLIMPSE_S if self.levels is None else self.levels


@dataclass(frozen=True, eq=False)
class Spans:
    """At least one burst. They are in order and do not overlap, and their levels are powers of at most 1."""

    starts_s: Array
    ends_s: Array
    levels: Array

    def catch(self, begins_s: Array, ends_s: Array) -> Catch:
        corners_s = np.column_stack((self.starts_s, self.ends_s)).ravel()
        energy_s = np.repeat(np.concatenate(([0.0], np.cumsum((self.ends_s - self.starts_s) * self.levels))), 2)[1:-1]
        on_s = np.interp(ends_s, corners_s, energy_s) - np.interp(begins_s, corners_s, energy_s)
        first = np.searchsorted(self.ends_s, begins_s + GLIMPSE_S)
        beyond = np.searchsorted(self.starts_s, ends_s - GLIMPSE_S)
        strongest = np.zeros(begins_s.size)
        for level in np.unique(self.levels):
            counted = np.concatenate(([0], np.cumsum(self.levels == level)))
            strongest[counted[beyond] > counted[first]] = level
        return Catch(np.maximum(on_s, 0.0), strongest)

    def touched(self, sweeps_s: Array, dwell_s: float, points: int) -> Indices:
        """The dwells that a burst reaches, in order, numbered on through sweeps that begin at these times."""

        def place(times_s: Array) -> Array:
            sweep = np.maximum(np.searchsorted(sweeps_s, times_s, side="right") - 1, 0)
            return np.asarray(sweep * points + np.clip((times_s - sweeps_s[sweep]) / dwell_s, 0, points))

        first, beyond = np.floor(place(self.starts_s)).astype(np.int64), np.ceil(place(self.ends_s)).astype(np.int64)
        first[1:] = np.maximum(first[1:], beyond[:-1])
        counts = np.maximum(beyond - first, 0)
        return np.asarray(np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum()))

    def best_catch(self, sweeps_s: Array, dwell_s: float, points: int) -> Catch:
        """For each point, the most that any of the sweeps caught."""
        sweep, point = np.divmod(self.touched(sweeps_s, dwell_s, points), points)
        begins_s = sweeps_s[sweep] + point * dwell_s
        each, on_s, strongest = self.catch(begins_s, begins_s + dwell_s), np.zeros(points), np.zeros(points)
        np.maximum.at(on_s, point, each.on_s)
        np.maximum.at(strongest, point, each.strongest)
        return Catch(on_s, strongest)
