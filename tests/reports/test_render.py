import base64
import hashlib
import io
import json
import re
from datetime import date

import pytest
from PIL import Image

from reports import integrity
from reports import model as m
from reports.errors import RecordError
from reports.render import render
from reports.rows import Row
from reports.workings import sum_tables
from tests.reports.pages import source, words
from tests.reports.runs import LAB, bare, clause, finished, parameter, result, spectrum, start


def test_the_first_page_compares_like_with_like(tmp_path):
    results = [
        result(0.4, 0.5, requirement="ldc", unit="ms", quantity="wide by a fifth"),
        result(17, 18, requirement="ldc", unit="s", quantity="wide by an eighteenth"),
        result(-3, 0, requirement="peak-power", unit="dBm", quantity="peak"),
        result(frequency_hz=7_987_000_000, azimuth_deg=97.2, elevation_deg=-37, polarisation="vertical"),
    ]
    text = words(finished(tmp_path, results))
    assert "PASS The item meets 3 of 3 applicable requirements" in text
    assert "Smallest margin: +1.72 dB, mean PSD at 7987 MHz, az 97°, el -37°, V." in text
    closest = text[text.index("Where it is closest") : text.index("Requirements")]
    assert re.findall("mean PSD|peak|fifth|eighteenth", closest) == ["mean PSD", "peak", "eighteenth"]


def test_a_closer_noise_floor_is_named_and_does_not_hide_the_device(tmp_path):
    text = words(finished(tmp_path, [result(-90.5, -90, floor=-90.7), result(floor=-70)]))
    assert "Smallest margin: +0.50 dB, mean PSD (the bench's noise floor)" in text
    assert "+1.72 dB" in text[: text.index("Requirements")]


def test_a_failure_comes_first_with_its_mode_and_enough_digits(tmp_path):
    text = words(finished(tmp_path, [result(mode="ch5"), result(-41.297)], modes=("ch5", "ch9")))
    assert "FAIL The item fails 1 of 1 applicable requirement. Worst margin: -0.003 dB" in text
    assert "✗ FAIL ch9 ✓ PASS ch5 -41.297 dBm/MHz ≤ -41.3 -0.003 dB" in text


def test_what_was_not_decided_or_does_not_apply_is_explained(tmp_path):
    results = [result(conditions=["ldc"], unearned=["ldc"]), bare("not-applicable", "daa", message="Not declared.")]
    results.append(bare("not-run", "ldc"))
    clauses = [clause("mean-psd", confirmed=False), clause("ldc"), clause("daa")]
    text = words(finished(tmp_path, results, clauses=clauses, stopped="Interrupted."))
    assert "INCOMPLETE No statement of conformity is made. 0 of 2" in text
    assert "PASS" not in text
    for expected in ("4.3.2† 3.1 CONDITIONAL", "only with ldc, which did not pass", "NOT RUN", "early. Interrupted."):
        assert expected in text
    assert "R3 Title of daa (clause 4.3.2; 3.1): Not declared." in text


def test_requirements_that_do_not_apply_share_a_line_on_the_first_page(tmp_path):
    exempt = [bare("not-applicable", name, message=f"No {name}.") for name in ("daa", "tpc")]
    first, _, rest = words(finished(tmp_path, [exempt[0], result(), exempt[1]])).partition("1 The job")
    assert "Not applicable: R1 Title of daa, R3 Title of tpc. Section 3 says why." in first
    assert first.count("Title of daa") == 1
    assert "No daa." in rest and "No tpc." in rest


def test_bands_of_bare_noise_have_one_table_with_all_their_terms(tmp_path):
    def band(low_mhz, reading, *terms, **changes):
        steps = [m.Step(label=label, value=value, unit="dB") for label, value in (("reading", reading), *terms)]
        value, edges = sum(step.value for step in steps), {"band_low_hz": low_mhz * 10**6, "band_high_hz": 9 * 10**9}
        return result(value, **{"steps": steps, "floor": -90, "at_most": value, "path": "cable"} | edges | changes)

    results = [
        band(30, -92, ("loss", 3)),
        band(1600, -93, ("e.r.p.", -2), ("loss", 4), at_most=-88, acceptance_limit=-44, azimuth_deg=10),
        band(6000, -50, ("loss", 5), at_least=-45),
        band(8500, -91, ("loss", 2), verdict="inconclusive", message="Too near."),
    ]
    others, _, noise = (
        words(finished(tmp_path, results)).partition("3 Results")[2].partition("Passed on an upper bound")
    )
    assert noise.startswith(
        ": mean PSD No. Band MHz At MHz Floor reading dB e.r.p. dB loss dB = Value dBm/MHz At most Limit "
        "Margin dB 1 30–9000 -90.00 -92.00 +3.00 ‡ -89.00 -89.00 ≤ -41.3 +47.70 "
        "2 1600–9000 -90.00 -93.00 -2.00 +4.00 ‡ -91.00 -88.00 ≤ -41.3 accept ≤ -44 +49.70 "
        "Path: cable Direction (no. 2): az 10°"
    )
    assert "30–9000" not in others
    for kept in ("3 -50.00 +5.00 -45.00", "4 -91.00 +2.00 -89.00", "Too near."):
        assert kept in others


def test_results_share_a_table_only_while_it_fits_the_page():
    def row(*labels):
        return Row(result(steps=[m.Step(label=label, value=1, unit="dB") for label in labels]))

    tables = sum_tables([row(*"abcdefghi"), row(*"abcdefghX"), row(*"aci"), row(*"ca"), row(*"ccc")])
    assert ["".join(label for label, _ in table.headings) for table in tables] == ["abcdefghi", "abcdefghX", "ccca"]
    assert [each.terms for each in tables[2].sums] == [("1.00", "", "", "+1.00"), ("1.00", "+1.00", "+1.00", "")]


def test_a_value_that_is_read_as_it_is_needs_no_arithmetic(tmp_path):
    text = words(finished(tmp_path, [result(-50, steps=[m.Step(label="Marker", value=-50, unit="dBm")])]))
    assert "Read as: Marker" in text
    assert "Arithmetic" not in text


def test_a_long_list_of_parameters_is_grouped_by_subject_and_source(tmp_path):
    listed = [parameter(f"{subject}.p{number}") for number in range(4) for subject in ("mean-psd", "scan")]
    text = words(finished(tmp_path, parameters=[*listed, parameter("scan.other", source="Elsewhere")]))
    line = "Meaning of {0}: 6 ms {0}".format
    psd, scan = (" ".join(line(f"{subject}.p{number}") for number in range(4)) for subject in ("mean-psd", "scan"))
    expected = (
        f"Title of mean-psd {psd} Source: Our notes Scan {scan} Source: Our notes {line('scan.other')} Source: Else"
    )
    assert expected in text


def test_a_result_outside_the_clauses_is_still_shown(tmp_path):
    text = words(
        finished(tmp_path, [result(), result(-30, requirement="extra", mode="x")], clauses=[clause("mean-psd")])
    )
    assert "R2 extra ✗ FAIL" in text


def test_arithmetic_shares_a_table_and_facts_are_said_once(tmp_path):
    def worked(reading, value, points):
        steps = [m.Step(label="reading", value=reading, unit="dBm"), m.Step(label="path loss", value=20, unit="dB")]
        return result(value, steps=steps, facts={"RBW": "1 MHz", "points": points}, notes=["Near the floor."])

    results = [worked(-70, -50, "101"), worked(-71, -51, "101"), worked(-72, -53, "201"), worked(-73, -53, "301")]
    text = words(finished(tmp_path, results))
    assert [text.count(once) for once in ("path loss", "RBW: 1 MHz", "Near the floor.", "unexplained")] == [1] * 4
    assert "1 -70.00 +20.00 -50.00 ≤ -41.3 +8.70" in text
    assert "-53.00 -1.00 unexplained" in text
    assert "No. points 1–2 101 3 201 4 301" in text
    assert "Uncertainty (k = 2): not stated" in text


def test_a_short_sum_is_one_line_and_a_guard_band_is_named(tmp_path):
    steps = [m.Step(label="reading", value=-62, unit="dBm"), m.Step(label="loss", value=20, unit="dB")]
    text = words(finished(tmp_path, [result(-42, verdict="fail", acceptance_limit=-44.5, steps=steps)]))
    assert "Worst margin: +0.70 dB, mean PSD (the decision rule accepts ≤ -44.5 dBm/MHz)." in text
    assert "-62.00 dBm (reading) +20.00 dB (loss) = -42.00 dBm/MHz; limit ≤ -41.3; margin +0.70 dB" in text


def test_calibration_is_judged_on_the_days_of_the_test(tmp_path):
    dues = [date(2025, 3, 9), date(2025, 3, 10), date(2025, 3, 11), None]
    pieces = [m.Equipment(role="cable", description=f"C{n}", calibration_due=due) for n, due in enumerate(dues)]
    text = words(finished(tmp_path, equipment=pieces))
    for expected in ("03-09 EXPIRED cable", "03-10 EXPIRED DURING THE TEST", "03-11 valid", "C3 – – – not stated"):
        assert expected in text
    assert "Calibration had expired: C0 (due 2025-03-09); C1 (due 2025-03-10)." in text


def test_budgets_and_parameters_are_printed(tmp_path):
    line = m.Contribution(
        name="Horn", value=1.5, distribution="rectangular", divisor=1.732, sensitivity=1, standard=0.866
    )
    budget = m.Budget(path="horn", quantity="mean", unit="dB", contributions=[line], combined=0.866, expanded=1.732)
    parameters = [
        m.Parameter(key=status, meaning="A time", value=6.0, unit="ms", source="S", status=status, default=5.0)
        for status in ("replaced", "unconfirmed", "transposed", "own", "confirmed")
    ]
    text = words(finished(tmp_path, budgets=[budget], parameters=parameters))
    assert "Horn 1.5 rectangular 1.73 1 0.866" in text
    assert "(k = 2, about 95 %) 1.73" in text
    assert re.findall(r"A time (\w+)", text) == ["replaced", "unconfirmed", "transposed", "own"]
    assert "6 ms in place of 5" in text


def test_photos_are_made_small_and_a_bad_one_costs_nothing(tmp_path):
    photo = io.BytesIO()
    Image.new("RGB", (2400, 1200), "grey").save(photo, "jpeg")
    (tmp_path / "outside.jpg").write_bytes(photo.getvalue())
    photos = tuple(m.Photo(file=file) for file in ("inputs/a.jpg", "inputs/b.jpg", "../outside.jpg"))
    inputs = {"a.jpg": photo.getvalue(), "b.jpg": b"not a picture"}
    run = finished(tmp_path / "run", inputs=inputs, lab=LAB.model_copy(update={"photos": photos}))
    (embedded,) = re.findall(r'<img src="data:image/\w+;base64,([^"]*)', source(run))
    assert Image.open(io.BytesIO(base64.b64decode(embedded))).size == (1200, 600)
    assert words(run).count("could not be read") == 2


def test_rendering_again_gives_the_same_bytes_and_mends_a_changed_rendering(tmp_path):
    before = source(finished(tmp_path, figures=[spectrum()]))
    (tmp_path / "report.html").write_bytes(b"edited")
    (tmp_path / "results.csv").unlink()
    (tmp_path / "report.pdf").write_bytes(b"planted")
    (tmp_path / "Thumbs.db").write_bytes(b"litter")
    assert integrity.differences(tmp_path) == ["report.html: changed", "report.pdf: added", "results.csv: missing"]
    assert render(tmp_path) == tmp_path / "report.html"
    assert source(tmp_path) == before
    assert integrity.differences(tmp_path) == []
    assert not (tmp_path / "report.pdf").exists()


@pytest.mark.parametrize("name", ["results.json", "run.json", "raw/levels.f32", "traffic.log", "inputs/new.csv"])
def test_changed_evidence_is_never_rendered(tmp_path, name):
    with (finished(tmp_path) / name).open("ab") as file:
        file.write(b" ")
    with pytest.raises(RecordError, match=f"{name}: (changed|added)"):
        render(tmp_path)
    assert len(integrity.differences(tmp_path)) == 1


def test_the_printed_hash_is_the_documented_one(tmp_path):
    evidence = json.loads(source(finished(tmp_path), "manifest.json"))["evidence"]
    lines = "".join(f"{hashlib.sha256((tmp_path / p).read_bytes()).hexdigest()}  {p}\n" for p in sorted(evidence))
    assert hashlib.sha256(lines.encode()).hexdigest() in words(tmp_path)


def test_a_killed_run_renders_as_incomplete(tmp_path):
    start(tmp_path, [result(conditions=["ldc"])], clauses=[clause("mean-psd"), clause("ldc")]).close()
    render(tmp_path)
    assert words(tmp_path).startswith("DRAFT · INCOMPLETE · NOT SEALED")
    assert "CONDITIONAL -43.02" in words(tmp_path)
    assert not (tmp_path / "results.json").exists()
    assert integrity.differences(tmp_path)


def test_removing_the_manifest_does_not_give_a_pass(tmp_path):
    (finished(tmp_path) / "manifest.json").unlink()
    render(tmp_path)
    assert "No statement of conformity" in words(tmp_path)
    assert not (tmp_path / "manifest.json").exists()
