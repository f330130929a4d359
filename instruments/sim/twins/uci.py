"""Twin of a FiRa chip in UCI test mode, which also understands the vendor frames of its device file."""

import struct

from instruments.devices.script import STATES
from instruments.options import DeviceOptions
from instruments.roles import SIMULATED, Channel, DeviceState
from instruments.sim.twin import Twin
from instruments.sim.twins import companion
from instruments.sim.twins.vocabulary import Vocabulary
from instruments.sim.world import World

_OK, _REJECTED, _SYNTAX, _RANGE, _UNKNOWN_GROUP, _UNKNOWN_OPCODE = (bytes((n,)) for n in (0, 1, 3, 5, 7, 8))
_NO_SESSION, _DUPLICATE, _ACTIVE, _NOT_CONFIGURED = (bytes((n,)) for n in (0x11, 0x12, 0x13, 0x15))
_TRANSMIT, _RECEIVE = "2d02", "2d03"
# Not the id that was asked for, as on a real chip.
_HANDLE = bytes((1, 0, 0, 0))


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
        self._test = ""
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
        if self._world.device.state == "off" and "off" in self._options.by_hand:
            return
        if message[0] >> 5 != 1:
            self.send(_packet("6007", _SYNTAX))
            return
        self._segments += message[4:]
        if message[0] & 0x10:
            return
        payload, self._segments = self._segments, b""
        vendor = self._vocabulary.knows(message.hex())
        if vendor:
            self._hear(message.hex())
        response = self._standard(message[:2].hex(), payload, vendor)
        if response is None:
            response = _OK if vendor else _UNKNOWN_OPCODE if message[0] & 15 in (0, 1, 2, 13) else _UNKNOWN_GROUP
        self.send(_packet(f"4{message[0] & 15:x}{message[1]:02x}", response))
        while self._afterwards:
            self.send(self._afterwards.pop(0))

    def _hear(self, frame: str) -> None:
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
                return self._start(opcode)
            case "2d07":
                return self._stop()
        return None

    def _reset(self) -> bytes:
        self._test = ""
        self._close()
        self._rest()
        self.send(_packet("6001", b"\x01"))
        self._afterwards.append(_packet("6001", b"\x01"))
        return _OK

    def _open(self, payload: bytes) -> bytes:
        if self.handle is not None:
            return _DUPLICATE
        self.handle = _HANDLE if self.version > 1 else payload[:4]
        self._afterwards.append(_packet("6102", self.handle + b"\x00\x00"))
        return _OK + (self.handle if self.version > 1 else b"")

    def _close(self) -> None:
        if self.handle is not None:
            self._afterwards.append(_packet("6102", self.handle + b"\x01\x00"))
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
            self._afterwards.append(_packet("6102", self.handle + b"\x03\x00"))
        return _OK + b"\0"

    def _start(self, opcode: str) -> bytes:
        if ("2103", 4) not in self._settings or ("2d00", 0) not in self._settings:
            return _NOT_CONFIGURED
        modes = [mode.name for mode in self._world.channels if mode.number == self._settings["2103", 4]]
        mode = next((mode for mode in modes if mode in self._hinted_modes), modes[0])
        self._test = opcode
        self._world.device.enter(self._variant if opcode == _TRANSMIT else "receive", mode)
        return _OK

    def _stop(self) -> bytes:
        if not self._test:
            return _REJECTED
        self._afterwards.append(_packet("6d02", _OK) if self._test == _TRANSMIT else _counters(0, 0))
        self._test = ""
        self._rest()
        return _OK

    def _count(self, sent: int, received: int) -> None:
        """A receiver that hears no first packet goes on waiting for it."""
        if self._test == _RECEIVE and received:
            self._test = ""
            self._rest()
            self.send(_counters(sent, received))

    def _rest(self) -> None:
        if self._world.channels:
            self._world.device.enter("idle")


def _packet(opcode: str, payload: bytes) -> bytes:
    return bytes.fromhex(opcode) + bytes((0, len(payload))) + payload


def _counters(sent: int, whole: int) -> bytes:
    """Half of the lost packets are never found, and the others arrive damaged."""
    damaged = (sent - whole) // 2
    found = whole + damaged
    return _packet(
        "6d03", _OK + struct.pack("<13I", sent, found, 0, sent - found, found, 0, found, 0, 0, 0, damaged, 0, found)
    )


def _values(channel: Channel | None) -> dict[str, str]:
    values = {"handle": "[0-9a-f]{8}", "count": "([0-9a-f]{8})"}
    return values if channel is None or channel.number is None else values | {"channel": f"{channel.number:02x}"}
