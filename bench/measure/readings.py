"""Which acquisitions belong together. These records are stored, and hold no opinion of what the acquisitions show."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict

from bench.measure.orientation import Up
from bench.regulation import Band
from instruments.roles import Polarisation


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="strings")


@dataclass(frozen=True)
class MaxHold:
    """The sweeps of one range from one view."""

    sweeps: tuple[int, ...]
    floors: tuple[int, ...] = ()  # the same with the device off
    crossed: tuple[int, ...] = ()  # in the other polarisation
    quiet: tuple[int, ...] = ()  # with UWB off
    crossed_quiet: tuple[int, ...] = ()
    gated: tuple[int, ...] = ()  # those that bound the bursts which these did not wait for
    ambient: tuple[int, ...] = ()  # watches with the device off in which something came and went
    finals: tuple[int, ...] = ()  # the quasi-peaks by which its levels are weighted


class Line(Frozen):
    """A cut or a row of stops, at one value of the other angle."""

    polarisation: Polarisation
    across_deg: float
    acquisitions: tuple[int, ...]


class Scan(Frozen):
    path: str
    span: Band
    method: str
    along: Literal["azimuth", "elevation"]
    along_deg: tuple[float, ...]
    across_deg: tuple[float, ...]
    lines: tuple[Line, ...]
    # Into how many parts each sweep falls; 0 where single frequencies were watched in zero span.
    columns: int
    # Whether the rig reaches every azimuth.
    goes_round: bool
    summed: bool = False
    # Where the device was laid on another side, the angles are the rig's.
    up: Up = None

    def __hash__(self) -> int:
        """Quick, as the judge looks scans up all the time."""
        return hash((self.path, len(self.lines), self.lines[0].acquisitions[:1] if self.lines else ()))


class Integral(Frozen):
    """A scan, tied to the standard's settings by a final measurement and a sweep of its own from the same view."""

    kind: Literal["integral"] = "integral"
    band: Band
    scan: Scan
    floor: tuple[int, ...]
    final: MaxHold
    probe: tuple[int, ...]


class Bursts(Frozen):
    """Zero-span records in the order taken: fine ones for the shape of a burst, coarse ones for the long watch."""

    kind: Literal["bursts"] = "bursts"
    fine: tuple[int, ...]
    coarse: tuple[int, ...] = ()
    floor: int | None = None
    off: tuple[int, ...] = ()  # longer ones with the device off


class Monitor(Frozen):
    """A zero-span watch on one frequency, and what ties its peak readings to the mean PSD there."""

    spectrum: MaxHold  # the device in test mode, over a range that holds that frequency
    reference: int  # the same in zero span
    background: int  # the device off, and the victim on if there is one


class Marker(Frozen):
    """The generator's own signal, with the device off: that it arrives, and how late a sweep shows its edge."""

    on: int
    off: int
    edges: tuple[int, ...] = ()
    again: int | None = None  # after the trials


class Rung(Frozen):
    """One trial on a ladder of victim levels."""

    level_dbm: float
    acquisition: int


class Untried(Frozen):
    """A band in which the bench cannot play the victim, or watch the device."""

    kind: Literal["untried"] = "untried"
    band: Band
    reason: str


class Trials(Frozen):
    """What DAA and LBT have in common in each band."""

    band: Band
    monitor: Monitor
    marker: Marker
    start: int | None = None  # with no victim
    control: int | None = None  # a last start with no victim: the device is still alive


class ZoneTrials(Frozen):
    ladder: tuple[Rung, ...] = ()
    # None if the device is under the zone's level anyway.
    avoided: MaxHold | None = None


class DaaTrials(Trials):
    kind: Literal["daa"] = "daa"
    zones: tuple[ZoneTrials, ...] = ()
    in_service: tuple[int, ...] = ()
    initial: tuple[int, ...] = ()


class LbtTrials(Trials):
    kind: Literal["lbt"] = "lbt"
    ladder: tuple[Rung, ...] = ()
    responses: tuple[int, ...] = ()
    silence: int | None = None
    power_cycle: int | None = None


class Triggering(Frozen):
    """A watch of an armed device, with or without a trigger, or of one whose companion is silenced."""

    kind: Literal["triggering"] = "triggering"
    monitor: Monitor
    watch: int


class Packets(Frozen):
    """Counts of packets: one with no interferer, or those under one, between two sightings of the generator."""

    kind: Literal["packets"] = "packets"
    counts: tuple[int, ...]
    marker: Marker | None = None


Measurement = Integral | Bursts | Untried | DaaTrials | LbtTrials | Triggering | Packets
