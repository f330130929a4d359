"""The one door through which procedures reach the instruments. It ranges, retries, saves and resumes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from bench.measure.acquisition import Acquisition, Conditions, Fix, Request
from bench.measure.geometry import separation_deg
from bench.measure.journal import Journal
from bench.measure.rig import Rig
from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.roles import Signal, SweepSettings

T = TypeVar("T")

ATTEMPTS = 4
RETRY_PAUSE_S = 1.0
# From the most sensitive: preamplifier, attenuation in dB, reference level in dBm.
RANGES = ((True, 0.0, -20.0), (False, 0.0, 0.0), (False, 10.0, 10.0), (False, 20.0, 20.0), (False, 30.0, 30.0))
# A standing sweep further than this from its direction, or a cut with a longer blind stretch, is not filed.
MAX_POINTING_ERROR_DEG = 3.0
MAX_CUT_STEP_DEG = 10.0


def retrying(rig: Rig, action: Callable[[], T], reconnect: bool = True) -> T:
    """A bounded number of attempts, each logged. The first cause is the one reported."""
    first: LinkError | None = None
    for attempt in range(1, ATTEMPTS + 1):
        try:
            if first:
                rig.clock.sleep(RETRY_PAUSE_S)
            if first and reconnect:
                rig.connect()
            return action()
        except LinkError as error:
            first = first or error
            rig.note(f"attempt {attempt} of {ATTEMPTS} failed: {error}")
    raise BenchError(f"{first} (Given up after {ATTEMPTS} attempts.)")


class Station:
    def __init__(self, rig: Rig, journal: Journal, progress: Callable[[float], None] = lambda elapsed_s: None) -> None:
        self.rig = rig
        self.journal = journal
        self.limits = rig.analyzer.limits()
        # The requirement that acquisitions are booked to.
        self.requirement = ""
        # The chamber time of the acquisitions used so far, replayed ones too.
        self.elapsed_s = 0.0
        self._progress = progress
        self._origin_s = rig.clock.now() - journal.ended_s
        self._ranges: dict[object, int] = {}
        self._kept: dict[Request, Acquisition] = {}

    def acquire(self, request: Request) -> Acquisition:
        """Sweep in the most sensitive range that does not overload."""
        return self._ranged(request, lambda ranged: [self.exactly(ranged)])[0]

    def cut(self, request: Request) -> list[Acquisition]:
        """Sweep over and over while moving to `request.towards`."""
        return self._ranged(request, self._cut)

    def exactly(self, request: Request) -> Acquisition:
        """Acquire with the settings as given."""
        acquisition = self.journal.replay(request) or retrying(self.rig, partial(self._standing, request))
        return self._booked(acquisition)

    def kept(self, request: Request) -> Acquisition:
        """As `exactly`, but measured only the first time that it is asked for."""
        if request not in self._kept:
            self._kept[request] = self.exactly(request)
        return self._kept[request]

    def start_from(self, request: Request, like: Acquisition) -> None:
        """Range such requests no more sensitively than another acquisition turned out to need."""
        key = _range_key(request)
        self._ranges[key] = max(self._ranges.get(key, 0), self._ranges[_range_key(like.request)])

    def _ranged(self, request: Request, take: Callable[[Request], list[Acquisition]]) -> list[Acquisition]:
        wanted = request.settings
        assert wanted is not None
        key = _range_key(request)
        preamp = self.limits.has_preamp and self.rig.paths[request.view.path].preamp
        for step in range(self._ranges.get(key, 0 if preamp else 1), len(RANGES)):
            self._ranges[key] = step
            on, attenuation_db, reference_dbm = RANGES[step]
            settings = replace(wanted, preamp=on, attenuation_db=attenuation_db, reference_dbm=reference_dbm)
            taken = take(replace(request, settings=settings))
            if not taken[-1].conditions.overloaded:
                return taken
        raise UnsupportedError(
            f'The analyzer is overloaded on path "{request.view.path}" between {wanted.start_hz / 1e6:.0f} and '
            f"{wanted.stop_hz / 1e6:.0f} MHz even with {RANGES[-1][1]:.0f} dB of attenuation. Add an attenuator."
        )

    def _booked(self, acquisition: Acquisition) -> Acquisition:
        before = self.journal.acquisitions[acquisition.number - 1].conditions.ended_s if acquisition.number else 0.0
        self.elapsed_s += acquisition.conditions.ended_s - before
        self._progress(self.elapsed_s)
        return acquisition

    def _time(self, clock_s: float) -> float:
        return round(clock_s - self._origin_s, 6)

    def _standing(self, request: Request) -> Acquisition:
        rig = self.rig
        entered, generator = rig.prepare(request)
        settings = request.settings and rig.analyzer.configure(request.settings)
        started_s, times = self._run_events(request)
        conditions = self._conditions(request, settings, started_s, generator)
        if request.packets:
            raw = np.array([rig.device.receive_packets(request.packets, rig.channels[request.mode])], np.float32)
        else:
            sweep = rig.analyzer.finish()
            raw = sweep.level_dbm
            conditions = replace(
                conditions, first_hz=sweep.first_hz, last_hz=sweep.last_hz, overloaded=sweep.overloaded
            )
        rig.release()
        track = self._track(self._verified_fix(request)) if request.view.direction else ()
        ended_s = self._time(rig.clock.now())
        return self.journal.save(
            replace(conditions, track=track, event_times_s=times, entered=entered, ended_s=ended_s), raw
        )

    def _run_events(self, request: Request) -> tuple[float, tuple[tuple[float, float], ...]]:
        """Start the sweep in its place among the events. Each wait counts from the end of the step before."""
        clock = self.rig.clock
        timeline = [*request.events]
        start_index = sum(event.at_s < 0 for event in timeline)
        times: list[tuple[float, float]] = []
        previous_s, mark_s, started_s = min([0.0, *(event.at_s for event in timeline)]), clock.now(), 0.0
        for event in [*timeline[:start_index], None, *timeline[start_index:]]:
            at_s = event.at_s if event else 0.0
            if at_s > previous_s:
                clock.sleep(mark_s + at_s - previous_s - clock.now())
            if event:
                times.append(self.rig.perform(event, request.mode))
            elif not request.packets:
                self.rig.analyzer.start()
            previous_s, mark_s = at_s, clock.now()
            if event is None:
                started_s = mark_s
        return started_s, tuple((round(low - started_s, 6), round(high - started_s, 6)) for low, high in times)

    def _conditions(
        self, request: Request, settings: SweepSettings | None, started_s: float, generator: Signal | None = None
    ) -> Conditions:
        return Conditions(
            request,
            self.requirement,
            settings,
            generator,
            started_s=self._time(started_s),
            antenna_polarisation=self.rig.antenna_polarisation,
        )

    def _verified_fix(self, request: Request) -> Fix:
        fix = self.rig.fix(request.view)
        assert request.view.direction is not None
        if separation_deg((fix.azimuth_deg, fix.elevation_deg), request.view.direction) > MAX_POINTING_ERROR_DEG:
            raise LinkError(
                f"The positioner reads azimuth {fix.azimuth_deg:g}, elevation {fix.elevation_deg:g} after a sweep "
                f"that was meant for {request.view.azimuth_deg:g}, {request.view.elevation_deg:g}."
            )
        return fix

    def _track(self, *fixes: Fix) -> tuple[Fix, ...]:
        return tuple(replace(fix, time_s=self._time(fix.time_s)) for fix in fixes)

    def _cut(self, request: Request) -> list[Acquisition]:
        sweeps: list[Acquisition] = []
        while not (sweeps and sweeps[-1].conditions.last):
            if saved := self.journal.replay(request):
                sweeps.append(self._booked(saved))
            else:
                retrying(self.rig, partial(self._keep_cutting, request, sweeps))
        return sweeps

    def _keep_cutting(self, request: Request, sweeps: list[Acquisition]) -> None:
        """Go on from the last saved sweep. A link lost after some progress starts a new count of attempts."""
        done = len(sweeps)
        try:
            self._moving(request, sweeps)
        except LinkError as error:
            if len(sweeps) < done + 2:
                raise
            self.rig.note(f"cut interrupted, and taken up again: {error}")
            retrying(self.rig, self.rig.connect, reconnect=False)

    def _moving(self, request: Request, sweeps: list[Acquisition]) -> None:
        rig = self.rig
        assert rig.positioner and request.settings and request.towards
        rig.prepare(_from_last(request, sweeps), settle=False)
        settings = rig.analyzer.configure(request.settings)
        before = rig.fix(request.view)
        moving = rig.set_off(request.view.path, request.towards)
        while True:
            rig.analyzer.start()
            started_s = rig.clock.now()
            sweep = rig.analyzer.finish()
            after = rig.fix(request.view, moving)
            here = (after.azimuth_deg, after.elevation_deg)
            step_deg = separation_deg((before.azimuth_deg, before.elevation_deg), here)
            if step_deg > MAX_CUT_STEP_DEG:
                raise LinkError(
                    f"The rig moved {step_deg:.0f} degrees during one sweep of a cut. "
                    'Slow it down, or set the parameter "scan.method" to "stepped".'
                )
            # Asking costs messages, so only when it may have arrived or stalled.
            slow = max(abs(here[0] - before.azimuth_deg), abs(here[1] - before.elevation_deg)) < 0.2
            near = max(abs(here[0] - request.towards[0]), abs(here[1] - request.towards[1])) < 0.5
            last = sweep.overloaded or ((slow or near) and rig.positioner.arrived())
            conditions = replace(
                self._conditions(request, settings, started_s),
                first_hz=sweep.first_hz,
                last_hz=sweep.last_hz,
                overloaded=sweep.overloaded,
                track=self._track(before, after),
                ended_s=self._time(rig.clock.now()),
                last=last,
            )
            sweeps.append(self._booked(self.journal.save(conditions, sweep.level_dbm)))
            if last:
                return
            before = after


def _range_key(request: Request) -> object:
    assert request.settings is not None
    states = (request.state, *(event.state for event in request.events if event.state))
    return request.view.path, request.mode, states[-1], request.settings.start_hz, request.settings.stop_hz


def _from_last(request: Request, sweeps: Sequence[Acquisition]) -> Request:
    """The request, starting where the last saved sweep of its cut ended."""
    if not sweeps:
        return request
    assert request.view.direction and request.towards
    fix = sweeps[-1].conditions.track[-1]
    azimuth_deg, elevation_deg = (
        round(min(max(reached, min(ends)), max(ends)), 1)
        for reached, *ends in zip(
            (fix.azimuth_deg, fix.elevation_deg), request.view.direction, request.towards, strict=True
        )
    )
    return replace(request, view=replace(request.view, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg))
