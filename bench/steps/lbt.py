"""The trials of listen before talk, for each service that the mode overlaps."""

import math
from collections.abc import Callable

from bench.measure.acquisition import Acquisition, Event
from bench.measure.readings import LbtTrials
from bench.regulation import LbtService
from bench.steps.transmitter import Transmitter
from bench.steps.victims import PATIENCE, BandSteps, Victim, numbers

# A radar is played at up to +8 dBm, so the watch keeps well away from it.
APART_HZ = 80e6
START_WATCH_S = 5.0
THRESHOLD_WATCH_S = 5.0
RESPONSE_TRIALS = 3
VICTIM_S = 0.5
POWER_OFF_S = 1.0


class LbtSteps(BandSteps[LbtTrials]):
    """The silence after a victim outlasts a restart, so each trial first waits for the last one's to end."""

    def __init__(self, transmitter: Transmitter, rule: LbtService) -> None:
        def set_up() -> tuple[Victim, LbtTrials]:
            victim = Victim.set(transmitter, rule.band, rule.threshold_dbm, APART_HZ)
            victim.ready_s = math.inf
            return victim, LbtTrials(band=rule.band, monitor=victim.monitor, marker=victim.marker)

        self._rule, self._resting, self._off_dbm = rule, False, math.nan
        super().__init__(rule.band, set_up)

    def watch_start(self) -> None:
        """With no victim: how soon the device transmits, and with which pauses."""

        def take() -> None:
            if (off_dbm := self._victim.gauge.off_dbm(self._victim.eut.case)) is not None:
                self._off_dbm = off_dbm
                self._keep(start=self._victim.start(off_dbm, START_WATCH_S).sweep.number)

        self._step(take, once_running=False)

    def find_threshold(self) -> None:
        """Plays the service just above its threshold, and then lower or higher."""
        threshold_dbm, watches_s = self._rule.threshold_dbm, [THRESHOLD_WATCH_S]
        self._step(lambda: self._keep(ladder=self._victim.ladder(threshold_dbm, self._off_dbm, watches_s, self._play)))

    def time_switch_off(self) -> None:
        """For a radar: how soon the device leaves."""

        def take(level_dbm: float, watch_s: float) -> None:
            self._keep(responses=numbers([self._play(level_dbm, watch_s) for _ in range(RESPONSE_TRIALS)]))

        self._for_a_radar(take)

    def time_silence(self) -> None:
        """For a radar: how long it then stays away, also when its power is cycled meanwhile."""

        def take(level_dbm: float, watch_s: float) -> None:
            victim, silence_s = self._victim, self._rule.silence_s or 0.0
            gone = Event(max(VICTIM_S, watch_s), "signal-off")
            cycle = (
                Event(gone.at_s + 0.5, "enter", "off"),
                Event(gone.at_s + 0.5 + POWER_OFF_S, "enter", victim.state),
            )
            for name, then in (("silence", ()), ("power_cycle", cycle)):
                sweep = self._play(level_dbm, gone.at_s + 1.25 * silence_s, gone, *then, points=20_001)
                self._keep(**{name: sweep.number})
            last = victim.gauge.activity(sweep, self._off_dbm)
            if last.first_after(last.event_s("signal-off")[1]) is None:
                self._keep(control=victim.start(self._off_dbm, 2.5 * silence_s).sweep.number)

        self._for_a_radar(take)

    def _for_a_radar(self, take: Callable[[float, float], None]) -> None:
        """`take` gets the first level that the device gave way to, and how long to watch for its response."""

        def at_that_level() -> None:
            victim, limit_ms = self._victim, self._rule.response_ms
            for rung in self._trials.ladder if limit_ms else ():
                response = victim.gauge.activity(
                    victim.eut.case.acquisitions[rung.acquisition], self._off_dbm
                ).response()
                if response and response.stopped and limit_ms:
                    return take(rung.level_dbm, round(max(5 * limit_ms / 1e3, 2 * response.time_s), 3))
            return None

        self._step(at_that_level)

    def _play(self, level_dbm: float, watch_s: float, *then: Event, points: int = 4001) -> Acquisition:
        victim = self._victim
        silence_s = victim.eut.basis.parameters.number("lbt.radar-silence")
        for rests in (1.25 * self._resting, 2.5, 2.5 * PATIENCE):
            sweep = victim.trial(level_dbm, watch_s, *then, rest_s=rests * silence_s, points=points)
            if response := victim.gauge.activity(sweep, self._off_dbm).response():
                self._resting = response.stopped
                break
        return sweep
