"""From the sweeps of a max hold to its trace: corrected, and with other circuitry and ambients told apart."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bench.judge.ambients import confirmations
from bench.judge.case import Case
from bench.judge.floors import estimated_floor
from bench.judge.gated import missed_dbm
from bench.judge.traces import CLEAR_DB, LINE_RBWS, STANDS_OUT_DB, Flags, Trace
from bench.measure.acquisition import View
from bench.measure.readings import MaxHold
from bench.measure.spectrum import PEAK_NOISE_DB
from bench.rf.decibels import decibels, linear, without
from bench.rf.path import Floats
from instruments.roles import SweepSettings

# A quick look and its floor both scatter, so it must stand out by so many standard deviations more.
QUICK_SIGMAS = 4.0
FEW_SAMPLES, FEW_SIGMAS = 90, 6.0
LINE_SCATTERS = 8.0


def trace_of(hold: MaxHold, case: Case) -> Trace:
    return case.lasts(hold, lambda: _corrected(hold, case))


def _corrected(hold: MaxHold, case: Case) -> Trace:
    sweep = case.acquisitions[hold.sweeps[-1]]
    path, zero_span = case.path(sweep.request.view.path), sweep.settings.zero_span

    def held(numbers: Sequence[int]) -> Floats:
        raws = [case.acquisitions[number].point_dbm for number in numbers]
        return np.array([max(raw.max() for raw in raws)] if zero_span else np.max(raws, axis=0), dtype=float)

    def corrected(numbers: Sequence[int], like: Sequence[int]) -> Floats:
        return held(numbers) + case.acquisitions[like[-1]].correction_db(path)

    def polarisation(sweeps: Sequence[int], quiet: Sequence[int]) -> tuple[Floats, Floats, Floats, Flags, Flags]:
        """Its level without what remains with UWB off, its floor, its fall, where anything remains, and where all."""
        level_dbm = corrected(sweeps, sweeps)
        floor_dbm = corrected(hold.floors, sweeps) if hold.floors else level_dbm - above_db
        if hold.ambient:
            level_dbm, floor_dbm = _beside_ambients(case, hold, sweeps, level_dbm, floor_dbm)
        if not quiet:
            nowhere = np.zeros(len(level_dbm), dtype=bool)
            return level_dbm, floor_dbm, np.full_like(level_dbm, np.nan), nowhere, nowhere
        quiet_dbm = corrected(quiet, sweeps)
        if (still := unmoved(case, sweeps, quiet[-1])) and len(still) < len(sweeps):
            # Circuitry reads otherwise once the device has been moved and put back, so these alone show its share.
            again_dbm = corrected(still, sweeps)
            quiet_dbm += np.where(_with_skirts(quiet_dbm >= floor_dbm + noise_db), level_dbm - again_dbm, 0.0)
        fall_db = level_dbm - quiet_dbm
        stays = fall_db <= case.number("spectrum.other-tolerance")
        remains = np.asarray(np.where(stays, np.fmax(quiet_dbm, level_dbm), quiet_dbm) >= floor_dbm + noise_db)
        excused = remains & stays
        if not zero_span:
            excused &= ~_falls_throughout(fall_db, excused, quiet_dbm - floor_dbm, case)
        if (shared := remains & ~excused).any():
            level_dbm[shared] = without(level_dbm[shared], without(quiet_dbm[shared], floor_dbm[shared]))
        return level_dbm, floor_dbm, fall_db, remains, excused

    frequency_hz = np.array([float(sweep.settings.start_hz)]) if zero_span else sweep.frequency_hz
    raw_dbm, clear_db, above_db = held(hold.sweeps), STANDS_OUT_DB, np.zeros(1)
    if sweep.request.purpose == "quick":
        clear_db += QUICK_SIGMAS * 4.34 * math.sqrt(2 / (sweep.settings.rbw_hz * sweep.settings.dwell_s))
    elif not zero_span:
        clear_db = _clear_of_noise_db(sweep.settings)
    # What remains with UWB off must stand out of the noise too.
    noise_db = PEAK_NOISE_DB if sweep.settings.detector == "peak" and not zero_span else clear_db
    if not hold.floors:
        estimate_dbm, clear_db = estimated_floor(frequency_hz, raw_dbm, case.channel.bandwidth_hz)
        above_db = raw_dbm - estimate_dbm
    level_dbm, floor_dbm, fall_db, remains, excused = polarisation(hold.sweeps, hold.quiet)
    if hold.ambient:
        raw_dbm = np.where(remains, raw_dbm, level_dbm - sweep.correction_db(path))
    both_dbm, summed = level_dbm if sweep.request.view.polarisation is None else None, False
    if hold.crossed:
        other_dbm, other_floor_dbm, _, _, other_excused = polarisation(hold.crossed, hold.crossed_quiet)
        other_dbm = np.where(other_excused, other_floor_dbm, other_dbm)
        both_dbm = decibels(linear(level_dbm) + linear(without(other_dbm, other_floor_dbm)))
        if summed := case.summed[0]:
            level_dbm = both_dbm = decibels(linear(level_dbm) + linear(other_dbm))
            floor_dbm = decibels(linear(floor_dbm) + linear(other_floor_dbm))
    kept, missed = np.isfinite(level_dbm), None
    if hold.gated and hold.sweeps and not zero_span:
        most_dbm, seen_dbm = missed_dbm((case.acquisitions[number] for number in hold.gated), frequency_hz)
        correction_db = sweep.correction_db(path) + 3 * summed
        missed = most_dbm + correction_db, seen_dbm + correction_db
    return Trace(
        hold,
        sweep,
        path,
        frequency_hz,
        raw_dbm,
        level_dbm,
        floor_dbm,
        both_dbm,
        remains,
        excused,
        fall_db,
        kept,
        summed,
        remains & (fall_db <= case.number("spectrum.other-tolerance")),
        missed,
        clear_db,
    )


def unmoved(case: Case, numbers: Sequence[int], other: int) -> list[int]:
    """Those of the sweeps of a view between which and that one nothing has turned the device or laid it anew."""
    view = case.acquisitions[other].request.view

    def between(number: int) -> Iterator[View]:
        return (case.acquisitions[n].request.view for n in range(min(number, other), max(number, other)))

    return [
        n for n in numbers if not view.direction or all((each.direction, each.up) == view.stop for each in between(n))
    ]


def _with_skirts(flags: Flags) -> Flags:
    return np.asarray(np.convolve(flags, np.ones(2 * LINE_RBWS + 1))[LINE_RBWS:-LINE_RBWS] > 0)


def _clear_of_noise_db(settings: SweepSettings) -> float:
    """The peak detector scatters more than the usual RMS sweep, and so does an RBW that leaves a point few samples."""
    if settings.detector == "peak" and settings.rbw_hz < 1e6:
        return PEAK_NOISE_DB
    samples = settings.rbw_hz * settings.dwell_s
    return (
        FEW_SIGMAS * 4.34 * math.sqrt(2 / samples)
        if 0 < samples < FEW_SAMPLES and settings.rbw_hz < 1e5
        else STANDS_OUT_DB
    )


def _falls_throughout(fall_db: Floats, stays: Flags, clear_db: Floats, case: Case) -> Flags:
    """The points of other circuitry at which a slight fall is no scatter, as their neighbours show it too."""
    found, falls = np.flatnonzero(stays & (clear_db > CLEAR_DB)), np.zeros(len(fall_db), dtype=bool)
    if len(found):
        padded = np.pad(np.where(stays & (clear_db > CLEAR_DB), fall_db, np.nan), 5, constant_values=np.nan)
        least_db = case.number("spectrum.other-steadiness")
        near = padded[found[:, None] + np.arange(11)]
        falls[found] = (usual_db := np.nanmedian(near, axis=1)) > least_db
        # Under a broad emission a line falls at its own points alone, by more than the others scatter.
        scatter_db = np.median(np.abs(fall_db[found] - usual_db))
        falls[found] |= ~np.isnan(near).any(axis=1) & (
            fall_db[found] - usual_db > max(least_db, LINE_SCATTERS * scatter_db)
        )
    return falls & (fall_db > 0)


def _beside_ambients(
    case: Case, hold: MaxHold, numbers: Sequence[int], level_dbm: Floats, floor_dbm: Floats
) -> tuple[Floats, Floats]:
    """The level and the floor where an ambient comes and goes.

    If every sweep is sure to read the device, the lowest is the one that the ambient disturbed least. The ambient
    counts as the floor of what is left, unless all sweeps agree on it and it is far from the ambient's level.
    """
    sweeps = [case.acquisitions[number] for number in numbers]
    first, ambient_dbm = sweeps[0], np.full(len(level_dbm), -np.inf)
    path = case.path(first.request.view.path)
    empty = np.zeros(len(level_dbm), dtype=bool)
    for watch in (each for each in confirmations(case) if each.off.number in hold.ambient):
        off_hz = np.abs(first.frequency_hz - watch.frequency_hz)
        near = off_hz <= 1e6 * case.number("ambient.reach")
        ambient_dbm[near] = np.maximum(ambient_dbm[near], watch.off.eirp_dbm(path).max())
        empty |= (off_hz <= LINE_RBWS * first.settings.rbw_hz) & (not watch.steady)
    # Two paired samples both hold an ambient that lasts longer than one.
    ambient_dbm += STANDS_OUT_DB * first.request.paired
    near, lowest_dbm, sure = np.isfinite(ambient_dbm), level_dbm, False
    if first.request.fold == 1 and first.settings.sweeps == 1 and len({each.wanted for each in sweeps}) == 1:
        lowest_dbm, sure = np.min([each.eirp_dbm(path) for each in sweeps], axis=0), len(sweeps) > 1
    own = sure & (lowest_dbm > level_dbm - 1) & (np.abs(level_dbm - ambient_dbm) > STANDS_OUT_DB) & ~empty
    masked = near & ~own & (lowest_dbm >= floor_dbm + STANDS_OUT_DB)
    return np.where(near, lowest_dbm, level_dbm), np.where(masked, np.fmax(floor_dbm, ambient_dbm), floor_dbm)
