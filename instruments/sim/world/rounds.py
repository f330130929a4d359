"""Ranging traffic: one round of frames in each block. Any block can be worked out without those before it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instruments.sim.world.spans import Spans
from instruments.sim.world.units import Array


@dataclass(frozen=True)
class Rounds:
    block_s: float
    round_s: float
    # The round takes one of this many places in its block.
    places: int
    jitter_s: float
    offsets_s: tuple[float, ...]
    lengths_s: tuple[float, ...]
    # Each frame's power relative to the strongest, and that one's relative to a burst in test mode.
    levels: tuple[float, ...]
    gain: float
    # The power of a burst in test mode, relative to the stated mean.
    boost: float
    seed: int
    origin_s: float = 0.0

    def spans(self, start_s: float, length_s: float) -> Spans:
        """The frames that may reach into this time, counted from its start."""
        since_s = start_s - self.origin_s
        blocks = np.arange(math.floor(since_s / self.block_s) - 1, math.floor((since_s + length_s) / self.block_s) + 2)
        draws = _uniform(self.seed, blocks, 1 + len(self.offsets_s))
        rounds_s = blocks * self.block_s - since_s + np.floor(draws[:, 0] * self.places) * self.round_s
        starts_s = rounds_s[:, None] + self.offsets_s + (2 * draws[:, 1:] - 1) * self.jitter_s
        return Spans(starts_s.ravel(), (starts_s + self.lengths_s).ravel(), np.tile(self.levels, blocks.size))

    def best_share(self, dwell_s: float) -> float:
        """About the share of all phases at which a dwell catches as much as it ever can."""
        return min(abs(max(self.lengths_s) - dwell_s) / self.block_s, 1.0)


def _uniform(seed: int, blocks: NDArray[np.int64], count: int) -> Array:
    """For each block, numbers from 0 to 1 that depend on nothing but it and the seed (SplitMix64)."""
    index = (blocks[:, None] * count + np.arange(count)).astype(np.uint64) + np.uint64((seed << 40) % 2**64)
    mixed = index * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53)
