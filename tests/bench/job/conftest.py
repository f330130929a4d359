import pytest

from tests.bench.run.labs import bare_page


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("reports.renderings.write_up", bare_page)
