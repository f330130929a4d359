"""Field failures, struck into whole runs. The simulated device complies, so a sound run passes."""

import random
import re

import pytest

from bench.assembly.served import served
from bench.measure.retry import ATTEMPTS
from bench.run.run import Run
from bench.run.verify import differences
from instruments.errors import UnsupportedError
from tests.bench.benches import CABLED
from tests.bench.run.labs import (
    DAA_DEVICE,
    LDC_DEVICE,
    files_in,
    in_cut,
    in_trial,
    in_watch,
    run_all,
    short_lab,
    traffic,
)
from tests.bench.scenes import fault
from tests.support import BENCH, device, rehearse

pytestmark = pytest.mark.usefixtures("no_plots")

LINK = ("late-reply", "stale-reply", "lost-reply", "dropped-link")
TRACE = ("queued-error", "unterminated-block", "truncated-block", "sentinel", "nan", "endless-sweep")


def on_sockets(bench):
    """Only there do late replies pile up. In a dry run the addresses are mere names."""
    return re.sub(r"GPIB0::(\d+)::INSTR", r"TCPIP0::127.0.0.1::50\1::SOCKET", bench)


def anything(conditions):
    return True


def transmitting(conditions):
    return conditions.request.state == "test" and conditions.requirement == "peak-power"


def bench_notes(folder):
    return [text for _, _, instrument, _, text in traffic(folder) if instrument == "bench"]


def test_a_scan_full_of_faults_finds_the_lobe_and_files_nothing_under_a_wrong_angle(tmp_path, witness):
    chance = random.Random(1)
    faults = [(role, kind) for role in ("analyzer", "positioner", "positioner") for kind in LINK]
    for place, (role, kind) in enumerate([*faults, *(("analyzer", kind) for kind in TRACE)], 1):
        witness.strike(50 * place + chance.randrange(20), in_cut, role, kind, after=chance.randrange(4))
    scene = "[emission]\nmean_psd_dbm_per_mhz = -40.8\n[[pattern.lobe]]\nazimuth_deg = 97\nelevation_deg = -37\n"
    scene += "width_deg = 25\nlevel_db = 0\n" + "".join(fault("switch", kind, after=2) for kind in LINK[2:])
    bench = on_sockets(BENCH).replace('driver = "rs"', 'driver = "keysight"')
    run = rehearse(tmp_path, "mean-psd", bench=bench, scene=scene, lab=short_lab())
    result = run.at("mean-psd", 7.9872e9)
    assert len(witness.struck) == 20
    assert (result.verdict, result.value) == ("fail", pytest.approx(-40.8, abs=0.3))
    assert (result.azimuth_deg, result.elevation_deg) == pytest.approx((97, -37), abs=4)
    assert (witness.lies, witness.hazards) == ([], [])


def test_daa_trials_full_of_faults_pass_and_each_retry_is_logged(tmp_path, witness):
    chance = random.Random(1)
    faults = [(role, kind) for role in ("analyzer", "generator", "device") for kind in LINK]
    for place, (role, kind) in enumerate(faults, 1):
        witness.strike(4 * place, in_trial, role, kind, after=chance.randrange(4))
    run = run_all(**files_in(tmp_path, DAA_DEVICE, on_sockets(CABLED)), sim=True, run_dir=tmp_path / "run")
    assert len(witness.struck) == 12
    assert (run.outcome.verdict, witness.lies, witness.hazards) == ("pass", [], [])
    assert 9 <= sum(note.startswith(f"attempt 1 of {ATTEMPTS} failed") for note in bench_notes(run.folder)) <= 12
    assert differences(run.folder) == []


def test_faults_while_connecting_and_reconnecting_are_survived(tmp_path, witness):
    scene = fault("generator", "busy", times=4) + fault("device", "left-over-reply")
    scene += fault("analyzer", "lost-reply", command="*IDN?")
    for role, kind, command in [("analyzer", "dropped-link", "INIT;"), ("generator", "late-reply", "*OPC?")]:
        witness.strike(20, anything, role, kind, command=command)
    witness.strike(20, anything, "analyzer", "busy", times=3)
    run = rehearse(tmp_path, dut=LDC_DEVICE, bench=on_sockets(CABLED), scene=scene, lab=short_lab())
    assert len(witness.struck) == 11
    assert (run.verdict(), witness.lies) == ("pass", [])


def test_after_a_lost_link_the_analyzer_is_set_up_and_read_back_again(tmp_path, witness):
    witness.strike(1, in_watch, "analyzer", "dropped-link", command="TRAC:DATA?")
    run = run_all(**files_in(tmp_path), sim=True, run_dir=tmp_path / "run")
    lines = [text for _, _, instrument, _, text in traffic(run.folder) if instrument in ("analyzer", "bench")]
    failed = next(place for place, text in enumerate(lines) if text.startswith("attempt 1"))
    before_sweep = lines[failed : lines.index("INIT;*OPC", failed)]
    assert "*RST" in before_sweep
    assert any(text.startswith("BWID ") for text in before_sweep)
    assert any(":BWID?" in text for text in before_sweep)


@pytest.mark.parametrize("kind", ["dropped-link", "nan", "overload", "input-protection"])
def test_a_fault_in_mid_watch_neither_restarts_the_device_nor_changes_its_times(tmp_path, witness, kind):
    entries = []
    witness.after(1, in_watch, lambda: entries.append(witness.entered["normal"]))
    witness.strike(1, in_watch, "analyzer", kind)
    run = rehearse(tmp_path, "ldc", bench=CABLED, scene="[timing]\non_ms = 0.4\nperiod_ms = 100", lab=short_lab())
    assert witness.struck
    assert entries == [witness.entered["normal"]]
    assert run.of("ldc", "Ton per hour")[0].value == pytest.approx(14.4, rel=0.02)


def test_no_overloaded_sweep_is_behind_any_result(tmp_path, witness):
    for place in range(3, 150, 4):
        witness.strike(place, anything, "analyzer", "overload")
    run = rehearse(tmp_path, dut=DAA_DEVICE, bench=CABLED, lab=short_lab())
    overloaded = {each.number for each in run.acquisitions if each.conditions.overloaded}
    assert len(overloaded) > 20
    assert not overloaded & {number for result in run.sequencer.results for number in result.acquisitions}
    assert run.verdict() == "pass"


def test_a_lasting_overload_in_a_cut_passes_nothing_and_leaves_no_axis_turning(tmp_path, witness):
    witness.strike(10, in_cut, "analyzer", "overload", times=10**6)
    moving = []
    for number in range(1, 3):
        witness.after(number, lambda c: c.overloaded, lambda: moving.extend(set(witness.hazards) - {"device"}))
    (result,) = rehearse(tmp_path, "operating-bandwidth", lab=short_lab()).of("operating-bandwidth")
    assert (result.verdict, moving) == ("not-run", [])
    assert "overloaded" in result.message


def test_what_a_driver_cannot_do_in_mid_trial_leaves_the_generator_off(tmp_path, witness, monkeypatch):
    seen = []

    def refuse(analyzer):
        seen.append(witness.hazards)
        raise UnsupportedError("cannot")

    witness.after(1, in_trial, lambda: monkeypatch.setattr("instruments.analyzers.base.ScpiAnalyzer.finish", refuse))
    monkeypatch.setattr("bench.measure.rack.Rack.shut_down", lambda rig: seen.append(witness.hazards))
    monkeypatch.setattr("instruments.analyzers.base.ScpiAnalyzer.make_safe", lambda analyzer: seen.append("aborted"))
    run = rehearse(tmp_path, "daa", dut=DAA_DEVICE, bench=CABLED, lab=short_lab())
    assert run.verdict("daa") == "not-run"
    assert seen[:2] == [["generator", "device"], "aborted"]
    assert "generator" not in seen[-1]


@pytest.mark.parametrize(
    ("dut", "bench", "when", "role", "kind", "cause"),
    [
        (None, BENCH, in_cut, "positioner", "stall", "azimuth stalled"),
        (None, BENCH, in_cut, "analyzer", "silent", "The analyzer"),
        (None, CABLED, in_watch, "analyzer", "sentinel", "The analyzer"),
        (DAA_DEVICE, CABLED, in_trial, "generator", "lost-reply", "The generator"),
        (DAA_DEVICE, CABLED, transmitting, "device", "silent", "The device"),
    ],
    ids=["stalled table", "dead analyzer", "sentinels", "mute generator", "dead device"],
)
def test_a_broken_bench_is_reported_once_and_never_as_the_devices_failure(
    tmp_path, witness, dut, bench, when, role, kind, cause
):
    witness.strike(1, when, role, kind, times=10**6)
    run = run_all(**files_in(tmp_path, dut, bench), sim=True, run_dir=tmp_path / "run")
    found = [result.verdict for result in run.outcome.results]
    (error,) = (result for result in run.outcome.results if result.verdict == "error")
    assert (run.outcome.verdict, "fail" in found, "not-run" in found) == ("incomplete", False, True)
    assert cause in error.message
    assert run.outcome.stopped.count(error.message) == 1
    assert sum(note.startswith("attempt") for note in bench_notes(run.folder)) <= ATTEMPTS
    assert (witness.lies, witness.hazards) == ([], [])
    assert ("switch it off by hand" in run.outcome.stopped) == (role in ("generator", "device"))
    assert differences(run.folder) == []


def test_a_dead_generator_does_not_keep_the_table_turning_or_the_device_on(tmp_path, witness):
    def interrupt():
        raise KeyboardInterrupt

    witness.strike(9, in_cut, "generator", "silent")
    witness.after(9, in_cut, interrupt)
    with pytest.raises(KeyboardInterrupt):
        run_all(**files_in(tmp_path, bench=BENCH), sim=True, run_dir=tmp_path / "run")
    assert witness.hazards == []
    assert "Interrupted. The generator may still be on" in (tmp_path / "run/results.json").read_text(encoding="utf-8")


def test_a_reset_socket_is_survived_over_real_tcp(tmp_path):
    files = files_in(tmp_path, device("generic", ()), bench=None, scene=fault("analyzer", "dropped-link", after=90))
    with served(tmp_path / "bench.toml", "rs", "ets-2090", files.pop("scene")) as server:
        server.start()
        with Run(**files, bench=tmp_path / "bench.toml", run_dir=tmp_path / "run") as run:
            finding = run.measure("receiver-spurious", "m")
        assert server.simulator.faults["analyzer"].struck
    assert {result.verdict for result in finding.results} == {"pass"}
