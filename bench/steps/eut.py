"""The equipment under test in one mode: where it is seen, how it transmits, and what has been acquired of it."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bench.judge.basis import Basis
from bench.judge.case import Case
from bench.judge.method import CHANNEL
from bench.judge.occupancy import case_of
from bench.measure.acquisition import Purpose, View
from bench.measure.grid import SIDES
from bench.measure.orientation import ON_ITS_FACES, UPSIDE_DOWN, Stop
from bench.measure.parts import can_lay
from bench.measure.presence import CONTINUOUS, Carrier, glimpse, watch_carrier
from bench.measure.readings import MaxHold, Scan
from bench.measure.spectrum import Sweeper
from bench.measure.sphere import Method
from bench.measure.station import Station
from bench.measure.survey_plan import survey_stops, surveyed_by
from bench.measure.watcher import mark_signal
from bench.regulation import Band, around, gaps
from bench.rf.path import RfPath
from instruments.errors import OverloadError, UnsupportedError
from instruments.roles import DeviceState

UWB = Band(3_100_000_000, 10_600_000_000)
SEARCH_STEP_DEG = 45.0
QUICK_GLIMPSE_S = 0.2
# Longer than the slowest repetition that a device is expected to have.
PATIENT_GLIMPSE_S = 5.0


class NotSeenError(Exception):
    """The device does not transmit, or nothing connects it to the analyzer. Either way nothing can pass."""


@dataclass
class Eut:
    station: Station
    basis: Basis
    mode: str
    method: Method
    scans: list[Scan] = field(default_factory=list)
    # In an extreme condition: the direction from which an antenna compares it with the normal.
    fixed: View | None = None
    # By path: the view from which the channel has shown, or None if it was looked for in vain.
    _shown: dict[str, View | None] = field(default_factory=dict)
    _carrier: list[Carrier | None] = field(default_factory=list)
    _case: tuple[tuple[int, int], Case] | None = None
    _lasting: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def case(self) -> Case:
        """The judge's view of what has been acquired so far."""
        acquisitions = self.station.acquired
        if self._case is None or self._case[0] != (len(acquisitions), len(self.scans)):
            case = case_of(self.basis, acquisitions, self.mode, self.scans, self._lasting)
            self._case = (len(acquisitions), len(self.scans)), case
        return self._case[1]

    @property
    def channel(self) -> Band:
        """As it is declared."""
        return self.around(0.5)

    def around(self, widths: float) -> Band:
        return around(self.basis.channels[self.mode], widths)

    def reach(self, path: RfPath) -> Band | None:
        """What the path, its tables and the analyzer cover of the range to be measured."""
        # An extreme condition is seen by one path alone, or by the cables.
        own = self.basis.relative_path(self.mode)
        alike = own and (path.name == own.name or path.kind == own.kind == "conducted")
        usable = path.kind != "fixture" if self.is_normal else alike
        return reach_of(path, self.station.limits.max_frequency_hz, self.basis.spectrum) if usable else None

    @property
    def is_normal(self) -> bool:
        return self.basis.is_normal(self.mode)

    @property
    def only_compares(self) -> bool:
        """Its path shows how a level changes with the condition, but not what it is."""
        return not self.is_normal and self.primary.kind != "conducted"

    def within(self, path: RfPath, band: Band) -> Band:
        """The part of a band that a path reaches. There must be one."""
        reach = self.reach(path)
        part = reach and band.intersect(reach)
        assert part is not None
        return part

    def paths_over(self, band: Band, kind: str | None = None) -> list[RfPath]:
        """Those that cover a band whole, or else its centre, in the bench file's order."""
        reaches = [(p, r) for p in self.basis.paths.values() if kind in (None, p.kind) and (r := self.reach(p))]
        whole = [path for path, reach in reaches if reach.intersect(band) == band]
        return whole or [path for path, reach in reaches if reach.contains(band.centre_hz)]

    @property
    def primary(self) -> RfPath:
        """The path on which the channel is sought first: radiated, if there is one."""
        if not (paths := self.paths_over(self.channel, "radiated") or self.paths_over(self.channel)):
            raise UnsupportedError(
                f"No RF path with its tables and the analyzer reaches mode {self.mode} ({self.channel})."
            )
        return paths[0]

    def surveyed(self, path: RfPath, state: DeviceState) -> list[Band]:
        """What that path is to look at from all round. The channel in test mode is left to the primary."""
        bands = self._surveyed.get(path.name, [])
        return [part for band in bands for part in gaps(band, [self.around(CHANNEL)] * (state == "test"))]

    @cached_property
    def _surveyed(self) -> dict[str, list[Band]]:
        reaches = {name: reach for name, path in self.basis.paths.items() if (reach := self.reach(path))}
        return surveyed_by(self.basis.paths, reaches, self.station.limits)

    def headroom_db(self, state: DeviceState) -> float:
        """A bound that is to be carried over to an extreme condition needs room for the device to rise."""
        entry = self.basis.parameters.entries["extremes.headroom"]
        carried = any(name in entry.requirements for each in self.basis.conditions for name in each.requirements)
        return self.basis.parameters.number("extremes.headroom") * (carried and state == "test")

    def waits_for_bursts(self, state: DeviceState) -> bool:
        """They are so sparse that standard sweeps which wait for them see more than a long average does."""
        sweeper = self.sweeper(state)
        return sweeper.bursts.fold(sweeper.dwell_s) > 1

    def can_lay(self, path: RfPath) -> bool:
        """Whether the device can be laid on its other sides, to show a mast the rest of the sphere."""
        rack = self.station.rack
        return (
            self.is_normal and not self.basis.upright_only and can_lay(rack.geometry(path.name)) and rack.has_operator
        )

    def views(self, path: RfPath, stops: Sequence[Stop] = ()) -> list[View]:
        """Both polarisations from each direction, or from where a scan starts."""
        if path.kind != "radiated" or self.fixed:
            return [self.fixed or View(path.name)]
        geometry = self.station.rack.geometry(path.name)
        return [
            View(path.name, *geometry.nearest(direction), side, up)
            for index, (direction, up) in enumerate(stops or [((geometry.azimuths()[0], 0.0), None)])
            for side in SIDES[:: -1 if index % 2 else 1]
        ]

    def survey_views(self, path: RfPath, step_deg: float) -> list[View]:
        """They begin with the device as it lies."""
        geometry = self.station.rack.geometry(path.name)
        return self.views(path, survey_stops(geometry, step_deg, self.can_lay(path), self.station.last_view.up))

    def find(self) -> Carrier:
        """Looks for the device the first time. Raises `NotSeenError` if it is silent."""
        if not self._carrier:
            self._carrier.append(self._search())
        if self._carrier[0] is None:
            raise NotSeenError(f"no emission was seen in {self.channel}")
        return self._carrier[0]

    def sweeper(self, state: DeviceState) -> Sweeper:
        bursts = self.find().bursts
        dwell_s = self.basis.parameters.number("spectrum.max-dwell") / 1e3
        return Sweeper(self.station, self.mode, state, bursts if state.startswith("test") else CONTINUOUS, dwell_s)

    def sweep(self, view: View, band: Band, state: DeviceState = "test") -> MaxHold:
        """In one piece, as far as the path reaches."""
        return self.sweeper(state).hold(view, self.within(self.basis.paths[view.path], band))

    def shows_on(self, path: RfPath, views: list[View]) -> bool:
        """Whether the channel shows on a path, calibrated there or not. An open cable looks like a clean band."""
        if not self._shown.get(path.name):
            self._shown[path.name] = self._glimpse(views, "presence")
        return self._shown[path.name] is not None

    def show_connected(self, path: RfPath, views: list[View]) -> None:
        """By the channel, or for a path that blocks it by the generator's signal."""
        reach, stimulus = self.reach(path), self.basis.stimulus
        # From no direction would it show on a path that is not meant to carry it.
        views = views if reach and reach.overlaps(self.channel) and not path.filtered else views[:2]
        if path.name in self._shown or self.shows_on(path, views) or not (stimulus and reach):
            return
        with suppress(UnsupportedError):
            mark_signal(self.station, self.mode, views[0], reach.low_hz + min(100e6, reach.width_hz / 2), timed=False)

    def check_transmits(self, strongest: View | None = None, anywhere: bool = False) -> View | None:
        """A device that died, or a cable that came loose, would pass all that came after. Returns the view.

        It is done on the path that is connected, or if need be `anywhere` that the channel has shown.
        """
        last = self.station.last_view
        if not (view := self._shown.get(last.path) or (anywhere and next(filter(None, self._shown.values()), None))):
            return None
        path, likely = self.basis.paths[view.path], [strongest] if strongest and strongest.path == view.path else []
        # The operator is spared if it shows with the device as it lies.
        if view.direction and last.direction and (likely or [view])[0].up != last.up:
            stops = [((azimuth, last.direction[1]), last.up) for azimuth in (last.direction[0], 90.0, 270.0)]
            likely = self.views(path, stops) + likely
        # Only where it has shown before does its absence mean anything. Far up a mast it may be lost in the noise.
        if likely not in ([], [view]) and (seen := self._glimpse(likely, "presence")):
            return seen
        self._glimpse([view], "check")
        return view

    def _glimpse(self, views: list[View], purpose: Purpose) -> View | None:
        time_s = max(QUICK_GLIMPSE_S, 5 * self.find().bursts.period_s)
        try:
            seen = glimpse(self.station, self.mode, views, self.channel, time_s, purpose)
        except OverloadError:
            return views[0]  # what overloads the analyzer reaches it
        return seen and seen[0]

    def _search(self) -> Carrier | None:
        primary = self.primary
        paths = [primary, *(path for path in self.paths_over(self.channel, "conducted") if path is not primary)]
        attempts = [(self.views(path), time_s) for path in paths for time_s in (QUICK_GLIMPSE_S, PATIENT_GLIMPSE_S)]
        if primary.kind == "radiated" and len(paths) == 1 and self.is_normal:
            geometry = self.station.rack.geometry(primary.name)
            upright = survey_stops(geometry, SEARCH_STEP_DEG, laid=False)
            attempts.append((self.views(primary, upright), PATIENT_GLIMPSE_S / 2))
            for up in (UPSIDE_DOWN, *ON_ITS_FACES[:2]) if self.can_lay(primary) else ():
                attempts.append((self.views(primary, [(each, up) for each, _ in upright]), PATIENT_GLIMPSE_S / 2))
        faint: dict[View, Carrier] = {}
        for view, time_s in ((view, time_s) for views, time_s in attempts for view in views):
            # A faint view is left for a clearer one, unless the operator would have to lay the device down for that.
            if view in faint or (faint and view.up != self.station.last_view.up):
                continue
            seen = glimpse(self.station, self.mode, [view], self.channel, time_s)
            if seen and (carrier := watch_carrier(self.station, self.mode, *seen)):
                if carrier.clear:
                    self._shown[view.path] = view
                    return carrier
                faint[view] = carrier
        for view, carrier in faint.items():
            self._shown[view.path] = view
            return carrier
        # A device that is set to another channel is the likeliest cause of silence.
        band = self.within(paths[-1], Band(min(self.channel.low_hz, UWB.low_hz), UWB.high_hz))
        glimpse(self.station, self.mode, self.views(paths[-1]), band, PATIENT_GLIMPSE_S)
        return None


def reach_of(path: RfPath, top_hz: float, spectrum: Band) -> Band | None:
    low_hz, high_hz = round(path.reach_hz[0]), round(min(path.reach_hz[1], top_hz))
    return Band(low_hz, high_hz).intersect(spectrum) if low_hz < high_hz else None
