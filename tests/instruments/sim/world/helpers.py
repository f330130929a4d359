"""Small worlds for the physics tests. Scenes are written as users write them, in TOML."""

import tomllib

from instruments.options import AnalyzerOptions
from instruments.roles import Channel, SweepSettings
from instruments.sim.clock import VirtualClock
from instruments.sim.scene import Scene
from instruments.sim.spec import Curve, DeviceSpec, ModeSpec, PathSpec, RigSpec
from instruments.sim.world import World

CENTRE_HZ = 8e9
MODE = ModeSpec(channel=Channel("main", CENTRE_HZ, 500e6))
ISOTROPIC = "[pattern]\nfloor_db = 0\n"
TWO_AXES = {"elevation": {"low": -90, "high": 90}}


def flat(value_db):
    return Curve(frequency_hz=(1e6,), value_db=(value_db,))


# Loses nothing, so the analyzer reads the e.i.r.p. of a device with a 0 dBi antenna.
CABLE = PathSpec(name="cable", kind="conducted")
# 46 dB of antenna and amplifier against 60.05 dB of free space at 8 GHz.
HORN = PathSpec(name="horn", antenna_gain={"vertical": flat(12)}, amplifiers=(flat(34),))
HORN_DB = -14.05


def scene(text):
    return Scene.model_validate(tomllib.loads(text))


def world(text="", paths=(CABLE,), modes=(MODE,), positioner=None, stimulus=None, state="test", **declared):
    options = None if positioner is None else {"driver": "manual", **positioner}
    rig = RigSpec(analyzer=AnalyzerOptions(driver="rs"), paths=paths, positioner=options, stimulus=stimulus)
    made = World(rig, DeviceSpec(modes=modes, **declared), scene(text), VirtualClock())
    made.device.enter(state)
    return made


def settings(centre_hz=CENTRE_HZ, span_hz=0.0, rbw_hz=1e6, points=101, dwell_s=1e-3, **more):
    low_hz, high_hz = centre_hz - span_hz / 2, centre_hz + span_hz / 2
    return SweepSettings(low_hz, high_hz, rbw_hz, 3 * rbw_hz, points, points * dwell_s, **more)


def acquire(world, events=(), averaging="rms", **wanted):
    """Sweep, and meanwhile carry out the events: pairs of a time after the first point and an action."""
    chosen, started_s = settings(**wanted), world.clock.now()
    for after_s, action in events:
        world.clock.sleep(started_s + 0.010 + after_s - world.clock.now())
        action()
    world.clock.sleep(started_s + world.sweep_duration(chosen) - world.clock.now())
    return world.sweep(chosen, started_s, chosen.start_hz, chosen.stop_hz, averaging)


def trace(world, **wanted):
    return acquire(world, **wanted)[0].astype(float)


def level(world, **wanted):
    """The mean of a trace, in dB."""
    return trace(world, **wanted).mean()
