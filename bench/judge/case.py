"""The evidence on one configuration, and the one place where a value and its bounds become a verdict."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from bench.judge.basis import Basis, Configuration
from bench.judge.decision import Decided
from bench.measure.acquisition import Acquisition
from bench.measure.readings import Scan
from bench.regulation import Band, Rules
from bench.rf.path import RfPath
from instruments.roles import Channel, SweepSettings
from reports import numbers
from reports.model import Comparison, Figure, Result, Step, Verdict

Judged = tuple[list[Result], list[Figure]]
# A line of a result's arithmetic: its label, value and unit.
Term = tuple[str, float, str]

P = ParamSpec("P")
T = TypeVar("T")

# Stands for an open bound where the decision rule needs a number.
_FAR = 1e12


@dataclass(frozen=True)
class Case:
    """Every acquisition of a run so far, seen from one of its modes. `case_of` makes it."""

    basis: Basis
    acquisitions: Sequence[Acquisition]
    mode: str
    # For the band that was measured: those that it is judged by, and those of every category of the run.
    rules: Rules
    markets: dict[str, Rules]
    scans: tuple[Scan, ...] = ()
    requirement: str = ""
    # What has been worked out from all the acquisitions, and what from a few of them and so holds when more come.
    known: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    lasting: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @property
    def key(self) -> str:
        """That of the mode under its category."""
        return self.basis.key_under(self.rules.category, self.mode)

    @property
    def configuration(self) -> Configuration:
        return self.basis.configurations[self.key]

    def under(self, key: str) -> "Case":
        """The same evidence, under the category of that key. What has been worked out of it is shared."""
        return replace(self, rules=self.markets[self.basis.configurations[key].category])

    @property
    def channel(self) -> Channel:
        return self.basis.channels[self.mode]

    @property
    def spectrum(self) -> Band:
        return self.basis.spectrum

    @property
    def summed(self) -> tuple[bool, bool]:
        """Whether a fail, and whether a pass, is judged on the sum of the polarisations rather than the larger."""
        parameters = self.basis.parameters
        summed = parameters.text("scan.polarisation") == "sum"
        return summed, summed or not parameters.chosen("scan.polarisation")

    def number(self, key: str) -> float:
        return self.basis.parameters.number(key)

    def path(self, name: str) -> RfPath:
        return self.lasts(("path", name), lambda: self.basis.path(name, self.mode))

    def lasts(self, key: Hashable, work_out: Callable[[], T]) -> T:
        if key not in self.lasting:
            self.lasting[key] = work_out()
        found: T = self.lasting[key]
        return found

    def without_value(self, verdict: Verdict, message: str, band: Band | None = None, **fields: Any) -> Result:
        return Result(verdict=verdict, message=message, **self._place(band), **fields)

    def decide(self, value: float, comparison: Comparison, limit: float, budget: str = "", path: str = "") -> Decided:
        radiated = not path or self.basis.paths[path].kind != "conducted"
        value = value if math.isnan(value) else min(max(round(value, 4), -_FAR), _FAR)
        return self.basis.decision.decide(value, limit, comparison, quantity=budget, path=path, radiated=radiated)

    def judge(
        self,
        quantity: str,
        steps: Iterable[Term],
        comparison: Comparison,
        limit: float,
        unit: str,
        *,
        bounds: tuple[float, float] | None = None,
        unsure: str = "",
        no_pass: str = "",
        no_fail: str = "",
        budget: str = "",
        path: str = "",
        band: Band | None = None,
        where: str = "",
        assumed: str = "",
        emission: bool = False,
        notes: Iterable[str] = (),
        **fields: Any,
    ) -> Result:
        """The value is the sum of the steps, and its verdict stands only if it holds all through its `bounds`.

        `unsure` says why it does not. `no_pass` and `no_fail` are other reasons to withhold that verdict.
        """
        rounded = steps_of(steps)
        value = round(sum(step.value for step in rounded), 4)
        decided = self.decide(value, comparison, limit, budget, path)
        reason = {"pass": no_pass, "fail": no_fail}.get(decided.verdict, "")
        if bounds and decided.verdict != "inconclusive":
            against = bounds[(decided.verdict == "pass") == comparison.startswith("<")]
            holds = self.decide(against, comparison, limit, budget, path).verdict == decided.verdict
            reason = reason or ("" if holds else unsure or f"it is known only to be {_between(bounds, limit)} {unit}")
        caveat = f", assuming {assumed}" if assumed and decided.verdict == "fail" else ""
        caveat = f". {decided.note.rstrip('.')}" if decided.verdict == "inconclusive" else caveat
        assert decided.margin is not None
        side = "over" if value > limit else "under"
        distance = f"{numbers.against(abs(decided.margin), 0)} {'dB' if unit.startswith('dB') else unit} {side}"
        finding = f"{quantity} {numbers.against(value, limit)} {unit}{where}"
        at_least, at_most = (round(x, 4) if math.isfinite(x) else None for x in bounds or (math.nan,) * 2)
        return Result(
            verdict="inconclusive" if reason else decided.verdict,
            quantity=quantity,
            value=value,
            at_least=at_least,
            at_most=at_most,
            limit=limit,
            unit=unit,
            margin=round(decided.margin, 6),
            comparison=comparison,
            path=path,
            uncertainty=decided.uncertainty,
            rule=decided.rule,
            acceptance_limit=decided.acceptance_limit,
            message=f"{finding}: {distance if decided.margin else 'equal to'} {numbers.plain(round(limit, 4))}"
            + (f", but {reason}" if reason else caveat),
            notes=tuple(dict.fromkeys(note for note in (*notes, decided.note) if note)),
            steps=rounded,
            emission=emission,
            **self._place(band),
            **fields,
        )

    def _place(self, band: Band | None) -> dict[str, Any]:
        edges = {"band_low_hz": band.low_hz, "band_high_hz": band.high_hz} if band else {}
        return {"requirement": self.requirement, **self.configuration.keys, **edges}


def remembered(function: Callable[Concatenate[Case, P], T]) -> Callable[Concatenate[Case, P], T]:
    """Works it out once for each case."""

    @wraps(function)
    def once(case: Case, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        key = (function, arguments, tuple(keywords.items()))
        if key not in case.known:
            case.known[key] = function(case, *arguments, **keywords)
        found: T = case.known[key]
        return found

    return once


def steps_of(terms: Iterable[Term]) -> tuple[Step, ...]:
    return tuple(Step(label=label, value=round(float(value), 4) + 0.0, unit=unit) for label, value, unit in terms)


def settings_facts(settings: SweepSettings) -> dict[str, str]:
    return {
        "RBW": f"{numbers.plain(settings.rbw_hz / 1e6)} MHz",
        "Detector": "RMS" if settings.detector == "rms" else settings.detector,
        "Time per point": f"{settings.dwell_s * 1e3:.3g} ms",
    }


def _between(bounds: tuple[float, float], limit: float) -> str:
    low, high = (numbers.against(each, limit) if math.isfinite(each) else "" for each in bounds)
    return f"between {low} and {high}" if low and high else f"at least {low}" if low else f"at most {high or 'any'}"
