"""One open VISA session. It hides the differences between buses, and reports every I/O failure as OSError."""

import select
import socket
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import partial
from typing import Any, TypeVar

import pyvisa
from pyvisa import constants, rname
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.resources import MessageBasedResource

from instruments.backends import is_pyvisa_py, missing_support
from instruments.deadlines import HurriedSocket, within
from instruments.options import Connection

T = TypeVar("T")

CHUNK_BYTES = 1 << 16
MAX_REPLY_BYTES = 1 << 24
# Waiting input has all gone once the link has been this quiet. One that never is quiet is left as it is.
QUIET_S, LONGEST_CLEAR_S = 0.02, 0.2
TERMINATOR_ROOM = 8
SLACK_S = 1.0
# Within one read over VXI-11, pyvisa-py takes the time gone off the time-out again at each transfer.
VXI11_LEAST_BYTES, VXI11_MOST_BYTES = 64, 1 << 13
_FLOW_CONTROL = {"none": constants.ControlFlow.none, "rts-cts": constants.ControlFlow.rts_cts}


class Port:
    """Opening raises ValueError where trying again cannot help: a malformed address, or a missing backend."""

    def __init__(self, manager: pyvisa.ResourceManager, connection: Connection, read_termination: str):
        self._timeout_s = 0.0
        self._terminator_may_follow = False
        self._termination = read_termination
        self._end = (read_termination[-1:] or "\n").encode("latin-1")
        self._resource = resource = _open(manager, connection)
        self._visa, self._session = resource.visalib, resource.session
        # Each read goes straight to the library, which would otherwise warn of every full chunk.
        self._visa.issue_warning_on.discard(StatusCode.success_max_count_read)
        own: Any = getattr(self._visa, "sessions", {}).get(self._session)  # pyvisa-py's session, if it is that
        interface = getattr(own, "interface", None)
        self._socket = interface if isinstance(interface, socket.socket) else None
        self._piece = CHUNK_BYTES
        self._rpc: HurriedSocket | None = None
        if hasattr(interface, "device_read"):
            self._rpc = own.interface.sock = HurriedSocket(fileno=own.interface.sock.detach())
            self._piece = min(max(own.max_recv_size, VXI11_LEAST_BYTES), VXI11_MOST_BYTES)
        try:
            self._serial = self._try(lambda: resource.interface_type) == constants.InterfaceType.asrl
            is_socket = self._try(lambda: resource.resource_class) == "SOCKET"
            # A byte stream has no END signal to say where a message stops.
            self.stream = self._serial or is_socket
            self.set_timeout(connection.timeout_s)
            self._set(ResourceAttribute.termchar, ord(self._end))
            self._stop_at_terminator(True)
            if self._serial and connection.baud_rate:
                self._set(ResourceAttribute.asrl_baud_rate, connection.baud_rate)
            if self._serial and connection.flow_control:
                self._set(ResourceAttribute.asrl_flow_control, _FLOW_CONTROL[connection.flow_control])
            if is_socket:
                self._send_without_delay()
        except BaseException:
            with suppress(Exception):
                resource.close()
            raise

    def close(self) -> None:
        self._try(self._resource.close)

    def set_timeout(self, timeout_s: float) -> None:
        if timeout_s != self._timeout_s:
            self._set(ResourceAttribute.timeout_value, max(1, round(timeout_s * 1000)))
            self._timeout_s = timeout_s

    def clear(self) -> int:
        """Drop waiting input, and return how many bytes are known to have gone."""
        self._terminator_may_follow = False
        if not self.stream:
            with suppress(OSError):  # not every controller has device clear, and a dead one fails at the next query
                self._try(self._resource.clear)
            return 0
        # Not the library's clear(): in pyvisa-py it never returns from a socket that talks on, or has been closed.
        usual_s, dropped, deadline_s = self._timeout_s, 0, time.monotonic() + LONGEST_CLEAR_S
        self.set_timeout(QUIET_S)
        self._stop_at_terminator(False)
        with suppress(TimeoutError):
            while time.monotonic() < deadline_s:
                dropped += len(self._read(CHUNK_BYTES if dropped else 1, QUIET_S))
        self._stop_at_terminator(True)
        self.set_timeout(usual_s)
        return dropped

    def write(self, data: bytes) -> None:
        self._try(lambda: self._visa.write(self._session, data))

    def read_line(self) -> bytes:
        line = self._read_message()
        if self._terminator_may_follow:
            self._terminator_may_follow = False
            if not line.strip():
                return self._read_message()
        return line

    def read_exactly(self, count: int, spare: int = 0) -> bytes:
        """With room for `spare` more bytes in the last read, so that it is the end of the message that ends it."""

        def next_size(data: bytearray, ended: bool) -> int:
            left = count - len(data)
            if left <= 0:
                return 0
            return left + spare if left + spare <= self._piece else min(self._piece, left - bool(spare))

        return self._gather(next_size, self._timeout_s * (1 + count // CHUNK_BYTES))

    def read_block(self) -> bytes:
        """The length in the header says where a block ends: its data can hold the terminator, and statuses mislead."""
        self._stop_at_terminator(False)
        head = self.read_exactly(2)
        if self._terminator_may_follow:
            head = head.lstrip(b"\r\n")
            head += self.read_exactly(2 - len(head))
        length = _length(self.read_exactly(_digits(head)))
        data = self.read_exactly(length, 0 if self.stream else TERMINATOR_ROOM)
        if data[length:].strip():
            raise OSError(f"a block announced {length} bytes and held more")
        # Waiting for a terminator would hang on an instrument that sends none, so the next read skips it.
        self._terminator_may_follow = self.stream or not length
        self._stop_at_terminator(True)
        return data[:length]

    def _read_message(self) -> bytes:
        def next_size(data: bytearray, ended: bool) -> int:
            if len(data) > MAX_REPLY_BYTES:
                raise OSError("its reply has no end")
            return 0 if ended or data.endswith(self._end) else self._piece

        return self._gather(next_size, self._timeout_s)

    def _gather(self, next_size: Callable[[bytearray, bool], int], allowed_s: float) -> bytes:
        """Read piece after piece, within one limit of time. A short piece shows that the message has ended."""
        data, ended, deadline_s = bytearray(), False, time.monotonic() + allowed_s
        try:
            while size := next_size(data, ended):
                left_s = deadline_s - time.monotonic()
                if data and left_s < 0:
                    raise TimeoutError
                piece = self._read(size, min(left_s, self._timeout_s))
                data += piece
                ended = len(piece) < size and not self._socket
                if not piece:
                    raise OSError(f"its reply broke off after {len(data)} bytes")
        except TimeoutError as error:
            came = f", only {len(data)} bytes that began {bytes(data[:40])!r}" if data else ""
            raise TimeoutError(f"no complete reply within {self._timeout_s:g} s{came}") from error
        return bytes(data)

    def _read(self, count: int, patience_s: float) -> bytes:
        if self._socket is None:
            return bytes(self._try(lambda: self._visa.read(self._session, count))[0])
        # pyvisa-py's own read of a socket never times out while bytes trickle in. This takes what has come.
        if not select.select([self._socket], [], [], max(patience_s, 0.0))[0]:
            raise TimeoutError
        waiting = self._socket.recv(count, socket.MSG_PEEK)
        if not waiting:
            raise OSError("it closed the connection")
        return self._socket.recv((waiting.find(self._end) + 1) * self._stops_at_end or len(waiting))

    def _stop_at_terminator(self, wanted: bool) -> None:
        self._stops_at_end = wanted = wanted and bool(self._termination)
        self._set(ResourceAttribute.termchar_enabled, constants.VI_TRUE if wanted else constants.VI_FALSE)
        if self._serial:
            ends = constants.SerialTermination
            self._set(ResourceAttribute.asrl_end_in, ends.termination_char if wanted else ends.none)

    def _send_without_delay(self) -> None:
        """Otherwise TCP holds back a command that follows an unanswered one, by 40 to 200 ms."""
        if self._socket:  # pyvisa-py 0.8 refuses the attribute
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            with suppress(OSError):
                self._set(ResourceAttribute.tcpip_nodelay, constants.VI_TRUE)

    def _set(self, attribute: ResourceAttribute, value: int) -> None:
        self._try(lambda: self._visa.set_attribute(self._session, attribute, value))

    def _try(self, call: Callable[[], T]) -> T:
        if self._rpc:
            self._rpc.deadline_s = time.monotonic() + _longest_s(self._timeout_s)
        try:
            return call()
        except OSError:
            raise
        except Exception as error:  # backends raise RPC, USB and GPIB errors of their own
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise TimeoutError(f"no complete reply within {self._timeout_s:g} s") from error
            raise OSError(str(error) or type(error).__name__) from error


def _open(manager: pyvisa.ResourceManager, connection: Connection) -> MessageBasedResource:
    if missing := missing_support(manager, connection.resource):
        raise ValueError(missing)
    opening = partial(manager.open_resource, connection.resource, open_timeout=round(connection.timeout_s * 1000))
    on_lan = is_pyvisa_py(manager) and connection.resource.upper().startswith("TCPIP")
    try:
        with redirect_stdout(sys.stderr):  # pyvisa-py prints of HiSLIP's mode, and standard output is for results
            resource = within(_longest_s(connection.timeout_s), opening) if on_lan else opening()
    except (ValueError, OSError):
        raise
    except Exception as error:  # pyvisa-py raises a bare Exception when a socket does not connect
        if getattr(error, "error_code", None) == StatusCode.error_invalid_resource_name:
            rname.parse_resource_name(connection.resource)  # its ValueError says what is wrong
        raise OSError(str(error) or type(error).__name__) from error
    if not isinstance(resource, MessageBasedResource):
        resource.close()
        raise ValueError("that is not the address of an instrument, such as TCPIP::192.0.2.1::INSTR.")
    return resource


def _longest_s(timeout_s: float) -> float:
    """For one call of the library, whose own time-outs should come first."""
    return 2 * timeout_s + SLACK_S


def _digits(head: bytes) -> int:
    if len(head) != 2 or head[:1] != b"#" or head[1:] not in b"123456789":
        raise OSError(f"a binary block was expected, and the reply began {head!r}")
    return int(head[1:])


def _length(digits: bytes) -> int:
    if not digits.isdigit() or int(digits) > MAX_REPLY_BYTES:
        raise OSError(f"a binary block gave its length as {digits!r}")
    return int(digits)
