"""Turns the bench file's paths into link budgets by reading their tables."""

from dataclasses import dataclass
from pathlib import Path

from bench.config.bench import BenchFile, Chain, PathEntry
from bench.config.syntax import Place
from bench.config.toml import error_at
from bench.errors import InputError
from bench.rf.path import RfPath, Stimulus
from bench.rf.tables import Table, TableKind, TableSource, load_table


def load_paths(bench: BenchFile, bench_file: Path, device_gain_dbi: float) -> dict[str, RfPath]:
    return {
        entry.name: _path(entry, TableReader(entry, bench_file, ("path", index)), device_gain_dbi)
        for index, entry in enumerate(bench.path)
    }


def load_stimulus(bench: BenchFile, bench_file: Path, device_gain_dbi: float) -> Stimulus | None:
    if (entry := bench.stimulus) is None:
        return None
    tables = TableReader(entry, bench_file, ("stimulus",))
    return Stimulus(
        path=entry.path,
        distance_m=entry.distance_m,
        device_gain_dbi=device_gain_dbi,
        antenna_gain=next(iter(tables.under("antenna_gain", "antenna-gain", "vertical")), None),
        losses=tables.losses(),
    )


@dataclass(frozen=True)
class TableReader:
    """Reads those of one entry. An error gives the line of the bench file, and then the place in the table."""

    entry: Chain
    bench_file: Path
    place: Place

    def under(self, key: str, kind: TableKind, polarisation: str | None = None) -> tuple[Table, ...]:
        sources: list[TableSource] = [source for its_key, source in self.entry.sources() if its_key == key]
        try:
            return tuple(load_table(source, kind, self.bench_file.parent, polarisation) for source in sources)
        except InputError as error:
            raise error_at(self.bench_file, (*self.place, key), str(error)) from None

    def losses(self) -> tuple[Table, ...]:
        return self.under("cable_loss", "cable-loss") + self.under("attenuator_loss", "attenuator-loss")


def _path(entry: PathEntry, tables: TableReader, device_gain_dbi: float) -> RfPath:
    def polarised(key: str, kind: TableKind) -> dict[str, Table]:
        if getattr(entry, key) is None:
            return {}
        keys = {"vertical": key, "horizontal": "horizontal" if entry.horizontal else key}
        return {side: tables.under(its_key, kind, side)[0] for side, its_key in keys.items()}

    return RfPath(
        name=entry.name,
        kind=entry.kind,
        low_hz=round(entry.low_mhz * 1e6),
        high_hz=round(entry.high_mhz * 1e6),
        distance_m=entry.distance_m,
        device_gain_dbi=device_gain_dbi,
        antenna_gain=polarised("antenna_gain", "antenna-gain"),
        antenna_factor=polarised("antenna_factor", "antenna-factor"),
        path_loss=polarised("path_loss", "path-loss"),
        losses_before=tables.losses(),
        amplifiers=tables.under("amplifier_gain", "amplifier-gain"),
        losses_after=tables.under("cable_loss_after", "cable-loss"),
        preamp=entry.preamp,
        filtered=entry.filtered,
        checked=entry.checked,
    )
