"""Where the sources disagree, or a controller's firmware is old, the drivers work with either."""

import pytest

from instruments.errors import BenchError, LinkError
from tests.instruments.positioners.rigs import go, options, truth
from tests.instruments.stage import Stage


def turns(stage):
    go(stage.connect(), azimuth=200)
    return truth(stage) == pytest.approx(200, abs=1)


@pytest.mark.parametrize("resource", ["ASRL4::INSTR", "TCPIP::127.0.0.1::9::SOCKET"])
@pytest.mark.parametrize("ends", [(b"\r", b"\r"), (b"\n", b"\n"), (b"\r", b"\n"), (b"\n", b"\r\n")])
def test_the_emcenters_terminators_are_found_once(resource, ends):
    stage = Stage("positioner", options("emcenter", resource=resource))
    stage.twin.command_end, stage.twin.reply_end = ends
    assert turns(stage)
    assert stage.elapsed(stage.driver.connect) < 1


def test_an_emcenters_settings_in_the_file_win():
    stage = Stage("positioner", options("emcenter", resource="ASRL4::INSTR", baud_rate=9600, write_termination="\r"))
    assert turns(stage)
    assert stage.twin.serial.baud_rate == 9600


def test_a_silent_emcenter_is_given_up():
    stage = Stage("positioner", options("emcenter", timeout_s=2))
    stage.fault("silent")
    with pytest.raises(LinkError, match="within 2 s"):
        stage.connect()
    assert stage.clock.now() < 7


@pytest.mark.parametrize(
    ("code", "meaning"),
    [(2, "card: too high.*chassis: command too long"), (305, "not connected"), (21, "unknown device number")],
)
def test_an_emcenters_error_is_explained_by_the_card_and_the_chassis(code, meaning):
    stage = Stage("positioner", options("emcenter")).connect()
    handle = stage.twin.handle
    stage.twin.handle = lambda text: f"ERROR {code}" if "SK" in text else handle(text)
    with pytest.raises(BenchError, match=meaning):
        go(stage, azimuth=20)


def test_an_innco_may_echo_the_target():
    stage = Stage("positioner", options("innco"))
    handle = stage.twin.handle
    stage.twin.handle = lambda text: handle(text).replace("1", "200") if text.endswith("NP") else handle(text)
    assert turns(stage)


def test_a_2090_from_before_firmware_2_3():
    stage = Stage("positioner", options("ets-2090"))
    stage.twin.firmware = 2.2
    assert turns(stage)
    stage = Stage("positioner", options("ets-2090", azimuth={"continuous": True}))
    stage.twin.firmware = 2.2
    with pytest.raises(BenchError, match=r"firmware 2\.3"):
        turns(stage)
