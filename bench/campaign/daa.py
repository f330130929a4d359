"""The trials of detect and avoid, in each band whose limit leans on it."""

import math
from collections.abc import Callable

import numpy as np

from bench.assess.daa import bounds, detected_in_service, detected_initially, fewest_trials, weakest_zone
from bench.assess.traces import trace_of
from bench.campaign.subject import scope_of
from bench.campaign.transmitter import Transmitter
from bench.campaign.victims import Stage, numbers
from bench.measure.acquisition import Acquisition, Event, Request
from bench.measure.readings import Daa, DaaTrials, Look, Rung, ZoneTrials
from bench.measure.rhythm import Rhythm
from bench.measure.spectrum import Sweeper
from bench.regulation import Band, DaaBand, Zone

QUICK_WATCH_S = 5.0
# The RBW reaches past the ends of the avoided range, into what the device may keep.
EDGE_HZ = 2e6
MAX_HOLE_HZ = 8e6
# A series ends early once it fails this surely.
SURELY = 0.999


def daa_trials(transmitter: Transmitter) -> Daa:
    return Daa(bands=tuple(_band(transmitter, rule) for rule in transmitter.subject.case.rules.daa))


def _band(transmitter: Transmitter, rule: DaaBand) -> DaaTrials:
    case = transmitter.subject.case
    pulse = (case.number(f"victim.{rule.victim}-pulse") / 1e6, case.number(f"victim.{rule.victim}-period") / 1e6)
    stage = Stage.set(transmitter, rule.band, rule.zones[0].threshold_dbm, pulse)
    trials = DaaTrials(band=rule.band, monitor=stage.monitor, marker=stage.marker)
    if not stage.works:
        return trials
    stage.ready_s = rule.check_time_s
    if stage.gauge.sees(rule.zones[0].psd_dbm_per_mhz):
        start = stage.start(rule.zones[0].psd_dbm_per_mhz, rule.check_time_s + 6)
        trials = trials.model_copy(update={"start": start.sweep.number})
        if math.isinf(stage.ready_s):
            return trials
    zones = tuple(_zone(stage, rule, zone) for zone in rule.zones)
    trials = trials.model_copy(update={"zones": zones})
    zone = weakest_zone(rule, stage.gauge)
    if zone is None:
        return trials
    response_s = _response_s(stage, zone, zones[rule.zones.index(zone)].ladder)
    return trials.model_copy(update=_series(stage, rule, zone, response_s))


def _patience_s(rule: DaaBand) -> float:
    """Long enough to tell a slow device from a deaf one."""
    return 1.5 * rule.response_s + 3


def _response_s(stage: Stage, zone: Zone, ladder: tuple[Rung, ...]) -> float | None:
    if not ladder:
        return None
    sweep = stage.subject.case.acquisitions[ladder[-1].acquisition]
    response = stage.gauge.activity(sweep, zone.psd_dbm_per_mhz).response()
    return response.time_s if response.stopped else None


def _zone(stage: Stage, rule: DaaBand, zone: Zone) -> ZoneTrials:
    def play(level_dbm: float, due: bool) -> Acquisition:
        return stage.trial(level_dbm, _patience_s(rule) if due else QUICK_WATCH_S, points=20_001)

    ladder: tuple[Rung, ...] = ()
    if stage.gauge.sees(zone.psd_dbm_per_mhz):
        ladder = tuple(stage.ladder(zone.threshold_dbm, zone.psd_dbm_per_mhz, play))
    response_s = _response_s(stage, zone, ladder)
    wait_s = rule.response_s if response_s is None else round(1.2 * response_s + 0.5, 1)
    return ZoneTrials(name=zone.name, ladder=ladder, avoided=_avoided(stage, rule, zone, wait_s))


def _avoided(stage: Stage, rule: DaaBand, zone: Zone, wait_s: float) -> Look:
    """The mean PSD across the avoidance bandwidth, with the victim still on."""
    subject, view, victim_hz = stage.subject, stage.watcher.view, stage.victim.frequency_hz
    path = subject.case.basis.paths[view.path]
    low_hz = max(victim_hz - rule.avoidance_hz / 2, rule.band.low_hz) + EDGE_HZ
    high_hz = min(victim_hz + rule.avoidance_hz / 2, rule.band.high_hz) - EDGE_HZ
    signal = stage.signal(zone.threshold_dbm + subject.case.number("victim.test-margin"))
    events = (Event(-(stage.ready_s + 0.5 + wait_s), "enter", stage.state), Event(-wait_s, "signal-on"))
    test = subject.sweeper("test")
    # In normal operation the bursts' length is not known here, so the worst for a sweep is assumed.
    rhythm = test.rhythm if stage.state == "adaptive" else Rhythm(test.dwell_s, stage.pause_s + test.dwell_s)
    sweeper = Sweeper(subject.station, subject.mode, "off", rhythm, test.dwell_s)
    like = Request(subject.mode, "off", view, None, signal, events)
    look = sweeper.look_of(sweeper.hold(view, Band(round(low_hz), round(high_hz)), 1e6, like=like), scope_of(path))
    trace = trace_of(look, subject.case)
    offsets_hz = np.abs(trace.frequency_hz - victim_hz)
    shows = (trace.floor_dbm > np.median(trace.floor_dbm) + 0.7) & (offsets_hz < MAX_HOLE_HZ)
    half_hz = offsets_hz[shows].max(initial=0) + 1e6
    faults = look.faults + ("the path does not reach across the avoidance bandwidth",) * (not trace.kept.all())
    hole = Band(round(victim_hz - half_hz), round(victim_hz + half_hz))
    return look.model_copy(update={"holes": (hole,), "faults": faults})


def _series(stage: Stage, rule: DaaBand, zone: Zone, response_s: float | None) -> dict[str, object]:
    """Each trial watches only as long as the device has been seen to need, until it misses one."""
    case, off_dbm = stage.subject.case, zone.psd_dbm_per_mhz
    level_dbm = zone.threshold_dbm + case.number("victim.test-margin")
    full_s = 1.1 * rule.response_s + 0.5

    def repeat(
        probability: float, play: Callable[[bool], Acquisition], hit: Callable[[Acquisition], bool]
    ) -> list[Acquisition]:
        count = math.ceil(
            fewest_trials(probability, case.number("daa.confidence") / 100) * case.number("daa.trial-factor")
        )
        sweeps, hits = list[Acquisition](), 0
        while len(sweeps) < count and (hits == len(sweeps) or bounds(hits, len(sweeps), SURELY)[1] >= probability):
            sweeps.append(play(hits < len(sweeps)))
            hits += hit(sweeps[-1])
        return sweeps

    def in_service(missed: bool) -> Acquisition:
        quick_s = full_s if response_s is None or missed else round(2 * response_s + 1, 1)
        return stage.trial(level_dbm, min(quick_s, full_s), points=1001)

    def initial(*victim: Event) -> Acquisition:
        watch_s = stage.ready_s + 1.0 + 3 * stage.pause_s
        events = (*victim, Event(-0.01, "enter", stage.state))
        return stage.watcher.watch("off", watch_s, *events, signal=stage.signal(level_dbm), points=501)

    gauge, first = stage.gauge, Event(-0.1, "signal-on")
    during = repeat(
        rule.service_probability, in_service, lambda s: detected_in_service(gauge.activity(s, off_dbm), rule)
    )
    before = repeat(
        rule.initial_probability, lambda _: initial(first), lambda s: detected_initially(gauge.activity(s, off_dbm))
    )
    return {"in_service": numbers(during), "initial": numbers(before), "control": initial().number}
