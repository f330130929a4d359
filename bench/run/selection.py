"""`--only` and `--condition`: which of a plan's tests a run makes."""

from collections.abc import Iterable, Sequence

from bench.errors import InputError
from bench.judge.basis import NORMAL, Basis
from bench.regulation import CATEGORIES
from bench.regulation.names import known
from bench.run.bench import Test
from reports.model import Clause


def selected(
    basis: Basis, tests: Iterable[Test], only: Sequence[str], conditions: Sequence[str], own: Sequence[Clause] = ()
) -> list[Test]:
    """A requirement goes by its name, its title or its number in the report. Selecting nothing is an error."""
    tests = list(tests)
    try:
        wanted = [_parsed(text, basis, own) for text in only]
        names = [known(name, [NORMAL, *(each.name for each in basis.conditions)], "condition") for name in conditions]
    except InputError as error:
        raise InputError(f"{'--condition' if 'unknown condition' in str(error) else '--only'}: {error}") from None
    found = [
        (name, key)
        for name, key in tests
        if (not names or basis.configurations[key].condition in names)
        and (
            not wanted
            or any(
                _is_wanted(each, (name, basis.configurations[key].mode, basis.configurations[key].category))
                for each in wanted
            )
        )
    ]
    if tests and not found:
        raise InputError(
            "--only and --condition leave no test. A condition repeats only the requirements that it lists."
        )
    return found


def _is_wanted(wanted: Sequence[str], test: Sequence[str]) -> bool:
    return all(one in ("", other) for one, other in zip(wanted, test, strict=True))


def _parsed(text: str, basis: Basis, own: Sequence[Clause]) -> tuple[str, str, str]:
    """A requirement, a mode and a category. Empty is any."""
    rest, _, last = text.rpartition(":")
    names_one = ":" in rest and last.strip().casefold() in (*CATEGORIES, *basis.categories)
    text, category = (rest, known(last, basis.categories, "category")) if names_one else (text, "")
    name, _, mode = (part.strip() for part in text.partition(":"))
    if not (name or mode or category):
        raise InputError("give REQUIREMENT, :MODE or REQUIREMENT:MODE, and after these :CATEGORY if you wish.")
    first, *further = (basis.parameters.market(each).clauses for each in ([category] if category else basis.categories))
    clauses = [*first, *own, *(clause for each in further for clause in each)]
    others = {each.title.casefold(): each.requirement for each in clauses}
    others |= {f"r{number}": each.requirement for number, each in enumerate(clauses, 1)}
    name = name and (others.get(name.casefold()) or known(name, [each.requirement for each in clauses], "requirement"))
    return name, mode and known(mode, basis.modes, "mode"), category
