"""The one object that the twins act on and read from."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from instruments.clock import Clock
from instruments.roles import Channel, Polarisation, Signal, SweepSettings
from instruments.sim.scene import Scene, SceneError
from instruments.sim.spec import DeviceSpec, RigSpec
from instruments.sim.world import sweeping
from instruments.sim.world.chamber import Chamber
from instruments.sim.world.climate import Climate
from instruments.sim.world.device import SimDevice
from instruments.sim.world.filters import Tuning
from instruments.sim.world.gain import Gain
from instruments.sim.world.gate import keyed
from instruments.sim.world.listening import Victim
from instruments.sim.world.mechanics import Mechanics
from instruments.sim.world.paths import Path, level_at_device_dbm
from instruments.sim.world.reference import Reference
from instruments.sim.world.truth import Truth

# Equal tunings share one object, and so one array of frequencies.
_tuning = lru_cache(maxsize=32)(Tuning)


class World:
    def __init__(self, rig: RigSpec, device: DeviceSpec, scene: Scene, clock: Clock) -> None:
        self.clock, self.rig, self.scene = clock, rig, scene
        # A stream each, so that one more sweep does not change how the table turns or what the device hears.
        streams = np.random.SeedSequence(scene.seed).spawn(5)
        self._noise_rng, rig_rng, self._device_rng, ambient_rng, gain_rng = map(np.random.default_rng, streams)
        self._gain = scene.gain_drift and Gain(scene.gain_drift, clock.now(), gain_rng)
        self.climate = Climate(clock, scene.extremes)
        limits = {amplifier.path: amplifier.output_p1db_dbm for amplifier in scene.amplifier}
        self._paths = {
            path.name: Path(
                path,
                path.name in scene.bench.open_paths,
                output_p1db_dbm=limits.get(path.name),
                flaws=tuple(flaw for flaw in scene.loss if flaw.path == path.name),
            )
            for path in rig.paths
        }
        _check_names("[bench] open_paths", scene.bench.open_paths, "the bench's paths", self._paths)
        _check_names("[[loss]]", (flaw.path for flaw in scene.loss), "the bench's paths", self._paths)
        amplified = [path.name for path in rig.paths if path.amplifiers or path.path_loss]
        _check_names("[[amplifier]]", limits, "the paths with an amplifier", amplified)
        self._chamber = Chamber(Mechanics(rig.positioner, clock, rig_rng), self._build(device), scene, ambient_rng)
        self.axes = self._chamber.rig.axes
        # Where the antenna is, or is turning to.
        self.polarisation: Polarisation = "vertical"
        self.signal: Signal | None = None
        self.path: str | None = None
        self._reference: Reference | None = None
        if len(rig.paths) == 1:
            self.select_path(rig.paths[0].name)

    @property
    def device(self) -> SimDevice:
        return self._chamber.device

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.device.channels

    @property
    def truth(self) -> Truth:
        return Truth(self.device, self.clock)

    def declare(self, device: DeviceSpec) -> None:
        """Put another device in the chamber, switched off, in place of any reference source."""
        self._chamber.device = self._build(device)
        self.connect_reference("")

    def connect_reference(self, described: str) -> None:
        """Put a source on a path, given as the JSON of a `Reference`. An empty text takes it away."""
        self._reference = Reference.model_validate_json(described) if described else None
        if self._reference:
            self._named(self._reference.path)
        self._send(self.signal)

    def set_polarisation(self, polarisation: Polarisation) -> None:
        self.polarisation = polarisation
        self._chamber.rig.polariser.seek(0.0 if polarisation == "vertical" else 90.0)

    def polarising(self) -> bool:
        return self._chamber.rig.polariser.moving()

    def select_path(self, name: str | None) -> None:
        """Connect a path to the analyzer, or nothing."""
        self._chamber.paths.set(self.clock.now(), None if name is None else self._named(name))
        self.path = name

    def select_port(self, name: str, polarisation: Polarisation) -> None:
        """Of a path's dual-polarised antenna."""
        if (path := self._named(name)).horizontal_port != (polarisation == "horizontal"):
            self._paths[name] = path.other_port
        if name == self.path:
            self.select_path(name)

    def connect_antenna(self, antenna: str) -> None:
        """Put the cable on the port of that antenna of the device."""
        self._chamber.port = antenna

    def lay(self, up: tuple[float, float] | None) -> None:
        """Under a mast: the device with that azimuth and elevation of its own pointing up, or upright."""
        self._chamber.rig.laid.set(self.clock.now(), up)

    def set_pad(self, name: str, loss_db: float) -> None:
        """Put a loss in front of a path's amplifier, in place of any earlier one. 0 takes it out."""
        if not 0 <= loss_db < math.inf:
            raise SceneError(f"A pad's loss must be 0 dB or more, not {loss_db:g}.")
        self._paths[name] = replace(self._named(name), pad_db=loss_db)
        if name == self.path:
            self.select_path(name)

    def set_signal(self, signal: Signal | None) -> None:
        """What leaves the generator from now on. A pulsed signal begins with a pulse."""
        if signal != self.signal:
            self.signal = signal
            self._send(signal)

    def sweep_duration(self, settings: SweepSettings) -> float:
        return sweeping.duration_s(settings, self.scene.analyzer)

    def sweep(
        self, settings: SweepSettings, started_s: float, first_hz: float, last_hz: float, averaging: str = "rms"
    ) -> tuple[NDArray[np.float32], bool]:
        """The trace in dBm of sweeps that are over, and whether they overloaded. `averaging` is "rms" or "log"."""
        tuning = _tuning(first_hz, last_hz, settings.points, settings.rbw_hz)
        acquisition = sweeping.Acquisition(self._chamber, settings, tuning, averaging == "log", self._noise_rng)
        levels_dbm, overloaded = acquisition.trace(started_s)
        if self._gain:
            times_s = started_s + self.sweep_duration(settings) * np.linspace(0, 1, settings.points)
            levels_dbm += self._gain.error_db(times_s)
        return levels_dbm, overloaded

    def _named(self, name: str) -> Path:
        if name not in self._paths:
            raise SceneError(f"The simulated bench has no path {name!r}; it has {list(self._paths)}.")
        return self._paths[name]

    def _build(self, device: DeviceSpec) -> SimDevice:
        if device.modes:
            declared = [channel.name for channel in device.channels]
            _check_names("[[mode]]", (mode.name for mode in self.scene.mode), "the device's modes", declared)
        built = SimDevice(device, self.scene, self.clock, self._device_rng, self.climate)
        offset_m = max((math.hypot(*profile.offset_m) for profile in built.profiles.values()), default=0.0)
        for name, path in self._paths.items():
            if path.spec.kind == "radiated" and offset_m >= path.distance_m:
                raise SceneError(
                    f"The scene's [source] is {offset_m:g} m off the centre, "
                    f"but the antenna of path {name!r} is only {path.distance_m:g} m away."
                )
        return built

    def _send(self, signal: Signal | None) -> None:
        now_s, victim = self.clock.now(), None
        self._chamber.references.set(now_s, (self._reference, signal) if self._reference else None)
        if signal and not (self._reference or self.scene.bench.open_stimulus):
            width_s, period_s = signal.pulse_width_s, signal.pulse_period_s
            gate = keyed(width_s, period_s, now_s) if width_s and period_s else None
            victim = Victim(signal, level_at_device_dbm(signal, self.rig.stimulus, self.device.antenna_gain_dbi), gate)
        self._chamber.victims.set(now_s, victim)
        self.device.hear(victim)


def _check_names(key: str, names: Iterable[str], what: str, known: Collection[str]) -> None:
    """A misspelt name would otherwise leave a faulty scene quietly compliant."""
    for name in names:
        if name not in known:
            raise SceneError(f"The scene's {key} names {name!r}, but {what} are: {', '.join(known) or 'none'}.")
