"""Detect and avoid."""

from dataclasses import dataclass, field
from typing import Any

from bench.judge.activity import Activity, Gauge, arrives, gauge_of, no_signal
from bench.judge.case import Case, Judged
from bench.judge.detection import detected_in_service, detected_initially, probability
from bench.judge.traces import trace_of
from bench.judge.victims import DEAD, deciding, gave_way, judge_time, level, response_time, threshold, with_pause
from bench.measure.readings import Daa, DaaTrials, MaxHold, Monitor, Untried, ZoneTrials
from bench.regulation import DaaBand, Zone
from reports.model import Figure, Result

TOO_NEAR = "the device is too near that level, or the noise, for its backing off to be watched"


def exceeds(case: Case, monitor: Monitor, rule: DaaBand, zone: Zone) -> bool:
    """Whether the device at full power is above a zone's level anywhere in the band, and so has to back off."""
    trace = trace_of(monitor.look, case)
    return (top := trace.top(rule.band)) is None or bool(trace.level_dbm[top] > zone.psd_dbm_per_mhz)


def weakest_zone(rule: DaaBand, gauge: Gauge) -> Zone | None:
    """The hardest to detect, of the zones in which the device is seen to have to back off."""
    return next((zone for zone in reversed(rule.zones) if gauge.sees(zone.psd_dbm_per_mhz)), None)


def daa(case: Case, reading: Daa) -> Judged:
    results: list[Result] = []
    figures: list[Figure] = []
    for trials in reading.bands:
        if isinstance(trials, Untried):
            results.append(case.without_value("not-run", trials.reason, trials.band))
        elif not arrives(case, trials.marker):
            results.append(case.without_value("error", no_signal(case, trials.marker), trials.band))
        else:
            rule = next(rule for rule in case.rules.daa if rule.band == trials.band)
            _Band(case, rule, trials, gauge_of(case, trials.monitor, trials.marker), results, figures).judge()
    return results, figures


@dataclass
class _Band:
    case: Case
    rule: DaaBand
    trials: DaaTrials
    gauge: Gauge
    results: list[Result]
    figures: list[Figure]
    # The trials in which the device gave way to a victim that it had to.
    _timed: list[Activity] = field(default_factory=list)

    @property
    def _fields(self) -> dict[str, Any]:
        return {"band": self.rule.band, "source": self.rule.source}

    def judge(self) -> None:
        if self.trials.start is not None:
            self.gauge = with_pause(self.gauge, self._watch(self.trials.start, self.rule.zones[0]))
            self._check_time(self._watch(self.trials.start, self.rule.zones[0]))
        for zone, found in zip(self.rule.zones, self.trials.zones, strict=False):
            self._zone(zone, found)
        if self.trials.control is not None and (weakest := weakest_zone(self.rule, self.gauge)):
            self._series(weakest, self.trials.control)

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
            self._level(f"mean PSD at full power, {zone.name}", zone, self.trials.monitor.look, note)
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

    def _level(self, quantity: str, zone: Zone, look: MaxHold, note: str) -> None:
        results, figures = level(self.case, quantity, look, zone.psd_dbm_per_mhz, self.rule.source, note)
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
