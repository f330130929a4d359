"""Numbers as they are printed, so that rounding never hides which side of a limit a value is on."""

import math
from decimal import Decimal


def against(value: float, limit: float | None) -> str:
    """The value, with enough digits that it looks equal to the limit only if it is."""
    return fixed(value, decimals_against(value, limit))


def decimals_against(value: float, *limits: float | None, least: int = 0) -> int:
    """The fewest decimals that keep the value on its own side of every limit, whether that is rounded or not."""
    decimals = max(least, _usual_decimals(value))
    edges = [limit for limit in limits if limit is not None and limit != value and math.isfinite(limit)]
    while math.isfinite(value) and not all(_apart(value, edge, decimals) for edge in edges):
        decimals += 1
    return decimals


def margin(value: float) -> str:
    """A margin with its sign. Only zero is printed as zero."""
    return ("+" if value > 0 else "") + against(value, 0.0)


def fixed(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        return str(float(value))
    text = f"{value:.{decimals}f}"
    return text.lstrip("-") if float(text) == 0 else text


def plain(value: float) -> str:
    """A number as it would be typed: no exponent, no trailing zeros, none of the noise of binary arithmetic."""
    if not math.isfinite(value):
        return str(float(value))
    return f"{Decimal(f'{value + 0.0:.12g}'):f}"


def megahertz(frequency_hz: float) -> str:
    """To the hertz, since a band edge belongs to one band only."""
    return f"{frequency_hz / 1e6:.6f}".rstrip("0").rstrip(".")


def band(low_hz: int, high_hz: int) -> str:
    """In MHz."""
    if high_hz >= 3e12:  # where radio ends: the last band of a table has no upper edge
        return f"above {megahertz(low_hz)}"
    return megahertz(low_hz) if low_hz == high_hz else f"{megahertz(low_hz)}–{megahertz(high_hz)}"


def duration(time_s: float) -> str:
    if time_s < 60:
        return f"{time_s:.0f} s"
    hours, minutes = divmod(round(time_s / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def _usual_decimals(value: float) -> int:
    """Two, or as many as show two significant digits of a small value."""
    if not 0 < abs(value) < 0.01:
        return 2
    return max(2, len(plain(float(f"{value:.2g}")).partition(".")[2]))


def _apart(value: float, limit: float, decimals: int) -> bool:
    shown = float(fixed(value, decimals))
    edges = (limit, float(fixed(limit, decimals)))
    return all(shown > edge if value > limit else shown < edge for edge in edges)
