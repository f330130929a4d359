"""The bandwidth where the rules read it with the peak detector, below the highest emission."""

from typing import Any

from bench.judge.bounds import FLOOR_ADVICE
from bench.judge.case import Case, Judged
from bench.judge.emissions import facts_of
from bench.judge.figures import edges_chart
from bench.judge.masks import LimitLine
from bench.judge.method import departures
from bench.judge.occupancy import distorted, measured_edges
from bench.judge.width import Width, edge_traces, width_of
from bench.regulation.rules import BANDWIDTH_DETECTOR
from reports.model import Reliance, Result, worst_verdict

BY_RMS = Reliance(
    kind="detector",
    text="The bandwidth was read with the RMS detector, as the noise of the peak detector left it open.",
)


def judge(case: Case) -> Judged | None:
    """None if no trace shows the channel."""
    down_db, edges = case.rules.figures["bandwidth-level"].value, measured_edges(case)
    wanted = case.basis.parameters.text(BANDWIDTH_DETECTOR) == "peak"
    by_peak = edge_traces(case) * wanted
    widths = filter(None, (width_of(case, trace, down_db) for trace in (*by_peak, *([edges.trace] if edges else []))))
    judged = [(_results(case, width, down_db, width.trace in by_peak), width) for width in widths]
    if not judged:
        return None
    decided = (each for each in judged if all(result.verdict != "inconclusive" for result in each[0]))
    results, width = next(decided, judged[0])
    if worst_verdict(judged[-1][0]) == "pass" and not case.basis.parameters.chosen(BANDWIDTH_DETECTOR):
        results = [_disputed(each) if each.verdict == "fail" else each for each in results]
    if wanted and not by_peak:
        results.append(
            case.without_value(
                "not-run",
                "the channel was not swept with the peak detector in 1 MHz",
                quantity="sweep with the peak detector",
            )
        )
    elif wanted and width.trace not in by_peak:
        results = [each.model_copy(update={"rests_on": (BY_RMS,)}) for each in results]
    return results, [edges_chart(case, "Bandwidth", width.trace, width.window, width.top_dbm, down_db, width.edges_hz)]


def _disputed(result: Result) -> Result:
    reason = f'but with the RMS detector it passes. Confirm or replace the parameter "{BANDWIDTH_DETECTOR}"'
    return result.model_copy(update={"verdict": "inconclusive", "message": f"{result.message}, {reason}"})


def _results(case: Case, width: Width, down_db: float, peak: bool) -> list[Result]:
    stated, trace = case.rules.figures, width.trace
    (low, high), (inner_low, inner_high), (outer_low, outer_high) = (
        (a / 1e6, b / 1e6) for a, b in (width.edges_hz, width.inner_hz, width.outer_hz)
    )
    faults = "" if peak else "; ".join(departures(case, trace, LimitLine("", width.window, 0.0, "")).faults)
    faults = distorted(case, trace) or faults
    noisy = "" if width.clear else f"the level {down_db:g} dB down is too near the noise floor. {FLOOR_ADVICE}"
    unbounded = "" if width.closed else f"the emission does not fall by {down_db:g} dB within the trace"
    least, share = stated["min-bandwidth"], stated.get("min-fractional-bandwidth")
    least_mhz = min([least.value, *([round(share.value / 100 * (low + high) / 2, 2)] if share else [])])
    permitted = max(case.rules.permitted, key=lambda band: min(band.high_hz, high * 1e6) - max(band.low_hz, low * 1e6))
    clause = next(
        each.clause
        for each in case.basis.parameters.market(case.rules.category).clauses
        if each.requirement == case.requirement
    )
    common: dict[str, Any] = {
        "budget": "frequency",
        "path": trace.path.name,
        "facts": facts_of(trace) | {"Read at": f"-{down_db:g} dB"},
        "acquisitions": (*trace.hold.sweeps, *trace.hold.floors),
    }
    in_range: dict[str, Any] = {
        "no_pass": noisy or unbounded or faults,
        "no_fail": faults,
        "source": (
            f"{case.basis.parameters.market(case.rules.category).regulation}{f', {clause}' * bool(clause)}: "
            f"inside {permitted}"
        ),
        "margin_scale": round(high - low, 1),
        **common,
    }
    return [
        case.judge(
            "operating bandwidth",
            [("Upper edge", high, "MHz"), ("Less the lower edge", -low, "MHz")],
            ">=",
            least_mhz,
            "MHz",
            bounds=(inner_high - inner_low, outer_high - outer_low),
            no_pass=faults or noisy * peak,
            no_fail=noisy or unbounded or faults,
            source=least.source,
            frequency_hz=round((low + high) * 1e6 / 2),
            **common,
        ),
        case.judge(
            "lower edge",
            [("Lower edge", low, "MHz")],
            ">=",
            permitted.low_hz / 1e6,
            "MHz",
            bounds=(outer_low, inner_low),
            frequency_hz=round(low * 1e6),
            **in_range,
        ),
        case.judge(
            "upper edge",
            [("Upper edge", high, "MHz")],
            "<=",
            permitted.high_hz / 1e6,
            "MHz",
            bounds=(inner_high, outer_high),
            frequency_hz=round(high * 1e6),
            **in_range,
        ),
    ]
