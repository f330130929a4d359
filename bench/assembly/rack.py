"""Builds the drivers of a bench, real or simulated. From here on nothing can tell which."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from pathlib import Path

from bench.assembly.lock import lock_instruments
from bench.config.setup import Setup
from bench.config.toml import error_at
from bench.measure.environment import QUANTITIES, Environment
from bench.measure.rack import Rack
from instruments import registry
from instruments.clock import Clock, WallClock
from instruments.operator import Asker, TerminalOperator
from instruments.options import AxisOptions, DeviceOptions, InstrumentOptions, PolariserOptions, Role
from instruments.roles import Operator
from instruments.transport import Bus, open_manager

Pause = Callable[[], AbstractContextManager[object]]
Log = Callable[[float, str, str, str], None]


@dataclass
class _Stamping:
    """Remembers the last time read, so that logging a message costs a served clock no round trip."""

    clock: Clock
    last_s: float = 0.0

    def now(self) -> float:
        self.last_s = self.clock.now()
        return self.last_s

    def sleep(self, seconds: float) -> None:
        self.clock.sleep(seconds)


def configured(setup: Setup) -> dict[Role, InstrumentOptions]:
    bench = setup.bench
    roles: dict[Role, InstrumentOptions | None] = {
        "analyzer": bench.analyzer,
        "positioner": bench.positioner,
        "generator": bench.generator,
        "switch": bench.switch_options(),
        "device": setup.device.control,
    }
    roles.update(setup.setpoints.items())
    return {role: options for role, options in roles.items() if options}


def assemble(setup: Setup, stack: ExitStack, log: Log, pause: Pause = nullcontext) -> Rack:
    """Not yet connected. The stack holds the locks and the simulator."""
    for role, options in configured(setup).items():
        _check(setup.dut_file if role == "device" else setup.sources.bench_file, role, options)
    clock: Clock
    operator: Operator
    if setup.simulated:
        from bench.assembly import simulation

        control = simulation.control_of(setup)
    else:
        assert setup.device.control is not None
        control = setup.device.control
    if setup.dry_run:
        simulator = simulation.simulate(setup)
        clock, operator, manager = simulator.clock, simulator.operator, simulator.manager
        stack.callback(manager.close)
    else:
        lock_instruments(addresses_of(setup), stack)
        clock, operator, manager = WallClock(), TerminalOperator(pause), open_manager(setup.bench.visa_library)
    stamp = clock.now
    if setup.bench.simulator and not setup.dry_run:
        from instruments.sim.control import RemoteSimulator

        remote = RemoteSimulator(manager, setup.bench.simulator.control)
        stack.callback(remote.close)
        control = control.model_copy(update={"resource": remote.declare(simulation.declared(setup), control)})
        clock, operator = (stamping := _Stamping(remote.clock)), remote.operator

        def stamp() -> float:
            return stamping.last_s

    bus = Bus(clock, manager, lambda *message: log(stamp(), *message))
    return rack_of(setup, control, registry.Context(bus, clock, operator))


def rack_of(setup: Setup, control: DeviceOptions, context: registry.Context) -> Rack:
    bench, switch = setup.bench, setup.bench.switch_options()
    assert bench.analyzer is not None
    antennas = {key: each.antenna for key, each in setup.basis.configurations.items() if each.antenna}
    return Rack(
        clock=context.clock,
        analyzer=registry.create("analyzer", bench.analyzer, context),
        device=registry.create("device", control, context),
        paths=setup.basis.paths,
        channels=setup.basis.channels,
        positioner=registry.create("positioner", bench.positioner, context) if bench.positioner else None,
        generator=registry.create("generator", bench.generator, context) if bench.generator else None,
        switch=registry.create("switch", switch, context, routes=bench.routes()) if switch else None,
        stimuli={mode: own for mode in setup.basis.channels if (own := setup.basis.stimulus_for(mode))},
        device_height_m=bench.positioner.device_height_m if bench.positioner else 0.0,
        recabled_by_hand=bool(switch and (switch.driver == "manual" or not all(p.select.commands for p in bench.path))),
        dual_polarised=frozenset(path.name for path in bench.path if path.select.vertical),
        operator=Asker("bench", context),
        environment=_environment(setup, context),
        antennas=antennas if len(set(antennas.values())) > 1 else {},
        switched_antennas=frozenset(path.name for path in bench.path if path.select.antennas),
        note=lambda text: context.bus.log("bench", "!", text),
    )


def _environment(setup: Setup, context: registry.Context) -> Environment | None:
    basis = setup.basis
    settings = {key: (own.temperature_c, own.supply_v) for key in basis.channels if (own := basis.condition(key))}
    drivers = {role: (registry.create(role, options, context), options) for role, options in setup.setpoints.items()}
    return Environment(context.clock, Asker("bench", context), settings, drivers, basis.supply_v) if settings else None


def _check(file: Path, role: Role, options: InstrumentOptions) -> None:
    table = "control" if role == "device" else role
    if options.driver not in registry.BUILT_IN[role] and options.driver not in registry.names(role):
        cause = f'there is no {role} driver "{options.driver}". The drivers are {", ".join(registry.names(role))}'
        raise error_at(file, (table, "driver"), cause)
    needs_link = options.driver in registry.BUILT_IN[role] and options.driver != "manual"
    if needs_link and not options.resource and role in ("analyzer", "generator", *QUANTITIES):
        raise error_at(file, (table,), "resource is missing: give the VISA address")


def addresses_of(setup: Setup) -> Iterator[str]:
    for role, options in configured(setup).items():
        if role != "device" or not setup.simulated:
            yield options.resource
            yield from (part.resource for _, part in options if isinstance(part, AxisOptions | PolariserOptions))
