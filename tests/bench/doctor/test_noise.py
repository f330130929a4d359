"""The predicted floor, against hand calculations."""

import numpy as np
import pytest

from bench.rf.noise import floor_dbm_per_mhz, peak_over_mean_db
from bench.rf.path import RfPath
from bench.rf.tables import Table


def flat(value_db, high_hz=4e10):
    return Table(name="flat", frequency_hz=(0.0, high_hz), value_db=(value_db, value_db))


def both(vertical_db, horizontal_db=None):
    return {"vertical": flat(vertical_db), "horizontal": flat(horizontal_db or vertical_db)}


def floor(frequency_hz, amplifier_db=2.0, analyzer_db=20.0, **parts):
    path = RfPath(name="p", kind="radiated" if "distance_m" in parts else "conducted", low_hz=0, high_hz=4e10, **parts)
    return floor_dbm_per_mhz(path, np.array([frequency_hz]), amplifier_db, np.array([analyzer_db]))[0]


@pytest.mark.parametrize(
    ("frequency_hz", "gain_dbi", "distance_m", "expected"),
    # -114 dBm in 1 MHz, plus 2 dB, plus 60.05, 50.51 and 46.07 dB of free space, less the horn.
    [(8e9, 12, 3, -63.95), (8e9, 12, 1, -73.49), (1.6e9, 8, 3, -73.93)],
)
def test_a_horn_with_a_noise_figure_of_2_db(frequency_hz, gain_dbi, distance_m, expected):
    found = floor(frequency_hz, distance_m=distance_m, antenna_gain=both(gain_dbi), amplifiers=(flat(60),))
    assert found == pytest.approx(expected, abs=0.02)


def test_friis_with_losses_on_both_sides_of_the_amplifier():
    # F = 2 (2 + (10 x 100 - 1) / 100) = 23.98, or 13.8 dB. With 3 dBi declared: -114 + 13.8 + 3.
    parts = {"losses_before": (flat(3.01),), "amplifiers": (flat(20),), "losses_after": (flat(10),)}
    assert floor(1e9, 3.01, device_gain_dbi=3, **parts) == pytest.approx(-97.2, abs=0.01)


def test_without_an_amplifier_the_analyzer_sets_the_floor():
    assert floor(1e9, 40, losses_before=(flat(2),)) == pytest.approx(-114 + 20 + 2)
    assert floor(1e9, 40, path_loss=both(2)) == pytest.approx(-114 + 20 + 2)


def test_the_worse_polarisation_counts():
    # At 8 GHz 12 dBi is an antenna factor of 78.06 - 29.78 - 12 = 36.28 dB/m.
    found = floor(8e9, distance_m=1, antenna_factor=both(36.28, 38.28), amplifiers=(flat(60),))
    assert found == pytest.approx(-73.49 + 2, abs=0.03)


def test_a_whole_path_with_gain_in_it_is_not_below_thermal_noise():
    assert floor(8e9, distance_m=1, path_loss=both(-20)) == pytest.approx(-73.49, abs=0.02)


def test_no_floor_is_predicted_beyond_a_table():
    assert np.isnan(floor(9e9, losses_before=(flat(1, high_hz=8e9),)))


@pytest.mark.parametrize(
    ("rbw_hz", "impulse", "expected"),
    # The highest of 1e7 samples is ln(1e7) + 0.577 = 16.7 times their mean (12.23 dB); of 1.6e6, 14.86 (11.72 dB).
    [(50e6, True, 16.99 + 12.23), (8e6, True, 9.03 + 11.72 + 15.92), (8e6, False, 9.03 + 11.72 + 7.96)],
)
def test_the_peak_floor(rbw_hz, impulse, expected):
    assert peak_over_mean_db(rbw_hz, impulse) == pytest.approx(expected, abs=0.02)
