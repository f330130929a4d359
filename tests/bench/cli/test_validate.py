"""The command, on a few quick checks. tests/bench/validation runs them all."""

import json

import pytest
from typer.testing import CliRunner

from bench.cli.main import app
from bench.rf.path import RfPath
from bench.validation import suite
from reports.errors import RecordError

QUICK = [check for check in suite.all_checks() if check.name in ("link-budgets", "spur-2450")]


@pytest.fixture(autouse=True)
def quick(monkeypatch, tmp_path):
    monkeypatch.setattr(suite, "all_checks", lambda: QUICK)
    monkeypatch.setattr(suite, "usual_workers", lambda: 1)
    monkeypatch.chdir(tmp_path)


def validate(*arguments):
    return CliRunner().invoke(app, ["validate", *arguments], catch_exceptions=False)


def test_it_validates_in_processes_whatever_the_folder_holds(monkeypatch, tmp_path):
    monkeypatch.setattr(suite, "usual_workers", lambda: 2)
    monkeypatch.setattr(RfPath, "terms", None)  # so that only a spawned process can succeed
    for name in ("bench", "dut", "lab"):
        (tmp_path / f"{name}.toml").write_text("not TOML")
    ran = validate("--json")
    said = json.loads(ran.stdout)
    assert ran.exit_code == 0 and said["validated"]
    assert said["cases"][-1]["name"] == "Spur at 2450 MHz (spur-2450)"
    assert "2 of 2 checks done" in ran.stderr
    page = (tmp_path / said["report"]).read_text(encoding="utf-8")
    assert said["fingerprint"] in page and "NOT VALIDATED" not in page


def test_a_wrong_correction_fails_it(monkeypatch, tmp_path):
    terms = RfPath.terms
    monkeypatch.setattr(RfPath, "terms", lambda self, f, *rest: [*terms(self, f, *rest), ("Bug", 0 * f - 0.3)])
    ran = validate("--output", "new/report.html")
    assert ran.exit_code == 1
    assert "MISSED Link budgets: Conducted" in ran.stdout and "(spur-2450)" in ran.stdout
    assert "NOT VALIDATED" in (tmp_path / "new" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("old.html", "never overwritten"), ("old.html/new.html", "cannot be written"), ("new.pdf", "end in .html")],
)
def test_a_report_that_cannot_be_written_is_refused_first(monkeypatch, tmp_path, name, cause):
    monkeypatch.setattr(suite, "validate", None)
    (tmp_path / "old.html").write_text("signed")
    with pytest.raises(RecordError, match=cause):
        validate("--output", name)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("old.html", "signed")]


def test_a_report_that_appears_meanwhile_is_kept(monkeypatch, tmp_path):
    def slow(*arguments):
        (tmp_path / "report.html").write_text("signed")
        return QUICK[0].run()

    monkeypatch.setattr(suite, "validate", slow)
    assert "report_2.html" in validate("--output", "report.html").stdout
    assert (tmp_path / "report.html").read_text() == "signed"
