import pytest

from reports import integrity, layout
from reports.errors import RecordError
from reports.issue import issue
from reports.model import Lab
from reports.render import render
from reports.store import RunFolder
from tests.reports.pages import source, words
from tests.reports.runs import bare, finished, result, start


def sign(path, by="The reviewer", recheck=lambda _: [], **options):
    return issue(path, by, recheck=recheck, **options)


@pytest.mark.parametrize(("value", "verdict"), [(-43, "pass"), (-40, "fail")])
def test_a_draft_becomes_an_issued_report_that_is_kept(tmp_path, value, verdict):
    assert "DRAFT" in source(finished(tmp_path, [result(value)]))
    evidence = integrity.read_manifest(tmp_path).evidence
    assert sign(tmp_path, function="Technical manager").verdict == verdict
    assert "draft" not in words(tmp_path).lower()
    assert "Authorised by The reviewer Function Technical manager Date of issue" in words(tmp_path)
    render(tmp_path)
    assert source(tmp_path) == source(tmp_path, "issued/R-1.html")
    assert integrity.read_manifest(tmp_path).evidence == evidence
    assert integrity.differences(tmp_path) == []
    (tmp_path / "issued/R-1.html").write_bytes(b"edited")
    with pytest.raises(RecordError, match=r"R-1\.html: changed"):
        render(tmp_path)


@pytest.mark.parametrize(
    ("run", "options", "cause"),
    [
        ({"simulated": True}, {"incomplete": True}, "simulated"),
        ({"results": [bare("not-run")]}, {}, "is incomplete"),
        ({"lab": Lab(name="Example Lab", address=" ")}, {}, "without lab.address, job.customer"),
        ({}, {"corrections": {"device.serial": ""}}, "without device.serial"),
        ({}, {"corrections": {"job.custmer": "x"}}, "Did you mean job.customer"),
        ({}, {"by": " "}, "--by"),
        ({}, {"amends": "R-0"}, "--reason"),
        ({}, {"reason": "why"}, "--amends"),
        ({}, {"amends": "R-1", "reason": "why"}, "nothing to amend"),
        ({}, {"amends": "tests/no-such-run", "reason": "why"}, "not a run folder"),
        ({}, {"recheck": lambda _: ["mean-psd: differs"]}, "mean-psd: differs"),
    ],
)
def test_a_refusal_leaves_the_draft_as_it_was(tmp_path, monkeypatch, run, options, cause):
    (tmp_path / "tests").mkdir()
    monkeypatch.chdir(tmp_path)
    path = finished(tmp_path / "run", **run)
    manifest = source(path, "manifest.json")
    with pytest.raises(RecordError, match=cause):
        sign(path, **options)
    assert (source(path, "manifest.json"), integrity.differences(path)) == (manifest, [])


@pytest.mark.parametrize("name", ["raw/levels.f32", "report.html"])
def test_a_changed_folder_is_not_issued(tmp_path, name):
    (finished(tmp_path) / name).write_bytes(b"edited")
    with pytest.raises(RecordError, match=f"{name}: changed"):
        sign(tmp_path)


def test_a_killed_run_is_not_issued(tmp_path):
    start(tmp_path, [result()]).close()
    with pytest.raises(RecordError, match="did not finish"):
        sign(tmp_path, incomplete=True)


def test_an_incomplete_run_is_issued_only_as_such_and_is_then_closed(tmp_path):
    sign(finished(tmp_path, [bare("not-run")]), incomplete=True)
    assert words(tmp_path).startswith("INCOMPLETE")
    assert "No statement of conformity is made" in words(tmp_path)
    with pytest.raises(RecordError, match="has been issued"):
        RunFolder.reopen(tmp_path)


def test_amendments_of_one_run_follow_each_other(tmp_path):
    sign(finished(tmp_path))
    original = source(tmp_path)
    with pytest.raises(RecordError, match="--amends R-1 "):
        sign(tmp_path)
    sign(tmp_path, amends="R-1", reason="Wrong name", corrections={"job.customer": "Other Customer"})
    with pytest.raises(RecordError, match="--amends R-1-A1"):
        sign(tmp_path, amends="R-1", reason="Again")
    assert sign(tmp_path, amends=str(tmp_path), reason="Typing error").report_id == "R-1-A2"
    text = words(tmp_path)
    assert "This amendment replaces report R-1-A1. Reason: Typing error" in text
    assert "Customer Other Customer" in text
    assert "from “Example Customer” to “Other Customer”" in text
    assert source(tmp_path, "issued/R-1.html") == original
    assert RunFolder.open(tmp_path).info().lab.customer == "Example Customer"
    assert integrity.differences(tmp_path) == []


def test_a_new_run_replaces_an_issued_one(tmp_path):
    old, new = finished(tmp_path / "old"), finished(tmp_path / "new", report_id="R/2")
    with pytest.raises(RecordError, match="nothing to amend"):
        sign(new, amends=str(old), reason="Cable fault")
    sign(old)
    record = sign(new, amends=str(old), reason="Cable fault")
    assert (record.report_id, record.amends) == ("R/2", "R-1")
    assert "replaces report R-1" in words(new, "issued/R_2.html")


def test_a_full_disk_leaves_no_half_issue(tmp_path, monkeypatch):
    def full(path, model):
        raise layout.unwritable(path, OSError("full"))

    finished(tmp_path)
    monkeypatch.setattr(integrity, "write_model", full)
    with pytest.raises(RecordError, match="full"):
        sign(tmp_path)
    assert integrity.differences(tmp_path) == []
    assert "DRAFT" in source(tmp_path)
