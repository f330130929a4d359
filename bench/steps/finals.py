"""The final measurements of a field strength: its quasi-peak, and above that detector's range its peak."""

import numpy as np

from bench.judge.bounds import verdict_of
from bench.judge.directions import covering
from bench.judge.field_peaks import places_for_peaks
from bench.judge.levels import levels_of
from bench.judge.masks import LimitLine, Mask
from bench.judge.quasi_peak import emission_at
from bench.judge.sweeps import final_traces, mean_traces
from bench.judge.traces import STANDS_OUT_DB, Trace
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
    centre_hz = next((_centre_hz(each, near_hz) for each in close_looks()), None)
    if centre_hz is None or _is_read(eut, line, trace, centre_hz):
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
    for line in mask:
        for bound in places_for_peaks(eut.case, line):
            if not _is_read(eut, line, bound.trace, bound.frequency_hz):
                eut.sweeper(line.state).final(bound.trace.view, bound.frequency_hz, "peak", line.rbw_hz)


def _is_read(eut: Eut, line: LimitLine, trace: Trace, frequency_hz: float) -> bool:
    return any(
        (each.view, each.frequency_hz[0]) == (trace.view, frequency_hz) for each in final_traces(eut.case, line.state)
    )
