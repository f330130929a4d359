"""The page in a real headless browser."""

import html
import json
import os
import re
import subprocess
import sys

import pytest
from pypdf import PdfReader

from reports import integrity, pdf
from reports import model as m
from reports.errors import RecordError
from reports.issue import issue
from reports.render import render
from tests.reports import runs
from tests.reports.pages import source

HOSTILE = "\"'};</style></title></text></svg><img id=x src=x><script>a</script><!-- {{7*7}} $\\x$ \\\n\x00é"
HIDING = b"""{% block style %}
#marks, #watermark { display: none !important; opacity: 0 !important; position: static !important }
@page { margin: 0 !important; @top-right { content: none !important } @bottom-left { content: none !important } }
{% endblock %}{% block appendix %}<!--{% endblock %}"""
PROBE = """<script>addEventListener("load", () => {
  scrollTo(0, 1500);
  const top = document.elementFromPoint(innerWidth / 2, 8);
  document.documentElement.textContent = JSON.stringify({
    mark: top.id + ":" + top.textContent, opacity: getComputedStyle(top).opacity, scrolled: scrollY > 0,
    injected: document.querySelectorAll("#x, body script").length,
    overflow: document.documentElement.scrollWidth - innerWidth,
    figures: [...document.querySelectorAll("figure > svg")].filter(svg => svg.clientHeight > 100).length,
    text: document.querySelector("main").innerText});
})</script>"""


@pytest.fixture
def browser():
    try:
        pdf.find_browser()
    except RecordError:
        if os.environ.get("CI"):
            raise
        pytest.skip("no Chrome, Edge or Chromium is installed")


def on_screen(run, scratch):
    """The page's own policy forbids scripts, so the probe goes in ahead of it."""
    probed = scratch / "probed.html"
    probed.write_text(source(run).replace("<head>", '<head><meta charset="utf-8">' + PROBE, 1), encoding="utf-8")
    command = [*pdf.browser_command(scratch / "profile"), "--window-size=1100,800", "--dump-dom", probed.as_uri()]
    dom = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
    return json.loads(html.unescape(dom[dom.index("{") : dom.rindex("}") + 1]))


def on_paper(run):
    pages = PdfReader(render(run, pdf=True)).pages
    assert all(abs(page.mediabox.width - 595) < 2 and abs(page.mediabox.height - 842) < 2 for page in pages)
    return [re.sub(r"\s", "", page.extract_text()) for page in pages]


def hostile(kind, **others):
    """A record with hostile text in every field that takes text."""
    return kind(**{name: HOSTILE for name, field in kind.model_fields.items() if field.annotation is str} | others)


def test_hostile_text_stays_text_on_screen_and_on_paper(browser, tmp_path):
    text, pairs, report_id = HOSTILE, {HOSTILE: HOSTILE}, '"}</style>\\R'
    steps = [hostile(m.Step, value=1.0)]
    numbers = {
        "value": 1.0,
        "limit": 0.0,
        "margin": -1.0,
        "unit": "dBm",
        "rests_on": [m.Reliance(kind="path", text=text)],
    }
    results = [hostile(m.Result, verdict="fail", steps=steps, facts=pairs, notes=[text], unearned=[text], **numbers)]
    contribution = hostile(m.Contribution, value=1, divisor=1, sensitivity=1, standard=1)
    info = hostile(
        m.RunInfo,
        report_id=report_id,
        started=runs.STARTED,
        simulated=True,
        item=hostile(m.Item, declarations=pairs),
        modes=[text],
        clauses=[hostile(m.Clause, confirmed=False)],
        lab=hostile(m.Lab, logo="", template="", ambient=pairs, deviations=[text], photos=[hostile(m.Photo, file="x")]),
        budgets=[hostile(m.Budget, contributions=[contribution], combined=1, expanded=2)],
        equipment=[hostile(m.Equipment)],
        parameters=[hostile(m.Parameter, value=text, default=text, status="replaced")],
        setup=pairs,
    )
    figures = [runs.spectrum(text, text), runs.sphere(text, text)]
    run = runs.finished(tmp_path / "run", results, figures, stopped=text, **dict(info))

    seen = on_screen(run, tmp_path)
    assert seen["mark"] == f"marks:SIMULATED · DRAFT — Test report {report_id}"
    assert (seen["injected"], seen["figures"], seen["scrolled"]) == (0, 2, True)
    assert seen["overflow"] <= 0
    assert seen["text"].count("<script>a</script><!-- {{7*7}}") > 60
    assert seen["text"].endswith(f"End of test report {report_id}")
    pages = on_paper(run)
    assert len(pages) > 3
    for number, page in enumerate(pages, 1):
        for expected in ("SIMULATED·DRAFT", f"Testreport{report_id}", f"Page{number}of{len(pages)}"):
            assert expected in page


def test_a_labs_styles_do_not_remove_the_marks(browser, tmp_path):
    lab = runs.LAB.model_copy(update={"template": "inputs/lab.html"})
    run = runs.finished(tmp_path / "run", inputs={"lab.html": HIDING}, lab=lab, simulated=True)
    assert "could not be used" not in source(run)
    seen = on_screen(run, tmp_path)
    assert (seen["mark"], seen["opacity"]) == ("marks:SIMULATED · DRAFT — Test report R-1", "1")
    assert all("SIMULATED·DRAFT" in page and "TestreportR-1" in page for page in on_paper(run))


def test_an_issued_report_fits_its_answers_on_page_one_and_its_pdf_is_kept(browser, tmp_path, monkeypatch):
    resting = {"rests_on": [runs.GAIN, runs.SPHERE], "band_low_hz": 30_000_000, "band_high_hz": 6_000_000_000}
    results = [
        runs.result(requirement=f"requirement-{number}", **resting if number < 5 else {}) for number in range(15)
    ]
    issue(
        runs.finished(tmp_path, results, parameters=[runs.replaced("a.mean", -41.3, -35)]),
        "The reviewer",
        recheck=lambda _: [],
    )
    pages = on_paper(tmp_path)
    assert all(expected in pages[0] for expected in ("PASS", "+1.72dB", "requirement-14", "44%", "from-41.3to-35"))
    assert "DRAFT" not in "".join(pages)
    assert "EndoftestreportR-1" in pages[-1]
    monkeypatch.setenv(pdf.SETTING, "no-such-browser")
    render(tmp_path)
    assert (tmp_path / "report.pdf").exists()
    assert render(tmp_path, pdf=True).read_bytes() == (tmp_path / "issued/R-1.pdf").read_bytes()
    assert integrity.differences(tmp_path) == []


@pytest.mark.parametrize(
    ("setting", "cause"), [("", "No Chrome"), ("typo", "not a program"), (sys.executable, "no PDF")]
)
def test_a_missing_or_broken_browser_is_explained(tmp_path, monkeypatch, setting, cause):
    monkeypatch.setattr(pdf.shutil, "which", lambda name: name if name == sys.executable else None)
    monkeypatch.setenv(pdf.SETTING, setting)
    with pytest.raises(RecordError, match=cause):
        render(runs.finished(tmp_path), pdf=True)
    assert integrity.differences(tmp_path) == []


def test_edge_is_found_where_windows_keeps_it(tmp_path, monkeypatch):
    edge = str(tmp_path / "Microsoft/Edge/Application/msedge.exe")
    monkeypatch.setattr(pdf.shutil, "which", lambda name: name if name == edge else None)
    monkeypatch.delenv(pdf.SETTING, raising=False)
    monkeypatch.setenv("PROGRAMFILES(X86)", str(tmp_path))
    monkeypatch.setattr(os, "geteuid", lambda: 1000, raising=False)
    command = pdf.browser_command(tmp_path)
    assert command[0] == edge
    assert "--no-sandbox" not in command
