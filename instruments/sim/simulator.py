"""A whole simulated bench: the world, a twin for each instrument of the rig, and a way to reach them."""

from functools import cached_property

import pyvisa

from instruments.errors import BenchError
from instruments.options import DeviceOptions, InstrumentOptions, Role
from instruments.registry import BUILT_IN
from instruments.sim.clock import VirtualClock
from instruments.sim.faults import Fault, Injector
from instruments.sim.operator import SimOperator
from instruments.sim.scene import Scene
from instruments.sim.spec import DeviceSpec, RigSpec
from instruments.sim.twin import Twin
from instruments.sim.twins.devices import twin_for
from instruments.sim.twins.generators import KeysightGeneratorTwin, RsGeneratorTwin
from instruments.sim.twins.keysight_analyzer import KeysightAnalyzerTwin
from instruments.sim.twins.positioners import twins_for
from instruments.sim.twins.rs_analyzer import RsAnalyzerTwin
from instruments.sim.twins.setpoint import SetpointTwin
from instruments.sim.twins.switch import SwitchTwin
from instruments.sim.visa import canonical, simulated_manager
from instruments.sim.world import World

_ANALYZERS = {"rs": RsAnalyzerTwin, "keysight": KeysightAnalyzerTwin}
_GENERATORS = {"rs": RsGeneratorTwin, "keysight": KeysightGeneratorTwin}


class Simulator:
    """`twins` is by resource name, as the rig spells it. `faults` is by role, and takes more at any time."""

    def __init__(self, rig: RigSpec, device: DeviceSpec, scene: Scene):
        self.clock = VirtualClock()
        self.world = world = World(rig, device, scene, self.clock)
        self.operator = SimOperator(world)
        self.twins: dict[str, Twin] = {}
        self.faults = {
            role: Injector((fault for fault in scene.fault or () if fault.instrument == role), self._stall)
            for role in BUILT_IN
        }
        _check_driver("analyzer", rig.analyzer)
        self._add("analyzer", rig.analyzer.resource, _ANALYZERS[rig.analyzer.driver](rig.analyzer, world))
        if rig.generator and _check_driver("generator", rig.generator):
            self._add("generator", rig.generator.resource, _GENERATORS[rig.generator.driver](rig.generator, world))
        if rig.switch and _check_driver("switch", rig.switch) and rig.switch.resource:
            self._add("switch", rig.switch.resource, SwitchTwin(rig.switch, rig.routes, world))
        if rig.positioner and _check_driver("positioner", rig.positioner):
            for resource, twin in twins_for(rig.positioner, world).items():
                self._add("positioner", resource, twin)
        if rig.climate and _check_driver("climate", rig.climate):
            self._add("climate", rig.climate.resource, SetpointTwin(rig.climate, world.climate.temperature))
        if rig.supply and _check_driver("supply", rig.supply):
            self._add("supply", rig.supply.resource, SetpointTwin(rig.supply, world.climate.supply))
        if control := self.device_twin(rig.control):
            self._add("device", rig.control.resource, control)
        for fault in scene.fault or ():
            self._check_fault(fault)

    @cached_property
    def manager(self) -> pyvisa.ResourceManager:
        return simulated_manager(self.twins)

    def device_twin(self, control: DeviceOptions) -> Twin | None:
        twin = twin_for(control, self.world) if _check_driver("device", control) and control.resource else None
        if twin:
            twin.faults = self.faults["device"]
        return twin

    def _add(self, role: Role, resource: str, twin: Twin) -> None:
        if not resource:
            raise BenchError(f"The {role} has no `resource`: give its VISA address.")
        if canonical(resource) in map(canonical, self.twins):
            raise BenchError(f"The {role} shares {resource} with another instrument, which cannot be simulated.")
        twin.faults = self.faults[role]
        self.twins[resource] = twin

    def _check_fault(self, fault: Fault) -> None:
        """A fault that could never strike would leave a test of survival passing for nothing."""
        if all(twin.faults is not self.faults[fault.instrument] for twin in self.twins.values()):
            raise BenchError(f"The scene has a fault for the {fault.instrument}, but the bench has no link to one.")
        if fault.kind == "stall" and fault.axis not in self.world.axes:
            raise BenchError(f"The scene stalls the {fault.axis} axis, but the positioner has none.")

    def _stall(self, fault: Fault) -> None:
        self.world.axes[fault.axis].stall()


def _check_driver(role: Role, options: InstrumentOptions) -> bool:
    """Whether the role needs a twin: the simulated operator does what is done by hand."""
    if options.driver not in BUILT_IN[role]:
        raise BenchError(
            f"A dry run cannot imitate the {role} driver {options.driver!r}: only the built-in drivers have twins. "
            f"For the dry run, use one of: {', '.join(BUILT_IN[role])}."
        )
    return options.driver != "manual"
