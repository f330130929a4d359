"""A simulated bench that stands for a lab's own, whatever its drivers are, to learn what a run will ask of it."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TypeVar, get_args

from bench.assembly.rack import rack_of
from bench.assembly.simulation import EXAMPLE_CONTROL, control_of, simulate
from bench.config.setup import Setup
from bench.measure.rack import Rack
from instruments import registry
from instruments.options import AnalyzerOptions, AxisOptions, InstrumentOptions, PolariserOptions, Role
from instruments.roles import SIMULATED, AnalyzerLimits, Device, DeviceState, Identity, Sweep, SweepSettings
from instruments.sim.world import World
from instruments.transport import Bus

T = TypeVar("T", bound=InstrumentOptions)

# What takes the place of a lab's own driver.
_STAND_INS: dict[Role, str] = {"positioner": "innco", "generator": "rs", "switch": "commands"}


def rehearsal_rack(setup: Setup, limits: AnalyzerLimits, device: Device | None, stack: ExitStack) -> Rack:
    """Not yet connected. The device complies, and the analyzer has these limits and takes whatever it is asked.

    A lab's own driver of the device has no twin, so one stands in that has just the states which `device` supports.
    """
    bench, control = setup.bench, control_of(setup)
    parts = {
        "analyzer": AnalyzerOptions(driver="rs", resource=_address("analyzer")),
        "positioner": bench.positioner and _imitable("positioner", bench.positioner),
        "generator": bench.generator and _imitable("generator", bench.generator).model_copy(update={"model": ""}),
        "switch": bench.switch and _imitable("switch", bench.switch),
        # The simulated operator sets them.
        "climate": None,
        "supply": None,
    }
    if control.driver not in registry.BUILT_IN["device"]:
        lacking = [state for state in get_args(DeviceState) if device and not device.supports(state)]
        commands = {key: lines for key, lines in EXAMPLE_CONTROL.commands.items() if key not in lacking}
        control = EXAMPLE_CONTROL.model_copy(update={"commands": commands})
    control = _imitable("device", control)
    setup = replace(
        setup,
        sources=replace(setup.sources, scene=None),
        bench=bench.model_copy(update=parts),
        device=setup.device.model_copy(update={"control": control}),
    )
    simulator = simulate(setup)
    stack.callback(simulator.manager.close)
    bus = Bus(simulator.clock, simulator.manager, lambda *message: None)
    rack = rack_of(setup, control, registry.Context(bus, simulator.clock, simulator.operator))
    return replace(rack, analyzer=_Analyzer(simulator.world, limits))


def _imitable(role: Role, options: T) -> T:
    """With a built-in driver, and at addresses that no other instrument has."""
    own = options.driver not in registry.BUILT_IN[role]
    changes: dict[str, object] = {"driver": _STAND_INS[role], "resource": _address(role)} if own else {}
    if options.resource:
        changes["resource"] = _address(role)
    for key, part in options:
        if own and isinstance(part, AxisOptions | PolariserOptions):
            changes[key] = part.model_copy(update={"address": "", "resource": ""})
    return options.model_copy(update=changes)


def _address(role: Role) -> str:
    return f"GPIB9::{1 + list(registry.BUILT_IN).index(role)}::INSTR"


@dataclass
class _Analyzer:
    """It reads the world with no driver or twin between, so that it can have the limits of any analyzer."""

    _world: World
    _limits: AnalyzerLimits
    _settings: SweepSettings | None = None
    _started_s: float = 0.0

    def connect(self) -> Identity:
        return Identity("", "analyzer", SIMULATED)

    def make_safe(self) -> None: ...
    def close(self) -> None: ...

    def limits(self) -> AnalyzerLimits:
        return self._limits

    def configure(self, wanted: SweepSettings) -> SweepSettings:
        self._settings = wanted
        return wanted

    def start(self) -> None:
        self._started_s = self._world.clock.now()

    def finish(self) -> Sweep:
        settings, world = self._settings, self._world
        assert settings is not None
        world.clock.sleep(self._started_s + world.sweep_duration(settings) - world.clock.now())
        levels_dbm, overloaded = world.sweep(settings, self._started_s, settings.start_hz, settings.stop_hz)
        return Sweep(levels_dbm, settings.start_hz, settings.stop_hz, overloaded)
