"""How much stronger the strongest millisecond is than a longer average, for what comes with the channel's bursts."""

import math
from functools import partial

import numpy as np

from bench.judge.case import Case, remembered
from bench.judge.method import bursts_in_test_mode
from bench.judge.sweeps import floor_for
from bench.measure.acquisition import Acquisition
from bench.rf.decibels import linear

# Noise alone moves the highest and the lowest of a watch's averages by about so many standard deviations.
NOISE_SIGMAS = 3.5
# An average that noise could make this much of shows nothing of the bursts.
NOISIEST = 0.25


@remembered
def crest(case: Case, dwell_s: float) -> float:
    """The strongest standard average over the weakest of that length. Infinite if no watch shows it."""
    watches = [
        each
        for each in case.acquisitions
        if (each.request.purpose, each.request.mode, each.request.state) == ("envelope", case.mode, "test")
        and not each.conditions.overloaded
    ]
    found = (case.lasts(("crest", each.number, dwell_s), partial(_crest, case, each, dwell_s)) for each in watches)
    return min(found, default=math.inf)


def _crest(case: Case, watch: Acquisition, dwell_s: float) -> float:
    floor, bursts = floor_for(case, watch), bursts_in_test_mode(case)
    if floor is None or bursts is None:
        return math.inf
    sample_s, average_s = watch.settings.dwell_s, case.number("spectrum.max-dwell") / 1e3
    noise_mw = float(np.median(linear(floor.raw)))
    energy = np.cumsum(np.r_[0.0, linear(watch.raw) - noise_mw])

    def extreme_mw(count: int, way: int) -> tuple[float, float]:
        """The highest or lowest mean of so many samples, and how far noise has moved it that way."""
        level_mw = way * float((way * (energy[count:] - energy[:-count])).max()) / count
        samples = watch.settings.rbw_hz * sample_s * count
        return level_mw, NOISE_SIGMAS * math.sqrt((noise_mw**2 + 2 * max(level_mw, 0) * noise_mw) / samples)

    # A signal with no gaps is the same in any shorter time. Half the watch stands for any longer one.
    dwell_s = min(dwell_s if bursts.period_s else max(dwell_s, average_s), watch.settings.sweep_time_s / 2)
    most, fewest = math.ceil(average_s / sample_s - 0.02), math.floor(dwell_s / sample_s + 0.02)
    if fewest < 1:
        return math.inf
    (high_mw, over_mw), (low_mw, under_mw) = extreme_mw(most, 1), extreme_mw(fewest, -1)
    if under_mw > NOISIEST * low_mw:
        return math.inf
    return max((high_mw - over_mw) * most / average_s / ((low_mw + under_mw) * fewest / dwell_s), 1.0)
