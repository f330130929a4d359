"""The oracle for the United States, typed from 47 CFR Part 15.

A band holds both its edges, so that the tighter limit decides on each. Field strengths are those of free space.
"""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.wrong_verdicts.case import SPHERE, Case, Emission, Sector, Spur
from benchmarks.wrong_verdicts.patterns import db, spur_pattern, strongest
from benchmarks.wrong_verdicts.spectra import (
    EDGE_MHZ,
    INF,
    POINT_MHZ,
    Band,
    Excess,
    Point,
    highest,
    mean_at,
    occupied,
    peak_at,
    points_in,
)

HIGHEST_MHZ = 40000.0  # 15.33(a)(1), or the tenth harmonic if that is lower
# 15.517(c), 15.519(c) and 15.250(d)(1), in dBm in 1 MHz.
MEAN: dict[str, dict[Band, float]] = {
    "us-indoor": {
        (960, 1610): -75.3,
        (1610, 1990): -53.3,
        (1990, 3100): -51.3,
        (3100, 10600): -41.3,
        (10600, HIGHEST_MHZ): -51.3,
    },
    "us-hand-held": {
        (960, 1610): -75.3,
        (1610, 1990): -63.3,
        (1990, 3100): -61.3,
        (3100, 10600): -41.3,
        (10600, HIGHEST_MHZ): -61.3,
    },
    "us-wideband": {
        (960, 1610): -75.3,
        (1610, 1990): -63.3,
        (1990, 3100): -61.3,
        (3100, 5925): -51.3,
        (5925, 7250): -41.3,
        (7250, 10600): -51.3,
        (10600, HIGHEST_MHZ): -61.3,
    },
}
# 15.517(d), 15.519(d) and 15.250(d)(2), in dBm in at least 1 kHz.
GPS: dict[Band, float] = {(1164, 1240): -85.3, (1559, 1610): -85.3}
# 15.209(a), in microvolts a metre at 3 m.
FIELD: dict[Band, float] = {(30, 88): 100, (88, 216): 150, (216, 960): 200, (960, HIGHEST_MHZ): 500}
# 15.517(b), 15.519(b) and 15.250(a).
PERMITTED: dict[str, Band] = {"us-indoor": (3100, 10600), "us-hand-held": (3100, 10600), "us-wideband": (5925, 7250)}
PEAK_DBM = 0.0  # 15.517(e), 15.519(e) and 15.250(d)(3)
CESSATION_S = 10.0  # 15.519(a)(1)

# The quasi-peak of bursts, over their strongest millisecond. It charges in 1 ms and discharges in 550 ms, so 0.9 ms in
# each 50 ms read 0.4 dB under that. It never exceeds the level while they last, which is 10 dB over it for 0.1 ms.
BURSTS_DB = (-1.0, 10.0)
# A frame's carrier and ripple raise the highest emission by up to 5 dB, and its ripple raises the skirts too.
FRAME_WIDTHS = (0.85, 1.03)
# A tone that is more bandwidths than this from the channel is no edge of it.
APART = 3


def excesses(emission: Emission, case: Case, category: str, within: Sector = SPHERE) -> Iterator[Excess]:
    yield from _means(emission, case, category, within)
    yield from _peak(emission, case, category, within)
    yield from _field_strengths(emission, case, within)
    yield from _bandwidth(emission, case, category)
    yield from _use(emission, case, category)


def least_width_mhz(category: str, centre_mhz: float) -> float:
    """15.250(b), and 15.503(d) with its fractional bandwidth."""
    return 50.0 if category == "us-wideband" else min(500.0, 0.2 * centre_mhz)


def eirp_dbm(microvolts_per_m: float) -> float:
    """E = sqrt(30 P) / d, at 3 m."""
    return db((microvolts_per_m * 1e-6 * 3) ** 2 / 30 * 1000)


def _met(requirement: str, mode: str, quantity: str, possibly: bool, surely: bool) -> Excess:
    """What is either met or not has an infinite excess."""
    return Excess(requirement, mode, quantity, -INF if possibly else INF, -INF if surely else INF)


def _reaching(spurs: tuple[Spur, ...], band: Band) -> list[Point]:
    """A flat band counts wherever a part of it lies."""
    places = ((min(max(spur.frequency_mhz, band[0]), band[1]), spur) for spur in spurs)
    return [Point(at, at, spur) for at, spur in places if abs(at - spur.frequency_mhz) <= (spur.bandwidth_mhz or 0) / 2]


def _points(emission: Emission, band: Band) -> list[Point]:
    return [*_reaching(emission.spurs, band), *points_in(replace(emission, spurs=()), band)]


def _means(emission: Emission, case: Case, category: str, within: Sector) -> Iterator[Excess]:
    """What stays with UWB off is digital circuitry's, which 15.521(c) and 15.250(d)(5) leave to 15.209."""
    for band, limit in MEAN[category].items():
        if points := _points(emission, band):
            low, high, at = highest([mean_at(emission, point, case.lab, within) for point in points], points)
            low = low if at <= 10 * emission.centre_mhz else -INF
            yield Excess("mean-psd", emission.mode, "mean", low - limit, high - limit, band, at)
    for band, limit in GPS.items():
        for point in _reaching(emission.spurs, band):
            low, high = mean_at(emission, point, case.lab, within)
            # Of a flat band, 1 kHz holds a thousandth of what 1 MHz does.
            low -= 30 if point.spur and point.spur.bandwidth_mhz else 0
            yield Excess("gps-bands", emission.mode, "line", low - limit, high - limit, band, point.frequency_mhz)


def _peak(emission: Emission, case: Case, category: str, within: Sector) -> Iterator[Excess]:
    """The highest emission may be the channel's top, or a tone whose mean is as high."""
    points = _points(emission, (960, HIGHEST_MHZ))
    means = [mean_at(emission, point, case.lab, within) for point in points]
    top = max(low for low, _ in means)
    tops = [point for point, (_, high) in zip(points, means, strict=True) if high > top - 1 or not point.spur]
    lows, highs = zip(*(peak_at(emission, point, case.lab, within) for point in tops), strict=True)
    at = emission.centre_mhz
    yield Excess("peak-power", emission.mode, "peak", min(lows) - PEAK_DBM, max(highs) - PEAK_DBM, None, at)
    if category == "us-wideband":
        # The channel is within 1 dB of its top over half its width.
        places = [at - emission.bandwidth_mhz / 4, at + emission.bandwidth_mhz / 4, *(p.frequency_mhz for p in tops)]
        inside = [PERMITTED[category][0] + 25 <= each <= PERMITTED[category][1] - 25 for each in places]
        yield _met("peak-power", emission.mode, "50 MHz in the band", any(inside), all(inside))


def _field_strengths(emission: Emission, case: Case, within: Sector) -> Iterator[Excess]:
    """Of all that the transmitting device emits up to 960 MHz, and of digital circuitry above."""
    powered = tuple(spur for spur in case.scene.circuitry if spur.when == "powered")
    bursts = case.scene.test_mode or "frame" in case.scene.rough
    for band, microvolts in FIELD.items():
        limit, quasi_peak = eirp_dbm(microvolts), band[1] <= 960
        for point in _reaching(powered + emission.spurs * quasi_peak, band):
            spur = point.spur
            assert spur
            low, high = strongest(((spur.level_dbm - limit, spur_pattern(spur, emission)),), case.lab, within)
            if bursts and spur.when == "transmitting":
                low, high = low + BURSTS_DB[0], high + BURSTS_DB[1]
            if spur.bandwidth_mhz and point.frequency_mhz <= 1000:
                low = -INF
            yield Excess("other-emissions", emission.mode, "field", low, high, band, point.frequency_mhz)


def _bandwidth(emission: Emission, case: Case, category: str) -> Iterator[Excess]:
    """A real device's 500 MHz are too tight for a tolerance in decibels, so the width is met or not, within 1 %."""
    centre, width = emission.centre_mhz, emission.bandwidth_mhz
    near = tuple(spur for spur in emission.spurs if abs(spur.frequency_mhz - centre) < APART * max(width, 500))
    least, most = FRAME_WIDTHS if "frame" in case.scene.rough else (1.0, 1.0)
    inner = occupied(replace(emission, spurs=near, bandwidth_mhz=least * width))[0]
    outer = occupied(replace(emission, spurs=near, bandwidth_mhz=most * width))[1]
    narrowest = 0.99 * (inner[1] - inner[0] + 2 * EDGE_MHZ) - POINT_MHZ
    widest = 1.01 * (outer[1] - outer[0] - 2 * EDGE_MHZ) + POINT_MHZ
    needed, (start, end) = least_width_mhz(category, centre), PERMITTED[category]
    yield _met("operating-bandwidth", emission.mode, "width", widest >= needed, narrowest >= needed)
    yield _met("operating-bandwidth", emission.mode, "range", *(start <= a and b <= end for a, b in (inner, outer)))


def _use(emission: Emission, case: Case, category: str) -> Iterator[Excess]:
    """No category allows an aircraft or a fixed outdoor antenna. The last burst may come a period before the stop."""
    declaration, hand_held = case.declaration, category == "us-hand-held"
    barred = {"aircraft", "fixed-outdoor"} & set(declaration.categories)
    allowed = not (barred or (hand_held and declaration.installation.get("fixed")))
    yield _met("installation", emission.mode, "use", allowed, allowed)
    if hand_held and (stop_s := case.scene.stop_s):
        last_s = max(stop_s - emission.timing.period_ms / 1000, 0.001)
        yield Excess("cessation", emission.mode, "time", db(last_s / CESSATION_S), db(stop_s / CESSATION_S))
