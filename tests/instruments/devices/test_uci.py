"""UCI against fixed frames: captures from a Qorvo DWM3001CDK, and frames built from the published layouts."""

import struct

import pytest

from instruments.errors import BenchError, LinkError
from tests.instruments.devices.controls import SERIAL, control, device, doing
from tests.instruments.stage import CH9, Stage, Transcript

RESET = ("20 00 00 01 00", "60 01 00 01 01  40 00 00 01 00  60 01 00 01 01")
INFO = ("20 02 00 00", "40 02 00 3E 00 02 00 02 00 02 00 01 10 34" + " 0A" * 52)
INIT = ("21 00 00 05 00 00 00 00 D0", "41 00 00 05 00 01 00 00 00  61 02 00 06 01 00 00 00 00 00")
TX_CONFIG = ("2D 00 00 14 01 00 00 00 03 00 04 FF FF FF FF 01 04 D0 07 00 00 04 01 00", "4D 00 00 02 00 00")
RX_CONFIG = (
    "2D 00 00 1D 01 00 00 00 04 00 04 E8 03 00 00 01 04 D0 07 00 00 02 04 C2 01 00 00 03 04 EE 02 00 00",
    "4D 00 00 02 00 00",
)
APP_CONFIG = (
    "21 03 00 2B 01 00 00 00 0C 04 01 09 06 02 8D 00 07 02 8C 00 0B 01 00 12 01 00 14 01 09 15 01 02"
    "31 01 00 1F 01 00 29 01 00 35 01 01 05 01 01",
    "41 03 00 02 00 00  61 02 00 06 01 00 00 00 03 00",
)
TRANSMIT = ("2D 02 00 03 29 72 BB", "4D 02 00 01 00")
RECEIVE = ("2D 03 00 03 29 72 BB", "4D 03 00 01 00")
STOP = ("2D 07 00 00", "4D 07 00 01 00  6D 02 00 01 00")
END = ("21 01 00 04 01 00 00 00", "41 01 00 01 00")
UP_TO_TRANSMIT = (RESET, INFO, INIT, TX_CONFIG, APP_CONFIG)


def scripted(*frames, **keys):
    pairs = [(bytes.fromhex(command), bytes.fromhex(reply)) for command, reply in frames]
    options = control("", driver="uci", **{"psdu_bytes": 3, **keys})
    return Stage("device", options, twins=lambda clock: {SERIAL: Transcript(clock, pairs)}).connect()


def test_a_transmit_test_from_reset_to_the_end_of_its_session():
    stage = scripted(*UP_TO_TRANSMIT, TRANSMIT, STOP, END)
    stage.driver.enter("test", CH9)
    stage.driver.make_safe()
    stage.twin.assert_played()
    assert stage.identity.firmware == "UCI 2.0.0, test 1.1.0"
    assert not stage.identity.simulated and stage.prompts == []


def test_in_uci_1_the_sessions_id_is_its_handle():
    stage = device("uci")
    stage.twin.version = 1
    stage.driver.enter("test", CH9)
    assert stage.sent()[1].startswith("2d 00 00 14 00 00 00 00")
    assert doing(stage) == ("test", "nine")


@pytest.mark.parametrize(
    "info",
    [
        "00 FF 13 55 7F  " + INFO[1],
        "4D 07 00 01 00  6D 02 00 01 00  " + INFO[1],
        "50 02 00 04 00 02 00 02  60 01 00 01 01  40 02 00 06 00 02 00 01 10 00",
    ],
    ids=["stray bytes", "a dead run's packets", "segments around a notification"],
)
def test_the_response_is_found(info):
    assert scripted(RESET, (INFO[0], info)).identity.firmware == "UCI 2.0.0, test 1.1.0"


def test_a_text_console_is_not_taken_for_uci():
    with pytest.raises(LinkError):
        scripted((RESET[0], b"error: unknown command\r\n".hex()))


def test_a_long_packet_goes_in_segments():
    stage = device("uci", psdu_bytes=300)
    stage.driver.enter("test", CH9)
    assert [frame[:11] for frame in stage.sent()[-2:]] == ["3d 02 00 ff", "2d 02 00 2d"]
    assert doing(stage) == ("test", "nine")


@pytest.mark.parametrize("busy", ["60 07 00 01 0A", "4D 02 00 01 0A", "4D 02 00 01 15"])
def test_a_busy_chip_is_asked_again_but_not_for_ever(busy):
    stage = scripted(*UP_TO_TRANSMIT, (TRANSMIT[0], busy), TRANSMIT)
    stage.driver.enter("test", CH9)
    stage.twin.assert_played()
    stage = scripted(*UP_TO_TRANSMIT, *[(TRANSMIT[0], busy)] * 4)
    with pytest.raises(BenchError, match="refused the UCI command 2D 02"):
        stage.driver.enter("test", CH9)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ("41 03 00 04 05 01 04 05", "21 03 .01 04 05.: status 05, out of range"),
        ("41 03 00 04 00 01 14 04", "refused some settings.*bad parameter"),
        ("60 01 00 01 FF", "error notification"),
        ("4D 00 00 02 00 00", "stale"),
    ],
)
def test_a_configuration_that_did_not_take_is_an_error_and_ends_in_a_reset(reply, message):
    stage = scripted(RESET, INFO, INIT, TX_CONFIG, (APP_CONFIG[0], reply), RESET)
    with pytest.raises(BenchError, match=message):
        stage.driver.enter("test", CH9)
    stage.driver.make_safe()
    stage.twin.assert_played()


def count(result, finished=True):
    endless = (RX_CONFIG[0].replace("E8 03 00 00", "FF FF FF FF"), RX_CONFIG[1])
    stop = f"{result} 4D 07 00 01 01" if finished else f"4D 07 00 01 00 {result}"
    frames = (INIT, RX_CONFIG, APP_CONFIG, RECEIVE, (STOP[0], stop), END, INIT, endless, APP_CONFIG, RECEIVE)
    stage = scripted(RESET, INFO, *frames, by_hand=["packets-send"])
    received = stage.driver.receive_packets(1000, CH9)
    stage.twin.assert_played()
    return received


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize("frame_ends", [940, 970])
def test_only_packets_without_any_error_count(finished, frame_ends):
    # Of 980 whose SFD was found, 4 + 6 had a bad PHR and 10 + 20 a bad PSDU.
    counters = struct.pack("<13I", 1000, 995, 2, 20, 993, 13, 980, 4, 6, 10, 20, 0, frame_ends)
    assert count("6D 03 00 37 00" + counters.hex() + "AB CD", finished) == 940


@pytest.mark.parametrize(
    ("result", "message"), [("6D 03 00 2B" + " 00" * 43, "too short"), ("6D 03 00 01 02", "failed")]
)
def test_a_short_or_failed_result_is_no_count(result, message):
    with pytest.raises(BenchError, match=message):
        count(result)
