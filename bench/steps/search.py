"""The search of the sphere for one emission. One scan serves its maximum, the exterior limit and its total PSD."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from bench.judge.bounds import accepted_dbm, verdict_of
from bench.judge.coverage import own_lowest_deg
from bench.judge.directions import Maximum, grid, is_narrow, maximum_of, narrowest_lobe_deg
from bench.judge.levels import levels_of
from bench.judge.masks import LimitLine, Mask
from bench.judge.scans import final_top
from bench.measure import infill
from bench.measure.acquisition import Request, View
from bench.measure.candidates import Spot, Terrain
from bench.measure.climb import Climber
from bench.measure.folding import AVERAGE_S
from bench.measure.geometry import separation_deg
from bench.measure.grid import Columns, columns_in
from bench.measure.maximum import Refinement, possible_miss_db
from bench.measure.orientation import is_on_its_side
from bench.measure.parts import UPRIGHT, Part
from bench.measure.probe import STANDING_S, Probe
from bench.measure.readings import Integral, MaxHold, Scan
from bench.measure.spectrum import CLOSE_POINTS_PER_RBW, FINE_RBWS
from bench.measure.sphere import ASSUMED_BEAMWIDTH_DEG, WIDEST_SPACING_DEG, beamwidth_deg, scan_sphere
from bench.measure.steering import parts_of
from bench.regulation import Band
from bench.rf.path import RfPath
from bench.steps.detail import look_closely, switch_uwb_off
from bench.steps.eut import Eut
from instruments.errors import OverloadError
from instruments.roles import DeviceState

# A part of the span that lies in another band of the mask is maximised by itself when it could come this near.
SIDE_BAND_DB = 6.0
# Each round halves the gaps that are still open, so far fewer reach the positioner's own resolution.
MAX_ROUNDS = 10
# A final measurement speaks for the directions this near to it.
SAME_DEG = 0.7


@dataclass
class Search:
    eut: Eut
    state: DeviceState
    path: RfPath
    # What the scan sweeps, and what the final measurements do. They differ only for a channel.
    span: Band
    standing: Band
    rbw_hz: float = 1e6
    # The grid must be fine enough for a total PSD.
    total: bool = False
    part: Part = UPRIGHT
    # The highest level that the same scan has found in another orientation of the device.
    rival_dbm: float = -math.inf
    # The views of the final measurements, in the order taken.
    finals: dict[View, list[MaxHold]] = field(init=False, default_factory=dict)
    # Called with the view of the first final measurement.
    before_final: Callable[[View], None] = field(init=False, default_factory=lambda: lambda view: None)
    _scan: Scan | None = field(init=False, default=None)
    # Each refinement so far: the frequencies that counted, its lowest elevation, and what it found.
    _found: list[tuple[Columns, float, Spot]] = field(init=False, default_factory=list)
    _integrals: dict[Band, Integral] = field(init=False, default_factory=dict)

    def scan(self) -> Scan:
        """The first pass, made once. If its cuts meet narrower lobes than the declared size allows, more go between."""
        if self._scan is None:
            # On its side, the device's polarisations are mixed in the antenna's, so only their sum shows its pattern.
            method = replace(
                self.eut.method, total=self.total, summed=self.eut.method.summed or is_on_its_side(self.part.up)
            )
            scan = scan_sphere(self._probe, method)
            refuted = narrowest_lobe_deg(self.eut.case, scan) < beamwidth_deg(method.size_m, self.span.high_hz)
            wide = method.spacing_deg(self.span.high_hz) == WIDEST_SPACING_DEG and method.cuts_deg is None
            if refuted and wide and scan.method == "fast":
                scan = scan_sphere(self._probe, replace(method, cuts_deg=WIDEST_SPACING_DEG / 2), scan)
            self.eut.scans.append(scan)
            self._scan = scan
        return self._scan

    def maximise(self, mask: Mask) -> None:
        """In each band of the mask that the span reaches, until the judge can decide."""
        scan, lines = self.scan(), [line for line in mask if line.band.overlaps(self.span)]
        lines = [line for line in lines if own_lowest_deg(scan, line.lowest_deg) is not None]
        if not lines or lines[0].lowest_deg == -90:
            self.strongest(self.span)
        for line in lines:
            part = line.band.intersect(self.span)
            assert part is not None
            highest_dbm = grid(self.eut.case, scan).levels_dbm(part, scan.summed).max()
            if (
                line.lowest_deg > -90
                or self.part.up
                or highest_dbm + possible_miss_db(scan, self._lobe_deg) >= line.eirp_dbm - SIDE_BAND_DB
            ):
                self.strongest(part, self._lowest_deg(line))
        self._follow_up(mask)
        for line in lines:
            self.search_on(line)

    def strongest(self, band: Band, lowest_deg: float = -90.0) -> list[View]:
        """Final measurements from the strongest direction of a band. None if the rig cannot look from there.

        In a channel the first is for the wide emission. Any line on it is measured from its own direction too.
        """
        scan = self.scan()
        own = grid(self.eut.case, scan)
        if not (rows := own.elevation_deg >= lowest_deg).any():
            return []
        parts = [columns_in(own.frequency_hz, band)]
        if not is_narrow(scan):
            parts = parts_of(own.judged(scan.summed)[:, rows], parts[0])
        return [self._final(self._top(columns, lowest_deg)) for columns in parts]

    def search_on(self, line: LimitLine, room_db: float | None = None, for_s: float = math.inf) -> None:
        """Goes on while a lobe that the scan has not excluded could cross the limit, or exceed the top by `room_db`."""
        until_s = self.eut.station.elapsed_s + for_s
        for _ in range(MAX_ROUNDS * self.eut.method.refine):
            maximum = maximum_of(self.eut.case, self.scan(), line)
            room = self._room_db(line, maximum) if room_db is None else room_db
            room = max(room - self.eut.headroom_db(self.state), min(room, 0.0))
            if maximum is None or maximum.view is None or room < 0 or maximum.allowance_db() <= room:
                return
            before_s, (spot, seen_dbm) = self.eut.station.elapsed_s, maximum.best
            self._probe.follow(self.eut.station.last_view)
            if seen_dbm > maximum.scan_dbm + maximum.resolution_db and not self._has_final(spot):
                self._final(self._higher(maximum, spot, line))
                self._follow_up(Mask((line,)))
            elif seen_dbm - maximum.scan_dbm - maximum.resolution_db <= room:
                most_dbm = maximum.scan_dbm + maximum.resolution_db + room
                waiting = infill.stretches(self._probe, maximum.gaps, most_dbm, maximum.scan.along)
                infill.visit(self._probe, waiting, maximum.scan.along, maximum.lobe_deg, until_s)
            if self.eut.station.elapsed_s == before_s:
                return

    def measure_from(self, view: View, mask: Mask) -> View:
        """A final measurement from a direction that the scan does not include. Returns the stronger polarisation."""
        self._sweep_both(view)
        self._follow_up(mask, [view])
        return self._stronger(view)

    def integral(self, band: Band) -> Integral:
        if band not in self._integrals:
            self._integrals[band] = self._integral(band)
        return self._integrals[band]

    def _integral(self, band: Band) -> Integral:
        view, station, scan, probe = self.strongest(band)[0], self.eut.station, self.scan(), self._probe
        view = self._stronger(view) if scan.summed else view
        assert view.direction and view.polarisation
        probes = [probe.stop(view.direction, view.polarisation, probe.settings(STANDING_S, t)) for t in probe.tunings]
        # The floor that counts is that of the range in which most of the sphere was scanned.
        sweeps = [station.journal.acquisitions[number] for line in scan.lines for number in line.acquisitions]
        sweeps.sort(key=lambda s: (not s.settings.preamp, s.settings.attenuation_db, s.settings.sweep_time_s))
        floors = []
        for each in probes:
            alike = [sweep.wanted for sweep in sweeps if sweep.settings.start_hz == each.settings.start_hz]
            settings = replace(alike[len(alike) // 2], start_hz=each.wanted.start_hz, stop_hz=each.wanted.stop_hz)
            floors.append(station.kept(Request(self.eut.mode, "off", view, settings)))
        if not self.finals[view]:
            raise OverloadError(
                f'The analyzer is overloaded on path "{view.path}" in {self.standing}. Add an attenuator.'
            )
        floor, probed = (tuple(each.number for each in group) for group in (floors, probes))
        return Integral(band=band, scan=scan, final=self.finals[view][0], floor=floor, probe=probed)

    @cached_property
    def _probe(self) -> Probe:
        eut = self.eut
        bursts = eut.sweeper(self.state).bursts
        return Probe(
            eut.station,
            eut.mode,
            self.state,
            self.path,
            self.span,
            bursts.period_s,
            eut.method.moving,
            bursts.paired(AVERAGE_S),
            bursts.cycle_s * bursts.regular,
            self.part,
        )

    @property
    def _lobe_deg(self) -> float:
        """Stops are too far apart to show a lobe's width, so their refinement expects narrow ones."""
        assert self._scan is not None
        lobe_deg = narrowest_lobe_deg(self.eut.case, self._scan)
        return min(lobe_deg, ASSUMED_BEAMWIDTH_DEG) if self._scan.method == "stepped" else lobe_deg

    def _lowest_deg(self, line: LimitLine) -> float:
        return -90.0 if self.part.up else line.lowest_deg

    def _room_db(self, line: LimitLine, maximum: Maximum | None) -> float:
        """From the final measurement up to the limit. Negative where searching on could change no verdict."""
        case = self.eut.case
        if maximum is None or maximum.view is None or (top := final_top(case, line, maximum)) is None:
            return -1.0
        own = [each for each in levels_of(case, line).segments if self.span.intersect(each.band) == each.band]
        if not top.detected and all(verdict_of(case, line, each.at_most) == "pass" for each in own):
            return -1.0
        limit_dbm = accepted_dbm(case, line, self.path.name)
        bounds = [
            bound
            for each in own
            if (bound := each.bounds.get(self.path.name)) and bound.maximised and bound.trace.view in self.finals
        ]
        return limit_dbm - max([top.level_dbm, *(b.value_dbm for b in bounds if b.value_dbm < limit_dbm)])

    def _refinement(self, columns: Columns, lowest_deg: float) -> Refinement:
        scan = self.scan()
        self._probe.follow(self.eut.station.last_view)
        frequency_hz = grid(self.eut.case, scan).frequency_hz
        return Refinement(scan, Climber(self._probe, frequency_hz, columns, scan.summed, self._lobe_deg, lowest_deg))

    def _top(self, columns: Columns, lowest_deg: float) -> Spot:
        """An earlier refinement serves again if it looked at all that this one would, and found its top within that."""
        scan = self.scan()
        own = grid(self.eut.case, scan)
        for searched, from_deg, spot in self._found:
            within = spot.direction[1] >= lowest_deg and spot.frequency_hz in own.frequency_hz[columns]
            if within and from_deg <= lowest_deg and searched[columns].all():
                return spot
        terrain = Terrain.of(scan, own, columns, self._lobe_deg, lowest_deg)
        spot = terrain.highest()
        if self.eut.method.refine and spot.level_dbm + possible_miss_db(scan, self._lobe_deg) > self.rival_dbm:
            candidates = terrain.candidates(round_lobes=self._probe.geometry.needs_operator)
            if any(each.bound_dbm > self.rival_dbm for each in candidates):
                spot = self._refinement(columns, lowest_deg).strongest(candidates, spot.level_dbm)
        self._found.append((columns, lowest_deg, spot))
        return spot

    def _higher(self, maximum: Maximum, spot: Spot, line: LimitLine) -> Spot:
        """The top of the lobe that a spot lies on, unless it is high only by the sum of both polarisations."""
        if spot.level_dbm <= maximum.scan_dbm + maximum.resolution_db / 2 and not maximum.scan.summed:
            return spot
        top = self._refinement(maximum.columns, self._lowest_deg(line)).top_near(spot)
        return spot if self._has_final(top) else top

    def _view(self, spot: Spot) -> View:
        return View(self.path.name, *self._probe.geometry.nearest(spot.direction), spot.polarisation, self.part.up)

    def _has_final(self, spot: Spot) -> bool:
        return any(_same(view, self._view(spot)) for view in self.finals)

    def _final(self, spot: Spot) -> View:
        """With the standard's settings, in both polarisations."""
        view = self._view(spot)
        near = (each for each in self.finals if each.polarisation == view.polarisation and _same(each, view))
        view = next(near, view)
        if not self.finals:
            self.before_final(view)
        self._sweep_both(view)
        return view

    def _stronger(self, view: View) -> View:
        """Of the two polarisations of a final measurement."""
        taken = self.eut.station.journal.acquisitions
        levels = {
            side: [taken[hold.sweeps[0]].raw.mean() for hold in self.finals[side]] for side in (view, view.crossed)
        }
        return max(levels, key=lambda side: max(levels[side], default=-math.inf))

    def _sweep_both(self, view: View) -> None:
        points_per_rbw = CLOSE_POINTS_PER_RBW // 2 if self.span.width_hz <= FINE_RBWS * self.rbw_hz else 1
        for side in (side for side in (view, view.crossed) if side not in self.finals):
            self.finals[side] = self.eut.sweeper(self.state).sweep(
                [(side, self.standing, self.rbw_hz)], points_per_rbw, whole=True
            )

    def _follow_up(self, mask: Mask, views: Sequence[View] = ()) -> None:
        for view in views or [each for each in list(self.finals)[::2] if each.up == self.part.up]:
            own = (view, view.crossed).__contains__
            look_closely(self.eut, self.state, self.rbw_hz, mask, own)
            switch_uwb_off(self.eut, mask, own)


def _same(one: View, other: View) -> bool:
    assert one.direction and other.direction
    return one.up == other.up and separation_deg(one.direction, other.direction) < SAME_DEG
