"""Real processes and real signals, against a simulator that outlives them as a bench does."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from bench.assembly.served import served
from bench.run.run import Run
from bench.run.verify import differences
from instruments.errors import BenchError
from tests.bench.run.labs import DAA_DEVICE, Witness, files_in, flags, stored, traffic
from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="signals cannot be sent to one process there")


@pytest.fixture
def chamber(tmp_path, monkeypatch):
    files = files_in(tmp_path, DAA_DEVICE, bench=None) | {"bench": tmp_path / "bench.toml"}
    with served(files["bench"], "rs", "ets-2090") as server:
        witness = Witness(monkeypatch)
        witness.watch(server.simulator)
        server.start()
        yield files, witness


@contextmanager
def caught(witness, hazard, *arguments):
    """A process whose bench stands still at a sweep during which that is live, until the block ends."""
    world, reached, release = witness.simulator.world, threading.Event(), threading.Event()
    sweep = world.sweep

    def held(*settings):
        if hazard in witness.hazards and not reached.is_set():
            reached.set()
            release.wait(60)
        return sweep(*settings)

    world.sweep = held
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        cwd=ROOT,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    )
    try:
        assert reached.wait(120)
        yield process
    except BaseException:
        process.kill()
        raise
    finally:
        release.set()


@pytest.mark.parametrize(
    ("name", "hazard", "arguments"),
    [
        ("SIGINT", "azimuth", ["pytest", "test_plans/generic", "-p", "no:cacheprovider"]),
        ("SIGTERM", "generator", ["bench.cli.main", "run", "-k", "interference or daa"]),
    ],
)
def test_a_signal_makes_the_bench_safe_and_leaves_an_incomplete_report(tmp_path, chamber, name, hazard, arguments):
    files, witness = chamber
    with caught(witness, hazard, *arguments, *flags(files), f"--run-dir={tmp_path / 'run'}") as process:
        for _ in range(3):
            process.send_signal(getattr(signal, name))
    output = process.communicate(timeout=120)[0]
    assert (process.returncode, witness.hazards) == (2, [])
    assert "Verdict: incomplete" in output and "--resume" in output
    assert "Traceback" not in output and "KeyboardInterrupt" not in output
    assert (stored(tmp_path / "run")["stopped"], differences(tmp_path / "run")) == ("Interrupted.", [])


def test_a_bench_serves_one_run_and_a_killed_one_frees_it_and_is_resumed(tmp_path, chamber, no_plots):
    files, witness = chamber
    folder = tmp_path / "run"
    with caught(witness, "azimuth", "bench.cli.main", "run", *flags(files), f"--run-dir={folder}") as process:
        with pytest.raises(BenchError, match="Another run"), Run(**files, run_dir=tmp_path / "second"):
            pass
        process.kill()
        process.communicate()
    assert not (tmp_path / "second").exists()
    with Run(resume=folder) as run:
        finding = run.measure("operating-bandwidth", "m")
    assert {result.verdict for result in finding.results} == {"pass"}
    assert (witness.hazards, differences(folder)) == ([], [])
    assert sum(text.startswith("run resumed after") for *_, text in traffic(folder)) == 1
