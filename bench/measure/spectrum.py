"""Swept measurements with the standard's settings: RMS, at least a point per RBW, max hold until it has converged."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bench.measure.acquisition import Acquisition, Request, View
from bench.measure.envelope import widest_rbw_hz, zero_span
from bench.measure.presence import BurstPattern, floor_of
from bench.measure.readings import MaxHold, Scope
from bench.measure.station import Station
from bench.regulation import Band
from bench.rf.decibels import linear
from bench.rf.path import Floats
from instruments.errors import UnsupportedError
from instruments.roles import DeviceState, SweepSettings

# A view, a range and an RBW.
Wanted = tuple[View, Band, float]

SEGMENT_POINTS = 10_001
LONGEST_SWEEP_S = 600
MAX_BATCHES = 12
MAX_SWEEPS = 9_999
# Between two points a tone reads up to this much low, so narrow emissions get a close look.
SCALLOP_DB = 3.0
ZOOMS_AT_ANY_LEVEL = 24
NOISE_SIGMAS = 9.0


@dataclass(frozen=True)
class Sweeper:
    """Sweeps one mode of the device in one state."""

    station: Station
    mode: str
    state: DeviceState
    bursts: BurstPattern
    dwell_s: float
    summed: bool = False
    # A first sweep that stays under this level needs no second.
    harmless: Callable[[Floats], Floats] | None = None

    def segments(self, band: Band, rbw_hz: float, points: int = SEGMENT_POINTS) -> list[Band]:
        most = min(max(points, 101), SEGMENT_POINTS, self.station.limits.max_points) - 1
        edges = np.linspace(band.low_hz, band.high_hz, math.ceil(band.width_hz / rbw_hz / most) + 1)
        return [Band(low, high) for low, high in pairwise(edges.tolist())]

    def looks(
        self,
        wanted: Iterable[Wanted],
        scope: Scope,
        refused: Callable[[Band, str], None] | None = None,
        zoom: bool = False,
    ) -> list[MaxHold]:
        """All floors come last, so the device is switched only once.

        With `refused`, a segment that cannot be measured, as for overload, is reported there and the rest goes on.
        """
        held = []
        for view, band, rbw_hz in wanted:
            for part in self.segments(band, rbw_hz):
                try:
                    held.append((self.hold(view, part, rbw_hz, zoom), self._crossed(view, part, rbw_hz, zoom)))
                except UnsupportedError as error:
                    if refused is None or not self.station.rack.device.supports(self.state):
                        raise
                    refused(part, str(error))
        return [self.look_of(sweeps, scope, crossed).model_copy(update={"zoom": zoom}) for sweeps, crossed in held]

    def look_of(self, sweeps: Sequence[Acquisition], scope: Scope, crossed: Sequence[Acquisition] = ()) -> MaxHold:
        unsettled = len(sweeps) > 1 and not _converged(sweeps)
        return MaxHold(
            sweeps=tuple(sweep.number for sweep in sweeps),
            scope=scope,
            floor=floor_of(self.station, sweeps[-1]).number,
            crossed=tuple(sweep.number for sweep in crossed),
            faults=("the max hold was still rising when it was given up",) if unsettled else (),
        )

    def hold(
        self, view: View, band: Band, rbw_hz: float, zoom: bool = False, like: Request | None = None
    ) -> list[Acquisition]:
        """Batches of max-hold sweeps until one adds nothing. `like` lends its state, signal and events."""
        points = max(101 if zoom else math.ceil(band.width_hz / rbw_hz) + 1, self.station.limits.min_points)
        count = min(self.bursts.sweeps(self.dwell_s, miss=0.1), MAX_SWEEPS)
        batches: list[Acquisition] = []
        while len(batches) < (3 if self.bursts.period_s else 2) or not _converged(batches):
            if len(batches) == MAX_BATCHES:
                break
            # Just under the limit, as analyzers round it; and never twice the same, or bursts could keep in step.
            time_s = points * self.dwell_s * (0.998 - 0.0013 * len(batches) * bool(self.bursts.period_s))
            settings = SweepSettings(
                band.low_hz, band.high_hz, rbw_hz, 3 * rbw_hz, points, round(time_s, 6), "rms", count
            )
            request = replace(like or Request(self.mode, self.state, view), settings=settings)
            batches.append(sweep := self.station.acquire(request))
            path = self.station.rack.paths[view.path]
            if self.harmless and len(batches) == 1 and np.all(sweep.eirp_dbm(path) < self.harmless(sweep.frequency_hz)):
                break
        return batches

    @property
    def slow(self) -> bool:
        """Whether the bursts are so sparse that waiting for one at each point beats max hold by far."""
        return 3 * self.bursts.sweeps(self.dwell_s, miss=0.1) * self.dwell_s > 4 * self.bursts.period_s > 0.04

    def bounds(self, view: View, band: Band, rbw_hz: float, scope: Scope) -> list[MaxHold]:
        """The peak detector, with a burst in every point. It misses nothing, but reads noise and pulses high."""
        dwell_s, looks = 1.05 * self.bursts.period_s, []
        for part in self.segments(band, rbw_hz, round(LONGEST_SWEEP_S / dwell_s)):
            points = max(math.ceil(part.width_hz / rbw_hz) + 1, self.station.limits.min_points)
            settings = SweepSettings(
                part.low_hz, part.high_hz, rbw_hz, 3 * rbw_hz, points, round(points * dwell_s, 3), "peak"
            )
            first, *crossed = self._once(view, settings)
            assert first.request.settings is not None
            # Peak noise grows only slowly with time, so the floor can be quick.
            quick = replace(first.request.settings, sweep_time_s=round(points * dwell_s / 20, 3))
            floor = self.station.kept(Request(self.mode, "off", view, quick))
            numbers = tuple(sweep.number for sweep in crossed)
            looks.append(MaxHold(sweeps=(first.number,), scope=scope, floor=floor.number, crossed=numbers, bound=True))
        return looks

    def zooms(self, looks: Sequence[MaxHold], interest: Callable[[Floats], Floats]) -> list[MaxHold]:
        """A close look at each narrow emission: all that could reach the level of interest, and the next strongest."""
        spikes = sorted(
            (spike for look in looks if not look.bound for spike in self._spikes(look, interest)), key=lambda s: s[0]
        )
        wanted: list[Wanted] = []
        for short_db, frequency_hz, parent in spikes:
            rbw_hz = parent.settings.rbw_hz
            if short_db > SCALLOP_DB and len(wanted) >= ZOOMS_AT_ANY_LEVEL:
                break
            if all(abs(band.centre_hz - frequency_hz) > 2 * rbw_hz for _, band, _ in wanted):
                low_hz, high_hz = self.station.rack.paths[parent.request.view.path].reach_hz
                low_hz = max(frequency_hz - 5 * rbw_hz, low_hz)
                high_hz = min(frequency_hz + 5 * rbw_hz, high_hz, self.station.limits.max_frequency_hz)
                wanted.append((parent.request.view, Band(round(low_hz), round(high_hz)), rbw_hz))
        return self.looks(wanted, looks[0].scope, zoom=True) if wanted else []

    def peaks(self, wanted: Iterable[tuple[View, float, Scope]], widest_hz: Callable[[float], float]) -> list[MaxHold]:
        """In the widest RBW allowed at each frequency, or less near 0 Hz, where the analyzer sees its oscillator."""
        limits, time_s, taken = self.station.limits, max(0.2, 3 * self.bursts.period_s), []
        for view, frequency_hz, scope in wanted:
            rbw_hz = widest_rbw_hz(limits, min(widest_hz(frequency_hz), frequency_hz / 3))
            taken.append((self._once(view, zero_span(limits, frequency_hz, time_s, 201, "peak", rbw_hz)), scope))
        return [self.look_of(sweeps[:1], scope, sweeps[1:]) for sweeps, scope in taken]

    def with_uwb_off(self, look: MaxHold) -> MaxHold:
        """Add the same sweep with the transmitter off, which tells digital circuitry from UWB."""
        request = self.station.journal.acquisitions[look.sweeps[-1]].request
        assert request.settings is not None
        settings = replace(request.settings, sweeps=min(request.settings.sweeps, 5))
        views = [request.view, _other(request.view)] if look.crossed else [request.view]
        quiet = (self.station.kept(Request(self.mode, "idle", view, settings)) for view in views)
        return look.model_copy(update={"quiet": tuple(sweep.number for sweep in quiet)})

    def _once(self, view: View, settings: SweepSettings) -> list[Acquisition]:
        """One sweep, and one in the other polarisation if the two are summed."""
        views = [view, _other(view)] if self.summed and view.polarisation else [view]
        return [self.station.acquire(Request(self.mode, self.state, each, settings)) for each in views]

    def _crossed(self, view: View, band: Band, rbw_hz: float, zoom: bool) -> list[Acquisition]:
        return self.hold(_other(view), band, rbw_hz, zoom) if self.summed and view.polarisation else []

    def _spikes(self, look: MaxHold, interest: Callable[[Floats], Floats]) -> list[tuple[float, float, Acquisition]]:
        """Each is how far it falls short of the level of interest, its frequency, and the sweep that shows it."""
        assert look.floor is not None
        acquisitions = self.station.journal.acquisitions
        parent = acquisitions[look.sweeps[-1]]
        raw = np.max([acquisitions[number].raw for number in look.sweeps], axis=0)
        noise = linear(acquisitions[look.floor].raw)
        power = np.pad(linear(raw) - noise, 3, mode="reflect")
        own, near = power[3:-3], np.maximum(power[2:-4], power[4:-2])
        # Measured against the mean of its neighbours, so that a tone on a slope counts and the slope does not.
        excess = own - np.maximum((power[:-6] + power[6:]) / 2, 0)
        found = np.flatnonzero((own >= near) & (excess > 0.3 * noise + 0.02 * own))
        frequency_hz = parent.frequency_hz[found]
        level_dbm = (raw + parent.correction_db(self.station.rack.paths[parent.request.view.path]))[found]
        short_db = interest(frequency_hz) - level_dbm
        # Noise scatters more in a narrow RBW. Near a limit it gets a close look all the same.
        scatter = noise[found] / math.sqrt(parent.settings.rbw_hz * parent.settings.dwell_s)
        real = (excess[found] > NOISE_SIGMAS * scatter) | (short_db < SCALLOP_DB)
        return [(float(short), float(f), parent) for short, f in zip(short_db[real], frequency_hz[real], strict=True)]


def _other(view: View) -> View:
    return replace(view, polarisation="horizontal" if view.polarisation == "vertical" else "vertical")


def _converged(batches: Sequence[Acquisition]) -> bool:
    """The last batch raised no point by more than noise can, nor the top of a clear signal by 0.15 dB."""
    before = np.max([batch.raw for batch in batches[:-1]], axis=0)
    last = batches[-1].raw
    clear = before.max() > before.min() + 15
    return bool(np.max(last - before) <= 1.5 and not (clear and last.max() > before.max() + 0.15))
