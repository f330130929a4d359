"""The trials of detect and avoid, in each band whose limit leans on it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bench.judge.activity import Activity
from bench.judge.correction import trace_of
from bench.judge.detection import bounds, detected_in_service, detected_initially, exceeds, fewest_trials, weakest_zone
from bench.measure.acquisition import Acquisition, Event, Request
from bench.measure.presence import BurstPattern
from bench.measure.readings import DaaTrials, MaxHold, ZoneTrials
from bench.regulation import Band, DaaBand, Zone
from bench.steps.detail import repeat_with_uwb_off
from bench.steps.transmitter import Transmitter
from bench.steps.victims import BandSteps, Victim, enough_s, numbers

APART_HZ = 25e6
QUICK_WATCH_S = 10.0
# A device may miss a victim now and then, so only so many misses in a row show that it is deaf.
ATTEMPTS = 3
# The RBW reaches past the ends of the avoided range, into what the device may keep.
EDGE_HZ = 2e6
# A series ends early once it fails this surely.
SURELY = 0.999


class DaaSteps(BandSteps[DaaTrials]):
    def __init__(self, transmitter: Transmitter, rule: DaaBand) -> None:
        def set_up() -> tuple[Victim, DaaTrials]:
            number = transmitter.eut.basis.parameters.number
            pulse_s = tuple(number(f"victim.{rule.victim}-{key}") / 1e6 for key in ("pulse", "period"))
            apart_hz = min(APART_HZ, rule.avoidance_hz / 3)
            victim = Victim.set(transmitter, rule.band, rule.zones[0].threshold_dbm, apart_hz, pulse_s)
            victim.ready_s = rule.check_time_s + 2
            zones = (ZoneTrials(),) * len(rule.zones)
            return victim, DaaTrials(band=rule.band, monitor=victim.monitor, marker=victim.marker, zones=zones)

        self._rule = rule
        super().__init__(rule.band, set_up)

    def watch_start(self) -> None:
        """With no victim: how long the device listens before it transmits at full power."""

        def take() -> None:
            victim, rule = self._victim, self._rule
            if victim.gauge.sees(rule.zones[0].psd_dbm_per_mhz):
                self._keep(start=victim.start(rule.zones[0].psd_dbm_per_mhz, rule.check_time_s + 5).sweep.number)
                victim.ready_s = max(victim.ready_s, rule.check_time_s)

        self._step(take)

    def find_threshold(self, zone: Zone) -> None:
        """Plays the victim just above the zone's threshold, and then lower or higher."""

        def take() -> None:
            victim = self._victim
            if self._must_avoid(zone) and victim.gauge.sees(zone.psd_dbm_per_mhz):
                # Long enough to tell a slow device from a deaf one; but most need far less than a radar's allowance.
                patient_s = 1.2 * self._rule.response_s + 4
                watches_s = [QUICK_WATCH_S] * (patient_s > 3 * QUICK_WATCH_S) + [patient_s] * ATTEMPTS
                play = partial(victim.trial, points=20_001)
                self._keep_zone(zone, ladder=victim.ladder(zone.threshold_dbm, zone.psd_dbm_per_mhz, watches_s, play))

        self._step(take)

    def sweep_avoided(self, zone: Zone) -> None:
        """The mean PSD across the avoidance bandwidth, with the victim still on."""
        self._step(lambda: self._keep_zone(zone, avoided=self._avoided(zone) if self._must_avoid(zone) else None))

    def repeat_in_service(self) -> None:
        """For the weakest victim. Each trial watches only as long as the device has needed, until it misses one."""

        def take(zone: Zone) -> None:
            victim, rule, response_s = self._victim, self._rule, self._response_s(zone)
            full_s = 1.05 * rule.response_s + 0.5

            def play(missed: bool) -> Acquisition:
                watch_s = full_s if response_s is None or missed else min(enough_s(response_s), full_s)
                level_dbm = zone.threshold_dbm + victim.margin_db
                return victim.trial(level_dbm, watch_s, points=max(501, round(20 * watch_s) + 1))

            detected = partial(detected_in_service, rule=rule)
            self._keep(in_service=self._repeat(zone, rule.service_probability, play, detected))

        self._for_weakest_zone(take)

    def repeat_at_start(self) -> None:
        """With the victim there before the device starts, and last with none, to show that it still transmits."""

        def take(zone: Zone) -> None:
            victim = self._victim

            def start(*before: Event) -> Acquisition:
                events = (*before, Event(-0.01, "enter", victim.state))
                watch_s = victim.ready_s + 0.5 + 2 * victim.gauge.pause_s
                signal = victim.signal(zone.threshold_dbm + victim.margin_db)
                return victim.watcher.watch("off", watch_s, *events, signal=signal, points=201)

            probability, first = self._rule.initial_probability, Event(-0.1, "signal-on")
            self._keep(initial=self._repeat(zone, probability, lambda _: start(first), detected_initially))
            self._keep(control=start().number)

        self._for_weakest_zone(take)

    def _for_weakest_zone(self, take: Callable[[Zone], None]) -> None:
        self._step(lambda: take(zone) if (zone := weakest_zone(self._rule, self._victim.gauge)) else None)

    def _must_avoid(self, zone: Zone) -> bool:
        return exceeds(self._victim.eut.case, self._victim.monitor, self._rule, zone)

    def _keep_zone(self, zone: Zone, **found: object) -> None:
        pairs = zip(self._rule.zones, self._trials.zones, strict=True)
        self._keep(zones=tuple(trials.model_copy(update=found) if own == zone else trials for own, trials in pairs))

    def _response_s(self, zone: Zone) -> float | None:
        """The device's time at the level that decides, if it gave way to that."""
        victim, ladder = self._victim, self._trials.zones[self._rule.zones.index(zone)].ladder
        due = [victim.eut.case.acquisitions[r.acquisition] for r in ladder if r.level_dbm == ladder[0].level_dbm]
        response = victim.gauge.activity(due[-1], zone.psd_dbm_per_mhz).response() if due else None
        return response.time_s + response.pause_s if response and response.stopped else None

    def _avoided(self, zone: Zone) -> MaxHold:
        victim, rule, response_s = self._victim, self._rule, self._response_s(zone)
        eut, view, victim_hz = victim.eut, victim.watcher.view, victim.victim.frequency_hz
        low_hz = max(victim_hz - rule.avoidance_hz / 2, rule.band.low_hz) + EDGE_HZ
        high_hz = min(victim_hz + rule.avoidance_hz / 2, rule.band.high_hz) - EDGE_HZ
        wait_s = rule.response_s + 0.1 if response_s is None else enough_s(response_s)
        events = (Event(-(victim.ready_s + 0.5 + wait_s), "enter", victim.state), Event(-wait_s, "signal-on"))
        like = Request(eut.mode, "off", view, None, victim.signal(zone.threshold_dbm + victim.margin_db), events)
        sweeper = eut.sweeper("test")
        if victim.state != "adaptive" and victim.gauge.pause_s:
            # In normal operation the bursts' length is not known here, so the worst for a sweep is assumed.
            period_s = victim.gauge.pause_s + sweeper.dwell_s
            sweeper = replace(sweeper, bursts=BurstPattern(sweeper.dwell_s, period_s, period_s, 0.0, period_s))
        deaf = self._trials.zones[rule.zones.index(zone)].ladder and response_s is None
        for _ in range(1 if deaf else ATTEMPTS):
            hold = sweeper.hold(view, Band(round(low_hz), round(high_hz)), like)
            trace = trace_of(hold, eut.case)
            if np.interp(victim.gauge.frequency_hz, trace.frequency_hz, trace.level_dbm) < victim.gauge.full_dbm - 0.3:
                break
        over = trace.detected & (trace.level_dbm > zone.psd_dbm_per_mhz)
        if over.any() and over.mean() < 0.9 and eut.station.rack.device.supports("idle"):
            repeat_with_uwb_off(eut, [trace])
            return sweeper.with_uwb_off(hold)
        return hold

    def _repeat(
        self,
        zone: Zone,
        probability: float,
        play: Callable[[bool], Acquisition],
        detected: Callable[[Activity], bool | None],
    ) -> tuple[int, ...]:
        number = self._victim.eut.basis.parameters.number
        fewest = fewest_trials(probability, number("daa.confidence") / 100)
        sweeps, found = list[Acquisition](), list[bool | None]()
        while len(sweeps) < fewest * number("daa.trial-factor"):
            sweeps.append(play(not all(found)))
            found.append(detected(self._victim.gauge.activity(sweeps[-1], zone.psd_dbm_per_mhz)))
            if not all(found) and bounds(found.count(True), len(found), SURELY)[1] < probability:
                break
        return numbers(sweeps)
