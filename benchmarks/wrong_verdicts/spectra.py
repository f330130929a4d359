"""The oracle's levels by frequency, in MHz, whatever the market. Each is a range: at least, and at most."""

import math
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.wrong_verdicts.case import NORMAL, Emission, Lab, Pattern, Sector, Spur
from benchmarks.wrong_verdicts.patterns import Array, db, sphere_average_db, spur_pattern, strongest, sum_db

Band = tuple[float, float]
INF = math.inf
# The requirements whose quantity is a level of emission.
EMISSIONS = (
    "mean-psd",
    "peak-power",
    "exterior-limit",
    "total-psd",
    "gps-bands",
    "other-emissions",
    "receiver-spurious",
)
# The most by which a flat band peaks over its mean: 17 dB for 50 MHz, 8 dB for short bursts, and 11 dB as noise does.
BAND_CREST_DB = 36.0
# How well the edge of the occupied band can be known, and how far inside a band the nearest sweep point may lie.
EDGE_MHZ, POINT_MHZ = 3.0, 1.0


@dataclass(frozen=True)
class Excess:
    """How far one quantity is over its limit, in dB. Times and widths count as 10 log of their ratio to the limit."""

    requirement: str
    mode: str
    quantity: str
    at_least: float
    at_most: float
    band: Band | None = None
    frequency_mhz: float | None = None
    category: str = ""
    condition: str = NORMAL

    @property
    def test(self) -> tuple[str, str, str]:
        return self.requirement, self.mode, self.condition

    def widened(self, under_db: float, over_db: float) -> "Excess":
        """By an error in reading a level, which leaves any other quantity as it is."""
        if self.requirement not in EMISSIONS:
            return self
        return replace(self, at_least=self.at_least + under_db, at_most=self.at_most + over_db)


@dataclass(frozen=True)
class Point:
    """Where a band's highest mean may be. At a band's edge, a sweep is only sure to have a point a little inside."""

    frequency_mhz: float
    surely_mhz: float
    spur: Spur | None = None


def points_in(emission: Emission, band: Band) -> list[Point]:
    points = [
        Point(spur.frequency_mhz, spur.frequency_mhz, spur)
        for spur in emission.spurs
        if band[0] < spur.frequency_mhz <= band[1]
    ]
    at = nearest(emission, band)
    if band[0] < band[1] and abs(at - emission.centre_mhz) < emission.bandwidth_mhz + 50:
        points.append(Point(at, nearest(emission, (band[0] + POINT_MHZ, band[1] - POINT_MHZ))))
    return points


def nearest(emission: Emission, band: Band) -> float:
    return min(max(emission.centre_mhz, band[0]), band[1])


def _shape_db(emission: Emission, frequency_mhz: Array | float) -> Array:
    u = 2 * (np.asarray(frequency_mhz) - emission.centre_mhz) / emission.bandwidth_mhz
    return np.asarray(np.maximum(-4 * u**2 - 6 * u**8, -200.0))


def psd_dbm_per_mhz(emission: Emission, frequency_mhz: float) -> float:
    return emission.mean_psd_dbm_per_mhz + float(_shape_db(emission, frequency_mhz))


def _sources(emission: Emission, frequency_mhz: float, spur: Spur | None) -> tuple[tuple[float, Pattern], ...]:
    wide = (psd_dbm_per_mhz(emission, frequency_mhz), emission.pattern)
    return (wide, (spur.level_dbm, spur_pattern(spur, emission))) if spur else (wide,)


def mean_at(emission: Emission, point: Point, lab: Lab, within: Sector) -> tuple[float, float]:
    return (
        strongest(_sources(emission, point.surely_mhz, point.spur), lab, within)[0],
        strongest(_sources(emission, point.frequency_mhz, point.spur), lab, within)[1],
    )


def total_at(emission: Emission, point: Point) -> tuple[float, float]:
    low, high = (
        sum_db(*(level + sphere_average_db(pattern) for level, pattern in _sources(emission, at, point.spur)))
        for at in (point.surely_mhz, point.frequency_mhz)
    )
    return low, high


def highest(values: list[tuple[float, float]], points: list[Point]) -> tuple[float, float, float]:
    best = max(range(len(points)), key=lambda index: values[index][0])
    return values[best][0], max(high for _, high in values), points[best].surely_mhz


def peak_at(emission: Emission, point: Point, lab: Lab, within: Sector) -> tuple[float, float]:
    """On a skirt, a 50 MHz filter and a narrow one that is corrected to 50 MHz disagree."""
    shares = (
        _in_50_mhz_db(emission, point.surely_mhz),
        _in_50_mhz_db(emission, point.frequency_mhz),
        float(_shape_db(emission, point.surely_mhz)),
        float(_shape_db(emission, point.frequency_mhz)),
    )
    top = emission.peak_dbm - _in_50_mhz_db(emission, emission.centre_mhz)
    low, high = strongest(((top, emission.pattern),), lab, within)
    low, high = low + min(shares), high + max(shares)
    if spur := point.spur:
        level = spur.level_dbm if spur.peak_dbm is None else spur.peak_dbm
        own = strongest(((level, spur_pattern(spur, emission)),), lab, within)
        low, high = max(low, own[0]), sum_db(high, own[1] + (BAND_CREST_DB if spur.bandwidth_mhz else 0.0))
    return low, high


def _in_50_mhz_db(emission: Emission, frequency_mhz: float) -> float:
    """The spectrum's shape through a Gaussian filter that is 50 MHz wide at -3 dB."""
    offsets = np.arange(-150.0, 150.1, 0.5)
    weights = 0.5 ** ((offsets / 25) ** 2)
    return db(float(np.average(10 ** (_shape_db(emission, frequency_mhz + offsets) / 10), weights=weights)))


def overlap(one: Band, other: Band) -> bool:
    return one[0] < other[1] and other[0] < one[1]


def occupied(emission: Emission) -> tuple[Band, Band]:
    """The band within 10 dB of the maximum, at its narrowest and its widest.

    A tone in the channel raises the maximum, if it counts, and a strong one outside may be taken for an edge.
    """
    centre, half, top = emission.centre_mhz, emission.bandwidth_mhz / 2, emission.mean_psd_dbm_per_mhz
    raised = max(
        [top, *(sum_db(spur.level_dbm, psd_dbm_per_mhz(emission, spur.frequency_mhz)) for spur in emission.spurs)]
    )
    shares = np.linspace(0, 1.25, 1251)
    downs_db = 10 - (raised - top) - emission.ripple_db, 10 + emission.ripple_db
    narrow, wide = (half * float(np.interp(down_db, 4 * shares**2 + 6 * shares**8, shares)) for down_db in downs_db)
    strong = [spur.frequency_mhz for spur in emission.spurs if spur.level_dbm > top - 13 - emission.ripple_db]
    widest = min([centre - wide, *strong]) - EDGE_MHZ, max([centre + wide, *strong]) + EDGE_MHZ
    return (centre - narrow + EDGE_MHZ, centre + narrow - EDGE_MHZ), widest
