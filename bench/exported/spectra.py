"""Swept traces as the acquisitions and readings of a live run: mean PSD, peak power and operating bandwidth."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.config.device import around
from bench.exported import method, presence
from bench.exported.correction import Correction
from bench.exported.method import Review
from bench.exported.stated import Export
from bench.judge.bandwidth import edges_of
from bench.judge.case import Case
from bench.judge.traces import STANDS_OUT_DB, gaps, trace_of
from bench.measure.acquisition import Acquisition, Conditions, Fix, Request, View
from bench.measure.journal import Journal
from bench.measure.readings import Doubt, MaxHold, Missing, Reading, Spectrum
from bench.regulation import Band
from instruments.roles import SweepSettings

ONE_DIRECTION = "A trace shows one direction and one polarisation. The limit holds for the strongest of all."
NO_FLOOR = "A trace holds the analyzer's noise and any ambient signal too, and both count as the device's."
UNPROVEN = "No trace covers the mode's channel, so nothing shows that the device was transmitting."
# A tone is about this many RBWs wide where the operating bandwidth is read.
_TONE_RBWS = 5


@dataclass(frozen=True, eq=False)
class _Sweep:
    """An export, once for each polarisation that it may have been taken in."""

    export: Export
    acquisitions: list[Acquisition]

    @property
    def span(self) -> Band:
        settings = self.acquisitions[0].settings
        return Band(round(settings.start_hz), round(settings.stop_hz))


class Spectra:
    def __init__(self, case: Case, journal: Journal, correction: Correction, exports: Sequence[Export]) -> None:
        self._case, self._journal, self._correction = case, journal, correction
        self._sweeps = [_Sweep(export, list(self._acquisitions(export))) for export in exports]

    def readings(self) -> dict[str, Reading]:
        """A peak trace with a narrow RBW stands in for the mean only where nothing better was given."""
        case = self._case
        peaks = [each for each in self._sweeps if method.reads_peaks(case, each.export.trace)]
        mean = _without_lesser({s: method.review_mean(case, s.export) for s in self._sweeps if s not in peaks})
        spans = tuple(Band(each.span.low_hz - 1, each.span.high_hz + 1) for each in mean)
        for each in peaks:
            if not method.is_wide(case, each.export.trace) and gaps(each.span, spans):
                mean[each] = replace(method.review_mean(case, each.export), left_out=spans)
        peak = _without_lesser({each: method.review_peak(case, each.export) for each in peaks})
        found = {"operating-bandwidth": self._bandwidth(mean), "mean-psd": self._levels(mean)}
        return {name: reading for name, reading in (found | {"peak-power": self._levels(peak)}).items() if reading}

    def _acquisitions(self, export: Export) -> Iterator[Acquisition]:
        """Where a setting is unknown the stored one is a stand-in: the look says what is known."""
        trace, own, path = export.trace, export.trace.settings, self._correction.path_for(export)
        frequency_hz = np.rint(trace.x)
        first_hz, last_hz = float(frequency_hz[0]), float(frequency_hz[-1])
        even = np.array_equal(frequency_hz, np.rint(np.linspace(first_hz, last_hz, len(frequency_hz))))
        # Some analyzers put each point in the middle of its bin, so the sweep reaches half a step further.
        start_hz, stop_hz = (
            stated_hz if stated_hz is not None and 0 < (end_hz - stated_hz) / (step_hz or 1) < 0.51 else end_hz
            for stated_hz, end_hz, step_hz in (
                (own.start_hz, first_hz, trace.x[1] - trace.x[0]),
                (own.stop_hz, last_hz, trace.x[-2] - trace.x[-1]),
            )
        )
        rbw_hz = method.scaled_from_hz(self._case, trace)
        settings = SweepSettings(
            start_hz,
            stop_hz,
            rbw_hz,
            own.vbw_hz or rbw_hz,
            len(trace.x),
            own.sweep_time_s or 0.0,
            "peak" if method.reads_peaks(self._case, trace) else "rms",
        )
        raw = self._correction.level_dbm(export).astype(np.float32)
        distance_m = self._correction.distance_for(path)
        for polarisation in self._correction.polarisations(path):
            conditions = Conditions(
                Request(self._case.mode, "test", View(path.name)),
                settings=settings,
                first_hz=first_hz,
                last_hz=last_hz,
                antenna_polarisation=polarisation,
                track=(Fix(0.0, 0.0, 0.0, distance_m),) if distance_m else (),
                listed=not even,
            )
            yield self._journal.save(conditions, raw, None if even else frequency_hz)

    def _look(self, export: Export, review: Review, acquisition: Acquisition) -> MaxHold:
        return MaxHold(
            sweeps=(acquisition.number,),
            scope="exported",
            faults=tuple(review.faults),
            overread_db=review.overread_db,
            holes=method.holes_of(export.trace) + review.left_out,
            stated=method.facts_of(export)
            | self._correction.facts(export, acquisition.conditions.antenna_polarisation),
            assumed=review.assumed,
        )

    def _levels(self, reviews: dict[_Sweep, Review]) -> Spectrum | None:
        if not reviews:
            return None
        channel = self._case.channel
        looks = [self._look(each.export, reviews[each], one) for each in reviews for one in each.acquisitions]
        touching = [each for each in reviews if presence.touches(each.export.trace, channel)]
        doubts = []
        if touching and not any(map(self._shows_emission, touching)):
            text = (
                f"no emission stands out in the mode's channel, {around(channel)}. Check that the device transmits, "
                f"and sweep at least {around(channel, 1)} so that the floor shows beside it"
            )
            doubts.append(Doubt(band=self._case.spectrum, text=text))
        notes = (ONE_DIRECTION, NO_FLOOR, *[UNPROVEN] * (not touching))
        return Spectrum(looks=tuple(looks), doubts=tuple(doubts), notes=notes)

    def _shows_emission(self, sweep: _Sweep) -> bool:
        return presence.shows_emission(sweep.export.trace.x, sweep.acquisitions[0].raw, self._case.channel)

    def _bandwidth(self, reviews: dict[_Sweep, Review]) -> Reading | None:
        """From the best trace that shows both edges: the one with no faults, and then the strongest."""
        channel = around(self._case.channel)

        def rank(sweep: _Sweep) -> tuple[bool, float]:
            top_dbm = sweep.acquisitions[0].raw[presence.within(sweep.export.trace.x, channel)].max()
            return bool(reviews[sweep].faults), -float(top_dbm)

        usable = [
            each
            for each, review in reviews.items()
            if review.overread_db < math.inf and not gaps(channel, [each.span]) and self._shows_emission(each)
        ]
        found = (self._edges(each, reviews[each], widths) for each in sorted(usable, key=rank) for widths in (1, 3))
        return next(filter(None, found), None)

    def _edges(self, sweep: _Sweep, review: Review, widths: float) -> Reading | None:
        """The part round the channel becomes an acquisition of its own, if it falls well below the edges."""
        whole, window = sweep.acquisitions[0], around(self._case.channel, widths)
        part = presence.within(whole.frequency_hz, window)
        frequency_hz, raw = whole.frequency_hz[part], whole.raw[part]
        if len(raw) < 3:
            return None
        first_hz, last_hz, time_s = float(frequency_hz[0]), float(frequency_hz[-1]), whole.settings.dwell_s * len(raw)
        settings = replace(whole.settings, start_hz=first_hz, stop_hz=last_hz, points=len(raw), sweep_time_s=time_s)
        conditions = replace(whole.conditions, settings=settings, first_hz=first_hz, last_hz=last_hz, listed=True)
        trial = Acquisition(len(self._journal.acquisitions), conditions, raw, frequency_hz)
        look = self._look(sweep.export, review, trial)
        trace = trace_of(look, replace(self._case, acquisitions=[*self._journal.acquisitions, trial]))
        down_db = self._case.number("operating-bandwidth.level")
        edges = edges_of(trace, down_db)
        if not edges or not edges.closed or any(hole.overlaps(window) for hole in look.holes):
            return None
        for outside in (frequency_hz < edges.low_hz, frequency_hz > edges.high_hz):
            beyond = trace.level_dbm[outside & trace.kept]
            clear_db = max(STANDS_OUT_DB, 4 * presence.scatter_db(beyond))
            if not len(beyond) or presence.quietest_db(beyond) + clear_db > edges.top_dbm - down_db:
                return None
        if edges.high_hz - edges.low_hz <= _TONE_RBWS * max(settings.rbw_hz, np.diff(frequency_hz).max()):
            centre_mhz = (edges.low_hz + edges.high_hz) / 2e6
            return Missing(reason=f"a narrow emission at {centre_mhz:.0f} MHz stands over whatever the channel holds")
        self._journal.save(conditions, raw, frequency_hz)
        return Spectrum(looks=(look,))


def _without_lesser(reviews: dict[_Sweep, Review]) -> dict[_Sweep, Review]:
    """Beside a trace that meets the method, its file often holds one that can add nothing, such as clear/write."""

    def outdone(sweep: _Sweep, by: _Sweep) -> bool:
        own, other = sweep.export.trace, by.export.trace
        if reviews[by].faults or own.path != other.path or not np.array_equal(own.x, other.x):
            return False
        higher = sweep.acquisitions[0].raw > by.acquisitions[0].raw + 0.01
        return reviews[sweep].overread_db == math.inf or not higher.any()

    return {
        sweep: review
        for sweep, review in reviews.items()
        if not review.faults or not any(outdone(sweep, by) for by in reviews)
    }
