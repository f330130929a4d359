"""The true maximum of a smooth function of direction and frequency."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from instruments.sim.world.units import Array

CANDIDATES = 24
ZOOMS = 18
SHRINK = 0.65


@dataclass(frozen=True)
class Summit:
    value: float
    azimuth_deg: float
    elevation_deg: float
    frequency_hz: float


def maximise(
    function: Callable[[Array, Array, Array], Array],
    frequencies_hz: Array,
    step_deg: float,
    elevation_deg: tuple[float, float] = (-90.0, 90.0),
    hints: Sequence[tuple[float, float]] = (),
) -> Summit:
    """Find the hills on a grid that resolves them, and climb the best ones and those at the hinted directions.

    `function` takes azimuth, elevation and frequency, which broadcast. Frequency stays within those given.
    """
    low, high = elevation_deg
    azimuths = np.linspace(0, 360, int(np.ceil(360 / step_deg)), endpoint=False)
    elevations = np.linspace(low, high, int(np.ceil((high - low) / step_deg)) + 1)
    shape = (azimuths.size, elevations.size)
    values = np.stack(
        [
            np.broadcast_to(function(azimuths[:, None], elevations[None, :], np.asarray(f)), shape)
            for f in frequencies_hz
        ]
    )
    padded = np.pad(values, ((1, 1), (0, 0), (1, 1)), constant_values=-np.inf)
    tops = (values >= np.roll(values, 1, 1)) & (values >= np.roll(values, -1, 1))
    for neighbour in (padded[2:, :, 1:-1], padded[:-2, :, 1:-1], padded[1:-1, :, 2:], padded[1:-1, :, :-2]):
        tops &= values >= neighbour
    f, a, e = np.argwhere(tops)[np.argsort(-values[tops], kind="stable")[:CANDIDATES]].T
    hinted = [(*hint, frequency_hz) for hint in hints for frequency_hz in frequencies_hz]
    places = np.array([*zip(azimuths[a], elevations[e], frequencies_hz[f], strict=True), *hinted])

    lowest = np.array([-np.inf, low, frequencies_hz.min()])
    highest = np.array([np.inf, high, frequencies_hz.max()])
    reach = np.array([step_deg, step_deg, np.ptp(frequencies_hz) / frequencies_hz.size])
    around = np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * 3), axis=-1).reshape(-1, 3)
    for _ in range(ZOOMS):
        tried = np.clip(places[:, None, :] + around * reach, lowest, highest)
        found = np.broadcast_to(function(tried[..., 0], tried[..., 1], tried[..., 2]), tried.shape[:2])
        places = tried[np.arange(len(places)), found.argmax(axis=1)]
        reach *= SHRINK
    azimuth, elevation, frequency_hz = places[found.max(axis=1).argmax()]
    return Summit(float(found.max()), float(azimuth % 360), float(elevation), float(frequency_hz))
