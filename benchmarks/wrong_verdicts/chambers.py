"""Draws benches that have no conducted path, and the choices of a lab that measures over the air."""

from collections.abc import Callable
from dataclasses import replace

from benchmarks.wrong_verdicts.case import (
    ANTENNAS,
    SPHERE,
    Bench,
    Declaration,
    Gain,
    Lab,
    Pattern,
    RfPath,
    mast_reach,
)
from benchmarks.wrong_verdicts.draws import Stream

LOW_GAIN: Gain = ((30, -18.7), (90, 0.3), (250, 5.7), (600, 6.8), (1000, 6.7))
HIGH_GAIN: Gain = ((18000, 18.5), (40000, 21.0))


def antennas(draw: Stream, bench: Bench) -> Bench:
    """A far horn that scans the channel, the same horn close by, a low antenna and a high horn."""
    if not draw.chance(0.25):
        return bench
    rig = draw.weighted({"two axes": 55, "mast": 45})
    far_m = draw.one_of((2.0, 3.0, 3.0) if rig == "mast" else (1.0, 1.0, 1.5, 2.0))
    horn = RfPath("horn", 1000, 18000, draw.between(38, 44, 1), draw.between(1.2, 3.0, 1), far_m)
    close = replace(horn, name="close horn", distance_m=draw.weighted({0.2: 2, 0.3: 5, 0.4: 2, 0.5: 1}))
    low = RfPath("low antenna", 30, 1000, draw.between(30, 36, 1), draw.between(1.5, 3.5, 1), gain=LOW_GAIN)
    high = RfPath("high horn", 18000, 40000, draw.between(46, 52, 1), draw.between(2.5, 4.5, 1), gain=HIGH_GAIN)
    low = replace(low, distance_m=draw.weighted({0.7: 1, 1.0: 4, 1.5: 1}))
    high = replace(high, distance_m=draw.weighted({0.15: 1, 0.2: 3, 0.3: 1}))
    reach = mast_reach(far_m) if rig == "mast" else SPHERE
    return replace(bench, rig=rig, layout=ANTENNAS, reach=reach, paths=(horn, close, low, high))


def dual_polarised(draw: Stream, bench: Bench) -> Bench:
    """Either every antenna has two ports, or only the main horn, while a boom turns the others."""
    if not draw.chance(0.15):
        return bench
    every = draw.chance(0.4)
    paths = (
        replace(path, dual_polarised=bool(path.distance_m) and (every or path.name in ("horn", "close horn")))
        for path in bench.paths
    )
    return replace(bench, paths=tuple(paths))


def survey_choices(draw: Stream, lab: Lab, bench: Bench) -> Lab:
    """A lab with several antennas seldom lowers the coverage, since its operator can lay the device down."""
    if bench.layout != ANTENNAS:
        return lab
    parameters = lab.parameters | {
        "spectrum.highest": draw.weighted({12000: 50, 14000: 22, 18000: 17, 20000: 5, None: 6}),
        "scan.min-coverage": lab.parameters.get("scan.min-coverage") if draw.chance(0.25) else None,
    }
    return replace(lab, parameters={key: value for key, value in parameters.items() if value is not None})


def floor_choice(draw: Stream, lab: Lab, bench: Bench) -> Lab:
    """Some of the labs that accept the floor also spend little or no time on seeing under it."""
    if not draw.chance({ANTENNAS: 0.25, "horn only": 0.5}.get(bench.layout, 0.04)):
        return lab
    minutes = draw.weighted({None: 5, 0: 3, 10: 2})
    return replace(
        lab, floor="accept", parameters=lab.parameters | ({} if minutes is None else {"survey.max-time": minutes})
    )


def upright(draw: Stream, declaration: Declaration, lab: Lab, bench: Bench) -> tuple[Declaration, Lab]:
    """The lab usually states elevations for such a device, and these are usually within the rig's reach."""
    if not draw.chance({"mast": 0.3, "no rig": 0.0}.get(bench.rig, 0.03)):
        return declaration, lab
    if draw.chance(0.7):
        low, high = bench.reach.elevation_deg if draw.chance(0.85) else SPHERE.elevation_deg
        stated = {
            "scan.upright-lowest": int(low * draw.between(0.4, 1)),
            "scan.upright-highest": int(high * draw.between(0.4, 1)),
        }
        lab = replace(lab, parameters=lab.parameters | stated)
    return replace(declaration, upright_only=True), lab


def pattern_changes(draw: Stream, lab: Lab) -> Callable[[Pattern], Pattern]:
    """A slant or circular field, and a strongest lobe that lies within the elevations that the lab states."""
    field_kind = draw.weighted({None: 88, "slant": 7, "circular": 5})
    slant_deg = draw.between(-80, 80, 0) if field_kind == "slant" else None
    stated = lab.parameters if draw.chance(0.6) else {}
    low, high = stated.get("scan.upright-lowest", -90), stated.get("scan.upright-highest", 90)

    def changed(pattern: Pattern) -> Pattern:
        first, *others = pattern.lobe
        first = replace(first, elevation_deg=float(min(max(first.elevation_deg, low), high)))
        return Pattern(pattern.floor_db, (first, *others), field_kind or pattern.polarisation, slant_deg)

    return changed
