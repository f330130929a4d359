"""Finds the device's signal and how it comes and goes, so that no later sweep can miss its bursts."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition, Purpose, Request, View
from bench.measure.envelope import runs, widest_rbw_hz, zero_span
from bench.measure.station import Station
from bench.regulation import Band
from instruments.roles import SweepSettings

SEEN_ABOVE_FLOOR_DB = 8.0
MAX_SWEEPS = 9_999
WATCHES_S = (2.5, 10.0, 60.0)
BLURRED_SAMPLES = 2
# A watch shows the pattern of the bursts if they stand this far over the highest noise.
CLEAR_DB = 6.0


@dataclass(frozen=True)
class BurstPattern:
    """The shortest burst, and the longest time from one burst's start to the next. No period means no gaps."""

    on_s: float = 0.0
    period_s: float = 0.0
    # The longest burst, the shortest pause, the mean time from start to start, and how well times are known.
    longest_s: float = 0.0
    pause_s: float = 0.0
    cycle_s: float = 0.0
    sample_s: float = 0.0

    def fills(self, dwell_s: float) -> bool:
        """Whether every average of that length holds the same: a whole number of even cycles."""
        if not self.period_s:
            return True
        cycles = dwell_s / self.cycle_s
        return self.regular and abs(cycles / max(round(cycles), 1) - 1) < 0.01

    def fold(self, dwell_s: float) -> int:
        """How many averages in a row surely hold a burst. 1 where a max hold does as well."""
        sparse = self.period_s > 2.5 * dwell_s and self.longest_s < 0.4 * self.cycle_s
        return math.ceil(1.01 * self.period_s / dwell_s) + 1 if sparse else 1

    def paired(self, dwell_s: float) -> bool:
        """Whether a burst can be put together from two averages, with none other near enough to disturb that."""
        return self._even and self.longest_s <= 1.01 * dwell_s + self.sample_s and self.pause_s >= 5 * dwell_s

    def sweeps(self, dwell_s: float, miss: float, fold: int = 1) -> int:
        """How many sweeps leave a point only that chance of never having held a burst to within 0.3 dB."""
        if self.fills(dwell_s) or (fold > 1 and self.paired(dwell_s)):
            return 1
        whole_s = abs(dwell_s - self.on_s) + 0.14 * min(dwell_s, self.on_s)
        chance = whole_s / (dwell_s if fold * dwell_s > self.period_s and fold > 1 else self.period_s)
        return min(math.ceil(math.log(miss) / math.log(1 - min(chance, 0.9))), MAX_SWEEPS)

    def sure(self, dwell_s: float, fold: int) -> bool:
        """Whether a single sweep reads a whole burst at every point."""
        whole = self.paired(dwell_s) or self.on_s >= 2 * dwell_s
        return self.fills(dwell_s) or (fold * dwell_s > self.period_s and fold > 1 and whole)

    @property
    def regular(self) -> bool:
        """The bursts are alike and evenly spaced."""
        return self._even and self.period_s <= self.cycle_s + 2 * self.sample_s

    @property
    def _even(self) -> bool:
        return self.longest_s <= self.on_s + 2.5 * self.sample_s


CONTINUOUS = BurstPattern()


@dataclass(frozen=True)
class Carrier:
    """Where the device was found, and how it transmits in test mode."""

    frequency_hz: float
    bursts: BurstPattern
    # Otherwise noise may have chopped what it sends into bursts that are not there.
    clear: bool = True


def unfolded(request: Request) -> SweepSettings:
    """The settings of the same sweep for a state with no bursts to wait for."""
    settings, fold = request.settings, request.fold
    assert settings is not None
    time_s = settings.sweep_time_s if fold == 1 else round(settings.sweep_time_s / fold, 6)
    return replace(settings, points=settings.points // fold, sweep_time_s=time_s, sweeps=min(settings.sweeps, 5))


def floor_of(station: Station, taken: Acquisition) -> Acquisition:
    """The same sweep with the device off. A victim that was on throughout stays on, as it is no part of the device."""
    request = taken.request
    settings = unfolded(request)
    events = tuple(replace(e, at_s=-0.1) for e in request.events if e.action == "signal-on" and e.at_s < 0)
    return station.kept(
        Request(
            request.mode,
            "off",
            request.view,
            settings,
            request.signal,
            events,
            purpose=request.purpose,
            pad_db=request.pad_db,
        )
    )


def shown_at_hz(taken: Acquisition, floor: Acquisition) -> float | None:
    """Where a peak sweep shows the device best, if it does at all."""
    seen = taken.raw >= floor.raw + SEEN_ABOVE_FLOOR_DB
    return float(taken.frequency_hz[np.argmax(np.where(seen, taken.raw, -np.inf))]) if seen.any() else None


def glimpse(
    station: Station, mode: str, views: list[View], band: Band, time_s: float, purpose: Purpose = "presence"
) -> tuple[View, float] | None:
    """The first view from which a peak sweep shows the device in test mode, and the frequency where it does."""
    rbw_hz = widest_rbw_hz(station.limits, min(10e6, band.low_hz / 5))
    settings = SweepSettings(band.low_hz, band.high_hz, rbw_hz, 3 * rbw_hz, 1001, time_s, "peak")
    for view in views:
        taken = station.acquire(Request(mode, "test", view, settings, purpose=purpose))
        if frequency_hz := shown_at_hz(taken, floor_of(station, taken)):
            return view, frequency_hz
    return None


def watch_carrier(station: Station, mode: str, view: View, frequency_hz: float) -> Carrier | None:
    """Watch until the pattern of bursts is known."""
    for time_s in WATCHES_S:
        settings = zero_span(station.limits, frequency_hz, time_s, 30_001)
        taken = station.acquire(Request(mode, "test", view, settings, purpose="bursts"))
        if bursts := burst_pattern_of(taken, floor := floor_of(station, taken)):
            return Carrier(frequency_hz, bursts, is_clear(taken, floor))
    return None


def is_clear(taken: Acquisition, floor: Acquisition) -> bool:
    return bool(taken.raw.max() > floor.raw.max() + CLEAR_DB)


def burst_pattern_of(taken: Acquisition, floor: Acquisition) -> BurstPattern | None:
    """None if the record holds too few bursts to tell.

    A pause of about one sample shows only now and then, which joins even bursts into uneven ones. No average falls
    into so short a pause, so there is nothing to wait for.
    """
    above = taken.raw > max(float(floor.raw.max()) + 2, float(taken.raw.max()) - 10)
    pattern, (starts, ends) = _pattern_of(above, taken.settings.dwell_s), runs(~above)
    blurred = (ends - starts <= BLURRED_SAMPLES).all() and not (pattern and pattern.regular)
    return CONTINUOUS if blurred else pattern


def _pattern_of(above: NDArray[np.bool_], sample_s: float) -> BurstPattern | None:
    starts, ends = runs(above)
    if len(starts) < 3:
        return None
    # A peak detector lengthens a burst by one sample on average. The record's ends cut the first and the last short.
    on_s = max(int((ends - starts)[1:-1].min()) - 1, 0.5) * sample_s
    period_s = max(int(np.diff(starts).max()), int(starts[0]), len(above) - int(ends[-1])) * sample_s
    longest_s, pause_s = int((ends - starts).max()) * sample_s, int((starts[1:] - ends[:-1]).min()) * sample_s
    cycle_s = float(np.diff(starts[1:]).mean()) * sample_s
    return BurstPattern(*(round(each, 7) for each in (on_s, period_s, longest_s, pause_s, cycle_s, sample_s)))
