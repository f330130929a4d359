"""Sets the predicted noise floor against each limit that applies."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench.config.setup import Setup
from bench.doctor.coverage import primary_path, reaches
from bench.doctor.model import Check, Floor, Status
from bench.judge.basis import Basis
from bench.judge.masks import LimitLine
from bench.judge.occupancy import cases_of
from bench.judge.peaks import BOTH_DB
from bench.judge.traces import STANDS_OUT_DB
from bench.measure.envelope import widest_rbw_hz
from bench.regulation import TOP_HZ, Band, around, overlap
from bench.requirements.registry import applicable, requirements
from bench.rf.noise import analyzer_noise_figure_db, floor_dbm_per_mhz, peak_over_mean_db
from bench.rf.path import Floats
from bench.run.prospects import SCATTER_DB, Prospect
from instruments.roles import AnalyzerLimits

POINTS = 401
# The prescan for a quasi-peak has the peak detector, which shows noise about this far over its mean.
PRESCAN_DB = 10.0
TOPIC = "noise floor"
ADVICE = "Move the antenna closer, put a low-noise amplifier ahead of the long cable, or add a conducted path."


@dataclass(frozen=True)
class _Limit:
    requirement: str
    band: Band
    value: float
    unit: str = "dBm/MHz"
    # From e.i.r.p. in 1 MHz to the limit's own terms.
    offset_db: float = 0.0


@dataclass(frozen=True)
class Sensitivity:
    """Of one mode under one category."""

    setup: Setup
    mode: str
    analyzer: AnalyzerLimits
    prospects: Sequence[Prospect] = ()

    def floors(self) -> list[Floor]:
        """One for each band of each limit, as far as a path reaches it."""
        return [floor for limit in _limits(self.setup.basis, self.mode) if (floor := self._worst(limit))]

    def channel(self) -> Iterator[Check]:
        """A device at its limit must show on the path that is scanned, and its edges on that one or by cable."""
        basis, primary = self.setup.basis, primary_path(self.setup, self.mode, self.analyzer)
        if primary is None:
            return
        band = around(basis.channels[self.mode])
        limit = max(each.mean_dbm_per_mhz for each in basis.rules(self.mode).limits if each.band.overlaps(band))
        floors = self._by_path(np.array([band.centre_hz]))
        clear = {name: limit - float(floor[0]) for name, floor in floors.items() if np.isfinite(floor[0])}
        best = max((n for n in clear if n == primary or basis.paths[n].kind == "conducted"), key=clear.__getitem__)
        edges_db = STANDS_OUT_DB + basis.parameters.number("operating-bandwidth.level")
        for name, needed_db, aim in ((primary, STANDS_OUT_DB, "be found"), (best, edges_db, "show its bandwidth")):
            if clear[name] < needed_db + self._clearance_db:
                yield Check(
                    TOPIC,
                    "problem" if clear[name] < needed_db else "warning",
                    f'In {band} the floor of path "{name}" is {_margin(clear[name])} the limit. '
                    f"The device must be {needed_db:g} dB above the floor to {aim}.",
                    ADVICE if name == best else "Move the antenna closer, or add a low-noise amplifier.",
                )

    @property
    def _clearance_db(self) -> float:
        return self.setup.basis.parameters.number("spectrum.floor-clearance")

    def _worst(self, limit: _Limit) -> Floor | None:
        band = limit.band.intersect(self.setup.basis.spectrum)
        if band is None:
            return None
        frequency_hz = self._frequencies(band)
        floors = self._candidates(limit.requirement, frequency_hz)
        lowest = np.min(list(floors.values()), axis=0)
        if not np.isfinite(lowest).any():
            return None
        index = int(np.argmax(np.where(np.isfinite(lowest), lowest, -np.inf)))
        path = min(floors, key=lambda name: floors[name][index])
        floor = float(lowest[index]) + limit.offset_db
        if limit.requirement == "peak-power":
            rbw_hz = widest_rbw_hz(self.analyzer, min(50e6, frequency_hz[index] / 3), zero_span=True)
            floor += peak_over_mean_db(rbw_hz, self.setup.basis.signal == "impulse")
        return Floor(
            requirement=limit.requirement,
            mode=self.mode,
            band_low_hz=band.low_hz,
            band_high_hz=band.high_hz,
            frequency_hz=round(frequency_hz[index]),
            path=path,
            floor=round(floor, 2),
            limit=limit.value,
            unit=limit.unit,
            margin=round(limit.value - floor, 2),
            status=self._status(limit, floor, path, band),
        )

    def _frequencies(self, band: Band) -> Floats:
        """Evenly, and wherever the floor can bend or jump: at each table's points and beyond each path's ends."""
        paths = self.setup.basis.paths.values()
        bends = [f for path in paths for table in path.tables for f in table.frequency_hz]
        jumps = [f + side for path in paths for f in path.reach_hz for side in (-1, 1)]
        every = np.unique([*np.linspace(band.low_hz + 1, band.high_hz, POINTS), *bends, *jumps])
        return every[band.contains(every)]

    def _by_path(self, frequency_hz: Floats) -> dict[str, Floats]:
        """Infinite where a path or the analyzer does not reach."""
        floors = {}
        for entry, path in zip(self.setup.bench.path, self.setup.basis.paths.values(), strict=True):
            analyzer_db = analyzer_noise_figure_db(frequency_hz, path.preamp and self.analyzer.has_preamp)
            floor = floor_dbm_per_mhz(path, frequency_hz, entry.noise_figure_db, analyzer_db)
            reached = np.isfinite(floor) & (frequency_hz <= self.analyzer.max_frequency_hz) & (path.kind != "fixture")
            floors[path.name] = np.where(reached, floor, np.inf)
        return floors

    def _candidates(self, requirement: str, frequency_hz: Floats) -> dict[str, Floats]:
        """The floor of each path where a run would let it speak, and infinite elsewhere.

        The channel is scanned on its primary path. Elsewhere a conducted path comes first, as it bounds every
        direction. In the channel it cannot stand in for a limit that depends on direction.
        """
        paths, floors = self.setup.basis.paths, self._by_path(frequency_hz)
        primary = primary_path(self.setup, self.mode, self.analyzer)
        conducted = [name for name in reaches(self.setup, self.analyzer) if paths[name].kind == "conducted"]
        by_cable = np.any([np.isfinite(floors[name]) for name in conducted], axis=0)
        scanned = np.zeros(len(frequency_hz), dtype=bool)
        if primary and requirement not in ("other-emissions", "receiver-spurious"):
            in_channel = around(self.setup.basis.channels[self.mode]).contains(frequency_hz)
            scanned = in_channel & np.isfinite(floors[primary])
        directional = scanned & (requirement in ("exterior-limit", "total-psd"))
        summed = self.setup.method.summed or requirement == "total-psd"
        speaking = {}
        for name, floor in floors.items():
            speaks = ~directional if name in conducted else ~(by_cable | scanned)
            doubled_db = BOTH_DB * (summed and paths[name].kind == "radiated")
            speaking[name] = np.where(speaks | (scanned & (name == primary)), floor + doubled_db, np.inf)
        return speaking

    def _status(self, limit: _Limit, floor: float, path: str, band: Band) -> Status:
        """A problem if the noise alone would not pass, under the lab's decision rule. A survey can see under it."""
        basis = self.setup.basis
        own = [
            p
            for p in self.prospects
            if (p.requirement, p.mode) == (limit.requirement, self.mode) and p.band.overlaps(band)
        ]
        surveyed = basis.paths[path].kind == "radiated" and any(each.path == path for each in own)
        quantity = {"peak-power": "peak", "total-psd": "total"}.get(limit.requirement, "mean")
        radiated = basis.paths[path].kind == "radiated"
        noise = basis.decision.decide(
            floor + SCATTER_DB * (quantity != "peak"),
            limit.value,
            "<=",
            quantity=quantity,
            path=path,
            radiated=radiated,
        )
        passes = all(each.decides for each in own) if surveyed else noise.verdict == "pass"
        if not passes and basis.decision.floor != "accept":
            return "problem"
        return "warning" if not passes or floor > limit.value - self._clearance_db else "ok"


def floor_checks(floors: Sequence[Floor]) -> Iterator[Check]:
    """One for each requirement: its nearest band, and the others that are as bad."""
    for requirement in dict.fromkeys(floor.requirement for floor in floors):
        own = [floor for floor in floors if floor.requirement == requirement]
        worst = min(own, key=lambda floor: (floor.status != "problem", floor.margin))
        message = (
            f"{requirement}: {worst.floor:.1f} {worst.unit} at {worst.frequency_hz / 1e6:.0f} MHz "
            f'on path "{worst.path}", {_margin(worst.margin)} the limit of {worst.limit:g}.'
        )
        if worst.status == "ok":
            yield Check(TOPIC, "ok", message)
            continue
        bands = sorted({Band(each.band_low_hz, each.band_high_hz) for each in own if each.status == worst.status})
        outcome = "Noise alone would not pass" if worst.status == "problem" else "The report will flag the floor"
        joined = ", ".join(map(str, overlap(Band(0, TOP_HZ), bands)))
        yield Check(TOPIC, worst.status, f"{message} {outcome} in {joined}.", ADVICE)


def _limits(basis: Basis, mode: str) -> Iterator[_Limit]:
    for requirement, line in limit_lines(basis, mode):
        offset_db = 10 * math.log10(line.rbw_hz / 1e6) + line.limit - line.eirp_dbm + PRESCAN_DB * line.quasi_peak
        yield _Limit(requirement, line.band, line.limit, line.unit, offset_db)


def limit_lines(basis: Basis, mode: str) -> Iterator[tuple[str, LimitLine]]:
    """Of each requirement on emissions that applies."""
    case = cases_of(basis, [])[mode]
    for name in applicable(case.rules):
        if mask := requirements()[name].mask:
            yield from ((name, line) for line in mask(case))


def _margin(margin_db: float) -> str:
    return f"{abs(margin_db):.1f} dB {'under' if margin_db >= 0 else 'over'}"
