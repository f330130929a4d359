"""Peak power. Article 2(h), applied within each band: at the frequency and direction of the highest mean."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from bench.assess.emissions import mean_traces
from bench.assess.traces import Mask, Trace, covered, highest
from bench.campaign.subject import Subject
from bench.config.device import around
from bench.measure.acquisition import View
from bench.measure.readings import Look, Spectrum
from bench.regulation import Band

# A 50 MHz filter still hears a strong tone this far from its centre.
REACH_HZ = 100_000_000


@dataclass
class Peaks:
    subject: Subject
    _taken: dict[tuple[View, float], Look] = field(default_factory=dict)

    def of(self, mean: Spectrum) -> Spectrum:
        case = self.subject.case
        traces = mean_traces(case, mean)
        looks = self.in_each_band(traces, mean.excused)
        return mean.model_copy(update={"looks": tuple(looks), "searched": tuple(covered(traces, case))})

    def in_each_band(self, traces: list[Trace], excused: Iterable[Band] = ()) -> list[Look]:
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
        looks = (self._at(*top) for top in sorted(tops, key=lambda top: (top[0].path != connected, top[0].path)))
        return list({look.sweeps: look for look in looks}.values())

    def _at(self, trace: Trace, index: int) -> Look:
        key = (trace.sweep.request.view, float(trace.frequency_hz[index]))
        if key not in self._taken:
            self._taken[key] = self.subject.sweeper("test").peak(*key, trace.look.scope)
        return self._taken[key]


def _outside(trace: Trace, ranges: Iterable[tuple[float, float]]) -> Mask:
    outside = np.ones(len(trace.frequency_hz), dtype=bool)
    for low_hz, high_hz in ranges:
        outside &= (trace.frequency_hz < low_hz) | (trace.frequency_hz > high_hz)
    return outside
