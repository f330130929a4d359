"""Swept measurements with the standard's settings: RMS, at least a point per RBW, max hold until it has converged."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.measure.acquisition import Acquisition, Purpose, Request, View
from bench.measure.envelope import CISPR_HZ, widest_rbw_hz, zero_span
from bench.measure.presence import CONTINUOUS, BurstPattern, floor_of
from bench.measure.readings import MaxHold
from bench.measure.station import Station
from bench.regulation import Band
from bench.rf.path import Floats
from instruments.errors import OverloadError
from instruments.roles import Detector, DeviceState, SweepSettings

# A view, a range and an RBW.
Wanted = tuple[View, Band, float]
T = TypeVar("T")

SEGMENT_POINTS = 10_001
# A range that overloads the analyzer is divided down to this width.
NARROWEST_PART_HZ = 300e6
# With more samples to a point than this, a prescan waits for the bursts in the wide RBW.
SPARSE_FOLD, GATED_RBW_HZ = 4, 10e6
# A sweep that is sure to meet a burst at each point, and takes longer than this, is not repeated.
ONCE_S = 5.0
FOLDED_SCALLOP_DB = 3.0
MAX_BATCHES = 12
FINAL_S = 1.5
# What the peak detector reads of noise differs by this much between two sweeps.
PEAK_NOISE_DB = 9.0
# The share of the longest averaging time that a sweep takes.
QUICKER = 0.998
# A quick look takes this share of the standard's time, as long as that leaves a point so many samples of noise.
QUICK, QUICK_SAMPLES = 0.1, 30
OVER_NOISE_DB = 4.0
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
    # A quick look that stays under this level needs no sweep with the standard's settings.
    harmless: Callable[[Floats], Floats] | None = None
    # One sweep is enough, as others wait for the bursts.
    once: bool = False

    def sweep(self, wanted: Iterable[Wanted], points_per_rbw: int = 1, whole: bool = False) -> list[MaxHold]:
        """Unless it is wanted `whole`, a range is divided so that only the part which needs attenuation gets it.

        A part that overloads the analyzer in every range is left as a gap, and the rest goes on.
        """
        found = []
        for visit in self._visits(wanted):
            held = []
            for view, band, rbw_hz in visit:
                fold = 1 if whole else self.bursts.fold(self.dwell_s)
                for part in self.segments(band, rbw_hz / points_per_rbw, fold):
                    take = partial(self._batches, view, rbw_hz=rbw_hz, points_per_rbw=points_per_rbw)
                    held += _divided(part, take, math.inf if whole else NARROWEST_PART_HZ)
            found += [self._with_floor(sweeps) for sweeps in held]
        return found

    def hold(self, view: View, band: Band, like: Request | None = None) -> MaxHold:
        """In one piece, in 1 MHz. `like` lends its state, signal and events."""
        return self._with_floor(self._batches(view, band, True, 1e6, 1, like))

    def edges(self, view: View, band: Band) -> MaxHold:
        """The same with the peak detector."""
        return self.hold(view, band, Request(self.mode, self.state, view, purpose="edges"))

    def peak_sweeps(self, view: View, band: Band, rbw_hz: float) -> None:
        """Finals over a range, with the peak detector."""
        like = Request(self.mode, self.state, view, purpose="final")
        for part in self.segments(band, rbw_hz):
            self._with_floor(self._batches(view, part, True, rbw_hz, 1, like))

    def patient(self, period_s: float) -> "Sweeper":
        """One that waits at each point for what comes no more often than that."""
        on_s = 2 * self.dwell_s
        return replace(self, bursts=BurstPattern(on_s, period_s, on_s, period_s, period_s), harmless=None)

    def final(self, view: View, frequency_hz: float, detector: Detector, rbw_hz: float) -> MaxHold:
        """In zero span, for long enough that a quasi-peak settles."""
        settings = zero_span(
            self.station.limits, frequency_hz, max(FINAL_S, 3 * self.bursts.period_s), 201, detector, rbw_hz
        )
        return self._with_floor([self._acquire(view, settings, "final")])

    @property
    def sparse(self) -> bool:
        """Whether waiting for a burst at each megahertz is too slow for a prescan."""
        return self.bursts.fold(self.dwell_s) > SPARSE_FOLD

    def screen(self, wanted: Iterable[Wanted]) -> list[MaxHold]:
        """One quick sweep for what is steady, and one that waits for the bursts in a wide RBW for what is not."""
        limits, fold, found = self.station.limits, self.bursts.fold(self.dwell_s), []
        quick = replace(self, bursts=CONTINUOUS, once=True)
        for visit in self._visits(wanted):
            held, wide_hz = [], widest_rbw_hz(limits, GATED_RBW_HZ)
            for view, band, rbw_hz in visit:
                for part in self.segments(band, rbw_hz):
                    take = partial(quick._batches, view, rbw_hz=rbw_hz, points_per_rbw=1)
                    held += _divided(part, take, NARROWEST_PART_HZ)
                for part in self.segments(band, wide_hz, fold):
                    _divided(part, partial(self._gated, view, rbw_hz=wide_hz), NARROWEST_PART_HZ)
            found += [self._with_floor(sweeps) for sweeps in held]
        return found

    def peaks(self, wanted: Iterable[tuple[View, float, float]]) -> list[MaxHold]:
        """In zero span. Each is a view, a frequency and an RBW."""
        limits, time_s = self.station.limits, max(0.2, 3 * self.bursts.period_s)
        found = []
        for visit in self._visits(wanted):
            taken = [
                self._acquire(view, zero_span(limits, frequency_hz, time_s, 201, "peak", rbw_hz), "peak")
                for view, frequency_hz, rbw_hz in visit
            ]
            found += [self._with_floor([sweep]) for sweep in taken]
        return found

    def pulses(self, view: View, band: Band, rbw_hz: float) -> None:
        """With the peak detector, which waits for a burst while each frequency is in its filter."""
        limits, dwell_s = self.station.limits, 1.1 * max(self.bursts.period_s, self.dwell_s)

        def take(part: Band, attenuate: bool) -> list[Acquisition]:
            points = max(math.ceil(part.width_hz / rbw_hz) + 1, limits.min_points)
            shape = zero_span(limits, part.low_hz, round(points * dwell_s, 6), points, "peak", rbw_hz)
            request = Request(self.mode, self.state, view, replace(shape, stop_hz=part.high_hz), purpose="pulses")
            return [self.station.acquire(request, attenuate)]

        for part in self.segments(band, rbw_hz):
            _divided(part, take, NARROWEST_PART_HZ)

    def with_uwb_off(self, hold: MaxHold) -> MaxHold:
        """Add the same sweep with the transmitter off, which tells digital circuitry from UWB."""

        def again(numbers: tuple[int, ...]) -> tuple[int, ...]:
            """Folded as they were, so that a steady tone reads the same."""
            requests = [self.station.journal.acquisitions[number].request for number in numbers[-1:]]
            return tuple(
                self.station.kept(replace(each, state="idle", settings=_shortened(each), signal=None, events=())).number
                for each in requests
            )

        return replace(hold, quiet=again(hold.sweeps), crossed_quiet=again(hold.crossed))

    def _visits(self, wanted: Iterable[tuple[View, T, float]]) -> list[list[tuple[View, T, float]]]:
        """What shares a turn with the device off.

        From several directions that is each view, lest the rig go round twice.
        """
        views: dict[View, list[tuple[View, T, float]]] = {}
        for each in (wanted := list(wanted)):
            views.setdefault(each[0], []).append(each)
        if len({(view.direction, view.up) for view in views}) < 2:
            return [wanted]
        return [views[view] for view in self.station.in_order(views)]

    def segments(self, band: Band, step_hz: float, fold: int = 1) -> list[Band]:
        limits = self.station.limits
        most = min(SEGMENT_POINTS, max(limits.max_points // fold, limits.min_points)) - 1
        edges = np.linspace(band.low_hz, band.high_hz, math.ceil(band.width_hz / step_hz / max(most, 1)) + 1)
        return [Band(low, high) for low, high in pairwise(edges.tolist())]

    def _acquire(self, view: View, settings: SweepSettings, purpose: Purpose) -> Acquisition:
        return self.station.acquire(Request(self.mode, self.state, view, settings, purpose=purpose))

    def _with_floor(self, sweeps: Sequence[Acquisition]) -> MaxHold:
        return MaxHold(tuple(sweep.number for sweep in sweeps), (floor_of(self.station, sweeps[-1]).number,))

    def _gated(self, view: View, band: Band, attenuate: bool, rbw_hz: float) -> list[Acquisition]:
        limits, fold = self.station.limits, self.bursts.fold(self.dwell_s)
        points = fold * max(math.ceil(band.width_hz / rbw_hz) + 1, math.ceil(limits.min_points / fold))
        settings = SweepSettings(*_ends(band), rbw_hz, 3 * rbw_hz, points, self._time_s(points, 0), "rms")
        paired = self.bursts.paired(self.dwell_s)
        request = Request(self.mode, self.state, view, settings, purpose="gated", fold=fold, paired=paired)
        return [self.station.acquire(request, attenuate)] if points <= limits.max_points else []

    def _batches(
        self, view: View, band: Band, attenuate: bool, rbw_hz: float, points_per_rbw: int, like: Request | None = None
    ) -> list[Acquisition]:
        """Batches of max-hold sweeps, until one adds nothing."""
        limits, bursts, path = self.station.limits, self.bursts, self.station.rack.paths[view.path]
        points = max(math.ceil(points_per_rbw * band.width_hz / rbw_hz) + 1, limits.min_points)
        fold = bursts.fold(self.dwell_s) if points * bursts.fold(self.dwell_s) <= limits.max_points else 1
        count, sure = bursts.sweeps(self.dwell_s, BATCH_MISS, fold), bursts.sure(self.dwell_s, fold)
        fewest = 3 if not sure else 1 if fold > 1 and points * fold * self.dwell_s > ONCE_S else 2
        request = like or Request(self.mode, self.state, view, purpose="mean")
        peak = rbw_hz == CISPR_HZ or request.purpose in ("edges", "final")
        request = replace(request, fold=fold, paired=fold > 1 and not peak and bursts.paired(self.dwell_s))
        fewest = 1 if sure and rbw_hz == CISPR_HZ else fewest
        if self.harmless and not peak:
            time_s = round(points * max(QUICK * self.dwell_s, min(QUICK_SAMPLES / rbw_hz, QUICKER * self.dwell_s)), 6)
            quick = SweepSettings(*_ends(band), rbw_hz, 3 * rbw_hz, points, time_s, "rms")
            look = self.station.acquire(replace(request, settings=quick, purpose="quick"), attenuate)
            if not (
                np.any(look.eirp_dbm(path) >= self.harmless(look.frequency_hz)) or self._comes_and_goes(look, attenuate)
            ):
                return [look]
            floor_of(self.station, look)
        batches: list[Acquisition] = []
        while len(batches) < MAX_BATCHES and (len(batches) < fewest or not converged(batches)):
            time_s = self._time_s(points * fold, len(batches) * (not sure))
            settings = SweepSettings(
                *_ends(band), rbw_hz, 3 * rbw_hz, points * fold, time_s, "peak" if peak else "rms", count
            )
            batches.append(self.station.acquire(replace(request, settings=settings), attenuate or bool(batches)))
            if self.once:
                break
        return batches

    def _comes_and_goes(self, look: Acquisition, attenuate: bool) -> bool:
        """A quick look passes each frequency too quickly for that.

        A wide filter stays on it for the standard's time.
        """
        assert self.harmless
        own, path = look.wanted, self.station.rack.paths[look.request.view.path]
        rbw_hz = widest_rbw_hz(self.station.limits, own.rbw_hz / QUICK)
        time_s = max(own.sweep_time_s, round((own.stop_hz - own.start_hz) / rbw_hz * self.dwell_s, 6))
        settings = replace(own, rbw_hz=rbw_hz, vbw_hz=3 * rbw_hz, sweep_time_s=time_s)
        wide = self.station.acquire(replace(look.request, settings=settings, purpose=""), attenuate)
        # Its noise is the quick look's, in the wider RBW.
        noise_dbm = np.median(look.raw) + 10 * math.log10(wide.settings.rbw_hz / look.settings.rbw_hz)
        return bool(
            np.any((wide.eirp_dbm(path) >= self.harmless(wide.frequency_hz)) & (wide.raw > noise_dbm + OVER_NOISE_DB))
        )

    def _time_s(self, samples: int, earlier: int) -> float:
        """Just under the limit, as analyzers round it; and never twice the same where bursts could keep in step."""
        return round(samples * self.dwell_s * (QUICKER - 0.0013 * earlier), 6)


def _shortened(request: Request) -> SweepSettings:
    assert request.settings is not None
    return replace(request.settings, sweeps=min(request.settings.sweeps, 5))


def _ends(band: Band) -> tuple[int, int]:
    return band.low_hz, band.high_hz


def _divided(
    band: Band, take: Callable[[Band, bool], list[Acquisition]], narrowest_hz: float
) -> list[list[Acquisition]]:
    """Halves a range that overloads the most sensitive setting, and attenuates only the narrowest parts."""
    narrow = band.width_hz <= narrowest_hz
    try:
        return [take(band, narrow)]
    except OverloadError:
        halves = () if narrow else band.split([Band(band.low_hz, round(band.centre_hz))])
        return [each for half in halves for each in _divided(half, take, narrowest_hz)]


def converged(batches: Sequence[Acquisition]) -> bool:
    """The last batch raised no point by more than noise can, nor the top of a clear signal by 0.15 dB."""
    if len(batches) < 2:
        return True
    before = np.max([batch.point_dbm for batch in batches[:-1]], axis=0)
    last = batches[-1].point_dbm
    clear = before.max() > before.min() + 15
    # Noise scatters more in a narrow RBW.
    settings = batches[-1].settings
    noise_db = max(1.5, 30 / math.sqrt(settings.rbw_hz * settings.dwell_s))
    if settings.detector == "peak":
        return bool(np.max(last - before) <= PEAK_NOISE_DB and not (clear and last.max() > before.max() + 1))
    if batches[-1].request.fold > 1:
        # Where in its point a burst falls is chance, so on a line or a steep skirt a point stands for its neighbours.
        before = sliding_window_view(np.pad(before, 1, mode="edge"), 3).max(axis=1) + FOLDED_SCALLOP_DB
    return bool(np.max(last - before) <= noise_db and not (clear and last.max() > before.max() + 0.15))
