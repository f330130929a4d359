"""The bands that results speak for."""

from collections.abc import Iterable

from bench.regulation import TOP_HZ, Band, overlap
from reports.model import Result


def band_of(result: Result) -> Band | None:
    low_hz, high_hz = result.band_low_hz, result.band_high_hz
    return Band(low_hz, high_hz) if low_hz is not None and high_hz and low_hz < high_hz else None


def bands_of(results: Iterable[Result]) -> list[Band]:
    return list(filter(None, map(band_of, results)))


def joined_bands(results: Iterable[Result]) -> list[Band]:
    """In order of frequency, with those that touch as one."""
    return overlap(Band(0, TOP_HZ), bands_of(results))
