"""Zero-span sweeps: how to ask for one, and when it is above a threshold."""

import numpy as np
from numpy.typing import NDArray

from instruments.roles import AnalyzerLimits, Detector, SweepSettings

RBWS_HZ = (1e6, 3e6, 5e6, 8e6, 10e6, 20e6, 40e6, 50e6)


def widest_rbw_hz(limits: AnalyzerLimits, at_most_hz: float) -> float:
    """8 MHz is a step only of analyzers that end there."""
    steps = [rbw for rbw in RBWS_HZ if rbw != 8e6 or limits.max_rbw_hz == 8e6]
    return max([steps[0], *(rbw for rbw in steps if rbw <= min(at_most_hz, limits.max_rbw_hz))])


def zero_span(
    limits: AnalyzerLimits,
    frequency_hz: float,
    time_s: float,
    points: int,
    detector: Detector = "peak",
    rbw_hz: float = 5e6,
) -> SweepSettings:
    points = min(max(points, limits.min_points), limits.max_points)
    frequency_hz = round(frequency_hz)
    return SweepSettings(frequency_hz, frequency_hz, rbw_hz, 3 * rbw_hz, points, round(time_s, 4), detector)


def runs(above: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each stretch of true values, its first index and the one after its last."""
    edges = np.flatnonzero(np.diff(above, prepend=False, append=False))
    return edges[::2], edges[1::2]
