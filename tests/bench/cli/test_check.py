"""The check command, from the files to a folder that can be verified."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from bench.cli.main import app
from bench.errors import InputError
from bench.run.verify import differences
from reports.errors import RecordError
from reports.render import render
from tests.bench.exported.exports import GENERIC, envelope, plain, rohde, spectrum
from tests.support import command, device, write

BENCH = '[[path]]\nname = "cable"\nkind = "conducted"\nlow_mhz = 30\nhigh_mhz = 20000\ncable_loss = "cable.csv"\n'


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, dut=GENERIC)
    return lambda *arguments: CliRunner().invoke(app, ["check", *map(str, arguments)], catch_exceptions=False)


def test_one_trace_and_a_device_file_give_an_answer(tmp_path):
    write(tmp_path, device=GENERIC)
    rohde(tmp_path / "trace.dat", spectrum(-43))
    done = command("check", "trace.dat", "--dut", "device.toml", "--eirp", "--json", cwd=tmp_path)
    (folder,) = (tmp_path / "runs").iterdir()
    assert done.returncode == 0, done.stderr
    assert done.stdout == (folder / "results.json").read_text(encoding="utf-8")
    outcome = json.loads(done.stdout)
    assert (outcome["verdict"], outcome["simulated"]) == ("incomplete", False)
    assert "-43.00 dBm/MHz" in done.stderr
    assert "Not run: mean-psd (30 MHz-6 GHz, 9-40 GHz); peak-power" in done.stderr


def test_the_folder_keeps_its_inputs_and_can_be_verified_and_rendered_without_them(run, tmp_path):
    write(tmp_path, dut=device(), bench=BENCH)
    megahertz, level = spectrum(-45, step=0.5, floor=-99, tones={8000: -44})
    uneven = megahertz + np.arange(len(megahertz)) % 2 * 0.123456
    files = [
        rohde(tmp_path / "mean.dat", (uneven, level)),
        rohde(tmp_path / "peak.dat", spectrum(-8), Detector="MAXPEAK", RBW="50;MHz"),
        rohde(tmp_path / "bursts.dat", envelope(0.4, 100, 1.2, 0.1), zero_span=True),
        plain(tmp_path / "cable.csv", ([30, 20_000], [2, 2]), "MHz,Loss (dB)"),
    ]
    done = run(*files[:3], "--run-dir", "out")
    assert done.exit_code == 1
    assert "-39.00 dBm/MHz" in done.stdout
    assert "Verdict: fail" in done.stdout
    for file in [*files, tmp_path / "dut.toml", tmp_path / "bench.toml"]:
        assert (tmp_path / "out" / "inputs" / file.name).read_bytes() == file.read_bytes()
        file.unlink()
    assert differences(tmp_path / "out") == []
    page = render(tmp_path / "out").read_text(encoding="utf-8")
    assert "Judged from exported traces" in page
    assert "over the sphere" not in page


def test_an_inconclusive_result_names_the_flags_that_resolve_it(run, tmp_path):
    plain(tmp_path / "trace.csv", spectrum(-43))
    done = run("trace.csv", "--eirp")
    assert done.exit_code == 1
    assert "give --rbw, --detector, --trace-mode and --sweep-time" in done.stdout
    flags = ["--rbw", "1MHz", "--detector", "RMS", "--trace-mode", "MaxHold", "--sweep-time", "3s"]
    assert run("trace.csv", "--eirp", *flags).exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give --eirp"),
        (["--eirp", "--bench", "b.toml"], "no correction is due"),
        (["--path", "horn"], "Give --bench"),
        (["--eirp", "--detector", "best"], "not one of rms"),
        (["--eirp", "gone.csv"], "no such file"),
        (["--eirp", "--dut", "made-up.toml"], "PLACEHOLDER"),
    ],
)
def test_bad_input_leaves_no_folder(run, tmp_path, arguments, message):
    write(tmp_path, **{"made-up": GENERIC.replace("S1", "PLACEHOLDER")})
    with pytest.raises(InputError, match=message):
        run(rohde(tmp_path / "trace.dat", spectrum()), *arguments, "--run-dir", "out")
    assert not (tmp_path / "out").exists()


def test_nothing_is_overwritten(run, tmp_path):
    with pytest.raises(RecordError, match="never overwrites"):
        run(rohde(tmp_path / "trace.dat", spectrum()), "--eirp", "--run-dir", ".")
