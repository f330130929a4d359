"""One small interface per role on the bench, and the values that pass through them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Polarisation = Literal["vertical", "horizontal"]
# A quasi-peak sweep is in zero span, and its RBW is the CISPR bandwidth, which is stated at -6 dB.
Detector = Literal["rms", "peak", "quasi-peak"]

# azimuth: the turntable, degrees. elevation: a second axis, degrees. height: a mast, metres.
# roll: the operator turns a device that lies on its side about its own upright axis, degrees.
Axis = Literal["azimuth", "elevation", "height", "roll"]

DeviceState = Literal[
    "off",  # no power: the noise floor is measured so
    "idle",  # powered, UWB transmitter and receiver off
    "receive",  # receiver on, transmitter off
    "test",  # transmitting as densely as it can at its highest power, DAA and LBT disabled
    "test-low",  # the same at the lowest TPC setting
    "adaptive",  # as "test", but started afresh with DAA and LBT working
    "normal",  # its busiest normal operation; a triggered device is kept triggered
    "armed",  # normal operation, waiting for a trigger
    "unanswered",  # "normal" goes on untouched, but the companion has been silenced, so nothing acknowledges it
]

# The simulator puts this in every serial number, so a run is marked however the simulator was reached.
SIMULATED = "SIMULATED"


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""
    options: tuple[str, ...] = ()

    @property
    def simulated(self) -> bool:
        return any(SIMULATED in text for text in (self.model, self.serial, self.firmware))


class Instrument(Protocol):
    def connect(self) -> Identity:
        """Open the link (anew if it was open), drop stale replies and check the identity. Moves nothing."""

    def make_safe(self) -> None:
        """Stop whatever moves, sweeps or radiates. Works after an interrupted exchange, in bounded time."""

    def close(self) -> None:
        """Release the link. Never raises."""


@dataclass(frozen=True)
class SweepSettings:
    """Equal start and stop mean zero span. More than one sweep means max hold."""

    start_hz: float
    stop_hz: float
    rbw_hz: float
    vbw_hz: float
    points: int
    sweep_time_s: float
    detector: Detector = "rms"
    sweeps: int = 1
    attenuation_db: float = 0.0
    preamp: bool = False
    reference_dbm: float = -10.0
    # Only as read back: a preselector that may be narrower than the RBW is in the way, and could not be bypassed.
    preselected: bool = False

    @property
    def zero_span(self) -> bool:
        return self.start_hz == self.stop_hz

    @property
    def dwell_s(self) -> float:
        return self.sweep_time_s / self.points


@dataclass(frozen=True)
class AnalyzerLimits:
    max_frequency_hz: float
    max_rbw_hz: float
    min_points: int
    max_points: int
    has_preamp: bool
    # A wider RBW that exists in zero span only, if there is one.
    zero_span_rbw_hz: float = 0.0
    has_quasi_peak: bool = False

    def widest_rbw_hz(self, zero_span: bool) -> float:
        return max(self.max_rbw_hz, self.zero_span_rbw_hz * zero_span)


@dataclass(frozen=True, eq=False)
class Sweep:
    """Evenly spaced points from `first_hz` to `last_hz`, where the instrument says that they lie."""

    level_dbm: NDArray[np.float32]
    first_hz: float
    last_hz: float
    overloaded: bool


class Analyzer(Instrument, Protocol):
    def limits(self) -> AnalyzerLimits:
        """What the connected model can do with its options."""

    def configure(self, wanted: SweepSettings) -> SweepSettings:
        """Apply the settings, and return them as read back."""

    def start(self) -> None:
        """Start sweeping. The start command is the last message sent, so the caller can note the time."""

    def finish(self) -> Sweep:
        """Wait for the sweeps and fetch the trace. A NaN or a sentinel in it is an error."""


@dataclass(frozen=True)
class Travel:
    """An axis's soft limits and nominal speed, in the axis's unit."""

    low: float
    high: float
    speed_per_s: float
    by_hand: bool = False


class Positioner(Instrument, Protocol):
    def axes(self) -> Mapping[Axis, Travel]: ...

    def start(self, targets: Mapping[Axis, float]) -> None:
        """Set the axes moving together. An axis that is moved by hand is there on return."""

    def position(self, axis: Axis) -> float:
        """Read an axis back, moving or not, with as few messages as the controller allows."""

    def arrived(self) -> bool:
        """Whether each started axis is idle and at its target. A stall stops the axes and is an error."""

    def wait(self, settle: bool = True) -> None:
        """Wait until `arrived`, and then, if asked, until the rig has settled since it last moved."""

    def polarise(self, polarisation: Polarisation) -> None:
        """Turn the measuring antenna, as seen in the chamber, and return when it is there."""


@dataclass(frozen=True)
class Signal:
    """A carrier, pulsed if it has a width and a period."""

    frequency_hz: float
    level_dbm: float
    pulse_width_s: float | None = None
    pulse_period_s: float | None = None


class Generator(Instrument, Protocol):
    def prepare(self, signal: Signal) -> Signal:
        """Set the signal up with the output off, and return it as read back. Out of range is `UnsupportedError`."""

    def output(self, on: bool) -> float:
        """Switch the output and verify it. Returns the clock's time just after the switching command."""


class Switch(Instrument, Protocol):
    def select(self, path: str) -> None:
        """Connect the RF path of that name to the analyzer."""


@runtime_checkable
class PortSwitch(Switch, Protocol):
    def select_port(self, path: str, polarisation: Polarisation) -> None:
        """Connect that port of the path's dual-polarised antenna, and return when it has settled."""


@runtime_checkable
class AntennaSwitch(Switch, Protocol):
    def select_antenna(self, path: str, antenna: str) -> None:
        """Connect the path's cable to the port of that antenna of the device."""


class Setpoint(Instrument, Protocol):
    """A climatic chamber or a supply. Once it has been set, making it safe sets it back to `normal`."""

    def set(self, value: float, normal: float) -> None: ...

    def read(self) -> float:
        """What it measures, not what it was set to."""


@dataclass(frozen=True)
class Channel:
    """One mode of the device."""

    name: str
    centre_hz: float
    bandwidth_hz: float
    number: int | None = None


class Device(Instrument, Protocol):
    def supports(self, state: DeviceState) -> bool: ...

    def enter(self, state: DeviceState, channel: Channel) -> None:
        """Put the device in a state. One that it does not support is `UnsupportedError`."""

    def trigger(self) -> None:
        """Trigger an armed device once."""

    def receive_packets(self, count: int, channel: Channel) -> int:
        """Have the companion send `count` packets, and return how many arrived whole. Ends in "receive"."""


@runtime_checkable
class PowerReader(Device, Protocol):
    def read_power(self, channel: Channel) -> str:
        """What a device in "test" says that its transmit power is set to, if it can be asked. Ends in "test"."""


@dataclass(frozen=True)
class Prompt:
    """A request to the operator. `text` is for people; `action` and `values` say the same for the simulator."""

    action: str
    text: str
    values: Mapping[str, str | float] = field(default_factory=dict)


class Operator(Protocol):
    def ask(self, prompt: Prompt) -> str:
        """Wait until it is done, and return what was typed."""
