"""The device file: what the maker declares."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, field_validator, model_validator

from bench.config.spelling import Mistake
from bench.config.toml import error_at, load_model
from bench.errors import InputError
from bench.judge.basis import NORMAL, REFERENCE
from bench.regulation import REQUIREMENTS, Installation, Parameters
from bench.regulation.names import known
from instruments.options import DeviceOptions, Options
from instruments.roles import Channel

Mitigation = Literal["ldc", "daa", "tpc", "lbt", "tbt"]
SignalKind = Literal["impulse", "multi-tone"]

# IEEE 802.15.4 HRP UWB channels: centre and bandwidth in MHz.
HRP_CHANNELS = {
    0: (499.2, 499.2),
    1: (3494.4, 499.2),
    2: (3993.6, 499.2),
    3: (4492.8, 499.2),
    4: (3993.6, 1331.2),
    5: (6489.6, 499.2),
    6: (6988.8, 499.2),
    7: (6489.6, 1081.6),
    8: (7488.0, 499.2),
    9: (7987.2, 499.2),
    10: (8486.4, 499.2),
    11: (7987.2, 1331.2),
    12: (8985.6, 499.2),
    13: (9484.8, 499.2),
    14: (9984.0, 499.2),
    15: (9484.8, 1354.97),
}


def _whole_number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1), BeforeValidator(_whole_number_as_text)]

Setting = Annotated[Text, BeforeValidator(lambda value: f"{value:g}" if type(value) is float else value)]


class Mode(Options):
    name: Text
    channel: int | None = Field(None, ge=min(HRP_CHANNELS), le=max(HRP_CHANNELS))
    centre_mhz: float | None = Field(None, gt=0)
    bandwidth_mhz: float | None = Field(None, ge=1, le=10_600)
    # The antenna that it transmits on, and its gain if that is not the device's.
    antenna: Text | None = None
    antenna_gain_dbi: float | None = Field(None, ge=-30, le=40)
    power_setting: Setting | None = None

    @model_validator(mode="after")
    def _is_placed_once(self) -> Self:
        given = (self.channel is not None, self.centre_mhz is not None, self.bandwidth_mhz is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give either channel, or both centre_mhz and bandwidth_mhz")
        return self

    def as_channel(self) -> Channel:
        if self.channel is not None:
            centre_mhz, bandwidth_mhz = HRP_CHANNELS[self.channel]
        else:
            assert self.centre_mhz is not None and self.bandwidth_mhz is not None
            centre_mhz, bandwidth_mhz = self.centre_mhz, self.bandwidth_mhz
        return Channel(self.name, round(centre_mhz * 1e6), round(bandwidth_mhz * 1e6), self.channel)


class ExtremeCondition(Options):
    name: Text
    temperature_c: float | None = Field(None, ge=-100, le=200)
    supply_v: float | None = Field(None, gt=0, le=1000)
    requirements: tuple[str, ...] = Field(("operating-bandwidth",), min_length=1)

    @field_validator("requirements")
    @classmethod
    def _are_known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        try:
            return tuple(dict.fromkeys(known(name, REQUIREMENTS, "requirement") for name in names))
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None

    @model_validator(mode="after")
    def _is_extreme(self) -> Self:
        if self.name.casefold() in (NORMAL, REFERENCE):
            raise ValueError("the normal condition always exists. Give this one another name")
        if self.temperature_c is None and self.supply_v is None:
            raise ValueError("give temperature_c, supply_v or both")
        return self


class Receiver(Options):
    present: bool = True
    # The maker's performance criterion. Undeclared, the parameter `interference.packet_error_rate` stands in.
    max_packet_error_rate: float | None = Field(None, gt=0, lt=1)


class DeviceFile(Options):
    name: Text
    manufacturer: Text
    model: Text
    serial: Text
    # A lab file may add categories, so `load_device` checks these two.
    category: str
    also: tuple[str, ...] = ()
    mitigations: tuple[Mitigation, ...] = ()
    antenna_gain_dbi: float = Field(ge=-30, le=40)
    signal: SignalKind = "impulse"
    # It cannot be laid on its side, as a whole car cannot.
    upright_only: bool = False
    # The largest dimension of all that radiates, the ground plane or vehicle included. It sets the scan's spacing.
    size_m: float | None = Field(None, gt=0, le=50)
    # Gaps shorter than this count as on-time.
    disregard_time_ms: float = Field(0.0, ge=0, le=38)
    firmware: str = ""
    # What its transmit power is set to, in the maker's own terms. A mode may have its own.
    power_setting: Setting | None = None
    # How this sample differs from the one first tested.
    modification: str = ""
    # In the normal condition.
    supply_v: float | None = Field(None, gt=0, le=1000)
    mode: tuple[Mode, ...] = Field(min_length=1)
    condition: tuple[ExtremeCondition, ...] = ()
    installation: Installation = Installation()
    receiver: Receiver = Receiver()
    control: DeviceOptions | None = None

    @property
    def categories(self) -> tuple[str, ...]:
        return (self.category, *self.also)

    @model_validator(mode="after")
    def _modes_are_named_once(self) -> Self:
        names = [mode.name for mode in self.mode]
        for table, own in (("mode", names), ("condition", [each.name for each in self.condition])):
            for index, name in enumerate(own):
                if name.casefold() in map(str.casefold, own[:index]):
                    raise Mistake((table, index, "name"), f'two {table}s are named "{name}": give each its own name')
                if self.condition and " @ " in name:
                    raise Mistake((table, index, "name"), 'where there are conditions, no name can hold " @ "')
        for name in self.control.modes if self.control else ():
            if name not in names:
                raise Mistake(("control", "modes", name), f"there is no such mode, only {', '.join(names)}")
        return self


def load_device(path: Path, parameters: Parameters, also: Iterable[str] = ()) -> DeviceFile:
    """`also` are further categories that the command line names."""
    device, found = load_model(path, DeviceFile), []
    for index, name in enumerate(device.categories):
        try:
            found.append(parameters.category(name))
        except InputError as error:
            raise error_at(path, ("also", index - 1) if index else ("category",), str(error)) from None
    category, *further = dict.fromkeys([*found, *further_categories(also, parameters)])
    return device.model_copy(update={"category": category, "also": tuple(further)})


def further_categories(names: Iterable[str], parameters: Parameters) -> list[str]:
    try:
        return [parameters.category(name) for name in names]
    except InputError as error:
        raise InputError(f"--also: {error}") from None
