"""The plugin's options and fixtures."""

import pytest

from bench.plugin.session import Judge, PlanSession
from bench.run.options import HELP
from bench.steps.campaign import Campaign

NAME = "uwb-bench-plan"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("uwb-bench", "UWB conformance plans")
    for name, text in HELP.items():
        flag = f"--{name.replace('_', '-')}"
        if name == "sim":
            group.addoption(flag, action="store_true", help=text)
        else:
            group.addoption(flag, metavar="DIR" if name in ("run_dir", "resume") else "FILE", help=text)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "requirement(name, clause): the requirement that a plan's test measures")
    config.pluginmanager.register(PlanSession(config), NAME)


def _session(request: pytest.FixtureRequest) -> PlanSession:
    session: PlanSession = request.config.pluginmanager.get_plugin(NAME)  # type: ignore[assignment]
    return session


@pytest.fixture
def bench(request: pytest.FixtureRequest) -> Campaign:
    """Takes the readings."""
    return _session(request).campaign


@pytest.fixture
def record(request: pytest.FixtureRequest) -> Judge:
    """Judges a reading against the limits of the test's requirement, and keeps the results."""
    return _session(request)
