"""Takes the device through what the run asks of it, and names each step that is left out."""

from collections.abc import Iterator
from typing import cast

from bench.doctor.model import Check
from bench.doctor.rehearsal import Script
from instruments.devices.linked import POWER_NOT_READ, LinkedDevice
from instruments.devices.script import has_commands
from instruments.options import DeviceOptions
from instruments.roles import Channel, Device, DeviceState, PowerReader

TOPIC = "device"
# A count with no packet sent.
_COUNTER = "packet counter"
# The steps in which neither the device nor its companion transmits.
_SILENT = ("off", "idle", "receive", _COUNTER)
_PACKETS = 10
_BY_HAND = ("These steps need the operator, and were not tried", "")
_TRANSMITS = ("The steps that transmit were tried only on its twin", "Give --transmit, with the device in the chamber.")


class DeviceTrial:
    """The device's driver knows nothing of `by_hand`, so that it prompts nobody."""

    def __init__(
        self,
        device: Device,
        control: DeviceOptions,
        transmit: bool,
        scripts: list[tuple[Channel, Script]],
        any_channel: Channel,
    ) -> None:
        self._device, self._control, self._transmit = device, control, transmit
        self.steps: list[tuple[Channel, str]] = []
        self._left: dict[str, tuple[str, str]] = {}
        # With no rehearsal too, since a device that has no `identify` has not been heard yet.
        for channel, script in [*[(any_channel, ("idle",))] * device.supports("idle"), *scripts]:
            self._plan(channel, script)

    def checks(self) -> Iterator[Check]:
        device, control = self._device, self._control
        for channel, step in self.steps:
            if step == "trigger":
                device.trigger()
            elif step == "packets":
                device.receive_packets(_PACKETS, channel)
            elif step == _COUNTER:
                cast(LinkedDevice, device).try_counter(_PACKETS, channel)
            else:
                device.enter(cast(DeviceState, step), channel)
            if step == "test" and isinstance(device, PowerReader) and device.read_power(channel) == POWER_NOT_READ:
                message = "The query of its power setting fails, and the report will say so."
                yield Check(TOPIC, "warning", message, "Check `power` in [control].")
        named = ", ".join(dict.fromkeys(step for _, step in self.steps))
        if control.driver == "commands" and not (control.reply or has_commands(control, "identify")):
            message = f"It was sent these steps, but nothing shows that it is there or took them: {named}."
            yield Check(TOPIC, "not-checked", message, "Give [control] a `reply`, or the query `identify`.")
        else:
            yield Check(TOPIC, "ok", f"It took these steps: {named}.")
        if control.driver == "uci" and not control.board and any(step == _COUNTER for _, step in self.steps):
            message = "Makers count damaged packets in different ways, and [control] names none."
            yield Check(TOPIC, "warning", message, 'Give board = "qorvo", "nxp" or "other".')

    def left_out(self) -> Iterator[Check]:
        tried = {step for _, step in self.steps}
        for why in (_BY_HAND, _TRANSMITS):
            if named := [step for step, own in self._left.items() if own == why and step not in tried]:
                yield Check(TOPIC, "not-checked", f"{why[0]}: {', '.join(named)}.", why[1])

    def _plan(self, channel: Channel, script: Script) -> None:
        by_hand, state = self._control.by_hand, ""
        for step in script:
            if step == "packets" and step not in by_hand and isinstance(self._device, LinkedDevice):
                self.steps += [(channel, _COUNTER)] * ((channel, _COUNTER) not in self.steps)
                step = "packets-send" if "packets-send" in by_hand else step
            # What must have been done for it.
            before = {"trigger": state, "unanswered": "normal", "packets": "packets-send"}.get(step)
            state = state if step == "trigger" else step
            if why := _BY_HAND if step in by_hand or before in by_hand else self._transmits(step):
                self._left |= dict.fromkeys([step, *["power"] * (step == "test" and self._asks_power)], why)
            else:
                self.steps.append((channel, step))

    def _transmits(self, step: str) -> tuple[str, str] | None:
        return None if self._transmit or step in _SILENT else _TRANSMITS

    @property
    def _asks_power(self) -> bool:
        return has_commands(self._control, "power") or self._control.board == "qorvo"
