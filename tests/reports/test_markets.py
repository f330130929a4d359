"""A run that is judged for several markets: one report of them all, and one of each."""

import pytest

from reports import integrity
from reports import model as m
from reports.errors import RecordError
from reports.issue import issue
from reports.job import measured_again
from reports.parameters import by_market, by_subject
from reports.render import render
from reports.renderings import misreported
from reports.store import RunFolder
from tests.reports.pages import source, words
from tests.reports.runs import (
    LAB,
    STARTED,
    bare,
    clause,
    finished,
    info,
    outcome,
    parameter,
    result,
    spectrum,
    two_markets,
)

EU, US = "vehicle", "us-hand-held"
OF_EU = (
    "European",
    "EN 302",
    "Decision (EU)",
    "vehicle",
    "its upper one",
    "ldc",
    "-43.02",
    "antenna gain",
    "Regulation",
    "nnex",
)
OF_US = ("United States", "47 CFR", "15.519", "us-hand-held", "cessation", "dBuV/m", "Mains", "tighter", "FAIL")
PASSING = [result(39, 40, unit="dBuV/m"), result(8, 10, requirement="cessation", unit="s")]


def sign(path, **options):
    return issue(path, "The reviewer", recheck=lambda _: [], **options)


def alone(path, category):
    return words(path, f"report-{category}.html")


def test_each_market_has_its_own_verdict_statement_results_and_parameters(tmp_path):
    first, _, rest = words(two_markets(tmp_path)).partition("1 The job")
    for expected in (
        "✗ FAIL Overall, for 2 markets.",
        "European Union (vehicle): pass; United States (us-hand-held): fail.",
        "✓ PASS European Union (vehicle) EN 302 065-3 V2.1.1 · Decision (EU) 2019/785 The item meets 2 of 2",
        "✗ FAIL United States (us-hand-held) 47 CFR Part 15 The item fails 1 of 2 applicable requirements. Worst",
        "Not covered. Mains emissions are not measured.",
        "R1 Title of mean-psd 4.3.2 3.1 ✓ PASS -43.02 dBm/MHz",
        "R3 Title of mean-psd 15.519(c) ✗ FAIL 41.50 dBuV/m ≤ 40 -1.50 dB",
    ):
        assert expected in first
    assert first.count("This statement rests on a declared antenna gain") == 1
    assert "3.2 Results for United States (us-hand-held) On an edge the tighter limit holds. R3 Title of" in rest
    assert "R3 Title of mean-psd ✗ FAIL 47 CFR Part 15, clause 15.519(c) Requirement." in rest
    eu, us, shared = rest.partition("4 Parameters")[2].split(" For ")[1:]
    assert ["ldc.max-on" in eu, "cessation.time" in us, "scan.step" in shared] == [True] * 3
    assert "scan.step" not in eu + us


@pytest.mark.parametrize(("category", "own", "other"), [(EU, OF_EU[1:-1], OF_US), (US, OF_US[1:], OF_EU)])
def test_a_markets_own_report_shows_nothing_of_the_other(tmp_path, category, own, other):
    text = alone(two_markets(tmp_path), category)
    assert [word for word in own if word not in text] == []
    assert [word for word in other if word in text] == []
    assert text.endswith(f"End of test report R-1-{category.upper()}")
    assert "scan.step" in text
    assert integrity.differences(tmp_path) == list(misreported(tmp_path)) == []


def test_the_report_of_the_only_market_is_the_whole_report(tmp_path):
    assert render(finished(tmp_path), category=EU) == tmp_path / "report.html"
    assert (sign(tmp_path, category=EU).report_id, sorted(tmp_path.glob("report-*"))) == ("R-1", [])
    with pytest.raises(RecordError, match="not judged under 'us-hand-held', but under vehicle"):
        render(tmp_path, category=US)


@pytest.mark.parametrize(
    "changes",
    [
        {"us": PASSING[:1]},
        {"us": [PASSING[0], bare("inconclusive", "cessation")]},
        {"us": PASSING, "stopped": "Interrupted."},
    ],
)
def test_a_market_passes_only_on_the_terms_of_a_run(tmp_path, changes):
    two_markets(tmp_path, eu=[result(-30), result(requirement="ldc")], **changes)
    assert "United States (us-hand-held): incomplete." in words(tmp_path)
    assert alone(tmp_path, US).startswith("DRAFT · INCOMPLETE")
    with pytest.raises(RecordError, match="is incomplete for us-hand-held"):
        sign(tmp_path, category=US)


def test_no_market_passes_in_a_folder_that_is_not_sealed(tmp_path):
    (two_markets(tmp_path) / "manifest.json").unlink()
    render(tmp_path, category=EU)
    assert "No statement of conformity" in alone(tmp_path, EU)


def test_markets_are_issued_and_amended_apart(tmp_path):
    record = sign(two_markets(tmp_path), category=EU)
    assert (record.report_id, record.verdict, record.category) == ("R-1-VEHICLE", "pass", EU)
    assert source(tmp_path, "report-vehicle.html") == source(tmp_path, "issued/R-1-VEHICLE.html")
    assert "DRAFT" in words(tmp_path) and "DRAFT" in alone(tmp_path, US)
    with pytest.raises(RecordError, match="is the report of another market"):
        sign(tmp_path, category=US, amends="R-1-VEHICLE", reason="Why")
    with pytest.raises(RecordError, match="no issued report for just us-hand-held"):
        sign(tmp_path, category=US, amends=str(tmp_path), reason="Why")
    assert (sign(tmp_path, category=US).verdict, sign(tmp_path).verdict) == ("fail", "fail")
    amended = sign(tmp_path, category=EU, amends=str(tmp_path), reason="Name", corrections={"job.customer": "Other"})
    assert (amended.report_id, amended.amends) == ("R-1-VEHICLE-A1", "R-1-VEHICLE")
    assert "Customer Other" in alone(tmp_path, EU)
    assert "AMENDMENT" not in alone(tmp_path, US) + words(tmp_path)
    assert integrity.differences(tmp_path) == list(misreported(tmp_path)) == []
    again = finished(tmp_path.with_name(f"{tmp_path.name}-again"), report_id="R-2")
    assert sign(again, amends=str(tmp_path), reason="Measured again").amends == "R-1-VEHICLE-A1"


def test_the_labs_own_test_stays_with_the_first_market(tmp_path):
    clauses = [clause("mean-psd"), clause("ldc"), clause("gnss", own=True)]
    eu = [result(), result(requirement="ldc"), result(-30, requirement="gnss")]
    two_markets(tmp_path, eu=eu, us=PASSING, clauses=clauses)
    assert "meets 2 of 2 applicable legal requirements" in alone(tmp_path, EU)
    assert "✓ PASS The item meets 2 of 2 applicable requirements" in alone(tmp_path, US)


def test_a_subject_is_named_as_its_own_market_names_it():
    listed = [parameter("other-emissions.limit")]
    markets = {name: info(clauses=[clause("other-emissions", title=name)]) for name in ("First", "Second")}
    markets["Second"] = markets["Second"].model_copy(update={"parameters": listed})
    (group,) = by_market(listed, markets)
    assert (group.title, by_subject(listed, group.clauses)[0].title) == ("Second", "Second")


def test_each_market_has_its_own_figures(tmp_path):
    two_markets(tmp_path, figures=[spectrum("First market's plot")])
    assert ["market's plot" in text for text in (words(tmp_path), alone(tmp_path, US))] == [True, False]


def test_a_markets_report_is_checked_and_mended_like_the_whole(tmp_path):
    page = render(two_markets(tmp_path), category=US)
    sound = page.read_bytes()
    page.write_bytes(sound.replace(b"fail", b"pass"))
    (tmp_path / "report-vehicle.pdf").write_bytes(b"planted")
    assert integrity.differences(tmp_path) == ["report-us-hand-held.html: changed", "report-vehicle.pdf: added"]
    assert list(misreported(tmp_path)) == ["report-us-hand-held.html: does not show the verdict fail"]
    render(tmp_path)
    assert (page.read_bytes(), integrity.differences(tmp_path)) == (sound, [])
    (tmp_path / "report-mine.html").write_bytes(b"mine")
    with pytest.raises(RecordError, match=r"report-mine\.html: added"):
        render(tmp_path)


def test_resuming_removes_the_reports_of_the_markets(tmp_path):
    assert len(list(two_markets(tmp_path, stopped="Interrupted.").glob("report*.html"))) == 3
    RunFolder.reopen(tmp_path).close()
    assert list(tmp_path.glob("report*")) == []


def test_what_a_job_replaced_or_judged_again_stays_with_its_market(tmp_path, monkeypatch):
    change = m.Correction(key="cessation.time", old="9 s", new="10 s")
    own = m.Amendment(changes=[change], reason="Mistyped", verdict_before="fail")
    texts = dict.fromkeys(("report_id", "place", "fingerprint", "software", "sample"), "R-0")
    sittings, amendments = [m.Sitting(started=STARTED)], [own.model_copy(update={"markets": {US: own}})]
    member = m.Member(**texts, origin="bench", simulated=False, sittings=sittings, amendments=amendments)
    old = [result(-44.44, category=EU), result(45.55, 40, category=US)]
    replaced = [
        m.Replacement(run="R-0", test=each.test, by=["R-2"], reason="Cable", results=[each], category=each.category)
        for each in old
    ]
    monkeypatch.setattr("tests.reports.runs.outcome", lambda *a, **k: outcome(*a, **k, replacements=replaced))
    whole = words(two_markets(tmp_path, members=[member]))
    assert "mean-psd in mode ch9, for vehicle. Run R-0 gave pass" in whole
    assert "mean-psd in mode ch9, for us-hand-held. Run R-0 gave fail" in whole
    for category, expected in ((EU, [True, False, False]), (US, [False, True, True])):
        text = alone(tmp_path, category)
        assert [word in text for word in ("-44.44", "45.55", "Mistyped")] == expected


def test_a_pass_in_one_market_does_not_count_as_measuring_the_other_again():
    assert measured_again(outcome([result(-30, category=EU, run="A"), result(category=US, run="B")])) == ""


def test_a_labs_template_sees_the_market_of_the_report(tmp_path):
    template = b"{% block header %}{{ info.standard }} {{ item.category }} {{ outcome.verdict }}!{% endblock %}"
    two_markets(tmp_path, inputs={"lab.html": template}, lab=LAB.model_copy(update={"template": "inputs/lab.html"}))
    assert f"{info().standard} vehicle pass!" in alone(tmp_path, EU)
    assert "47 CFR Part 15 us-hand-held fail!" in alone(tmp_path, US)
