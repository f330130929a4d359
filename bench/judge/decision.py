"""The decision rule: how a value, its limit and its uncertainty become a verdict. It is fixed before the run."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict

from bench.judge.uncertainty import LEVELS, UNITS, absolute, find_budget
from bench.regulation import Parameters
from reports.model import Budget, Comparison, Result, Verdict

Rule = Literal["simple", "etsi", "guard-band"]
Floor = Literal["inconclusive", "accept"]

_NAMES: dict[Rule, str] = {
    "simple": "simple acceptance",
    "etsi": "ETSI maximum uncertainty",
    "guard-band": "ILAC G8 guard band",
}
_RULES = {name: rule for rule, name in _NAMES.items()}
_MAXIMA = ("uncertainty.max-radiated", "uncertainty.max-conducted", "uncertainty.max-frequency")


@dataclass(frozen=True)
class Decided:
    verdict: Verdict
    margin: float | None  # to the limit itself; positive is good
    uncertainty: float | None  # expanded, in the value's unit or dB; None is "not stated"
    rule: str
    acceptance_limit: float | None = None  # only where the rule moves it from the limit
    note: str = ""


class Maxima(BaseModel):
    """The largest expanded uncertainties that the ETSI rule lets pass unheeded."""

    model_config = ConfigDict(frozen=True)

    radiated_db: float
    conducted_db: float
    frequency_ppm: float


class Decision(BaseModel):
    model_config = ConfigDict(frozen=True)

    rule: Rule = "simple"
    budgets: tuple[Budget, ...] = ()
    guard_band_factor: float = 1.0
    maxima: Maxima | None = None  # None lets no uncertainty pass unheeded
    # What a limit under the bench's reach gives where nothing was detected.
    floor: Floor = "inconclusive"

    @classmethod
    def of(
        cls,
        rule: Rule,
        budgets: Iterable[Budget],
        guard_band_factor: float,
        parameters: Parameters,
        floor: Floor = "inconclusive",
    ) -> "Decision":
        radiated, conducted, frequency = map(parameters.number, _MAXIMA)
        maxima = Maxima(radiated_db=radiated, conducted_db=conducted, frequency_ppm=frequency)
        return cls(rule=rule, budgets=tuple(budgets), guard_band_factor=guard_band_factor, maxima=maxima, floor=floor)

    @property
    def name(self) -> str:
        return _NAMES[self.rule]

    @property
    def rests_on(self) -> tuple[str, ...]:
        """The keys of the parameters that this rule uses."""
        return _MAXIMA if self.rule == "etsi" else ()

    @property
    def statement(self) -> str:
        if self.rule == "simple":
            return (
                "The measured value is compared with the limit, and its uncertainty is not taken into account. "
                "For a value at the limit, the risk of a false pass is up to 50 %."
            )
        if self.rule == "etsi":
            own = (
                "The measured value is compared with the limit if the expanded uncertainty (k = 2) is at most "
                f"{self._maximum('mean', True):g} dB radiated, {self._maximum('mean', False):g} dB conducted and "
                f"{self._maximum('frequency', True):g} ppm in frequency. Any excess counts against the device. "
                "For a value at the limit, the risk of a false pass is up to 50 %."
            )
        else:
            risk_percent = 50 * math.erfc(math.sqrt(2) * self.guard_band_factor)
            own = (
                f"A value passes if it is inside the limit by {self.guard_band_factor:g} times the expanded "
                "uncertainty (k = 2). Nearer to the limit it is inconclusive, and beyond the limit it fails. "
                f"At the acceptance limit, the risk of a false pass is {risk_percent:.2g} % for a normal distribution."
            )
        if self.floor == "accept":
            own += " Where the noise floor is over the limit and nothing is detected, a band passes as floor-limited."
        return f"{own} A result that this rule cannot cover is judged by simple acceptance, and says so."

    def decide(
        self, value: float, limit: float, comparison: Comparison, *, quantity: str, path: str, radiated: bool
    ) -> Decided:
        """`quantity` is that of the budget, or empty where none can apply, as for a count."""
        if quantity and quantity not in UNITS:
            raise ValueError(f"no budget can be for {quantity!r}")
        if not (math.isfinite(value) and math.isfinite(limit)):
            return Decided("inconclusive", None, None, self.name, note="There is no finite value to judge.")
        margin = margin_of(value, limit, comparison)
        budget = find_budget(self.budgets, path, quantity)
        uncertainty = absolute(budget.expanded, budget.unit, value) if budget else None

        uncovered = (budget is None and quantity not in LEVELS) or (self.rule == "etsi" and quantity == "time")
        if self.rule == "simple" or uncovered:
            return Decided(_verdict("simple", value, comparison, limit, limit), margin, uncertainty, _NAMES["simple"])
        if budget is None:
            where = f" on path {path}" if path else ""
            note = f"The decision rule needs an uncertainty, and the lab file has no {quantity} budget{where}."
            return Decided(_verdict(self.rule, value, comparison, limit, None), margin, None, self.name, note=note)

        guard = self._guard(budget, radiated)
        shift = absolute(guard, budget.unit, value)
        acceptance = limit - shift if comparison.startswith("<") else limit + shift
        verdict = _verdict(self.rule, value, comparison, limit, acceptance)
        note = ""
        if self.rule == "etsi" and guard:
            note = f"The uncertainty exceeds the maximum by {guard:.3g} {budget.unit}, which counts against the device."
        elif verdict == "inconclusive":
            note = f"The value meets the limit, but lies within the guard band of {guard:.3g} {budget.unit}."
        return Decided(verdict, margin, uncertainty, self.name, acceptance if guard else None, note)

    def _guard(self, budget: Budget, radiated: bool) -> float:
        """How far inside the limit a value must be, in the budget's unit."""
        if self.rule == "guard-band":
            return self.guard_band_factor * budget.expanded
        return max(0.0, margin_of(budget.expanded, self._maximum(budget.quantity, radiated), ">"))

    def _maximum(self, quantity: str, radiated: bool) -> float:
        if self.maxima is None:
            return 0.0
        if quantity == "frequency":
            return self.maxima.frequency_ppm
        return self.maxima.radiated_db if radiated else self.maxima.conducted_db


def verdict_at(result: Result, value: float) -> Verdict:
    """Of another value in a result's place, by the result's own rule: the runs of a job may each have their own."""
    assert result.limit is not None
    acceptance = None if lacks_budget(result) else result.accepted
    return _verdict(_RULES[result.rule], value, result.comparison, result.limit, acceptance)


def lacks_budget(result: Result) -> bool:
    """Its rule needs an uncertainty, and none is stated."""
    return result.uncertainty is None and _RULES[result.rule] != "simple"


def _verdict(rule: Rule, value: float, comparison: Comparison, limit: float, acceptance: float | None) -> Verdict:
    """There is no acceptance limit where the rule lacks its budget."""
    if not meets(value, limit, comparison):
        return "fail"
    if acceptance is None:
        return "inconclusive"
    if meets(value, acceptance, comparison):
        return "pass"
    return "fail" if rule == "etsi" else "inconclusive"


def margin_of(value: float, limit: float, comparison: Comparison) -> float:
    """Positive is good. A difference that is only float noise is none, but a hertz at 40 GHz still counts."""
    if math.isclose(value, limit, rel_tol=1e-14, abs_tol=1e-9):
        return 0.0
    return float(limit - value if comparison.startswith("<") else value - limit)


def meets(value: float, limit: float, comparison: Comparison) -> bool:
    margin = margin_of(value, limit, comparison)
    return margin >= 0 if comparison.endswith("=") else margin > 0
