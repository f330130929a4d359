"""What holds for a run that is no dry run: calibration, marking, the log, and a report that can be issued."""

from datetime import date, datetime, timedelta

import pytest

from bench.assembly.served import served
from bench.errors import InputError
from bench.measure.acquisition import Request, View
from bench.regulation import market_of
from bench.run.job.combine import combine
from bench.run.run import Run
from bench.run.verify import differences
from instruments.roles import SweepSettings
from reports.errors import RecordError
from reports.issue import issue
from tests.bench.benches import CABLED, CONTROL
from tests.bench.run.labs import LDC_DEVICE, as_if_real, files_in, run_all, short_lab, traffic
from tests.support import write

PARTICULARS = """
[lab]
name = "Example Laboratory"
address = "1 Example Road"
[job]
customer = "Example Ltd"
customer_contact = "2 Example Road"
operator = "Test engineer"
received = 2020-01-01
item_condition = "good"
[ambient]
temperature_c = 22
humidity_percent = 40
"""


def due(days):
    return CABLED.replace("[generator]", f"calibration_due = {date.today() + timedelta(days)}\n[generator]")


def test_a_real_run_is_logged_verified_and_issued_and_names_no_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = files_in(tmp_path, LDC_DEVICE + CONTROL, due(0), short_lab() + PARTICULARS)
    as_if_real(monkeypatch, files)
    run = run_all(**files, run_dir=tmp_path / "run")
    assert (run.outcome.verdict, run.outcome.simulated) == ("pass", False)
    lines = traffic(run.folder)
    assert {(name, way) for _, _, name, way, _ in lines} >= {(n, w) for n in ("analyzer", "device") for w in "<>!"}
    assert all(datetime.fromisoformat(line[0]).tzinfo for line in lines)
    assert (clock := [float(line[1]) for line in lines]) == sorted(clock)
    assert not [file for file in run.folder.rglob("*.*") if tmp_path.parent.name.encode() in file.read_bytes()]
    moved = run.folder.rename(tmp_path / "archive")
    assert issue(moved, "Reviewer", recheck=differences).verdict == "pass"
    assert differences(moved) == []
    assert run_all(resume=moved).had_finished


def test_an_expired_calibration_stops_a_real_run_unless_a_deviation_is_recorded(tmp_path):
    files = files_in(tmp_path, LDC_DEVICE + CONTROL, due(-1))
    with pytest.raises(InputError, match=r"calibration has expired of: analyzer \(due"):
        Run(**files)
    assert Run(**files, sim=True).setup.dry_run
    write(tmp_path, lab='[[deviation]]\ntext = "Checked."\naccepts_expired = "generator"')
    with pytest.raises(InputError, match="analyzer"):
        Run(**files)
    write(tmp_path, lab='[[deviation]]\ntext = "Checked."\naccepts_expired = "analyzer"')
    assert not Run(**files).simulated


@pytest.mark.parametrize("device_answers", [True, False])
def test_a_served_simulator_is_marked_even_if_the_bench_file_hides_it(tmp_path, monkeypatch, no_plots, device_answers):
    monkeypatch.setattr("bench.measure.retry.PAUSES_S", ())
    monkeypatch.setattr("instruments.transport.OPEN_PAUSE_S", 0)
    with served(bench := tmp_path / "bench.toml", "rs", "ets-2090") as server:
        server.start()
        bench.write_text(bench.read_text(encoding="utf-8").partition("[simulator]")[0], encoding="utf-8")
        # The simulator has no device until a run declares one, so a by-hand device stands in.
        control = '[control]\ndriver = "manual"'
        if device_answers:
            monkeypatch.setattr("instruments.operator.TerminalOperator.ask", lambda operator, prompt: "")
        files = files_in(tmp_path, LDC_DEVICE + control, bench=None) | {"bench": bench}
        with Run(**files, run_dir=tmp_path / "run") as run:
            assert (run.setup.simulated, run.simulated) == (False, True)
            if device_answers:  # with no shared clock, a sweep must end in real time
                settings = SweepSettings(4e9, 4.1e9, 1e6, 3e6, 101, 0.3)
                assert len(run.sequencer.station.acquire(Request("m", "off", View("cable"), settings)).raw) == 101
    assert run.outcome.simulated and run.info.simulated
    assert ("no terminal" in run.outcome.stopped) != device_answers


def test_an_error_in_a_script_makes_the_bench_safe_and_is_raised(tmp_path, witness, no_plots):
    with pytest.raises(ZeroDivisionError), Run(**files_in(tmp_path), sim=True, run_dir=tmp_path / "run") as run:
        run.measure("operating-bandwidth", "m")
        assert witness.hazards == ["device"]
        raise ZeroDivisionError
    assert (run.outcome.verdict, witness.hazards) == ("incomplete", [])
    assert "ZeroDivisionError" in run.outcome.stopped


def test_a_job_of_real_runs_is_issued_and_one_with_a_simulated_run_is_not(tmp_path, monkeypatch):
    files = files_in(tmp_path, LDC_DEVICE + CONTROL, due(0), short_lab() + PARTICULARS)
    dry = run_all(**files, sim=True, only="ldc", run_dir=tmp_path / "dry").folder
    as_if_real(monkeypatch, files)
    rest = [each.requirement for each in market_of("generic").clauses if each.requirement != "ldc"]
    real = [run_all(**files, only=only, run_dir=tmp_path / only[0]).folder for only in (rest, ["ldc"])]
    job = combine(real, tmp_path / "job")
    assert not any(result.unearned for result in job.outcome.results)
    assert issue(job.folder, "Reviewer", recheck=differences).verdict == "pass"
    with pytest.raises(RecordError, match="simulated"):
        issue(combine([real[0], dry], tmp_path / "mixed").folder, "Reviewer", recheck=differences)
