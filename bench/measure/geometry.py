"""How a direction in the device's frame maps onto the axes of each kind of rig."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from bench.measure.orientation import Direction as Direction
from instruments.roles import Axis, Polarisation, Travel

Angle = Literal["azimuth", "elevation"]

# A direction this near the end of the rig's travel counts as reached: a 20 degree lobe there reads 0.2 dB low.
OVERHANG_DEG = 2.5
# What a move by the operator is taken to cost, when choosing where to go next.
BY_HAND_S = 60.0
# An antenna nearer than this would look past the device from high on the mast, so it stays within that angle.
CLOSE_M, CLOSE_RISE_DEG = 1.0, 40.0


class TwoAxis:
    description = "two-axis positioner"

    def __init__(self, axes: Mapping[Axis, Travel], distance_m: float) -> None:
        self.axes = axes
        self.distance_m = distance_m

    def axis(self, angle: Angle) -> Axis:
        return angle

    def by_hand(self, angle: Angle) -> bool:
        return self.axes[self.axis(angle)].by_hand

    @property
    def needs_operator(self) -> bool:
        return self.by_hand("azimuth") or self.by_hand("elevation")

    def speed_deg_per_s(self, angle: Angle) -> float:
        return self.axes[self.axis(angle)].speed_per_s

    @property
    def cut_angle(self) -> Angle:
        """The angle that a long cut runs along: one with a motor, if there is any."""
        return "elevation" if self.by_hand("azimuth") and not self.by_hand("elevation") else "azimuth"

    def azimuths(self) -> tuple[float, float]:
        """At most one turn."""
        travel = self.axes[self.axis("azimuth")]
        low = min(max(0.0, travel.low), travel.high - 360) if travel.high - travel.low >= 360 else travel.low
        return low, min(travel.high, low + 360)

    def elevations(self) -> tuple[float, float]:
        return max(-90.0, self.axes["elevation"].low), min(90.0, self.axes["elevation"].high)

    def travel(self, angle: Angle) -> tuple[float, float]:
        return self.azimuths() if angle == "azimuth" else self.elevations()

    @property
    def goes_round(self) -> bool:
        low, high = self.azimuths()
        return high - low >= 360 - 2 * OVERHANG_DEG

    def nearest(self, direction: Direction) -> Direction:
        """The same direction within the rig's turn, or the nearest that it reaches."""
        (low, high), (lowest, highest) = self.azimuths(), self.elevations()
        azimuth, middle = direction[0], (low + high) / 2
        if not low <= azimuth <= high:
            azimuth = round((azimuth - middle + 180) % 360 + middle - 180, 3)
        return min(max(azimuth, low), high) + 0.0, min(max(direction[1], lowest), highest) + 0.0

    def time_s(self, start: Direction, end: Direction) -> float:
        """Roughly how long a move takes."""
        here, there = self.targets(*start), self.targets(*end)
        ways = [(self.axes[axis], abs(there[axis] - here[axis])) for axis in here]
        driven_s = max((way / axis.speed_per_s for axis, way in ways if not axis.by_hand), default=0.0)
        return driven_s + sum(BY_HAND_S + way / 360 for axis, way in ways if axis.by_hand and way > 1e-6)

    def targets(self, azimuth_deg: float, elevation_deg: float) -> dict[Axis, float]:
        return {"azimuth": azimuth_deg, "elevation": elevation_deg}

    def seen_from(self, positions: Mapping[Axis, float], azimuth_deg: float) -> tuple[float, float, float]:
        """Azimuth, elevation and distance. `azimuth_deg` is the one aimed at, for a rig that has two ways to it."""
        return positions["azimuth"], positions["elevation"], self.distance_m

    def antenna(self, polarisation: Polarisation) -> Polarisation:
        return polarisation


class Mast(TwoAxis):
    description = "turntable and mast"

    def __init__(self, axes: Mapping[Axis, Travel], distance_m: float, device_height_m: float) -> None:
        super().__init__(axes, distance_m)
        self.device_height_m = device_height_m

    def axis(self, angle: Angle) -> Axis:
        return "height" if angle == "elevation" else angle

    def speed_deg_per_s(self, angle: Angle) -> float:
        speed = super().speed_deg_per_s(angle)
        return math.degrees(speed / self.distance_m) if angle == "elevation" else speed

    def elevation_at(self, height_m: float) -> float:
        return math.degrees(math.atan2(height_m - self.device_height_m, self.distance_m))

    def elevations(self) -> tuple[float, float]:
        low, high = self.elevation_at(self.axes["height"].low), self.elevation_at(self.axes["height"].high)
        if self.distance_m >= CLOSE_M:
            return low, high
        return min(max(-CLOSE_RISE_DEG, low), high), min(max(CLOSE_RISE_DEG, low), high)

    def half(self, upper: bool) -> "Mast":
        """The half turn that shows the upper or the lower half of a device which lies on its side."""
        table, first_deg = self.axes["azimuth"], 180.0 * (not upper)
        turns = range(math.floor(table.low / 360) - 1, math.ceil(table.high / 360) + 1)
        halves = ((max(table.low, first_deg + 360 * n), min(table.high, first_deg + 360 * n + 180)) for n in turns)
        low, high = max(halves, key=lambda ends: (ends[1] - ends[0], -abs(ends[0])))
        return Mast({**self.axes, "azimuth": replace(table, low=low, high=high)}, self.distance_m, self.device_height_m)

    def targets(self, azimuth_deg: float, elevation_deg: float) -> dict[Axis, float]:
        height_m = round(self.device_height_m + self.distance_m * math.tan(math.radians(elevation_deg)), 3)
        return {"azimuth": azimuth_deg, "height": min(max(height_m, self.axes["height"].low), self.axes["height"].high)}

    def seen_from(self, positions: Mapping[Axis, float], azimuth_deg: float) -> tuple[float, float, float]:
        rise_m = positions["height"] - self.device_height_m
        return positions["azimuth"], self.elevation_at(positions["height"]), math.hypot(self.distance_m, rise_m)


class OnItsSide(TwoAxis):
    """The device lies on a turntable, which takes it through both poles. The operator rolls it between turns.

    Half turn n of the table runs from 180 n degrees. An even one goes up the meridian at the roll, and an odd one
    down the opposite meridian.
    """

    description = "turntable, with the device on its side and rolled by the operator"

    def __init__(self, axes: Mapping[Axis, Travel], distance_m: float) -> None:
        super().__init__(axes, distance_m)
        table = axes["azimuth"]
        halves = sorted(range(math.floor(table.low / 180), math.ceil(table.high / 180)), key=lambda n: (abs(n), -n))
        widest = max(halves, key=lambda half: self._reach(half)[1] - self._reach(half)[0])
        self._elevations = low, high = self._reach(widest)
        # Where the next half turn reaches as far, one roll serves two meridians.
        beside = (n for n in halves if abs(n - widest) == 1)
        partner = next(
            (n for n in beside if self._reach(n)[0] <= low + OVERHANG_DEG and self._reach(n)[1] >= high - OVERHANG_DEG),
            widest,
        )
        self._halves = sorted((widest, partner), key=lambda half: half % 2)

    @property
    def cut_angle(self) -> Angle:
        return "elevation"

    def axis(self, angle: Angle) -> Axis:
        return "azimuth" if angle == "elevation" else "roll"

    def elevations(self) -> tuple[float, float]:
        return self._elevations

    def targets(self, azimuth_deg: float, elevation_deg: float) -> dict[Axis, float]:
        half, table = self._half(azimuth_deg), self.axes["azimuth"]
        turned_deg = 180 * half + 90 + (-elevation_deg if half % 2 else elevation_deg)
        roll_deg = round(azimuth_deg - 180 * (half % 2), 3) % 360
        return {"roll": roll_deg, "azimuth": min(max(turned_deg, table.low), table.high)}

    def seen_from(self, positions: Mapping[Axis, float], azimuth_deg: float) -> tuple[float, float, float]:
        half = self._half(azimuth_deg)
        off_deg = (positions["roll"] + 180 * (half % 2) - azimuth_deg + 180) % 360 - 180
        return azimuth_deg + off_deg, self._elevation(half, positions["azimuth"]), self.distance_m

    def antenna(self, polarisation: Polarisation) -> Polarisation:
        return "horizontal" if polarisation == "vertical" else "vertical"

    def _half(self, azimuth_deg: float) -> int:
        return self._halves[azimuth_deg % 360 >= 180]

    def _reach(self, half: int) -> tuple[float, float]:
        table = self.axes["azimuth"]
        ends = (max(table.low, 180.0 * half), min(table.high, 180.0 * half + 180))
        low, high = sorted(self._elevation(half, end) for end in ends)
        return low, high

    @staticmethod
    def _elevation(half: int, table_deg: float) -> float:
        return (table_deg - 180 * half - 90) * (-1 if half % 2 else 1)


Geometry = TwoAxis


def geometry_of(axes: Mapping[Axis, Travel], distance_m: float, device_height_m: float) -> Geometry:
    if "elevation" in axes:
        return TwoAxis(axes, distance_m)
    return Mast(axes, distance_m, device_height_m) if "height" in axes else OnItsSide(axes, distance_m)


def other(angle: Angle) -> Angle:
    return "elevation" if angle == "azimuth" else "azimuth"


def angle_of(direction: Direction, angle: Angle) -> float:
    return direction[angle == "elevation"]


def turned(direction: Direction, angle: Angle, value_deg: float) -> Direction:
    return (float(value_deg), direction[1]) if angle == "azimuth" else (direction[0], float(value_deg))


def arc_per_degree(direction: Direction, angle: Angle) -> float:
    """A degree of azimuth is a shorter way the nearer it is to a pole."""
    return max(math.cos(math.radians(direction[1])), 0.1) if angle == "azimuth" else 1.0


def separation_deg(first: Direction, second: Direction) -> float:
    """The angle between two directions."""
    az1, el1, az2, el2 = map(math.radians, (*first, *second))
    cosine = math.sin(el1) * math.sin(el2) + math.cos(el1) * math.cos(el2) * math.cos(az1 - az2)
    return math.degrees(math.acos(max(-1.0, min(1.0, cosine))))
