"""Makes a request to terminate act like Ctrl-C, and keeps either from cutting the way out short."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

from bench.run.windows import endings_interrupt

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
# A key that is held down, or a parent that passes the signal on, must not interrupt the answer to the first.
DEAF_S = 2.0


@contextmanager
def interruptible() -> Iterator[None]:
    heard_s = -math.inf

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal heard_s
        if time.monotonic() > heard_s + DEAF_S:
            heard_s = time.monotonic()
            raise KeyboardInterrupt

    with _handled(interrupt), endings_interrupt():
        yield


def uninterrupted() -> AbstractContextManager[None]:
    return _handled(lambda number, frame: None)


@contextmanager
def postponed() -> Iterator[None]:
    """An interruption acts at the end of the block."""
    heard: list[int] = []
    with _handled(lambda number, frame: heard.append(number)):
        yield
    if heard:
        raise KeyboardInterrupt


@contextmanager
def _handled(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """Only the main thread may handle signals. One that is ignored, as under nohup, stays so."""
    ours = threading.current_thread() is threading.main_thread()
    before = {n: signal.signal(n, handler) for n in _SIGNALS if ours and signal.getsignal(n) is not signal.SIG_IGN}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
