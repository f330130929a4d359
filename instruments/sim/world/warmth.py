"""The drift of the device's level as it warms up or cools down."""

import math
from dataclasses import dataclass

import numpy as np

from instruments.sim.world.units import Array

# Sweeps between which the level moves by less than this are alike.
STEP_DB = 0.02


@dataclass(frozen=True)
class Warmth:
    """From `since_s` on, the level settles from one offset to another."""

    since_s: float
    from_db: float
    to_db: float
    time_constant_s: float

    def level_db(self, time_s: Array | float) -> Array:
        left = np.exp(-np.maximum(time_s - self.since_s, 0.0) / self.time_constant_s)
        return np.asarray(self.to_db + (self.from_db - self.to_db) * left)

    def alike_until_s(self, time_s: float) -> float:
        left_db = abs(float(self.level_db(time_s)) - self.to_db)
        return math.inf if left_db <= STEP_DB else time_s - self.time_constant_s * math.log(1 - STEP_DB / left_db)
