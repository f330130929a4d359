"""The readings of one mode's transmitter. Each measurement is made once, whichever requirement asks first."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from bench.config.device import around
from bench.judge.bandwidth import edges_of
from bench.judge.emissions import cap_ceilings, mask_of, mean_ceilings
from bench.judge.levels import LimitLine
from bench.judge.traces import overlap, trace_of
from bench.measure.acquisition import View
from bench.measure.readings import Doubt, MaxHold, PowerControl, Spectrum, TotalPsd
from bench.rf.path import RfPath
from bench.steps.circuitry import Circuitry
from bench.steps.doubts import against_the_cable
from bench.steps.peaks import Peaks
from bench.steps.subject import NotSeenError, Subject
from bench.steps.survey import Survey
from bench.steps.target import Target
from bench.steps.total import channel_integrals, integrals

# In bandwidths to each side of the centre: what the scan sweeps, the standing measurement, and a second wider one.
SCANNED, STANDING, WIDER = 0.65, 1.0, 3.0
# A part of the channel that lies in another band of the table is maximised by itself when it could come this near.
SIDE_BAND_DB = 6.0


@dataclass
class Transmitter:
    subject: Subject

    def __post_init__(self) -> None:
        self._circuitry = Circuitry(self.subject, lambda: self.clearest[0])
        self._peaks = Peaks(self.subject)

    @cached_property
    def channel(self) -> Target | None:
        """The channel's sphere scan, unless the bench can only reach it by cable."""
        subject, case = self.subject, self.subject.case
        if subject.primary.kind != "radiated":
            return None
        span, standing = (subject.within(subject.primary, around(case.channel, each)) for each in (SCANNED, STANDING))
        total = subject.method.total or any(cap.band.overlaps(span) for cap in case.rules.total_psd)
        return Target(subject, "test", subject.primary, span, standing, mask_of(self._ceilings), total=total)

    @cached_property
    def strongest(self) -> list[MaxHold]:
        """The channel from its strongest direction; the first look is the one over its whole width."""
        if self.channel:
            return self.channel.strongest()
        subject, sweeper = self.subject, self.subject.sweeper("test")
        look = subject.look(View(subject.primary.name), around(subject.case.channel, STANDING), "test")
        return [look, *sweeper.zooms([look], mask_of(self._ceilings))]

    @property
    def view(self) -> View:
        return self.subject.view_of(self.strongest[0])

    @property
    def facing(self) -> list[tuple[float, float]]:
        """The strongest direction, if it has been found: no scan is made just to learn it."""
        return [self.view.direction] if "strongest" in vars(self) and self.view.direction else []

    @cached_property
    def clearest(self) -> tuple[View, float]:
        """The view and frequency with the most signal over noise, for relative and timing measurements."""
        subject, band = self.subject, around(self.subject.case.channel)
        for path in subject.paths_over(band, "conducted"):
            if subject.connected(path, subject.views(path)):
                return View(path.name), subject.sighting.frequency_hz
        trace = trace_of(self.strongest[0], subject.case)
        index = trace.top(band, trace.kept & trace.stands_out)
        if index is None:
            raise NotSeenError(f"the emission in {band} does not stand out from the noise floor")
        return self.view, subject.sighting.frequency_hz if self.strongest[1:] else float(trace.frequency_hz[index])

    @cached_property
    def survey(self) -> Survey:
        _ = self.strongest
        return Survey(self.subject, "test", self._ceilings, self.facing, self.channel)

    def bandwidth(self) -> Spectrum:
        """From the strongest direction; by cable if that does not show its edges, and wider if the emission is."""
        case, look = self.subject.case, self.strongest[0]
        down_db = case.number("operating-bandwidth.level")
        edges = edges_of(trace_of(look, case), down_db)
        if not (edges and edges.clear and edges.closed) and self.clearest[0] != self.view:
            look = self.subject.look(self.clearest[0], around(case.channel, STANDING), "test")
        if (edges := edges_of(trace_of(look, case), down_db)) and not edges.closed:
            look = self.subject.look(self.subject.view_of(look), around(case.channel, WIDER), "test")
        return Spectrum(looks=(self._circuitry.with_uwb_off(look) if self.strongest[1:] else look,))

    @cached_property
    def spectrum(self) -> Spectrum:
        limit_at = mask_of(self._ceilings)
        looks = self._circuitry.told_apart(self._channel_looks() + self.survey.swept, limit_at)
        targets = self._uwb_targets(looks)
        looks += self._circuitry.told_apart((look for target in targets for look in target.strongest()), limit_at)
        doubts = self.survey.doubts() + against_the_cable(self.subject, looks) + self._if_silent_now()
        return self._reading(looks, targets, doubts)

    def exterior(self) -> Spectrum:
        whole, caps = self.spectrum, self.subject.case.rules.exterior
        targets = [each for each in self._uwb_targets(whole.looks) if any(c.band.overlaps(each.span) for c in caps)]
        looks = self._above_the_plane(([self.channel] if self.channel else []) + targets)
        looks += [look for look in self.survey.swept if (self.subject.view_of(look).elevation_deg or 0) >= 0]
        looks = self._circuitry.told_apart(looks, mask_of(cap_ceilings("", caps)))
        inherited = [doubt for doubt in whole.doubts if doubt not in self.survey.doubts()]
        return self._reading(looks, targets, self.survey.doubts(0.0) + inherited + self._if_silent_now())

    def peaks(self) -> Spectrum:
        peaks = self._peaks.of(self.spectrum)
        return peaks.model_copy(update={"doubts": (*peaks.doubts, *self._if_silent_now())})

    def total(self) -> TotalPsd:
        mean = self.spectrum
        found = tuple(integrals(self.survey, mean))
        doubts = (*mean.doubts, *self._if_silent_now())
        return TotalPsd(spectrum=mean.model_copy(update={"doubts": doubts}), integrals=found)

    def power_control(self) -> PowerControl:
        mean, (view, _), band = self.spectrum, self.clearest, around(self.subject.case.channel)
        high, low = self.subject.look(view, band, "test"), self.subject.look(view, band, "test-low")
        if self.strongest[1:]:
            high, low = self._circuitry.with_uwb_off(high), self._circuitry.with_uwb_off(low)
        return PowerControl(highest=high, lowest=low, spectrum=mean)

    def sweep_ahead(self, path: RfPath, planned: Collection[str]) -> None:
        """Take what later requirements will most likely ask of this path. They then find it done."""
        looks = self.survey.sweep(path)
        primary = path is self.subject.primary
        self._circuitry.sweep_ahead((self._channel_looks() if primary else []) + looks, mask_of(self._ceilings))
        if primary:
            if self.channel and "exterior-limit" in planned:
                above = self._above_the_plane([self.channel]) + looks
                self._circuitry.sweep_ahead(above, mask_of(cap_ceilings("", self.subject.case.rules.exterior)))
            looks = self._channel_looks()
            if "total-psd" in planned:
                channel_integrals(self.survey)
        if "peak-power" in planned:
            self._peaks.in_each_band(self.survey.traces(looks))

    @property
    def _ceilings(self) -> list[LimitLine]:
        rules = self.subject.case.rules
        return mean_ceilings(rules) + cap_ceilings("", rules.exterior)

    def _channel_looks(self) -> list[MaxHold]:
        looks = [*self.strongest]
        for ceiling in mean_ceilings(self.subject.case.rules):
            part = self.channel and ceiling.band.intersect(self.channel.span)
            if self.channel and part and self.channel.may_reach(part, ceiling.limit - SIDE_BAND_DB):
                looks += self.channel.strongest(part)
        return list({look.sweeps: look for look in looks}.values())

    def _above_the_plane(self, targets: list[Target]) -> list[MaxHold]:
        bands = [cap.band for cap in self.subject.case.rules.exterior]
        return [
            look
            for target in targets
            for band in overlap(target.span, bands)
            for look in target.strongest(band, lowest_deg=0.0)
        ]

    def _uwb_targets(self, looks: Collection[MaxHold]) -> list[Target]:
        """What remains with UWB off is left to the other emissions."""
        traces = self.survey.traces(look for look in looks if look.quiet)
        return [
            target
            for target in self.survey.targets
            if not any(trace.remains[trace.within(target.span)].any() for trace in traces)
            or any(trace.look.zoom and trace.near_limit(target.span, target.interest) for trace in traces)
        ]

    def _if_silent_now(self) -> list[Doubt]:
        """A device that died part of the way through would pass all that came after."""
        if self.subject.still_transmits(self.view):
            return []
        return [Doubt(band=self.subject.case.spectrum, text="the device stopped transmitting during the measurement")]

    def _reading(self, looks: list[MaxHold], targets: list[Target], doubts: list[Doubt]) -> Spectrum:
        notes = self.survey.notes()
        if self.channel and not self.channel.swept:
            notes.append("The device's bursts are too sparse to sweep the whole channel at each direction.")
        return Spectrum(
            looks=tuple(looks),
            doubts=tuple(doubts),
            notes=tuple(notes),
            scans=tuple(target.scan for target in ([self.channel] if self.channel else []) + targets),
            excused=self._circuitry.bands(looks),
        )
