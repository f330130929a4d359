"""Each maker's layout. The files in data/ are made up, and their first trace holds the same five points."""

import re
from pathlib import Path

import numpy as np
import pytest

from bench.errors import InputError
from bench.rf.traces import ReadOptions, Settings, read_traces

DATA = Path(__file__).parent / "data"
HZ = [6e9, 6.25e9, 6.5e9, 6.75e9, 7e9]
DBM = [-70.25, -52.5, -41.75, -55.5, -68.25]
COUNTED = ["rohde.dat", "x_series.csv", "esa.csv", "fieldfox.csv", "rsa.csv", "anritsu.csv"]


def text_of(name):
    return (DATA / name).read_text(encoding="utf-8")


def semicolons(text):
    return text if ";" in text else text.replace(",", ";")


@pytest.mark.parametrize("name", [*COUNTED, "rigol.csv", "plain.csv"])
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("-", "−").encode("utf-8-sig"),
        lambda text: text.upper().encode(),
        lambda text: text.lower().rstrip().encode(),
        lambda text: text.replace("\n", "\n\n").encode(),
        lambda text: text.replace(",", ", ").encode(),
        lambda text: ("Door anchor, µ test\n2 March 2026\n" + text).encode("cp1252"),
        lambda text: semicolons(text).replace(".", ",").replace("\n", ";;\n").encode(),
        lambda text: semicolons(text).replace(";", "\t").encode(),
    ],
)
def test_every_format_however_it_was_saved(write, name, resave):
    trace = read_traces(write(resave(text_of(name))))[0]
    assert (trace.x.tolist(), trace.values.tolist(), trace.unit, trace.domain) == (HZ, DBM, "dBm", "frequency")
    assert trace.settings.rbw_hz == (1e6 if name in COUNTED and name != "fieldfox.csv" else None)


@pytest.mark.parametrize("name", COUNTED)
def test_a_file_cut_anywhere_is_refused_or_true(write, name):
    text = text_of(name)
    for length in range(len(text)):
        try:
            trace = read_traces(write(text[:length]))[0]
        except InputError:
            continue
        assert trace.x.tolist() == HZ, length
        assert trace.values == pytest.approx(DBM, abs=1), length


def test_rohde_settings_belong_to_their_trace():
    first, third = read_traces(DATA / "rohde.dat")
    assert first.settings == Settings(
        rbw_hz=1e6, vbw_hz=3e6, detector_text="RMS", detector="rms", trace_mode="max-hold", sweep_time_s=0.005,
        sweep_count=20, start_hz=6e9, stop_hz=7e9, centre_hz=6.5e9, model="FSW-26", transducer="HORN, CABLE",
        level_offset_db=2.5, frequency_offset_hz=0,
    )  # fmt: skip
    assert (third.name, third.settings.detector, third.settings.trace_mode) == ("Trace 3", "peak", "write")
    assert third.values.tolist() == DBM
    assert read_traces(DATA / "rohde.dat", ReadOptions(column=3))[0].name == "Trace 3"


def test_rohde_receiver_with_two_scan_ranges(write):
    text = (
        "Type;ESW-26;\nMode;Receiver;\nx-Unit;Hz;\ny-Unit;dBµV/m;\nTransducer;;;;\n"
        "Scan 1:\nStart;30000000;Hz\nStop;1000000000;Hz\nRBW;120000;Hz\n"
        "Scan 2:\nStart;1000000000;Hz\nStop;2000000000;Hz\nRBW;1000000;Hz\n"
        "TRACE 1:\nDetector;MAX PEAK;\nValues;4;\n30000000;20;\n1000000000;21;\n1000000000;30;\n2000000000;31;\n"
    )
    (trace,) = read_traces(write(text, encoding="cp1252"))
    assert (trace.unit, trace.values.tolist()) == ("dBuV/m", [20, 30, 31])
    assert (trace.settings.rbw_hz, trace.settings.transducer, trace.settings.start_hz) == (None, "", 30e6)


def test_rohde_traces_side_by_side(write):
    text = "Type;FSV3030\nx-Unit;Hz\ny-Unit;dBm\nTrace;1;;Trace;2\nDetector;RMS;;Detector;SAMPLE\nValues;2;;Values;2\n"
    traces = read_traces(write(text + "1000;-1;;1000;-3\n2000;-2;;2000;-4\n"))
    assert [(t.settings.detector, t.values.tolist()) for t in traces] == [("rms", [-1, -2]), ("sample", [-3, -4])]


def test_keysight_settings_and_filler():
    first, second = read_traces(DATA / "x_series.csv")
    assert (first.settings.detector, first.settings.trace_mode, first.settings.model) == ("rms", "max-hold", "N9030B")
    assert (first.settings.external_gain_db, first.settings.transducer) == (-6, None)
    assert (second.settings.detector, second.settings.trace_mode) == ("peak", "write")


@pytest.mark.parametrize("average_type", ["LogPower(Video)", "Voltage"])
def test_keysight_average_is_rms_only_on_power(write, average_type):
    path = write(text_of("x_series.csv").replace("Power(RMS)", average_type))
    assert read_traces(path)[0].settings.detector == "average"


@pytest.mark.parametrize(
    ("written", "detector"),
    [("MINPEAK", "other"), ("QUASIPEAK", "quasi-peak"), ("RMS AVERAGE", "other"), ("AVERAGE", "average")],
)
def test_detectors_that_read_low_are_not_taken_for_peak_or_rms(write, written, detector):
    path = write(text_of("rohde.dat").replace("Detector;RMS", f"Detector;{written}"))
    assert read_traces(path)[0].settings.detector == detector


def test_other_headers():
    (esa,) = read_traces(DATA / "esa.csv")
    assert (esa.name, esa.settings.serial, esa.settings.detector) == ("Trace 1 dBm", "MY00000001", None)
    (rsa,) = read_traces(DATA / "rsa.csv")
    assert (rsa.settings.detector, rsa.settings.trace_mode, rsa.settings.centre_hz) == ("peak", "max-hold", 6.5e9)
    assert [trace.settings.trace_mode for trace in read_traces(DATA / "fieldfox.csv")] == ["max-hold", "write"]


def test_tektronix_emc_display_has_the_frequency_first(write):
    text = (
        "EMC-EMI 1,3/2/2026\n[Parameters]\nRBW,,9000,Hz,\n[Trace Parameters]\nScan1 \nDetector Type,CISPRPeak,\n"
        "Detector Type,QuasiPeak,\n[Results]\n1,C,1500000,Hz,60,dBuV\n[Traces]\n[Trace]\nScan1 ,,dBuV,-0.1,0.1\n"
        "NumberPoints,3\nXUnits,Hz\n1000000,40\n1500000,50\n2000000,60\n"
    )
    (trace,) = read_traces(write(text))
    assert (trace.x[0], trace.values[0], trace.unit) == (1e6, 40, "dBuV")
    assert (trace.settings.rbw_hz, trace.settings.detector) == (9e3, "peak")


def test_fieldfox_with_two_blocks(write):
    block = "! DATA Freq,{}\n! FREQ UNIT MHz\n! DATA UNIT dB\nBEGIN\n100,{}\n200,-2\nEND\n"
    traces = read_traces(write("! FILETYPE CSV\n" + block.format("S11", -30) + block.format("S21", -1)))
    assert [(t.name, t.x[0], t.values[0]) for t in traces] == [("S11", 1e8, -30), ("S21", 1e8, -1)]


ROWS = "0,1.5\n0.001,0.5\n0.002,1.5\n"


@pytest.mark.parametrize(
    ("text", "unit", "centre_hz"),
    [
        ("Type,FSW\nCenter Freq,8e9,Hz\nSpan,0,Hz\nStop,0.002,s\ny-Unit,dBm\nValues,3\n" + ROWS, "dBm", 8e9),
        ("Trace\nSwept SA\nStart Frequency,8e9\nStop Frequency,8e9\nY Axis Units,dBm\nDATA\n" + ROWS, "dBm", 8e9),
        ("Sweep Time:,2e-3,Sec\nHz,dBm\n8e9,1.5\n8e9,0.5\n8e9,1.5\n", "dBm", 8e9),
        ("x-axis,1\nsecond,Volt\n" + ROWS, "V", None),
        ("in s,CH1 in V\n0,1\n0,1.5\n0.001,0\n0.001,0.5\n0.002,1\n0.002,1.5\n", "V", None),
        ("Model,MSO54\nHorizontal Units,s\nRecord Length,3\nVertical Units,V\n\nTIME,CH1\n" + ROWS, "V", None),
        ("LECROY,1,Waveform\nSegments,1,SegmentSize,3\n#1,02-Mar-2026,0\nTime,Ampl\n" + ROWS, None, None),
        ("X,CH1,Start,Increment,\nSequence,Volt,0.0e+00,1.0e-03\n0,1.5,\n1,0.5,\n2,1.5,\n", "V", None),
        ("Record Length,3,,0,1.5,\nHorizontal Units,s,,0.001,0.5,\nVertical Units,V,,0.002,1.5,\n", "V", None),
        ("Zeit [ms];Pegel [dBm]\n0;1,5\n1;0,5\n2;1,5\n", "dBm", None),
        ("time_us,power_mw\n0,1.5\n1000,0.5\n2000,1.5\n", "mW", None),
    ],
)
def test_zero_span_and_oscilloscopes(write, text, unit, centre_hz):
    (trace,) = read_traces(write(text))
    assert (trace.domain, trace.unit, trace.settings.centre_hz) == ("time", unit, centre_hz)
    assert (trace.x, trace.values.tolist()) == (pytest.approx([0, 0.001, 0.002]), [1.5, 0.5, 1.5])


@pytest.mark.parametrize(
    "text",
    [
        "# GHz S MA R 50\n1 0 0 0.5 9 0 0 0 0\n2 0 0 0.1 9 0 0 0 0\n",
        "\ufeff! µ\n   # MHZ S RI R 50\n1000 0.1 0 0.3 0.4 0 0 0 0\n2000 0 0 0 -0.1 0 0 0 0 ! end\n",
        "# hz s db r 50\n2e9 -9 0 −20 0 -200 0 -9 0\n1e9 -9 0 -6,0206 0 -200 0 -9 0\n",
        "# GHz S MA R 50\n1 0 0 0.5 9 0 0 0 0\n2 0 0 0.1 9 0 0 0 0\n! noise\n1 2.1 0.3 10 0.2\n",
        "[Version] 2.0\n# GHz S MA R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
        "[Number of Frequencies] 2\n[Network Data]\n1 0 0 0 0 0.5 9 0 0\n2 0 0 0 0 0.1 9 0 0\n[End]\n",
    ],
)
def test_touchstone_gives_s21(write, text):
    trace = read_traces(write(text, "part.S2P"))[0]
    assert (trace.name, trace.x.tolist()) == ("S21", [1e9, 2e9])
    assert trace.values == pytest.approx(20 * np.log10([0.5, 0.1]), abs=1e-4)


def test_anritsu(write):
    text = text_of("anritsu.csv")
    (trace,) = read_traces(DATA / "anritsu.csv")
    assert trace.settings == Settings(
        rbw_hz=1e6, detector_text="1.000000", centre_hz=6.5e9, model="MS2720T", serial="1234567", level_offset_db=1.5
    )
    native = re.sub(r"(?m)^(\w+),", r"\1=", text).replace(",MHz", "MHz")
    assert [(t.x.tolist(), t.values.tolist(), t.settings) for t in read_traces(write(native))] == [
        (HZ, DBM, trace.settings)
    ]
    second = text.replace("TRACE A", "TRACE B").replace("RBW,1.0", "RBW,0.3").replace("UNITS,0", "UNITS,3")
    unused = re.sub(r"-\d\d\.\d+", "0.0", text.replace("TRACE A", "TRACE C"))
    found = read_traces(write(text + second + unused))
    assert [(t.name, t.unit, t.settings.rbw_hz) for t in found] == [("Trace A", "dBm", 1e6), ("Trace B", None, 3e5)]
    assert len(read_traces(write(text + "# Begin Limit Data\nP_0,-41.3 , 6000 ,MHz\n# Data Done\n"))) == 1
    with pytest.raises(InputError, match=r"line 23.*P_2"):
        read_traces(write(re.sub("(P_2|UI_DATA).*\n", "", "\n" + text)))
