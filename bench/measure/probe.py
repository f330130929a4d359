"""The quick sweep that a scan repeats, and the lines along which it does so. No verdict rests on its level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bench.measure.acquisition import Acquisition, Request, View
from bench.measure.envelope import widest_rbw_hz, zero_span
from bench.measure.geometry import Angle
from bench.measure.rhythm import Sighting
from bench.measure.station import Station
from bench.regulation import Band
from instruments.roles import Detector, DeviceState, Polarisation, SweepSettings

POINTS = 101
# What an analyzer adds to each sweep, roughly, with the messages.
OVERHEAD_S = 0.05
COARSE_STEP_DEG = 4.2
FINE_STEP_DEG = 1.8
MAX_STEP_DEG = 6.0
STANDING_S = 1.0
# Up to this burst period, each point of a short sweep can wait for a burst.
SWEPT_PERIOD_S = 0.004


@dataclass
class Probe:
    """Sweeps the whole span each time, so a scan sees every frequency. Sparse bursts allow only one."""

    station: Station
    mode: str
    state: DeviceState
    path: str
    span: Band
    sighting: Sighting
    # Where the last line ended.
    at: tuple[float, float] = (0.0, 0.0)

    @property
    def swept(self) -> bool:
        return self.sighting.rhythm.period_s <= SWEPT_PERIOD_S

    def settings(self, time_s: float) -> SweepSettings:
        """As near that time as the bursts allow. Only a peak detector reads the same wherever in a point they fall."""
        period_s, limits = self.sighting.rhythm.period_s, self.station.limits
        if not self.swept:
            return zero_span(limits, self.sighting.frequency_hz, max(time_s, 1.1 * period_s), POINTS)
        points = max(POINTS, limits.min_points)
        time_s = round(points * max(time_s / points, 0.001, 1.05 * period_s), 4)
        rbw_hz = widest_rbw_hz(limits, self.span.width_hz / POINTS) if period_s else 1e6
        detector: Detector = "peak" if period_s else "rms"
        return SweepSettings(self.span.low_hz, self.span.high_hz, rbw_hz, 3 * rbw_hz, points, time_s, detector)

    def can_move(self, angle: Angle) -> bool:
        """Whether sweeps come often enough to be taken while that angle changes."""
        geometry = self.station.rig.geometry(self.path)
        step_deg = (self.settings(0).sweep_time_s + OVERHEAD_S) * geometry.speed_deg_per_s(angle)
        return not geometry.by_hand(angle) and step_deg <= MAX_STEP_DEG

    def cut(
        self, angle: Angle, start: tuple[float, float], end: tuple[float, float], side: Polarisation, step_deg: float
    ) -> list[Acquisition]:
        request = self._request(start, side, self.time_for(angle, step_deg))
        self.at = end
        return self.station.cut(replace(request, towards=end))

    def stops(self, directions: Sequence[tuple[float, float]], side: Polarisation, time_s: float) -> list[Acquisition]:
        self.at = directions[-1]
        return [self.station.acquire(self._request(direction, side, time_s)) for direction in directions]

    def time_for(self, angle: Angle, step_deg: float) -> float:
        speed = self.station.rig.geometry(self.path).speed_deg_per_s(angle)
        return min(max(step_deg / speed - OVERHEAD_S, 0.05), STANDING_S)

    def _request(self, direction: tuple[float, float], side: Polarisation, time_s: float) -> Request:
        return Request(self.mode, self.state, View(self.path, *direction, side), self.settings(time_s))
