"""Picks out of a prescan the emissions that come near enough to a limit to be maximised."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench.judge.bounds import verdict_of
from bench.judge.coverage import state_of
from bench.judge.levels import Levels, Segment, levels_of
from bench.judge.masks import LimitLine, Mask
from bench.judge.method import CHANNEL
from bench.judge.radiometer import Compared
from bench.judge.sweeps import mean_traces
from bench.judge.traces import CLEAR_DB, STANDS_OUT_DB, Flags, Trace
from bench.regulation import Band, overlap
from bench.steps.confirm import confirm
from bench.steps.detail import near_limit
from bench.steps.eut import Eut

APART_HZ = 60e6
WIDEST_HZ = 800e6
MOST_ROUNDS = 3
# A floor that is nearer to a limit than this can keep a complying emission from passing.
NOISY_DB = 6.0


@dataclass(frozen=True)
class Suspect:
    """An emission to maximise: the channel itself, or what a prescan found near a limit of its mask."""

    mode: str
    band: Band
    # The radiated path that sees it best. Empty for the channel.
    path: str = ""
    mask: Mask | None = None
    rbw_hz: float = 1e6
    # The trace and the point at which it was strongest.
    seen: tuple[Trace, int] | None = None


def confirmed_suspects(eut: Eut, mask: Mask) -> list[Suspect]:
    """Each is watched first, so that no scan is spent on an ambient."""
    most = round(eut.case.number("spectrum.max-emissions"))
    for _ in range(MOST_ROUNDS):
        suspects = suspects_of(eut, mask)
        if not [
            each for each in suspects[:most] if each.seen and each.seen[0].view.direction and confirm(eut, *each.seen)
        ]:
            return suspects
    return suspects_of(eut, mask)


def suspects_of(eut: Eut, mask: Mask) -> list[Suspect]:
    """The nearest to its limit first, as far as a radiated path can see them."""
    found: list[tuple[float, Suspect]] = []
    for line in mask:
        levels = levels_of(eut.case, line)
        unsettled = [segment for segment in levels.segments if not _settled(eut, line, segment)]
        found += [(0.0, Suspect(eut.mode, *each, mask, line.rbw_hz)) for each in _in_the_noise(eut, line, levels)]
        for trace in mean_traces(eut.case, line.state, line.rbw_hz):
            if not trace.detected[trace.within(line.band)].any():
                continue
            wanted = np.zeros(len(trace.level_dbm), dtype=bool)
            near = near_limit(eut, trace, mask)
            for each in unsettled:
                part = trace.within(each.band)
                # What a survey has left open is near its limit by the survey's own reckoning.
                wanted[part] = (trace.detected if isinstance(each.at_most.trace, Compared) else near)[part]
            for top, band in _grouped(trace, wanted):
                segment = levels.at(trace.frequency_hz[top])
                if segment and (path := _path_that_sees(eut, line, segment, trace, top)):
                    found.append(
                        (
                            line.eirp_dbm - trace.signal_dbm[top],
                            Suspect(eut.mode, band, path, mask, line.rbw_hz, (trace, top)),
                        )
                    )
    suspects: list[Suspect] = []
    for _, suspect in sorted(found, key=lambda each: each[0]):
        reach_hz = round(3 * suspect.rbw_hz)
        if not any(
            s.band.low_hz - reach_hz <= suspect.band.low_hz < suspect.band.high_hz <= s.band.high_hz + reach_hz
            for s in suspects
        ):
            suspects.append(suspect)
    return suspects


def _in_the_noise(eut: Eut, line: LimitLine, levels: Levels) -> Iterator[tuple[Band, str]]:
    """What the primary's floor keeps from passing beside the channel, and the path that has a lower floor there."""
    case, window = eut.case, eut.around(CHANNEL)
    if line.state != "test" or (levels.at_least and verdict_of(case, line, levels.at_least) == "fail"):
        return
    for path in (each for each in eut.basis.paths.values() if each is not eut.primary):
        noisy = [
            each.band
            for each in levels.segments
            for bound in [each.at_most]
            if bound.trace.path.name == eut.primary.name
            and math.isfinite(bound.level_dbm)
            and verdict_of(case, line, bound) != "pass"
            and bound.trace.floor_dbm[bound.index] > line.eirp_dbm - NOISY_DB
        ]
        for part in (part for band in overlap(window, eut.surveyed(path, "idle")) for part in overlap(band, noisy)):
            yield part, path.name


def _settled(eut: Eut, line: LimitLine, segment: Segment) -> bool:
    """A scan has been made of it, or a radiated path passes it as it is.

    A line in the channel is in the channel's scan, so it needs no other where the cable passes it.
    """
    scanned = any(
        scan.span.overlaps(segment.band) and state_of(eut.case, scan) == line.state for scan in eut.case.scans
    )
    if scanned and verdict_of(eut.case, line, segment.at_most) == "pass":
        return True
    radiated = [bound for bound in segment.bounds.values() if bound.trace.view.direction]
    # A scan that ended when it failed another limit may need further orientations for this one.
    done = (bound.maximised and (bound.whole or not eut.can_lay(bound.trace.path)) for bound in radiated)
    return any(done) or any(verdict_of(eut.case, line, bound) == "pass" for bound in radiated)


def _grouped(trace: Trace, near: Flags) -> Iterator[tuple[int, Band]]:
    found, frequency_hz = np.flatnonzero(near), trace.frequency_hz
    for group in np.split(found, np.flatnonzero(np.diff(frequency_hz[found]) > APART_HZ) + 1) if len(found) else ():
        top = int(group[np.argmax(trace.level_dbm[group])])
        low_hz = max(frequency_hz[group[0]], frequency_hz[top] - WIDEST_HZ / 2)
        yield top, Band(round(low_hz) - 1, round(min(frequency_hz[group[-1]], low_hz + WIDEST_HZ)))


def _path_that_sees(eut: Eut, line: LimitLine, segment: Segment, trace: Trace, top: int) -> str:
    """The radiated path with the lowest floor there, if its reading could decide anything."""
    frequency_hz = trace.frequency_hz[top]
    near = Band(round(frequency_hz - 10e6), round(frequency_hz + 10e6))
    floors = [
        (float(np.median(floor)), each.path.name)
        for each in mean_traces(eut.case, line.state, line.rbw_hz)
        if each.view.direction and not each.close and len(floor := each.floor_dbm[each.within(near)])
    ]
    floor_dbm, name = min(floors, default=(np.inf, ""))
    if trace.view.direction:
        return name
    # Where the cable passes it, only a clear reading over the air could say otherwise.
    passes = verdict_of(eut.case, line, segment.at_most) == "pass"
    return name * (floor_dbm < line.eirp_dbm - (CLEAR_DB if passes else STANDS_OUT_DB))
