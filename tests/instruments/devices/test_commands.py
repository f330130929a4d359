import pytest
from pydantic import ValidationError

from instruments.errors import BenchError, LinkError
from tests.instruments.devices.controls import SERIAL, control, device, doing
from tests.instruments.stage import CH9, Stage, Transcript

COUNTING = {"packets-start": "RX", "packets-send": "SEND {count}", "packets-read": "N?"}


def scripted(pairs, **keys):
    options = control("commands", **keys)
    return Stage("device", options, twins=lambda clock: {SERIAL: Transcript(clock, pairs)}).connect()


def counting(first, second):
    pairs = [(b"RX\n", b"chatter\n"), (b"SEND 100\n", b""), (b"N?\n", first), (b"N?\n", second)]
    return scripted(pairs, commands=COUNTING).driver.receive_packets(100, CH9)


def test_placeholders_are_filled_and_an_echo_is_skipped():
    stage = scripted(
        [(b"set nine 9 7987.2 7987200000 499.2\r", b"OK\r\n"), (b'{"tx": 1}\r', b'{"tx": 1}\r\n\r\nOK\r\n')],
        commands={"test": ["set {mode} {channel} {centre_mhz} {centre_hz} {bandwidth_mhz}", '{"tx": 1}']},
        reply="OK",
        write_termination="\r",
    )
    stage.driver.enter("test", CH9)
    stage.twin.assert_played()


def test_another_reply_than_the_expected_one_is_an_error():
    stage = scripted([(b"TX\n", b"NOT OK\n")], commands={"test": "TX"}, reply="OK")
    with pytest.raises(LinkError, match=r"'TX' with 'NOT OK'.*expects 'OK'"):
        stage.driver.enter("test", CH9)


@pytest.mark.parametrize("reply", [b"97\n", b"+97\n", b"received: 97\n", b"ok=97\n", b"97 packets\n"])
def test_a_count_may_have_words_around_it(reply):
    assert counting(reply, reply) == 97


@pytest.mark.parametrize(
    "reply", [b"97/100\n", b"3 lost, 97 good\n", b"-1\n", b"0.97\n", b"E12\n", b"ERROR 12\n", b"101\n"]
)
def test_a_doubtful_count_is_refused(reply):
    with pytest.raises(BenchError, match=r"whole number|only 100 were sent"):
        counting(reply, reply)


def test_a_count_that_is_still_rising_is_refused():
    with pytest.raises(LinkError, match="packet_interval_s"):
        counting(b"60\n", b"61\n")


def test_with_no_off_command_make_safe_uses_idle_and_with_neither_tells_the_operator():
    stage = device("commands", commands={"test": "TX", "idle": "STOP"})
    stage.driver.make_safe()
    assert stage.sent() == ["STOP"] and stage.prompts == []
    stage = device("commands", commands={"test": "TX"})
    stage.driver.make_safe()
    assert [prompt.values for prompt in stage.prompts] == [{"state": "off", "mode": "", "notice": 1}]


def test_the_twin_understands_nothing_but_the_file():
    stage = device("console")
    assert [stage.twin.handle(text) for text in ("TEST nine", "ch 6", "TX")] == ["ERROR unknown command"] * 3
    assert stage.twin.handle("tx") == "ok"
    assert doing(stage)[0] == "off"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"commands": {"test_low": "X"}}, "unknown key 'test_low'; did you mean 'test-low'"),
        (
            {"commands": {"test": "TX {chanel}"}},
            r"commands.test: unknown placeholder \{chanel\}; did you mean \{channel\}",
        ),
        ({"commands": {"test": "TX {count}"}}, "for counting packets"),
        ({"commands": {"off": "OFF {mode}"}}, "no mode is chosen"),
        ({"commands": {"test": []}}, "is empty"),
        ({"commands": {"test": "A\nB"}}, "as a list"),
        ({"commands": {"packets-start": "RX"}}, "needs both"),
        ({"modes": {"a": {"tset": "X"}}}, "modes.a: unknown key 'tset'; did you mean 'test'"),
        ({"modes": {"a": {"off": "X"}}}, "same in every mode"),
        ({"by_hand": ["of"]}, "did you mean 'off'"),
        ({"by_hand": ["off"], "commands": {"off": "X"}}, "keep one of the two"),
        ({"driver": "manual", "commands": {"off": "X"}}, "takes no commands"),
        ({"driver": "uci", "commands": {"off": "POWER OFF"}}, "hexadecimal"),
        ({"driver": "uci", "commands": {"off": "4E 01 00 00"}}, "header"),
        ({"driver": "uci", "commands": {"armed": "2E 01 00 01 {handle}"}}, "declares 1 bytes of payload but holds 4"),
        ({"driver": "uci", "commands": {"test-low": "2E 01 00 00"}}, "needs frames for test too"),
    ],
)
def test_a_wrong_control_table_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        control("commands", **keys)


def test_a_labs_own_driver_may_have_any_keys():
    assert control("ours", commands={"warm-up": "{anything}"}).commands == {"warm-up": "{anything}"}
