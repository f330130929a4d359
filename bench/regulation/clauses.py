"""Where each requirement stands in the standard and in the Annex, from data/clauses.toml."""

from functools import cache
from typing import Any

from bench.regulation.entries import read_data
from bench.regulation.names import CATEGORIES, known, plan_of
from reports.model import Clause

REGULATION = "Decision (EU) 2019/785, as amended by Decision (EU) 2024/1467"


@cache
def _data() -> dict[str, Any]:
    return read_data("clauses")


# In the order of the report.
REQUIREMENTS: tuple[str, ...] = tuple(_data()["requirement"])


def standard_of(plan: str) -> str:
    standards: dict[str, str] = _data()["standard"]
    return standards[known(plan, standards, "plan")]


def clauses_for(category: str) -> tuple[Clause, ...]:
    category = known(category, CATEGORIES, "category")
    return tuple(_clause(requirement, category) for requirement in REQUIREMENTS)


def _clause(requirement: str, category: str) -> Clause:
    data, plan = _data()["requirement"][requirement], plan_of(category)
    confirmed = data.get("confirmed", {}).get(plan, "")
    places = _data()["annex"][category]
    return Clause(
        requirement=requirement,
        title=data["title"],
        clause=confirmed or data.get("unconfirmed", {}).get(plan, ""),
        confirmed=bool(confirmed),
        annex=places["table"] if data.get("in_table") else places.get(requirement, data.get("annex", "")),
        statement=data["statement"],
        method=data["method"],
    )
