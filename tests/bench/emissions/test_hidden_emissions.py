"""Emissions that lie beside or under something else, and paths or gains that would hide them."""

import pytest

from tests.bench.benches import SHORT, cable, path
from tests.bench.scenes import emission, lobe, spur
from tests.support import BENCH, device, parameters, rehearse

GENERIC = device("generic", ())
OUTDOOR = device(
    "fixed-outdoor", (), tables="[installation]\nantenna_height_m = 6\ndirective = true\ndown_tilted = true"
)
POWERED = 'when = "powered"\n'
LEVELS = ("operating-bandwidth", "mean-psd", "peak-power")


def by_cable(folder, scene, only=LEVELS, dut=GENERIC, bench=None):
    return rehearse(folder, only, dut=dut, bench=bench or cable(), lab=SHORT, scene=scene)


@pytest.mark.parametrize("more", ["", "filtered = true"])
def test_a_dead_path_with_a_recorded_check_does_not_outvote_a_working_one(tmp_path, more):
    bench = cable() + path("dead", 30, 11000, f'cable_loss = 1\namplifier_gain = 35\nchecked = "In May"\n{more}')
    scene = '[bench]\nopen_paths = ["dead"]\n' + spur(5000, -75, "peak_dbm = -25")
    assert by_cable(tmp_path, scene, bench=bench).at("peak-power", 5e9).verdict == "fail"


@pytest.mark.parametrize(
    ("level_dbm", "beside", "verdict"),
    [(-45.8, "", "fail"), (-46.9, "", "pass"), (-45.5, spur(7004, -55, POWERED), "fail")],
)
def test_the_total_psd_of_a_tone_outside_the_channel(tmp_path, level_dbm, beside, verdict):
    """It is equal in all directions, so its total is its level. The cap is -46.3."""
    scene = emission() + spur(7000.3, level_dbm) + beside
    result = rehearse(tmp_path, "total-psd", dut=OUTDOOR, lab=SHORT, scene=scene).at("total-psd", 7e9)
    assert (result.verdict, result.value) == (verdict, pytest.approx(level_dbm, abs=0.25))


def test_a_scan_does_not_overrule_a_cable_that_reads_far_higher(tmp_path):
    scene = emission(-32, 8) + lobe(131, 37.5, 5) + lobe(20, -20, 70, -14)
    run = rehearse(tmp_path, LEVELS, dut=GENERIC, lab=SHORT, scene=scene)
    assert "pass" not in {run.at(name, 8e9).verdict for name in LEVELS[1:]}


def test_a_gain_that_is_declared_too_high_does_not_pass_a_deaf_device(tmp_path):
    scene = "[emission]\nantenna_gain_dbi = 0\n[daa]\nthreshold_error_db = 2\nlevel_error_db = -8"
    lab = SHORT + parameters({"daa.confidence": 50})
    run = rehearse(tmp_path, ("mean-psd", "daa"), dut=device("generic", ["daa"], 3), bench=BENCH, lab=lab, scene=scene)
    assert run.of("daa", "zone 2 threshold")[0].verdict == "inconclusive"


def test_a_slight_fall_of_other_circuitry_may_be_a_uwb_emission(tmp_path):
    result = by_cable(tmp_path, spur(2450, -40, POWERED) + spur(2450, -48)).at("mean-psd", 2.45e9)
    assert (result.verdict, result.value) == ("inconclusive", pytest.approx(-48, abs=1.5))


def test_pulses_under_other_circuitry_fail_by_their_peak(tmp_path):
    run = by_cable(tmp_path, spur(5000, -50, POWERED) + spur(5000, -72, "peak_dbm = -25"))
    assert run.at("peak-power", 5e9).verdict == "fail"
    assert "circuitry" in {each.kind for each in run.at("mean-psd", 5e9).rests_on}


def test_faint_circuitry_across_the_channel_does_not_make_a_clock_a_uwb_emission(tmp_path):
    run = by_cable(tmp_path, spur(7987.2, -90, POWERED + "bandwidth_mhz = 600") + spur(2400, -50, POWERED))
    assert [run.verdict(name) for name in LEVELS] == ["pass"] * 3


def test_the_bandwidth_is_not_that_of_a_narrow_beam(tmp_path):
    scene = emission() + spur(8100, -42, "bandwidth_mhz = 10\nazimuth_deg = 150\nelevation_deg = 33")
    run = rehearse(tmp_path, LEVELS[:2], dut=GENERIC, lab=SHORT, scene=scene)
    assert run.of("operating-bandwidth")[0].value == pytest.approx(499.2, abs=5)


def test_a_steady_carrier_leak_is_no_on_time(tmp_path):
    lab = parameters({"ldc.observation": 10})
    run = rehearse(tmp_path, "ldc", bench=cable(), lab=lab, scene=spur(7987.2, -44, POWERED))
    assert (run.verdict("ldc"), run.of("ldc")[0].value) == ("pass", pytest.approx(0.4, abs=0.01))


@pytest.mark.parametrize(("under", "verdict"), [("", "pass"), (spur(10800, -100, "peak_dbm = -40"), "inconclusive")])
def test_a_clock_that_only_the_correction_to_50_mhz_puts_over_the_limit_is_no_peak(tmp_path, under, verdict):
    """The limit is -45, and 8 MHz of RBW add 15.9 dB."""
    run = by_cable(
        tmp_path, spur(10800, -55, POWERED) + spur(10980, -90) + under, "peak-power", bench=cable("keysight")
    )
    assert run.at("peak-power", 10.8e9).verdict == verdict
