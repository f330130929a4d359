"""FiRa UCI over a byte stream: packets, segments, and a command's response among the notifications."""

from collections import deque
from dataclasses import dataclass

from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.transport import Link

COMMAND, RESPONSE, NOTIFICATION = 1, 2, 3
Opcode = tuple[int, int]  # group, and opcode within it

_MORE = 0x10
_SEGMENT_BYTES = 255
_DEVICE_STATUS, _GENERIC_ERROR = (0, 1), (0, 7)
_OK, _RETRY = 0x00, 0x0A
# Rejected, active and not configured are also what a chip says while it is still changing state.
_NOT_YET = (_RETRY, 0x01, 0x13, 0x15)
_ATTEMPTS, _PAUSE_S = 4, 0.1
_MAX_PACKETS, _MAX_STRAY_BYTES = 256, 4096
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
    def __init__(self, link: Link, clock: Clock) -> None:
        self._link, self._clock = link, clock
        self.notifications: deque[Packet] = deque(maxlen=_MAX_PACKETS)

    def command(self, opcode: Opcode, payload: bytes = b"", *, resync: bool = False, patient: bool = True) -> bytes:
        """The response's payload after its status. With `resync`, what an earlier exchange left is skipped."""
        for attempt in range(1, _ATTEMPTS + 1):
            for segment in Packet(COMMAND, opcode, payload).segments():
                self._link.write_bytes(segment)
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
        for _ in range(_MAX_PACKETS):
            for packet in self.notifications:
                if packet.opcode == opcode:
                    self.notifications.remove(packet)
                    return packet.payload
            if (packet := self._packet()).kind != NOTIFICATION:
                raise self._link.garbled(packet.segments()[0].hex(" "))
            self.notifications.append(packet)
        raise self._link.garbled("", "It sends notifications without end")

    def failure(self, what: str, status: int) -> StatusError:
        return StatusError(f"{self._link} {what}: status {status:02X}, {_STATUS.get(status, 'unknown')}.")

    def _response(self, opcode: Opcode, resync: bool) -> bytes:
        for _ in range(_MAX_PACKETS):
            packet = self._packet()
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
        raise self._link.garbled("", "It sends notifications without end, and no response")

    def _packet(self) -> Packet:
        """The next whole one. A notification may fall between the segments of a response."""
        partial: dict[tuple[int, Opcode], bytes] = {}
        for _ in range(_MAX_PACKETS):
            header = self._header()
            key = (header[0] >> 5, (header[0] & 0x0F, header[1]))
            payload = partial.pop(key, b"") + (self._link.read_bytes(header[3]) if header[3] else b"")
            if header[0] & _MORE:
                partial[key] = payload
            elif partial and key[0] == NOTIFICATION:
                self.notifications.append(Packet(*key, payload))
            elif partial:
                break
            else:
                return Packet(*key, payload)
        raise self._link.garbled(header.hex(" "), "A segmented UCI packet was never completed")

    def _header(self) -> bytes:
        """The link has no start byte, so bytes are dropped until four of them could be a header."""
        header = self._link.read_bytes(4)
        for _ in range(_MAX_STRAY_BYTES):
            if header[0] >> 5 in (RESPONSE, NOTIFICATION) and header[1] <= 0x3F and header[2] == 0:
                return header
            header = header[1:] + self._link.read_bytes(1)
        raise self._link.garbled(header.hex(" "), "That is not UCI: check the firmware and the baud rate")


_DEVICE_IN_ERROR = Packet(NOTIFICATION, _DEVICE_STATUS, b"\xff")
