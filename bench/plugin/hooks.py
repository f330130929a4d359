"""The plugin's options and fixtures."""

import pytest

from bench.plugin.session import Judge, PlanSession
from bench.requirements.model import Limits
from bench.run.bench import Bench
from bench.run.options import HELP

NAME = "uwb-bench-plan"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("uwb-bench", "UWB conformance plans")
    for name, text in HELP.items():
        flag = f"--{name.replace('_', '-')}"
        if name == "sim":
            group.addoption(flag, action="store_true", help=text)
        elif name in ("also", "only", "condition"):
            group.addoption(
                flag, action="append", default=[], metavar="CATEGORY" if name == "also" else "NAME", help=text
            )
        else:
            group.addoption(flag, metavar="DIR" if name in ("run_dir", "resume") else "FILE", help=text)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "requirement(name, clause): the requirement that a plan's test measures")
    config.pluginmanager.register(PlanSession(config), NAME)


def _session(request: pytest.FixtureRequest) -> PlanSession:
    session: PlanSession = request.config.pluginmanager.get_plugin(NAME)  # type: ignore[assignment]
    return session


@pytest.fixture
def bench(request: pytest.FixtureRequest) -> Bench:
    """The steps."""
    return _session(request).bench


@pytest.fixture
def limits(bench: Bench, mode: str) -> Limits:
    """The limits of the mode, and the parameters of the method."""
    return bench.limits(mode)


@pytest.fixture
def record(request: pytest.FixtureRequest) -> Judge:
    """Judges what was measured against the limits of the test's requirement, and keeps the results."""
    return _session(request)
