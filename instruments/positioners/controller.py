"""What every positioner controller can be asked, and the care over replies that they all need."""

import re
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import ClassVar

from instruments.errors import BenchError
from instruments.options import Connection
from instruments.positioners.wiring import Port
from instruments.registry import Context
from instruments.roles import Identity, Polarisation

# A position has a decimal point and a flag has none, so neither can be taken for the other.
POSITION = r"([+-]?\d{1,3}\.\d*(?:E[+-]?0*[0-2])?)"
FLAG = r"\+?([01])"


class RefusalError(BenchError):
    """The controller answered, and said no."""


class Controller(ABC):
    """One link, with the devices that are reached through it. Values are the controller's: degrees or centimetres."""

    identity_form: ClassVar[str]
    error_form: ClassVar[str | None] = None

    def __init__(self, name: str, connection: Connection, context: Context) -> None:
        self._link = context.bus.link(name, connection, *self._terminations(connection))
        self._clock = context.clock
        self._ports: list[Port] = []
        self._known = False

    def attach(self, port: Port) -> None:
        if port not in self._ports:
            self._ports.append(port)

    def connect(self) -> Identity:
        self._link.open()
        identity = self._identify()
        self._known = True
        self._prepare()
        return identity

    def close(self) -> None:
        self._link.close()

    def stop_at_once(self) -> None:
        """Send the stop commands if that needs no waiting. `stop_surely` must follow: it reads what they answer."""
        if self._known and self._link.usable:
            with suppress(BenchError):
                self._send_stops()

    def stop_surely(self) -> list[str]:
        """Stop each device and hear the controller answer, trying twice. Returns what went wrong."""
        failures: list[str] = []
        for _ in range(2 if self._known else 0):
            failures = []
            try:
                if not self._link.usable:
                    self._link.open()
                    self._send_stops()  # a controller that no longer answers may still obey
                self._identify()
            except BenchError as error:
                failures.append(str(error))
                continue
            for port in self._ports:
                try:
                    self.stop(port)
                except BenchError as error:
                    failures.append(str(error))
            if not failures:
                break
        return failures

    def check_continuous(self) -> None:
        """Raise if it cannot drive a table that is in continuous mode."""
        return

    def faults(self) -> list[str]:
        """What the controller knows of why a device stopped."""
        return []

    @abstractmethod
    def seek(self, port: Port, value: float, direction: int) -> None:
        """A direction of 1 or -1 must be kept even by a table that would take the short way. 0 leaves it free."""

    @abstractmethod
    def position(self, port: Port) -> float: ...

    @abstractmethod
    def busy(self, port: Port) -> bool:
        """Must refuse the reply to `position`: that is how replies that are out of step are found."""

    @abstractmethod
    def stop(self, port: Port) -> None: ...

    @abstractmethod
    def turn(self, port: Port, polarisation: Polarisation) -> None: ...

    @abstractmethod
    def polarisation(self, port: Port) -> Polarisation | None:
        """None while it is between the two."""

    @abstractmethod
    def _identity(self, reply: re.Match[str]) -> Identity: ...

    @abstractmethod
    def _prepare(self) -> None:
        """Set modes, clear latched errors and check that each device is there."""

    @abstractmethod
    def _send_stops(self) -> None:
        """Write the stop command for every device, and read nothing."""

    def _terminations(self, connection: Connection) -> tuple[str, str]:
        return "\n", "\n"

    def _identify(self) -> Identity:
        form = re.compile(self.identity_form, re.IGNORECASE)
        reply = form.fullmatch(self._link.synchronise("*IDN?", form.fullmatch))
        assert reply is not None
        return self._identity(reply)

    def _ask(self, command: str, form: str) -> re.Match[str]:
        reply = self._link.query(command)
        if self.error_form and re.fullmatch(self.error_form, reply, re.IGNORECASE):
            raise self._refusal(command, reply)
        if not (match := re.fullmatch(form, reply, re.IGNORECASE)):
            raise self._link.garbled(reply)
        return match

    def _check_unit(self, port: Port, unit: str) -> None:
        if (unit.upper() == "CM") != port.linear:
            wanted = "a mast" if port.linear else "a rotary axis"
            raise BenchError(
                f"{self._link}: {port.address} counts in {unit}, so it is not {wanted}. Check the address."
            )

    def _refusal(self, command: str, reply: str) -> BenchError:
        advice = "Check the controller's own limits, and the axis's address, offset and limits in the bench file"
        return RefusalError(f"{self._link} refused {command!r}: {reply}. {advice}.")
