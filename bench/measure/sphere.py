"""The first pass of a sphere scan: long cuts while turning (`fast`), or a stop at each direction (`stepped`)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bench.measure.acquisition import Acquisition
from bench.measure.geometry import Angle, Direction, Geometry, Mast, other, turned
from bench.measure.grid import SIDES, TOTAL_PSD_STEP_DEG
from bench.measure.probe import CUT_STEP_DEG, STANDING_S, Probe
from bench.measure.readings import Line, Scan
from bench.rf.path import LIGHT_M_PER_S
from instruments.errors import UnsupportedError
from instruments.roles import Polarisation

# Where no size is declared.
ASSUMED_BEAMWIDTH_DEG = 12.0
# However small the device is said to be: halfway between such cuts, a 12 degree lobe still shows 10.5 dB down.
WIDEST_SPACING_DEG = 22.5
# A cut is laid out on points this far apart.
CUT_GRID_DEG = 3.0
QUICK_STOP_S = 0.3

# The acquisitions of each line so far, by its polarisation and the angle that is fixed along it.
Taken = dict[tuple[Polarisation, float], tuple[int, ...]]


def kr(size_m: float, frequency_hz: float) -> float:
    """The electrical radius of a ball of that size."""
    return math.pi * size_m * frequency_hz / LIGHT_M_PER_S


def beamwidth_deg(size_m: float | None, frequency_hz: float) -> float:
    """The narrowest lobe to expect: that of a ball of the declared size, filled with sources."""
    return min(max(math.degrees(3.6 / kr(size_m, frequency_hz)), 4.0), 60.0) if size_m else ASSUMED_BEAMWIDTH_DEG


def sample_step_deg(lobe_deg: float) -> float:
    """From one sweep of a long cut to the next, in degrees of arc."""
    return min(0.42 * lobe_deg, CUT_STEP_DEG)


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
    # The spacing of a fast scan's cuts, if it is not to follow from the size.
    cuts_deg: float | None = None
    # False takes the grid's highest point as it is, which reads low. No plan does so.
    refine: bool = True

    @property
    def moving(self) -> bool:
        return self.name == "fast" and not self.azimuths_deg

    def spacing_deg(self, frequency_hz: float) -> float:
        """Between cuts. The rule is fitted to benchmarks/sphere_scan.py."""
        lobe_deg = beamwidth_deg(self.size_m, frequency_hz)
        wanted_deg = self.cuts_deg or min(WIDEST_SPACING_DEG, max(15.0, lobe_deg), 2 * lobe_deg)
        return min(wanted_deg, TOTAL_PSD_STEP_DEG) if self.total else wanted_deg


def elevation_nodes(geometry: Geometry, step_deg: float) -> list[float]:
    """Evenly from pole to pole through the mounting plane, as far as the rig goes, and the ends of its travel."""
    low, high = geometry.elevations()
    nodes = np.linspace(-90, 90, 2 * math.ceil(90 / step_deg - 1e-9) + 1)
    inner = [node for node in nodes if low + 1 < node < high - 1 or low < round(node, 3) == 0 < high]
    return _rounded([low, *inner, high], low, high)


def azimuth_nodes(geometry: Geometry, step_deg: float) -> list[float]:
    low, high = geometry.azimuths()
    width_deg = 360 if geometry.goes_round else high - low
    count = 2 * math.ceil(width_deg / 2 / step_deg - 1e-9)
    nodes = np.linspace(low, low + width_deg, count + 1)
    return _rounded(nodes[:-1] if geometry.goes_round else nodes, low, high)


def survey_directions(geometry: Geometry, step_deg: float) -> list[Direction]:
    """A sparse set of directions, in an order that moves little and troubles the operator least."""
    low, high = geometry.elevations()
    elevations = np.linspace(low, high, math.ceil((high - low) / step_deg) + 1)
    azimuths = azimuth_nodes(geometry, step_deg)
    directions = [
        (azimuth, elevation)
        for row, elevation in enumerate(_rounded(elevations, low, high))
        for azimuth in (azimuths[:1] if abs(elevation) == 90 else azimuths[:: -1 if row % 2 else 1])
    ]
    return sorted(directions, key=lambda d: (d[0] % 180, d)) if geometry.cut_angle == "elevation" else directions


def scan_sphere(probe: Probe, method: Method, earlier: Scan | None = None) -> Scan:
    """Turns back and forth, and never rewinds. Lines that `earlier` has already are not measured again."""
    geometry, frequency_hz = probe.geometry, probe.span.high_hz
    along = geometry.cut_angle
    fast = probe.can_move(along)
    arc_deg = sample_step_deg(beamwidth_deg(method.size_m, frequency_hz))
    step_deg = min(method.step_deg, TOTAL_PSD_STEP_DEG) if method.total else method.step_deg
    if probe.part.up:
        # The lab's lists are angles of the upright device.
        method = replace(method, azimuths_deg=(), elevations_deg=(), heights_m=())
    across_deg = _listed(geometry, method, other(along)) or _nodes(
        geometry, other(along), method.spacing_deg(frequency_hz) if fast else step_deg
    )
    if fast:
        along_deg = _cut_nodes(geometry, CUT_GRID_DEG if arc_deg > CUT_GRID_DEG else CUT_GRID_DEG / 2)
    else:
        along_deg = _listed(geometry, method, along) or _nodes(geometry, along, step_deg)
    taken: Taken = {
        (line.polarisation, line.across_deg): line.acquisitions for line in (earlier.lines if earlier else ())
    }
    for sides, across in _order(probe, [a for a in across_deg if (SIDES[0], a) not in taken]):
        directions = [turned(turned(probe.at, other(along), across), along, angle) for angle in along_deg]
        if along == "azimuth" and abs(across) == 90:
            sweeps = _stops(probe, [(probe.at[0], across)], sides, QUICK_STOP_S if fast else STANDING_S)
        elif fast:
            low, high = (turned(directions[0], along, end) for end in geometry.travel(along))
            both = len(sides) > 1
            sweeps = (
                probe.cut_in_both(along, (low, high), arc_deg)
                if both
                else probe.cuts(along, (low, high), sides[0], arc_deg)
            )
        else:
            sweeps = _stops(probe, directions, sides, STANDING_S)
        for side in sides:
            taken[side, across] = tuple(sweep.number for sweep in sweeps if sweep.view.polarisation == side)
    return Scan(
        path=probe.path.name,
        span=probe.span,
        method="fast" if fast else "stepped",
        along=along,
        along_deg=tuple(along_deg),
        across_deg=tuple(across_deg),
        lines=tuple(
            Line(polarisation=side, across_deg=across, acquisitions=numbers)
            for (side, across), numbers in taken.items()
            if across in across_deg
        ),
        columns=probe.columns,
        goes_round=geometry.goes_round,
        summed=method.summed,
        up=probe.part.up,
    )


def _order(probe: Probe, across_deg: list[float]) -> Iterator[tuple[tuple[Polarisation, ...], float]]:
    """One polarisation out and the other back, but both for each setting that the operator has to make.

    Each line is chosen only when the one before it has been measured.
    """
    geometry = probe.geometry
    along, across = geometry.cut_angle, other(geometry.cut_angle)

    def way_s(value: float) -> float:
        start = turned(probe.at, across, value)
        return min(geometry.time_s(probe.at, turned(start, along, end)) for end in geometry.travel(along))

    settings: dict[float, list[float]] = defaultdict(list)
    for value in across_deg:
        setting = geometry.targets(*turned(probe.at, across, value))[geometry.axis(across)]
        settings[setting if geometry.by_hand(across) else 0.0].append(value)
    for _, values in sorted(settings.items()):
        if geometry.by_hand(along):
            yield from ((SIDES, value) for value in values)
            continue
        for sides in [SIDES] if probe.both_ports else [(side,) for side in _from(probe.side, SIDES)]:
            yield from ((sides, value) for value in values[:: -1 if way_s(values[-1]) < way_s(values[0]) else 1])


def _from(first: Polarisation, sides: Iterable[Polarisation]) -> list[Polarisation]:
    return sorted(sides, key=lambda side: side != first)


def _stops(
    probe: Probe, directions: list[Direction], sides: tuple[Polarisation, ...], time_s: float
) -> list[Acquisition]:
    if probe.geometry.time_s(probe.at, directions[-1]) < probe.geometry.time_s(probe.at, directions[0]):
        directions = directions[::-1]
    tunings = probe.tunings
    return [
        probe.stop(direction, side, probe.settings(time_s / len(tunings), tuning))
        for direction in directions
        for side in _from(probe.side, sides)
        for tuning in tunings
    ]


def _nodes(geometry: Geometry, angle: Angle, step_deg: float) -> list[float]:
    return (azimuth_nodes if angle == "azimuth" else elevation_nodes)(geometry, step_deg)


def _cut_nodes(geometry: Geometry, step_deg: float) -> list[float]:
    """The rig does not stop at these, so they go all round even if the table ends just short of that."""
    if geometry.cut_angle == "azimuth" and geometry.goes_round:
        return [geometry.azimuths()[0] + step * step_deg for step in range(round(360 / step_deg))]
    return _nodes(geometry, geometry.cut_angle, step_deg)


def _listed(geometry: Geometry, method: Method, angle: Angle) -> list[float]:
    low, high = geometry.travel(angle)
    if angle == "azimuth":
        angles = [(azimuth - low) % 360 + low for azimuth in method.azimuths_deg]
    elif isinstance(geometry, Mast):
        angles = [*method.elevations_deg, *map(geometry.elevation_at, method.heights_m)]
    elif method.heights_m:
        raise UnsupportedError("The scan lists heights, but the rig has no mast.")
    else:
        angles = list(method.elevations_deg)
    if outside := [each for each in angles if not low - 1e-6 <= each <= high + 1e-6]:
        raise UnsupportedError(f"The scan lists {angle} {outside[0]:g}, but the rig reaches only {low:g} to {high:g}.")
    return _rounded(angles, low, high)


def _rounded(angles: Iterable[float], low: float, high: float) -> list[float]:
    return sorted({min(max(round(float(angle), 3), low), high) + 0.0 for angle in angles})
