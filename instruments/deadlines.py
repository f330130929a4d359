"""Limits of time for pyvisa-py's calls on a LAN, which wait without end for a peer that talks on."""

import math
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from pyvisa.resources import Resource


class HurriedSocket(socket.socket):
    deadline_s = math.inf

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if time.monotonic() > self.deadline_s:
            raise TimeoutError("its reply has no end")
        return super().recv(size, flags)


def within(seconds: float, opening: Callable[[], Resource]) -> Resource:
    """Opening cannot be broken off, so it is left behind in its thread, and what it opens too late is closed."""
    opened: Future[Resource] = Future()

    def work() -> None:
        try:
            opened.set_result(opening())
        except Exception as error:
            opened.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        if not wait([opened], seconds).done:
            raise TimeoutError(f"it did not answer as an instrument does within {seconds:g} s")
    except BaseException:
        opened.add_done_callback(lambda late: None if late.exception() else late.result().close())
        raise
    return opened.result()
