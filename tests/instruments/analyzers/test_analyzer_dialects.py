"""Each vendor's exact traffic, models and frequency axis."""

import struct
from dataclasses import replace

import numpy as np
import pytest

from instruments import registry
from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.options import AnalyzerOptions
from instruments.roles import AnalyzerLimits
from tests.instruments.scpi_bench import INSTR, QUASI_PEAK, SWEEP, Script, acquire, analyzer_bench, asked, sweep, tried

OK = '0,"No error"'
RS_FIXED = (
    ":INIT:CONT?;:FORM?;:UNIT:POW?;:DISP:TRAC:Y:RLEV:OFFS?;:FREQ:OFFS?;:BWID:TYPE?;:TRIG:SOUR?;:SWE:TYPE?;"
    ":CORR:TRAN:ACT?;",
    "0;REAL,32;DBM;0;0;NORM;IMM;SWE;'';",
)
KEYSIGHT_FIXED = (
    ":INIT:CONT?;:FORM?;:FORM:BORD?;:UNIT:POW?;:DISP:WIND1:TRAC:Y:RLEV:OFFS?;:FREQ:OFFS?;:CORR:SA:RF:GAIN?;"
    ":AVER:TYPE?;:TRIG:SOUR?;:CORR:CSET:ALL:STAT?;:BAND:SHAP?;:BAND:TYPE?;:SWE:TYPE?;",
    "0;REAL,32;NORM;DBM;0.000000000E+00;0.000000000E+00;0.000000000E+00;RMS;IMM;0;GAUS;DB3;SWE;",
)
DONE = ("*OPC?;:SYST:ERR?", f"1;{OK}")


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
        *commands("*RST; INST:SEL SAN"),
        DONE,
        *tried("SYST:DISP:UPD ON; INP:GAIN:VAL 30"),
        *asked("CORR:TRAN:ACT", "'HORN'"),
        *commands("CORR:TRAN:SEL 'HORN'; CORR:TRAN OFF"),
        DONE,
        *asked("CORR:TRAN:ACT", "''"),
        *asked("*OPT", "B80,B24,K54"),
        *commands("INIT:CONT OFF; FORM REAL,32; UNIT:POW DBM; DISP:TRAC:Y:RLEV:OFFS 0; FREQ:OFFS 0; BWID:TYPE NORM"),
        "TRIG:SOUR IMM",
        DONE,
        *tried("SWE:TYPE SWE; INP:SEL RF; INP:IMP 50"),
        *tried("INP:EATT:STAT OFF; INP:EGA OFF; CORR:FRES:USER:STAT OFF", known=False),
        *tried("CORR OFF; POW:NCOR OFF; SWE:EGAT OFF; CALC:MATH:STAT OFF; DISP:TRAC1:SMO OFF"),
        *tried("DISP:TRAC1:MODE:HCON OFF"),
        *asked("CORR:TRAN:ACT", "''"),
        *asked("STAT:QUES:TIME:COND", 0),
        *asked("STAT:QUES:COND", 0),
        *tried("INP:FILT:YIG OFF"),
        "INP:FILT:YIG ON",
        (RS_FIXED[0] + ":STAT:QUES:TIME:COND?;:STAT:QUES:COND?;:SYST:ERR?", f"{RS_FIXED[1]}0;0;{OK}"),
        *commands("FREQ:STAR 7500000000; FREQ:STOP 8500000000; BWID 1000000; BWID:VID 3000000; SWE:POIN 200"),
        *commands("DISP:TRAC1:MODE MAXH; SWE:COUN 2; DET RMS; SWE:TIME 1; INP:ATT 0; INP:GAIN:STAT ON"),
        *commands("DISP:TRAC:Y:RLEV -10; INP:FILT:YIG ON"),
        (
            ":FREQ:STAR?;:FREQ:STOP?;:BWID?;:BWID:VID?;:SWE:POIN?;:DISP:TRAC1:MODE?;:SWE:COUN?;:DET?;:SWE:TIME?;"
            ":INP:ATT?;:INP:GAIN:STAT?;:DISP:TRAC:Y:RLEV?;:INP:FILT:YIG?;" + RS_FIXED[0] + ":SYST:ERR?",
            "7500000000;8500000000;1000000;3000000;200;MAXH;2;RMS;1;0;1;-10;1;" + RS_FIXED[1] + OK,
        ),
        ("*ESR?;:STAT:QUES:POW?;:STAT:QUES:POW:COND?;:SYST:ERR?", f"0;0;8;{OK}"),
        *commands("INP:ATT:PROT:RES; INIT;*OPC"),
        (
            "*ESR?;:STAT:QUES:POW?;:STAT:QUES:POW:COND?;:STAT:QUES:TIME:COND?;:STAT:QUES:COND?;:SYST:ERR?",
            f"1;2;2;0;0;{OK}",  # underload is no overload
        ),
        ("TRAC:DATA? TRACE1", b"#3800" + struct.pack("<f", -41.25) * 200 + b"\n"),
        *asked("SWE:TYPE:USED", "SWE"),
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
        *commands("INST:SEL SA; *RST; CONF:SAN"),
        ("*OPC?;:SYST:ERR?", f"1;+{OK}"),
        *tried("CCOR:CSET:SEL 1; CCOR:CSET OFF"),
        *tried("CCOR:CSET:SEL 2", known=False),
        *asked("*OPT", '"526,CR3,P26,PFR"'),
        *commands("INIT:CONT OFF; FORM REAL,32; FORM:BORD NORM; UNIT:POW DBM; DISP:WIND1:TRAC:Y:RLEV:OFFS 0"),
        *commands("FREQ:OFFS 0; CORR:SA:RF:GAIN 0; AVER:TYPE RMS; TRIG:SOUR IMM"),
        DONE,
        *tried("CORR:CSET:ALL:STAT OFF; BAND:SHAP GAUS; BAND:TYPE DB3; SWE:TYPE SWE"),
        *tried("FEED RF; CORR:IMP 50; CORR:NOIS:FLO OFF"),
        *asked("STAT:QUES:INT:UNC:COND", "+0"),
        *asked("STAT:QUES:CAL:COND", "+2048"),
        *tried("POW:MW:PATH MPB", known=False),
        (
            KEYSIGHT_FIXED[0] + ":STAT:QUES:INT:UNC:COND?;:STAT:QUES:CAL:COND?;:SYST:ERR?",
            f"{KEYSIGHT_FIXED[1]}+0;+2048;+{OK}",  # an alignment that was skipped is not one that is needed
        ),
        *commands("FREQ:SPAN 0; FREQ:CENT 8000000000; BAND:RES 8000000; BAND:VID 50000000; SWE:POIN 2"),
        *commands("TRAC1:TYPE WRIT; AVER:COUN 1; DET:TRAC1 AVER; SWE:TIME 1; POW:ATT 0; POW:GAIN:BAND FULL"),
        *commands("POW:GAIN:STAT ON; DISP:WIND1:TRAC:Y:RLEV -10"),
        (
            ":FREQ:SPAN?;:FREQ:CENT?;:BAND:RES?;:BAND:VID?;:SWE:POIN?;:TRAC1:TYPE?;:AVER:COUN?;:DET:TRAC1?;:SWE:TIME?;"
            ":POW:ATT?;:POW:GAIN:BAND?;:POW:GAIN:STAT?;:DISP:WIND1:TRAC:Y:RLEV?;" + KEYSIGHT_FIXED[0] + ":SYST:ERR?",
            "0E+00;8.0E+09;8.0E+06;5.0E+07;2.0E+00;WRIT;+1;AVER;1.0E+00;0;FULL;1;-1.0E+01;" + KEYSIGHT_FIXED[1] + OK,
        ),
        ("*ESR?;:STAT:QUES:INT?;:STAT:QUES:INT:COND?;:SYST:ERR?", f"+0;+0;+0;+{OK}"),
        "INIT;*OPC",
        (
            "*ESR?;:STAT:QUES:INT?;:STAT:QUES:INT:COND?;:STAT:QUES:INT:UNC:COND?;:STAT:QUES:CAL:COND?;:SYST:ERR?",
            f"+1;+32;+0;+0;+0;+{OK}",
        ),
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
    utmost = replace(utmost, reference_dbm=-30.0)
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


@pytest.mark.parametrize("then", ["skips it", "skips the rest", "says nothing"])
@pytest.mark.parametrize(
    ("driver", "lacking"),
    [
        ("rs", "*OPT CORR:TRAN:ACT SWE:TYPE:USED TRAC:DATA:X STAT:QUES:TIME:COND STAT:QUES:COND SYST:DISP:UPD"),
        ("rs", "SWE:TYPE SWE:TYPE:USED INP:GAIN:VAL"),
        ("keysight", "BAND:SHAP BAND:TYPE STAT:QUES:INT:UNC:COND STAT:QUES:CAL:COND"),
    ],
)
def test_what_a_model_lacks_stops_nothing(driver, lacking, then):
    bench = analyzer_bench(driver)
    bench.lack(*lacking.split(), then=then)
    bench.driver.connect()
    bench.driver.configure(sweep(points=1000))
    result = acquire(bench.driver)
    assert (set(result.level_dbm), result.first_hz) == ({-1}, 7.5e9 + 5e5 * (driver == "rs"))
    bench.driver.configure(sweep(rbw_hz=100e3, sweep_time_s=0.02))  # 1 GHz / (100 kHz)^2 is 0.1 s
    with pytest.raises(UnsupportedError, match="uncalibrated"):
        acquire(bench.driver)


@pytest.mark.parametrize(("driver", "header"), [("rs", "STAT:QUES:POW"), ("keysight", "CORR:SA:RF:GAIN")])
def test_what_a_reading_cannot_do_without_is_not_optional(driver, header):
    bench = analyzer_bench(driver)
    bench.lack(header)
    with pytest.raises(BenchError, match="does not know a command"):
        bench.driver.connect()
        bench.driver.configure(SWEEP)
        acquire(bench.driver)


@pytest.mark.parametrize(
    ("driver", "model"), [("rs", "ESW-26"), ("rs", "FSV3030"), ("rs", "FSV-30"), ("keysight", "N9020A")]
)
def test_no_model_keeps_a_correction(driver, model):
    analyzer = analyzer_bench(driver, model=model).driver
    analyzer.connect()
    analyzer.configure(SWEEP)
    assert set(acquire(analyzer).level_dbm) == {-1}


def test_a_correction_that_stays_on_is_an_error():
    bench = analyzer_bench("rs")
    bench.twin.catch_up = lambda: bench.twin.values.update({"[SENSe:]POWer:NCORrection": "1"})
    with pytest.raises(LinkError, match="did not take POW:NCOR OFF"):
        bench.driver.connect()


@pytest.mark.parametrize(
    ("driver", "model", "options", "bypassed"),
    [
        ("rs", "FSW-26", ("B8E",), True),
        ("rs", "FSV3030", ("B8E", "B11"), True),
        ("rs", "FSV3030", ("B8E",), False),
        ("keysight", "", ("RBE",), True),
    ],
)
def test_the_preselector_is_bypassed_for_a_wide_peak_alone_or_else_named(driver, model, options, bypassed):
    bench = analyzer_bench(driver, model=model, options=options)
    bench.driver.connect()
    peak = sweep(start_hz=8.1e9, stop_hz=8.1e9, rbw_hz=40e6, detector="peak")
    for other in (SWEEP, replace(peak, rbw_hz=3e6), replace(peak, start_hz=3e9, stop_hz=3e9)):
        assert bench.driver.configure(peak) == replace(peak, preselected=not bypassed)
        acquire(bench.driver)
        assert bench.swept[-1][0].rbw_hz == (40e6 if bypassed else 30e6)
        assert bench.driver.configure(other) == other
        assert not bench.twin.preselector_bypassed()


def test_both_vendors_read_the_same_noise_from_the_world():
    means = []
    for driver in ("rs", "keysight"):
        analyzer = analyzer_bench(driver, physics=True).driver
        analyzer.connect()
        analyzer.configure(SWEEP)
        means.append(np.mean(acquire(analyzer).level_dbm))
    assert means[0] == pytest.approx(means[1], abs=0.05)
    assert -114 < means[0] < -80  # above kTB in 1 MHz, by an analyzer's noise figure
