"""An emission that gets a sphere scan: one scan serves its maximum, the exterior limit and its total PSD."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from bench.assess.traces import LevelAt
from bench.campaign.subject import Subject
from bench.measure.acquisition import Request, View
from bench.measure.grid import Grid, coverage, grid_of
from bench.measure.maximum import Search, Spot, narrowest_lobe_deg, possible_miss_db
from bench.measure.probe import STANDING_S, Probe
from bench.measure.readings import Integral, Look, Scan
from bench.measure.sphere import ASSUMED_BEAMWIDTH_DEG, scan_sphere
from bench.regulation import Band
from bench.rf.path import RfPath
from instruments.roles import DeviceState


@dataclass
class Target:
    subject: Subject
    state: DeviceState
    path: RfPath
    # What the scan sweeps, and what the standing measurements do.
    span: Band
    standing: Band
    interest: LevelAt
    rbw_hz: float = 1e6
    total: bool = False
    _beamwidth_deg: float = field(init=False, default=ASSUMED_BEAMWIDTH_DEG)
    _refined: list[tuple[float, float, float, float]] = field(init=False, default_factory=list)
    _looks: dict[tuple[Band, float], list[Look]] = field(init=False, default_factory=dict)
    _integrals: dict[Band, Integral] = field(init=False, default_factory=dict)

    @property
    def scan(self) -> Scan:
        return self._first_pass[0].model_copy(update={"refined": tuple(self._refined)})

    def complete(self, lowest_deg: float = -90.0) -> bool:
        return 100 * coverage(self.scan, lowest_deg) >= self.subject.case.number("scan.min-coverage") - 1e-6

    def may_reach(self, band: Band, level_dbm: float) -> bool:
        """Whether some direction could show that level in a part of the span, going by the first pass."""
        scan, grid = self._first_pass
        best_dbm = grid.levels_dbm(band, scan.summed).max()
        return self._probe.swept and bool(best_dbm + possible_miss_db(scan, self._beamwidth_deg) >= level_dbm)

    def strongest(self, band: Band | None = None, lowest_deg: float = -90.0) -> list[Look]:
        """Standing measurements from the strongest direction of a band. None if the rig cannot look from there."""
        key = (self.span if band is None or (lowest_deg < 0 and self._holds_all(band)) else band, lowest_deg)
        if key not in self._looks:
            spot = self._known_spot(*key) or self._search(*key)
            self._looks[key] = [] if spot is None else self._stand(spot, lowest_deg)
        return self._looks[key]

    def integral(self, band: Band) -> Integral:
        if band not in self._integrals:
            self._integrals[band] = self._integral(band)
        return self._integrals[band]

    def _integral(self, band: Band) -> Integral:
        look = self.strongest(band)[0]
        station, scan = self.subject.station, self.scan
        view = station.journal.acquisitions[look.sweeps[0]].request.view
        probe = station.acquire(Request(self.subject.mode, self.state, view, self._probe.settings(STANDING_S)))
        # The floor that counts is that of the range in which most of the sphere was scanned.
        sweeps = sorted(
            (station.journal.acquisitions[line.acquisitions[0]] for line in scan.lines),
            key=lambda sweep: (not sweep.settings.preamp, sweep.settings.attenuation_db),
        )
        floor = station.kept(Request(self.subject.mode, "off", view, sweeps[len(sweeps) // 2].request.settings))
        return Integral(band=band, scan=scan, floor=floor.number, look=look, probe=probe.number)

    @property
    def swept(self) -> bool:
        return self._probe.swept

    def view_of(self, look: Look) -> View:
        return self.subject.station.journal.acquisitions[look.sweeps[0]].request.view

    @cached_property
    def _probe(self) -> Probe:
        subject = self.subject
        sighting = replace(subject.sighting, rhythm=subject.sweeper(self.state).rhythm)
        if not self.span.contains(sighting.frequency_hz) or self.span == self.standing:
            sighting = replace(sighting, frequency_hz=self.span.centre_hz)
        return Probe(subject.station, subject.mode, self.state, self.path.name, self.span, sighting)

    @cached_property
    def _first_pass(self) -> tuple[Scan, Grid]:
        """A declared size is the maker's word. If the cuts meet narrower lobes than it allows, more go in between."""
        method, acquisitions = replace(self.subject.method, total=self.total), self.subject.station.journal.acquisitions
        self._beamwidth_deg = method.beamwidth_deg(self.span.high_hz)
        scan = scan_sphere(self._probe, method)
        grid = grid_of(scan, acquisitions, self.path)
        if scan.method == "fast" and self._beamwidth_deg > 1.5 * ASSUMED_BEAMWIDTH_DEG and len(scan.across_deg) > 2:
            spacing_deg = scan.across_deg[2] - scan.across_deg[1]
            seen_deg = narrowest_lobe_deg(grid, self.span) if scan.along == "azimuth" else 0.0
            if spacing_deg > 15.01 and seen_deg < 0.6 * self._beamwidth_deg:
                self._beamwidth_deg = ASSUMED_BEAMWIDTH_DEG
                scan = scan_sphere(self._probe, method, spacing_deg / 2, scan)
                grid = grid_of(scan, acquisitions, self.path)
        return scan, grid

    def _holds_all(self, band: Band) -> bool:
        """Whether the span's strongest emission lies in that band."""
        _, grid = self._first_pass
        return bool(grid.levels_dbm(band, False).max() >= grid.levels_dbm(self.span, False).max())

    def _known_spot(self, band: Band, lowest_deg: float) -> Spot | None:
        """The strongest direction of all serves again if it lies where this search would look."""
        known = self._looks.get((self.span, -90.0))
        if not known or not self._holds_all(band):
            return None
        view = self.view_of(known[0])
        assert view.direction and view.polarisation
        return Spot(*view.direction, view.polarisation, 0.0) if view.direction[1] >= lowest_deg else None

    def _search(self, band: Band, lowest_deg: float) -> Spot | None:
        scan, grid = self._first_pass
        search = Search(self._probe, scan, grid, self._beamwidth_deg, band, lowest_deg)
        spot = search.strongest()
        self._refined += search.lines
        return spot

    def _stand(self, spot: Spot, lowest_deg: float) -> list[Look]:
        sweeper = self.subject.sweeper(self.state)
        self._probe.at = spot.direction
        view = spot.view(self.path.name)
        looks = sweeper.looks(
            [(view, self.standing, self.rbw_hz)], "maximised" if self.complete(lowest_deg) else "sampled"
        )
        return looks + sweeper.zooms(looks, self.interest)
