"""How each instrument is reached and set up: the instrument tables of the bench and device files."""

from typing import Literal, Self

from pydantic import Field, model_validator

from instruments.devices.script import check_control
from instruments.devices.table import ControlTable
from instruments.positioners.wiring import check_rig
from instruments.roles import Polarisation
from instruments.tables import (
    Asset,
    AxisOptions,
    Connection,
    InstrumentOptions,
    Options,
    PolariserOptions,
    PositionerTable,
)

__all__ = [
    "AnalyzerOptions",
    "Asset",
    "AxisOptions",
    "Connection",
    "DeviceOptions",
    "GeneratorOptions",
    "InstrumentOptions",
    "Options",
    "PolariserOptions",
    "PositionerOptions",
    "Role",
    "Route",
    "SetpointOptions",
    "SwitchOptions",
]


class AnalyzerOptions(InstrumentOptions):
    # What a dry run should imitate, and what `doctor` expects to find. Empty: the driver's usual model.
    model: str = ""
    options: tuple[str, ...] | None = None


class GeneratorOptions(InstrumentOptions):
    model: str = ""
    max_level_dbm: float = 25.0


class PositionerOptions(PositionerTable):
    """A positioner that can exist, and whose parts can all be reached."""

    @model_validator(mode="after")
    def _wired(self) -> Self:
        check_rig(self)
        return self


class Route(Options):
    """How one RF path is selected: by commands, or else by the operator."""

    commands: tuple[str, ...] = ()
    query: str = ""
    expect: str = ""
    prompt: str = ""
    # For a dual-polarised antenna: the commands that choose each of its ports.
    vertical: tuple[str, ...] = ()
    horizontal: tuple[str, ...] = ()

    # For a cable: by the name of each of the device's antennas, the commands that connect its port.
    antennas: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    def port(self, polarisation: Polarisation) -> tuple[str, ...]:
        return self.vertical if polarisation == "vertical" else self.horizontal


class SwitchOptions(InstrumentOptions):
    driver: str = "commands"
    settle_s: float = Field(0.05, ge=0)


class SetpointOptions(InstrumentOptions):
    """A climatic chamber, in degrees Celsius, or a supply, in volts."""

    driver: str = "commands"
    # One of these holds {value}.
    set: tuple[str, ...] = Field(min_length=1)
    # A query whose answer begins with what is measured.
    read: str = Field(min_length=1)
    # Sent last, when a run that has set it ends.
    end: tuple[str, ...] = ()
    low: float
    high: float
    tolerance: float | None = Field(None, gt=0)
    soak_s: float | None = Field(None, ge=0)
    # How long it may take to get there.
    longest_s: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _can_be_set(self) -> Self:
        if not any("{value}" in command for command in self.set):
            raise ValueError("one of the commands in set must hold {value}")
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g})")
        return self


class DeviceOptions(ControlTable):
    """A `[control]` table that its driver understands."""

    @model_validator(mode="after")
    def _understood(self) -> Self:
        check_control(self)
        return self


Role = Literal["analyzer", "positioner", "generator", "switch", "device", "climate", "supply"]
