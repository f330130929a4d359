"""The lab file: who tests for whom, the decision rule with its budgets, and the lab's word on any parameter."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, field_validator, model_validator

from bench.config.syntax import Place
from bench.config.toml import error_at, load_model
from bench.errors import InputError
from bench.judge.decision import Decision, Floor, Rule
from bench.judge.uncertainty import EVERY_PATH, LEVELS, UNITS, Influence, Quantity, budget_of, find_budget
from bench.regulation import Override, Parameters, load_parameters
from bench.regulation.added import AddedCategory
from bench.regulation.parameters import ParameterError
from bench.rf.files.text import resolve
from reports import model
from reports.errors import RecordError
from reports.images import data_uri

# The keys of [lab] that name a file, which a run keeps.
NAMED_FILES = ("logo", "template", "word_template")


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)


class Laboratory(Table):
    name: str = ""
    address: str = ""
    accreditation: str = ""
    location: str = ""
    logo: str = ""
    template: str = ""
    word_template: str = ""


class Job(Table):
    customer: str = ""
    customer_contact: str = ""
    operator: str = ""
    received: date | None = None
    item_condition: str = ""


class Ambient(Table):
    temperature_c: float | None = Field(default=None, ge=-100, le=200)
    humidity_percent: float | None = Field(default=None, ge=0, le=100)
    pressure_hpa: float | None = Field(default=None, ge=100, le=2000)
    supply: str = ""

    def labelled(self) -> dict[str, str]:
        numbers = (
            ("Temperature", self.temperature_c, "°C"),
            ("Relative humidity", self.humidity_percent, "%"),
            ("Air pressure", self.pressure_hpa, "hPa"),
        )
        stated = {label: f"{value:g} {unit}" for label, value, unit in numbers if value is not None}
        return stated | ({"Supply": self.supply} if self.supply else {})


class Deviation(Table):
    text: str = Field(min_length=1)
    accepts_expired: str = ""  # an instrument's role, description or serial

    def __str__(self) -> str:
        return f"Expired calibration of {self.accepts_expired}: {self.text}" if self.accepts_expired else self.text


class Photo(Table):
    file: str = Field(min_length=1)
    caption: str = ""


class DecisionTable(Table):
    rule: Rule = "simple"
    guard_band_factor: float = Field(default=1.0, gt=0, le=10)
    floor: Floor = "inconclusive"

    @model_validator(mode="after")
    def _factor_is_used(self) -> Self:
        if self.guard_band_factor != 1 and self.rule != "guard-band":
            raise ValueError('guard_band_factor has no effect unless rule = "guard-band"')
        return self


class BudgetTable(Table):
    path: str = Field(default=EVERY_PATH, min_length=1)
    quantities: tuple[Quantity, ...] = Field(default=LEVELS, min_length=1)
    contribution: tuple[Influence, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if len({UNITS[quantity] for quantity in self.quantities}) > 1:
            raise ValueError("levels (dB), frequency (ppm) and time (%) each need a budget of their own")
        if not any(each.value and each.sensitivity for each in self.contribution):
            raise ValueError('its contributions are all zero. Leave the budget out to report "not stated"')
        return self


class LabFile(Table):
    lab: Laboratory = Laboratory()
    job: Job = Job()
    ambient: Ambient = Ambient()
    deviation: tuple[Deviation, ...] = ()
    photo: tuple[Photo, ...] = ()
    decision_table: DecisionTable = Field(default=DecisionTable(), alias="decision")
    budget: tuple[BudgetTable, ...] = ()
    category: tuple[AddedCategory, ...] = ()
    parameters: dict[str, Override] = Field(default_factory=dict)

    _path: Path | None = PrivateAttr(default=None)

    @field_validator("parameters", mode="before")
    @classmethod
    def _keys_are_quoted(cls, tables: object) -> object:
        for key, table in tables.items() if isinstance(tables, dict) else ():
            if isinstance(table, dict) and any(isinstance(value, dict) for value in table.values()):
                raise ValueError(f'put the whole key in double quotes, like [parameters."{key}.{next(iter(table))}"]')
        return tables

    @property
    def deviations(self) -> tuple[str, ...]:
        return tuple(map(str, self.deviation))

    def accepts_expired(self, *names: str) -> bool:
        """Whether a deviation names this instrument, by any of its names."""
        accepted = {deviation.accepts_expired.casefold() for deviation in self.deviation} - {""}
        return any(name.strip().casefold() in accepted for name in names)

    def files(self, base: Path) -> dict[str, Path]:
        """The logo, template and photos, by their names as written."""
        return {name: resolve(base, name) for _, name in self._named_files()}

    def record(self, stored: Mapping[str, str]) -> model.Lab:
        """`stored` gives each of `files` its place in the run folder."""
        places = {key: stored[name] for key in NAMED_FILES if (name := getattr(self.lab, key))}
        return model.Lab(
            **(self.lab.model_dump() | places),
            **self.job.model_dump(),
            ambient=self.ambient.labelled(),
            deviations=self.deviations,
            photos=tuple(model.Photo(file=stored[photo.file], caption=photo.caption) for photo in self.photo),
        )

    def applied(self) -> Parameters:
        """Every parameter and category, with the lab's."""
        return load_parameters(self.parameters, self.category)

    def decision(self) -> Decision:
        budgets = (budget_of(each.path, name, each.contribution) for each in self.budget for name in each.quantities)
        table = self.decision_table
        return Decision.of(table.rule, budgets, table.guard_band_factor, self.applied(), table.floor)

    def check_budgets(self, path_names: Collection[str], quantities: Collection[str] = LEVELS) -> None:
        """Refuse now what would make a whole run inconclusive. `quantities` are the levels that it will judge."""
        for index, budget in enumerate(self.budget):
            if budget.path not in (EVERY_PATH, *path_names):
                cause = f"the bench has no RF path {budget.path!r}. Its paths are: {', '.join(path_names) or 'none'}"
                raise self._error(("budget", index, "path"), cause)
        decision = self.decision()
        for path in path_names if decision.rule != "simple" else ():
            if missing := [name for name in quantities if not find_budget(decision.budgets, path, name)]:
                cause = f"{decision.name} needs a budget for {', '.join(missing)} on RF path {path!r}. Add a [[budget]]"
                raise self._error(("decision", "rule"), cause)

    def _named_files(self) -> Iterator[tuple[Place, str]]:
        yield from ((("lab", key), name) for key in NAMED_FILES if (name := getattr(self.lab, key)))
        yield from ((("photo", index, "file"), photo.file) for index, photo in enumerate(self.photo))

    def _error(self, place: Place, cause: str) -> InputError:
        return error_at(self._path, place, cause) if self._path else InputError(f"lab file: {cause}.")


def load_lab(path: Path | None) -> LabFile:
    """None gives the defaults: nothing stated, and simple acceptance."""
    if path is None:
        return LabFile()
    lab = load_model(path, LabFile)
    lab._path = path
    for index, each in enumerate(lab.category):
        if any(each.name == other.name for other in lab.category[:index]):
            raise error_at(path, ("category", index, "name"), f'two categories are named "{each.name}"')
    try:
        lab.applied()
    except ParameterError as error:
        raise error_at(path, ("parameters", error.key), error.cause) from None
    _check_files(lab, path)
    _check_one_budget_each(lab, path)
    return lab


def _check_files(lab: LabFile, path: Path) -> None:
    """A broken picture would otherwise show only when the report is written, after the chamber time is spent."""
    for place, name in lab._named_files():
        file = resolve(path.parent, name)
        try:
            file.open("rb").close()
            if place[-1] in ("logo", "file"):
                data_uri(file)
        except (OSError, ValueError) as error:
            raise error_at(path, place, f"cannot read {file}: {getattr(error, 'strerror', error)}") from None
        except RecordError as error:
            raise error_at(path, place, str(error)) from None


def _check_one_budget_each(lab: LabFile, path: Path) -> None:
    seen = set()
    for index, budget in enumerate(lab.budget):
        for quantity in budget.quantities:
            if (budget.path, quantity) in seen:
                raise error_at(path, ("budget", index), f"a second budget for {quantity} on {budget.path}")
            seen.add((budget.path, quantity))
