"""The handlers for the ways in which Windows ends a program, called as Windows calls them: from another thread."""

import ctypes
import signal
import threading
import time
from unittest.mock import Mock

import pytest

from bench.run.signals import interruptible, uninterrupted

WM_QUERYENDSESSION, WM_ENDSESSION = 0x11, 0x16


class Windows:
    def __init__(self):
        self.api, self.quit = Mock(), threading.Event()
        self.api.CreateWindowExW.return_value = self.api.DefWindowProcW.return_value = 1
        self.api.GetMessageW.side_effect = lambda *_: self.quit.wait(60) * 0
        self.api.PostThreadMessageW.side_effect = lambda *_: self.quit.set()

    def console(self, event):
        return self.api.SetConsoleCtrlHandler.call_args.args[0](event)

    def window(self, message, ending):
        return (self.api.SetWindowLongPtrW.call_args or self.api.SetWindowLongW.call_args).args[2](
            1, message, ending, 0
        )


@pytest.fixture
def windows(monkeypatch):
    windows = Windows()
    monkeypatch.setattr(ctypes, "WinDLL", lambda name: windows.api, raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    return windows


@pytest.mark.parametrize("event", [2, 5, 6, None], ids=["close", "log-off", "shut-down", "end of the session"])
def test_the_process_is_ended_only_once_the_bench_is_safe(windows, event):
    happened = []

    def end():
        windows.console(event) if event else windows.window(WM_ENDSESSION, 1)
        happened.append("ended")

    def run():
        try:
            ending.start()
            for _ in range(6000):
                time.sleep(0.01)
        finally:
            with uninterrupted():
                ending.join(0.05)
                happened.append("safe")

    ending = threading.Thread(target=end)
    with pytest.raises(KeyboardInterrupt), interruptible():
        run()
    ending.join()
    assert happened == ["safe", "ended"]


def test_it_ends_too_where_ctrl_c_is_ignored(windows):
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        test_the_process_is_ended_only_once_the_bench_is_safe(windows, 2)
    finally:
        signal.signal(signal.SIGINT, before)


def test_other_events_pass_and_nothing_stays_behind(windows):
    with interruptible():
        assert [windows.console(0), windows.console(1)] == [0, 0]
        assert [windows.window(WM_QUERYENDSESSION, 0), windows.window(WM_ENDSESSION, 0)] == [1, 1]
    added, removed = windows.api.SetConsoleCtrlHandler.call_args_list
    assert (added.args[1], removed.args) == (True, (added.args[0], False))
    assert windows.quit.is_set()
