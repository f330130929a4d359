"""CPU time of the simulator's physics for each kind of sweep: `python benchmarks/simulated_sweeps.py`."""

import time

from instruments.options import AnalyzerOptions, AxisOptions, PositionerOptions
from instruments.roles import Channel, SweepSettings
from instruments.sim.clock import VirtualClock
from instruments.sim.scene import Scene
from instruments.sim.spec import DeviceSpec, ModeSpec, PathSpec, RigSpec
from instruments.sim.world import World

RIG = RigSpec(
    analyzer=AnalyzerOptions(driver="rs"),
    positioner=PositionerOptions(driver="manual", elevation=AxisOptions(low=-90, high=90)),
    paths=(PathSpec(name="horn"),),
)
DEVICE = DeviceSpec(modes=(ModeSpec(channel=Channel("ch9", 7987.2e6, 499.2e6)),))
SWEPT = SweepSettings(7.85e9, 8.15e9, 1e6, 3e6, 301, 0.301)
CASES: tuple[tuple[str, dict[str, object], SweepSettings, bool], ...] = (
    ("301 points while turning, lobes", {}, SWEPT, True),
    ("301 points while turning, dipoles", {"pattern": {"dipoles": {"kr": 20}}}, SWEPT, True),
    ("100001 points in zero span", {}, SweepSettings(8e9, 8e9, 1e6, 3e6, 100_001, 1.0), False),
    ("1001 points, max hold of 5000 sweeps", {}, SweepSettings(7.5e9, 8.5e9, 1e6, 3e6, 1001, 1.0, sweeps=5000), False),
)
REPEATS = 300


def sweep(world: World, settings: SweepSettings) -> None:
    started_s = world.clock.now()
    world.clock.sleep(world.sweep_duration(settings))
    world.sweep(settings, started_s, settings.start_hz, settings.stop_hz)


def main() -> None:
    for name, scene, settings, turning in CASES:
        world = World(RIG, DEVICE, Scene.model_validate(scene), VirtualClock())
        world.device.enter("test" if turning else "normal")
        if turning:
            world.axes["azimuth"].seek(1e6)
        sweep(world, settings)  # fills the caches
        began_s = time.process_time()
        for _ in range(REPEATS):
            sweep(world, settings)
        print(f"{name}: {(time.process_time() - began_s) / REPEATS * 1e3:.2f} ms")


if __name__ == "__main__":
    main()
