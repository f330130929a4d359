"""The operator of a dry run, who does to the world what each prompt says and takes a person's time over it."""

from collections.abc import Collection
from typing import TypeVar, get_args

from instruments.errors import BenchError
from instruments.operator import NOTICE
from instruments.roles import SIMULATED, DeviceState, Polarisation, Prompt, Signal
from instruments.sim.twins import companion
from instruments.sim.world import World
from instruments.sim.world.climate import NORMAL_C

T = TypeVar("T", bound=str)

BUTTON_S = 2.0
KEYBOARD_S = 10.0
AT_THE_RIG_S = 20.0
# Until the chamber has got there and the device has soaked.
SOAKED_S = 3000.0
_TIMES_S = {
    **dict.fromkeys(("trigger", "output", "companion", "silence", "revive"), BUTTON_S),
    **dict.fromkeys(("device", "signal", "packets", "identity"), KEYBOARD_S),
    **dict.fromkeys(("move", "polarise", "path", "pad", "lay", "antenna", "supply", "reference"), AT_THE_RIG_S),
    "climate": SOAKED_S,
}


class SimOperator:
    """Acts as soon as it is asked, and answers when the step's time has passed."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._signal: Signal | None = None

    def ask(self, prompt: Prompt) -> str:
        if prompt.action not in _TIMES_S:
            raise BenchError(f"The simulated operator does not know the action {prompt.action!r} ({prompt.text})")
        try:
            answer = self._act(prompt)
        except (KeyError, ValueError) as error:
            raise BenchError(f"The simulated operator cannot follow {prompt}: {error!r}") from error
        if not prompt.values.get(NOTICE):
            self._world.clock.sleep(_TIMES_S[prompt.action])
        return answer

    def _act(self, prompt: Prompt) -> str:
        world, values = self._world, prompt.values
        match prompt.action:
            case "move":
                world.axes[_one_of(values["axis"], world.axes)].place(float(values["target"]))
            case "polarise":
                world.set_polarisation(_one_of(values["polarisation"], get_args(Polarisation)))
            case "path":
                world.select_path(str(values["path"]))
            case "lay":
                up = float(values["up_azimuth_deg"]), float(values["up_elevation_deg"])
                world.lay(None if up[1] == 90 else up)
            case "antenna":
                world.connect_antenna(str(values["antenna"]))
            case "reference":
                world.connect_reference(str(values["source"]))
            case "climate":
                world.climate.temperature.place(float(values.get("value", NORMAL_C)))
            case "supply":
                world.climate.supply.place(float(values.get("value", 0.0)))
            case "pad":
                world.set_pad(str(values["path"]), float(values["loss_db"]))
            case "device":
                world.device.enter(_one_of(values["state"], get_args(DeviceState)), str(values.get("mode", "")) or None)
            case "silence":
                world.device.enter("unanswered", str(values["mode"]))
            case "trigger":
                world.device.trigger()
            case "companion":
                interval_s = float(values.get("interval_s", 0.0)) or None
                psdu = bytes.fromhex(str(values.get("psdu", ""))) or None
                companion.send_packets(world, int(values["count"]), interval_s, psdu)
            case "packets":
                world.device.enter("receive", str(values["mode"]))
                return str(world.device.receive_packets(int(values["count"])))
            case "signal":
                pulse = [float(values[key]) for key in ("pulse_width_s", "pulse_period_s") if key in values]
                self._signal = Signal(float(values["frequency_hz"]), float(values["level_dbm"]), *pulse)
                world.set_signal(None)
            case "output":
                world.set_signal(self._signal if float(values["on"]) else None)
            case "identity":
                return SIMULATED
        return ""


def _one_of(value: str | float, names: Collection[T]) -> T:
    for name in names:
        if name == value:
            return name
    raise ValueError(f"{value!r} is none of {', '.join(names)}")
