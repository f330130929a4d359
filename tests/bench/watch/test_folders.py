"""Folders of every kind and in every state, which the page only reads."""

import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from bench.errors import InputError
from bench.exported.assess import Options, assess
from bench.exported.record import write_record
from bench.run import progress
from bench.run.verify import differences
from bench.watch.beside import beside_the_run
from bench.watch.plots import WHOLE
from bench.watch.server import Server
from bench.watch.state import Watcher
from reports import journal, layout
from tests.bench.exported.exports import GENERIC, rohde, spectrum
from tests.bench.job.jobs import job_of, sealed
from tests.bench.run.labs import bare_page
from tests.bench.watch.pages import get, rows, serving
from tests.support import ROOT, write

GROWING = (layout.INDEX, layout.LEVELS, layout.FINDINGS)


@pytest.fixture(scope="module", autouse=True)
def no_plots():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("reports.render.write_up", bare_page)
        yield


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    scene = "[emission]\nmean_psd_dbm_per_mhz = -40.3"
    return sealed(tmp_path_factory.mktemp("folders"), "run", ["mean-psd", "peak-power"], scene=scene, also="us-indoor")


@pytest.fixture
def unsealed(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "run", copy_function=shutil.copyfile)
    for name in (layout.MANIFEST, layout.RESULTS):
        (folder / name).unlink()
    return folder


def drawn(folder):
    """The state, once every plot that it offers has been made and nothing in the folder has changed."""

    def files():
        return {file: file.stat().st_mtime_ns for file in (folder, *folder.rglob("*"))}

    before, watcher = files(), Watcher(folder)
    state = watcher.state()
    assert state["problems"] == [] and state["choices"]
    assert all(watcher.plot(choice["key"], WHOLE).model_dump_json() for choice in state["choices"])
    assert files() == before
    return state


def test_each_market_has_its_table_its_verdict_and_its_limit(finished):
    state, watcher = drawn(finished), Watcher(finished)
    assert [(each["name"], each["verdict"]) for each in state["markets"]] == [
        ("European Union, generic", "fail"),
        ("United States, us-indoor", "fail"),
    ]
    assert "gps-bands" in rows(state, 1).keys() - rows(state, 0).keys()
    means = [each["key"] for each in watcher.state()["choices"] if "'mean'" in each["key"]]
    labels = {curve.label for key in means for curve in watcher.plot(key, WHOLE).figure.curves}
    assert {"mean-psd limit, generic", "mean-psd limit, us-indoor"} < labels


@pytest.mark.parametrize("archive", sorted((ROOT / "tests/bench/run/stored").glob("*.zip")), ids=lambda file: file.stem)
def test_a_run_of_an_earlier_release(archive, tmp_path):
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(tmp_path)
    state = drawn(tmp_path / "run")
    assert (state["verdict"], state["simulated"], state["worst"]["verdict"]) == ("fail", True, "fail")


def test_a_job(finished, tmp_path):
    state = drawn(job_of(tmp_path, finished).folder)
    assert (state["headline"][0], rows(state)["mean-psd"]["margin"]) == ("A job of 1 run", "-1.00 dB")
    assert "transmit power" in state["markets"][0]["remarks"][0]["remedy"]


def test_a_check(tmp_path):
    trace = rohde(tmp_path / "trace.dat", spectrum(-43))
    write_record(assess([trace], Options(**write(tmp_path, dut=GENERIC), eirp=True)), tmp_path / "check")
    state = drawn(tmp_path / "check")
    assert (state["verdict"], state["simulated"], state["clock"]) == ("incomplete", False, None)
    assert state["worst"]["text"].startswith("+1.70 dB, mean-psd")


def test_results_give_no_verdict_until_they_are_sealed(finished, unsealed):
    shutil.copy(finished / layout.RESULTS, unsealed)
    assert Watcher(unsealed).state()["verdict"] is None


def test_it_follows_files_that_grow_by_halves_of_records_and_are_cut_back(unsealed):
    whole, watcher = {name: (unsealed / name).read_bytes() for name in GROWING}, Watcher(unsealed)

    def shown(state):
        return (
            state["problems"],
            state["markets"],
            [(c["key"], c["version"].split(" ", 1)[1]) for c in state["choices"]],
        )

    found = []
    for share in (0, 0.013, 0.37, 0.9, 1, 0.37, 1):
        for name, data in whole.items():
            (unsealed / name).write_bytes(data[: round(share * len(data))])
        found.append(shown(watcher.state()))
        assert found[-1] == shown(Watcher(unsealed).state()) and found[-1][0] == []
    assert found[2] == found[5] != found[4] == found[6]


def test_only_what_is_new_is_read_and_no_levels_until_they_are_drawn(unsealed, monkeypatch):
    opened, real = [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *a, **k: opened.append(file := real(path, *a, **k)) or file)
    watcher = Watcher(unsealed)
    watcher.state()
    assert "levels.f32" not in {Path(file.name).name for file in opened}
    assert all(file.closed and file.mode == "rb" for file in opened)
    opened.clear()
    monkeypatch.setattr(journal, "decode", lambda line: pytest.fail("a record was read again"))
    watcher.state()
    # No file that a run replaces is opened again while it stays the same.
    assert {Path(file.name).name for file in opened} == {"acquisitions.jsonl", "findings.jsonl"}


def test_a_crashed_run_is_told_from_a_live_one_and_its_prompt_is_not_shown(unsealed):
    def tell(written_s):
        step = progress.Place(category="generic", requirement="ldc", mode="m", condition="normal")
        status = progress.Status(written_s=written_s, step=step, prompt="Turn it.", left_s=600)
        (unsealed / progress.FILE).write_bytes(journal.encode(status.model_dump()))

    tell(1.0)
    for file in unsealed.iterdir():
        os.utime(file, (1e9, 1e9))
    watcher = Watcher(unsealed)
    state = watcher.state()
    assert (state["phase"], state["prompt"], state["clock"], rows(state)["ldc"]["verdict"]) == (
        "silent",
        "",
        None,
        "not-run",
    )
    assert "--resume" in state["headline"][1]
    tell(2.0)
    assert (watcher.state()["phase"], watcher.state()["prompt"]) == ("running", "Turn it.")
    (unsealed / progress.FILE).write_bytes(b'{"crc":"0')
    assert watcher.state()["clock"]["text"] == "about 10 min"


@pytest.mark.parametrize("name", [layout.INFO, layout.INDEX, layout.FINDINGS, layout.RESULTS, "basis.json"])
def test_damage_is_named(finished, tmp_path, name):
    folder = shutil.copytree(finished, tmp_path / "run")
    (folder / name).write_bytes(b"x" + (folder / name).read_bytes()[1:])
    (problem,) = Watcher(folder).state()["problems"]
    assert Path(name).name in problem and "damaged" in problem


def test_a_progress_file_that_is_left_or_cannot_be_written_harms_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "FILE", "no/such/folder")
    folder = sealed(tmp_path, "run", ["installation"])
    monkeypatch.undo()
    (folder / progress.FILE).write_bytes(b"left by a crash")
    assert differences(folder) == []


def test_a_run_waits_for_a_reader_that_windows_lets_hold_a_file(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(), PermissionError()], Path.replace

    def refusing(partial, path):
        if refusals:
            raise refusals.pop()
        return replace(partial, path)

    monkeypatch.setattr(Path, "replace", refusing)
    layout.write_file(tmp_path / "run.json", b"new")
    assert (tmp_path / "run.json").read_bytes() == b"new"


def test_it_serves_this_computer_alone_and_no_file_by_its_path(finished):
    with serving(finished) as server:
        port = server.port
        assert server.socket.getsockname()[0] == "127.0.0.1"
        status, headers, _ = get(port, "/", f"localhost:{port}")
        policy = headers["Content-Security-Policy"]
        assert status == 200 and "default-src 'none'" in policy and "unsafe" not in policy
        assert b"plotly.js" in get(port, "/plotly.js")[2][:100]
        for host in ("lab.example", f"lab.example:{port}", f"127.0.0.1.example:{port}", "127.0.0.1", ""):
            assert [get(port, path, host)[0] for path in ("/", "/state", "/plot?key=spectrum")] == [403] * 3
        for path in ("/run.json", "/report.html", "/../run.json", "/%2e%2e/server.py", "/plot?key=../run.json"):
            assert get(port, path)[0] == 404
        assert (get(port, "/plot?key=spectrum&low=x")[0], get(port, "/state", method="POST")[0]) == (422, 501)
        with pytest.raises(InputError, match=f"--port {port}: cannot be used"):
            Server(finished, port)
    with pytest.raises(InputError, match="is a file"):
        Server(finished / layout.INFO)


@pytest.mark.slow
def test_the_page_beside_a_run_ends_with_it(finished):
    with beside_the_run(finished, 0, browser=False) as address:
        port = int(address.split(":")[2].strip("/"))
        assert json.loads(get(port, "/state")[2])["verdict"] == "fail"
        with pytest.raises(InputError, match="cannot be used"), beside_the_run(finished, port, browser=False):
            pass
    with pytest.raises(ConnectionError):
        get(port, "/state")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="signals cannot be sent to one process there")
def test_the_command_prints_its_address_first_and_ends_on_ctrl_c(finished):
    command = [sys.executable, "-m", "bench.cli.main", "watch", finished, "--port", "0", "--no-open"]
    options = {"stdout": subprocess.PIPE, "text": True, "preexec_fn": lambda: signal.signal(2, signal.SIG_DFL)}
    with subprocess.Popen(command, cwd=ROOT, **options) as process:
        try:
            port = int(process.stdout.readline().removeprefix("Live page: http://127.0.0.1:").strip("/\n"))
            assert get(port, "/")[0] == 200
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
