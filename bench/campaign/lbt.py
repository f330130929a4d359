"""The trials of listen before talk, for each service that the mode overlaps."""

import math

from bench.assess.lbt import off_level_dbm
from bench.campaign.transmitter import Transmitter
from bench.campaign.victims import PATIENCE, Stage, numbers
from bench.measure.acquisition import Acquisition, Event
from bench.measure.readings import Lbt, LbtTrials
from bench.regulation import LbtService

START_WATCH_S = 5.0
THRESHOLD_WATCH_S = 1.0
RESPONSE_TRIALS = 5
VICTIM_S = 0.5
POWER_OFF_S = 1.0


def lbt_trials(transmitter: Transmitter) -> Lbt:
    return Lbt(services=tuple(_service(transmitter, rule) for rule in transmitter.subject.case.rules.lbt))


def _service(transmitter: Transmitter, rule: LbtService) -> LbtTrials:
    case = transmitter.subject.case
    stage = Stage.set(transmitter, rule.band, rule.threshold_dbm, None)
    trials = LbtTrials(band=rule.band, monitor=stage.monitor, marker=stage.marker)
    off_dbm = off_level_dbm(case, stage.gauge)
    if not stage.works or stage.gauge.full_dbm < stage.gauge.lowest_dbm + 6:
        return trials
    stage.start(off_dbm, START_WATCH_S)
    if math.isinf(stage.ready_s):
        return trials
    usual_s = case.number("lbt.radar-silence")

    def trial(level_dbm: float, watch_s: float, *then: Event, rest_s: float, points: int = 4001) -> Acquisition:
        """Its silence after a victim outlasts a restart, so a device that is not back yet is given longer."""
        for wait_s in (rest_s, 2 * usual_s, 2 * PATIENCE * usual_s):
            sweep = stage.trial(level_dbm, watch_s, *then, rest_s=wait_s, points=points)
            if stage.gauge.activity(sweep, off_dbm).response().valid:
                break
        return sweep

    ladder = stage.ladder(rule.threshold_dbm, off_dbm, lambda level, _: trial(level, THRESHOLD_WATCH_S, rest_s=0))
    trials = trials.model_copy(update={"ladder": tuple(ladder)})
    response = stage.gauge.activity(case.acquisitions[ladder[-1].acquisition], off_dbm).response()
    if rule.response_ms is None or rule.silence_s is None or not response.stopped:
        return trials
    level_dbm = max(ladder[-1].level_dbm, rule.threshold_dbm + case.number("victim.test-margin"))
    rest_s, watch_s = 1.25 * rule.silence_s, round(max(5 * rule.response_ms / 1e3, 2 * response.time_s), 3)
    responses = [trial(level_dbm, watch_s, rest_s=rest_s) for _ in range(RESPONSE_TRIALS)]
    gone = Event(max(VICTIM_S, watch_s), "signal-off")
    cycle = (Event(gone.at_s + 0.5, "enter", "off"), Event(gone.at_s + 0.5 + POWER_OFF_S, "enter", stage.state))
    silence, power_cycle = (
        trial(level_dbm, gone.at_s + 1.5 * rule.silence_s, gone, *then, rest_s=wait_s, points=20_001)
        for then, wait_s in (((), rest_s), (cycle, 0))
    )
    found = {"responses": numbers(responses), "silence": silence.number, "power_cycle": power_cycle.number}
    return trials.model_copy(update=found)
