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
DEVICE = DeviceSpec(modes=(ModeSpec(channel=Channel("ch9", 7987.2e6, 499.2e6, 9)),))
SWEPT = SweepSettings(7.85e9, 8.15e9, 1e6, 3e6, 301, 0.301)
ROUGH: dict[str, object] = {
    "frame": {},
    "drift": {"level_db": -0.5},
    "source": {"x_m": 0.1},
    "reflection": [{"level_db": -18}],
    "analyzer": {"mixer_p1db_dbm": 5},
}
RANGING = {
    "frame": {},
    "drift": {"level_db": -1},
    "traffic": {"hopping": True, "jitter_us": 5, "frame": [{}, {"offset_ms": 2}, {"offset_ms": 4, "level_db": -2.4}]},
}
RECORD_POINTS = 100_000
CASES: tuple[tuple[str, dict[str, object], SweepSettings, bool], ...] = (
    ("301 points while turning, lobes", {}, SWEPT, True),
    ("301 points while turning, dipoles", {"pattern": {"dipoles": {"kr": 20}}}, SWEPT, True),
    ("301 points while turning, frames", {"frame": {}}, SWEPT, True),
    ("301 points while turning, frames in a rough chamber", ROUGH, SWEPT, True),
    ("100001 points in zero span", {}, SweepSettings(8e9, 8e9, 1e6, 3e6, 100_001, 1.0), False),
    ("1001 points, max hold of 5000 sweeps", {}, SweepSettings(7.5e9, 8.5e9, 1e6, 3e6, 1001, 1.0, sweeps=5000), False),
)
REPEATS = 300


def sweep(world: World, settings: SweepSettings) -> None:
    started_s = world.clock.now()
    world.clock.sleep(world.sweep_duration(settings))
    world.sweep(settings, started_s, settings.start_hz, settings.stop_hz)


def first_sweeps_of_frames() -> None:
    """A run pays these once, whatever the number of its sweeps."""
    began_s = time.process_time()
    world = World(RIG, DEVICE, Scene.model_validate({"frame": {}}), VirtualClock())
    world.device.enter("test")
    print(f"Synthesis of a frame: {(time.process_time() - began_s) * 1e3:.0f} ms")
    for rbw_hz in (1e6, 50e6):
        began_s = time.process_time()
        sweep(world, SweepSettings(7e9, 9e9, rbw_hz, 3 * rbw_hz, 2001, 2.001, detector="peak"))
        print(f"First peak sweep over it in {rbw_hz / 1e6:g} MHz: {(time.process_time() - began_s) * 1e3:.0f} ms")


def hours_of_ranging() -> None:
    for dwell_s in (50e-6, 100e-6, 1e-3):
        world = World(RIG, DEVICE, Scene.model_validate(RANGING), VirtualClock())
        world.device.enter("normal")
        settings = SweepSettings(8e9, 8e9, 1e6, 3e6, RECORD_POINTS, RECORD_POINTS * dwell_s)
        began_s = time.process_time()
        for _ in range(round(3600 / settings.sweep_time_s)):
            sweep(world, settings)
        print(f"An hour of ranging in samples of {dwell_s * 1e6:g} us: {time.process_time() - began_s:.2f} s")


def main() -> None:
    first_sweeps_of_frames()
    hours_of_ranging()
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
