"""A frequency band as the Annex writes it: low < f <= high, in whole hertz."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, overload

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from instruments.roles import Channel

# Where radio waves end, and so the last row of every table.
TOP_HZ = 3_000_000_000_000


@dataclass(frozen=True, order=True)
class Band:
    low_hz: int
    high_hz: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "low_hz", round(self.low_hz))
        object.__setattr__(self, "high_hz", round(self.high_hz))
        if self.low_hz >= self.high_hz:
            raise ValueError(f"a band must end above its start, but {self.low_hz} to {self.high_hz} Hz does not")

    @classmethod
    def about(cls, centre_hz: float, reach_hz: float) -> Band:
        return cls(round(centre_hz - reach_hz), round(centre_hz + reach_hz))

    @property
    def width_hz(self) -> int:
        return self.high_hz - self.low_hz

    @property
    def centre_hz(self) -> float:
        return (self.low_hz + self.high_hz) / 2

    @property
    def doubled(self) -> Band:
        """With half its width more on each side."""
        return Band(self.low_hz - self.width_hz // 2, self.high_hz + self.width_hz // 2)

    @overload
    def contains(self, frequency_hz: float) -> bool: ...

    @overload
    def contains(self, frequency_hz: NDArray[Any]) -> NDArray[np.bool_]: ...

    def contains(self, frequency_hz: float | NDArray[Any]) -> bool | NDArray[np.bool_]:
        """Rounds first, so that float noise cannot push a point on an edge into the next band."""
        if isinstance(frequency_hz, int | float):
            return math.isfinite(frequency_hz) and self.low_hz < round(frequency_hz) <= self.high_hz
        import numpy as np

        whole = np.rint(np.asarray(frequency_hz, dtype=np.float64))
        return (whole > self.low_hz) & (whole <= self.high_hz)

    def overlaps(self, other: Band) -> bool:
        return self.low_hz < other.high_hz and other.low_hz < self.high_hz

    def intersect(self, other: Band) -> Band | None:
        if not self.overlaps(other):
            return None
        return Band(max(self.low_hz, other.low_hz), min(self.high_hz, other.high_hz))

    def split(self, others: Iterable[Band]) -> list[Band]:
        """This band, cut at every edge of the others that lies inside it."""
        edges = {edge for other in others for edge in (other.low_hz, other.high_hz)}
        inside = sorted(edge for edge in edges if self.low_hz < edge < self.high_hz)
        return [Band(low, high) for low, high in pairwise([self.low_hz, *inside, self.high_hz])]

    def __str__(self) -> str:
        low, high = frequency_text(self.low_hz), frequency_text(self.high_hz)
        if self.high_hz >= TOP_HZ:
            return f"above {low}"
        if self.low_hz <= 0:
            return f"up to {high}"
        return f"{low.removesuffix(high[-4:])}-{high}"


def frequency_text(frequency_hz: float) -> str:
    """With every digit down to the hertz, so that a frequency next to an edge never looks like the edge."""
    return f"{frequency_hz / 1e9:.13g} GHz" if frequency_hz >= 1e9 else f"{frequency_hz / 1e6:.13g} MHz"


def around(channel: Channel, widths: float = 0.5) -> Band:
    """The band that reaches so many bandwidths to each side of the centre: by default the declared one."""
    half_hz = widths * channel.bandwidth_hz
    return Band(max(0, round(channel.centre_hz - half_hz)), round(channel.centre_hz + half_hz))


def gaps(band: Band, others: Iterable[Band]) -> list[Band]:
    """The parts of a band that none of the others covers."""
    found, reached_hz = [], band.low_hz
    for other in sorted(other for other in others if other.overlaps(band)):
        if other.low_hz > reached_hz:
            found.append(Band(reached_hz, other.low_hz))
        reached_hz = max(reached_hz, other.high_hz)
    return [*found, Band(reached_hz, band.high_hz)] if reached_hz < band.high_hz else found


def overlap(band: Band, others: Iterable[Band]) -> list[Band]:
    """The parts of a band that the others cover, with those that touch joined."""
    return gaps(band, gaps(band, others))


def bandwidth_text(width_hz: float) -> str:
    return f"{width_hz / 1e6:.6g} MHz" if width_hz >= 1e6 else f"{width_hz / 1e3:.6g} kHz"
