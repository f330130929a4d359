"""Total PSD: both polarisations summed, and averaged over the sphere in linear power."""

from dataclasses import dataclass, replace

import numpy as np

from bench.assess.case import Case, Judged
from bench.assess.emissions import cap_ceilings, mean_traces, scan_facts
from bench.assess.figures import sphere_map
from bench.assess.levels import FLOOR_ADVICE, Ceiling, judge_band
from bench.assess.traces import STANDS_OUT_DB, Trace, gaps, trace_of
from bench.measure.grid import columns_in, gives_total, grid_of, samples_of
from bench.measure.readings import Integral, Spectrum, TotalPsd
from bench.rf.decibels import decibels, linear, without
from reports.model import Figure, Result, worst_verdict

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


def total_of(case: Case, integral: Integral) -> Total:
    """At the frequency of the band where it is highest.

    Noise comes from every direction while a beam does not, so the floor is taken out of the average.
    """
    path = case.basis.paths[integral.scan.path]
    grid = grid_of(integral.scan, case.acquisitions, path)
    inside = columns_in(grid.frequency_hz, integral.band)
    floor, probe = (
        samples_of([case.acquisitions[n]], path).level_dbm[0, inside] for n in (integral.floor, integral.probe)
    )
    # One sweep of the floor scatters more than the average of a whole scan, so only ambient signals keep their own.
    floor = np.where(floor > np.median(floor) + STANDS_OUT_DB, floor, np.median(floor))
    total, noise = grid.total_power()[inside], 2 * linear(floor)
    column = int(np.argmax(total - noise))
    stands_out = bool(total[column] > 1.25 * noise[column])
    steps = [("Average of the scan over the sphere, both polarisations", float(decibels(total[column])), "dBm/MHz")]
    trace = trace_of(integral.look.model_copy(update={"crossed": ()}), case)
    index = trace.top(integral.band)
    if stands_out:
        steps.append(("Noise floor taken out", float(decibels(1 - noise[column] / total[column])), "dB"))
    if stands_out and index is not None and trace.stands_out[index]:
        difference_db = float(trace.signal_dbm[index] - without(probe, floor).max())
        steps.append(("From the scan's settings to the standard's", difference_db, "dB"))
    return Total(int(grid.frequency_hz[inside][column]), steps, float(decibels(noise[column])), stands_out)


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
        verdict = worst_verdict(parts)
        worst = min((part for part in parts if part.verdict == verdict), key=lambda part: part.margin or 0.0)
        edges = {"band_low_hz": ceiling.band.low_hz, "band_high_hz": ceiling.band.high_hz}
        results.append(worst.model_copy(update=edges))
    scans = list({integral.scan.span: integral.scan for integral in reading.integrals}.values())
    figures: list[Figure] = [sphere_map(case, scan, None, []) for scan in scans[:2]]
    return results, figures


def _integrated(case: Case, ceiling: Ceiling, integral: Integral, spectrum: Spectrum) -> Result:
    if not gives_total(integral.scan):
        message = f"total PSD in {integral.band}: the scan does not cover the sphere evenly at 15 degrees or finer"
        return case.without_value("inconclusive", message, integral.band, facts=scan_facts(integral.scan))
    total = total_of(case, integral)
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
        acquisitions=(*integral.look.sweeps, integral.probe, integral.floor),
    )


def _bounded(case: Case, ceiling: Ceiling, traces: list[Trace], spectrum: Spectrum) -> list[Result]:
    noted = spectrum.model_copy(update={"notes": (*spectrum.notes, BOUND_NOTE)})
    advice = f", but that only bounds the total. It takes a radiated path that sees this emission in {ceiling.band}"
    return [
        result.model_copy(update={"verdict": "inconclusive", "message": result.message + advice})
        if result.verdict == "fail"
        else result
        for result in judge_band(case, ceiling, traces, noted)
    ]
