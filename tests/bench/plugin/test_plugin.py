"""The plans under pytest and under `uwb-bench run`, as a user starts them."""

import json

import pytest

from bench.errors import InputError
from bench.run.run import Run
from tests.bench.benches import CONTROL
from tests.bench.run.labs import LDC_DEVICE, files_in, flags, stored, traffic
from tests.bench.scenes import fault
from tests.support import ROOT, command, device

PLANS = ROOT / "test_plans"
ODD_MODE = "ch 5 [a]/b::µ"
OWN_PLAN = """
import pytest
from bench.plugin import requirement

PLAN = "generic"

@requirement("installation")
def test_judges_and_then_breaks(bench, mode, record):
    record.judge(bench.declaration(mode))
    assert 1 == 2

@requirement("operating-bandwidth")
def test_leaves(bench, mode, record):
    bench.operating_bandwidth(mode)
    pytest.exit("lunch", returncode=0)
"""


def run_pytest(*arguments, cwd):
    return command(*arguments, "-o", f"cache_dir={cwd / 'cache'}", cwd=cwd, module="pytest")


def by_requirement(folder):
    found = {}
    for result in stored(folder)["results"]:
        found.setdefault(result["requirement"], set()).add(result["verdict"])
    return found


def test_a_failure_is_one_sentence_and_x_and_lf_work(tmp_path):
    dut = device("generic", (), tables=f'[[mode]]\nname = "{ODD_MODE}"\nchannel = 5')
    files = files_in(tmp_path / "elsewhere", dut, scene="[emission]\nmean_psd_dbm_per_mhz = -40.8")
    spaced = [word for name, file in files.items() for word in (f"--{name}", file)]
    done = run_pytest(*spaced, PLANS / "generic", "-x", "--run-dir", "first", cwd=tmp_path)
    (sentence,) = (line for line in done.stdout.splitlines() if line.startswith("mean PSD"))
    assert sentence.startswith("mean PSD -40.8") and " MHz: 0.5" in sentence and sentence.endswith("dB over -41.3")
    assert (done.returncode, ODD_MODE in done.stdout, "def test_" in done.stdout) == (1, True, False)
    assert (stored(tmp_path / "first")["verdict"], by_requirement(tmp_path / "first")["peak-power"]) == (
        "fail",
        {"not-run"},
    )
    again = run_pytest(PLANS / "generic", *flags(files), "--lf", "--run-dir=second", cwd=tmp_path)
    notes = [text for *_, text in traffic(tmp_path / "second") if text.startswith("measuring")]
    assert (again.returncode, notes) == (1, ["measuring mean-psd in mode m"])


def test_the_command_ignores_its_folders_pytest_files_and_a_part_of_a_plan_cannot_pass(tmp_path):
    files_in(tmp_path)
    (tmp_path / "conftest.py").write_text("raise SystemExit('another project')", encoding="utf-8")
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = --no-such-option", encoding="utf-8")
    part = command("run", "-q", "generic", "--sim", "--json", "-k", "psd", cwd=tmp_path)
    assert (part.returncode, json.loads(part.stdout)["verdict"]) == (0, "incomplete")
    assert "SIMULATED" in part.stderr and "margin +1.70 dB" in part.stderr
    assert not [word for word in ("===", "deselected", "test_generic", "%]") if word in part.stderr]
    (folder,) = (tmp_path / "runs").iterdir()
    with Run(resume=folder) as run:
        run.measure_all()
    again = command("run", "--resume", folder, "--json", cwd=tmp_path)
    assert (again.returncode, json.loads(again.stdout)["verdict"]) == (0, "pass")
    assert "had finished already" in again.stderr


def test_a_broken_bench_is_told_once_and_ends_the_session(tmp_path):
    files = files_in(tmp_path, scene=fault("analyzer", "silent", command="TRAC:DATA?"))
    done = run_pytest(PLANS / "generic", *flags(files), "--run-dir=run", "-n", "2", cwd=tmp_path)
    assert (done.returncode, done.stdout.count("Given up"), "1 failed, 1 passed" in done.stdout) == (1, 1, True)
    assert by_requirement(tmp_path / "run")["operating-bandwidth"] == {"error"}


def test_a_test_that_breaks_or_exits_passes_nothing_and_the_device_goes_off(tmp_path):
    files_in(tmp_path)
    (tmp_path / "test_own.py").write_text(OWN_PLAN, encoding="utf-8")
    done = run_pytest("-p", "bench.plugin", "test_own.py", "--sim", "--run-dir=run", cwd=tmp_path)
    assert (done.returncode, stored(tmp_path / "run")["verdict"]) == (1, "incomplete")
    assert by_requirement(tmp_path / "run")["installation"] == {"error"}
    last = [(name, way, text) for _, _, name, way, text in traffic(tmp_path / "run")]
    assert ("device", ">", "POWER OFF") in last[
        last.index(("bench", "!", "run stopped: Ended early, as asked (lunch).")) :
    ]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ([PLANS / "generic", "--collect-only", "-q"], 0, "test_mean_psd[m]"),
        ([PLANS / "generic", "-n", "2"], 4, "pytest-xdist"),
        ([PLANS], 4, "A run has one plan"),
    ],
    ids=["collect", "xdist", "all plans"],
)
def test_what_makes_no_run_makes_no_folder(tmp_path, arguments, status, words):
    files_in(tmp_path, LDC_DEVICE + CONTROL)
    # Were a run to begin after all, it could open no instrument.
    bench = tmp_path / "bench.toml"
    bench.write_text('visa_library = "@none"\n' + bench.read_text(encoding="utf-8"), encoding="utf-8")
    done = run_pytest(*arguments, cwd=tmp_path)
    output = done.stdout + done.stderr
    assert (done.returncode, output.count(words), "Traceback" in output) == (status, 1, False)
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dut": device()}, "is not tested by the generic plan"),
        ({"dut": None}, r"dut\.toml: no such file"),
        ({"dut": LDC_DEVICE.replace("serial", "seriel")}, r"dut\.toml, line 4.*serial"),
        ({"dut": device("generic", (), mode=(20000, 500))}, "outside every band"),
        ({"bench": "[analyzer"}, r"bench\.toml, line 1"),
        ({"lab": "[lab]\nlogo = 'gone.png'"}, r"gone\.png"),
        ({"scene": "[emision]"}, "emission"),
        ({"scene": fault("positioner", "stall")}, "no link to one"),
    ],
)
def test_bad_input_is_refused_before_there_is_a_folder(tmp_path, changes, words):
    files = files_in(tmp_path, scene="")
    for name, text in changes.items():
        files[name].unlink() if text is None else files[name].write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words), Run("generic", **files, run_dir=tmp_path / "run"):
        pass
    assert not (tmp_path / "run").exists()


def test_other_projects_never_load_it(tmp_path):
    test = "import sys\ndef test_alone():\n    assert not {'bench', 'pyvisa'} & set(sys.modules)"
    (tmp_path / "test_other.py").write_text(test, encoding="utf-8")
    done = run_pytest("-q", cwd=tmp_path)
    assert (done.returncode, "1 passed" in done.stdout) == (0, True)
