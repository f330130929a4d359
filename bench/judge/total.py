"""Total PSD: both polarisations summed, and averaged over the sphere in linear power."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.judge.case import Case, Judged
from bench.judge.emissions import cap_ceilings, mean_traces, scan_facts
from bench.judge.figures import sphere_map
from bench.judge.levels import FLOOR_ADVICE, LimitLine, judge_band
from bench.judge.traces import STANDS_OUT_DB, Trace, gaps, trace_of
from bench.measure.grid import gives_total, grid_of
from bench.measure.readings import Integral, Spectrum, TotalPsd
from bench.measure.samples import spectrum_of
from bench.measure.steering import LINE_DB
from bench.regulation import Band
from bench.rf.decibels import decibels, linear, without
from bench.rf.path import Floats
from reports.model import Figure, Result, worst_result

BOUND_NOTE = "The value is the PSD in the strongest direction, which the average over the sphere cannot exceed."


@dataclass(frozen=True)
class Total:
    frequency_hz: int
    steps: list[tuple[str, float, str]]
    floor_dbm: float
    stands_out: bool

    @property
    def level_dbm(self) -> float:
        return sum(value for _, value, _ in self.steps)


def total_of(case: Case, integral: Integral, excused: Sequence[Band] = ()) -> Total:
    """At the frequency of the band where it is highest, leaving out ambient signals and what is `excused`.

    Noise comes from every direction while a beam does not, so the floor is taken out of the average.
    """
    scan, path = integral.scan, case.basis.paths[integral.scan.path]
    grid = grid_of(scan, case.acquisitions, path)
    floor_dbm, probe_dbm = (
        spectrum_of([case.acquisitions[number] for number in numbers], path, scan.columns)[1]
        for numbers in (integral.floor, integral.probe)
    )
    bins = _bins(grid.frequency_hz, scan.span)
    # One sweep of the floor scatters more than the average of a whole scan, so it is smoothed.
    noise_dbm = np.median(sliding_window_view(np.pad(floor_dbm, 7, mode="reflect"), 15), axis=1)
    inside = np.array([each.overlaps(integral.band) for each in bins])
    foreign = (floor_dbm > noise_dbm + STANDS_OUT_DB) | [any(each.overlaps(x) for x in excused) for each in bins]
    foreign = np.convolve(foreign, np.ones(3))[1:-1] > 0
    if (inside & ~foreign).any():
        inside &= ~foreign
    total, noise = grid.total_power(), 2 * linear(noise_dbm)
    trace = trace_of(integral.look.model_copy(update={"crossed": ()}), case)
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
    return Total(int(frequency_hz), steps, float(decibels(noise[column])), stands_out)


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
    held_dbm = sliding_window_view(np.pad(level_dbm, 1, mode="edge"), 3).max(axis=1)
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


def bounding_traces(case: Case, reading: Spectrum) -> list[Trace]:
    """A radiated reading of one polarisation bounds the sum of both with 3 dB added."""
    return [
        replace(trace, level_dbm=trace.level_dbm + 3.0103, floor_dbm=trace.floor_dbm + 3.0103, doubled=True)
        if trace.sweep.request.view.polarisation and not trace.look.crossed
        else trace
        for trace in mean_traces(case, reading)
    ]


def total_psd(case: Case, reading: TotalPsd) -> Judged:
    results: list[Result] = []
    traces = bounding_traces(case, reading.spectrum)
    for ceiling in cap_ceilings("total PSD", case.rules.total_psd):
        integrals = [each for each in reading.integrals if each.band.overlaps(ceiling.band)]
        parts = [_integrated(case, ceiling, integral, reading.spectrum) for integral in integrals]
        for rest in gaps(ceiling.band, [integral.band for integral in integrals]):
            parts += _bounded(case, replace(ceiling, band=rest), traces, reading.spectrum)
        if not parts:
            continue
        edges = {"band_low_hz": ceiling.band.low_hz, "band_high_hz": ceiling.band.high_hz}
        results.append(worst_result(parts).model_copy(update=edges))
    scans = list({integral.scan.span: integral.scan for integral in reading.integrals}.values())
    figures: list[Figure] = [sphere_map(case, scan, None, []) for scan in scans[:2]]
    return results, figures


def _integrated(case: Case, ceiling: LimitLine, integral: Integral, spectrum: Spectrum) -> Result:
    if not gives_total(integral.scan):
        message = f"total PSD in {integral.band}: the scan does not cover the sphere evenly at 15 degrees or finer"
        return case.without_value("inconclusive", message, integral.band, facts=scan_facts(integral.scan))
    total = total_of(case, integral, spectrum.excused)
    doubts = [
        d.text for d in spectrum.doubts if d.band.overlaps(integral.band) and d.path in (None, integral.scan.path)
    ]
    return case.judge(
        ceiling.quantity,
        total.steps,
        "<" if ceiling.strict else "<=",
        ceiling.limit,
        ceiling.unit,
        budget="total",
        path=integral.scan.path,
        where=f" at {total.frequency_hz / 1e6:.0f} MHz",
        no_pass="; ".join([*integral.look.faults, *doubts]),
        no_fail="" if total.stands_out else f"it cannot be told from the noise floor. {FLOOR_ADVICE}",
        frequency_hz=total.frequency_hz,
        floor=round(total.floor_dbm, 2),
        source=ceiling.source,
        conditions=ceiling.conditions,
        facts=scan_facts(integral.scan) | {"Weights": "Clenshaw-Curtis"},
        acquisitions=(*integral.look.sweeps, *integral.probe, *integral.floor),
    )


def _bounded(case: Case, ceiling: LimitLine, traces: list[Trace], spectrum: Spectrum) -> list[Result]:
    noted = spectrum.model_copy(update={"notes": (*spectrum.notes, BOUND_NOTE)})
    advice = f", but that only bounds the total. It takes a radiated path that sees this emission in {ceiling.band}"
    return [
        result.model_copy(update={"verdict": "inconclusive", "message": result.message + advice})
        if result.verdict == "fail"
        else result
        for result in judge_band(case, ceiling, traces, noted)
    ]
