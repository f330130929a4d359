"""Time that passes only when someone waits, so a dry run takes seconds and still knows its chamber time."""


class VirtualClock:
    def __init__(self) -> None:
        self._now_s = 0.0

    def now(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._now_s += float(seconds)
