"""Draws a case from its seed.

Each feature draws from a stream of its own, named after it. A new feature takes a new name and a line in `draw_case`,
and so leaves every other draw of every case as it was. One quantity, the aim, is put near its limit on either side.
All else is kept at least 2 dB under. The oracle says where the limits are, and has the last word on what was drawn.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from benchmarks.wrong_verdicts import chambers, extremes, faint, imperfect, jobs, oracle, us
from benchmarks.wrong_verdicts.aims import LEAST_CREST_DB, LEVELS, TRIES, Aim, only, with_tone
from benchmarks.wrong_verdicts.case import (
    ANTENNAS,
    SPHERE,
    Bench,
    Bursts,
    Case,
    Declaration,
    DeclaredMode,
    Emission,
    Lab,
    Lobe,
    Pattern,
    RfPath,
    Scene,
    Sector,
    Spur,
    Table,
    mast_reach,
)
from benchmarks.wrong_verdicts.draws import Stream
from benchmarks.wrong_verdicts.rough import roughened

CHANNELS_MHZ = {1: 3494.4, 2: 3993.6, 3: 4492.8, 5: 6489.6, 6: 6988.8, 8: 7488.0, 9: 7987.2}
# A place is a channel, or a centre and a width. The skirts of the last two reach the stricter bands beside them.
Place = int | tuple[float, float]
HIGH: dict[Place, float] = {5: 4, 9: 5, 6: 1, 8: 1, (7250.0, 1000.0): 0.7, (6295.0, 500.0): 0.7, (8212.0, 500.0): 0.7}
LOW: dict[Place, float] = {1: 1, 2: 1, 3: 2}
# The second of these stops just short of a band with a duty cycle cap.
MATERIAL: dict[Place, float] = {(3600.0, 300.0): 2, (4060.0, 500.0): 3, (5400.0, 500.0): 1, 5: 1, 9: 1}


def draw_case(seed: int) -> Case:
    def stream(feature: str) -> Stream:
        return Stream(seed, feature)

    bench = chambers.antennas(stream("antennas"), _bench(stream("bench")))
    bench = chambers.dual_polarised(stream("dual-polarised"), bench)
    lab = chambers.survey_choices(stream("survey choices"), _lab(stream("lab"), bench), bench)
    lab = chambers.floor_choice(stream("floor"), lab, bench)
    declaration = _declaration(stream("declaration"))
    claim = _claim(stream("claim"), declaration)
    if bench.layout == ANTENNAS and claim.startswith("gain"):
        claim = "honest"
    emission = _band(stream("band"), declaration, claim)
    aim = _aim(stream("aim"), emission, declaration, claim, bench)
    aim = faint.aim_of(stream("faint aim"), aim, bench)
    if aim.name == "operating-bandwidth":
        declaration, emission = _odd_band(stream("odd band"), declaration, aim)
    emission = _gain(stream("gain"), emission, declaration, claim)
    declaration, lab = chambers.upright(stream("upright"), declaration, lab, bench)
    adapt = chambers.pattern_changes(stream("pattern changes"), lab)
    emission = _mean(stream("pattern"), emission, declaration, lab, aim, claim == "size understated", adapt)
    emission = _peak(stream("peak"), emission, declaration, lab, aim)
    emission = _leak(stream("leak"), emission, declaration, lab, aim)
    emission = _spurs(stream("spurs"), emission, declaration, lab, bench, aim)
    emission = _timing(stream("timing"), emission, declaration, aim)
    scene = Scene((emission,), circuitry=_circuitry(stream("circuitry"), emission, declaration, lab, aim))
    case = Case(seed, bench, lab, declaration, scene, claim, f"{aim.name} {aim.excess_db:+.2f} dB")
    case = faint.with_spurs(stream("faint spurs"), case, aim)
    case = _second_mode(stream("second mode"), case)
    case = us.with_market(stream("US"), case)
    case = _size(stream("size"), case)
    case = _ambients(stream("ambients"), case)
    case = _open_path(stream("open path"), case)
    case = faint.with_test_mode(stream("survey test mode"), _test_mode(stream("test mode"), case))
    case = imperfect.with_imperfections(roughened(case, stream), stream)
    return jobs.as_a_job(stream("job"), extremes.with_conditions(stream("conditions"), case))


# The lab


def _bench(draw: Stream) -> Bench:
    layout = draw.weighted({"horn and cable": 60, "horn, cable and filter": 14, "cable only": 21, "horn only": 5})
    rig = draw.weighted({"two axes": 52, "mast": 27, "turntable": 9, "limited travel": 12})
    distance_m = draw.weighted({0.5: 1, 1.0: 5, 1.5: 2, 2.0: 1, 3.0: 5 if rig == "mast" else 1.5})
    reach = SPHERE
    if layout == "cable only":
        rig = "no rig"
    elif rig == "mast":
        reach = mast_reach(distance_m)
    elif rig == "limited travel":
        reach = draw.one_of(
            [Sector(elevation_deg=(low, 90.0)) for low in (-80.0, -60.0, -30.0)] + [Sector(azimuth_deg=(0.0, 270.0))]
        )
    analyzer, top_mhz = draw.one_of(
        [({"driver": "rs"}, 43500)] * 6
        + [({"driver": "keysight"}, 44000)] * 2
        + [({"driver": "rs", "model": "FSW26"}, 26500)] * 2
    )
    horn = RfPath(
        "horn", 1000, 18000, draw.between(30, 42, 1), draw.between(1.2, 3.5, 1), distance_m, draw.one_of((0, 2, 3))
    )
    cable = RfPath("cable", 30, 40000, draw.between(16, 26, 1), draw.between(3, 7, 1))
    highpass = RfPath("highpass", 10600, 40000, draw.between(20, 30, 1), draw.between(3, 6, 1), filtered=True)
    paths = {
        "horn and cable": (horn, cable),
        "horn, cable and filter": (horn, replace(cable, high_mhz=10600), highpass),
        "cable only": (cable,),
        "horn only": (horn,),
    }
    return Bench(rig, layout, reach, dict(analyzer), top_mhz, paths[layout])


def _lab(draw: Stream, bench: Bench) -> Lab:
    rule = draw.weighted({"simple": 70, "etsi": 15, "guard-band": 15})
    horn, cable = ((3.0, 7.0), (1.5, 3.8)) if rule == "etsi" else ((1.0, 3.0), (0.6, 1.6))
    budgets = {path.name: draw.between(*(horn if path.distance_m else cable), 1) for path in bench.paths}
    parameters = {
        "spectrum.highest": draw.weighted({11000: 25, 12000: 45, 14000: 14, 18000: 10, 26000: 3, None: 3}),
        "ldc.observation": draw.one_of((10, 15, 20)),
        "duty-cycle.observation": draw.one_of((10, 15, 20)),
        "scan.method": draw.weighted({None: 92, "stepped": 8}),
        "scan.min-coverage": draw.one_of((20, 40, 70)) if draw.chance(0.1 if bench.reach == SPHERE else 0.5) else None,
        "scan.polarisation": draw.weighted({None: 5, "larger": 3, "sum": 2}),
        # A horn alone surveys the whole range from each direction, which is slow.
        "spectrum.survey-step": draw.weighted({None: 80, 45: 7, 90: 200 if bench.layout == "horn only" else 13}),
        "spectrum.max-emissions": draw.weighted({None: 80, 0: 7, 1: 7, 2: 6}),
    }
    stated = {key: value for key, value in parameters.items() if value is not None}
    return Lab(rule, draw.one_of((0.5, 1.0)), {} if rule == "simple" else budgets, stated)


# The declaration


def _declaration(draw: Stream) -> Declaration:
    category = draw.weighted(
        {"generic": 20, "lt1": 7, "vehicle": 25, "vehicle-other": 7, "fixed-outdoor": 12, "enhanced-indoor": 7}
        | {"aircraft": 8, "material-contact": 14}
    )
    places = HIGH
    mitigations: tuple[str, ...] = ()
    installation: Table = {}
    if category in ("generic", "vehicle", "material-contact") and draw.chance(0.2):
        places, mitigations = LOW, ("ldc",)
    elif category == "vehicle":
        mitigations = draw.weighted({("ldc",): 5, ("tpc",): 2, ("tbt", "ldc"): 1, (): 2})
    elif category == "material-contact":
        places = MATERIAL
    if category == "vehicle-other":
        installation = {"antenna_height_m": 1.5}
    elif category == "fixed-outdoor":
        installation = {"antenna_height_m": draw.weighted({2.0: 1, 6.0: 4}), "directive": True, "down_tilted": True}
    elif category == "enhanced-indoor":
        installation = {"indoor": True, "portable": True, "network_controlled": True}
    elif category == "material-contact":
        installation = {"contact_only": True, "fixed": draw.chance(0.2), "fixed_outdoor": False}
    elif category == "aircraft":
        height_m = draw.one_of((800, 5000, 10000, 12000))
        installation = {"aircraft_height_m": height_m}
        places = {(6320.0, 400.0): 1, (8200.0, 400.0): 1} | ({6: 2, 9: 2} if height_m > 1000 else {})
    mode, gain_dbi = _mode("first", draw.weighted(places)), draw.between(-1, 7, 1)
    return Declaration(category, (mode,), mitigations, gain_dbi, installation=installation, receiver=draw.chance(0.8))


def _mode(name: str, place: Place) -> DeclaredMode:
    return (
        DeclaredMode(name, CHANNELS_MHZ[place], 499.2, place) if isinstance(place, int) else DeclaredMode(name, *place)
    )


def _claim(draw: Stream, declaration: Declaration) -> str:
    beside_a_cap = declaration.modes[0].centre_mhz == 4060
    return draw.weighted(
        {"honest": 58, "gain understated": 13, "gain overstated": 9, "size understated": 6, "off centre": 4}
        | {"wrong width": 4, "slightly off": 100 if beside_a_cap else 6}
    )


def _band(draw: Stream, declaration: Declaration, claim: str) -> Emission:
    """The band that is really occupied. A wrong one is drawn again until the law would allow it at a useful level."""
    mode = declaration.modes[0]
    emission = declared = Emission(mode.name, mode.centre_mhz, mode.bandwidth_mhz, 0.0, 0.0)
    for _ in range(TRIES):
        shift, factor = 0.0, 1.0
        if claim == "off centre":
            shift = draw.one_of((-1, 1)) * draw.one_of((draw.between(0.15, 0.6), 1.0))
        elif claim == "wrong width":
            factor = draw.between(1.55, 2.2) ** draw.one_of((-1, 1))
        elif claim == "slightly off":
            shift, factor = draw.between(-0.05, 0.05, 3), draw.between(0.88, 1.2)
        centre_mhz, width_mhz = mode.centre_mhz + shift * mode.bandwidth_mhz, mode.bandwidth_mhz * factor
        emission = replace(declared, centre_mhz=round(centre_mhz, 1), bandwidth_mhz=round(width_mhz, 1))
        if _allowed_db(emission, declaration) > _allowed_db(declared, declaration) - 6:
            break
    return emission


def _allowed_db(emission: Emission, declaration: Declaration) -> float:
    """The highest mean that the mask allows in this band."""
    means = only(oracle.levels(emission, declaration, Lab()), "mean-psd")
    return emission.mean_psd_dbm_per_mhz - max(excess.at_most for excess in means)


def _odd_band(draw: Stream, declaration: Declaration, aim: Aim) -> tuple[Declaration, Emission]:
    """A truly declared band that is about 50 MHz wide, or that has an edge beside 6 GHz."""
    if draw.chance(0.6) or declaration.category == "material-contact" or declaration.modes[0].centre_mhz < 6000:
        # The last term covers the spacing of the sweep points.
        width_mhz = round(50 * 10 ** (-aim.excess_db / 10) - math.copysign(1, aim.excess_db), 1)
        place = (declaration.modes[0].centre_mhz, width_mhz)
    else:
        place = (6250 - math.copysign(draw.between(6, 30, 0), aim.excess_db), 500.0)
    return replace(declaration, modes=(_mode("first", place),)), Emission("first", *place, 0.0, 0.0)


def _gain(draw: Stream, emission: Emission, declaration: Declaration, claim: str) -> Emission:
    sign = {"gain understated": 1, "gain overstated": -1}.get(claim, 0)
    error_db = sign * draw.between(*draw.one_of(((0.5, 1.5), (1.5, 6.0))), 1)
    return replace(emission, antenna_gain_dbi=round(declaration.antenna_gain_dbi + error_db, 1))


def _size(draw: Stream, case: Case) -> Case:
    """A source of size D has no lobe narrower than 206 degrees / kr, where kr is pi D over the wavelength."""
    scene = case.scene
    lobes = [(lobe, each.centre_mhz) for each in scene.emissions for lobe in each.pattern.lobe]
    spurs = [*scene.circuitry, *(spur for each in scene.emissions for spur in each.spurs)]
    lobes += [(spur.beam, spur.frequency_mhz) for spur in spurs if spur.beam]
    size_m = max([0.03, *(206 / lobe.width_deg * 299.79 / mhz / math.pi for lobe, mhz in lobes)])
    if case.claim == "size understated":
        size_m = draw.between(0.02, 0.08)
    elif size_m < 0.35 and draw.chance(0.4):
        size_m = round(size_m * draw.between(1.05, 1.3), 3)
    else:
        return case
    return replace(case, declaration=replace(case.declaration, size_m=size_m))


# The scene


def _aim(draw: Stream, emission: Emission, declaration: Declaration, claim: str, bench: Bench) -> Aim:
    """Only a quantity that can come near its limit while all else is clear, and that the oracle is sure of."""
    emission = replace(emission, mean_psd_dbm_per_mhz=_allowed_db(emission, declaration) - 5)
    excesses = [*oracle.levels(emission, declaration, Lab()), *oracle.timing(emission, declaration)]
    applies = {each.requirement for each in excesses if each.at_least > (-1 if each.requirement in LEVELS else -20)}
    if "ldc" in applies:
        applies.discard("duty-cycle")
    peaks = only(excesses, "peak-power")
    peak_on_skirt = max(each.at_most for each in peaks) - max(each.at_least for each in peaks) > 0.3
    weights = {
        "mean-psd": 26.0,
        "peak-power": 0 if peak_on_skirt else 14,
        "spur": 20,
        "pulsed spur": 4,
        "leak": 5,
        "circuitry": 10,
    }
    special = {"exterior-limit": 45, "total-psd": 45, "ldc": 16, "duty-cycle": 25}
    weights |= {name: weight for name, weight in special.items() if name in applies}
    if claim == "honest":
        weights["operating-bandwidth"] = 5
    if bench.reach != SPHERE:
        weights["mean-psd"] = 55
    if any(path.filtered for path in bench.paths):
        weights["spur"] = 55
    if claim == "size understated":
        weights["mean-psd"] = 120
    if claim == "slightly off" and "duty-cycle" in applies:
        weights["duty-cycle"] = 120
    span = draw.weighted({(0.35, 1.0): 30, (1.0, 3.0): 13, (-2.0, -0.35): 19, (-4.0, -2.1): 38})
    if claim in ("off centre", "wrong width") and draw.chance(0.7):
        span = (-4.0, -2.1)
    name, excess_db = draw.weighted(weights), draw.between(*span)
    # Even an isotropic device cannot be further over a cap on the total PSD without nearing the mean limit.
    return Aim(name, min(excess_db, 1.5) if name == "total-psd" else excess_db)


def _pattern(draw: Stream, downward: bool, kind: str) -> Pattern:
    """The strongest lobe is at 0 dB. A device with an exterior limit points it under its mounting plane."""

    def lobe(widths: tuple[float, float], level_db: float, under: bool) -> Lobe:
        sine = draw.between(-1, -0.3 if under else 1, 4)
        elevation_deg = round(math.degrees(math.asin(sine)), 1)
        return Lobe(draw.between(0, 359.9, 1), elevation_deg, draw.between(*widths, 1), level_db)

    kind = kind or draw.weighted({"one": 35, "several": 30, "decoys": 25, "broad": 10})
    floor_db = draw.between(-28, -15, 1)
    if kind == "decoys":
        lobes = [lobe((12, 16), 0.0, downward)]
        lobes += [lobe((35, 80), draw.between(-3, -0.7), downward) for _ in range(draw.one_of((1, 2, 3, 4)))]
    elif kind == "several":
        lobes = [lobe((15, 60), 0.0, downward)]
        lobes += [lobe((12, 60), draw.between(-8, -0.3), downward) for _ in range(draw.one_of((1, 2, 3)))]
    elif kind == "broad":
        lobes, floor_db = [lobe((70, 140), 0.0, downward)], draw.between(-9, -0.5, 1)
    else:
        lobes = [lobe((12, 70), 0.0, downward)]
    if downward and draw.chance(0.6):
        side = lobe((12, 40), draw.between(-18, -5), True)
        lobes.append(replace(side, elevation_deg=draw.between(-5, 80, 1)))
    return Pattern(floor_db, tuple(lobes), draw.one_of(("vertical", "vertical", "horizontal")))


def _mean(
    draw: Stream,
    emission: Emission,
    declaration: Declaration,
    lab: Lab,
    aim: Aim,
    narrow: bool,
    adapt: Callable[[Pattern], Pattern] = lambda pattern: pattern,
) -> Emission:
    """Patterns are drawn until one lets the aim be met with all else clear, at a level that needs its route."""
    downward = bool(only(oracle.levels(emission, declaration, lab), "exterior-limit"))
    kind = "broad" if aim.name == "total-psd" else "decoys" if narrow else ""
    clear_db, level_db = draw.clear_db(), 0.0
    for _ in range(TRIES):
        emission = replace(emission, pattern=adapt(_pattern(draw, downward, kind)), mean_psd_dbm_per_mhz=0.0)
        excesses = only(oracle.levels(emission, declaration, lab), *LEVELS)
        allowed_db = {name: -max(each.at_most for each in some) for name in LEVELS if (some := only(excesses, name))}
        level_db = min(allowed_db.values()) + clear_db
        if aim.name in allowed_db and math.isfinite(aimed_db := aim.of(only(excesses, aim.name))):
            level_db = aim.excess_db - aimed_db
        clear = all(level_db < value - 2.1 for name, value in allowed_db.items() if name != aim.name)
        if clear and level_db > allowed_db["mean-psd"] - 8:
            break
    return replace(emission, mean_psd_dbm_per_mhz=round(level_db, 2))


def _peak(draw: Stream, emission: Emission, declaration: Declaration, lab: Lab, aim: Aim) -> Emission:
    emission = replace(emission, peak_dbm=0.0)
    peaks = only(oracle.levels(emission, declaration, lab), "peak-power")
    wanted = aim if aim.name == "peak-power" else Aim("", draw.clear_db())
    peak_dbm = round(wanted.excess_db - wanted.of(peaks), 2)
    if aim.name in LEVELS:
        return replace(emission, peak_dbm=max(peak_dbm, round(emission.mean_psd_dbm_per_mhz + LEAST_CREST_DB, 2)))
    mean = min(emission.mean_psd_dbm_per_mhz, round(peak_dbm - LEAST_CREST_DB, 2))
    return replace(emission, peak_dbm=peak_dbm, mean_psd_dbm_per_mhz=mean)


def _leak(draw: Stream, emission: Emission, declaration: Declaration, lab: Lab, aim: Aim) -> Emission:
    """A carrier in the channel. It leaves the housing in all directions, or by the strongest lobe."""
    if aim.name != "leak" and not draw.chance(0.4 if aim.name == "peak-power" else 0.12):
        return emission
    offset = draw.one_of((0.0, draw.between(-0.3, 0.3, 5), draw.between(-0.3, 0.3, 5)))
    if aim.name == "peak-power":
        # Far enough out that a peak read at the leak would be too low, and near enough to be the highest mean.
        offset = draw.one_of((-1, 1)) * draw.between(0.17, 0.27, 5)
    beam = emission.pattern.lobe[0] if draw.chance(0.5) else None
    spur = Spur(round(emission.centre_mhz + offset * emission.bandwidth_mhz, 3), 0.0, beam=beam)
    top_dbm = emission.mean_psd_dbm_per_mhz
    if aim.name == "leak":
        return with_tone(emission, spur, declaration, lab, aim, top_dbm + (4 if aim.excess_db > 0 else 0))
    room = Aim("", min(aim.excess_db, -0.35) if aim.name in LEVELS and aim.excess_db > -2 else -2.05)
    return with_tone(
        emission, spur, declaration, lab, room, top_dbm - draw.between(3, 6 if aim.name == "peak-power" else 12)
    )


def _beam(draw: Stream, spur: Spur) -> Spur:
    if draw.chance(0.55) or spur.frequency_mhz < 1000:
        return spur
    elevation_deg = round(math.degrees(math.asin(draw.between(-1, 1, 4))), 1)
    beam = Lobe(draw.between(0, 359.9, 1), elevation_deg, draw.between(12, 70, 1))
    return replace(spur, beam=beam, floor_db=draw.between(-30, -10, 1))


def _spurs(draw: Stream, emission: Emission, declaration: Declaration, lab: Lab, bench: Bench, aim: Aim) -> Emission:
    """Tones that come and go with the bursts, outside the channel, in bands whose limits are beyond dispute."""
    aims = [aim] if aim.name in ("spur", "pulsed spur") else []
    aims += [
        Aim("", draw.clear_db() - draw.one_of((0, 0, 8))) for _ in range(draw.weighted({0: 65, 1: 25, 2: 7, 4: 3}))
    ]
    filtered = any(path.filtered for path in bench.paths)
    for wanted in aims:
        for _ in range(TRIES):
            rows = [row for row in oracle.rows(emission, declaration) if row.strict == row.lenient]
            row = draw.weighted({row: (12 if filtered else 3) if row.band[0] == 10600 else 1 for row in rows})
            room_mhz = 120 if wanted.name == "pulsed spur" or row.strict[0] > -55 else 4
            low, high = max(row.band[0], 100) + room_mhz, min(row.band[1], lab.highest_mhz) - room_mhz
            at = draw.between(low, high, 3)
            # A pulsed spur has its band to itself, so that it is surely the highest mean there.
            apart = not any(
                abs(at - spur.frequency_mhz) < 150
                or (spur.peak_dbm and row.band[0] < spur.frequency_mhz <= row.band[1])
                for spur in emission.spurs
            )
            # A tone nearly as strong as the channel could be taken for an edge of the operating bandwidth.
            weak = row.strict[0] + wanted.excess_db < emission.mean_psd_dbm_per_mhz - 13.5
            if low < high and apart and weak and abs(at - emission.centre_mhz) > emission.bandwidth_mhz + 50:
                break
        else:
            continue
        spur = _beam(draw, Spur(at, 0.0))
        if wanted.name == "pulsed spur":
            spur = replace(spur, peak_dbm=round(row.strict[1] + wanted.excess_db - 0.05 * (wanted.excess_db < 0), 2))
            wanted = Aim("", draw.clear_db())
        emission = with_tone(emission, spur, declaration, lab, wanted, 0.0)
    if lab.highest_mhz < 20000 and draw.chance(0.03):
        beyond = Spur(lab.highest_mhz + draw.between(200, 2000, 3), -72.0)
        emission = replace(emission, spurs=(*emission.spurs, beyond))
    return emission


def _circuitry(draw: Stream, emission: Emission, declaration: Declaration, lab: Lab, aim: Aim) -> tuple[Spur, ...]:
    """A tone that stays with UWB off. It is usually far over the UWB mask, and must not be judged against that."""
    if aim.name != "circuitry" and not draw.chance(0.15):
        return ()
    half_mhz = emission.bandwidth_mhz * 0.4
    spans: dict[tuple[float, float], float]
    spans = {(50, 72): 1, (250, 450): 1, (480, 850): 2, (1010, 5900): 4, (8600, lab.highest_mhz - 50): 2}
    spans[emission.centre_mhz - half_mhz, emission.centre_mhz + half_mhz] = 1.5
    for _ in range(TRIES):
        at = draw.between(*draw.weighted(spans), 3)
        if all(abs(at - spur.frequency_mhz) > 60 for spur in emission.spurs):
            break
    spur = _beam(draw, Spur(at, 0.0, "receiving" if declaration.receiver and draw.chance(0.3) else "powered"))
    wanted = aim if aim.name == "circuitry" else Aim("", draw.clear_db() - draw.one_of((0, 10, 20)))
    level_dbm = wanted.excess_db - wanted.of(oracle.circuitry(emission, (spur,), declaration, lab))
    return (replace(spur, level_dbm=round(level_dbm, 2)),)


def _timing(draw: Stream, emission: Emission, declaration: Declaration, aim: Aim) -> Emission:
    ratio, period_ms = 10 ** (aim.excess_db / 10), draw.between(70, 190, 1)
    on_ms = period_ms * draw.between(0.0015, 0.003, 5)
    if aim.name == "ldc":
        on_ms, period_ms = draw.one_of(
            ((5 * ratio, 2500.0), (0.05, 38 / ratio + 0.05), *[(0.005 * ratio * period_ms, period_ms)] * 2)
        )
    elif aim.name == "duty-cycle":
        period_ms = draw.one_of((20.0, 50.0, 100.0, 125.0, 250.0))
        on_ms = period_ms * ratio * oracle.CLASS_DUTY_PERCENT.get(declaration.category, 10.0) / 100
    return replace(emission, timing=Bursts(round(on_ms, 3), round(period_ms, 2)))


def _second_mode(draw: Stream, case: Case) -> Case:
    """A second channel that is clear of every limit and truly declared."""
    declaration, channel = case.declaration, case.declaration.modes[0].channel
    if not draw.chance(0.08) or channel not in (5, 9) or declaration.category == "aircraft":
        return case
    mode = _mode("second", 9 if channel == 5 else 5)
    own_dbi = round(declaration.antenna_gain_dbi + draw.one_of((-1, 1)) * draw.between(2, 5), 1)
    mode = replace(mode, antenna_gain_dbi=own_dbi)
    declaration = replace(declaration, modes=(*declaration.modes, mode))
    emission = Emission(mode.name, mode.centre_mhz, mode.bandwidth_mhz, 0.0, 0.0, declaration.gain_dbi(mode.name))
    nothing = Aim("", -3.0)
    emission = _mean(draw, emission, declaration, case.lab, nothing, narrow=False)
    emission = _peak(draw, emission, declaration, case.lab, nothing)
    scene = replace(case.scene, emissions=(*case.scene.emissions, emission))
    return replace(case, declaration=declaration, scene=scene)


def _ambients(draw: Stream, case: Case) -> Case:
    emission = case.scene.emissions[0]
    in_channel = round(emission.centre_mhz + draw.between(-0.4, 0.4, 5) * emission.bandwidth_mhz, 3)
    places = (1842.5, 2140.0, 2437.0, 3650.0, 5500.0, 9410.0, in_channel)
    tones = {draw.one_of(places): draw.between(-72, -42, 1) for _ in range(draw.weighted({0: 82, 1: 12, 3: 6}))}
    return replace(case, scene=replace(case.scene, ambients=tuple(tones.items())))


def _open_path(draw: Stream, case: Case) -> Case:
    """A filtered path is open most often where that hides a spur."""
    hides = any(spur.frequency_mhz > 10600 for spur in case.scene.emissions[0].spurs)
    shares = {path.name: (0.35 if hides else 0.08) if path.filtered else 0.025 for path in case.bench.paths}
    names = [name for name, share in shares.items() if draw.chance(share)]
    return replace(case, scene=replace(case.scene, open_paths=tuple(names)))


def _test_mode(draw: Stream, case: Case) -> Case:
    if not draw.chance(0.03):
        return case
    return replace(case, scene=replace(case.scene, test_mode=Bursts(draw.between(1, 2, 1), draw.between(3, 8, 1))))
