"""Every sweep of a mode as a trace, whichever test took it. That is how no reading can be left out."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

from bench.judge.ambients import confirmations
from bench.judge.case import Case, remembered
from bench.judge.correction import trace_of
from bench.judge.quasi_peak import weighted
from bench.judge.traces import Trace
from bench.measure.acquisition import Acquisition, View
from bench.measure.envelope import CISPR_HZ
from bench.measure.readings import MaxHold
from bench.regulation import around
from instruments.roles import DeviceState

# With UWB off, at least this share of the channel must go: down to the floor, or by so much.
GONE_SHARE, GONE_DB = 0.4, 10.0
_NO_MEANS = ("peak", "edges", "final")


@remembered
def traces_of(case: Case, state: DeviceState) -> list[Trace]:
    """Of the mean PSD, of screening for it and of peaks."""
    holds = _holds(case, state)
    if not uwb_goes_off(case):
        holds = [replace(hold, quiet=(), crossed_quiet=()) for hold in holds]
    return [trace_of(hold, case) for hold in holds]


def mean_traces(case: Case, state: DeviceState = "test", rbw_hz: float = 1e6) -> list[Trace]:
    """An exported trace counts whatever its RBW, unless that is so wide that it can only be meant for the peak."""
    widest_hz = 0.99e6 * case.number(f"peak.min-rbw-{case.basis.signal}")
    found = [
        trace
        for trace in traces_of(case, state)
        if (
            (trace.sweep.request.purpose != "peak" or trace.sweep.settings.rbw_hz < widest_hz) and rbw_hz != CISPR_HZ
            if trace.sweep.conditions.exported
            else trace.sweep.request.purpose not in _NO_MEANS and trace.sweep.wanted.rbw_hz == rbw_hz
        )
    ]
    return _weighted(case, state, *found) if rbw_hz == CISPR_HZ else found


@remembered
def _weighted(case: Case, state: DeviceState, *prescans: Trace) -> list[Trace]:
    return weighted(
        prescans, [each for each in final_traces(case, state) if each.sweep.wanted.detector == "quasi-peak"]
    )


def final_traces(case: Case, state: DeviceState) -> list[Trace]:
    return [trace for trace in traces_of(case, state) if trace.sweep.request.purpose == "final"]


def peak_traces(case: Case, state: DeviceState = "test") -> list[Trace]:
    return [trace for trace in traces_of(case, state) if trace.sweep.request.purpose == "peak"]


@remembered
def uwb_goes_off(case: Case) -> bool:
    """Whether the channel is seen to go when UWB is switched off. If not, nothing is put down to other circuitry."""
    shares = []
    for hold in _holds(case, "test"):
        if hold.quiet and case.acquisitions[hold.sweeps[0]].request.purpose == "mean":
            trace = trace_of(hold, case)
            if shows_wide_emission(case, trace):
                shown = trace.stands_out & around(case.channel, 1.0).contains(trace.frequency_hz)
                shares.append((shown & (~trace.remains | (trace.fall_db > GONE_DB))).sum() / shown.sum())
    return bool(shares) and max(shares) > GONE_SHARE


def shows_wide_emission(case: Case, trace: Trace) -> bool:
    """In the declared channel, or beside it: a device that is not where it is declared still has a transmitter."""
    shown = trace.stands_out[trace.within(around(case.channel, 1.0))].sum()
    step_hz = trace.span.width_hz / len(trace.level_dbm)
    return bool(not trace.close and shown > 5 and shown * step_hz > case.channel.bandwidth_hz / 6)


def floor_for(case: Case, sweep: Acquisition) -> Acquisition | None:
    """The latest of the same sweep with the device off."""
    numbers = _floors(case, sweep)
    return case.acquisitions[numbers[-1]] if numbers else None


@remembered
def _holds(case: Case, state: DeviceState) -> list[MaxHold]:
    holds, alike = [], _alike(case)
    for (mode, own_state, view, _), sweeps in alike.items():
        if (mode, own_state) != (case.mode, state) or sweeps[0].request.purpose not in (
            "mean",
            "quick",
            "screen",
            *_NO_MEANS,
        ):
            continue

        def numbers(of: DeviceState, seen: View, like: Acquisition = sweeps[0]) -> tuple[int, ...]:
            return tuple(sweep.number for sweep in alike.get((case.mode, of, seen, _settings_key(like)), ()))

        floors, crossed = _floors(case, sweeps[0]), numbers(state, view.crossed) if view.polarisation else ()
        quiet = (numbers("idle", view), numbers("idle", view.crossed) if crossed else ())
        if floors or sweeps[0].conditions.exported:
            hold = MaxHold(numbers(state, view), floors, crossed, *quiet[: 2 * state.startswith("test")])
            holds.append(replace(hold, gated=_gated(case, sweeps[0]), ambient=_ambient(case, sweeps[0])))
    return holds


def _ambient(case: Case, sweep: Acquisition) -> tuple[int, ...]:
    start_hz, stop_hz = sweep.wanted.start_hz, sweep.wanted.stop_hz
    return tuple(
        each.off.number
        for each in confirmations(case)
        if each.ambient and each.concerns(case, sweep, min(max(each.frequency_hz, start_hz), stop_hz))
    )


def _gated(case: Case, sweep: Acquisition) -> tuple[int, ...]:
    own, request = sweep.wanted, sweep.request
    return tuple(
        each.number
        for each in _gated_by_view(case).get((request.mode, request.state, request.view), ())
        if request.fold == own.sweeps == 1 and each.wanted.start_hz < own.stop_hz and own.start_hz < each.wanted.stop_hz
    )


@remembered
def _gated_by_view(case: Case) -> dict[tuple[str, DeviceState, View], list[Acquisition]]:
    found: dict[tuple[str, DeviceState, View], list[Acquisition]] = defaultdict(list)
    for (mode, state, view, _), sweeps in _alike(case).items():
        found[mode, state, view] += [each for each in sweeps if each.request.purpose == "gated"]
    return found


def _floors(case: Case, sweep: Acquisition) -> tuple[int, ...]:
    """From the same view, or else in the other polarisation. Any mode's will do."""
    view, key = sweep.request.view, _settings_key(sweep)
    for seen in (view, view.crossed):
        if found := [
            each for mode in {case.mode, *case.basis.modes} for each in _alike(case).get((mode, "off", seen, key), ())
        ]:
            return tuple(sorted(each.number for each in found))
    return ()


@remembered
def _alike(case: Case) -> dict[tuple[str, DeviceState, View, Hashable], list[Acquisition]]:
    """By mode, state, view and settings. A sweep that overloaded the analyzer shows nothing."""
    alike = defaultdict(list)
    for each in case.acquisitions:
        request = each.request
        if (
            request.purpose not in ("", "scan", "marker", "confirm", "reference", "survey", "floor", "pulses")
            and not each.conditions.overloaded
        ):
            alike[request.mode, request.state, request.view, _settings_key(each)].append(each)
    return alike


def _settings_key(sweep: Acquisition) -> Hashable:
    """Sweeps that differ only a little in their number and speed can be held together.

    An exported trace stands alone.
    """
    own = sweep.wanted
    key = (
        own.start_hz,
        own.stop_hz,
        own.rbw_hz,
        own.points // sweep.request.fold,
        own.detector,
        own.attenuation_db,
        own.preamp,
        sweep.request.purpose == "quick",
    )
    return sweep.number if sweep.conditions.exported or sweep.request.purpose == "gated" else key
