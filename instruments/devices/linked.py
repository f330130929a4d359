"""What the drivers of a device on a link share: each step is done by commands, by the operator, or not at all."""

from abc import ABC, abstractmethod
from contextlib import suppress

from instruments.devices.hands import WITH_COMPANION, Hands
from instruments.devices.script import has_commands, lines_for
from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.options import DeviceOptions
from instruments.registry import Context
from instruments.roles import Channel, DeviceState, Identity
from instruments.transport import Link

POWER_NOT_READ = "not read: the query failed"
_MISCOUNTED = "Check that the counter is reset, and that nothing else transmits."


class LinkedDevice(ABC):
    def __init__(self, options: DeviceOptions, context: Context, link: Link) -> None:
        self._options, self._clock, self._link = options, context.clock, link
        self._hands = Hands(context)
        self._identity: Identity | None = None
        self._channel: Channel | None = None
        # The operator takes the power away, and the link goes with it.
        self._unplugged = "off" in options.by_hand
        self._with_operator = False
        # The mode in which it is known to be in normal operation, with its companion answering.
        self._ranging: Channel | None = None
        self._tested_as: dict[object, str] = {}

    def connect(self) -> Identity:
        if self._identity is not None and self._hands.state == "off":
            return self._identity
        if self._unplugged and self._hands.state is None:
            self._hands.enter("idle", self._channel)
        self._link.open()
        self._identity, self._unplugged = self._greet(), False
        return self._identity

    def supports(self, state: DeviceState) -> bool:
        if state == "unanswered" and not self.supports("normal"):
            return False
        return state in self._options.by_hand or has_commands(self._options, state) or self._built_in(state)

    def enter(self, state: DeviceState, channel: Channel) -> None:
        by_hand = state in self._options.by_hand
        if not (by_hand or self._built_in(state)):
            self._require(state, channel)
        if state == "unanswered":
            self._silence_companion(channel)
            return
        if state in WITH_COMPANION:
            self._revive_companion(channel)
        if by_hand:
            self._enter_by_hand(state, channel)
        else:
            if state == "test":
                self._check_distinct(channel)
            self._take_over(channel)
            self._enter(state, channel)
            self._clock.sleep(self._options.settle_s)
        self._ranging = channel if state == "normal" else None

    def trigger(self) -> None:
        if "trigger" in self._options.by_hand:
            self._hands.trigger()
            return
        self._require("trigger", self._channel)
        self._plug_in()
        self._hands.forget()
        self._send("trigger", self._channel)
        self._clock.sleep(self._options.settle_s)

    def receive_packets(self, count: int, channel: Channel) -> int:
        if "packets" in self._options.by_hand:
            if self._hands.state == "off":
                self._hands.enter("idle", channel)
            self._hand_over(channel)
            return self._hands.count_packets(count, channel)
        self._check_counting(channel)
        self._take_over(channel)
        received = self._count_packets(count, channel)
        if received > count:
            raise BenchError(f"{self._link} counted {received} packets, but only {count} were sent. {_MISCOUNTED}")
        return received

    def try_counter(self, count: int, channel: Channel) -> None:
        """Starts a count and reads it with no packet sent, so that nothing transmits and nobody is asked."""
        self._take_over(channel)
        if received := self._count_packets(count, channel, sent=False):
            raise BenchError(f"{self._link} counted {received} packets, but none was sent. {_MISCOUNTED}")

    def read_power(self, channel: Channel) -> str:
        """A device that cannot say it is measured all the same, and the report says that it could not."""
        if not self._has_power_query(channel):
            return ""
        self._take_over(channel)
        setting = self._try_power(channel) or self._try_power(channel) or POWER_NOT_READ
        self.enter("test", channel)
        return setting

    def make_safe(self) -> None:
        """Off if the file says how, else idle. What commands cannot do, the operator is told to."""
        if self._identity is None or self._hands.state == "off":
            return
        silenced, self._ranging = False, None
        try:
            silenced = not self._unplugged and self._silence_surely()
        finally:
            if not silenced or "off" in self._options.by_hand or self._with_operator:
                self._unplugged = "off" in self._options.by_hand
                self._hands.ask_for_off()

    def close(self) -> None:
        self._link.close()

    @abstractmethod
    def _greet(self) -> Identity:
        """The first exchange on a link that has just been opened."""

    @abstractmethod
    def _send(self, key: str, channel: Channel | None, count: int | None = None) -> None:
        """Send the device file's commands for a key."""

    @abstractmethod
    def _enter(self, state: DeviceState, channel: Channel) -> None: ...

    @abstractmethod
    def _count_packets(self, count: int, channel: Channel, sent: bool = True) -> int:
        """Unless they are to be `sent`, the companion is left out."""

    @abstractmethod
    def _ask_power(self, channel: Channel) -> str:
        """It may leave the device in any state."""

    @abstractmethod
    def _silence(self) -> bool:
        """Stop the transmitter. False if the device file gives no way to."""

    @abstractmethod
    def _test_setup(self, channel: Channel) -> object:
        """Everything that is sent to make the device transmit in a mode."""

    def _built_in(self, state: DeviceState) -> bool:
        return False

    def _has_power_query(self, channel: Channel) -> bool:
        return bool(lines_for(self._options, "power", channel))

    def _release(self) -> None:  # noqa: B027 (optional)
        """End whatever would be in the operator's way."""

    def _lose_track(self) -> None:  # noqa: B027 (optional)
        """Assume nothing more about what the device is doing."""

    def _check_counting(self, channel: Channel) -> None:
        if "packets-send" not in self._options.by_hand:
            self._require("packets-send", channel)

    def _run_companion(self, count: int, channel: Channel, psdu: bytes = b"") -> None:
        """Returns when the last packet has been sent."""
        started_s = self._clock.now()
        if "packets-send" in self._options.by_hand:
            self._hands.start_companion(count, channel, self._options.packet_interval_s, psdu)
            started_s = self._clock.now()
        else:
            self._send("packets-send", channel, count)
        self._clock.sleep(started_s + count * self._options.packet_interval_s - self._clock.now())
        self._clock.sleep(self._options.settle_s)

    def _require(self, key: str, channel: Channel | None) -> None:
        if not lines_for(self._options, key, channel):
            by_hand = "packets" if key in ("packets-start", "packets-read") else key
            raise UnsupportedError(
                f"The device file gives no way to do {key!r}: "
                f"add it to [control.commands], or add {by_hand!r} to by_hand in [control]."
            )

    def _check_distinct(self, channel: Channel) -> None:
        """Otherwise one mode would be measured twice, and the other passed unseen."""
        first = self._tested_as.setdefault(self._test_setup(channel), channel.name)
        if first != channel.name:
            raise UnsupportedError(
                f"The device gets the same commands for the modes {first!r} and {channel.name!r}. "
                f"Tell them apart with a placeholder, or in [control.modes.{channel.name}]."
            )

    def _try_power(self, channel: Channel) -> str:
        try:
            return self._ask_power(channel)
        except BenchError as error:
            self._link.note(f"the power setting was not read: {error}")
            if not self._link.usable:
                self.connect()
            return ""

    def _silence_companion(self, channel: Channel) -> None:
        """A device that is ranging in that mode gets nothing that could stop it."""
        if self._ranging != channel:
            self.enter("normal", channel)
        self._ranging = None
        if "unanswered" in self._options.by_hand:
            self._hands.silence_companion(channel)
        else:
            self._hands.forget()
            self._send("unanswered", channel)
            self._clock.sleep(self._options.settle_s)

    def _revive_companion(self, channel: Channel) -> None:
        """Also opens the link that will silence it: opening a serial port later could restart the device."""
        self._ranging = None
        self._hands.revive_companion()
        if lines_for(self._options, "unanswered", channel):
            self._plug_in()
        if lines_for(self._options, "answered", channel):
            self._send("answered", channel)

    def _enter_by_hand(self, state: DeviceState, channel: Channel) -> None:
        if state == "off":
            self._unplugged = True
            self._link.close()
        self._hand_over(channel)
        self._hands.enter(state, channel)

    def _hand_over(self, channel: Channel) -> None:
        if not (self._unplugged or self._with_operator):
            self._release()
        self._channel, self._with_operator, self._ranging = channel, True, None

    def _take_over(self, channel: Channel) -> None:
        self._channel, self._ranging = channel, None
        self._plug_in()
        self._hands.forget()
        self._with_operator = False

    def _plug_in(self) -> None:
        if self._unplugged:
            if self._hands.state == "off":
                self._hands.forget()
            self.connect()

    def _silence_surely(self) -> bool:
        if self._link.usable:
            with suppress(LinkError):
                return self._silence()
        self._link.open()
        self._lose_track()
        return self._silence()
