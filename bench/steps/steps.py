"""The steps that a plan's tests call. What an earlier step has measured is not measured again."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from bench.judge.basis import Basis
from bench.judge.correction import trace_of
from bench.judge.masks import Mask
from bench.judge.occupancy import measured_edges
from bench.judge.peaks import means_of
from bench.judge.width import edge_traces
from bench.measure.readings import Bursts, Measurement
from bench.measure.sphere import Method
from bench.measure.station import Station
from bench.measure.timing import watch_bursts
from bench.regulation import DaaBand, LbtService
from bench.rf.path import RfPath
from bench.steps.conditions import sweep_for_comparison
from bench.steps.confirm import confirm_fails
from bench.steps.daa import DaaSteps
from bench.steps.detail import repeat_with_uwb_off
from bench.steps.eut import Eut, NotSeenError
from bench.steps.finals import read_field_peaks
from bench.steps.lbt import LbtSteps
from bench.steps.receiver import count_packets
from bench.steps.survey import Surveyor
from bench.steps.suspects import Suspect, confirmed_suspects
from bench.steps.total import channel_integrals, integrals
from bench.steps.transmitter import Transmitter
from bench.steps.trigger import TriggerSteps, watch_unanswered
from instruments.errors import UnsupportedError

# Longer than any initial check of DAA, or silence of LBT.
LISTENING_S = 20.0


@dataclass(frozen=True)
class Measured:
    """What a step hands to `record.judge`. Sweeps need no record of their own, as the judge reads every one."""

    parts: tuple[Measurement, ...] = ()


@dataclass(frozen=True)
class Prescan(Measured):
    found: tuple[Suspect, ...] = ()

    def suspects(self) -> list[Suspect]:
        """The emissions that come near enough to a limit to be maximised, the nearest first."""
        return list(self.found)


class Steps:
    """`planned` gives the masks that a mode is going to be judged against."""

    def __init__(
        self, station: Station, basis: Basis, method: Method, planned: Callable[[str], Iterable[Mask]]
    ) -> None:
        self._station, self._basis, self._planned = station, basis, planned
        measured = {
            key: Transmitter(Eut(station, basis, key, method)) for key in basis.channels if key == basis.measured(key)
        }
        # By key. A mode has one for all its categories, so what several of them need is measured once.
        self.transmitters = {key: measured[basis.measured(key)] for key in basis.channels}
        self._surveyors = {name: Surveyor(path) for name, path in basis.paths.items()}
        self._bursts: dict[tuple[str, float], Bursts] = {}

    def find_signal(self, mode: str) -> Suspect:
        """Finds the device in test mode, and watches how it comes and goes so that no sweep can miss its bursts."""
        return Suspect(mode, self._found(mode).eut.channel)

    def maximise(self, suspect: Suspect, limit: Mask | None = None) -> Measured:
        """Scans the sphere, and takes the final measurement from the strongest direction in both polarisations.

        It searches on while a lobe that the scan has not excluded could cross the limit.
        """
        own = self._found(suspect.mode)
        if suspect.path:
            own.maximise(replace(suspect, mask=limit or suspect.mask))
        else:
            own.maximise_channel(limit)
        return self._checked(own, limit or suspect.mask)

    def sweep_edges(self, mode: str) -> Measured:
        """Sweeps the channel until both its edges show."""
        self._found(mode).sweep_edges()
        return Measured()

    def sweep_peak_edges(self, mode: str) -> Measured:
        """The same, and then with the peak detector from the view that shows them best, with UWB on and off."""
        own = self._found(mode)
        own.sweep_edges()
        if (edges := measured_edges(own.eut.case)) and not edge_traces(own.eut.case):
            own.eut.sweeper("test").edges(edges.trace.view, edges.window.intersect(edges.trace.span) or edges.window)
            repeat_with_uwb_off(own.eut, [edges.trace, *edge_traces(own.eut.case)])
        return self._checked(own)

    def prescan(self, mode: str, limit: Mask) -> Prescan:
        """Sweeps each path over the limit's range, with the device in the state that the limit is for and off."""
        own = self._found(mode)
        if not own.eut.is_normal and limit.state == "test":
            sweep_for_comparison(own)
        if own.eut.only_compares:
            return Prescan()
        for path in own.prescanner.paths:
            own.prescan(path, limit)
            ahead = self._ahead(path, own, limit)
            self._prescan_and_survey(path, [(own, limit), *ahead])
            self._checked(own, limit)
            self._finish_while_connected(path, ahead)
        own.settle_gain()
        if own.strongest:
            own.maximise_channel(limit if limit and limit.state == "test" and limit.lines[0].kind == "mean" else None)
            own.reorient(own.channel_search(), limit)
            self._checked(own, limit)
        own.check_transmits(anywhere=True)
        return Prescan(found=tuple(confirmed_suspects(own.eut, limit)))

    def highest_means(self, mode: str, limit: Mask) -> Measured:
        """Maximises the channel, prescans, and maximises each suspect: the steps of the mean PSD."""
        for part in means_of(self.transmitters[mode].eut.case, limit).parts or [limit]:
            if part.state == "test":
                self.maximise(self.find_signal(mode), part)
            for suspect in self.prescan(mode, part).suspects():
                self.maximise(suspect)
        return Measured()

    def read_peaks(self, mode: str, limit: Mask) -> Measured:
        """At the frequency and from the direction of each band's highest mean."""
        own = self._found(mode)
        if own.eut.only_compares:
            return Measured()
        own.read_peaks(limit)
        return self._checked(own, limit)

    def read_field_peaks(self, mode: str, limit: Mask) -> Measured:
        """In 1 MHz, wherever the average is high enough for the peak to be over its limit."""
        own = self._found(mode)
        read_field_peaks(own.eut, limit)
        return self._checked(own)

    def integrate(self, mode: str, limit: Mask) -> Measured:
        """Averages over the sphere: in the channel, and wherever the strongest direction alone is over the limit."""
        own = self._found(mode)
        if not own.eut.is_normal:
            return Measured()
        found = integrals(
            own.eut,
            limit,
            own.reorient(own.channel_search(), limit),
            lambda path, band: own.search(path, band, total=True),
        )
        self._checked(own)
        return Measured(tuple(found))

    def sweep_channel(self, mode: str, power: Literal["highest", "lowest"]) -> Measured:
        """At one of the device's power settings, always from the same view."""
        own = self._found(mode)
        hold = own.eut.sweep(own.clearest_view(), own.eut.channel, "test" if power == "highest" else "test-low")
        trace = trace_of(hold, own.eut.case)
        repeat_with_uwb_off(own.eut, [trace] * bool(len(trace.lines)))
        return Measured()

    def watch_bursts(self, mode: str, seconds: float) -> Measured:
        """Records normal operation in zero span. A shorter watch has finer samples, so each length gets its own."""
        mode = self._basis.measured(mode)
        if (mode, seconds) not in self._bursts:
            view, frequency_hz = self._found(mode).clearest()
            self._bursts[mode, seconds] = watch_bursts(
                self._station, mode, view, frequency_hz, seconds, self._listening_s
            )
        own = sorted((key for key in self._bursts if key[0] == mode), key=lambda key: key[1] != seconds)
        return Measured(tuple(self._bursts[key] for key in own))

    def set_up_victim(self, mode: str, band: DaaBand) -> DaaSteps:
        """Sets the generator to a band's victim, shows that its signal arrives, and tunes the analyzer beside it."""
        return DaaSteps(self._found(mode), band)

    def set_up_service(self, mode: str, service: LbtService) -> LbtSteps:
        """The same for a service that listen before talk must hear."""
        return LbtSteps(self._found(mode), service)

    def arm(self, mode: str) -> TriggerSteps:
        """Tunes the analyzer to the channel, to watch a device that waits for a trigger."""
        return TriggerSteps(self._found(mode), self._listening_s)

    def silence_companion(self, mode: str, seconds: float) -> Measured:
        """Watches the device in normal operation, and for so long after its companion has been silenced."""
        return Measured(watch_unanswered(self._found(mode), self._listening_s, seconds))

    def count_packets(self, mode: str, interferer_dbm: float | None = None) -> Measured:
        """With no interferer, or under one at the channel's centre and one and two bandwidths to each side."""
        return Measured((count_packets(self._found(mode), interferer_dbm),))

    @property
    def _listening_s(self) -> float:
        return LISTENING_S * bool({"daa", "lbt"} & set(self._basis.mitigations))

    def _found(self, mode: str) -> Transmitter:
        """Raises `NotSeenError` for a silent device, so that nothing is ever measured of silence."""
        self.transmitters[mode].eut.find()
        return self.transmitters[mode]

    def _checked(self, own: Transmitter, limit: Mask | None = None) -> Measured:
        """Confirms what fails the limit, and that the device still transmits."""
        if limit and not own.eut.only_compares:
            confirm_fails(own.eut, limit)
        own.check_transmits()
        return Measured()

    def _ahead(self, path: RfPath, own: Transmitter, limit: Mask) -> list[tuple[Transmitter, Mask]]:
        """All that the plan will want from a path that the operator has connected, or that is to go all round."""
        rack, found = self._station.rack, []
        connected = rack.recabled_by_hand and self._station.last_view.path == path.name
        if connected or self._surveyors[path.name].is_waiting(own.eut, limit):
            condition = self._basis.configurations[own.eut.mode].condition
            for mode, each in self.transmitters.items():
                if self._basis.configurations[mode].condition != condition or own.eut.only_compares:
                    continue
                with suppress(NotSeenError, UnsupportedError):
                    masks = [mask for mask in self._planned(mode) if mask and rack.device.supports(mask.state)]
                    if masks and each.eut.reach(path):
                        each.eut.find()
                        found += [(each, mask) for mask in masks]
        return found

    def _prescan_and_survey(self, path: RfPath, wanted: Sequence[tuple[Transmitter, Mask]]) -> None:
        means = [(own, means_of(own.eut.case, mask)) for own, mask in wanted]
        for own, mask in means[1:]:
            if path is own.eut.primary and mask.state == "test":
                own.maximise_channel(None if mask.lines[0].kind == "total" else mask)
            own.prescan(path, mask)
        surveyor = self._surveyors[path.name]
        for own, mask in means:
            if mask.state == "test" and surveyor.is_waiting(own.eut, mask):
                own.prepare_survey()
        surveyor.survey((own.eut, mask) for own, mask in means)

    def _finish_while_connected(self, path: RfPath, ahead: Sequence[tuple[Transmitter, Mask]]) -> None:
        if not self._station.rack.recabled_by_hand:
            return
        for own, mask in ahead:
            kind = mask.lines[0].kind
            if kind == "mean" and (own.eut.surveyed(path, mask.state) or not own.has_cable):
                for suspect in confirmed_suspects(own.eut, mask):
                    if suspect.path == path.name:
                        own.maximise(suspect)
                confirm_fails(own.eut, mask)
            if kind == "peak":
                own.read_peaks(mask, path)
            if kind == "total" and path is own.eut.primary:
                channel_integrals(
                    own.channel_search() if own.has_cable else own.reorient(own.channel_search(), mask), mask
                )
