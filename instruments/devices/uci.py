"""A FiRa device in UCI test mode. What that mode cannot do comes from the device file's frames, or the operator."""

import re
from contextlib import suppress
from typing import Literal

from instruments.devices.linked import LinkedDevice
from instruments.devices.script import fill, lines_for, uci_values
from instruments.devices.uci_link import RESTART_S, StatusError, UciLink
from instruments.devices.uci_packets import BPRF_PSDU_BYTES, RESULT_BYTES, psdu_of, whole_packets
from instruments.errors import LinkError, UnsupportedError
from instruments.options import DeviceOptions
from instruments.registry import Context
from instruments.roles import Channel, DeviceState, Identity

_RESET, _DEVICE_INFO = (0, 0), (0, 2)
_SESSION_INIT, _SESSION_END, _APP_CONFIG = (1, 0), (1, 1), (1, 3)
_TEST_CONFIG, _PERIODIC_TX, _PER_RX, _TEST_STOP = (0x0D, 0), (0x0D, 2), (0x0D, 3), (0x0D, 7)
_NXP_INIT, _QORVO_CALIBRATION = (0x0E, 0), (0x0E, 0x2B)

_TEST_SESSION = bytes(4) + b"\xd0"
_ENDLESS = 0xFFFFFFFF
_CHANNELS = (5, 6, 8, 9, 10, 12, 13, 14)
# What a chip may give as the status of a count in which packets were lost.
_RECEPTION_ERRORS = range(0x21, 0x28)
_APP_ITEMS = {
    0x06: b"\x8d\x00",  # own address
    0x07: b"\x8c\x00",  # the peer's
    0x0B: b"\x00",  # FCS type
    0x12: b"\x00",  # an SP0 frame
    0x14: b"\x09",  # preamble code
    0x15: b"\x02",  # SFD
    0x31: b"\x00",  # PHR at 850 kbit/s
    0x1F: b"\x00",  # BPRF
    0x29: b"\x00",  # no STS segments
    0x35: b"\x01",  # STS length
    0x05: b"\x01",  # one controlee
}


class UciDevice(LinkedDevice):
    def __init__(self, options: DeviceOptions, context: Context) -> None:
        self._nxp = options.board == "nxp"
        usual = {"baud_rate": 3_000_000, "flow_control": "rts-cts"} if self._nxp else {"baud_rate": 115200}
        serial = {key: getattr(options, key) or value for key, value in usual.items()}
        connection = options.model_copy(update=serial | {"read_termination": ""})
        super().__init__(options, context, context.bus.link("device", connection))
        self._uci = UciLink(self._link, context.clock, bridged=self._nxp)
        self._psdu = psdu_of(options.psdu_bytes)
        self._handle: int | None = None
        # What runs on the chip. After anything that this driver did not start, only a reset makes that known.
        self._running: Literal["nothing", "session", "test", "off", "unknown"] = "unknown"

    def _greet(self) -> Identity:
        """Only the first connection resets the chip, to end what a dead run left. A later one leaves it as it is."""
        if self._identity is None:
            self._reset()
            info = self._uci.command(_DEVICE_INFO, resync=True)
        else:
            info = self._info_again()
        if len(info) < 9:
            raise self._link.garbled(info.hex(" "), "That is too short for UCI device information")
        versions = [
            f"{name} {info[at]}.{info[at + 1] >> 4}.{info[at + 1] & 15}" for name, at in (("UCI", 0), ("test", 6))
        ]
        vendor_text = [text.decode("ascii") for text in re.findall(rb"[ -~]{8,}", info[9:])]
        model = self._options.description or "FiRa UCI device"
        return Identity("", model, self._options.serial, ", ".join(versions + vendor_text))

    def _info_again(self) -> bytes:
        """An NXP board that has lost its power speaks no UCI until it has been started again."""
        try:
            if self._nxp and self._unplugged and self._hands.state == "idle":
                self._reset()
            return self._uci.command(_DEVICE_INFO, resync=True)
        except (LinkError, StatusError):
            if not self._nxp:
                raise
            self._link.open()
            self._reset()
            return self._uci.command(_DEVICE_INFO, resync=True)
        finally:
            self._running = "unknown"

    def _built_in(self, state: DeviceState) -> bool:
        return state in ("idle", "receive", "test")

    def _enter(self, state: DeviceState, channel: Channel) -> None:
        if state == "receive":
            self._listen(_ENDLESS, channel)
        elif state in ("test", "test-low", "adaptive"):
            self._open_session(channel, {0: _word(_ENDLESS), 1: self._gap(), 4: b"\0"})
            # Those of "test" always come first: they undo what the other two set.
            for key in dict.fromkeys(("test", state)):
                self._send(key, channel)
            self._start(_PERIODIC_TX)
        else:
            self._end()
            if lines_for(self._options, state, channel):
                self._running = "unknown"
                self._send(state, channel)
                self._running = "off" if state == "off" else "unknown"

    def _send(self, key: str, channel: Channel | None, count: int | None = None) -> None:
        self._responses(key, channel, count)

    def _responses(self, key: str, channel: Channel | None, count: int | None = None) -> list[bytes]:
        responses = []
        for line in lines_for(self._options, key, channel):
            values = uci_values(channel=channel.number if channel else None, handle=self._handle, count=count)
            frame = bytes.fromhex(fill(line, values, channel))
            responses.append(self._exchange((frame[0] & 0x0F, frame[1] & 0x3F), frame[4:]))
        return responses

    def _count_packets(self, count: int, channel: Channel, sent: bool = True) -> int:
        self._listen(count, channel)
        self._running = "unknown"
        self._uci.notifications.clear()
        if sent:
            self._run_companion(count, channel, self._psdu)
        # A receiver that hears nothing never finishes by itself, and one that has finished refuses the stop.
        with suppress(StatusError):
            self._uci.command(_TEST_STOP, patient=False)
        result = self._uci.notification(_PER_RX)
        if result and result[0] and result[0] not in _RECEPTION_ERRORS:
            raise self._uci.failure("could not count packets", result[0])
        if len(result) <= RESULT_BYTES:
            raise self._link.garbled(result.hex(" "), "That is too short for the 13 counters of a PER result")
        self._running = "session"
        self._listen(_ENDLESS, channel)
        return whole_packets(result[1:], self._options.board)

    def _has_power_query(self, channel: Channel) -> bool:
        return self._options.board == "qorvo" or super()._has_power_query(channel)

    def _ask_power(self, channel: Channel) -> str:
        """With the test stopped and its session still open."""
        if self._running == "test":
            self._running = "unknown"
            self._uci.command(_TEST_STOP)
            self._running = "session"
        if responses := self._responses("power", channel):
            return responses[-1].hex(" ").upper()
        key = f"ant0.ch{channel.number}.ref_frame0.tx_power_index"
        request = bytes((1, 0, len(key))) + key.encode("ascii")
        response = self._uci.command(_QORVO_CALIBRATION, request)
        # The request comes back, and then the key's status, and the value behind its length.
        value = response[len(request) + 2 :]
        if not value or response != request + bytes((0, len(value) % 256)) + value:
            raise StatusError(f"{self._link} gave no value for {key}: {response.hex(' ')}.")
        return f"{key}: 0x{value[::-1].hex()}"

    def _silence(self) -> bool:
        if self._running == "off":
            return True
        self._end()
        if lines_for(self._options, "off", None):
            self._running = "unknown"
            self._send("off", None)
            self._running = "off"
        return True

    def _release(self) -> None:
        self._end()
        self._lose_track()

    def _lose_track(self) -> None:
        self._running = "unknown"

    def _test_setup(self, channel: Channel) -> object:
        return channel.number or channel.name, *(
            lines_for(self._options, key, channel) for key in ("configure", "test")
        )

    def _listen(self, count: int, channel: Channel) -> None:
        self._open_session(channel, {0: _word(count), 1: self._gap(), 2: _word(450), 3: _word(750)})
        self._send("receive", channel)
        self._start(_PER_RX)

    def _start(self, test: tuple[int, int]) -> None:
        try:
            self._uci.command(test, self._psdu)
        except StatusError as error:
            if len(self._psdu) <= BPRF_PSDU_BYTES:
                raise
            raise StatusError(f"{error} A psdu_bytes over {BPRF_PSDU_BYTES} needs HPRF, set in `configure`.") from None
        self._running = "test"

    def _open_session(self, channel: Channel, test_items: dict[int, bytes]) -> None:
        if channel.number is None or channel.number not in _CHANNELS:
            known = ", ".join(map(str, _CHANNELS))
            raise UnsupportedError(f"UCI test mode needs a channel number ({known}) for mode {channel.name!r}.")
        self._end()
        self._running = "unknown"
        self._exchange(_SESSION_INIT, _TEST_SESSION)
        app_items = {4: bytes((channel.number,)), **_APP_ITEMS}
        for opcode, items in ((_TEST_CONFIG, test_items), (_APP_CONFIG, app_items)):
            listed = b"".join(bytes((tag, len(value))) + value for tag, value in items.items())
            self._exchange(opcode, _word(self._handle or 0) + bytes((len(items),)) + listed)
        self._send("configure", channel)

    def _exchange(self, opcode: tuple[int, int], payload: bytes) -> bytes:
        response = self._uci.command(opcode, payload)
        if opcode == _SESSION_INIT:
            # UCI 2 hands out a handle of its own choosing. In UCI 1 the session's id serves.
            self._handle = int.from_bytes((response if len(response) >= 4 else payload)[:4], "little")
        elif opcode in (_TEST_CONFIG, _APP_CONFIG) and response[:1] not in (b"", b"\0"):
            raise self._uci.failure(f"refused some settings ({response.hex(' ')})", response[-1])
        return response

    def _end(self) -> None:
        running, self._running = self._running, "unknown"
        try:
            if running == "test":
                self._uci.command(_TEST_STOP)
            if running in ("test", "session"):
                self._uci.command(_SESSION_END, _word(self._handle or 0))
            elif running != "nothing":
                self._reset()
        except StatusError as error:
            self._link.note(f"{error} Resetting it.")
            self._reset()
        self._running, self._handle = "nothing", None

    def _reset(self) -> None:
        self._running, self._ranging = "unknown", None
        if self._nxp:
            self._uci.start_bridge()
            with suppress(StatusError):  # the reset shows whether a chip that refuses it can do without
                self._uci.command(_NXP_INIT, bytes(2), resync=True)
        self._uci.command(_RESET, b"\0", resync=True)
        self._clock.sleep(RESTART_S)
        self._handle = None
        self._send("setup", None)
        self._running = "nothing"

    def _gap(self) -> bytes:
        return _word(round(self._options.packet_interval_s * 1e6))


def _word(value: int) -> bytes:
    return value.to_bytes(4, "little")
