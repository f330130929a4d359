"""A path check finds what the scene has done to a path, and a run reports it."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from bench.cli.main import app
from bench.config.references import load_reference
from bench.config.setup import load_setup
from bench.config.sources import Sources
from bench.doctor.diagnose import diagnose
from bench.doctor.path_check import check_path
from bench.errors import InputError
from bench.run.run import Run
from instruments.analyzers.base import ScpiAnalyzer
from instruments.sim.world import World
from tests.bench.benches import ANALYZER, BY_HAND, MAST, TWO_AXES, generator, path
from tests.bench.exported import exports
from tests.bench.scenes import emission, spur
from tests.support import device, rehearse, write

AMPLIFIED = "cable_loss = { points = [[7000, 1], [9000, 3]] }\namplifier_gain = 30"
CABLE = path("cable", 7000, 9000, AMPLIFIED)
HORN = path("horn", 7000, 9000, f"antenna_gain = 12\nhorizontal = 11\n{AMPLIFIED}", distance_m=1)
BENCH = ANALYZER + TWO_AXES + generator() + CABLE + HORN
LINES = [[mhz, -50] for mhz in range(7000, 9001, 250)]


def reference(kind="radiated", keys=f"levels = {{ points = {LINES} }}", name="comb"):
    return f'[[reference]]\nname = "{name}"\nkind = "{kind}"\n{keys}\n'


def loss(name, loss_db, more=""):
    return f'[[loss]]\npath = "{name}"\nloss_db = {loss_db}\n{more}\n'


SUCK_OUT = loss("cable", 6, "centre_mhz = 8100\nwidth_mhz = 200")


def checked(folder, name="cable", bench=BENCH, scene="", **options):
    return check_path(Sources(**write(folder, bench=bench, scene=scene)), name, **options)


def standing(folder, name="cable", real=False):
    setup = load_setup(Sources(bench=folder / "bench.toml", **write(folder, dut=device()), sim=not real))
    return next(each for each in setup.standings() if each.path.name == name)


def as_real(folder):
    log = folder / "bench-checks.jsonl"
    log.write_text(log.read_text("utf-8").replace('"simulated":true', '"simulated":false'), "utf-8")


def test_a_sound_cable_passes_with_the_loss_of_its_parts(tmp_path):
    found = checked(tmp_path)
    assert found.passed and found.record.unchecked == ()
    # 1 to 3 dB of cable and 30 dB of gain. The device's antenna gain is no part of it.
    assert [point.loss_db for point in found.points] == pytest.approx(np.linspace(-29, -27, 41), abs=0.15)


def test_a_loose_cable_is_found_where_it_is(tmp_path):
    found = checked(tmp_path, scene=SUCK_OUT)
    # It is 6 / 2^((2 df / 200)^2) dB deep: 1.26 dB at 150 MHz off, and 0.38 at 200.
    assert (found.passed, found.record.beyond, found.record.worst_hz) == (False, ((7950e6, 8250e6),), 8100e6)
    assert found.record.worst_db == pytest.approx(6, abs=0.15)
    assert "7950-8250 MHz: it loses up to 6.0 dB more" in found.checks[0].message
    assert "a run would read low" in found.checks[0].message


@pytest.mark.parametrize(("loss_db", "passed"), [(0.8, True), (1.2, False), (-1.2, False)])
def test_a_wrong_table_is_set_against_the_tolerance(tmp_path, loss_db, passed):
    found = checked(tmp_path, bench=BENCH + reference("conducted"), scene=loss("cable", loss_db))
    assert (found.passed, found.record.worst_db) == (passed, pytest.approx(loss_db, abs=0.15))


def test_an_open_cable_fails_by_at_least_its_noise(tmp_path):
    found = checked(tmp_path, scene='[bench]\nopen_paths = ["cable"]', loss_file=tmp_path / "loss.csv")
    assert (found.passed, found.record.at_least, found.record.beyond) == (False, True, ((7e9, 9e9),))
    assert "Nothing arrives" in found.checks[0].fix
    assert not (tmp_path / "loss.csv").exists()


def test_a_source_that_is_lost_in_the_noise_checks_nothing(tmp_path):
    weak = [[mhz, -50 if mhz <= 8000 else -140] for mhz, _ in LINES]
    found = checked(tmp_path, bench=BENCH + reference("conducted", f"levels = {{ points = {weak} }}"))
    assert (found.record.outcome, found.record.unchecked) == ("passed in part", ((8e9, 9e9),))
    found = checked(tmp_path, bench=BENCH + reference("conducted", f"levels = {{ points = {weak[-2:]} }}"))
    assert (found.passed, found.record) == (False, None)


def test_a_generator_is_used_as_far_as_it_reaches(tmp_path):
    bench = ANALYZER + generator(more='model = "SMBV100B"') + path("cable", 5500, 6500, "cable_loss = 2")
    assert checked(tmp_path, bench=bench).record.unchecked == ((6e9, 6.5e9),)


DUAL = (
    HORN
    + 'select = { commands = ["A"], vertical = ["V"], horizontal = ["H"] }\n[switch]\nresource = "GPIB0::7::INSTR"\n'
)
RADIATORS = {
    "a comb": BENCH + reference(),
    "the generator": BENCH + reference(keys="antenna_gain = 9\ncable_loss = 2\nstep_mhz = 250"),
    "a mast that starts above the source": ANALYZER + MAST.replace("low = 0.8", "low = 1.3") + HORN + reference(),
    "two ports": ANALYZER + TWO_AXES + DUAL + reference(),
}


@pytest.mark.parametrize("bench", RADIATORS.values(), ids=RADIATORS)
def test_a_radiator_measures_the_antenna_in_both_polarisations(tmp_path, bench):
    found = checked(tmp_path, "horn", bench, loss("horn", 3, "in_antenna = true"))
    at_8_ghz = {point.polarisation: point.loss_db for point in found.points if point.frequency_hz == 8e9}
    # 50.51 dB of free space, less 12 or 11 dBi, 2 dB of cable, 30 dB of gain, and the antenna's 3 dB.
    assert at_8_ghz == pytest.approx({"vertical": 13.51, "horizontal": 14.51}, abs=0.15)
    assert (found.passed, found.record.whole, found.record.tolerance_db) == (False, True, 2)


PORTS = CABLE + 'select = { antennas = { a = ["A"], b = ["B"] } }\n[switch]\nresource = "GPIB0::7::INSTR"\n'


@pytest.mark.parametrize(
    ("name", "own", "choose", "bad", "losses_db"),
    [("horn", DUAL, "select_port", "horizontal", [10.51, 17.51]), ("cable", PORTS, "connect_antenna", "b", [-22])],
    ids=["polarisations", "the device's antennas"],
)
def test_each_port_of_a_path_is_measured(tmp_path, monkeypatch, name, own, choose, bad, losses_db):
    real = getattr(World, choose)
    monkeypatch.setattr(World, choose, lambda world, *to: (real(world, *to), world.set_pad(name, 6 * (bad in to))))
    bench = ANALYZER + TWO_AXES + generator(name) + own + reference("conducted")
    found = checked(tmp_path, name, bench, loss_file=tmp_path / "loss.csv")
    assert not found.passed and bad in found.checks[0].message.splitlines()[1].partition("(")[2]
    # As above, with 6 dB more in one port.
    row = next(line for line in (tmp_path / "loss.csv").read_text("utf-8").splitlines() if line.startswith("8000,"))
    assert list(map(float, row.split(",")[1:])) == pytest.approx(losses_db, abs=0.15)


def test_levels_are_read_in_their_own_unit(tmp_path):
    (tmp_path / "comb.csv").write_text("Frequency (GHz);Field (dBµV/m)\n7,5;55,23\n8;45,23\n", encoding="utf-8")
    files = write(tmp_path, bench=BENCH + reference(keys='levels = "comb.csv"\ndistance_m = 3'))
    bench = load_setup(Sources(**files, sim=True)).bench
    # At 3 m, e.i.r.p. in dBm is dBuV/m less 95.23.
    lines = load_reference(bench, files["bench"], bench.path[1]).lines
    assert np.array(lines) == pytest.approx(np.array([(7.5e9, -40), (8e9, -50)]), abs=0.01)


@pytest.mark.parametrize(("name", "more"), [("cable", ""), ("horn", ""), ("horn", reference())])
def test_the_written_loss_is_taken_as_it_is_and_puts_a_wrong_table_right(tmp_path, name, more):
    checked(tmp_path, name, BENCH + more, loss(name, 4), loss_file=tmp_path / "loss.csv")
    own = path(name, 7000, 9000, 'path_loss = "loss.csv"', distance_m=1 if name == "horn" else None)
    setup = load_setup(Sources(**write(tmp_path, bench=ANALYZER + own, dut=device()), sim=True))
    found = [
        setup.basis.paths[name].correction_db(np.array([8e9]), side, None)[0] for side in ("vertical", "horizontal")
    ]
    # By cable 2 - 30 + 4, and the device's 3 dBi.
    assert found == pytest.approx([14.51, 15.51] if name == "horn" else [-21, -21], abs=0.15)
    with pytest.raises(InputError, match=r"made-up values(.|\n)*loss\.csv"):
        Run(**write(tmp_path, bench=ANALYZER + TWO_AXES + own, dut=device(tables=BY_HAND)), run_dir=tmp_path / "run")


def test_a_simulated_check_neither_counts_for_a_real_run_nor_clears_a_real_failure(tmp_path):
    checked(tmp_path, scene=SUCK_OUT)
    assert standing(tmp_path).failed and "SIMULATED" in standing(tmp_path).text
    assert standing(tmp_path, real=True).text == "none is on record"
    as_real(tmp_path)
    assert checked(tmp_path).passed
    assert standing(tmp_path, real=True).failed and standing(tmp_path).failed
    as_real(tmp_path)
    assert not standing(tmp_path, real=True).failed


def test_a_failure_stands_until_a_check_has_looked_there(tmp_path):
    bench = BENCH + reference() + reference("conducted", "levels = { points = [[7000, -50], [9000, -50]] }", "coarse")
    scene = SUCK_OUT + loss("horn", 3, "in_antenna = true")
    for name, finds, misses in (("cable", "generator", "coarse"), ("horn", "comb", "generator")):
        assert not checked(tmp_path, name, bench, scene, reference=finds).passed
        assert checked(tmp_path, name, bench, scene, reference=misses).passed
        assert "it does not clear the one that FAILED" in standing(tmp_path, name).text


def test_a_looser_tolerance_clears_a_failure_only_if_the_fault_has_gone(tmp_path):
    bench = BENCH + reference("conducted")
    checked(tmp_path, bench=bench, scene=loss("cable", 6))
    found = checked(tmp_path, bench=bench, scene=loss("cable", 6), tolerance_db=7)
    assert found.passed and "does not clear the check that FAILED" in found.checks[-1].message
    assert standing(tmp_path).failed
    checked(tmp_path, bench=bench, tolerance_db=7)
    assert not standing(tmp_path).failed


def test_a_change_of_tables_is_noticed_and_a_change_of_words_is_not(tmp_path):
    checked(tmp_path, bench=BENCH + reference("conducted"))
    write(
        tmp_path, bench=BENCH.replace("amplifier_gain = 30", 'amplifier_gain = { value_db = 30, description = "LNA" }')
    )
    assert "are unchanged since" in standing(tmp_path).text
    write(tmp_path, bench=BENCH.replace("amplifier_gain = 30", "amplifier_gain = 30.5"))
    assert "have changed since" in standing(tmp_path).text


def test_a_damaged_log_is_never_taken_for_a_clean_one(tmp_path):
    write(tmp_path, bench=BENCH)
    (tmp_path / "bench-checks.jsonl").write_text('{"made": "20', encoding="utf-8")
    checked(tmp_path, bench=BENCH + reference("conducted"))
    assert standing(tmp_path).failed and "line 1 of bench-checks.jsonl is damaged" in standing(tmp_path).text


WHOLE = ANALYZER + generator() + CABLE
GENERIC = device("generic", ())


@pytest.mark.parametrize(
    ("fault", "mean", "verdict"),
    [
        (loss("cable", 3), -40.8, "inconclusive"),
        (loss("cable", 3), -37.8, "fail"),
        (loss("cable", -3), -41.8, "inconclusive"),
        (loss("cable", -3), -44.8, "pass"),
    ],
)
def test_a_path_bounds_nothing_on_the_side_on_which_it_failed(tmp_path, fault, mean, verdict):
    """The limit is -41.3."""
    checked(tmp_path, bench=WHOLE, scene=fault)
    scene = f"{fault}[emission]\nmean_psd_dbm_per_mhz = {mean}"
    result = rehearse(tmp_path, "mean-psd", dut=GENERIC, bench=WHOLE, scene=scene).at("mean-psd", 8e9)
    assert (result.verdict, "has failed its check" in result.message) == (verdict, verdict == "inconclusive")


def test_nothing_hides_in_a_dip_that_is_deeper_than_the_check_has_read(tmp_path):
    """The limits are -65 and 0. The check's steps of 50 MHz read 5 dB of the first dip's 8."""
    dips = loss("cable", 8, "centre_mhz = 8925\nwidth_mhz = 60")
    dips += loss("cable", 4, "centre_mhz = 8000\nwidth_mhz = 100")
    checked(tmp_path, bench=WHOLE, scene=dips)
    only, scene = ("operating-bandwidth", "mean-psd", "peak-power"), dips + spur(8925, -63) + emission(-44, 0.5)
    run = rehearse(tmp_path, only, dut=GENERIC, bench=WHOLE, scene=scene)
    found = run.at("mean-psd", 8.9e9), run.at("peak-power", 8e9), run.of("operating-bandwidth")[0]
    assert {(each.verdict, "has failed its check" in each.message) for each in found} == {("inconclusive", True)}


def test_a_horn_that_has_failed_its_check_does_not_overrule_a_sound_cable(tmp_path):
    checked(tmp_path, "horn", scene=loss("horn", 3))
    run = rehearse(tmp_path, "mean-psd", dut=GENERIC, bench=BENCH, scene=loss("horn", 3) + emission(-40.5, -8))
    assert (run.at("mean-psd", 8e9).verdict, run.at("mean-psd", 8e9).path) == ("fail", "cable")


def test_a_trace_that_was_taken_through_a_failed_path_does_not_pass(tmp_path):
    bench = ANALYZER + generator() + path("cable", 30, 18000, "cable_loss = 0")
    file = exports.rohde(tmp_path / "trace.csv", exports.spectrum(-50))
    assert exports.check(file, bench=bench).at(7987).verdict == "pass"
    checked(tmp_path, bench=bench, scene=loss("cable", 12))
    log = tmp_path / "bench-checks.jsonl"
    log.write_text(log.read_text("utf-8").replace('"simulated":true', '"simulated":false'), "utf-8")
    result = exports.check(file, bench=bench).at(7987)
    assert (result.verdict, "has failed its check" in result.message) == ("inconclusive", True)


def test_a_run_is_not_resumed_on_a_path_that_has_since_failed(tmp_path):
    with Run(**write(tmp_path, bench=BENCH, dut=device()), sim=True, run_dir=tmp_path / "run"):
        checked(tmp_path, scene=SUCK_OUT)
    with pytest.raises(InputError, match='path "cable" has since failed a check'):
        Run(resume=tmp_path / "run").__enter__()


@pytest.mark.usefixtures("no_trial_sweeps")
def test_a_run_and_doctor_say_that_the_latest_check_failed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, bench=BENCH, scene=SUCK_OUT)
    done = CliRunner().invoke(app, ["doctor", "--check-path", "cable", "--scene", "scene.toml", "--json"])
    assert (done.exit_code, json.loads(done.stdout)["record"]["worst_hz"]) == (1, 8100e6)
    sources = Sources(bench=tmp_path / "bench.toml", **write(tmp_path, dut=device()), sim=True)
    assert any((c.topic, c.status) == ("path check", "problem") for c in diagnose(sources, quick=True).checks)
    with Run(bench=sources.bench, dut=sources.dut, sim=True, run_dir=tmp_path / "run") as run:
        assert any(notice.startswith('Check of path "cable": FAILED') for notice in run.notices)
    stored = json.loads((tmp_path / "run" / "run.json").read_text("utf-8"))["setup"]
    assert "dB at 8100 MHz, against a tolerance of 1 dB; its tables are unchanged" in stored['Check of path "cable"']
    assert stored['Check of path "horn"'] == "none is on record"
    assert '<p class="notice"><b>Check of path &#34;cable&#34;: FAILED' in (tmp_path / "run" / "report.html").read_text(
        "utf-8"
    )
    checked(tmp_path)
    with Run(resume=tmp_path / "run") as run:
        assert not any("FAILED" in notice for notice in run.notices)
    assert [text[:6] for label, text in run.info.setup.items() if "Check" in label and "cable" in label] == [
        "FAILED",
        "passed",
    ]


MISTAKES = {
    "no such path": ({"name": "cabel"}, "Did you mean 'cable'"),
    "no such reference": ({"reference": "comb"}, "unknown reference"),
    "no source": ({"bench": ANALYZER + CABLE}, "needs a \\[generator\\]"),
    "by hand": ({"bench": ANALYZER + generator(driver="manual") + CABLE}, "not worked by hand"),
    "no antenna": ({"bench": BENCH + reference(), "reference": "comb"}, "the path has no antenna"),
    "whole": ({"bench": BENCH + path("w", 7000, 9000, "path_loss = 9", 1), "name": "w"}, "includes the antenna"),
    "dBuV": ({"bench": BENCH + reference("conducted", "levels = { points = [[8000, 70]] }")}, "line 3.*implausible"),
    "no distance": (
        {"bench": BENCH + reference(keys='levels = { points = [[8000, 70]], unit = "dBuV/m" }'), "name": "horn"},
        "need the distance_m",
    ),
    "tolerance": ({"tolerance_db": float("nan")}, "must be above 0"),
}


@pytest.mark.parametrize(("given", "message"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_is_refused_and_leaves_no_record(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        checked(tmp_path, **given)
    assert not (tmp_path / "bench-checks.jsonl").exists()


def test_a_table_is_never_written_over(tmp_path):
    with pytest.raises(InputError, match="never written over"):
        checked(tmp_path, loss_file=tmp_path / "bench.toml")


def test_an_interrupted_check_leaves_the_generator_off_and_no_record(tmp_path, monkeypatch):
    signals, send = [], World.set_signal

    def interrupt(analyzer):
        raise KeyboardInterrupt

    monkeypatch.setattr(World, "set_signal", lambda world, signal: (signals.append(signal), send(world, signal)))
    monkeypatch.setattr(ScpiAnalyzer, "finish", interrupt)
    with pytest.raises(KeyboardInterrupt):
        checked(tmp_path)
    assert signals[-2] and signals[-1] is None
    assert not (tmp_path / "bench-checks.jsonl").exists()
