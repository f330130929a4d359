"""The limits on emissions: mean PSD, peak power, the exterior limit, other emissions and receiver spurious."""

from collections.abc import Iterable, Sequence

from bench.config.device import around
from bench.judge.case import Case, Judged
from bench.judge.figures import spectrum_chart, sphere_map
from bench.judge.levels import DIPOLE_GAIN_DBI, LimitLine, judge_band
from bench.judge.traces import LevelAt, Trace, governing, level_at, trace_of
from bench.measure.grid import axes_of, coverage
from bench.measure.maximum import widest_step_deg
from bench.measure.readings import Scan, Spectrum
from bench.regulation import Band, Cap, Rules
from reports.model import Figure, Result


def mean_ceilings(rules: Rules) -> list[LimitLine]:
    return [LimitLine("mean PSD", x.band, x.mean_dbm_per_mhz, x.source, conditions=x.conditions) for x in rules.limits]


def peak_ceilings(rules: Rules) -> list[LimitLine]:
    return [
        LimitLine("peak power", x.band, x.peak_dbm, x.source, "peak", conditions=x.conditions) for x in rules.limits
    ]


def cap_ceilings(quantity: str, caps: Iterable[Cap], radiated_only: bool = False) -> list[LimitLine]:
    return [
        LimitLine(quantity, c.band, c.value, c.source, "mean", c.rbw_hz, c.erp, c.strict, c.conditions, radiated_only)
        for c in caps
    ]


def mask_of(ceilings: Iterable[LimitLine]) -> LevelAt:
    """In e.i.r.p."""
    return level_at((each.band, each.limit + DIPOLE_GAIN_DBI * each.erp) for each in ceilings)


def mean_traces(case: Case, reading: Spectrum) -> list[Trace]:
    return governing(reading.looks, case, mask_of(mean_ceilings(case.rules)))


def mean_psd(case: Case, reading: Spectrum) -> Judged:
    ceilings, traces = mean_ceilings(case.rules), mean_traces(case, reading)
    results = _judged(case, ceilings, traces, reading)
    figures: list[Figure] = [
        *spectrum_chart(case, "Mean PSD", ceilings, traces, results, case.spectrum),
        *spectrum_chart(case, "Mean PSD around the channel", ceilings, traces, results, around(case.channel, 1)),
    ]
    for scan in reading.scans[:3]:
        limit = next(each.limit for each in ceilings if each.band.contains(scan.span.centre_hz))
        figures.append(sphere_map(case, scan, limit, results))
    return results, figures


def peak_power(case: Case, reading: Spectrum) -> Judged:
    ceilings = peak_ceilings(case.rules)
    traces = [trace_of(look, case) for look in reading.looks]
    results = _judged(case, ceilings, traces, reading)
    return results, [*spectrum_chart(case, "Peak power in 50 MHz", ceilings, traces, results, case.spectrum)]


def exterior_limit(case: Case, reading: Spectrum) -> Judged:
    ceilings = cap_ceilings("exterior mean PSD", case.rules.exterior, radiated_only=True)
    traces = governing(reading.looks, case, None)
    results = _judged(case, ceilings, traces, reading, lowest_deg=0)
    span = Band(ceilings[0].band.low_hz, ceilings[-1].band.high_hz)
    figures: list[Figure] = [*spectrum_chart(case, "Above the mounting plane", ceilings, traces, results, span)]
    return results, figures + [sphere_map(case, scan, ceilings[0].limit, results, 0) for scan in reading.scans[:1]]


def other_emissions(case: Case, reading: Spectrum) -> Judged:
    return _quiet_state(case, reading, cap_ceilings("other emission", case.rules.other_emissions), "UWB off")


def receiver_spurious(case: Case, reading: Spectrum) -> Judged:
    return _quiet_state(case, reading, cap_ceilings("spurious emission", case.rules.receiver_spurious), "Receiving")


def scan_facts(scan: Scan, lowest_deg: float = -90) -> dict[str, str]:
    azimuths, elevations = axes_of(scan)
    lines = "cuts" if scan.method == "fast" else "stops"
    return {
        "Scan": f"{scan.method}: {lines} every {widest_step_deg(scan.across_deg):.3g} degrees, then refined",
        "Covered": f"{100 * coverage(scan, lowest_deg):.0f} % of the {'sphere' if lowest_deg < 0 else 'upper half'} "
        f"(azimuth {azimuths[0]:.0f} to {azimuths[-1]:.0f}, elevation {elevations[0]:.0f} to {elevations[-1]:.0f})",
    }


def _quiet_state(case: Case, reading: Spectrum, ceilings: list[LimitLine], title: str) -> Judged:
    # Each range is judged only from looks in its own RBW, so that a point on the border is not counted twice.
    results, shown = [], []
    for rbw_hz in dict.fromkeys(each.rbw_hz for each in ceilings):
        looks = [x for x in reading.looks if _wanted_rbw_hz(case, x.sweeps[0]) == rbw_hz]
        traces = governing(looks, case, mask_of(ceilings))
        results += _judged(case, [each for each in ceilings if each.rbw_hz == rbw_hz], traces, reading)
        shown += traces
    return results, [*spectrum_chart(case, title, ceilings, shown, results, case.spectrum)]


def _wanted_rbw_hz(case: Case, number: int) -> float:
    acquisition = case.acquisitions[number]
    return (acquisition.request.settings or acquisition.settings).rbw_hz


def _judged(
    case: Case, ceilings: Iterable[LimitLine], traces: Sequence[Trace], reading: Spectrum, lowest_deg: float = -90
) -> list[Result]:
    results = []
    for result in (result for ceiling in ceilings for result in judge_band(case, ceiling, traces, reading)):
        scans = [s for s in reading.scans if s.path == result.path and s.span.contains(result.frequency_hz or 0)]
        facts = scan_facts(scans[0], lowest_deg) if scans else {}
        results.append(result.model_copy(update={"facts": result.facts | facts}))
    return results
