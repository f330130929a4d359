"""Compares what the software finds with an answer that was worked out beforehand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reports.numbers import plain
from reports.validation import Case


@dataclass(frozen=True)
class Group:
    """One heading of the report. `basis` is where an answer comes from."""

    title: str

    def number(
        self, name: str, found: ArrayLike | None, expected: ArrayLike, unit: str, tolerance: float, basis: str
    ) -> Case:
        """One number or several. A missing one, or NaN, is never right."""
        got, wanted = (np.atleast_1d(np.asarray(each, dtype=float)) for each in (found, expected))
        within = f" ± {plain(tolerance)}" if tolerance else ""
        digits = max(0, 1 - int(np.floor(np.log10(tolerance)))) if tolerance else 9
        return Case(
            name=name,
            group=self.title,
            basis=basis,
            expected=f"{', '.join(map(plain, wanted))}{within} {unit}".strip(),
            found=f"{', '.join(plain(round(value, digits)) for value in got)} {unit}".strip(),
            passed=got.shape == wanted.shape and bool(np.all(np.abs(got - wanted) <= tolerance + 1e-12)),
        )

    def words(self, name: str, found: str, expected: str, basis: str) -> Case:
        return Case(name=name, group=self.title, basis=basis, expected=expected, found=found, passed=found == expected)
