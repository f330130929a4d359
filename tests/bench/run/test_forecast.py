"""Before anything moves, a run and doctor say which bands the bench can decide, how long that takes, and the remedy."""

import re

import pytest
from pytest import approx

from bench.config.sources import Sources
from bench.config.starter import write_starter
from bench.doctor.diagnose import diagnose
from bench.run.run import Run
from tests.bench.benches import ANALYZER, KEYSIGHT, NEAR_THE_CHANNEL, radiated
from tests.support import device, write

pytestmark = pytest.mark.usefixtures("no_trial_sweeps")

FOB = device("generic", (), more="size_m = 0.08", tables="[receiver]\npresent = false")


def shortfalls(folder, bench, lab=""):
    found = diagnose(Sources(**write(folder, dut=FOB, bench=bench, lab=lab + NEAR_THE_CHANNEL), sim=True), quick=True)
    return [check for check in found.checks if check.topic == "forecast" and check.status != "ok"], found


def test_the_time_is_foretold_before_anything_is_acquired(tmp_path):
    with Run(
        **write(tmp_path, dut=FOB, bench=radiated(), lab=NEAR_THE_CHANNEL, scene="[frame]"), run_dir=tmp_path / "run"
    ) as run:
        assert ("every band" in run.forecast.summary, run.sequencer.station.journal.acquisitions) == (True, [])
        run.measure_all()
    assert (run.outcome.verdict, run.outcome.chamber_time_s) == ("pass", approx(run.forecast.time_s, rel=0.25))


def test_the_advised_distance_decides_the_rest(tmp_path):
    (check,), found = shortfalls(tmp_path, radiated(far_m=3.0, close_m=None))
    assert (check.status, check.message) == (
        "problem",
        'Path "far" cannot decide mean-psd and peak-power in 10.6-11 GHz.',
    )
    assert not found.ready and 'floor = "accept"' in check.fix
    distance_m = float(re.search(r"this antenna at ([\d.]+) m", check.fix)[1])
    assert shortfalls(tmp_path, radiated(far_m=3.0, close_m=distance_m))[0] == []
    assert shortfalls(tmp_path, radiated(far_m=3.0, close_m=1.6 * distance_m))[0] != []


def test_an_amplifier_is_advised_where_it_would_do(tmp_path):
    (check,), _ = shortfalls(
        tmp_path, radiated(close_m=None, far_m=0.5).replace("amplifier_gain = 42", "amplifier_gain = 10")
    )
    assert "; or an amplifier of 40 dB with a noise figure of 2 dB at the antenna;" in check.fix


def test_an_accepted_floor_is_no_problem(tmp_path):
    (check,), found = shortfalls(tmp_path, radiated(far_m=3.0, close_m=None), '[decision]\nfloor = "accept"\n')
    assert (check.status, [c.message for c in found.checks if c.status == "problem" and "mean-psd" in c.message]) == (
        "warning",
        [],
    )


@pytest.mark.parametrize(("rig", "most_minutes"), [("anechoic", 90), ("mast", 150)])
def test_the_starter_of_each_lab_can_decide_every_band(tmp_path, rig, most_minutes):
    write_starter(tmp_path, rig)
    found = diagnose(Sources(sim=True).with_defaults(tmp_path), quick=True)
    assert [check for check in found.checks if check.status == "problem"] == []
    assert all(each.decides for each in found.forecast)
    assert 40 < found.chamber_time_s / 60 < most_minutes


def test_a_re_test_is_foretold_with_its_scan(tmp_path):
    """The first pass alone is 22 turns of 30 s."""
    with Run("vehicle", only="peak-power", run_dir=tmp_path / "run") as run:
        assert run.forecast.time_s > 22 * 30


def test_a_search_for_pulses_that_falls_short_is_foretold(tmp_path):
    """This analyzer sweeps in 8 MHz at the most."""
    bench = radiated().replace(ANALYZER, KEYSIGHT)
    (check,), _ = shortfalls(tmp_path, bench)
    assert check.message == 'Path "close" cannot decide peak-power in 10.6-11 GHz.'
    distance_m = float(re.search(r"this antenna at ([\d.]+) m", check.fix)[1])
    assert shortfalls(tmp_path, radiated(close_m=distance_m).replace(ANALYZER, KEYSIGHT))[0] == []
