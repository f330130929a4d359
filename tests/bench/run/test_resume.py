"""Resuming: a kill leaves some prefix of each growing file, so runs are cut short at seeded places."""

import json
import os
import random
import shutil

import pytest

from bench.errors import InputError
from bench.run.run import Run
from bench.run.verify import differences
from reports.errors import RecordError
from tests.bench.benches import CABLED, CONTROL
from tests.bench.run.labs import (
    DAA_DEVICE,
    LDC_DEVICE,
    as_if_real,
    files_in,
    in_cut,
    in_trial,
    in_watch,
    run_all,
    short_lab,
    verdicts,
)
from tests.bench.scenes import fault
from tests.support import BENCH

pytestmark = pytest.mark.usefixtures("no_plots")

INDEX = "raw/acquisitions.jsonl"
CONCLUSIONS = ("manifest.json", "report.html", "results.csv", "results.json")
OVER = "[emission]\nmean_psd_dbm_per_mhz = -40.8\n"
TABLED = CABLED.replace(
    "noise_figure_db = 4.5\ncable_loss = 1.0", 'noise_figure_db = 4.5\ncable_loss = "cal/cable.csv"'
)


def killed(whole, folder, acquisitions, chance):
    """A copy of a run as if it had died while it wrote the acquisition after so many."""
    shutil.copytree(whole, folder, ignore=lambda *_: CONCLUSIONS)
    lines = (folder / INDEX).read_bytes().splitlines(keepends=True)
    torn = json.loads(lines[acquisitions])
    os.truncate(folder / INDEX, sum(map(len, lines[:acquisitions])) + chance.randrange(len(lines[acquisitions])))
    os.truncate(folder / "raw/levels.f32", 4 * torn["start"] + chance.randrange(4 * torn["points"] + 1))
    return folder


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file() and file.name != ".lock"}


def begun(**options):
    """A run that was ended after two requirements."""
    with Run(**options) as run:
        run.measure("installation", "m")
        run.measure("operating-bandwidth", "m")
    return run.folder


@pytest.mark.parametrize(
    ("dut", "bench", "scene", "verdict", "during", "count"),
    [
        (None, BENCH, OVER, "fail", in_cut, 1),
        (None, CABLED, None, "pass", in_watch, 2),
        (None, CABLED, OVER, "fail", lambda conditions: conditions.started_s > 1, 6),
        (DAA_DEVICE, CABLED, None, "pass", in_trial, 3),
    ],
    ids=["mid-scan", "mid-watch", "anywhere", "mid-DAA"],
)
def test_a_killed_run_goes_on_to_the_same_verdicts(tmp_path, witness, dut, bench, scene, verdict, during, count):
    whole = run_all(**files_in(tmp_path, dut, bench, scene=scene), sim=True, run_dir=tmp_path / "whole")
    total, chance = len(witness.saved), random.Random(count)
    places = [place for place, conditions in enumerate(witness.saved) if during(conditions)]
    assert whole.outcome.verdict == verdict
    source = whole.folder
    # Each is cut from the one before, so the later ones have been resumed several times.
    for place in [0] * (count > 3) + sorted(chance.sample(places, count)):
        source = killed(source, tmp_path / f"at{place}", place, chance)
        kept = (source / INDEX).read_bytes().rpartition(b"\n")[0]
        witness.saved.clear()
        run = run_all(resume=source)
        assert verdicts(run.outcome.results) == verdicts(whole.outcome.results)
        assert (source / INDEX).read_bytes().startswith(kept)
        assert place + len(witness.saved) == pytest.approx(total, rel=0.05, abs=3)
        # A new simulator's table starts from zero, and takes up to 30 s to turn back to where the cut broke off.
        # Its noise is another too, which can save or add a final measurement of about as long.
        extra_s = run.outcome.chamber_time_s - whole.outcome.chamber_time_s
        assert abs(extra_s) < 10 + 35 * count * (bench == BENCH)
        assert (run.info.report_id, witness.lies) == (whole.info.report_id, [])
    assert differences(source) == []


def test_a_run_killed_while_it_wrote_its_report_measures_nothing_again(tmp_path, witness):
    whole = run_all(**files_in(tmp_path), sim=True, run_dir=tmp_path / "run")
    findings = (whole.folder / "findings.jsonl").read_bytes()
    (whole.folder / "manifest.json").unlink()
    (whole.folder / "report.html").rename(whole.folder / "report.html.partial")
    witness.saved.clear()
    run = run_all(resume=whole.folder)
    assert (witness.saved, run.outcome.results) == ([], whole.outcome.results)
    assert run.outcome.chamber_time_s == whole.outcome.chamber_time_s
    assert (whole.folder / "findings.jsonl").read_bytes() == findings
    assert differences(whole.folder) == []


@pytest.mark.parametrize(("scene", "verdict"), [(OVER, "fail"), ("[emission]\ntransmits = false", "incomplete")])
def test_a_run_that_had_finished_is_left_as_it_is(tmp_path, scene, verdict):
    folder = run_all(**files_in(tmp_path, scene=scene), run_dir=tmp_path / "run").folder
    before = contents(folder)
    run = run_all(resume=folder)
    assert (run.had_finished, run.outcome.verdict) == (True, verdict)
    assert contents(folder) == before


def test_a_run_goes_on_once_its_bench_is_mended(tmp_path):
    files = files_in(tmp_path, scene=fault("analyzer", "silent", after=300))
    folder = run_all(**files, run_dir=tmp_path / "run").folder
    assert "error" in (folder / "results.csv").read_text(encoding="utf-8")
    files["scene"].write_text("", encoding="utf-8")
    files["bench"].write_text(CABLED.replace("::20::", "::21::"), encoding="utf-8")
    files["lab"].write_text(short_lab() + '[job]\noperator = "Night shift"', encoding="utf-8")
    run = run_all(**files, resume=folder)
    assert (run.outcome.verdict, run.outcome.stopped, run.info.lab.operator) == ("pass", "", "Night shift")
    assert differences(folder) == []


def test_a_folder_that_was_moved_away_goes_on_from_its_own_copies(tmp_path):
    folder = begun(**files_in(tmp_path / "job", scene=OVER), run_dir=tmp_path / "job/run")
    moved = folder.rename(tmp_path / "moved")
    shutil.rmtree(tmp_path / "job")
    assert run_all(resume=moved).outcome.verdict == "fail"
    assert differences(moved) == []


@pytest.mark.parametrize("repeated", [True, False])
def test_a_change_that_bears_on_the_results_is_named_and_nothing_is_lost(tmp_path, repeated):
    files = files_in(tmp_path, bench=TABLED, scene="seed = 1")
    (table := tmp_path / "cal/cable.csv").parent.mkdir()
    table.write_text("Frequency (MHz),Loss (dB)\n30,1.0\n40000,1.5\n", encoding="utf-8")
    folder = begun(**files, run_dir=tmp_path / "run")
    before = contents(folder)
    for file, old, new, named in [
        (files["dut"], 'serial = "1"', 'serial = "2"', "serial was '1' and is now '2'"),
        (files["dut"], "channel = 3", "channel = 2", r"mode\[1\].channel was 3 and is now 2"),
        (files["bench"], "21.0", "22.0", r"path\[1\].amplifier_gain was 21.0 and is now 22.0"),
        (table, "1.5", "1.6", r"cable\.csv has changed"),
        (files["lab"], "value = 40\n", "value = 20\n", "ldc.observation.value was 40 and is now 20"),
        (files["scene"], "1", "2", "seed was 1"),
    ]:
        text = file.read_text(encoding="utf-8")
        file.write_text(text.replace(old, new), encoding="utf-8")
        with pytest.raises(InputError, match=named):
            Run(**files if repeated else {}, resume=folder)
        file.write_text(text + "\n# a remark\n" * (file != table), encoding="utf-8")
    assert contents(folder) == before
    assert Run(resume=folder).setup.sources.bench == files["bench"].resolve()


def test_another_instrument_or_a_dry_run_cannot_finish_a_real_one(tmp_path, monkeypatch):
    files = files_in(tmp_path, LDC_DEVICE + CONTROL)
    as_if_real(monkeypatch, files, serial="100001")
    folder = begun(**files, run_dir=tmp_path / "run")
    acquisitions = (folder / INDEX).read_bytes()
    with pytest.raises(InputError, match="it was a real run"):
        Run(resume=folder, sim=True)
    as_if_real(monkeypatch, files, serial="200002")
    outcome = run_all(resume=folder).outcome
    assert "100001" in outcome.stopped and "200002" in outcome.stopped
    assert (outcome.verdict, (folder / INDEX).read_bytes()) == ("incomplete", acquisitions)
    as_if_real(monkeypatch, files, serial="100001")
    assert run_all(resume=folder).outcome.verdict == "pass"


@pytest.mark.parametrize("names", [["inputs/notes.txt", "raw/mine.csv"], ["basis.json"], ["findings.jsonl"], ["a.txt"]])
@pytest.mark.parametrize("option", ["resume", "run_dir"])
def test_a_folder_of_the_users_is_never_touched(tmp_path, names, option):
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("mine", encoding="utf-8")
    before = contents(tmp_path)
    with pytest.raises(RecordError, match=r"not a run folder|never overwrites"):
        run_all(**{option: tmp_path}, sim=True)
    assert contents(tmp_path) == before


def test_a_run_that_died_while_it_made_its_folder_begins_again_and_removes_nothing(tmp_path):
    with Run(**files_in(tmp_path, scene=OVER), run_dir=tmp_path / "run") as run:
        pass
    for name in (*CONCLUSIONS, "run.json"):
        (run.folder / name).unlink()
    (run.folder / "inputs/notes.txt").write_text("mine", encoding="utf-8")
    assert run_all(resume=run.folder).outcome.verdict == "fail"
    assert (run.folder / "inputs/notes.txt").read_text(encoding="utf-8") == "mine"
