"""Watches one frequency of the device while things are done to it: a start, a victim, a trigger."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

from bench.measure.acquisition import Acquisition, Event, Request, View
from bench.measure.envelope import zero_span
from bench.measure.readings import Marker, MaxHold, Monitor
from bench.measure.spectrum import Sweeper
from bench.measure.station import Station, less_sensitive
from instruments.errors import UnsupportedError
from instruments.roles import DeviceState, Signal, SweepSettings

# At the device. The first that the generator can reach is used.
MARKER_DBM = (-25.0, -38.0, -50.0, -61.0)
MARKER_RBW_HZ = 100e3
MARKER_EDGES = 5


@dataclass
class Watcher:
    """It listens beside the victim, never on it, and the background shows how much of the victim still gets in."""

    sweeper: Sweeper
    view: View
    frequency_hz: float
    rbw_hz: float = 5e6
    _range: SweepSettings = field(init=False)

    def calibrate(self, spectrum: MaxHold, victim: Signal | None = None, depth_db: float = math.inf) -> Monitor:
        """`spectrum` holds the mean PSD at this frequency in test mode.

        A range is kept in hand for stronger bursts if the watch then still sees `depth_db` under the test mode.
        """
        station, mode = self.sweeper.station, self.sweeper.mode
        time_s = max(1.0, 3 * self.sweeper.bursts.period_s)
        settings = zero_span(station.limits, self.frequency_hz, time_s, 1001, rbw_hz=self.rbw_hz)
        reference = station.acquire(Request(mode, "test", self.view, settings))
        request = Request(mode, "off", self.view, settings, victim, (Event(-0.1, "signal-on"),) if victim else ())
        station.start_from(request, reference)
        background = station.acquire(request)
        if math.isfinite(depth_db) and (spare := less_sensitive(background.wanted)):
            attenuated = station.exactly(replace(request, settings=spare))
            background = attenuated if reference.raw.max() > attenuated.raw.max() + depth_db else background
        assert background.request.settings is not None
        self._range = background.request.settings
        return Monitor(spectrum=spectrum, reference=reference.number, background=background.number)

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
    settings = zero_span(station.limits, frequency_hz, 0.2, 4001, rbw_hz=MARKER_RBW_HZ)

    def play(level_dbm: float) -> Acquisition:
        signal = Signal(round(frequency_hz), level_dbm)
        return station.acquire(
            Request(mode, "off", view, settings, signal, (Event(-0.1, "signal-on"),), purpose="marker")
        )

    for level_dbm in MARKER_DBM[:-1]:
        with suppress(UnsupportedError):
            on = play(level_dbm)
            break
    else:
        on = play(MARKER_DBM[-1])
    off = station.exactly(replace(on.request, signal=None, events=()))
    edge = replace(on.request, events=(Event(0.1, "signal-on"),))
    edges = [station.exactly(edge).number for _ in range(MARKER_EDGES if timed and not switching_s(on) else 0)]
    return Marker(on=on.number, off=off.number, edges=tuple(edges))


def mark_again(station: Station, marker: Marker) -> Marker:
    """After the trials, since a cable can come loose during them."""
    again = station.exactly(station.journal.acquisitions[marker.on].request)
    return marker.model_copy(update={"again": again.number})


def switching_s(marked: Acquisition) -> float:
    """How long the operator took to switch the generator. Nothing, if it is remote-controlled."""
    earliest_s, latest_s = marked.conditions.event_times_s[0]
    return latest_s - earliest_s
