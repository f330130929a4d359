"""Listen before talk."""

import pytest

from tests.bench import benches
from tests.bench.behaviour.helpers import failed, judged_again, measure, reading_of, sensor

RADAR = (3150, 400)
SILENCES = {"silence", "silence across a power cycle"}


@pytest.mark.parametrize("category", ["material-contact", "material-non-contact"])
@pytest.mark.parametrize(
    ("mode", "threshold_dbm"), [((1310, 150), 8), ((1635, 100), -43), ((2600, 180), -50), (RADAR, -7)]
)
@pytest.mark.parametrize(("error_db", "verdict"), [(0, "pass"), (0.5, "fail")])
def test_the_threshold_of_each_service(tmp_path, category, mode, threshold_dbm, error_db, verdict):
    run = measure(tmp_path, "lbt", sensor(mode, category), f"lbt.threshold_error_db = {error_db}")
    (result,) = run.of("lbt", "threshold")
    assert (run.verdict("lbt"), result.verdict) == (verdict, verdict)
    assert result.value == pytest.approx(threshold_dbm + error_db, abs=0.5)


@pytest.mark.parametrize(
    ("key", "number", "quantity", "broken"),
    [
        ("response_ms", 9.5, "switch-off time", set()),
        ("response_ms", 10.5, "switch-off time", {"switch-off time"}),
        ("response_ms", 3000, "switch-off time", {"switch-off time"}),
        ("silence_s", 12.5, "silence", set()),
        ("silence_s", 11.5, "silence", SILENCES),
    ],
)
def test_the_times_for_a_radar(tmp_path, key, number, quantity, broken):
    run = measure(tmp_path, "lbt", sensor(RADAR), f"lbt.{key} = {number}")
    assert run.of("lbt", quantity)[0].value == pytest.approx(number, rel=0.01)
    assert (failed(run, "lbt"), run.verdict("lbt")) == (broken, "fail" if broken else "pass")


def test_a_silence_that_a_power_cycle_ends_fails(tmp_path):
    run = measure(tmp_path, "lbt", sensor(RADAR), "lbt.remembers = false")
    assert failed(run, "lbt") == {"silence across a power cycle"}


def test_a_silence_longer_than_the_watch_passes_only_if_the_device_comes_back(tmp_path):
    run = measure(tmp_path, "lbt", sensor(RADAR), "lbt.silence_s = 25")
    assert run.verdict("lbt") == "pass"
    trials = reading_of(run)
    results = judged_again(run, trials.control, run.acquisitions[trials.monitor.background].raw)
    assert {result.quantity for result in results if result.verdict == "inconclusive"} == SILENCES


@pytest.mark.parametrize(
    ("control", "bench", "quantity"),
    [
        ("", benches.MANUAL_GENERATOR, "switch-off time"),
        (benches.NO_ADAPTIVE, benches.WITHOUT_HORN, "switch-off time"),
        (benches.BY_HAND, benches.WITHOUT_HORN, "silence across a power cycle"),
    ],
    ids=["generator by hand", "sparse bursts", "power cycle by hand"],
)
def test_a_time_that_the_bench_cannot_resolve_does_not_pass(tmp_path, control, bench, quantity):
    run = measure(tmp_path, "lbt", sensor(RADAR, tables=control), "lbt.response_ms = 10.5", bench)
    assert run.of("lbt", quantity)[0].verdict == "inconclusive"


def test_a_service_that_the_generator_cannot_play_hides_no_failure_in_another(tmp_path):
    bench = benches.WITHOUT_HORN.replace("attenuator_loss = 10.0", "attenuator_loss = 20.0")
    run = measure(tmp_path, "lbt", sensor((2200, 2000)), "lbt.threshold_error_db = 0.5", bench)
    verdicts = {result.band_low_hz / 1e9: result.verdict for result in run.of("lbt")}
    assert (verdicts[1.215], verdicts[2.5]) == ("not-run", "fail")


def test_a_band_that_the_device_all_but_leaves_out_needs_no_listening(tmp_path):
    run = measure(tmp_path, "lbt", sensor((2400, 2400), "material-non-contact"))
    assert run.verdict("lbt") == "pass"
    assert [result.value < -90 for result in run.of("lbt", "mean PSD at full power")] == [True, True]


def test_an_open_stimulus_is_the_bench_s_error(tmp_path):
    run = measure(tmp_path, "lbt", sensor(RADAR), "bench.open_stimulus = true")
    assert [result.verdict for result in run.of("lbt")] == ["error"]
