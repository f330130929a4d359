"""The operating bandwidth: wide enough to be UWB, and inside one permitted range."""

import math
from collections.abc import Sequence
from typing import Any

from bench.judge.basis import Basis
from bench.judge.bounds import FLOOR_ADVICE
from bench.judge.case import Case, Judged
from bench.judge.emissions import facts_of
from bench.judge.figures import edges_chart
from bench.judge.masks import LimitLine
from bench.judge.method import departures
from bench.judge.occupancy import distorted, measured_edges, misplaced
from bench.judge.sweeps import mean_traces
from bench.measure.readings import Measurement
from bench.measure.sphere import Method
from bench.regulation import around
from bench.requirements import bandwidth_by_peak
from bench.requirements.model import USUAL_S, Evidence, Limits, Requirement
from bench.steps.steps import Steps
from reports.model import Result

# Roughly how long a cut, a stop and the refinement of a scan take.
CUT_S, STOP_S, REFINEMENT_S = 33.0, 3.0, 60.0


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    sweep = bench.sweep_peak_edges if "bandwidth-level" in limits.figures else bench.sweep_edges
    return [bench.maximise(bench.find_signal(mode)), sweep(mode)]


def expected_s(basis: Basis, mode: str) -> float:
    """It is the first to need the channel's scan."""
    if mode != basis.measured(mode) or all(path.kind != "radiated" for path in basis.paths.values()):
        return USUAL_S
    if basis.parameters.text("scan.method") == "stepped":
        step_deg = basis.parameters.number("scan.step")
        return REFINEMENT_S + STOP_S * 2 * (180 / step_deg - 1) * 360 / step_deg
    spacing_deg = Method(size_m=basis.size_m).spacing_deg(basis.channels[mode].centre_hz)
    return REFINEMENT_S + CUT_S * 2 * (math.ceil(180 / spacing_deg) - 1)


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    judged = bandwidth_by_peak.judge(case) if "bandwidth-level" in case.rules.figures else _by_the_mean(case)
    results, figures = judged or ([_no_edges(case)], [])
    if judged and (elsewhere := misplaced(case)):
        results.append(case.without_value("inconclusive", elsewhere, quantity="declared band"))
    return results, figures


def _by_the_mean(case: Case) -> Judged | None:
    edges, down_db = measured_edges(case), case.number("operating-bandwidth.level")
    # A file that does not show both edges was not meant for this.
    if edges is None or (edges.trace.sweep.conditions.exported and not (edges.clear and edges.closed)):
        return None
    trace, whole = edges.trace, edges.window.intersect(edges.trace.span) or edges.window
    line = LimitLine("mean PSD", whole, round(edges.top_dbm - down_db, 2), "")
    noisy = "" if edges.clear else f"the level {down_db:g} dB down is too near the noise floor. {FLOOR_ADVICE}"
    unbounded = "" if edges.closed else f"the emission does not fall by {down_db:g} dB within the trace"
    found = departures(case, trace, line)
    # Another RBW moves the edges, and a sweep that missed bursts shows too little.
    by_path = distorted(case, trace)
    faults = by_path or "; ".join(found.faults)
    permitted = max(case.rules.permitted, key=lambda b: min(b.high_hz, edges.high_hz) - max(b.low_hz, edges.low_hz))
    low, high = ("Lower edge", edges.low_hz / 1e6, "MHz"), ("Upper edge", edges.high_hz / 1e6, "MHz")
    common: dict[str, Any] = {
        "budget": "frequency",
        "path": trace.path.name,
        "assumed": found.assumed,
        "facts": facts_of(trace) | {"Read at": f"-{down_db:g} dB"},
        "acquisitions": trace.hold.sweeps,
    }
    in_range: dict[str, Any] = {
        "no_pass": noisy or unbounded or faults,
        "no_fail": by_path or faults * bool(found.overread_db),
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
            no_fail=noisy or unbounded or faults,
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
    return results, [
        edges_chart(case, "Operating bandwidth", trace, whole, edges.top_dbm, down_db, (edges.low_hz, edges.high_hz))
    ]


def _no_edges(case: Case) -> Result:
    channel, traces = around(case.channel), mean_traces(case)
    if tones := [at_hz for t in traces for at_hz in t.frequency_hz[t.lines] if channel.contains(at_hz)]:
        return case.without_value("inconclusive", f"only a narrow emission at {tones[0] / 1e6:.0f} MHz stands out")
    if all(trace.sweep.conditions.exported for trace in traces):
        return case.without_value("not-run", "no trace shows both edges of the channel")
    return case.without_value("inconclusive", "no emission stands out from the noise floor")


REQUIREMENT = Requirement("operating-bandwidth", 10, method, judge, expected_s=expected_s, extreme="any")
