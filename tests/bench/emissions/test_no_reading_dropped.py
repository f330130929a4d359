"""Where paths disagree or a declaration is false, no reading over a limit is dropped. Truths are the scenes'."""

import pytest

from tests.bench.benches import ANALYZER, MAST, SHORT, cable, path
from tests.bench.scenes import emission, lobe, spur, timing
from tests.support import BENCH, device, parameters, rehearse

GENERIC = device("generic", ())
LEVELS = ("operating-bandwidth", "mean-psd", "peak-power")
ON_A_MAST = MAST + ANALYZER + "".join(f"[[path]]{each}" for each in BENCH.split("[stimulus]")[0].split("[[path]]")[1:])
ON_A_MAST = "".join(line for line in ON_A_MAST.splitlines(True) if not line.startswith("select"))
GUARD_BAND = """[decision]\nrule = "guard-band"\n[[budget]]\n[[budget.contribution]]
name = "all"\nvalue = 2.0\ndistribution = "normal"\nk = 2\n"""


def kinds(results):
    return {reliance.kind for result in results for reliance in result.rests_on}


def test_a_lower_demand_on_coverage_does_not_hide_what_the_cable_reads(tmp_path):
    lab = SHORT + parameters({"scan.min-coverage": 20})
    run = rehearse(tmp_path, "mean-psd", dut=GENERIC, bench=ON_A_MAST, lab=lab, scene=emission(-38) + lobe(40, -75))
    assert run.at("mean-psd", 8e9).verdict == "fail"


@pytest.mark.parametrize(("true_dbm", "verdict"), [(-64.6, "fail"), (-68, "pass")])
def test_a_spur_is_judged_with_the_gain_that_the_channel_shows(tmp_path, true_dbm, verdict):
    scene = emission(more="antenna_gain_dbi = 3.9") + spur(9300, true_dbm)
    result = rehearse(tmp_path, "mean-psd", dut=GENERIC, lab=SHORT, scene=scene).at("mean-psd", 9.3e9)
    assert result.verdict == verdict
    assert result.at_most >= true_dbm - 0.1


def test_the_guard_band_applies_after_the_cable_is_put_right(tmp_path):
    scene = emission(-47, -7, "antenna_gain_dbi = 6") + spur(10800, -85.8)
    run = rehearse(tmp_path, "mean-psd", dut=GENERIC, lab=SHORT + GUARD_BAND, scene=scene)
    assert run.at("mean-psd", 10.8e9).verdict == "inconclusive"


def test_a_pass_by_cable_names_the_declared_gain(tmp_path):
    run = rehearse(tmp_path, "mean-psd", dut=GENERIC, bench=cable(), lab=SHORT)
    assert (run.verdict("mean-psd"), kinds(run.of("mean-psd"))) == ("pass", {"declared-gain"})


@pytest.mark.parametrize(("checked", "verdict"), [("", "inconclusive"), ('checked = "With a comb, in May"', "pass")])
def test_a_path_that_blocks_the_channel_counts_only_with_a_recorded_check(tmp_path, checked, verdict):
    bench = cable(high=10600) + path("filter", 10600, 11000, f"cable_loss = 1\namplifier_gain = 20\n{checked}")
    scene = '[bench]\nopen_paths = ["filter"]\n' + spur(10800, -55)
    result = rehearse(tmp_path, "mean-psd", dut=GENERIC, bench=bench, lab=SHORT, scene=scene).at("mean-psd", 10.8e9)
    assert (result.verdict, "path" in kinds([result])) == (verdict, verdict == "pass")


@pytest.mark.parametrize(
    ("more", "placed"),
    [
        ("centre_offset_mhz = -40", True),
        ("centre_offset_mhz = -60", False),
        ("centre_offset_mhz = -450", False),
        ("bandwidth_mhz = 390", True),
        ("bandwidth_mhz = 350", False),
    ],
)
def test_a_mode_passes_only_where_it_is_declared(tmp_path, more, placed):
    """Within 10 % of its width in centre, and a factor of 1.35 in width."""
    run = rehearse(tmp_path, LEVELS, dut=GENERIC, bench=cable(), lab=SHORT, scene=emission(more=more))
    assert {run.verdict(name) for name in LEVELS} == {"pass" if placed else "inconclusive"}


@pytest.mark.parametrize(("offset_mhz", "verdict"), [(0, "not-applicable"), (-35, "fail")])
def test_a_cap_applies_where_the_measured_band_reaches_it(tmp_path, offset_mhz, verdict):
    """Note 4 caps the duty cycle at 10 % up to 3.8 GHz."""
    dut = device("material-contact", (), mode=(4070, 500), tables="[installation]\ncontact_only = true")
    scene = emission(-56, -16, f"centre_offset_mhz = {offset_mhz}") + timing(30, 100)
    lab = SHORT + parameters({"duty-cycle.observation": 10})
    run = rehearse(tmp_path, ("operating-bandwidth", "duty-cycle"), dut=dut, bench=cable(), lab=lab, scene=scene)
    assert run.verdict("duty-cycle") == verdict


@pytest.mark.parametrize(("peak_dbm", "verdict"), [(0.4, "fail"), (-0.4, "pass")])
def test_a_carrier_leak_does_not_move_the_peak_off_the_top(tmp_path, peak_dbm, verdict):
    scene = emission(peak=peak_dbm) + spur(7987.2, -52, 'when = "powered"')
    result = rehearse(tmp_path, "peak-power", dut=GENERIC, bench=cable(), lab=SHORT, scene=scene).at("peak-power", 8e9)
    assert (result.verdict, result.value) == (verdict, pytest.approx(peak_dbm, abs=0.15))


def test_each_mode_is_judged_with_its_own_antenna(tmp_path):
    dut = device("generic", (), tables='[[mode]]\nname = "n"\nchannel = 9\nantenna = "rear"\nantenna_gain_dbi = -1.0')
    scene = emission(-42) + '[[mode]]\nname = "n"\nemission = { antenna_gain_dbi = -1.0 }\n'
    results = rehearse(tmp_path, "mean-psd", dut=dut, bench=cable(), lab=SHORT, scene=scene).of("mean-psd")
    found = {(r.mode, r.antenna): r.value for r in results if r.band_low_hz == 6e9}
    assert found == {("m", ""): pytest.approx(-42, abs=0.1), ("n", "rear"): pytest.approx(-42, abs=0.1)}


def test_a_narrow_lobe_among_wide_ones_is_sought_until_it_cannot_cross_the_limit(tmp_path):
    decoys = "".join(lobe(azimuth, elevation, 70, -0.9) for azimuth in (0, 120, 240) for elevation in (-40, 35))
    scene = emission(-40.9, more="antenna_gain_dbi = 3.6") + decoys + lobe(131, 33.7, 12)
    result = rehearse(tmp_path, "mean-psd", dut=GENERIC, lab=SHORT, scene=scene).at("mean-psd", 8e9)
    assert (result.verdict, result.at_least > -41.3) == ("fail", True)
