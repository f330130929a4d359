"""Chooses the source for a path check, and reads its tables."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.config.bench import BenchFile, Levels, PathEntry, ReferenceEntry
from bench.config.paths import TableReader
from bench.config.toml import error_at
from bench.errors import InputError
from bench.regulation.names import known
from bench.rf.files.text import resolve
from bench.rf.path import Floats
from bench.rf.tables import Table
from bench.rf.traces import ReadOptions, read_traces
from bench.rf.units import HERTZ, LEVEL_UNITS, eirp_dbm, to_dbm

# Every bench with a generator has this one: its output, plugged straight into the path.
GENERATOR = ReferenceEntry(name="generator", kind="conducted")
# No comb is stronger. A higher level is one in dBuV that was taken for dBm.
_STRONGEST_DBM = 20.0


@dataclass(frozen=True)
class Reference:
    entry: ReferenceEntry
    # The frequency and the level in dBm of each line of a comb. None for the generator.
    lines: tuple[tuple[float, float], ...] = ()
    losses: tuple[Table, ...] = ()
    antenna_gain: Table | None = None

    @property
    def radiates(self) -> bool:
        return self.entry.kind == "radiated"

    def gain_db(self, frequency_hz: Floats) -> Floats:
        """From the comb's or the generator's level to e.i.r.p., or to the level at the path's input."""
        gain_db = self.antenna_gain.at(frequency_hz) if self.antenna_gain else np.zeros_like(frequency_hz)
        return gain_db - sum(table.at(frequency_hz) for table in self.losses)


def load_reference(bench: BenchFile, bench_file: Path, path: PathEntry, name: str | None = None) -> Reference:
    """With no name, the first of the path's own kind that has a line in its range, or else the first that fits it."""
    entries = {each.name: each for each in bench.reference}
    entries.setdefault(GENERATOR.name, GENERATOR)
    names = [known(name, entries, "reference")] if name else sorted(entries, key=lambda n: entries[n].kind != path.kind)
    misfits = []
    for each in names:
        reference = _load(entries[each], bench_file, ("reference", list(entries).index(each)))
        if not (misfit := _misfit(reference, bench, path)):
            return reference
        misfits.append(f'"{each}" {misfit}')
    raise InputError(
        f'{bench_file}: path "{path.name}" cannot be checked: the reference {", and ".join(misfits)}. '
        f'Give a [[reference]] with kind = "{path.kind}" and the levels of a comb.'
    )


def _misfit(reference: Reference, bench: BenchFile, path: PathEntry) -> str:
    if reference.radiates and path.kind != "radiated":
        return "radiates, but the path has no antenna"
    if not reference.radiates and path.kind == "radiated" and path.path_loss:
        return "would take the antenna's place, but path_loss includes the antenna"
    if reference.lines:
        inside = any(path.low_mhz <= frequency_hz / 1e6 <= path.high_mhz for frequency_hz, _ in reference.lines)
        return "has no line in the path's range" * (not inside)
    return "needs a [generator] that is not worked by hand" * (
        not bench.generator or bench.generator.driver == "manual"
    )


def _load(entry: ReferenceEntry, bench_file: Path, place: tuple[str, int]) -> Reference:
    try:
        lines = _lines(entry, entry.levels, bench_file.parent) if entry.levels else ()
    except InputError as error:
        raise error_at(bench_file, (*place, "levels"), str(error)) from None
    tables = TableReader(entry, bench_file, place)
    antenna_gain = next(iter(tables.under("antenna_gain", "antenna-gain", "vertical")), None)
    return Reference(entry, lines, tables.losses(), antenna_gain)


def _lines(entry: ReferenceEntry, levels: Levels, folder: Path) -> tuple[tuple[float, float], ...]:
    unit: str | None
    if levels.file:
        options = ReadOptions(**levels.model_dump(exclude={"file", "points"}))
        trace, *others = read_traces(resolve(folder, levels.file), options)
        if others:
            raise InputError(f'{trace.path} has several columns. Choose one, like column = "{trace.name}"')
        if trace.domain != "frequency":
            raise InputError(f"{trace.path} is a record against time, not a table against frequency")
        frequency_hz, values, unit = trace.x, trace.values, trace.unit
    else:
        frequencies, values = np.array(sorted(levels.points)).T
        frequency_hz, unit = frequencies * HERTZ[levels.frequency_unit or "MHz"], levels.unit or "dBm"
    frequency_hz = np.rint(frequency_hz)
    if frequency_hz[0] <= 0 or np.any(np.diff(frequency_hz) == 0):
        raise InputError("each line needs a frequency of its own, above 0")
    if unit is None or unit not in LEVEL_UNITS:
        raise InputError(f'say what the levels are, like {{ file = "{levels.file}", unit = "dBm" }}')
    if (unit == "dBuV/m") != (entry.distance_m is not None) or (entry.distance_m and entry.antenna_gain):
        raise InputError(
            "levels in dBuV/m are those of a radiated reference with no antenna_gain. "
            "They, and no others, need the distance_m at which they are stated"
        )
    level_dbm = eirp_dbm(values, entry.distance_m) if entry.distance_m else to_dbm(values, unit)
    if level_dbm.max() > _STRONGEST_DBM:
        raise InputError(f'a line of {level_dbm.max():.0f} dBm is implausible. Is it unit = "dBuV" or "dBuV/m"?')
    return tuple(zip(frequency_hz.tolist(), level_dbm.tolist(), strict=True))
