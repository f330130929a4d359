import pytest


@pytest.fixture
def no_trial_sweeps(monkeypatch):
    """They take most of the time of a quick `doctor`, and have tests of their own."""
    monkeypatch.setattr("bench.doctor.visit.sweep_checks", lambda rack, asked: ())
