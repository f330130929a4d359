"""What one run of a job lends another: a level to carry over, a check of the gain, a market or a condition."""

import numpy as np
import pytest
from pytest import approx

from bench.errors import InputError
from bench.exported.assess import Options, assess
from bench.exported.record import write_record
from bench.run.job.judged_run import judge_run
from bench.run.job.judging import judge_job
from bench.run.job.members import gather
from reports.job import history
from reports.model import worst_verdict
from tests.bench.benches import CABLED, radiated
from tests.bench.exported.exports import rohde, spectrum
from tests.bench.job.jobs import (
    CHILLED,
    EXTREMES,
    GENERIC,
    LAB,
    job_of,
    judged_job,
    results,
    sealed,
    verdict,
    without_plots,
)
from tests.bench.scenes import emission
from tests.support import device, write


def checked(folder, name, top_dbm, dut=GENERIC, **header):
    """A trace of e.i.r.p., as `check --eirp` stores it."""
    trace = rohde(folder / f"{name}.dat", spectrum(top_dbm, 7000, 11000), **header)
    with without_plots():
        write_record(assess([trace], Options(**write(folder, dut=dut, lab=LAB), eirp=True)), folder / name)
    return folder / name


def test_an_exported_trace_is_carried_over_to_a_condition(tmp_path):
    """The cable shows 1 dB more in the cold, and by itself would pass."""
    oven = sealed(tmp_path, "oven", "mean-psd", CHILLED, scene=emission(-44) + EXTREMES, condition="cold")
    for top_dbm, expected in ((-42.0, "fail"), (-44.0, "pass")):
        job = judged_job(checked(tmp_path, expected, top_dbm, CHILLED), oven)
        cold = max(r.value for r in results(job, "mean-psd", "cold") if r.value is not None)
        assert (verdict(job, "mean-psd"), verdict(job, "mean-psd", "cold")) == ("pass", expected)
        assert cold == approx(top_dbm + 1, abs=0.15)


def test_the_peak_of_another_run_checks_the_gain_of_a_cable(tmp_path):
    """By cable the peak is -3 dBm, and the mean 1.7 dB under its limit."""
    desk = sealed(tmp_path, "desk", ("mean-psd", "peak-power"), scene=emission(-43, -3))
    for peak_dbm, expected in ((-2.0, "pass"), (-0.5, "inconclusive")):
        chamber = checked(tmp_path, expected, peak_dbm, RBW="50000000;Hz", Detector="MAXPEAK")
        assert verdict(judged_job(desk, chamber), "mean-psd") == expected


def test_no_set_of_runs_passes_a_market_or_a_condition_that_failed_or_was_not_measured(tmp_path):
    """The channel ends at 7240 MHz. In the cold it drifts to 7259, and only the US band ends before that."""
    eu, us, name = "generic", "us-wideband", "operating-bandwidth"
    cold = '[[condition]]\nname = "cold"\ntemperature_c = -40\n'
    dut = device(eu, (), mode=(6975, 530), more=f'also = ["{us}"]', tables=cold)
    # In the order of their making: what each measures, and whether it drifts.
    made = [((eu, us), "normal", 0), ((eu, us), "cold", 1), ((eu,), "cold", 0), ((us,), "cold", 0), ((us,), "cold", 1)]
    judged = []
    for number, (categories, condition, drifts) in enumerate(made):
        scene = f"[emission]\nbandwidth_mhz = 530\n[extremes]\nmhz_per_c = {-0.3 * drifts}"
        only = [f"{name}::{each}" for each in categories]
        run = sealed(tmp_path, str(number), only, dut, CABLED, LAB.replace("7000", "6000"), scene, condition=condition)
        judged.append(judge_run(gather([run])[0][0]))
    rng = np.random.default_rng(2)
    for _ in range(60):
        own, reason = sorted(rng.choice(len(made), rng.integers(1, 5), replace=False)), "Why." * int(rng.integers(2))
        job = judge_job([judged[each] for each in own], reason=reason)
        for category, condition in ((one, other) for one in (eu, us) for other in ("normal", "cold")):
            measured = [made[each] for each in own if category in made[each][0] and condition == made[each][1]]
            fails = [drifts and category == us for _, _, drifts in measured]
            expected = "not-run" if not fails else "fail" if (fails[-1] if reason else any(fails)) else "pass"
            assert worst_verdict(r for r in job.results if r.key == (name, "m", condition, category)) == expected, own
            printed = [
                r for r in job.replacements if (r.category, r.test[2], r.reason) == (category, condition, reason)
            ]
            assert printed or expected != "pass" or not any(fails), own


def test_a_cold_fail_stands_when_a_run_of_another_sample_joins(tmp_path):
    """The first sample is 0.3 dB over the limit by the second's change in the cold, and the second is under it."""
    second = CHILLED.replace('serial = "1"', 'serial = "2"\nfirmware = "1.0"')
    first = checked(tmp_path, "first", -42, CHILLED)
    oven = sealed(tmp_path, "oven", "mean-psd", second, scene=emission(-44) + EXTREMES, condition="cold")
    runs = first, oven, checked(tmp_path, "second", -44, second)
    assert [verdict(judged_job(*each), "mean-psd", "cold") for each in (runs[:2], runs)] == ["fail", "fail"]
    job = judged_job(*runs, reason="The first sample was a prototype.")
    assert (verdict(job, "mean-psd", "cold"), len(job.outcome.replacements)) == ("pass", 1)


@pytest.mark.slow
def test_a_cable_that_replaces_a_radiated_fail_is_said_to_rest_on_the_gain(tmp_path):
    runs = checked(tmp_path, "chamber", -41), sealed(tmp_path, "desk", "mean-psd")
    job = job_of(tmp_path, *runs, reason="The power was lowered.")
    (sentence,) = history(job.info, job.outcome)
    assert "The new result rests on the declared antenna gain, and the replaced one did not." in sentence


@pytest.mark.slow
def test_one_corrected_bench_file_is_not_put_in_place_of_two_benches(tmp_path):
    """Neither has a name, and both call their path "cable"."""
    benches = [CABLED.replace("gain = 21.0", f"gain = {gain}") for gain in (21, 30, 22)]
    runs = [sealed(tmp_path, str(number), "installation", bench=each) for number, each in enumerate(benches)]
    corrected = write(tmp_path, bench=benches[2]) | {"reason": "The first amplifier has 22 dB."}
    with pytest.raises(InputError, match="different tables"):
        job_of(tmp_path, *runs[:2], **corrected)
    assert [len(each.amendments) for each in job_of(tmp_path, runs[0], runs[2], **corrected).info.members] == [1, 0]


@pytest.mark.slow
def test_runs_at_two_normal_voltages_are_refused(tmp_path):
    duts = [device("generic", (), more=each) for each in ("", "supply_v = 3.0", "supply_v = 12.0")]
    none, low, high = (sealed(tmp_path, str(number), "installation", dut) for number, dut in enumerate(duts))
    assert len(gather([none, low])[0]) == 2
    with pytest.raises(InputError, match="supply_v"):
        gather([low, high])


@pytest.mark.slow
def test_a_band_that_fails_has_one_result_in_each_condition_whatever_other_tests_read(tmp_path):
    keys = {"dut": CHILLED, "bench": radiated(), "scene": emission(-40) + EXTREMES}
    runs = sealed(tmp_path, "a", "mean-psd", **keys), sealed(tmp_path, "b", "operating-bandwidth", **keys)
    for condition in ("normal", "cold"):
        found = results(judged_job(*runs), "mean-psd", condition)
        assert [r.verdict for r in found if r.band_low_hz < 8e9 <= r.band_high_hz] == ["fail"]
