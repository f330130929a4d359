"""A test that the laboratory added is reported, and kept apart from the legal requirements."""

import pytest

from tests.reports.pages import words
from tests.reports.runs import bare, clause, finished, result

CLAUSES = [clause("gnss", own=True, clause="", confirmed=False, annex=""), clause("mean-psd")]
MEETS = "The item meets 1 of 1 applicable legal requirement, in every mode tested."
NONE = "No statement of conformity is made."
OWN = "The laboratory's own requirements, which are not legal ones:"
FAILED = f"{OWN} 0 of 1 passed, and 1 failed, which fails the run."


def own(value):
    return result(value, -100, requirement="gnss", quantity="GNSS band", source="Customer specification 7")


@pytest.mark.parametrize(
    ("results", "statement"),
    [
        ([result(), own(-100.5)], f"✓ PASS {MEETS} {OWN} 1 of 1 passed. Smallest margin: +1.72 dB"),
        ([result(), own(-97)], f"✗ FAIL {MEETS} {FAILED} Worst margin: -3.00 dB, GNSS band (the laboratory's own"),
        ([result(-41), own(-97)], f"fails 1 of 1 applicable legal requirement. {FAILED} Worst margin: -0.30 dB"),
        ([bare("not-run"), own(-97)], f"✗ FAIL {NONE} 0 of 1 applicable legal requirement passed, and 1 could not"),
        ([result(), bare("error", "gnss")], f"INCOMPLETE {NONE} 1 of 1 applicable legal requirement passed. {OWN} 0"),
    ],
)
def test_the_statement_counts_them_apart(tmp_path, results, statement):
    assert statement in words(finished(tmp_path, results, clauses=CLAUSES))


def test_a_run_that_ended_early_is_not_said_to_meet_the_law(tmp_path):
    assert f"✗ FAIL {NONE}" in words(finished(tmp_path, [result(), own(-97)], clauses=CLAUSES, stopped="Stopped."))


def test_it_comes_last_with_its_limit_and_source_and_not_under_the_standard(tmp_path):
    text = words(finished(tmp_path, [result(), own(-103)], clauses=CLAUSES))
    assert "own requirements R2 Title of gnss Customer specification 7 ✓ PASS -103.00 dBm/MHz ≤ -100" in text
    chapter = text[text.rindex("R2 Title of gnss") : text.index("4 Parameters")]
    assert "It is not a legal requirement." in chapter
    assert "Limit from: Customer specification 7" in chapter
    assert "EN 302 065" not in chapter
