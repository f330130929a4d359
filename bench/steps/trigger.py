"""Watches whether a device falls silent: without a trigger, after one, and when nothing answers it."""

from bench.judge.activity import OFF_SEEN_DB, gauge_of
from bench.measure.acquisition import Acquisition, Event
from bench.measure.readings import Monitor, Triggering
from bench.measure.watcher import Watcher
from bench.regulation import Band
from bench.steps.placing import watcher_in
from bench.steps.transmitter import Transmitter
from instruments.errors import UnsupportedError

TRIGGER_AT_S = 0.5
SEARCH_HZ = 30e6
# A device is seen to range for this long before its companion is silenced.
ANSWERED_S = 8.0


class TriggerSteps:
    """`listening_s` is left for a device that listens before it transmits at full power."""

    def __init__(self, transmitter: Transmitter, listening_s: float) -> None:
        self._eut, self._listening_s = transmitter.eut, listening_s
        self._watcher, self._monitor = _tuned(transmitter)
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


def watch_unanswered(transmitter: Transmitter, listening_s: float, seconds: float) -> tuple[Triggering, ...]:
    """If anything shows after the time allowed, the same again with the device off, as it may be an ambient."""
    if not transmitter.eut.station.rack.device.supports("unanswered"):
        raise UnsupportedError(
            'The companion cannot be silenced. Give [control] the commands for "unanswered", or list that in by_hand.'
        )
    (watcher, monitor), at_s = _tuned(transmitter), listening_s + ANSWERED_S
    watch = watcher.watch("normal", at_s + seconds, Event(at_s, "enter", "unanswered"), points=30_001)
    gauge, watches = gauge_of(case := transmitter.eut.case, monitor), [watch]
    allowed_s = min(
        (rules.figures["cessation"].value for rules in case.markets.values() if "cessation" in rules.figures),
        default=seconds,
    )
    if (off_dbm := gauge.off_dbm(case)) is not None and gauge.activity(watch, off_dbm).first_after(at_s + allowed_s):
        watches.append(watcher.watch("off", at_s + seconds, points=30_001))
    return tuple(Triggering(monitor=monitor, watch=each.number) for each in watches)


def _tuned(transmitter: Transmitter) -> tuple[Watcher, Monitor]:
    view, frequency_hz = transmitter.clearest()
    watcher, spectrum = watcher_in(transmitter.eut, view, Band.about(frequency_hz, SEARCH_HZ))
    depth_db = transmitter.eut.case.number("timing.off-level") + OFF_SEEN_DB
    return watcher, watcher.calibrate(spectrum, depth_db=depth_db)
