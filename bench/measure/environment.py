"""Brings the device into a condition and keeps it there: by a climatic chamber and a supply, or by the operator."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.operator import Asker
from instruments.options import SetpointOptions
from instruments.roles import Prompt, Setpoint

Quantity = Literal["climate", "supply"]
# A temperature and a supply voltage. None is normal.
Setting = tuple[float | None, float | None]

QUANTITIES: tuple[Quantity, Quantity] = ("climate", "supply")
# What a chamber is set back to, and the range that counts as normal.
NORMAL_C, ROOM_C = 23.0, (15.0, 35.0)
# Where the bench file is silent: the tolerance in degrees, or as a share of the voltage; the soak; the longest wait.
TOLERANCE_C, TOLERANCE_SHARE = 1.0, 0.01
SOAK_S = {"climate": 1800.0, "supply": 1.0}
LONGEST_S = {"climate": 3 * 3600.0, "supply": 10.0}
POLL_S = {"climate": 15.0, "supply": 0.2}
# While it measures, a run reads them back so often.
CHECK_S = 2.0
_UNITS = {"climate": "°C", "supply": "V"}


def varied(settings: Collection[Setting]) -> list[Quantity]:
    """Those that any of the conditions takes away from normal."""
    return [quantity for index, quantity in enumerate(QUANTITIES) if any(each[index] is not None for each in settings)]


@dataclass
class Environment:
    clock: Clock
    operator: Asker
    # By the key of each mode in an extreme condition.
    settings: Mapping[str, Setting] = field(default_factory=dict)
    # Only of what some condition varies: a chamber or a supply that the run has no use for is let be.
    drivers: Mapping[Quantity, tuple[Setpoint, SetpointOptions]] = field(default_factory=dict)
    normal_v: float | None = None
    # What each was last found to be, where it is driven and not normal.
    read_back: dict[Quantity, float] = field(default_factory=dict)
    # What each is known to be at. One that is missing is not known.
    _at: dict[Quantity, float | None] = field(default_factory=lambda: dict.fromkeys(QUANTITIES))
    _checked_s: float = 0.0
    _begun: bool = False

    def forget(self) -> None:
        """An earlier sitting may have left the device in any condition that the run has."""
        for quantity in varied(self.settings.values()):
            self._at.pop(quantity, None)

    def is_at(self, key: str) -> bool:
        return self._at == dict(zip(QUANTITIES, self.settings.get(key, (None, None)), strict=True))

    def establish(self, key: str) -> None:
        """Returns once the device has soaked. What is already so is only read back."""
        if not self._begun:
            self._begin()
        for quantity, value in zip(QUANTITIES, self.settings.get(key, (None, None)), strict=True):
            if quantity not in self._at or self._at[quantity] != value:
                self._at.pop(quantity, None)
                self.read_back.pop(quantity, None)
                if quantity in self.drivers:
                    self._drive(quantity, value)
                else:
                    self.operator.ask(self._prompt(quantity, value))
                self._at[quantity] = value
        self.check()

    def check(self) -> None:
        """Nothing that was measured outside a condition may count for it."""
        if not self.read_back or self.clock.now() < self._checked_s + CHECK_S:
            return
        self._checked_s = self.clock.now()
        for quantity in list(self.read_back):
            value = self._at[quantity]
            if value is not None and not self._is_there(quantity, value):
                self._at.pop(quantity)
                raise BenchError(self._astray(quantity, value, self.read_back.pop(quantity), "has left"))

    def leave(self) -> None:
        """The drivers set themselves back. For the rest the operator is told, and nothing waits."""
        for quantity in (each for each in QUANTITIES if each not in self.drivers and self._at.get(each, 0) is not None):
            with suppress(Exception):
                self.operator.tell(self._prompt(quantity, None))

    def _begin(self) -> None:
        """The run before may have left the chamber cold, or the supply off."""
        for quantity, (driver, _) in self.drivers.items():
            if quantity == "supply" or not ROOM_C[0] <= driver.read() <= ROOM_C[1]:
                self._at.pop(quantity, None)
        self._begun = True

    def _drive(self, quantity: Quantity, value: float | None) -> None:
        """The soak begins anew whenever it leaves the tolerance."""
        driver, options = self.drivers[quantity]
        normal = NORMAL_C if quantity == "climate" else self.normal_v
        assert normal is not None
        wanted, soak_s = (
            normal if value is None else value,
            SOAK_S[quantity] if options.soak_s is None else options.soak_s,
        )
        driver.set(wanted, normal)
        until_s, since_s = self.clock.now() + (options.longest_s or LONGEST_S[quantity]), None
        while True:
            there, now_s = self._is_there(quantity, wanted), self.clock.now()
            since_s = (now_s if since_s is None else since_s) if there else None
            if since_s is not None and now_s >= since_s + soak_s:
                break
            if since_s is None and now_s > until_s:
                raise BenchError(self._astray(quantity, wanted, self.read_back.pop(quantity), "did not reach"))
            self.clock.sleep(POLL_S[quantity])
        if value is None:
            del self.read_back[quantity]

    def _is_there(self, quantity: Quantity, value: float) -> bool:
        driver, options = self.drivers[quantity]
        self.read_back[quantity] = driver.read()
        tolerance = options.tolerance or (TOLERANCE_C if quantity == "climate" else TOLERANCE_SHARE * value)
        return abs(self.read_back[quantity] - value) <= tolerance

    def _astray(self, quantity: Quantity, value: float, found: float, how: str) -> str:
        unit = _UNITS[quantity]
        return (
            f"The {quantity} {how} {value:g} {unit}: it reads {found:g} {unit}. Check it, "
            "and its keys in the bench file."
        )

    def _prompt(self, quantity: Quantity, value: float | None) -> Prompt:
        if quantity == "climate":
            to = "back to room temperature" if value is None else f"to {value:g} °C"
            text = (
                f"Bring the device {to}, and let it soak for {SOAK_S[quantity] / 60:.0f} minutes. "
                "Do not move it or its cable."
            )
        else:
            shown = self.normal_v if value is None else value
            text = "Set the device's supply " + ("back to its normal voltage." if shown is None else f"to {shown:g} V.")
        return Prompt(quantity, text, {} if value is None else {"value": value})
