from contextlib import closing
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instruments.errors import BenchError, LinkError
from instruments.options import Connection
from instruments.port import Port
from instruments.replies import parse_integer, parse_number
from instruments.sim.faults import Fault
from instruments.transport import Bus, open_manager
from tests.instruments.scpi_bench import INSTR, SERIAL, SOCKET, Script

every_bus = pytest.mark.parametrize("resource", [INSTR, SOCKET, SERIAL, "GPIB0::20::INSTR", "MyAlias", "COM3"])


def opened(*steps, resource=INSTR, faults=(), **connection):
    script = Script(*steps, resource=resource)
    for fault in faults:
        script.faults.add(Fault(instrument="analyzer", **fault))
    link = script.context.bus.link("analyzer", Connection(resource=resource, **connection))
    link.open()
    return script, link


@every_bus
def test_only_the_address_differs_between_buses(resource):
    script, link = opened("A 1", ("B?", " 2.5\r"), resource=resource)
    link.write("A 1")
    assert link.query_number("B?") == 2.5
    assert script.log[1:] == [("analyzer", ">", "A 1"), ("analyzer", ">", "B?"), ("analyzer", "<", "2.5")]


def test_the_connections_terminations_win():
    script, link = opened(("A?", "x"), resource=SOCKET, write_termination="\r", read_termination="\0")
    script.command_end, script.reply_end = b"\r", b"\0"
    assert link.query("A?") == "x"


@pytest.mark.parametrize("flow_control", ["none", "rts-cts"])
def test_pyvisa_py_sets_a_fast_serial_port_with_flow_control(flow_control):
    manager = open_manager("@py")
    connection = Connection(resource="ASRLloop://::INSTR", baud_rate=3_000_000, flow_control=flow_control)
    with patch("pyvisa_py.serial.IS_WIN", False), closing(Port(manager, connection, "\n")) as opened:
        port = manager.visalib.sessions[opened._session].interface
        assert (port.baudrate, port.rtscts) == (3_000_000, flow_control == "rts-cts")


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    st.lists(st.sampled_from([b"\n", b"\r", b"#", b"\0", b"4"]), max_size=30).map(b"".join),
    st.sampled_from([b"", b"\n", b"\r\n"]),
    st.sampled_from([INSTR, SOCKET, SERIAL]),
)
def test_a_block_ends_where_its_header_says(payload, terminator, resource):
    block = b"#3%03d" % len(payload) + payload + terminator
    script, link = opened(("T?", block), ("T?", block), ("N?", "7"), resource=resource)
    before_s = script.clock.now()
    assert [link.query_block("T?"), link.query_block("T?"), link.query("N?")] == [payload, payload, "7"]
    assert script.clock.now() - before_s == pytest.approx(0.006)  # three messages, and no waiting


@pytest.mark.parametrize("resource", [INSTR, "USB0::1::2::3::INSTR"])
@pytest.mark.parametrize("terminator", [b"", b"\n", b"\r\n"])
def test_no_length_of_a_reply_is_special(resource, terminator):
    for length in (*range(65520, 65540), 400004):
        block, line = b"#6%06d" % length + b"\n" * length + terminator, "7" * length
        _, link = opened(("T?", block), ("N?", line), ("N?", "8"), resource=resource)
        assert [link.query_block("T?"), link.query("N?"), link.query("N?")] == [b"\n" * length, line, "8"]


def test_lines_are_skipped_for_one_time_out():
    script, link = opened(("*IDN?", "T=23.5 ready"), resource=SOCKET, timeout_s=2)
    for number in range(1, 100):
        script.send(b"T=23.5 ready\n", script.clock.now() + 0.2 * number)
    with pytest.raises(LinkError, match="ready"):
        link.synchronise("*IDN?", "me".__eq__)
    assert script.clock.now() < 2.5


@pytest.mark.parametrize("resource", [INSTR, SOCKET])
@pytest.mark.parametrize("reply", [b"#18abcd", b"-50.0,-51.0\n", b"#0abcd\n", b"#2x4abcd\n", b"#9999999999\n"])
def test_a_bad_block_is_an_error(resource, reply):
    _, link = opened(("T?", reply), resource=resource)
    with pytest.raises(LinkError, match=r"analyzer at .* 'T\?'"):
        link.query_block("T?")
    assert not link.usable


@every_bus
def test_a_late_reply_is_never_the_next_answer(resource):
    steps = ("A?", "1"), ("*IDN?", "me"), ("B?", "2")
    script, link = opened(*steps, resource=resource, faults=[{"kind": "late-reply"}], timeout_s=2)
    before_s = script.clock.now()
    with pytest.raises(LinkError, match="within 2 s"):
        link.query("A?")
    assert script.clock.now() - before_s == pytest.approx(2.002)
    with pytest.raises(LinkError, match="out of step"):
        link.query("B?")
    link.open()
    assert link.synchronise("*IDN?", "me".__eq__) == "me"
    assert link.query("B?") == "2"


def test_ctrl_c_between_a_query_and_its_reply_leaves_the_link_unusable():
    def log(name, direction, text):
        if direction == ">":
            raise KeyboardInterrupt

    script = Script(("A?", "1"))
    link = Bus(script.clock, script.context.bus.manager, log).link("analyzer", Connection(resource=INSTR))
    link.open()
    with pytest.raises(KeyboardInterrupt):
        link.query("A?")
    with pytest.raises(LinkError, match="out of step"):
        link.read()


@pytest.mark.parametrize("resource", [INSTR, SOCKET, SERIAL])
def test_opening_drops_unread_replies(resource):
    _, link = opened(("A?", "1"), ("B?", "2"), resource=resource)
    link.write("A?")
    link.open()
    assert link.query("B?") == "2"


def test_a_busy_resource_is_tried_again_and_logged():
    script, link = opened(faults=[{"kind": "busy", "times": 2}])
    assert link.usable
    assert sum("open failed" in text for *_, text in script.log) == 2
    with pytest.raises(LinkError, match=r"cannot be opened.*BUSY"):
        opened(faults=[{"kind": "busy", "times": 3}])


@pytest.mark.parametrize("resource", ["", "nonsense", "TCPIP::"])
def test_a_malformed_address_is_not_worth_a_retry(resource):
    script = Script()
    link = Bus(script.clock, open_manager("@py"), lambda *_: None).link("analyzer", Connection(resource=resource))
    with pytest.raises(BenchError, match="analyzer") as caught:
        link.open()
    assert not isinstance(caught.value, LinkError)


def test_an_unknown_visa_library():
    with pytest.raises(BenchError, match="@nowhere"):
        open_manager("@nowhere")


def test_integers_in_exponent_form():
    assert parse_integer("1.0010E+03") == 1001
    with pytest.raises(ValueError, match="whole"):
        parse_integer("1.5")


@pytest.mark.parametrize("text", ["9.9e37", "-9.9E+37", "9.91e37", "nan", "inf", "12,5", "1_000", ""])
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text)
