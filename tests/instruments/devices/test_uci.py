"""UCI against fixed frames: captures from a Qorvo DWM3001CDK, and frames built from the published layouts."""

import struct
from dataclasses import replace
from itertools import product

import pytest

from instruments.devices.uci_packets import psdu_of, whole_packets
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
TRANSMIT = ("2D 02 00 03 29 C3 BC", "4D 02 00 01 00")
RECEIVE = ("2D 03 00 03 29 C3 BC", "4D 03 00 01 00")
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


def test_a_long_packet_needs_hprf_and_goes_in_segments():
    with pytest.raises(BenchError, match="over 127 needs HPRF"):
        device("uci", psdu_bytes=128).driver.enter("test", CH9)
    stage = device("uci", psdu_bytes=300, commands={"configure": "21 03 00 08 {handle} 01 1F 01 01"})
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


def count(result, finished=True, **keys):
    endless = (RX_CONFIG[0].replace("E8 03 00 00", "FF FF FF FF"), RX_CONFIG[1])
    stop = f"{result} 4D 07 00 01 01" if finished else f"4D 07 00 01 00 {result}"
    frames = (INIT, RX_CONFIG, APP_CONFIG, RECEIVE, (STOP[0], stop), END, INIT, endless, APP_CONFIG, RECEIVE)
    stage = scripted(RESET, INFO, *frames, by_hand=["packets-send"], **keys)
    received = stage.driver.receive_packets(1000, CH9)
    stage.twin.assert_played()
    return received


def result(found, phr_decode, phr_bit, psdu_decode, psdu_bit, ended, status="00"):
    counters = (1000, found, 0, 1000 - found, found, 0, found, phr_decode, phr_bit, psdu_decode, psdu_bit, 0, ended)
    return f"6D 03 00 37 {status} {struct.pack('<13I', *counters).hex()} AB CD"


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize(
    ("counters", "whole"),
    [
        pytest.param((1000, 0, 0, 0, 0, 1000), 1000, id="perfect"),
        pytest.param((1000, 0, 0, 60, 60, 1000), 940, id="60 bad checksums"),
        pytest.param((1000, 0, 0, 30, 30, 910), 880, id="30 bad checksums and 90 uncorrectable"),
        pytest.param((1000, 0, 0, 0, 30, 910), 880, id="the same as bit errors only"),
        pytest.param((1000, 0, 0, 30, 0, 910), 880, id="the same as decode errors only"),
        pytest.param((980, 4, 6, 10, 20, 970), 940, id="one counter for each damaged packet"),
        pytest.param((1000, 0, 0, 70, 50, 1000, "21"), 880, id="the same with a status that tells of losses"),
    ],
)
def test_only_packets_without_any_error_count(finished, counters, whole):
    assert count(result(*counters), finished) == whole


def test_another_makers_equal_counters_are_not_taken_for_the_same_packets():
    assert count(result(1000, 0, 0, 60, 60, 1000), board="other") == 880


# What a packet with a bad payload adds to: PSDU decode errors, PSDU bit errors, ends of frame.
# In Qorvo's stack: a bad checksum, a foreign frame, and two ways to break off.
QORVO = [(1, 1, 1), (0, 1, 1), (0, 0, 0), (1, 0, 0)]
ANY = [*QORVO, (1, 0, 1), (0, 1, 0), (1, 1, 0)]


@pytest.mark.parametrize(("kinds", "board"), [(QORVO, "qorvo"), (QORVO, None), (ANY, "nxp"), (ANY, "other")])
def test_no_mix_of_damaged_packets_counts_one_as_whole_and_qorvos_count_is_exact(kinds, board):
    for numbers in product((0, 7, 30), repeat=len(kinds)):
        decode, bit, ended = (sum(n * kind[at] for n, kind in zip(numbers, kinds, strict=True)) for at in range(3))
        counters = struct.pack("<13I", *[0] * 6, 500 + sum(numbers) + 9, 9, 0, decode, bit, 0, 500 + ended)
        assert 500 * (board == "qorvo") <= whole_packets(counters, board) <= 500


@pytest.mark.parametrize(("board", "ended"), [("qorvo", 1000), (None, 1000), (None, 970)])
def test_counters_that_do_not_fit_qorvos_stack_are_different_packets(board, ended):
    assert count(result(1000, 0, 0, 70, 50, ended), board=board) == ended - 120


def test_the_payload_ends_in_the_checksum_of_ieee_802_15_4():
    assert psdu_of(127)[:3] + psdu_of(127)[-2:] == bytes.fromhex("29 72 BB D8 8D")


def test_the_operator_is_told_the_payload_and_the_interval_that_the_receiver_needs():
    stage = device("uci and operator", psdu_bytes=3, packet_interval_s=0.0123456)
    assert stage.driver.receive_packets(100, CH9) == 100
    assert "every 12.3456 ms" in stage.prompts[-1].text and "29:C3:BC" in stage.prompts[-1].text


@pytest.mark.parametrize(("wrong", "whole"), [({"interval_s": 0.002001}, 1), ({"psdu": "2972bb"}, 0)])
def test_a_companion_that_is_set_up_otherwise_is_not_received(wrong, whole):
    stage = device("uci and operator", psdu_bytes=3)
    ask = stage.ask
    stage.ask = lambda prompt: ask(replace(prompt, values={**prompt.values, **wrong}))
    assert stage.driver.receive_packets(100, CH9) == whole


@pytest.mark.parametrize(
    ("result", "message"), [("6D 03 00 2B" + " 00" * 43, "too short"), ("6D 03 00 01 02", "failed")]
)
def test_a_short_or_failed_result_is_no_count(result, message):
    with pytest.raises(BenchError, match=message):
        count(result)


def test_an_nxp_board_is_started_and_gets_each_command_behind_its_prefix():
    long_info = "40 82 2C 01 00 02 00 02 00 02 00 01 10" + " 00" * 291
    stage = scripted(
        ("04 00 00", "A1 A2 A3 A4"),
        ("12 00 00", "B1 B2 B3 B4 B5"),
        ("01 00 06 2E 00 00 02 00 00", "60 01 00 01 00  4E 00 00 01 00"),
        ("01 00 05" + RESET[0], RESET[1]),
        ("01 00 05 20 04 00 01 00", "40 04 00 02 00 00"),
        ("01 00 04" + INFO[0], "69 8A 00 02" + " 40" * 512 + long_info),
        board="nxp",
        commands={"setup": "20 04 00 01 00"},
    )
    stage.twin.assert_played()
    assert stage.identity.firmware == "UCI 2.0.0, test 1.1.0"
    assert (stage.twin.serial.baud_rate, stage.twin.serial.rts_cts) == (3_000_000, True)


def test_a_long_frame_of_the_device_file_reaches_an_nxp_board_in_segments():
    stage = device("nxp", commands={"armed": "2E 85 2C 01" + " 07" * 300})
    stage.driver.enter("armed", CH9)
    assert [frame[:20] for frame in stage.sent()] == ["01 01 03 3e 05 00 ff", "01 00 31 2e 05 00 2d"]
    assert doing(stage)[0] == "armed"


@pytest.mark.parametrize("wrong", [{"baud_rate": 115200}, {"flow_control": "none"}])
def test_an_nxp_board_needs_its_own_serial_settings(wrong):
    with pytest.raises(LinkError):
        device("nxp", **wrong)


def test_qorvos_power_setting_is_read_with_the_test_stopped():
    key = b"ant0.ch9.ref_frame0.tx_power_index".hex()
    query = (f"2E 2B 00 25 01 00 22 {key}", f"4E 2B 00 2C 00 01 00 22 {key} 00 04 18 19 1A 1B")
    again = (END, INIT, TX_CONFIG, APP_CONFIG, TRANSMIT)
    stage = scripted(*UP_TO_TRANSMIT, TRANSMIT, STOP, query, *again, board="qorvo")
    stage.driver.enter("test", CH9)
    assert stage.driver.read_power(CH9) == "ant0.ch9.ref_frame0.tx_power_index: 0x1b1a1918"
    stage.twin.assert_played()
