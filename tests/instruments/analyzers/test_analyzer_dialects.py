"""Each vendor's exact traffic, models and frequency axis."""

import struct

import numpy as np
import pytest

from instruments import registry
from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.options import AnalyzerOptions
from instruments.roles import AnalyzerLimits
from tests.instruments.scpi_bench import INSTR, QUASI_PEAK, SWEEP, Script, acquire, analyzer_bench, sweep

OK = '0,"No error"'
RS_FIXED = (
    ":INIT:CONT?;:FORM?;:UNIT:POW?;:DISP:TRAC:Y:RLEV:OFFS?;:FREQ:OFFS?;:BWID:TYPE?;:SWE:TYPE?;:TRIG:SOUR?;"
    ":CORR:TRAN:ACT?;:SYST:ERR?",
    f"0;REAL,32;DBM;0;0;NORM;SWE;IMM;'';{OK}",
)
KEYSIGHT_FIXED = (
    ":INIT:CONT?;:FORM?;:FORM:BORD?;:UNIT:POW?;:DISP:WIND1:TRAC:Y:RLEV:OFFS?;:FREQ:OFFS?;:CORR:SA:RF:GAIN?;"
    ":CORR:CSET:ALL:STAT?;:BAND:SHAP?;:BAND:TYPE?;:SWE:TYPE?;:AVER:TYPE?;:TRIG:SOUR?;:SYST:ERR?",
    f"0;REAL,32;NORM;DBM;0.000000000E+00;0.000000000E+00;0.000000000E+00;0;GAUS;DB3;SWE;RMS;IMM;+{OK}",
)


def commands(text):
    return text.split("; ")


def connected(script, driver):
    analyzer = registry.create("analyzer", AnalyzerOptions(driver=driver, resource=INSTR), script.context)
    return analyzer, analyzer.connect()


def test_rs_transcript():
    script = Script(
        ("*IDN?", "Rohde&Schwarz,FSW-26,1331.5003K26/100000,6.20SP1"),
        ("SYST:ERR?", OK),
        "*CLS",
        ("*OPT?;:SYST:ERR?", f"B80,B24,K54;{OK}"),
        *commands("*RST; INST:SEL SAN"),
        ("*OPC?;:SYST:ERR?", f"1;{OK}"),
        (":CORR:TRAN:ACT?;:SYST:ERR?", f"'HORN';{OK}"),
        *commands("CORR:TRAN:SEL 'HORN'; CORR:TRAN OFF"),
        (":CORR:TRAN:ACT?;:SYST:ERR?", f"'';{OK}"),
        *commands("INIT:CONT OFF; FORM REAL,32; UNIT:POW DBM; DISP:TRAC:Y:RLEV:OFFS 0; FREQ:OFFS 0; BWID:TYPE NORM"),
        *commands("SWE:TYPE SWE; TRIG:SOUR IMM; SYST:DISP:UPD ON"),
        RS_FIXED,
        *commands("FREQ:STAR 7500000000; FREQ:STOP 8500000000; BWID 1000000; BWID:VID 3000000; SWE:POIN 200"),
        *commands("DISP:TRAC1:MODE MAXH; SWE:COUN 2; DET RMS; SWE:TIME 1; INP:ATT 0; INP:GAIN:STAT ON"),
        "DISP:TRAC:Y:RLEV -10",
        (
            ":FREQ:STAR?;:FREQ:STOP?;:BWID?;:BWID:VID?;:SWE:POIN?;:DISP:TRAC1:MODE?;:SWE:COUN?;:DET?;:SWE:TIME?;"
            ":INP:ATT?;:INP:GAIN:STAT?;:DISP:TRAC:Y:RLEV?;" + RS_FIXED[0],
            "7500000000;8500000000;1000000;3000000;200;MAXH;2;RMS;1;0;1;-10;" + RS_FIXED[1],
        ),
        ("*ESR?;:STAT:QUES:POW?;:STAT:QUES:POW:COND?;:SYST:ERR?", f"0;0;8;{OK}"),
        *commands("INP:ATT:PROT:RES; INIT;*OPC"),
        (
            "*ESR?;:STAT:QUES:POW?;:STAT:QUES:POW:COND?;:STAT:QUES:TIME:COND?;:STAT:QUES:COND?;:SYST:ERR?",
            f"1;2;2;0;0;{OK}",  # underload is no overload
        ),
        ("TRAC:DATA? TRACE1", b"#3800" + struct.pack("<f", -41.25) * 200 + b"\n"),
        (":SWE:TYPE:USED?;:SYST:ERR?", f"SWE;{OK}"),
        ("TRAC:DATA:X? TRACE1", b"#3800" + struct.pack("<200f", *(7502.5e6 + 5e6 * n for n in range(200))) + b"\n"),
        "ABOR;*WAI",
    )
    analyzer, identity = connected(script, "rs")
    assert not identity.simulated
    assert analyzer.limits() == AnalyzerLimits(26.5e9, 10e6, 101, 100001, True, has_quasi_peak=True)
    analyzer.configure(sweep(points=200, sweeps=2, preamp=True))
    result = acquire(analyzer)
    analyzer.make_safe()
    assert (result.first_hz, result.last_hz, result.overloaded) == (7502.5e6, 8497.5e6, False)
    assert set(result.level_dbm) == {-41.25}
    assert not script.steps


def test_keysight_transcript():
    script = Script(
        ("*IDN?", "Agilent Technologies,N9030A,US00000000,A.14.04"),
        ("SYST:ERR?", OK),
        "*CLS",
        ("*OPT?;:SYST:ERR?", f'"526,CR3,P26,PFR";+{OK}'),
        *commands("INST:SEL SA; *RST; CONF:SAN"),
        ("*OPC?;:SYST:ERR?", f"1;+{OK}"),
        *commands("INIT:CONT OFF; FORM REAL,32; FORM:BORD NORM; UNIT:POW DBM; DISP:WIND1:TRAC:Y:RLEV:OFFS 0"),
        *commands("FREQ:OFFS 0; CORR:SA:RF:GAIN 0; CORR:CSET:ALL:STAT OFF; BAND:SHAP GAUS; BAND:TYPE DB3"),
        *commands("SWE:TYPE SWE; AVER:TYPE RMS; TRIG:SOUR IMM"),
        KEYSIGHT_FIXED,
        *commands("FREQ:SPAN 0; FREQ:CENT 8000000000; BAND:RES 8000000; BAND:VID 50000000; SWE:POIN 2"),
        *commands("TRAC1:TYPE WRIT; AVER:COUN 1; DET:TRAC1 AVER; SWE:TIME 1; POW:ATT 0; POW:GAIN:BAND FULL"),
        *commands("POW:GAIN:STAT ON; DISP:WIND1:TRAC:Y:RLEV -10"),
        (
            ":FREQ:SPAN?;:FREQ:CENT?;:BAND:RES?;:BAND:VID?;:SWE:POIN?;:TRAC1:TYPE?;:AVER:COUN?;:DET:TRAC1?;:SWE:TIME?;"
            ":POW:ATT?;:POW:GAIN:BAND?;:POW:GAIN:STAT?;:DISP:WIND1:TRAC:Y:RLEV?;" + KEYSIGHT_FIXED[0],
            "0E+00;8.0E+09;8.0E+06;5.0E+07;2.0E+00;WRIT;+1;AVER;1.0E+00;0;FULL;1;-1.0E+01;" + KEYSIGHT_FIXED[1],
        ),
        ("*ESR?;:STAT:QUES:INT?;:STAT:QUES:INT:COND?;:SYST:ERR?", f"+0;+0;+0;+{OK}"),
        "INIT;*OPC",
        ("*ESR?;:STAT:QUES:INT?;:STAT:QUES:INT:COND?;:STAT:QUES:INT:UNC:COND?;:SYST:ERR?", f"+1;+32;+0;+0;+{OK}"),
        ("TRAC:DATA? TRACE1", b"#18" + struct.pack(">2f", -41.25, -60.0) + b"\n"),
    )
    analyzer, _ = connected(script, "keysight")
    assert analyzer.limits() == AnalyzerLimits(26.5e9, 8e6, 1, 40001, True)
    analyzer.configure(sweep(start_hz=8e9, stop_hz=8e9, rbw_hz=8e6, vbw_hz=24e6, points=2, preamp=True))
    result = acquire(analyzer)
    assert (result.level_dbm.tolist(), result.first_hz, result.last_hz) == ([-41.25, -60.0], 8e9, 8e9)
    assert result.overloaded
    assert not script.steps


@pytest.mark.parametrize("driver", ["rs", "keysight"])
@pytest.mark.parametrize("identity", ["Rohde&Schwarz,SMB100A,1,2", "Keysight Technologies,E36313A,1,2", "Maturo,NCD"])
def test_the_wrong_instrument_is_named_and_left_alone(driver, identity):
    script = Script(("*IDN?", identity))
    analyzer = registry.create("analyzer", AnalyzerOptions(driver=driver, resource=INSTR), script.context)
    with pytest.raises(BenchError, match=f"{identity}.*driver"):
        analyzer.connect()
    analyzer.make_safe()
    assert script.sent() == ["*IDN?"]


@pytest.mark.parametrize(
    ("driver", "model", "options", "top_ghz", "rbw_mhz", "points", "preamp"),
    [
        ("rs", "", None, 43.5, 80, 100001, True),
        ("rs", "FSW-8", ("B80", "B25"), 8, 10, 100001, False),
        ("rs", "FSW-26", ("B8E",), 26.5, 40, 100001, False),
        ("rs", "ESW-44", ("B8", "B24"), 44, 80, 100001, True),
        ("rs", "FSV3004", (), 4, 10, 100001, False),
        ("rs", "FSVA3030", ("B8E",), 30, 40, 100001, False),
        ("rs", "FSV-30", ("B22",), 30, 10, 32001, True),
        ("rs", "FSV30", (), 30, 10, 32001, False),
        ("keysight", "", None, 44, 8, 100001, True),
        ("keysight", "N9040B", ("550", "FS1", "P08"), 50, 10, 100001, False),
        ("keysight", "N9020A", ("526",), 26.5, 8, 40001, False),
    ],
)
def test_limits_follow_model_and_options(driver, model, options, top_ghz, rbw_mhz, points, preamp):
    analyzer = analyzer_bench(driver, model=model, options=options).driver
    analyzer.connect()
    limits = analyzer.limits()
    assert (limits.max_frequency_hz, limits.max_rbw_hz) == (top_ghz * 1e9, rbw_mhz * 1e6)
    assert (limits.max_points, limits.has_preamp) == (points, preamp)
    utmost = sweep(start_hz=1e9, stop_hz=top_ghz * 1e9, rbw_hz=rbw_mhz * 1e6, points=points, preamp=preamp)
    assert analyzer.configure(utmost) == utmost
    assert len(acquire(analyzer).level_dbm) == points


@pytest.mark.parametrize(
    ("driver", "model", "options", "has_it"),
    [
        ("rs", "FSW-26", ("B8",), False),
        ("rs", "FSV3030", ("K54",), True),
        ("rs", "ESW-26", (), True),
        ("keysight", "", ("RBE",), False),
        ("keysight", "", ("RBE", "EMC"), True),
    ],
)
def test_the_quasi_peak_detector_follows_the_options(driver, model, options, has_it):
    analyzer = analyzer_bench(driver, model=model, options=options).driver
    analyzer.connect()
    assert analyzer.limits().has_quasi_peak == has_it
    if not has_it:
        with pytest.raises(UnsupportedError, match="no quasi-peak detector"):
            analyzer.configure(QUASI_PEAK)
        return
    widest = sweep(start_hz=6e9, stop_hz=6e9, rbw_hz=analyzer.limits().widest_rbw_hz(True))
    for wanted in (widest, QUASI_PEAK, widest):
        assert analyzer.configure(wanted) == wanted


@pytest.mark.parametrize(("driver", "model", "inset_hz"), [("rs", "", 5e5), ("rs", "FSV-40", 0), ("keysight", "", 0)])
def test_frequency_axis_to_the_hertz(driver, model, inset_hz):
    analyzer = analyzer_bench(driver, model=model).driver
    analyzer.connect()
    analyzer.configure(sweep(start_hz=7.5e9 + 1, stop_hz=8.5e9 + 1, points=1000))
    result = acquire(analyzer)
    assert (result.first_hz, result.last_hz) == (7.5e9 + 1 + inset_hz, 8.5e9 + 1 - inset_hz)


@pytest.mark.parametrize(
    ("spoil", "kind", "text"),
    [
        (lambda twin: setattr(twin, "aligned", False), BenchError, "self-alignment"),
        (lambda twin: setattr(twin, "axis_hz", lambda: (1e9, 2e9)), LinkError, "puts its trace at"),
        (lambda twin: twin.values.update(type="AUTO"), LinkError, "FFT"),
    ],
)
def test_rs_refuses_a_trace_that_is_not_what_was_asked(spoil, kind, text):
    bench = analyzer_bench("rs")
    bench.driver.connect()
    bench.driver.configure(SWEEP)
    spoil(bench.twin)
    with pytest.raises(kind, match=text):
        acquire(bench.driver)


def test_both_vendors_read_the_same_noise_from_the_world():
    means = []
    for driver in ("rs", "keysight"):
        analyzer = analyzer_bench(driver, physics=True).driver
        analyzer.connect()
        analyzer.configure(SWEEP)
        means.append(np.mean(acquire(analyzer).level_dbm))
    assert means[0] == pytest.approx(means[1], abs=0.05)
    assert -114 < means[0] < -80  # above kTB in 1 MHz, by an analyzer's noise figure
