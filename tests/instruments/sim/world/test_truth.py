"""The truth that other tests lean on, against closed forms and brute force."""

import numpy as np
import pytest
from pytest import approx

from instruments.sim.world.profile import HORIZON_DB, SPHERE_AVERAGE_DB
from tests.instruments.sim.world.helpers import HORN, HORN_DB, ISOTROPIC, TWO_AXES, level, world


def test_the_default_device():
    truth = world().truth
    top, above = truth.maximum(), truth.maximum(elevation_deg=(0, 90))
    assert (top.psd_dbm_per_mhz, top.azimuth_deg, top.elevation_deg) == approx((-43, 40, -50), abs=0.01)
    assert (above.psd_dbm_per_mhz, above.elevation_deg) == approx((-43 - 18.75, 0), abs=0.01)
    assert above.psd_dbm_per_mhz == approx(-43 + HORIZON_DB, abs=0.01)
    assert truth.total_psd_dbm_per_mhz() == approx(-43 + SPHERE_AVERAGE_DB, abs=0.05)


def test_a_narrow_lobe_of_the_other_polarisation_beats_a_wide_decoy():
    lobes = (
        "[[pattern.lobe]]\nlevel_db = -0.8\n[[pattern.lobe]]\nazimuth_deg = 211.3\nelevation_deg = 88\nwidth_deg = 1"
    )
    top = world(lobes + '\npolarisation = "horizontal"').truth.maximum()
    assert (top.psd_dbm_per_mhz, top.polarisation) == (approx(-43, abs=0.01), "horizontal")


def test_a_lobe_that_only_part_of_the_band_has():
    truth = world("[[pattern.lobe]]\ncentre_mhz = 8125\nbandwidth_mhz = 4").truth
    assert truth.maximum(frequency_hz=8e9).psd_dbm_per_mhz == approx(-63, abs=0.01)
    assert truth.maximum().psd_dbm_per_mhz == approx(-44.02, abs=0.01)


def test_a_notch_on_the_centre_moves_the_maximum_to_its_nearer_edge():
    top = world("[[notch]]\nlow_mhz = 7800\nhigh_mhz = 8125\ndepth_db = 20").truth.maximum()
    assert top.psd_dbm_per_mhz == approx(-44.02, abs=0.01)


@pytest.mark.parametrize(
    ("text", "average"),
    # A narrow lobe covers pi w^2 / (1.2 ln 10) steradians.
    [(ISOTROPIC, 1), ("[pattern]\nfloor_db = -99\n[[pattern.lobe]]\nwidth_deg = 5", np.radians(5) ** 2 / 4 / 2.7631)],
)
def test_total_psd(text, average):
    assert world(text).truth.total_psd_dbm_per_mhz() == approx(-43 + 10 * np.log10(1.01 * average), abs=0.01)


@pytest.mark.parametrize("kr", [0, 8, 20])
def test_dipoles_are_normalised_to_their_true_maximum(kr):
    made = world(f"[pattern.dipoles]\nkr = {kr}\nseed = 5", paths=(HORN,), positioner=TWO_AXES)
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 360, 200_000), rng.uniform(-90, 90, 200_000), rng.uniform(7.95e9, 8.05e9, 200_000)
    pattern, shape = made.device.profile().pattern, 10 ** (-0.4 * ((places[2] - 8e9) / 250e6) ** 2)
    assert 0.93 < max((pattern.gain(*places, vertical) * shape).max() for vertical in (True, False)) <= 1.0001

    top = made.truth.maximum()
    made.axes["azimuth"].place(top.azimuth_deg)
    made.axes["elevation"].place(top.elevation_deg)
    made.set_polarisation(top.polarisation)
    made.clock.sleep(4)
    assert top.psd_dbm_per_mhz == approx(-43, abs=0.01)
    assert level(made, centre_hz=top.frequency_hz) - HORN_DB == approx(-43 + 0.04, abs=0.04)  # with the noise


def test_dipoles_in_one_place_radiate_as_one_does():
    # Whatever its axis and phases, a point dipole sends the same total along any three perpendicular axes.
    truth = world("[pattern.dipoles]\nkr = 0").truth
    axes = [(0, 0), (90, 0), (0, 90)]
    along = [10 ** (truth.mean_psd_dbm_per_mhz(*a, p, 8e9) / 10) for a in axes for p in ("vertical", "horizontal")]
    assert truth.total_psd_dbm_per_mhz() == approx(10 * np.log10(sum(along) / 3), abs=0.01)


def test_a_radius_means_the_same_as_its_kr_and_the_pattern_depends_on_frequency():
    sizes = ("kr = 20", "radius_m = 0.119284")
    by_kr, by_radius = (world(f"[pattern.dipoles]\n{size}").truth.mean_psd_dbm_per_mhz for size in sizes)
    assert by_kr(10, 20, "vertical", 8e9) == approx(by_radius(10, 20, "vertical", 8e9), abs=0.01)
    assert max(abs(by_kr(a, 0, "vertical", 7.9e9) - by_kr(a, 0, "vertical", 8.1e9)) for a in range(0, 360, 30)) > 1
