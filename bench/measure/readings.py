"""What procedures return: which acquisitions show what. They are stored, so that a run can be judged again."""

import math
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from bench.regulation import Band
from instruments.roles import Polarisation


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="strings")


# conducted and maximised hold for every direction, sampled for a few, exported for whichever the trace was taken from.
Scope = Literal["conducted", "maximised", "sampled", "exported"]


class MaxHold(Frozen):
    """One range from one view: the max hold of its sweeps."""

    sweeps: tuple[int, ...]
    scope: Scope
    floor: int | None = None  # the same with the device off
    crossed: tuple[int, ...] = ()  # the other polarisation, where the two are summed
    quiet: tuple[int, ...] = ()  # the same with UWB off
    zoom: bool = False  # a close look at a narrow emission
    bound: bool = False  # taken with the peak detector, which the mean cannot exceed
    faults: tuple[str, ...] = ()  # why it may read low
    overread_db: float = 0.0  # by how much it may read high
    holes: tuple[Band, ...] = ()  # left out of it
    stated: dict[str, str] = {}  # for an exported trace, its settings as far as they are known
    assumed: str = ""  # and what is taken for those that are not


class Doubt(Frozen):
    """Why a result in this band cannot pass: at all, or with less margin than `within_db`, or on that path."""

    band: Band
    text: str
    within_db: float = math.inf
    path: str | None = None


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
    # The ends of each short cut that refined a maximum: azimuth, elevation, azimuth, elevation.
    refined: tuple[tuple[float, float, float, float], ...] = ()


class Missing(Frozen):
    """Nothing could be measured, for a reason that may lie with the device."""

    kind: Literal["missing"] = "missing"
    reason: str


class Spectrum(Frozen):
    kind: Literal["spectrum"] = "spectrum"
    looks: tuple[MaxHold, ...]
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[str, ...] = ()
    scans: tuple[Scan, ...] = ()
    # Where emissions remain with UWB off.
    excused: tuple[Band, ...] = ()
    # For peaks, which are taken at single frequencies: the ranges in which those were searched for.
    searched: tuple[Band, ...] | None = None


class Integral(Frozen):
    """A scan, tied to the standard's settings by a look and a sweep with the scan's settings from one direction."""

    band: Band
    scan: Scan
    floor: tuple[int, ...]
    look: MaxHold
    probe: tuple[int, ...]


class TotalPsd(Frozen):
    kind: Literal["total-psd"] = "total-psd"
    spectrum: Spectrum
    integrals: tuple[Integral, ...]


class PowerControl(Frozen):
    kind: Literal["power-control"] = "power-control"
    highest: MaxHold
    lowest: MaxHold
    spectrum: Spectrum


class Bursts(Frozen):
    """Zero-span records in the order taken: fine ones for the shape of a burst, coarse ones for the long watch."""

    kind: Literal["bursts"] = "bursts"
    fine: tuple[int, ...]
    coarse: tuple[int, ...] = ()
    floor: int | None = None
    faults: tuple[str, ...] = ()
    # Records from files: why their bursts may look longer or denser than they are, and their known settings.
    overreads: tuple[str, ...] = ()
    stated: dict[str, str] = {}


class Monitor(Frozen):
    """A zero-span watch on one frequency, and what ties its peak readings to the mean PSD there."""

    look: MaxHold  # the device in test mode, over a range that holds that frequency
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
    zones: tuple[ZoneTrials, ...] = ()
    in_service: tuple[int, ...] = ()
    initial: tuple[int, ...] = ()


class Daa(Frozen):
    kind: Literal["daa"] = "daa"
    bands: tuple[DaaTrials | Untried, ...]


class LbtTrials(Trials):
    ladder: tuple[Rung, ...] = ()
    responses: tuple[int, ...] = ()
    silence: int | None = None
    power_cycle: int | None = None


class Lbt(Frozen):
    kind: Literal["lbt"] = "lbt"
    services: tuple[LbtTrials | Untried, ...]


class Triggering(Frozen):
    kind: Literal["triggering"] = "triggering"
    monitor: Monitor
    untriggered: int
    triggered: int


class Interference(Frozen):
    kind: Literal["interference"] = "interference"
    marker: Marker
    baseline: int
    trials: tuple[int, ...]


class Declaration(Frozen):
    kind: Literal["declaration"] = "declaration"


Reading = Annotated[
    Missing | Spectrum | TotalPsd | PowerControl | Bursts | Daa | Lbt | Triggering | Interference | Declaration,
    Field(discriminator="kind"),
]
