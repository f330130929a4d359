"""What a device must meet: Decision (EU) 2019/785 and the ETSI figures beside it, as data and pure functions."""

from bench.regulation.band import TOP_HZ, Band, around, gaps, overlap
from bench.regulation.clauses import REGULATION, REQUIREMENTS, clauses_for, standard_of
from bench.regulation.entries import Override
from bench.regulation.installation import Installation, example_installation
from bench.regulation.model import Cap, Condition, DaaBand, LbtService, Ldc, Limit, Rules, Tpc, Trigger, Zone
from bench.regulation.names import CATEGORIES, MITIGATIONS, plan_of
from bench.regulation.parameters import Parameters, load_parameters
from bench.regulation.rules import rules_at, rules_for

__all__ = [
    "CATEGORIES",
    "MITIGATIONS",
    "REGULATION",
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
    "clauses_for",
    "example_installation",
    "gaps",
    "load_parameters",
    "overlap",
    "plan_of",
    "rules_at",
    "rules_for",
    "standard_of",
]
