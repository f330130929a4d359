"""A device is tested by the plan of each of its categories, in one run."""

from importlib.util import find_spec
from pathlib import Path

import pytest

from bench.judge.basis import Basis


def keys_for(basis: Basis, requirement: str, plan: str | None) -> list[str]:
    """What a test is run for. One that is in no plan serves every category."""
    return [
        key
        for key, own in basis.configurations.items()
        if basis.asks(requirement, key) and plan in (None, basis.parameters.plan(own.category))
    ]


def complete(session: pytest.Session, items: list[pytest.Item], basis: Basis, collected: set[str | None]) -> None:
    """Adds the plans of the further categories to a whole plan, and takes out the tests that are for none."""
    plans, found = [basis.parameters.plan(category) for category in basis.categories], find_spec("test_plans")
    assert found and found.origin
    if plans[0] in collected and not any("::" in argument for argument in session.config.args):
        for plan in dict.fromkeys(each for each in plans if each not in collected):
            file = Path(found.origin).parent / plan / f"test_{plan}.py"
            items += session.genitems(pytest.Module.from_parent(session, path=file))
    items[:] = [item for item in items if not item.get_closest_marker("requirement") or _key(item) in basis.channels]


def _key(item: pytest.Item) -> object:
    return getattr(getattr(item, "callspec", None), "params", {}).get("mode")
