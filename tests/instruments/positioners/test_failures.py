"""Stalls, lost links and stray replies. None may end with an angle that is not the true one."""

import re

import pytest
from pytest import approx

from instruments.errors import BenchError, LinkError
from tests.instruments.positioners.rigs import CONTROLLERS, go, options, rig, standing, truth
from tests.instruments.stage import Stage

every_controller = pytest.mark.parametrize("driver", CONTROLLERS)


def misdirect(stage, change):
    axis = stage.world.axes["azimuth"]
    seek = axis.seek
    axis.seek = lambda target: seek(change(target))


def fails_within(stage, seconds, message, action):
    started_s = stage.clock.now()
    with pytest.raises(BenchError, match=message) as caught:
        action()
    assert stage.clock.now() - started_s < seconds
    return caught.value


@every_controller
def test_a_stall_stops_all_axes_and_says_where(driver):
    stage = rig(driver)
    stage.world.axes["elevation"].speed_per_s = 2
    stage.driver.start({"azimuth": 200, "elevation": 90})
    stage.clock.sleep(4)
    stage.world.axes["azimuth"].stall()
    error = fails_within(stage, 13, "azimuth stalled: sent to 200 degrees", stage.driver.wait)
    assert not isinstance(error, LinkError)
    assert float(re.search(r"it is at ([\d.]+)", str(error))[1]) == approx(truth(stage), abs=0.051)
    assert ("motor not moving" in str(error)) == (driver in ("ets-2090", "emcenter"))
    assert standing(stage) and truth(stage, "elevation") < 45
    fails_within(stage, 0.01, "azimuth stalled", stage.driver.arrived)
    stage.world.axes["azimuth"].stalled = False
    go(stage.connect(), azimuth=200)
    assert truth(stage) == approx(200, abs=0.05)


@every_controller
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda target: target - 3, "stalled"),
        (lambda target: target + 50, "past its target"),
        (lambda _: 0, "wrong way"),
    ],
)
def test_stopping_short_overshooting_and_reversing_are_errors(driver, change, message):
    stage = rig(driver)
    go(stage, azimuth=100)
    misdirect(stage, change)
    fails_within(stage, 15, message, lambda: go(stage, azimuth=130))
    assert standing(stage) and 85 < truth(stage) < 145


@every_controller
def test_a_controller_that_never_finishes_is_an_error(driver):
    stage = rig(driver)
    stage.driver.start({"azimuth": 12})
    stage.world.axes["azimuth"].moving = lambda: True
    fails_within(stage, 13, "never reported that it had finished", stage.driver.wait)


@every_controller
def test_a_crawl_ends_in_bounded_time(driver):
    stage = rig(driver)
    stage.world.axes["azimuth"].speed_per_s = 0.1
    fails_within(stage, 45, "far slower", lambda: go(stage, azimuth=12))


@every_controller
def test_a_pause_before_reversing_is_neither_arrival_nor_stall(driver):
    stage = rig(driver)
    stage.driver.start({"azimuth": 30})
    stage.world.axes["azimuth"].seek(33)
    for _ in range(14):
        stage.clock.sleep(0.5)
        assert not stage.driver.arrived()
    assert standing(stage)
    stage.world.axes["azimuth"].seek(30)
    stage.driver.wait()
    assert truth(stage) == approx(30, abs=0.05)


@every_controller
def test_an_axis_that_slips_while_settling_is_an_error(driver):
    stage = rig(driver)
    stage.driver.start({"elevation": 30})
    stage.driver.wait(settle=False)
    stage.world.axes["elevation"].place(26)
    fails_within(stage, 3, "elevation did not stay in place", stage.driver.wait)


@every_controller
def test_a_polariser_that_does_not_turn_is_an_error(driver):
    stage = rig(driver)
    stage.world.set_polarisation = lambda polarisation: None
    fails_within(stage, 16, "turned to horizontal but reads vertical", lambda: stage.driver.polarise("horizontal"))


@pytest.mark.parametrize(
    ("driver", "continuous"), [*((driver, False) for driver in CONTROLLERS), ("ets-2090", True), ("emcenter", True)]
)
@pytest.mark.parametrize("kind", ["stale-reply", "late-reply", "lost-reply", "dropped-link"])
def test_a_link_fault_at_any_message_never_gives_a_wrong_angle(driver, kind, continuous):
    def cut(stage):
        stage.driver.start({"azimuth": 360})
        for _ in range(3):
            stage.clock.sleep(1)
            assert stage.driver.position("azimuth") == approx(truth(stage), abs=0.2)
        stage.clock.sleep(40)
        stage.driver.wait()
        stage.driver.polarise("horizontal")
        assert truth(stage) == approx(360, abs=0.3) and stage.world.polarisation == "horizontal"
        assert stage.driver.position("azimuth") == approx(360, abs=0.3)

    for after in range(60):
        stage = rig(driver, azimuth={"continuous": continuous})
        stage.fault(kind, after=after)
        try:
            cut(stage)
        except LinkError:
            go(stage.connect(), azimuth=0)
            assert truth(stage) == approx(0, abs=0.3)
            cut(stage)
        if not stage.twin.faults.struck:
            break
    assert 8 < after < 59


@every_controller
def test_a_garbled_angle_is_not_believed(driver):
    stage = rig(driver)
    go(stage, azimuth=123.4)
    send = stage.twin.send

    def garble_once(data):
        stage.twin.send = send
        send(data.replace(b"123.", b"173."))

    stage.twin.send = garble_once
    with pytest.raises(LinkError, match="one of the replies is wrong"):
        stage.driver.position("azimuth")


@every_controller
@pytest.mark.parametrize("reply", ["9.9E37", "NaN", "", "1", "12,5"])
def test_nonsense_is_no_angle(driver, reply):
    stage = rig(driver)
    stage.driver.position("azimuth")
    stage.twin.handle = lambda text: reply
    with pytest.raises(LinkError):
        stage.driver.position("azimuth")


@every_controller
def test_what_a_dead_run_left_is_dropped_and_its_move_is_taken_over(driver):
    stage = rig(driver)
    stage.driver.start({"azimuth": 300})
    stage.clock.sleep(5)
    stage.fault("left-over-reply")
    stage.fault("busy")
    stage.driver = type(stage.driver)(options(driver), stage.context)
    go(stage.connect(), azimuth=20)
    assert len(stage.twin.faults.struck) == 2
    assert truth(stage) == approx(20, abs=0.05)


@every_controller
@pytest.mark.parametrize("kind", ["late-reply", "dropped-link"])
def test_make_safe_works_after_a_broken_exchange(driver, kind):
    stage = rig(driver)
    stage.driver.start({"azimuth": 300, "elevation": 90})
    stage.fault(kind)
    with pytest.raises(LinkError):
        stage.driver.arrived()
    stage.driver.make_safe()
    assert standing(stage) and truth(stage) < 100


@every_controller
def test_a_controller_that_obeys_but_never_answers_is_still_stopped(driver):
    stage = rig(driver)
    stage.driver.start({"azimuth": 300})
    stage.fault("lost-reply", times=1000)
    fails_within(stage, 6, "no complete reply", stage.driver.wait)
    fails_within(stage, 12, "may still be moving", stage.driver.make_safe)
    assert standing(stage)


def test_one_dead_device_does_not_delay_the_stop_of_another():
    stage = rig("ets-2090")
    stage.driver.start({"azimuth": 300, "elevation": 90})
    stage.fault("silent")
    fails_within(stage, 12, "may still be moving", stage.driver.make_safe)
    assert not stage.world.axes["elevation"].moving() and truth(stage, "elevation") < 1


def test_a_2090_that_was_restarted_into_whole_degrees_is_set_up_again():
    stage = rig("ets-2090")
    stage.twin.tenths = False
    with pytest.raises(LinkError):
        go(stage, azimuth=10.7)
    go(stage.connect(), azimuth=10.7)
    assert truth(stage) == approx(10.7, abs=0.05)


@pytest.mark.parametrize("driver", ["ets-2090", "emcenter"])
def test_a_latched_error_is_cleared_unless_the_position_is_in_doubt(driver):
    stage = Stage("positioner", options(driver))

    def latch(bit):
        stage.twin.errors = 1 << bit if driver == "ets-2090" else stage.twin.errors | {"1A": 1 << bit}

    latch(5)
    go(stage.connect(), azimuth=10)
    latch(5)
    fails_within(stage, 1, "hard limit hit", lambda: go(stage, azimuth=20))
    latch(9)
    fails_within(stage, 1, "encoder fault.*true one", stage.driver.connect)


def test_a_maturo_without_rp_is_read_in_whole_degrees():
    stage = Stage("positioner", options("maturo"))
    stage.twin.knows_rp = False
    go(stage.connect(), azimuth=45.4)
    assert stage.driver.position("azimuth") == 45
    stage.driver.start({"azimuth": 100})
    stage.fault("stale-reply", command="CP")
    with pytest.raises(LinkError):
        stage.driver.position("azimuth")


@pytest.mark.parametrize(("driver", "address"), [("emcenter", "5B"), ("maturo", "7"), ("innco", "DT4")])
def test_a_wrong_address_is_found_on_connecting(driver, address):
    stage = Stage("positioner", options(driver))
    wrong = type(stage.driver)(options(driver, azimuth={"address": address}), stage.context)
    with pytest.raises(BenchError, match=f"{address}.*address"):
        wrong.connect()


def test_another_makes_controller_is_found_on_connecting():
    stage = Stage("positioner", options("innco"))
    wrong = Stage("positioner", options("ets-2090"), twins=lambda clock: stage.twins)
    with pytest.raises(BenchError, match=r"inncoCO3000.*same instrument"):
        wrong.connect()
