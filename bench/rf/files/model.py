"""What the readers hand on: a trace, and the instrument's settings as far as its file states them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.rf.units import LEVEL_UNITS, eirp_dbm, to_dbm

Domain = Literal["frequency", "time"]
# "average" is of the voltage or the logarithm, which reads lower than "rms".
Detector = Literal["rms", "peak", "average", "sample", "quasi-peak", "other"]
TraceMode = Literal["max-hold", "write", "average", "other"]


@dataclass(frozen=True)
class Settings:
    """None wherever the file is silent."""

    rbw_hz: float | None = None
    # The RBW is that of an EMI filter, which is named by its width 6 dB down.
    rbw_at_6_db: bool | None = None
    vbw_hz: float | None = None
    detector_text: str | None = None
    detector: Detector | None = None
    trace_mode: TraceMode | None = None
    sweep_time_s: float | None = None
    sweep_count: int | None = None
    start_hz: float | None = None
    stop_hz: float | None = None
    centre_hz: float | None = None
    model: str | None = None
    serial: str | None = None
    # Corrections that the instrument has already applied. The transducer is "" when off, else its names or "on".
    transducer: str | None = None
    level_offset_db: float | None = None
    external_gain_db: float | None = None
    frequency_offset_hz: float | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """`x` is in hertz or seconds and rises strictly. Every value is a real reading."""

    path: Path
    format: str
    name: str
    domain: Domain
    x: NDArray[np.float64]
    values: NDArray[np.float64]
    unit: str | None
    settings: Settings
    # What was left out of its file, or converted.
    notes: tuple[str, ...] = ()

    def holes(self, factor: float = 1.5) -> tuple[tuple[float, float], ...]:
        """Where rows are missing: steps of `x` that are `factor` times as wide as their neighbours."""
        return tuple((float(self.x[index]), float(self.x[index + 1])) for index in wide_steps(self.x, factor))

    def level_dbm(self, distance_m: float | None = None) -> NDArray[np.float64]:
        """The level at the instrument's port, or the e.i.r.p. if the trace is a field strength."""
        if self.unit is None:
            raise InputError(f"{self.path}: the file does not state the unit of its levels. Give it, like --unit dBm.")
        if self.unit not in LEVEL_UNITS:
            raise InputError(
                f"{self.path}: values in {self.unit} are no absolute level. Export the trace in dBm, dBuV or dBuV/m"
                + (", or say which of them it is, like --unit dBm." if self.unit == "dB" else ".")
            )
        if self.unit != "dBuV/m":
            return to_dbm(self.values, self.unit)
        if distance_m is None or not 0 < distance_m < np.inf:
            raise InputError(
                f"{self.path}: a field strength needs its measuring distance. Give it, like --distance-m 3."
            )
        return eirp_dbm(self.values, distance_m)


def wide_steps(x: NDArray[np.float64], factor: float) -> list[int]:
    """The indices of steps that are `factor` times as wide as the steps on both sides."""
    steps = np.diff(x)
    if len(steps) < 3:
        return []
    beside = np.pad(steps, 1)
    return [int(index) for index in np.flatnonzero(steps > factor * np.maximum(beside[:-2], beside[2:]))]
