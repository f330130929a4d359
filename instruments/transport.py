"""The one way to reach an instrument: a logged link that refuses to go on once a reply may have gone astray."""

import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import pyvisa
from pyvisa.highlevel import open_visa_library

from instruments.clock import Clock
from instruments.errors import BenchError, LinkError
from instruments.options import Connection
from instruments.port import Port
from instruments.replies import parse_number

Log = Callable[[str, str, str], None]

OPEN_ATTEMPTS = 3
OPEN_PAUSE_S = 1.0
_PADDING = " \t\r\n\0"
# The search for a vendor's VISA is slow.
_open_library = cache(open_visa_library)


def open_manager(library: str = "") -> pyvisa.ResourceManager:
    """With no library named, a vendor's VISA if one is installed, and otherwise pyvisa-py."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "GPIB library not found")  # said when a GPIB address is opened
            return pyvisa.ResourceManager(_open_library(library))
    except (OSError, ValueError, pyvisa.Error) as error:
        raise BenchError(f"Cannot load the VISA library {library!r}: {error}. Use '@py' for pyvisa-py.") from error


@dataclass(frozen=True)
class Bus:
    """What all links share. `log(instrument, direction, text)` gets ">" sent, "<" received and "!" events."""

    clock: Clock
    manager: pyvisa.ResourceManager
    log: Log

    def link(
        self, name: str, connection: Connection, write_termination: str = "\n", read_termination: str = "\n"
    ) -> "Link":
        """A link that is not yet open. Terminations in the connection win over the driver's."""
        if connection.write_termination is not None:
            write_termination = connection.write_termination
        if connection.read_termination is not None:
            read_termination = connection.read_termination
        return Link(name, connection, self, write_termination, read_termination)


class Link:
    """After a failed or interrupted exchange the link is unusable until it is opened again.

    The missing reply may still come, and would otherwise be taken for the answer to the next query.
    """

    def __init__(self, name: str, connection: Connection, bus: Bus, write_termination: str, read_termination: str):
        self.name = name
        self.connection = connection
        self._bus = bus
        self._write_termination = write_termination
        self._read_termination = read_termination
        self._port: Port | None = None
        self._in_step = False
        self._last_sent = ""

    def __str__(self) -> str:
        return f"The {self.name} at {self.connection.resource}"

    @property
    def terminations(self) -> tuple[str, str]:
        return self._write_termination, self._read_termination

    @property
    def usable(self) -> bool:
        return self._port is not None and self._in_step

    def open(self) -> None:
        """Open anew, with bounded retries, and drop whatever input is waiting."""
        if not self.connection.resource:
            raise BenchError(f"The {self.name} has no `resource`: give its VISA address.")
        for attempt in range(1, OPEN_ATTEMPTS + 1):
            self.close()
            try:
                self._port = Port(self._bus.manager, self.connection, self._read_termination)
                self.clear()
            except (OSError, LinkError) as error:
                self.close()
                cause = error.__cause__ if isinstance(error, LinkError) else error
                self.note(f"open failed, attempt {attempt} of {OPEN_ATTEMPTS}: {cause}")
                if attempt == OPEN_ATTEMPTS:
                    raise LinkError(
                        f"{self} cannot be opened: {cause}. Check the address, the cable and the power, "
                        "and that no other program is using it."
                    ) from error
                self._bus.clock.sleep(OPEN_PAUSE_S)
            except ValueError as error:
                raise BenchError(f"{self} cannot be opened: {error}") from error
            else:
                self.note(f"opened {self.connection.resource}")
                return

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(Exception):
                port.close()

    def clear(self) -> None:
        """Drop waiting input. A reply that is still on its way needs `synchronise` as well."""
        self._in_step = True
        port = self._begin()
        try:
            dropped = port.clear()
        except OSError as error:
            raise self._failure(error) from error
        self._in_step = True
        if dropped:
            self.note(f"dropped {dropped} stale bytes")

    @property
    def is_stream(self) -> bool:
        """Whether it is a socket or a serial port, where replies pile up until they are read."""
        return self._port is not None and self._port.stream

    def synchronise(self, query: str, accept: Callable[[str], object]) -> str:
        """Send a query whose reply is unmistakable, and skip stale replies until that one comes, for one time-out."""
        shown = reply = self.query(query)
        if accept(reply):
            return reply
        # A virtual clock stands still while something real talks, and the wall clock hardly moves for a twin.
        deadlines = [(now, now() + self.connection.timeout_s) for now in (time.monotonic, self._bus.clock.now)]
        with suppress(LinkError):
            while all(now() < deadline_s for now, deadline_s in deadlines):
                if accept(reply := self.read()):
                    return reply
                shown = reply or shown
        raise self.garbled(shown, "Check that the address and the driver belong to the same instrument")

    def write(self, text: str) -> None:
        self._send((text + self._write_termination).encode("latin-1", "replace"), text)

    def write_bytes(self, data: bytes) -> None:
        self._send(data, data.hex(" "))

    def read(self, timeout_s: float | None = None) -> str:
        """One reply, without its terminator and padding."""
        text = self._receive(Port.read_line, timeout_s).decode("latin-1").strip(_PADDING)
        self._bus.log(self.name, "<", text if text.isprintable() else ascii(text[:80]))
        return text

    def read_bytes(self, count: int, timeout_s: float | None = None) -> bytes:
        data = self._receive(lambda port: port.read_exactly(count), timeout_s)
        self._bus.log(self.name, "<", data.hex(" "))
        return data

    def query(self, text: str, timeout_s: float | None = None) -> str:
        try:
            self.write(text)
            return self.read(timeout_s)
        except BaseException:  # Ctrl-C can also fall between the write and the read
            self._in_step = False
            raise

    def query_number(self, text: str) -> float:
        """A finite number in any usual form, exponents included."""
        reply = self.query(text)
        try:
            return parse_number(reply)
        except ValueError:
            raise self.garbled(reply, "A number was expected") from None

    def query_block(self, text: str, timeout_s: float | None = None) -> bytes:
        """The payload of an IEEE 488.2 definite-length block, whether or not a terminator follows it."""
        try:
            self.write(text)
            payload = self._receive(Port.read_block, timeout_s)
        except BaseException:
            self._in_step = False
            raise
        self._bus.log(self.name, "<", f"block of {len(payload)} bytes")
        return payload

    def note(self, text: str) -> None:
        self._bus.log(self.name, "!", text)

    def garbled(self, reply: str, advice: str = "It may be a stale reply") -> LinkError:
        """The error to raise for a reply that cannot be the answer. It also marks the link as out of step."""
        self._in_step = False
        message = f"{self} answered {self._last_sent!r} with {reply[:80]!a}. {advice}."
        self.note(message)
        return LinkError(message)

    def _begin(self) -> Port:
        if self._port is None:
            raise LinkError(f"{self} is not connected.")
        if not self._in_step:
            raise LinkError(f"{self} is out of step since {self._last_sent!r} and must be connected again.")
        self._in_step = False
        return self._port

    def _send(self, data: bytes, text: str) -> None:
        port = self._begin()
        self._last_sent = text
        try:
            port.write(data)
        except OSError as error:
            raise self._failure(error) from error
        self._in_step = True
        self._bus.log(self.name, ">", text)  # afterwards, so that a failing log cannot hold back a stop command

    def _receive(self, read: Callable[[Port], bytes], timeout_s: float | None) -> bytes:
        port = self._begin()
        try:
            port.set_timeout(self.connection.timeout_s if timeout_s is None else timeout_s)
            data = read(port)
        except OSError as error:
            raise self._failure(error) from error
        self._in_step = True
        return data

    def _failure(self, error: OSError) -> LinkError:
        message = f"{self} failed at {self._last_sent!r}: {error}. Check its cable, power and terminations."
        self.note(message)
        return LinkError(message)
