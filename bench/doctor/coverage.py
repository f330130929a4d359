"""Whether the bench reaches every frequency that a run must look at."""

from collections.abc import Iterator

from bench.config.setup import Setup
from bench.doctor.model import Check
from bench.regulation import Band, around, gaps
from instruments.roles import AnalyzerLimits


def reaches(setup: Setup, analyzer: AnalyzerLimits) -> dict[str, Band]:
    """What each path, its tables and the analyzer cover together. A path that covers nothing is left out."""
    ends = {name: path.reach_hz for name, path in setup.basis.paths.items() if path.kind != "fixture"}
    ends = {name: (round(low), round(min(high, analyzer.max_frequency_hz))) for name, (low, high) in ends.items()}
    return {name: Band(round(low), round(high)) for name, (low, high) in ends.items() if low < high}


def primary_path(setup: Setup, mode: str, analyzer: AnalyzerLimits) -> str | None:
    """The one on which a run judges the channel: radiated before conducted, and covering it whole before in part."""
    band, reached = around(setup.basis.channels[mode]), reaches(setup, analyzer)
    return min(
        (name for name, reach in reached.items() if reach.contains(band.centre_hz)),
        key=lambda name: (setup.basis.paths[name].kind != "radiated", reached[name].intersect(band) != band),
        default=None,
    )


def frequency_checks(setup: Setup) -> Iterator[Check]:
    spectrum, covered = setup.basis.spectrum, []
    for path in (each for each in setup.basis.paths.values() if each.kind != "fixture"):
        wanted = Band(round(path.low_hz), round(path.high_hz)).intersect(spectrum)
        for table in dict.fromkeys(path.tables) if wanted else ():
            if wanted and (short := gaps(wanted, [Band(round(table.low_hz), round(table.high_hz))])):
                message = f'Path "{path.name}" cannot be used in {_listed(short)}, which {table.name} does not cover.'
                yield Check("tables", "warning", message, "Extend the table, or narrow low_mhz and high_mhz.")
        low_hz, high_hz = map(round, path.reach_hz)
        covered += [Band(low_hz, high_hz)] if low_hz < high_hz else []
    if missing := gaps(spectrum, covered):
        fix = (
            "Add a path there, or extend the tables. If your standard asks for less, "
            'replace the parameters "spectrum.lowest" and "spectrum.highest" in the lab file.'
        )
        yield Check("tables", "problem", f"No path with its tables covers {_listed(missing)} of {spectrum}.", fix)
    else:
        yield Check("tables", "ok", f"The paths and their tables cover {spectrum} with no gap.")


def channel_checks(setup: Setup, mode: str, analyzer: AnalyzerLimits) -> Iterator[Check]:
    band, primary = around(setup.basis.channels[mode]), primary_path(setup, mode, analyzer)
    if primary and (short := gaps(band, [reaches(setup, analyzer)[primary]])):
        message = f'Mode "{mode}" is measured on path "{primary}", which lacks {_listed(short)} of its channel.'
        yield Check("tables", "problem", message, "Give one path the whole channel, and some room on each side.")


def _listed(bands: list[Band]) -> str:
    return " and ".join(map(str, bands))
