"""The final measurements of a field strength: its quasi-peak, and above that detector's range its peak."""

import numpy as np

from bench.judge.bounds import verdict_of
from bench.judge.correction import trace_of
from bench.judge.directions import covering
from bench.judge.field_peaks import is_swept, places_for_peaks
from bench.judge.levels import levels_of
from bench.judge.masks import LimitLine, Mask
from bench.judge.quasi_peak import emission_at
from bench.judge.sweeps import final_traces, mean_traces
from bench.judge.traces import STANDS_OUT_DB, Trace, highest
from bench.measure.acquisition import View
from bench.measure.envelope import CISPR_HZ
from bench.measure.spectrum import CLOSE_POINTS_PER_RBW
from bench.regulation import Band
from bench.steps.detail import CLOSE_RBWS
from bench.steps.eut import Eut

MOST_IN_A_BAND = 40
# A steady tone can hide beside or under pulses, and have the higher quasi-peak. An RMS sweep finds it.
RMS_RBW_HZ = 100e3
# So many of the strongest emissions have their peak watched too, in case they come and go.
MOST_WATCHED = 6


def weigh(eut: Eut, line: LimitLine) -> None:
    """The quasi-peak of each emission whose peak keeps the band from passing, the highest first."""
    for _ in range(MOST_IN_A_BAND * eut.station.limits.has_quasi_peak):
        levels = levels_of(eut.case, line)
        if levels.at_least and verdict_of(eut.case, line, levels.at_least) == "fail":
            return
        unsettled = (each for each in levels.segments if verdict_of(eut.case, line, each.at_most) != "pass")
        waiting = [
            bound
            for each in unsettled
            for bound in each.bounds.values()
            if bound.detected and (bound.trace.weighed is None or not bound.trace.weighed[bound.index])
        ]
        if not any(
            _weigh(eut, line, each.trace, each.frequency_hz)
            for each in sorted(waiting, key=lambda each: -each.value_dbm)
        ):
            return


def _weigh(eut: Eut, line: LimitLine, trace: Trace, frequency_hz: float) -> bool:
    """False if that has been done already."""
    if not _read_quasi_peak(eut, line, trace, frequency_hz):
        return False
    emission = eut.within(trace.path, emission_at(trace, frequency_hz))
    sweeper = eut.sweeper(line.state)
    for hold in sweeper.sweep([(trace.view, emission, RMS_RBW_HZ)], CLOSE_POINTS_PER_RBW):
        rms = trace_of(hold, eut.case)
        centre_hz = _centre_hz(rms, float(rms.frequency_hz[rms.raw_dbm.argmax()]))
        if not _is_read(eut, line, trace.view, centre_hz):
            sweeper.final(trace.view, centre_hz, "quasi-peak", CISPR_HZ)
    return True


def _read_quasi_peak(eut: Eut, line: LimitLine, trace: Trace, near_hz: float) -> bool:
    """Its filter is so narrow that the emission's centre is found first."""
    sweeper, needed, wanted = (
        eut.sweeper(line.state),
        *(
            eut.within(trace.path, Band(round(near_hz - rbws * CISPR_HZ), round(near_hz + rbws * CISPR_HZ)))
            for rbws in (2.5, CLOSE_RBWS)
        ),
    )

    def close_looks() -> list[Trace]:
        return covering(
            [each for each in mean_traces(eut.case, line.state, CISPR_HZ) if each.close and each.view == trace.view],
            needed,
        )

    sweeper.sweep([(trace.view, wanted, CISPR_HZ)] * (not close_looks()), CLOSE_POINTS_PER_RBW)
    best = highest(close_looks(), Band(round(near_hz - CISPR_HZ), round(near_hz + CISPR_HZ)))
    if best is None or _is_read(eut, line, trace.view, centre_hz := _centre_hz(best[0], near_hz)):
        return False
    sweeper.final(trace.view, centre_hz, "quasi-peak", CISPR_HZ)
    return True


def _centre_hz(trace: Trace, near_hz: float) -> float:
    """Of the top 3 dB of the emission there, which noise moves less than it does the highest point."""
    at_hz, level_dbm = trace.frequency_hz, trace.raw_dbm
    top = int(np.argmax(np.where(np.abs(at_hz - near_hz) <= CISPR_HZ, level_dbm, -np.inf)))
    reach_hz = min(CISPR_HZ, at_hz[top] - at_hz[0], at_hz[-1] - at_hz[top])
    over_db = np.maximum(level_dbm - level_dbm[top] + STANDS_OUT_DB, 0.0) * (np.abs(at_hz - at_hz[top]) <= reach_hz)
    return float(round(np.average(at_hz, weights=over_db)))


def read_field_peaks(eut: Eut, mask: Mask) -> None:
    """Where nothing comes near enough, at the highest average."""
    for line in (line for line in mask if line.peak_limit is not None):
        sweeper, places, levels = eut.sweeper(line.state), places_for_peaks(eut.case, line), levels_of(eut.case, line)
        for place in places:
            if not is_swept(eut.case, line, place):
                sweeper.peak_sweeps(place.view, place.band, line.rbw_hz)
        watched = [(each.view, each.top_hz) for each in places[:MOST_WATCHED]]
        if levels.segments and not places:
            watched = [(levels.highest.trace.view, float(levels.highest.frequency_hz))]
        for view, frequency_hz in watched:
            if not _is_read(eut, line, view, frequency_hz):
                sweeper.final(view, frequency_hz, "peak", line.rbw_hz)


def _is_read(eut: Eut, line: LimitLine, view: View, frequency_hz: float) -> bool:
    own = (each for each in final_traces(eut.case, line.state) if each.view == view and each.sweep.settings.zero_span)
    return any(abs(each.frequency_hz[0] - frequency_hz) <= line.rbw_hz / 20 for each in own)
