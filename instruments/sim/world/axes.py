"""An axis with inertia, which remembers where it has been."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instruments.clock import Clock
from instruments.sim.world.history import History
from instruments.sim.world.units import Array


@dataclass(frozen=True)
class Move:
    """From rest to rest: speed up, cruise, slow down."""

    start_s: float
    origin: float
    target: float
    speed_per_s: float = 1.0
    acceleration_per_s2: float = 1.0

    @cached_property
    def _ramp_s(self) -> float:
        distance = abs(self.target - self.origin)
        return min(self.speed_per_s / self.acceleration_per_s2, math.sqrt(distance / self.acceleration_per_s2))

    @cached_property
    def _duration_s(self) -> float:
        if self.target == self.origin:
            return 0.0
        return self._ramp_s + abs(self.target - self.origin) / (self._ramp_s * self.acceleration_per_s2)

    @property
    def end_s(self) -> float:
        return self.start_s + self._duration_s

    def at(self, times_s: Array) -> Array:
        ramp_s, duration_s = self._ramp_s, self._duration_s
        since_s = np.minimum(np.maximum(times_s - self.start_s, 0.0), duration_s)
        rising_s = np.minimum(since_s, ramp_s)
        falling_s = np.maximum(since_s - (duration_s - ramp_s), 0.0)
        travelled = (rising_s**2 - falling_s**2) / 2 + ramp_s * (since_s - rising_s)
        return np.asarray(self.origin + math.copysign(self.acceleration_per_s2, self.target - self.origin) * travelled)


class SimAxis:
    """Degrees, or metres for a mast. `speed_per_s` is the nominal speed, and may be changed between moves."""

    def __init__(
        self,
        clock: Clock,
        position: float,
        speed_per_s: float,
        acceleration_per_s2: float,
        rng: np.random.Generator,
        speed_error: float = 0.0,
        stop_error: float = 0.0,
    ) -> None:
        self.speed_per_s = speed_per_s
        self.target = position
        self.stalled = False
        self._clock = clock
        self._acceleration_per_s2 = acceleration_per_s2
        self._rng = rng
        self._speed_factor = 1 + speed_error * rng.choice((-1, 1)) * rng.uniform(0.75, 1.25)
        self._stop_error = stop_error
        self._moves = History(Move(0.0, position, position))

    def seek(self, target: float) -> None:
        self.target = target
        if self.stalled:
            return
        now_s, here = self._clock.now(), self.position()
        end = here
        if abs(target - here) > self._stop_error:
            end = target + self._rng.uniform(-1, 1) * self._stop_error
        speed_per_s = float(self.speed_per_s * self._speed_factor)
        self._moves.set(now_s, Move(now_s, here, end, speed_per_s, self._acceleration_per_s2))

    def place(self, value: float) -> None:
        """Put it there by hand, at once."""
        self.target = value
        now_s = self._clock.now()
        self._moves.set(now_s, Move(now_s, value, value))

    def stop(self) -> None:
        self.place(self.position())

    def stall(self) -> None:
        """Jam: it stands where it is, and follows no command while `stalled` is true."""
        target = self.target
        self.stop()
        self.target, self.stalled = target, True

    def position(self) -> float:
        return self.position_at(self._clock.now())

    def moving(self) -> bool:
        now_s = self._clock.now()
        return now_s < self._moves.at(now_s).end_s

    def position_at(self, time_s: float) -> float:
        move = self._moves.at(time_s)
        return move.target if time_s >= move.end_s else float(move.at(np.asarray(time_s)))

    def still(self, start_s: float, end_s: float) -> bool:
        return self._moves.at(start_s).end_s <= start_s and not self._moves.changes(start_s, end_s)

    def starts(self, start_s: float, end_s: float) -> list[float]:
        """When it was set moving, stopped or placed."""
        return self._moves.changes(start_s, end_s)

    def track(self, times_s: Array) -> Array | float:
        """The position at each of these rising times, or one number if it stood still."""
        first_s, last_s = float(times_s[0]), float(times_s[-1])
        if self.still(first_s, last_s):
            return self._moves.at(first_s).target
        positions = self._moves.at(first_s).at(times_s)
        for change_s in self._moves.changes(first_s, math.nextafter(last_s, math.inf)):
            index = np.searchsorted(times_s, change_s)
            positions[index:] = self._moves.at(change_s).at(times_s[index:])
        return positions
