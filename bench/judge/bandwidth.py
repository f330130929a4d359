"""The operating bandwidth: wide enough to be UWB, and inside one permitted range."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.judge.case import Case, Judged, settings_facts
from bench.judge.figures import spectrum_chart
from bench.judge.levels import FLOOR_ADVICE, LimitLine, method_faults
from bench.judge.traces import STANDS_OUT_DB, Trace, trace_of
from bench.measure.readings import Spectrum
from bench.regulation import Band
from reports.model import Mark


@dataclass(frozen=True)
class Edges:
    low_hz: float
    high_hz: float
    top_dbm: float
    # The level at which the edges are read is clear of the floor, and the trace falls to it on both sides.
    clear: bool
    closed: bool


def edges_of(trace: Trace, down_db: float) -> Edges | None:
    """The outermost points that come within so much of the maximum. None if nothing stands out from the floor."""
    level = np.where(trace.kept & trace.stands_out & ~trace.excused, trace.signal_dbm, -np.inf)
    if not np.isfinite(level.max()):
        return None
    first, last = np.flatnonzero(level >= level.max() - down_db)[[0, -1]]
    clear = not np.any(trace.floor_dbm[[first, last]] + STANDS_OUT_DB > level.max() - down_db)
    closed = first > 0 and last < len(level) - 1 and trace.kept[first - 1] and trace.kept[last + 1]
    # Each edge lies between the last point above the level and the first below it.
    low_hz, high_hz = (
        trace.frequency_hz[max(first - 1, 0) : first + 1].mean(),
        trace.frequency_hz[last : last + 2].mean(),
    )
    return Edges(float(low_hz), float(high_hz), float(level.max()), clear, bool(closed))


def operating_bandwidth(case: Case, reading: Spectrum) -> Judged:
    trace, down_db = trace_of(reading.looks[0], case), case.number("operating-bandwidth.level")
    edges = edges_of(trace, down_db)
    if edges is None:
        return [case.without_value("inconclusive", "no emission stands out from the noise floor")], []
    whole = Band(round(trace.frequency_hz[0]), round(trace.frequency_hz[-1]))
    line = LimitLine("mean PSD", whole, round(edges.top_dbm - down_db, 2), "")
    noisy = "" if edges.clear else f"the level {down_db:g} dB down is too near the noise floor. {FLOOR_ADVICE}"
    unbounded = "" if edges.closed else f"the emission does not fall by {down_db:g} dB within the trace"
    faults = "; ".join(method_faults(case, line, trace))
    # Of an exported trace: another RBW moves the edges, and a sweep that missed bursts shows too little.
    widened = faults if trace.look.overread_db else ""
    permitted = max(case.rules.permitted, key=lambda b: min(b.high_hz, edges.high_hz) - max(b.low_hz, edges.low_hz))
    low, high = ("Lower edge", edges.low_hz / 1e6, "MHz"), ("Upper edge", edges.high_hz / 1e6, "MHz")
    common: dict[str, Any] = {
        "budget": "frequency",
        "path": trace.path,
        "assumed": trace.look.assumed,
        "facts": (trace.look.stated or settings_facts(trace.sweep.settings)) | {"Read at": f"-{down_db:g} dB"},
        "acquisitions": trace.look.sweeps,
    }
    in_range: dict[str, Any] = {
        "no_pass": noisy or unbounded or faults,
        "no_fail": widened,
        "source": f"EN 302 065 (unconfirmed): inside the permitted range {permitted}",
        "margin_scale": round(high[1] - low[1], 1),
        **common,
    }
    results = [
        case.judge(
            "operating bandwidth",
            [high, ("Less the lower edge", -low[1], "MHz")],
            ">",
            case.rules.min_bandwidth_hz / 1e6,
            "MHz",
            no_pass=faults,
            no_fail=noisy or unbounded or faults * (trace.look.scope == "exported"),
            source=case.basis.parameters.source("operating-bandwidth.minimum"),
            frequency_hz=round((edges.low_hz + edges.high_hz) / 2),
            **common,
        ),
        case.judge(
            "lower edge", [low], ">", permitted.low_hz / 1e6, "MHz", frequency_hz=round(edges.low_hz), **in_range
        ),
        case.judge(
            "upper edge", [high], "<=", permitted.high_hz / 1e6, "MHz", frequency_hz=round(edges.high_hz), **in_range
        ),
    ]
    marks = tuple(Mark(label=f"{edge_hz / 1e6:.0f} MHz", x=edge_hz) for edge_hz in (edges.low_hz, edges.high_hz))
    (chart,) = spectrum_chart(case, "Operating bandwidth", [line], [trace], [], whole)
    curves = (*chart.curves[:-1], chart.curves[-1].model_copy(update={"label": f"{down_db:g} dB down"}))
    return results, [chart.model_copy(update={"marks": marks, "curves": curves})]
