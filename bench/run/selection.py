"""`--only` and `--condition`: which of a plan's tests a run makes."""

from collections.abc import Iterable, Sequence

from bench.errors import InputError
from bench.judge.basis import NORMAL, Basis
from bench.regulation import clauses_for
from bench.regulation.names import known
from bench.run.bench import Test
from reports.model import Clause


def selected(
    basis: Basis, tests: Iterable[Test], only: Sequence[str], conditions: Sequence[str], own: Sequence[Clause] = ()
) -> list[Test]:
    """A requirement goes by its name, its title or its number in the report. Selecting nothing is an error."""
    tests, clauses = list(tests), [*clauses_for(basis.configurations[basis.modes[0]].category), *own]
    try:
        wanted = [_parsed(text, basis, clauses) for text in only]
        names = [known(name, [NORMAL, *(each.name for each in basis.conditions)], "condition") for name in conditions]
    except InputError as error:
        raise InputError(f"{'--condition' if 'unknown condition' in str(error) else '--only'}: {error}") from None
    found = [
        (name, key)
        for name, key in tests
        if (not names or basis.configurations[key].condition in names)
        and (
            not wanted
            or any(each in (None, name) and mode in (None, basis.configurations[key].mode) for each, mode in wanted)
        )
    ]
    if tests and not found:
        raise InputError(
            "--only and --condition leave no test. A condition repeats only the requirements that it lists."
        )
    return found


def _parsed(text: str, basis: Basis, clauses: Sequence[Clause]) -> tuple[str | None, str | None]:
    """A requirement and a mode. None is any."""
    name, _, mode = (part.strip() for part in text.partition(":"))
    if not (name or mode):
        raise InputError("give REQUIREMENT, :MODE or REQUIREMENT:MODE.")
    others = {each.title.casefold(): each.requirement for each in clauses}
    others |= {f"r{number}": each.requirement for number, each in enumerate(clauses, 1)}
    name = name and (others.get(name.casefold()) or known(name, [each.requirement for each in clauses], "requirement"))
    return name or None, known(mode, basis.modes, "mode") if mode else None
