"""Tells the emissions of digital circuitry from those of the UWB transmitter, by switching the transmitter off."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from bench.config.device import around
from bench.judge.traces import LevelAt, overlap, trace_of
from bench.measure.acquisition import View
from bench.measure.readings import MaxHold
from bench.regulation import Band
from bench.steps.subject import Subject
from instruments.errors import UnsupportedError

# A look that comes this near its limit is taken again: a tone may have fallen between two of its points.
NEAR_DB = 3.0
# With UWB off, no more than this share of the channel may remain.
MOST_REMAINING = 0.2


@dataclass
class Circuitry:
    subject: Subject
    clearest: Callable[[], View]

    def told_apart(self, looks: Iterable[MaxHold], limit_at: LevelAt) -> list[MaxHold]:
        """The looks, with a sweep with UWB off added to each that shows more than the bare channel near a limit."""
        return [self.with_uwb_off(look) if doubtful else look for look, doubtful in self._sorted(looks, limit_at)]

    def sweep_ahead(self, looks: Iterable[MaxHold], limit_at: LevelAt) -> None:
        """Take the sweeps that `told_apart` will want, while their path is connected."""
        for look, doubtful in self._sorted(looks, limit_at):
            if doubtful and self.subject.station.rack.device.supports("idle"):
                self.subject.sweeper("test").with_uwb_off(look)

    def _sorted(self, looks: Iterable[MaxHold], limit_at: LevelAt) -> Iterator[tuple[MaxHold, bool]]:
        traces = [trace_of(look, self.subject.case) for look in looks]
        channel = around(self.subject.case.channel, 0.7)
        tones = any(trace.look.zoom and channel.contains(trace.frequency_hz).any() for trace in traces)
        for trace in traces:
            near = trace.stands_out & (trace.level_dbm > limit_at(trace.frequency_hz) - NEAR_DB)
            if not tones:
                near &= ~channel.contains(trace.frequency_hz)
            yield trace.look, bool(near.any()) and not trace.look.bound

    def with_uwb_off(self, look: MaxHold) -> MaxHold:
        return self.subject.sweeper("test").with_uwb_off(look) if self._obeys else look

    def bands(self, looks: Iterable[MaxHold]) -> tuple[Band, ...]:
        """Where the looks show something that remains with UWB off."""
        case = self.subject.case
        traces = (trace_of(look, case) for look in looks if look.quiet)
        found = [Band(round(f - 1e6), round(f + 1e6)) for trace in traces for f in trace.frequency_hz[trace.remains]]
        return tuple(overlap(case.spectrum, found))

    @cached_property
    def _obeys(self) -> bool:
        """Whether the channel goes when UWB is switched off. If not, nothing may be put down to other circuitry."""
        subject = self.subject
        if not subject.station.rack.device.supports("idle"):
            return False
        try:
            look = subject.look(self.clearest(), around(subject.case.channel, 0.4), "test")
        except UnsupportedError:
            return False
        plain, trace = (trace_of(each, subject.case) for each in (look, subject.sweeper("test").with_uwb_off(look)))
        return bool(trace.remains.sum() < MOST_REMAINING * plain.stands_out.sum())
