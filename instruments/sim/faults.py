"""Faults that a scene file injects into the simulated bench, as `[[fault]]` tables."""

from collections.abc import Callable, Iterable
from typing import Literal, Self

from pydantic import Field, model_validator

from instruments.options import Options, Role

Kind = Literal[
    "late-reply",  # held back until the next command is sent
    "stale-reply",  # the previous reply comes again, ahead of this one
    "left-over-reply",  # a dead run's reply comes ahead of the first one after opening
    "lost-reply",
    "silent",  # for good: nothing more is obeyed or answered
    "dropped-link",  # the command is lost with it
    "busy",  # an attempt to open the link is refused
    "queued-error",
    "unterminated-block",
    "truncated-block",
    "sentinel",  # 9.9e37 in the trace
    "nan",
    "overload",
    "input-protection",  # the input is disconnected until it is reset; on Keysight a plain overload
    "endless-sweep",
    "misaligned",  # for good: it asks for its self-alignment
    "stall",
]

_ANALYZER_ONLY = ("unterminated-block", "truncated-block", "sentinel", "nan", "overload", "input-protection")
_ROLES: dict[str, tuple[Role, ...]] = {
    **dict.fromkeys((*_ANALYZER_ONLY, "endless-sweep", "misaligned"), ("analyzer",)),
    "queued-error": ("analyzer", "generator"),
    "stall": ("positioner",),
}


class Fault(Options):
    """Of the messages that hold `command` and that this kind can affect, `after` pass and `times` are struck."""

    instrument: Role
    kind: Kind
    command: str = ""
    after: int = Field(0, ge=0)
    times: int = Field(1, ge=1)
    axis: Literal["azimuth", "elevation", "height"] = "azimuth"  # the one that stalls

    @model_validator(mode="after")
    def _can_strike(self) -> Self:
        roles = _ROLES.get(self.kind, (self.instrument,))
        if self.instrument not in roles:
            raise ValueError(f"a {self.kind!r} fault can strike only the {' or '.join(roles)}")
        if self.command and self.kind in ("busy", "left-over-reply"):
            raise ValueError(f"a {self.kind!r} fault strikes when the link is opened, so it takes no command")
        return self


class Injector:
    """Counts the occasions for one role's faults. `struck` lists the faults that have happened."""

    def __init__(self, faults: Iterable[Fault] = (), stall: Callable[[Fault], None] = lambda fault: None):
        self.struck: list[Fault] = []
        self._faults = list(faults)
        self._occasions = [0] * len(self._faults)
        self._stall = stall

    def add(self, fault: Fault) -> None:
        self._faults.append(fault)
        self._occasions.append(0)

    def strikes(self, kind: Kind, command: str = "") -> bool:
        """Call once for each occasion on which this kind of fault could happen."""
        before = len(self.struck)
        for index, fault in enumerate(self._faults):
            if fault.kind == kind and fault.command.upper() in command.upper():
                self._occasions[index] += 1
                if fault.after < self._occasions[index] <= fault.after + fault.times:
                    self.struck.append(fault)
                    if kind == "stall":
                        self._stall(fault)
        return len(self.struck) > before
