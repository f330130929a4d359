"""Watches an armed device, without a trigger and after one."""

from bench.measure.acquisition import Acquisition, Event
from bench.measure.readings import Triggering
from bench.regulation import Band
from bench.steps.placing import watcher_in
from bench.steps.transmitter import Transmitter

TRIGGER_AT_S = 0.5
SEARCH_HZ = 30e6


class TriggerSteps:
    """`listening_s` is left for a device that listens before it transmits at full power."""

    def __init__(self, transmitter: Transmitter, listening_s: float) -> None:
        self._eut, (view, frequency_hz) = transmitter.eut, transmitter.clearest()
        near = Band(round(frequency_hz - SEARCH_HZ), round(frequency_hz + SEARCH_HZ))
        self._watcher, spectrum = watcher_in(self._eut, view, near)
        self._monitor, self._listening_s = self._watcher.calibrate(spectrum), listening_s
        self._quiet_s = self._eut.basis.parameters.number("trigger.observation")
        self.parts: tuple[Triggering, ...] = ()

    def watch_without_trigger(self) -> None:
        self._keep(self._watcher.watch("armed", self._listening_s + self._quiet_s))

    def trigger_and_watch(self) -> None:
        """Long enough that a device which goes on with sparse bursts does not look as if it had stopped."""
        longest_s = self._eut.basis.parameters.number("trigger.max-duration")
        watch_s = TRIGGER_AT_S + longest_s + max(self._quiet_s / 2, longest_s)
        self._keep(self._watcher.watch("armed", watch_s, Event(TRIGGER_AT_S, "trigger"), points=30_001))

    def _keep(self, watch: Acquisition) -> None:
        self.parts += (Triggering(monitor=self._monitor, watch=watch.number),)
