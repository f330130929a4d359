"""Whether one path can decide each band of a limit, and what would let it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench.judge.bounds import accepted_dbm
from bench.judge.case import Case
from bench.judge.masks import PEAK_BANDWIDTH_HZ, LimitLine
from bench.judge.method import CHANNEL, peak_correction_db
from bench.judge.pulses import FOUND_DB
from bench.measure.envelope import widest_rbw_hz
from bench.measure.survey_plan import Need, Planner, predicted_floor_mw
from bench.regulation import Band, around, gaps, overlap
from bench.rf.decibels import decibels, linear
from bench.rf.path import RfPath
from bench.run.bench import Test
from instruments.roles import AnalyzerLimits

# The test mode is taken to send a frame so often.
CYCLE_S = 1e-3
# A max hold over thousands of points reads the noise about this much over its mean.
SCATTER_DB = 0.5
# The amplifier that is advised, and the nearest distance.
AMPLIFIER_DB, AMPLIFIER_NOISE_DB, NEAREST_M = 40.0, 2.0, 0.1
TOO_LITTLE = "The rig sees too little of the sphere for that."


@dataclass(frozen=True)
class Prospect:
    """Of the part of one limit's band that falls to one path. The fields are those of `doctor`'s JSON."""

    requirement: str
    mode: str
    band_low_hz: int
    band_high_hz: int
    path: str
    # Whether a device that emits nothing there would pass.
    decides: bool
    # Of a survey's sweeps there, had it the time.
    time_s: float
    # What would let it decide.
    remedy: str = ""
    # How much lower the floor must be for that.
    short_db: float = 0.0

    @property
    def band(self) -> Band:
        return Band(self.band_low_hz, self.band_high_hz)


@dataclass(frozen=True)
class Predictor:
    path: RfPath
    noise_figure_db: float
    limits: AnalyzerLimits

    def by_cable(self, case: Case, test: Test, lines: Sequence[LimitLine], reach: Band) -> Iterator[Prospect]:
        for line in lines:
            if band := line.band.intersect(reach):
                short_db = self._floor_db(band, line) + SCATTER_DB - self._limit_dbm(case, line)
                remedy = f"It takes a floor {short_db:.0f} dB lower: put a low-noise amplifier ahead of the long cable."
                yield self._prospect(test, band, 0.0, short_db, remedy)

    def by_peak(self, case: Case, test: Test, lines: Sequence[LimitLine], bands: list[Band]) -> Iterator[Prospect]:
        """Whether the search with the peak detector would find a pulse at the limit."""
        bands = [part for band in bands for part in gaps(band, [around(case.channel, CHANNEL)])]
        floor_mw = predicted_floor_mw(self.path, self.limits, self.noise_figure_db)
        for line in lines:
            for band in overlap(line.band, bands):
                rbw_hz = widest_rbw_hz(self.limits, PEAK_BANDWIDTH_HZ)
                noise_mw = np.nanmedian(floor_mw(np.linspace(band.low_hz, band.high_hz, 101))) * rbw_hz
                found_dbm = float(decibels(noise_mw * (math.log(rbw_hz * CYCLE_S) + 1))) + FOUND_DB
                short_db = found_dbm + peak_correction_db(case, line, rbw_hz) - self._limit_dbm(case, line)
                short_db += SCATTER_DB * (short_db > 0)
                yield self._prospect(test, band, 0.0, short_db, self._remedy(band, short_db))

    def by_survey(
        self,
        case: Case,
        test: Test,
        lines: Sequence[LimitLine],
        bands: list[Band],
        factor: float,
        sweeps: int,
        most_s: float,
    ) -> tuple[list[Prospect], float]:
        """With the time that its sweeps take, of `most_s` that are left for them."""
        sending = lines[0].state == "test"
        bands = [part for band in bands for part in gaps(band, [around(case.channel, CHANNEL)] * sending)]
        floor_mw = predicted_floor_mw(self.path, self.limits, self.noise_figure_db)
        depth = float(linear(case.number("spectrum.pattern-depth")))
        planner = Planner(floor_mw, self.limits, case.spectrum, factor, depth, CYCLE_S)
        needs = [
            [Need(band, x.rbw_hz, float(linear(self._limit_dbm(case, x)))) for band in overlap(x.band, bands)]
            for x in lines
        ]
        found, total_s = [], 0.0
        decided = planner.within(needs, sweeps, most_s)
        for own, deep in zip(needs, decided, strict=True):
            total_s += sweeps * sum(each.time_s for each in planner.first_look(own, deep))
        for own, deep in zip(needs, decided, strict=True):
            for need in own:
                time_s = sweeps * sum(each.time_s for each in planner.first_look([need], math.isfinite(factor)))
                found.append((need, deep, time_s))
        short_s = sum(time_s for _, deep, time_s in found if not deep)
        worst = max((each for each in found if not each[1]), key=lambda each: each[2], default=None)
        # The time goes with the square of the floor, and so with the fourth power of the distance.
        short_db = 5 * math.log10(max(short_s / max(most_s - total_s, most_s / 3, 60.0), 1.0)) + SCATTER_DB
        longer = [f'{math.ceil(short_s / 60)} minutes more as "survey.max-time"'] * (short_s < 24 * 3600)
        remedy = self._remedy(worst[0].band, short_db, longer) if worst and math.isfinite(factor) else TOO_LITTLE
        return [
            self._prospect(test, need.band, round(time_s), short_db * (not deep), remedy)
            for need, deep, time_s in found
        ], total_s

    def _prospect(self, test: Test, band: Band, time_s: float, short_db: float, remedy: str) -> Prospect:
        lacks = (remedy, round(short_db, 1)) if short_db > 0 else ()
        return Prospect(*test, band.low_hz, band.high_hz, self.path.name, not lacks, time_s, *lacks)

    def _limit_dbm(self, case: Case, line: LimitLine) -> float:
        return accepted_dbm(case, line, self.path.name) + line.eirp_dbm - line.limit

    def _floor_db(self, band: Band, line: LimitLine) -> float:
        floor_mw = predicted_floor_mw(self.path, self.limits, self.noise_figure_db)
        return float(decibels(np.nanmax(floor_mw(np.linspace(band.low_hz, band.high_hz, 101))) * line.rbw_hz))

    def _remedy(self, band: Band, short_db: float, others: Sequence[str] = ()) -> str:
        at_hz, distance_m = np.array([float(band.high_hz)]), self.path.distance_m or 1.0
        thermal = self.path.thermal_floor_dbm(at_hz, "vertical", 1.0)
        floor_db = float(decibels(predicted_floor_mw(self.path, self.limits, self.noise_figure_db)(at_hz))[0])
        gained_db = 0.0 if thermal is None else floor_db - float(thermal[0]) - AMPLIFIER_NOISE_DB - 1
        amplifier = (
            f"an amplifier of {AMPLIFIER_DB:g} dB with a noise figure of {AMPLIFIER_NOISE_DB:g} dB at the antenna"
        )
        alone_m, amplified_m = (distance_m * 10 ** (-each / 20) for each in (short_db, short_db - gained_db))
        ways = [f"a further path with this antenna at {_down(alone_m):g} m"] * (alone_m >= NEAREST_M)
        if gained_db >= short_db:
            ways.append(amplifier)
        elif gained_db > 1 and amplified_m >= NEAREST_M:
            ways.append(f"{amplifier} and a distance of {_down(amplified_m):g} m")
        return f"It takes a floor {short_db:.0f} dB lower: {'; or '.join([*ways, *others, 'a conducted path'])}."


def _down(distance_m: float) -> float:
    return math.floor(distance_m * 20) / 20
