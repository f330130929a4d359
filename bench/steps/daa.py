"""The trials of detect and avoid, in each band whose limit leans on it."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bench.judge.daa import exceeds, weakest_zone
from bench.judge.detection import bounds, detected_in_service, detected_initially, fewest_trials
from bench.judge.traces import trace_of
from bench.measure.acquisition import Acquisition, Event, Request
from bench.measure.presence import BurstPattern
from bench.measure.readings import Daa, DaaTrials, MaxHold, Rung, ZoneTrials
from bench.measure.spectrum import Sweeper
from bench.regulation import Band, DaaBand, Zone
from bench.steps.circuitry import Circuitry
from bench.steps.subject import scope_of
from bench.steps.transmitter import Transmitter
from bench.steps.victims import Stage, enough_s, numbers, tried

APART_HZ = 25e6
QUICK_WATCH_S = 10.0
# A device may miss a victim now and then, so only so many misses in a row show that it is deaf.
ATTEMPTS = 3
# The RBW reaches past the ends of the avoided range, into what the device may keep.
EDGE_HZ = 2e6
MAX_HOLE_HZ = 8e6
# A series ends early once it fails this surely.
SURELY = 0.999


def daa_trials(transmitter: Transmitter) -> Daa:
    rules = transmitter.subject.case.rules.daa
    return Daa(bands=tuple(tried(rule.band, partial(_band, transmitter, rule)) for rule in rules))


def _band(transmitter: Transmitter, rule: DaaBand) -> DaaTrials:
    case = transmitter.subject.case
    pulse_s = tuple(case.number(f"victim.{rule.victim}-{key}") / 1e6 for key in ("pulse", "period"))
    stage = Stage.set(
        transmitter, rule.band, rule.zones[0].threshold_dbm, min(APART_HZ, rule.avoidance_hz / 3), pulse_s
    )
    found: dict[str, object] = {}
    if stage.works:
        if stage.gauge.sees(rule.zones[0].psd_dbm_per_mhz):
            found["start"] = stage.start(rule.zones[0].psd_dbm_per_mhz, rule.check_time_s + 5).sweep.number
        stage.ready_s = max(stage.ready_s, rule.check_time_s + 2 * ("start" not in found))
    if stage.works and math.isfinite(stage.ready_s):
        found["zones"] = zones = tuple(_zone(stage, rule, zone) for zone in rule.zones)
        if zone := weakest_zone(rule, stage.gauge):
            found |= _series(stage, rule, zone, _response_s(stage, zone, zones[rule.zones.index(zone)].ladder))
    return DaaTrials(band=rule.band, monitor=stage.monitor, marker=stage.closing_marker()).model_copy(update=found)


def _response_s(stage: Stage, zone: Zone, ladder: tuple[Rung, ...]) -> float | None:
    """The device's time at the level that decides, if it gave way to that."""
    sweeps = [stage.subject.case.acquisitions[r.acquisition] for r in ladder if r.level_dbm == ladder[0].level_dbm]
    response = stage.gauge.activity(sweeps[-1], zone.psd_dbm_per_mhz).response() if sweeps else None
    return response.time_s + response.pause_s if response and response.stopped else None


def _zone(stage: Stage, rule: DaaBand, zone: Zone) -> ZoneTrials:
    if not exceeds(stage.subject.case, stage.monitor, rule, zone):
        return ZoneTrials()
    ladder: tuple[Rung, ...] = ()
    if stage.gauge.sees(zone.psd_dbm_per_mhz):
        # Long enough to tell a slow device from a deaf one; but most need far less than a radar's allowance.
        patient_s = 1.2 * rule.response_s + 4
        watches_s = [QUICK_WATCH_S] * (patient_s > 3 * QUICK_WATCH_S) + [patient_s] * ATTEMPTS
        ladder = stage.ladder(zone.threshold_dbm, zone.psd_dbm_per_mhz, watches_s, partial(stage.trial, points=20_001))
    response_s = _response_s(stage, zone, ladder)
    for _ in range(1 if ladder and response_s is None else ATTEMPTS):
        look = _avoided(stage, rule, zone, rule.response_s + 0.1 if response_s is None else enough_s(response_s))
        trace = trace_of(look, stage.subject.case)
        if np.interp(stage.gauge.frequency_hz, trace.frequency_hz, trace.level_dbm) < stage.gauge.full_dbm - 0.3:
            break
    over = trace.kept & trace.stands_out & (trace.level_dbm > zone.psd_dbm_per_mhz)
    if over.any() and not over.all(where=trace.kept):
        look = Circuitry(stage.subject, lambda: stage.watcher.view).with_uwb_off(look)
    return ZoneTrials(ladder=ladder, avoided=look)


def _avoided(stage: Stage, rule: DaaBand, zone: Zone, wait_s: float) -> MaxHold:
    """The mean PSD across the avoidance bandwidth, with the victim still on."""
    subject, view, victim_hz = stage.subject, stage.watcher.view, stage.victim.frequency_hz
    low_hz = max(victim_hz - rule.avoidance_hz / 2, rule.band.low_hz) + EDGE_HZ
    high_hz = min(victim_hz + rule.avoidance_hz / 2, rule.band.high_hz) - EDGE_HZ
    events = (Event(-(stage.ready_s + 0.5 + wait_s), "enter", stage.state), Event(-wait_s, "signal-on"))
    like = Request(subject.mode, "off", view, None, stage.signal(zone.threshold_dbm + stage.margin_db), events)
    test = subject.sweeper("test")
    # In normal operation the bursts' length is not known here, so the worst for a sweep is assumed.
    sparse = stage.state != "adaptive" and stage.gauge.pause_s
    bursts = BurstPattern(test.dwell_s, stage.gauge.pause_s + test.dwell_s) if sparse else test.bursts
    sweeper = Sweeper(subject.station, subject.mode, "off", bursts, test.dwell_s)
    sweeps = sweeper.hold(view, Band(round(low_hz), round(high_hz)), 1e6, like=like)
    look = sweeper.look_of(sweeps, scope_of(subject.case.basis.paths[view.path]))
    trace = trace_of(look, subject.case)
    offsets_hz = np.abs(trace.frequency_hz - victim_hz)
    shows = (trace.floor_dbm > np.nanmedian(trace.floor_dbm) + 0.7) & (offsets_hz < MAX_HOLE_HZ)
    half_hz = offsets_hz[shows].max(initial=0) + 1e6
    faults = look.faults + ("the path does not reach across the avoidance bandwidth",) * (not trace.kept.all())
    hole = Band(int(round(victim_hz - half_hz, -5)), int(round(victim_hz + half_hz, -5)))
    return look.model_copy(update={"holes": (hole,), "faults": faults})


def _series(stage: Stage, rule: DaaBand, zone: Zone, response_s: float | None) -> dict[str, object]:
    """Each trial watches only as long as the device has been seen to need, until it misses one."""
    case, level_dbm = stage.subject.case, zone.threshold_dbm + stage.margin_db
    full_s = 1.05 * rule.response_s + 0.5
    activity = partial(stage.gauge.activity, level_dbm=zone.psd_dbm_per_mhz)

    def repeat(
        probability: float, play: Callable[[bool], Acquisition], detected: Callable[[Acquisition], bool | None]
    ) -> tuple[int, ...]:
        fewest = fewest_trials(probability, case.number("daa.confidence") / 100)
        sweeps, found = list[Acquisition](), list[bool | None]()
        while len(sweeps) < fewest * case.number("daa.trial-factor"):
            sweeps.append(play(not all(found)))
            found.append(detected(sweeps[-1]))
            if not all(found) and bounds(found.count(True), len(found), SURELY)[1] < probability:
                break
        return numbers(sweeps)

    def in_service(missed: bool) -> Acquisition:
        watch_s = full_s if response_s is None or missed else min(enough_s(response_s), full_s)
        return stage.trial(level_dbm, watch_s, points=max(501, round(20 * watch_s) + 1))

    def initial(*victim: Event) -> Acquisition:
        events = (*victim, Event(-0.01, "enter", stage.state))
        watch_s = stage.ready_s + 0.5 + 2 * stage.gauge.pause_s
        return stage.watcher.watch("off", watch_s, *events, signal=stage.signal(level_dbm), points=201)

    first = Event(-0.1, "signal-on")
    return {
        "in_service": repeat(rule.service_probability, in_service, lambda s: detected_in_service(activity(s), rule)),
        "initial": repeat(
            rule.initial_probability, lambda _: initial(first), lambda s: detected_initially(activity(s))
        ),
        "control": initial().number,
    }
