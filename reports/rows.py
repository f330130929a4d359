"""A result as it is printed."""

import math
from dataclasses import dataclass
from functools import cached_property

from reports import numbers
from reports.model import Result

_SIGNS = {"<=": "≤", "<": "<", ">=": "≥", ">": ">"}
# Only for runs stored before `Result.emission`: the levels of these requirements are thresholds and ranges.
_BEHAVIOURS = ("daa", "lbt", "tpc", "trigger-before-transmit", "receiver-interference")
_NEAR_FLOOR_DB = 3.0


def configuration_of(mode: str, condition: str) -> str:
    """A mode in a condition, as it is printed."""
    return mode if condition in ("", "normal") else f"{mode} ({condition})"


@dataclass(frozen=True)
class Row:
    result: Result
    number: int = 0  # within its requirement and mode

    @property
    def status(self) -> str:
        """The verdict, except that a pass under a limit which was not earned is only conditional."""
        return "conditional" if self.result.verdict == "pass" and self.result.unearned else self.result.verdict

    @property
    def configuration(self) -> str:
        return configuration_of(self.result.mode, self.result.condition)

    @property
    def origin(self) -> str:
        """In a job."""
        own = self.result
        return (
            f"run {own.run} of {own.tested}, sample {own.sample}" + f", {own.bench}" * bool(own.bench)
            if own.run
            else ""
        )

    @property
    def in_db(self) -> bool:
        return self.result.unit.startswith("dB")

    @property
    def emission(self) -> bool:
        """Its margin is one to an emission limit, and so compares with those of other emissions."""
        result = self.result
        if result.emission is not None:
            return result.emission
        return result.unit.startswith("dBm") and "<" in result.comparison and result.requirement not in _BEHAVIOURS

    @property
    def at_floor(self) -> bool:
        """The value is mostly the bench's own noise: the device's emission is at most this."""
        value, floor = self.result.value, self.result.floor
        return self.in_db and value is not None and floor is not None and value - floor < _NEAR_FLOOR_DB

    @property
    def upper_bound(self) -> bool:
        """A level that passes with nothing shown to be the item's, as in a band of bare noise."""
        bounded = self.at_floor or (self.in_db and bool(self.at_most))
        return self.status == "pass" and bounded and not self.at_least

    @property
    def as_read(self) -> bool:
        """Its one step is its value, so there is no arithmetic to show."""
        return [self.shown(step.value) for step in self.result.steps] == [self.value]

    @property
    def closeness(self) -> tuple[int, float]:
        """Sorts like with like: emission levels by their margin in dB, then all else by its margin as a ratio."""
        margin, limit = self.result.margin, self.result.limit
        if margin is None or math.isnan(margin):
            return 2, 0.0
        if (scale := self.result.margin_scale) is not None and (scale or self.result.verdict == "pass"):
            return 1, margin / scale if scale else math.inf
        if self.emission:
            return 0, margin
        if self.in_db:
            return 1, 1 - 10 ** (-max(margin, -300) / 10)
        if limit:
            return 1, margin / abs(limit)
        return 1, -math.inf if margin < 0 else math.inf  # a limit of zero is met or not: there is no "nearly"

    @cached_property
    def decimals(self) -> int:
        """The same for value, limit and margin, so that the subtraction can be followed."""
        result = self.result
        limits = [limit for limit in (result.limit, result.acceptance_limit) if limit is not None]
        stated = [len(numbers.plain(limit).partition(".")[2]) for limit in limits]
        least = max((count for count in stated if count <= 4), default=0)
        if result.margin is not None:
            least = max(least, numbers.decimals_against(result.margin, 0.0))
        if result.value is None:
            return max(least, 2)
        return numbers.decimals_against(result.value, *limits, least=least)

    def shown(self, value: float | None) -> str:
        """Any number in the result's unit."""
        if value is None:
            return ""
        whole = not self.in_db and value.is_integer()
        return numbers.fixed(value, 0 if whole else self.decimals)

    @property
    def value(self) -> str:
        return self.shown(self.result.value)

    @property
    def at_least(self) -> str:
        return self._evidence(self.result.at_least)

    @property
    def at_most(self) -> str:
        return self._evidence(self.result.at_most)

    @property
    def limit(self) -> str:
        return self._bound(self.result.limit)

    @property
    def acceptance_limit(self) -> str:
        return "" if self.result.acceptance_limit == self.result.limit else self._bound(self.result.acceptance_limit)

    @property
    def margin(self) -> str:
        margin = self.result.margin
        return ("+" if margin is not None and margin > 0 else "") + self.shown(margin)

    @property
    def margin_unit(self) -> str:
        return "dB" if self.in_db else self.result.unit

    @property
    def band(self) -> str:
        """In MHz."""
        low, high = self.result.band_low_hz, self.result.band_high_hz
        return "" if low is None or high is None else numbers.band(low, high)

    @property
    def frequency(self) -> str:
        """In MHz: to 0.1 MHz unless that would put it on or beyond the edge of its band."""
        frequency_hz = self.result.frequency_hz
        if frequency_hz is None:
            return ""
        rounded_hz = round(frequency_hz, -5)
        edges = (edge for edge in (self.result.band_low_hz, self.result.band_high_hz) if edge is not None)
        clear = all((rounded_hz - edge) * (frequency_hz - edge) > 0 for edge in edges)
        return numbers.megahertz(rounded_hz if clear else frequency_hz)

    @property
    def direction(self) -> str:
        result = self.result
        angles = (("az", result.azimuth_deg), ("el", result.elevation_deg))
        parts = [f"{name} {numbers.fixed(angle, 0)}°" for name, angle in angles if angle is not None]
        letter = {"vertical": "V", "horizontal": "H"}.get(result.polarisation, result.polarisation)
        return ", ".join([*parts, letter] if letter else parts)

    @property
    def where(self) -> str:
        place = self.frequency or self.band
        return ", ".join(part for part in (place and f"{place} MHz", self.direction) if part)

    def _evidence(self, bound: float | None) -> str:
        """A bound on the true value, with the digits that show on which side of the limit it lies."""
        if bound is None or not math.isfinite(bound):
            return ""
        if not self.in_db and bound.is_integer():
            return self.shown(bound)
        limits = (self.result.limit, self.result.acceptance_limit)
        return numbers.fixed(bound, numbers.decimals_against(bound, *limits, least=self.decimals))

    def _bound(self, limit: float | None) -> str:
        if limit is None:
            return ""
        text = self.shown(limit)
        return f"{_SIGNS[self.result.comparison]} {text.rstrip('0').rstrip('.') if '.' in text else text}"
