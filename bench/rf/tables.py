"""Correction tables: what a bench file says about one, and the curve that comes of it."""

from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, model_validator

from bench.errors import InputError
from bench.rf import corrections
from bench.rf.corrections import Holds, TableKind
from bench.rf.files.document import Document, open_document
from bench.rf.files.formats import read_series
from bench.rf.files.options import Decimal, Duplicates, ReadOptions
from bench.rf.files.series import Series, choose, finish
from bench.rf.files.text import resolve
from bench.rf.units import HERTZ

__all__ = ["Table", "TableKind", "TableSource", "load_table"]

# A flat table reaches over the whole radio spectrum.
_FLAT_RANGE_HZ = (0.0, 3e12)


class Table(BaseModel):
    """Decibels against frequency. A loss is positive when it attenuates, a gain when it amplifies."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str
    frequency_hz: tuple[float, ...]
    value_db: tuple[float, ...]
    log_frequency: bool = False

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if not 0 < len(self.frequency_hz) == len(self.value_db):
            raise ValueError("a table needs one value for each frequency")
        if np.any(np.diff(self.frequency_hz) <= 0):
            raise ValueError("a table's frequencies must rise")
        return self

    @property
    def low_hz(self) -> float:
        return self.frequency_hz[0]

    @property
    def high_hz(self) -> float:
        return self.frequency_hz[-1]

    def at(self, frequency_hz: ArrayLike) -> NDArray[np.float64]:
        """Interpolated values. NaN outside the table, to the nearest hertz: it is never extrapolated."""
        wanted, known = np.asarray(frequency_hz, dtype=float), np.asarray(self.frequency_hz)
        inside = (wanted >= self.low_hz - 0.5) & (wanted <= self.high_hz + 0.5)
        if self.log_frequency:
            wanted, known = np.log(np.maximum(wanted, 1e-3)), np.log(np.maximum(known, 1e-3))
        return np.where(inside, np.interp(wanted, known, self.value_db), np.nan)


class TableSource(BaseModel):
    """A file, one flat value or typed points. A bare name stands for `file`, a bare number for `value_db`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    file: str = ""
    value_db: float | None = None
    # [frequency, dB] pairs, in MHz unless frequency_unit says otherwise.
    points: tuple[tuple[float, float], ...] = ()

    column: str | int | None = None
    sheet: str | int | None = None
    frequency_unit: Literal["Hz", "kHz", "MHz", "GHz"] | None = None
    decimal: Decimal | None = None
    duplicates: Duplicates | None = None
    # What the numbers are, where the file does not say or says it wrongly. S21 is a gain.
    holds: Holds | None = None
    # The lab has looked at a table that was questioned as implausible, and it is right.
    confirmed: bool = False

    description: str = ""
    serial: str = ""
    calibration_due: date | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_value(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("must be a file name, a number of dB or a table of keys")
        if isinstance(value, str | Path):
            return {"file": str(value)}
        return {"value_db": value} if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if bool(self.file) + bool(self.points) + (self.value_db is not None) != 1:
            raise ValueError("give exactly one of file, value_db and points")
        return self

    def path(self, base: Path) -> Path | None:
        """The file, if there is one. `base` is the folder of the bench file."""
        return resolve(base, self.file) if self.file else None


def load_table(source: TableSource, kind: TableKind, base: Path, polarisation: str | None = None) -> Table:
    """Losses and gains come back positive, an antenna factor in dB/m. `base` is the folder of the bench file."""
    options = ReadOptions(frequency_unit=source.frequency_unit, decimal=source.decimal, duplicates=source.duplicates)
    if path := source.path(base):
        document = open_document(path, source.sheet)
        found = read_series(document, options)
        if source.column is None:
            series = corrections.pick_column(document, found, kind, polarisation)
        else:
            series = choose(document, found, source.column)
        name = f"{path.name} ({series.name})" if len(found) > 1 else path.name
    else:
        name = source.description or kind.replace("-", " ")
        document, series = Document(Path(f"the {kind.replace('-', ' ')} in the bench file"), []), _typed(source)
    where = str(document.path)
    trace = finish(document, series, options, sparse=True)
    if len(trace.x) < 2 or (trace.x[0] < 0 and trace.domain == "frequency"):
        raise InputError(f"{where}: a table needs two frequencies or more, none of them negative.")
    flat = source.value_db is not None
    values = corrections.signed(where, series, trace, kind, source.holds, confirmed=source.confirmed, flat=flat)
    if path and not source.confirmed:
        corrections.check_gaps(document, series, trace.x)
    return Table(
        name=name,
        frequency_hz=tuple(trace.x.tolist()),
        # Adding zero turns -0.0 into 0.0.
        value_db=tuple((values + 0.0).tolist()),
        log_frequency=series.log_frequency,
    )


def _typed(source: TableSource) -> Series:
    if source.value_db is not None:
        frequency_hz, values = np.array(_FLAT_RANGE_HZ), np.full(2, source.value_db)
    else:
        frequencies, values = np.array(source.points).T
        frequency_hz = np.round(frequencies * HERTZ[source.frequency_unit or "MHz"], 3)
    return Series("bench file", "value", "frequency", frequency_hz, values, "dB", None)
