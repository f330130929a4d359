"""What `uwb-bench run` prints."""

import io
import shutil

import pytest
from rich.console import Console

from bench.plugin.command import Command
from bench.run.display import Display
from bench.run.own_tests import recalled, remember
from bench.run.run import Run
from reports.store import RunFolder
from tests.bench.benches import ANALYZER, CABLE
from tests.bench.job.jobs import GENERIC, LAB
from tests.bench.run.labs import bare_page, stored
from tests.support import command, write

SCENE = "[emission]\nmean_psd_dbm_per_mhz = -39.3"
BROKEN = """
from bench.plugin import own_requirement

@own_requirement("broken", "Broken")
def test_broken(bench, mode, record):
    raise ZeroDivisionError("the lab's own mistake")
"""


@pytest.mark.slow
def test_it_speaks_for_itself_and_remembers_the_labs_tests(tmp_path):
    write(tmp_path, dut=GENERIC, bench=ANALYZER + CABLE, lab=LAB, scene=SCENE)
    (tmp_path / "own").mkdir()
    (tmp_path / "own/test_own.py").write_text(BROKEN, encoding="utf-8")
    options = ["--scene=scene.toml", "--tests=own", "--run-dir=run", "--only=mean-psd", "--only=broken"]
    done = command("run", *options, cwd=tmp_path)
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert (done.returncode, done.stderr, lines[0]) == (1, "", "Testing Sample into run (SIMULATED)")
    assert "mean-psd m fail -39.30 dBm/MHz margin -2.00 dB" in lines
    assert "To pass, the transmit power would have to drop by at least 2.00 dB." in lines
    assert "E ZeroDivisionError: the lab's own mistake" in lines
    for word in ("===", "collected", "FAILED", "test_mean_psd", "European Union", "%]"):
        assert word not in done.stdout
    assert recalled(tmp_path / "run") == ([(tmp_path / "own").resolve()], [])


@pytest.mark.slow
def test_a_resumed_run_runs_the_labs_tests_and_a_usage_error_is_ours(tmp_path):
    write(tmp_path, dut=GENERIC, bench=ANALYZER + CABLE, lab=LAB)
    (tmp_path / "test_own.py").write_text(BROKEN, encoding="utf-8")
    command("run", "--sim", "--tests=test_own.py", "--run-dir=run", "-k", "installation", cwd=tmp_path)
    command("run", "--resume=run", "--only=broken", cwd=tmp_path)
    assert [r["verdict"] for r in stored(tmp_path / "run")["results"] if r["requirement"] == "broken"] == ["error"]
    done = command("run", "--sim", "--dutt=x", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (4, "")
    assert done.stderr == "Error: There is no option --dutt. Did you mean --dut? See `uwb-bench run --help`.\n"


def test_remembered_tests_move_with_the_run_and_none_is_taken_from_within_it(tmp_path):
    (tmp_path / "lab/own").mkdir(parents=True)
    folder = RunFolder.create(tmp_path / "lab/run")
    remember(folder, [tmp_path / "lab/own", tmp_path / "lab/gone", folder.path / "raw"])
    folder.close()
    moved = shutil.move(tmp_path / "lab", tmp_path / "moved")
    assert recalled(moved / "run") == ([(moved / "own").resolve()], ["gone", "raw"])


@pytest.mark.parametrize(
    ("said", "ours"),
    [
        ("usage: main.py\nmain.py: error: unrecognized arguments: --simm x\n  inifile: a", "Did you mean --sim?"),
        ("file or directory not found: vehical", '"vehical" is neither an option nor the value of one.'),
        ("usage: main.py\nmain.py: error: argument --tb: expected one argument", "argument --tb: expected one"),
    ],
)
def test_pytests_usage_errors_are_put_into_our_words(said, ours):
    text = Command(["--sim", "--scene"], [])._in_our_words(said)
    assert ours in text and "main.py" not in text and "\n" not in text


def test_the_lines_in_between_show_what_is_measured_and_how_close_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr("reports.render.write_up", bare_page)
    run = Run(**write(tmp_path, dut=GENERIC, bench=ANALYZER + CABLE, lab=LAB, scene=SCENE), run_dir=tmp_path / "run")
    display, frames = Display(run), []

    def look(elapsed_s):
        Console(file=(text := io.StringIO()), width=200).print(display._drawn())
        frames.append(text.getvalue())

    run.progress = look
    with run:
        display.finished(run.measure("mean-psd", "m"), 80, False)
        during = len(frames)
        run.measure("peak-power", "m")
    assert any("Strongest so far: -39.3 dBm/MHz, limit -41.3, 79" in frame for frame in frames[:during])
    assert any("Now: peak power, 79" in frame and " MHz, path cable" in frame for frame in frames[during:])
    assert "peak-power m" in frames[-1] and "left (simulated)" in frames[-1] and "Strongest" not in frames[-1]
    assert "Worst margin so far: -2.00 dB, mean-psd m, 79" in frames[-1]
