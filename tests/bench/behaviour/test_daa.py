"""Detect and avoid, against a simulated device that answers what the generator really sends."""

import numpy as np
import pytest

from bench.judge.detection import bounds, fewest_trials
from tests.bench import benches
from tests.bench.behaviour.helpers import FEW_TRIALS, failed, judged_again, measure, reading_of, sensor
from tests.bench.scenes import timing
from tests.support import device

CHECK, TIME = "initial channel availability check", "detect-and-avoid time"
IN_SERVICE, AT_START = "detection probability in service", "detection probability at start"
AVOIDED = {"mean PSD after avoidance, zone 1", "mean PSD after avoidance, zone 2"}


def generic(channel=3, **more):
    return device("generic", ["daa"], channel, **more)


RADAR = generic(mode=(8750, 400))


def daa(folder, scene=None, dut=None, lab=FEW_TRIALS, **more):
    return measure(folder, "daa", dut or generic(), scene, lab=lab, **more)


def value(run, quantity):
    (result,) = run.of("daa", quantity)
    return result.value


@pytest.fixture(scope="module")
def compliant(tmp_path_factory):
    return daa(tmp_path_factory.mktemp("daa"), "[daa]\ncheck_time_s = 5.5\nresponse_s = 1.9", lab=None)


def test_a_compliant_device_is_read_as_its_scene_says(compliant):
    assert compliant.verdict("daa") == "pass"
    assert [value(compliant, quantity) for quantity in (CHECK, TIME)] == pytest.approx([5.5, 1.9], rel=0.005)
    assert [value(compliant, quantity) for quantity in sorted(AVOIDED)] == pytest.approx([-73, -68], abs=0.2)
    # It hears from 2 dB under each threshold, and the ladder has rungs 1 and 3 dB under.
    assert [value(compliant, f"zone {zone} threshold") for zone in (1, 2)] == [-39, -62]
    assert [len(compliant.of("daa", quantity)[0].acquisitions) for quantity in (IN_SERVICE, AT_START)] == [59, 299]


def test_the_response_is_plotted_with_the_victim_and_the_limit(compliant):
    chart = next(f for f in compliant.sequencer.findings[0].figures if f.title.startswith("Response to a zone 2"))
    (came, limit), curve = chart.marks, chart.curves[0]
    assert limit.x - came.x == pytest.approx(2)
    assert np.interp(came.x + np.array([1.8, 2.0]), curve.x, curve.y) == pytest.approx([-43, -68], abs=0.3)


def test_a_device_that_died_during_the_trials_has_detected_nothing(compliant):
    band = reading_of(compliant)
    results = judged_again(compliant, band.control, compliant.acquisitions[band.initial[0]].raw)
    assert [result.quantity for result in results if result.verdict == "inconclusive"] == [AT_START]


def test_a_cable_that_came_loose_during_the_trials_is_the_bench_s_error(compliant):
    marker = reading_of(compliant).marker
    results = judged_again(compliant, marker.again, compliant.acquisitions[marker.off].raw)
    assert [result.verdict for result in results] == ["error"]


@pytest.mark.parametrize(
    ("dut", "bands_ghz"),
    [
        (generic(4), [3.1, 3.4, 3.8]),
        (generic(mode=(8478, 60)), [8.5]),
        (device("lt1", ["daa"], 10), [8.5]),
        (device("vehicle", ["daa", "tpc"], 2), [3.4, 3.8]),
        (sensor((3250, 200), mitigations=["daa"]), [3.1]),
    ],
)
def test_each_band_that_a_mode_enters_is_tested(tmp_path, dut, bands_ghz):
    run = daa(tmp_path, dut=dut)
    assert run.verdict("daa") == "pass"
    assert [result.band_low_hz / 1e9 for result in run.of("daa", AT_START)] == bands_ghz


@pytest.mark.parametrize(
    ("dut", "keys", "broken"),
    [
        (None, "threshold_error_db = 0", set()),
        (None, "level_error_db = -0.3", set()),
        (None, "avoidance_mhz = 200", set()),
        (None, "avoidance_mhz = 190", AVOIDED),
        (None, "response_s = 2.1", {TIME, IN_SERVICE}),
        (None, "check_time_s = 5.0", {CHECK}),
        (None, "initial_probability = 0.8", {AT_START}),
        (RADAR, "response_s = 149", set()),
        (RADAR, "response_s = 151", {TIME, IN_SERVICE}),
    ],
)
def test_just_what_is_broken_fails(tmp_path, dut, keys, broken):
    run = daa(tmp_path, f"[daa]\n{keys}", dut)
    assert failed(run, "daa") == broken
    assert run.verdict("daa") == ("fail" if broken else "pass")


@pytest.mark.parametrize(
    ("keys", "broken"),
    [
        ("threshold_error_db = 0.5", {"zone 1 threshold", "zone 2 threshold"}),
        ("threshold_error_db = 40", {"zone 1 threshold", "zone 2 threshold"}),
        ("response_s = 600", {"zone 2 threshold", IN_SERVICE}),
        ("level_error_db = 0.5", AVOIDED),
        ("service_probability = 0.5", {IN_SERVICE}),
    ],
)
def test_a_fault_with_many_effects_fails_and_is_not_tried_hundreds_of_times(tmp_path, keys, broken):
    run = daa(tmp_path, f"[daa]\n{keys}")
    assert failed(run, "daa") >= broken
    assert len(run.of("daa", IN_SERVICE)[0].acquisitions) < 15


def test_a_weak_device_backs_off_only_where_it_must(tmp_path):
    run = daa(tmp_path, "emission.mean_psd_dbm_per_mhz = -67")
    assert run.verdict("daa") == "pass"
    assert value(run, "mean PSD at full power, zone 2") == pytest.approx(-67, abs=0.2)
    deaf = daa(tmp_path, "emission.mean_psd_dbm_per_mhz = -67\ndaa.threshold_error_db = 0.5")
    assert "zone 1 threshold" in failed(deaf, "daa")


def test_a_notch_at_the_centre_does_not_hide_the_rest_of_the_band(tmp_path):
    scene = "daa.check_time_s = 2\n[[notch]]\nlow_mhz = 4400\nhigh_mhz = 4600\ndepth_db = 40"
    assert failed(daa(tmp_path, scene), "daa") == {CHECK}


def test_a_tone_of_other_circuitry_is_not_taken_for_the_transmitter(tmp_path):
    assert daa(tmp_path, '[[spur]]\nfrequency_mhz = 4495\nlevel_dbm = -55\nwhen = "powered"').verdict("daa") == "pass"


@pytest.mark.parametrize(
    ("control", "bench", "scene", "verdict"),
    [
        (benches.NO_ADAPTIVE, benches.WITHOUT_HORN, "daa.response_s = 1.8", "pass"),
        (benches.NO_ADAPTIVE, benches.WITHOUT_HORN, "daa.response_s = 2.2", "fail"),
        # Its bursts are too far apart to show a response within 2 s.
        (benches.NO_ADAPTIVE, benches.WITHOUT_HORN, timing(2, 2000), "inconclusive"),
        ("", benches.WITHOUT_HORN, "test_mode = { on_ms = 1, period_ms = 10 }", "pass"),
        ("", benches.MANUAL_GENERATOR, "", "pass"),
        ("", benches.MANUAL_GENERATOR, "daa.response_s = 2.2", "inconclusive"),
        ("", benches.MANUAL_GENERATOR, "daa.threshold_error_db = 0.5", "fail"),
        (benches.BY_HAND, benches.WITHOUT_HORN, "", "inconclusive"),
        ("", benches.WITHOUT_HORN, "bench.open_stimulus = true", "error"),
    ],
    ids=lambda each: each[-24:],
)
def test_other_controls_and_benches(tmp_path, control, bench, scene, verdict):
    assert daa(tmp_path, scene, generic(tables=control), bench=bench).verdict("daa") == verdict


def test_over_the_air_only_the_level_that_the_floor_hides_is_left_open(tmp_path):
    run = daa(tmp_path, bench=benches.FAR)
    open_ = {result.quantity: result.verdict for result in run.of("daa") if result.verdict != "pass"}
    assert open_ == {"mean PSD after avoidance, zone 1": "inconclusive"}


def test_trial_counts_and_confidence_limits():
    assert [fewest_trials(probability, 0.95) for probability in (0.95, 0.97, 0.99)] == [59, 99, 299]
    # With 9 of 10, the upper limit p solves 1 - p^10 = 0.05, and the lower 10 p^9 (1 - p) + p^10 = 0.05.
    lower, upper = bounds(9, 10, 0.95)
    assert (10 * lower**9 * (1 - lower) + lower**10, 1 - upper**10) == pytest.approx((0.05, 0.05))
