"""The catalogue of faulty devices: each must fail for the right reason, and its compliant twin must pass."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from bench.config.toml import load_model
from bench.validation.dry_run import CABLE_BENCH, CATALOGUE, device_file, dry_run
from instruments.options import Options
from reports.model import Result, worst_result, worst_verdict
from reports.numbers import against, plain
from reports.validation import Case

Side = Literal["faulty", "twin"]
VERDICTS: dict[Side, str] = {"faulty": "fail", "twin": "pass"}
# The index gives limits to two decimals.
LIMIT_TOLERANCE = 0.005


class Entry(Options):
    """One case of index.toml."""

    name: str
    title: str
    device: str
    # Where the fault is in the declaration. Such a case has no scenes and no figures.
    twin_device: str | None = None
    radiated: bool = False
    requirement: str
    quantity: str
    frequency_mhz: float | None = None
    unit: str = ""
    limit: float | None = None
    faulty: float | None = None
    # Left out where the twin shows only noise.
    twin: float | None = None
    tolerance: float = Field(0.0, ge=0)
    twin_tolerance: float | None = Field(None, ge=0)
    working: str

    @model_validator(mode="after")
    def _has_its_figures(self) -> Self:
        if self.twin_device is None and (self.limit is None or self.faulty is None or not self.unit):
            raise ValueError("a case with scenes needs unit, limit and faulty")
        return self

    @property
    def group(self) -> str:
        return f"Faulty devices: {self.requirement}"

    def files(self, side: Side) -> tuple[Path, Path | None]:
        """The device file and the scene."""
        if self.twin_device:
            return device_file(self.twin_device if side == "twin" else self.device), None
        return device_file(self.device), CATALOGUE / "scenes" / f"{self.name}.{side}.toml"

    def expected(self, side: Side) -> tuple[float | None, float]:
        """The value and its tolerance."""
        if side == "faulty":
            return self.faulty, self.tolerance
        return self.twin, self.tolerance if self.twin_tolerance is None else self.twin_tolerance

    def concerns(self, result: Result) -> bool:
        if (result.requirement, result.quantity) != (self.requirement, self.quantity):
            return False
        if self.frequency_mhz is None:
            return True
        frequency_hz = round(self.frequency_mhz * 1e6)
        if result.band_low_hz is None or result.band_high_hz is None:
            return result.frequency_hz == frequency_hz
        return result.band_low_hz < frequency_hz <= result.band_high_hz


class _Index(Options):
    case: tuple[Entry, ...] = Field(min_length=1)


def entries() -> tuple[Entry, ...]:
    return load_model(CATALOGUE / "index.toml", _Index).case


def check(entry: Entry) -> Iterator[Case]:
    bench = None if entry.radiated else CABLE_BENCH
    found = {side: compare(entry, side, dry_run([entry.requirement], *entry.files(side), bench)) for side in VERDICTS}
    yield Case(
        name=f"{entry.title} ({entry.name})",
        group=entry.group,
        basis=f"Device {entry.device}: {entry.quantity}{entry.unit and f' in {entry.unit}'}. {entry.working}",
        expected="\n".join(f"{side}: {_wanted(entry, side)}" for side in VERDICTS),
        found="\n".join(f"{side}: {words}" for side, (_, words) in found.items()),
        passed=all(right for right, _ in found.values()),
    )


def compare(entry: Entry, side: Side, results: Sequence[Result]) -> tuple[bool, str]:
    """Whether the results are as the index says, and what they are in words."""
    own = [result for result in results if result.requirement == entry.requirement]
    concerned = [result for result in own if entry.concerns(result)]
    if not concerned:
        return False, f"no result for {entry.quantity}{_first_objection(own)}"
    result = worst_result(concerned)
    words = _words(result)
    if result.verdict != VERDICTS[side]:
        return False, words + _first_objection([result])
    if side == "twin" and worst_verdict(own) != "pass":
        return False, words + _first_objection(own)
    if result.unit != entry.unit:
        return False, f"{words}, but in {result.unit or 'no unit'}"
    return _near(result.value, *entry.expected(side)) and _near(result.limit, entry.limit, LIMIT_TOLERANCE), words


def _near(found: float | None, expected: float | None, tolerance: float) -> bool:
    return expected is None or (found is not None and abs(found - expected) <= tolerance + 1e-9)


def _wanted(entry: Entry, side: Side) -> str:
    value, tolerance = entry.expected(side)
    if entry.limit is None:
        return VERDICTS[side]
    figure = "" if value is None else f" {plain(value)} ± {plain(tolerance)},"
    return f"{VERDICTS[side]},{figure} limit {plain(entry.limit)}"


def _words(result: Result) -> str:
    if result.value is None or result.limit is None:
        return result.verdict
    limit = plain(round(result.limit, 2))
    return f"{result.verdict}, {against(result.value, result.limit)}, limit {limit}"


def _first_objection(results: Sequence[Result]) -> str:
    return next((f" ({result.verdict}: {result.message})" for result in results if result.verdict != "pass"), "")
