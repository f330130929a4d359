"""Other circuitry may come and go so slowly that a sweep passes it by. A wide filter stays long enough to meet it."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bench.judge.masks import PEAK_BANDWIDTH_HZ, Mask
from bench.measure.acquisition import Acquisition, Request, View
from bench.measure.envelope import widest_rbw_hz, zero_span
from bench.measure.spectrum import CLOSE_POINTS_PER_RBW, Sweeper, Wanted
from bench.regulation import Band
from bench.steps.detail import CLOSE_RBWS
from bench.steps.eut import Eut
from instruments.errors import OverloadError

# Up to this frequency the filter is narrower, and the lab's longer period holds.
LOW_HZ, LOW_RBW_HZ = 1e9, 10e6
# What is steady changes smoothly from point to point, and noise by less than this.
JUMP_DB = 4.5
MOST_PLACES = 4


def seek_intermittent(eut: Eut, mask: Mask, wanted: Iterable[Wanted], harmless_db: float) -> None:
    """What is found, and stays within `harmless_db` of its limit, gets sweeps that wait for it at each point."""
    for view, band, rbw_hz in wanted:
        low = band.high_hz <= LOW_HZ
        period_s = eut.case.number("spectrum.longest-period-low" if low else "spectrum.longest-period") / 1e3
        sweeper, wide_hz = (
            eut.sweeper(mask.state),
            widest_rbw_hz(eut.station.limits, LOW_RBW_HZ if low else PEAK_BANDWIDTH_HZ),
        )
        if period_s > 2.5 * sweeper.dwell_s:
            with suppress(OverloadError):
                for look in _looks(sweeper, view, band, wide_hz, period_s):
                    for at_hz in _places(eut, look, mask, harmless_db):
                        cell = band.intersect(Band(round(at_hz - wide_hz), round(at_hz + wide_hz)))
                        _wait_for(eut, sweeper.patient(period_s), (view, cell or band, rbw_hz))


def _looks(sweeper: Sweeper, view: View, band: Band, rbw_hz: float, period_s: float) -> list[Acquisition]:
    """With the peak detector. Each frequency is in the filter for a period, and each point lasts a millisecond."""
    limits, dwell_s, found = sweeper.station.limits, 1.1 * sweeper.dwell_s, []
    step_hz = rbw_hz * sweeper.dwell_s / period_s
    for part in sweeper.segments(band, step_hz):
        points = max(math.ceil(part.width_hz / step_hz) + 1, limits.min_points)
        settings = replace(
            zero_span(limits, part.low_hz, points * dwell_s, points, "peak", rbw_hz), stop_hz=part.high_hz
        )
        found.append(sweeper.station.acquire(Request(sweeper.mode, sweeper.state, view, settings)))
    return found


def _places(eut: Eut, look: Acquisition, mask: Mask, harmless_db: float) -> list[float]:
    """The strongest first. What comes and goes with the device off too is an ambient."""
    at_hz, apart_hz, found = look.frequency_hz, 3 * look.settings.rbw_hz, list[float]()
    level_dbm = look.eirp_dbm(eut.case.path(look.request.view.path))
    jumps = [index for index in _jumps(look) if level_dbm[index] > mask.at(at_hz[[index]])[0] - harmless_db]
    ambient_hz = at_hz[_jumps(eut.station.kept(replace(look.request, state="off")))] if jumps else at_hz[:0]
    for index in sorted(jumps, key=lambda index: -level_dbm[index]):
        if len(found) < MOST_PLACES and np.all(np.abs(np.r_[found, ambient_hz] - at_hz[index]) > apart_hz):
            found.append(float(at_hz[index]))
    return found


def _jumps(look: Acquisition) -> list[int]:
    """The points that stand far over a neighbour's neighbour, as a burst may fall into two."""
    padded = np.pad(look.raw, 2, mode="edge")
    # On the skirt of something steady, a point exceeds its neighbour on one side by as much as the next one does.
    rises = np.stack([look.raw - padded[:-4], look.raw - padded[4:]])
    before = np.pad(rises, ((0, 0), (3, 3)), mode="edge")
    usual = np.maximum(np.stack([before[0, 6:], before[1, :-6]]), 0.0)
    found: list[int] = np.flatnonzero((rises - usual > JUMP_DB).any(axis=0)).tolist()
    return found


def _wait_for(eut: Eut, patient: Sweeper, wanted: Wanted) -> None:
    view, _, rbw_hz = wanted
    for hold in patient.sweep([wanted]):
        sweep = eut.station.journal.acquisitions[hold.sweeps[-1]]
        top_hz, reach_hz = sweep.frequency_hz[sweep.point_dbm.argmax()], CLOSE_RBWS * rbw_hz
        close = eut.within(eut.basis.paths[view.path], Band(round(top_hz - reach_hz), round(top_hz + reach_hz)))
        patient.sweep([(view, close, rbw_hz)], CLOSE_POINTS_PER_RBW)
