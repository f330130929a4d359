"""The trials of listen before talk, for each service that the mode overlaps."""

import math
from dataclasses import dataclass
from functools import partial

from bench.measure.acquisition import Acquisition, Event
from bench.measure.readings import Lbt, LbtTrials
from bench.regulation import LbtService
from bench.steps.transmitter import Transmitter
from bench.steps.victims import PATIENCE, Stage, numbers, tried

# A radar is played at up to +8 dBm, so the watch keeps well away from it.
APART_HZ = 80e6
START_WATCH_S = 5.0
THRESHOLD_WATCH_S = 5.0
RESPONSE_TRIALS = 3
VICTIM_S = 0.5
POWER_OFF_S = 1.0


def lbt_trials(transmitter: Transmitter) -> Lbt:
    rules = transmitter.subject.case.rules.lbt
    return Lbt(services=tuple(tried(rule.band, partial(_service, transmitter, rule)) for rule in rules))


@dataclass
class _Player:
    """The silence after a victim outlasts a restart, so each trial first waits for the last one's to end."""

    stage: Stage
    off_dbm: float
    silence_s: float
    _resting: bool = False

    def play(self, level_dbm: float, watch_s: float, *then: Event, points: int = 4001) -> Acquisition:
        for rest_s in (1.25 * self._resting, 2.5, 2.5 * PATIENCE):
            sweep = self.stage.trial(level_dbm, watch_s, *then, rest_s=rest_s * self.silence_s, points=points)
            if response := self.stage.gauge.activity(sweep, self.off_dbm).response():
                self._resting = response.stopped
                break
        return sweep


def _service(transmitter: Transmitter, rule: LbtService) -> LbtTrials:
    stage = Stage.set(transmitter, rule.band, rule.threshold_dbm, APART_HZ)
    found: dict[str, object] = {}
    if stage.works and (off_dbm := stage.gauge.off_dbm(stage.subject.case)) is not None:
        found["start"] = stage.start(off_dbm, START_WATCH_S).sweep.number
        if math.isfinite(stage.ready_s):
            player = _Player(stage, off_dbm, stage.subject.case.number("lbt.radar-silence"))
            found["ladder"] = ladder = stage.ladder(rule.threshold_dbm, off_dbm, [THRESHOLD_WATCH_S], player.play)
            for rung in ladder:
                response = stage.gauge.activity(stage.subject.case.acquisitions[rung.acquisition], off_dbm).response()
                if response and response.stopped:
                    found |= _radar(player, rule, rung.level_dbm, response.time_s)
                    break
    return LbtTrials(band=rule.band, monitor=stage.monitor, marker=stage.closing_marker()).model_copy(update=found)


def _radar(player: _Player, rule: LbtService, level_dbm: float, response_s: float) -> dict[str, object]:
    if rule.response_ms is None or rule.silence_s is None:
        return {}
    stage, watch_s = player.stage, round(max(5 * rule.response_ms / 1e3, 2 * response_s), 3)
    found: dict[str, object] = {"responses": numbers([player.play(level_dbm, watch_s) for _ in range(RESPONSE_TRIALS)])}
    gone = Event(max(VICTIM_S, watch_s), "signal-off")
    cycle = (Event(gone.at_s + 0.5, "enter", "off"), Event(gone.at_s + 0.5 + POWER_OFF_S, "enter", stage.state))
    for name, then in (("silence", ()), ("power_cycle", cycle)):
        sweep = player.play(level_dbm, gone.at_s + 1.25 * rule.silence_s, gone, *then, points=20_001)
        found[name] = sweep.number
    last = stage.gauge.activity(sweep, player.off_dbm)
    if last.first_after(last.event_s("signal-off")[1]) is None:
        found["control"] = stage.start(player.off_dbm, 2.5 * rule.silence_s).sweep.number
    return found
