"""The wait for one reply, which lasts no longer than the link's time-out however much else the device sends."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from instruments.clock import Clock
from instruments.errors import LinkError
from instruments.transport import Link

T = TypeVar("T", str, bytes)


class Wait:
    """`advice` is for a device that sends something, but not what is waited for."""

    def __init__(self, link: Link, clock: Clock, advice: str) -> None:
        self._link, self._advice, self._last = link, advice, ""
        # Both clocks, since a virtual one stands still while a real device talks.
        self._ends_s = [(now, now() + link.connection.timeout_s) for now in (time.monotonic, clock.now)]

    def line(self) -> str:
        return self._read(self._link.read)

    def take(self, count: int) -> bytes:
        return self._read(lambda timeout_s: self._link.read_bytes(count, timeout_s)) if count else b""

    def _read(self, read: Callable[[float], T]) -> T:
        left_s = min(end_s - now() for now, end_s in self._ends_s)
        if self._last and left_s <= 0:
            raise self._given_up()
        try:
            data = read(min(max(math.ceil(left_s * 10), 1) / 10, self._link.connection.timeout_s))
        except LinkError as error:
            if self._last and isinstance(error.__cause__, TimeoutError):
                raise self._given_up() from error
            raise
        self._last = (data.hex(" ") if isinstance(data, bytes) else data) or self._last or " "
        return data

    def _given_up(self) -> LinkError:
        seconds = self._link.connection.timeout_s
        return self._link.garbled(self._last, f"That was the last that it sent in {seconds:g} s. {self._advice}")
