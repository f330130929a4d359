"""Makes a request to terminate act like Ctrl-C, and keeps either from cutting the way out short."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def interruptible() -> AbstractContextManager[None]:
    return _handled(_ENDING, signal.default_int_handler)


def uninterrupted() -> AbstractContextManager[None]:
    return _handled([signal.SIGINT, *_ENDING], lambda number, frame: None)


@contextmanager
def _handled(numbers: list[int], handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """Only the main thread may handle signals. One that is ignored, as under nohup, stays so."""
    ours = threading.current_thread() is threading.main_thread()
    before = {n: signal.signal(n, handler) for n in numbers if ours and signal.getsignal(n) is not signal.SIG_IGN}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
