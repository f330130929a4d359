"""The parts of the sphere that a mast sees as the device is laid on its sides, and the fewest that cover a need."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from bench.measure.geometry import Geometry, Mast
from bench.measure.orientation import ON_ITS_FACES, UPSIDE_DOWN, Up, angles_of, to_rig
from bench.rf.path import Floats


@dataclass(frozen=True)
class Part:
    """What one scan covers. On its side, the device's upper and lower halves are scanned apart."""

    up: Up = None
    upper: bool | None = None

    def of(self, geometry: Geometry) -> Geometry:
        return geometry.half(self.upper) if self.upper is not None and isinstance(geometry, Mast) else geometry


UPRIGHT = Part()
OTHERS = (Part(UPSIDE_DOWN), *(Part(up, upper) for up in ON_ITS_FACES for upper in (True, False)))


def can_lay(geometry: Geometry) -> bool:
    return isinstance(geometry, Mast) and geometry.goes_round


def within_travel(
    vectors: Floats, up: Up, azimuths: tuple[float, float], elevations: tuple[float, float], slack_deg: float
) -> NDArray[np.bool_]:
    """Which of the device's directions lie no further than that beyond a rig's travel."""
    azimuth_deg, elevation_deg = angles_of(to_rig(vectors, up))
    width_deg = azimuths[1] - azimuths[0]
    around = ((azimuth_deg - azimuths[0] + slack_deg) % 360 <= width_deg + 2 * slack_deg) | (width_deg >= 360)
    return np.asarray(
        around & (elevation_deg >= elevations[0] - slack_deg) & (elevation_deg <= elevations[1] + slack_deg)
    )


def fewest_parts(geometry: Geometry, needed: Floats, slack_deg: float, done: Collection[Part], now: Up) -> list[Part]:
    """Those of the fewest further orientations that reach as many of the needed directions as any can, in order."""
    reach = {
        part: within_travel(needed, part.up, own.azimuths(), own.elevations(), slack_deg)
        for part in OTHERS
        if part not in done and (own := part.of(geometry))
    }
    reach = {part: reached for part, reached in reach.items() if reached.any()}
    ups = list(dict.fromkeys(part.up for part in reach))

    def count(chosen: Collection[Up]) -> int:
        return int(np.sum(np.any([reached for part, reached in reach.items() if part.up in chosen], axis=0)))

    choices = [chosen for size in range(1, len(ups) + 1) for chosen in combinations(ups, size)]
    best = max(choices, key=lambda each: (count(each), -len({*each} - {now}), -len(each)), default=())
    order = sorted(best, key=lambda up: (up != now, -count([up])))
    return [part for up in order for part in reach if part.up == up]
