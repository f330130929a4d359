import pytest

from tests.bench.run.labs import Witness, bare_page


@pytest.fixture
def witness(monkeypatch):
    return Witness(monkeypatch)


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("reports.renderings.write_up", bare_page)
