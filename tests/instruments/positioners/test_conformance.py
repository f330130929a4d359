"""What every positioner driver must do, on every rig."""

import math

import pytest
from pytest import approx

from instruments.errors import BenchError
from instruments.roles import Travel
from instruments.sim.twins.positioners import example_options
from tests.instruments.positioners.rigs import CONTROLLERS, DRIVERS, SECOND_AXES, go, options, rig, standing, truth
from tests.instruments.stage import Stage

SOMEWHERE = {"elevation": -37.4, "height": 2.345, "roll": 135.0}
every_driver = pytest.mark.parametrize("driver", DRIVERS)
every_controller = pytest.mark.parametrize("driver", CONTROLLERS)
every_rig = pytest.mark.parametrize("second", SECOND_AXES)


@every_driver
@every_rig
@pytest.mark.parametrize("socket", [True, False])
def test_it_reaches_each_target_and_polarisation(driver, second, socket):
    stage = rig(driver, second, socket)
    assert stage.identity.simulated
    assert set(stage.driver.axes()) == {"azimuth", second}
    for azimuth, polarisation in ((97.3, "horizontal"), (360, "vertical"), (0, "horizontal"), (0.5, "vertical")):
        go(stage, azimuth=azimuth, **{second: SOMEWHERE[second]})
        stage.driver.polarise(polarisation)
        assert standing(stage)
        assert not stage.world.polarising()
        assert stage.world.polarisation == polarisation
        assert truth(stage) == approx(azimuth, abs=0.15)
        assert truth(stage, second) == approx(SOMEWHERE[second], abs=0.002 if second == "height" else 0.05)
        assert stage.driver.position("azimuth") == approx(truth(stage), abs=0.051)
        assert stage.driver.position(second) == approx(truth(stage, second), abs=0.001 if second == "height" else 0.051)


@every_driver
def test_the_example_rig_connects_without_moving_and_closes_twice(driver):
    stage = Stage("positioner", example_options(driver))
    stage.world.axes["azimuth"].place(123)
    stage.connect().connect()
    stage.driver.close()
    stage.driver.close()
    assert standing(stage) and truth(stage) == 123 and stage.world.polarisation == "vertical"
    assert stage.driver.axes()["elevation"] == Travel(-90, 90, 12, by_hand=driver == "manual")


@every_driver
@pytest.mark.parametrize("bad", [{"elevation": 90.1}, {"elevation": -91}, {"elevation": math.nan}, {"height": 2}])
def test_a_bad_target_is_refused_before_anything_is_sent(driver, bad):
    stage = rig(driver)
    with pytest.raises(BenchError, match=r"soft limits are -90 to 90 degrees|no height axis"):
        stage.driver.start({"azimuth": 90, **bad})
    assert stage.log == []


@every_controller
def test_axes_move_together_and_then_settle(driver):
    stage = rig(driver, socket=False)
    # 90 degrees at 12 degrees/s give or take 2.5 %, half a second of ramps, and a second to settle.
    assert 8.8 < stage.elapsed(go, stage, azimuth=90, elevation=90) < 9.5


@every_controller
def test_settling_is_counted_from_the_arrival(driver):
    stage = rig(driver, socket=False)
    stage.driver.start({"azimuth": 30})
    stage.driver.wait(settle=False)
    stage.clock.sleep(0.6)
    assert stage.elapsed(stage.driver.wait) == approx(0.4, abs=0.03)


@every_driver
def test_being_there_already_costs_no_time_and_no_prompt(driver):
    stage = rig(driver, socket=False)
    go(stage, azimuth=45, elevation=10)
    stage.driver.polarise("horizontal")
    stage.forget()
    assert stage.elapsed(go, stage, azimuth=45, elevation=10) < 0.05
    assert stage.elapsed(stage.driver.polarise, "horizontal") < 0.01
    assert stage.prompts == []


@every_controller
def test_polarising_takes_four_seconds_unless_it_is_there(driver):
    stage = rig(driver, socket=False)
    assert stage.elapsed(stage.driver.polarise, "vertical") < 0.05
    assert stage.elapsed(stage.driver.polarise, "horizontal") == approx(4, abs=0.05)


@every_controller
def test_a_move_within_the_tolerance_is_not_ended_by_an_early_idle_flag(driver):
    stage = rig(driver, socket=False)
    stage.driver.start({"azimuth": 0.9})
    stage.driver.wait(settle=False)
    assert truth(stage) == approx(0.9, abs=0.1)


@every_controller
def test_a_scan_reads_true_angles_at_one_message_each(driver):
    stage = rig(driver)
    stage.driver.start({"azimuth": 360})
    stage.forget()
    for _ in range(50):
        stage.clock.sleep(0.5)
        assert stage.driver.position("azimuth") == approx(truth(stage), abs=0.051)
    assert len(stage.sent()) == 50
    assert not stage.driver.arrived()


@every_controller
@pytest.mark.parametrize("poll_s", [0.05, 13, 3600])
def test_a_slow_long_move_is_no_stall_at_any_polling_rate(driver, poll_s):
    stage = rig(driver)
    stage.world.axes["azimuth"].speed_per_s = 4
    stage.driver.start({"azimuth": 200})
    while not stage.driver.arrived():
        stage.clock.sleep(poll_s)
    assert truth(stage) == approx(200, abs=0.05)


@every_controller
def test_waiting_never_sleeps_long(driver):
    stage = rig(driver, settle_s=0)
    naps, sleep = [], stage.clock.sleep
    stage.clock.sleep = lambda seconds: (naps.append(seconds), sleep(seconds))
    go(stage, azimuth=300)
    assert max(naps) == 0.5
    assert len(stage.sent()) < 150


@every_controller
def test_a_new_target_in_mid_move_does_not_lose_the_other_axis(driver):
    stage = rig(driver)
    stage.driver.start({"azimuth": 300, "elevation": 80})
    stage.clock.sleep(3)
    go(stage, azimuth=10)
    assert (truth(stage), truth(stage, "elevation")) == approx((10, 80), abs=0.05)


@every_controller
@every_rig
def test_make_safe_stops_every_axis_and_the_move_never_arrives(driver, second):
    stage = rig(driver, second)
    stage.driver.start({"azimuth": 300, second: SOMEWHERE[second]})
    stage.clock.sleep(1)
    stage.driver.make_safe()
    assert standing(stage)
    with pytest.raises(BenchError, match="was stopped on its way"):
        stage.driver.wait()
    go(stage, azimuth=20)
    assert truth(stage) == approx(20, abs=0.05)


@every_controller
@pytest.mark.parametrize("part", ["azimuth", "elevation", "polarisation"])
def test_any_part_can_be_by_hand(driver, part):
    stage = rig(driver, **{part: {"by_hand": True}})
    for _ in range(2):
        go(stage, azimuth=30, elevation=-15)
        stage.driver.polarise("horizontal")
    assert [prompt.values.get("axis", "polarisation") for prompt in stage.prompts] == [part]
    assert (truth(stage), truth(stage, "elevation")) == approx((30, -15), abs=0.05)
    assert stage.world.polarisation == "horizontal"


@every_controller
def test_nothing_turns_while_the_operator_is_at_the_rig(driver):
    stage = rig(driver, "roll", polarisation={"by_hand": True})
    was_standing, ask = [], stage.ask
    stage.ask = lambda prompt: (was_standing.append(standing(stage)), ask(prompt))[1]
    stage.driver.start({"azimuth": 300})
    stage.driver.start({"roll": 90})
    stage.driver.polarise("horizontal")
    assert was_standing == [True, True]
    assert truth(stage) == approx(300, abs=0.05)


def test_an_axis_that_was_never_placed_is_not_guessed():
    stage = rig("manual", "height")
    stage.world.axes["height"].place(3)
    assert stage.driver.position("height") == truth(stage, "height") == 1


@pytest.mark.parametrize(("reverse", "count"), [(False, "120.0"), (True, "60.0")])
def test_offset_and_sense_give_the_controllers_count(reverse, count):
    stage = rig("ets-2090", elevation={"offset": 90, "reversed": reverse})
    go(stage, elevation=30)
    assert f"SK {count}" in stage.sent()
    assert truth(stage, "elevation") == approx(30, abs=0.05)
    assert stage.driver.position("elevation") == approx(30, abs=0.05)


@every_controller
def test_a_target_that_the_controller_refuses_is_an_error(driver):
    narrow = Stage("positioner", options(driver, azimuth={"high": 180}))
    narrow.driver = type(narrow.driver)(options(driver), narrow.context)
    narrow.connect()
    with pytest.raises(BenchError, match=r"refused .*controller's own limits"):
        go(narrow, elevation=50, azimuth=270)
    assert standing(narrow)
