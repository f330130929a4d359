"""A device and a chamber that are not ideal: polarisation, drift, offset, reflections and ambients."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.instruments.sim.world.helpers import CABLE, HORN, HORN_DB, ISOTROPIC, TWO_AXES, level, trace, world

DIRECT_DBM = -43 + HORN_DB


def radiated(text):
    return world(text, paths=(HORN,), positioner=TWO_AXES)


@pytest.mark.parametrize(
    ("keys", "vertical_db", "horizontal_db"),
    [
        ('polarisation = "circular"', -3.01, -3.01),
        ('polarisation = "slant"', -3.01, -3.01),
        ('polarisation = "slant"\nslant_deg = 30', -1.25, -6.02),
        ('lobe = [{ azimuth_deg = 0, elevation_deg = 0, level_db = 10, polarisation = "circular" }]', 6.99, 6.99),
    ],
)
def test_the_polarisations_share_the_power(keys, vertical_db, horizontal_db):
    made = radiated("emission.mean_psd_dbm_per_mhz = -30\n" + ISOTROPIC + keys)
    assert level(made) == approx(-30 + HORN_DB + vertical_db, abs=0.03)
    made.set_polarisation("horizontal")
    made.clock.sleep(5)
    assert level(made) == approx(-30 + HORN_DB + horizontal_db, abs=0.03)


def test_the_truth_has_the_larger_polarisation_and_the_sum():
    truth = radiated('pattern.polarisation = "circular"').truth
    assert [truth.maximum(summed=s).psd_dbm_per_mhz for s in (False, True)] == approx([-46.01, -43], abs=0.01)
    assert [truth.peak_dbm(summed=s) for s in (False, True)] == approx([-6.01, -3], abs=0.01)
    assert truth.peak_dbm(8e9, 5e6, summed=True) == approx(-23, abs=0.01)
    assert truth.edges_hz() == approx((7.75e9, 8.25e9), abs=50e3)


def test_the_level_settles_while_powered_and_returns_while_off():
    made = world("drift = { level_db = -2, time_constant_s = 100 }")
    times_s = np.arange(300) + 0.5
    assert trace(made, points=300, dwell_s=1.0) == approx(-43 - 2 * (1 - np.exp(-times_s / 100)), abs=0.01)
    made.device.enter("off")
    made.clock.sleep(100)
    made.device.enter("test")
    cooled_db = -2 * (1 - math.exp(-3)) / math.e
    assert (made.truth.drift_db(), level(made) + 43) == approx((cooled_db, cooled_db), abs=0.01)


def test_max_hold_follows_a_rising_level():
    made = world("drift = { level_db = 1, time_constant_s = 10 }")
    assert level(made, sweeps=1000) == approx(-42, abs=0.04)


def test_drift_can_wait_for_normal_operation():
    made = world('drift = { level_db = -1, time_constant_s = 2, during = "normal" }\n[traffic]')
    made.clock.sleep(100)
    assert level(made) == approx(-43, abs=0.01)
    made.device.enter("normal")
    seconds = trace(made, points=200_000, dwell_s=1e-4).reshape(20, -1).max(axis=1)
    assert (seconds[0], seconds[2], seconds[-1]) == approx((-43, -43.63, -44), abs=0.06)


@pytest.mark.parametrize(("azimuth_deg", "distance_m"), [(0, 2.4), (90, math.hypot(3, 0.6)), (180, 3.6)])
def test_a_source_off_the_centre_is_nearer_or_further(azimuth_deg, distance_m):
    made = radiated("source.x_m = 0.6\nemission.mean_psd_dbm_per_mhz = -23\n" + ISOTROPIC)
    made.axes["azimuth"].place(azimuth_deg)
    assert level(made) == approx(-23 + HORN_DB + 20 * math.log10(3 / distance_m), abs=0.01)


def test_a_source_off_the_centre_sees_the_antenna_from_another_angle():
    made = radiated("source.z_m = 0.529\n[[pattern.lobe]]\nazimuth_deg = 0\nelevation_deg = -10\nwidth_deg = 10")
    assert level(made) == approx(DIRECT_DBM + 20 * math.log10(math.cos(math.radians(10))), abs=0.05)


def test_a_reflection_ripples_with_its_delay():
    made = radiated(ISOTROPIC + "[[reflection]]\nlevel_db = -18\ndelay_ns = 50\nphase_deg = 0")
    # A field of 0.126, in phase at 8 GHz and against it 10 MHz on. 50 MHz average over that.
    assert level(made) == approx(DIRECT_DBM + 1.02, abs=0.05)
    assert level(made, centre_hz=8.01e9) == approx(DIRECT_DBM - 1.17, abs=0.05)
    assert level(made, rbw_hz=50e6) == approx(DIRECT_DBM + 16.99 + 0.07, abs=0.06)


def test_a_reflection_can_carry_a_lobe_that_points_away():
    lobe = "pattern = { floor_db = -200, lobe = [{ azimuth_deg = 180, elevation_deg = 0, level_db = 20 }] }\n"
    made = radiated(lobe + "[[reflection]]\nlevel_db = -18\nazimuth_offset_deg = 180")
    assert level(made) == approx(DIRECT_DBM + 2, abs=0.05)


@pytest.mark.parametrize("conducted", [False, True])
def test_a_beacon_comes_and_goes_with_the_device_off(conducted):
    beacon = "frequency_mhz = 2437\nlevel_dbm = -70\nbandwidth_mhz = 20\non_ms = 2\nperiod_ms = 102.4\n"
    made = world(f"[[ambient]]\n{beacon}conducted = {str(conducted).lower()}", paths=(CABLE,), state="off")
    levels_dbm = trace(made, centre_hz=2443e6, points=10_240, dwell_s=1e-4)
    assert np.mean(levels_dbm > -73) == approx(conducted * 2 / 102.4, abs=1e-3)
    if conducted:
        assert np.median(levels_dbm[levels_dbm > -73]) == approx(-69.97, abs=0.05)
        assert trace(made, centre_hz=2450e6, points=1024).max() < -90
