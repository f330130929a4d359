"""Watches an armed device, first without a trigger and then after one."""

from bench.measure.acquisition import Event
from bench.measure.readings import Triggering
from bench.regulation import Band
from bench.steps.placing import watcher_in
from bench.steps.transmitter import Transmitter

TRIGGER_AT_S = 0.5
SEARCH_HZ = 30e6


def trigger_trials(transmitter: Transmitter, listening_s: float) -> Triggering:
    """`listening_s` is left for a device that listens before it transmits at full power."""
    subject, (view, frequency_hz) = transmitter.subject, transmitter.clearest
    rule, quiet_s = subject.case.rules.trigger, subject.case.number("trigger.observation")
    assert rule is not None
    watcher, look = watcher_in(subject, view, Band(round(frequency_hz - SEARCH_HZ), round(frequency_hz + SEARCH_HZ)))
    monitor = watcher.calibrate(look)
    waiting = watcher.watch("armed", listening_s + quiet_s)
    # Long enough that a device which goes on with sparse bursts does not look as if it had stopped.
    watch_s = TRIGGER_AT_S + rule.max_duration_s + max(quiet_s / 2, rule.max_duration_s)
    triggered = watcher.watch("armed", watch_s, Event(TRIGGER_AT_S, "trigger"), points=30_001)
    return Triggering(monitor=monitor, untriggered=waiting.number, triggered=triggered.number)
