"""Records the device's bursts in normal operation."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition, Event, Request, View
from bench.measure.envelope import runs, widest_rbw_hz, zero_span
from bench.measure.presence import floor_of
from bench.measure.readings import Bursts
from bench.measure.station import Station, less_sensitive

MOST_POINTS = 100_001
# A record holds a whole second, wherever in the first that starts.
SHORTEST_RECORD_S = 2.1
# Fine records go on until they hold so many bursts; or one, if they have taken the first time; or the second time.
FINE_BURSTS = 3
FINE_PATIENCE_S = (10.0, 130.0)
# Bursts that fill no sample are looked at again with samples ten times shorter, down to this, in so many records.
FINEST_SAMPLE_S = 2e-6
FINER_RECORDS = 20
# The long watch takes at most so many samples, or that many if nothing less parts the bursts. Each is 4 bytes.
USUAL_SAMPLES, MOST_SAMPLES = 15e6, 45e6
# Frames that start 1 ms apart are parted by samples of this length.
LONGEST_SAMPLE_S = 2.4e-4
# A burst or a pause that is so many samples long surely fills one.
FILLS = 2.15
# Each record has a sample of its own, up to this share shorter, so that the bursts cannot keep in step with them.
SPREAD, GOLDEN = 0.04, 0.618034
# The watch keeps a range in hand for stronger bursts, as long as these stay so far over its floor.
HEADROOM_CLEAR_DB = 27.0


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
    request, floor = _ranged(station, Request(mode, "test", view, settings))
    recorder = _Recorder(station, request, float(np.median(floor.raw)) + 10)
    fine = recorder.fine(start_s)
    coarse: list[Acquisition] = []
    if any(len(recorder.bursts(sweep)[0]) for sweep in fine):
        longest_s = max(recorder.sample_s(fine, observation_s), SHORTEST_RECORD_S / points / (1 - SPREAD))
        # Bursts that the samples cannot part are timed by their energy, so fine records go on following their level.
        close = recorder.shortest_s(fine)[1] < FILLS * longest_s * (1 - 1e-6)
        end_s = fine[0].conditions.started_s + observation_s
        while not coarse or max(_ends_s(coarse[-1]), _ends_s(fine[-1])) < end_s:
            left_s = max(end_s - max(map(_ends_s, [fine[-1], *coarse[-1:]])), SHORTEST_RECORD_S)
            sample_s = longest_s * (1 - SPREAD * ((len(coarse) + 1) * GOLDEN % 1))
            coarse.append(recorder.take(sample_s, min(points, math.ceil(left_s / sample_s))))
            if close:
                fine.append(station.exactly(request))
    # Whatever comes and goes with the device off would have been counted too.
    off = [station.exactly(replace(sweep.request, state="off")).number for sweep in coarse[:1]]
    return Bursts(
        off=tuple(off), fine=tuple(a.number for a in fine), coarse=tuple(a.number for a in coarse), floor=floor.number
    )


def _ranged(station: Station, in_test_mode: Request) -> tuple[Request, Acquisition]:
    """The request for normal operation, and its floor.

    Both come first: a record that was dropped for a new range would hide the strongest bursts, and the device must not
    be switched off in mid-watch.
    """
    tested, normal = station.acquire(in_test_mode), replace(in_test_mode, state="normal")
    station.start_from(normal, tested)
    ranged = station.acquire(normal)
    if spare := less_sensitive(ranged.wanted):
        request = replace(normal, settings=spare)
        floor = station.kept(replace(request, state="off"))
        if max(tested.raw.max(), ranged.raw.max()) > np.median(floor.raw) + HEADROOM_CLEAR_DB:
            return request, floor
    return ranged.request, floor_of(station, ranged)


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

    def shortest_s(self, fine: list[Acquisition]) -> tuple[float, float]:
        """The shortest burst and the shortest pause."""
        bursts_s, pauses_s = [math.inf], [math.inf]
        for sweep in fine:
            starts, lengths = self.bursts(sweep)
            whole = (starts > 0) & (starts + lengths < len(sweep.raw))
            bursts_s += [(lengths[whole].min() - 1) * sweep.settings.dwell_s] if whole.any() else []
            pauses_s += [(np.diff(starts) - lengths[:-1]).min() * sweep.settings.dwell_s] if len(starts) > 1 else []
        return min(bursts_s), min(pauses_s)

    def sample_s(self, fine: list[Acquisition], observation_s: float) -> float:
        """One that the shortest burst fills and the shortest pause too, as far as the record's size allows."""
        burst_s, pause_s = self.shortest_s(fine)
        sample_s = max(min(burst_s / FILLS, LONGEST_SAMPLE_S), observation_s / USUAL_SAMPLES)
        parting_s = pause_s / FILLS
        return float(min(sample_s, parting_s) if parting_s >= observation_s / MOST_SAMPLES / (1 - SPREAD) else sample_s)


def _ends_s(sweep: Acquisition) -> float:
    return sweep.conditions.started_s + sweep.settings.sweep_time_s
