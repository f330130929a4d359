"""The results of one test from several runs, put together."""

import pytest

from bench.run.job.merging import merged, replaceable
from reports.model import Result


def level(run, verdict, value=None, ghz=(6, 8)):
    return Result(
        requirement="mean-psd",
        mode="m",
        run=run,
        verdict=verdict,
        quantity="mean PSD",
        emission=True,
        limit=-41.3,
        band_low_hz=ghz[0] * 10**9,
        band_high_hz=ghz[1] * 10**9,
        **dict.fromkeys(("value", "at_least", "at_most"), value),
    )


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ([level("A", "not-run"), level("B", "inconclusive", -41.5)], ["inconclusive"]),
        ([level("A", "not-run", -41.5), level("B", "inconclusive", -41.5)], ["inconclusive"]),
        ([level("A", "not-run", -41.0), level("B", "pass", -43)], ["inconclusive", "pass"]),
        ([level("A", "not-run", -41.0), level("B", "fail", -41.0)], ["fail"]),
        ([level("A", "not-run"), level("B", "inconclusive", -41.5, (6, 7))], ["not-run", "inconclusive"]),
        (
            [level("A", "not-run", ghz=(7, 8)), level("B", "inconclusive", -41.5), level("B", "not-run", ghz=(7, 8))],
            ["not-run", "inconclusive"],
        ),
    ],
)
def test_what_another_run_has_measured_is_no_gap(found, expected):
    """A run for another market leaves what it did not follow up as not run, with its value."""
    assert [each.verdict for each in merged({run: [r for r in found if r.run == run] for run in "AB"})] == expected


def found(run, quantity, verdict, value=None):
    return Result(requirement="x", mode="m", run=run, quantity=quantity, verdict=verdict, value=value)


@pytest.mark.parametrize("doubt", [("sweep with the peak detector", "not-run"), ("declared band", "inconclusive")])
def test_a_run_whose_whole_test_is_in_doubt_settles_and_replaces_nothing(doubt):
    later = [found("B", "bandwidth", "pass", 510), found("B", "edge", "pass", 1), found("B", *doubt)]
    undecided = [found("A", "bandwidth", "inconclusive", 505), found("A", "edge", "pass", 1)]
    assert undecided[0] in merged({"A": undecided, "B": later})
    failed = [found("A", "bandwidth", "fail", 490), found("A", "edge", "pass", 1)]
    assert (replaceable(failed, [later]), replaceable(failed, [later[:2]])) == ([], failed)
