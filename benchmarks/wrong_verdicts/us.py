"""Draws the US market into a case, beside its EU category or in place of it, and aims some cases at a US limit."""

import math
from dataclasses import replace

from benchmarks.wrong_verdicts import faint, oracle, us_oracle
from benchmarks.wrong_verdicts.aims import LEAST_CREST_DB, TRIES, Aim, only
from benchmarks.wrong_verdicts.case import ANTENNAS, Case, DeclaredMode, Emission, Spur
from benchmarks.wrong_verdicts.draws import Stream
from benchmarks.wrong_verdicts.spectra import Band, Excess

# A real pulse is wider than its channel of 499.2 MHz, which would be too narrow.
WIDENED_MHZ = (512.0, 600.0)
# The requirement that each kind of tone is aimed at, and when it is there.
TONES = {
    "spur": ("mean-psd", "transmitting"),
    "spur in a GPS band": ("gps-bands", "transmitting"),
    "spur up to 960 MHz": ("other-emissions", "transmitting"),
    "circuitry": ("other-emissions", "powered"),
}


def categories_of(case: Case) -> list[str]:
    return [each for each in case.declaration.categories if each in us_oracle.MEAN]


def with_market(draw: Stream, case: Case) -> Case:
    """A device that the US bars for its use is seldom tested for it."""
    barred = case.declaration.category in ("aircraft", "fixed-outdoor")
    kind = draw.weighted({None: 90 if barred else 73, "also": 6 if barred else 23, "alone": 4})
    if kind is None:
        return case
    fits = all(5925 < mode.centre_mhz < 7250 for mode in case.declaration.modes)
    category = draw.weighted({"us-hand-held": 5, "us-indoor": 3, "us-wideband": 6 * fits})
    case = _with_range(draw, _declared(draw, case, category, alone=kind == "alone"))
    emissions = tuple(
        replace(each, bandwidth_mhz=draw.between(*WIDENED_MHZ, 1))
        if 499 < each.bandwidth_mhz <= 500 and category != "us-wideband" and draw.chance(0.9)
        else each
        for each in case.scene.emissions
    )
    case = replace(case, scene=replace(case.scene, emissions=emissions, stop_s=draw.between(1, 6, 1)))
    return _aimed(draw, case, category) if kind == "alone" or draw.chance(0.7) else case


def _declared(draw: Stream, case: Case, category: str, alone: bool) -> Case:
    own = case.declaration
    if alone:
        return replace(case, declaration=replace(own, category=category, mitigations=(), installation={}))
    first, second = (category, own.category) if draw.chance(0.15) else (own.category, category)
    return replace(case, declaration=replace(own, category=first, also=(second,)))


def _with_range(draw: Stream, case: Case) -> Case:
    """A lower top than 40 GHz leaves the US no pass, but its bands are still judged, and it costs far less."""
    if case.bench.top_mhz < us_oracle.HIGHEST_MHZ or not draw.chance(0.25 if case.bench.layout == ANTENNAS else 0.7):
        return case
    parameters = {key: value for key, value in case.lab.parameters.items() if key != "spectrum.highest"}
    return replace(case, lab=replace(case.lab, parameters=parameters))


def _aimed(draw: Stream, case: Case, category: str) -> Case:
    weights = {"mean-psd": 14.0, "peak-power": 12, "operating-bandwidth": 16 * (case.claim == "honest")}
    weights |= {"spur": 20, "spur in a GPS band": 13, "spur up to 960 MHz": 6, "circuitry": 16}
    weights["cessation"] = 14 * (category == "us-hand-held")
    span = draw.weighted({(0.35, 1.0): 36, (1.0, 3.0): 12, (-2.0, -0.35): 24, (-4.0, -2.1): 28})
    aim = Aim(draw.weighted(weights), draw.between(*span))
    if aim.name == "operating-bandwidth":
        case = _odd_band(draw, case, category, aim)
    case = _levelled(draw, case, category, aim)
    if aim.name == "cessation":
        stop_s = round(us_oracle.CESSATION_S * 10 ** (aim.excess_db / 10), 2)
        case = replace(case, scene=replace(case.scene, stop_s=stop_s))
    elif aim.name in TONES:
        case = _with_tone(draw, case, category, aim)
    return replace(case, aim=f"{aim.name} in the US {aim.excess_db:+.2f} dB")


def _excesses(case: Case, category: str, requirement: str) -> list[Excess]:
    return only(us_oracle.excesses(case.scene.emissions[0], case, category), requirement)


def _sending(case: Case, emission: Emission) -> Case:
    return replace(case, scene=replace(case.scene, emissions=(emission, *case.scene.emissions[1:])))


def _odd_band(draw: Stream, case: Case, category: str, aim: Aim) -> Case:
    """A truly declared band with no tones, whose width or one of whose edges is some megahertz from its limit."""
    emission, over = case.scene.emissions[0], math.copysign(1, aim.excess_db)
    centre_mhz, width_mhz = emission.centre_mhz, draw.between(*WIDENED_MHZ, 1)
    if draw.chance(0.6):
        least_mhz = us_oracle.least_width_mhz(category, centre_mhz)
        width_mhz = round(least_mhz - over * (1.5 + least_mhz * draw.between(0.012, 0.06, 4)), 1)
    else:
        (low, high), inside_mhz = us_oracle.PERMITTED[category], width_mhz / 2 - over * draw.between(4, 25, 0)
        centre_mhz = round(draw.one_of((low + inside_mhz, high - inside_mhz)), 1)
    modes = (DeclaredMode(emission.mode, centre_mhz, width_mhz), *case.declaration.modes[1:])
    case = replace(case, declaration=replace(case.declaration, modes=modes), scene=replace(case.scene, circuitry=()))
    return _sending(case, replace(emission, centre_mhz=centre_mhz, bandwidth_mhz=width_mhz, spurs=()))


def _levelled(draw: Stream, case: Case, category: str, aim: Aim) -> Case:
    """The channel's mean and peak meet the aim, or are lowered until they are clear. So is other circuitry dropped."""
    emission = case.scene.emissions[0]
    outside = tuple(
        s for s in emission.spurs if abs(s.frequency_mhz - emission.centre_mhz) > emission.bandwidth_mhz / 2
    )
    channel = _sending(case, replace(emission, spurs=()))

    def change_db(requirement: str) -> float:
        wanted = aim if aim.name == requirement else Aim("", draw.clear_db())
        way_db = wanted.excess_db - wanted.of(
            each for each in _excesses(channel, category, requirement) if each.frequency_mhz
        )
        return way_db if wanted is aim else min(way_db, 0.0)

    mean = round(emission.mean_psd_dbm_per_mhz + change_db("mean-psd"), 2)
    peak = round(max(emission.peak_dbm + change_db("peak-power"), mean + LEAST_CREST_DB), 2)
    # A leak would move an aimed mean, and stand over a lowered one.
    kept = aim.name != "mean-psd" and mean == emission.mean_psd_dbm_per_mhz
    spurs = emission.spurs if kept else outside
    case = _sending(case, replace(emission, mean_psd_dbm_per_mhz=mean, peak_dbm=peak, spurs=spurs))
    near = {each.frequency_mhz for each in _excesses(case, category, "other-emissions") if each.at_most > -2.1}
    circuitry = tuple(spur for spur in case.scene.circuitry if spur.frequency_mhz not in near)
    return replace(case, scene=replace(case.scene, circuitry=circuitry))


def _bands(category: str, aim: Aim) -> list[Band]:
    if aim.name == "spur":
        return [band for band, limit in us_oracle.MEAN[category].items() if limit < -41.3]
    if aim.name == "spur in a GPS band":
        return list(us_oracle.GPS)
    return [band for band in us_oracle.FIELD if aim.name == "circuitry" or band[1] <= 960]


def _with_tone(draw: Stream, case: Case, category: str, aim: Aim) -> Case:
    """Some lie on an edge, and a few beyond the range that the lab has set. None is as strong as the channel."""
    (requirement, when), emission, bands = TONES[aim.name], case.scene.emissions[0], _bands(category, aim)
    others = (*emission.spurs, *case.scene.circuitry)
    # Beside an edge of the EU's, a tone is in the filter on both sides of it.
    european = [replace(case.declaration, category=each) for each in case.declaration.categories if each != category]
    edges = [row.band[1] for declaration in european for row in oracle.rows(emission, declaration)]
    edges += [30, 960, us_oracle.HIGHEST_MHZ, *(edge for edge, _ in oracle.OTHER_EMISSIONS if european)]
    for _ in range(TRIES):
        low, high = draw.weighted({band: 2 if band[1] == us_oracle.HIGHEST_MHZ else 1 for band in bands})
        top = high if draw.chance(0.1) else min(high, case.lab.highest_mhz - 4)
        at = draw.one_of((low, high)) if draw.chance(0.25) else draw.between(low + 3, top - 3, 3)
        spur = Spur(at, 0.0, when)
        spur = faint.beamed(draw, spur) if at > 1000 and draw.chance(0.5) else spur
        own = [each for each in _excesses(_adding(case, spur), category, requirement) if each.frequency_mhz == at]
        level_dbm = round(aim.excess_db - aim.of(own), 2)
        if (
            all(abs(at - edge) > 3 for edge in edges)
            and all(abs(at - other.frequency_mhz) > 20 + (other.bandwidth_mhz or 0) for other in others)
            and all(abs(at - each.centre_mhz) > each.bandwidth_mhz + 50 for each in case.scene.emissions)
            and level_dbm < (0 if when == "powered" else emission.mean_psd_dbm_per_mhz - 2)
        ):
            return _adding(case, replace(spur, level_dbm=level_dbm))
    return case


def _adding(case: Case, spur: Spur) -> Case:
    if spur.when == "powered":
        return replace(case, scene=replace(case.scene, circuitry=(*case.scene.circuitry, spur)))
    emission = case.scene.emissions[0]
    return _sending(case, replace(emission, spurs=(*emission.spurs, spur)))
