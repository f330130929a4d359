"""The positioner's geometry: from which side, and in which polarisation, the antenna sees the device."""

from dataclasses import dataclass

import numpy as np

from instruments.clock import Clock
from instruments.options import AxisOptions, PolariserOptions, PositionerOptions
from instruments.roles import Axis
from instruments.sim.world.axes import SimAxis
from instruments.sim.world.history import History
from instruments.sim.world.units import Array, stated

TURN_DEG_PER_S = 12.0
TURN_DEG_PER_S2 = 24.0
MAST_M_PER_S = 0.15
MAST_M_PER_S2 = 0.3
SPEED_ERROR = 0.02
STOP_ERROR_DEG = 0.04
STOP_ERROR_M = 0.001
# The polariser is a quarter turn at a steady speed.
AT_ONCE = 1e12


@dataclass(frozen=True, eq=False)
class View:
    """Each field is one number, or one for each point of a sweep."""

    azimuth_deg: Array | float
    elevation_deg: Array | float
    # The share of the antenna's response that is to the chamber's horizontal.
    horizontal: Array | float
    # The power that arrives, relative to that at the path's nominal distance.
    spreading: Array | float
    # The share of the device's vertical field that is horizontal in the chamber.
    tipped: Array | float


class Mechanics:
    def __init__(self, options: PositionerOptions | None, clock: Clock, rng: np.random.Generator) -> None:
        def motor(axis: AxisOptions, rest: float, speed: float, acceleration: float, error: float) -> SimAxis:
            rest = min(max(rest, axis.low), axis.high)
            return SimAxis(clock, rest, stated(axis.speed_per_s, speed), acceleration, rng, SPEED_ERROR, error)

        turning = (0.0, TURN_DEG_PER_S, TURN_DEG_PER_S2, STOP_ERROR_DEG)
        self.axes: dict[Axis, SimAxis] = {}
        self._device_height_m = options.device_height_m if options else 0.0
        if options:
            self.axes["azimuth"] = motor(options.azimuth, *turning)
            if options.elevation:
                self.axes["elevation"] = motor(options.elevation, *turning)
            if options.height:
                level_m = options.device_height_m
                self.axes["height"] = motor(options.height, level_m, MAST_M_PER_S, MAST_M_PER_S2, STOP_ERROR_M)
            if len(self.axes) == 1:
                self.axes["roll"] = motor(AxisOptions(low=0, high=360), *turning)
        time_s = (options.polarisation if options else PolariserOptions()).time_s
        # 0 is vertical, 90 horizontal. The excess speed pays for the ramp, so it is there on time.
        self.polariser = SimAxis(clock, 0.0, 90.0001 / time_s if time_s else AT_ONCE, AT_ONCE, rng)
        # Under a mast: the azimuth and elevation of the device that point up, unless it stands upright.
        self.laid: History[tuple[float, float] | None] = History(None)
        self._all = (*self.axes.values(), self.polariser)

    def still(self, start_s: float, end_s: float) -> bool:
        return all(axis.still(start_s, end_s) for axis in self._all)

    def starts(self, start_s: float, end_s: float) -> list[float]:
        return [time_s for axis in self._all for time_s in axis.starts(start_s, end_s)]

    def view(self, times_s: Array, distance_m: float) -> View:
        at = {name: axis.track(times_s) for name, axis in self.axes.items()}
        azimuth, elevation = at.get("azimuth", 0.0), at.get("elevation", 0.0)
        spreading: Array | float = 1.0
        if "height" in at:
            slope = (at["height"] - self._device_height_m) / distance_m
            elevation = elevation + np.degrees(np.arctan(slope))
            spreading = 1 / (1 + slope**2)
        tipped: Array | float = float("roll" in at)
        if up := self.laid.at(float(times_s[0])):
            azimuth, elevation, tipped = _from_the_device(up, azimuth, elevation)
        if "roll" in at:
            table = azimuth % 360
            azimuth = at["roll"] + 180.0 * (table > 180)
            elevation = 90 - np.abs(table - 180)
        horizontal = (1 - np.cos(self.polariser.track(times_s) * (np.pi / 90))) / 2
        return View(azimuth, elevation, horizontal, spreading, tipped)


def _from_the_device(
    up: tuple[float, float], table_deg: Array | float, mast_deg: Array | float
) -> tuple[Array, Array, Array]:
    """Upside down, its front faces the antenna at 0 on the table. On its side, its top does at 90."""
    table, mast = np.broadcast_arrays(np.radians(table_deg), np.radians(mast_deg))
    if up[1] < 0:
        return -np.degrees(table), -np.degrees(mast), np.zeros(table.shape)
    top, skyward, beside = np.cos(mast) * np.sin(table), np.sin(mast), np.cos(mast) * np.cos(table)
    level = np.hypot(skyward, beside)
    # The cosine between the chamber's vertical and the device's, both taken across the line of sight.
    cosine = -np.sin(mast) * np.sin(table) / np.maximum(level, 1e-9)
    azimuth_deg = up[0] + np.degrees(np.arctan2(beside, skyward))
    return azimuth_deg, np.degrees(np.arctan2(top, level)), np.clip(1 - cosine**2, 0, 1)
