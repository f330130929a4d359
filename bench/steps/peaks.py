"""Peak power. Article 2(h), applied within each band: at the frequency and direction of the highest mean."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from bench.config.device import around
from bench.judge.emissions import mean_traces, peak_ceilings
from bench.judge.levels import PEAK_BANDWIDTH_HZ, added_terms
from bench.judge.traces import CLEAR_DB, Mask, Trace, covered, highest, trace_of
from bench.measure.acquisition import View
from bench.measure.readings import MaxHold, Scope, Spectrum
from bench.regulation import Band
from bench.steps.subject import Subject

# A 50 MHz filter still hears a strong tone this far from its centre.
REACH_HZ = 100_000_000
BESIDE_AN_EDGE_HZ = 10e6


@dataclass
class Peaks:
    subject: Subject
    _taken: dict[tuple[View, float, Scope], MaxHold] = field(default_factory=dict)

    def of(self, mean: Spectrum) -> Spectrum:
        case = self.subject.case
        traces = mean_traces(case, mean)
        looks = [clear for look in self.in_each_band(traces, mean.excused) for clear in self._clear_of_noise(look)]
        return mean.model_copy(update={"looks": tuple(looks), "searched": tuple(covered(traces, case))})

    def in_each_band(self, traces: list[Trace], excused: Iterable[Band] = ()) -> list[MaxHold]:
        """The path that is connected goes first."""
        near = [(band.low_hz - REACH_HZ, band.high_hz + REACH_HZ) for band in excused]
        apart = [trace.only(_outside(trace, near)) for trace in traces]
        tops = [
            top
            for limit in self.subject.case.rules.limits
            # Beside an emission of other circuitry the filter would read that, so another frequency is preferred.
            if (top := highest(apart, limit.band) or highest(traces, limit.band))
        ]
        # A stronger tone in the channel's band must not spare the UWB signal itself.
        tones = [(trace.frequency_hz[0], trace.frequency_hz[-1]) for trace in traces if trace.look.zoom]
        broad = [trace.only(trace.stands_out & _outside(trace, tones)) for trace in apart]
        tops += filter(None, [highest(broad, around(self.subject.case.channel))])
        connected = self.subject.last_view.path
        wanted = dict.fromkeys((t.sweep.request.view, float(t.frequency_hz[i]), t.look.scope) for t, i in tops)
        paths = sorted({view.path for view, _, _ in wanted}, key=lambda path: (path != connected, path))
        return [look for path in paths for look in self._at([each for each in wanted if each[0].path == path])]

    def _clear_of_noise(self, look: MaxHold) -> list[MaxHold]:
        """The wide RBW raises the floor. Where it is then too near the limit over the air, a cable serves."""
        case, trace = self.subject.case, trace_of(look, self.subject.case)
        frequency_hz = int(trace.frequency_hz[0])
        ceiling = next(each for each in peak_ceilings(case.rules) if each.band.contains(frequency_hz))
        limit_dbm = ceiling.limit - sum(value for _, value in added_terms(case, ceiling, trace))
        cables = self.subject.paths_over(Band(frequency_hz - 1, frequency_hz), "conducted")
        if (
            look.scope == "conducted"
            or not cables
            or trace.floor_dbm[0] <= max(limit_dbm, trace.level_dbm[0]) - CLEAR_DB
        ):
            return [look]
        (by_cable,) = self._at([(View(cables[0].name), frequency_hz, "conducted")])
        more = trace.stands_out[0] and trace.signal_dbm[0] > trace_of(by_cable, case).level_dbm[0] + 1
        return [by_cable, look] if more else [by_cable]

    def _widest_hz(self, frequency_hz: float) -> float:
        """Beside a band with a higher limit, a 50 MHz filter would read what is allowed there as if it lay here."""
        case, near = self.subject.case, Band(round(frequency_hz - REACH_HZ / 2), round(frequency_hz + REACH_HZ / 2))
        own_dbm = next(limit.peak_dbm for limit in case.rules.limits if limit.band.contains(frequency_hz))
        if any(limit.peak_dbm > own_dbm and limit.band.overlaps(near) for limit in case.rules.limits):
            return max(BESIDE_AN_EDGE_HZ, case.number(f"peak.min-rbw-{case.basis.signal}") * 1e6)
        return PEAK_BANDWIDTH_HZ

    def _at(self, wanted: list[tuple[View, float, Scope]]) -> list[MaxHold]:
        new = [each for each in wanted if each not in self._taken]
        self._taken.update(zip(new, self.subject.sweeper("test").peaks(new, self._widest_hz), strict=True))
        return [self._taken[each] for each in wanted]


def _outside(trace: Trace, ranges: Iterable[tuple[float, float]]) -> Mask:
    outside = np.ones(len(trace.frequency_hz), dtype=bool)
    for low_hz, high_hz in ranges:
        outside &= (trace.frequency_hz < low_hz) | (trace.frequency_hz > high_hz)
    return outside
