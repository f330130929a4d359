"""Every emission of one mode in one state: each path is swept, and what comes near a limit is maximised."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bench.config.device import around
from bench.judge.emissions import mask_of
from bench.judge.levels import LimitLine
from bench.judge.traces import CLEAR_DB, LevelAt, Trace, gaps, overlap, trace_of
from bench.measure.acquisition import View
from bench.measure.readings import Doubt, MaxHold
from bench.measure.spectrum import Wanted
from bench.regulation import Band
from bench.rf.path import RfPath
from bench.steps.leads import NEAR_DB, Lead, leads_in
from bench.steps.subject import Subject, scope_of
from bench.steps.target import Target
from instruments.roles import DeviceState

# With the peak detector, in the time that a screening sweep spends on a point, noise reads about this much higher.
PEAK_NOISE_DB = 11.0
SCREENED_DB = 2.8
# An emission this near its limit that was seen from a few directions only, and not maximised, cannot pass.
UNRESOLVED_DB = 10.0
HARMLESS_DB = 20.0
_OPEN = (
    'the channel does not show on path "{}", which may be open. '
    "If it blocks the channel on purpose, check it by other means and set filtered = true"
)


@dataclass
class Survey:
    subject: Subject
    state: DeviceState
    ceilings: Sequence[LimitLine]
    # The directions from which each radiated path looks, besides its own search.
    facing: list[tuple[float, float]] = field(default_factory=list)
    # Scanned already, so only narrow emissions within it need a scan of their own.
    channel: Target | None = None
    _swept: dict[str, list[MaxHold]] = field(default_factory=dict)
    _open: list[RfPath] = field(default_factory=list)
    _doubts: list[Doubt] = field(default_factory=list)

    @cached_property
    def interest(self) -> LevelAt:
        return mask_of(self.ceilings)

    @property
    def paths(self) -> list[RfPath]:
        """The primary first, as it is the one that is connected after the channel's scan."""
        usable = [path for path in self.subject.case.basis.paths.values() if self.subject.reach(path)]
        return sorted(usable, key=lambda path: path is not self.subject.primary)

    def sweep(self, path: RfPath) -> list[MaxHold]:
        if path.name not in self._swept:
            sweeper, views = self.subject.sweeper(self.state), self._views(path)
            if self.state != "test":
                sweeper = replace(sweeper, harmless=lambda frequency_hz: self.interest(frequency_hz) - HARMLESS_DB)
            wanted = [(view, band, rbw_hz) for view, bands in views for band, rbw_hz in self._pieces(bands)]
            bounds, wanted = self._screened(path, wanted) if sweeper.slow else ([], wanted)
            looks = sweeper.looks(wanted, scope_of(path), self._overloaded)
            self._swept[path.name] = bounds + looks + sweeper.zooms(looks, self.interest)
            if not path.filtered and not self._shows_channel(path, [view for view, _ in views]):
                self._open.append(path)
        return self._swept[path.name]

    @property
    def swept(self) -> list[MaxHold]:
        return [look for path in self.paths for look in self.sweep(path)]

    @cached_property
    def targets(self) -> list[Target]:
        """The nearest to their limits first, as far as a radiated path can see them."""
        targets: list[Target] = []
        for lead in leads_in(self.traces(self.swept), self.interest, self.channel.standing if self.channel else None):
            path = self._path_that_sees(lead)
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
        remedy = "It takes another rig" + ", or a conducted path" * (lowest_deg < 0)
        return [
            *self._doubts,
            *(Doubt(band=self.subject.case.spectrum, text=_OPEN.format(p.name), path=p.name) for p in self._open),
            *(
                Doubt(band=band, text=f"the scan covered too little of the directions. {remedy}")
                for target in targets
                if not target.complete(lowest_deg)
                for band in gaps(target.span, self._by_cable)
            ),
        ]

    def notes(self) -> list[str]:
        return [
            *(f'Path "{p.name}" is filtered, so the run cannot show it connected.' for p in self.paths if p.filtered),
            *(f'The channel does not show on path "{path.name}", so no pass rests on it.' for path in self._open),
        ]

    def traces(self, looks: Iterable[MaxHold]) -> list[Trace]:
        return [trace_of(look, self.subject.case) for look in looks]

    @property
    def _by_cable(self) -> list[Band]:
        return [band for path in self.paths if path.kind == "conducted" and (band := self.subject.reach(path))]

    def _views(self, path: RfPath) -> list[tuple[View, list[Band]]]:
        """A conducted path finds an emission whatever its direction. Where there is none, the search goes all round."""
        reach = self.subject.reach(path)
        assert reach is not None
        if path.kind == "conducted":
            return [(View(path.name), [reach])]
        views = [(view, [reach]) for view in self.subject.views(path, self._reachable(path))]
        if unbounded := gaps(reach, self._by_cable):
            step_deg = self.subject.case.number("spectrum.survey-step")
            views += [(view, unbounded) for view in self.subject.survey_views(path, step_deg)]
        return views

    def _reachable(self, path: RfPath) -> list[tuple[float, float]]:
        low, high = self.subject.station.rack.geometry(path.name).elevations()
        return [(azimuth, min(max(elevation, low), high)) for azimuth, elevation in self.facing]

    def _pieces(self, bands: Iterable[Band]) -> list[tuple[Band, float]]:
        """Split round the channel, whose strength may need a less sensitive range, and where an RBW changes.

        The splits are the same in every state, so that one floor serves them all.
        """
        ranges: dict[float, list[Band]] = {}
        for ceiling in self.ceilings:
            ranges.setdefault(ceiling.rbw_hz, []).append(ceiling.band)
        narrow = [cap.band for cap in self.subject.case.rules.other_emissions if cap.rbw_hz != 1e6]
        splits = [around(self.subject.case.channel, 0.7), *gaps(self.subject.case.spectrum, narrow)]
        return [
            (piece, rbw_hz)
            for band in bands
            for rbw_hz, covered in ranges.items()
            for part in overlap(band, covered)
            for piece in part.split(splits)
        ]

    def _screened(self, path: RfPath, wanted: list[Wanted]) -> tuple[list[MaxHold], list[Wanted]]:
        """With sparse bursts, a quick upper bound first, and the slow RMS sweeps only where that leaves a question."""
        sweeper, bounds, left = self.subject.sweeper(self.state), [], []
        for view, band, rbw_hz in wanted:
            for trace in self.traces(sweeper.bounds(view, band, rbw_hz, scope_of(path))):
                alone = path.kind == "conducted" or bool(gaps(band, self._by_cable))
                near = trace.level_dbm > self.interest(trace.frequency_hz) - NEAR_DB["conducted"]
                asked = trace.frequency_hz[(trace.level_dbm > trace.floor_dbm + SCREENED_DB) | (near & alone)]
                holes = overlap(trace.span, [Band(round(f - 5 * rbw_hz), round(f + 5 * rbw_hz)) for f in asked])
                bounds.append(trace.look.model_copy(update={"holes": tuple(holes)}))
                left += [(view, hole, rbw_hz) for hole in holes]
        return bounds, left

    def _overloaded(self, band: Band, reason: str) -> None:
        self._doubts.append(Doubt(band=band, text=reason[0].lower() + reason[1:].rstrip(".")))

    def _shows_channel(self, path: RfPath, views: list[View]) -> bool:
        """To the peak detector, or else, for a weak device, in the sweeps just taken."""
        if self.subject.connected(path, views):
            return True
        channel, traces = around(self.subject.case.channel), self.traces(self._swept[path.name])
        return self.state == "test" and any(
            trace.stands_out[part := trace.within(channel)].sum() > 0.2 * (part.stop - part.start) > 5
            for trace in traces
        )

    def _path_that_sees(self, lead: Lead) -> RfPath | None:
        """The radiated path with the lowest floor there, if its reading could decide anything."""
        near = Band(lead.band.low_hz - 5_000_000, lead.band.high_hz + 5_000_000)
        floors = [
            (float(np.median(floor)) - PEAK_NOISE_DB * trace.look.bound, trace.path)
            for trace in self.traces(look for look in self.swept if look.scope == "sampled" and not look.zoom)
            if len(floor := trace.floor_dbm[trace.within(near)])
        ]
        floor_dbm, name = min(floors, default=(np.inf, ""))
        needed_dbm = lead.level_dbm if lead.sampled else lead.level_dbm + lead.short_db - CLEAR_DB
        exterior = self.state == "test" and any(cap.band.overlaps(near) for cap in self.subject.case.rules.exterior)
        return self.subject.case.basis.paths[name] if floor_dbm < (lead.level_dbm if exterior else needed_dbm) else None
