"""Sweeps that follow up what another has shown: a close look at a narrow emission, and the same with UWB off."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bench.judge.cable import excess_db
from bench.judge.correction import trace_of, unmoved
from bench.judge.masks import Mask
from bench.judge.method import CHANNEL
from bench.judge.sweeps import mean_traces, shows_wide_emission, uwb_goes_off
from bench.judge.traces import Flags, Trace
from bench.measure.acquisition import View
from bench.measure.readings import MaxHold
from bench.measure.spectrum import CLOSE_POINTS_PER_RBW, Wanted
from bench.regulation import Band, gaps, overlap
from bench.steps.eut import Eut
from instruments.roles import DeviceState

# An emission is near its limit within this: a tone can read so much low between two points.
NEAR_DB = 3.0
# A close look reaches so many RBWs to each side.
CLOSE_RBWS = 5
# Whatever a device or noise does, one sweep is followed by no more close looks than this: at lines of any level, at
# places that could reach the limit, and in RBWs altogether.
MOST_LINES, MOST_NEAR, MOST_RBWS = 24, 60, 1200
# The top of a trace is looked for at so many points that may read this much low.
MOST_TOPS, SCALLOPED_DB = 3, 0.1


def look_closely(eut: Eut, state: DeviceState, rbw_hz: float, mask: Mask, among: Callable[[View], bool]) -> None:
    """At the narrow emissions in the traces of some views, each from the view that shows it best."""
    traces = [trace for trace in mean_traces(eut.case, state, rbw_hz) if among(trace.view)]
    seen = [trace.span for trace in traces if trace.close]
    alike = [t for t in mean_traces(eut.case, state, rbw_hz) if not t.close]
    found = sorted((each for t in traces if not t.close for each in _narrow(t, mask, alike)), key=lambda each: each[0])
    wanted: dict[View, list[Band]] = {}
    for short_db, frequency_hz, trace in found:
        if (
            len(seen) >= (MOST_NEAR if short_db < 0 else MOST_LINES)
            or sum(b.width_hz for b in seen) > MOST_RBWS * rbw_hz
        ):
            break
        if gaps(Band.about(frequency_hz, 1.5 * rbw_hz), seen):
            band = eut.within(trace.path, Band.about(frequency_hz, CLOSE_RBWS * rbw_hz))
            wanted.setdefault(trace.view, []).append(band)
            seen = overlap(eut.basis.spectrum, [*seen, band])
    sweeps: list[Wanted] = [
        (side, band, rbw_hz)
        for view, bands in wanted.items()
        for side in ([view, view.crossed] if view.polarisation and _crossed_counts(eut, traces, view) else [view])
        for band in overlap(eut.basis.spectrum, bands)
    ]
    eut.sweeper(state).sweep(sweeps, CLOSE_POINTS_PER_RBW)


def _crossed_counts(eut: Eut, traces: list[Trace], view: View) -> bool:
    """Whether the sum of both polarisations is judged, and differs from the larger."""
    own = [(t.both_dbm - t.level_dbm)[t.detected] for t in traces if t.view == view and t.both_dbm is not None]
    differs = any(len(each) and np.median(each) > eut.case.number("scan.resolution") for each in own)
    return eut.case.summed[0] or (eut.case.summed[1] and differs)


def switch_uwb_off(eut: Eut, mask: Mask, among: Callable[[View], bool]) -> None:
    """Repeats with UWB off each trace of some views that shows more than the bare channel near a limit."""
    if mask.state == "test":
        # A limit on the quasi-peak holds for the transmitter and for other circuitry alike.
        for rbw_hz in dict.fromkeys(line.rbw_hz for line in mask if not line.quasi_peak):
            traces = [t for t in mean_traces(eut.case, "test", rbw_hz) if among(t.view)]
            repeat_with_uwb_off(eut, [trace for trace in traces if _more_than_the_channel(eut, trace, mask).any()])


def repeat_with_uwb_off(eut: Eut, traces: list[Trace]) -> None:
    """And the channel too, once: unless that goes, nothing may be put down to other circuitry."""
    if not traces or not eut.station.rack.device.supports("idle"):
        return
    order = eut.station.in_order(trace.view for trace in traces)
    for trace in sorted(traces, key=lambda each: order.index(each.view)):
        before = len(eut.station.acquired)
        hold = eut.sweeper("test").with_uwb_off(trace.hold)
        crossed = replace(hold, sweeps=hold.crossed, quiet=hold.crossed_quiet, crossed=(), crossed_quiet=())
        for side in (each for each in (hold, crossed) if each.quiet and each.quiet[-1] >= before):
            _on_again(eut, side)
    show_uwb_off(eut)


def _on_again(eut: Eut, hold: MaxHold) -> None:
    """Where other circuitry shows, a fall with UWB off counts only if the device has not been moved in between."""
    case = eut.case
    if not unmoved(case, hold.sweeps, hold.quiet[-1]):
        trace = trace_of(hold, case)
        if (trace.remains & (trace.fall_db > case.number("spectrum.other-steadiness"))).any():
            for number in hold.sweeps:
                eut.station.exactly(case.acquisitions[number].request)


def show_uwb_off(eut: Eut) -> None:
    """That the channel goes when UWB is switched off."""
    channel = [trace for trace in mean_traces(eut.case) if shows_wide_emission(eut.case, trace)]
    if channel and eut.station.rack.device.supports("idle") and not uwb_goes_off(eut.case):
        last = eut.station.last_view
        eut.sweeper("test").with_uwb_off(
            max(channel, key=lambda t: (t.view == last, t.view.path == last.path, t.view.up == last.up)).hold
        )


def near_limit(eut: Eut, trace: Trace, mask: Mask) -> Flags:
    """A conducted reading holds for every direction. A radiated one that it does not explain may be off its beam."""
    case = eut.case
    if not trace.detected.any():
        return trace.detected
    short_db = mask.at(trace.frequency_hz) - trace.most_dbm
    if trace.view.direction is None:
        return trace.detected & (short_db < NEAR_DB)
    by_cable = [each for each in mean_traces(case, mask.state, trace.sweep.wanted.rbw_hz) if not each.view.direction]
    by_cable = [each for each in by_cable if each.span.overlaps(trace.span)]
    unexplained = excess_db(case, trace, by_cable, slice(None)) > case.number("path.agreement")
    return trace.detected & (short_db < np.where(unexplained, case.number("spectrum.pattern-depth"), NEAR_DB))


def _more_than_the_channel(eut: Eut, trace: Trace, mask: Mask) -> Flags:
    over = trace.level_dbm > mask.at(trace.frequency_hz)
    concerned = trace.view.is_from(mask.lines[0].lowest_deg)
    in_channel = eut.around(CHANNEL).contains(trace.frequency_hz) & (trace.level_dbm <= trace.wide_dbm)
    return near_limit(eut, trace, mask) & (~in_channel | (over & concerned))


def _narrow(trace: Trace, mask: Mask, alike: list[Trace]) -> Iterator[tuple[float, float, Trace]]:
    """Each is how far it may fall short of its limit, its frequency, and the trace."""
    limit_dbm, level_dbm = mask.at(trace.frequency_hz), trace.level_dbm
    short_db = limit_dbm - trace.most_dbm
    highest = level_dbm >= np.maximum(np.roll(level_dbm, 1), np.roll(level_dbm, -1))
    # A weak tone may stand out once a point lies on it.
    faint = (
        ~trace.stands_out
        & (trace.sweep.request.purpose != "quick")
        & (level_dbm > trace.floor_dbm + trace.clear_db / 2)
        & (level_dbm > limit_dbm - NEAR_DB / 2)
    )
    # The top of a wide emission may be a line that falls between two points.
    scalloped = np.flatnonzero(trace.steady & (trace.scallop_db > SCALLOPED_DB))
    top_dbm = level_dbm[trace.steady].max(initial=-np.inf)
    # That matters only from about the strongest direction.
    others = (t for t in alike if t.view.direction and t.path is trace.path and t.span.overlaps(trace.span))
    best_dbm = max((t.level_dbm[i] for t in others if (i := t.top(trace.span, t.steady)) is not None), default=top_dbm)
    top_dbm = top_dbm if top_dbm > best_dbm - NEAR_DB else np.inf
    tops = [i for i in scalloped[np.argsort(-trace.most_dbm[scalloped])][:MOST_TOPS] if trace.most_dbm[i] > top_dbm]
    could_reach = (level_dbm + trace.scallop_db > limit_dbm) & (level_dbm <= limit_dbm) & trace.steady
    for index in dict.fromkeys(
        [*trace.lines, *tops, *np.flatnonzero(trace.counts & ((highest & faint) | could_reach))]
    ):
        if np.isfinite(limit_dbm[index]):
            yield float(short_db[index]), float(trace.frequency_hz[index]), trace
