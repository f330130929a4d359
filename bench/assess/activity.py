"""Reads a watch on one frequency: when the device was above a level, and how that lies against each event."""

from dataclasses import dataclass

import numpy as np

from bench.assess.case import Case
from bench.assess.figures import timeline
from bench.assess.traces import trace_of
from bench.measure.acquisition import Acquisition
from bench.measure.envelope import runs
from bench.measure.readings import Marker, Monitor
from reports.model import Chart, Mark

ABOVE_BACKGROUND_DB = 3.0
MARKER_SEEN_DB = 6.0
_EVENTS = {"signal-on": "Victim on", "signal-off": "Victim off", "trigger": "Trigger", "enter": "Device on"}


@dataclass(frozen=True)
class Latency:
    """How much later than its command an event shows in a trace: negative, since a sweep starts late."""

    earliest_s: float = 0.0
    latest_s: float = 0.0


@dataclass(frozen=True)
class Gauge:
    """Turns a watch's peak readings into the mean PSD that they stand for, as found in test mode."""

    frequency_hz: int
    offset_db: float
    full_dbm: float
    # The lowest level that can be told from noise and from the victim.
    lowest_dbm: float
    latency: Latency = Latency()

    def sees(self, level_dbm: float) -> bool:
        """Whether a fall from full power to that level would show."""
        return self.full_dbm > max(level_dbm, self.lowest_dbm) + 0.5

    def activity(self, sweep: Acquisition, level_dbm: float) -> "Activity":
        return Activity(sweep, self, max(level_dbm, self.lowest_dbm))


def gauge_of(case: Case, monitor: Monitor, marker: Marker | None = None) -> Gauge:
    trace = trace_of(monitor.look, case)
    reference, background = case.acquisitions[monitor.reference], case.acquisitions[monitor.background]
    full_dbm = float(trace.level_dbm.max())
    offset_db = full_dbm - float(reference.raw.max())
    lowest_dbm = float(background.raw.max()) + offset_db + ABOVE_BACKGROUND_DB
    latency = _latency(case, marker) if marker else Latency()
    return Gauge(round(reference.settings.start_hz), offset_db, full_dbm, lowest_dbm, latency)


def arrives(case: Case, marker: Marker) -> bool:
    on, off = (case.acquisitions[number].raw for number in (marker.on, marker.off))
    return bool(np.median(on) > np.median(off) + MARKER_SEEN_DB)


def no_signal(case: Case, marker: Marker) -> str:
    frequency_mhz = case.acquisitions[marker.on].settings.start_hz / 1e6
    return (
        f"the generator's signal at {frequency_mhz:.0f} MHz does not show on the analyzer. Check its cable and antenna"
    )


def _latency(case: Case, marker: Marker) -> Latency:
    on_dbm = np.median(case.acquisitions[marker.on].raw)
    delays = []
    for sweep in (case.acquisitions[number] for number in marker.edges):
        index = int(np.argmax(sweep.raw > on_dbm - MARKER_SEEN_DB / 2))
        delays.append((index + 0.5) * sweep.settings.dwell_s - sweep.conditions.event_times_s[0][0])
    return Latency(min(delays), max(delays)) if delays else Latency()


@dataclass(frozen=True, eq=False)
class Activity:
    sweep: Acquisition
    gauge: Gauge
    threshold_dbm: float

    @property
    def length_s(self) -> float:
        return self.sweep.settings.sweep_time_s

    @property
    def spells_s(self) -> tuple[np.ndarray, np.ndarray]:
        """When each stretch above the threshold starts and ends. A sample that holds any of it counts in full."""
        starts, ends = runs(self.sweep.raw > self.threshold_dbm - self.gauge.offset_db)
        return starts * self.sweep.settings.dwell_s, ends * self.sweep.settings.dwell_s

    def event_s(self, action: str) -> tuple[float, float]:
        """The earliest and the latest place in the trace of the last such event."""
        index = max(i for i, event in enumerate(self.sweep.request.events) if event.action == action)
        earliest_s, latest_s = self.sweep.conditions.event_times_s[index]
        return earliest_s + self.gauge.latency.earliest_s, latest_s + self.gauge.latency.latest_s

    def first_after(self, time_s: float) -> float | None:
        starts, ends = self.spells_s
        return max(float(starts[ends > time_s][0]), time_s) if (ends > time_s).any() else None

    def pause_s(self, from_s: float, to_s: float) -> float | None:
        """The longest pause between two times. None if the device was not on then at all."""
        starts, ends = self.spells_s
        inside = (ends > from_s) & (starts < to_s)
        if not inside.any():
            return None
        return max(0.0, float(np.max(np.r_[starts[inside], to_s] - np.r_[from_s, ends[inside]])))

    def response(self) -> "Response":
        """From the victim's coming to the end of the last emission."""
        earliest_s, latest_s = self.event_s("signal-on")
        pause_s = None if self.sweep.conditions.overloaded else self.pause_s(0.0, earliest_s)
        if pause_s is None:
            return Response(valid=False, stopped=False, time_s=0.0, pause_s=0.0, doubt_s=0.0)
        last_s = float(self.spells_s[1][-1])
        stopped = self.length_s - last_s > max(2 * pause_s, 0.02 * self.length_s)
        return Response(True, stopped, max(last_s - earliest_s, 0.0), pause_s, latest_s - earliest_s)

    def chart(self, title: str, line: str) -> Chart:
        events = zip(self.sweep.request.events, self.sweep.conditions.event_times_s, strict=True)
        marks = [
            Mark(label="Device off" if event.state == "off" else _EVENTS[event.action], x=round(at_s, 4))
            for event, (earliest_s, _) in events
            if (at_s := earliest_s + self.gauge.latency.earliest_s) >= 0
        ]
        time_s = np.arange(len(self.sweep.raw)) * self.sweep.settings.dwell_s
        level = self.sweep.raw.astype(float) + self.gauge.offset_db
        title = f"{title}, watched at {self.gauge.frequency_hz / 1e6:.0f} MHz"
        return timeline(title, "dBm/MHz", time_s, level, [(line, self.threshold_dbm)], marks)


@dataclass(frozen=True)
class Response:
    # The device was transmitting before the victim came, or its silence would show nothing.
    valid: bool
    stopped: bool
    time_s: float
    # It may have been willing to transmit for up to one more of its usual pauses.
    pause_s: float
    # The victim may have come this much later than is counted.
    doubt_s: float
