"""Whether the bench reaches every frequency and every direction that a run must look at."""

from collections.abc import Iterator, Mapping

from bench.assembly.setup import Setup
from bench.assess.traces import gaps
from bench.config.device import around
from bench.doctor.model import Check
from bench.measure.geometry import geometry_of
from bench.measure.grid import coverage, gives_total
from bench.measure.readings import Scan
from bench.measure.sphere import azimuth_nodes, elevation_nodes
from bench.regulation import Band
from instruments.roles import AnalyzerLimits, Axis, Travel

STEP_DEG = 15.0


def spectrum_of(setup: Setup) -> Band:
    number = setup.basis.parameters.number
    return Band(round(number("spectrum.lowest") * 1e6), round(number("spectrum.highest") * 1e6))


def reaches(setup: Setup, analyzer: AnalyzerLimits) -> dict[str, Band]:
    """What each path, its tables and the analyzer cover together. A path that covers nothing is left out."""
    ends = {name: path.reach_hz for name, path in setup.basis.paths.items()}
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
    spectrum, covered = spectrum_of(setup), []
    for path in setup.basis.paths.values():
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


def direction_checks(setup: Setup, mode: str, analyzer: AnalyzerLimits, axes: Mapping[Axis, Travel]) -> Iterator[Check]:
    """`axes` is empty where they are not known."""
    primary, rules = primary_path(setup, mode, analyzer), setup.basis.rules[mode]
    if primary is None:
        return
    band, distance_m = around(setup.basis.channels[mode]), setup.basis.paths[primary].distance_m
    directional = [
        name
        for name, caps in (("exterior-limit", rules.exterior), ("total-psd", rules.total_psd))
        if name not in rules.not_applicable and any(cap.band.overlaps(band) for cap in caps)
    ]
    if distance_m is None:
        bound = f" For {' and '.join(directional)} that is only an upper bound." if directional else ""
        message = f"No radiated path reaches {band}, so it is judged by cable with the declared antenna gain.{bound}"
        yield Check("directions", "warning", message, "Add a radiated path, to measure the e.i.r.p. itself.")
        return
    if not axes or setup.bench.positioner is None:
        return
    geometry = geometry_of(axes, distance_m, setup.bench.positioner.device_height_m)
    scan = Scan(
        path=primary,
        span=band,
        method="stepped",
        along="azimuth",
        along_deg=tuple(azimuth_nodes(geometry, STEP_DEG)),
        across_deg=tuple(elevation_nodes(geometry, STEP_DEG)),
        lines=(),
    )
    (west, east), (low, high) = geometry.azimuths(), geometry.elevations()
    percent, least = 100 * coverage(scan), setup.basis.parameters.number("scan.min-coverage")
    message = (
        f"The rig ({geometry.description}) covers {percent:.0f} % of the sphere: "
        f"azimuth {west:.0f} to {east:.0f}, elevation {low:.0f} to {high:.0f}."
    )
    conducted = [r for name, r in reaches(setup, analyzer).items() if setup.basis.paths[name].kind == "conducted"]
    wider = "Widen the soft limits, or use a two-axis positioner or a turntable alone"
    if "total-psd" in directional and not gives_total(scan):
        yield Check("directions", "problem", f"{message} The total PSD takes all of it.", f"{wider}.")
    elif percent >= least - 1e-6:
        yield Check("directions", "ok", message)
    elif gaps(band, conducted):
        fix = f'{wider}; add a conducted path; or replace the parameter "scan.min-coverage" in the lab file.'
        yield Check("directions", "problem", f"{message} A pass takes {least:g} %.", fix)
    else:
        message += f" That is under {least:g} %, so a pass rests on the conducted path and the declared antenna gain."
        yield Check("directions", "warning", message, f"{wider}.")


def _listed(bands: list[Band]) -> str:
    return " and ".join(map(str, bands))
