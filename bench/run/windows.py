"""Windows ends a program without a signal when its console is closed, and at log-off and shut-down."""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from ctypes import c_int, c_size_t, c_ssize_t, c_uint, c_void_p, c_wchar_p
from typing import Any

# CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT.
_ENDINGS = (2, 5, 6)
_WM_QUIT, _WM_ENDSESSION = 0x12, 0x16
_GWLP_WNDPROC = -4
# The process lives for as long as a handler has not returned, or until Windows loses patience, usually after 5 s.
LONGEST_HOLD_S = 20.0
WINDOW_OPENS_S = 2.0

_ctypes: Any = ctypes  # what is used of it here exists only on Windows


@contextmanager
def endings_interrupt() -> Iterator[None]:
    """Such an ending acts as Ctrl-C, and is held off until the block has been left. Elsewhere this does nothing."""
    left = threading.Event()

    def hold() -> None:
        if not left.is_set():
            # Unlike interrupt_main(), a signal wakes a main thread that sleeps. Ctrl-C may be set to be ignored.
            signal.raise_signal(signal.SIGTERM if signal.getsignal(signal.SIGINT) is signal.SIG_IGN else signal.SIGINT)
            left.wait(LONGEST_HOLD_S)

    with ExitStack() as stack:
        if hasattr(ctypes, "WinDLL") and threading.current_thread() is threading.main_thread():
            stack.enter_context(_console_handler(hold))
            stack.enter_context(_hidden_window(hold))
        stack.callback(left.set)  # first, since a handler cannot be removed while it runs
        yield


@contextmanager
def _console_handler(hold: Callable[[], None]) -> Iterator[None]:
    def handle(event: int) -> bool:
        """Ctrl-C and Ctrl-Break are passed on to Python's own handler."""
        if event in _ENDINGS:
            hold()
        return event in _ENDINGS

    kernel32, handler = _ctypes.WinDLL("kernel32"), _ctypes.WINFUNCTYPE(c_int, c_uint)(handle)
    kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        kernel32.SetConsoleCtrlHandler(handler, False)


@contextmanager
def _hidden_window(hold: Callable[[], None]) -> Iterator[None]:
    """A program that has loaded user32, as Python has, hears of log-off and shut-down only through a window."""
    user32, opened = _ctypes.WinDLL("user32"), threading.Event()
    message_types = (c_void_p, c_uint, c_size_t, c_ssize_t)
    user32.DefWindowProcW.argtypes, user32.DefWindowProcW.restype = message_types, c_ssize_t
    user32.CreateWindowExW.argtypes = (c_uint, c_wchar_p, c_wchar_p, c_uint, *[c_int] * 4, *[c_void_p] * 4)
    user32.CreateWindowExW.restype = c_void_p
    set_procedure = user32.SetWindowLongPtrW if ctypes.sizeof(c_void_p) == 8 else user32.SetWindowLongW
    set_procedure.argtypes = (c_void_p, c_int, c_void_p)

    def receive(window: int, message: int, ending: int, detail: int) -> int:
        if message == _WM_ENDSESSION and ending:
            hold()
        return int(user32.DefWindowProcW(window, message, ending, detail))

    def listen() -> None:
        procedure = _ctypes.WINFUNCTYPE(c_ssize_t, *message_types)(receive)
        window = user32.CreateWindowExW(0, "STATIC", "uwb-bench", 0, 0, 0, 0, 0, None, None, None, None)
        set_procedure(window, _GWLP_WNDPROC, procedure)
        opened.set()
        posted = (c_size_t * 8)()  # room for a MSG. Those that matter are sent, and so are handled within the call
        while user32.GetMessageW(posted, None, 0, 0) > 0:
            pass
        user32.DestroyWindow(c_void_p(window))

    thread = threading.Thread(target=listen, name="uwb-bench log-off", daemon=True)
    thread.start()
    opened.wait(WINDOW_OPENS_S)
    try:
        yield
    finally:
        user32.PostThreadMessageW(thread.native_id, _WM_QUIT, None, None)
