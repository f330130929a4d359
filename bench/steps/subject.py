"""One mode of the device on the bench: where it is seen, how it transmits, and which paths are shown to work."""

from dataclasses import dataclass, field
from functools import cached_property

from bench.config.device import around
from bench.judge.case import Case
from bench.measure.acquisition import View
from bench.measure.grid import SIDES
from bench.measure.presence import CONTINUOUS, Carrier, glimpse, sight
from bench.measure.readings import MaxHold, Scope
from bench.measure.spectrum import Sweeper
from bench.measure.sphere import Method, survey_directions
from bench.measure.station import Station
from bench.regulation import Band
from bench.rf.path import RfPath
from instruments.errors import UnsupportedError
from instruments.roles import DeviceState

UWB = Band(3_100_000_000, 10_600_000_000)
SEARCH_STEP_DEG = 45.0
QUICK_GLIMPSE_S = 0.2
# Longer than the slowest repetition that a device is expected to have.
PATIENT_GLIMPSE_S = 5.0


class NotSeenError(Exception):
    """The device does not transmit, or nothing connects it to the analyzer. Either way nothing can pass."""


def reach_of(path: RfPath, top_hz: float) -> Band | None:
    low_hz, high_hz = path.reach_hz
    low_hz, high_hz = round(low_hz), round(min(high_hz, top_hz))
    return Band(low_hz, high_hz) if low_hz < high_hz else None


def scope_of(path: RfPath) -> Scope:
    return "conducted" if path.kind == "conducted" else "sampled"


@dataclass
class Subject:
    station: Station
    case: Case
    method: Method
    _seen: dict[str, View] = field(default_factory=dict)

    @property
    def mode(self) -> str:
        return self.case.mode

    def reach(self, path: RfPath) -> Band | None:
        """What the path, its tables and the analyzer cover of the range to be measured."""
        band = reach_of(path, self.station.limits.max_frequency_hz)
        return band and band.intersect(self.case.spectrum)

    def paths_over(self, band: Band, kind: str | None = None) -> list[RfPath]:
        """Those that cover a band whole, or else its centre, in the bench file's order."""
        reaches = [(p, r) for p in self.case.basis.paths.values() if kind in (None, p.kind) and (r := self.reach(p))]
        whole = [path for path, reach in reaches if reach.intersect(band) == band]
        return whole or [path for path, reach in reaches if reach.contains(band.centre_hz)]

    @cached_property
    def primary(self) -> RfPath:
        """The path on which the channel's level is judged: radiated, if there is one."""
        band = around(self.case.channel)
        paths = self.paths_over(band, "radiated") or self.paths_over(band)
        if not paths:
            raise UnsupportedError(f"No RF path with its tables and the analyzer reaches mode {self.mode} ({band}).")
        return paths[0]

    def sweeper(self, state: DeviceState) -> Sweeper:
        bursts = CONTINUOUS if state in ("idle", "receive") else self.sighting.bursts
        dwell_s = self.case.number("spectrum.max-dwell") / 1e3
        return Sweeper(self.station, self.mode, state, bursts, dwell_s, self.method.summed)

    def views(self, path: RfPath, directions: list[tuple[float, float]] | None = None) -> list[View]:
        """Both polarisations from each direction, or from where a scan starts."""
        if path.kind == "conducted":
            return [View(path.name)]
        geometry = self.station.rack.geometry(path.name)
        low, high = geometry.elevations()
        directions = directions or [(geometry.azimuths()[0], min(max(0.0, low), high))]
        if geometry.by_hand("azimuth") or geometry.by_hand("elevation"):
            return [
                View(path.name, *d, side) for i, d in enumerate(directions) for side in SIDES[:: -1 if i % 2 else 1]
            ]
        return [
            View(path.name, *d, side) for side, step in zip(SIDES, (1, -1), strict=True) for d in directions[::step]
        ]

    def survey_views(self, path: RfPath, step_deg: float) -> list[View]:
        if path.kind == "conducted":
            return self.views(path)
        return self.views(path, survey_directions(self.station.rack.geometry(path.name), step_deg))

    @property
    def found(self) -> bool:
        return self._sighting is not None

    @property
    def sighting(self) -> Carrier:
        if self._sighting is None:
            raise NotSeenError(
                f"no emission was seen in {around(self.case.channel)} on any path{self._elsewhere}. "
                "Check that the device transmits in this mode, and the cables"
            )
        return self._sighting

    def within(self, path: RfPath, band: Band) -> Band:
        """The part of a band that a path reaches. There must be one."""
        reach = self.reach(path)
        part = reach and band.intersect(reach)
        assert part is not None
        return part

    def look(self, view: View, band: Band, state: DeviceState) -> MaxHold:
        """In one piece, as far as the path reaches."""
        path, sweeper = self.case.basis.paths[view.path], self.sweeper(state)
        return sweeper.look_of(sweeper.hold(view, self.within(path, band), 1e6), scope_of(path))

    def view_of(self, look: MaxHold) -> View:
        return self.station.journal.acquisitions[look.sweeps[0]].request.view

    @property
    def last_view(self) -> View:
        return self.station.last_view

    def connected(self, path: RfPath, views: list[View]) -> bool:
        """Whether the channel shows on a path, calibrated there or not. An open cable looks like a clean band."""
        if path.name not in self._seen and (view := self._shows(views)):
            self._seen[path.name] = view
        return path.name in self._seen

    def still_transmits(self, strongest: View) -> bool:
        """On the path that is connected, if the device has ever shown on it."""
        path = self.last_view.path
        return path not in self._seen or bool(self._shows([strongest if path == strongest.path else self._seen[path]]))

    def _shows(self, views: list[View]) -> View | None:
        time_s = max(QUICK_GLIMPSE_S, 5 * self.sighting.bursts.period_s)
        try:
            seen = glimpse(self.station, self.mode, views, around(self.case.channel), time_s)
        except UnsupportedError:
            return views[0]  # what overloads the analyzer reaches it
        return seen and seen[0]

    @cached_property
    def _elsewhere(self) -> str:
        """A device that is set to another channel is the likeliest cause of silence."""
        path = self.case.basis.paths[self.last_view.path]
        band = self.within(path, Band(min(around(self.case.channel).low_hz, UWB.low_hz), UWB.high_hz))
        seen = glimpse(self.station, self.mode, self.views(path), band, PATIENT_GLIMPSE_S)
        return f", but there is one at {seen[1] / 1e6:.0f} MHz" if seen else ""

    @cached_property
    def _sighting(self) -> Carrier | None:
        band = around(self.case.channel)
        paths = [self.primary, *(path for path in self.paths_over(band, "conducted") if path is not self.primary)]
        attempts = [(self.views(path), time_s) for path in paths for time_s in (QUICK_GLIMPSE_S, PATIENT_GLIMPSE_S)]
        if self.primary.kind == "radiated" and len(paths) == 1:
            attempts.append((self.survey_views(self.primary, SEARCH_STEP_DEG), PATIENT_GLIMPSE_S / 2))
        for views, time_s in attempts:
            seen = glimpse(self.station, self.mode, views, band, time_s)
            if seen and (sighting := sight(self.station, self.mode, *seen)):
                return sighting
        return None
