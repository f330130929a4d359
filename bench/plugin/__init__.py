"""The pytest plugin. It has no entry point: the plans load it, so other projects' test runs never see it.

PYTEST_DONT_REWRITE
"""

from collections.abc import Callable
from typing import TypeVar

import pytest

from bench.plugin.hooks import bench, pytest_addoption, pytest_configure, record
from bench.plugin.session import Judge as Record
from bench.regulation.names import known
from bench.steps.campaign import ORDER
from bench.steps.campaign import Campaign as Bench

__all__ = ["Bench", "Record", "bench", "pytest_addoption", "pytest_configure", "record", "requirement"]

Test = TypeVar("Test", bound=Callable[..., None])


def requirement(name: str, clause: str = "") -> Callable[[Test], Test]:
    """Marks a test as the one for a requirement. It runs once for each mode of the device."""
    return pytest.mark.requirement(known(name, ORDER, "requirement"), clause=clause)
