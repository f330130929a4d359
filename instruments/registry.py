"""Finds the driver that a bench or device file names. Drivers are imported only when they are used."""

from dataclasses import dataclass
from difflib import get_close_matches
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal, overload

from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.options import InstrumentOptions, Role
from instruments.roles import Analyzer, Device, Generator, Instrument, Operator, Positioner, Setpoint, Switch
from instruments.transport import Bus

BUILT_IN: dict[Role, dict[str, str]] = {
    "analyzer": {
        "rs": "instruments.analyzers.rs:RsAnalyzer",
        "keysight": "instruments.analyzers.keysight:KeysightAnalyzer",
    },
    "generator": {
        "rs": "instruments.generators.rs:RsGenerator",
        "keysight": "instruments.generators.keysight:KeysightGenerator",
        "manual": "instruments.generators.manual:ManualGenerator",
    },
    "switch": {
        "commands": "instruments.switches.commands:CommandSwitch",
        "manual": "instruments.switches.manual:ManualSwitch",
    },
    "positioner": {
        "ets-2090": "instruments.positioners.ets2090:Ets2090",
        "emcenter": "instruments.positioners.emcenter:EmCenter",
        "maturo": "instruments.positioners.maturo:Maturo",
        "innco": "instruments.positioners.innco:Innco",
        "manual": "instruments.positioners.manual:ManualPositioner",
    },
    "device": {
        "commands": "instruments.devices.commands:CommandDevice",
        "uci": "instruments.devices.uci:UciDevice",
        "manual": "instruments.devices.manual:ManualDevice",
    },
    "climate": {"commands": "instruments.setpoint:CommandSetpoint"},
    "supply": {"commands": "instruments.setpoint:CommandSetpoint"},
}


@dataclass(frozen=True)
class Context:
    """What every driver is given besides its options."""

    bus: Bus
    clock: Clock
    operator: Operator


def names(role: Role) -> tuple[str, ...]:
    """The built-in drivers, then those that other packages register."""
    return (*BUILT_IN[role], *sorted(entry_points(group=_group(role)).names - BUILT_IN[role].keys()))


@overload
def create(role: Literal["analyzer"], options: InstrumentOptions, context: Context, **extra: Any) -> Analyzer: ...
@overload
def create(role: Literal["generator"], options: InstrumentOptions, context: Context, **extra: Any) -> Generator: ...
@overload
def create(role: Literal["switch"], options: InstrumentOptions, context: Context, **extra: Any) -> Switch: ...
@overload
def create(role: Literal["positioner"], options: InstrumentOptions, context: Context, **extra: Any) -> Positioner: ...
@overload
def create(role: Literal["device"], options: InstrumentOptions, context: Context, **extra: Any) -> Device: ...
@overload
def create(
    role: Literal["climate", "supply"], options: InstrumentOptions, context: Context, **extra: Any
) -> Setpoint: ...
def create(role: Role, options: InstrumentOptions, context: Context, **extra: Any) -> Instrument:
    """A driver that is not yet connected. A switch also takes `routes`, and a climate or a supply its `role`."""
    entry = _find(role, options.driver)
    try:
        driver_class = entry.load()
    except Exception as error:  # a lab's module can fail in any way
        raise BenchError(f"The {role} driver {entry.name!r} ({entry.value}) cannot be loaded: {error}") from error
    named = {"role": role} if role in ("climate", "supply") else {}
    driver: Instrument = driver_class(options, context, **extra, **named)
    return driver


def _find(role: Role, name: str) -> EntryPoint:
    if name in BUILT_IN[role]:
        return EntryPoint(name, BUILT_IN[role][name], _group(role))
    for entry in entry_points(group=_group(role), name=name):
        return entry
    known = names(role)
    hint = "".join(f" Did you mean {near!r}?" for near in get_close_matches(name.lower(), known, n=1))
    raise BenchError(f"There is no {role} driver {name!r}.{hint} The drivers are: {', '.join(known)}.")


def _group(role: Role) -> str:
    return f"uwb_bench.{role}"
