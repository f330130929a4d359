"""The markets of a run, each with its own results and verdict."""

from collections.abc import Iterable
from typing import TypeVar

from reports.model import Finding, Market, Result, RunInfo, RunVerdict, run_verdict

Judged = TypeVar("Judged", Result, Finding)


def markets_of(info: RunInfo) -> tuple[Market, ...]:
    """The first has the run's own clauses, with those of the lab's tests. A run that lists none is of the EU."""
    stated = {name: getattr(info, name) for name in ("standard", "regulation", "clauses")}
    first, *further = info.markets or (Market(category=info.item.category, name="European Union", **stated),)
    return first.model_copy(update={"clauses": info.clauses}), *further


def of_market(info: RunInfo, category: str, judged: Iterable[Judged]) -> list[Judged]:
    """What was stored with no category is of the item's own."""
    return [each for each in judged if (each.category or info.item.category) == category]


def verdicts_of(info: RunInfo, results: Iterable[Result]) -> dict[str, RunVerdict]:
    results = list(results)
    return {each.category: run_verdict(of_market(info, each.category, results)) for each in markets_of(info)}
