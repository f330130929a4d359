"""The final measurements of a field strength: its quasi-peak, and above that detector's range its peak."""

import numpy as np

from bench.judge.bounds import verdict_of
from bench.judge.field_peaks import places_for_peaks
from bench.judge.levels import levels_of
from bench.judge.masks import LimitLine, Mask
from bench.judge.quasi_peak import centre_of, emission_at
from bench.judge.sweeps import final_traces, mean_traces
from bench.judge.traces import Trace
from bench.measure.envelope import CISPR_HZ
from bench.measure.spectrum import CLOSE_POINTS_PER_RBW
from bench.regulation import Band
from bench.steps.detail import CLOSE_RBWS
from bench.steps.eut import Eut

MOST_IN_A_BAND = 40
# Under a wider emission than this a steady tone can hide, whose quasi-peak is the higher. An RMS sweep finds it.
WIDE_HZ, RMS_RBW_HZ = 1.5e6, 100e3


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
    for hold in eut.sweeper(line.state).sweep([(trace.view, emission, RMS_RBW_HZ)] * (emission.width_hz > WIDE_HZ)):
        sweep = eut.station.journal.acquisitions[hold.sweeps[-1]]
        _read_quasi_peak(eut, line, trace, float(sweep.frequency_hz[np.argmax(sweep.point_dbm)]))
    return True


def _read_quasi_peak(eut: Eut, line: LimitLine, trace: Trace, near_hz: float) -> bool:
    """Its filter is so narrow that the emission's centre is found first."""
    sweeper, reach_hz = eut.sweeper(line.state), CLOSE_RBWS * CISPR_HZ
    if centre_of(mean_traces(eut.case, line.state, CISPR_HZ), trace.view, near_hz) is None:
        band = eut.within(trace.path, Band(round(near_hz - reach_hz), round(near_hz + reach_hz)))
        sweeper.sweep([(trace.view, band, CISPR_HZ)], CLOSE_POINTS_PER_RBW)
    centre_hz = centre_of(mean_traces(eut.case, line.state, CISPR_HZ), trace.view, near_hz)
    if centre_hz is None or _is_read(eut, line, trace, centre_hz):
        return False
    sweeper.final(trace.view, centre_hz, "quasi-peak", CISPR_HZ)
    return True


def read_field_peaks(eut: Eut, mask: Mask) -> None:
    for line in mask:
        for bound in places_for_peaks(eut.case, line):
            if not _is_read(eut, line, bound.trace, bound.frequency_hz):
                eut.sweeper(line.state).final(bound.trace.view, bound.frequency_hz, "peak", line.rbw_hz)


def _is_read(eut: Eut, line: LimitLine, trace: Trace, frequency_hz: float) -> bool:
    return any(
        (each.view, each.frequency_hz[0]) == (trace.view, frequency_hz) for each in final_traces(eut.case, line.state)
    )
