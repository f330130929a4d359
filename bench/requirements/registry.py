"""Every requirement, found by its name: each that a market lists has a file here that defines `REQUIREMENT`."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module

from bench.regulation import REQUIREMENTS, Rules
from bench.requirements.model import Requirement


@cache
def requirements() -> Mapping[str, Requirement]:
    """By name, in the order in which they are measured."""
    files = (name.replace("-", "_") for name in REQUIREMENTS)
    found = (import_module(f"{__package__}.{file}").REQUIREMENT for file in files)
    return {each.name: each for each in sorted(found, key=lambda each: each.order)}


def not_applicable(rules: Rules) -> dict[str, str]:
    """Each requirement of the market that does not apply, with the reason."""
    own = (each for each in requirements().values() if each.name in rules.requirements)
    return {each.name: reason for each in own if (reason := each.exemption(rules))}


def applicable(rules: Rules) -> list[str]:
    return [name for name, each in requirements().items() if name in rules.requirements and not each.exemption(rules)]
