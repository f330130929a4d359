"""The keys of the positioner table, and those that all instrument tables share.

`instruments.options` adds the checks that need a driver's knowledge, and is the module to import from.
"""

from datetime import date
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Asset(Options):
    """What the equipment list says beyond an instrument's own identity."""

    description: str = ""
    serial: str = ""
    calibration_due: date | None = None


class Connection(Options):
    resource: str = ""
    timeout_s: float = Field(5.0, gt=0)
    write_termination: str | None = None
    read_termination: str | None = None
    baud_rate: int | None = Field(None, gt=0)
    flow_control: Literal["none", "rts-cts"] | None = None


class InstrumentOptions(Asset, Connection):
    driver: str
    # For a lab's own driver: passed on unread.
    extra: dict[str, str | float | bool] = Field(default_factory=dict)

    @field_validator("driver")
    @classmethod
    def _in_any_case(cls, driver: str) -> str:
        return driver.strip().lower()


class AxisOptions(Options):
    """Degrees, or metres for the mast."""

    low: float
    high: float
    speed_per_s: float | None = Field(None, gt=0)
    tolerance: float | None = Field(None, gt=0)
    # The controller's name for the axis, and its own resource where it has one (the 2090 does).
    address: str = ""
    resource: str = ""
    by_hand: bool = False
    # The controller counts offset + value, or offset - value if the axis is reversed.
    offset: float = 0.0
    reversed: bool = False
    # The table is in continuous rotation mode: it counts 0 to 359.9 and has no limits of its own.
    continuous: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g})")
        return self


class PolariserOptions(Options):
    address: str = ""
    resource: str = ""
    by_hand: bool = False
    time_s: float = Field(4.0, ge=0)


class PositionerTable(InstrumentOptions):
    """With `elevation` a two-axis positioner, with `height` a turntable and mast, with neither a turntable alone."""

    azimuth: AxisOptions = AxisOptions(low=0, high=360)
    elevation: AxisOptions | None = None
    height: AxisOptions | None = None
    polarisation: PolariserOptions = PolariserOptions()
    device_height_m: float = Field(0.8, ge=0)
    settle_s: float = Field(1.0, ge=0)
