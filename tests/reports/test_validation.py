import platform

from reports.validation import Case, render_validation
from tests.reports.pages import words

GOOD = Case(name="Link <budget>", group="Arithmetic", expected="-43.00", found="-43.01", passed=True)
BAD = Case(name="Hot device", group="Catalogue", expected="fail", found="pass", passed=False)


def page(tmp_path, cases):
    (tmp_path / "report.html").unlink(missing_ok=True)
    render_validation(cases, "uwb-bench 1.2.3", tmp_path / "report.html")
    return words(tmp_path)


def test_it_holds_the_cases_the_environment_and_a_sign_off(tmp_path):
    text = page(tmp_path, [GOOD])
    for expected in ("PASS 1 of 1", "Link <budget> -43.00 -43.01", "1.2.3", platform.python_version(), "Reviewed by"):
        assert expected in text
    assert "NOT VALIDATED" not in text


def test_one_failure_or_no_case_validates_nothing(tmp_path):
    text = page(tmp_path, [GOOD, BAD])
    assert text.startswith("NOT VALIDATED")
    assert text.index("Hot device") < text.index("Link")
    assert "FAIL No case was run" in page(tmp_path, [])
