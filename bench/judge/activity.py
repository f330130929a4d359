"""Reads a watch on one frequency: when the device was above a level, and how that lies against each event."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bench.judge.case import Case
from bench.judge.correction import trace_of
from bench.judge.figures import timeline
from bench.judge.silence import MARKER_SEEN_DB, marker_arrives
from bench.measure.acquisition import Acquisition
from bench.measure.envelope import runs
from bench.measure.readings import Marker, Monitor
from bench.rf.decibels import decibels, linear, without
from bench.rf.path import Floats
from instruments.roles import DeviceState
from reports.model import Chart, Mark

ABOVE_BACKGROUND_DB = 3.0
# How well peak readings stand for the mean PSD.
GAUGE_DB = 0.3
# A device must be this far above the background for its going off to be seen.
OFF_SEEN_DB = 6.0
# A start is watched until the device has been at full power for this long, and for three of its pauses.
RUNNING_S = 2.5
_EVENTS = {"signal-on": "Victim on", "signal-off": "Victim off", "trigger": "Trigger", "enter": "Device on"}
_STATES = {"off": "Device off", "unanswered": "Companion silenced"}


@dataclass(frozen=True)
class Gauge:
    """Turns a watch's peak readings into the mean PSD that they stand for, as found in test mode."""

    frequency_hz: int
    offset_db: float
    full_dbm: float
    # The lowest level that can be told from noise and from the victim.
    lowest_dbm: float
    # The least and the most by which an event shows later in a trace than its command: a sweep starts late.
    # Unless it has been measured, this much is allowed for.
    latency_s: tuple[float, float] = (-0.05, 0.0)
    # The device's longest pause between bursts, when it has no reason to keep quiet.
    pause_s: float = 0.0

    def threshold_dbm(self, level_dbm: float) -> float:
        """The most that a device at that level can read."""
        return float(decibels(linear(level_dbm + GAUGE_DB) + linear(self.lowest_dbm)))

    def sees(self, level_dbm: float) -> bool:
        """Whether a fall from full power to that level would show."""
        return self.full_dbm > self.threshold_dbm(level_dbm) + GAUGE_DB

    def off_dbm(self, case: Case) -> float | None:
        """The level at which the transmitter counts as off. None if it is too weak for that to show."""
        seen = self.full_dbm >= self.lowest_dbm + OFF_SEEN_DB
        return self.full_dbm - case.number("timing.off-level") - GAUGE_DB if seen else None

    def activity(self, sweep: Acquisition, level_dbm: float) -> "Activity":
        return Activity(sweep, self, self.threshold_dbm(level_dbm))


def gauge_of(case: Case, monitor: Monitor, marker: Marker | None = None) -> Gauge:
    trace = trace_of(monitor.spectrum, case)
    reference, background = case.acquisitions[monitor.reference], case.acquisitions[monitor.background]
    frequency_hz, noise_dbm = round(reference.settings.start_hz), float(background.raw.max())
    full_dbm = float(trace.signal_dbm[np.argmin(np.abs(trace.frequency_hz - frequency_hz))])
    # A device that is lost in the background is taken to be no stronger than it.
    offset_db = full_dbm - max(float(without(reference.raw.max(), np.median(background.raw))), noise_dbm)
    gauge = Gauge(frequency_hz, offset_db, full_dbm, noise_dbm + offset_db + ABOVE_BACKGROUND_DB)
    return replace(gauge, latency_s=_latency_s(case, marker)) if marker and marker.edges else gauge


def lost_to_overload(case: Case, first: int, last: int, state: DeviceState) -> str:
    """An overloaded sweep is taken again, but its cause may have been the very emission that is watched for."""
    sweeps = (case.acquisitions[number] for number in range(first, last))
    lost = any(s.conditions.overloaded and (s.request.mode, s.request.state) == (case.mode, state) for s in sweeps)
    return "a record was lost to an emission that overloaded the analyzer" * lost


def arrives(case: Case, marker: Marker) -> bool:
    played = [marker.on, *marker.edges, *([] if marker.again is None else [marker.again])]
    return all(marker_arrives(case.acquisitions[number], case.acquisitions[marker.off]) for number in played)


def no_signal(case: Case, marker: Marker) -> str:
    frequency_mhz = case.acquisitions[marker.on].settings.start_hz / 1e6
    return (
        f"the generator's signal at {frequency_mhz:.0f} MHz does not show on the analyzer. Check its cable and antenna"
    )


def _latency_s(case: Case, marker: Marker) -> tuple[float, float]:
    on_dbm = np.median(case.acquisitions[marker.on].raw)
    delays_s = []
    for sweep in (case.acquisitions[number] for number in marker.edges):
        index = int(np.argmax(sweep.raw > on_dbm - MARKER_SEEN_DB / 2))
        delays_s += [
            edge * sweep.settings.dwell_s - sweep.conditions.event_times_s[0][0] for edge in (index, index + 1)
        ]
    return min(delays_s), max(delays_s)


@dataclass(frozen=True)
class Running:
    """From when a device that was started is at full power, and its longest pause from then on."""

    from_s: float
    pause_s: float


@dataclass(frozen=True)
class Response:
    """From the earliest time at which the victim can have come to the end of the last emission."""

    time_s: float
    # Otherwise the watch ended first.
    stopped: bool
    # It may have been willing to transmit for up to one more of its usual pauses.
    pause_s: float
    # It may have been this much quicker: by a sample, and by a victim that came later.
    doubt_s: float


@dataclass(frozen=True, eq=False)
class Activity:
    sweep: Acquisition
    gauge: Gauge
    threshold_dbm: float

    @property
    def length_s(self) -> float:
        return self.sweep.settings.sweep_time_s

    @property
    def sample_s(self) -> float:
        return self.sweep.settings.dwell_s

    @cached_property
    def spells_s(self) -> tuple[Floats, Floats]:
        """When each stretch above the threshold starts and ends. A sample that holds any of it counts in full."""
        starts, ends = runs(self.sweep.raw > self.threshold_dbm - self.gauge.offset_db)
        return starts * self.sample_s, ends * self.sample_s

    def event_s(self, action: str) -> tuple[float, float]:
        """The earliest and the latest place in the trace of the last such event."""
        index = max(i for i, event in enumerate(self.sweep.request.events) if event.action == action)
        earliest_s, latest_s = self.sweep.conditions.event_times_s[index]
        return earliest_s + self.gauge.latency_s[0], latest_s + self.gauge.latency_s[1]

    def first_after(self, time_s: float) -> float | None:
        starts, ends = self.spells_s
        return max(float(starts[ends > time_s][0]), time_s) if (ends > time_s).any() else None

    def pause_s(self, from_s: float, to_s: float) -> float | None:
        """The longest pause between two times. None if the device was not on then at all."""
        starts, ends = self.spells_s
        inside = (ends > from_s) & (starts < to_s)
        if not inside.any():
            return None
        longest_s = float(np.max(np.r_[starts[inside], to_s] - np.r_[from_s, ends[inside]]))
        return longest_s + 2 * self.sample_s if longest_s > self.sample_s / 2 else 0.0

    def running(self) -> Running | None:
        """For a watch of a start. None if it shows too little of the device at full power to know its pauses."""
        top_dbm = float(self.sweep.raw.max()) + self.gauge.offset_db
        full = replace(self, threshold_dbm=max(self.threshold_dbm, top_dbm - 3))
        if (from_s := full.first_after(0.0)) is None:
            return None
        pause_s = round(full.pause_s(from_s, self.length_s) or 0.0, 4)
        return Running(from_s, pause_s) if self.length_s - from_s > max(RUNNING_S, 3 * pause_s) else None

    def response(self) -> Response | None:
        """None if the device was not transmitting before the victim came, so that its silence shows nothing."""
        earliest_s, latest_s = self.event_s("signal-on")
        if (pause_s := self.pause_s(0.0, earliest_s)) is None:
            return None
        pause_s, last_s = self.gauge.pause_s or pause_s, float(self.spells_s[1][-1])
        stopped = self.length_s - last_s > max(2 * pause_s, 0.01 * self.length_s)
        return Response(max(last_s - earliest_s, 0.0), stopped, pause_s, latest_s - earliest_s + self.sample_s)

    def chart(self, title: str, line: str, limit: tuple[str, float] | None = None) -> Chart:
        """`limit` is an event and the time from it that is to be marked."""
        events = zip(self.sweep.request.events, self.sweep.conditions.event_times_s, strict=True)
        moments = [
            (_STATES.get(event.state or "", _EVENTS[event.action]), earliest_s + self.gauge.latency_s[0])
            for event, (earliest_s, _) in events
        ]
        if limit:
            time = f"{limit[1]:g} s" if limit[1] >= 1 else f"{limit[1] * 1e3:g} ms"
            since = [
                label
                for (label, _), event in zip(moments, self.sweep.request.events, strict=True)
                if event.action == limit[0]
            ][-1]
            moments.append((f"{time} after {since.lower()}", self.event_s(limit[0])[0] + limit[1]))
        marks = [Mark(label=label, x=round(at_s, 4)) for label, at_s in moments if 0 <= at_s <= self.length_s]
        time_s = np.arange(len(self.sweep.raw)) * self.sample_s
        level = self.sweep.raw.astype(float) + self.gauge.offset_db
        title = f"{title}, watched at {self.gauge.frequency_hz / 1e6:.0f} MHz"
        return timeline(title, "dBm/MHz", time_s, level, [(line, self.threshold_dbm)], marks)
