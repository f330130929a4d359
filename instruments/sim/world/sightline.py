"""From a source to the analyzer's input: the pattern, the source's place, reflections and the path's gain."""

import math

import numpy as np

from instruments.sim.scene import ReflectedRay
from instruments.sim.world.filters import SIGMA_PER_RBW, Tuning
from instruments.sim.world.mechanics import View
from instruments.sim.world.paths import Path, budget
from instruments.sim.world.patterns import RADIAN, Pattern
from instruments.sim.world.units import Array, linear, part

Place = tuple[float, float, float]


class Sightline:
    """The readings per unit of e.i.r.p. at some points of a sweep. A conducted path has no view."""

    def __init__(
        self,
        path: Path,
        view: View | None,
        tuning: Tuning,
        points: slice,
        port_gain_dbi: float,
        rays: tuple[ReflectedRay, ...],
    ) -> None:
        gains = budget(path, tuning)
        self._distance_m, self._view, self._rays = path.distance_m, view, rays
        self.frequency_hz, self.after = part(tuning.frequency_hz, points), part(gains.after, points)
        # The antenna's response to the device's vertical (true) and horizontal (false) field.
        self._responses: dict[bool, Array] = {}
        if view is None:
            self.stray = part(gains.vertical, points) * linear(-port_gain_dbi)
            return
        across = 1 - view.horizontal if path.horizontal_port else view.horizontal
        for gain, share, vertical in (
            (gains.vertical, 1 - across, 1 - view.tipped),
            (gains.horizontal, across, view.tipped),
        ):
            for field, taken in ((True, share * vertical), (False, share * (1 - vertical))):
                if np.any(taken > 0):
                    response = part(gain, points) * (taken * view.spreading)
                    self._responses[field] = self._responses[field] + response if field in self._responses else response
        # For a source that has no pattern and no polarisation.
        self.stray = sum(self._responses.values(), np.zeros(1))

    def coupling(self, pattern: Pattern, offset_m: Place, heard_hz: float) -> Array:
        """For a source of which a band this wide is heard: a tone has none, and a broad signal the RBW."""
        view = self._view
        if view is None:
            return self.stray * pattern.port_gain(self.frequency_hz)
        azimuth_deg, elevation_deg, nearer = view.azimuth_deg, view.elevation_deg, None
        if any(offset_m):
            azimuth_deg, elevation_deg, nearer = _seen_from(offset_m, view, self._distance_m)
        seen = (r * self._gain(pattern, azimuth_deg, elevation_deg, v, heard_hz) for v, r in self._responses.items())
        total = sum(seen, np.zeros(1))
        return total if nearer is None else total * nearer

    def _gain(
        self, pattern: Pattern, azimuth_deg: Array | float, elevation_deg: Array | float, vertical: bool, hz: float
    ) -> Array:
        f = self.frequency_hz
        power = pattern.gain(azimuth_deg, elevation_deg, f, vertical)
        if not self._rays:
            return power
        fields = [(np.sqrt(power), 0.0, 0.0)]
        for ray in self._rays:
            gain = pattern.gain(*_turned(azimuth_deg, elevation_deg, ray), f, vertical) * linear(ray.level_db)
            field, delay_s, phase = np.sqrt(gain), ray.delay_ns * 1e-9, ray.phase_deg * RADIAN
            power = power + gain
            for other, other_s, other_phase in fields:
                # Two rays interfere only as far as the filter does not average over their ripple.
                coherence = math.exp(-2 * (math.pi * SIGMA_PER_RBW * hz * (delay_s - other_s)) ** 2)
                beat = np.cos(phase - other_phase - 2 * math.pi * (delay_s - other_s) * f)
                power = power + 2 * coherence * field * other * beat
            fields.append((field, delay_s, phase))
        return np.maximum(power, 0.0)


def _seen_from(offset_m: Place, view: View, distance_m: float) -> tuple[Array, Array, Array]:
    """The antenna's azimuth and elevation from a source off the centre, and how much stronger that source arrives."""
    range_m = distance_m / np.sqrt(view.spreading)
    azimuth, elevation = view.azimuth_deg * RADIAN, view.elevation_deg * RADIAN
    x = range_m * np.cos(elevation) * np.cos(azimuth) - offset_m[0]
    y = range_m * np.cos(elevation) * np.sin(azimuth) - offset_m[1]
    z = range_m * np.sin(elevation) - offset_m[2]
    return np.arctan2(y, x) / RADIAN, np.arctan2(z, np.hypot(x, y)) / RADIAN, range_m**2 / (x * x + y * y + z * z)


def _turned(
    azimuth_deg: Array | float, elevation_deg: Array | float, ray: ReflectedRay
) -> tuple[Array | float, Array | float]:
    """Where a reflected ray leaves the device. Patterns take an elevation beyond a pole as it comes."""
    return azimuth_deg + ray.azimuth_offset_deg, elevation_deg + ray.elevation_offset_deg
