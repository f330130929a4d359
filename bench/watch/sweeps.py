"""Follows a run's acquisitions. Levels are read only to be drawn, so the size of the record does not matter."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from bench.judge.basis import Basis
from bench.measure.acquisition import Acquisition, View
from bench.measure.journal import decode
from bench.regulation.band import bandwidth_text
from bench.run.glance import Glances, Strongest, activity, span_words
from bench.run.progress import Place
from bench.watch import plots
from bench.watch.following import Tail
from bench.watch.plots import Choice, Plot, Sphere, Window
from reports import layout, raw
from reports.errors import RecordError

T = TypeVar("T")
# What sweeps that stand for each other share.
Kind = tuple[str | float, ...]

LIVE, MEASURED = "Live", "As measured"
_NO_LEVELS = np.zeros(0, np.float32)
# In these states the device does nothing that is watched against time, unless the request says so.
_STEADY = ("off", "idle", "receive", "test", "test-low")
# These are held against no limit, so they count as the latest only while there is no other.
_CHECKS = ("presence", "check", "gated")


class Sweeps:
    def __init__(self, folder: Path, basis: Basis) -> None:
        self.tail = Tail(folder / layout.INDEX)
        self._folder, self._glances = folder, Glances(basis)
        self._ends = [raw.Ends(0, 0)]
        # Without their levels, the latest last: a sweep of each kind, the floors of each path, and the latest bursts.
        self._spectra: dict[Kind, Acquisition] = {}
        self._other: dict[Kind, Acquisition] = {}  # of the same kind, the last from another view
        self._floors: dict[Kind, Acquisition] = {}
        self._bursts: dict[Kind, Acquisition] = {}
        self._spheres: dict[Kind, Sphere] = {}
        self._of_channel: dict[tuple[str, str], Sphere] = {}

    def follow(self) -> None:
        for record, end in self.tail.new():
            bare = decode(record["id"], record["meta"], _NO_LEVELS)
            self._ends[bare.number + 1 :] = [raw.Ends(end, (record["start"] + record["points"]) * raw.LEVEL.itemsize)]
            if bare.conditions.settings and not bare.conditions.overloaded:
                self._file(bare)

    def choices(self) -> dict[str, Choice]:
        """Of each panel the latest, and then one of each kind."""
        found: dict[str, list[tuple[Kind, Choice]]] = {
            "Latest sweep": [
                (key, Choice("spectrum", MEASURED, _label(bare), bare.number, partial(self._spectrum, key)))
                for key, bare in sorted(self._spectra.items(), key=lambda each: each[1].request.purpose not in _CHECKS)
            ],
            "Latest scan": [
                (key, Choice("sphere", MEASURED, sphere.title, (sphere.title, sphere.count), sphere.plot))
                for key, sphere in self._spheres.items()
                if sphere.count
            ],
            "Latest record": [
                (key, Choice("timeline", MEASURED, _label(bare), bare.number, partial(self._timeline, bare)))
                for key, bare in self._bursts.items()
            ],
        }
        choices = {
            (last := own[-1][1]).panel: Choice(last.panel, LIVE, label, last.version, last.plot)
            for label, own in found.items()
            if own
        }
        every = (each for own in found.values() for each in sorted(own, key=lambda each: each[0]))
        return choices | {repr((choice.panel, key)): choice for key, choice in every}

    def strongest(self, step: Place) -> Strongest | None:
        """Of the latest scan of that mode's channel."""
        sphere = self._of_channel.get((step.mode, step.condition))
        return sphere.strongest if sphere else None

    def _file(self, bare: Acquisition) -> None:
        request, settings = bare.request, bare.settings
        kind = request.view.path, settings.start_hz, settings.stop_hz, settings.rbw_hz, settings.detector
        own = request.mode, request.state, request.purpose, *kind
        if settings.zero_span:
            watched = request.purpose in ("bursts", "envelope") and request.state != "off"
            if watched or request.events or request.state not in _STEADY:
                _last(self._bursts, (*own, bare.conditions.requirement), bare)
        elif request.state == "off":
            _last(self._floors, (*kind, *_range(bare), bare.conditions.antenna_polarisation), bare)
        else:
            before = self._spectra.get(own)
            if before and before.view != bare.view:
                self._other[own] = before
            _last(self._spectra, own, bare)
        if request.view.direction and request.state != "off" and (request.purpose == "scan" or request.towards):
            # A power cut may have taken its levels.
            with suppress(RecordError):
                self._paint(self._loaded(bare))

    def _paint(self, sweep: Acquisition) -> None:
        request, glance = sweep.request, self._glances.of(sweep)
        place = "the channel" if glance.in_channel else span_words(sweep.wanted)
        key = request.mode, request.state, request.view.path, place, sweep.settings.detector, glance.unit
        sphere = self._spheres.get(key) or Sphere(f"{request.mode}: {place}, path {request.view.path}", glance.unit)
        _last(self._spheres, key, sphere)
        sphere.add(glance)
        if glance.in_channel and request.state == "test":
            own = self._glances.basis.configurations[request.mode]
            self._of_channel[own.mode, own.condition] = sphere

    def _loaded(self, bare: Acquisition) -> Acquisition:
        return decode(bare.number, *raw.Acquisitions(self._folder, self._ends)[bare.number])

    def _spectrum(self, key: Kind, window: Window) -> Plot:
        bare, other = self._spectra[key], self._other.get(key)
        both = [bare, other] if other and other.view == bare.view.crossed and not bare.request.towards else [bare]
        floor = self._floor_of(bare)
        return plots.spectrum(
            [self._glances.of(self._loaded(each)) for each in both], floor and self._loaded(floor), window
        )

    def _timeline(self, bare: Acquisition, window: Window) -> Plot:
        return plots.timeline(self._glances.of(self._loaded(bare)), window)

    def _floor_of(self, bare: Acquisition) -> Acquisition | None:
        """Of the sweeps with the device off on its path and in its range, the latest that is most like it."""
        own = bare.settings

        def share(floor: Acquisition) -> float:
            shared_hz = min(own.stop_hz, floor.settings.stop_hz) - max(own.start_hz, floor.settings.start_hz)
            return shared_hz / (own.stop_hz - own.start_hz)

        def likeness(floor: Acquisition) -> tuple[object, ...]:
            same = (floor.settings.rbw_hz, floor.settings.detector) == (own.rbw_hz, own.detector)
            side = floor.conditions.antenna_polarisation == bare.conditions.antenna_polarisation
            return same and share(floor) > 0.5, round(share(floor), 1), floor.wanted == bare.wanted, side, floor.number

        floors = (each for each in self._floors.values() if each.view.path == bare.view.path and share(each) > 0)
        return max((each for each in floors if _range(each) == _range(bare)), key=likeness, default=None)


def _last(kept: dict[Kind, T], key: Kind, value: T) -> None:
    kept.pop(key, None)
    kept[key] = value


def _range(sweep: Acquisition) -> tuple[bool, float]:
    return sweep.settings.preamp, sweep.settings.attenuation_db


def _label(bare: Acquisition) -> str:
    """Without the direction, which the next of its kind changes."""
    request = replace(bare.request, view=View(bare.view.path))
    return f"{request.mode}: {activity(request)}, RBW {bandwidth_text(bare.settings.rbw_hz)}"
