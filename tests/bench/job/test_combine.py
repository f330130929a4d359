"""Several runs as one job: evidence adds up, a fail stands, and a gap stays a gap."""

import hashlib
import shlex
import shutil
import zipfile

import numpy as np
import pytest
from pytest import approx

from bench.config.lab import Ambient, LabFile
from bench.errors import InputError
from bench.run.job.combine import combine
from bench.run.job.judged_run import judge_run
from bench.run.job.judging import judge_job
from bench.run.job.members import gather
from bench.run.job.particulars import Particulars
from bench.run.run import Run
from bench.run.verify import differences
from reports.model import worst_verdict
from tests.bench.benches import CABLED
from tests.bench.job.jobs import GENERIC, LAB, job_of, results, sealed, verdict
from tests.bench.scenes import emission, spur
from tests.support import ROOT, command, parameters, write

FIXED = GENERIC.replace('serial = "1"', 'serial = "2"\nfirmware = "1.1"\nmodification = "Power lowered"')
REASON = "The power was lowered in firmware 1.1."


def span(low_mhz, high_mhz):
    return CABLED.replace("low_mhz = 30", f"low_mhz = {low_mhz}").replace("40000", str(high_mhz))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """In the order of their making. The limits are -41.3 dBm/MHz in the channel and -65 above 8.5 GHz."""
    folder = tmp_path_factory.mktemp("runs")
    made = {
        "loud": {"scene": emission(-41.0)},
        "fixed": {"only": "mean-psd", "dut": FIXED, "scene": emission(-41.6)},
        "peak": {"only": "peak-power"},
        "low": {"only": "mean-psd", "bench": span(30, 8800)},
        "high": {"only": "mean-psd", "bench": span(7500, 40000)},
        "spur": {"only": "mean-psd", "scene": spur(9300, -64)},
        "low again": {"only": "mean-psd", "bench": span(30, 8800)},
    }
    return {name: sealed(folder, name, **keys) for name, keys in made.items()}


def digest(folder):
    return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.rglob("*") if path.is_file()}


def test_a_fail_stands_without_a_reason(runs, tmp_path):
    job = job_of(tmp_path, runs["fixed"], runs["loud"])
    assert (job.outcome.verdict, job.outcome.replacements) == ("fail", ())


def test_with_a_reason_a_later_run_replaces_it_and_both_are_printed(runs, tmp_path):
    before = digest(runs["loud"])
    job = job_of(tmp_path, runs["fixed"], runs["loud"], reason=REASON, report=True)
    assert (job.outcome.verdict, job.outcome.simulated, digest(runs["loud"])) == ("pass", True, before)
    top = max(results(job, "mean-psd"), key=lambda result: result.value)
    assert (top.value, top.sample, top.run) == (approx(-41.6, abs=0.1), "2", job.info.members[1].report_id)
    (replacement,) = job.outcome.replacements
    assert max(result.value for result in replacement.results) == approx(-41.0, abs=0.1)
    page = (job.folder / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in (REASON, "Power lowered"))
    assert not differences(job.folder)
    again = job_of(tmp_path, job.folder, runs["peak"])
    assert (again.outcome.verdict, again.outcome.replacements) == ("pass", (replacement,))
    assert not differences(again.folder)


def test_no_reason_lets_an_earlier_pass_replace_a_later_fail(runs, tmp_path):
    assert verdict(job_of(tmp_path, runs["spur"], runs["fixed"], reason=REASON), "mean-psd") == "fail"


def test_a_later_run_replaces_only_what_it_measured(runs, tmp_path):
    assert verdict(job_of(tmp_path, runs["spur"], runs["low again"], reason=REASON), "mean-psd") == "fail"


def test_two_benches_fill_each_other_s_gaps(runs, tmp_path):
    alone = [verdict(job_of(tmp_path, runs[name]), "mean-psd") for name in ("low", "high")]
    assert (*alone, verdict(job_of(tmp_path, runs["low"], runs["high"]), "mean-psd")) == (
        "inconclusive",
        "inconclusive",
        "pass",
    )


def test_no_set_of_runs_turns_a_fail_or_a_gap_into_a_pass_without_a_reason(runs):
    rng, names = np.random.default_rng(1), list(runs)
    judged = {name: judge_run(gather([path])[0][0]) for name, path in runs.items()}
    for _ in range(150):
        own = [str(name) for name in rng.choice(names, rng.integers(1, 6), replace=False)]
        job = judge_job([judged[name] for name in own], reason=REASON * int(rng.integers(2)))
        mean = worst_verdict(r for r in job.results if r.requirement == "mean-psd")
        replaced = {each.run for each in job.replacements if each.reason}
        if any(judged[name].run.member.report_id not in replaced for name in {"loud", "spur"} & set(own)):
            assert mean == "fail", own
        below, above = ({"loud", "fixed", "peak", "spur", *more} for more in (("low", "low again"), ("high",)))
        if not (below - {"peak"}) & set(own) or not (above - {"peak"}) & set(own):
            assert mean != "pass", own
        if "loud" not in own:
            assert worst_verdict(r for r in job.results if r.requirement == "other-emissions") == "not-run", own


def test_the_line_that_is_printed_fills_the_gap(runs, tmp_path):
    done = command("combine", runs["fixed"], "--run-dir", "part", cwd=tmp_path)
    (line,) = (each for each in done.stdout.splitlines() if each.strip().startswith("uwb-bench run"))
    assert "mean-psd" not in line
    assert command(*shlex.split(line)[1:], "--run-dir", "rest", cwd=tmp_path).returncode == 0
    assert job_of(tmp_path, tmp_path / "part", tmp_path / "rest").outcome.verdict == "pass"


@pytest.mark.parametrize(
    ("old", "new", "words"), [('"S1"', '"S2"', "the model"), ("3.0", "1.0", "the antenna"), ("= 9", "= 5", "channel")]
)
def test_runs_of_another_product_are_refused(runs, tmp_path, old, new, words):
    other = sealed(tmp_path, "other", "operating-bandwidth", GENERIC.replace(old, new), lab="")
    with pytest.raises(InputError, match=words):
        job_of(tmp_path, runs["peak"], other)
    assert not list(tmp_path.glob("job*"))


def test_a_changed_run_in_a_job_is_found(runs, tmp_path):
    job = job_of(tmp_path, runs["peak"])
    file = job.folder / "runs" / "1" / "results.json"
    file.write_text(file.read_text(encoding="utf-8") + " ", encoding="utf-8")
    assert differences(job.folder)


def test_a_corrected_table_needs_a_reason_and_prints_the_verdict_before(runs, tmp_path):
    """With half a decibel less loss, -41.0 is -41.5."""
    (bench,) = write(tmp_path, bench=CABLED.replace("cable_loss = 1.0\nampl", "cable_loss = 0.5\nampl")).values()
    with pytest.raises(InputError, match="need --reason"):
        job_of(tmp_path, runs["loud"], bench=bench)
    job = job_of(tmp_path, runs["loud"], bench=bench, reason="The cable's table was another's.")
    assert max(r.value for r in results(job, "mean-psd")) == approx(-41.5, abs=0.1)
    assert (job.outcome.verdict, job.info.members[0].amendments[0].verdict_before) == ("pass", "fail")
    assert not differences(job.folder)
    (notice,) = combine([job.folder, runs["peak"]], tmp_path / "later").notices
    assert 'is judged by the tables of path "cable" that were corrected in run' in notice


def test_an_ambient_is_corrected_without_a_reason(runs, tmp_path):
    (lab,) = write(tmp_path, lab=LAB + "[ambient]\ntemperature_c = 21.5\n").values()
    job = job_of(tmp_path, runs["loud"], lab=lab)
    assert (job.outcome.verdict, "21.5" in str(job.info.lab.ambient)) == ("fail", True)
    both = job_of(tmp_path, runs["low"], runs["peak"], lab=lab)
    assert [each.amendments[0].changes[0].new for each in both.info.members] == ["21.5 °C"] * 2


@pytest.mark.parametrize(
    ("stated", "new", "expected", "told"),
    [
        ((32, 32), 23, (23, 23), False),
        ((32, None), 23, (23, None), False),
        ((None, None), 23, (23, 23), False),
        ((32, 21), 23, (32, 21), True),
        ((32, 21), 21, (32, 21), False),
        ((32, 32), None, (32, 32), False),
    ],
)
def test_among_several_runs_an_ambient_is_corrected_only_where_they_agree(runs, stated, new, expected, told):
    def ambient(value):
        return Ambient(temperature_c=value).labelled()

    member = gather([runs["peak"]])[0][0].member
    sittings = [member.sittings[0].model_copy(update={"ambient": ambient(each)}) for each in stated]
    members = [member.model_copy(update={"sittings": (each,)}) for each in sittings]
    found = Particulars.of(LabFile(ambient=Ambient(temperature_c=new)), members)
    assert [found.applied(each).ambient for each in sittings] == [ambient(each) for each in expected]
    assert [any(found.changes(each)) for each in members] == [a != b for a, b in zip(stated, expected, strict=True)]
    assert any(found.left_as_they_were()) == told


@pytest.mark.parametrize(("highest_mhz", "expected"), [(10700, "pass"), (12000, "not-run")])
def test_the_top_of_the_range_can_be_lowered_but_not_raised(runs, tmp_path, highest_mhz, expected):
    (lab,) = write(tmp_path, lab=parameters({"spectrum.lowest": 7000, "spectrum.highest": highest_mhz})).values()
    assert verdict(job_of(tmp_path, runs["fixed"], lab=lab, reason="The standard says so."), "mean-psd") == expected


def test_a_run_of_the_first_release_takes_part(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/bench/run/stored/0.1.0.zip") as archive:
        archive.extractall(tmp_path / "old")
    for manifest in list((tmp_path / "old").glob("*/manifest.json")):
        job = job_of(tmp_path, manifest.parent)
        shutil.rmtree(manifest.parent)
        assert not differences(job.folder)
        assert any(result.value is not None for result in job.outcome.results)
    assert list(tmp_path.glob("job*"))


def test_a_reading_over_the_limit_counts_whichever_test_took_it(runs, tmp_path):
    seen = sealed(tmp_path, "seen", "peak-power", scene=spur(9300, -60))
    for reason in ("", REASON):
        assert verdict(job_of(tmp_path, runs["fixed"], seen, reason=reason), "mean-psd") == "inconclusive"


def test_a_pass_replaces_no_fail_that_a_resumed_run_measured_after_it(tmp_path):
    files = write(tmp_path, dut=GENERIC, bench=CABLED, lab=LAB, scene=emission(-41.0))
    with Run(**files, run_dir=tmp_path / "first", only="operating-bandwidth") as run:
        run.measure_all()
    between = sealed(tmp_path, "between", "mean-psd")
    with Run(resume=tmp_path / "first", only="mean-psd") as run:
        run.measure_all()
    assert verdict(job_of(tmp_path, run.folder, between, reason=REASON), "mean-psd") == "fail"


@pytest.mark.parametrize(("reach_mhz", "expected"), [(40000, "pass"), (10800, "inconclusive")])
def test_a_peak_passes_in_a_narrower_range_as_far_as_it_passed_in_the_wider(tmp_path, reach_mhz, expected):
    wide = sealed(tmp_path, "wide", "peak-power", bench=span(30, reach_mhz), lab=LAB.replace("11000", "18000"))
    (lab,) = write(tmp_path, lab=LAB).values()
    assert verdict(job_of(tmp_path, wide, lab=lab, reason="The standard says so."), "peak-power") == expected
