"""The first pass of a sphere scan: long cuts while turning (`fast`), or a stop at each direction (`stepped`)."""

import math
from dataclasses import dataclass

import numpy as np

from bench.measure.acquisition import Acquisition
from bench.measure.geometry import Geometry, Mast
from bench.measure.grid import SIDES, TOTAL_PSD_STEP_DEG
from bench.measure.probe import COARSE_STEP_DEG, STANDING_S, Probe
from bench.measure.readings import Line, Scan
from bench.rf.path import LIGHT_M_PER_S
from instruments.errors import UnsupportedError
from instruments.roles import Polarisation

# Where no size is declared.
ASSUMED_BEAMWIDTH_DEG = 12.0
CUT_GRID_DEG = 3.0


@dataclass(frozen=True)
class Method:
    name: str = "fast"
    step_deg: float = 15.0
    azimuths_deg: tuple[float, ...] = ()
    elevations_deg: tuple[float, ...] = ()
    heights_m: tuple[float, ...] = ()
    size_m: float | None = None
    summed: bool = False
    # The grid must be fine enough for a total PSD.
    total: bool = False

    def beamwidth_deg(self, frequency_hz: float) -> float:
        """The narrowest lobe to expect: that of a ball of the declared size, filled with sources."""
        if self.size_m is None:
            return ASSUMED_BEAMWIDTH_DEG
        kr = math.pi * self.size_m * frequency_hz / LIGHT_M_PER_S
        return min(max(math.degrees(3.6 / kr), 4.0), 60.0)

    def spacing_deg(self, frequency_hz: float) -> float:
        """Between cuts. The rule is fitted to benchmarks/sphere_scan.py."""
        beamwidth_deg = self.beamwidth_deg(frequency_hz)
        return min(TOTAL_PSD_STEP_DEG if self.total else 30.0, 10 + beamwidth_deg / 2, 1.5 * beamwidth_deg)


def elevation_nodes(geometry: Geometry, step_deg: float) -> list[float]:
    """Evenly from pole to pole through the mounting plane, as far as the rig goes, and the ends of its travel."""
    low, high = geometry.elevations()
    nodes = np.linspace(-90, 90, 2 * math.ceil(90 / step_deg - 1e-9) + 1)
    return _rounded([low, *(node for node in nodes if low + 1 < node < high - 1), high], low, high)


def azimuth_nodes(geometry: Geometry, step_deg: float) -> list[float]:
    low, high = geometry.azimuths()
    count = 2 * math.ceil((high - low) / 2 / step_deg - 1e-9)
    return _rounded(np.linspace(low, high, count + 1)[: count if high - low >= 360 else None].tolist(), low, high)


def survey_directions(geometry: Geometry, step_deg: float) -> list[tuple[float, float]]:
    """A sparse set of directions, in an order that moves little and troubles the operator least."""
    low, high = geometry.elevations()
    elevations = np.linspace(low, high, math.ceil((high - low) / step_deg) + 1).tolist()
    azimuths = azimuth_nodes(geometry, step_deg)
    directions = [
        (azimuth, elevation)
        for row, elevation in enumerate(_rounded(elevations, low, high))
        for azimuth in (azimuths[:1] if abs(elevation) == 90 else azimuths[:: -1 if row % 2 else 1])
    ]
    return sorted(directions, key=lambda d: (d[0] % 180, d)) if geometry.by_hand("azimuth") else directions


def scan_sphere(probe: Probe, method: Method, spacing_deg: float | None = None, earlier: Scan | None = None) -> Scan:
    """Turns back and forth, and never rewinds. Lines that `earlier` has already are not measured again."""
    geometry = probe.station.rig.geometry(probe.path)
    along = geometry.cut_angle
    fast = method.name == "fast" and not method.azimuths_deg and probe.can_move(along)
    step_deg = (spacing_deg or method.spacing_deg(probe.span.high_hz)) if fast else method.step_deg
    if not fast and method.total:
        step_deg = min(step_deg, TOTAL_PSD_STEP_DEG)
    azimuths = _listed_azimuths(geometry, method) or azimuth_nodes(
        geometry, CUT_GRID_DEG if fast and along == "azimuth" else step_deg
    )
    elevations = _listed_elevations(geometry, method) or elevation_nodes(
        geometry, CUT_GRID_DEG if fast and along == "elevation" else step_deg
    )
    along_deg, across_deg = (azimuths, elevations) if along == "azimuth" else (elevations, azimuths)
    lines = {(line.polarisation, line.across_deg): line for line in (earlier.lines if earlier else ())}
    for side, across in _order(probe, geometry, across_deg):
        if (side, across) not in lines:
            sweeps = _line(probe, geometry, side, across, along_deg, fast)
            numbers = tuple(sweep.number for sweep in sweeps)
            lines[side, across] = Line(polarisation=side, across_deg=across, acquisitions=numbers)
    return Scan(
        path=probe.path,
        span=probe.span,
        method="fast" if fast else "stepped",
        along=along,
        along_deg=tuple(along_deg),
        across_deg=tuple(across_deg),
        lines=tuple(line for line in lines.values() if line.across_deg in across_deg),
        summed=method.summed,
    )


def _order(probe: Probe, geometry: Geometry, across_deg: list[float]) -> list[tuple[Polarisation, float]]:
    """One polarisation out and the other back, unless it is the other angle that takes the operator's time."""
    if geometry.cut_angle == "azimuth" and not geometry.by_hand("elevation"):
        return [(SIDES[0], a) for a in across_deg] + [(SIDES[1], a) for a in reversed(across_deg)]
    settings = sorted({a % 180 for a in across_deg}) if geometry.cut_angle == "elevation" else across_deg
    order = []
    for turn, setting in enumerate(settings):
        together = [a for a in across_deg if setting == (a % 180 if geometry.cut_angle == "elevation" else a)]
        first, second = SIDES[:: -1 if turn % 2 else 1]
        order += [(first, a) for a in together] + [(second, a) for a in reversed(together)]
    return order


def _line(
    probe: Probe, geometry: Geometry, side: Polarisation, across: float, along_deg: list[float], fast: bool
) -> list[Acquisition]:
    along = geometry.cut_angle
    if along == "azimuth" and abs(across) == 90:
        low, high = geometry.azimuths()
        time_s = probe.time_for(along, COARSE_STEP_DEG) if fast else STANDING_S
        return probe.stops([(min(max(probe.at[0], low), high), across)], side, time_s)
    if fast:
        along_deg = list(geometry.azimuths() if along == "azimuth" else geometry.elevations())
    directions = [(angle, across) if along == "azimuth" else (across, angle) for angle in along_deg]
    index = 0 if along == "azimuth" else 1
    if abs(directions[-1][index] - probe.at[index]) < abs(directions[0][index] - probe.at[index]):
        directions.reverse()
    if fast:
        return probe.cut(along, directions[0], directions[-1], side, COARSE_STEP_DEG)
    return probe.stops(directions, side, STANDING_S)


def _listed_azimuths(geometry: Geometry, method: Method) -> list[float]:
    low, high = geometry.azimuths()
    return _reachable([(azimuth - low) % 360 + low for azimuth in method.azimuths_deg], low, high, "azimuth")


def _listed_elevations(geometry: Geometry, method: Method) -> list[float]:
    heights = [geometry.elevation_at(height) for height in method.heights_m] if isinstance(geometry, Mast) else []
    return _reachable([*method.elevations_deg, *heights], *geometry.elevations(), "elevation")


def _reachable(angles: list[float], low: float, high: float, name: str) -> list[float]:
    if outside := [angle for angle in angles if not low - 1e-6 <= angle <= high + 1e-6]:
        raise UnsupportedError(f"The scan lists {name} {outside[0]:g}, but the rig reaches only {low:g} to {high:g}.")
    return _rounded(angles, low, high)


def _rounded(angles: list[float], low: float, high: float) -> list[float]:
    return sorted({min(max(round(float(angle), 3), low), high) + 0.0 for angle in angles})
