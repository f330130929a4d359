"""The results of a watch of the bursts, which the low duty cycle and the caps per second share."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.judge.activity import lost_to_overload
from bench.judge.case import Case
from bench.judge.timing import windows
from bench.judge.timing.hour import HOUR_S, busiest_hour
from bench.judge.timing.records import record_faults
from bench.judge.timing.watch import Watch, watch_of
from bench.judge.timing.windows import Worst
from bench.measure.readings import Bursts, Measurement
from bench.regulation import Ldc
from reports.model import Comparison, Result

SILENT = "no bursts were seen clear of the noise floor in normal operation"
TOO_SHORT = "no record is a second long"
# A device that has been quiet this long at the end, and five times as long as ever before, may have died.
FELL_SILENT_S = 5.0
# With less of the hour observed, its sum is labelled extrapolated.
WHOLE_HOUR = 0.99
HOUR_STEP_S = 0.05
# With the device off, noise alone does not read this far over its median.
AMBIENT_DB = 6.0


def timing_of(case: Case, parts: Iterable[Measurement]) -> "Timing | None":
    """None if no burst is clear of the floor."""
    reading = next((part for part in parts if isinstance(part, Bursts)), None)
    watch = reading and case.lasts(reading, lambda: watch_of(case, reading))
    return Timing(case, reading, watch) if reading and watch else None


@dataclass(frozen=True)
class Timing:
    case: Case
    reading: Bursts
    watch: Watch

    def longest(self, rule: Ldc, worst: Worst) -> Result:
        no_pass = self._too_short
        if math.isinf(worst.most_s):
            no_pass = no_pass or "that burst ran past the end of its record"
        steps, bounds = [("Longest burst", _ms(worst.seen_s), "ms")], (_ms(worst.least_s), _ms(worst.most_s))
        return self._judge("longest Ton", steps, "<=", rule.max_on_ms, "ms", bounds, worst, no_pass, source=rule.source)

    def mean_off(self, rule: Ldc) -> Result:
        worst, label = windows.shortest_mean_off(self.watch), "Lowest mean of the off-times in a second"
        if worst is None or self._too_short:
            worst, label = windows.fullest_second_off(self.watch), "Off-time seen for each burst"
        steps, bounds = [(label, _ms(worst.seen_s), "ms")], (_ms(worst.least_s), _ms(worst.most_s))
        limit, no_pass = rule.min_mean_off_ms, self._too_short
        return self._judge("mean Toff", steps, ">=", limit, "ms", bounds, worst, no_pass, source=rule.source)

    def per_second(self, quantity: str, comparison: Comparison, limit: float, unit: str, **fields: Any) -> Result:
        """Under the LDC's least mean pause, too few bursts fit into a second for a sample each to matter."""
        worst = windows.busiest_second(self.watch, each_by_itself=unit == "%")
        scale = 10 if unit == "%" else 1
        seen, least, most = (_ms(time_s) / scale for time_s in (worst.seen_s, worst.least_s, worst.most_s))
        steps = [("On-time in the busiest second", seen, unit)]
        return self._judge(quantity, steps, comparison, limit, unit, (least, most), worst, self._too_short, **fields)

    def per_hour(self, rule: Ldc) -> Result:
        """Whatever of the hour was not observed, between the records or after them, counts at the busiest rate."""
        worst = busiest_hour(self.watch)
        seen_s, rest_s = round(worst.seen_s, 3), round(worst.rest_s, 3)
        observed_s, restarts = HOUR_S - worst.blind_s, sum(sweep.conditions.entered for sweep in self.watch.sweeps[1:])
        whole = observed_s >= WHOLE_HOUR * HOUR_S and not restarts
        # A few exported records say nothing of the rest of the hour.
        unknown = not whole and not self.reading.coarse
        least_s = worst.least_s + worst.mean_rest_s * worst.least_s / (worst.seen_s or 1.0) * (not unknown)
        return self._judge(
            "Ton per hour" if whole else "Ton per hour, extrapolated",
            [
                ("On-time observed", seen_s, "s"),
                (f"On-time put in the {worst.blind_s:.1f} s that were not observed", rest_s, "s"),
                ("Rounding", _hourly(seen_s + rest_s) - seen_s - rest_s, "s"),
            ],
            "<" if rule.hour_strict else "<=",
            rule.max_on_s_per_h,
            "s",
            (_hourly(least_s), _hourly(worst.most_s + rest_s * worst.most_s / (worst.seen_s or 1.0))),
            None,
            f"only {observed_s:.4g} s of the hour were observed" * unknown,
            notes=["The device was restarted in the watch, so this is no unbroken hour."]
            if restarts and not unknown
            else [],
            facts={"Observed": f"{observed_s:.1f} s of the hour ({math.floor(1e3 * observed_s / HOUR_S) / 10:g} %)"},
            source=rule.source,
        )

    def _judge(
        self,
        quantity: str,
        steps: Iterable[tuple[str, float, str]],
        comparison: Comparison,
        limit: float,
        unit: str,
        bounds: tuple[float, float],
        worst: Worst | None,
        no_pass: str,
        facts: dict[str, str] | None = None,
        **fields: Any,
    ) -> Result:
        """A verdict must hold anywhere between the bounds."""
        reading, first = self.reading, self.watch.sweeps[0]
        faults, overreads = record_faults(self.case, self.watch.sweeps)
        reach = (
            f"from {bounds[0]:g} to {bounds[1]:g} {unit}" if bounds[1] < math.inf else f"{bounds[0]:g} {unit} or more"
        )
        unsure = f"what was observed allows {reach}"
        facts = self._facts | (facts or {})
        if worst:
            facts["Found at"] = f"{worst.at_s:.3f} s into the watch"
            if worst.blind_s:
                facts["Not observed"] = f"{worst.blind_s * 1e3:.0f} ms of that window, between records"
        lost = lost_to_overload(self.case, reading.floor or 0, self.watch.sweeps[-1].number, "normal")
        reasons = [*faults, no_pass, self._fell_silent, lost * bool(reading.coarse)]
        return self.case.judge(
            quantity,
            steps,
            comparison,
            limit,
            unit,
            budget="time",
            path=first.request.view.path,
            bounds=bounds,
            unsure=no_pass or unsure,
            no_pass="; ".join(filter(None, reasons)),
            no_fail="; ".join(filter(None, [*overreads, self._ambient])),
            frequency_hz=round(first.settings.start_hz) or None,
            facts=facts,
            acquisitions=(*reading.fine, *reading.coarse),
            **fields,
        )

    @property
    def _too_short(self) -> str:
        return TOO_SHORT if self.watch.lengths_s.max() < 1 - 1e-6 else ""

    @property
    def _ambient(self) -> str:
        numbers = (*self.reading.off, *filter(None, [self.reading.floor]))
        off = [self.case.acquisitions[number] for number in numbers]
        if any(each.raw.max() > max(self.watch.threshold_dbm, np.median(each.raw) + AMBIENT_DB) for each in off):
            return f"an ambient at {off[0].settings.start_hz / 1e6:.0f} MHz comes and goes with the device off too"
        return ""

    @property
    def _fell_silent(self) -> str:
        bursts = self.watch.bursts
        quiet_s = self.watch.end_s - bursts.end_s[-1]
        if self.reading.coarse and quiet_s > max(FELL_SILENT_S, 5 * bursts.gaps_s.max(initial=0)):
            return f"the device fell silent for the last {quiet_s:.0f} s of the watch. Check its power and the cable"
        return ""

    @property
    def _facts(self) -> dict[str, str]:
        stages: defaultdict[str, float] = defaultdict(float)
        for sweep in self.watch.sweeps:
            stages[f"{sweep.settings.dwell_s * 1e3:.2g} ms"] += sweep.settings.sweep_time_s
        resolution = (f"{name} for {time_s:.4g} s" for name, time_s in stages.items())
        exported = [sweep.conditions.exported.facts for sweep in self.watch.sweeps if sweep.conditions.exported]
        stated = {key: ", ".join(dict.fromkeys(each[key] for each in exported)) for facts in exported for key in facts}
        disregard = f"{self.case.basis.disregard_time_ms:g} ms"
        return {"Resolution": ", and ".join(resolution), "Disregard time": disregard} | stated


def _ms(time_s: float) -> float:
    """To 10 microseconds, about what noise leaves of a burst's edges; a sum of many is no better known."""
    return round(time_s * 1e3, 2 if time_s > 1e-3 else 3)


def _hourly(time_s: float) -> float:
    """A few bursts more or less fall into the blind gaps, so finer digits would decide a tie by chance."""
    return round(round(time_s / HOUR_STEP_S) * HOUR_STEP_S, 2) if time_s > 100 * HOUR_STEP_S else round(time_s, 3)
