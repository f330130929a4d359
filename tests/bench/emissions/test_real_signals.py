"""An IEEE 802.15.4z frame on a bench that is not ideal. Truths are the scenes'."""

import pytest

from bench.judge.method import bursts_in_test_mode
from bench.measure.presence import CONTINUOUS
from bench.run.sequencer import rehearsal
from tests.bench.benches import ANALYZER, KEYSIGHT, NEAR_THE_CHANNEL, SHORT, cable, path, radiated
from tests.bench.scenes import spur
from tests.support import BENCH, device, parameters, rehearse, setup_of

GENERIC = device("generic", ())
LEVELS = ("operating-bandwidth", "mean-psd", "peak-power")
GUMBEL = '[analyzer]\npeak_noise = "gumbel"\n'
BEACON = "[[ambient]]\nfrequency_mhz = 2437\nbandwidth_mhz = 20\nlevel_dbm = -70\non_ms = 8\nperiod_ms = 32.4\n"


def frames(mean=-44.0, period_ms=1, frame="", emission=""):
    test_mode = f"[test_mode]\nperiod_ms = {period_ms}\n"
    return f"[frame]\n{frame}\n[emission]\nmean_psd_dbm_per_mhz = {mean}\n{emission}\n{test_mode}"


def run_of(folder, scene, bench=None, dut=GENERIC, lab=SHORT, only=LEVELS):
    return rehearse(folder, only, dut=dut, bench=bench, lab=lab, scene=scene)


def kinds(result):
    return {each.kind for each in result.rests_on}


@pytest.mark.parametrize("period_ms", [1, 3.3, 10, 100])
@pytest.mark.parametrize(("mean", "verdict"), [(-41.6, "pass"), (-41.0, "fail")])
def test_the_mean_of_a_frame_however_sparse(tmp_path, period_ms, mean, verdict):
    run = run_of(tmp_path, frames(mean, period_ms, emission="peak_dbm = -1") + GUMBEL, cable())
    assert (run.verdict("mean-psd"), run.verdict("peak-power")) == (verdict, "pass")
    assert run.at("mean-psd", 8e9).value == pytest.approx(mean, abs=0.1)
    assert run.at("peak-power", 8e9).value == pytest.approx(-1, abs=0.2)


@pytest.mark.parametrize("more", ["", "bandwidth_mhz = 30"])
@pytest.mark.parametrize(("level_dbm", "verdict"), [(-85.6, "pass"), (-84.3, "fail")])
def test_a_spur_that_comes_with_sparse_frames_is_not_missed(tmp_path, more, level_dbm, verdict):
    run = run_of(tmp_path, frames(period_ms=100) + spur(2203.7, level_dbm, more), cable(), only="mean-psd")
    assert run.at("mean-psd", 2.2e9).verdict == verdict


def test_ripple_makes_no_further_scans(tmp_path):
    run = run_of(tmp_path, frames(-41.6, frame="carrier_leak_db = -300", emission="peak_dbm = -2"))
    assert [run.verdict(name) for name in LEVELS] == ["pass"] * 3
    assert len(run.sequencer.bench.transmitters["m"].searches) == 1
    assert sum(each.request.purpose == "mean" for each in run.acquisitions) < 200


@pytest.mark.parametrize(("choice", "verdict"), [(None, "inconclusive"), ("sum", "fail"), ("larger", "pass")])
def test_circular_polarisation_is_judged_as_the_lab_chooses(tmp_path, choice, verdict):
    scene = frames(-40.5, emission="peak_dbm = -2\nantenna_gain_dbi = 6") + '[pattern]\npolarisation = "circular"'
    lab = SHORT + parameters({"scan.polarisation": choice} if choice else {})
    result = run_of(tmp_path, scene, lab=lab, only="mean-psd").at("mean-psd", 8e9)
    assert (result.verdict, "Polarisations" in result.facts) == (verdict, True)


@pytest.mark.parametrize(
    ("analyzer", "rbw", "verdict"),
    [
        (KEYSIGHT, "8 MHz", "inconclusive"),
        (KEYSIGHT + 'options = ["P44", "RBE"]\n', "50 MHz", "pass"),
        (ANALYZER + 'model = "FSV-40"\noptions = ["B24"]\n', "28 MHz", "inconclusive"),
        (ANALYZER + 'model = "FSV-40"\noptions = ["B24", "B70"]\n', "40 MHz", "pass"),
    ],
    ids=["Keysight", "RBE", "FSV", "FSV with a wide IF"],
)
def test_the_widest_rbw_of_zero_span_reads_the_peak_and_its_correction_fails_nothing(tmp_path, analyzer, rbw, verdict):
    bench = analyzer + path("cable", 30, 11000, "cable_loss = 1\namplifier_gain = 20")
    result = run_of(tmp_path, frames(emission="peak_dbm = -1.7"), bench).at("peak-power", 8e9)
    assert (result.facts["RBW"], result.verdict) == (rbw, verdict)


@pytest.mark.parametrize(("side_lobe_db", "verdict"), [(-33, "pass"), (-24, "fail")])
def test_the_peak_of_a_side_lobe_beside_a_band_edge(tmp_path, side_lobe_db, verdict):
    scene = frames(frame=f"side_lobe_db = {side_lobe_db}", emission="peak_dbm = -1")
    run = run_of(tmp_path, scene, cable(), device("generic", (), 5))
    result = run.at("peak-power", 5.97e9)
    assert result.verdict == verdict
    assert result.value == pytest.approx(run.truth.peak_dbm(result.frequency_hz), abs=0.3)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("bench", "more"), [(BENCH, ""), (cable(), "conducted = true")], ids=["horn", "cable"])
def test_a_beacon_is_listed_as_an_ambient(tmp_path, bench, more, seed):
    run = run_of(tmp_path, f"seed = {seed}\n{frames()}{BEACON}{more}", bench)
    result = run.at("mean-psd", 2.4e9)
    assert (result.verdict, run.verdict("peak-power")) == ("pass", "pass")
    assert any(note.startswith("Ambient at 24") for note in result.notes)


def test_a_spur_beside_a_beacon_still_fails_and_is_confirmed(tmp_path):
    run = run_of(tmp_path, f"{frames()}{BEACON}conducted = true\n{spur(2455, -80)}", cable(), only="mean-psd")
    result = run.at("mean-psd", 2.4e9)
    assert (result.verdict, result.value) == ("fail", pytest.approx(-80, abs=0.3))
    assert "off" in result.facts["Confirmed at the analyzer"]


@pytest.mark.parametrize("bench", [BENCH, cable()], ids=["with a horn", "by cable alone"])
def test_a_compressing_amplifier_is_the_fault_of_the_bench(tmp_path, bench):
    run = run_of(tmp_path, frames() + '[[amplifier]]\npath = "cable"\noutput_p1db_dbm = 10', bench)
    assert "fail" not in {result.verdict for result in run.sequencer.results}
    assert "Put a pad in front of the amplifier" in next(r.message for r in run.of("mean-psd") if r.verdict == "error")


def test_a_compressing_mixer_gets_attenuation(tmp_path):
    run = run_of(tmp_path, frames(-41.0, emission="peak_dbm = -1") + "[analyzer]\nmixer_p1db_dbm = 5", cable())
    assert run.at("mean-psd", 8e9).value == pytest.approx(-41.0, abs=0.2)
    assert [result.band_low_hz for result in run.of("mean-psd") if result.verdict == "fail"] == [6e9]


@pytest.mark.parametrize(("dead_time_s", "method"), [(0.3, "fast"), (1, "stepped")])
def test_a_slow_analyzer_slows_the_scan_and_no_more(tmp_path, dead_time_s, method):
    run = run_of(
        tmp_path,
        frames() + f"[analyzer]\ndead_time_s = {dead_time_s}",
        only="mean-psd",
        dut=device("generic", (), more="size_m = 0.03"),
        lab=SHORT + parameters({"scan.step": 30}),
    )
    result = run.at("mean-psd", 8e9)
    assert (run.verdict("mean-psd"), result.value) == ("pass", pytest.approx(-44, abs=0.2))
    assert result.facts["Scan"].startswith(method)


def test_a_strong_skirt_costs_no_sensitivity_elsewhere(tmp_path):
    run = run_of(tmp_path, frames(frame="side_lobe_db = -30"), cable(), device("generic", (), 5), only="mean-psd")
    quiet = run_of(tmp_path, frames(), cable(), only="mean-psd")
    assert run.at("mean-psd", 1.5e9).value == pytest.approx(quiet.at("mean-psd", 1.5e9).value, abs=0.3)


@pytest.mark.parametrize(("drift_db", "warned"), [(-0.6, True), (0.6, True), (0.1, False)])
def test_drift_is_warned_of(tmp_path, drift_db, warned):
    run = run_of(tmp_path, frames() + f"[drift]\nlevel_db = {drift_db}", only="mean-psd")
    assert ("drift" in kinds(run.at("mean-psd", 8e9))) == warned


@pytest.mark.parametrize("bench", [BENCH, cable()], ids=["horn", "cable"])
@pytest.mark.parametrize(("cold", "drift_db"), [(-42.4, 2.0), (-40.8, -1.5)])
def test_a_device_that_is_over_the_limit_only_when_cold_or_warm_does_not_pass(tmp_path, bench, cold, drift_db):
    scene = frames(cold, emission="peak_dbm = -5") + f"[drift]\nlevel_db = {drift_db}\ntime_constant_s = 60"
    result = run_of(tmp_path, scene, bench, only=(*LEVELS, "other-emissions", "receiver-spurious")).at("mean-psd", 8e9)
    assert result.verdict == "fail" or (result.verdict, "warm up" in result.message) == ("inconclusive", True)


@pytest.mark.parametrize("bench", [BENCH, cable()], ids=["horn", "cable"])
@pytest.mark.parametrize(("cold", "drift_db"), [(-42.8, 1.0), (-41.8, -1.0)])
def test_a_device_that_drifts_within_the_limit_passes(tmp_path, bench, cold, drift_db):
    scene = frames(cold, emission="peak_dbm = -5") + f"[drift]\nlevel_db = {drift_db}\ntime_constant_s = 60"
    assert run_of(tmp_path, scene, bench, only="mean-psd").verdict("mean-psd") == "pass"


@pytest.mark.parametrize(("drift_db", "verdict"), [(1.2, "inconclusive"), (0.5, "pass")])
def test_a_short_run_waits_for_a_device_that_is_still_warming_up(tmp_path, drift_db, verdict):
    scene = frames(-42.05, emission="peak_dbm = -5") + f"[drift]\nlevel_db = {drift_db}\ntime_constant_s = 300"
    assert run_of(tmp_path, scene, cable(), only="mean-psd").at("mean-psd", 8e9).verdict == verdict


@pytest.mark.parametrize("category", ["generic", "us-indoor"])
def test_the_regrowth_of_an_amplifier_is_no_bandwidth(tmp_path, category):
    """The device occupies 6010 to 6490 MHz: inside the range of the EU, and too narrow for the US."""
    scene = '[emission]\nmean_psd_dbm_per_mhz = -43\npeak_dbm = -1\n[[amplifier]]\npath = "cable"\noutput_p1db_dbm = 10'
    run = run_of(tmp_path, scene, cable(), device(category, (), mode=(6250, 480)), only="operating-bandwidth")
    assert {(r.verdict, "compresses" in r.message) for r in run.of("operating-bandwidth")} == {("inconclusive", True)}


def test_a_later_mode_is_charged_with_the_fall_that_an_earlier_one_has_shown(tmp_path):
    dut = device("generic", (), tables='[[mode]]\nname = "n"\nchannel = 5')
    scene = frames(-45) + '[drift]\nlevel_db = -1.5\n[[mode]]\nname = "n"\nemission = { mean_psd_dbm_per_mhz = -40.8 }'
    results = run_of(tmp_path, scene, cable(), dut, only="mean-psd").of("mean-psd", mode="n")
    assert [each.verdict for each in results if each.band_low_hz == 6e9] == ["inconclusive"]


@pytest.mark.parametrize("far_m", [pytest.param(1, marks=pytest.mark.slow), 3])
def test_a_faint_view_shows_a_fall_that_is_greater_than_its_noise(tmp_path, far_m):
    """With no cable, the first reference is from where the rig starts, a few decibels over the floor."""
    scene = "[emission]\nmean_psd_dbm_per_mhz = -40.5\npeak_dbm = -8\n[drift]\nlevel_db = -2"
    result = run_of(tmp_path, scene, radiated(far_m=far_m), lab=NEAR_THE_CHANNEL, only="mean-psd").at("mean-psd", 8e9)
    assert (result.verdict, result.at_most >= -40.8) == ("inconclusive", True)


def test_a_spur_that_fades_with_the_device_before_it_is_swept_does_not_pass(tmp_path):
    scene = frames(-46) + spur(2203.7, -84) + "[drift]\nlevel_db = -3"
    assert run_of(tmp_path, scene, only="mean-psd").at("mean-psd", 2.2e9).verdict == "inconclusive"


@pytest.mark.parametrize("on_ms", [0.86, 0.9])
def test_pauses_of_about_one_sample_cost_no_time(tmp_path, on_ms):
    scene = f"[emission]\nmean_psd_dbm_per_mhz = -41.6\n[test_mode]\non_ms = {on_ms}\nperiod_ms = 1"
    run = run_of(tmp_path, scene, cable(), only="mean-psd")
    assert (run.verdict("mean-psd"), run.at("mean-psd", 8e9).value) == ("pass", pytest.approx(-41.6, abs=0.1))
    assert run.sequencer.station.elapsed_s < 300


def test_a_view_in_which_the_device_is_barely_seen_gives_no_pattern_of_bursts(tmp_path):
    """From where the rig starts, the highest of this steady device is 3 dB over the highest noise."""
    scene = f"[emission]\npeak_dbm = -15\n[pattern]\nfloor_db = -22\n[[pattern.lobe]]\nazimuth_deg = 180\n{GUMBEL}"
    with rehearsal(setup_of(tmp_path, dut=GENERIC, scene=scene)) as sequencer:
        eut = sequencer.bench.transmitters["m"].eut
        assert eut.find().bursts == bursts_in_test_mode(eut.case) == CONTINUOUS


def test_a_cable_locates_a_spur_whose_bound_is_that_of_the_horn(tmp_path):
    """The horn reads a circular field as two halves, whose sum is the bound."""
    scene = '[pattern]\npolarisation = "circular"\n' + spur(4589.5, -72.3)
    run = run_of(tmp_path, scene, dut=device("generic", (), 5), only=("mean-psd", "peak-power"))
    assert run.at("peak-power", 4.6e9).verdict == "pass"


@pytest.mark.parametrize(("size_m", "warned"), [(0.13, False), (0.14, True)])
def test_a_device_that_is_too_large_for_the_distance_is_warned_of(tmp_path, size_m, warned):
    """At 8 GHz and 1 m, 2 D^2 / wavelength is reached at 0.137 m."""
    run = run_of(tmp_path, frames(-50), dut=device("generic", (), more=f"size_m = {size_m}"), only="mean-psd")
    assert ("near-field" in kinds(run.at("mean-psd", 8e9))) == warned


def ambient(mhz, dbm, on_ms=2, period_ms=102.4):
    timing = f"on_ms = {on_ms}\nperiod_ms = {period_ms}\nconducted = true\n"
    return f"[[ambient]]\nfrequency_mhz = {mhz}\nbandwidth_mhz = 20\nlevel_dbm = {dbm}\n{timing}"


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    "scene",
    [
        frames() + ambient(2437, -70, 1500, 7000),
        frames(-42, emission="peak_dbm = -2") + ambient(7987, -46, 8, 32.4),
        frames() + spur(2440, -86) + ambient(2437, -87, 8, 32.4),
        frames(period_ms=33) + ambient(2437, -70),
    ],
    ids=["slow", "in the channel", "on a spur", "with sparse frames"],
)
def test_no_ambient_fails_a_complying_device(tmp_path, scene, seed):
    assert run_of(tmp_path, f"seed = {seed}\n{scene}", cable(), only="mean-psd").verdict("mean-psd") != "fail"


def test_a_little_compression_is_allowed_for(tmp_path):
    scene = frames(-40.85, emission="peak_dbm = 0.45") + '[[amplifier]]\npath = "cable"\noutput_p1db_dbm = 17.2'
    run = run_of(tmp_path, scene, cable())
    assert "pass" not in {run.at(name, 8e9).verdict for name in LEVELS[1:]}


def test_a_pad_that_is_left_in_stops_the_run(tmp_path):
    setup = setup_of(tmp_path, dut=GENERIC, bench=cable(), lab=SHORT)
    with rehearsal(setup, LEVELS) as sequencer:
        operator = sequencer.station.rack.operator
        ask = operator.ask
        operator.ask = lambda prompt: ask(prompt) if prompt.values["loss_db"] else ""
        sequencer.measure_all()
    assert "10.0 dB lower than before the pad" in sequencer.stopped


def test_the_plot_shows_the_whole_channel_of_a_frame(tmp_path):
    (finding,) = run_of(tmp_path, frames(), only="mean-psd").sequencer.findings
    points = [point for curve in finding.figures[1].curves for point in zip(curve.x, curve.y, strict=True)]
    strong_hz = [x for x, y in points if y is not None and -50 < y < -42]
    assert max(strong_hz) - min(strong_hz) > 400e6


def test_an_amplifier_within_one_table_for_the_whole_path_is_checked_too(tmp_path):
    bench = ANALYZER + path("cable", 30, 11000, "path_loss = -21")
    scene = '[emission]\nmean_psd_dbm_per_mhz = -40.3\n[[amplifier]]\npath = "cable"\noutput_p1db_dbm = 15'
    run = rehearse(tmp_path, "mean-psd", dut=device("generic", ()), bench=bench, lab=SHORT, scene=scene)
    assert run.verdict("mean-psd") == "error" and "compresses" in run.at("mean-psd", 8e9).message
