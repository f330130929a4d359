"""Before a fail stands or a suspect is maximised, it is watched: device on, off, and with more attenuation."""

from contextlib import suppress
from dataclasses import replace

from bench.judge.ambients import SAME_DB, confirmation_of
from bench.judge.bounds import verdict_of
from bench.judge.emissions import bounds_of, deciding
from bench.judge.masks import Mask
from bench.judge.method import CHANNEL
from bench.judge.radiometer import Compared
from bench.judge.traces import Trace
from bench.measure.acquisition import Request
from bench.measure.envelope import runs, zero_span
from bench.measure.spectrum import QUICKER
from bench.measure.station import less_sensitive
from bench.steps.eut import Eut
from bench.steps.finals import weigh
from instruments.errors import OverloadError

# The first watch, and the second if the emission has shown less often than this.
WATCHES_S, TIMES = (2.5, 25.0), 3
# No multiple of a usual period, so that bursts fall whole into some samples.
DWELL_SHARE = 0.9918
MOST_IN_A_BAND = 8
STEADY_SHARE = 0.98


def confirm_fails(eut: Eut, mask: Mask) -> None:
    """In each band, until the reading that fails, or that keeps the band from passing, has been watched."""
    for line in mask:
        if line.quasi_peak:
            weigh(eut, line)
        for _ in range(MOST_IN_A_BAND):
            levels = bounds_of(eut.case, line)
            if not levels.segments:
                break
            bound = deciding(eut.case, levels)
            fails = bound is levels.at_least and verdict_of(eut.case, line, bound) == "fail"
            beside = not eut.around(CHANNEL).contains(bound.frequency_hz) and line.kind == "mean"
            doubtful = beside and bound.detected and verdict_of(eut.case, line, bound) != "pass"
            if not ((fails or doubtful) and confirm(eut, bound.trace, bound.index)):
                break


def confirm(eut: Eut, trace: Trace, index: int) -> bool:
    """False if it has been watched already."""
    sweep, frequency_hz, station = trace.sweep, float(trace.frequency_hz[index]), eut.station
    # A survey has switched the device on and off already.
    if isinstance(trace, Compared) or confirmation_of(eut.case, sweep, frequency_hz):
        return False
    wanted, sweeper = sweep.wanted, eut.sweeper(sweep.request.state)
    steady = True
    for time_s in WATCHES_S:
        points = min(round(max(time_s, 12 * sweeper.bursts.period_s) / sweeper.dwell_s), station.limits.max_points)
        # Bursts that fill every average do so only at the standard's own length.
        dwell_s = sweeper.dwell_s * (QUICKER if sweeper.bursts.fills(sweeper.dwell_s) else DWELL_SHARE)
        settings = zero_span(station.limits, frequency_hz, points * dwell_s, points, wanted.detector, wanted.rbw_hz)
        ranged = {key: getattr(wanted, key) for key in ("preamp", "attenuation_db", "reference_dbm")}
        request = Request(eut.mode, sweep.request.state, trace.view, replace(settings, **ranged), purpose="confirm")
        with suppress(OverloadError):
            above = station.exactly(request).raw > trace.raw_dbm[index] - SAME_DB
            if (steady := above.mean() > STEADY_SHARE) or len(runs(above)[0]) >= TIMES:
                break
    assert request.settings is not None
    with suppress(OverloadError):
        station.exactly(replace(request, state="off"))
        other = (
            not steady
            and request.state == "test"
            and wanted.detector == "rms"
            and not eut.around(CHANNEL).contains(frequency_hz)
        )
        if other and station.rack.device.supports("idle"):
            station.exactly(replace(request, state="idle"))
        if attenuated := less_sensitive(request.settings):
            quick = replace(attenuated, points=station.limits.min_points + 100, sweep_time_s=0.1)
            station.exactly(replace(request, state="off", settings=quick))
            station.exactly(replace(request, settings=attenuated))
    return confirmation_of(eut.case, sweep, frequency_hz) is not None
