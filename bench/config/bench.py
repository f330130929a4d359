"""The bench file: the instruments, and the RF paths between them and the device."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bench.config.spelling import Mistake
from bench.config.syntax import Place
from bench.rf.files.options import Decimal
from bench.rf.tables import TableSource
from instruments.options import (
    AnalyzerOptions,
    Asset,
    GeneratorOptions,
    Options,
    PositionerOptions,
    Route,
    SetpointOptions,
    SwitchOptions,
)


def _number_in_quotes(value: object) -> object:
    """Nobody names a file "10 dB"."""
    flat = re.fullmatch(r"\s*([-+]?\d+(?:\.\d+)?)\s*(?:dBi?)?\s*", value, re.I) if isinstance(value, str) else None
    if isinstance(value, list):
        raise ValueError("must be one table. Write points as { points = [[1000, 1.5], [8000, 3.0]] }")
    return float(flat[1]) if flat else value


def _one_or_many(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Table = Annotated[TableSource, BeforeValidator(_number_in_quotes)]
Tables = Annotated[tuple[Table, ...], BeforeValidator(_one_or_many)]


class Chain(Options):
    """What the measuring paths and the generator's path have in common."""

    # A fixture couples to the device's antenna by an unknown amount, and serves only to compare conditions.
    kind: Literal["radiated", "conducted", "fixture"]
    distance_m: float | None = Field(None, ge=0.05, le=100)
    antenna_gain: Table | None = None
    cable_loss: Tables = ()
    attenuator_loss: Tables = ()

    def sources(self) -> Iterator[tuple[str, TableSource]]:
        """Every table, with its key."""
        for key, value in self:
            for source in value if isinstance(value, tuple) else (value,):
                if isinstance(source, TableSource):
                    yield key, source

    def _check_kind(self, antenna_keys: tuple[str, ...], whole: bool = False) -> None:
        given = [key for key in antenna_keys if getattr(self, key) is not None]
        if self.kind != "radiated":
            if given or self.distance_m is not None:
                raise ValueError(f"a {self.kind} path has no {(given or ['distance_m'])[0]}")
        elif self.distance_m is None:
            raise ValueError("a radiated path needs distance_m")
        elif len(given) + whole != 1:
            raise ValueError(f"a radiated path needs exactly one table for its antenna, such as {antenna_keys[0]}")


class PathEntry(Chain):
    name: str = Field(min_length=1)
    low_mhz: float = Field(gt=0)
    high_mhz: float = Field(le=110_000)
    antenna_factor: Table | None = None
    path_loss: Table | None = None
    # The antenna's table, or path_loss, for horizontal polarisation, where that is a file of its own.
    horizontal: Table | None = None
    amplifier_gain: Tables = ()
    cable_loss_after: Tables = ()
    # Of the amplifier. Only dry runs and `doctor` use it: a run measures its floor.
    noise_figure_db: float = Field(3.0, ge=0, le=40)
    preamp: bool = True
    # The path blocks the device's channel on purpose.
    filtered: bool = False
    # When and how the lab checked that it is connected, for a path on which the run cannot show that.
    checked: str = ""
    select: Route = Route()

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.low_mhz >= self.high_mhz:
            raise ValueError("low_mhz must be below high_mhz")
        self._check_kind(("antenna_gain", "antenna_factor"), whole=self.path_loss is not None)
        parts = [key for key, _ in self.sources() if key not in ("path_loss", "horizontal")]
        if self.path_loss and parts:
            raise ValueError(f"path_loss covers the whole path, so {parts[0]} would be applied twice")
        if self.kind != "radiated" and self.horizontal:
            raise ValueError(f"a {self.kind} path has no polarisation")
        if self.kind == "conducted" and not self.path_loss and not self.cable_loss:
            raise ValueError("a conducted path needs cable_loss or path_loss")
        return self


class StimulusEntry(Chain):
    """From the generator to the device."""

    # The measuring path that watches the device meanwhile.
    path: str

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.kind == "fixture":
            raise ValueError("a fixture gives no known level at the device. Use kind radiated or conducted")
        self._check_kind(("antenna_gain",))
        return self


class Levels(Options):
    """The lines of a comb: a file, or [MHz, level] pairs. A bare name stands for `file`."""

    file: str = ""
    points: tuple[tuple[float, float], ...] = ()
    unit: Literal["dBm", "dBuV", "dBuV/m"] | None = None
    column: str | int | None = None
    sheet: str | int | None = None
    frequency_unit: Literal["Hz", "kHz", "MHz", "GHz"] | None = None
    decimal: Decimal | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: object) -> object:
        if not isinstance(value, str | dict):
            raise ValueError("must be a file, or points such as { points = [[1000, -30.5], [1100, -30.8]] }")
        return {"file": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if bool(self.file) == bool(self.points):
            raise ValueError("give exactly one of file and points")
        return self


class ReferenceEntry(Chain, Asset):
    """A source of known level for a path check: a comb with its `levels`, or else the generator.

    `distance_m` is that at which levels in dBuV/m are stated.
    """

    name: str = Field(min_length=1)
    kind: Literal["radiated", "conducted"]
    levels: Levels | None = None
    tolerance_db: float | None = Field(None, gt=0, le=20)
    # Of the generator.
    level_dbm: float | None = None
    step_mhz: float = Field(50.0, ge=1)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.kind == "conducted":
            self._check_kind(("antenna_gain",))
        elif not (self.levels or self.antenna_gain):
            raise ValueError("a radiated reference needs levels, or the antenna_gain of the generator's antenna")
        if self.levels and (own := sorted({"level_dbm", "step_mhz"} & self.model_fields_set)):
            raise ValueError(f"{own[0]} is for the generator, and a reference with levels is not the generator")
        return self


class Served(Options):
    """Written by `serve-sim`: where the simulator's clock is."""

    control: str


class BenchFile(Options):
    name: str = ""
    visa_library: str = ""
    analyzer: AnalyzerOptions | None = None
    positioner: PositionerOptions | None = None
    generator: GeneratorOptions | None = None
    switch: SwitchOptions | None = None
    climate: SetpointOptions | None = None
    supply: SetpointOptions | None = None
    path: tuple[PathEntry, ...] = Field(min_length=1)
    stimulus: StimulusEntry | None = None
    reference: tuple[ReferenceEntry, ...] = ()
    simulator: Served | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        names = [path.name for path in self.path]
        for index, path in enumerate(self.path):
            self._check_route(index, path)
        for table, own in (("path", names), ("reference", [each.name for each in self.reference])):
            for index, name in enumerate(own):
                if name in own[:index]:
                    raise Mistake((table, index, "name"), f'two {table}s are named "{name}": give each its own name')
        if (self.generator is None) != (self.stimulus is None):
            cause = "[generator] and [stimulus], its path to the device, go together: give both or neither"
            raise Mistake(("generator" if self.generator else "stimulus",), cause)
        if self.stimulus and self.stimulus.path not in names:
            raise Mistake(("stimulus", "path"), f'there is no path "{self.stimulus.path}", only {", ".join(names)}')
        return self

    def _check_route(self, index: int, path: PathEntry) -> None:
        route, place = path.select, ("path", index, "select")
        if bool(route.query) != bool(route.expect):
            raise Mistake(place, "query and expect, the reply to it, go together: give both or neither")
        if route.antennas and (path.kind != "conducted" or not (self.switch and self.switch.resource)):
            raise Mistake(place, "antennas is for a conducted path, and needs a [switch] with a resource")
        if route.vertical or route.horizontal:
            self._check_ports(place, path)
        if (route.commands or route.query) and self.switch is None:
            raise Mistake(place, "there is no [switch] to send this to")
        if not (self.switch and self.switch.driver == "commands"):
            return
        if (route.commands or route.query) and not self.switch.resource:
            raise Mistake(("switch",), "resource is missing: give the VISA address")
        for other in self.path[:index] + self.path[index + 1 :]:
            # The analyzer would stay on one path while the other's corrections were applied.
            if route.commands and not route.prompt and route.commands == other.select.commands:
                cause = f'path "{other.name}" has the same commands. Give each its own, or a prompt for the operator'
                raise Mistake(place, cause)

    def _check_ports(self, place: Place, path: PathEntry) -> None:
        route = path.select
        if path.kind != "radiated":
            raise Mistake(place, f"a {path.kind} path has no polarisation")
        if not (route.vertical and route.horizontal) or route.vertical == route.horizontal:
            raise Mistake(
                place, "a dual-polarised antenna needs vertical and horizontal, each with commands of its own"
            )
        if not self.switch or self.switch.driver == "manual" or not self.switch.resource:
            raise Mistake(place, "the ports of a dual-polarised antenna need a [switch] with a resource")
        if shared := [c for each in self.path for c in each.select.commands if c in route.vertical + route.horizontal]:
            raise Mistake(place, f'"{shared[0]}" selects a path as well as a port. Leave it out of commands')

    def switch_options(self) -> SwitchOptions | None:
        """Several paths and no switch mean that the operator re-cables."""
        return self.switch or (SwitchOptions(driver="manual") if len(self.path) > 1 else None)

    def routes(self) -> dict[str, Route]:
        return {path.name: path.select for path in self.path}

    def tables(self) -> Iterator[tuple[str, TableSource]]:
        """Every correction table, with words for its place."""
        chains = [(f'path "{path.name}"', path) for path in self.path]
        for name, chain in [*chains, *([("stimulus", self.stimulus)] if self.stimulus else [])]:
            yield from ((f"{name}, {key.replace('_', ' ')}", source) for key, source in chain.sources())

    def table_files(self, folder: Path) -> list[Path]:
        return [file for _, source in self.tables() if (file := source.path(folder))]
