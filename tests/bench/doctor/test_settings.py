"""`doctor` tries what a run asks for, so an instrument that refuses any of it is not called ready."""

import re
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from bench.config.sources import Sources
from bench.doctor import diagnose as doctor
from bench.doctor.rehearsal import Asked
from bench.doctor.rehearsal import rehearse as rehearse_for_doctor
from instruments.analyzers.base import ScpiAnalyzer
from instruments.devices.linked import LinkedDevice
from instruments.generators.base import ScpiGenerator
from instruments.roles import AnalyzerLimits
from instruments.sim.syntax import ScpiError
from instruments.sim.twins.analyzer import AnalyzerTwin
from tests.bench.benches import ANALYZER, CABLED, CONTROL, DUAL_POLARISED, KEYSIGHT, SHORT, TWO_AXES, example
from tests.support import BENCH, device, parameters, rehearse, setup_of, write

# A short range and a short watch keep the runs quick.
LAB = SHORT + parameters({"spectrum.lowest": 900})
FILES = {"bench": CABLED, "dut": device("generic", (), tables=CONTROL), "lab": LAB}
# Unlike the rehearsed device, it sends sparse bursts and has spurs near their limits.
AWKWARD = (
    "[test_mode]\non_ms = 0.2\nperiod_ms = 10\n"
    "[[spur]]\nfrequency_mhz = 950\nlevel_dbm = -89\n[[spur]]\nfrequency_mhz = 9500\nlevel_dbm = -66\npeak_dbm = -26\n"
)


def examine(folder, files=FILES, **options):
    return doctor.diagnose(Sources(**write(folder, **files), sim=True), **options)


def said(diagnosis, status="problem"):
    return "\n".join(f"{check.topic}: {check.message}" for check in diagnosis.checks if check.status == status)


def spy(patch, owner, name):
    """The calls after the rehearsal has ended, which are those to the lab's own instruments."""
    calls, real, rehearsing = [], getattr(owner, name), doctor.rehearse
    patch.setattr(owner, name, lambda self, *given: (calls.append(given), real(self, *given))[1])
    patch.setattr(doctor, "rehearse", lambda *given: (list(rehearsing(*given)), calls.clear())[0])
    return calls


def kind(settings):
    return settings.zero_span, settings.rbw_hz, settings.vbw_hz, settings.detector


def input_range(settings):
    return settings.preamp, settings.attenuation_db, settings.reference_dbm


@pytest.fixture(scope="module")
def rehearsed(tmp_path_factory):
    """Stands in for the rehearsal of FILES, which it makes only once."""
    kept = []

    def once(setup, limits, device, asked):
        if not kept:
            kept.extend([list(rehearse_for_doctor(setup, limits, device, asked)), asked])
        vars(asked).update(vars(kept[1]))
        return iter(kept[0])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(doctor, "rehearse", once)
        patch.setattr("bench.doctor.visit.sweep_checks", lambda rack, asked: ())
        examine(tmp_path_factory.mktemp("rehearsed"))
    return once


def check_that_all_is_tried(folder, patch, files, scene):
    requests = [each.request for each in rehearse(folder, scene=scene, **files).acquisitions]
    patch.setattr(doctor, "control_checks", lambda setup: ())
    sweeps, signals = spy(patch, ScpiAnalyzer, "configure"), spy(patch, ScpiGenerator, "prepare")
    states = spy(patch, LinkedDevice, "enter")
    found = examine(folder, files, transmit=True)
    assert found.ready, said(found)
    asked, tried = [each.settings for each in requests if each.settings], [settings for (settings,) in sweeps]
    for aspect in (kind, input_range, lambda each: each.sweeps > 1):
        assert set(map(aspect, asked)) <= set(map(aspect, tried))
    # The bursts of another device move a sweep's time, which no rehearsal can know.
    for low, high in [("points", "points"), ("start_hz", "stop_hz"), *[("sweep_time_s", "sweep_time_s")] * (not scene)]:
        assert min(getattr(each, low) for each in asked) >= 0.95 * min(getattr(each, low) for each in tried), low
        assert max(getattr(each, high) for each in asked) <= 1.05 * max(getattr(each, high) for each in tried), high
    played = {(round(signal.frequency_hz, -8), signal.pulse_width_s) for (signal,) in signals}
    assert {(round(r.signal.frequency_hz, -8), r.signal.pulse_width_s) for r in requests if r.signal} <= played
    entered = {each.state for each in requests} | {event.state for each in requests for event in each.events}
    assert entered - {None} <= {state for state, _ in states}
    return asked, entered


def test_every_kind_of_setting_in_a_run_of_another_device_was_tried(tmp_path, monkeypatch, rehearsed):
    monkeypatch.setattr(doctor, "rehearse", rehearsed)
    check_that_all_is_tried(tmp_path, monkeypatch, FILES, AWKWARD)


@pytest.mark.slow
@pytest.mark.parametrize(
    "dut",
    [example("generic"), example("vehicle"), example("material_sensing")],
    ids=["generic", "vehicle", "material"],
)
def test_every_kind_of_setting_in_a_whole_plan_was_tried(tmp_path, monkeypatch, dut):
    check_that_all_is_tried(tmp_path, monkeypatch, {"bench": BENCH, "dut": dut + CONTROL}, None)


US = {
    "us": device("us-hand-held", (), tables=CONTROL),
    "also": device("generic", (), more='also = ["us-hand-held"]', tables=CONTROL),
}
# A wide emission under 960 MHz, whose peak is over the limit, calls for the final measurements.
NOISY = '[[spur]]\nfrequency_mhz = 930\nlevel_dbm = -38\nbandwidth_mhz = 20\nwhen = "powered"\n'


@pytest.mark.slow
@pytest.mark.parametrize("dut", US.values(), ids=US)
def test_what_a_us_category_adds_was_tried(tmp_path, monkeypatch, dut):
    asked, entered = check_that_all_is_tried(tmp_path, monkeypatch, FILES | {"dut": dut}, NOISY)
    assert "quasi-peak" in {each.detector for each in asked} and "unanswered" in entered


@pytest.mark.usefixtures("no_trial_sweeps")
def test_a_us_category_needs_a_way_to_silence_the_companion_and_wants_a_quasi_peak_detector(tmp_path):
    dut = re.sub(r"(un)?answered = .*\n", "", US["also"])
    bench = CABLED.replace(ANALYZER, ANALYZER + 'options = ["B8", "B24"]\n')
    found = examine(tmp_path, FILES | {"dut": dut, "bench": bench}, quick=True)
    assert "A step is missing for cessation" in said(found)
    assert "no quasi-peak detector" in said(found, "warning")
    # By cable: -114 dBm in 1 MHz is -129.2 in 30 kHz. The amplifier's 4.5 dB, 1 dB of cable and 3 dBi are added.
    assert [floor.floor for floor in found.floors if floor.requirement == "gps-bands"] == pytest.approx(
        [-120.7] * 2, abs=0.15
    )


REFUSALS = {
    "a range": (lambda v: v["attenuation"] == 20, "attenuation 20 dB"),
    "the preamplifier": (lambda v: v.get("preamp") == "1", "the preamplifier"),
    "the marker's RBW": (lambda v: v["rbw"] == 100e3 and not v["span"] and v["points"] == 4001, "RBW 100 kHz"),
    "max hold": (lambda v: v["mode"] == "MAXH", "max hold of 9999"),
    "the longest trace": (lambda v: v["points"] > 40001, "100001 points"),
}


@pytest.mark.parametrize(("refused", "named"), REFUSALS.values(), ids=REFUSALS)
def test_an_analyzer_that_refuses_one_setting_is_not_ready(tmp_path, monkeypatch, rehearsed, refused, named):
    begin = AnalyzerTwin._initiate

    def strict(twin):
        if refused(twin.values):
            raise ScpiError(-222)
        begin(twin)

    monkeypatch.setattr(doctor, "rehearse", rehearsed)
    monkeypatch.setattr(AnalyzerTwin, "_initiate", strict)
    found = examine(tmp_path)
    assert not found.ready
    assert named in said(found) and "-222" in said(found)


def test_a_value_that_is_clipped_in_silence_is_a_problem(tmp_path, monkeypatch):
    changed = AnalyzerTwin.changed

    def clipping(twin, name):
        twin.values["rbw"] = min(twin.values["rbw"], 40e6)
        changed(twin, name)

    monkeypatch.setattr(AnalyzerTwin, "changed", clipping)
    assert "It sets an RBW in Hz of 40000000 instead" in said(examine(tmp_path, quick=True))


def test_a_trace_that_is_cut_short_is_a_problem_and_the_rest_is_still_tried(tmp_path):
    scene = '[[fault]]\ninstrument = "analyzer"\nkind = "truncated-block"\ncommand = "TRACE1"\nafter = 8\n'
    found = examine(tmp_path, FILES | {"scene": scene}, quick=True)
    assert [check.topic for check in found.checks if check.status == "problem"] == ["analyzer"]
    assert "analyzer" not in said(found, "not-checked")


@pytest.mark.usefixtures("no_trial_sweeps")
def test_the_device_transmits_only_if_that_is_asked_for(tmp_path, monkeypatch, rehearsed):
    monkeypatch.setattr(doctor, "rehearse", rehearsed)
    files = FILES | {"scene": '[[fault]]\ninstrument = "device"\nkind = "lost-reply"\ncommand = "TEST"\ntimes = 99\n'}
    found = examine(tmp_path, files)
    assert found.ready and "only on its twin: test, packets" in said(found, "not-checked")
    assert "device: The device" in said(examine(tmp_path, files, transmit=True))


WITH_OPERATOR = re.sub(r"(?m)^(off|packets-send) = .*\n", "", FILES["dut"]).replace(
    "reply =", 'by_hand = ["off", "packets-send"]\nreply ='
)


@pytest.mark.parametrize("command", ["", "COUNT?"], ids=["dead", "its counter"])
@pytest.mark.usefixtures("no_trial_sweeps")
def test_what_the_operator_does_hides_no_fault_of_the_device(tmp_path, monkeypatch, rehearsed, command):
    monkeypatch.setattr(doctor, "rehearse", rehearsed)
    scene = f'[[fault]]\ninstrument = "device"\nkind = "silent"\ncommand = "{command}"\n'
    found = examine(tmp_path, FILES | {"dut": WITH_OPERATOR, "scene": scene})
    assert not found.ready and "device: The device" in said(found)
    assert not command or "were not tried: off, packets-send." in said(found, "not-checked")


@pytest.mark.usefixtures("no_trial_sweeps")
def test_what_is_not_sent_or_not_confirmed_is_named(tmp_path):
    supply = '[supply]\nresource = "GPIB0::5::INSTR"\nset = ["VOLT {value}"]\nread = "VOLT?"\nlow = 2\nhigh = 4\n'
    blind = re.sub(r"(reply|identify) = .*\n", "", CONTROL) + '[[condition]]\nname = "low"\nsupply_v = 2.7\n'
    files = {"bench": CABLED + TWO_AXES + supply, "dut": device("generic", (), more="supply_v = 3", tables=blind)}
    left = said(examine(tmp_path, FILES | files, quick=True), "not-checked")
    for words in ("`set` were not sent", "No command that moves", "output was not switched on", "nothing shows"):
        assert words in left


@pytest.mark.usefixtures("no_trial_sweeps")
def test_a_switch_that_refuses_a_port_is_not_ready(tmp_path):
    scene = '[[fault]]\ninstrument = "switch"\nkind = "silent"\ncommand = "(@12)"\n'
    assert "switch: " in said(examine(tmp_path, {"bench": DUAL_POLARISED, "dut": device(), "scene": scene}, quick=True))


def test_a_bench_with_drivers_of_the_labs_own_is_rehearsed_within_its_analyzers_limits(tmp_path):
    bench = (
        CABLED.replace('"rs"', '"ours"')
        + TWO_AXES.replace("innco", "ours")
        + '[switch]\nresource = "GPIB0::9::INSTR"\n'
    )
    dut = device("generic", (), tables='[receiver]\npresent = false\n[control]\ndriver = "ours"\n')
    setup, asked = replace(setup_of(tmp_path, bench=bench, dut=dut, lab=LAB), dry_run=False), Asked()
    ours = SimpleNamespace(supports=lambda state: state != "idle")
    checks = list(rehearse_for_doctor(setup, AnalyzerLimits(13e9, 28e6, 11, 8001, has_preamp=False), ours, asked))
    assert [check.status for check in checks] == ["problem"] and 'the state "idle"' in checks[0].message
    assert max(each.rbw_hz for each in asked.sweeps) == 28e6
    assert max(each.points for each in asked.sweeps) == 8001
    assert not any(each.preamp for each in asked.sweeps)


@pytest.mark.parametrize(
    "analyzer",
    [ANALYZER + 'model = "FSV-40"\n', KEYSIGHT, KEYSIGHT + 'model = "N9010A"\noptions = ["544", "RBE"]\n'],
    ids=["FSV", "N9030B", "N9010A"],
)
def test_a_sound_analyzer_takes_all(tmp_path, analyzer):
    found = examine(tmp_path, FILES | {"bench": CABLED.replace(ANALYZER, analyzer)}, quick=True)
    assert "analyzer: It took" in said(found, "ok"), said(found)
    assert "error queue" not in said(found, "warning")


@pytest.mark.usefixtures("no_trial_sweeps")
def test_a_dry_run_names_the_package_that_a_real_one_would_lack(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "usb", None)
    bench = 'visa_library = "@py"\n' + CABLED.replace("GPIB0::20::INSTR", "USB0::0x0AAD::0x00CB::1::INSTR")
    assert "uwb-bench[usb]" in said(examine(tmp_path, FILES | {"bench": bench}, quick=True), "warning")
