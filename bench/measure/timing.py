"""Records the device's bursts in normal operation."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition, Event, Request, View
from bench.measure.envelope import runs, widest_rbw_hz, zero_span
from bench.measure.presence import floor_of
from bench.measure.readings import Bursts
from bench.measure.station import Station
from bench.rf.decibels import linear

MOST_POINTS = 100_001
# A record holds a whole second, wherever in the first that starts.
SHORTEST_RECORD_S = 2.1
# Fine records go on until they hold so many bursts; or one, if they have taken the first time; or the second time.
FINE_BURSTS = 3
FINE_PATIENCE_S = (10.0, 130.0)
# Bursts that fill no sample are looked at again with samples ten times shorter, down to this, in so many records.
FINEST_SAMPLE_S = 2e-6
FINER_RECORDS = 20
# The long watch takes about so many samples, of a length between these.
COARSE_SAMPLES = 3e6
COARSE_SAMPLE_S = (1e-4, 1e-3)
# With this fraction of a sample over in each period, the bursts fall evenly on all parts of a sample.
GOLDEN = 0.381966


def watch_bursts(
    station: Station, mode: str, view: View, frequency_hz: float, observation_s: float, start_s: float = 0.0
) -> Bursts:
    """Fine records for the shape of a burst, then coarse ones for the rest of the time.

    `start_s` is left for a device that listens before it transmits at full power.
    """
    points = min(MOST_POINTS, station.limits.max_points)
    settings = zero_span(
        station.limits, frequency_hz, SHORTEST_RECORD_S, points, "rms", widest_rbw_hz(station.limits, 10e6)
    )
    # The range and the floor come first: a record that was dropped for a new range would hide the strongest bursts,
    # and the device must not be switched off in mid-watch.
    ranged = station.acquire(Request(mode, "test", view, settings))
    floor = floor_of(station, ranged)
    recorder = _Recorder(station, replace(ranged.request, state="normal"), float(np.median(floor.raw)) + 10)
    fine = recorder.fine(start_s)
    coarse: list[Acquisition] = []
    if any(len(recorder.bursts(sweep)[0]) for sweep in fine):
        sample_s = max(float(np.clip(observation_s / COARSE_SAMPLES, *COARSE_SAMPLE_S)), SHORTEST_RECORD_S / points)
        sample_s = _out_of_step(sample_s, recorder.period_s(fine))
        end_s = fine[0].conditions.started_s + observation_s
        while not coarse or _ends_s(coarse[-1]) < end_s:
            left_s = max(end_s - _ends_s((coarse or fine)[-1]), SHORTEST_RECORD_S)
            coarse.append(recorder.take(sample_s, min(points, math.ceil(left_s / sample_s))))
    return Bursts(fine=tuple(a.number for a in fine), coarse=tuple(a.number for a in coarse), floor=floor.number)


@dataclass(frozen=True)
class _Recorder:
    station: Station
    request: Request
    threshold_dbm: float

    def take(self, sample_s: float, points: int) -> Acquisition:
        assert self.request.settings is not None
        settings = replace(self.request.settings, points=points, sweep_time_s=round(points * sample_s, 5))
        return self.station.exactly(replace(self.request, settings=settings))

    def bursts(self, sweep: Acquisition) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Roughly: the first sample of each, and how many it takes."""
        starts, ends = runs(sweep.raw > self.threshold_dbm)
        return starts, ends - starts

    def fine(self, start_s: float) -> list[Acquisition]:
        starting = replace(self.request, state="off", events=(Event(-start_s, "enter", "normal"),))
        sweeps = [self.station.exactly(starting if start_s else self.request)]
        sample_s, points = sweeps[0].settings.dwell_s, sweeps[0].settings.points
        lengths = self.bursts(sweeps[0])[1]
        while len(lengths) < FINE_BURSTS and len(sweeps) * SHORTEST_RECORD_S < FINE_PATIENCE_S[not len(lengths)]:
            if lengths.sum() > points / 2:
                break
            sweeps.append(self.station.exactly(self.request))
            lengths = np.r_[lengths, self.bursts(sweeps[-1])[1]]
        while len(lengths) and np.median(lengths) < 3 and sample_s / 10 >= FINEST_SAMPLE_S:
            sample_s /= 10
            for _ in range(FINER_RECORDS):
                sweeps.append(self.take(sample_s, points))
                if len(lengths := self.bursts(sweeps[-1])[1]):
                    break
        return sweeps

    def period_s(self, fine: list[Acquisition]) -> float | None:
        """From the centres of energy of a record's first and last whole burst."""
        for sweep in fine:
            starts, lengths = self.bursts(sweep)
            whole = np.flatnonzero((starts > 0) & (starts + lengths < len(sweep.raw)))
            if len(whole) > 1:
                ends = (np.arange(starts[i] - 1, starts[i] + lengths[i] + 1) for i in whole[[0, -1]])
                first, last = (np.average(samples, weights=linear(sweep.raw[samples])) for samples in ends)
                return float(last - first) / (len(whole) - 1) * sweep.settings.dwell_s
        return None


def _out_of_step(sample_s: float, period_s: float | None) -> float:
    """A slightly shorter sample, with which the bursts do not keep in step."""
    period_s = period_s if period_s and period_s > 3 * sample_s else 100 * sample_s
    return period_s / (math.ceil(period_s / sample_s - 0.01) + GOLDEN)


def _ends_s(sweep: Acquisition) -> float:
    return sweep.conditions.started_s + sweep.settings.sweep_time_s
