"""What each sweep of a survey holds beyond the noise floor, and how well that is known.

The floor's shape is the mean of all the sweeps with the device off. Its height follows those just before and just after
the sweep, which takes out a steady drift of the gain. How far they themselves depart from such a line is what is left
of it: that counts as scatter, and a part of it as an error that all the sweeps share.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition
from bench.measure.weighting import SMOOTHED
from bench.rf.decibels import linear
from bench.rf.path import Floats, RfPath

# The gain is followed in blocks of about so many points, as it may drift differently across a sweep.
BLOCK_POINTS = 1000
# A point of the floor that departs from its neighbours, or scatters, by more than this is taken as it is.
DEPARTS_SIGMAS, UNSTEADY = 4.0, 3.0
# Between two sweeps, a smooth drift leaves its line by this share of what it does across three.
CURVED = 0.25


@dataclass(frozen=True, eq=False)
class Excess:
    """By point, as e.i.r.p. in milliwatts. Scatters are standard deviations."""

    sweep: Acquisition
    floors: tuple[int, ...]
    floor_mw: Floats
    excess_mw: Floats
    # The sweep's own, and that of the floor, which is the same error in every sweep.
    scatter_mw: Floats
    floor_scatter_mw: Floats
    drift_mw: Floats
    # How far the gain strays from a line between its neighbours, as a share of it. That is a part of the scatter.
    wander: float


def excesses(on: Sequence[Acquisition], off: Sequence[Acquisition], path: RfPath, added: int) -> list[Excess]:
    """Of the sweeps that have one with the device off on each side, in their own range. `added` points go together."""
    floors = defaultdict(list)
    for each in off:
        floors[each.wanted].append(each)
    found = []
    for settings, own in floors.items():
        if between := [each for each in on if each.wanted == settings and own[0].number < each.number < own[-1].number]:
            found += _against(between, own, path, added)
    return sorted(found, key=lambda each: each.sweep.number)


def _against(on: list[Acquisition], off: list[Acquisition], path: RfPath, added: int) -> list[Excess]:
    off_mw, settings, count = linear([each.point_dbm for each in off]), off[0].settings, len(off)
    points = off_mw.shape[1]
    blocks = np.array_split(np.arange(points), max(points // BLOCK_POINTS, 1))
    lengths = [len(block) for block in blocks]
    scatter = 1 / math.sqrt(settings.rbw_hz * settings.dwell_s * off[0].request.averaged)
    gains = np.transpose([_level(off_mw[:, block] / off_mw[:, block].mean(axis=0), scatter) for block in blocks])
    levelled = off_mw / np.repeat(gains, lengths, axis=1)
    shape_mw = levelled.mean(axis=0)
    # An analyzer whose samples are not independent, in time or from point to point, scatters more.
    residual = (levelled / shape_mw - 1) * math.sqrt(count / (count - 1))
    together = sliding_window_view(residual, added, axis=1).sum(axis=2)
    scatter = max(scatter, 1.4826 * float(np.median(np.abs(together))) / math.sqrt(added))
    own = np.sqrt((residual**2).mean(axis=0))
    scatters = np.where(own > UNSTEADY * scatter, own, scatter)
    width = min(SMOOTHED, points)
    smooth_mw = np.median(sliding_window_view(shape_mw, width), axis=1)
    smooth_mw = np.pad(smooth_mw, ((width - 1) // 2, width // 2), mode="edge")
    alone = (np.abs(shape_mw / smooth_mw - 1) > DEPARTS_SIGMAS * scatter / math.sqrt(count)) | (scatters > scatter)
    shape_mw = np.where(alone, shape_mw, smooth_mw)
    floor_scatters = scatters * np.sqrt(np.where(alone, 1.0, min(math.pi / 2 / width, 1.0)) / count)
    times_s, gain_scatter = np.array([_middle_s(each) for each in off]), scatter * math.sqrt(added / min(lengths))
    on_s, on_mw = np.array([_middle_s(each) for each in on]), linear([each.point_dbm for each in on])
    expected = np.transpose([np.interp(on_s, times_s, block) for block in gains.T])
    shown = np.transpose([_level(on_mw[:, block] / shape_mw[block], scatter) for block in blocks]) / expected - 1
    wanders, drifts = _gain_errors(_departures(times_s, gains), times_s.searchsorted(on_s), shown, gain_scatter)
    found, numbers = [], tuple(each.number for each in off)
    for index, sweep in enumerate(on):
        gain, wander, drift = (np.repeat(each[index], lengths) for each in (expected, wanders, drifts))
        to_eirp = linear(sweep.correction_db(path))
        floor_mw, level_mw = shape_mw * gain * to_eirp, on_mw[index] * to_eirp
        # An error of the gain is the same in both polarisations and in neighbouring points, so it counts for more.
        shared = np.sqrt(4 * gain_scatter**2 + 2 * added * wander**2)
        scatter_mw = np.hypot(scatters * np.maximum(level_mw, floor_mw), shared * floor_mw)
        errors_mw = scatter_mw, floor_scatters * floor_mw, drift * floor_mw
        found.append(Excess(sweep, numbers, floor_mw, level_mw - floor_mw, *errors_mw, float(np.median(wanders))))
    return found


def _gain_errors(departures: Floats, after: NDArray[np.intp], shown: Floats, noise: float) -> tuple[Floats, Floats]:
    """By sweep and block: the standard deviation of the gain's error, and what all sweeps may share of it.

    The departures of the floors overstate it, as they lie twice as far apart. So does what a whole block of the sweeps
    themselves has `shown` over its floor, as that holds any emission too. The smaller counts.
    """
    squares = np.maximum(departures**2 - 2 * noise**2, 0.0)
    by_floors = np.sqrt(np.maximum(np.maximum(squares[after - 1], squares[after]), squares.mean(axis=0)))
    usual = (shown**2).mean(axis=0) - noise**2
    by_sweeps = np.sqrt(np.maximum(np.maximum(np.minimum(shown, 0.0) ** 2 - 4 * noise**2, usual), 0.0))
    steady = CURVED * np.abs(departures.mean(axis=0))
    return np.minimum(by_floors, by_sweeps), np.maximum(np.minimum(CURVED * by_floors, by_sweeps), steady)


def _level(ratios: Floats, scatter: float) -> Floats:
    """The mean of each row, which a passing ambient must not move."""
    middle = np.median(ratios, axis=1, keepdims=True)
    return np.asarray(np.clip(ratios, middle * (1 - 4 * scatter), middle * (1 + 4 * scatter)).mean(axis=1))


def _departures(times_s: Floats, gains: Floats) -> Floats:
    """Of each gain from the line between its neighbours.

    The ends have that of the next; of just two, half their step.
    """
    if len(times_s) == 2:
        return np.tile((gains[1] - gains[0]) / 2, (2, 1))
    share = ((times_s[1:-1] - times_s[:-2]) / (times_s[2:] - times_s[:-2]))[:, None]
    inner = gains[1:-1] - (1 - share) * gains[:-2] - share * gains[2:]
    return np.vstack([inner[:1], inner, inner[-1:]])


def _middle_s(sweep: Acquisition) -> float:
    return sweep.conditions.started_s + sweep.settings.sweep_time_s / 2
