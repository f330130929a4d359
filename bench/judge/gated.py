"""What a sweep that did not wait for sparse bursts can have missed, from one that did so in a wide RBW.

The noise between the bursts is taken out, so only its scatter is left: 1 / sqrt(RBW x time) of it.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.measure.acquisition import Acquisition
from bench.measure.folding import parted_mw
from bench.rf.decibels import decibels
from bench.rf.path import Floats

# Noise can hide so many of its standard deviations of a burst, and is taken for one beyond that many.
HIDDEN_SIGMAS, SEEN_SIGMAS = 3.5, 7.0
# Of a tone half an RBW from the nearest burst's frequency, half is read.
SCALLOP = 2.0


def missed_dbm(sweeps: Iterable[Acquisition], frequency_hz: Floats) -> tuple[Floats, Floats]:
    """At the analyzer: the most that comes with the bursts, and the same only where they show. It is infinite where no
    sweep reaches."""
    most_mw, seen_mw = np.full(len(frequency_hz), np.inf), np.zeros(len(frequency_hz))
    for sweep in sweeps:
        settings, request = sweep.settings, sweep.request
        steady_mw, burst_mw = parted_mw(sweep.raw, request.fold, request.paired)
        # Two samples are summed, and the level between the bursts is itself an estimate.
        sigma_mw = steady_mw * math.sqrt(3.2 / (settings.rbw_hz * settings.dwell_s))
        inside = (frequency_hz >= settings.start_hz) & (frequency_hz <= settings.stop_hz)
        place = (frequency_hz[inside] - settings.start_hz) / (settings.stop_hz - settings.start_hz) * sweep.points
        point = np.minimum(place.astype(int), sweep.points - 1)
        bound_mw = SCALLOP * (burst_mw + HIDDEN_SIGMAS * sigma_mw)
        shown_mw = np.where(burst_mw > SEEN_SIGMAS * sigma_mw, bound_mw, 0.0)
        bound_mw, shown_mw = (
            sliding_window_view(np.pad(each, 1, mode="edge"), 3).max(axis=1)[point] for each in (bound_mw, shown_mw)
        )
        most_mw[inside] = np.minimum(most_mw[inside], bound_mw)
        seen_mw[inside] = np.maximum(seen_mw[inside], shown_mw)
    return decibels(most_mw), decibels(seen_mw)
