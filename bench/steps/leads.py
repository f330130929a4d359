"""Picks out of a survey the emissions that come near enough to a limit to be maximised."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench.judge.traces import LevelAt, Mask, Trace
from bench.regulation import Band

# A conducted reading holds for every direction already, while a radiated one may have been taken off its beam.
NEAR_DB = {"conducted": 3.0, "sampled": 20.0}
APART_HZ = 60e6
WIDEST_HZ = 800e6


@dataclass(frozen=True)
class Lead:
    short_db: float
    band: Band
    level_dbm: float
    rbw_hz: float
    sampled: bool


def leads_in(traces: Sequence[Trace], interest: LevelAt, scanned: Band | None) -> list[Lead]:
    """The nearest to its limit first. In a range that is `scanned` already, only narrow emissions count."""
    measured = [trace for trace in traces if not trace.look.bound]
    by_cable = [trace for trace in measured if trace.look.scope == "conducted"]
    leads: list[Lead] = []
    for trace in measured:
        short_db = interest(trace.frequency_hz) - trace.signal_dbm
        near = trace.kept & trace.stands_out & (short_db < NEAR_DB[trace.look.scope])
        if scanned:
            narrow = trace.look.zoom & (trace.signal_dbm > trace.signal_dbm[[0, -1]].max() + 0.3)
            near &= ~scanned.contains(trace.frequency_hz) | narrow
        if trace.look.scope == "sampled" and near.any():
            near &= ~_from_the_port(trace, by_cable)
        leads += _grouped(trace, near, short_db)
    return sorted(leads, key=lambda lead: lead.short_db)


def _from_the_port(trace: Trace, by_cable: Sequence[Trace]) -> Mask:
    """Where the cable shows as much, the conducted reading decides whether the emission matters."""
    explained = np.zeros(len(trace.frequency_hz), dtype=bool)
    for other in by_cable:
        level = np.pad(other.level_dbm, 1, mode="edge")
        widened = np.maximum(np.maximum(level[:-2], level[2:]), level[1:-1])
        explained |= np.interp(trace.frequency_hz, other.frequency_hz, widened, -np.inf, -np.inf) > trace.signal_dbm - 1
    return explained


def _grouped(trace: Trace, near: Mask, short_db: np.ndarray) -> Iterator[Lead]:
    found, frequency_hz = np.flatnonzero(near), trace.frequency_hz
    rbw_hz = (trace.sweep.request.settings or trace.sweep.settings).rbw_hz
    for group in np.split(found, np.flatnonzero(np.diff(frequency_hz[found]) > APART_HZ) + 1) if len(found) else ():
        top = group[np.argmin(short_db[group])]
        low_hz = max(frequency_hz[group[0]], frequency_hz[top] - WIDEST_HZ / 2)
        band = Band(round(low_hz) - 1, round(min(frequency_hz[group[-1]], low_hz + WIDEST_HZ)))
        yield Lead(short_db[top], band, trace.signal_dbm[top], rbw_hz, trace.look.scope == "sampled")
