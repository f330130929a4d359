"""Tells the simulator about a bench and a declaration."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from bench.assembly.compliant import device_spec
from bench.config.bench import BenchFile
from bench.config.setup import Setup
from bench.config.sources import Sources
from bench.config.toml import load_model
from bench.errors import InputError
from bench.judge.basis import Basis
from bench.regulation import Rules, around
from bench.rf.path import RfPath, Stimulus
from bench.rf.tables import Table
from instruments import registry
from instruments.devices.commands import EXAMPLE_COMMANDS
from instruments.errors import BenchError
from instruments.options import AnalyzerOptions, DeviceOptions
from instruments.roles import Channel, Device
from instruments.sim.scene import Scene, SceneError
from instruments.sim.simulator import Simulator
from instruments.sim.spec import Curve, DeviceSpec, PathSpec, RigSpec, StimulusSpec
from instruments.transport import Bus

# For a device file that does not say how the device is driven.
EXAMPLE_CONTROL = DeviceOptions(resource="ASRL99::INSTR", commands=EXAMPLE_COMMANDS, reply="OK")


def load_scene(path: Path | None) -> Scene:
    return load_model(path, Scene) if path else Scene()


def control_of(setup: Setup) -> DeviceOptions:
    return setup.device.control or EXAMPLE_CONTROL


def simulate(setup: Setup) -> Simulator:
    rig = rig_spec(setup.bench, setup.basis.paths, setup.basis.stimulus, control_of(setup))
    with blamed(setup.sources):
        return Simulator(rig, declared(setup), load_scene(setup.sources.scene_file(setup.plan)))


@contextmanager
def twin_device(setup: Setup) -> Iterator[Device]:
    """The device's own driver, connected to a twin that stands alone, whatever the bench is."""
    control = control_of(setup).model_copy(update={"resource": EXAMPLE_CONTROL.resource})
    rig = RigSpec(analyzer=AnalyzerOptions(driver="rs", resource="GPIB0::20::INSTR"), control=control)
    simulator = Simulator(rig, declared(setup), Scene())
    bus = Bus(simulator.clock, simulator.manager, lambda *message: None)
    device = registry.create("device", control, registry.Context(bus, simulator.clock, simulator.operator))
    with closing(simulator.manager), closing(device):
        device.connect()
        yield device


@contextmanager
def blamed(sources: Sources) -> Iterator[None]:
    """What the simulator refuses to build is a mistake in the scene or the bench file."""
    try:
        yield
    except BenchError as error:
        scene = isinstance(error, SceneError) or str(error).startswith("The scene")
        raise InputError(f"{sources.scene if scene else sources.bench_file}: {error}") from None


def declared(setup: Setup) -> DeviceSpec:
    basis, device = setup.basis, setup.device
    modes: list[tuple[Channel, *tuple[Rules, ...]]] = []
    for mode in basis.modes:
        rules = tuple(_obeyed(basis, key) for key in basis.judged if basis.measured(key) == mode)
        modes.append((basis.channels[mode], *rules))
    spec = device_spec(modes, device.mitigations, device.antenna_gain_dbi, device.signal)
    pairs = zip(spec.modes, device.mode, strict=True)
    own = tuple(
        mode.model_copy(update={"antenna": said.antenna or "", "antenna_gain_dbi": said.antenna_gain_dbi})
        for mode, said in pairs
    )
    return spec.model_copy(update={"modes": own, "supply_v": device.supply_v})


def _obeyed(basis: Basis, mode: str) -> Rules:
    """A device with DAA or LBT listens wherever its skirts may reach, and not only within its declared band."""
    listening = basis.rules(mode, skirts=around(basis.channels[mode], 1.0))
    return basis.rules(mode).model_copy(update={"daa": listening.daa, "lbt": listening.lbt})


def rig_spec(
    bench: BenchFile, paths: Mapping[str, RfPath], stimulus: Stimulus | None, control: DeviceOptions = EXAMPLE_CONTROL
) -> RigSpec:
    """The simulated hardware is just what the lab's tables say."""
    assert bench.analyzer is not None
    specs = tuple(
        PathSpec.model_validate(
            {
                **path.model_dump(include={"name", "low_hz", "high_hz", "distance_m"}),
                "kind": "radiated" if path.kind == "radiated" else "conducted",
                "fixture": path.kind == "fixture",
                "noise_figure_db": entry.noise_figure_db,
                **{
                    key: {side: _curve(table) for side, table in getattr(path, key).items()} or None
                    for key in ("antenna_gain", "antenna_factor", "path_loss")
                },
                **{
                    key: tuple(map(_curve, getattr(path, key)))
                    for key in ("losses_before", "losses_after", "amplifiers")
                },
            }
        )
        for entry, path in zip(bench.path, paths.values(), strict=True)
    )
    return RigSpec(
        analyzer=bench.analyzer,
        positioner=bench.positioner,
        generator=bench.generator,
        switch=bench.switch_options(),
        climate=bench.climate,
        supply=bench.supply,
        routes=bench.routes(),
        control=control,
        paths=specs,
        stimulus=stimulus
        and StimulusSpec(
            kind="radiated" if stimulus.antenna_gain else "conducted",
            distance_m=stimulus.distance_m,
            antenna_gain=stimulus.antenna_gain and _curve(stimulus.antenna_gain),
            losses=tuple(map(_curve, stimulus.losses)),
        ),
    )


def _curve(table: Table) -> Curve:
    return Curve(frequency_hz=table.frequency_hz, value_db=table.value_db, log_frequency=table.log_frequency)
