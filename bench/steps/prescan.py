"""The prescan: each path is swept over the range of a mask, to find what there is to maximise."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from bench.judge.masks import Mask
from bench.judge.traces import trace_of
from bench.measure.acquisition import View
from bench.measure.geometry import Direction
from bench.measure.spectrum import Wanted
from bench.regulation import Band, gaps, overlap
from bench.rf.path import RfPath
from bench.steps.detail import NEAR_DB, look_closely, switch_uwb_off
from bench.steps.eut import Eut
from instruments.roles import DeviceState

# A screening sweep that is this far over its floor has met something.
SCREENED_DB = 2.8
# With UWB off or receiving, a sweep that stays this far under the limit is not repeated.
HARMLESS_DB = 20.0


@dataclass
class Prescanner:
    eut: Eut
    # What has been swept, by state, path, RBW and whether from all round.
    _swept: defaultdict[tuple[DeviceState, str, float, bool], list[Band]] = field(
        default_factory=lambda: defaultdict(list)
    )

    @property
    def paths(self) -> list[RfPath]:
        """The primary first, as it is the one that is connected after the channel's scan."""
        usable = [path for path in self.eut.basis.paths.values() if self.eut.reach(path)]
        return sorted(usable, key=lambda path: path is not self.eut.primary)

    def sweep(self, path: RfPath, mask: Mask, facing: list[Direction]) -> None:
        """A conducted path finds an emission whatever its direction. Where there is none, the search goes all round."""
        eut, reach = self.eut, self.eut.reach(path)
        assert reach is not None
        views = eut.views(path, facing)
        wanted = [
            (view, *piece) for pieces in [self._new(path, mask, [reach], False)] for view in views for piece in pieces
        ]
        if path.kind == "radiated" and (pieces := self._new(path, mask, gaps(reach, self._by_cable), True)):
            views += (around := eut.survey_views(path, eut.case.number("spectrum.survey-step")))
            wanted += [(view, *piece) for view in around for piece in pieces]
        sweeper = eut.sweeper(mask.state)
        if mask.state != "test":
            sweeper = replace(sweeper, harmless=lambda frequency_hz: mask.at(frequency_hz) - HARMLESS_DB)
        sweeper.sweep(self._screened(path, mask, wanted) if sweeper.slow else wanted)
        for rbw_hz in dict.fromkeys(line.rbw_hz for line in mask):
            look_closely(eut, mask.state, rbw_hz, mask, lambda view: view.path == path.name)
        switch_uwb_off(eut, mask, lambda view: view.path == path.name)
        if wanted:
            eut.show_connected(path, views)

    @property
    def _by_cable(self) -> list[Band]:
        return [band for path in self.paths if path.kind == "conducted" and (band := self.eut.reach(path))]

    def _new(self, path: RfPath, mask: Mask, bands: Iterable[Band], all_round: bool) -> list[tuple[Band, float]]:
        """What has not been swept yet, split round the channel, whose strength may need a less sensitive range.

        The splits are the same in every state, so that one floor serves them all.
        """
        eut, pieces = self.eut, []
        narrow = [cap.band for cap in eut.case.rules.other_emissions if cap.rbw_hz != 1e6]
        splits = [eut.around(0.7), *gaps(eut.basis.spectrum, narrow)]
        for rbw_hz in dict.fromkeys(line.rbw_hz for line in mask):
            done = self._swept[mask.state, path.name, rbw_hz, all_round]
            limited = [line.band for line in mask if line.rbw_hz == rbw_hz]
            parts = [part for band in bands for each in overlap(band, limited) for part in gaps(each, done)]
            pieces += [(piece, rbw_hz) for part in parts for piece in part.split(splits)]
            done += parts
        return pieces

    def _screened(self, path: RfPath, mask: Mask, wanted: list[Wanted]) -> list[Wanted]:
        """With sparse bursts, a quick upper bound first. Returns what is left for the slow RMS sweeps."""
        left: list[tuple[View, Band, float]] = []
        for view, band, rbw_hz in wanted:
            for hold in self.eut.sweeper(mask.state).screen(view, band, rbw_hz):
                trace = trace_of(hold, self.eut.case)
                alone = path.kind == "conducted" or bool(gaps(band, self._by_cable))
                near = trace.level_dbm > mask.at(trace.frequency_hz) - NEAR_DB
                asked = trace.frequency_hz[(trace.level_dbm > trace.floor_dbm + SCREENED_DB) | (near & alone)]
                parts = overlap(trace.span, [Band(round(f - 5 * rbw_hz), round(f + 5 * rbw_hz)) for f in asked])
                left += [(view, part, rbw_hz) for part in parts]
        return left
