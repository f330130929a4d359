"""Tampering is found by the hashes; and if those are rewritten to match, by recomputing and comparing."""

import json
import shutil

import numpy as np
import pytest

from bench.run.verify import differences
from reports import integrity, journal, raw
from reports.errors import RecordError
from reports.render import render
from reports.store import RunFolder
from tests.bench.run.labs import bare_page, files_in, run_all
from tests.support import command, device

pytestmark = pytest.mark.usefixtures("no_plots")


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    path = tmp_path_factory.mktemp("failed")
    dut = device("generic", (), tables="[receiver]\npresent = false")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("reports.renderings.write_up", bare_page)
        files = files_in(path, dut, scene="[emission]\nmean_psd_dbm_per_mhz = -40.8")
        return run_all(**files, run_dir=path / "run").folder


@pytest.fixture
def folder(failed, tmp_path):
    return shutil.copytree(failed, tmp_path / "moved")


def reseal(folder):
    integrity.seal(folder, integrity.survey(folder), ["results.csv", "report.html"])


def edit(folder, name, change):
    data = json.loads((folder / name).read_text(encoding="utf-8"))
    change(data)
    (folder / name).write_text(json.dumps(data), encoding="utf-8")


def failure(outcome):
    return next(result for result in outcome["results"] if result["verdict"] == "fail")


def lower_the_levels(folder):
    """With sound checksums, as a careful forger would."""
    lines, levels = b"", b""
    for number, (meta, trace) in enumerate(RunFolder.open(folder).acquisitions()):
        line, data = raw.encode(number, raw.Ends(len(lines), len(levels)), meta, trace - np.float32(1))
        lines, levels = lines + line, levels + data
    (folder / "raw/acquisitions.jsonl").write_bytes(lines)
    (folder / "raw/levels.f32").write_bytes(levels)


def drop_the_readings(folder):
    records = [record for record, _ in journal.scan(folder / "findings.jsonl")]
    forged = ({"id": r["id"], "finding": r["finding"] | {"reading": None}} for r in records)
    (folder / "findings.jsonl").write_bytes(b"".join(map(journal.encode, forged)))


def hide_the_simulation(folder):
    for name in ("run.json", "results.json"):
        edit(folder, name, lambda data: data.update(simulated=False))


def test_any_file_that_is_changed_emptied_or_removed_is_found_even_with_a_new_manifest(folder):
    assert differences(folder) == []
    manifest = (folder / "manifest.json").read_bytes()
    for place in integrity.survey(folder).evidence.keys() | {"results.csv", "report.html"}:
        whole = (folder / place).read_bytes()
        for damaged in (whole[: len(whole) // 2], b"[]"):
            (folder / place).write_bytes(damaged)
            assert f"{place}: changed" in integrity.differences(folder)
        reseal(folder)
        assert differences(folder), place
        (folder / "manifest.json").write_bytes(manifest)
        (folder / place).unlink()
        assert f"{place}: missing" in differences(folder)
        (folder / place).write_bytes(whole)
    (folder / "manifest.json").write_bytes(b"{")
    assert "manifest.json: is damaged" in differences(folder)[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda outcome: failure(outcome).update(verdict="inconclusive"), "verdict is inconclusive"),
        (lambda outcome: failure(outcome).update(value=-40.81), "value is -40.81"),
        (lambda outcome: failure(outcome).update(limit=-40.0), "limit is -40.0"),
        (lambda outcome: failure(outcome).update(path="horn"), "path is horn"),
        (lambda outcome: failure(outcome)["steps"][0].update(value=0), "steps do not add up"),
        (lambda outcome: outcome["results"].remove(failure(outcome)), "results where the raw data give"),
        (lambda outcome: outcome.update(verdict="pass"), "the verdict is pass"),
        (lambda outcome: outcome.update(verdict="incomplete", stopped="Interrupted."), "the verdict is incomplete"),
        (lambda outcome: outcome.update(chamber_time_s=9000), "chamber time"),
        (lambda outcome: outcome.update(report_id="UWB-2"), "belongs to UWB-2"),
    ],
)
def test_an_edited_result_does_not_follow_from_the_raw_data(folder, change, words):
    edit(folder, "results.json", change)
    reseal(folder)
    assert words in "\n".join(differences(folder))


@pytest.mark.parametrize(
    ("forge", "words"),
    [
        (lower_the_levels, "verdict is fail, but the raw data give pass"),
        (drop_the_readings, "has a verdict but no reading"),
        (hide_the_simulation, "was simulated"),
        (lambda folder: (folder / "inputs/dut.toml").write_bytes(b"#"), "is not the file that the run read"),
    ],
)
def test_a_forgery_with_new_hashes_and_a_new_report_is_found(folder, forge, words):
    forge(folder)
    reseal(folder)
    render(folder)
    assert words in "\n".join(differences(folder))


@pytest.mark.parametrize("name", ["results.csv", "report.html"])
def test_a_rendering_that_shows_a_pass_for_a_fail_is_found(folder, name):
    (folder / name).write_bytes((folder / name).read_bytes().replace(b"fail", b"pass"))
    reseal(folder)
    (found,) = differences(folder)
    assert found.startswith(f"{name}: does not show")


def test_the_command_names_each_difference(folder, tmp_path):
    (folder / "basis.json").write_text('{"rules": 1}', encoding="utf-8")
    done = command("verify", folder, "--json", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (1, "")
    assert json.loads(done.stdout)["differences"][0] == "basis.json: changed"
    with pytest.raises(RecordError, match="not a run folder"):
        differences(tmp_path)
