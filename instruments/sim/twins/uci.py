"""Twin of a FiRa chip in UCI test mode, which also understands the vendor frames of its device file.

It counts packets as Qorvo's published Linux stack does.
"""

import math
import re
import struct

from instruments.devices.script import STATES
from instruments.options import DeviceOptions
from instruments.roles import SIMULATED, Channel, DeviceState
from instruments.sim.twin import Twin
from instruments.sim.twins import companion
from instruments.sim.twins.vocabulary import Vocabulary, rounds_since
from instruments.sim.world import World

_OK, _REJECTED, _SYNTAX, _RANGE, _UNKNOWN_GROUP, _UNKNOWN_OPCODE = (bytes((n,)) for n in (0, 1, 3, 5, 7, 8))
_NO_SESSION, _DUPLICATE, _ACTIVE, _NOT_CONFIGURED = (bytes((n,)) for n in (0x11, 0x12, 0x13, 0x15))
_BAD_PARAMETER = b"\x04"
_TRANSMIT, _RECEIVE = "2d02", "2d03"
# Not the id that was asked for, as on a real chip.
_HANDLE = bytes((1, 0, 0, 0))
_BPRF_PSDU_BYTES = 127
# After the first packet, the receiver listens only this near to where the next is due.
_GAP_TOLERANCE = 200e-6


class UciTwin(Twin):
    """What vendor frames set for "test-low" or "adaptive" outlives a reset, as a chip's calibration does."""

    left_over = bytes.fromhex("4d07000100")

    def __init__(self, options: DeviceOptions, world: World) -> None:
        super().__init__(world.clock)
        self.version = 2
        self.handle: bytes | None = None
        self._options, self._world = options, world
        self._vocabulary = Vocabulary(options, world, _values, lambda line: "".join(line.lower().split()))
        self._input = self._segments = b""
        self._settings: dict[tuple[str, int], int] = {}
        self._test, self._psdu = "", b""
        self._spoken_s = world.clock.now()
        self._variant: DeviceState = "test"
        self._hinted_modes: tuple[str, ...] = ()
        self._afterwards: list[bytes] = []
        companion.count_with(world, self._count)

    def split(self, data: bytes, end: bool) -> list[bytes]:
        self._input += data
        messages = []
        while len(self._input) >= 4 and len(self._input) >= (size := 4 + self._input[3]):
            messages.append(self._input[:size])
            self._input = self._input[size:]
        return messages

    def discard_input(self) -> None:
        self._input = self._segments = b""

    def respond(self, message: bytes) -> None:
        if self._unpowered():
            return
        if message[0] >> 5 != 1:
            self.send(packet("6007", _SYNTAX))
            return
        self._segments += message[4:]
        if message[0] & 0x10:
            return
        payload, self._segments = self._segments, b""
        backlog = self._ranging_result() * rounds_since(self._world, self._spoken_s)
        self._spoken_s = self.clock.now()
        frame = packet(message[:2].hex(), payload).hex()
        vendor = self._vocabulary.knows(frame)
        asked_power = vendor and "power" in self._hear(frame)
        response = self._standard(message[:2].hex(), payload, vendor)
        if response is None:
            unknown = _UNKNOWN_OPCODE if message[0] & 15 in (0, 1, 2, 13) else _UNKNOWN_GROUP
            response = _OK + self._power_index() * asked_power if vendor else unknown
        self.send(backlog + packet(f"4{message[0] & 15:x}{message[1]:02x}", response))
        while self._afterwards:
            self.send(self._afterwards.pop(0))

    def _unpowered(self) -> bool:
        return self._world.device.state == "off" and "off" in self._options.by_hand

    def _hear(self, frame: str) -> set[str]:
        """Returns the keys whose frames it completes."""
        heard = {sequence.key: sequence for sequence in self._vocabulary.hear(frame)}
        for key in heard.keys() & {"configure", "test", "receive"}:
            self._hinted_modes = tuple(set(heard[key].modes) & set(self._hinted_modes or heard[key].modes))
        state = next((state for state in STATES if state in heard), None)
        if state in ("test", "test-low", "adaptive"):
            self._variant = state
        elif state and state != "receive":
            self._world.device.enter(state, self._vocabulary.mode_for(heard[state]))
        if "trigger" in heard:
            self._world.device.trigger()
        if "packets-send" in heard:
            told = bytes.fromhex(heard["packets-send"].count)
            companion.send_packets(self._world, int.from_bytes(told, "little") or self._settings.get(("2d00", 0), 0))
        return set(heard)

    def _standard(self, opcode: str, payload: bytes, vendor: bool) -> bytes | None:
        match opcode:
            case "2000":
                return self._reset() if payload == b"\0" else _SYNTAX
            case "2002":
                text = SIMULATED.encode("ascii")
                return _OK + bytes((self.version, 0, 2, 0, 2, 0, 1, 0x10, len(text))) + text
            case "2100":
                return self._open(payload) if len(payload) == 5 and (payload[4] == 0xD0 or vendor) else _SYNTAX
            case "2101" | "2103" | "2d00" if payload[:4] != self.handle:
                return _NO_SESSION
            case "2101" | "2103" | "2d00" | "2d02" | "2d03" if self._test:
                return _ACTIVE
            case "2101":
                self._close()
                return _OK
            case "2103" | "2d00":
                return self._configure(opcode, payload[4:])
            case "2d02" | "2d03":
                return self._start(opcode, payload)
            case "2d07":
                return self._stop()
            case "2e2b" if self._options.board == "qorvo":
                return self._calibration(payload)
        return None

    def _restart(self) -> None:
        self._test = ""
        self._close()
        self._rest()

    def _reset(self) -> bytes:
        self._restart()
        self.send(packet("6001", b"\x01"))
        self._afterwards.append(packet("6001", b"\x01"))
        return _OK

    def _open(self, payload: bytes) -> bytes:
        if self.handle is not None:
            return _DUPLICATE
        self.handle = _HANDLE if self.version > 1 else payload[:4]
        self._afterwards.append(packet("6102", self.handle + b"\x00\x00"))
        return _OK + (self.handle if self.version > 1 else b"")

    def _close(self) -> None:
        if self.handle is not None:
            self._afterwards.append(packet("6102", self.handle + b"\x01\x00"))
        self.handle, self._settings, self._hinted_modes = None, {}, ()

    def _configure(self, opcode: str, items: bytes) -> bytes:
        at, settings = 1, {}
        for _ in range(items[0] if items else 0):
            if at + 2 > len(items):
                return _SYNTAX + b"\0"
            end = at + 2 + items[at + 1]
            settings[opcode, items[at]], at = int.from_bytes(items[at + 2 : end], "little"), end
        if at != len(items):
            return _SYNTAX + b"\0"
        if ("2103", 4) in settings and settings["2103", 4] not in (mode.number for mode in self._world.channels):
            return _RANGE + b"\x01\x04" + _RANGE
        self._settings |= settings
        if opcode == "2103" and self.handle:
            self._afterwards.append(packet("6102", self.handle + b"\x03\x00"))
        return _OK + b"\0"

    def _start(self, opcode: str, psdu: bytes) -> bytes:
        if ("2103", 4) not in self._settings or ("2d00", 0) not in self._settings:
            return _NOT_CONFIGURED
        if len(psdu) > _BPRF_PSDU_BYTES and not self._settings.get(("2103", 0x1F)):
            return _RANGE
        modes = [mode.name for mode in self._world.channels if mode.number == self._settings["2103", 4]]
        mode = next((mode for mode in modes if mode in self._hinted_modes), modes[0])
        self._test, self._psdu = opcode, psdu
        self._world.device.enter(self._variant if opcode == _TRANSMIT else "receive", mode)
        return _OK

    def _stop(self) -> bytes:
        if not self._test:
            return _REJECTED
        self._afterwards.append(packet("6d02", _OK) if self._test == _TRANSMIT else self._result(0, 0, 0, 0))
        self._test = ""
        self._rest()
        return _OK

    def _calibration(self, request: bytes) -> bytes:
        """Qorvo's query for one key by its name."""
        if request[:3] != bytes((1, 0, len(request[3:]) % 256)):
            return _SYNTAX
        known = re.fullmatch(rb"ant[0-3]\.ch[59]\.ref_frame[0-7]\.tx_power_index", request[3:])
        return _OK + request + (_OK + b"\x04" + self._power_index() * 4 if known else _BAD_PARAMETER)

    def _power_index(self) -> bytes:
        """An attenuation, so it is higher at the lower power."""
        return b"\x51" if self._variant == "test-low" else b"\x19"

    def _count(self, packets: companion.Packets) -> None:
        """A receiver that hears no first packet goes on waiting for it."""
        if self._test != _RECEIVE or not packets.whole:
            return
        whole, third = packets.whole, (packets.sent - packets.whole) // 3
        if packets.interval_s and not math.isclose(
            packets.interval_s * 1e6, self._settings.get(("2d00", 1), 0), rel_tol=_GAP_TOLERANCE
        ):
            whole, third = 1, 0
        psdu = packets.psdu or self._psdu
        spoilt = whole * (psdu != self._psdu or not _ends_in_its_checksum(psdu))
        self._test = ""
        self._rest()
        # Of the lost packets a third have a bad checksum, a third break off, and the others are never found.
        self.send(self._result(packets.sent, whole - spoilt, third + spoilt, third))

    def _result(self, sent: int, whole: int, bad_checksum: int, broken_off: int) -> bytes:
        """A bad checksum raises both PSDU counters, and a packet that breaks off raises none.

        On a board that is named as Qorvo's, every second of those raises a decode error.
        """
        found, ended = whole + bad_checksum + broken_off, whole + bad_checksum
        undecoded = bad_checksum + broken_off // 2 * (self._options.board == "qorvo")
        return per_result(sent, found, phr_decode=0, psdu_decode=undecoded, psdu_bit=bad_checksum, ended=ended)

    def _ranging_result(self) -> bytes:
        return packet("6200", bytes(56))

    def _rest(self) -> None:
        if self._world.channels:
            self._world.device.enter("idle")


def packet(opcode: str, payload: bytes) -> bytes:
    first, second = bytes.fromhex(opcode)
    if len(payload) > 255:
        return bytes((first, second | 0x80)) + len(payload).to_bytes(2, "little") + payload
    return bytes((first, second, 0, len(payload))) + payload


def per_result(sent: int, found: int, *, phr_decode: int, psdu_decode: int, psdu_bit: int, ended: int) -> bytes:
    counters = (sent, found, 0, sent - found, found, 0, found, phr_decode, 0, psdu_decode, psdu_bit, 0, ended)
    return packet("6d03", _OK + struct.pack("<13I", *counters))


def _ends_in_its_checksum(psdu: bytes) -> bool:
    """The shift register of IEEE 802.15.4, which a whole frame leaves empty."""
    register = 0
    for byte in psdu:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ 0x8408 * (register & 1)
    return register == 0


def _values(channel: Channel | None) -> dict[str, str]:
    values = {"handle": "[0-9a-f]{8}", "count": "([0-9a-f]{8})"}
    return values if channel is None or channel.number is None else values | {"channel": f"{channel.number:02x}"}
