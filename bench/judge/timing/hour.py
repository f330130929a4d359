"""The on-time in the busiest hour of a watch, of which some part is never observed."""

from dataclasses import dataclass

import numpy as np

from bench.judge.timing.watch import Watch

HOUR_S = 3600.0
# Unobserved time counts at the rate of the busiest stretch of at least this length.
STRETCH_S = 99.0


@dataclass(frozen=True)
class Hour:
    # The on-time that was observed, and the bounds on it.
    seen_s: float
    least_s: float
    most_s: float
    blind_s: float
    # The on-time that is put in the blind part, and what that would be at the watch's mean rate.
    rest_s: float
    mean_rest_s: float


def busiest_hour(watch: Watch) -> Hour:
    bursts, records = watch.bursts, len(watch.sweeps)
    steady = _steady_rate(watch, 0, records)
    mean_rate = _rate(watch, 0, records)
    count = max(int(watch.lengths_s.sum() // STRETCH_S), 1)
    stretch = ((np.cumsum(watch.lengths_s) - watch.lengths_s / 2) / watch.lengths_s.sum() * count).astype(int)
    firsts = np.flatnonzero(np.diff(stretch, prepend=-1)).tolist()
    rate = max(mean_rate, *(_rate(watch, *ends) for ends in zip(firsts, [*firsts[1:], records], strict=True)))

    start_s = np.r_[0.0, bursts.start_s[bursts.start_s + HOUR_S <= watch.end_s]]
    end_s = start_s + HOUR_S - watch.sample_s.max()
    seen_s, least_s, most_s = (watch.on_s(s, start_s, end_s) for s in (bursts.on_s, bursts.least_s, bursts.most_s))
    blind_s = HOUR_S - watch.observed_s(start_s, start_s + HOUR_S)
    worst = int(np.argmax(seen_s + blind_s * rate))
    seen, least, most, blind = (float(each[worst]) for each in (seen_s, least_s, most_s, blind_s))
    # A steady cycle can keep in step with the gaps, and so put more than its share of bursts in them, or less.
    mean_rest_s = blind * mean_rate if steady is None else max(steady * HOUR_S - seen, 0.0)
    return Hour(seen, least, most, blind, mean_rest_s + blind * (rate - mean_rate), mean_rest_s)


def _rate(watch: Watch, first: int, stop: int) -> float:
    """The share of these records in which the device was on."""
    on_s = watch.bursts.on_s[slice(*np.searchsorted(watch.record, [first, stop]))]
    return _steady_rate(watch, first, stop) or float(on_s.sum() / watch.lengths_s[first:stop].sum())


def _steady_rate(watch: Watch, first: int, stop: int) -> float | None:
    """The same from whole cycles, which a record seldom ends on. None unless the bursts come at one period."""
    part = slice(*np.searchsorted(watch.record, [first, stop]))
    start_s, on_s = watch.bursts.start_s[part], watch.bursts.on_s[part]
    whole = (np.diff(watch.record[part]) == 0) & ~watch.cut[part][:-1]
    if not whole.any():
        return None
    cycles_s = np.diff(start_s)[whole]
    ends_s = np.r_[watch.offsets_s[first], start_s, watch.offsets_s[stop - 1] + watch.lengths_s[stop - 1]]
    even = np.ptp(cycles_s) <= 0.02 * cycles_s.mean() + 2 * watch.sample_s[part].max()
    unbroken = watch.observed_s(ends_s[:-1], ends_s[1:]).max() < 2.05 * cycles_s.mean()
    return float(on_s[:-1][whole].mean() / cycles_s.mean()) if even and unbroken else None
