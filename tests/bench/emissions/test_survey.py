"""With no cable, a survey from all round compares the device on and off, and so sees under the noise floor."""

from itertools import groupby

import numpy as np
import pytest
from pytest import approx

from bench.run.run import Run
from bench.run.verify import verify
from benchmarks.survey_confidence import DRIFTS, bounds_dbm, trial
from tests.bench.benches import ANALYZER, KEYSIGHT, NEAR_THE_CHANNEL, radiated
from tests.bench.scenes import beamed, spur
from tests.support import device, parameters, rehearse, write

FOB = device("generic", (), more="size_m = 0.05")
# Midway between four of the directions, and between two points.
BETWEEN, AT_MHZ = beamed(30, 0), 10800.45
ACCEPT = '[decision]\nfloor = "accept"\n'


def survey(folder, scene="", only="mean-psd", lab="", dut=FOB, bench=None):
    return rehearse(folder, only, dut=dut, bench=bench or radiated(), lab=lab + NEAR_THE_CHANNEL, scene=scene)


def top_band(run, requirement="mean-psd"):
    return run.at(requirement, 10.9e9)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    emissions = ("mean-psd", "peak-power", "other-emissions", "receiver-spurious")
    dut = device(
        "generic", (), more="size_m = 0.05", tables='[[mode]]\nname = "n"\ncentre_mhz = 7800\nbandwidth_mhz = 500'
    )
    return survey(tmp_path_factory.mktemp("clean"), "[frame]", emissions, dut=dut)


def test_a_limit_under_the_floor_is_passed_with_a_stated_confidence(clean):
    assert {r.verdict for r in clean.sequencer.results if r.value is not None} == {"pass"}
    for result in (r for r in clean.of("mean-psd") if r.band_low_hz == 10.6e9):
        # kTB is -114 dBm, 0.3 m loses 42.7 dB, the horn gains 12 and the amplifier adds 2.
        assert (result.floor, result.floor_limited) == (approx(-81.3, abs=0.5), False)
        assert -90 < result.at_most <= -85
        assert "99.9 % confidence" in result.facts["Upper bound"]
        assert result.facts["Narrowest lobe that it bounds"] == "90 degrees"
        assert {"confidence", "direction"} <= {each.kind for each in result.rests_on}


def test_the_bound_follows_from_the_printed_figures(clean):
    result = next(r for r in clean.of("mean-psd") if r.band_low_hz == 10.6e9)
    words = result.facts["Excess over the floor, at most"].split()
    measured, sigmas, scatter, drift = (float(words[index]) for index in (0, 4, 6, 10))
    (excess,) = (step.value for step in result.steps if step.label.startswith("Excess"))
    # A chance of 0.1 % shared among eight bounds is 3.66 standard deviations.
    assert (sigmas, excess) == approx((3.66, 10 * np.log10((measured + sigmas * scatter + drift) / 100)), abs=0.05)
    assert sum(step.value for step in result.steps) == approx(result.at_most, abs=0.01)


def test_each_antenna_is_set_up_once_and_each_direction_visited_once(clean):
    assert [path for path, _ in groupby(a.request.view.path for a in clean.acquisitions)] == ["far", "close"]
    first = [a.request for a in clean.acquisitions if a.request.round == 1]
    visits = [direction for direction, _ in groupby(request.view.direction for request in first)]
    assert len(visits) == len(set(visits)) == 14
    assert {(r.mode, r.state) for r in first if r.state != "off"} == {
        (m, s) for m in "mn" for s in ("test", "idle", "receive")
    }


def test_the_far_antenna_sweeps_only_the_channels(clean):
    far = [a.settings for a in clean.acquisitions if a.request.view.path == "far"]
    assert all(7.3e9 < each.start_hz <= each.stop_hz < 8.5e9 for each in far)


def test_a_limit_far_over_the_floor_takes_a_quick_look(clean):
    idle = [
        a.settings for a in clean.acquisitions if (a.request.state, a.request.mode, a.request.round) == ("idle", "m", 1)
    ]
    # 28 views of 4000 MHz would take 112 s at a millisecond each. A 10 MHz filter gives each its millisecond in a
    # tenth.
    assert sum(each.sweep_time_s for each in idle) == pytest.approx(11.2, abs=0.3)


@pytest.mark.parametrize("more", ["", "bandwidth_mhz = 60"])
@pytest.mark.parametrize(("level_dbm", "verdict"), [(-87, "pass"), (-84, "fail")])
def test_an_emission_under_the_floor_is_judged(tmp_path, more, level_dbm, verdict):
    result = top_band(survey(tmp_path, spur(AT_MHZ, level_dbm, BETWEEN + more)))
    assert (result.verdict, result.floor > level_dbm + 2) == (verdict, True)
    assert (result.at_least or -np.inf) < level_dbm + 0.1 and result.at_most > level_dbm - 0.1


def test_a_lobe_that_is_seen_to_be_narrow_is_not_taken_for_a_wide_one():
    """The nearest direction is 20 degrees off, and reads it 3 dB low."""
    scene = spur(16500, -78, beamed(15, 15, 40))
    assert bounds_dbm(scene, np.array([16500]), dwell_s=0.02)[0] > -78


@pytest.mark.parametrize(
    ("period_ms", "level_dbm", "verdict"), [(2, -84, "not pass"), (2, -95, "pass"), (5, -84, "not pass")]
)
def test_a_long_average_of_sparse_bursts_is_not_their_strongest_millisecond(tmp_path, period_ms, level_dbm, verdict):
    """The average lies 3 or 7 dB under that, and so under the limit."""
    scene = f"[test_mode]\non_ms = 0.2\nperiod_ms = {period_ms}\n" + spur(AT_MHZ, level_dbm, BETWEEN)
    result = top_band(survey(tmp_path, scene))
    assert (result.verdict == "pass", result.at_most > level_dbm) == (verdict == "pass", True)


@pytest.mark.parametrize("drift", ["db_per_hour = 1.5", "wander_db = 0.05"])
def test_the_gain_drifts_and_a_clean_device_still_passes(tmp_path, drift):
    assert top_band(survey(tmp_path, f"[gain_drift]\n{drift}\n")).verdict == "pass"


@pytest.mark.parametrize("drift", DRIFTS)
def test_no_bound_lies_under_the_truth(drift):
    over_db = np.concatenate([trial(seed, drift, 99.9, rig) for seed, rig in ((1, "anechoic"), (2, "mast"))])
    assert over_db.min() > 0


@pytest.mark.parametrize("level_dbm", [-83, -60])
def test_what_remains_with_uwb_off_is_left_to_the_other_emissions(tmp_path, level_dbm):
    result = top_band(survey(tmp_path, spur(AT_MHZ, level_dbm, 'when = "powered"')))
    assert (result.verdict, "other-emissions" in result.conditions) == ("pass", True)


def test_the_skirt_of_other_circuitry_beside_an_ambient_does_not_fail_the_device(tmp_path):
    """The ambient's place is measured again as noise, and that sweep reaches into the band."""
    scene = (
        spur(10760, -80, 'when = "powered"\nbandwidth_mhz = 80')
        + "[[ambient]]\nfrequency_mhz = 10801\nlevel_dbm = -59\n"
    )
    assert top_band(survey(tmp_path, scene, lab=parameters({"survey.max-time": 30}))).verdict == "inconclusive"


def test_an_emission_that_stands_out_is_maximised(tmp_path):
    result = survey(tmp_path, spur(9500, -64.5, beamed(130, 10, 30))).at("mean-psd", 9.5e9)
    assert (result.verdict, result.value) == ("fail", approx(-64.5, abs=0.2))
    assert (result.azimuth_deg, result.elevation_deg) == approx((130, 10), abs=4)


def test_an_ambient_is_neither_passed_nor_put_down_to_the_device(tmp_path):
    ambient = "[[ambient]]\nfrequency_mhz = 10800\nlevel_dbm = -55\nbandwidth_mhz = 20\n"
    result = top_band(survey(tmp_path, ambient, lab=ACCEPT + parameters({"survey.max-time": 10})))
    assert (result.verdict, "ambient" in result.message) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("lab", "scene", "verdict"),
    [("", "", "inconclusive"), (ACCEPT, "", "pass"), (ACCEPT, spur(AT_MHZ, -57, BETWEEN), "fail")],
)
def test_where_the_time_does_not_suffice_the_lab_may_accept_the_floor(tmp_path, lab, scene, verdict):
    """From 3 m the floor is 23 dB over the limit."""
    result = top_band(survey(tmp_path, scene, lab=lab, bench=radiated(far_m=3.0, close_m=None)))
    assert (result.verdict, result.floor_limited) == (verdict, verdict == "pass")
    assert ('floor = "accept"' in result.message) == (verdict == "inconclusive")


def test_an_open_path_passes_nothing(tmp_path):
    result = top_band(survey(tmp_path, '[bench]\nopen_paths = ["close"]\n'))
    assert (result.verdict, "may be open" in result.message) == ("inconclusive", True)


def test_a_path_in_the_near_field_is_flagged_where_it_is_used(tmp_path):
    """Twice the square of 0.07 m is 0.3 m times the wavelength at 9.2 GHz."""
    run = survey(tmp_path, dut=device("generic", (), more="size_m = 0.07"))
    near, far = (
        [each.text for each in run.at("mean-psd", at_hz).rests_on if each.kind == "near-field"]
        for at_hz in (10.9e9, 8.7e9)
    )
    assert (far, "above 9.2 GHz" in near[0]) == ([], True)


def test_a_survey_that_was_broken_off_goes_on_and_verifies(tmp_path):
    files = write(tmp_path, dut=FOB, bench=radiated(), lab=NEAR_THE_CHANNEL, scene="")
    with pytest.raises(KeyboardInterrupt), Run(**files, run_dir=tmp_path / "run") as run:
        taken = run.sequencer.station.journal.acquisitions

        def interrupt(elapsed_s):
            if sum(each.request.purpose == "survey" for each in taken) == 60:
                raise KeyboardInterrupt

        run.sequencer.station._progress = interrupt
        run.measure("mean-psd", "m")
    with Run(resume=tmp_path / "run") as resumed:
        resumed.measure("mean-psd", "m")
    assert {r.verdict for r in resumed.outcome.results if r.requirement == "mean-psd"} == {"pass"}
    assert not verify(tmp_path / "run").faults


@pytest.mark.parametrize(("peak_dbm", "verdict"), [(-50, "pass"), (-44, "inconclusive"), (-41.5, "fail")])
def test_pulses_are_found_whose_mean_is_under_the_floor(tmp_path, peak_dbm, verdict):
    """The limit is -45. Midway between the directions, a lobe of 90 degrees reads 2 dB under its top."""
    run = survey(tmp_path, spur(AT_MHZ, -91, f"{BETWEEN}peak_dbm = {peak_dbm}"), ("mean-psd", "peak-power"))
    result = top_band(run, "peak-power")
    assert (top_band(run).verdict, result.verdict) == ("pass", verdict)
    assert result.at_least <= peak_dbm <= result.at_most
    assert result.frequency_hz == approx(AT_MHZ * 1e6, abs=10e6)


def test_an_accepted_floor_hides_no_peak_that_stands_over_it(tmp_path):
    scene, far = spur(AT_MHZ, -72, f"{BETWEEN}peak_dbm = -20"), radiated(far_m=3.0, close_m=None)
    run = survey(tmp_path, scene, ("mean-psd", "peak-power"), ACCEPT, bench=far)
    assert (top_band(run).floor_limited, top_band(run, "peak-power").verdict) == (True, "fail")


@pytest.mark.parametrize("at_mhz", [10700.5, 10801.2])
def test_the_skirt_of_a_clock_tone_fails_no_mean(tmp_path, at_mhz):
    assert top_band(survey(tmp_path, spur(at_mhz, -62, 'when = "powered"'))).verdict == "pass"


@pytest.mark.parametrize("seed", [1, 2])
def test_a_beacon_fails_no_device(tmp_path, seed):
    beacon = "[[ambient]]\nfrequency_mhz = 10800\nbandwidth_mhz = 20\nlevel_dbm = -62\non_ms = 8\nperiod_ms = 102.4\n"
    result = top_band(survey(tmp_path, f"seed = {seed}\n{beacon}"))
    assert result.verdict == "pass" or (result.verdict, "ambient" in result.message) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("close_m", "lab", "verdict"), [(0.3, "", "inconclusive"), (0.3, ACCEPT, "pass"), (0.15, "", "pass")]
)
def test_a_search_that_could_miss_a_pulse_over_the_limit_passes_nothing(tmp_path, close_m, lab, verdict):
    """At 0.3 m the noise peaks at -81.3 + 9 + 9.9 dBm in the 8 MHz that this analyzer sweeps: -46.5, corrected."""
    bench = radiated(close_m=close_m).replace(ANALYZER, KEYSIGHT + 'options = ["P44", "RBE"]\n')
    result = top_band(survey(tmp_path, "", ("mean-psd", "peak-power"), lab, bench=bench), "peak-power")
    assert (result.verdict, result.floor_limited) == (verdict, bool(lab))
    assert ('floor = "accept"' in result.message) == (verdict != "pass")


def test_a_strong_clock_tone_keeps_no_band_from_passing(tmp_path):
    """It is 21 dB under its own limit of -30 dBm, and 34 dB over the mask."""
    run = survey(tmp_path, spur(10788.64, -51, 'when = "powered"'), ("mean-psd", "peak-power", "other-emissions"))
    assert (top_band(run).verdict, top_band(run, "peak-power").verdict) == ("pass", "pass")


@pytest.mark.parametrize(("mean", "verdict"), [(-43.8, "pass"), (-42.0, "fail")])
def test_a_skirt_under_the_floor_of_the_far_antenna_is_scanned_by_the_close_one(tmp_path, mean, verdict):
    """At 8.5 GHz u is 1.14, so the skirt is 22.3 dB down. The limit there is -65, and the floor at 3 m is -63.5."""
    dut = device("generic", (), mode=(8215, 500), more="size_m = 0.05")
    scene = f"[emission]\nmean_psd_dbm_per_mhz = {mean}\npeak_dbm = -12"
    run = survey(tmp_path, scene, dut=dut, bench=radiated(far_m=3.0))
    result = run.at("mean-psd", 8.6e9)
    assert (result.verdict, result.value) == (verdict, approx(mean - 22.3, abs=0.5))
    assert run.at("mean-psd", 8.2e9).verdict == "pass"


@pytest.mark.slow
def test_an_emission_that_the_sum_of_two_floors_hides_from_a_standard_sweep_is_bounded_by_the_survey(tmp_path):
    """The limit is -65, and the floor -82 in each polarisation."""
    lab = parameters({"spectrum.lowest": 7000, "spectrum.highest": 11000, "scan.polarisation": "sum"})
    run = rehearse(
        tmp_path, "mean-psd", dut=FOB, bench=radiated(), lab=lab, scene=spur(9800, -79.6, "bandwidth_mhz = 8")
    )
    result = run.at("mean-psd", 9.8e9)
    assert (result.verdict, "Survey" in result.facts, result.at_most > -79.6) == ("pass", True, True)
