"""One column against its x axis, as the file has it, and the checks that make a trace of it."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from bench.rf.files import labels
from bench.rf.files.document import Document
from bench.rf.files.header import squash
from bench.rf.files.model import Domain, Settings, Trace
from bench.rf.files.options import Duplicates, ReadOptions, setting

# Instruments write 9.9e37 and 9.91e37 for overflow and "not a number".
_SENTINEL = 1e30
# Points that were never swept hold -200 dBm or less. A computed envelope may be lower where it is off.
_UNSWEPT_DB = {"frequency": -200.0, "time": -800.0}
_HIGHEST_DB = 400.0
_HIGHEST_HZ = 3e12


@dataclass(frozen=True, eq=False)
class Series:
    format: str
    name: str
    domain: Domain
    x: NDArray[np.float64]
    values: NDArray[np.float64]
    unit: str | None
    # The index of each point's line, if the format has a line per point.
    lines: NDArray[np.intp] | None
    settings: Settings = field(default_factory=Settings)
    # Points whose cell is empty.
    blank: NDArray[np.bool_] | None = None
    # Set where the format itself repeats an x, as at the joint of two scan ranges.
    duplicates: Duplicates | None = None
    # Set where the format fixes the meaning: "gain", "antenna-factor", or "added" to a reading.
    holds: str | None = None
    log_frequency: bool = False
    # The heading or the header's words, if they say more of the unit than was understood.
    unread: str = ""

    def no_reading(self) -> NDArray[np.bool_]:
        if self.unit is not None and not self.unit.startswith("dB"):
            return ~(np.abs(self.values) < _SENTINEL)
        highest = _HIGHEST_DB if self.unit or self.domain == "frequency" else _SENTINEL
        return ~((self.values > _UNSWEPT_DB[self.domain]) & (self.values < highest))

    def is_filler(self) -> bool:
        """A trace that was never switched on, or an S-parameter that was not measured."""
        return bool(self.no_reading().all())

    def is_limit(self) -> bool:
        """By its name alone, or by a hint in its name and its shape. What is jagged is none, whatever its name."""
        if self.holds or not labels.is_limit(self.name, stepped=True) or is_jagged(self.values):
            return False
        return labels.is_limit(self.name) or is_stepped(self.values[~np.isnan(self.values), None])

    def blank_rows(self) -> NDArray[np.intp]:
        """Those with a frequency or time, and an empty cell in this column."""
        return np.flatnonzero(self.blank & ~np.isnan(self.x)) if self.blank is not None else np.empty(0, dtype=np.intp)

    def line(self, row: int) -> int | None:
        return None if self.lines is None else int(self.lines[row])


def is_stepped(rows: NDArray[np.float64]) -> bool:
    """Made of level pieces, as most limit lines are: each row has the values of one beside it."""
    same = np.pad(np.all(rows[1:] == rows[:-1], axis=1), 1)
    return bool(np.all(same[1:] | same[:-1]))


def is_jagged(values: NDArray[np.float64]) -> bool:
    """Up and down from point to point, as only a measurement is."""
    steps = np.diff(values)
    return len(values) >= 20 and bool(np.mean(steps[1:] * steps[:-1] < 0) > 0.25)


def with_own_names(found: list[Series]) -> list[Series]:
    """Columns under one heading are numbered, so that each can be chosen by its name."""
    counts = Counter(squash(series.name) for series in found)
    return [
        series
        if counts[squash(series.name)] == 1 and squash(series.name)
        else replace(series, name=f"{series.name} (column {number})")
        for number, series in enumerate(found, 1)
    ]


def choose(document: Document, found: list[Series], column: str | int) -> Series:
    """By its name, by its number, or by a part of its name that only one has."""
    wanted = squash(str(column))
    names = [squash(series.name) for series in found]
    tests = [
        [name == wanted for name in names],
        [bool(re.fullmatch(rf"(trace|ch){wanted}", name)) for name in names],
        [str(number) == str(column).strip() for number in range(1, len(found) + 1)],
        [wanted in map(squash, re.split(r"[\W_]+", series.name)) and not wanted.isdigit() for series in found],
        [wanted in name and not wanted.isdigit() for name in names],
    ]
    for matches in tests:
        if sum(matches) == 1 and wanted:
            return found[matches.index(True)]
    raise document.error(None, f'the column "{column}" does not name exactly one of: {listing(found)}.')


def listing(found: list[Series]) -> str:
    return ", ".join(map(quoted, found[:20]))


def quoted(series: Series) -> str:
    """Its name as it can be typed in a shell or a bench file."""
    return '"' + re.sub(r'["\\$`]', "", series.name) + '"'


def finish(document: Document, series: Series, options: ReadOptions, *, sparse: bool = False) -> Trace:
    """Check every point and put them in rising order. In a `sparse` table a column may skip rows."""
    if series.unread:
        raise document.error(
            None,
            f'the unit in "{series.unread}" is not understood. Write it like "Level (dBm)", "PSD (dBm/Hz)" or, for the '
            'whole of a part, "Loss (dB)", and convert the values if they are in another unit.',
        )
    rows = np.arange(len(series.x))
    if series.blank is not None and series.blank.any() and not series.blank.all():
        filled = np.flatnonzero(~series.blank)
        rows = filled if sparse else rows[filled[0] : filled[-1] + 1]
    line = series.line
    if len(bad := rows[series.no_reading()[rows]]):
        value = "blank or NaN" if np.isnan(series.values[bad[0]]) else f"{series.values[bad[0]]:g}"
        raise document.error(
            line(bad[0]),
            f'"{series.name}" is {value} here, which is no reading: the point was overloaded or never measured. '
            f"This holds for {len(bad)} of {len(rows)} points. Measure it again.",
        )
    if len(bad := rows[~(np.abs(series.x[rows]) <= _HIGHEST_HZ)]):
        raise document.error(line(bad[0]), f"{series.x[bad[0]]:g} is no possible {series.domain}. Is the unit right?")
    steps = np.diff(series.x[rows])
    if np.any(steps < 0):
        if series.domain == "time" and np.any(steps > 0):
            raise document.error(
                line(rows[np.argmax(steps < 0) + 1]), "the time runs backwards. Save one record a file."
            )
        rows = rows[np.argsort(series.x[rows], kind="stable")]
    x, values = series.x[rows], series.values[rows]
    repeated = np.diff(x) == 0
    if repeated.any():
        keep = options.duplicates or series.duplicates
        if keep is None and len(clashes := np.flatnonzero(repeated & (np.diff(values) != 0))):
            at = clashes[0]
            other = "" if (earlier := line(rows[at])) is None else f" (line {earlier + 1})"
            where = f"{x[at] / 1e6:.10g} MHz" if series.domain == "frequency" else f"{x[at]:.10g} s"
            raise document.error(
                line(rows[at + 1]),
                f"the {series.domain} {where} has two values, {values[at]:g}{other} and {values[at + 1]:g}. "
                f"Remove the duplicate, or keep the highest or lowest with {setting('duplicates', 'highest')}.",
            )
        starts = np.flatnonzero(np.concatenate(([True], ~repeated)))
        x, values = x[starts], (np.minimum if keep == "lowest" else np.maximum).reduceat(values, starts)
    notes = tuple(document.notes)
    return Trace(
        document.path, series.format, series.name, series.domain, x, values, series.unit, series.settings, notes
    )
