"""Watches one frequency of the device while things are done to it: a start, a victim, a trigger."""

from dataclasses import dataclass, field, replace

from bench.measure.acquisition import Acquisition, Event, Request, View
from bench.measure.envelope import zero_span
from bench.measure.readings import Marker, Monitor, Scope
from bench.measure.spectrum import Sweeper
from bench.measure.station import Station
from bench.regulation import Band
from instruments.roles import DeviceState, Signal, SweepSettings

MARKER_DBM = -25.0
MARKER_EDGES = 5


@dataclass
class Watcher:
    """It listens beside the victim, never on it, and the background shows how much of the victim still gets in."""

    sweeper: Sweeper
    view: View
    frequency_hz: float
    _range: SweepSettings = field(init=False)

    def calibrate(self, scope: Scope, victim: Signal | None = None) -> Monitor:
        station, mode = self.sweeper.station, self.sweeper.mode
        near = Band(round(self.frequency_hz - 1e6), round(self.frequency_hz + 1e6))
        sweeps = self.sweeper.hold(self.view, near, 1e6, zoom=True)
        settings = zero_span(station.limits, self.frequency_hz, max(1.0, 3 * self.sweeper.rhythm.period_s), 1001)
        reference = station.acquire(Request(mode, "test", self.view, settings))
        request = Request(mode, "off", self.view, settings, victim, (Event(-0.1, "signal-on"),) if victim else ())
        station.start_from(request, reference)
        background = station.acquire(request)
        assert background.request.settings is not None
        self._range = background.request.settings
        return Monitor(
            look=self.sweeper.look_of(sweeps, scope), reference=reference.number, background=background.number
        )

    def watch(
        self, state: DeviceState, time_s: float, *events: Event, signal: Signal | None = None, points: int = 2001
    ) -> Acquisition:
        """Always in the range of the background, so that one threshold serves every watch."""
        wanted = zero_span(self.sweeper.station.limits, self.frequency_hz, time_s, points)
        settings = replace(self._range, sweep_time_s=wanted.sweep_time_s, points=wanted.points)
        return self.sweeper.station.exactly(Request(self.sweeper.mode, state, self.view, settings, signal, events))


def mark_signal(station: Station, mode: str, view: View, frequency_hz: float, timed: bool) -> Marker:
    """A generator that reaches nothing must not make a device look deaf, nor an interferer harmless.

    A sweep starts a little after its command, so `timed` also records where the signal's edge lands in a trace.
    """
    signal = Signal(round(frequency_hz), MARKER_DBM)
    settings = zero_span(station.limits, frequency_hz, 0.2, 4001)
    on = station.acquire(Request(mode, "off", view, settings, signal, (Event(-0.1, "signal-on"),)))
    off = station.exactly(replace(on.request, signal=None, events=()))
    by_hand = on.conditions.event_times_s[0][0] != on.conditions.event_times_s[0][1]
    edge = replace(on.request, events=(Event(0.1, "signal-on"),))
    edges = [station.exactly(edge).number for _ in range(MARKER_EDGES if timed and not by_hand else 0)]
    return Marker(on=on.number, off=off.number, edges=tuple(edges))
