"""Twin of an NXP plug-and-play board: a bridge with commands of its own, in front of a UCI chip."""

from typing import Literal

from instruments.options import DeviceOptions
from instruments.sim.twin import SerialSettings
from instruments.sim.twins.uci import UciTwin, packet, per_result
from instruments.sim.world import World

_UCI, _RESET, _ENTER_UCI = 0x01, 0x04, 0x12


class NxpTwin(UciTwin):
    """Only the lengths of the bridge's replies are known, and not how the chip counts: those are made up."""

    def __init__(self, options: DeviceOptions, world: World) -> None:
        super().__init__(options, world)
        self._stage: Literal["powered", "reset", "uci", "initialised"] = "powered"
        self._heard_s = world.clock.now()

    def split(self, data: bytes, end: bool) -> list[bytes]:
        """Each message is a type, a length in two bytes with the high one first, and a body."""
        if self.serial not in (None, SerialSettings(3_000_000, rts_cts=True)):
            return []
        self._input += data
        messages = []
        while len(self._input) >= (size := 3 + int.from_bytes(self._input[1:3], "big")):
            messages.append(self._input[:size])
            self._input = self._input[size:]
        return messages

    def respond(self, message: bytes) -> None:
        if self._has_lost_power():
            self._stage = "powered"
        if self._unpowered():
            return
        if message[0] == _RESET:
            self._restart()
            self._stage = "reset"
            self.send(bytes((_RESET, 0, 1, 0)))
        elif message[0] == _ENTER_UCI and self._stage == "reset":
            self._stage = "uci"
            self.send(bytes((_ENTER_UCI, 0, 2, 0, 0)))
        elif message[0] == _UCI and self._stage == "uci":
            initialised = message[3:7] == bytes.fromhex("2e000002")
            self._stage = "initialised" if initialised else "uci"
            self.send(packet(f"4{message[3] & 15:x}{message[4]:02x}", b"\0" if initialised else b"\x01"))
        elif message[0] == _UCI and self._stage == "initialised":
            super().respond(message[3:])

    def _has_lost_power(self) -> bool:
        history, since_s, self._heard_s = self._world.device.history, self._heard_s, self.clock.now()
        states = (history.at(time_s).state for time_s in history.changes(since_s - 1e-6, self._heard_s))
        return "off" in self._options.by_hand and "off" in states

    def _result(self, sent: int, whole: int, bad_checksum: int, broken_off: int) -> bytes:
        """Each damaged packet raises one counter, as their names suggest."""
        found, ended, half = whole + bad_checksum + broken_off, whole + bad_checksum, bad_checksum // 2
        return per_result(
            sent, found, phr_decode=broken_off, psdu_decode=half, psdu_bit=bad_checksum - half, ended=ended
        )

    def _ranging_result(self) -> bytes:
        """Long enough to need a length of two bytes."""
        return packet("6200", b"\x40" + bytes(299))
