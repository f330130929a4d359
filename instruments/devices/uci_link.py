"""FiRa UCI over a byte stream: packets, segments, and a command's response among the notifications."""

from collections import deque
from dataclasses import dataclass

from instruments.clock import Clock
from instruments.devices.script import payload_bytes
from instruments.devices.wait import Wait
from instruments.errors import BenchError
from instruments.transport import Link

COMMAND, RESPONSE, NOTIFICATION = 1, 2, 3
Opcode = tuple[int, int]  # group, and opcode within it
RESTART_S = 0.2

_MORE = 0x10
_SEGMENT_BYTES = 255
_DEVICE_STATUS, _GENERIC_ERROR = (0, 1), (0, 7)
_OK, _RETRY = 0x00, 0x0A
# Rejected, active and not configured are also what a chip says while it is still changing state.
_NOT_YET = (_RETRY, 0x01, 0x13, 0x15)
_ATTEMPTS, _PAUSE_S = 4, 0.1
_KEPT_NOTIFICATIONS, _MAX_PAYLOAD_BYTES = 256, 8192
_BRIDGE_UCI, _BRIDGE_RESET, _BRIDGE_ENTER_UCI = 0x01, 0x04, 0x12
_STATUS = {
    0x01: "rejected",
    0x02: "failed",
    0x03: "syntax error",
    0x04: "bad parameter",
    0x05: "out of range",
    0x06: "wrong size",
    0x07: "unknown group",
    0x08: "unknown opcode",
    0x09: "read-only",
    0x0A: "busy",
    0x11: "no such session",
    0x12: "duplicate session",
    0x13: "session active",
    0x14: "too many sessions",
    0x15: "session not configured",
}


class StatusError(BenchError):
    """The device answered, with a status other than OK."""


@dataclass(frozen=True)
class Packet:
    kind: int
    opcode: Opcode
    payload: bytes

    def segments(self) -> list[bytes]:
        parts = [self.payload[at : at + _SEGMENT_BYTES] for at in range(0, len(self.payload) or 1, _SEGMENT_BYTES)]
        group, code = self.opcode
        return [
            bytes((self.kind << 5 | (_MORE if number < len(parts) else 0) | group, code, 0, len(part))) + part
            for number, part in enumerate(parts, 1)
        ]


class UciLink:
    """With `bridged`, to an NXP plug-and-play board, whose bridge takes each command behind a prefix."""

    def __init__(self, link: Link, clock: Clock, bridged: bool = False) -> None:
        self._link, self._clock, self._bridged = link, clock, bridged
        self.notifications: deque[Packet] = deque(maxlen=_KEPT_NOTIFICATIONS)

    def start_bridge(self) -> None:
        """Reset the board, and have it speak UCI. Of its replies only the lengths are known."""
        for kind, reply_bytes in ((_BRIDGE_RESET, 4), (_BRIDGE_ENTER_UCI, 5)):
            self._link.write_bytes(_for_bridge(kind, b""))
            self._wait().take(reply_bytes)
            self._clock.sleep(RESTART_S)
            self._link.clear()

    def command(self, opcode: Opcode, payload: bytes = b"", *, resync: bool = False, patient: bool = True) -> bytes:
        """The response's payload after its status. With `resync`, what an earlier exchange left is skipped."""
        for attempt in range(1, _ATTEMPTS + 1):
            for segment in Packet(COMMAND, opcode, payload).segments():
                self._link.write_bytes(_for_bridge(_BRIDGE_UCI, segment) if self._bridged else segment)
            response = self._response(opcode, resync)
            if response[0] == _OK:
                return response[1:]
            if attempt == _ATTEMPTS or response[0] not in (_NOT_YET if patient else (_RETRY,)):
                break
            self._link.note(f"status {response[0]:02X}: sending again")
            self._clock.sleep(_PAUSE_S)
        details = f" ({response[1:].hex(' ')})" if response[1:] else ""
        raise self.failure(f"refused the UCI command {0x20 | opcode[0]:02X} {opcode[1]:02X}{details}", response[0])

    def notification(self, opcode: Opcode) -> bytes:
        """The payload of a notification that has come, or is about to."""
        wait = self._wait()
        while not (found := [packet for packet in self.notifications if packet.opcode == opcode]):
            if (packet := self._packet(wait)).kind != NOTIFICATION:
                raise self._link.garbled(packet.segments()[0].hex(" "))
            self.notifications.append(packet)
        self.notifications.remove(found[0])
        return found[0].payload

    def failure(self, what: str, status: int) -> StatusError:
        return StatusError(f"{self._link} {what}: status {status:02X}, {_STATUS.get(status, 'unknown')}.")

    def _response(self, opcode: Opcode, resync: bool) -> bytes:
        wait = self._wait()
        while True:
            packet = self._packet(wait)
            if packet.kind == RESPONSE:
                if packet.opcode == opcode and packet.payload:
                    return packet.payload
                if not resync:
                    raise self._link.garbled(packet.segments()[0].hex(" "))
            elif packet.opcode == _GENERIC_ERROR and packet.payload[:1] == bytes((_RETRY,)):
                return packet.payload
            elif not resync and (packet.opcode == _GENERIC_ERROR or packet == _DEVICE_IN_ERROR):
                raise self._link.garbled(packet.segments()[0].hex(" "), "That is a UCI error notification")
            else:
                self.notifications.append(packet)

    def _packet(self, wait: Wait) -> Packet:
        """The next whole one. A notification may fall between the segments of a response."""
        partial: dict[tuple[int, Opcode], bytes] = {}
        while True:
            header, size = self._header(wait)
            key = (header[0] >> 5, (header[0] & 0x0F, header[1] & 0x3F))
            payload = partial.pop(key, b"") + wait.take(size)
            if header[0] & _MORE:
                partial[key] = payload
            elif partial and key[0] == NOTIFICATION:
                self.notifications.append(Packet(*key, payload))
            elif partial:
                raise self._link.garbled(header.hex(" "), "A segmented UCI packet was never completed")
            else:
                return Packet(*key, payload)

    def _header(self, wait: Wait) -> tuple[bytes, int]:
        """With its payload's length. The link has no start byte, so bytes are dropped until four could be one."""
        header = wait.take(4)
        while True:
            size = payload_bytes(header)
            if header[0] >> 5 in (RESPONSE, NOTIFICATION) and size is not None and size <= _MAX_PAYLOAD_BYTES:
                return header, size
            header = header[1:] + wait.take(1)

    def _wait(self) -> Wait:
        return Wait(
            self._link, self._clock, "The UCI reply did not come: check the firmware, `board` and the baud rate"
        )


def _for_bridge(kind: int, body: bytes) -> bytes:
    return bytes((kind,)) + len(body).to_bytes(2, "big") + body


_DEVICE_IN_ERROR = Packet(NOTIFICATION, _DEVICE_STATUS, b"\xff")
