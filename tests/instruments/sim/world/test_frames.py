"""A device that sends IEEE 802.15.4z frames, as the analyzer reads it."""

import numpy as np
import pytest
from pytest import approx

from instruments.roles import Channel
from instruments.sim.spec import ModeSpec
from tests.instruments.sim.world.helpers import ISOTROPIC, acquire, level, trace, world

FRAMES = "emission.mean_psd_dbm_per_mhz = -43\n" + ISOTROPIC + "[frame]\n"
NO_LEAK = FRAMES + "carrier_leak_db = -300\n"
PEAK = {"detector": "peak", "rbw_hz": 50e6, "reference_dbm": 10, "attenuation_db": 10}


@pytest.mark.parametrize("text", [FRAMES, NO_LEAK, FRAMES + 'prf = "hprf"', FRAMES + "[test_mode]\nperiod_ms = 0.25"])
def test_the_stated_mean_is_the_highest_in_any_megahertz(text):
    made = world(text)
    assert trace(made, span_hz=300e6, points=3001).max() == approx(-43, abs=0.03)
    top = made.truth.maximum()
    assert (top.psd_dbm_per_mhz, level(made, centre_hz=top.frequency_hz)) == approx((-43, -43), abs=0.01)


def test_the_test_mode_sends_one_frame_a_millisecond():
    on = trace(world(FRAMES), points=10_000, dwell_s=1e-6) > -60
    # 99552 chips at 499.2 MHz, and 10 log (1000 / 199.4) more power while they last.
    assert on.mean() == approx(0.1994, abs=0.002)
    assert np.median(trace(world(FRAMES), points=10_000, dwell_s=1e-6)[on]) == approx(-36, abs=0.02)


def test_the_ripple_is_that_of_the_random_part():
    # 63 % of the energy lies in 126 us of random chips, which give 126 x 1.5 independent samples in 1 MHz.
    offsets = np.linspace(10, 110, 1001) / 250
    ripple_db = trace(world(NO_LEAK), centre_hz=8.06e9, span_hz=100e6, points=1001) + 4 * offsets**2
    assert ripple_db.std() == approx(4.34 * 0.63 / np.sqrt(126 * 1.5), rel=0.25)


def test_the_preamble_makes_lines_a_symbol_rate_apart():
    made, spacing_hz = world(NO_LEAK + "sts_segments = 0\npayload_octets = 0"), 499.2e6 / 508
    at = [level(made, centre_hz=8e9 + n * spacing_hz, rbw_hz=100e3) for n in (3, 3.5, 4)]
    assert at[0] == approx(at[2], abs=0.05)
    # Only the SFD, a ninth of the energy, spreads between the lines.
    assert at[0] - at[1] > 10


def test_the_carrier_leak_is_a_tone():
    made = world(FRAMES + "carrier_leak_db = 20")
    # The carrier holds 100 of the 101 parts in its megahertz, whatever the RBW.
    assert level(made, rbw_hz=10e3) == approx(-43.04, abs=0.05)
    assert level(made, centre_hz=8.02e9, span_hz=20e6) == approx(-63.07, abs=0.3)


def test_pulses_in_a_row_set_the_peak_in_50_mhz():
    made = world(NO_LEAK + "[[mode]]\nname = 'main'\nemission.bandwidth_mhz = 5000")
    # 12352 pulses a millisecond. One reads (1.505 x 50 MHz)^2 times its energy density, and the filter's response
    # has a sigma of 2.646 chips, so eight of one sign add up to 5.78 times its voltage, and any run to 6.63 times.
    mean_db = 10 * np.log10(np.mean(10 ** (trace(made, span_hz=200e6, points=201) / 10)))
    least_db, most_db = 10 * np.log10((1.505 * 50e6 * np.array([5.78, 6.63])) ** 2 / (12352 * 1e3 * 1e6))
    assert least_db < level(made, **PEAK) - mean_db < most_db


def test_a_stated_peak_scales_every_rbw_alike():
    free, stated = world(FRAMES), world("emission.peak_dbm = -7\n" + FRAMES)
    assert level(stated, **PEAK) == approx(-7, abs=0.02)
    narrow = PEAK | {"rbw_hz": 8e6}
    assert level(stated, **narrow) - level(free, **narrow) == approx(-7 - level(free, **PEAK), abs=0.02)


def test_the_correction_to_50_mhz_over_reads_a_frame():
    truth = world(FRAMES).truth
    wide_dbm = truth.peak_dbm(8e9)
    for rbw_mhz in (3, 10, 40):
        narrow_dbm = truth.peak_dbm(8e9, rbw_mhz * 1e6)
        assert narrow_dbm < wide_dbm < narrow_dbm + 20 * np.log10(50 / rbw_mhz)


@pytest.mark.parametrize("rbw_hz", [3e6, 50e6])
def test_a_sweep_zero_span_and_the_truth_agree_on_the_peak(rbw_hz):
    made, wanted = world(FRAMES), PEAK | {"rbw_hz": rbw_hz}
    swept = trace(made, centre_hz=8.23e9, span_hz=4 * rbw_hz, points=401, **wanted)
    true_dbm = made.truth.peak_dbm(8.23e9, rbw_hz)
    assert level(made, centre_hz=8.23e9, **wanted) == approx(true_dbm, abs=0.03)
    assert swept[200] == approx(true_dbm, abs=0.3)


def test_a_notch_takes_the_peak_down_as_far_as_the_mean():
    notched = world(FRAMES + "[[notch]]\nlow_mhz = 7800\nhigh_mhz = 8200\ndepth_db = 10")
    assert level(notched, **PEAK) == approx(level(world(FRAMES), **PEAK) - 10, abs=0.02)


def test_side_lobes_stand_on_both_sides():
    made = world(NO_LEAK + "side_lobe_db = -28\nside_lobe_offset_mhz = 499.2")
    # The chips' spectrum repeats at the chip rate, so the ripple there is that at the carrier.
    for frequency_hz in (7500.8e6, 8499.2e6):
        assert level(made, centre_hz=frequency_hz) == approx(level(made) - 28, abs=0.06)
    assert made.truth.maximum(band_hz=(7e9, 7.6e9)).psd_dbm_per_mhz == approx(-71, abs=0.2)


@pytest.mark.parametrize(("number", "centre_hz", "edge_hz"), [(5, 6489.6e6, 6e9), (9, 7987.2e6, 8.5e9)])
@pytest.mark.parametrize("frame", ["", "preamble_symbols = 16\nsts_segments = 0", 'prf = "hprf"'])
def test_left_to_itself_the_device_complies(number, centre_hz, edge_hz, frame):
    mode = ModeSpec(channel=Channel("main", centre_hz, 499.2e6, number))
    truth = world("[frame]\n" + frame, modes=(mode,)).truth
    low_hz, high_hz = truth.edges_hz()
    assert 500e6 < high_hz - low_hz < 600e6
    assert truth.maximum(elevation_deg=(0, 90)).psd_dbm_per_mhz < -53.3
    assert truth.peak_dbm(centre_hz) < -2.99
    assert truth.peak_dbm(edge_hz) < -33
    beyond_hz = (3e9, edge_hz) if number == 5 else (edge_hz, 11e9)
    assert truth.maximum(band_hz=beyond_hz).psd_dbm_per_mhz < -73


def test_frames_overload_an_rms_sweep_by_their_peak():
    assert acquire(world(FRAMES), preamp=True)[1]
    assert not acquire(world(FRAMES))[1]
