"""An emission that gets a sphere scan: one scan serves its maximum, the exterior limit and its total PSD."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bench.judge.traces import LevelAt
from bench.measure.acquisition import Request, View
from bench.measure.candidates import Spot, Terrain
from bench.measure.climb import Climber
from bench.measure.grid import Columns, Grid, columns_in, coverage, grid_of
from bench.measure.maximum import Search, possible_miss_db
from bench.measure.probe import STANDING_S, Probe
from bench.measure.readings import Integral, MaxHold, Scan
from bench.measure.sphere import ASSUMED_BEAMWIDTH_DEG, WIDEST_SPACING_DEG, Method, scan_sphere
from bench.measure.steering import parts_of
from bench.regulation import Band
from bench.rf.path import RfPath
from bench.steps.subject import Subject
from instruments.roles import DeviceState

# A rig that reaches more of the directions than this is taken to have a blind spot, rather than to be a partial one.
NEARLY_ALL = 0.95
CUT_OFF = "the level still rises where the rig's travel ends. Mount the device another way"


@dataclass
class Target:
    subject: Subject
    state: DeviceState
    path: RfPath
    # What the scan sweeps, and what the standing measurements do. They differ only for a channel.
    span: Band
    standing: Band
    interest: LevelAt
    rbw_hz: float = 1e6
    total: bool = False
    _refined: list[tuple[float, float, float, float]] = field(init=False, default_factory=list)
    # Each search so far: the frequencies that counted, its lowest elevation, and what it found.
    _found: list[tuple[Columns, float, Spot]] = field(init=False, default_factory=list)
    _looks: dict[tuple[View, bool, bool], list[MaxHold]] = field(init=False, default_factory=dict)
    _integrals: dict[Band, Integral] = field(init=False, default_factory=dict)

    @property
    def scan(self) -> Scan:
        return self._first_pass[0].model_copy(update={"refined": tuple(self._refined)})

    @property
    def swept(self) -> bool:
        """Whether the scan saw every frequency of the span."""
        return bool(self._probe.columns)

    def complete(self, lowest_deg: float = -90.0) -> bool:
        return 100 * coverage(self.scan, lowest_deg) >= self.subject.case.number("scan.min-coverage") - 1e-6

    def may_reach(self, band: Band, level_dbm: float) -> bool:
        """Whether some direction could show that level in a part of the span, going by the first pass."""
        scan, grid, beamwidth_deg = self._first_pass
        best_dbm = grid.levels_dbm(band, scan.summed).max()
        return bool(best_dbm + possible_miss_db(scan, beamwidth_deg) >= level_dbm)

    def strongest(self, band: Band | None = None, lowest_deg: float = -90.0) -> list[MaxHold]:
        """Standing measurements from the strongest direction of a band. None if the rig cannot look from there.

        In a channel the first is for the wide emission. Any line on it is measured from its own direction too.
        """
        scan, grid, _ = self._first_pass
        rows = grid.elevation_deg >= lowest_deg
        if not rows.any():
            return []
        parts = [columns_in(grid.frequency_hz, band or self.span)]
        if self.span != self.standing:
            parts = parts_of(grid.judged(scan.summed)[:, rows], parts[0])
        looks = [look for columns in parts for look in self._stand(self._spot(columns, lowest_deg), lowest_deg)]
        return list({look.sweeps: look for look in looks}.values())

    def integral(self, band: Band) -> Integral:
        if band not in self._integrals:
            self._integrals[band] = self._integral(band)
        return self._integrals[band]

    def _integral(self, band: Band) -> Integral:
        look = self.strongest(band)[0]
        station, scan, probe = self.subject.station, self.scan, self._probe
        view = self.subject.view_of(look)
        assert view.direction and view.polarisation
        probes = [probe.stop(view.direction, view.polarisation, probe.settings(STANDING_S, t)) for t in probe.tunings]
        # The floor that counts is that of the range in which most of the sphere was scanned.
        sweeps = [station.journal.acquisitions[number] for line in scan.lines for number in line.acquisitions]
        sweeps.sort(key=lambda s: (not s.settings.preamp, s.settings.attenuation_db, s.settings.sweep_time_s))
        floors = []
        for each in probes:
            alike = [sweep.request for sweep in sweeps if sweep.settings.start_hz == each.settings.start_hz]
            floors.append(station.kept(Request(self.subject.mode, "off", view, alike[len(alike) // 2].settings)))
        numbers = {"floor": tuple(each.number for each in floors), "probe": tuple(each.number for each in probes)}
        return Integral(band=band, scan=scan, look=look, **numbers)

    @cached_property
    def _method(self) -> Method:
        return replace(self.subject.method, total=self.total)

    @cached_property
    def _probe(self) -> Probe:
        subject = self.subject
        period_s = subject.sweeper(self.state).bursts.period_s
        return Probe(subject.station, subject.mode, self.state, self.path, self.span, period_s, self._method.moving)

    @cached_property
    def _first_pass(self) -> tuple[Scan, Grid, float]:
        """The scan, its grid, and the narrowest lobe to expect.

        A declared size is the maker's word. If the cuts meet narrower lobes than it allows, more go in between.
        """
        method, acquisitions = self._method, self.subject.station.journal.acquisitions
        beamwidth_deg = method.beamwidth_deg(self.span.high_hz)
        scan = scan_sphere(self._probe, method)
        grid = grid_of(scan, acquisitions, self.path)
        if scan.method == "stepped":
            return scan, grid, min(beamwidth_deg, ASSUMED_BEAMWIDTH_DEG)
        terrain = Terrain.of(scan, grid, columns_in(grid.frequency_hz, self.span), beamwidth_deg)
        if beamwidth_deg > ASSUMED_BEAMWIDTH_DEG and terrain.least_kr() > method.kr(self.span.high_hz):
            beamwidth_deg = ASSUMED_BEAMWIDTH_DEG
            if method.spacing_deg(self.span.high_hz) == WIDEST_SPACING_DEG and method.cuts_deg is None:
                scan = scan_sphere(self._probe, replace(method, cuts_deg=WIDEST_SPACING_DEG / 2), scan)
                grid = grid_of(scan, acquisitions, self.path)
        return scan, grid, beamwidth_deg

    def _spot(self, columns: Columns, lowest_deg: float) -> Spot:
        """An earlier search serves again if it looked at all that this one would, and found its top within that."""
        frequency_hz = self._first_pass[1].frequency_hz[columns]
        for searched, from_deg, spot in self._found:
            within = spot.direction[1] >= lowest_deg and spot.frequency_hz in frequency_hz
            if within and from_deg <= lowest_deg and searched[columns].all():
                return spot
        self._found.append((columns, lowest_deg, self._search(columns, lowest_deg)))
        return self._found[-1][2]

    def _search(self, columns: Columns, lowest_deg: float) -> Spot:
        (scan, grid, beamwidth_deg), probe = self._first_pass, self._probe
        terrain = Terrain.of(scan, grid, columns, beamwidth_deg, lowest_deg)
        spot = terrain.highest()
        if self._method.refine:
            probe.follow(self.subject.station.last_view)
            candidates = terrain.candidates(round_lobes=probe.geometry.needs_operator)
            climber = Climber(probe, grid.frequency_hz, columns, scan.summed, beamwidth_deg, lowest_deg, self._refined)
            search, began_s = Search(scan, climber), self.subject.station.elapsed_s
            spot = search.strongest(candidates, spot.level_dbm)
            # With no size to rule them out, narrow lobes may hide under wide ones. That matters for the channel's
            # own maximum, and for any other that could then reach its limit.
            limit_dbm = self.interest(np.array([spot.frequency_hz]))[0]
            matters = not self._found or spot.level_dbm + possible_miss_db(scan, beamwidth_deg) > limit_dbm
            if matters and self.span != self.standing and beamwidth_deg == ASSUMED_BEAMWIDTH_DEG:
                spot = search.between_the_cuts(terrain, spot, began_s)
        return replace(spot, direction=probe.geometry.nearest(spot.direction))

    def _stand(self, spot: Spot, lowest_deg: float) -> list[MaxHold]:
        view, complete = View(self.path.name, *spot.direction, spot.polarisation), self.complete(lowest_deg)
        cut_off = spot.cut_off and coverage(self.scan, lowest_deg) > NEARLY_ALL
        if (view, complete, cut_off) not in self._looks:
            sweeper = self.subject.sweeper(self.state)
            looks = sweeper.looks([(view, self.standing, self.rbw_hz)], "maximised" if complete else "sampled")
            looks += sweeper.zooms(looks, self.interest)
            self._looks[view, complete, cut_off] = [
                look.model_copy(update={"faults": (*look.faults, *[CUT_OFF] * cut_off)}) for look in looks
            ]
        return self._looks[view, complete, cut_off]
