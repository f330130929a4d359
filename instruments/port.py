"""One open VISA session. It hides the differences between buses, and reports every I/O failure as OSError."""

import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import pyvisa
from pyvisa import constants, rname
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.resources import MessageBasedResource

from instruments.options import Connection

T = TypeVar("T")

CHUNK_BYTES = 1 << 16
MAX_REPLY_BYTES = 1 << 24
QUIET_S = 0.02
_FLOW_CONTROL = {"none": constants.ControlFlow.none, "rts-cts": constants.ControlFlow.rts_cts}


class Port:
    """Opening raises ValueError where trying again cannot help: a malformed address, or a missing backend."""

    def __init__(self, manager: pyvisa.ResourceManager, connection: Connection, read_termination: str):
        self._timeout_s = 0.0
        self._terminator_may_follow = False
        self._termination = read_termination
        self._resource = resource = _open(manager, connection)
        self._visa, self._session = resource.visalib, resource.session
        # Each read goes straight to the library, which would otherwise warn of every full chunk.
        self._visa.issue_warning_on.discard(StatusCode.success_max_count_read)
        try:
            self._serial = self._try(lambda: resource.interface_type) == constants.InterfaceType.asrl
            is_socket = self._try(lambda: resource.resource_class) == "SOCKET"
            # A byte stream has no END signal to say where a message stops.
            self.stream = self._serial or is_socket
            self.set_timeout(connection.timeout_s)
            self._set(ResourceAttribute.termchar, ord(read_termination[-1:] or "\n"))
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
        self._resource.close()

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
        # Not the library's clear(): in pyvisa-py it never returns from a socket that the other end has closed.
        usual_s, dropped = self._timeout_s, 0
        self.set_timeout(QUIET_S)
        self._stop_at_terminator(False)
        with suppress(TimeoutError):
            while True:
                dropped += len(self._read(CHUNK_BYTES if dropped else 1)[0])
                if dropped > MAX_REPLY_BYTES:
                    raise OSError("it sends without end")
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

    def read_exactly(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count:
            data += self._read(min(count - len(data), CHUNK_BYTES))[0]
        return bytes(data)

    def read_block(self) -> bytes:
        """The length in the header says where a block ends, since its data can hold the terminator."""
        self._stop_at_terminator(False)
        payload = self._read_stream_block() if self.stream else self._read_message_block()
        self._stop_at_terminator(True)
        return payload

    def _read_message_block(self) -> bytes:
        message = self._read_message()
        start = 2 + _digits(message[:2])
        end = start + _length(message[2:start])
        if len(message) < end or message[end:].strip():
            raise OSError(f"a block announced {end - start} bytes and held {len(message) - start}")
        return message[start:end]

    def _read_stream_block(self) -> bytes:
        head = self.read_exactly(2)
        if self._terminator_may_follow:
            head = head.lstrip(b"\r\n")
            head += self.read_exactly(2 - len(head))
        payload = self.read_exactly(_length(self.read_exactly(_digits(head))))
        # Waiting for a terminator would hang on an instrument that sends none, so the next read skips it.
        self._terminator_may_follow = True
        return payload

    def _read_message(self) -> bytes:
        message = bytearray()
        while len(message) <= MAX_REPLY_BYTES:
            chunk, status = self._read(CHUNK_BYTES)
            message += chunk
            if status != StatusCode.success_max_count_read:
                return bytes(message)
        raise OSError("its reply has no end")

    def _read(self, count: int) -> tuple[bytes, StatusCode]:
        return self._try(lambda: self._visa.read(self._session, count))

    def _stop_at_terminator(self, wanted: bool) -> None:
        wanted = wanted and bool(self._termination)
        self._set(ResourceAttribute.termchar_enabled, constants.VI_TRUE if wanted else constants.VI_FALSE)
        if self._serial:
            ends = constants.SerialTermination
            self._set(ResourceAttribute.asrl_end_in, ends.termination_char if wanted else ends.none)

    def _send_without_delay(self) -> None:
        """Otherwise TCP holds back a command that follows an unanswered one, by 40 to 200 ms."""
        try:
            self._set(ResourceAttribute.tcpip_nodelay, constants.VI_TRUE)
        except OSError:  # pyvisa-py 0.8 refuses the attribute
            with suppress(AttributeError, KeyError):
                library: Any = self._visa
                library.sessions[self._session].interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _set(self, attribute: ResourceAttribute, value: int) -> None:
        self._try(lambda: self._visa.set_attribute(self._session, attribute, value))

    def _try(self, call: Callable[[], T]) -> T:
        try:
            return call()
        except OSError:
            raise
        except Exception as error:  # backends raise RPC, USB and GPIB errors of their own
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise TimeoutError(f"no complete reply within {self._timeout_s:g} s") from error
            raise OSError(str(error) or type(error).__name__) from error


def _open(manager: pyvisa.ResourceManager, connection: Connection) -> MessageBasedResource:
    try:
        resource = manager.open_resource(connection.resource, open_timeout=round(connection.timeout_s * 1000))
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


def _digits(head: bytes) -> int:
    if len(head) != 2 or head[:1] != b"#" or head[1:] not in b"123456789":
        raise OSError(f"a binary block was expected, and the reply began {head!r}")
    return int(head[1:])


def _length(digits: bytes) -> int:
    if not digits.isdigit() or int(digits) > MAX_REPLY_BYTES:
        raise OSError(f"a binary block gave its length as {digits!r}")
    return int(digits)
