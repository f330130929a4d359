"""Each market's categories and plans, and where its requirements stand in its rules, from data/markets."""

from functools import cache
from typing import Any

from bench.regulation.entries import read_data
from bench.regulation.names import known
from reports.model import Clause, Market

_MARKETS = [read_data(f"markets/{name}") for name in ("eu", "us")]
_OF: dict[str, dict[str, Any]] = {category: market for market in _MARKETS for category in market["plan"]}

CATEGORIES = tuple(_OF)
PLANS: tuple[str, ...] = tuple(plan for market in _MARKETS for plan in market["standard"])
REQUIREMENTS: tuple[str, ...] = tuple(dict.fromkeys(name for market in _MARKETS for name in market["requirement"]))


def plan_of(category: str) -> str:
    category = known(category, CATEGORIES, "category")
    plan: str = _OF[category]["plan"][category]
    return plan


@cache
def market_of(category: str) -> Market:
    """Its clauses are in the order of the report."""
    data = _OF[category]
    return Market(
        category=category,
        name=data["name"],
        standard=data["standard"][plan_of(category)],
        regulation=data["regulation"],
        clauses=tuple(_clause(data, requirement, category) for requirement in data["requirement"]),
        **{key: data[key] for key in ("not_covered", "edges") if key in data},
    )


def _clause(market: dict[str, Any], requirement: str, category: str) -> Clause:
    data, plan = market["requirement"][requirement], plan_of(category)
    confirmed = market.get("clauses", {}).get(category, {}).get(requirement) or data.get("confirmed", {}).get(plan, "")
    places = market.get("annex", {}).get(category, {})
    return Clause(
        requirement=requirement,
        title=data["title"],
        clause=confirmed or data.get("unconfirmed", {}).get(plan, ""),
        confirmed=bool(confirmed),
        annex=places["table"] if data.get("in_table") else places.get(requirement, data.get("annex", "")),
        statement=data["statement"],
        method=data["method"],
    )
