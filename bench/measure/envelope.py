"""Zero-span sweeps: how to ask for one, and when it is above a threshold."""

import numpy as np
from numpy.typing import NDArray

from instruments.roles import AnalyzerLimits, Detector, SweepSettings

# A sweep that is asked for in this RBW is the prescan for a quasi-peak, and so has the peak detector.
CISPR_HZ = 120e3
RBWS_HZ = (1e6, 3e6, 5e6, 10e6, 20e6, 40e6, 50e6)


def widest_rbw_hz(limits: AnalyzerLimits, at_most_hz: float, zero_span: bool = False) -> float:
    """A step such as 8 or 28 MHz is one only of analyzers that end there."""
    widest_hz = limits.widest_rbw_hz(zero_span)
    steps = [rbw for rbw in RBWS_HZ if rbw <= limits.max_rbw_hz] + [limits.max_rbw_hz, widest_hz]
    return max([RBWS_HZ[0], *(rbw for rbw in steps if rbw <= at_most_hz)])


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
