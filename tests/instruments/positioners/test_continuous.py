"""A table in continuous mode reads 0 to 359.9 and takes the short way, which winds the cables."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from instruments.errors import BenchError
from tests.instruments.positioners.rigs import go, options, rig, truth
from tests.instruments.stage import Stage

both = pytest.mark.parametrize("driver", ["ets-2090", "emcenter"])


@both
@pytest.mark.parametrize("low", [0, -180])
@settings(derandomize=True, deadline=None, database=None, max_examples=12)
@given(steps=st.lists(st.tuples(st.sampled_from([0, 0.3, 1.9, 170, 181, 358.2, 360]), st.booleans()), max_size=6))
def test_it_never_winds_up_even_when_left_unwatched(driver, low, steps):
    stage = rig(driver, azimuth={"continuous": True, "low": low, "high": low + 360})
    for step, unwatched in steps:
        stage.driver.start({"azimuth": low + step})
        stage.clock.sleep(100 * unwatched)
        stage.driver.wait()
        assert truth(stage) == approx(low + step, abs=0.3)
        assert stage.driver.position("azimuth") == approx(truth(stage), abs=0.06)


@both
def test_a_new_run_can_tell_which_end_the_last_one_stopped_at(driver):
    stage = rig(driver, azimuth={"continuous": True})
    for end in (360, 0, 360):
        go(stage, azimuth=end)
        stage.driver = type(stage.driver)(options(driver, azimuth={"continuous": True}), stage.context)
        assert stage.connect().driver.position("azimuth") == approx(end, abs=0.3)


@both
def test_a_jammed_table_at_0_has_not_arrived_at_360(driver):
    stage = rig(driver, azimuth={"continuous": True})
    stage.world.axes["azimuth"].stall()
    with pytest.raises(BenchError, match="azimuth stalled: sent to 360 degrees, it is at 0 degrees"):
        go(stage, azimuth=360)


@both
def test_a_stop_just_short_of_a_full_turn_is_not_taken_for_its_start(driver):
    stage = rig(driver, azimuth={"continuous": True})
    stage.driver.start({"azimuth": 360})
    while truth(stage) < 358:
        stage.clock.sleep(0.05)
    stage.driver.make_safe()
    go(stage, azimuth=10)
    assert truth(stage) == approx(10, abs=0.1)


@both
def test_a_table_that_is_continuous_without_the_file_saying_so_still_unwinds(driver):
    stage = Stage("positioner", options(driver, azimuth={"continuous": True}))
    stage.driver = type(stage.driver)(options(driver), stage.context)
    stage.connect()
    for target in (350, 5, 360, 10):
        go(stage, azimuth=target)
        assert truth(stage) == approx(target, abs=0.2)
