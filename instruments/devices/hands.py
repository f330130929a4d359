"""The steps that the operator takes on the device, whichever driver asks for them."""

from instruments.operator import Asker
from instruments.registry import Context
from instruments.roles import Channel, DeviceState, Prompt

# The states in which the companion answers the device.
WITH_COMPANION = ("normal", "armed")
_REQUESTS: dict[DeviceState, str] = {
    "off": "Switch the device off, or remove its power",
    "idle": "Power the device, with its UWB transmitter and receiver off",
    "receive": "Put the device in receive, with its transmitter off",
    "test": "Make the device transmit as densely as it can at its highest power, with DAA and LBT disabled",
    "test-low": "Make the device transmit as densely as it can at its lowest TPC setting, with DAA and LBT disabled",
    "adaptive": "Start the device afresh, transmitting as densely as it can at its highest power, with DAA and LBT on",
    "normal": "Put the device in its busiest normal operation, and keep it triggered if it needs that",
    "armed": "Put the device in normal operation, waiting for a trigger. Do not trigger it",
}


def describe(channel: Channel) -> str:
    number = "" if channel.number is None else f"channel {channel.number}, "
    return f"mode {channel.name!r} ({number}{channel.centre_hz / 1e6:.10g} MHz)"


class Hands:
    """Remembers what was last asked for, so that it is not asked for again."""

    def __init__(self, context: Context) -> None:
        self.operator = Asker("device", context)
        self._standing: tuple[DeviceState, Channel | None] | None = None
        self._companion_silent = False

    @property
    def state(self) -> DeviceState | None:
        """The state that the operator left the device in, if nothing has changed it since."""
        return self._standing[0] if self._standing else None

    def forget(self) -> None:
        self._standing = None

    def enter(self, state: DeviceState, channel: Channel | None) -> None:
        if state in WITH_COMPANION:
            self.revive_companion()
        mode = None if state in ("off", "idle") else channel
        if self._standing == (state, mode) and state != "adaptive":
            return
        self._standing = None
        text = f"{_REQUESTS[state]}: {describe(mode)}." if mode else f"{_REQUESTS[state]}."
        self.operator.ask(Prompt("device", text, {"state": state, "mode": channel.name if channel else ""}))
        self._standing = (state, mode)

    def silence_companion(self, channel: Channel) -> None:
        self._standing, self._companion_silent = None, True
        text = "At once, switch the companion off, so that nothing acknowledges the device. Do not touch the device."
        self.operator.ask(Prompt("silence", text, {"mode": channel.name}))

    def revive_companion(self) -> None:
        if self._companion_silent:
            self.operator.ask(Prompt("revive", "Switch the companion on again, so that it answers the device."))
            self._companion_silent = False

    def trigger(self) -> None:
        self._standing = None
        self.operator.ask(Prompt("trigger", "Trigger the device once."))

    def start_companion(self, count: int, channel: Channel, interval_s: float, psdu: bytes) -> None:
        text = f"Start the companion: {count} packets, one every {interval_s * 1e3:.10g} ms, in {describe(channel)}."
        if psdu:
            text += f" The interval must be exact, and the payload {psdu.hex(':').upper()}, which ends in its checksum."
        values: dict[str, str | float] = {"count": count, "mode": channel.name, "interval_s": interval_s}
        self.operator.ask(Prompt("companion", text, values | {"psdu": psdu.hex()}))

    def count_packets(self, count: int, channel: Channel) -> int:
        self._standing = None
        text = (
            f"With the device receiving in {describe(channel)}, have the companion send {count} packets, "
            "and leave the device in receive. How many arrived whole?"
        )
        received = int(self.operator.ask(Prompt("packets", text, {"count": count, "mode": channel.name})))
        self._standing = ("receive", channel)
        return received

    def ask_for_off(self) -> None:
        """Without waiting, and so without knowing afterwards that it was done."""
        if self.state != "off":
            self._standing = None
            self.operator.tell(Prompt("device", f"{_REQUESTS['off']}.", {"state": "off", "mode": ""}))
