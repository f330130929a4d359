"""Detect and avoid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from bench.judge.activity import Activity, Gauge, gauge_of
from bench.judge.basis import Basis
from bench.judge.case import Case, Judged
from bench.judge.detection import (
    detected_in_service,
    detected_initially,
    exceeds,
    fewest_trials,
    probability,
    weakest_zone,
)
from bench.judge.victims import (
    DEAD,
    deciding,
    gave_way,
    in_each_band,
    judge_time,
    left_out,
    level,
    response_time,
    threshold,
    with_pause,
)
from bench.measure.readings import DaaTrials, MaxHold, Measurement, ZoneTrials
from bench.regulation import DaaBand, Zone
from bench.requirements.model import Evidence, Limits, Requirement, unless_relied_on
from bench.steps.steps import Steps
from bench.steps.victims import victim_signals
from instruments.roles import Signal
from reports.model import Figure, Result

TOO_NEAR = "the device is too near that level, or the noise, for its backing off to be watched"


def method(bench: Steps, mode: str, limits: Limits) -> Iterator[Evidence]:
    for band in limits.daa:
        victim = bench.set_up_victim(mode, band)
        victim.watch_start()
        for zone in band.zones:
            victim.find_threshold(zone)
            victim.sweep_avoided(zone)
        victim.repeat_in_service()
        victim.repeat_at_start()
        victim.check_generator()
        yield victim


def signals(basis: Basis, mode: str) -> Iterator[Signal]:
    for rule in basis.rules(mode).daa:
        pulse_s = (basis.parameters.number(f"victim.{rule.victim}-{part}") / 1e6 for part in ("pulse", "period"))
        yield from victim_signals(basis, mode, rule.band, rule.zones[0].threshold_dbm, *pulse_s)


def expected_s(basis: Basis, mode: str) -> float:
    number = basis.parameters.number
    return number("daa.trial-factor") * sum(
        fewest_trials(probability, number("daa.confidence") / 100) * (band.check_time_s + 3.5)
        for band in basis.rules(mode).daa
        for probability in (band.initial_probability, band.service_probability)
    )


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    def in_band(index: int, trials: DaaTrials) -> Judged:
        return _Band(case, case.rules.daa[index], trials, gauge_of(case, trials.monitor, trials.marker)).judge()

    return in_each_band(case, parts, DaaTrials, [rule.band for rule in case.rules.daa], in_band)


@dataclass
class _Band:
    case: Case
    rule: DaaBand
    trials: DaaTrials
    gauge: Gauge
    results: list[Result] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    # The trials in which the device gave way to a victim that it had to.
    _timed: list[Activity] = field(default_factory=list)

    @property
    def _fields(self) -> dict[str, Any]:
        return {"band": self.rule.band, "source": self.rule.source}

    def judge(self) -> Judged:
        if self.trials.start is not None:
            self.gauge = with_pause(self.gauge, self._watch(self.trials.start, self.rule.zones[0]))
            self._check_time(self._watch(self.trials.start, self.rule.zones[0]))
        trials, rule, weakest = self.trials, self.rule, weakest_zone(self.rule, self.gauge)
        missing = {"the watch of its start": trials.start is None and self.gauge.sees(rule.zones[0].psd_dbm_per_mhz)}
        for zone, found in zip(rule.zones, trials.zones, strict=False):
            must_avoid = exceeds(self.case, trials.monitor, rule, zone)
            missing[f"the sweep after avoidance in {zone.name}"] = must_avoid and found.avoided is None
            if found.avoided or not must_avoid:
                self._zone(zone, found)
        missing["a series of trials"] = weakest is not None and not (trials.in_service and trials.initial)
        if weakest and trials.in_service and trials.control is not None:
            self._series(weakest, trials.control)
        return self.results + left_out(self.case, self.results, missing, **self._fields), self.figures

    def _watch(self, number: int, zone: Zone) -> Activity:
        return self.gauge.activity(self.case.acquisitions[number], zone.psd_dbm_per_mhz)

    def _check_time(self, start: Activity) -> None:
        quantity, limit_s = "initial channel availability check", self.rule.check_time_s
        self.figures.append(start.chart(f"{quantity.capitalize()} in {self.rule.band}", "Zone 1", ("enter", limit_s)))
        if (first_s := start.first_after(0.0)) is not None:
            earliest_s, latest_s = start.event_s("enter")
            between = ("First emission above the zone 1 level", first_s), ("Less the device's start", earliest_s)
            doubt_s = latest_s - earliest_s + self.gauge.pause_s, start.sample_s
            self.results.append(judge_time(self.case, quantity, start, between, doubt_s, ">=", limit_s, **self._fields))
        if start.running() is None:
            message = f"the device did not settle at full power within {start.length_s:.0f} s of its start"
            self.results.append(self.case.without_value("inconclusive", message, **self._fields))

    def _zone(self, zone: Zone, found: ZoneTrials) -> None:
        if found.avoided is None:
            note = "The device is under this level at full power, so it need not back off for this zone."
            self._level(f"mean PSD at full power, {zone.name}", zone, self.trials.monitor.spectrum, note)
            return
        if found.ladder:
            watches = [self._watch(rung.acquisition, zone) for rung in found.ladder]
            quantity = f"{zone.name} threshold"
            self.results.append(
                threshold(self.case, quantity, found.ladder, watches, zone.threshold_dbm, **self._fields)
            )
            shown = deciding(found.ladder, watches)
            self._timed += filter(gave_way, [shown])
            title, limit = f"Response to a {zone.name} victim in {self.rule.band}", ("signal-on", self.rule.response_s)
            self.figures.append(shown.chart(title, zone.name.capitalize(), limit))
        else:
            self.results.append(self.case.without_value("inconclusive", f"{zone.name}: {TOO_NEAR}", **self._fields))
        note = "The few megahertz in which the victim itself shows, with the device off, are left out."
        self._level(f"mean PSD after avoidance, {zone.name}", zone, found.avoided, note)

    def _level(self, quantity: str, zone: Zone, hold: MaxHold, note: str) -> None:
        results, figures = level(self.case, quantity, hold, zone.psd_dbm_per_mhz, self.rule.source, note)
        self.results += results
        self.figures += figures

    def _series(self, zone: Zone, control: int) -> None:
        case, rule, fields = self.case, self.rule, self._fields
        during, before = (
            [self._watch(n, zone) for n in each] for each in (self.trials.in_service, self.trials.initial)
        )
        if timed := self._timed + list(filter(gave_way, during)):
            self.results.append(response_time(case, "detect-and-avoid time", timed, rule.response_s, "s", **fields))
        found = [detected_in_service(trial, rule) for trial in during]
        self.results.append(probability(case, "in service", during, found, rule.service_probability, **fields))
        found, dead = [detected_initially(trial) for trial in before], detected_initially(self._watch(control, zone))
        self.results.append(
            probability(case, "at start", before, found, rule.initial_probability, DEAD * dead, **fields)
        )


REQUIREMENT = Requirement(
    "daa", 120, method, judge, unless_relied_on("daa", "DAA"), None, ("adaptive", "normal"), signals, expected_s
)
