"""What a verdict rests on: on the first page, in the chapters and in results.csv."""

import csv
import io

import pytest

from reports import model as m
from reports.page import environment
from reports.rows import Row
from tests.reports.pages import source, words
from tests.reports.runs import GAIN, LAB, SPHERE, bare, finished, replaced, result


def first_page(run):
    return words(run).partition("1 The job")[0]


def banded(low_mhz, high_mhz, *reliances, **changes):
    return result(band_low_hz=low_mhz * 10**6, band_high_hz=high_mhz * 10**6, rests_on=reliances, **changes)


def test_each_reliance_is_listed_once_with_its_requirements_and_joined_ranges(tmp_path):
    bands = [(30, 1600), (1600, 2700), (9000, 10_600), (10_600, 3_000_000)]
    results = [banded(*band, GAIN, requirement=name) for name in ("mean-psd", "peak") for band in bands]
    results += [banded(2700, 6000), banded(6000, 8500, SPHERE), result(requirement="tpc", rests_on=[GAIN])]
    text = first_page(finished(tmp_path, results))
    assert text.count(GAIN.text) == 1
    assert (
        f"{GAIN.text} R1 Title of mean-psd, R2 Title of peak: 30–2700, above 9000 MHz; R3 Title of tpc. "
        f"{SPHERE.text} R1 Title of mean-psd: 6000–8500 MHz."
    ) in text
    assert "This statement rests on a declared antenna gain and a scan of part of the sphere, as listed" in text


def test_modes_are_named_where_there_are_several(tmp_path):
    results = [banded(30, 1600, GAIN, mode=mode) for mode in ("ch5", "ch6")]
    results.append(result(frequency_hz=7_987_000_000, rests_on=[GAIN], antenna="patch"))
    run = finished(tmp_path, results, modes=("ch5", "ch6", "ch9"))
    assert "in ch5, ch6: 30–1600 MHz; R1 Title of mean-psd in ch9: 7987 MHz." in first_page(run)
    assert "modes ch5, ch6, ch9 (antenna patch)" in first_page(run)
    assert words(run).count("Antenna: patch") == 1


def test_a_fail_rests_on_something_but_a_withheld_verdict_does_not(tmp_path):
    results = [banded(30, 1600, GAIN, value=-40), banded(1600, 2700, GAIN, SPHERE, verdict="inconclusive")]
    run = finished(tmp_path, results)
    assert f"{GAIN.text} R1 Title of mean-psd: 30–1600 MHz." in first_page(run)
    assert "sphere" not in first_page(run)
    assert f"Rests on: {GAIN.text} Rests on (no. 2): {SPHERE.text}" in words(run)


def test_replaced_limits_come_first_and_no_template_hides_anything(tmp_path):
    blocks = environment().get_template("report.html").blocks
    template = "".join(f"{{% block {name} %}}{{% endblock %}}" for name in blocks).encode()
    parameters = [replaced("scan.step", 15, 30, "degrees", method=True), replaced("vehicle.mean", -41.3, -35)]
    lab = LAB.model_copy(update={"template": "inputs/lab.html"})
    run = finished(tmp_path, [result(rests_on=[GAIN])], inputs={"lab.html": template}, lab=lab, parameters=parameters)
    text = first_page(run)
    assert "Requirements" not in text
    assert "rests on 1 limit and 1 method parameter that the laboratory replaced and" in text
    assert (
        "The laboratory replaced 1 limit: Mean PSD limit (vehicle.mean) from -41.3 to -35 dBm/MHz. Source: Our copy. "
        f"The laboratory replaced 1 method parameter: scan.step from 15 to 30 degrees. Source: Our copy. {GAIN.text}"
    ) in text


def test_an_older_run_lists_what_was_replaced_without_calling_it_a_limit(tmp_path):
    text = first_page(finished(tmp_path, parameters=[replaced("key", 0, 1, "dB", method=None)]))
    assert "The laboratory replaced 1 parameter: Mean PSD limit (key) from 0 to 1 dB." in text


def test_a_run_without_them_shows_no_reliances_and_no_bounds(tmp_path):
    text = words(finished(tmp_path))
    assert not [word for word in ("rests on", "Rests on", "At least", "own requirement") if word in text]


def test_bounds_show_on_which_side_of_the_limit_they_lie(tmp_path):
    results = [
        result(at_most=-43.02),
        result(verdict="inconclusive", at_least=-43.02, at_most=-41.298),
        bare("inconclusive", at_least=-50.0, at_most=float("inf"), unit="dBm/MHz"),
    ]
    text = words(finished(tmp_path, results))
    for expected in ("At least At most Limit", "-43.02 – -43.02 ≤ -41.3", "-43.02 -41.298 ≤ -41.3", "3 -50.00 – INC"):
        assert expected in text


def test_the_csv_has_the_texts_after_its_first_columns(tmp_path):
    finished(tmp_path, [result(rests_on=[GAIN, SPHERE], at_most=-42.5)])
    (row,) = csv.DictReader(io.StringIO(source(tmp_path, "results.csv")))
    assert (row["rests_on"], row["at_least"], row["at_most"]) == (f"{GAIN.text} | {SPHERE.text}", "", "-42.5")
    assert [list(row).index(name) for name in ("value", "notes", "simulated")] == [4, 26, 28]


@pytest.mark.parametrize("kind", m.Reliance.model_fields["kind"].annotation.__args__)
def test_the_statement_can_name_every_kind(tmp_path, kind):
    run = finished(tmp_path, [result(rests_on=[m.Reliance(kind=kind, text="So.")])])
    assert "This statement rests on " in first_page(run)


@pytest.mark.parametrize(
    ("requirement", "stored", "emission"),
    [("daa", None, False), ("mean-psd", None, True), ("daa", True, True), ("new", False, False)],
)
def test_names_tell_an_emission_only_in_older_runs(requirement, stored, emission):
    assert Row(result(requirement=requirement, emission=stored)).emission is emission
