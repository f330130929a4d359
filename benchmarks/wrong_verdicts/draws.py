"""Seeded draws."""

import random
from collections.abc import Mapping, Sequence
from typing import TypeVar

T = TypeVar("T")


class Stream:
    """The draws of one feature. They use `random()` alone, whose sequence Python promises to keep."""

    def __init__(self, seed: int, feature: str) -> None:
        self._next = random.Random(f"{seed}:{feature}").random

    def between(self, low: float, high: float, digits: int = 2) -> float:
        return round(low + (high - low) * self._next(), digits)

    def chance(self, share: float) -> bool:
        return self._next() < share

    def one_of(self, options: Sequence[T]) -> T:
        return options[int(self._next() * len(options))]

    def weighted(self, weights: Mapping[T, float]) -> T:
        left = self._next() * sum(weights.values())
        for option, weight in weights.items():
            left -= weight
            if left < 0:
                return option
        raise AssertionError("The weights must be positive.")

    def clear_db(self) -> float:
        """The excess of something that is not the aim."""
        return -self.between(2.1, 5.0)
