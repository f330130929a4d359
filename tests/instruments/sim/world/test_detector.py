"""Spectra, tones, noise statistics and overload, through a lossless cable."""

import numpy as np
import pytest
from pytest import approx

from tests.instruments.sim.world.helpers import acquire, level, trace, world

TONE = "[[spur]]\nfrequency_mhz = 2450\nlevel_dbm = -40\n"


@pytest.mark.parametrize(("offset_mhz", "down_db"), [(0, 0), (125, 1.02), (-250, 10), (250, 10), (300, 31.56)])
def test_shape(offset_mhz, down_db):
    made = world("[emission]\nmean_psd_dbm_per_mhz = -20")
    assert level(made, centre_hz=8e9 + offset_mhz * 1e6) == approx(-20 - down_db, abs=0.03)
    assert trace(made, span_hz=1e9, points=1001)[500 + offset_mhz] == approx(-20 - down_db, abs=0.05)


def test_nothing_is_left_one_bandwidth_from_the_centre():
    assert level(world("[emission]\nmean_psd_dbm_per_mhz = 0"), centre_hz=7.5e9) == approx(-92, abs=0.05)


def test_centre_and_bandwidth_can_differ_from_the_declaration():
    made = world("[emission]\ncentre_offset_mhz = -100\nbandwidth_mhz = 40")
    assert level(made, centre_hz=7.92e9, rbw_hz=1e5) == approx(-63, abs=0.05)


def test_a_notch_is_smoothed_by_the_filter():
    made = world("[[notch]]\nlow_mhz = 8000\nhigh_mhz = 8020\ndepth_db = 20")
    assert level(made, centre_hz=8.01e9) == approx(-63, abs=0.03)
    assert level(made) == approx(-43 + 10 * np.log10(1.01 / 2), abs=0.03)


@pytest.mark.parametrize(("rbw_hz", "mean_dbm"), [(1e5, -53), (1e7, -33)])
def test_mean_power_follows_the_rbw(rbw_hz, mean_dbm):
    assert level(world(), rbw_hz=rbw_hz) == approx(mean_dbm, abs=0.01)


@pytest.mark.parametrize(
    ("signal", "rbw_hz", "peak_dbm"), [("impulse", 50e6, -3), ("impulse", 8e6, -18.92), ("multi-tone", 8e6, -10.96)]
)
def test_peak_law(signal, rbw_hz, peak_dbm):
    readings = trace(world(signal=signal), detector="peak", rbw_hz=rbw_hz, span_hz=1e9)
    assert readings.max() == approx(peak_dbm, abs=0.01)


def test_a_peak_is_never_below_the_mean():
    assert level(world("[emission]\npeak_dbm = -60"), detector="peak", rbw_hz=10e6) == approx(-33, abs=0.01)


def test_tpc_lowers_mean_and_peak():
    made = world("[tpc]\nrange_db = 11", state="test-low")
    assert level(made) == approx(-54, abs=0.01)
    assert level(made, detector="peak", rbw_hz=50e6) == approx(-14, abs=0.01)


@pytest.mark.parametrize("offset_hz", [0, 0.1e6, 0.25e6])
@pytest.mark.parametrize("detector", ["rms", "peak"])
def test_two_points_per_rbw_catch_a_tone(offset_hz, detector):
    readings = trace(world(TONE), centre_hz=2450e6 + offset_hz, span_hz=50e6, detector=detector)
    assert readings.max() == approx(-40, abs=0.1)


def test_sparse_points_read_a_tone_low_with_rms_but_not_with_peak():
    made = world(TONE)
    # The filter is 1.0645 MHz wide in area, in a bin of 10 MHz.
    assert trace(made, centre_hz=2452e6, span_hz=1e9).max() == approx(-49.73, abs=0.02)
    assert trace(made, centre_hz=2452e6, span_hz=1e9, detector="peak").max() == approx(-40, abs=0.02)
    assert level(made, centre_hz=2450.5e6) == approx(-43.01, abs=0.02)


@pytest.mark.parametrize(
    ("when", "states"),
    [("transmitting", {"test"}), ("powered", {"idle", "receive", "test"}), ("receiving", {"receive"})],
)
def test_when_a_spur_is_there(when, states):
    text = TONE + f'when = "{when}"'
    seen = {s for s in ("off", "idle", "receive", "test") if level(world(text, state=s), centre_hz=2450e6) > -41}
    assert seen == states


def test_a_pulsed_spur():
    made = world(TONE + "peak_dbm = -10")
    assert level(made, centre_hz=2450e6, rbw_hz=10e6) == approx(-40, abs=0.02)
    assert level(made, centre_hz=2450e6, rbw_hz=10e6, detector="peak") == approx(-23.98, abs=0.02)


@pytest.mark.parametrize(
    ("width_mhz", "rbw_hz", "reading_dbm"), [(40, 1e6, -40), (40, 1e5, -50), (40, 5e6, -33.01), (0.01, 1e7, -60.27)]
)
def test_a_wide_spur_is_stated_per_mhz(width_mhz, rbw_hz, reading_dbm):
    # One far narrower than the filter is weighted by the filter's top, 1 / 1.0645 of its noise bandwidth.
    made = world(TONE + f"bandwidth_mhz = {width_mhz}")
    assert level(made, centre_hz=2450e6, rbw_hz=rbw_hz) == approx(reading_dbm, abs=0.04)


@pytest.mark.parametrize(("signal", "dwell_s"), [(0, 1e-3), (0, 1e-5), (1, 1e-3)])
def test_rms_statistics(signal, dwell_s):
    made = world("[emission]\nmean_psd_dbm_per_mhz = -92", state="test" if signal else "off")
    power = 10 ** ((trace(made, points=20001, dwell_s=dwell_s) + 92) / 10)
    assert power.mean() == approx(1 + signal, rel=0.01)
    assert power.var() == approx((1 + 2 * signal) / (1e6 * dwell_s), rel=0.05)


def test_max_hold_and_the_peak_detector_raise_noise():
    made = world(state="off")
    # The highest of 1000 normal draws is 3.24 sigma; the 1000th harmonic number is 7.485.
    assert level(made, sweeps=1000) == approx(-92 + 10 * np.log10(1 + 3.24 / 1000**0.5), abs=0.03)
    assert level(made, detector="peak") == approx(-92 + 8.74, abs=0.07)
    assert level(made, detector="peak", sweeps=1000) == approx(-92 + 11.58, abs=0.07)


def test_log_averaging_reads_noise_and_bursts_low():
    assert level(world(state="off"), averaging="log") == approx(-94.51, abs=0.05)
    made = world("[test_mode]\non_ms = 0.5\nperiod_ms = 1")
    assert level(made) == approx(-43, abs=0.01)
    assert level(made, averaging="log") == approx((-39.99 - 94.51) / 2, abs=0.03)


@pytest.mark.parametrize(
    ("peak_dbm", "wanted", "overloads"),
    [
        (4, {}, False),
        (6, {}, True),
        (6, {"attenuation_db": 10}, False),
        (6, {"centre_hz": 7e9}, False),
        (-21, {"preamp": True}, False),
        (-19, {"preamp": True}, True),
        (-3, {"rbw_hz": 50e6, "reference_dbm": -12}, False),
        (-3, {"rbw_hz": 50e6, "reference_dbm": -14}, True),
    ],
)
def test_overload(peak_dbm, wanted, overloads):
    assert acquire(world(f"[emission]\npeak_dbm = {peak_dbm}"), **wanted)[1] is overloads


def test_an_overloaded_trace_reads_low():
    assert level(world(), preamp=True) < -50


def test_the_seed_decides_the_noise():
    first, again, other = (trace(world(f"seed = {seed}", state="off")) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).mean() > 0.9
