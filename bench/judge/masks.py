"""Limits on the level of an emission, band by band."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench.measure.envelope import CISPR_HZ
from bench.regulation import Band, Cap, Rules
from bench.rf.path import Floats
from instruments.roles import DeviceState
from reports.model import Comparison

DIPOLE_GAIN_DBI = 2.15
PEAK_BANDWIDTH_HZ = 50e6


@dataclass(frozen=True)
class LimitLine:
    """The limit in one band."""

    quantity: str
    band: Band
    limit: float
    source: str
    # `total` is the mean PSD of both polarisations, averaged over the sphere.
    kind: Literal["mean", "peak", "total"] = "mean"
    rbw_hz: float = 1e6
    erp: bool = False
    strict: bool = False
    # The requirements that earn it.
    conditions: tuple[str, ...] = ()
    # What the device does meanwhile, and the elevation from which upwards it holds.
    state: DeviceState = "test"
    lowest_deg: float = -90.0
    # It holds on its lower edge too, as on an edge the tighter of two limits does.
    closed: bool = False
    # It is a field strength at 3 m, which is the e.i.r.p. plus these.
    to_field: tuple[tuple[str, float], ...] = ()
    # It is on a longer average than the sweeps take, so only a steady emission is shown to exceed it.
    averaged: bool = False
    # The limit on its peak in the same RBW, if there is one.
    peak_limit: float | None = None
    # Of a peak: the limit on the mean that goes with it, the bands that have a higher limit on the peak, and the
    # factor of log(50 MHz / RBW) if the rules set one. A lab's own limit takes them from the device's category.
    mean: "LimitLine | None" = None
    higher: tuple[Band, ...] = ()
    law: int = 0

    @property
    def quasi_peak(self) -> bool:
        return self.rbw_hz == CISPR_HZ

    def points_of(self, part: Band) -> Band:
        """A part of its band, with the lower edge if the limit holds there."""
        return Band(part.low_hz - 1, part.high_hz) if self.closed and part.low_hz == self.band.low_hz else part

    @property
    def unit(self) -> str:
        if self.to_field:
            return "dBuV/m"
        return "dBm" if self.kind == "peak" else "dBm/MHz" if self.rbw_hz == 1e6 else f"dBm/{self.rbw_hz / 1e3:g} kHz"

    @property
    def comparison(self) -> Comparison:
        return "<" if self.strict else "<="

    @property
    def eirp_dbm(self) -> float:
        return self.limit + DIPOLE_GAIN_DBI * self.erp - sum(value for _, value in self.to_field)


@dataclass(frozen=True)
class Mask:
    """The lines of one limit. `requirement` is the one that it belongs to, or empty for a lab's own."""

    lines: tuple[LimitLine, ...]
    requirement: str = ""

    def __iter__(self) -> Iterator[LimitLine]:
        return iter(self.lines)

    def __bool__(self) -> bool:
        return bool(self.lines)

    @property
    def state(self) -> DeviceState:
        return self.lines[0].state if self.lines else "test"

    @property
    def parts(self) -> list["Mask"]:
        """Each for one state of the device, and so measured by itself."""
        states = dict.fromkeys(line.state for line in self.lines)
        return [Mask(tuple(line for line in self.lines if line.state == state), self.requirement) for state in states]

    def at(self, frequency_hz: Floats) -> Floats:
        """In e.i.r.p.: the lowest of the limits that hold at each frequency, and infinite where none does."""
        levels = np.full(len(frequency_hz), np.inf)
        for line in self.lines:
            inside = (frequency_hz > line.band.low_hz - line.closed) & (frequency_hz <= line.band.high_hz)
            levels[inside] = np.minimum(levels[inside], line.eirp_dbm)
        return levels


def mean_lines(rules: Rules) -> tuple[LimitLine, ...]:
    """Those of the category's table. Peaks, power control and the bandwidth all start from the mean PSD."""
    return tuple(
        LimitLine(
            "mean PSD",
            x.band,
            x.mean_dbm_per_mhz,
            x.source,
            conditions=x.conditions,
            closed=rules.limit_at(x.band.low_hz) == x,
        )
        for x in rules.limits
    )


def cap_lines(
    quantity: str,
    caps: Iterable[Cap],
    kind: Literal["mean", "total"] = "mean",
    state: DeviceState = "test",
    lowest_deg: float = -90.0,
) -> tuple[LimitLine, ...]:
    return tuple(
        LimitLine(quantity, c.band, c.value, c.source, kind, c.rbw_hz, c.erp, c.strict, c.conditions, state, lowest_deg)
        for c in caps
    )
