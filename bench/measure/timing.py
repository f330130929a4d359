"""Records the device's bursts in normal operation."""

from dataclasses import replace

from bench.measure.acquisition import Acquisition, Event, Request, View
from bench.measure.envelope import runs, widest_rbw_hz, zero_span
from bench.measure.readings import Bursts
from bench.measure.rhythm import floor_of
from bench.measure.station import Station

FINE_SAMPLE_S = 20e-6
COARSE_SAMPLE_S = 1e-3
MOST_POINTS = 100_001
FINE_BURSTS = 4
FINE_PATIENCE_S = 60.0


def watch_bursts(
    station: Station, mode: str, view: View, frequency_hz: float, observation_s: float, start_s: float = 0.0
) -> Bursts:
    """The RMS detector keeps each sample's energy, so a burst's edges are known to a fraction of a sample.

    `start_s` is left for a device that listens before it transmits at full power.
    """
    points = min(MOST_POINTS, station.limits.max_points)
    rbw_hz = widest_rbw_hz(station.limits, 10e6)

    def request(sample_s: float, count: int) -> Request:
        return Request(
            mode, "normal", view, zero_span(station.limits, frequency_hz, count * sample_s, count, "rms", rbw_hz)
        )

    # The floor comes first, since the device must not be switched off in mid-watch. Test mode shows the range needed.
    quick = request(FINE_SAMPLE_S, points)
    ranged = station.acquire(replace(quick, state="test"))
    floor = floor_of(station, ranged)
    station.start_from(quick, ranged)
    fine: list[Acquisition] = []
    bursts, threshold_dbm = 0, float(floor.raw.max()) + 3
    while bursts < FINE_BURSTS and len(fine) * points * FINE_SAMPLE_S < FINE_PATIENCE_S:
        starting = replace(quick, state="off", events=(Event(-start_s, "enter", "normal"),))
        fine.append(station.acquire(starting if start_s and not fine else quick))
        above = fine[-1].raw > threshold_dbm
        bursts += FINE_BURSTS if above.all() else len(runs(above)[0])
    coarse: list[Acquisition] = []
    watched_s = 0.0
    while bursts and watched_s < observation_s:
        count = min(points, round((observation_s - watched_s) / COARSE_SAMPLE_S) + 1)
        coarse.append(station.acquire(request(COARSE_SAMPLE_S, max(count, 5001))))
        watched_s += coarse[-1].settings.sweep_time_s
    return Bursts(fine=tuple(a.number for a in fine), coarse=tuple(a.number for a in coarse), floor=floor.number)
