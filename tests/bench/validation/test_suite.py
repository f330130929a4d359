"""Every check of `uwb-bench validate`, once, and that a broken product does not get through."""

import multiprocessing
import os

import pytest

from bench.judge import bounds, method
from bench.rf import path
from bench.validation import suite
from bench.validation.answers import Group
from bench.validation.installed import fingerprint
from bench.validation.suite import Check, all_checks, validate

CHECKS = {check.name: check for check in all_checks()}


def missed(name):
    return [
        f"{case.name}: expected {case.expected}, found {case.found}" for case in CHECKS[name].run() if not case.passed
    ]


@pytest.mark.parametrize("name", CHECKS)
def test_check(name):
    assert missed(name) == []


@pytest.mark.parametrize(
    ("module", "attribute", "value", "noticed_by"),
    [
        (path, "FIELD_CONSTANT_DB", 2.3, "link-budgets"),
        (path, "LIGHT_M_PER_S", 3.1e8, "link-budgets"),
        (method, "PEAK_BANDWIDTH_HZ", 48e6, "peak-corrections"),
        (bounds, "DIPOLE_GAIN_DBI", 1.8, "receiver-spur-low"),
    ],
)
def test_a_wrong_constant_is_noticed(monkeypatch, module, attribute, value, noticed_by):
    monkeypatch.setattr(module, attribute, value)
    found = missed(noticed_by)
    assert found and "runs to its end" not in "".join(found)


@pytest.mark.parametrize("found", [None, float("nan"), 1.02, (1.0, 1.0), ()])
def test_only_the_expected_number_is_right(found):
    assert Group("g").number("n", 1.01, 1.0, "dB", 0.01, "").passed
    assert not Group("g").number("n", found, 1.0, "dB", 0.01, "").passed


def test_a_check_that_breaks_down_or_shows_nothing_is_a_miss():
    def breaks():
        yield Group("g").words("first", "a", "a", "")
        raise OSError("disk gone")

    cases = validate([Check("breaks", "g", breaks), Check("empty", "g", list)], workers=1)
    assert [(case.name, case.passed) for case in cases] == [("first", True), ("breaks", False), ("empty", False)]
    assert "disk gone" in cases[1].found


def dies_in_a_worker():
    if multiprocessing.parent_process():
        os._exit(1)
    yield Group("g").words("survived", "a", "a", "")


def test_what_a_killed_worker_leaves_is_done_in_this_process():
    heard = []
    cases = validate([Check("dies", "g", dies_in_a_worker), CHECKS["field-strengths"]], 2, heard.append)
    assert [case.name for case in cases][:2] == ["survived", "120 dBuV/m at 1 m"]
    assert len(heard) == 2


def test_a_system_without_processes_can_validate(monkeypatch):
    def refuse(*arguments):
        raise NotImplementedError

    monkeypatch.setattr(suite, "ProcessPoolExecutor", refuse)
    assert [case.passed for case in validate([CHECKS["field-strengths"]], workers=2)] == [True] * 5


def test_the_fingerprint_follows_the_files_but_not_the_caches(tmp_path):
    (tmp_path / "bench" / "__pycache__").mkdir(parents=True)
    (tmp_path / "bench" / "limits.toml").write_text("mean = -41.3")
    before = fingerprint(tmp_path)
    (tmp_path / "bench" / "__pycache__" / "x.pyc").write_text("cache")
    assert fingerprint(tmp_path) == before
    (tmp_path / "bench" / "limits.toml").write_text("mean = -40.3")
    assert fingerprint(tmp_path) != before
