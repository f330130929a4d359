"""Judges the highest level in a band: the one routine behind every limit on an emission."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bench.judge.case import Case, settings_facts
from bench.judge.traces import STANDS_OUT_DB, Trace, covered, gaps
from bench.measure.readings import Spectrum
from bench.regulation import Band
from bench.rf.decibels import without
from reports.model import Result, worst_result

PEAK_BANDWIDTH_HZ = 50e6
DIPOLE_GAIN_DBI = 2.15
# The floor of a working path cannot be under thermal noise by more than its tables can be off.
UNDER_THERMAL_DB = 4.0
FLOOR_ADVICE = "Move the antenna closer, add a low-noise amplifier, or add a conducted path"


@dataclass(frozen=True)
class LimitLine:
    """A limit on the level in one band."""

    quantity: str
    band: Band
    limit: float
    source: str
    kind: Literal["mean", "peak"] = "mean"
    rbw_hz: float = 1e6
    erp: bool = False
    strict: bool = False
    conditions: tuple[str, ...] = ()
    # A conducted reading only bounds this quantity from above.
    radiated_only: bool = False

    @property
    def unit(self) -> str:
        return "dBm" if self.kind == "peak" else "dBm/MHz" if self.rbw_hz == 1e6 else f"dBm/{self.rbw_hz / 1e3:g} kHz"


def judge_band(case: Case, ceiling: LimitLine, traces: Sequence[Trace], reading: Spectrum) -> list[Result]:
    """One result for what was measured in the band, and one for each part of it that was not."""
    band = ceiling.band.intersect(case.spectrum)
    if band is None:
        return []
    results = [
        judge_point(case, ceiling, trace, index, reading)
        for trace in traces
        if (index := _deciding_point(case, ceiling, trace, band)) is not None
    ]
    searched = covered(traces, case) if reading.searched is None else reading.searched
    missing = gaps(band, searched) if results else [band]
    exported = any(look.scope == "exported" for look in reading.looks) or not reading.looks
    # What an exported trace shows beyond its path's tables may be over the limit, so it is more than not run.
    uncorrected = [part for trace in traces for part in _beyond_tables(case, trace)] if exported else []
    untraced = [part for gap in missing for part in gaps(gap, uncorrected)] if exported else []
    missing = [part for gap in missing for part in gap.split(untraced)]
    unreached = "the path's tables do not reach" if exported else "no RF path with its tables and the analyzer reaches"
    return [
        *([worst_result(results)] if results else []),
        *(
            case.without_value(
                "not-run" if gap in untraced else "inconclusive",
                f"{ceiling.quantity}: {'no trace covers' if gap in untraced else unreached} {gap}",
                gap,
                quantity=ceiling.quantity,
                limit=ceiling.limit,
                unit=ceiling.unit,
                source=ceiling.source,
            )
            for gap in missing
        ),
    ]


def added_terms(case: Case, ceiling: LimitLine, trace: Trace) -> list[tuple[str, float]]:
    """What turns e.i.r.p. in the RBW that was read back into the limit's own terms."""
    rbw_hz = trace.sweep.settings.rbw_hz
    if ceiling.kind == "peak":
        factor = 10 if case.basis.signal == "multi-tone" else 20
        return [(f"{factor} log(50 MHz / RBW)", max(0.0, factor * math.log10(PEAK_BANDWIDTH_HZ / rbw_hz)))]
    terms = [("10 log(reference bandwidth / RBW)", 10 * math.log10(ceiling.rbw_hz / rbw_hz))]
    return terms * (rbw_hz < ceiling.rbw_hz) + [("e.i.r.p. to e.r.p.", -DIPOLE_GAIN_DBI)] * ceiling.erp


def point_steps(case: Case, trace: Trace, index: int) -> list[tuple[str, float, str]]:
    """From the analyzer's reading to e.i.r.p."""
    sweep, at = trace.sweep, trace.frequency_hz[[index]]
    terms = case.path_of(sweep).terms(at, sweep.conditions.antenna_polarisation, sweep.distance_m)
    steps = [("Analyzer reading", trace.raw_dbm[index], "dBm"), *((label, value[0], "dB") for label, value in terms)]
    reasons = ["other polarisation added"] * bool(trace.look.crossed or trace.doubled)
    reasons += ["what remains with UWB off taken out"] * bool(trace.remains[index])
    if reasons:
        label = ", ".join(reasons)
        steps.append((label[0].upper() + label[1:], trace.level_dbm[index] - sum(step[1] for step in steps), "dB"))
    return steps


def judge_point(case: Case, ceiling: LimitLine, trace: Trace, index: int, reading: Spectrum) -> Result:
    terms = added_terms(case, ceiling, trace)
    added_db = sum(value for _, value in terms)
    level, floor = trace.level_dbm[index] + added_db, trace.floor_dbm[index] + added_db
    view, frequency_hz = trace.sweep.request.view, int(trace.frequency_hz[index])
    where = f" at {frequency_hz / 1e6:.0f} MHz"
    fields: dict[str, Any] = {}
    if view.direction and trace.sweep.conditions.track:
        fix = trace.sweep.conditions.track[0]
        azimuth, elevation = round(fix.azimuth_deg % 360, 1), round(fix.elevation_deg, 1) + 0.0
        where += f", azimuth {round(azimuth)}, elevation {round(elevation)}"
        polarisation = "both" if trace.look.crossed else view.polarisation
        fields = {"azimuth_deg": azimuth, "elevation_deg": elevation, "polarisation": polarisation}
    notes = [*reading.notes]
    if floor > ceiling.limit - case.number("spectrum.floor-clearance"):
        notes.append(f"The noise floor is within {case.number('spectrum.floor-clearance'):g} dB of the limit.")
    if level < floor + STANDS_OUT_DB:
        notes.append("No emission stands out from the noise floor, so the value is an upper bound.")
    if trace.look.bound:
        notes.append(
            "The device's bursts are sparse, so the peak detector waited for one at each point: an upper bound."
        )
    excused = any(ceiling.band.overlaps(band) for band in reading.excused)
    if excused:
        notes.append("An emission that remains with UWB off is left out here, and judged as an other emission.")
    return case.judge(
        ceiling.quantity,
        [*point_steps(case, trace, index), *((label, value, "dB") for label, value in terms)],
        "<" if ceiling.strict else "<=",
        ceiling.limit,
        ceiling.unit,
        budget=ceiling.kind,
        path=trace.path,
        band=ceiling.band.intersect(case.spectrum),
        where=where,
        no_pass=_no_pass(case, ceiling, trace, reading, ceiling.limit - level),
        no_fail=_no_fail(ceiling, trace, level, floor),
        assumed=trace.look.assumed,
        notes=notes,
        frequency_hz=frequency_hz,
        floor=None if np.isnan(floor) else round(float(floor), 2),
        source=ceiling.source,
        conditions=ceiling.conditions + ("other-emissions",) * excused,
        facts=trace.look.stated or settings_facts(trace.sweep.settings),
        acquisitions=(
            *trace.look.sweeps,
            *trace.look.crossed,
            *([] if trace.look.floor is None else [trace.look.floor]),
        ),
        **fields,
    )


def method_faults(case: Case, ceiling: LimitLine, trace: Trace) -> list[str]:
    """Where the settings, as read back, depart from the method."""
    settings, faults = trace.sweep.settings, list(trace.look.faults)
    floor = [] if trace.look.floor is None else [trace.look.floor]
    if any(case.acquisitions[number].conditions.overloaded for number in (*trace.look.sweeps, *floor)):
        faults.append("the analyzer was overloaded")
    # An exported trace comes with its faults, since some of its settings may be unknown.
    if trace.look.bound or trace.look.scope == "exported":
        return faults
    if settings.detector != ("peak" if ceiling.kind == "peak" else "rms"):
        faults.append(f"the detector was {settings.detector}")
    if ceiling.kind == "peak":
        if settings.rbw_hz < case.number(f"peak.min-rbw-{case.basis.signal}") * 1e6 * _leeway(trace):
            faults.append(f"an RBW of {settings.rbw_hz / 1e6:g} MHz is too narrow for the peak of this signal")
        if settings.vbw_hz < 0.99 * settings.rbw_hz:
            faults.append("the VBW was under the RBW")
    else:
        if abs(settings.rbw_hz / ceiling.rbw_hz - 1) > 0.1:
            faults.append(f"the RBW was {settings.rbw_hz / 1e6:g} MHz, not {ceiling.rbw_hz / 1e6:g} MHz")
        if settings.dwell_s > 1.005e-3 * case.number("spectrum.max-dwell"):
            faults.append(f"each point was averaged over {settings.dwell_s * 1e3:.3g} ms")
    if (settings.stop_hz - settings.start_hz) / settings.points > 1.001 * settings.rbw_hz:
        faults.append("there was less than one point per RBW")
    return faults


def _beyond_tables(case: Case, trace: Trace) -> list[Band]:
    return gaps(trace.span, [*covered([trace], case), *trace.look.holes])


def _leeway(trace: Trace) -> float:
    """An analyzer cannot use a wide RBW near 0 Hz."""
    return 0.0 if trace.sweep.settings.zero_span and trace.frequency_hz[0] < 60e6 else 0.99


def _deciding_point(case: Case, ceiling: LimitLine, trace: Trace, band: Band) -> int | None:
    """The highest point; but a lower one that is surely over the limit comes before an ambient signal."""
    index = trace.top(band)
    if index is None:
        return None
    limit = ceiling.limit - sum(value for _, value in added_terms(case, ceiling, trace))
    if trace.level_dbm[index] <= limit or trace.look.floor is None:
        return index
    surely = trace.top(band, trace.kept & ~trace.excused & trace.stands_out & (trace.signal_dbm > limit))
    return index if surely is None else surely


def _no_pass(case: Case, ceiling: LimitLine, trace: Trace, reading: Spectrum, margin_db: float) -> str:
    faults = method_faults(case, ceiling, trace)
    sweep = trace.sweep
    if trace.look.floor is not None and ceiling.kind == "mean":
        some = slice(None, None, 50)
        polarisation, rbw_hz = sweep.conditions.antenna_polarisation, sweep.settings.rbw_hz
        thermal = case.path_of(sweep).thermal_floor_dbm(trace.frequency_hz[some], polarisation, rbw_hz)
        if thermal is not None and np.nanmedian(thermal - trace.floor_dbm[some]) > UNDER_THERMAL_DB:
            faults.append(f'the floor of path "{trace.path}" is under thermal noise: check its amplifier and cables')
    faults += [
        doubt.text
        for doubt in reading.doubts
        if doubt.band.overlaps(ceiling.band) and doubt.path in (None, trace.path) and margin_db < doubt.within_db
    ]
    return "; ".join(dict.fromkeys(faults))


def _no_fail(ceiling: LimitLine, trace: Trace, level: float, floor: float) -> str:
    if trace.look.overread_db and level - trace.look.overread_db <= ceiling.limit + 1e-4:
        return "these settings may read high: " + "; ".join(trace.look.faults)
    if level <= ceiling.limit:
        # Only a decision rule fails this, and it must not fail a device for the bench's noise.
        return "that is the noise floor. " + FLOOR_ADVICE if level < floor + STANDS_OUT_DB else ""
    if level < floor + STANDS_OUT_DB or (not np.isnan(floor) and without(level, floor) <= ceiling.limit):
        return f"it cannot be told from the floor of {floor:.1f} with the device off. {FLOOR_ADVICE}"
    if trace.look.bound:
        return "that is only a bound, read with the peak detector"
    if ceiling.radiated_only and trace.look.scope == "conducted":
        return (
            "a conducted reading says nothing of direction. "
            'It takes a radiated scan at this frequency that covers enough of the upper half ("scan.min-coverage")'
        )
    return ""
