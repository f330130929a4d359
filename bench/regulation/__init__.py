"""What a device must meet: the rules of each market and the figures of the methods, as data and pure functions."""

from bench.regulation.band import TOP_HZ, Band, around, gaps, overlap
from bench.regulation.clauses import CATEGORIES, PLANS, REQUIREMENTS, market_of, plan_of
from bench.regulation.entries import Override
from bench.regulation.installation import Installation, example_installation
from bench.regulation.model import Cap, Condition, DaaBand, LbtService, Ldc, Limit, Rules, Tpc, Trigger, Zone
from bench.regulation.names import MITIGATIONS
from bench.regulation.parameters import Parameters, load_parameters
from bench.regulation.rules import rules_at, rules_for

__all__ = [
    "CATEGORIES",
    "MITIGATIONS",
    "PLANS",
    "REQUIREMENTS",
    "TOP_HZ",
    "Band",
    "Cap",
    "Condition",
    "DaaBand",
    "Installation",
    "LbtService",
    "Ldc",
    "Limit",
    "Override",
    "Parameters",
    "Rules",
    "Tpc",
    "Trigger",
    "Zone",
    "around",
    "example_installation",
    "gaps",
    "load_parameters",
    "market_of",
    "overlap",
    "plan_of",
    "rules_at",
    "rules_for",
]
