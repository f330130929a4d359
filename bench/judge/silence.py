"""Silence is no pass: a clean trace counts only if its path is shown to work and the device to have been on."""

from collections import defaultdict

import numpy as np

from bench.judge.case import Case, remembered
from bench.judge.deviations import reads_low
from bench.judge.method import bursts_in_test_mode
from bench.judge.sweeps import floor_for, mean_traces, traces_of
from bench.judge.traces import Trace
from bench.measure.acquisition import Acquisition
from bench.measure.presence import shown_at_hz
from bench.regulation import around
from bench.rf.path import RfPath
from reports.model import Reliance

# A sweep shows the channel if this share of its points there stands out.
SHOWN_SHARE = 0.2
MARKER_SEEN_DB = 6.0
LOOKING = ("presence", "bursts")
UNPROVEN = "No trace covers the mode's channel, so nothing shows that the device was transmitting."
ONE_DIRECTION = "An exported trace is taken to be from the strongest direction and polarisation."


def silence(case: Case, trace: Trace) -> str:
    """Why a low reading of this trace would show nothing, if that is so."""
    if reason := reads_low(case, trace.sweep):
        return reason
    if trace.sweep.conditions.exported:
        channel = case.channel
        return (
            f"no emission stands out in the mode's channel, {around(channel)}. Check that the device transmits, "
            f"and sweep at least {around(channel, 1)} so that the floor shows beside it"
        ) * (_exports_show_channel(case) is False)
    if reason := may_be_open(case, trace.path):
        return reason
    name = trace.path.name
    for path, since_anywhere, since_there, until in _failed_checks(case):
        if (since_there if path == name else since_anywhere) < trace.sweep.number < until:
            return "the device stopped transmitting during the measurement, or a cable came loose"
    return ""


def may_be_open(case: Case, path: RfPath) -> str:
    """In words, unless it has been shown to be connected or the lab vouches for it."""
    blocks = path.filtered or not path.low_hz < case.channel.centre_hz < path.high_hz
    if path.name in paths_shown(case) or (blocks and path.checked):
        return ""
    advice = 'Check it by other means and record that in the bench file, as checked = "when and how"'
    return f'neither the channel nor the generator shows on path "{path.name}", which may be open. ' + (
        advice if blocks else "If a filter blocks them there, say so in the bench file, as filtered = true"
    )


def taken_on_trust(case: Case, trace: Trace) -> list[Reliance]:
    """What a pass by this trace rests on, for want of a sign of the device."""
    if trace.sweep.conditions.exported:
        unproven = [Reliance(kind="path", text=UNPROVEN)] * (_exports_show_channel(case) is None)
        return [Reliance(kind="direction", text=ONE_DIRECTION)] * (trace.path.kind != "conducted") + unproven
    return not_shown(case, trace.path.name)


def not_shown(case: Case, name: str) -> list[Reliance]:
    """That a path which was swept could not be shown connected, if that is so."""
    path = case.path(name)
    text = f'Path "{name}" could not be shown connected' + f". The laboratory's check: {path.checked}" * bool(
        path.checked
    )
    return [Reliance(kind="path", text=text.rstrip(".") + ".")] * (name not in paths_shown(case))


def silent_device(case: Case) -> str:
    """Why nothing can be measured in this mode, if the device was looked for and no pattern of bursts was found."""
    own = [a for a in case.acquisitions if (a.request.mode, a.request.state) == (case.mode, "test")]
    if bursts_in_test_mode(case) or not own or any(each.request.purpose not in LOOKING for each in own):
        return ""
    channel = around(case.channel)
    glimpses = [each for each in own if each.request.purpose == "presence" and not each.conditions.overloaded]
    seen_hz = [at_hz for each in glimpses if (at_hz := _shown_at_hz(case, each))]
    elsewhere = [f", but there is one at {at_hz / 1e6:.0f} MHz" for at_hz in seen_hz if not channel.contains(at_hz)]
    return (
        f"no emission was seen in {channel} on any path{''.join(elsewhere[:1])}. "
        "Check that the device transmits in this mode, and the cables"
    )


def marker_arrives(on: Acquisition, off: Acquisition) -> bool:
    return bool(np.quantile(on.raw, 0.9) > np.quantile(off.raw, 0.9) + MARKER_SEEN_DB)


@remembered
def paths_shown(case: Case) -> set[str]:
    """Those on which the device's channel, in any mode, or the generator's signal has shown."""
    shown = {trace.path.name for trace in mean_traces(case) if shows_channel(case, trace)}
    markers: defaultdict[object, dict[bool, Acquisition]] = defaultdict(dict)
    for each in case.acquisitions:
        request = each.request
        if request.view.path in shown:
            continue
        if request.purpose == "presence" and request.state == "test" and _shown_at_hz(case, each):
            shown.add(request.view.path)
        elif request.purpose == "marker":
            (pair := markers[request.view, request.settings])[request.signal is not None] = each
            if len(pair) == 2 and marker_arrives(pair[True], pair[False]):
                shown.add(request.view.path)
    return shown


def shows_channel(case: Case, trace: Trace) -> bool:
    shown = trace.stands_out[trace.within(around(case.channel))]
    return bool(shown.sum() > SHOWN_SHARE * len(shown) > 5 and not trace.close)


def _shown_at_hz(case: Case, glimpse: Acquisition) -> float | None:
    """What overloads the analyzer reaches it."""
    if glimpse.conditions.overloaded:
        return (glimpse.settings.start_hz + glimpse.settings.stop_hz) / 2
    floor = floor_for(case, glimpse)
    return shown_at_hz(glimpse, floor) if floor else None


@remembered
def _failed_checks(case: Case) -> list[tuple[str, int, int, int]]:
    """Each is a path, then the acquisitions in which the device last showed anywhere and there, and the check's."""
    last: dict[str, int] = {}
    failed = []
    for each in case.acquisitions:
        request = each.request
        if request.purpose in ("presence", "check") and (request.mode, request.state) == (case.mode, "test"):
            if _shown_at_hz(case, each):
                last[request.view.path] = each.number
            elif request.purpose == "check" and floor_for(case, each):
                path = request.view.path
                failed.append((path, max(last.values(), default=-1), last.get(path, -1), each.number))
    return failed


@remembered
def _exports_show_channel(case: Case) -> bool | None:
    """None if no trace reaches it."""
    from_files = [trace for trace in traces_of(case, "test") if trace.span.overlaps(around(case.channel, 0.4))]
    shown = [trace.stands_out[trace.within(around(case.channel))].any() for trace in from_files]
    return any(shown) if shown else None
