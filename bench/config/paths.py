"""Turns the bench file's paths into link budgets by reading their tables."""

from pathlib import Path

from bench.config.bench import Chain, PathEntry, StimulusEntry
from bench.rf.path import RfPath, Stimulus
from bench.rf.tables import Table, TableKind, TableSource, load_table


def load_path(entry: PathEntry, base: Path, device_gain_dbi: float) -> RfPath:
    def polarised(source: TableSource | None, kind: TableKind) -> dict[str, Table]:
        if source is None:
            return {}
        return {
            "vertical": load_table(source, kind, base, "vertical"),
            "horizontal": load_table(entry.horizontal or source, kind, base, "horizontal"),
        }

    return RfPath(
        name=entry.name,
        kind=entry.kind,
        low_hz=round(entry.low_mhz * 1e6),
        high_hz=round(entry.high_mhz * 1e6),
        distance_m=entry.distance_m,
        device_gain_dbi=device_gain_dbi,
        antenna_gain=polarised(entry.antenna_gain, "antenna-gain"),
        antenna_factor=polarised(entry.antenna_factor, "antenna-factor"),
        path_loss=polarised(entry.path_loss, "path-loss"),
        losses_before=_losses(entry, base),
        amplifiers=tuple(load_table(source, "amplifier-gain", base) for source in entry.amplifier_gain),
        losses_after=tuple(load_table(source, "cable-loss", base) for source in entry.cable_loss_after),
        preamp=entry.preamp,
        filtered=entry.filtered,
    )


def load_stimulus(entry: StimulusEntry, base: Path, device_gain_dbi: float) -> Stimulus:
    return Stimulus(
        path=entry.path,
        distance_m=entry.distance_m,
        device_gain_dbi=device_gain_dbi,
        antenna_gain=entry.antenna_gain and load_table(entry.antenna_gain, "antenna-gain", base, "vertical"),
        losses=_losses(entry, base),
    )


def _losses(entry: Chain, base: Path) -> tuple[Table, ...]:
    return (
        *(load_table(source, "cable-loss", base) for source in entry.cable_loss),
        *(load_table(source, "attenuator-loss", base) for source in entry.attenuator_loss),
    )
