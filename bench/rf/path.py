"""Link budgets: from the analyzer's reading to e.i.r.p., and from the generator's level to the device."""

import hashlib
import json
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict

from bench.rf.tables import Table

Floats = NDArray[np.floating[Any]]

LIGHT_M_PER_S = 299_792_458.0
THERMAL_DBM_PER_HZ = -174.0
# dBm to dBuV in 50 ohm (+106.99), then dBuV/m at 1 m to e.i.r.p. (-104.77).
FIELD_CONSTANT_DB = 2.22


def free_space_loss_db(frequency_hz: ArrayLike, distance_m: ArrayLike) -> Floats:
    wavelengths = np.asarray(distance_m, dtype=float) * np.asarray(frequency_hz, dtype=float) / LIGHT_M_PER_S
    return np.asarray(20 * np.log10(4 * np.pi * np.maximum(wavelengths, 1e-12)))


class Deviation(BaseModel):
    """Where a path check has found a path to differ from its tables."""

    model_config = ConfigDict(frozen=True)

    low_hz: int
    high_hz: int
    reads_low: bool
    reads_high: bool
    # It says nothing of any other tables.
    tables_sha256: str


class RfPath(BaseModel):
    """One way from the device to the analyzer. `eirp` is for traces that are corrected already."""

    model_config = ConfigDict(frozen=True)

    name: str
    kind: Literal["radiated", "conducted", "fixture", "eirp"]
    low_hz: float
    high_hz: float
    distance_m: float | None = None
    device_gain_dbi: float = 0.0
    # By the measuring antenna's polarisation.
    antenna_gain: dict[str, Table] = {}
    antenna_factor: dict[str, Table] = {}
    path_loss: dict[str, Table] = {}
    losses_before: tuple[Table, ...] = ()
    amplifiers: tuple[Table, ...] = ()
    losses_after: tuple[Table, ...] = ()
    preamp: bool = True
    filtered: bool = False
    # The lab's record of its own check that the path is connected.
    checked: str = ""
    deviations: tuple[Deviation, ...] = ()

    @property
    def tables_sha256(self) -> str:
        """Of all that corrects a reading, and of no name."""
        numbers = [(table.frequency_hz, table.value_db, table.log_frequency) for table in self.tables]
        parts = [self.antenna_gain, self.antenna_factor, self.path_loss, self.losses_before, self.amplifiers]
        held = [self.kind, self.low_hz, self.high_hz, self.distance_m, list(map(len, parts)), numbers]
        return hashlib.sha256(json.dumps(held).encode()).hexdigest()

    @property
    def tables(self) -> tuple[Table, ...]:
        polarised = (*self.antenna_gain.values(), *self.antenna_factor.values(), *self.path_loss.values())
        return (*polarised, *self.losses_before, *self.amplifiers, *self.losses_after)

    @property
    def reach_hz(self) -> tuple[float, float]:
        """The part of its range that every table covers."""
        return (
            max([self.low_hz, *(table.low_hz for table in self.tables)]),
            min([self.high_hz, *(table.high_hz for table in self.tables)]),
        )

    def terms(self, frequency_hz: Floats, polarisation: str, distance_m: float | None) -> list[tuple[str, Floats]]:
        """What is added to a reading, each with its name. NaN where a table does not reach."""
        terms = self._to_antenna_port(frequency_hz, polarisation, distance_m)
        if self.path_loss:
            terms.append(("Path loss", self.path_loss[polarisation].at(frequency_hz)))
        for label, sign, tables in (
            ("Cable and attenuator loss", 1, self.losses_before + self.losses_after),
            ("Amplifier gain", -1, self.amplifiers),
        ):
            if tables:
                terms.append((label, sign * np.sum([table.at(frequency_hz) for table in tables], axis=0)))
        return terms

    def correction_db(self, frequency_hz: Floats, polarisation: str, distance_m: float | None) -> Floats:
        """The sum of the terms. NaN outside the path's range, too."""
        inside = (frequency_hz >= self.low_hz - 0.5) & (frequency_hz <= self.high_hz + 0.5)
        start = np.where(inside, 0.0, np.nan)
        return sum((values for _, values in self.terms(frequency_hz, polarisation, distance_m)), start)

    def thermal_floor_dbm(self, frequency_hz: Floats, polarisation: str, rbw_hz: float) -> Floats | None:
        """The e.i.r.p. that a noiseless receiver would show. Unknown for a path that is calibrated as a whole."""
        if self.path_loss or self.kind in ("eirp", "fixture"):
            return None
        start = np.full_like(frequency_hz, THERMAL_DBM_PER_HZ + 10 * np.log10(rbw_hz))
        return sum((values for _, values in self._to_antenna_port(frequency_hz, polarisation, None)), start)

    def _to_antenna_port(
        self, frequency_hz: Floats, polarisation: str, distance_m: float | None
    ) -> list[tuple[str, Floats]]:
        if self.kind == "conducted":
            return [("Declared antenna gain", np.full_like(frequency_hz, self.device_gain_dbi))]
        if self.distance_m is None:
            return []
        distance_m = distance_m or self.distance_m
        if self.antenna_gain:
            return [
                ("Free-space loss", free_space_loss_db(frequency_hz, distance_m)),
                ("Antenna gain", -self.antenna_gain[polarisation].at(frequency_hz)),
            ]
        if self.antenna_factor:
            spreading_db = 20 * np.log10(distance_m) + FIELD_CONSTANT_DB
            return [
                ("Antenna factor", self.antenna_factor[polarisation].at(frequency_hz)),
                (f"20 log(distance) + {FIELD_CONSTANT_DB}", np.full_like(frequency_hz, spreading_db)),
            ]
        beyond_db = 20 * np.log10(distance_m / self.distance_m)
        return [("Distance beyond the calibrated one", np.full_like(frequency_hz, beyond_db))]


class Stimulus(BaseModel):
    """The way from the generator to the device. Levels are those that a 0 dBi antenna there would receive."""

    model_config = ConfigDict(frozen=True)

    path: str
    distance_m: float | None = None
    device_gain_dbi: float = 0.0
    antenna_gain: Table | None = None
    losses: tuple[Table, ...] = ()

    def terms(self, frequency_hz: float) -> list[tuple[str, float]]:
        """What is added to the generator's level. NaN where a table does not reach."""
        terms = [("Cable and attenuator loss", -sum(float(table.at(frequency_hz)) for table in self.losses))]
        if self.antenna_gain is None or self.distance_m is None:
            return [*terms, ("Declared antenna gain", -self.device_gain_dbi)]
        return [
            *terms,
            ("Antenna gain", float(self.antenna_gain.at(frequency_hz))),
            ("Free-space loss", -float(free_space_loss_db(frequency_hz, self.distance_m))),
        ]

    def gain_db(self, frequency_hz: float) -> float:
        return sum(value for _, value in self.terms(frequency_hz))
