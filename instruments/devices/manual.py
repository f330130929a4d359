"""A device that the operator works."""

from instruments.devices.hands import Hands
from instruments.options import DeviceOptions
from instruments.registry import Context
from instruments.roles import Channel, DeviceState, Identity


class ManualDevice:
    def __init__(self, options: DeviceOptions, context: Context) -> None:
        self._options = options
        self._hands = Hands(context)

    def connect(self) -> Identity:
        return self._hands.operator.identity(self._options)

    def supports(self, state: DeviceState) -> bool:
        return True

    def enter(self, state: DeviceState, channel: Channel) -> None:
        if state == "unanswered":
            self._hands.enter("normal", channel)
            self._hands.silence_companion(channel)
        else:
            self._hands.enter(state, channel)

    def trigger(self) -> None:
        self._hands.trigger()

    def receive_packets(self, count: int, channel: Channel) -> int:
        return self._hands.count_packets(count, channel)

    def make_safe(self) -> None:
        self._hands.ask_for_off()

    def close(self) -> None:
        """There is no link."""
