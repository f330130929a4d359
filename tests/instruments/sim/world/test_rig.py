"""Axes, and the side from which each kind of rig sees the device."""

import numpy as np
import pytest
from pytest import approx

from instruments.sim.spec import PathSpec
from tests.instruments.sim.world.helpers import HORN, HORN_DB, TWO_AXES, flat, level, trace, world

LOBE = """
[emission]
mean_psd_dbm_per_mhz = 0
[pattern]
floor_db = -30
[[pattern.lobe]]
azimuth_deg = {}
elevation_deg = {}
width_deg = 40
"""
LOUD = {"reference_dbm": 30, "attenuation_db": 10}


def facing(text, positioner=TWO_AXES, polarisation="vertical", path=HORN, **positions):
    made = world(text, paths=(path,), positioner=positioner)
    for axis, position in positions.items():
        made.axes[axis].place(position)
    made.set_polarisation(polarisation)
    made.clock.sleep(4)
    return made


def gain_db(made):
    return level(made, **LOUD) - HORN_DB


@pytest.mark.parametrize("seed", range(4))
def test_an_axis_accelerates_runs_off_nominal_and_stops_close(seed):
    made = world(f"seed = {seed}", positioner=TWO_AXES)
    axis = made.axes["azimuth"]
    axis.seek(120)
    made.clock.sleep(0.25)
    assert axis.position() == approx(24 * 0.25**2 / 2)
    made.clock.sleep(1.75)
    before = axis.position()
    made.clock.sleep(1)
    assert 0.014 < abs((axis.position() - before) / 12 - 1) < 0.026
    made.clock.sleep(7.2)
    assert axis.moving()
    made.clock.sleep(0.6)
    assert not axis.moving()
    assert axis.position() == approx(120, abs=0.05)


def test_a_short_move_never_reaches_full_speed():
    made = world(positioner=TWO_AXES)
    axis = made.axes["elevation"]
    axis.seek(-1.5)
    made.clock.sleep(0.25)
    assert axis.position() == approx(-0.75, abs=0.03)
    made.clock.sleep(0.26)
    assert not axis.moving()


@pytest.mark.parametrize(("halt", "ends_at"), [("stop", 0), ("stall", 21)])
def test_a_stopped_axis_obeys_again_and_a_stalled_one_does_not(halt, ends_at):
    made = world(positioner=TWO_AXES)
    axis = made.axes["azimuth"]
    axis.seek(90)
    made.clock.sleep(2)
    getattr(axis, halt)()
    made.clock.sleep(5)
    assert (axis.position(), axis.moving()) == (approx(21, abs=0.5), False)
    axis.seek(0)
    made.clock.sleep(5)
    assert axis.position() == approx(ends_at, abs=0.5)


@pytest.mark.parametrize(
    ("azimuth", "elevation", "polarisation", "expected_db"),
    [
        (350, 0, "vertical", 0),
        (10, 0, "vertical", -3),
        (350, -40, "vertical", -12),
        (170, 0, "vertical", -30),
        (350, 0, "horizontal", -20),
    ],
)
def test_two_axes(azimuth, elevation, polarisation, expected_db):
    made = facing(LOBE.format(350, 0), polarisation=polarisation, azimuth=azimuth, elevation=elevation)
    assert gain_db(made) == approx(expected_db, abs=0.02)


def test_a_mast_sees_from_above_and_from_further():
    mast = {"height": {"low": 1, "high": 4}, "device_height_m": 1}
    assert gain_db(facing(LOBE.format(0, 45), mast, height=4)) == approx(-3.01, abs=0.02)


@pytest.mark.parametrize(("roll", "table"), [(70, 120), (250, 240), (70, -240)])
def test_a_turntable_alone_has_the_device_on_its_side(roll, table):
    text = LOBE.format(70, 30)
    assert gain_db(facing(text, {}, "horizontal", roll=roll, azimuth=table)) == approx(0, abs=0.02)
    assert gain_db(facing(text, {}, "vertical", roll=roll, azimuth=table)) == approx(-20, abs=0.02)


def test_with_no_positioner_the_device_is_seen_from_the_front():
    assert gain_db(facing(LOBE.format(20, 0), None)) == approx(-3, abs=0.02)


def test_each_polarisation_has_its_own_antenna_curve():
    path = PathSpec(name="horn", antenna_gain={"vertical": flat(12), "horizontal": flat(10)}, amplifiers=(flat(34),))
    assert gain_db(facing(LOBE.format(0, 0), polarisation="horizontal", path=path)) == approx(-22, abs=0.02)


def test_the_antenna_reads_in_between_while_it_turns():
    made = facing(LOBE.format(0, 0))
    readings = trace(made, points=5000, events=[(0.5, lambda: made.set_polarisation("horizontal"))], **LOUD) - HORN_DB
    assert readings[[499, 2500, 4500]] == approx([0, 10 * np.log10(1.01 / 2), -20], abs=0.03)


def test_polarising_takes_four_seconds():
    made = world()
    made.set_polarisation("horizontal")
    made.clock.sleep(3.99)
    assert made.polarising()
    made.clock.sleep(0.01)
    assert not made.polarising()


def test_a_cut_while_turning_shows_the_lobe_when_the_table_passed_it():
    made = facing(LOBE.format(60, 0))
    axis, seen = made.axes["azimuth"], []
    events = [(1.0, lambda: axis.seek(120)), (4.0005, lambda: seen.append(axis.position())), (9.0, axis.stop)]
    readings = trace(made, points=10_000, events=events, **LOUD) - HORN_DB
    assert readings[:1000] == approx(-27, abs=0.1)
    assert readings[4000] == approx(-12 * ((seen[0] - 60) / 40) ** 2, abs=0.02)
    assert readings.argmax() == approx(6250, abs=250)
    assert readings[9001:] == approx(-12 * ((axis.position() - 60) / 40) ** 2, abs=0.03)


def test_max_hold_while_turning_finds_the_lobe():
    made = facing(LOBE.format(60, 0))
    made.axes["azimuth"].seek(120)
    assert trace(made, sweeps=500, **LOUD) - HORN_DB == approx(0, abs=0.03)


def test_a_spur_with_its_own_lobe():
    text = "[[spur]]\nfrequency_mhz = 8000\nlevel_dbm = 0\nazimuth_deg = 200\nelevation_deg = 10\nwidth_deg = 20"
    assert gain_db(facing(text, azimuth=200, elevation=20)) == approx(-3, abs=0.02)
    assert gain_db(facing(text)) == approx(-20, abs=0.02)


UNDER_A_MAST = {"driver": "manual", "height": {"low": 0.5, "high": 4}, "device_height_m": 1.0}


def laid(text, up, polarisation, azimuth, rise_deg):
    made = facing(
        text, UNDER_A_MAST, polarisation, azimuth=azimuth, height=1 + HORN.distance_m * np.tan(np.radians(rise_deg))
    )
    made.lay(up)
    return gain_db(made) - 20 * np.log10(np.cos(np.radians(rise_deg)))


@pytest.mark.parametrize(
    ("up", "table", "rise", "lobe", "side"),
    [
        ((0, -90), 30, 20, (330, -20), "vertical"),
        ((0, 0), 30, 0, (90, 30), "horizontal"),
        ((90, 0), 90, 30, (90, 60), "vertical"),
    ],
)
def test_under_a_mast_the_device_can_be_laid_on_another_side(up, table, rise, lobe, side):
    assert laid(LOBE.format(*lobe), up, side, table, rise) == approx(0, abs=0.1)


def test_seen_from_above_a_device_on_its_side_mixes_its_polarisations():
    """At 45 on the table and 35.3 up, the two verticals are 60 degrees apart: a quarter and three quarters."""
    levels = [laid(LOBE.format(45, 35.26), (0, 0), side, 45, 35.26) for side in ("vertical", "horizontal")]
    assert 10 ** (np.array(levels) / 10) == approx([0.25 + 0.0075, 0.75 + 0.0025], abs=0.01)


def test_the_gain_drifts_and_steps():
    made = world(
        LOBE.format(0, 0) + "[gain_drift]\ndb_per_hour = 2\nstep_db = -0.5\nstep_at_s = 2000\n",
        paths=(HORN,),
        positioner=TWO_AXES,
    )
    levels = []
    for _ in range(3):
        levels.append(gain_db(made))
        made.clock.sleep(1800)
    assert levels == approx([0, 1, 1.5], abs=0.05)


def test_the_gain_wanders_by_the_stated_amount():
    made = world(
        LOBE.format(0, 0) + "[gain_drift]\nwander_db = 0.3\nwander_period_s = 100\n", paths=(HORN,), positioner=TWO_AXES
    )
    assert np.std(trace(made, points=200, dwell_s=25, **LOUD)) == approx(0.3, rel=0.2)
