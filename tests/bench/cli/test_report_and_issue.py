import sys
from types import SimpleNamespace

import pytest
import typer
from typer.testing import CliRunner

from bench.cli import issue, report
from bench.errors import InputError
from reports.errors import RecordError
from tests.reports.pages import words
from tests.reports.runs import finished, two_markets


def call(module, *arguments):
    app = typer.Typer()
    app.command()(module.command)
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False).stdout


def recomputing(monkeypatch, differences):
    """A run built by hand has nothing that could be recomputed."""
    monkeypatch.setitem(sys.modules, "bench.run.verify", SimpleNamespace(differences=lambda _: differences))


def test_report_renders_again_and_prints_where(tmp_path):
    (finished(tmp_path) / "report.html").unlink()
    assert call(report, tmp_path) == f"{tmp_path / 'report.html'}\n"
    assert "PASS" in words(tmp_path)


def test_issue_passes_its_options_on(tmp_path, monkeypatch):
    recomputing(monkeypatch, [])
    assert "Issued R-1 (pass)" in call(issue, finished(tmp_path), "--by", "The reviewer", "--function", "Manager")
    amending = ("--by", "The reviewer", "--amends", tmp_path, "--reason", "Moved")
    with pytest.raises(InputError, match="--correct"):
        call(issue, tmp_path, *amending, "--correct", "job.customer_contact")
    assert "replacing R-1" in call(issue, tmp_path, *amending, "--correct", "Job.Customer_Contact = Unit=2")
    assert "Customer's contact Unit=2" in words(tmp_path)


def test_issue_refuses_results_that_verify_does_not_reproduce(tmp_path, monkeypatch):
    recomputing(monkeypatch, ["mean-psd: differs"])
    with pytest.raises(RecordError, match="mean-psd: differs"):
        call(issue, finished(tmp_path), "--by", "The reviewer")
    assert not (tmp_path / "issued").exists()


def test_a_market_is_rendered_copied_and_issued_by_its_category(tmp_path, monkeypatch):
    recomputing(monkeypatch, [])
    written = call(report, two_markets(tmp_path), "--category", "vehicle", "--docx").splitlines()
    assert written == [str(tmp_path / f"report-vehicle.{suffix}") for suffix in ("html", "docx")]
    assert "Issued R-1-VEHICLE (pass)" in call(issue, tmp_path, "--by", "The reviewer", "--category", "vehicle")
    with pytest.raises(RecordError, match=r"none\.dotx: cannot be read"):
        call(report, tmp_path, "--word-template", tmp_path / "none.dotx")
