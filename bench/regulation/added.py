"""A category of a further market, which a lab types into its lab file from its own copy of the rules."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from bench.errors import InputError
from bench.regulation.annex import FIGURES, Section, read_section, section_of
from bench.regulation.band import TOP_HZ
from bench.regulation.clauses import CATEGORIES, market_of
from bench.regulation.entries import Override
from bench.regulation.model import Frozen
from bench.regulation.names import known
from reports.model import Market

Text = Annotated[str, Field(min_length=1)]


def _rising(ghz: tuple[float, float]) -> tuple[float, float]:
    if not (0 <= ghz[0] < min(ghz[1], 300) and ghz[1] <= TOP_HZ / 1e9):
        raise ValueError("give a lower and then a higher frequency, in GHz")
    return ghz


Range = Annotated[tuple[float, float], AfterValidator(_rising)]


class _Banded(Frozen):
    ghz: Range


class _Row(_Banded):
    mean: float
    peak: float | None = None


class _Gps(_Banded):
    level: float


class _Field(_Banded):
    uv_per_m: float


class AddedCategory(Frozen):
    """What it does not state is as in the category that it extends, whose plan tests it."""

    model_config = ConfigDict(str_strip_whitespace=True)

    name: str = Field(pattern=r"^[a-z0-9]+(-[a-z0-9]+)*$")
    extends: str
    market: Text
    regulation: Text
    source: Text
    permitted_ghz: tuple[Range, ...] = ()
    rows: tuple[_Row, ...] = ()
    gps: tuple[_Gps, ...] = ()
    field: tuple[_Field, ...] = ()
    figures: dict[str, float] = Field(default_factory=dict)
    clauses: dict[str, str] = Field(default_factory=dict)
    not_covered: tuple[str, ...] | None = None

    @model_validator(mode="after")
    def _fits_its_base(self) -> Self:
        try:
            self._check()
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None
        return self

    def _check(self) -> None:
        if self.name in (*CATEGORIES, "us", "material"):
            raise InputError(f'"{self.name}" is taken. Give the category a name of its own')
        plain = [name for name in CATEGORIES if not (section_of(name).height or section_of(name).protection)]
        _is_one_of(self.extends, plain, "category to extend")
        base = section_of(self.extends)
        for name in self.figures:
            _is_one_of(name, list(FIGURES) if base.figure else [], "figure")
        for name in self.clauses:
            _is_one_of(name, [clause.requirement for clause in market_of(self.extends).clauses], "requirement")
        if (self.gps and not base.gps) or (self.field and not base.field):
            raise InputError(f"the plan of {self.extends} tests no gps or field table")
        for key, rows, theirs in (("rows", self.rows, base.rows), ("field", self.field, base.field)):
            edges = [(theirs[0].ghz.low_hz / 1e9,) * 2, *(row.ghz for row in rows), (TOP_HZ / 1e9,)] if rows else []
            if not all(math.isclose(below[-1], above[0]) for below, above in pairwise(edges)):
                raise InputError(
                    f"{key} must follow each other without a gap, from {edges[0][0]:g} to {edges[-1][0]:g} GHz"
                )
        if any((row.peak is None) != (base.rows[0].peak is None) for row in self.rows):
            how = 'no row has a peak: give the figure "peak"' if base.figure else "each row needs a peak"
            raise InputError(f"as in {self.extends}, {how}")
        for entry in self.section.entries():
            try:
                entry.overridden(Override(source=self.source, value=entry.value))
            except InputError as error:
                raise InputError(f"{entry.key}: {error}") from None

    @cached_property
    def section(self) -> Section:
        data = self.model_dump(include={"extends", "source", "permitted_ghz", "rows", "gps", "field"})
        figures = [{"name": name, "value": value} for name, value in self.figures.items()]
        return read_section(self.name, data | {"status": "lab-confirmed", "figure": figures})

    @property
    def described(self) -> Market:
        base = market_of(self.extends)
        numbers = ({"clause": self.clauses.get(each.requirement, ""), "annex": ""} for each in base.clauses)
        return Market(
            category=self.name,
            name=self.market,
            standard=self.regulation,
            regulation=self.regulation,
            clauses=tuple(
                each.model_copy(update=own | {"confirmed": bool(own["clause"])})
                for each, own in zip(base.clauses, numbers, strict=True)
            ),
            edges=base.edges,
            not_covered=base.not_covered if self.not_covered is None else self.not_covered,
        )


def _is_one_of(name: str, names: list[str], kind: str) -> None:
    if (exact := known(name, names, kind)) != name:
        raise InputError(f'write "{name}" as "{exact}"')
