"""The drift of the receiving chain's gain, which moves the noise floor and the signal alike."""

import math

import numpy as np

from instruments.sim.scene import GainDrift
from instruments.sim.world.units import Array

# The wander is a sum of so many waves. Their periods reach from the stated one down to this share of it.
WAVES, SHORTEST = 12, 0.1


class Gain:
    def __init__(self, drift: GainDrift, began_s: float, rng: np.random.Generator) -> None:
        self._drift, self._began_s = drift, began_s
        self._periods_s = drift.wander_period_s * SHORTEST ** rng.random(WAVES)
        self._phases = rng.uniform(0, 2 * math.pi, WAVES)
        self._heights_db = drift.wander_db * self._periods_s / math.sqrt((self._periods_s**2).sum() / 2)

    def error_db(self, times_s: Array) -> Array:
        drift, since_s = self._drift, times_s - self._began_s
        knots_s = np.linspace(since_s[0], since_s[-1], min(len(since_s), 200))
        wander_db = np.sin(2 * math.pi * knots_s[:, None] / self._periods_s + self._phases) @ self._heights_db
        steps_db = drift.step_db * (since_s >= drift.step_at_s)
        return np.asarray(drift.db_per_hour * since_s / 3600 + np.interp(since_s, knots_s, wander_db) + steps_db)
