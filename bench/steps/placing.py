"""Chooses the frequency at which a device is watched."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.judge.correction import trace_of
from bench.judge.traces import STANDS_OUT_DB
from bench.measure.acquisition import View
from bench.measure.readings import MaxHold
from bench.measure.watcher import Watcher
from bench.regulation import Band
from bench.steps.eut import Eut, NotSeenError
from instruments.errors import UnsupportedError

# The watch's RBW and how far it then keeps from the band's edges. The second is for an emission that only just enters.
WIDE_HZ, NARROW_HZ = (5e6, 10e6), (1e6, 2e6)
STEEP_DB = 6.0
# In points of 1 MHz.
CLEAR_OF_TONES = 10


def watcher_in(eut: Eut, view: View, band: Band) -> tuple[Watcher, MaxHold]:
    """Where the emission is strongest in the band, away from ambient tones and those of other circuitry.

    The max hold is the mean PSD across the band in test mode.
    """
    path, emitted = eut.basis.paths[view.path], eut.around(1.0).intersect(band) or band
    if (reach := eut.reach(path)) is None or reach.intersect(emitted) != emitted:
        raise UnsupportedError(f'Path "{path.name}", on which the device is watched, does not reach across {emitted}.')
    hold, sweeper = eut.sweep(view, emitted), eut.sweeper("test")
    trace = trace_of(hold, eut.case)
    if not eut.shows_on(path, [view]) and not trace.stands_out.any():
        raise NotSeenError(f'the device does not show on path "{path.name}", on which it is watched')
    quiet = sweeper.with_uwb_off(hold).quiet if eut.station.rack.device.supports("idle") else hold.floors
    quiet_dbm = eut.station.journal.acquisitions[quiet[0]].point_dbm
    tones = np.pad(quiet_dbm > np.median(quiet_dbm) + STANDS_OUT_DB, CLEAR_OF_TONES)
    level_dbm = np.median(sliding_window_view(np.pad(trace.level_dbm, 4, mode="edge"), 9), axis=1)
    level_dbm -= 100 * sliding_window_view(tones, 2 * CLEAR_OF_TONES + 1).any(axis=1)
    inside_hz = np.minimum(trace.frequency_hz - band.low_hz, band.high_hz - trace.frequency_hz)
    wide, narrow = (np.argmax(np.where(inside_hz >= room, level_dbm, -np.inf)) for _, room in (WIDE_HZ, NARROW_HZ))
    steep = inside_hz[wide] < WIDE_HZ[1] or level_dbm[narrow] > level_dbm[wide] + STEEP_DB
    index, (rbw_hz, _) = (narrow, NARROW_HZ) if steep else (wide, WIDE_HZ)
    return Watcher(sweeper, view, float(trace.frequency_hz[index]), rbw_hz), hold
