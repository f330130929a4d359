"""`serve-sim` as a lab would use it: its own process, real sockets, and whole plans through pyvisa-py."""

import json
import os
import re
import signal
import subprocess
import sys
import tomllib
from contextlib import ExitStack, contextmanager

import pytest

from bench.assembly.rack import assemble
from bench.assembly.served import served
from bench.config.setup import load_setup
from bench.config.sources import Sources
from bench.errors import InputError
from bench.measure.journal import Journal
from bench.measure.station import Station
from bench.run.run import Run
from bench.run.sequencer import Sequencer
from instruments.errors import BenchError
from tests.support import BENCH, ROOT, command, device, write

LOBE = "[pattern]\nfloor_db = -20.0\n[[pattern.lobe]]\nazimuth_deg = 140.0\nelevation_deg = -50.0\nwidth_deg = 40.0\n"
EMISSION = "[emission]\nmean_psd_dbm_per_mhz = -44.5\npeak_dbm = -6.0\n"
LEVELS = {("mean-psd", "mean PSD"): (-44.5, 0.3), ("peak-power", "peak power"): (-6.0, 0.5)}


@contextmanager
def serving(folder, *options):
    arguments = [sys.executable, "-m", "bench.cli.main", "serve-sim", "--write-bench", "bench.toml", *map(str, options)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, cwd=folder, env=environment, **pipes) as server:
        try:
            assert "Wrote bench.toml" in server.stdout.readline()
            yield server
        finally:
            server.kill()


def highest(results, requirement, quantity):
    own = [r for r in results if r["requirement"] == requirement and r.get("quantity", "").startswith(quantity)]
    return max((r for r in own if r.get("value") is not None), key=lambda r: r["value"])


@pytest.mark.parametrize(
    ("plan", "analyzer", "positioner", "scene", "truth"),
    [
        (
            "vehicle",
            "rs",
            "ets-2090",
            EMISSION + "[timing]\non_ms = 0.3\nperiod_ms = 100.0\n",
            # 50 degrees off a lobe 40 degrees wide is 12 (50 / 40)^2 = 18.75 dB down.
            LEVELS | {("exterior-limit", ""): (-63.25, 0.6)},
        ),
        (
            "generic",
            "keysight",
            "emcenter",
            EMISSION + "[daa]\nresponse_s = 0.7\n",
            LEVELS | {("daa", "detect-and"): (0.7, 0.1)},
        ),
        ("location_tracking", "rs", "maturo", EMISSION, LEVELS),
        ("aircraft", "keysight", "innco", EMISSION, LEVELS),
        ("material_sensing", "rs", "innco", "[lbt]\nsilence_s = 14.0\n", {("lbt", "silence"): (14.0, 0.2)}),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_whole_plan_over_tcp_finds_the_truth(tmp_path, plan, analyzer, positioner, scene, truth):
    write(tmp_path, scene=scene + LOBE)
    with serving(tmp_path, "--analyzer", analyzer, "--positioner", positioner, "--scene", "scene.toml"):
        done = command("run", plan, "--json", "--run-dir", "run", cwd=tmp_path, timeout=300)
    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout)
    assert (record["verdict"], record["simulated"]) == ("pass", True)
    assert record["chamber_time_s"] > 600
    for (requirement, quantity), (value, within) in truth.items():
        assert highest(record["results"], requirement, quantity)["value"] == pytest.approx(value, abs=within)
    strongest = highest(record["results"], "mean-psd", "")
    assert (strongest["azimuth_deg"], strongest["elevation_deg"]) == pytest.approx((140, -50), abs=6)
    bench = tomllib.loads((tmp_path / "bench.toml").read_text(encoding="utf-8"))
    assert (bench["analyzer"]["driver"], bench["positioner"]["driver"]) == (analyzer, positioner)
    assert f"opened {bench['analyzer']['resource']}" in (tmp_path / "run" / "traffic.log").read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to one process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_ends_cleanly_and_a_later_run_says_that_it_has_gone(tmp_path, number):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child would inherit "ignore"
    try:
        with serving(tmp_path) as server:
            server.send_signal(number)
            assert (server.wait(30), server.stderr.read()) == (0, "")
    finally:
        signal.signal(signal.SIGINT, before)
    assert [file.name for file in tmp_path.iterdir()] == ["bench.toml"]
    with pytest.raises(BenchError, match="Is serve-sim still running"):
        Run(bench=tmp_path / "bench.toml", run_dir=tmp_path / "run").__enter__()


def test_one_server_takes_device_after_device_and_a_scene_takes_the_run_off_it(tmp_path):
    bench = tmp_path / "bench.toml"

    def lower_edge_mhz(**texts):
        setup = load_setup(Sources(bench=bench, **write(tmp_path, **texts)))
        with ExitStack() as stack:
            rig = assemble(setup, stack, lambda *message: None)
            stack.callback(rig.shut_down)
            rig.connect()
            finding = Sequencer(setup, Station(rig, Journal()), [("operating-bandwidth", "m")]).measure(
                "operating-bandwidth", "m"
            )
        return next(result.value for result in finding.results if result.quantity == "lower edge")

    uci = '[control]\ndriver = "uci"\nresource = "ASRL3::INSTR"\nby_hand = ["off"]\n'
    with served(bench, "keysight", "maturo") as server:
        server.start()
        # Without the horn there is no sphere to scan.
        bench.write_text(re.sub(r'\[\[path]]\nname = "horn"\n(.+\n)+', "", bench.read_text(encoding="utf-8")), "utf-8")
        assert lower_edge_mhz(dut=device(channel=5, tables=uci)) == pytest.approx(6489.6 - 249.6, abs=5)
        assert lower_edge_mhz(dut=device(tables='[control]\ndriver = "manual"')) == pytest.approx(7987.2 - 249.6, abs=5)
        used_s = server.simulator.clock.now()
        assert lower_edge_mhz(dut=device(channel=6), scene="seed = 2") == pytest.approx(6988.8 - 249.6, abs=5)
        assert server.simulator.clock.now() == pytest.approx(used_s, abs=0.1)  # the last run's parting words


def test_it_replaces_its_own_file_and_no_other(tmp_path):
    file, texts = tmp_path / "new" / "bench.toml", set()
    for analyzer in ("rs", "keysight"):
        with served(file, analyzer, "innco"):
            texts.add(file.read_text(encoding="utf-8"))
    assert len(texts) == 2
    made_real = texts.pop().partition("[simulator]")[0]
    for text in (BENCH, made_real, ""):
        file.write_text(text, encoding="utf-8")
        with pytest.raises(InputError, match="serve-sim did not write it"), served(file, "rs", "innco"):
            pass
        assert file.read_text(encoding="utf-8") == text


@pytest.mark.parametrize(
    ("scene", "message"),
    [("[emision]\n", r'scene.toml, line 1.*"emission"'), ('[bench]\nopen_paths = ["x"]', "scene.toml: The scene's")],
)
def test_a_bad_scene_leaves_no_bench_file(tmp_path, scene, message):
    file = write(tmp_path, scene=scene)["scene"]
    with pytest.raises(InputError, match=message), served(tmp_path / "bench.toml", "rs", "innco", file):
        pass
    assert list(tmp_path.iterdir()) == [file]
