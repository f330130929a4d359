import json

import pytest
from pytest import approx
from typer import Typer
from typer.testing import CliRunner

from bench.cli.scan import command
from bench.errors import InputError
from bench.run.verify import differences
from reports.store import RunFolder
from tests.bench.scenes import lobe
from tests.support import write

COARSE = ("--method", "stepped", "--step-deg", "30")


@pytest.fixture
def scan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = Typer()
    app.command()(command)
    return lambda *options: CliRunner().invoke(app, list(map(str, options)), catch_exceptions=False)


def test_a_scan_gives_the_scenes_figures_and_an_incomplete_record(scan, tmp_path):
    scene = write(
        tmp_path, scene="[emission]\nmean_psd_dbm_per_mhz = -40\n[pattern]\nfloor_db = -60\n" + lobe(97, -37, 30)
    )
    done = scan("--scene", scene["scene"], "--json", "--run-dir", "run")
    figures = json.loads(done.stdout)
    assert (done.exit_code, figures["simulated"]) == (0, True)
    assert figures["max_dbm_per_mhz"] == approx(-40, abs=0.1)
    assert (figures["azimuth_deg"], figures["elevation_deg"]) == approx((97, -37), abs=1.5)
    # A Gaussian beam of 30 degrees fills 1.137 (30 degrees)^2 of the sphere, and the other polarisation adds 1 %.
    assert figures["total_dbm_per_mhz"] == approx(-40 - 16.08, abs=0.15)
    outcome = RunFolder.open(tmp_path / "run").outcome()
    assert (outcome.verdict, outcome.chamber_time_s) == ("incomplete", figures["chamber_time_s"])
    assert differences(tmp_path / "run") == []


def test_a_broken_scan_is_resumed_with_its_own_options(scan, tmp_path):
    fault = '[[fault]]\ninstrument = "analyzer"\nkind = "silent"\ncommand = "TRAC:DATA?"\nafter = 60\n'
    broken = scan(*COARSE, "--scene", write(tmp_path, scene=fault)["scene"], "--run-dir", "run")
    assert (broken.exit_code, "scan --resume" in broken.stderr) == (1, True)
    saved = len(RunFolder.open(tmp_path / "run").acquisitions())
    write(tmp_path, scene="")
    with pytest.raises(InputError, match="begun with another step_deg"):
        scan("--resume", "run", "--step-deg", 10)
    resumed, whole = scan("--resume", "run"), scan(*COARSE, "--scene", "scene.toml", "--run-dir", "whole", "--json")
    assert resumed.exit_code == 0
    assert all(text in resumed.stdout for text in ("SIMULATED", "stops every 30 degrees", "Total PSD: none"))
    counts = [len(RunFolder.open(tmp_path / name).acquisitions()) for name in ("run", "whole")]
    assert saved > 50
    assert counts[0] == approx(counts[1], abs=4)
    assert json.loads(whole.stdout)["total_dbm_per_mhz"] is None


def test_silence_gives_no_figure(scan, tmp_path):
    done = scan("--scene", write(tmp_path, scene="[emission]\ntransmits = false\n")["scene"], "--json")
    assert (done.exit_code, json.loads(done.stdout)["max_dbm_per_mhz"]) == (1, None)
    assert "no emission was seen" in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--azimuths", "40", "--elevations=-50"), "covered only"),
        (("--elevations", "0", "--no-refine"), "covered only"),
        (("--elevations", "90"), "covered only"),
        (("--elevations", "0,100"), "reaches only -90 to 90"),
        (("--heights", "1,2"), "has no mast"),
    ],
)
def test_listed_angles_that_leave_out_most_directions_or_cannot_be_reached_fail(scan, options, message):
    done = scan(*options)
    assert (done.exit_code, message in done.stderr) == (1, True)


@pytest.mark.parametrize(
    "options",
    [("--step-deg", "0"), ("--step-deg", "nan"), ("--azimuths", "a"), ("--azimuths", "0", "--method", "fast")],
)
def test_bad_options_are_refused_before_anything_is_made(scan, tmp_path, options):
    with pytest.raises(InputError, match=options[0]):
        scan(*options)
    assert not list(tmp_path.iterdir())
