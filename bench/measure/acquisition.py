"""One use of the instruments: what was asked for, and what came back. Both are stored as they stand here."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bench.measure.folding import highest_burst_dbm
from bench.measure.orientation import Stop, Up, is_on_its_side, on_device
from bench.regulation import Band
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats, RfPath
from instruments.roles import DeviceState, Polarisation, Signal, SweepSettings

# The part of the method that a sweep belongs to. The same sweep with the device off has the same.
Purpose = Literal[
    "",  # one that a measurement's record names by its number
    "presence",  # whether the device shows on a path
    "check",  # whether it still shows where it did
    "bursts",  # how its test mode comes and goes
    "marker",  # whether the generator's signal arrives
    "mean",  # a sweep with the settings of the mean PSD
    "quick",  # the same in less time, for a limit far over the floor
    "gated",  # one in a wide RBW that waits for a burst at each point, and so bounds what comes with the bursts
    "screen",  # one with the peak detector, by which version 0.1.0 bounded the mean of sparse bursts
    "confirm",  # a watch on one frequency: whether an emission is the device's, and linear in attenuation
    "reference",  # the same in the channel: whether the path is linear, and how the device drifts
    "survey",  # one of a series from all round, with the device on and off in turn
    "floor",  # a first look at the noise floor, by which a survey is planned
    "envelope",  # a watch of the channel's power, which ties a long average to its strongest millisecond
    "peak",
    "edges",  # a sweep of the channel with the peak detector, for its bandwidth
    "final",  # the quasi-peak, or the peak in 1 MHz, of what a sweep has shown
    "pulses",  # a sweep with the peak detector, for pulses whose mean lies under the floor
    "scan",  # a quick sweep of a sphere scan
]


@dataclass(frozen=True)
class View:
    """An RF path and, for a radiated one, the direction and polarisation.

    They are in the device's own frame, unless it has been laid on another side: then they are the rig's.
    """

    path: str
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    polarisation: Polarisation | None = None
    up: Up = None

    @property
    def direction(self) -> tuple[float, float] | None:
        if self.azimuth_deg is None or self.elevation_deg is None:
            return None
        return self.azimuth_deg, self.elevation_deg

    @property
    def stop(self) -> Stop:
        assert self.direction is not None
        return self.direction, self.up

    @property
    def on_device(self) -> tuple[float, float] | None:
        return self.direction and on_device(self.direction, self.up)

    @property
    def on_device_polarisation(self) -> Polarisation | None:
        """On its side, the device's vertical is nearer to the antenna's horizontal."""
        return self.crossed.polarisation if is_on_its_side(self.up) else self.polarisation

    def is_from(self, lowest_deg: float) -> bool:
        """Whether it looks from that elevation of the device or above. A cable stands for every direction."""
        return lowest_deg == -90 or (seen := self.on_device) is None or seen[1] >= lowest_deg

    @property
    def crossed(self) -> "View":
        """The same in the other polarisation."""
        return replace(self, polarisation="horizontal" if self.polarisation == "vertical" else "vertical")


@dataclass(frozen=True)
class Event:
    """Something done at a time after the sweep's start, or before it if negative."""

    at_s: float
    action: Literal["signal-on", "signal-off", "trigger", "enter"]
    state: DeviceState | None = None


@dataclass(frozen=True)
class Request:
    """All that an acquisition depends on, so that it can be repeated, or taken from an interrupted run."""

    mode: str
    state: DeviceState
    view: View
    settings: SweepSettings | None = None
    # Its level is that at the device. It is on only between the events that say so.
    signal: Signal | None = None
    events: tuple[Event, ...] = ()
    # A cut: sweep again and again while moving from the view's direction to this one.
    towards: tuple[float, float] | None = None
    # In place of a sweep: count how many of so many packets arrive.
    packets: int = 0
    purpose: Purpose = ""
    # The sweep is so slow that a burst falls into each so many of its samples. Their highest is one point.
    fold: int = 1
    # The bursts are so short and far apart that two neighbouring samples hold one whole, and no other.
    paired: bool = False
    # The sweeps of a cut in zero span take these frequencies in turn.
    tunings: tuple[float, ...] = ()
    # A pad that the operator has put in front of the path's amplifier.
    pad_db: float = 0.0
    # The sweeps of a cut take the two ports of a dual-polarised antenna in turn.
    both_ports: bool = False
    # Of a survey: which of its rounds, and how many neighbouring samples are averaged into a point.
    round: int = 0
    averaged: int = 1


@dataclass(frozen=True)
class Fix:
    """A position read-back. The azimuth is not wrapped."""

    time_s: float
    azimuth_deg: float
    elevation_deg: float
    distance_m: float

    @property
    def direction(self) -> tuple[float, float]:
        return self.azimuth_deg, self.elevation_deg


@dataclass(frozen=True)
class Exported:
    """What a file, or its user, says of a trace that this program did not take. None is not stated."""

    # The same in words, for the report.
    facts: dict[str, str]
    rbw_hz: float | None = None
    vbw_hz: float | None = None
    detector: str | None = None
    trace_mode: str | None = None
    sweep_time_s: float | None = None
    rbw_at_6_db: bool = False
    # The instrument has divided the levels by its RBW.
    density: bool = False
    # Where rows are missing.
    holes: tuple[Band, ...] = ()
    # Version 0.1.0 stored no settings, only where they depart from the method and how much too high they may read.
    recorded: tuple[tuple[str, ...], float] | None = None


@dataclass(frozen=True)
class Conditions:
    """How an acquisition went. Times are chamber time."""

    request: Request
    requirement: str = ""
    # As read back.
    settings: SweepSettings | None = None
    generator: Signal | None = None
    first_hz: float = 0.0
    last_hz: float = 0.0
    overloaded: bool = False
    started_s: float = 0.0
    ended_s: float = 0.0
    antenna_polarisation: Polarisation = "vertical"
    # One read-back for a standing sweep; one before and one after for a moving one.
    track: tuple[Fix, ...] = ()
    # For each event, the earliest and the latest time after the sweep's start at which it can have happened.
    event_times_s: tuple[tuple[float, float], ...] = ()
    # The device was put in its state just before, rather than being in it already.
    entered: bool = False
    # False for all sweeps of a cut but its last.
    last: bool = True
    # This sweep of a cut was taken through the other port than its view's.
    crossed: bool = False
    # The points are not evenly spaced, so their frequencies are stored after their levels.
    listed: bool = False
    exported: Exported | None = None
    # As a climatic chamber and a supply last read back, in an extreme condition.
    temperature_c: float | None = None
    supply_v: float | None = None


@dataclass(frozen=True, eq=False)
class Acquisition:
    number: int
    conditions: Conditions
    # The analyzer's own levels in dBm, uncorrected; or the count of packets received.
    raw: NDArray[np.float32] = field(repr=False)
    listed_hz: Floats | None = field(default=None, repr=False)

    @property
    def request(self) -> Request:
        return self.conditions.request

    @property
    def settings(self) -> SweepSettings:
        assert self.conditions.settings is not None
        return self.conditions.settings

    @property
    def wanted(self) -> SweepSettings:
        """The settings that were asked for."""
        return self.request.settings or self.settings

    @property
    def view(self) -> View:
        return self.request.view.crossed if self.conditions.crossed else self.request.view

    @property
    def distance_m(self) -> float | None:
        return self.conditions.track[0].distance_m if self.conditions.track else None

    @property
    def points(self) -> int:
        return len(self.raw) // (self.request.fold * self.request.averaged)

    @property
    def frequency_hz(self) -> Floats:
        if self.listed_hz is not None:
            return self.listed_hz
        first_hz, last_hz, fold = (
            self.conditions.first_hz,
            self.conditions.last_hz,
            self.request.fold * self.request.averaged,
        )
        step_hz = (last_hz - first_hz) / max(len(self.raw) - 1, 1)
        return np.rint(first_hz + step_hz * (fold * np.arange(self.points) + (fold - 1) / 2))

    @cached_property
    def point_dbm(self) -> NDArray[np.float32]:
        """The level of each point. It is `raw` unless the samples are folded or averaged."""
        if (count := self.request.averaged) > 1:
            return decibels(linear(self.raw[: self.points * count]).reshape(-1, count).mean(axis=1)).astype(np.float32)
        return (
            self.raw if self.request.fold == 1 else highest_burst_dbm(self.raw, self.request.fold, self.request.paired)
        )

    def correction_db(self, path: RfPath) -> Floats:
        frequency_hz = np.array([self.settings.start_hz]) if self.settings.zero_span else self.frequency_hz
        return path.correction_db(frequency_hz, self.conditions.antenna_polarisation, self.distance_m)

    def eirp_dbm(self, path: RfPath) -> Floats:
        return self.point_dbm + self.correction_db(path)
