"""What a user can say about a file that does not say it itself."""

from dataclasses import dataclass
from typing import Literal

Decimal = Literal["point", "comma"]
Duplicates = Literal["highest", "lowest"]


@dataclass(frozen=True)
class ReadOptions:
    frequency_unit: str | None = None
    time_unit: str | None = None
    decimal: Decimal | None = None
    # Of the values.
    unit: str | None = None
    # A name, or a number that counts the traces or value columns from 1.
    column: str | int | None = None
    sheet: str | int | None = None
    # Which value to keep where one frequency has two.
    duplicates: Duplicates | None = None


def setting(name: str, example: str) -> str:
    """How an option is written, for messages. One reader serves the command line and the bench file."""
    quoted = example if example.isalnum() else f'"{example}"'
    return f'--{name.replace("_", "-")} {quoted} (in a bench file: {name} = "{example}")'
