"""The quick sweep that a scan repeats, and the lines along which it does so. No maximum rests on its level."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from bench.measure.acquisition import Acquisition, Request, View
from bench.measure.envelope import widest_rbw_hz, zero_span
from bench.measure.folding import AVERAGE_S
from bench.measure.geometry import Angle, Direction, Geometry, arc_per_degree
from bench.measure.parts import UPRIGHT, Part
from bench.measure.station import Station
from bench.regulation import Band
from bench.rf.path import RfPath
from instruments.roles import DeviceState, Polarisation, SweepSettings

POINTS = 101
# What the read-back of the position adds to each sweep of a cut, beyond what a standing sweep takes.
SPARE_S = 0.005
RETUNE_S = 0.01
SHORTEST_S = 0.02
STANDING_S = 1.0
# How far the rig should move during one sweep of a long cut, and how far it may.
CUT_STEP_DEG = 5.0
MAX_STEP_DEG = 6.0
# Near a pole that is more degrees of azimuth, but never too many for a total PSD.
MAX_TURN_DEG = 12.0
# A sweep that meets fewer bursts than this is no spectrum.
FEWEST_BURSTS = 16
# Then single frequencies are watched, at these shares of the span from its centre, or at the centre of a narrow one.
COMB = (-4 / 15, -2 / 15, 0.0, 2 / 15, 4 / 15)
NARROW_HZ = 20e6
# Each wait for a burst is this much longer than the longest period seen.
SPARE = 1.05


@dataclass
class Probe:
    """Sweeps the whole span each time, so a scan sees every frequency, unless the bursts are too sparse for that."""

    station: Station
    mode: str
    state: DeviceState
    path: RfPath
    span: Band
    # From one burst to the next; 0 if there are no gaps.
    period_s: float
    # Whether it may sweep while the rig moves.
    moving: bool
    # The bursts are short and far apart, so that each can be read whole from two averages.
    paired: bool = False
    # From one burst to the next, if they are all alike and evenly spaced; else 0.
    cycle_s: float = 0.0
    part: Part = UPRIGHT
    # Where the rig is, as far as choosing the shortest way needs it.
    at: Direction = field(init=False)
    side: Polarisation = field(init=False)

    def __post_init__(self) -> None:
        self.follow(self.station.last_view)

    def follow(self, view: View) -> None:
        self.at, self.side = self.geometry.nearest(view.direction or (0.0, 0.0)), view.polarisation or "vertical"

    @cached_property
    def geometry(self) -> Geometry:
        return self.part.of(self.station.rack.geometry(self.path.name))

    @cached_property
    def both_ports(self) -> bool:
        """Whether a long cut can take both polarisations: the antenna is dual-polarised, and the sweeps are quick
        enough.
        """
        along = self.geometry.cut_angle
        if self.path.name not in self.station.rack.dual_polarised or not self.can_move(along):
            return False
        time_s = self.settings(0, self.tunings[0]).sweep_time_s + self.overhead_s + self._port_s
        return len(self.tunings) == 1 and 2 * time_s * self.geometry.speed_deg_per_s(along) <= MAX_STEP_DEG

    @cached_property
    def _port_s(self) -> float:
        """What a change of port adds to a sweep."""
        settings = zero_span(self.station.limits, self.span.centre_hz, SHORTEST_S, POINTS)
        view = View(self.path.name, *self.at, self.side, self.part.up)
        _, first, second = (
            self.station.acquire(Request(self.mode, self.state, each, settings)) for each in (view, view.crossed, view)
        )
        taken_s = second.conditions.ended_s - first.conditions.ended_s - second.settings.sweep_time_s
        return round(max(taken_s + SPARE_S - self.overhead_s, 0.0) + SPARE_S, 3)

    @cached_property
    def overhead_s(self) -> float:
        """What the analyzer and the messages add to each sweep, as two quick ones show. Any scan's will do."""
        settings = zero_span(self.station.limits, self.span.centre_hz, SHORTEST_S, POINTS)
        view = View(self.path.name, *self.at, self.side, self.part.up)
        if self.station.overhead_s is None:
            first, second = (self.station.acquire(Request(self.mode, self.state, view, settings)) for _ in range(2))
            taken_s = second.conditions.ended_s - first.conditions.ended_s
            self.station.overhead_s = round(taken_s - second.settings.sweep_time_s + SPARE_S, 3)
        return self.station.overhead_s

    @cached_property
    def columns(self) -> int:
        """Into how many parts a sweep falls that each hold a burst. 0 if single frequencies are watched."""
        if not self.period_s:
            return max(POINTS, self.station.limits.min_points)
        along = self.geometry.cut_angle
        moves = self.moving and not self.geometry.by_hand(along)
        time_s = self._time_for(along, CUT_STEP_DEG) if moves else STANDING_S
        bursts = min(int(time_s / (SPARE * self.period_s)), POINTS)
        return bursts if bursts >= FEWEST_BURSTS and self.span.width_hz > NARROW_HZ else 0

    @cached_property
    def tunings(self) -> tuple[float | None, ...]:
        """The single frequencies that are watched; or None, for the whole span at once."""
        if self.columns:
            return (None,)
        shares = COMB if self.span.width_hz > NARROW_HZ else (0.0,)
        return tuple(round(self.span.centre_hz + share * self.span.width_hz) for share in shares)

    def settings(self, time_s: float, tuning: float | None, columns: int = 0) -> SweepSettings:
        """As near that time as the bursts allow. Each reads the same wherever in a point it falls."""
        limits, span, columns = self.station.limits, self.span, columns or self.columns
        if tuning is not None:
            return zero_span(limits, tuning, max(time_s, 1.1 * self.period_s), POINTS)
        time_s = round(max(time_s, SHORTEST_S, columns * SPARE * self.period_s), 4)
        if not self.period_s:
            return SweepSettings(span.low_hz, span.high_hz, 1e6, 3e6, columns, time_s, "rms")
        # Whole cycles hold the same energy wherever they begin.
        if self.cycle_s and not self.paired and columns == POINTS >= limits.min_points:
            cycles = max(int(time_s / columns / self.cycle_s), 1)
            return SweepSettings(
                span.low_hz, span.high_hz, 1e6, 3e6, columns, round(columns * cycles * self.cycle_s, 6), "rms"
            )
        # Several points to a column show at which frequency each burst was met.
        points = columns * max(4, math.ceil(max(400, limits.min_points) / columns))
        rbw_hz = widest_rbw_hz(limits, span.width_hz / POINTS)
        # A real frame's peak changes by decibels from one frequency to the next, and its energy does not.
        if self.paired and limits.min_points <= (averages := round(time_s / AVERAGE_S)) <= limits.max_points:
            return SweepSettings(span.low_hz, span.high_hz, rbw_hz, 3 * rbw_hz, averages, time_s, "rms")
        return SweepSettings(span.low_hz, span.high_hz, rbw_hz, 3 * rbw_hz, points, time_s, "peak")

    def can_move(self, angle: Angle) -> bool:
        """Whether sweeps come often enough to be taken while that angle changes."""
        time_s = self.settings(0, self.tunings[0]).sweep_time_s + self.overhead_s
        slow_enough = time_s * self.geometry.speed_deg_per_s(angle) <= MAX_STEP_DEG
        return self.moving and slow_enough and not self.geometry.by_hand(angle)

    def cut(
        self, angle: Angle, ends: tuple[Direction, Direction], side: Polarisation, arc_deg: float, tuning: float | None
    ) -> list[Acquisition]:
        """From the nearer end to the other, with a sweep every so many degrees of arc."""
        start, end = sorted(ends, key=lambda each: self.geometry.time_s(self.at, each))
        time_s = self._time_for(angle, min(arc_deg / arc_per_degree(start, angle), MAX_TURN_DEG))
        request = self._request(start, side, self.settings(time_s, tuning))
        self.at = end
        return self.station.cut(replace(request, towards=end))

    def cut_in_both(self, angle: Angle, ends: tuple[Direction, Direction], arc_deg: float) -> list[Acquisition]:
        """With a sweep through each port every so many degrees of arc."""
        start, end = sorted(ends, key=lambda each: self.geometry.time_s(self.at, each))
        step_deg = min(arc_deg / arc_per_degree(start, angle), MAX_TURN_DEG)
        settings = self.settings(self._time_for(angle, step_deg / 2) - self._port_s, self.tunings[0])
        request = self._request(start, self.side, settings)
        self.at = end
        return self.station.cut(replace(request, towards=end, both_ports=True))

    def cuts(
        self, angle: Angle, ends: tuple[Direction, Direction], side: Polarisation, arc_deg: float
    ) -> list[Acquisition]:
        """At every tuning. As many as can share one pass take turns in it."""
        step_deg = min(arc_deg / arc_per_degree(ends[0], angle), MAX_TURN_DEG)
        quickest = self.settings(0, self.tunings[0])
        each_s = quickest.sweep_time_s + self.overhead_s + RETUNE_S
        most = int(step_deg / self.geometry.speed_deg_per_s(angle) / each_s)
        if min(most, len(self.tunings)) < 2:
            return [sweep for tuning in self.tunings for sweep in self.cut(angle, ends, side, arc_deg, tuning)]
        sweeps, passes = [], math.ceil(len(self.tunings) / most)
        for turn in range(passes):
            tunings = tuple(each for each in self.tunings[turn::passes] if each)
            start, end = sorted(ends, key=lambda each: self.geometry.time_s(self.at, each))
            time_s = self._time_for(angle, step_deg / len(tunings)) - RETUNE_S
            request = self._request(start, side, self.settings(time_s, tunings[0]))
            self.at = end
            sweeps += self.station.cut(replace(request, towards=end, tunings=tunings))
        return sweeps

    def stop(self, direction: Direction, side: Polarisation, settings: SweepSettings) -> Acquisition:
        return self.station.acquire(self._request(direction, side, settings))

    def _time_for(self, angle: Angle, step_deg: float) -> float:
        return step_deg / self.geometry.speed_deg_per_s(angle) - self.overhead_s

    def _request(self, direction: Direction, side: Polarisation, settings: SweepSettings) -> Request:
        self.at, self.side = direction, side
        return Request(
            self.mode, self.state, View(self.path.name, *direction, side, self.part.up), settings, purpose="scan"
        )
