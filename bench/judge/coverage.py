"""Which directions a limit concerns, and how much of them the scans or a survey reached."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bench.judge.basis import Basis
from bench.judge.case import Case, remembered
from bench.judge.masks import LimitLine
from bench.measure.geometry import OVERHANG_DEG
from bench.measure.grid import REACH_DEG, axes_of, between, coverage
from bench.measure.maximum import widest_step_deg
from bench.measure.orientation import UPSIDE_DOWN, Stop, angles_of, is_on_its_side, on_device, unit_vectors
from bench.measure.readings import Scan
from bench.rf.path import Floats
from instruments.roles import DeviceState
from reports.model import Reliance

# A survey that came no nearer than this to some direction saw only part of the sphere.
UNSEEN_DEG = 60.0


@dataclass(frozen=True, eq=False)
class Surveyed:
    """What some directions speak for."""

    concerned: Floats
    # From any direction concerned to the nearest of them.
    furthest_deg: float
    rests_on: tuple[Reliance, ...]
    # Why they do not speak for all that they must, if that is so.
    fault: str = ""

    def spread_db(self, lobe_deg: float) -> float:
        """How much stronger than in the nearest of them the top of such a lobe can be."""
        return 12 * (self.furthest_deg / lobe_deg) ** 2


def state_of(case: Case, scan: Scan) -> DeviceState:
    return case.acquisitions[scan.lines[0].acquisitions[0]].request.state


@remembered
def family(case: Case, scan: Scan, lowest_deg: float = -90.0) -> tuple[Scan, ...]:
    """The upright scan of an emission, then those with the device on its other sides that see from an elevation up."""
    key = scan.path, scan.span, state_of(case, scan)
    alike = [each for each in case.scans if (each.path, each.span, state_of(case, each)) == key]
    upright = [each for each in alike if each.up is None][:1] if scan.up else [scan]
    return (*upright, *(each for each in alike if each.up and own_lowest_deg(each, lowest_deg) is not None))


def own_lowest_deg(scan: Scan, lowest_deg: float) -> float | None:
    """The device's elevation as one of the scan's own. None if the scan lies under it."""
    if scan.up is None or lowest_deg == -90:
        return lowest_deg
    return -90.0 if is_on_its_side(scan.up) and math.sin(math.radians(axes_of(scan)[0].mean())) > 0 else None


def elevations(basis: Basis, lowest_deg: float) -> tuple[float, float]:
    """Those that are judged: for a device that can only stand upright, no more than the lab states."""
    if not basis.upright_only:
        return lowest_deg, 90.0
    low_deg, high_deg = map(basis.parameters.number, ("scan.upright-lowest", "scan.upright-highest"))
    return (max(lowest_deg, low_deg), high_deg) if lowest_deg < high_deg else (lowest_deg, 90.0)


def percent_covered(case: Case, scan: Scan, lowest_deg: float) -> float:
    """Of the directions that are judged."""
    return 100 * coverage(family(case, scan, lowest_deg), *elevations(case.basis, lowest_deg))


def is_enough(basis: Basis, percent: float) -> bool:
    return percent >= basis.parameters.number("scan.min-coverage") - 1e-6


def covered_only(basis: Basis, what: str, percent: float, lowest_deg: float) -> str:
    return f"the {what} covered only {min(round(percent), 99)} % of the {judged_in_words(basis, lowest_deg)}"


def remedy(basis: Basis, lowest_deg: float) -> str:
    if basis.upright_only:
        return (
            "State the elevations to be judged, within the rig's reach, "
            'with the parameters "scan.upright-lowest" and "scan.upright-highest"'
        )
    cable = ", or a conducted path" * (lowest_deg < 0)
    return f"It takes another rig, or under a mast an operator at the terminal to lay the device on its sides{cable}"


def part_of_sphere(case: Case, scan: Scan, line: LimitLine) -> list[Reliance]:
    percent = percent_covered(case, scan, line.lowest_deg)
    text = covered_only(case.basis, "scan", percent, line.lowest_deg)
    text += ". The rest is bounded by what a lobe there would have shown" * (not is_enough(case.basis, percent))
    return _stated(case.basis, line.lowest_deg) + _reliance(text) * (percent < 100 - 1e-6)


def coverage_facts(case: Case, scan: Scan, lowest_deg: float = -90) -> dict[str, str]:
    scans = family(case, scan, lowest_deg)
    azimuths, own = axes_of(scans[0])
    reach = f"azimuth {azimuths[0]:.0f} to {azimuths[-1]:.0f}, elevation {own[0]:.0f} to {own[-1]:.0f}"
    if laid := dict.fromkeys(each.up for each in scans if each.up):
        ways = ("upside down" if up == UPSIDE_DOWN else f"with azimuth {up[0]:g} up" for up in laid)
        reach = f"upright: {reach}; and {', '.join(ways)}"
    step_deg = widest_step_deg(scans[0].across_deg)
    return {
        "Scan": f"{scan.method}: {'cuts' if scan.method == 'fast' else 'stops'} "
        f"every {step_deg:.3g} degrees, then refined",
        "Covered": f"{percent_covered(case, scan, lowest_deg):.0f} % of the "
        f"{judged_in_words(case.basis, lowest_deg)} ({reach})",
    }


def surveyed(basis: Basis, stops: Collection[Stop], lowest_deg: float = -90.0) -> Surveyed:
    """The rule is that of a scan: unless the device was laid down, it is the share between their elevations that
    counts.
    """
    concerned, seen = (
        between(*elevations(basis, lowest_deg)),
        unit_vectors(*np.transpose([on_device(*each) for each in stops])),
    )
    elevation_deg, own_deg, rests_on = angles_of(concerned)[1], angles_of(seen)[1], _stated(basis, lowest_deg)
    beyond_deg = max(own_deg.min() - elevation_deg.min(), elevation_deg.max() - own_deg.max())
    all_round = beyond_deg <= REACH_DEG or any(up for _, up in stops)
    if (furthest_deg := furthest(concerned, seen)) <= UNSEEN_DEG and all_round:
        return Surveyed(concerned, furthest_deg, tuple(rests_on))
    reached = (elevation_deg >= own_deg.min() - OVERHANG_DEG) & (elevation_deg <= own_deg.max() + OVERHANG_DEG)
    reached &= (concerned @ seen.T).max(axis=1) >= math.cos(math.radians(UNSEEN_DEG))
    text = covered_only(basis, "prescan", 100 * reached.mean(), lowest_deg)
    if is_enough(basis, 100 * reached.mean()):
        return Surveyed(concerned[reached], furthest(concerned[reached], seen), (*rests_on, *_reliance(text)))
    return Surveyed(concerned, furthest_deg, tuple(rests_on), f"{text}. {remedy(basis, lowest_deg)}")


def furthest(concerned: Floats, seen: Floats) -> float:
    """In degrees, from any of the first directions to the nearest of the second."""
    return math.degrees(math.acos(max((concerned @ seen.T).max(axis=1).min(initial=1.0), -1.0)))


def judged_in_words(basis: Basis, lowest_deg: float) -> str:
    if (own := elevations(basis, lowest_deg)) != (lowest_deg, 90):
        return f"elevations from {own[0]:g} to {own[1]:g} degrees"
    return "sphere" if lowest_deg < 0 else "upper half"


def _stated(basis: Basis, lowest_deg: float) -> list[Reliance]:
    text = (
        "the device can only stand upright. As the laboratory states, "
        f"the {judged_in_words(basis, lowest_deg)} were judged"
    )
    return _reliance(text) * (elevations(basis, lowest_deg) != (lowest_deg, 90))


def _reliance(text: str) -> list[Reliance]:
    return [Reliance(kind="part-of-sphere", text=f"{text[0].upper()}{text[1:]}.")]
