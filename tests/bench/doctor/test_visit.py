"""`doctor` at instruments on loopback sockets, whose state the test can see."""

import json
import socket
from contextlib import ExitStack, contextmanager
from functools import partial

import pytest

from bench.assembly.lock import lock_instruments
from bench.assembly.served import served
from bench.config.sources import Sources
from bench.config.starter import starter_files
from bench.doctor import diagnose as doctor
from bench.doctor import visit
from bench.doctor.identity import identity_checks
from instruments.options import AnalyzerOptions
from instruments.roles import Identity
from tests.bench.benches import ANALYZER, BY_HAND, CABLE, HORN, UCI, generator
from tests.support import command, device, write

diagnose = partial(doctor.diagnose, quick=True)


@contextmanager
def chamber(folder, scene="", change=lambda text: text):
    files = write(folder, scene=scene, dut=starter_files()["dut.toml"])
    bench = folder / "bench.toml"
    with served(bench, "rs", "innco", files["scene"]) as server:
        bench.write_text(change(bench.read_text(encoding="utf-8")), encoding="utf-8")
        server.start()
        yield server, Sources(bench=bench, dut=files["dut"])


def topics(diagnosis, status):
    return {check.topic for check in diagnosis.checks if check.status == status}


def spy(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: (calls.append(arguments), real(*arguments))[1])
    return calls


def test_nothing_moves_or_radiates_unless_asked(tmp_path, monkeypatch):
    with chamber(tmp_path) as (server, sources):
        world = server.simulator.world
        signals, paths = spy(monkeypatch, world, "set_signal"), spy(monkeypatch, world, "select_path")
        turns = spy(monkeypatch, world, "set_polarisation")
        moves = {name: spy(monkeypatch, axis, "seek") for name, axis in world.axes.items()}
        found = diagnose(sources)
        assert (found.ready, found.simulated) == (True, True)
        assert topics(found, "ok") >= {"analyzer", "positioner", "generator", "switch", "device", "test signals"}
        assert (turns, moves) == ([], {"azimuth": [], "elevation": []})
        assert {"horn", "cable"} <= {name for (name,) in paths}

        assert diagnose(sources, move=True).ready
        assert moves == {"azimuth": [(10,), (0,)], "elevation": [(10,), (0,)]}
        assert turns == [("horizontal",), ("vertical",)]
        assert not any(signal for (signal,) in signals)
        assert world.device.state == "off"


def test_dead_instruments_hide_neither_each_other_nor_the_rest(tmp_path):
    scene = "".join(
        f'[[fault]]\ninstrument = "{role}"\nkind = "busy"\ntimes = 99\n' for role in ("analyzer", "generator")
    )
    with chamber(tmp_path, scene) as (_, sources):
        found = diagnose(sources)
    assert topics(found, "problem") == {"analyzer", "generator"}
    assert topics(found, "ok") >= {"positioner", "switch", "device", "tables", "noise floor"}


@pytest.mark.usefixtures("no_trial_sweeps")
def test_a_stalled_axis_shows_only_on_moving(tmp_path):
    with chamber(tmp_path, '[[fault]]\ninstrument = "positioner"\nkind = "stall"\n') as (_, sources):
        assert diagnose(sources).ready
        assert topics(diagnose(sources, move=True), "problem") == {"positioner"}


@pytest.mark.usefixtures("no_trial_sweeps")
def test_an_old_error_and_another_model_are_reported(tmp_path):
    def expecting(text):
        return text.replace("[analyzer]\n", '[analyzer]\nmodel = "FSW-50"\noptions = ["FSW-B8", "B25"]\n')

    with chamber(tmp_path, change=expecting) as (server, sources):
        server.simulator.twins[server.rig.generator.resource].receive(b"NO:SUCH:HEADER 1\n")
        said = {(check.topic, check.status): check.message for check in diagnose(sources).checks}
    assert "expects model FSW-50 and option B25," in said["analyzer", "problem"]
    assert "-113" in said["generator", "warning"]


@pytest.mark.parametrize(("serial", "fits"), [("101234", True), ("1331.5003K43/101234", True), ("01234", False)])
def test_a_serial_number_is_compared_as_the_label_shows_it(serial, fits):
    options = AnalyzerOptions(driver="rs", model="fsw43", serial=serial)
    checks = identity_checks("analyzer", options, Identity("Rohde&Schwarz", "FSW-43", "1331.5003K43/101234"))
    assert all(check.status == "ok" for check in checks) == fits


def test_it_keeps_off_a_bench_that_is_in_use(tmp_path):
    with chamber(tmp_path) as (server, sources), ExitStack() as run:
        lock_instruments([server.rig.analyzer.resource], run)
        found = diagnose(sources)
        assert server.simulator.clock.now() == 0
    assert topics(found, "problem") == {"instruments"}
    assert "tables" in topics(found, "ok")


@pytest.mark.parametrize("control", [BY_HAND, UCI])
@pytest.mark.usefixtures("no_trial_sweeps")
def test_it_prompts_nobody(tmp_path, monkeypatch, control):
    prompts, assemble = [], visit.assemble

    def watched(*arguments):
        """Only the bench's operator: the device's steps are rehearsed apart, with one of their own."""
        rig = assemble(*arguments)
        operator = rig.positioner._context.operator
        monkeypatch.setattr(operator, "ask", prompts.append)
        return rig

    monkeypatch.setattr(visit, "assemble", watched)
    positioner = '[positioner]\ndriver = "maturo"\nazimuth = { low = 0, high = 360, by_hand = true }\n'
    bench = ANALYZER + positioner + "polarisation = { by_hand = true }\n" + generator(driver="manual") + HORN + CABLE
    found = diagnose(Sources(**write(tmp_path, bench=bench, dut=device(tables=control)), sim=True), move=True)
    assert (found.ready, prompts) == (True, [])
    assert topics(found, "not-checked") >= {"positioner", "generator", "switch"}


def test_on_a_real_bench_placeholders_are_a_problem_and_such_a_device_is_sent_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("instruments.transport.OPEN_PAUSE_S", 0)
    with socket.socket() as deaf, socket.create_server(("127.0.0.1", 0)) as listening:
        deaf.bind(("127.0.0.1", 0))
        analyzer, control = (f"TCPIP0::127.0.0.1::{each.getsockname()[1]}::SOCKET" for each in (deaf, listening))
        bench = 'visa_library = "@py"\n' + ANALYZER.replace("GPIB0::20::INSTR", analyzer) + CABLE
        dut = starter_files()["dut.toml"].replace("ASRL3::INSTR", control)
        found = diagnose(Sources(**write(tmp_path, bench=bench, dut=dut)))
        listening.setblocking(False)
        with pytest.raises(BlockingIOError):
            listening.accept()
    assert not found.simulated
    assert topics(found, "problem") >= {"files", "analyzer"}
    assert "device" in topics(found, "not-checked")


def test_the_command_marks_a_simulation_and_its_status_follows_the_problems(tmp_path):
    with chamber(tmp_path):
        served_here = command("doctor", "--quick", cwd=tmp_path)
    assert served_here.returncode == 0
    assert "SIMULATED" in served_here.stdout.splitlines()[-1]
    gone = command("doctor", "--json", cwd=tmp_path)
    found = json.loads(gone.stdout)
    assert (gone.returncode, found["ready"], found["simulated"]) == (1, False, True)
    (problem,) = (check for check in found["checks"] if check["status"] == "problem")
    assert "Is serve-sim still running?" in problem["message"]
