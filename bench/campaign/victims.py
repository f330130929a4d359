"""Plays victims at the device for DAA and LBT, and watches what it does."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from bench.assess.activity import Activity, Gauge, arrives, gauge_of
from bench.campaign.subject import Subject, scope_of
from bench.campaign.transmitter import Transmitter
from bench.config.device import around
from bench.measure.acquisition import Acquisition, Event, View
from bench.measure.readings import Marker, Monitor, Rung
from bench.measure.watcher import Watcher, mark_signal
from bench.regulation import Band
from instruments.errors import UnsupportedError
from instruments.roles import DeviceState, Signal

# Levels tried, from the threshold: below it they show the margin, above it how deaf the device is.
BELOW_DB = (-3.0, -1.0)
ABOVE_DB = (1.0, 3.0)
WATCH_OFFSET_HZ = 25e6
ROOM_HZ = 60_000_000
PATIENCE = 5


def stimulus_view(transmitter: Transmitter) -> View:
    """From where the device is watched while the generator plays."""
    subject = transmitter.subject
    stimulus = subject.case.basis.stimulus
    if stimulus is None:
        raise UnsupportedError("This takes a signal generator. Add [generator] and [stimulus] to the bench file.")
    if subject.case.basis.paths[stimulus.path].kind == "conducted":
        return View(stimulus.path)
    if transmitter.view.direction is None:
        return subject.views(subject.case.basis.paths[stimulus.path])[0]
    return replace(transmitter.view, path=stimulus.path)


def placed(subject: Subject, band: Band) -> tuple[int, int]:
    """The frequencies of the victim and of the watch: both in the band, and as near the channel's centre as can be."""
    room_hz = min(ROOM_HZ, band.width_hz)
    centre_hz = min(max(subject.case.channel.centre_hz, band.low_hz + room_hz / 2), band.high_hz - room_hz / 2)
    shared = around(subject.case.channel).intersect(band) or band
    towards = 1 if subject.case.channel.centre_hz >= shared.centre_hz else -1
    half_hz = towards * min(WATCH_OFFSET_HZ, room_hz / 2) / 2
    return round(centre_hz - half_hz), round(centre_hz + half_hz)


@dataclass
class Stage:
    """One band's victim and the watch beside it. Every trial starts the device afresh, so each stands alone."""

    subject: Subject
    watcher: Watcher
    victim: Signal
    marker: Marker
    monitor: Monitor
    gauge: Gauge
    state: DeviceState
    # From the device's start until it transmits at full power, and its longest pause then.
    ready_s: float = 0.0
    pause_s: float = 0.0

    @classmethod
    def set(
        cls, transmitter: Transmitter, band: Band, strongest_dbm: float, pulse: tuple[float, float] | None
    ) -> "Stage":
        subject, view = transmitter.subject, stimulus_view(transmitter)
        victim_hz, watch_hz = placed(subject, band)
        path = subject.case.basis.paths[view.path]
        if path not in subject.paths_over(Band(watch_hz - 1, watch_hz)):
            raise UnsupportedError(
                f'Path "{path.name}", which [stimulus] names, does not reach {watch_hz / 1e6:.0f} MHz.'
            )
        victim = Signal(victim_hz, strongest_dbm + subject.case.number("victim.test-margin"), *(pulse or ()))
        watcher = Watcher(subject.sweeper("test"), view, watch_hz)
        monitor = watcher.calibrate(scope_of(path), victim)
        marker = mark_signal(subject.station, subject.mode, view, victim_hz, timed=True)
        state: DeviceState = "adaptive" if subject.station.rig.device.supports("adaptive") else "normal"
        return cls(subject, watcher, victim, marker, monitor, gauge_of(subject.case, monitor, marker), state)

    @property
    def works(self) -> bool:
        return arrives(self.subject.case, self.marker)

    def signal(self, level_dbm: float) -> Signal:
        return replace(self.victim, level_dbm=round(level_dbm, 2))

    def start(self, level_dbm: float, watch_s: float) -> Activity:
        """Watch the device start with no victim, for longer if it is slow, and learn when it is ready."""
        for time_s in (watch_s, PATIENCE * watch_s):
            sweep = self.watcher.watch("off", time_s, Event(0.1, "enter", self.state), points=20_001)
            activity = self.gauge.activity(sweep, level_dbm)
            first_s = activity.first_after(0.0)
            if first_s is not None and first_s < time_s - 2.5:
                self.ready_s = math.ceil(10 * (first_s - activity.event_s("enter")[0])) / 10
                self.pause_s = round(activity.pause_s(first_s, time_s) or 0.0, 3)
                break
        else:
            self.ready_s = math.inf
        return activity

    @property
    def before_s(self) -> float:
        """How long a trial watches before the victim comes."""
        return round(0.05 + 2.5 * self.pause_s, 3)

    def trial(
        self, level_dbm: float, watch_s: float, *then: Event, rest_s: float = 0.0, points: int = 2001
    ) -> Acquisition:
        """The victim comes while the device transmits. Times in `then` count from that moment."""
        before_s = self.before_s + 0.01 * watch_s
        events = (
            Event(-round(max(self.ready_s + 0.2, rest_s), 3), "enter", self.state),
            Event(before_s, "signal-on"),
            *(replace(event, at_s=before_s + event.at_s) for event in then),
        )
        time_s = before_s + watch_s + 3 * self.pause_s
        return self.watcher.watch("off", time_s, *events, signal=self.signal(level_dbm), points=points)

    def ladder(self, threshold_dbm: float, off_dbm: float, play: Callable[[float, bool], Acquisition]) -> list[Rung]:
        """Rising levels until the device gives way. `play` is told whether a level is one that it must react to."""
        margin_db = self.subject.case.number("victim.test-margin")
        rungs: list[Rung] = []
        for offset_db in (*BELOW_DB, margin_db, *ABOVE_DB):
            level_dbm = round(threshold_dbm + offset_db, 2)
            try:
                sweep = play(level_dbm, offset_db >= margin_db)
            except UnsupportedError:
                if offset_db > margin_db:
                    break  # the generator goes no higher, and the verdict is settled
                raise
            rungs.append(Rung(level_dbm=level_dbm, acquisition=sweep.number))
            response = self.gauge.activity(sweep, off_dbm).response()
            if response.stopped or not response.valid:
                break
        return rungs


def numbers(sweeps: Sequence[Acquisition]) -> tuple[int, ...]:
    return tuple(sweep.number for sweep in sweeps)
