"""Every limit and method parameter by its key, with the lab's entries applied."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from types import MappingProxyType

from pydantic import Field

from bench.errors import InputError
from bench.regulation.added import AddedCategory
from bench.regulation.annex import Section, section_of
from bench.regulation.clauses import CATEGORIES, market_of, plan_of
from bench.regulation.entries import Entry, Override, read_entries
from bench.regulation.model import Frozen
from bench.regulation.names import known
from bench.regulation.victims import victims
from reports.model import Market, Parameter


class ParameterError(InputError):
    """A lab's entry is wrong. The key is as the lab wrote it, so that its line can be found."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"parameter {key!r}: {cause}")
        self.key = key
        self.cause = cause


class Parameters(Frozen):
    entries: dict[str, Entry]
    # The lab's own categories, by name.
    added: dict[str, AddedCategory] = Field(default_factory=dict)

    def category(self, name: str) -> str:
        """The shipped or added one that a name stands for."""
        return known(name, (*CATEGORIES, *self.added), "category")

    def section(self, category: str) -> Section:
        return self.added[category].section if category in self.added else section_of(category)

    def market(self, category: str) -> Market:
        return self.added[category].described if category in self.added else market_of(category)

    def plan(self, category: str) -> str:
        return plan_of(self.added[category].extends if category in self.added else category)

    def number(self, key: str) -> float:
        value = self.entries[key].value
        if isinstance(value, str | bool):
            raise TypeError(f"parameter {key} is not a number")
        return value

    def text(self, key: str) -> str:
        value = self.entries[key].value
        if not isinstance(value, str):
            raise TypeError(f"parameter {key} is not text")
        return value

    def flag(self, key: str) -> bool:
        value = self.entries[key].value
        if not isinstance(value, bool):
            raise TypeError(f"parameter {key} is not true or false")
        return value

    def source(self, *keys: str) -> str:
        """Where these figures come from, each source once, with a word on any that is not the confirmed law."""
        marks = {"unconfirmed": " (unconfirmed)", "replaced": " (the lab's value)"}
        entries = (self.entries[key] for key in keys)
        return "; ".join(dict.fromkeys(entry.source + marks.get(entry.status, "") for entry in entries))

    def resting_on(self, keys: Collection[str], requirements: Collection[str]) -> tuple[Parameter, ...]:
        """Those with these keys, and the method parameters of these requirements."""
        return tuple(
            entry.as_parameter()
            for key, entry in self.entries.items()
            if key in keys or (entry.method and set(requirements).intersection(entry.requirements or requirements))
        )

    def chosen(self, key: str) -> bool:
        """Whether the lab has confirmed or replaced it."""
        return self.entries[key].status in ("lab-confirmed", "replaced")


class Ledger:
    """Reads parameters and notes which, so that a report lists exactly those that its verdicts rest on."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.keys: set[str] = set()

    def number(self, key: str) -> float:
        self.keys.add(key)
        return self.parameters.number(key)

    def flag(self, key: str) -> bool:
        self.keys.add(key)
        return self.parameters.flag(key)

    def source(self, *keys: str) -> str:
        return self.parameters.source(*keys)

    def source_under(self, prefix: str) -> str:
        """The sources of the figures read so far whose keys begin so."""
        return self.source(*sorted(key for key in self.keys if key.startswith(prefix)))


@cache
def _shipped() -> Mapping[str, Entry]:
    entries: dict[str, Entry] = {}
    annex = (entry for category in CATEGORIES for entry in section_of(category).entries())
    for entry in (*annex, *victims().entries(), *read_entries()):
        # Categories share rows, so an entry may come twice, but a key never has two meanings.
        if entries.setdefault(entry.key, entry) != entry:
            raise ValueError(f"the data files define {entry.key} twice")
    return entries


def load_parameters(
    overrides: Mapping[str, Override] = MappingProxyType({}), added: Iterable[AddedCategory] = ()
) -> Parameters:
    own = {each.name: each for each in added}
    entries = dict(_shipped()) | {entry.key: entry for each in own.values() for entry in each.section.entries()}
    written: dict[str, str] = {}
    for name, override in overrides.items():
        try:
            key = known(name, entries, "parameter")
            if written.setdefault(key, name) != name:
                raise InputError("is given twice, in different letter case")
            entries[key] = entries[key].overridden(override)
        except InputError as error:
            raise ParameterError(name, f"{str(error).rstrip('.')} (see `uwb-bench parameters`)") from None
    parameters = Parameters(entries=entries, added=own)
    for key, entry in entries.items():
        if entry.below and parameters.number(key) >= parameters.number(entry.below):
            cause = f"{key} ({entry.value}) must be below {entry.below} ({entries[entry.below].value})"
            raise ParameterError(written.get(key) or written.get(entry.below, key), cause)
    return parameters
