"""One device under several categories: in one run, from a stored one, and under a lab's own."""

import json
import shlex

import pytest

from bench.errors import InputError
from bench.run.job.gaps import run_lines
from bench.run.run import Run
from bench.run.verify import differences
from reports.model import run_verdict, worst_verdict
from tests.bench.benches import CABLED
from tests.bench.job.jobs import job_of, sealed
from tests.support import ROOT, command, device, parameters, rehearse, setup_of, write

ALSO = 'also = ["us-hand-held"]'
LAB = parameters({"spectrum.highest": 17000, "us.highest-frequency": 17000})
CANADA = (ROOT / "docs" / "further-market" / "lab.toml").read_text(encoding="utf-8")
WIDE = "[emission]\nbandwidth_mhz = 530\n"
HARMONIC = "[[spur]]\nfrequency_mhz = 15974.4\nlevel_dbm = -70\n"


def verdicts(results):
    return {name: run_verdict(r for r in results if r.category == name) for name in {r.category for r in results}}


@pytest.mark.parametrize(
    ("mode", "scene", "eu", "us"),
    [(None, "", "pass", "pass"), ((7987.2, 470), "", "pass", "fail"), (None, HARMONIC, "fail", "pass")],
    ids=["complying", "470 MHz wide", "harmonic"],
)
def test_each_market_has_its_own_verdict(tmp_path, mode, scene, eu, us):
    run = rehearse(tmp_path, dut=device("generic", (), mode=mode, more=ALSO), bench=CABLED, lab=LAB, scene=scene)
    assert verdicts(run.sequencer.results) == {"generic": eu, "us-hand-held": us}
    assert (run.verdict() == "pass") == (eu == us == "pass")
    assert not any(each.kind == "circuitry" for result in run.sequencer.results for each in result.rests_on)


def test_what_both_need_is_measured_once(tmp_path):
    names = ["mean-psd", "peak-power"]
    alone, both = (
        rehearse(tmp_path, names, dut=device("generic", (), more=more), lab=LAB, scene=WIDE) for more in ("", ALSO)
    )
    assert {r.verdict for name in names for r in both.of(name)} == {"pass"}
    assert both.sequencer.station.elapsed_s < 1.02 * alone.sequencer.station.elapsed_s


def test_the_plan_of_a_further_category_joins_the_run(tmp_path):
    write(tmp_path, dut=device("us-hand-held", ["ldc"], more='also = ["Vehicle"]'), bench=CABLED)
    listed = command(ROOT / "test_plans" / "us", "--sim", "--collect-only", "-q", cwd=tmp_path, module="pytest").stdout
    assert "test_cessation[m]" in listed and "test_exterior_limit[m for vehicle]" in listed
    assert listed.count("test_mean_psd") == 2


def test_a_category_states_its_installation_under_every_other(tmp_path):
    run = rehearse(tmp_path, "installation", dut=device("aircraft", (), channel=5, more=ALSO), bench=CABLED)
    assert [(r.category, r.quantity) for r in run.of("installation") if r.verdict == "fail"] == [
        ("us-hand-held", "on_aircraft")
    ]


def test_a_condition_is_repeated_for_each_market(tmp_path):
    cold = '[[condition]]\nname = "cold"\ntemperature_c = -40\n'
    scene = "[emission]\nbandwidth_mhz = 530\n[extremes]\nmhz_per_c = -0.3"
    dut = device("generic", (), mode=(6975, 530), more='also = ["us-wideband"]', tables=cold)
    found = rehearse(tmp_path, "operating-bandwidth", dut=dut, bench=CABLED, lab=LAB, scene=scene).of(
        "operating-bandwidth"
    )
    # 7240 MHz, and 63 degrees colder 18.9 MHz more.
    assert [(r.category, r.condition, r.quantity) for r in found if r.verdict != "pass"] == [
        ("us-wideband", "cold", "upper edge")
    ]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ('also = ["us-handheld"]', r"also\[1\].*Did you mean 'us-hand-held'"),
        ('also = ["us-wideband"]', "outside every band that category us-wideband"),
    ],
)
def test_a_category_that_cannot_be_is_refused(tmp_path, more, words):
    with pytest.raises(InputError, match=words):
        setup_of(tmp_path, device("generic", (), more=more))


def test_a_stored_run_is_judged_for_another_market_and_its_gaps_are_filled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = sealed(tmp_path, "eu", lab=LAB, scene=WIDE)
    job = job_of(tmp_path, first, also=["us-hand-held"])
    assert job.outcome.verdicts == {"generic": "pass", "us-hand-held": "incomplete"}
    gaps = {r.requirement for r in job.outcome.unfinished}
    assert gaps == {"operating-bandwidth", "gps-bands", "cessation", "other-emissions"}
    assert {r.verdict for r in job.outcome.unfinished} == {"not-run"}

    (line,) = run_lines(job.info, job.outcome, job.folder, [first])
    done = command(*shlex.split(line)[1:], "--run-dir", "us", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    measured = json.loads((tmp_path / "us" / "results.json").read_text(encoding="utf-8"))["results"]
    assert {r["category"] for r in measured if r["verdict"] == "pass"} == {"us-hand-held"}
    whole = job_of(tmp_path, job.folder, tmp_path / "us")
    assert whole.outcome.verdicts == {"generic": "pass", "us-hand-held": "pass"}
    assert differences(whole.folder) == []


def test_a_fail_in_one_market_is_replaced_in_that_market_alone(tmp_path):
    both = device("generic", (), more=ALSO)
    runs = [
        sealed(tmp_path, name, ["mean-psd"], both, lab=LAB, scene=scene) for name, scene in (("a", HARMONIC), ("b", ""))
    ]
    job = job_of(tmp_path, *runs, reason="A filter was fitted.")
    assert [(each.category, each.test[0]) for each in job.outcome.replacements] == [("generic", "mean-psd")]
    assert worst_verdict(r for r in job.outcome.results if r.requirement == "mean-psd") == "pass"
    assert differences(job.folder) == []


def test_a_lab_adds_a_market_as_data(tmp_path):
    scene = WIDE + "[[spur]]\nfrequency_mhz = 3993.6\nlevel_dbm = -69.5\n"
    dut = device("us-hand-held", (), more='also = ["ca-hand-held"]')
    with Run(**write(tmp_path, dut=dut, bench=CABLED, lab=LAB + CANADA, scene=scene), run_dir=tmp_path / "run") as run:
        run.measure_all()
    assert run.outcome.verdicts == {"us-hand-held": "pass", "ca-hand-held": "fail"}
    (failed,) = (r for r in run.outcome.results if r.verdict == "fail")
    assert (failed.limit, failed.source) == (-70, "RSS-220, section 5.3")
    (tmp_path / "lab.toml").unlink()
    assert differences(run.folder) == []


def test_a_stored_run_is_judged_under_a_category_that_the_lab_adds_later(tmp_path):
    run = sealed(
        tmp_path,
        "us",
        ["mean-psd"],
        device("us-hand-held", ()),
        lab=LAB,
        scene="[[spur]]\nfrequency_mhz = 2450\nlevel_dbm = -65\n",
    )
    job = job_of(tmp_path, run, lab=write(tmp_path, lab=LAB + CANADA)["lab"], also=["ca-hand-held"])
    assert job.outcome.verdicts == {"us-hand-held": "incomplete", "ca-hand-held": "fail"}
    assert differences(job.folder) == []
    with pytest.raises(InputError, match="need --reason"):
        job_of(tmp_path, job.folder, lab=write(tmp_path, lab=LAB + CANADA.replace("4.75", "2.0"))["lab"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[1.61, 4.75]", "[1.7, 4.75]", "without a gap"),
        ("mean = -70.0", "mean = 70.0", "at most 0 dBm/MHz"),
        ("[4.75, 10.6]", "[4750, 10600]", "in GHz"),
        ("peak = 0", "peek = 0", "Did you mean 'peak'"),
        ('"ca-hand-held"', '"generic"', "is taken"),
        ("mean = -41.3", "mean = -41.3, peak = 0", "no row has a peak"),
    ],
)
def test_a_mistyped_market_is_refused(tmp_path, old, new, words):
    with pytest.raises(InputError, match=rf"lab\.toml, line \d+.*{words}"):
        setup_of(tmp_path, lab=CANADA.replace(old, new))
