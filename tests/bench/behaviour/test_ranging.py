"""On-time of ranging traffic, whose frames differ in length and level and drift. Truths are hand calculations."""

import pytest

from tests.bench.behaviour.helpers import measure
from tests.bench.benches import analyzer
from tests.support import device


def traffic(block_ms, *frames, more="", drift_db=0):
    """Each frame is its offset in ms, its length in us and its level in dB."""
    listed = ", ".join(f"{{ offset_ms = {at}, length_us = {us}, level_db = {db} }}" for at, us, db in frames)
    drift = f'[drift]\nlevel_db = {drift_db}\ntime_constant_s = 300\nduring = "normal"\n'
    return f"{drift}[traffic]\nblock_ms = {block_ms}\nframe = [{listed}]\n{more}\n"


HOPS = "hopping = true\njitter_us = 15"
CASES = {
    "a weaker, longer last frame": (144, [(0, 200, 0), (2, 200, 0), (4, 350, -2.4)], "", 0, "fail"),
    "a level that falls": (96, [(0, 250, 0), (2, 250, 0)], "", -1, "fail"),
    "equal energies": (96, [(0, 140, 3.5), (2, 320, 0)], "", 0, "pass"),
    "short frames 1 ms apart": (144, [(0, 100, 6), (1, 100, 0), (2, 510, 2)], HOPS, 1, "pass"),
    "just over": (96, [(0, 110, 0), (1, 380, -6)], HOPS, 1, "fail"),
    "far stronger than in test mode": (96, [(0, 200, 0)], "level_db = 9", 0, "pass"),
    "a level that steps down": (96, [(0, 220, 0), (0.22, 285, -8)], "", 0, "fail"),
    "a strong start": (96, [(0, 100, 6), (0.1, 370, 0)], "", 0, "pass"),
    "too close to part, and falling": (96, [(0, 250, 0), (0.3, 250, 0)], "", -2, "fail"),
    "too close to part, and rising": (96, [(0, 225, 0), (0.3, 225, 0)], "", 2, "pass"),
    "close together": (96, [(0, 200, 0), (0.45, 250, -3)], "", -1, "pass"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_hour_is_within_one_percent_and_its_bounds(tmp_path, name):
    block_ms, frames, more, drift_db, verdict = CASES[name]
    run = measure(tmp_path, "ldc", scene=traffic(block_ms, *frames, more=more, drift_db=drift_db))
    true_s = 3600 * sum(us for _, us, _ in frames) / 1e3 / block_ms
    (hour,) = run.of("ldc", "Ton per hour")
    assert (hour.verdict, hour.value) == (verdict, pytest.approx(true_s, rel=0.01))
    assert hour.at_least - 0.05 <= true_s <= hour.at_most + 0.05
    touch = len(frames) > 1 and frames[1][0] * 1e3 == frames[0][1]
    longest_us = (sum if touch else max)(us for _, us, _ in frames)
    assert run.of("ldc", "longest")[0].value == pytest.approx(longest_us / 1e3, abs=0.025)
    assert sum(each.raw.nbytes for each in run.acquisitions) < 195e6


def test_a_second_of_dead_time_after_each_record_is_not_off_time(tmp_path):
    scene = "[analyzer]\ndead_time_s = 1\n" + traffic(96, (0, 130, 0), (2, 360, -3), more=HOPS)
    (hour,) = measure(tmp_path, "ldc", scene=scene, bench=analyzer('driver = "keysight"')).of("ldc", "Ton per hour")
    assert (hour.verdict, hour.value) == ("fail", pytest.approx(18.375, rel=0.01))


@pytest.mark.parametrize(("length_us", "verdict"), [(295, "pass"), (305, "fail")])
def test_the_duty_cycle_of_frames_of_differing_level(tmp_path, length_us, verdict):
    scene = traffic(40, (0, 100, 6), (1, length_us, 0), drift_db=-1)
    (result,) = measure(tmp_path, "duty-cycle", device("vehicle-other", []), scene).of("duty-cycle")
    assert (result.verdict, result.value) == (verdict, pytest.approx((100 + length_us) / 400, rel=0.01))


@pytest.mark.parametrize(("on_ms", "period_ms"), [(2, 102.4), (8, 20_000)])
def test_an_ambient_in_the_channel_fails_no_device(tmp_path, on_ms, period_ms):
    ambient = f"[[ambient]]\nfrequency_mhz = 7987\nbandwidth_mhz = 600\nlevel_dbm = -48\non_ms = {on_ms}\n"
    scene = traffic(96, (0, 200, 0), (2, 200, 0)) + f"{ambient}period_ms = {period_ms}\nconducted = true"
    assert measure(tmp_path, "ldc", scene=scene).verdict("ldc") == "inconclusive"
