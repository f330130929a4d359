"""The keys of a device file's `[control]` table. `instruments.options` adds their checks."""

from pydantic import Field

from instruments.tables import InstrumentOptions


class ControlTable(InstrumentOptions):
    """The `[control]` table of a device file."""

    driver: str = "commands"
    commands: dict[str, tuple[str, ...] | str] = Field(default_factory=dict)
    # What the device answers to each command, if anything.
    reply: str = ""
    settle_s: float = Field(0.1, ge=0)
    # Commands that differ in one mode, by the mode's name.
    modes: dict[str, dict[str, tuple[str, ...] | str]] = Field(default_factory=dict)
    # The states and actions for which the operator is prompted.
    by_hand: tuple[str, ...] = ()
    # From the start of one of the companion's packets to the start of the next.
    packet_interval_s: float = Field(0.002, ge=1e-4, le=60)
    # For `uci`: the length of a test packet.
    psdu_bytes: int = Field(127, ge=3, le=4095)
