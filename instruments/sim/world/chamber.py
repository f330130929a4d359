"""What arrives at the analyzer's input while nothing but the axes and the device's warmth changes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from instruments.roles import Signal, SweepSettings
from instruments.sim.conduct import Keyed
from instruments.sim.scene import Scene
from instruments.sim.world import compression, filters, frames
from instruments.sim.world.device import Activity, SimDevice
from instruments.sim.world.filters import Passed, Tuning
from instruments.sim.world.gate import Gate, keyed
from instruments.sim.world.history import History
from instruments.sim.world.listening import Victim
from instruments.sim.world.mechanics import Mechanics
from instruments.sim.world.paths import Path, budget
from instruments.sim.world.reference import Reference
from instruments.sim.world.rounds import Rounds
from instruments.sim.world.schedule import Keying
from instruments.sim.world.sightline import Sightline
from instruments.sim.world.units import MHZ, Array, linear, part, stated

# The victim reaches the analyzer as an e.i.r.p. this far under its level at the device.
LEAK_DB = -20.0
# What reaches the port of one antenna while the device transmits on another.
OTHER_PORT_DB = -30.0
# What an antenna receives of a reference source in the other polarisation.
CROSS_POLAR_DB = -20.0


@dataclass(frozen=True, eq=False)
class Arrival:
    """One source: what passes the filter, the share of it that reaches the analyzer, and when it is on."""

    passed: Passed
    coupling: Array
    gate: Keying | None = None
    # The mean power while on, relative to `passed`.
    boost: float = 1.0


class Chamber:
    def __init__(self, rig: Mechanics, device: SimDevice, scene: Scene, rng: np.random.Generator) -> None:
        self.rig, self.device, self.analyzer = rig, device, scene.analyzer
        self.paths: History[Path | None] = History(None)
        self.victims: History[Victim | None] = History(None)
        # With what the generator feeds it.
        self.references: History[tuple[Reference, Signal | None] | None] = History(None)
        self._ambients = [(ambient, _gate_of(ambient, rng.random())) for ambient in scene.ambient]
        self.ambient_gates = {gate for _, gate in self._ambients if gate}
        self._rays = scene.reflection
        # The device's antenna whose port the cable is on. None is that of its first mode.
        self.port: str | None = None

    def changes(self, start_s: float, end_s: float) -> list[float]:
        histories = (self.paths, self.victims, self.references, self.device.history)
        return sorted({time_s for history in histories for time_s in history.changes(start_s, end_s)})

    def drifts(self, time_s: float) -> bool:
        return self.device.history.at(time_s).warmth is not None

    def alike_until_s(self, time_s: float) -> float:
        """Until when the device's drift is too small to tell one sweep from the next."""
        warmth = self.device.history.at(time_s).warmth
        return warmth.alike_until_s(time_s) if warmth else math.inf

    def noise_mw_per_hz(self, time_s: float, tuning: Tuning) -> Array:
        path = self.paths.at(time_s)
        return budget(path, tuning).noise_mw_per_hz if path else np.zeros(1)

    def arrivals(
        self, time_s: float, times_s: Array, tuning: Tuning, points: slice, settings: SweepSettings
    ) -> Iterator[Arrival]:
        """The sources that are there at `time_s`. Couplings are for `points`, whose times are `times_s`."""
        path, activity = self.paths.at(time_s), self.device.history.at(time_s)
        if path is None:
            return
        if (source := self.references.at(time_s)) and source[0].path == path.spec.name:
            yield from self._from_reference(*source, path, times_s, tuning, points, settings)
            return
        profile, gate = activity.profile, activity.gate
        view = self.rig.view(times_s, path.distance_m) if path.spec.kind == "radiated" else None
        port_gain_dbi = profile.antenna_gain_dbi if profile else self.device.antenna_gain_dbi
        line = Sightline(path, view, tuning, points, port_gain_dbi, self._rays)
        level = linear(activity.warmth.level_db(times_s)) if activity.warmth else np.ones(1)
        if isinstance(gate, Rounds):
            level = level * gate.gain
        if view is None and profile and not path.spec.fixture and not self._is_cabled(profile.mode.antenna):
            level = level * linear(OTHER_PORT_DB)
        drive_per_mw = self._drive_per_mw(path, line, settings)

        if profile and (spectrum := activity.spectrum):
            if spectrum.modulation:
                passed = frames.emission(spectrum, tuning, settings.detector == "peak")
            else:
                passed = filters.emission(spectrum, tuning)
            coupling = line.coupling(profile.pattern, profile.offset_m, tuning.rbw_hz) * level
            emission = Arrival(passed, coupling, gate, gate.boost if gate else 1.0)
            if drive_per_mw is None:
                yield emission
            else:
                # The whole signal drives the stage, wherever the analyzer is tuned.
                whole = Tuning(spectrum.centre_hz, spectrum.centre_hz, 1, MHZ)
                centre = Sightline(path.unbounded, view, whole, points, port_gain_dbi, self._rays)
                carried = centre.coupling(profile.pattern, profile.offset_m, spectrum.bandwidth_hz) * level
                distortion = compression.distortion_of(spectrum)
                drive = distortion.peak_mw * carried * stated(self._drive_per_mw(path, centre, settings), np.zeros(1))
                regrowth = distortion.regrowth(drive, line.frequency_hz) * carried * line.after / centre.after
                yield replace(emission, coupling=coupling * distortion.kept(drive))
                yield replace(emission, passed=distortion.top(tuning.rbw_hz), coupling=regrowth)
        for arrival in (*_spurs(activity, line, level, tuning), *self._strays(time_s, line, view is not None, tuning)):
            yield _compressed(arrival, drive_per_mw, points)

    def _from_reference(
        self,
        reference: Reference,
        generator: Signal | None,
        path: Path,
        times_s: Array,
        tuning: Tuning,
        points: slice,
        settings: SweepSettings,
    ) -> Iterator[Arrival]:
        """It has taken the device's place, or the antenna's."""
        if reference.polarisation:
            view = self.rig.view(times_s, path.distance_m)
            line = Sightline(path, view, tuning, points, 0.0, ())
            across = 1 - view.horizontal if path.horizontal_port else view.horizontal
            matched = across if reference.polarisation == "horizontal" else 1 - across
            coupling = line.stray * np.maximum(matched, linear(CROSS_POLAR_DB))
        else:
            line = Sightline(path.behind_antenna, None, tuning, points, 0.0, ())
            coupling = line.stray
        for frequency_hz, level_dbm in reference.tones(generator, tuning):
            arrival = Arrival(filters.line(frequency_hz, level_dbm, tuning), coupling)
            yield _compressed(arrival, self._drive_per_mw(path, line, settings), points)

    def _is_cabled(self, antenna: str) -> bool:
        named = [each.mode.antenna for each in self.device.profiles.values() if each.mode.antenna]
        return not antenna or antenna == (self.port or named[0])

    def _strays(self, time_s: float, line: Sightline, radiated: bool, tuning: Tuning) -> Iterator[Arrival]:
        if victim := self.victims.at(time_s):
            leak = filters.line(victim.signal.frequency_hz, victim.level_dbm + LEAK_DB, tuning)
            yield Arrival(leak, line.stray, victim.gate)
        for ambient, gate in self._ambients:
            if radiated or ambient.conducted:
                frequency_hz, width_hz = (
                    ambient.frequency_mhz * MHZ,
                    ambient.bandwidth_mhz and ambient.bandwidth_mhz * MHZ,
                )
                passed = filters.line(frequency_hz, ambient.level_dbm, tuning, width_hz, ambient.peak_dbm, False)
                yield Arrival(passed, line.stray, gate)

    def _drive_per_mw(self, path: Path, line: Sightline, settings: SweepSettings) -> Array | None:
        """Per milliwatt at the analyzer's input, or None if nothing compresses."""
        mixer_dbm = self.analyzer.mixer_p1db_dbm
        if path.output_p1db_dbm is None and mixer_dbm is None:
            return None
        drive = np.zeros(1)
        if path.output_p1db_dbm is not None:
            drive = drive + compression.amplifier_drive_per_mw(path.output_p1db_dbm) / line.after
        if mixer_dbm is not None:
            drive = drive + compression.mixer_drive_per_mw(mixer_dbm, settings.attenuation_db, settings.preamp)
        return drive


def _compressed(arrival: Arrival, drive_per_mw: Array | None, points: slice) -> Arrival:
    if drive_per_mw is None:
        return arrival
    drive = part(arrival.passed.wide, points) * arrival.coupling * drive_per_mw
    return replace(arrival, coupling=arrival.coupling / (1 + drive))


def _spurs(activity: Activity, line: Sightline, level: Array, tuning: Tuning) -> Iterator[Arrival]:
    """Those that come with the bursts follow the transmitter's `level` too."""
    profile = activity.profile
    if profile is None or activity.state == "off":
        return
    present = {"transmitting": activity.spectrum is not None, "powered": True, "receiving": activity.state == "receive"}
    for spur, pattern in profile.spurs:
        if present[spur.when]:
            width_hz = spur.bandwidth_mhz and spur.bandwidth_mhz * MHZ
            passed = filters.line(
                spur.frequency_mhz * MHZ, spur.level_dbm, tuning, width_hz, spur.peak_dbm, profile.spectrum.impulse
            )
            coupling = line.coupling(pattern, profile.offset_m, min(width_hz or 0.0, tuning.rbw_hz))
            if spur.when == "transmitting":
                yield Arrival(passed, coupling * level, activity.gate, activity.gate.boost if activity.gate else 1.0)
            else:
                yield Arrival(passed, coupling, _gate_of(spur, 0.0))


def _gate_of(source: Keyed, phase: float) -> Gate | None:
    if source.on_ms and source.period_ms:
        return keyed(source.on_ms / 1e3, source.period_ms / 1e3, phase * source.period_ms / 1e3)
    return None
