import errno
import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from reports import integrity, journal
from reports.errors import RecordError
from reports.model import Finding
from reports.store import RunFolder
from tests.reports import runs
from tests.reports.runs import bare, finished, outcome, result, start

INDEX, LEVELS = "raw/acquisitions.jsonl", "raw/levels.f32"


def trace(number):
    return np.arange(number, number + 4, dtype=np.float32)


def recorded(path, count=3):
    folder = RunFolder.create(path)
    folder.write_info(runs.info())
    for number in range(count):
        assert folder.append_acquisition({"n": number}, trace(number)) == number
    return folder


def held(folder):
    return [(meta["n"], levels.tolist()) for meta, levels in folder.acquisitions()]


def first(count):
    return [(number, trace(number).tolist()) for number in range(count)]


def test_what_was_written_is_read_after_a_move(tmp_path):
    folder = recorded(tmp_path / "a")
    folder.write_json("basis.json", {"gain": np.float32(1.5)})
    folder.append_finding(Finding(requirement="mean-psd", mode="ch9", results=[bare("error")]))
    later = Finding(requirement="mean-psd", mode="ch9", results=[result()], figures=[runs.sphere(), runs.spectrum()])
    folder.append_finding(later)
    assert held(folder) == first(3)
    folder.finish(outcome([result()]))
    moved = RunFolder.open((tmp_path / "a").rename(tmp_path / "b"))
    assert held(moved) == first(3)
    assert moved.acquisitions()[-1][0] == {"n": 2}
    assert [meta["n"] for meta, _ in moved.acquisitions()[1:]] == [1, 2]
    assert (moved.info(), moved.findings(), moved.outcome()) == (runs.info(), [later], outcome([result()]))
    assert moved.read_json("basis.json") == {"gain": 1.5}
    assert integrity.differences(moved.path) == []


def test_a_run_overwrites_nothing(tmp_path):
    (tmp_path / "notes.txt").write_bytes(b"mine")
    for path in (tmp_path, tmp_path / "notes.txt", tmp_path / "notes.txt" / "run"):
        with pytest.raises(RecordError):
            RunFolder.create(path)
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


def test_inputs_get_safe_and_distinct_names(tmp_path):
    folder = recorded(tmp_path)
    given = [("a.csv", b"1"), ("A.csv", b"2"), ("a.csv", b"1"), ("../c:d.csv", b"3"), ("nul.txt", b"4")]
    places = [folder.add_input(name, data) for name, data in given]
    assert places == ["inputs/a.csv", "inputs/2-A.csv", "inputs/a.csv", "inputs/c_d.csv", "inputs/_nul.txt"]
    assert [(tmp_path / place).read_bytes() for place in places] == [data for _, data in given]


def test_a_record_cut_at_any_byte_is_readable_and_can_go_on(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    recorded(tmp_path).close()
    index, levels = (tmp_path / INDEX).read_bytes(), (tmp_path / LEVELS).read_bytes()
    cuts = [(index[:size], levels, index[:size].count(b"\n")) for size in range(len(index) + 1)]
    cuts += [(index, levels[:size], size // 16) for size in range(len(levels))]
    for cut_index, cut_levels, whole in cuts:
        (tmp_path / INDEX).write_bytes(cut_index)
        (tmp_path / LEVELS).write_bytes(cut_levels)
        assert held(RunFolder.open(tmp_path)) == first(whole)
        folder = RunFolder.reopen(tmp_path)
        assert folder.append_acquisition({"n": whole}, trace(whole)) == whole
        folder.close()
        assert held(RunFolder.open(tmp_path)) == first(whole + 1)


def test_a_killed_process_loses_nothing_and_releases_the_folder(tmp_path):
    recorded(tmp_path, 0).close()
    script = (
        "import itertools, pathlib, sys, numpy; from reports.store import RunFolder\n"
        "folder = RunFolder.reopen(pathlib.Path(sys.argv[1]))\n"
        "for n in itertools.count():\n"
        "    print(folder.append_acquisition({'n': n}, numpy.arange(n, n + 4)), flush=True)\n"
    )
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], stdout=subprocess.PIPE, cwd=root) as process:
        try:
            for _ in range(200):
                process.stdout.readline()
            with pytest.raises(RecordError, match="in use"):
                RunFolder.reopen(tmp_path)
        finally:
            process.kill()
    found = held(RunFolder.reopen(tmp_path))
    assert len(found) >= 200
    assert found == first(len(found))


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        (INDEX, lambda data: data.replace(b'"n":1', b'"n":7'), "line 2 fails"),
        (INDEX, lambda data: data.split(b"\n", 1)[1], "out of sequence"),
        (INDEX, lambda data: data.replace(b"\n", b"\r\n"), "line ending"),
        (LEVELS, lambda data: b"\x01" + data[1:], "acquisition 0 fails"),
    ],
)
def test_damage_before_the_tail_is_refused_and_left_as_it_is(tmp_path, name, damage, cause):
    recorded(tmp_path).close()
    damaged = damage((tmp_path / name).read_bytes())
    (tmp_path / name).write_bytes(damaged)
    with pytest.raises(RecordError, match=cause):
        RunFolder.reopen(tmp_path)
    assert (tmp_path / name).read_bytes() == damaged


def test_a_finding_does_not_outlive_its_raw_data(tmp_path):
    folder = recorded(tmp_path, count=1)
    for name, number in (("ldc", 1), ("mean-psd", 2)):
        folder.append_acquisition({"n": number}, trace(number))
        folder.append_finding(Finding(requirement=name, mode="ch9", results=[result()]))
    folder.close()
    os.truncate(tmp_path / LEVELS, 40)
    assert [finding.requirement for finding in RunFolder.reopen(tmp_path).findings()] == ["ldc"]


def failing_append(monkeypatch, name, error):
    """Half of what is appended to that file arrives."""
    append = journal.Appender.append

    def half(self, data):
        if self.path.name != name:
            return append(self, data)
        append(self, data[: len(data) // 2])
        raise error

    monkeypatch.setattr(journal.Appender, "append", half)


def test_ctrl_c_within_a_write_leaves_no_half_record(tmp_path, monkeypatch):
    folder = recorded(tmp_path, 1)
    failing_append(monkeypatch, "acquisitions.jsonl", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        folder.append_acquisition({"n": 99}, trace(99))
    monkeypatch.undo()
    folder.append_acquisition({"n": 1}, trace(1))
    assert held(RunFolder.open(tmp_path)) == first(2)


@pytest.mark.parametrize("name", ["levels.f32", "acquisitions.jsonl", "traffic.log"])
def test_a_failed_write_never_ends_in_a_pass(tmp_path, monkeypatch, name):
    folder = recorded(tmp_path, 1)
    failing_append(monkeypatch, name, RecordError("disk full"))
    folder.log(0, "generator", ">", "OUTP OFF")  # must not raise
    with pytest.raises(RecordError, match="disk full"):
        folder.append_acquisition({"n": 1}, trace(1))
    monkeypatch.undo()
    with pytest.raises(RecordError, match="disk full"):
        folder.finish(outcome([result()]))
    assert not (tmp_path / "results.json").exists()
    assert held(RunFolder.reopen(tmp_path)) == first(1)


@pytest.mark.parametrize("name", ["results.json", "results.csv", "report.html", "manifest.json"])
def test_a_disk_that_fills_at_the_end_leaves_no_result(tmp_path, monkeypatch, name):
    folder = start(tmp_path)
    replace = Path.replace

    def full(self, target):
        if target.name == name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(RecordError, match=f"{name}: cannot be written .No space"):
        folder.finish(outcome([result()]))
    assert not [file for pattern in ("result*", "report*", "manifest*") for file in tmp_path.glob(pattern)]


@pytest.mark.parametrize(
    ("results", "changes"),
    [
        ([result(), result(-40)], {}),
        ([result(), bare("not-run")], {}),
        ([result()], {"modes": ("ch5", "ch9")}),
        ([result(margin=math.nan)], {}),
        ([result(unearned=("ldc",))], {}),
        ([result()], {"simulated": True}),
    ],
)
def test_a_pass_that_the_results_do_not_bear_out_is_not_written(tmp_path, results, changes):
    with pytest.raises(RecordError, match="were not written"):
        start(tmp_path, **changes).finish(outcome(results, verdict="pass"))
    assert not (tmp_path / "results.json").exists()


@pytest.mark.parametrize("results", [[bare("not-run")], [result(-40), bare("error")]])
def test_resuming_an_unfinished_run_removes_its_conclusions(tmp_path, results):
    folder = RunFolder.reopen(finished(tmp_path, results))
    assert not [file for pattern in ("result*", "report*", "manifest*") for file in tmp_path.glob(pattern)]
    folder.finish(outcome([result()]))
    assert integrity.differences(tmp_path) == []


def test_a_complete_or_altered_run_is_not_resumed(tmp_path):
    with pytest.raises(RecordError, match="nothing to resume"):
        RunFolder.reopen(finished(tmp_path / "a", [result(-40)]))
    (finished(tmp_path / "b", [bare("not-run")]) / "inputs/dut.toml").write_bytes(b"other")
    with pytest.raises(RecordError, match=r"dut\.toml: changed"):
        RunFolder.reopen(tmp_path / "b")
    assert (tmp_path / "b/results.json").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [(json.dumps({"format": 2}), "format 2.*newer"), ("{", "damaged"), ("[]", "damaged"), ("{}", "report_id")],
)
def test_a_newer_or_damaged_folder_is_refused(tmp_path, text, cause):
    (tmp_path / "run.json").write_text(text, encoding="utf-8")
    with pytest.raises(RecordError, match=cause):
        RunFolder.open(tmp_path)


def test_what_is_no_run_folder_or_not_ours_to_write_says_so(tmp_path):
    with pytest.raises(RecordError, match="no such folder"):
        RunFolder.open(tmp_path / "typo")
    recorded(tmp_path).close()
    with pytest.raises(RecordError, match="not open for writing"):
        RunFolder.open(tmp_path).append_acquisition({}, trace(0))
    shutil.rmtree(tmp_path / "raw")
    assert held(RunFolder.open(tmp_path)) == []


def test_a_message_is_one_line_of_the_log(tmp_path):
    recorded(tmp_path).log(1.5, "analyzer", "<", "a\tb\r\nc")
    (line,) = (tmp_path / "traffic.log").read_text(encoding="utf-8").splitlines()
    assert line.split("\t")[1:] == ["1.500", "analyzer", "<", r"a\tb\r\nc"]
