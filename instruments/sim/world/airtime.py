"""The true timing of what the device sends."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from instruments.sim.world.schedule import Keying
from instruments.sim.world.spans import GLIMPSE_S, Spans

HOUR_S = 3600.0
# Bursts that are closer than this touch, and so are one.
TOUCHING_S = 1e-9


@dataclass(frozen=True)
class Airtime:
    # The time on the air, scaled to an hour if the stretch was not one.
    per_hour_s: float
    # The most in any second, wherever it begins.
    busiest_second_s: float
    longest_burst_s: float
    # The time off the air, shared out over the bursts.
    mean_off_s: float
    bursts: int


def airtime(pieces: Iterable[tuple[float, float, Keying | None]], length_s: float) -> Airtime:
    """Of a stretch in which the device transmits from one time to another with each keying, in order."""
    all_starts_s, all_ends_s = [np.zeros(0)], [np.zeros(0)]
    for from_s, to_s, gate in pieces:
        spans = gate.spans(from_s, to_s - from_s) if gate else Spans(np.zeros(1), np.array([np.inf]), np.ones(1))
        starts_s, ends_s = (from_s + times_s.clip(0, to_s - from_s) for times_s in (spans.starts_s, spans.ends_s))
        inside = ends_s - starts_s > GLIMPSE_S
        all_starts_s.append(starts_s[inside])
        all_ends_s.append(ends_s[inside])
    starts_s, ends_s = np.concatenate(all_starts_s), np.concatenate(all_ends_s)
    if not starts_s.size:
        return Airtime(0.0, 0.0, 0.0, length_s, 0)
    apart = starts_s[1:] - ends_s[:-1] > TOUCHING_S
    starts_s, ends_s = starts_s[np.append(True, apart)], ends_s[np.append(apart, True)]
    on_s = float((ends_s - starts_s).sum())
    # A window loses nothing by sliding until it begins with a burst.
    seconds_s = Spans(starts_s, ends_s, np.ones(starts_s.size)).catch(starts_s, starts_s + 1).on_s
    return Airtime(
        per_hour_s=on_s * HOUR_S / length_s,
        busiest_second_s=float(seconds_s.max()),
        longest_burst_s=float((ends_s - starts_s).max()),
        mean_off_s=(length_s - on_s) / starts_s.size,
        bursts=starts_s.size,
    )
