"""The flags that settle what a data file leaves open, for every command that reads one."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from bench.errors import InputError

if TYPE_CHECKING:
    from bench.rf.files.options import ReadOptions

Word = TypeVar("Word", bound=str)

FrequencyUnitOption = Annotated[
    str | None, typer.Option("--frequency-unit", help="Hz, kHz, MHz or GHz, if the file does not say.")
]
TimeUnitOption = Annotated[str | None, typer.Option("--time-unit", help="s, ms, us or ns, if the file does not say.")]
DecimalOption = Annotated[str | None, typer.Option("--decimal", help="The decimal mark: point or comma.")]
UnitOption = Annotated[
    str | None,
    typer.Option("--unit", help="The unit of the levels, like dBm, dBuV or dBuV/m, if the file does not say."),
]
ColumnOption = Annotated[
    str | None, typer.Option("--column", help="One trace or value column, by name or by number from 1.")
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", help="The sheet of a workbook, by name or by number from 1.")
]
DuplicatesOption = Annotated[
    str | None, typer.Option("--duplicates", help="Which value to keep where a frequency has two: highest or lowest.")
]


def read_options(
    frequency_unit: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
    duplicates: str | None = None,
) -> "ReadOptions":
    from bench.rf.files.options import Decimal, Duplicates, ReadOptions
    from bench.rf.units import HERTZ, LEVEL_UNITS, SECONDS

    marks: tuple[Decimal, ...] = ("point", "comma")
    keeps: tuple[Duplicates, ...] = ("highest", "lowest")
    return ReadOptions(
        frequency_unit=one_of("--frequency-unit", frequency_unit, HERTZ),
        time_unit=one_of("--time-unit", time_unit, SECONDS),
        decimal=one_of("--decimal", decimal, marks),
        unit=one_of("--unit", unit, LEVEL_UNITS),
        column=column,
        sheet=sheet,
        duplicates=one_of("--duplicates", duplicates, keeps),
    )


def one_of(flag: str, written: str | None, words: Iterable[Word]) -> Word | None:
    if written is None:
        return None
    for word in words:
        if word.casefold().replace("-", "") == re.sub(r"[-_\s]", "", written.casefold()).replace("μ", "u"):
            return word
    raise InputError(f'{flag}: "{written}" is not one of {", ".join(words)}.')
