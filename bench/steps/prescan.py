"""The prescan: each path is swept over the range of a mask, to find what there is to maximise."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from bench.judge.masks import Mask
from bench.judge.method import CHANNEL
from bench.judge.sweeps import mean_traces, traces_of
from bench.measure.acquisition import View
from bench.measure.orientation import Stop
from bench.measure.spectrum import Wanted
from bench.regulation import Band, gaps, overlap
from bench.rf.path import RfPath
from bench.steps.detail import NEAR_DB, look_closely, switch_uwb_off
from bench.steps.eut import Eut
from bench.steps.intermittent import seek_intermittent
from instruments.roles import DeviceState

# What a quick bound leaves this near to the limit is swept again.
SETTLED_DB, JOINED_HZ = 0.5, 100e6
# With UWB off or receiving, a quick look that stays this far under the limit is enough.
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
        """The primary first, as it is connected after the channel's scan. Last those that show the device still on."""
        eut = self.eut
        usable = {path.name: reach for path in eut.basis.paths.values() if (reach := eut.reach(path))}
        shows = {
            name
            for name, reach in usable.items()
            if reach.overlaps(eut.channel) or not eut.surveyed(eut.basis.paths[name], "idle")
        }
        return [
            eut.basis.paths[name] for name in sorted(usable, key=lambda name: (name != eut.primary.name, name in shows))
        ]

    def sweep(self, path: RfPath, mask: Mask, facing: list[Stop]) -> None:
        """A conducted path finds an emission whatever its direction, and a radiated one checks it from one side.

        Where there is no cable, the channel, sparse bursts and a quasi-peak are swept from all round. The rest is
        the survey's.
        """
        eut, reach = self.eut, self.eut.reach(path)
        assert reach is not None
        views, pieces = eut.views(path, facing), self._new(path, mask, overlap(reach, self._by_cable), False)
        wanted = [(view, *piece) for view in views for piece in pieces]
        quasi_peak = any(line.quasi_peak for line in mask)
        all_round = eut.surveyed(path, mask.state) if quasi_peak or eut.waits_for_bursts(mask.state) else []
        if mask.state == "test" and path.kind == "radiated":
            # What the primary does not reach of the channel falls to the path that surveys there.
            primary, reached = path is eut.primary, eut.reach(eut.primary)
            others = self._by_cable + ([reached] if reached and not primary else [])
            channel = overlap(eut.around(CHANNEL), [reach] if primary else eut.surveyed(path, "idle"))
            all_round += [part for band in channel for part in gaps(band, others)]
        if pieces := self._new(path, mask, all_round, True):
            views += (around := eut.survey_views(path, eut.case.number("spectrum.survey-step")))
            wanted += [(view, *piece) for view in around for piece in pieces]
        sweeper = eut.sweeper(mask.state)
        if mask.state != "test":
            sweeper = replace(sweeper, harmless=lambda frequency_hz: mask.at(frequency_hz) - HARMLESS_DB)
        window, done = eut.around(CHANNEL), mean_traces(eut.case, mask.state)
        whole = [each for each in wanted if mask.state == "test" and window.intersect(each[1]) == each[1]]
        rest = [each for each in wanted if each not in whole]
        swept = [(t.view, t.span, t.sweep.wanted.rbw_hz) for t in done]
        for up in dict.fromkeys(view.up for view, _, _ in wanted):
            sweeper.sweep(
                (w for w in whole if w[0].up == up and not any(_holds(each, w) for each in swept)), whole=True
            )
            own = [each for each in rest if each[0].up == up]
            if mask.state != "test" or quasi_peak:
                # View by view, lest the rig go round twice.
                for view in dict.fromkeys(view for view, _, _ in own):
                    sweeper.sweep(there := [each for each in own if each[0] == view])
                    seek_intermittent(eut, mask, there, HARMLESS_DB)
            else:
                sweeper.sweep(self._screened(path, mask, own) if sweeper.sparse else own)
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
        narrow = [cap.band for rules in eut.case.markets.values() for cap in rules.other_emissions if cap.rbw_hz != 1e6]
        splits = [eut.around(CHANNEL), *gaps(eut.basis.spectrum, narrow)]
        for rbw_hz in dict.fromkeys(line.rbw_hz for line in mask):
            done = self._swept[mask.state, path.name, rbw_hz, all_round]
            limited = [line.band for line in mask if line.rbw_hz == rbw_hz]
            parts = [part for band in bands for each in overlap(band, limited) for part in gaps(each, done)]
            pieces += [(piece, rbw_hz) for part in parts for piece in part.split(splits)]
            done += parts
        return pieces

    def _screened(self, path: RfPath, mask: Mask, wanted: list[Wanted]) -> list[Wanted]:
        """With sparse bursts, a quick upper bound first. Returns what is left for sweeps that wait in the own RBW."""
        screened = {hold.sweeps for hold in self.eut.sweeper(mask.state).screen(wanted)}
        left: list[tuple[View, Band, float]] = []
        traces = [trace for trace in traces_of(self.eut.case, mask.state) if trace.hold.sweeps in screened]
        # No sweep can pass a band whose limit lies under the floor somewhere.
        sunk = Mask(tuple(x for x in mask if any((t.floor_dbm[t.within(x.band)] > x.eirp_dbm).any() for t in traces)))
        for trace in traces:
            rbw_hz, limit_dbm = trace.sweep.wanted.rbw_hz, mask.at(trace.frequency_hz)
            asked = np.ones(len(limit_dbm), dtype=bool)
            if trace.missed_dbm:
                depth_db = self.eut.case.number("spectrum.pattern-depth") if trace.view.direction else NEAR_DB
                alone = path.kind == "conducted" or bool(gaps(trace.span, self._by_cable))
                unsettled = (trace.most_dbm > limit_dbm - SETTLED_DB) & (trace.level_dbm < limit_dbm) & alone
                unsettled &= np.isinf(sunk.at(trace.frequency_hz)) | (path.kind == "conducted")
                asked = unsettled | (trace.missed_dbm[1] > limit_dbm - depth_db)
            reach = (Band(round(f - 3 * rbw_hz), round(f + 3 * rbw_hz)) for f in trace.frequency_hz[asked])
            left += [(trace.view, part, rbw_hz) for part in _joined(overlap(trace.span, list(reach)), JOINED_HZ)]
        return left


def _holds(swept: Wanted, wanted: Wanted) -> bool:
    return (swept[0], swept[2]) == (wanted[0], wanted[2]) and swept[1].intersect(wanted[1]) == wanted[1]


def _joined(parts: list[Band], apart_hz: float) -> list[Band]:
    """A sweep has some hundred points however narrow it is, so parts that lie close together are swept as one."""
    joined: list[Band] = []
    for part in parts:
        near = joined and part.low_hz - joined[-1].high_hz < apart_hz
        joined.append(Band(joined.pop().low_hz, part.high_hz) if near else part)
    return joined
