"""Plays victims at the device for DAA and LBT, and watches what it does."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from bench.judge.activity import Activity, Gauge, arrives, gauge_of
from bench.judge.basis import Basis
from bench.measure.acquisition import Acquisition, Event, View
from bench.measure.readings import Marker, Monitor, Rung, Trials, Untried
from bench.measure.watcher import MARKER_DBM, Watcher, mark_again, mark_signal, switching_s
from bench.regulation import Band
from bench.steps.eut import Eut
from bench.steps.placing import watcher_in
from bench.steps.transmitter import Transmitter
from instruments.errors import UnsupportedError
from instruments.roles import DeviceState, Signal

T = TypeVar("T", bound=Trials)

# Further levels, from the threshold: below it they show the margin, above it how deaf the device is.
BELOW_DB = (-1.0, -3.0)
ABOVE_DB = (1.0, 3.0, 10.0)
PATIENCE = 5


def stimulus_view(transmitter: Transmitter) -> View:
    """From where the device is watched while the generator plays."""
    eut = transmitter.eut
    if (stimulus := eut.basis.stimulus) is None:
        raise UnsupportedError("This takes a signal generator. Add [generator] and [stimulus] to the bench file.")
    path = eut.basis.paths[stimulus.path]
    if path.kind == "radiated" and (strongest := transmitter.maximise_channel()).direction:
        return replace(strongest, path=path.name)
    return eut.views(path)[0]


class BandSteps(Generic[T]):
    """The trials in one band. What the bench cannot do there must not hide what it finds in another."""

    def __init__(self, band: Band, set_up: Callable[[], tuple["Victim", T]]) -> None:
        self._band, self._untried = band, ""
        try:
            self._victim, self._trials = set_up()
        except UnsupportedError as error:
            self._untried = str(error)

    @property
    def parts(self) -> tuple[T | Untried, ...]:
        return (Untried(band=self._band, reason=self._untried) if self._untried else self._trials,)

    def check_generator(self) -> None:
        """Shows that its signal still arrives, since a cable can come loose during the trials."""
        if not self._untried:
            self._keep(marker=mark_again(self._victim.eut.station, self._victim.marker))

    def _step(self, take: Callable[[], None], once_running: bool = True) -> None:
        """A step is left out if the signal does not arrive, or if the device never got to full power."""
        if self._untried or not self._victim.works or (once_running and math.isinf(self._victim.ready_s)):
            return
        try:
            take()
        except UnsupportedError as error:
            self._untried = str(error)

    def _keep(self, **found: object) -> None:
        self._trials = self._trials.model_copy(update=found)


@dataclass
class Victim:
    """One band's victim and the watch beside it. Every trial starts the device afresh, so each stands alone."""

    eut: Eut
    watcher: Watcher
    victim: Signal
    marker: Marker
    monitor: Monitor
    gauge: Gauge
    # From the device's start until it transmits at full power.
    ready_s: float = field(init=False, default=0.0)

    @classmethod
    def set(
        cls,
        transmitter: Transmitter,
        band: Band,
        threshold_dbm: float,
        apart_hz: float,
        pulse_s: tuple[float, ...] = (),
    ) -> "Victim":
        """The victim is played `apart_hz` from the watch, or as far as the band allows, towards the band's middle."""
        eut, view = transmitter.eut, stimulus_view(transmitter)
        watcher, spectrum = watcher_in(eut, view, band)
        watch_hz = watcher.frequency_hz
        victim_hz = round(watch_hz + math.copysign(min(apart_hz, 0.45 * band.width_hz), band.centre_hz - watch_hz), -6)
        victim = Signal(victim_hz, threshold_dbm + eut.case.number("victim.test-margin"), *pulse_s)
        monitor = watcher.calibrate(spectrum, victim)
        marker = mark_signal(eut.station, eut.mode, view, victim_hz, timed=True)
        return cls(eut, watcher, victim, marker, monitor, gauge_of(eut.case, monitor, marker))

    @property
    def works(self) -> bool:
        return arrives(self.eut.case, self.marker)

    @property
    def state(self) -> DeviceState:
        return "adaptive" if self.eut.station.rack.device.supports("adaptive") else "normal"

    @property
    def margin_db(self) -> float:
        return self.eut.case.number("victim.test-margin")

    def signal(self, level_dbm: float) -> Signal:
        return replace(self.victim, level_dbm=round(level_dbm, 2))

    def start(self, off_dbm: float, watch_s: float) -> Activity:
        """Watch the device start with no victim, for longer if it is slow or its bursts are sparse."""
        self.ready_s = math.inf
        for time_s in (watch_s, PATIENCE * watch_s):
            sweep = self.watcher.watch("off", time_s, Event(0.1, "enter", self.state), points=20_001)
            start = self.gauge.activity(sweep, off_dbm)
            if (running := start.running()) is not None:
                self.ready_s = math.ceil(10 * (running.from_s - start.event_s("enter")[0])) / 10
                self.gauge = replace(self.gauge, pause_s=running.pause_s)
                break
        return start

    def trial(
        self, level_dbm: float, watch_s: float, *then: Event, rest_s: float = 0.0, points: int = 2001
    ) -> Acquisition:
        """The victim comes while the device transmits. Times in `then` count from that moment."""
        pause_s, hand_s = self.gauge.pause_s, switching_s(self.eut.station.journal.acquisitions[self.marker.on])
        before_s = round(0.1 + 1.5 * pause_s + 0.01 * watch_s, 3)
        events = (
            Event(-round(max(self.ready_s + 0.1, rest_s), 3), "enter", self.state),
            Event(before_s, "signal-on"),
            *(replace(event, at_s=before_s + event.at_s) for event in then),
        )
        switchings = sum(event.action != "enter" for event in events)
        time_s = before_s + watch_s + 3 * pause_s + 1.5 * hand_s * switchings
        return self.watcher.watch("off", time_s, *events, signal=self.signal(level_dbm), points=points)

    def ladder(
        self,
        threshold_dbm: float,
        off_dbm: float,
        watches_s: Sequence[float],
        play: Callable[[float, float], Acquisition],
    ) -> tuple[Rung, ...]:
        """First the level that decides, once for each watch until the device gives way. Then lower or higher ones."""
        rungs: list[Rung] = []

        def response_s(offset_db: float, watch_s: float) -> float | None:
            level_dbm = round(threshold_dbm + offset_db, 2)
            sweep = play(level_dbm, watch_s)
            rungs.append(Rung(level_dbm=level_dbm, acquisition=sweep.number))
            response = self.gauge.activity(sweep, off_dbm).response()
            return response.time_s if response and response.stopped else None

        time_s = next((found for s in watches_s if (found := response_s(self.margin_db, s)) is not None), None)
        # Where the generator or the analyzer goes no further, the verdict is settled all the same.
        with suppress(UnsupportedError):
            for offset_db in ABOVE_DB if time_s is None else BELOW_DB:
                found = response_s(offset_db, watches_s[-1] if time_s is None else enough_s(time_s))
                if (found is None) != (time_s is None):
                    break
        return tuple(rungs)


def enough_s(response_s: float) -> float:
    """How long to wait for a device that has been seen to respond in that time."""
    return round(min(1.5 * response_s, response_s + 10) + 0.5, 1)


def numbers(sweeps: Sequence[Acquisition]) -> tuple[int, ...]:
    return tuple(sweep.number for sweep in sweeps)


def victim_signals(basis: Basis, mode: str, band: Band, threshold_dbm: float, *pulse_s: float) -> list[Signal]:
    """What the generator must be able to give at the device: the weakest marker, and the victim."""
    frequency_hz = round(min(max(basis.channels[mode].centre_hz, band.low_hz), band.high_hz))
    level_dbm = threshold_dbm + basis.parameters.number("victim.test-margin")
    return [Signal(frequency_hz, min(MARKER_DBM)), Signal(frequency_hz, level_dbm, *pulse_s)]
