"""Sweeps from all round with the device on and off in turn, as a radiometer compares its antenna with a load."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from bench.measure.acquisition import Acquisition, Request, View
from bench.measure.envelope import widest_rbw_hz, zero_span
from bench.measure.presence import Carrier, floor_of
from bench.measure.station import Station
from bench.measure.survey_plan import Portion
from bench.regulation import Band
from bench.rf.decibels import linear
from bench.rf.path import Floats
from instruments.errors import OverloadError
from instruments.roles import DeviceState, SweepSettings

# A mode, and a state of the device in it.
Activity = tuple[str, DeviceState]

ENVELOPE_SAMPLE_S, ENVELOPE_S = 1e-4, 2.0
FLOOR_POINTS, FLOOR_DWELL_S = 1001, 1e-3


@dataclass
class Round:
    """Each direction is visited once, for every mode and state, and once with the device off."""

    station: Station
    number: int
    portions: Mapping[Activity, Sequence[Portion]]
    # Where the gain wanders, each sweep has one with the device off just before it and just after it.
    tight: bool = False
    # For each portion, the sweeps with the device off that go with the ranges in use.
    _floors: dict[Portion, dict[Activity, SweepSettings]] = field(default_factory=dict)

    def take(self, views: Sequence[View], also: Callable[[Activity, View], None] | None = None) -> None:
        """`views` holds the two polarisations of each direction next to each other. `also` shares each visit."""
        order = list(self.portions)
        for activity in order:
            for portion in self.portions[activity]:
                request = self._request(activity, views[0], portion)
                self._floors.setdefault(portion, {})[activity] = self.station.ranged(request)
        self._off(views[0], list(self._floors) * (not self.tight))
        for index, view in enumerate(views):
            for portions in [[each] for each in self._floors] if self.tight else [list(self._floors)]:
                self._off(view, portions * self.tight)
                for activity in order:
                    for portion in (each for each in self.portions[activity] if each in portions):
                        with suppress(OverloadError):
                            self._on(activity, view, portion)
                    if also:
                        also(activity, view)
                order.reverse()
                self._off(view, portions * (self.tight or index % 2))

    def _on(self, activity: Activity, view: View, portion: Portion) -> None:
        """A sweep that turns out to need another range is taken again, after its floor in that range."""
        request, floors = self._request(activity, view, portion), self._floors[portion]
        while (taken := self.station.acquire(request)).wanted != floors[activity]:
            for settings in (floors[activity], taken.wanted):
                self._floor(view, portion, settings)
            floors[activity] = taken.wanted

    def _off(self, view: View, portions: Sequence[Portion]) -> None:
        for portion in portions:
            for settings in dict.fromkeys(self._floors[portion].values()):
                self._floor(view, portion, settings)

    def _floor(self, view: View, portion: Portion, settings: SweepSettings) -> None:
        request = self._request((next(iter(self.portions))[0], "off"), view, portion)
        with suppress(OverloadError):
            self.station.exactly(replace(request, settings=settings))

    def _request(self, activity: Activity, view: View, portion: Portion) -> Request:
        settings, averaged = portion.settings(self.station.limits)
        return Request(*activity, view, settings, purpose="survey", round=self.number, averaged=averaged)


def change_of_state_s(acquisitions: Sequence[Acquisition]) -> float:
    """How long it has taken to put the device into another state, with the rig at rest."""
    taken_s = [
        each.conditions.started_s - before.conditions.ended_s
        for before, each in pairwise(acquisitions)
        if each.conditions.entered and each.request.view == before.request.view
    ]
    return float(np.mean(taken_s)) if taken_s else 0.0


def measure_floor(station: Station, mode: str, view: View, band: Band) -> tuple[Floats, Floats]:
    """Frequencies, and at each the floor's e.i.r.p. for each hertz, times how much more it scatters than it should.

    Ambients are smoothed away, as no dwell would see under them.
    """
    limits, path = station.limits, station.rack.paths[view.path]
    points = min(max(FLOOR_POINTS, limits.min_points), limits.max_points)
    settings = SweepSettings(band.low_hz, band.high_hz, 1e6, 3e6, points, round(points * FLOOR_DWELL_S, 6))
    first, second = (station.acquire(Request(mode, "off", view, settings, purpose="floor")) for _ in range(2))
    ratio = linear(first.raw - second.raw)
    scatter = (
        1.4826
        * np.median(np.abs(ratio - np.median(ratio)))
        / np.sqrt(2 / (first.settings.rbw_hz * first.settings.dwell_s))
    )
    near = np.lib.stride_tricks.sliding_window_view(np.pad(linear(first.raw), 20, mode="reflect"), 41)
    floor_mw = np.median(near, axis=1) * linear(first.correction_db(path)) / first.settings.rbw_hz
    return first.frequency_hz, floor_mw * (scatter if scatter > 1.12 else 1.0)


def watch_envelope(station: Station, mode: str, view: View, carrier: Carrier) -> Acquisition:
    """The channel's power in samples of a tenth of the standard's average, and the same with the device off."""
    limits = station.limits
    points = min(round(max(ENVELOPE_S, 4 * carrier.bursts.period_s) / ENVELOPE_SAMPLE_S), limits.max_points)
    rbw_hz = widest_rbw_hz(limits, 10e6)
    settings = zero_span(limits, carrier.frequency_hz, points * ENVELOPE_SAMPLE_S, points, "rms", rbw_hz)
    taken = station.acquire(Request(mode, "test", view, settings, purpose="envelope"))
    floor_of(station, taken)
    return taken
