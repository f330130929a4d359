"""The readings of one mode's transmitter. Each measurement is made once, whichever requirement asks first."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bench.assess.bandwidth import edges_of
from bench.assess.emissions import cap_ceilings, mask_of, mean_ceilings, mean_traces
from bench.assess.levels import Ceiling
from bench.assess.total import bounding_traces
from bench.assess.traces import Trace, covered, gaps, trace_of
from bench.campaign.subject import NotSeenError, Subject, scope_of
from bench.campaign.survey import Survey
from bench.campaign.target import Target
from bench.config.device import around
from bench.measure.acquisition import View
from bench.measure.readings import Doubt, Integral, Look, PowerControl, Spectrum, TotalPsd
from bench.regulation import Band
from bench.rf.path import RfPath
from instruments.roles import DeviceState

# A part of the channel that lies in another band of the table is maximised by itself when it could come this near.
SIDE_BAND_DB = 6.0
# Declared antenna gain and conducted path together should never read lower than the radiated maximum.
UNDERSTATED_DB = 1.0
# A 50 MHz filter reaches this far from its centre.
PEAK_REACH_HZ = 100_000_000
MAX_INTEGRALS = 3


@dataclass
class Transmitter:
    subject: Subject
    _peaks: dict[tuple[View, float], Look] = field(default_factory=dict)

    @cached_property
    def channel(self) -> Target | None:
        """The channel's sphere scan, unless the bench can only reach it by cable."""
        subject, case = self.subject, self.subject.case
        if subject.primary.kind != "radiated":
            return None
        total = subject.method.total or any(
            cap.band.overlaps(around(case.channel, 0.65)) for cap in case.rules.total_psd
        )
        span, standing = (self._on_primary(around(case.channel, widths)) for widths in (0.65, 1.0))
        return Target(subject, "test", subject.primary, span, standing, mask_of(self._ceilings), total=total)

    @cached_property
    def strongest(self) -> list[Look]:
        """The channel from its strongest direction; the first look is the one over its whole width."""
        if self.channel:
            return self.channel.strongest()
        band = self._on_primary(around(self.subject.case.channel, 1.0))
        return self.subject.sweeper("test").looks([(View(self.subject.primary.name), band, 1e6)], "conducted")

    @property
    def view(self) -> View:
        return self.subject.station.journal.acquisitions[self.strongest[0].sweeps[0]].request.view

    @cached_property
    def clearest(self) -> tuple[View, float]:
        """The view and frequency with the most signal over noise, for relative and timing measurements."""
        subject, band = self.subject, around(self.subject.case.channel)
        conducted = subject.paths_over(band, "conducted")
        if conducted and subject.connected(conducted[0], subject.views(conducted[0])):
            return View(conducted[0].name), subject.sighting.frequency_hz
        trace = trace_of(self.strongest[0], subject.case)
        index = trace.top(band)
        if index is None or not trace.stands_out[index]:
            raise NotSeenError(f"the emission in {band} does not stand out from the noise floor")
        return self.view, float(trace.frequency_hz[index])

    @cached_property
    def survey(self) -> Survey:
        _ = self.strongest
        return Survey(self.subject, "test", self._ceilings, self.facing, self.channel)

    @property
    def facing(self) -> list[tuple[float, float]]:
        """The strongest direction, if it has been found: no scan is made just to learn it."""
        return [self.view.direction] if "strongest" in vars(self) and self.view.direction else []

    def sweep_ahead(self, path: RfPath, planned: Collection[str]) -> None:
        """Take what later requirements will most likely ask of this path. They then find it done."""
        rules = self.subject.case.rules
        looks = self.survey.sweep(path)
        if path is self.subject.primary:
            looks = self._channel_looks()
            if self.channel and "exterior-limit" in planned:
                self._above_the_plane([self.channel])
            for cap in rules.total_psd if "total-psd" in planned else ():
                if self.channel and (part := cap.band.intersect(self.channel.span)):
                    self.channel.integral(part)
        traces = self.survey.traces(looks)
        for limit in rules.limits if "peak-power" in planned else ():
            if top := _highest(traces, limit.band, ()):
                self.peak_at(*top)

    def bandwidth(self) -> Spectrum:
        """From the strongest direction; wider if the emission is, and by cable if noise hides its edges."""
        subject, look = self.subject, self.strongest[0]
        for view, widths in ((self.view, 3.0), (None, 3.0)):
            edges = edges_of(trace_of(look, subject.case), subject.case.number("operating-bandwidth.level"))
            if edges and edges.clear and edges.closed:
                break
            if view is None or not (edges and edges.clear):
                view, widths = self.clearest[0], 1.0 if edges and edges.closed else 3.0
                if view != self.view and not edges:
                    break  # it is there by cable but not over the air, which the mean PSD reports
            look = self._one_look(view, around(subject.case.channel, widths), "test")
        return Spectrum(looks=(look,))

    @cached_property
    def spectrum(self) -> Spectrum:
        looks = self._with_uwb_off(self._channel_looks() + self.survey.swept, self._ceilings)
        targets = self._uwb_targets(looks)
        looks += self._with_uwb_off((look for target in targets for look in target.strongest()), self._ceilings)
        return self._spectrum(looks, targets, self.survey.doubts() + self._cross_check(looks))

    def exterior(self) -> Spectrum:
        ceilings = cap_ceilings("", self.subject.case.rules.exterior)
        bands = [ceiling.band for ceiling in ceilings]
        whole = self.spectrum
        targets = [t for t in self._uwb_targets(whole.looks) if any(band.overlaps(t.span) for band in bands)]
        looks = self._above_the_plane(([self.channel] if self.channel else []) + targets)
        acquisitions = self.subject.station.journal.acquisitions
        looks += [x for x in self.survey.swept if (acquisitions[x.sweeps[0]].request.view.elevation_deg or 0) >= 0]
        doubts = self.survey.doubts(0.0) + [doubt for doubt in whole.doubts if doubt not in self.survey.doubts()]
        return self._spectrum(self._with_uwb_off(looks, ceilings), targets, doubts)

    def peaks(self) -> Spectrum:
        """Article 2(h), applied within each band: at the frequency and direction of the highest mean."""
        case, mean = self.subject.case, self.spectrum
        traces = mean_traces(case, mean)
        tops = [top for limit in case.rules.limits if (top := _highest(traces, limit.band, mean.excused))]
        looks = [self.peak_at(trace, index) for trace, index in sorted(tops, key=lambda top: self._last(top[0].path))]
        return mean.model_copy(update={"looks": tuple(looks), "searched": tuple(covered(traces, case))})

    def peak_at(self, trace: Trace, index: int) -> Look:
        key = (trace.sweep.request.view, float(trace.frequency_hz[index]))
        if key not in self._peaks:
            self._peaks[key] = self.subject.sweeper("test").peak(*key, trace.look.scope)
        return self._peaks[key]

    def total(self) -> TotalPsd:
        """Integrated in the channel, and wherever else the PSD in the strongest direction does not settle it."""
        case, mean = self.subject.case, self.spectrum
        traces, integrals = bounding_traces(case, mean), list[Integral]()
        for cap in case.rules.total_psd:
            if self.channel and (part := cap.band.intersect(self.channel.span)):
                integrals.append(self.channel.integral(part))
            for _ in range(MAX_INTEGRALS):
                rest = gaps(cap.band, [integral.band for integral in integrals])
                tops = [(top, band) for band in rest if (top := _highest(traces, band, ()))]
                over = [(t.frequency_hz[i], band) for (t, i), band in tops if t.level_dbm[i] >= cap.value - 0.1]
                if not over or not (paths := self.subject.paths_over(over[0][1], "radiated")):
                    break
                frequency_hz, band = over[0]
                near = Band(round(frequency_hz - 50e6), round(frequency_hz + 50e6)).intersect(band)
                assert near is not None
                integrals.append(self.survey.target(paths[0], near, total=True).integral(near))
        return TotalPsd(spectrum=mean, integrals=tuple(integrals))

    def power_control(self) -> PowerControl:
        mean, (view, _), band = self.spectrum, self.clearest, around(self.subject.case.channel)
        highest, lowest = self._one_look(view, band, "test"), self._one_look(view, band, "test-low")
        return PowerControl(highest=highest, lowest=lowest, spectrum=mean)

    @property
    def _ceilings(self) -> list[Ceiling]:
        rules = self.subject.case.rules
        return mean_ceilings(rules) + cap_ceilings("", rules.exterior)

    def _channel_looks(self) -> list[Look]:
        looks = [*self.strongest]
        for ceiling in mean_ceilings(self.subject.case.rules):
            part = self.channel and ceiling.band.intersect(self.channel.span)
            if self.channel and part and self.channel.may_reach(part, ceiling.limit - SIDE_BAND_DB):
                looks += self.channel.strongest(part)
        return list({look.sweeps: look for look in looks}.values())

    def _above_the_plane(self, targets: list[Target]) -> list[Look]:
        bands = [cap.band for cap in self.subject.case.rules.exterior]
        return [
            look
            for target in targets
            for band in gaps(target.span, gaps(target.span, bands))
            for look in target.strongest(band, lowest_deg=0.0)
        ]

    def _last(self, path: str) -> int:
        """Sorts the path that was swept last, and so is still connected, first."""
        return -[each.name for each in self.survey.paths].index(path)

    def _on_primary(self, band: Band) -> Band:
        reach = self.subject.reach(self.subject.primary)
        part = reach and band.intersect(reach)
        assert part is not None
        return part

    def _one_look(self, view: View, band: Band, state: DeviceState) -> Look:
        path = self.subject.case.basis.paths[view.path]
        reach = self.subject.reach(path)
        part = reach and band.intersect(reach)
        assert part is not None
        sweeper = self.subject.sweeper(state)
        return sweeper.look_of(sweeper.hold(view, part, 1e6), scope_of(path))

    def _spectrum(self, looks: list[Look], targets: list[Target], doubts: list[Doubt]) -> Spectrum:
        excused = [
            Band(round(frequency_hz - 1e6), round(frequency_hz + 1e6))
            for trace in self.survey.traces(look for look in looks if look.quiet)
            for frequency_hz in trace.frequency_hz[trace.excused]
        ]
        whole = self.subject.case.spectrum
        filtered = [path.name for path in self.survey.paths if path.filtered]
        notes = [f'Path "{name}" blocks the channel, so the run cannot show that it is connected.' for name in filtered]
        if self.channel and not self.channel.swept:
            notes.append(
                "The device's bursts are too sparse to sweep while scanning, so one frequency set the direction."
            )
        return Spectrum(
            looks=tuple(looks),
            doubts=tuple(doubts),
            notes=tuple(notes),
            scans=tuple(target.scan for target in ([self.channel] if self.channel else []) + targets),
            excused=tuple(gaps(whole, gaps(whole, excused))),
        )

    def _uwb_targets(self, looks: Iterable[Look]) -> list[Target]:
        """What remains with UWB off is left to the other emissions."""
        traces = self.survey.traces(look for look in looks if look.quiet)
        return [
            target
            for target in self.survey.targets
            if not any((top := t.top(target.span, t.kept)) is not None and t.excused[top] for t in traces)
        ]

    def _with_uwb_off(self, looks: Iterable[Look], ceilings: list[Ceiling]) -> list[Look]:
        """Looks that show something over a limit are taken again with UWB off, if the device can be shown to obey."""
        mask, sweeper = mask_of(ceilings), self.subject.sweeper("test")
        done = []
        for trace in self.survey.traces(looks):
            over = (trace.stands_out & (trace.level_dbm > mask(trace.frequency_hz) - 1)).any()
            narrow = trace.look.zoom or not self._is_channel(trace, mask(trace.frequency_hz))
            done.append(sweeper.with_uwb_off(trace.look) if over and narrow and self._obeys else trace.look)
        return done

    def _is_channel(self, trace: Trace, limits: np.ndarray) -> bool:
        """All that is over the limit is the channel itself, with no narrow emission on top."""
        over = trace.frequency_hz[trace.stands_out & (trace.level_dbm > limits - 1)]
        zooms = self.survey.traces(look for look in [*self.strongest, *self.survey.swept] if look.zoom)
        channel = around(self.subject.case.channel, 0.7)
        return bool(channel.contains(over).all()) and not any(channel.contains(z.frequency_hz).any() for z in zooms)

    @cached_property
    def _obeys(self) -> bool:
        """Whether the channel goes when UWB is switched off. If not, nothing may be put down to other circuitry."""
        if not self.subject.station.rig.device.supports("idle"):
            return False
        band = around(self.subject.case.channel, 0.4)
        look = self.subject.sweeper("test").with_uwb_off(self._one_look(self.clearest[0], band, "test"))
        trace = trace_of(look, self.subject.case)
        return bool(trace.stands_out.any() and trace.excused.sum() < 0.2 * trace.stands_out.sum())

    def _cross_check(self, looks: list[Look]) -> list[Doubt]:
        """The channel must show on the primary path after its scan, and no weaker by cable than over the air."""
        band, traces = around(self.subject.case.channel), self.survey.traces(looks)
        tops = [
            (trace, index) for trace in traces if (index := trace.top(band, trace.kept & trace.stands_out)) is not None
        ]
        own = [trace.signal_dbm[i] for trace, i in tops if trace.look.sweeps == self.strongest[0].sweeps]
        reach = self.subject.case.spectrum
        if not own:
            # A weak device may be under the floor over the air and still be judged by cable, but not in its direction.
            text = (
                f'the channel does not stand out on path "{self.subject.primary.name}". Check the device and the path'
            )
            return [Doubt(band=reach, text=text, path=self.subject.primary.name if tops else None)]
        doubts = []
        for path in self.subject.paths_over(band, "conducted"):
            short_db = float(own[0] - max((t.signal_dbm[i] for t, i in tops if t.path == path.name), default=-300))
            if short_db > UNDERSTATED_DB:
                text = (
                    f'path "{path.name}" reads the channel {min(short_db, 99):.1f} dB lower than the radiated maximum. '
                    "Check the declared antenna gain, the cable and the device"
                )
                doubts.append(Doubt(band=reach, text=text, within_db=short_db, path=path.name))
        return doubts


def _highest(traces: Iterable[Trace], band: Band, avoid: Iterable[Band]) -> tuple[Trace, int] | None:
    """The highest point in a band. Mere noise next to an emission of other circuitry is passed over, if it can be."""
    near = [Band(each.low_hz - PEAK_REACH_HZ, each.high_hz + PEAK_REACH_HZ) for each in avoid]
    tops = []
    for trace in traces:
        counts = trace.kept & ~trace.excused
        if trace.top(band, counts) is None:
            continue
        beside = np.any([each.contains(trace.frequency_hz) for each in near], axis=0) if near else ~counts
        clear = trace.top(band, counts & ~beside)
        if (index := clear if clear is not None else trace.top(band, counts)) is not None:
            tops.append((clear is not None, trace.level_dbm[index], trace, index))
    best = max(tops, key=lambda top: top[:2], default=None)
    return best and best[2:]
