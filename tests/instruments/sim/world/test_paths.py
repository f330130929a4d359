"""Link budgets and noise floors, each worked out by hand. Free space at 8 GHz and 3 m loses 60.05 dB."""

import pytest
from pytest import approx

from instruments.roles import Signal
from instruments.sim.scene import SceneError
from instruments.sim.spec import Curve, PathSpec, StimulusSpec
from tests.instruments.sim.world.helpers import CABLE, HORN, HORN_DB, ISOTROPIC, flat, level, trace, world

STRONG = "[emission]\nmean_psd_dbm_per_mhz = -10\n" + ISOTROPIC


@pytest.mark.parametrize(
    ("parts", "gain_db"),
    [
        ({"antenna_gain": {"vertical": flat(12)}}, 12 - 60.05),
        ({"antenna_gain": {"vertical": flat(12)}, "distance_m": 1}, 12 - 50.51),
        # 20 log 8000 - 29.77 - 36.29 is 12 dBi.
        ({"antenna_factor": {"vertical": flat(36.29)}}, 12 - 60.05),
        ({"losses_before": (flat(1), flat(2)), "amplifiers": (flat(40),), "losses_after": (flat(5),)}, 32 - 60.05),
        ({"path_loss": {"vertical": flat(17), "horizontal": flat(30)}}, -17),
        ({"kind": "conducted", "losses_before": (flat(4),)}, -4 - 3),
        ({"kind": "conducted", "path_loss": {"vertical": flat(6)}}, -6 - 3),
    ],
)
def test_link_budget(parts, gain_db):
    made = world(STRONG, paths=(PathSpec(name="path", **parts),), antenna_gain_dbi=3)
    assert level(made) == approx(-10 + gain_db, abs=0.02)


@pytest.mark.parametrize(
    ("curve", "loss_db"),
    [
        (Curve(frequency_hz=(4e9, 16e9), value_db=(2, 8)), 4),
        (Curve(frequency_hz=(4e9, 16e9), value_db=(2, 8), log_frequency=True), 5),
        (Curve(frequency_hz=(1e9, 2e9), value_db=(2, 8)), 8),
    ],
)
def test_curves_are_interpolated_and_hold_their_ends(curve, loss_db):
    made = world(paths=(PathSpec(name="cable", kind="conducted", losses_before=(curve,)),))
    assert level(made) == approx(-43 - loss_db, abs=0.01)


def test_the_port_has_the_strongest_direction_less_the_true_antenna_gain():
    made = world("[emission]\nantenna_gain_dbi = 7\n[[pattern.lobe]]\nlevel_db = -2", antenna_gain_dbi=3)
    assert level(made) == approx(-43 - 2 - 7, abs=0.01)


@pytest.mark.parametrize(
    ("wanted", "floor_dbm"),
    [({}, -92), ({"preamp": True}, -105), ({"attenuation_db": 10}, -82), ({"centre_hz": 40e9, "rbw_hz": 1e7}, -77)],
)
def test_analyzer_floor(wanted, floor_dbm):
    assert level(world(state="off"), **wanted) == approx(floor_dbm, abs=0.05)


def test_floor_behind_an_amplifier():
    # kT is -113.98 dBm/MHz; with 2 dB and 34 dB that is -77.98, and the analyzer's -105 adds 0.01 dB.
    assert level(world(paths=(HORN,), state="off"), preamp=True) - HORN_DB == approx(-63.92, abs=0.05)


def test_a_whole_path_loss_cannot_put_the_floor_under_thermal():
    made = world(paths=(PathSpec(name="whole", path_loss={"vertical": flat(5)}),), state="off")
    assert level(made, preamp=True) + 5 == approx(-63.93, abs=0.05)


def test_an_open_cable_leaves_only_noise():
    assert level(world('[bench]\nopen_paths = ["cable"]')) == approx(-92, abs=0.05)


def test_of_several_paths_none_is_connected_until_one_is_selected():
    made = world(STRONG, paths=(CABLE, HORN))
    assert level(made) == approx(-92, abs=0.05)
    readings = trace(made, events=[(0.050, lambda: made.select_path("horn"))])
    assert readings[:50] == approx(-92, abs=0.6)
    assert readings[50:] == approx(-10 + HORN_DB, abs=0.02)
    with pytest.raises(SceneError, match="no path 'dish'"):
        made.select_path("dish")


def test_ambient_signals_reach_only_an_antenna():
    text = "[[ambient]]\nfrequency_mhz = 8000\nlevel_dbm = -20"
    assert level(world(text, paths=(HORN,), state="off")) == approx(-20 + HORN_DB, abs=0.02)
    assert level(world(text, state="off")) == approx(-92, abs=0.05)


@pytest.mark.parametrize(
    ("stimulus", "at_device_dbm"),
    [
        (StimulusSpec(kind="conducted", losses=(flat(10),)), 10 - 10 - 3),
        (StimulusSpec(kind="radiated", distance_m=1, antenna_gain=flat(10), losses=(flat(2),)), 10 - 2 + 10 - 50.51),
    ],
)
def test_the_victim_leaks_in_with_the_device_off(stimulus, at_device_dbm):
    made = world(stimulus=stimulus, state="off", antenna_gain_dbi=3)
    made.set_signal(Signal(8e9, 10))
    assert level(made) == approx(at_device_dbm - 20 - 3, abs=0.02)


def test_a_strong_victim_has_a_skirt():
    made = world(state="off")
    made.set_signal(Signal(8e9, 20))
    # 0 dBm with -145 and -150 dBc/Hz is -83.8 dBm/MHz at 10 MHz; the analyzer's -92 makes it -83.2.
    assert level(made, centre_hz=7.99e9) == approx(-83.2, abs=0.1)


def test_a_dead_generator_cable_carries_nothing():
    made = world("[bench]\nopen_stimulus = true", state="off")
    made.set_signal(Signal(8e9, 10))
    assert level(made) == approx(-92, abs=0.05)
