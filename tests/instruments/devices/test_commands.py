from itertools import product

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


@pytest.mark.parametrize(
    ("reply", "keys", "message"),
    [
        (b"BUSY\n", {}, "'TX' with 'BUSY'.*expects 'OK'"),
        (b"NOT OK\n", {}, "'TX' with 'NOT OK'.*refusal"),
        (b"Error: no such channel\nOK\n", {}, "refusal"),
        (b"TX\r\n\r\nPlease give a key\r\n\r\nKO\r\n", {}, "'KO'.*refusal"),
        (b"error rate 0\n? 12\nOK\n", {"error": "?"}, r"'\? 12'.*refusal"),
        (b"OK\nTX\nKO\n", {"console": True}, "refusal"),
        (b"OK\n", {"console": True}, "an echo must come first"),
    ],
)
def test_a_command_that_is_not_confirmed_is_an_error(reply, keys, message):
    stage = scripted([(b"TX\n", reply)], commands={"test": "TX"}, reply="OK", **keys)
    with pytest.raises(LinkError, match=message):
        stage.driver.enter("test", CH9)


@pytest.mark.parametrize(
    ("line", "error"),
    [
        *product(["ERROR_INVALID_POWER", "ErrorPower", "+CME ERROR: 3", "tx: invalid power", "Command failed"], [None]),
        *product(["invalid power: 0", "error: 0 is no channel", '{"error":"power"}', "errors: 0, error 5"], [None]),
        *product(["\x1b[1;31merror: power\x1b[0m", "[12.340] error: power", "> error: power"], [None, "error"]),
        ("ERR:5", "ERR:"),
        ("ERR5", "ERR"),
        ("E05", "E"),
    ],
)
def test_a_refusal_counts_however_it_is_dressed_and_though_the_reply_follows(line, error):
    stage = scripted([(b"TX\n", f"{line}\r\nOK\r\n".encode())], commands={"test": "TX"}, reply="OK", error=error)
    with pytest.raises(LinkError, match="refusal"):
        stage.driver.enter("test", CH9)


def test_counters_fields_and_echoes_are_no_refusals():
    said = b'$ TX fail safe\nerrors: 3\nerr=0 rx_err=2\n{"error":0}\nerror count: 4\n9 sent, 0 failed\nno error\n'
    said += b'NTF [status="FAILED"]\n\x1b[32mOK\x1b[0m\n'
    pairs = [*[(b"ID\n", b"Acme,Tag,unknown,1.0\n")] * 2, (b"TX fail safe\n", said)]
    stage = scripted(pairs, commands={"identify": "ID", "test": "TX fail safe"}, reply="OK")
    stage.driver.enter("test", CH9)
    stage.twin.assert_played()


@pytest.mark.parametrize("keys", [{}, {"reply": "", "console": False}], ids=["console", "no reply"])
def test_the_twins_refusal_is_heard(keys):
    stage = device("talkative console", **keys)
    stage.twin._vocabulary.knows = "ver".__eq__
    with pytest.raises(LinkError, match=r"KO.*refusal"):
        stage.driver.enter("idle", CH9)


def test_a_refused_query_is_no_answer():
    with pytest.raises(LinkError, match="refusal"):
        scripted([(b"ID\n", b"[1.5] <err> uwb:~$ unknown command\nOK\n")], commands={"identify": "ID"}, reply="OK")


def test_a_counter_that_counts_with_no_packet_sent_is_an_error():
    stage = scripted([(b"RX\n", b""), *[(b"N?\n", b"7\n")] * 2], commands=COUNTING)
    with pytest.raises(BenchError, match="counted 7 packets, but none was sent"):
        stage.driver.try_counter(10, CH9)


ROUND = b'INFO_NTF: {sequence_number=%d\r\n\r [status="RX_TIMEOUT"]}\r\n'
IDS = b"ID\r\nDevice ID = 0xdeca0302\r\nPart ID = 0x1234\r\n\r\nok\r\n"
COUNTERS = b'N?\r\nJS0020{"Events":{\r\n"CRCG":88,\r\n"CRCB":12}}\r\n\r\nok\r\n'


@pytest.mark.parametrize("console", [False, True])
def test_a_console_is_followed_through_long_replies_and_unasked_lines(console):
    stage = scripted(
        [
            (b"ID\n", ROUND % 1 + IDS),
            (b"ID\n", IDS),
            (b"INIT\n", b"INIT\r\nParameters: {\r\nCHANNEL: 9,\r\n}\r\nok\r\n" + ROUND % 2),
            (b"RX\n", ROUND % 3 + b"$ RX\r\nok\r\nListener: started\r\n"),
            (b"SEND 100\n", b"SEND 100\rok\r\n" + ROUND % 4),
            *[(b"N?\n", COUNTERS)] * 2,
        ],
        commands={**COUNTING, "identify": "ID", "normal": "INIT"},
        reply="ok",
        console=console,
        answers={"packets-read": '"CRCG":{value},'},
    )
    assert stage.identity.model == "Device ID = 0xdeca0302, Part ID = 0x1234"
    stage.driver.enter("normal", CH9)
    assert stage.driver.receive_packets(100, CH9) == 88
    stage.twin.assert_played()


@pytest.mark.parametrize(
    ("first", "second", "answers"),
    [
        (b"good 88\nsent 100", b"good 88\nsent 100", {}),
        (b"good=60\nsent=100", b"good=61\nsent=100", {"packets-read": "good={value}"}),
        (b"not_good=12", b"not_good=12", {"packets-read": "good={value}"}),
    ],
    ids=["two numbers", "still rising", "another counter"],
)
def test_a_doubtful_count_among_several_lines_is_refused(first, second, answers):
    said = [(b"RX\n", b""), (b"SEND 100\n", b""), (b"N?\n", first), (b"N?\n", second)]
    pairs = [(line, line + reply + b"\nok\n") for line, reply in said]
    stage = scripted(pairs, commands=COUNTING, reply="ok", console=True, answers=answers)
    with pytest.raises(LinkError, match=r"whole number|Just before, it was 60"):
        stage.driver.receive_packets(100, CH9)


def test_a_count_may_be_the_same_as_the_reply():
    pairs = [(line, b"0\n") for line in (b"RX\n", b"SEND 100\n", b"N?\n", b"N?\n")]
    assert scripted(pairs, commands=COUNTING, reply="0").driver.receive_packets(100, CH9) == 0


def test_the_commands_of_a_list_are_sent_a_pause_apart():
    pairs = [(b"STOP\n", b"ok\n"), (b"TX\n", b"ok\n")]
    stage = scripted(pairs, commands={"test": ["STOP", "TX"]}, reply="ok", pause_s=0.5)
    stage.driver.enter("test", CH9)
    assert stage.twin.times_s[1] - stage.twin.times_s[0] == pytest.approx(0.5, abs=0.01)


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
        ({"console": True}, "closes its replies"),
        ({"error": ["KO", " "]}, "empty word"),
        ({"error": "KO"}, "error needs reply or the query identify"),
        ({"board": "nxp"}, 'only for driver = "uci"'),
        ({"driver": "uci", "console": True}, 'only for driver = "commands"'),
        ({"commands": {"answered": "X"}}, "undoes the commands of unanswered"),
        ({"answers": {"identify": "v{value}"}}, "not in commands"),
        ({"commands": {"power": "P?"}, "answers": {"power": "power: "}}, r"must hold \{value\} once"),
        ({"commands": {"power": "P?"}, "answers": {"power": "{chanel}: {value}"}}, "did you mean"),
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
