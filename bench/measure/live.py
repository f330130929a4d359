"""One attempt at an acquisition on the instruments. Nothing is saved unless its direction has been read back."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from bench.measure.acquisition import Acquisition, Conditions, Fix, Request
from bench.measure.geometry import separation_deg
from bench.measure.journal import Journal
from bench.measure.rack import Rack
from instruments.errors import LinkError
from instruments.roles import Sweep, SweepSettings

# A standing sweep further than this from its direction, or a cut with a longer blind stretch, is not filed.
MAX_POINTING_ERROR_DEG = 3.0
MAX_CUT_STEP_DEG = 10.0


class Live:
    def __init__(self, rack: Rack, journal: Journal) -> None:
        self._rack, self._journal = rack, journal
        # Chamber time goes on from where an earlier sitting left it.
        self._origin_s = rack.clock.now() - journal.ended_s
        if journal.acquisitions:
            rack.left_by(journal.acquisitions[-1].request, any(a.request.view.up for a in journal.acquisitions))

    def standing(self, request: Request, requirement: str) -> Acquisition:
        rack = self._rack
        entered, generator = rack.prepare(request)
        settings = request.settings and rack.analyzer.configure(request.settings)
        started_s, times = self._run_events(request)
        conditions = self._begun(request, requirement, settings, started_s)
        if request.packets:
            raw = np.array([rack.count_packets(request.packets, request.mode)], np.float32)
        else:
            sweep = rack.analyzer.finish()
            raw, conditions = sweep.level_dbm, _swept(conditions, sweep)
        rack.release()
        track = (self._verified_fix(request),) if request.view.direction else ()
        conditions = replace(conditions, generator=generator, event_times_s=times, entered=entered)
        return self._journal.save(self._ended(conditions, track), raw)

    def moving(self, request: Request, requirement: str, start: tuple[float, float]) -> Iterator[Acquisition]:
        """The sweeps of a cut from `start` on, each between two read-backs. An overload ends it early."""
        rack = self._rack
        assert rack.positioner and request.settings and request.towards
        view = replace(request.view, azimuth_deg=start[0], elevation_deg=start[1])
        rack.prepare(replace(request, view=view), settle=False)
        settings = rack.analyzer.configure(request.settings)
        before = rack.fix(request.view)
        axes = rack.set_off(request.view, request.towards)
        last, tunings, crossed = False, cycle(request.tunings), False
        ports = 1 + request.both_ports
        while not last:
            if request.both_ports:
                rack.select_port(view.crossed if crossed else view)
                before = rack.fix(request.view, axes)
            if not crossed and (tuning := next(tunings, None)):
                settings = rack.analyzer.configure(replace(request.settings, start_hz=tuning, stop_hz=tuning))
            rack.analyzer.start()
            conditions = self._begun(request, requirement, settings, rack.clock.now())
            sweep = rack.analyzer.finish()
            after = rack.fix(request.view, axes)
            if (step_deg := separation_deg(before.direction, after.direction)) > MAX_CUT_STEP_DEG / ports:
                raise LinkError(
                    f"The rig moved {step_deg:.0f} degrees during one sweep of a cut. "
                    'Slow it down, or set the parameter "scan.method" to "stepped".'
                )
            # Asking costs messages, so only when it may have arrived or stalled.
            slow = travel_deg(before.direction, after.direction) < 0.2
            near = travel_deg(after.direction, request.towards) < 0.5
            last = sweep.overloaded or (crossed == request.both_ports and (slow or near) and rack.positioner.arrived())
            if sweep.overloaded:
                rack.halt()
            conditions = replace(_swept(conditions, sweep), last=last, crossed=crossed)
            yield self._journal.save(self._ended(conditions, (before, after)), sweep.level_dbm)
            before, crossed = after, request.both_ports and not crossed

    def _run_events(self, request: Request) -> tuple[float, tuple[tuple[float, float], ...]]:
        """Start the sweep in its place among the events. Each wait counts from the end of the step before."""
        rack, clock = self._rack, self._rack.clock
        timeline = [*request.events]
        start_index = sum(event.at_s < 0 for event in timeline)
        times: list[tuple[float, float]] = []
        previous_s, mark_s, started_s = min([0.0, *(event.at_s for event in timeline)]), clock.now(), 0.0
        for event in [*timeline[:start_index], None, *timeline[start_index:]]:
            at_s = event.at_s if event else 0.0
            if at_s > previous_s:
                clock.sleep(mark_s + at_s - previous_s - clock.now())
            if event:
                times.append(rack.perform(event, request.mode))
            elif not request.packets:
                rack.analyzer.start()
            previous_s, mark_s = at_s, clock.now()
            if event is None:
                started_s = mark_s
        return started_s, tuple((round(low - started_s, 6), round(high - started_s, 6)) for low, high in times)

    def _verified_fix(self, request: Request) -> Fix:
        fix = self._rack.fix(request.view)
        assert request.view.direction is not None
        if separation_deg(fix.direction, request.view.direction) > MAX_POINTING_ERROR_DEG:
            raise LinkError(
                f"The positioner reads azimuth {fix.azimuth_deg:g}, elevation {fix.elevation_deg:g} after a sweep "
                f"that was meant for {request.view.azimuth_deg:g}, {request.view.elevation_deg:g}."
            )
        return fix

    def _begun(self, request: Request, requirement: str, settings: SweepSettings | None, clock_s: float) -> Conditions:
        side = self._rack.antenna_polarisation
        return Conditions(request, requirement, settings, started_s=self._time(clock_s), antenna_polarisation=side)

    def _ended(self, conditions: Conditions, track: tuple[Fix, ...]) -> Conditions:
        track = tuple(replace(fix, time_s=self._time(fix.time_s)) for fix in track)
        if environment := self._rack.environment:
            environment.check()
            found = environment.read_back
            conditions = replace(conditions, temperature_c=found.get("climate"), supply_v=found.get("supply"))
        return replace(conditions, track=track, ended_s=self._time(self._rack.clock.now()))

    def _time(self, clock_s: float) -> float:
        return round(clock_s - self._origin_s, 6)


def travel_deg(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Of the angle that differs more. Unlike a separation, it does not shrink towards the poles."""
    return max(abs(one[0] - other[0]), abs(one[1] - other[1]))


def _swept(conditions: Conditions, sweep: Sweep) -> Conditions:
    return replace(conditions, first_hz=sweep.first_hz, last_hz=sweep.last_hz, overloaded=sweep.overloaded)
