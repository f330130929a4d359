"""Swept measurements with the standard's settings: RMS, at least a point per RBW, max hold until it has converged."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bench.measure.acquisition import Acquisition, Purpose, Request, View
from bench.measure.envelope import zero_span
from bench.measure.presence import BurstPattern, floor_of
from bench.measure.readings import MaxHold
from bench.measure.station import Station
from bench.regulation import Band
from bench.rf.path import Floats
from instruments.errors import OverloadError
from instruments.roles import DeviceState, SweepSettings

# A view, a range and an RBW.
Wanted = tuple[View, Band, float]

SEGMENT_POINTS = 10_001
LONGEST_SWEEP_S = 600
MAX_BATCHES = 12
# The chance that one batch leaves a point without a whole burst.
BATCH_MISS = 0.1
CLOSE_POINTS_PER_RBW = 10
# A scan of no more RBWs than this is one of a single line, and its points are close.
FINE_RBWS = 30


@dataclass(frozen=True)
class Sweeper:
    """Sweeps one mode of the device in one state. Floors come after the sweeps, so it is switched only once."""

    station: Station
    mode: str
    state: DeviceState
    bursts: BurstPattern
    dwell_s: float
    # A first sweep that stays under this level needs no second.
    harmless: Callable[[Floats], Floats] | None = None

    def sweep(self, wanted: Iterable[Wanted], points_per_rbw: int = 1) -> list[MaxHold]:
        """A segment that overloads the analyzer in every range is left as a gap, and the rest goes on."""
        held = []
        for view, band, rbw_hz in wanted:
            for part in self._segments(band, rbw_hz / points_per_rbw):
                with suppress(OverloadError):
                    held.append(self._batches(view, part, rbw_hz, points_per_rbw))
        return [self._with_floor(sweeps) for sweeps in held]

    def hold(self, view: View, band: Band, like: Request | None = None) -> MaxHold:
        """In one piece, in 1 MHz. `like` lends its state, signal and events."""
        return self._with_floor(self._batches(view, band, 1e6, 1, like))

    @property
    def slow(self) -> bool:
        """Whether the bursts are so sparse that waiting for one at each point beats max hold by far."""
        return 3 * self.bursts.sweeps(self.dwell_s, BATCH_MISS) * self.dwell_s > 4 * self.bursts.period_s > 0.04

    def screen(self, view: View, band: Band, rbw_hz: float) -> list[MaxHold]:
        """The peak detector, with a burst in every point. It misses nothing, but reads noise and pulses high."""
        dwell_s, holds = 1.05 * self.bursts.period_s, []
        for part in self._segments(band, rbw_hz, round(LONGEST_SWEEP_S / dwell_s)):
            points = max(math.ceil(part.width_hz / rbw_hz) + 1, self.station.limits.min_points)
            settings = SweepSettings(
                part.low_hz, part.high_hz, rbw_hz, 3 * rbw_hz, points, round(points * dwell_s, 3), "peak"
            )
            taken = self._acquire(view, settings, "screen")
            # Peak noise grows only slowly with time, so the floor can be quick.
            quick = replace(taken.wanted, sweep_time_s=round(points * dwell_s / 20, 3))
            floor = self.station.kept(replace(taken.request, state="off", settings=quick))
            holds.append(MaxHold((taken.number,), (floor.number,)))
        return holds

    def peaks(self, wanted: Iterable[tuple[View, float, float]]) -> list[MaxHold]:
        """In zero span. Each is a view, a frequency and an RBW."""
        limits, time_s = self.station.limits, max(0.2, 3 * self.bursts.period_s)
        taken = [
            self._acquire(view, zero_span(limits, frequency_hz, time_s, 201, "peak", rbw_hz), "peak")
            for view, frequency_hz, rbw_hz in wanted
        ]
        return [self._with_floor([sweep]) for sweep in taken]

    def with_uwb_off(self, hold: MaxHold) -> MaxHold:
        """Add the same sweep with the transmitter off, which tells digital circuitry from UWB."""

        def again(numbers: tuple[int, ...]) -> tuple[int, ...]:
            sweeps = [self.station.journal.acquisitions[number] for number in numbers[-1:]]
            settings = [replace(sweep.wanted, sweeps=min(sweep.wanted.sweeps, 5)) for sweep in sweeps]
            return tuple(
                self.station.kept(
                    Request(self.mode, "idle", sweep.request.view, own, purpose=sweep.request.purpose)
                ).number
                for sweep, own in zip(sweeps, settings, strict=True)
            )

        return replace(hold, quiet=again(hold.sweeps), crossed_quiet=again(hold.crossed))

    def _segments(self, band: Band, step_hz: float, points: int = SEGMENT_POINTS) -> list[Band]:
        most = min(max(points, 101), SEGMENT_POINTS, self.station.limits.max_points) - 1
        edges = np.linspace(band.low_hz, band.high_hz, math.ceil(band.width_hz / step_hz / most) + 1)
        return [Band(low, high) for low, high in pairwise(edges.tolist())]

    def _acquire(self, view: View, settings: SweepSettings, purpose: Purpose) -> Acquisition:
        return self.station.acquire(Request(self.mode, self.state, view, settings, purpose=purpose))

    def _with_floor(self, sweeps: Sequence[Acquisition]) -> MaxHold:
        return MaxHold(tuple(sweep.number for sweep in sweeps), (floor_of(self.station, sweeps[-1]).number,))

    def _batches(
        self, view: View, band: Band, rbw_hz: float, points_per_rbw: int, like: Request | None = None
    ) -> list[Acquisition]:
        """Batches of max-hold sweeps, until one adds nothing."""
        points = max(math.ceil(points_per_rbw * band.width_hz / rbw_hz) + 1, self.station.limits.min_points)
        count, gated = self.bursts.sweeps(self.dwell_s, BATCH_MISS), bool(self.bursts.period_s)
        request = like or Request(self.mode, self.state, view, purpose="mean")
        batches: list[Acquisition] = []
        while len(batches) < MAX_BATCHES and (len(batches) < 2 + gated or not converged(batches)):
            # Just under the limit, as analyzers round it; and never twice the same, or bursts could keep in step.
            time_s = round(points * self.dwell_s * (0.998 - 0.0013 * len(batches) * gated), 6)
            settings = SweepSettings(band.low_hz, band.high_hz, rbw_hz, 3 * rbw_hz, points, time_s, "rms", count)
            batches.append(sweep := self.station.acquire(replace(request, settings=settings)))
            path = self.station.rack.paths[view.path]
            if self.harmless and len(batches) == 1 and np.all(sweep.eirp_dbm(path) < self.harmless(sweep.frequency_hz)):
                break
        return batches


def converged(batches: Sequence[Acquisition]) -> bool:
    """The last batch raised no point by more than noise can, nor the top of a clear signal by 0.15 dB."""
    before = np.max([batch.raw for batch in batches[:-1]], axis=0)
    last = batches[-1].raw
    clear = before.max() > before.min() + 15
    # Noise scatters more in a narrow RBW.
    settings = batches[-1].settings
    noise_db = max(1.5, 30 / math.sqrt(settings.rbw_hz * settings.dwell_s))
    return bool(np.max(last - before) <= noise_db and not (clear and last.max() > before.max() + 0.15))
