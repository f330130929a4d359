"""Total PSD: both polarisations summed, and averaged over the sphere in linear power."""

from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.judge.case import Case, Term
from bench.judge.correction import trace_of
from bench.judge.coverage import family
from bench.judge.directions import grid as grid_of
from bench.judge.masks import LimitLine
from bench.judge.scans import SAME_PATTERN_DB
from bench.judge.sweeps import mean_traces
from bench.judge.traces import CLEAR_DB, LINE_RBWS, STANDS_OUT_DB, Trace
from bench.measure.grid import gives_total, mean_over_sphere
from bench.measure.readings import Integral
from bench.measure.samples import spectrum_of
from bench.measure.spectrum import FINE_RBWS
from bench.measure.steering import LINE_DB
from bench.regulation import Band, gaps
from bench.rf.decibels import decibels, linear, without
from bench.rf.path import Floats


@dataclass(frozen=True)
class Total:
    frequency_hz: int
    steps: list[Term]
    floor_dbm: float
    stands_out: bool
    # What a tone between two points of the final measurement may add.
    allowance_db: float
    # Where the average is that of something else: an ambient signal, or other circuitry.
    foreign: list[Band]
    # Where the emission is not as in the final measurement's direction, or lies beside nothing wider.
    own_pattern: list[Band]

    @property
    def level_dbm(self) -> float:
        return sum(value for _, value, _ in self.steps)


def total_of(case: Case, integral: Integral) -> Total:
    """At the frequency of the band where it is highest, leaving out ambient signals and what remains with UWB off.

    Noise comes from every direction while a beam does not, so the floor is taken out of the average.
    """
    scan, path = integral.scan, case.path(integral.scan.path)
    grid = grid_of(case, scan)
    excused = np.concatenate([[], *(trace.frequency_hz[trace.remains] for trace in mean_traces(case))])
    floor_dbm, probe_dbm = (
        spectrum_of([case.acquisitions[number] for number in numbers], path, scan.columns)[1]
        for numbers in (integral.floor, integral.probe)
    )
    bins = _bins(grid.frequency_hz, scan.span)
    # One sweep of the floor scatters more than the average of a whole scan, so it is smoothed.
    noise_dbm = np.median(sliding_window_view(np.pad(floor_dbm, 7, mode="reflect"), 15), axis=1)
    inside = np.array([each.overlaps(integral.band) for each in bins])
    foreign = (floor_dbm > noise_dbm + STANDS_OUT_DB) | [each.contains(excused).any() for each in bins]
    foreign = np.convolve(foreign, np.ones(3))[1:-1] > 0
    if (inside & ~foreign).any():
        inside &= ~foreign
    scans = family(case, scan)
    total = mean_over_sphere(scans, [grid_of(case, each).power.sum(axis=0) for each in scans])
    noise = 2 * linear(noise_dbm) * _mean_floor_share(case, integral)
    trace = trace_of(replace(integral.final, crossed=()), case)
    tops = [trace.top(part) if (part := each.intersect(integral.band)) else None for each in bins]
    signal_dbm = np.where(inside & (probe_dbm > noise_dbm + STANDS_OUT_DB), without(probe_dbm, noise_dbm), np.nan)
    difference_db = _to_standard_db(trace, grid.frequency_hz, signal_dbm, tops)
    column = int(np.argmax(np.where(inside, (total - noise) * linear(difference_db), -np.inf)))
    stands_out = bool(total[column] > 1.25 * noise[column])
    steps = [("Average of the scan over the sphere, both polarisations", float(decibels(total[column])), "dBm/MHz")]
    if stands_out:
        steps.append(("Noise floor taken out", float(decibels(1 - noise[column] / total[column])), "dB"))
    if difference_db.any():
        steps.append(("From the scan's settings to the standard's", float(difference_db[column]), "dB"))
    top = tops[column]
    frequency_hz = grid.frequency_hz[column] if top is None else trace.frequency_hz[top]
    allowance_db = 0.0 if top is None else float(trace.scallop_db[top])
    spread_db = without(decibels(total), decibels(noise)) - without(probe_dbm, noise_dbm)
    wide = np.median(sliding_window_view(np.pad(probe_dbm, 7, mode="edge"), 15), axis=1) > noise_dbm + STANDS_OUT_DB
    usual_db = np.median(sliding_window_view(np.pad(spread_db, 7, mode="edge"), 15), axis=1)
    odd = np.convolve(~wide | (spread_db > usual_db + SAME_PATTERN_DB), np.ones(3))[1:-1] > 0
    left_out, own = (list(compress(bins, flags)) for flags in (foreign, odd))
    return Total(int(frequency_hz), steps, float(decibels(noise[column])), stands_out, allowance_db, left_out, own)


def _mean_floor_share(case: Case, integral: Integral) -> float:
    """As an e.i.r.p. the floor rises with the way up a mast. This is its mean, over that in the final's direction."""
    if len(scans := family(case, integral.scan)) == 1:
        return 1.0
    rises = [
        np.cos(np.radians(own.elevation_deg))[:, None, None] ** -2 * np.ones((1, len(own.azimuth_deg), 1))
        for own in (grid_of(case, each) for each in scans)
    ]
    final_deg = case.acquisitions[integral.floor[0]].request.view.elevation_deg or 0.0
    return float(mean_over_sphere(scans, rises)[0] * np.cos(np.radians(final_deg)) ** 2)


def spoken_for(case: Case, line: LimitLine, integral: Integral) -> list[Band]:
    """The integral's band, less each line that could matter and that its scan does not follow."""
    if not gives_total(family(case, integral.scan)):
        return [integral.band]
    total, left = total_of(case, integral), []
    fine = integral.scan.span.width_hz <= FINE_RBWS * line.rbw_hz
    for trace in (t for t in mean_traces(case) if t.span.overlaps(integral.band) and not t.screen):
        for index in trace.lines:
            at_hz, narrow_dbm = trace.frequency_hz[index], without(trace.level_dbm[index], trace.wide_dbm[index])
            part = integral.band.intersect(Band(*(round(at_hz + way * LINE_RBWS * line.rbw_hz) for way in (-1, 1))))
            if part is None or not integral.band.contains(at_hz) or narrow_dbm < line.limit - CLEAR_DB:
                continue
            if any(each.contains(at_hz) for each in total.foreign + total.own_pattern * (not fine)):
                left.append(part)
    return gaps(integral.band, left)


def _to_standard_db(trace: Trace, frequency_hz: Floats, probe_dbm: Floats, tops: list[int | None]) -> Floats:
    """For each column, the standing measurement less the scan's own sweep from the same direction.

    That is one figure for the whole emission. Only a column that holds the trace's top or a line has its own, as it
    may have read beside it. `probe_dbm` is NaN where it shows no signal.
    """
    level_dbm, last = trace.signal_dbm, len(trace.frequency_hz) - 1
    shown = {
        c: top for c, top in enumerate(tops) if top is not None and trace.stands_out[top] and probe_dbm[c] > -np.inf
    }
    if not shown:
        return np.zeros(len(tops))
    # A max hold of bursts has dips, so each point stands for its neighbours too.
    held_dbm = level_dbm if trace.close else sliding_window_view(np.pad(level_dbm, 1, mode="edge"), 3).max(axis=1)
    strong = [column for column in shown if probe_dbm[column] > probe_dbm[list(shown)].max() - 1]
    at = np.searchsorted(trace.frequency_hz, frequency_hz[strong]).clip(max=last)
    difference_db = np.full(len(tops), np.median(held_dbm[at] - probe_dbm[strong]))
    highest = max(shown.values(), key=lambda top: level_dbm[top])
    for column, top in shown.items():
        if top == highest or level_dbm[top] > held_dbm[np.clip([top - 4, top + 4], 0, last)].max() + LINE_DB:
            difference_db[column] = level_dbm[top] - probe_dbm[column]
    return difference_db


def _bins(frequency_hz: Floats, span: Band) -> list[Band]:
    """The frequencies that each column of a scan speaks for."""
    edges = [span.low_hz, *np.rint((frequency_hz[1:] + frequency_hz[:-1]) / 2).tolist(), span.high_hz]
    return [Band(round(low), round(high)) for low, high in pairwise(edges)]
