"""How the device stands on the turntable, and the way from the rig's directions to its own."""

from typing import Any

import numpy as np

from bench.rf.path import Floats

# An azimuth and an elevation, in degrees.
Direction = tuple[float, float]
# The direction of the device that points at the ceiling. None is upright.
Up = Direction | None
# A direction of the rig, and how the device lies meanwhile.
Stop = tuple[Direction, Up]

# Upside down, its front faces the antenna with the table at 0.
UPSIDE_DOWN: Direction = (0.0, -90.0)
# On its side, its top faces the antenna with the table at this azimuth.
TOP_AT_DEG = 90.0
ON_ITS_FACES: tuple[Direction, ...] = ((0.0, 0.0), (180.0, 0.0), (90.0, 0.0), (270.0, 0.0))


def is_on_its_side(up: Up) -> bool:
    return up is not None and up != UPSIDE_DOWN


def unit_vectors(azimuth_deg: Any, elevation_deg: Any) -> Floats:
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1)


def angles_of(vectors: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def even_vectors(count: int) -> Floats:
    """So many directions that each stand for the same share of the sphere."""
    index = np.arange(count)
    return unit_vectors(index * 137.50776405, np.degrees(np.arcsin(1 - (2 * index + 1) / count)))


def to_device(vectors: Floats, up: Up) -> Floats:
    return vectors if up is None else vectors @ _rig_axes(up)


def to_rig(vectors: Floats, up: Up) -> Floats:
    return vectors if up is None else vectors @ _rig_axes(up).T


def on_device(direction: Direction, up: Up) -> Direction:
    """A direction of the rig, in the device's own frame."""
    return direction if up is None else _direction(to_device(unit_vectors(*direction), up))


def on_rig(direction: Direction, up: Up) -> Direction:
    return direction if up is None else _direction(to_rig(unit_vectors(*direction), up))


def _direction(vector: Floats) -> Direction:
    azimuth_deg, elevation_deg = angles_of(vector)
    return round(float(azimuth_deg), 3) % 360, round(float(elevation_deg), 3) + 0.0


def _rig_axes(up: Direction) -> Floats:
    """Rows: where the antenna is with the table at 0 and at 90, and the ceiling, all as the device sees them."""
    ceiling = unit_vectors(*up)
    at_90 = np.array([0.0, 0.0, 1.0] if is_on_its_side(up) else [0.0, -1.0, 0.0])
    return np.array([np.cross(at_90, ceiling), at_90, ceiling])
