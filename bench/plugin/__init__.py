"""The pytest plugin, and all that a plan imports. It has no entry point: the plans load it, so other projects' test
runs never see it.

PYTEST_DONT_REWRITE
"""

from bench.plugin.hooks import bench, limits, pytest_addoption, pytest_configure, record
from bench.plugin.marks import own_limit, own_requirement, requirement
from bench.plugin.session import Judge as Record
from bench.requirements.model import Limits
from bench.run.bench import Bench

__all__ = [
    "Bench",
    "Limits",
    "Record",
    "bench",
    "limits",
    "own_limit",
    "own_requirement",
    "pytest_addoption",
    "pytest_configure",
    "record",
    "requirement",
]
