"""Every emission of one mode in one state: each path is swept, and what comes near a limit is maximised."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bench.assess.emissions import mask_of
from bench.assess.levels import Ceiling
from bench.assess.traces import LevelAt, Trace, gaps, trace_of
from bench.campaign.subject import Subject, scope_of
from bench.campaign.target import Target
from bench.config.device import around
from bench.measure.acquisition import View
from bench.measure.readings import Doubt, Look
from bench.regulation import Band
from bench.rf.path import RfPath
from instruments.roles import DeviceState

# How near its limit an emission must come to be maximised. A conducted reading holds for every direction already,
# while a radiated one may have been taken off its beam.
NEAR_DB = {"conducted": 3.0, "sampled": 20.0}
UNRESOLVED_DB = 10.0
APART_HZ = 60e6
WIDEST_TARGET_HZ = 800e6


@dataclass(frozen=True)
class Lead:
    """An emission that comes near its limit."""

    short_db: float
    band: Band
    level_dbm: float
    rbw_hz: float
    sampled: bool


@dataclass
class Survey:
    subject: Subject
    state: DeviceState
    ceilings: Sequence[Ceiling]
    # The directions from which each radiated path looks, besides its own search.
    facing: list[tuple[float, float]] = field(default_factory=list)
    # Scanned already, so only narrow emissions within it need a scan of their own.
    channel: Target | None = None
    _swept: dict[str, list[Look]] = field(default_factory=dict)
    _doubts: list[Doubt] = field(default_factory=list)

    @cached_property
    def interest(self) -> LevelAt:
        return mask_of(self.ceilings)

    @property
    def paths(self) -> list[RfPath]:
        """The primary first, as it is the one that is connected after the channel's scan."""
        usable = [path for path in self.subject.case.basis.paths.values() if self.subject.reach(path)]
        return sorted(usable, key=lambda path: path is not self.subject.primary)

    def sweep(self, path: RfPath) -> list[Look]:
        if path.name not in self._swept:
            sweeper, views = self.subject.sweeper(self.state), self._views(path)
            wanted = [(view, band, rbw_hz) for view, bands in views for band, rbw_hz in self._pieces(bands)]
            looks = sweeper.looks(wanted, scope_of(path))
            self._swept[path.name] = looks + sweeper.zooms(looks, self.interest)
            self._prove(path, [view for view, _ in views])
        return self._swept[path.name]

    @property
    def swept(self) -> list[Look]:
        return [look for path in self.paths for look in self.sweep(path)]

    @cached_property
    def targets(self) -> list[Target]:
        """The nearest to their limits first, as far as a radiated path can see them."""
        targets: list[Target] = []
        for lead in sorted(self._leads(), key=lambda lead: lead.short_db):
            path = self._path_that_sees(lead.band, lead.level_dbm)
            if path is None or any(target.span.intersect(lead.band) == lead.band for target in targets):
                continue
            if len(targets) < self.subject.case.number("spectrum.max-emissions"):
                targets.append(self.target(path, lead.band, lead.rbw_hz))
            elif lead.sampled and lead.short_db < UNRESOLVED_DB and not self.subject.paths_over(lead.band, "conducted"):
                text = 'an emission near the limit was not maximised. Raise the parameter "spectrum.max-emissions"'
                self._doubts.append(Doubt(band=lead.band, text=text))
        return targets

    def target(self, path: RfPath, band: Band, rbw_hz: float = 1e6, total: bool = False) -> Target:
        reach = self.subject.reach(path)
        assert reach is not None
        span = Band(round(band.low_hz - 3 * rbw_hz), round(band.high_hz + 3 * rbw_hz)).intersect(reach) or band
        return Target(self.subject, self.state, path, span, span, self.interest, rbw_hz, total)

    def doubts(self, lowest_deg: float = -90.0) -> list[Doubt]:
        """Call it last: it knows only of what has been measured."""
        targets = [*([self.channel] if self.channel else []), *self.targets]
        bounded = [band for path in self.paths if path.kind == "conducted" and (band := self.subject.reach(path))]
        text = "the scan covered too little of the directions. It takes another rig" + ", or a conducted path" * (
            lowest_deg < 0
        )
        return self._doubts + [
            Doubt(band=band, text=text)
            for target in targets
            if not target.complete(lowest_deg)
            for band in gaps(target.span, bounded)
        ]

    def traces(self, looks: Iterable[Look]) -> list[Trace]:
        return [trace_of(look, self.subject.case) for look in looks]

    def _views(self, path: RfPath) -> list[tuple[View, list[Band]]]:
        """A conducted path finds an emission whatever its direction. Where there is none, the search goes all round."""
        reach = self.subject.reach(path)
        assert reach is not None
        if path.kind == "conducted":
            return [(View(path.name), [reach])]
        views = [(view, [reach]) for view in self.subject.views(path, self._reachable(path))]
        conducted = [band for p in self.paths if p.kind == "conducted" and (band := self.subject.reach(p))]
        if unbounded := gaps(reach, conducted):
            step_deg = self.subject.case.number("spectrum.survey-step")
            views += [(view, unbounded) for view in self.subject.survey_views(path, step_deg)]
        return views

    def _reachable(self, path: RfPath) -> list[tuple[float, float]]:
        low, high = self.subject.station.rig.geometry(path.name).elevations()
        return [(azimuth, min(max(elevation, low), high)) for azimuth, elevation in self.facing]

    def _pieces(self, bands: Iterable[Band]) -> list[tuple[Band, float]]:
        """Split where the RBW changes, and round the channel, whose strength may need a less sensitive range."""
        ranges: dict[float, list[Band]] = {}
        for ceiling in self.ceilings:
            ranges.setdefault(ceiling.rbw_hz, []).append(ceiling.band)
        channel = [around(self.subject.case.channel, 0.7)] if self.state == "test" else []
        return [
            (piece, rbw_hz)
            for band in bands
            for rbw_hz, covered in ranges.items()
            for part in gaps(band, gaps(band, covered))
            for piece in part.split(channel)
        ]

    def _prove(self, path: RfPath, views: list[View]) -> None:
        reach = self.subject.reach(path)
        assert reach is not None
        if not path.filtered and not self.subject.connected(path, views):
            text = (
                f'the device\'s channel does not show on path "{path.name}", which may be open. '
                "If the path blocks it on purpose, check the path by other means and set filtered = true"
            )
            self._doubts.append(Doubt(band=reach, text=text, path=path.name))

    def _leads(self) -> list[Lead]:
        leads = []
        for trace in self.traces(self.swept):
            short_db = self.interest(trace.frequency_hz) - trace.signal_dbm
            near = trace.kept & trace.stands_out & (short_db < NEAR_DB[trace.look.scope])
            if self.channel and not trace.look.zoom:
                near &= ~self.channel.standing.contains(trace.frequency_hz)
            elif self.channel:
                # In the channel a close look counts only for the narrow emission that it was taken for.
                near &= ~self.channel.standing.contains(trace.frequency_hz) | (
                    trace.signal_dbm > np.quantile(trace.signal_dbm, 0.25) + 0.3
                )
            found = np.flatnonzero(near)
            apart = np.flatnonzero(np.diff(trace.frequency_hz[found]) > APART_HZ) + 1
            for group in np.split(found, apart) if len(found) else ():
                top = group[np.argmin(short_db[group])]
                low_hz = max(trace.frequency_hz[group[0]], trace.frequency_hz[top] - WIDEST_TARGET_HZ / 2)
                high_hz = min(trace.frequency_hz[group[-1]], low_hz + WIDEST_TARGET_HZ)
                rbw_hz = (trace.sweep.request.settings or trace.sweep.settings).rbw_hz
                band = Band(round(low_hz) - 1, round(high_hz))
                leads.append(Lead(short_db[top], band, trace.signal_dbm[top], rbw_hz, trace.look.scope == "sampled"))
        return leads

    def _path_that_sees(self, band: Band, level_dbm: float) -> RfPath | None:
        """The radiated path with the lowest floor there, if the emission would stand out from it."""
        floors = [
            (float(np.median(floor)), trace.path)
            for trace in self.traces(look for look in self.swept if look.scope == "sampled" and not look.zoom)
            if len(floor := trace.floor_dbm[trace.within(Band(band.low_hz - 5_000_000, band.high_hz + 5_000_000))])
        ]
        floor_dbm, name = min(floors, default=(np.inf, ""))
        return self.subject.case.basis.paths[name] if floor_dbm < level_dbm else None
