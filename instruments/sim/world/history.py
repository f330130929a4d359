"""A value that changes in steps. A sweep is worked out when it is over, so it has to look back in time."""

import math
from bisect import bisect_left, bisect_right
from typing import Generic

from instruments.sim.world.units import T

# Pruning is by count, not by age: one sweep may last hours, but it never spans this many changes of one thing.
KEPT = 4096


class History(Generic[T]):
    def __init__(self, first: T) -> None:
        self._times_s = [-math.inf]
        self._values = [first]

    def set(self, time_s: float, value: T) -> None:
        """Hold this value from then on. Whatever was planned for later is dropped."""
        index = max(1, bisect_left(self._times_s, time_s))
        self._times_s[index:] = [time_s]
        self._values[index:] = [value]
        if index > 2 * KEPT:
            del self._times_s[1:KEPT], self._values[: KEPT - 1]

    def at(self, time_s: float) -> T:
        return self._values[bisect_right(self._times_s, time_s) - 1]

    def changes(self, start_s: float, end_s: float) -> list[float]:
        """The times of the changes strictly between the two."""
        return self._times_s[bisect_right(self._times_s, start_s) : bisect_left(self._times_s, end_s)]
