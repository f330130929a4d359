"""Tries on the analyzer each kind of sweep that a run asks for, at its extremes and in every input range."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from bench.doctor.model import Check
from bench.measure.acquisition import Request, View
from bench.measure.envelope import CISPR_HZ, RBWS_HZ, widest_rbw_hz, zero_span
from bench.measure.journal import Journal
from bench.measure.presence import MAX_SWEEPS
from bench.measure.rack import Rack
from bench.measure.spectrum import FINAL_S
from bench.measure.station import Station, less_sensitive
from bench.regulation.band import bandwidth_text, frequency_text
from bench.steps.finals import RMS_RBW_HZ
from instruments.errors import BenchError, LinkError
from instruments.roles import AnalyzerLimits, SweepSettings

# A longer sweep is set up as it is, and then swept over less time or less span.
LONGEST_S = 1.0
# A value that reads back further than this share from the one asked for has been clipped, not rounded.
# The ordinary filter that is nearest to 120 kHz has 100 kHz.
ROUNDING = (
    ("an RBW in Hz", "rbw_hz", 0.17),
    ("a number of points", "points", 0.1),
    ("a sweep time", "sweep_time_s", 0.1),
)
# After so many failures of the link the rest is not tried, as each takes a time-out.
MOST_LINK_FAILURES = 3
_MOST_SHOWN = 5
# Of each kind of sweep, those with the least and the most of these are tried.
_EXTREMES: tuple[Callable[[SweepSettings], float], ...] = (
    lambda each: each.points,
    lambda each: each.sweep_time_s,
    lambda each: each.dwell_s,
    lambda each: each.sweeps,
    lambda each: each.start_hz,
    lambda each: each.stop_hz,
    lambda each: (each.stop_hz - each.start_hz) / each.sweep_time_s,
)


def kind_of(settings: SweepSettings) -> object:
    return settings.zero_span, settings.rbw_hz, settings.vbw_hz, settings.detector


def trials(rack: Rack, asked: Mapping[SweepSettings, str]) -> dict[SweepSettings, str]:
    """Each with the requirement that asks for it, if the rehearsal did. The first is in the least sensitive range."""
    limits, kinds = rack.analyzer.limits(), dict[object, list[SweepSettings]]()
    for settings in asked:
        kinds.setdefault(kind_of(settings), []).append(settings)
    ranges = _ranges(rack)
    others = [ranges[-1](each) for each in _for_other_devices(rack, limits, asked)]
    found = {in_range(others[0]): "" for in_range in ranges}
    for own in kinds.values():
        quickest = min(own, key=lambda each: each.sweep_time_s * each.sweeps)
        found |= {in_range(quickest): asked[quickest] for in_range in ranges}
        found |= {(end := pick(own, key=key)): asked[end] for key in _EXTREMES for pick in (min, max)}
    return found | {each: "" for each in others if each not in found}


def _ranges(rack: Rack) -> list[Callable[[SweepSettings], SweepSettings]]:
    """Those that the station goes through on any path, from the least sensitive."""
    station, found = Station(rack, Journal()), dict[tuple[bool, float, float], None]()
    for path in rack.paths:
        each: SweepSettings | None = station.ranged(Request("", "off", View(path), zero_span(station.limits, 0, 1, 1)))
        while each:
            found[each.preamp, each.attenuation_db, each.reference_dbm] = None
            each = less_sensitive(each)

    def setter(on: bool, attenuation_db: float, reference_dbm: float) -> Callable[[SweepSettings], SweepSettings]:
        return lambda each: replace(each, preamp=on, attenuation_db=attenuation_db, reference_dbm=reference_dbm)

    return [setter(*each) for each in sorted(found, key=lambda each: (each[0], -each[1]))]


def _for_other_devices(rack: Rack, limits: AnalyzerLimits, asked: Mapping[SweepSettings, str]) -> list[SweepSettings]:
    """A device with spurs or sparse bursts calls for more than the rehearsed one.

    That is each RBW with both detectors, swept and in zero span; the longest max hold; the longest trace; and after
    the prescan for a quasi-peak, its final measurement.
    """
    centre_hz = min(next(iter(rack.channels.values())).centre_hz, limits.max_frequency_hz / 2)
    steps = {widest_rbw_hz(limits, rbw_hz, zero_span=True) for rbw_hz in RBWS_HZ}
    steps |= {widest_rbw_hz(limits, rbw_hz) for rbw_hz in RBWS_HZ}
    prescans = [each for each in asked if each.rbw_hz == CISPR_HZ and limits.has_quasi_peak]
    finals = [zero_span(limits, each.stop_hz, FINAL_S, 201, "quasi-peak", CISPR_HZ) for each in prescans[:1]]
    found = []
    for rbw_hz in sorted(steps) + sorted({*(each.rbw_hz for each in asked), *[RMS_RBW_HZ] * len(finals)} - steps):
        for detector in ("rms", "peak"):
            found.append(tuned := zero_span(limits, centre_hz, max(0.05, 100 / rbw_hz), 101, detector, rbw_hz))
            if rbw_hz <= limits.max_rbw_hz:
                found.append(replace(tuned, stop_hz=tuned.start_hz + 10 * rbw_hz))
    mean = found[1]
    longest = replace(mean, points=limits.max_points, sweep_time_s=round(limits.max_points * 1e-3, 3))
    return [*found, *finals, replace(mean, sweeps=MAX_SWEEPS), replace(longest, stop_hz=mean.start_hz + 500e6)]


def sweep_checks(rack: Rack, asked: Mapping[SweepSettings, str]) -> Iterator[Check]:
    """It ends in the range that it began with, in which the input is safe whatever is connected."""
    wanted = trials(rack, asked)
    safe = next(iter(wanted))
    refused: dict[str, list[SweepSettings]] = {}
    preselected, failures = [], 0
    for settings in (*wanted, safe):
        try:
            actual, overloaded = _try(rack, settings)
            preselected += [actual] * actual.preselected
        except BenchError as error:
            refused.setdefault(str(error), []).append(settings)
            failures += isinstance(error, LinkError)
            if failures == MOST_LINK_FAILURES or not _recovered(rack):
                yield Check("analyzer", "not-checked", "The rest of the run's sweeps, after these failures.")
                break
        else:
            if overloaded and settings == safe:
                message = f"It is overloaded even with {safe.attenuation_db:g} dB of attenuation."
                yield Check("analyzer", "problem", message, "Find what is at its input before anything is damaged.")
                return
    for error_text, (first, *more) in list(refused.items())[:_MOST_SHOWN]:
        who = f"{wanted[first]} asks" if wanted[first] else "A run can ask"
        message = f"{who} for {_in_words(first)}.\n{error_text}" + f"\n{len(more)} more fail alike." * bool(more)
        yield Check(
            "analyzer", "problem", message, "If the instrument should take that, send us `doctor --report FILE`."
        )
    if rest := sum(map(len, list(refused.values())[_MOST_SHOWN:])):
        yield Check("analyzer", "problem", f"{rest} more of the {len(wanted)} sweeps fail in other ways.")
    if preselected:
        message = (
            f"In {bandwidth_text(preselected[0].rbw_hz)} at {frequency_text(preselected[0].start_hz)} its preselector "
            "is in the way and cannot be bypassed. If it is narrower than the RBW, a peak reads low."
        )
        yield Check("analyzer", "warning", message, "An option to bypass the preselector would cure that.")
    if not refused:
        ranges = {(each.preamp, each.attenuation_db) for each in wanted}
        message = (
            f"It took {len(wanted)} sweeps of {len(set(map(kind_of, wanted)))} kinds in {len(ranges)} input ranges, "
            f"and sent a trace of {max(each.points for each in wanted)} points."
        )
        yield Check("analyzer", "ok", message)


def _try(rack: Rack, wanted: SweepSettings) -> tuple[SweepSettings, bool]:
    """Returns what was read back, and whether the sweep overloaded."""
    actual = rack.analyzer.configure(wanted)
    for name, key, share in ROUNDING:
        if abs(getattr(actual, key) / getattr(wanted, key) - 1) > share:
            raise BenchError(f"It sets {name} of {getattr(actual, key):.10g} instead, without an error.")
    rack.analyzer.configure(_shortened(wanted))
    rack.analyzer.start()
    return actual, rack.analyzer.finish().overloaded


def _shortened(settings: SweepSettings) -> SweepSettings:
    """With as many points, and no faster in hertz a second."""
    share = min(LONGEST_S / settings.sweep_time_s, 1.0)
    return replace(
        settings,
        start_hz=settings.stop_hz - round(share * (settings.stop_hz - settings.start_hz)),
        sweep_time_s=min(settings.sweep_time_s, LONGEST_S),
        sweeps=min(settings.sweeps, 3),
    )


def _recovered(rack: Rack) -> bool:
    try:
        rack.analyzer.connect()
    except BenchError:
        return False
    return True


def _in_words(settings: SweepSettings) -> str:
    start, stop = frequency_text(settings.start_hz), frequency_text(settings.stop_hz)
    return ", ".join(
        [
            f"zero span at {start}" if settings.zero_span else f"{start} to {stop}",
            f"RBW {bandwidth_text(settings.rbw_hz)}",
            f"the {settings.detector} detector",
            f"{settings.points} points in {settings.sweep_time_s:g} s",
            *[f"max hold of {settings.sweeps}"] * (settings.sweeps > 1),
            f"attenuation {settings.attenuation_db:g} dB",
            *["the preamplifier"] * settings.preamp,
            f"reference level {settings.reference_dbm:g} dBm",
        ]
    )
