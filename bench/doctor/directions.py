"""Whether the rig can look from every direction that a run must, as the run itself would reckon it."""

from collections.abc import Iterator, Mapping

from bench.config.setup import Setup
from bench.doctor.coverage import primary_path, reaches
from bench.doctor.model import Check
from bench.judge.basis import Basis
from bench.judge.coverage import elevations as judged
from bench.judge.coverage import judged_in_words, remedy
from bench.measure.geometry import Geometry, geometry_of
from bench.measure.grid import between, coverage, gives_total
from bench.measure.parts import can_lay, fewest_parts, within_travel
from bench.measure.readings import Scan
from bench.measure.sphere import azimuth_nodes, elevation_nodes
from bench.regulation import Band, around, gaps
from bench.rf.path import Floats
from instruments.roles import AnalyzerLimits, Axis, Travel

TOPIC = "directions"
STEP_DEG, SLACK_DEG = 15.0, 7.5
_WIDER = "Widen the soft limits, or use a two-axis positioner or a turntable alone."
_OR_LESS = f'{_WIDER} If your standard asks for less, replace the parameter "scan.min-coverage" in the lab file.'
_ONLY_BOUNDED = "only a device that keeps to it even in its strongest direction could pass"


def direction_checks(setup: Setup, mode: str, analyzer: AnalyzerLimits, axes: Mapping[Axis, Travel]) -> Iterator[Check]:
    primary, rules = primary_path(setup, mode, analyzer), setup.basis.rules(mode)
    if primary is None:
        return
    band, distance_m = around(setup.basis.channels[mode]), setup.basis.paths[primary].distance_m
    directional = [
        name
        for name, caps in (("exterior-limit", rules.exterior), ("total-psd", rules.total_psd))
        if any(cap.band.overlaps(band) for cap in caps)
    ]
    if distance_m is None:
        message = f"No radiated path reaches {band}, so it is judged by cable with the declared antenna gain."
        if directional:
            message += f" The {' and '.join(directional)} depends on direction: {_ONLY_BOUNDED}."
        yield Check(TOPIC, "problem" if directional else "warning", message, "Add a radiated path.")
    elif setup.bench.positioner:
        conducted = [r for name, r in reaches(setup, analyzer).items() if setup.basis.paths[name].kind == "conducted"]
        geometry = geometry_of(axes, distance_m, setup.bench.positioner.device_height_m)
        check = _rig_check(setup.basis, geometry, band, directional, by_cable=not gaps(band, conducted))
        if check.status != "ok" and can_lay(geometry) and not setup.basis.upright_only:
            seen = check.message.partition(". ")[0]
            more = {part.up for part in fewest_parts(geometry, _unseen(geometry), SLACK_DEG, (), None)}
            message = (
                f"{seen}. Where a verdict needs more, the operator is asked to lay the device on its side, "
                f"in about {len(more)} ways."
            )
            check = Check(TOPIC, "warning", message, "Run from a terminal.")
        yield check


def _unseen(geometry: Geometry) -> Floats:
    vectors = between(-90, 90)
    return vectors[~within_travel(vectors, None, geometry.azimuths(), geometry.elevations(), SLACK_DEG)]


def _rig_check(basis: Basis, geometry: Geometry, band: Band, directional: list[str], by_cable: bool) -> Check:
    least_percent = basis.parameters.number("scan.min-coverage")
    azimuths, elevations = tuple(azimuth_nodes(geometry, STEP_DEG)), tuple(elevation_nodes(geometry, STEP_DEG))
    scan = Scan(
        path="",
        span=band,
        method="stepped",
        along="azimuth",
        along_deg=azimuths,
        across_deg=elevations,
        lines=(),
        columns=0,
        goes_round=geometry.goes_round,
    )
    (first, last), (low, high) = geometry.azimuths(), geometry.elevations()
    whole, upper = (round(100 * coverage((scan,), *judged(basis, lowest_deg)), 6) for lowest_deg in (-90, 0))
    message = (
        f"The rig ({geometry.description}) covers {whole:.0f} % of the {judged_in_words(basis, -90)}: "
        f"azimuth {round(first)} to {round(last)}, elevation {round(low)} to {round(high)}."
    )
    or_less = f"{remedy(basis, -90)}." if basis.upright_only else _OR_LESS
    if "total-psd" in directional and not gives_total([scan]):
        return Check(TOPIC, "problem", f"{message} The total-psd takes all of it.", _WIDER)
    if whole < least_percent and not by_cable:
        return Check(TOPIC, "problem", f"{message} With no conducted path, a pass takes {least_percent:g} %.", or_less)
    if "exterior-limit" in directional and upper < least_percent:
        message += f" The exterior-limit takes {least_percent:g} % of the upper half, not {upper:.0f}: {_ONLY_BOUNDED}."
        return Check(TOPIC, "problem", message, or_less)
    if whole < least_percent:
        message += f" That is under {least_percent:g} %, so a pass rests on the conducted path and the declared gain."
        return Check(TOPIC, "warning", message, or_less)
    return Check(TOPIC, "ok", message)
