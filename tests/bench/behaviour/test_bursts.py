"""Burst times against the scene's truth."""

import math
import random
from dataclasses import replace

import pytest

from bench.judge.occupancy import case_of
from bench.requirements import ldc
from tests.bench.behaviour.helpers import measure, reading_of
from tests.bench.benches import FAR, analyzer
from tests.bench.scenes import timing
from tests.support import device, parameters

QUANTITIES = ("longest Ton", "mean Toff", "Ton per second", "Ton per hour")
FSV, KEYSIGHT = analyzer('driver = "rs"\nmodel = "FSV-40"'), analyzer('driver = "keysight"')
_draw = random.Random(7)
DRAWN = [(on := round(10 ** _draw.uniform(-1, 1), 2), round(on * 10 ** _draw.uniform(1, 2.3), 1)) for _ in range(5)]


def truth(on_ms, period_ms):
    cycles = math.floor(1000 / period_ms)
    return on_ms, period_ms - on_ms, cycles * on_ms + min(on_ms, 1000 - cycles * period_ms), 3600 * on_ms / period_ms


def values(run):
    return [result.value for result in run.of("ldc")]


def verdicts(run):
    """A letter for each quantity: pass, fail or inconclusive."""
    return "".join(result.verdict[0] for result in run.of("ldc"))


@pytest.mark.parametrize(
    ("on_ms", "period_ms"),
    [(0.1, 2000), (0.02, 100), (0.02, 1), (0.1, 0.25), (0.1, 1.5), (4.9, 5), (3, 10_000), (0.3, 60_000), *DRAWN],
)
def test_the_four_quantities_are_within_two_percent(tmp_path, on_ms, period_ms):
    run = measure(tmp_path, "ldc", scene=timing(on_ms, period_ms))
    assert tuple(result.quantity for result in run.of("ldc")) == QUANTITIES
    assert values(run) == pytest.approx(truth(on_ms, period_ms), rel=0.02)
    assert "i" not in verdicts(run)


@pytest.mark.parametrize(
    ("on_ms", "period_ms", "expected"),
    [
        (5, 2000, "pppp"),
        (5.05, 2000, "fppp"),
        (0.1, 38.1, "pppp"),
        (0.1, 37.9, "pfpp"),
        (4.95, 100, "pppf"),
        (5, 100, "ppff"),
        (0.495, 100, "pppp"),
        (0.5, 100, "pppf"),
        (100, 100, "ffff"),
    ],
)
def test_at_and_beside_each_limit(tmp_path, on_ms, period_ms, expected):
    assert verdicts(measure(tmp_path, "ldc", scene=timing(on_ms, period_ms))) == expected


@pytest.mark.parametrize(("on_ms", "verdict"), [(0.5, "pass"), (0.505, "fail")])
def test_a_triggered_device_may_use_all_18_seconds(tmp_path, on_ms, verdict):
    assert measure(tmp_path, "ldc", device(mitigations=["tbt", "ldc"]), timing(on_ms, 100)).verdict("ldc") == verdict


@pytest.mark.parametrize(("bench", "on_ms", "period_ms"), [(FSV, 5, 1000), (FSV, 0.883, 176.6), (KEYSIGHT, 0.5, 100)])
def test_short_records_and_bursts_in_step_with_their_gaps_lose_nothing(tmp_path, bench, on_ms, period_ms):
    run = measure(tmp_path, "ldc", scene=timing(on_ms, period_ms), bench=bench)
    assert values(run) == pytest.approx(truth(on_ms, period_ms), rel=0.002)
    assert verdicts(run) == "pppf"


@pytest.mark.parametrize(
    ("usual", "spell", "quantity", "value", "expected"),
    [
        # The simulated device keeps its mean PSD, so its longer bursts are weaker: here by 17 dB.
        ((0.02, 100), (3400, 3, 6, 1000), "longest Ton", 6, "fppp"),
        ((4, 1000), (3400, 5, 0.05, 30), "mean Toff", 29.95, "pfpp"),
        ((0.4, 100), (3000, 5, 4.9, 90), "Ton per second", 12 * 4.9, "ppfp"),
        # The same energy at the same period, in bursts of another length.
        ((0.1, 100), (1500, 2000, 0.9, 100), "Ton per hour", 1.6 + 18, "pppf"),
        ((0.9, 100), (1000, 2500, 0.1, 100), "Ton per hour", 9.9 + 2.5, "pppp"),
    ],
)
def test_a_spell_late_in_the_hour(tmp_path, usual, spell, quantity, value, expected):
    run = measure(tmp_path, "ldc", scene=timing(*usual, spell))
    assert run.of("ldc", quantity)[0].value == pytest.approx(value, rel=0.02)
    assert verdicts(run) == expected


@pytest.fixture(scope="module")
def gap_s(tmp_path_factory):
    """When the second coarse record ends, from the device's start."""
    run = measure(tmp_path_factory.mktemp("gap"), "ldc", scene=timing(0.4, 100))
    reading = reading_of(run)
    first, second = run.acquisitions[reading.fine[0]], run.acquisitions[reading.coarse[1]]
    roughly_s = round(second.conditions.started_s - first.conditions.started_s + second.settings.sweep_time_s, 3)
    # A long burst across the gap shows exactly where the record ends.
    probe = measure(tmp_path_factory.mktemp("gap"), "ldc", scene=timing(0.4, 100, (roughly_s - 1, 1.5, 1500, 1500)))
    return roughly_s - 1 + probe.of("ldc", "longest Ton")[0].value / 1e3


@pytest.mark.parametrize(("on_ms", "period_ms", "expected"), [(4, 70, "ppfp"), (0.4, 30, "pfpp")])
def test_a_second_that_straddles_two_records(tmp_path, gap_s, on_ms, period_ms, expected):
    scene = timing(0.4, 100, (gap_s - 0.5, 1, on_ms, period_ms))
    assert verdicts(measure(tmp_path, "ldc", scene=scene)) == expected


def test_a_burst_that_runs_into_a_blind_gap_does_not_pass(tmp_path, gap_s):
    (result,) = measure(tmp_path, "ldc", scene=timing(0.4, 100, (gap_s - 0.003, 0.1, 20, 1000))).of("ldc", "longest")
    assert (result.verdict, result.value) == ("inconclusive", pytest.approx(3, abs=1))
    assert "past the end of its record" in result.message


def test_blind_gaps_are_stated_and_count_as_on_at_the_busiest_rate(tmp_path):
    (result,) = measure(tmp_path, "ldc", scene=timing(100, 100)).of("ldc", "Ton per hour")
    assert result.steps[0].value < 3599
    assert result.value == pytest.approx(3600, abs=0.1)
    assert "99.8 %" in result.facts["Observed"]


@pytest.mark.parametrize(
    ("disregard_ms", "scene", "longest_ms"),
    [
        (9.5, timing(0.2, 10), 0.2),
        (3, timing(0.2, 100, (1000, 0.0075, 0.2, 2)), 6.2),
    ],
)
def test_gaps_under_the_disregard_time_are_on_time(tmp_path, disregard_ms, scene, longest_ms):
    run = measure(tmp_path, "ldc", device(more=f"disregard_time_ms = {disregard_ms}"), scene)
    assert values(run)[0] == pytest.approx(longest_ms, abs=1 if longest_ms > 1 else 0.02)


def test_a_train_whose_gaps_are_all_disregarded_is_continuous(tmp_path):
    run = measure(tmp_path, "ldc", device(more="disregard_time_ms = 12"), timing(0.2, 10))
    assert values(run)[2:] == pytest.approx([1000, 3600], rel=0.01)
    assert verdicts(run) == "ffff"


@pytest.mark.parametrize(("on_ms", "period_ms", "verdict"), [(3, 700, "pass"), (10.1, 2000, "fail")])
def test_a_shortened_watch_is_labelled_extrapolated(tmp_path, on_ms, period_ms, verdict):
    run = measure(tmp_path, "ldc", scene=timing(on_ms, period_ms), lab=parameters({"ldc.observation": 60}))
    (result,) = run.of("ldc", "Ton per hour, extrapolated")
    assert (result.verdict, result.value) == (verdict, pytest.approx(3600 * on_ms / period_ms, rel=0.005))


@pytest.mark.parametrize("scene", [timing(1e-9, 1e9), timing(0.4, 100, (3000, 1e5, 1e-9, 1e9))])
def test_a_device_that_is_or_falls_silent_never_passes(tmp_path, scene):
    assert set(verdicts(measure(tmp_path, "ldc", scene=scene))) == {"i"}


def test_a_record_that_was_lost_to_overload_withholds_the_pass(tmp_path):
    run = measure(tmp_path, "ldc")
    reading, acquisitions = reading_of(run), list(run.acquisitions)
    lost = acquisitions[reading.coarse[3]]
    acquisitions[lost.number] = replace(lost, conditions=replace(lost.conditions, overloaded=True))
    rest = reading.model_copy(update={"coarse": reading.coarse[:3] + reading.coarse[5:]})
    results, _ = ldc.judge(replace(case_of(run.setup.basis, acquisitions, "m"), requirement="ldc"), [rest])
    assert (verdicts(run), {result.verdict for result in results}) == ("pppp", {"inconclusive"})
    assert results[3].quantity == "Ton per hour, extrapolated"


@pytest.mark.parametrize(("mean", "expected"), [(-50, "pppp"), (-58, "i")])
def test_a_weak_device_at_3_m_is_read_right_or_not_at_all(tmp_path, mean, expected):
    run = measure(tmp_path, "ldc", scene=f"emission.mean_psd_dbm_per_mhz = {mean}\n{timing(5, 1100)}", bench=FAR)
    assert verdicts(run) == expected
    assert values(run) == ([None] if expected == "i" else pytest.approx(truth(5, 1100), rel=0.02))


@pytest.mark.parametrize(
    ("dut", "cap"),
    [
        (device("vehicle-other", []), 1),
        (device("fixed-outdoor", []), 5),
        (device("material-contact", [], mode=(3600, 300)), 10),
    ],
)
@pytest.mark.parametrize(("share", "verdict"), [(1.0, "pass"), (1.01, "fail")])
def test_each_cap_per_second(tmp_path, dut, cap, share, verdict):
    (result,) = measure(tmp_path, "duty-cycle", dut, timing(cap * share, 100)).of("duty-cycle")
    assert (result.verdict, result.limit, result.value) == (verdict, cap, pytest.approx(cap * share, rel=0.002))


def test_a_spell_of_longer_weaker_bursts_breaks_a_cap(tmp_path):
    run = measure(tmp_path, "duty-cycle", device("vehicle-other", []), timing(0.1, 50, (200, 5, 0.9, 50)))
    assert [(r.verdict, r.value) for r in run.of("duty-cycle")] == [("fail", pytest.approx(1.8, rel=0.02))]
