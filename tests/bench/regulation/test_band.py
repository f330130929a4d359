import numpy as np
import pytest

from bench.regulation import TOP_HZ, Band
from tests.bench.regulation.law import band


def test_the_upper_edge_belongs_to_the_band_and_the_lower_does_not():
    frequencies = [6e9, 6e9 + 0.4, 6e9 + 1, 8.5e9, 8.5e9 + 0.4, 8.5e9 + 1, np.nan, np.inf]
    inside = [False, False, True, True, True, False, False, False]
    assert [band(6000, 8500).contains(frequency) for frequency in frequencies] == inside
    assert band(6000, 8500).contains(np.array(frequencies)).tolist() == inside


def test_bands_that_touch_do_not_overlap():
    assert band(1, 2).intersect(band(2, 3)) is None
    assert band(1, 3).intersect(band(2, 4)) == band(2, 3)


def test_an_empty_band_is_refused():
    with pytest.raises(ValueError, match="must end above its start"):
        Band(5, 5)


def test_as_text():
    bands = [band(6000, 8500), band(87.5, 118), band(30, 10_600), band(0, 1600), Band(10_600_000_000, TOP_HZ)]
    assert list(map(str, bands)) == ["6-8.5 GHz", "87.5-118 MHz", "30 MHz-10.6 GHz", "up to 1.6 GHz", "above 10.6 GHz"]
