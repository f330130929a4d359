"""What `doctor` finds. The fields are those of its JSON."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from bench.run.prospects import Prospect

# The device that a bench is checked for when none is given.
STAND_IN = Path(__file__).with_name("stand_in.toml")

# A problem keeps a run from passing, or from being trusted. A warning may, depending on the device.
Status = Literal["ok", "not-checked", "warning", "problem"]


@dataclass(frozen=True)
class Check:
    topic: str
    status: Status
    message: str
    fix: str = ""


@dataclass(frozen=True)
class Floor:
    """The predicted noise floor where it comes nearest to one limit, in that limit's own terms."""

    requirement: str
    mode: str
    band_low_hz: int
    band_high_hz: int
    frequency_hz: int
    path: str
    floor: float
    limit: float
    unit: str
    margin: float
    status: Status


@dataclass(frozen=True)
class Diagnosis:
    simulated: bool
    checks: tuple[Check, ...]
    floors: tuple[Floor, ...]
    forecast: tuple["Prospect", ...] = ()
    # Of a device that complies.
    chamber_time_s: float | None = None

    @property
    def ready(self) -> bool:
        return all(check.status != "problem" for check in self.checks)
