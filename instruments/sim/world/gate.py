"""A periodic on-off keying, and exactly how much of it falls into a detector's dwell."""

import math
from dataclasses import dataclass

import numpy as np

from instruments.sim.world.spans import Spans
from instruments.sim.world.units import Array

AVERAGING_S = 1e-3


@dataclass(frozen=True)
class Gate:
    """On for `on_s` from `origin_s`, and again every period, before and after."""

    on_s: float
    period_s: float
    origin_s: float = 0.0

    @property
    def boost(self) -> float:
        """The power while on, relative to the strongest average over 1 ms."""
        periods, rest_s = divmod(AVERAGING_S, self.period_s)
        return AVERAGING_S / (periods * self.on_s + min(rest_s, self.on_s))

    def next_on(self, time_s: float) -> float:
        phase_s = (time_s - self.origin_s) % self.period_s
        return time_s if phase_s < self.on_s else time_s + self.period_s - phase_s

    def spans(self, start_s: float, length_s: float) -> Spans:
        """The bursts that may reach into this time, counted from its start."""
        phase_s = (start_s - self.origin_s) % self.period_s
        starts_s = np.arange(math.ceil((phase_s + length_s) / self.period_s) + 1) * self.period_s - phase_s
        return Spans(starts_s, starts_s + self.on_s, np.ones(starts_s.size))

    def on_times(self, start_s: float, edges_s: Array) -> Array:
        """The on-time between neighbouring edges, which count from `start_s`."""
        total_s = self._cumulative(edges_s + (start_s - self.origin_s) % self.period_s)
        return total_s[1:] - total_s[:-1]

    def best_on_times(self, starts_s: Array, offsets_s: Array, dwell_s: float) -> Array:
        """For each point, which begins at its offset, the most on-time that any of the sweeps caught.

        The catch falls as the dwell's centre moves off the burst's, so the nearest phase is the best.
        """
        period_s = self.period_s
        phases_s = np.sort((starts_s - self.origin_s) % period_s)
        phases_s = np.concatenate(([phases_s[-1] - period_s], phases_s, [phases_s[0] + period_s]))
        ideal_s = (self.on_s - dwell_s % period_s) / 2
        wanted_s = (ideal_s - offsets_s) % period_s
        above = np.searchsorted(phases_s, wanted_s).clip(1, phases_s.size - 1)
        begin_s = ideal_s + np.minimum(phases_s[above] - wanted_s, wanted_s - phases_s[above - 1])
        return self._cumulative(begin_s + dwell_s) - self._cumulative(begin_s)

    def best_share(self, dwell_s: float) -> float:
        """The share of all phases at which a dwell catches as much as it ever can."""
        rest_s = dwell_s % self.period_s
        return 1.0 if min(rest_s, self.period_s - rest_s) < 1e-12 else abs(self.on_s - rest_s) / self.period_s

    def _cumulative(self, since_origin_s: Array) -> Array:
        """The on-time since the origin: whole bursts, and part of one. In place, as traces are long."""
        periods = since_origin_s / self.period_s
        whole = np.floor(periods)
        periods -= whole
        periods *= self.period_s
        whole *= self.on_s
        whole += np.minimum(periods, self.on_s, out=periods)
        return whole


def keyed(on_s: float, period_s: float, origin_s: float) -> Gate | None:
    """None, for always on, if there is no pause."""
    return Gate(on_s, period_s, origin_s) if on_s < period_s else None
