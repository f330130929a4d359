"""How each instrument is reached and set up: the instrument tables of the bench and device files."""

from typing import Literal, Self

from pydantic import Field, model_validator

from instruments.devices.script import check_control
from instruments.positioners.wiring import check_rig
from instruments.roles import Polarisation
from instruments.tables import (
    Asset,
    AxisOptions,
    Connection,
    ControlTable,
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

    def port(self, polarisation: Polarisation) -> tuple[str, ...]:
        return self.vertical if polarisation == "vertical" else self.horizontal


class SwitchOptions(InstrumentOptions):
    driver: str = "commands"
    settle_s: float = Field(0.05, ge=0)


class DeviceOptions(ControlTable):
    """A `[control]` table that its driver understands."""

    @model_validator(mode="after")
    def _understood(self) -> Self:
        check_control(self)
        return self


Role = Literal["analyzer", "positioner", "generator", "switch", "device"]
