"""The searches and prescans of one mode. Each is made once, whichever requirement asks first."""

from dataclasses import dataclass, field, replace

import numpy as np

from bench.judge.cable import channel_line, gain_check
from bench.judge.masks import Mask, mean_lines
from bench.judge.occupancy import FAR, NEAR, measured_edges, misplaced
from bench.judge.sweeps import mean_traces
from bench.judge.traces import CLEAR_DB
from bench.measure.acquisition import View
from bench.measure.orientation import Stop
from bench.measure.radiometer import watch_envelope
from bench.regulation import Band
from bench.rf.path import RfPath
from bench.steps.detail import look_closely, repeat_with_uwb_off, show_uwb_off, switch_uwb_off
from bench.steps.eut import Eut, NotSeenError
from bench.steps.peaks import read_peaks
from bench.steps.prescan import Prescanner
from bench.steps.reference import References
from bench.steps.reorient import Orientations
from bench.steps.search import Search
from bench.steps.suspects import Suspect
from instruments.roles import DeviceState

# The channel's scan sweeps so many bandwidths to each side of the centre.
SCANNED = 0.65
# A watch in a 10 MHz RBW does not hear a tone this far off.
CLEAR_HZ = 30e6


@dataclass
class Transmitter:
    eut: Eut
    searches: list[Search] = field(default_factory=list)
    # The view of the channel's first final measurement, once there is one.
    strongest: View | None = None

    def __post_init__(self) -> None:
        self.prescanner, self.references = Prescanner(self.eut), References(self.eut)
        self._channel: Search | None = None
        self._orientations: list[Orientations] = []
        self._checked_s, self._enveloped = 0.0, False

    @property
    def facing(self) -> list[Stop]:
        """The strongest direction, if it has been found: no scan is made just to learn it."""
        return [self.strongest.stop] if self.strongest and self.strongest.direction else []

    def channel_search(self) -> Search | None:
        """It scans when it is first asked for something. None if the bench can only reach the channel by cable."""
        eut = self.eut
        if self._channel is None and eut.primary.kind == "radiated" and eut.is_normal:
            span, standing = (eut.within(eut.primary, eut.around(each)) for each in (SCANNED, NEAR))
            total = eut.method.total or any(
                cap.band.overlaps(span) for rules in eut.case.markets.values() for cap in rules.total_psd
            )
            self.searches.append(search := Search(eut, "test", eut.primary, span, standing, total=total))
            search.before_final = self.references.first
            self._channel = search
        return self._channel

    def maximise_channel(self, mask: Mask | None = None) -> View:
        """Returns the view from which the channel's wide emission is strongest."""
        eut, search = self.eut, self.channel_search()
        eut.find()
        if self.strongest is None and search:
            start = self._start_references()
            self.strongest = search.strongest(search.span)[0]
            self.references.again(start)
            eut.show_connected(eut.primary, [self.strongest])
        elif self.strongest is None:
            self.strongest = eut.views(eut.primary)[0]
            self.references.first(self.strongest)
            eut.sweep(self.strongest, eut.around(NEAR))
        if mask and search:
            search.maximise(mask)
        elif mask:
            look_closely(eut, "test", 1e6, mask, lambda view: view == self.strongest)
            switch_uwb_off(eut, mask, lambda view: view == self.strongest)
        return self.strongest

    def maximise(self, suspect: Suspect) -> None:
        """As long as the lab allows another scan."""
        assert suspect.mask is not None
        state, band = suspect.mask.state, suspect.band
        own = [each for each in self.searches if each.state == state and each is not self._channel and not each.part.up]
        search = next((s for s in own if s.span.intersect(band) == band and s.rbw_hz == suspect.rbw_hz), None)
        if search or len(own) < self.eut.case.number("spectrum.max-emissions"):
            search = search or self.search(suspect.path, band, state, suspect.rbw_hz)
            search.maximise(suspect.mask)
            self.reorient(search, suspect.mask)

    def reorient(self, search: Search | None, mask: Mask) -> Search | None:
        """Under a mast, on other sides of the device where the verdict needs that. Returns the search that saw most."""
        if search is None or not mask:
            return search
        if (own := next((each for each in self._orientations if each.upright is search), None)) is None:
            self._orientations.append(own := Orientations(search))
        own.complete(mask)
        self.searches += [each for each in own.laid if all(each is not known for known in self.searches)]
        found = (
            own.strongest(
                channel_line(search.span) if search.state == "test" else replace(mask.lines[0], band=search.span)
            )
            if own.laid
            else None
        )
        if found and search is self._channel and not self.has_cable:
            self.strongest = own.rolled.get(found[1], found[1])
        return found[0] if found else search

    def read_peaks(self, mask: Mask, only: RfPath | None = None) -> None:
        """With `only`, just what can be done while that path is connected."""
        name, laid = only.name if only else "", len(self.searches)
        read_peaks(self.eut, mask, self.searches, name)
        if self.strongest and (only is None or (only is self.eut.primary and not self.has_cable)):
            self.reorient(self._channel, mask)
        if len(self.searches) > laid:
            read_peaks(self.eut, mask, self.searches, name)

    def prepare_survey(self) -> None:
        """While the primary is connected: how the bursts fill an average, and that UWB can be switched off."""
        if not self._enveloped:
            self._enveloped, eut = True, self.eut
            watch_envelope(eut.station, eut.mode, self.clearest_view(), eut.find())
            self.maximise_channel()
            show_uwb_off(eut)

    @property
    def has_cable(self) -> bool:
        return bool(self.eut.paths_over(self.eut.channel, "conducted"))

    def search(
        self, path: str, band: Band, state: DeviceState = "test", rbw_hz: float = 1e6, total: bool = False
    ) -> Search:
        own = self.eut.basis.paths[path]
        span = self.eut.within(own, Band(round(band.low_hz - 6 * rbw_hz), round(band.high_hz + 6 * rbw_hz)))
        wanted = (state, path, span, rbw_hz)
        found = [
            s
            for s in self.searches
            if (s.state, s.path.name, s.span, s.rbw_hz) == wanted and s.total >= total and not s.part.up
        ]
        if not found:
            self.searches.append(Search(self.eut, state, own, span, span, rbw_hz, total))
        return (found or self.searches)[-1]

    def prescan(self, path: RfPath, mask: Mask) -> None:
        """A cable that carries the channel is first shown to be linear."""
        eut = self.eut
        carries = path in eut.paths_over(eut.channel, "conducted") and mask.state == "test"
        if carries and eut.shows_on(path, eut.views(path)):
            self.references.first(View(path.name))
        self.prescanner.sweep(path, mask, self.facing)
        if carries:
            self.references.try_pad(path.name)
        if path is eut.primary and mask.state == "test":
            if self.strongest and not self.has_cable:
                self.reorient(self._channel, mask)
            if any(eut.surveyed(each, "test") for each in eut.basis.paths.values()):
                self.prepare_survey()

    def check_transmits(self, anywhere: bool = False) -> None:
        """Unless nothing has been acquired since the last time."""
        if self.eut.station.elapsed_s > self._checked_s and (
            view := self.eut.check_transmits(self.strongest, anywhere)
        ):
            self.references.again(view)
            self.references.settle(view)
            self._checked_s = self.eut.station.elapsed_s

    def settle_gain(self) -> None:
        """Where a cable contradicts the scan, its error rests on the scan's maximum, so that is made sure."""
        case, search = self.eut.case, self._channel
        checks = [gain_check(case, path.name) for path in self.eut.paths_over(self.eut.channel, "conducted")]
        if search and any(check.most_db > check.low_db for check in checks):
            search.search_on(channel_line(case.rules.occupied), case.number("scan.resolution"))

    def sweep_edges(self) -> None:
        """By cable or from closer if the strongest direction does not show them, and wider if the emission is."""
        eut, view = self.eut, self.maximise_channel()
        if not self._edges_show() and view.direction and not self.has_cable and eut.can_lay(eut.primary):
            self.prescan(eut.primary, Mask(mean_lines(eut.case.rules)))
        if not self._edges_show() and (clearest := self.clearest_view()) != view:
            self._sweep_once(view := clearest, NEAR)
        closer = [
            path
            for path in eut.paths_over(eut.channel, "radiated")
            if any(band.contains(eut.channel.centre_hz) for band in eut.surveyed(path, "idle"))
        ]
        if (
            view.direction
            and closer
            and closer[0] is not eut.primary
            and not ((edges := measured_edges(eut.case)) and edges.clear)
        ):
            view = replace(eut.views(closer[0], [view.stop])[0], polarisation=view.polarisation)
            self._sweep_once(view, NEAR)
        if (edges := measured_edges(eut.case)) and not edges.closed:
            self._sweep_once(view, FAR)
        if (edges := measured_edges(eut.case)) and edges.trace.view.direction is None:
            self.references.first(edges.trace.view)
            self.references.try_pad(edges.trace.path.name)
        if (edges := measured_edges(eut.case)) and misplaced(eut.case):
            repeat_with_uwb_off(eut, [edges.trace])

    def clearest_view(self) -> View:
        """That with the most signal over noise, for relative and timing measurements."""
        eut = self.eut
        for path in eut.paths_over(eut.channel, "conducted"):
            if eut.shows_on(path, eut.views(path)):
                return View(path.name)
        return self.maximise_channel()

    def clearest(self) -> tuple[View, float]:
        """That view, and the frequency at which the channel's wide emission is strongest, clear of any line."""
        view = self.clearest_view()
        if measured_edges(self.eut.case) is None:
            self._sweep_once(view, NEAR)
        if (edges := measured_edges(self.eut.case)) is None:
            if view.direction:
                raise NotSeenError(f"the emission in {self.eut.channel} does not stand out from the noise floor")
            return view, self.eut.find().frequency_hz
        trace, traces = edges.trace, mean_traces(self.eut.case)
        clear = trace.detected.copy()
        for other in (each for each in traces if each.span.overlaps(edges.window)):
            steady = other.floor_dbm > np.nanmedian(other.floor_dbm) + CLEAR_DB
            for at_hz in (*other.frequency_hz[other.lines], *other.frequency_hz[other.excused | steady][::5]):
                clear &= np.abs(trace.frequency_hz - at_hz) > CLEAR_HZ
        index = trace.top(edges.window, clear & (trace.level_dbm > edges.top_dbm - 3))
        return view, edges.top_hz if index is None else float(trace.frequency_hz[index])

    def _edges_show(self) -> bool:
        edges = measured_edges(self.eut.case)
        return bool(edges and edges.clear and edges.closed and not misplaced(self.eut.case))

    def _start_references(self) -> View:
        """A device warms up during the scan. A cable shows that best, unless the operator would have to connect it."""
        eut, view = self.eut, self.eut.station.last_view
        for path in eut.paths_over(eut.channel, "conducted")[: not eut.station.rack.recabled_by_hand]:
            view = View(path.name) if eut.shows_on(path, eut.views(path)) else view
        if view.direction is None or not eut.station.rack.geometry(view.path).needs_operator:
            self.references.first(view)
        return view

    def _sweep_once(self, view: View, widths: float) -> None:
        band = self.eut.within(self.eut.basis.paths[view.path], self.eut.around(widths))
        if not any((trace.view, trace.span) == (view, band) for trace in mean_traces(self.eut.case)):
            self.eut.sweep(view, band)
