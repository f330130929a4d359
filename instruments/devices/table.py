"""The keys of a device file's `[control]` table. `instruments.options` adds their checks."""

from typing import Literal

from pydantic import Field

from instruments.tables import InstrumentOptions


class ControlTable(InstrumentOptions):
    """The `[control]` table of a device file."""

    driver: str = "commands"
    commands: dict[str, tuple[str, ...] | str] = Field(default_factory=dict)
    # The line that closes the device's reply to each command, if it replies.
    reply: str = ""
    # The words that mark a refusal. None: the usual ones, if there is a `reply`.
    error: tuple[str, ...] | str | None = None
    # It repeats each command, and closes the answer to a query with `reply` too.
    console: bool = False
    # By query, the lines that hold its answer, with {value} in the answer's place.
    answers: dict[str, tuple[str, ...] | str] = Field(default_factory=dict)
    # Between two commands of a list.
    pause_s: float = Field(0.0, ge=0, le=60)
    settle_s: float = Field(0.1, ge=0)
    # Commands that differ in one mode, by the mode's name.
    modes: dict[str, dict[str, tuple[str, ...] | str]] = Field(default_factory=dict)
    # The states and actions for which the operator is prompted.
    by_hand: tuple[str, ...] = ()
    # From the start of one of the companion's packets to the start of the next.
    packet_interval_s: float = Field(0.002, ge=1e-4, le=60)
    # For `uci`: whose board it is, which says how it is spoken to and how its chip counts packets.
    board: Literal["qorvo", "nxp", "other"] | None = None
    # For `uci`: the length of a test packet.
    psdu_bytes: int = Field(127, ge=3, le=4095)
