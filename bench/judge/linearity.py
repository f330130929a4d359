"""What the references show: watches of the channel, by which a path's compression is known."""

from collections import defaultdict

from bench.judge.basis import Basis
from bench.judge.case import Case, remembered
from bench.measure.acquisition import Acquisition, View
from bench.regulation import Band, around
from bench.rf.path import LIGHT_M_PER_S, RfPath
from reports.model import Reliance

# Compression makes the channel read low, and spreads it so many bandwidths to each side of its centre.
REGROWTH = 1.6
# A reading that a pad changes by less than this was taken without one.
PAD_SEEN_DB = 0.15
# With more than this at the analyzer in a reference, the whole pulse is strong enough to compress a small amplifier.
HOT_DBM = -25.0
REMEDY = "Put a pad in front of the amplifier and enter it as attenuator_loss, or leave the amplifier out"


def regrowth_band(case: Case) -> Band:
    return around(case.channel, REGROWTH)


@remembered
def references(case: Case) -> dict[View, list[Acquisition]]:
    found: dict[View, list[Acquisition]] = defaultdict(list)
    for each in case.acquisitions:
        request = each.request
        if (request.purpose, request.mode, request.state) == ("reference", case.mode, "test"):
            found[request.view] += [] if each.conditions.overloaded else [each]
    return dict(found)


def is_hot(case: Case, path: str) -> bool:
    own = [each for view, taken in references(case).items() if view.path == path for each in taken]
    # One table for the whole path may hold an amplifier.
    return bool(case.path(path).amplifiers or case.path(path).path_loss) and any(
        each.raw.max() > HOT_DBM for each in own
    )


@remembered
def compression_db(case: Case, path: str) -> float | None:
    """How much higher the channel reads through a pad, once that is allowed for. None if no pad was tried.

    The reading after the pad shows that it was taken out again, and with the one before it cancels a drift.
    """
    for own in (taken for view, taken in references(case).items() if view.path == path):
        for before, padded, after in zip(own, own[1:], own[2:], strict=False):
            before_db, after_db = (float(each.raw.max() - padded.raw.max()) for each in (before, after))
            if padded.request.pad_db and not after.request.pad_db and min(before_db, after_db) > PAD_SEEN_DB:
                return padded.request.pad_db - (before_db + after_db) / 2
    return None


def compresses(case: Case, path: str) -> str:
    """In words, if the path is shown to."""
    found_db = compression_db(case, path)
    if found_db is None or found_db <= case.number("path.linearity"):
        return ""
    return f'the amplifier of path "{path}" compresses the channel by {found_db:.1f} dB or more. {REMEDY}'


def untried(case: Case, path: str) -> list[Reliance]:
    text = f'The amplifier of path "{path}" is taken to be linear. No operator has checked that with a pad.'
    return [Reliance(kind="linearity", text=text)] * (is_hot(case, path) and compression_db(case, path) is None)


def near_field(size_m: float | None, path: RfPath, frequency_hz: float) -> str:
    """A warning, if the device is too large for the path's distance at that frequency."""
    if not size_m or path.distance_m is None:
        return ""
    if frequency_hz <= (from_hz := path.distance_m * LIGHT_M_PER_S / (2 * size_m**2)):
        return ""
    return (
        f'Path "{path.name}" is at {path.distance_m:g} m, '
        f"which above {max(from_hz, path.low_hz) / 1e9:.1f} GHz is in the near field of a "
        f"device of {size_m:g} m. Keep its antenna on the table's centre, or measure from further off."
    )


def near_field_warnings(basis: Basis) -> list[str]:
    """For each path, at the top of its range."""
    found = (near_field(basis.size_m, path, min(path.high_hz, basis.spectrum.high_hz)) for path in basis.paths.values())
    return list(filter(None, found))
