"""How a detector's reading scatters: each law turns random deviates into milliwatts."""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from instruments.sim.world.units import Array

Law = Literal["average", "narrow", "gumbel"]

PEAK_SCATTER = 0.05
QUANTILES = 2048
# The table for long records has an entry for each value of 16 random bits.
FINE_QUANTILES = 2**16


def read_mw(
    law: Law, signal_mw: Array, noise_mw: Array, samples: float, sweeps: int, size: int, rng: np.random.Generator
) -> Array:
    """The highest of some sweeps, each with this many independent samples of noise in a dwell."""
    if law == "average":
        return _averaged(signal_mw, noise_mw, samples, _highest_normal(sweeps, size, rng))
    if law == "narrow":
        return signal_mw + _narrow(noise_mw, samples * sweeps, _highest_normal(1, size, rng))
    return signal_mw + noise_mw * _highest_exponential(samples * sweeps, rng.random(size))


@dataclass(frozen=True)
class Background:
    """A steady signal in noise, whose readings are drawn from a table: most of a long record is nothing else."""

    law: Law
    signal_mw: float
    noise_mw: float
    samples: float

    def draw_dbm(self, size: int, rng: np.random.Generator) -> NDArray[np.float32]:
        entries = rng.bit_generator.random_raw((size + 3) // 4).view(np.uint16)[:size]
        levels_dbm = _table_dbm(self).take(entries, mode="wrap")
        # The last entry stands for the whole tail, which is what crosses a threshold in an hour.
        if (tail := np.flatnonzero(entries == FINE_QUANTILES - 1)).size:
            shares = 1 - np.maximum(rng.random(tail.size), 1e-9) / FINE_QUANTILES
            levels_dbm[tail] = self.level_dbm(shares, _normal(shares))
        return levels_dbm

    def level_dbm(self, shares: Array, normal: Array) -> NDArray[np.float32]:
        """The levels under which these shares of the readings lie. `normal` is the same for a normal variable."""
        signal_mw, noise_mw = np.array([self.signal_mw]), np.array([self.noise_mw])
        if self.law == "average":
            reading_mw = _averaged(signal_mw, noise_mw, self.samples, normal.copy())
        elif self.law == "narrow":
            reading_mw = signal_mw + _narrow(noise_mw, self.samples, normal)
        else:
            reading_mw = signal_mw + noise_mw * _highest_exponential(self.samples, shares)
        return (10 * np.log10(reading_mw)).astype(np.float32)


@lru_cache(maxsize=16)
def _table_dbm(background: Background) -> NDArray[np.float32]:
    return background.level_dbm(*_fine_quantiles())


@lru_cache(maxsize=1)
def _fine_quantiles() -> tuple[Array, Array]:
    shares = (np.arange(FINE_QUANTILES, dtype=np.float64) + 0.5) / FINE_QUANTILES
    return shares, _normal(shares)


def _normal(shares: Array) -> Array:
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))


def _narrow(noise_mw: Array, samples: float, normal: Array) -> Array:
    # The highest of n exponential powers is their mean times the harmonic number of n.
    return np.asarray(noise_mw * (math.log(samples + 0.5) + np.euler_gamma) * (1 + PEAK_SCATTER * normal))


def _highest_exponential(samples: float, shares: Array) -> Array:
    """The highest of n powers of mean 1, exactly. For a large n it is ln n plus a Gumbel variable."""
    return np.asarray(-np.log(-np.expm1(np.log(np.maximum(shares, 1e-12)) / samples)))


def _averaged(signal_mw: Array, noise_mw: Array, samples: float, normal: Array) -> Array:
    """A gamma variate (after Wilson and Hilferty) of mean S + N and variance (N^2 + 2SN) / samples.

    It is written over `normal`.
    """
    mean_mw = signal_mw + noise_mw
    noisy = noise_mw / mean_mw
    # In place from here on: on a long trace, fresh memory costs more than the arithmetic.
    noisy *= 2 - noisy
    sigma = np.sqrt(np.divide(noisy, 9 * samples, out=noisy), out=noisy)
    root = np.subtract(normal, sigma, out=normal)
    root *= sigma
    root += 1
    np.maximum(root, 0.1, out=root)
    root *= root * root
    root *= mean_mw
    return root


def _highest_normal(count: int, size: int, rng: np.random.Generator) -> Array:
    """Each value is the highest of `count` standard normal draws."""
    return _quantiles(count).take(rng.integers(QUANTILES, size=size, dtype=np.int32))


@lru_cache(maxsize=256)
def _quantiles(count: int) -> Array:
    inverse = NormalDist().inv_cdf
    return np.array([inverse(((index + 0.5) / QUANTILES) ** (1 / count)) for index in range(QUANTILES)])
