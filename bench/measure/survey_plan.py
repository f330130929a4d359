"""Plans a survey: which path takes each range, from where it looks, and how long each part of it needs.

An RMS reading scatters by 1 / sqrt(RBW x time) of the floor. So the time for each hertz is the square of the floor's
density over the level to be resolved, whatever the RBW.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bench.measure.geometry import Geometry
from bench.measure.orientation import ON_ITS_FACES, UPSIDE_DOWN, Stop, Up
from bench.measure.sphere import azimuth_nodes, survey_directions
from bench.regulation import Band, gaps, overlap
from bench.rf.decibels import linear
from bench.rf.noise import analyzer_noise_figure_db, floor_dbm_per_mhz
from bench.rf.path import Floats, RfPath
from instruments.roles import AnalyzerLimits, SweepSettings

RBWS_HZ = (1e6, 2e6, 3e6, 5e6, 10e6)
# The noise may lift an estimate by so many standard deviations before its point has to be measured again.
SPARE_SIGMAS = 3.9
# An emission shows from a single direction at so many standard deviations of one point.
DETECTED_SIGMAS = 11.0
# Fewer samples than this to a point do not scatter normally.
FEWEST_SAMPLES = 200
# A wider RBW is used only while its floor is at most so many times the limit, as the gain's drift moves all of that.
WIDE_FLOOR = 8.0
# The dwell follows the floor in parts. A band that takes n squared times this long in one sweep falls into n of them.
PART_S = 0.3
# A closer look does so in parts of this width. Parts that come out alike are joined, up to so many points.
PART_HZ, MOST_POINTS = 1e9, 10_000
# What a sweep costs beyond its time, and a stop with its move and its change of polarisation.
SWEEP_S, STOP_S = 0.08, 14.0
# Of the amplifier, when paths are compared.
NOISE_FIGURE_DB = 3.0
# Above this frequency a sweep passes the analyzer's preselector, which may narrow a wider RBW than that.
PRESELECTED_HZ, PRESELECTED_RBW_HZ = 7e9, 10e6


@dataclass(frozen=True)
class Portion:
    """What one sweep of a survey covers."""

    band: Band
    rbw_hz: float
    dwell_s: float
    points_per_rbw: int = 1

    @property
    def points(self) -> int:
        return math.ceil(self.points_per_rbw * self.band.width_hz / self.rbw_hz) + 1

    @property
    def time_s(self) -> float:
        return self.points * self.dwell_s + SWEEP_S

    def settings(self, limits: AnalyzerLimits) -> tuple[SweepSettings, int]:
        """With the samples to a point: more than one where the analyzer cannot sweep so few points."""
        averaged, rbw_hz = math.ceil(limits.min_points / self.points), self.rbw_hz
        time_s = round(self.points * self.dwell_s, 6)
        return SweepSettings(
            self.band.low_hz, self.band.high_hz, rbw_hz, 3 * rbw_hz, self.points * averaged, time_s
        ), averaged


@dataclass(frozen=True)
class Need:
    """A level that is to be resolved in a band: an e.i.r.p. in the limit's RBW."""

    band: Band
    rbw_hz: float
    level_mw: float


@dataclass(frozen=True)
class Planner:
    # The e.i.r.p. of the floor for each hertz, times how much more it scatters than it should.
    floor_mw: Callable[[Floats], Floats]
    limits: AnalyzerLimits
    # What the path and the analyzer reach.
    reach: Band
    # The scatter of the bound over that of a point, times the standard deviations that it needs.
    factor: float
    # How much stronger an emission may be than it is seen, where it stands out.
    depth: float
    # Bursts must come a whole number of times into each point. 0 for a steady signal.
    cycle_s: float = 0.0
    # The strongest millisecond over a long average.
    crest: float = 1.0

    def first_look(self, needs: Iterable[Need], deep: bool, detect: bool = True) -> list[Portion]:
        """So long as shows what could matter from another direction, and if `deep` as bounds the noise too."""
        portions = []
        for need in needs:
            whole = self._look(need, need.band, deep, detect)
            count = max(round(math.sqrt(whole.time_s / PART_S)), 1)
            portions += [
                self._look(need, band, deep, detect) for band in _parts(need.band, need.band.width_hz / count + 1)
            ]
        return portions

    def closer_look(self, need: Need, points_per_rbw: int, least_s: float) -> list[Portion]:
        """In the limit's own RBW."""
        portions = []
        for band in _parts(need.band, PART_HZ):
            dwell_s = need.rbw_hz * (self.crest * self._floor_mw(band) * self.factor / need.level_mw) ** 2
            portions.append(
                Portion(band, need.rbw_hz, self._dwell_s(max(dwell_s, least_s), need.rbw_hz), points_per_rbw)
            )
        return portions

    def sweeps(self, portions: Iterable[Portion]) -> list[Portion]:
        """Joined where they are alike, within the analyzer's points, and each overlapping the next by a point."""
        alike = defaultdict(list)
        for each in portions:
            alike[each.rbw_hz, each.dwell_s, each.points_per_rbw].append(each.band)
        found = []
        for (rbw_hz, dwell_s, per_rbw), bands in alike.items():
            most_hz = (min(MOST_POINTS, self.limits.max_points) - 4) * rbw_hz / per_rbw
            for band in (part for each in overlap(self.reach, bands) for part in _parts(each, most_hz)):
                wider = Band(round(band.low_hz - rbw_hz / per_rbw), round(band.high_hz + rbw_hz / per_rbw))
                found.append(Portion(wider.intersect(self.reach) or band, rbw_hz, dwell_s, per_rbw))
        return sorted(found, key=lambda each: each.band)

    def within(self, by_limit: Sequence[Sequence[Need]], sweeps: int, time_s: float) -> list[bool]:
        """Which limits can be bounded in that time, the quickest first. Each sweep is taken so many times."""
        if math.isinf(self.factor):
            return [False] * len(by_limit)
        shallow_s, deep_s = (
            [sweeps * sum(each.time_s for each in self.first_look(needs, deep)) for needs in by_limit]
            for deep in (False, True)
        )
        more_s, chosen = np.maximum(np.subtract(deep_s, shallow_s), 0), [False] * len(by_limit)
        for index, total_s in zip(np.argsort(more_s), np.cumsum(np.sort(more_s)), strict=True):
            chosen[index] = bool(total_s <= time_s)
        return chosen

    def _look(self, need: Need, band: Band, deep: bool, detect: bool) -> Portion:
        """In the narrowest RBW that is about as quick as any."""
        floor_mw = self._floor_mw(band)
        visible_mw = max(need.level_mw / self.depth, floor_mw * need.rbw_hz)
        shares = (self.factor / need.level_mw if deep else 0.0, DETECTED_SIGMAS / visible_mw * detect)
        per_hz_s = (self.crest * floor_mw * max(shares)) ** 2
        resolved_mw = need.level_mw if deep else max(need.level_mw, visible_mw)
        widest_hz = min(self.limits.max_rbw_hz, band.low_hz / 5, WIDE_FLOOR * resolved_mw / floor_mw)
        widest_hz = min(widest_hz, PRESELECTED_RBW_HZ) if band.high_hz > PRESELECTED_HZ else widest_hz
        rbws_hz = [need.rbw_hz, *(each for each in RBWS_HZ if need.rbw_hz < each <= widest_hz)]
        choices = [Portion(band, each, self._dwell_s(per_hz_s * each, each)) for each in rbws_hz]
        quickest_s = min(each.time_s for each in choices)
        return next(each for each in choices if each.time_s <= 1.08 * quickest_s)

    def _floor_mw(self, band: Band) -> float:
        return float(np.nanmax(self.floor_mw(np.linspace(band.low_hz, band.high_hz, 31))))

    def _dwell_s(self, wanted_s: float, rbw_hz: float) -> float:
        """In whole cycles, or in steps of 5 %, so that neighbouring parts come out alike."""
        wanted_s = max(wanted_s, FEWEST_SAMPLES / rbw_hz)
        if self.cycle_s:
            return round(math.ceil(wanted_s / self.cycle_s - 0.05 * (wanted_s > self.cycle_s)) * self.cycle_s, 7)
        return float(f"{1e-3 * 1.05 ** math.ceil(math.log(wanted_s / 1e-3, 1.05) - 1e-9):.3g}")


def surveyed_by(
    paths: Mapping[str, RfPath], reaches: Mapping[str, Band], limits: AnalyzerLimits
) -> dict[str, list[Band]]:
    """What no cable reaches goes to the radiated path with the lowest floor there: as a rule, the closest."""
    by_cable = [band for name, band in reaches.items() if paths[name].kind == "conducted"]
    radiated = {name: band for name, band in reaches.items() if paths[name].kind == "radiated"}
    found = defaultdict(list)
    for whole in overlap(Band(0, round(limits.max_frequency_hz)), radiated.values()):
        for band in (part for each in gaps(whole, by_cable) for part in each.split(radiated.values())):
            own = [name for name, reach in radiated.items() if reach.overlaps(band)]
            found[
                min(own, key=lambda name: predicted_floor_mw(paths[name], limits)(np.array([band.centre_hz]))[0])
            ].append(band)
    return {name: overlap(reaches[name], bands) for name, bands in found.items()}


def predicted_floor_mw(
    path: RfPath, limits: AnalyzerLimits, amplifier_db: float = NOISE_FIGURE_DB
) -> Callable[[Floats], Floats]:
    """For each hertz, from the path's tables."""

    def at(frequency_hz: Floats) -> Floats:
        analyzer_db = analyzer_noise_figure_db(frequency_hz, path.preamp and limits.has_preamp)
        return linear(floor_dbm_per_mhz(path, frequency_hz, amplifier_db, analyzer_db)) / 1e6

    return at


def survey_stops(geometry: Geometry, step_deg: float, laid: bool, now: Up = None) -> list[Stop]:
    """Where the device can be `laid` on its side, the antenna stays level unless the step is a fine one."""
    if not laid:
        return [(direction, None) for direction in survey_directions(geometry, step_deg)]
    low_deg, high_deg = geometry.elevations()
    rises = (0.0,) if step_deg >= 45 else (-step_deg, 0.0, step_deg)
    elevations = sorted({round(min(max(each, low_deg), high_deg), 3) + 0.0 for each in rises})
    ups: list[Up] = [None, ON_ITS_FACES[0]]
    # A mast that does not come down to the device sees more of what points up.
    if len(elevations) > 1 or low_deg > 15:
        ups += [ON_ITS_FACES[2]] if low_deg <= -step_deg else [UPSIDE_DOWN, ON_ITS_FACES[1]]
    azimuths = azimuth_nodes(geometry, min(step_deg, 45))
    stops: list[Stop] = []
    for up in sorted(ups, key=lambda each: each != now):
        # Level and at 0 or 180, the device on its side is seen as it was upright.
        own = [each for each in azimuths if up != ON_ITS_FACES[0] or elevations != [0.0] or each % 180]
        stops += [((az, el), up) for row, el in enumerate(elevations) for az in own[:: -1 if row % 2 else 1]]
    return stops


def sweeps_of(stops: Sequence[Stop]) -> int:
    """How often a round takes each sweep: in both polarisations and with the device off, and once before."""
    return 3 * len(stops) + 1


def _parts(band: Band, most_hz: float) -> list[Band]:
    edges = np.linspace(band.low_hz, band.high_hz, math.ceil(band.width_hz / most_hz) + 1)
    return [Band(low, high) for low, high in pairwise(edges.tolist())]
