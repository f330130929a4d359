"""Runs with different lab files: a laxer one fills no gap, and replaces no fail."""

import pytest

from bench.judge.bands import joined_bands
from bench.regulation import Band
from bench.run.job.gaps import run_lines
from bench.run.verify import differences
from reports.job import history
from tests.bench.benches import CABLED
from tests.bench.job.jobs import LAB, job_of, judged_job, results, sealed, verdict
from tests.bench.scenes import emission, timing
from tests.support import device, parameters, write

BUDGET = '[[budget]]\n[[budget.contribution]]\nname = "all"\nvalue = 1.0\ndistribution = "normal"\nk = 2\n'
GUARDED = f'{LAB}[decision]\nrule = "guard-band"\n{BUDGET}'


def ranged(low_mhz, high_mhz):
    return parameters({"spectrum.lowest": low_mhz, "spectrum.highest": high_mhz})


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The limit is -41.3 dBm/MHz, and the guard band 1 dB. The LDC allows 18 s an hour, and 0.8 % is 28.8 s."""
    folder, near = tmp_path_factory.mktemp("terms"), {"only": "mean-psd", "scene": emission(-41.8)}
    ldc = {"only": "ldc", "dut": device()}
    made = {
        "wide": {"only": "installation", "lab": ranged(7000, 12000)},
        "lower limit": {"only": "installation", "lab": LAB + parameters({"generic.6-8.5GHz.mean": -42})},
        "guarded": {"lab": GUARDED, **near},
        "simple": {"lab": LAB + BUDGET, **near},
        "stepped": {"only": "installation", "lab": LAB + parameters({"scan.step": 10, "extremes.headroom": 3})},
        "long": {"lab": LAB + parameters({"ldc.observation": 30}), "scene": timing(0.8, 100), **ldc},
        "short": {"lab": LAB + parameters({"ldc.observation": 10}), **ldc},
    }
    return {name: sealed(folder, name, **keys) for name, keys in made.items()}


@pytest.mark.parametrize(
    ("other", "expected"),
    [("wide", "not-run"), ("guarded", "inconclusive"), ("lower limit", "inconclusive"), ("stepped", "pass")],
)
def test_a_pass_must_hold_by_the_lab_file_of_each_run(runs, other, expected):
    assert verdict(judged_job(runs["simple"], runs[other], reason="Any."), "mean-psd") == expected


@pytest.mark.slow
def test_the_ranges_of_two_runs_add_up(runs, tmp_path):
    lower = sealed(tmp_path, "lower", "mean-psd", lab=ranged(6500, 10700))
    found = results(judged_job(runs["simple"], lower), "mean-psd")
    assert ({r.verdict for r in found}, joined_bands(found)) == ({"pass"}, [Band(6_500_000_000, 11_000_000_000)])


def test_a_short_watch_replaces_no_fail_of_a_longer_one(runs, tmp_path):
    job = job_of(tmp_path, runs["long"], runs["short"], reason="New firmware.", report=True)
    assert (verdict(job, "ldc"), job.outcome.replacements) == ("fail", ())
    assert "ldc.observation 30 s in place of 10 s" in (job.folder / "report.html").read_text(encoding="utf-8")
    assert "long-files/lab.toml" in next(run_lines(job.info, job.outcome, job.folder, list(runs.values())))
    assert not differences(job.folder)


def test_one_lab_file_for_all_lets_it_and_the_report_says_what_is_weaker(runs, tmp_path):
    (lab,) = write(tmp_path, lab=LAB + parameters({"ldc.observation": 10})).values()
    job = job_of(tmp_path, runs["long"], runs["short"], lab=lab, reason="Ten seconds will do.")
    said = " ".join(history(job.info, job.outcome))
    assert verdict(job, "ldc") == "pass"
    assert all(words in said for words in ("ldc.observation from 30 s to 10 s", "The new result observed only"))
    assert any("also used to replace ldc in mode m" in each for each in job.notices)


@pytest.mark.slow
def test_the_line_for_a_gap_names_no_file_that_was_corrected(runs, tmp_path):
    files = write(tmp_path, lab=LAB, bench=CABLED.replace("gain = 21.0", "gain = 20.5"))
    job = job_of(tmp_path, runs["wide"], reason="Both were wrong.", **files)
    now, later = (next(run_lines(job.info, job.outcome, job.folder, [runs["wide"]], **each)) for each in (files, {}))
    assert all(f"{tmp_path.name}/{name}.toml" in now and f"--{name} FILE" in later for name in files)
