"""A sweep as the operator is shown it before it is judged: where it looks, and its e.i.r.p. beside the limits."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bench.judge.basis import Basis
from bench.judge.case import Case
from bench.judge.masks import LimitLine, Mask
from bench.judge.method import RBW_TOLERANCE, peak_correction_db
from bench.judge.occupancy import cases_of
from bench.measure.acquisition import Acquisition, Request, View
from bench.regulation import around
from bench.regulation.band import bandwidth_text
from bench.requirements.registry import applicable, requirements
from bench.rf.path import Floats
from instruments.roles import SweepSettings

_PURPOSES = {
    "presence": "looking for the device",
    "check": "checking the path",
    "bursts": "timing the test mode",
    "marker": "checking the generator",
    "quick": "quick look",
    "gated": "gated sweep",
    "confirm": "confirming an emission",
    "reference": "checking linearity",
    "survey": "survey",
    "floor": "noise floor",
    "envelope": "timing the test mode",
    "peak": "peak power",
    "scan": "sphere scan",
}
_STATES = {
    "off": "device off",
    "idle": "UWB off",
    "receive": "receiving",
    "test-low": "lowest power",
}


def activity(request: Request, last: Acquisition | None = None) -> str:
    """What is measured and where. A cut has come as far as its `last` sweep."""
    view = view_of(last) if last and last.request == request else request.view
    settings = request.settings
    watch = "watching the bursts" if request.state == "normal" else "zero span"
    swept = watch if settings and settings.zero_span else "sweep"
    what = f"counting {request.packets} packets" if request.packets else _PURPOSES.get(request.purpose, swept)
    parts = [what, span_words(settings) if settings else "", f"path {view.path}", direction_words(view)]
    return ", ".join(filter(None, [*parts, "" if request.events else _STATES.get(request.state)]))


def span_words(settings: SweepSettings) -> str:
    return "–".join(dict.fromkeys(f"{each / 1e6:.0f}" for each in (settings.start_hz, settings.stop_hz))) + " MHz"


def direction_words(view: View) -> str:
    """In the device's own frame, as results give it."""
    if (direction := view.on_device) is None:
        return ""
    letter = (view.on_device_polarisation or "")[:1].upper()
    return f"az {round(direction[0]) % 360}°, el {round(direction[1])}°" + f", {letter}" * bool(letter)


def view_of(sweep: Acquisition) -> View:
    """A sweep of a cut looks from half way between its two read-backs."""
    if not (sweep.request.towards and (track := sweep.conditions.track)):
        return sweep.view
    azimuth_deg, elevation_deg = ((one + other) / 2 for one, other in zip(*(f.direction for f in track), strict=True))
    return replace(sweep.view, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)


@dataclass(frozen=True, eq=False)
class Glance:
    sweep: Acquisition
    frequency_hz: Floats
    # What is added to the analyzer's reading. NaN where a table does not reach.
    correction_db: Floats
    unit: str
    # By requirement and category, those that a sweep with its settings can be held against.
    masks: dict[tuple[str, str], Mask]
    in_channel: bool

    @property
    def level_dbm(self) -> Floats:
        return self.sweep.point_dbm + self.correction_db

    def highest(self) -> tuple[float, float] | None:
        """Its level and frequency."""
        level_dbm = self.level_dbm
        if not np.isfinite(level_dbm).any():
            return None
        index = int(np.nanargmax(level_dbm))
        return float(level_dbm[index]), float(self.frequency_hz[min(index, len(self.frequency_hz) - 1)])

    def limit_at(self, frequency_hz: float) -> float | None:
        """The lowest of those that hold in every direction."""
        lines = (line for mask in self.masks.values() for line in mask if line.lowest_deg == -90)
        return min((line.eirp_dbm for line in lines if line.band.contains(frequency_hz)), default=None)


@dataclass(frozen=True)
class Strongest:
    """The highest reading of some sweeps. It shows a loose cable or too strong a device long before it is judged."""

    level_dbm: float
    unit: str
    frequency_hz: float
    view: View
    limit: float | None

    @property
    def over(self) -> bool:
        return self.limit is not None and self.level_dbm > self.limit

    @property
    def level(self) -> str:
        return f"{self.level_dbm:.1f} {self.unit}"

    @property
    def details(self) -> str:
        limit = "" if self.limit is None else f"limit {round(self.limit, 2):g}"
        return ", ".join(filter(None, [limit, f"{self.frequency_hz / 1e6:.0f} MHz", direction_words(self.view)]))


def stronger(known: Strongest | None, glance: Glance) -> Strongest | None:
    if (highest := glance.highest()) is None or (known and known.level_dbm >= highest[0]):
        return known
    return Strongest(highest[0], glance.unit, highest[1], view_of(glance.sweep), glance.limit_at(highest[1]))


class Glances:
    """The limits are those of the declared channel, in each market."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self._last: dict[Hashable, Glance] = {}

    def of(self, sweep: Acquisition) -> Glance:
        """The sweeps of a scan are thousands, and differ only in their levels and directions."""
        own, request = sweep.conditions, sweep.request
        if request.purpose != "scan":
            return self._worked_out(sweep)
        key = request.mode, request.state, request.view.path, own.settings, own.antenna_polarisation, sweep.distance_m
        if key not in self._last:
            self._last = {**dict(list(self._last.items())[-20:]), key: self._worked_out(sweep)}
        return replace(self._last[key], sweep=sweep)

    def _worked_out(self, sweep: Acquisition) -> Glance:
        request, settings, case = sweep.request, sweep.settings, self._cases[sweep.request.mode]
        path = case.path(request.view.path)
        frequency_hz = np.array([float(settings.start_hz)]) if settings.zero_span else sweep.frequency_hz
        correction_db, unit = sweep.correction_db(path), f"dBm in {bandwidth_text(settings.rbw_hz)}"
        peak = settings.detector == "peak" and request.purpose in ("peak", "pulses")

        def holds(line: LimitLine) -> bool:
            mean = settings.detector == "rms" and abs(settings.rbw_hz / line.rbw_hz - 1) <= RBW_TOLERANCE
            return line.state == request.state and {"mean": mean, "peak": peak}.get(line.kind, False)

        masks = {key: Mask(tuple(filter(holds, mask))) for key, mask in self._masks(request.mode).items()}
        if path.kind == "fixture":
            masks, unit = {}, f"{unit}, uncalibrated"
        elif peak and (lines := [line for mask in masks.values() for line in mask]):
            added_db = max(peak_correction_db(case, line, settings.rbw_hz) for line in lines)
            correction_db, unit = correction_db + added_db, "dBm in 50 MHz"
        elif settings.detector == "rms" and abs(settings.rbw_hz / 1e6 - 1) <= RBW_TOLERANCE:
            unit = "dBm/MHz"
        in_channel = around(case.channel).contains((settings.start_hz + settings.stop_hz) / 2)
        return Glance(sweep, frequency_hz, correction_db, unit, {k: m for k, m in masks.items() if m}, in_channel)

    def _masks(self, key: str) -> dict[tuple[str, str], Mask]:
        cases = {category: self._cases[self.basis.key_under(category, key)] for category in self.basis.categories}
        return self._cases[key].lasts(
            "masks",
            lambda: {
                (name, category): mask(case)
                for category, case in cases.items()
                for name in applicable(case.rules)
                if (mask := requirements()[name].mask)
            },
        )

    @cached_property
    def _cases(self) -> dict[str, Case]:
        return cases_of(self.basis, [])
