"""GUM uncertainty budgets: uncorrelated contributions, combined as a root sum of squares and expanded with k = 2."""

import math
from collections.abc import Iterable
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from reports.model import Budget, Contribution

COVERAGE_FACTOR = 2.0
EVERY_PATH = "every path"

Quantity = Literal["mean", "peak", "total", "frequency", "time"]
LEVELS: tuple[Quantity, ...] = ("mean", "peak", "total")

# Frequencies and times have relative budgets, so that one budget serves a 0.1 ms burst and a 12 s silence.
UNITS = {"mean": "dB", "peak": "dB", "total": "dB", "frequency": "ppm", "time": "%"}
_PARTS = {"ppm": 1e-6, "%": 1e-2}

_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}


class Influence(BaseModel):
    """One contribution as the lab states it: a half-width, or for a normal distribution a value with its k."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)

    name: str = Field(min_length=1)
    value: float = Field(ge=0, le=1e6)
    distribution: Literal["normal", "rectangular", "triangular", "u-shaped"]
    k: float | None = Field(default=None, ge=0.5, le=10)
    sensitivity: float = Field(default=1.0, ge=-1e6, le=1e6)

    @model_validator(mode="after")
    def _has_k_if_normal(self) -> Self:
        if self.distribution == "normal" and self.k is None:
            raise ValueError("a normal distribution needs its k: 1 for a standard deviation, mostly 2 on a certificate")
        if self.distribution != "normal" and self.k is not None:
            raise ValueError(f"k is for a normal distribution only; a {self.distribution} one takes its half-width")
        return self

    def contribution(self) -> Contribution:
        divisor = _DIVISORS[self.distribution] if self.k is None else self.k
        return Contribution(
            name=self.name,
            value=self.value,
            distribution=self.distribution,
            divisor=divisor,
            sensitivity=self.sensitivity,
            standard=abs(self.sensitivity) * self.value / divisor,
        )


def budget_of(path: str, quantity: Quantity, influences: Iterable[Influence]) -> Budget:
    contributions = tuple(influence.contribution() for influence in influences)
    combined = math.hypot(*(contribution.standard for contribution in contributions))
    return Budget(
        path=path,
        quantity=quantity,
        unit=UNITS[quantity],
        contributions=contributions,
        combined=combined,
        expanded=COVERAGE_FACTOR * combined,
    )


def find_budget(budgets: Iterable[Budget], path: str, quantity: str) -> Budget | None:
    """The path's own budget, or else the one for every path."""
    by_path = {budget.path: budget for budget in budgets if budget.quantity == quantity}
    return by_path.get(path) or by_path.get(EVERY_PATH)


def absolute(amount: float, unit: str, value: float) -> float:
    """An amount in a budget's unit, in the unit of the measured value."""
    return amount * _PARTS[unit] * abs(value) if unit in _PARTS else amount
