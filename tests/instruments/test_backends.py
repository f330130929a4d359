"""Links through pyvisa-py itself: its buses, what they need, and things that are no instrument."""

import struct
import sys
from contextlib import closing

import pytest
from pyvisa.constants import InterfaceType
from pyvisa_py.sessions import Session

from instruments import backends
from instruments.clock import WallClock
from instruments.errors import BenchError, LinkError
from instruments.options import Connection
from instruments.port import Port
from instruments.scpi import Scpi
from instruments.sim.clock import VirtualClock
from instruments.transport import Bus, open_manager
from tests.instruments.scpi_bench import Script
from tests.instruments.servers import chatter, overlapped_hislip, serving, vxi11


def link_to(resource, clock=None, **connection):
    bus = Bus(clock or WallClock(), open_manager("@py"), lambda *_: None)
    return closing(bus.link("analyzer", Connection(resource=resource, **connection)))


@pytest.mark.parametrize(
    ("data", "pause_s"),
    [(b"T=23.5 ready\n\n", 0.03), (b"T=23.5 ready\n", 0.001), (b"T=23.5 ready\r", 0.001)],
    ids=["lines", "without pause", "without a terminator"],
)
def test_something_that_talks_on_is_one_error_that_shows_what_it_says(data, pause_s):
    with (
        serving(chatter(data, pause_s)) as port,
        link_to(f"TCPIP::127.0.0.1::{port}::SOCKET", VirtualClock(), timeout_s=0.2) as link,
        pytest.raises(LinkError, match=r"'\*IDN\?'.*T=23.5 ready"),
    ):
        Scpi(link).identify("", "an analyzer")


@pytest.mark.parametrize("opens", [False, True])
def test_something_that_talks_on_at_a_vxi11_address_is_given_up(monkeypatch, opens):
    def talk(client):
        if opens:
            client.sendall(struct.pack(">I4s9I", 0x80000028, client.recv(999)[4:8], 1, 0, 0, 0, 0, 0, 1, 0, 1024))
        chatter(b"T=23.5 ready\n", 0.02)(client)

    monkeypatch.setattr("instruments.port.SLACK_S", 0.0)
    monkeypatch.setattr("instruments.transport.OPEN_ATTEMPTS", 1)
    with (
        serving(talk) as port,
        link_to(f"TCPIP::127.0.0.1,{port}::inst0::INSTR", timeout_s=0.15) as link,
        pytest.raises(LinkError, match="failed at" if opens else "cannot be opened.*within 0.3 s"),
    ):
        link.open()
        link.query("*IDN?")


def test_a_socket_that_was_closed_is_not_waited_for():
    with serving(lambda client: client.recv(99)) as port, link_to(f"TCPIP::127.0.0.1::{port}::SOCKET") as link:
        link.open()
        with pytest.raises(LinkError, match="closed the connection"):
            link.query("A?")


@pytest.mark.parametrize(("points", "transfer_bytes"), [(16382, 1 << 20), (4096, 1024)])
def test_a_trace_over_vxi11_comes_whole_and_each_transfer_has_its_time(points, transfer_bytes):
    payload, timeouts_ms = b"\n#\r\n" * points, []
    with (
        serving(vxi11(b"#5%d" % len(payload) + payload + b"\n", transfer_bytes, timeouts_ms)) as port,
        link_to(f"TCPIP::127.0.0.1,{port}::INSTR", timeout_s=50) as link,
    ):
        link.open()
        assert [link.query_block("T?"), link.query_block("T?")] == [payload] * 2
    assert set(timeouts_ms) == {50_000}


def test_hislip_leaves_standard_output_alone(capsys):
    with serving(overlapped_hislip) as port:
        Port(open_manager("@py"), Connection(resource=f"TCPIP::127.0.0.1::hislip0,{port}::INSTR"), "\n").close()
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("resource", "installed", "text"),
    [
        ("GPIB0::20::INSTR", False, r"package gpib-ctypes.*uwb-bench\[gpib\]"),
        ("GPIB0::20::INSTR", True, "card's own library"),
        ("USB0::0x2A8D::0x1B0B::1::INSTR", False, r"package pyusb.*uwb-bench\[usb\]"),
        ("USB0::0x2A8D::0x1B0B::1::INSTR", True, r"libusb.*uwb-bench\[usb\]"),
    ],
)
def test_what_a_bus_lacks_is_named_at_once(monkeypatch, resource, installed, text):
    issues = [((InterfaceType.gpib, "INTFC"), ""), ((InterfaceType.usb, "INSTR"), "")]
    monkeypatch.setattr(Session, "iter_session_classes_issues", lambda: issues)
    monkeypatch.setattr(backends, "find_spec", lambda name: installed)
    with link_to(resource) as link, pytest.raises(BenchError, match=text) as caught:
        link.open()
    assert not isinstance(caught.value, LinkError)
    assert backends.missing_support(Script().context.bus.manager, resource) == ""
    issues.clear()
    assert backends.missing_support(open_manager("@py"), resource) == ""


@pytest.mark.parametrize(
    ("platform", "resource", "advised"),
    [
        ("linux", "ASRL3::INSTR", "ASRL/dev/ttyUSB0::INSTR"),
        ("darwin", "COM3", "ASRL/dev/ttyUSB0::INSTR"),
        ("linux", "/dev/ttyACM1", "ASRL/dev/ttyACM1::INSTR"),
        ("win32", "COM12", "ASRL12::INSTR"),
        ("win32", "ASRLCOM3::INSTR", "ASRL3::INSTR"),
    ],
)
def test_a_serial_address_that_cannot_work_is_shown_one_that_can(monkeypatch, platform, resource, advised):
    manager = open_manager("@py")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        advice = [backends.missing_support(manager, each) for each in (resource, advised)]
    assert advised in advice[0]
    assert advice[1] == ""
