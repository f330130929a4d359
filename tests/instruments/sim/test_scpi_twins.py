"""The twins are as strict as instruments, and hold the traps that a driver has to avoid."""

import numpy as np
import pytest
from pydantic import ValidationError

from instruments.errors import BenchError, LinkError
from instruments.options import AnalyzerOptions, Connection, GeneratorOptions
from instruments.sim.faults import Fault, Injector
from instruments.sim.scene import Scene
from instruments.sim.simulator import Simulator
from instruments.sim.spec import DeviceSpec, RigSpec
from tests.instruments.scpi_bench import INSTR, analyzer_bench, generator_bench

both = pytest.mark.parametrize("driver", ["rs", "keysight"])


def raw(bench):
    link = bench.context.bus.link("raw", Connection(resource=INSTR, timeout_s=2))
    link.open()
    return link


def error_after(link, command):
    link.write(command)
    return int(link.query("SYST:ERR?").split(",")[0])


@both
@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("SENSe:FREQuency:STARt 1 GHz", 0),
        (":sens:freq:star 1e9;stop 2e9;*CLS;:bwid:res 1MHz", 0),
        ("FREQU:STAR 1e9", -113),
        ("FREQ:STAR 1e9;FREQ:STOP 2e9", -113),
        ("FREQ:STAR", -109),
        ("FREQ:STAR 1,5", -104),
        ("FREQ:STAR 99e9", -222),
        ("INIT:CONT MAYBE", -141),
        ("INIT", -213),
    ],
)
def test_syntax(driver, command, code):
    assert error_after(raw(analyzer_bench(driver)), command) == code


@pytest.mark.parametrize(
    ("driver", "command"), [("rs", "FORM:BORD SWAP"), ("rs", "POW:ATT 0"), ("keysight", "DET RMS")]
)
def test_the_other_vendors_headers_are_unknown(driver, command):
    assert error_after(raw(analyzer_bench(driver)), command) == -113


@both
def test_a_bad_query_gets_no_reply(driver):
    with pytest.raises(LinkError, match="no complete reply"):
        raw(analyzer_bench(driver)).query("NONSENSE?")


@pytest.mark.parametrize(("driver", "rbw_hz"), [("rs", 3e6), ("keysight", 8e6)])
def test_without_its_option_a_wide_rbw_is_refused_or_clipped(driver, rbw_hz):
    link = raw(analyzer_bench(driver, options=()))
    assert error_after(link, "BWID 50e6") == -222
    assert link.query_number("BWID?") == rbw_hz


@pytest.mark.parametrize(("model", "attenuation_db", "highest_dbm"), [("", 0, -10), ("", 30, 20), ("N9010B", 40, 23)])
def test_keysight_clips_the_reference_level(model, attenuation_db, highest_dbm):
    link = raw(analyzer_bench("keysight", model=model))
    assert error_after(link, f"POW:ATT {attenuation_db};:DISP:WIND:TRAC:Y:RLEV {attenuation_db}") == -222
    assert link.query_number("DISP:WIND:TRAC:Y:RLEV?") == highest_dbm


@both
def test_a_start_above_the_stop_moves_it(driver):
    link = raw(analyzer_bench(driver))
    link.write("FREQ:STOP 1e9;STAR 2e9")
    assert link.query_number("FREQ:STOP?") > 2e9


@pytest.mark.parametrize(
    ("driver", "hold", "dtype", "level_dbm", "sweeps", "averaging"),
    [("rs", "DISP:TRAC:MODE MAXH", "<f4", -29, 1, "rms"), ("keysight", "TRAC:TYPE MAXH", ">f4", -25, 100, "log")],
)
def test_a_preset_leaves_traps(driver, hold, dtype, level_dbm, sweeps, averaging):
    bench = analyzer_bench(driver)
    link = raw(bench)
    assert link.query(f"*RST;:INIT:CONT OFF;:FORM REAL,32;:{hold};:INIT;*OPC?", timeout_s=60) == "1"
    assert set(np.frombuffer(link.query_block("TRAC? TRACE1"), dtype)) == {level_dbm}
    assert (bench.swept[0][0].sweeps, bench.swept[0][1]) == (sweeps, averaging)


def test_a_blocking_wait_takes_virtual_time_and_can_time_out():
    bench = analyzer_bench("rs")
    link = raw(bench)
    assert link.query("INIT:CONT OFF;:SWE:TIME 20;:INIT;*OPC?", timeout_s=30) == "1"
    assert bench.clock.now() == pytest.approx(20.032)
    with pytest.raises(LinkError):
        link.query("INIT;*OPC?")


def test_the_rs_generators_offset_and_limit_change_the_output_but_not_the_reply():
    bench = generator_bench("rs")
    link = raw(bench)
    assert (link.query_number("POW 0;:OUTP ON;:POW?"), bench.world.signal.level_dbm) == (0, -10)
    assert (link.query_number("POW:LIM -20;:POW?"), bench.world.signal.level_dbm) == (0, -20)


def test_a_fault_counts_only_its_own_commands():
    injector = Injector([Fault(instrument="analyzer", kind="lost-reply", command="trac", after=1, times=2)])
    struck = [injector.strikes("lost-reply", command) for command in ["TRAC?", "*IDN?"] * 4]
    assert struck == [False, False, True, False, True, False, False, False]


@pytest.mark.parametrize("keys", [{"kind": "stall"}, {"kind": "busy", "command": "X"}, {"kind": "gremlin"}])
def test_a_fault_that_cannot_happen_is_refused(keys):
    with pytest.raises(ValidationError):
        Fault(instrument="analyzer", **keys)


ANALYZER = AnalyzerOptions(driver="rs", resource=INSTR)


@pytest.mark.parametrize(
    ("rig", "scene", "text"),
    [
        ({"analyzer": AnalyzerOptions(driver="ours", resource=INSTR)}, {}, "cannot imitate the analyzer driver 'ours'"),
        ({"analyzer": AnalyzerOptions(driver="rs", resource=INSTR, model="N9030B")}, {}, "no R&S analyzer 'N9030B'"),
        ({"analyzer": AnalyzerOptions(driver="rs")}, {}, "no `resource`"),
        ({"analyzer": AnalyzerOptions(driver="rs", resource="WIFI::1")}, {}, "not a VISA address"),
        ({"generator": GeneratorOptions(driver="rs", resource="TCPIP0::instrument::inst0::INSTR")}, {}, "shares"),
        ({}, {"fault": [{"instrument": "generator", "kind": "silent"}]}, "fault for the generator"),
    ],
)
def test_what_cannot_be_simulated(rig, scene, text):
    with pytest.raises(BenchError, match=text):
        Simulator(RigSpec(**{"analyzer": ANALYZER} | rig), DeviceSpec(), Scene(**scene))
