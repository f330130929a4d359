"""What arrives at the analyzer's input while nothing but the axes changes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from instruments.sim.scene import Tone
from instruments.sim.world import filters
from instruments.sim.world.device import Activity, SimDevice
from instruments.sim.world.filters import Passed, Tuning
from instruments.sim.world.gate import Gate
from instruments.sim.world.history import History
from instruments.sim.world.listening import Victim
from instruments.sim.world.mechanics import Mechanics
from instruments.sim.world.paths import Path, budget
from instruments.sim.world.patterns import Pattern
from instruments.sim.world.units import MHZ, Array, linear

# The victim reaches the analyzer as an e.i.r.p. this far under its level at the device.
LEAK_DB = -20.0


@dataclass(frozen=True, eq=False)
class Arrival:
    """One source: what passes the filter, the share of it that reaches the analyzer, and when it is on."""

    passed: Passed
    coupling: Array
    gate: Gate | None = None
    # The mean power while on, relative to `passed`.
    boost: float = 1.0


def part(values: Array, points: slice) -> Array:
    """Some points' values. A single value stands for all points."""
    return values if values.size == 1 else values[points]


class Chamber:
    def __init__(self, rig: Mechanics, device: SimDevice, ambient: tuple[Tone, ...]) -> None:
        self.rig, self.device = rig, device
        self.paths: History[Path | None] = History(None)
        self.victims: History[Victim | None] = History(None)
        self._ambient = ambient

    def changes(self, start_s: float, end_s: float) -> list[float]:
        histories = (self.paths, self.victims, self.device.history)
        return sorted({time_s for history in histories for time_s in history.changes(start_s, end_s)})

    def noise_mw_per_hz(self, time_s: float, tuning: Tuning) -> Array:
        path = self.paths.at(time_s)
        return budget(path, tuning).noise_mw_per_hz if path else np.zeros(1)

    def arrivals(self, time_s: float, times_s: Array, tuning: Tuning, points: slice) -> Iterator[Arrival]:
        """The sources that are there at `time_s`. Couplings are for `points`, whose times are `times_s`."""
        path, victim, activity = self.paths.at(time_s), self.victims.at(time_s), self.device.history.at(time_s)
        if path is None:
            return
        gains, f = budget(path, tuning), part(tuning.frequency_hz, points)
        radiated = path.spec.kind == "radiated"
        # The antenna's response to the device's vertical (true) and horizontal (false) field.
        responses: dict[bool, Array] = {}
        if radiated:
            view = self.rig.view(times_s, path.distance_m)
            for upright, gain, share in (
                (True, gains.vertical, 1 - view.horizontal),
                (False, gains.horizontal, view.horizontal),
            ):
                if isinstance(share, np.ndarray) or share > 0:
                    responses[upright != view.on_its_side] = part(gain, points) * (share * view.spreading)
            stray = sum(responses.values(), np.zeros(1))
        else:
            gain_dbi = activity.profile.antenna_gain_dbi if activity.profile else self.device.antenna_gain_dbi
            stray = part(gains.vertical, points) * linear(-gain_dbi)

        def coupling(pattern: Pattern) -> Array:
            if not radiated:
                return stray * pattern.port_gain(f)
            seen = (r * pattern.gain(view.azimuth_deg, view.elevation_deg, f, v) for v, r in responses.items())
            return sum(seen, np.zeros(1))

        for passed, pattern, gate in _emissions(activity, tuning):
            yield Arrival(passed, coupling(pattern), gate, gate.boost if gate else 1.0)
        if victim:
            leak = filters.line(victim.signal.frequency_hz, victim.level_dbm + LEAK_DB, tuning)
            yield Arrival(leak, stray, victim.gate)
        for tone in self._ambient if radiated else ():
            yield Arrival(filters.line(tone.frequency_mhz * MHZ, tone.level_dbm, tuning), stray)


def _emissions(activity: Activity, tuning: Tuning) -> Iterator[tuple[Passed, Pattern, Gate | None]]:
    profile = activity.profile
    if profile is None or activity.state == "off":
        return
    if activity.spectrum:
        yield filters.emission(activity.spectrum, tuning), profile.pattern, activity.gate
    present = {"transmitting": activity.spectrum is not None, "powered": True, "receiving": activity.state == "receive"}
    for spur, pattern in profile.spurs:
        if present[spur.when]:
            width_hz = spur.bandwidth_mhz and spur.bandwidth_mhz * MHZ
            passed = filters.line(
                spur.frequency_mhz * MHZ, spur.level_dbm, tuning, width_hz, spur.peak_dbm, profile.spectrum.impulse
            )
            yield passed, pattern, activity.gate if spur.when == "transmitting" else None
