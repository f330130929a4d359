"""How a direction in the device's frame maps onto the axes of each kind of rig."""

import math
from collections.abc import Mapping
from typing import Literal

from instruments.roles import Axis, Polarisation, Travel

Angle = Literal["azimuth", "elevation"]


class TwoAxis:
    description = "two-axis positioner"
    # The angle that a long cut runs along.
    cut_angle: Angle = "azimuth"

    def __init__(self, axes: Mapping[Axis, Travel], distance_m: float) -> None:
        self.axes = axes
        self.distance_m = distance_m

    def axis(self, angle: Angle) -> Axis:
        return angle

    def by_hand(self, angle: Angle) -> bool:
        return self.axes[self.axis(angle)].by_hand

    def speed_deg_per_s(self, angle: Angle) -> float:
        return self.axes[self.axis(angle)].speed_per_s

    def azimuths(self) -> tuple[float, float]:
        """At most one turn."""
        travel = self.axes[self.axis("azimuth")]
        low = min(max(0.0, travel.low), travel.high - 360) if travel.high - travel.low >= 360 else travel.low
        return low, min(travel.high, low + 360)

    def elevations(self) -> tuple[float, float]:
        return max(-90.0, self.axes["elevation"].low), min(90.0, self.axes["elevation"].high)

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
        return self.elevation_at(self.axes["height"].low), self.elevation_at(self.axes["height"].high)

    def targets(self, azimuth_deg: float, elevation_deg: float) -> dict[Axis, float]:
        height_m = round(self.device_height_m + self.distance_m * math.tan(math.radians(elevation_deg)), 3)
        return {"azimuth": azimuth_deg, "height": min(max(height_m, self.axes["height"].low), self.axes["height"].high)}

    def seen_from(self, positions: Mapping[Axis, float], azimuth_deg: float) -> tuple[float, float, float]:
        rise_m = positions["height"] - self.device_height_m
        return positions["azimuth"], self.elevation_at(positions["height"]), math.hypot(self.distance_m, rise_m)


class OnItsSide(TwoAxis):
    """The device lies on a turntable, which takes it through both poles. The operator rolls it between turns."""

    description = "turntable, with the device on its side and rolled by the operator"
    cut_angle: Angle = "elevation"

    def __init__(self, axes: Mapping[Axis, Travel], distance_m: float) -> None:
        super().__init__(axes, distance_m)
        table = axes["azimuth"]
        # Where the table's near half turn starts, and its far one if the soft limits allow it.
        self._near, self._far = (
            next((start for start in starts if table.low <= start and start + 180 <= table.high), None)
            for starts in ((0.0, -360.0, 360.0), (180.0, -180.0))
        )

    def axis(self, angle: Angle) -> Axis:
        return "azimuth" if angle == "elevation" else "roll"

    def elevations(self) -> tuple[float, float]:
        if self._near is not None:
            return -90.0, 90.0
        return max(self.axes["azimuth"].low, 0) - 90, min(self.axes["azimuth"].high, 180) - 90

    def targets(self, azimuth_deg: float, elevation_deg: float) -> dict[Axis, float]:
        if azimuth_deg >= 180 and self._far is not None:
            return {"roll": azimuth_deg - 180, "azimuth": self._far + 90 - elevation_deg}
        return {"roll": azimuth_deg, "azimuth": (self._near or 0.0) + 90 + elevation_deg}

    def seen_from(self, positions: Mapping[Axis, float], azimuth_deg: float) -> tuple[float, float, float]:
        if azimuth_deg >= 180 and self._far is not None:
            return positions["roll"] + 180, self._far + 90 - positions["azimuth"], self.distance_m
        return positions["roll"], positions["azimuth"] - 90 - (self._near or 0.0), self.distance_m

    def antenna(self, polarisation: Polarisation) -> Polarisation:
        return "horizontal" if polarisation == "vertical" else "vertical"


Geometry = TwoAxis


def geometry_of(axes: Mapping[Axis, Travel], distance_m: float, device_height_m: float) -> Geometry:
    if "elevation" in axes:
        return TwoAxis(axes, distance_m)
    return Mast(axes, distance_m, device_height_m) if "height" in axes else OnItsSide(axes, distance_m)


def separation_deg(first: tuple[float, float], second: tuple[float, float]) -> float:
    """The angle between two directions, each an azimuth and an elevation."""
    az1, el1, az2, el2 = map(math.radians, (*first, *second))
    cosine = math.sin(el1) * math.sin(el2) + math.cos(el1) * math.cos(el2) * math.cos(az1 - az2)
    return math.degrees(math.acos(max(-1.0, min(1.0, cosine))))
