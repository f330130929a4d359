"""All that a judgement rests on, and the one place where a value becomes a result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict

from bench.judge.decision import Decision
from bench.measure.acquisition import Acquisition
from bench.regulation import Band, Parameters, Rules
from bench.rf.path import RfPath, Stimulus
from instruments.roles import Channel, SweepSettings
from reports import numbers
from reports.model import Comparison, Figure, Result, Step, Verdict

Judged = tuple[list[Result], list[Figure]]


class Basis(BaseModel):
    """Fixed before the run and stored with it, so that later limits or tables cannot change what it found."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    channels: dict[str, Channel]
    rules: dict[str, Rules]
    paths: dict[str, RfPath]
    stimulus: Stimulus | None = None
    parameters: Parameters
    decision: Decision
    signal: str = "impulse"
    disregard_time_ms: float = 0.0
    max_packet_error_rate: float | None = None
    # Keys of [installation] that a dry run took for granted.
    assumed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Case:
    """One requirement in one mode."""

    basis: Basis
    acquisitions: Sequence[Acquisition]
    mode: str
    requirement: str = ""

    @property
    def rules(self) -> Rules:
        return self.basis.rules[self.mode]

    @property
    def channel(self) -> Channel:
        return self.basis.channels[self.mode]

    def number(self, key: str) -> float:
        return self.basis.parameters.number(key)

    @property
    def spectrum(self) -> Band:
        return Band(round(self.number("spectrum.lowest") * 1e6), round(self.number("spectrum.highest") * 1e6))

    def path_of(self, acquisition: Acquisition) -> RfPath:
        return self.basis.paths[acquisition.request.view.path]

    def without_value(self, verdict: Verdict, message: str, band: Band | None = None, **fields: Any) -> Result:
        return Result(
            requirement=self.requirement, mode=self.mode, verdict=verdict, message=message, **_edges(band), **fields
        )

    def judge(
        self,
        quantity: str,
        steps: Iterable[tuple[str, float, str]],
        comparison: Comparison,
        limit: float,
        unit: str,
        *,
        budget: str = "",
        path: str = "",
        band: Band | None = None,
        where: str = "",
        no_pass: str = "",
        no_fail: str = "",
        assumed: str = "",
        notes: Iterable[str] = (),
        **fields: Any,
    ) -> Result:
        """The value is the sum of the steps. `no_pass` and `no_fail` are reasons to withhold that verdict."""
        rounded = tuple(Step(label=label, value=round(float(value), 4) + 0.0, unit=own) for label, value, own in steps)
        value = round(sum(step.value for step in rounded), 4)
        radiated = not path or self.basis.paths[path].kind != "conducted"
        decided = self.basis.decision.decide(value, limit, comparison, quantity=budget, path=path, radiated=radiated)
        reason = {"pass": no_pass, "fail": no_fail}.get(decided.verdict, "")
        caveat = f", assuming {assumed}" if assumed and decided.verdict == "fail" else ""
        assert decided.margin is not None
        side = "over" if value > limit else "under"
        distance = f"{numbers.against(abs(decided.margin), 0)} {'dB' if unit.startswith('dB') else unit} {side}"
        finding = f"{quantity} {numbers.against(value, limit)} {unit}{where}"
        return Result(
            requirement=self.requirement,
            mode=self.mode,
            verdict="inconclusive" if reason else decided.verdict,
            quantity=quantity,
            value=value,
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
            **_edges(band),
            **fields,
        )


def settings_facts(settings: SweepSettings) -> dict[str, str]:
    return {
        "RBW": f"{numbers.plain(settings.rbw_hz / 1e6)} MHz",
        "Detector": "RMS" if settings.detector == "rms" else "peak",
        "Time per point": f"{settings.dwell_s * 1e3:.3g} ms",
    }


def _edges(band: Band | None) -> dict[str, Any]:
    return {"band_low_hz": band.low_hz, "band_high_hz": band.high_hz} if band else {}
