"""RF paths that the operator cables."""

from collections.abc import Mapping

from instruments.errors import BenchError
from instruments.operator import Asker
from instruments.options import Route, SwitchOptions
from instruments.registry import Context
from instruments.roles import Identity, Prompt


class ManualSwitch:
    def __init__(self, options: SwitchOptions, context: Context, routes: Mapping[str, Route]) -> None:
        self._options, self._routes = options, routes
        self._operator = Asker("switch", context)
        self._selected: str | None = None

    def connect(self) -> Identity:
        """Cables stay where they are, so connecting again does not ask for them again."""
        return Identity("", self._options.description or "cabled by hand", self._options.serial)

    def select(self, path: str) -> None:
        if path not in self._routes:
            raise BenchError(f"The switch has no path {path!r}, only: {', '.join(self._routes)}.")
        if path != self._selected:
            self._selected = None
            text = self._routes[path].prompt or f"Connect the RF path {path!r} to the analyzer."
            self._operator.ask(Prompt("path", text, {"path": path}))
            self._selected = path

    def make_safe(self) -> None:
        """Nothing here moves or radiates."""

    def close(self) -> None:
        """There is no link."""
