"""Settings and units as people type them round a plain table."""

import re

import pytest

from bench.errors import InputError
from bench.rf.traces import read_traces

ROWS = "6000,-70.5\n6500,-41.5\n7000,-60.25\n"
TABLE = "Frequency (MHz),Level (dBm)\n" + ROWS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# RBW=100kHz VBW=3MHz Detector=RMS\n" + TABLE, {"rbw_hz": 1e5, "vbw_hz": 3e6, "detector": "rms"}),
        ("Sample 2, RBW 100 kHz, SWT 20 ms\n" + TABLE, {"rbw_hz": 1e5, "sweep_time_s": 0.02}),
        ("Detector: RMS Average\n" + TABLE, {"detector": "other"}),
        (TABLE + "\nRBW: 100 kHz\nDetector: Peak\n", {"rbw_hz": 1e5, "detector": "peak"}),
        ("# sweep_time_s: 2.5\n" + TABLE, {"sweep_time_s": 2.5}),
        ("RBW,1\nVBW,3\n" + TABLE, {"rbw_hz": None, "vbw_hz": None}),
        (
            "Detector,2\nTrace Type,1\nSweep Time,5000\n" + TABLE,
            {"detector": None, "trace_mode": None, "sweep_time_s": None},
        ),
        ("Detector: Auto\nTrace mode: unavailable\n" + TABLE, {"detector": None, "trace_mode": None}),
        ("Detector,Normal\nTrace mode,Min Hold\n" + TABLE, {"detector": "other", "trace_mode": "other"}),
        ("Detector,Average\nAverage Type,0\n" + TABLE, {"detector": None}),
        ("Detector,RMS\nDetector,Peak\n" + TABLE, {"detector": None}),
        ("Center Frequency,6500\nTransducer,0\n" + TABLE, {"centre_hz": None, "transducer": ""}),
        (
            "Sweep Time,5000\nTrace Type,Maxhold\nDetector,2\nTrace Math,0\nX Axis Units,MHz\nDATA\n" + ROWS,
            {"sweep_time_s": None, "trace_mode": "max-hold"},
        ),
        ("RBW,100,Hz\n" + TABLE, {"rbw_hz": 100}),
        ("RBW;1.000;MHz\nMHz;dBm\n6000;-70,5\n6500;-41,5\n", {"rbw_hz": 1e6}),
        ("Trace mode,View\n" + TABLE, {"trace_mode": None}),
        ("Offset: 12 dB\nAmplitude correction: On\n" + TABLE, {"level_offset_db": 12, "transducer": "on"}),
        ("RBW Filter BW,6dB\n" + TABLE, {"rbw_at_6_db": True}),
        ("MHz,QuasiPeak (dBm)\n" + ROWS, {"detector": "quasi-peak"}),
    ],
)
def test_settings_are_read_wherever_they_stand(write, text, expected):
    (trace,) = read_traces(write(text))
    assert {key: getattr(trace.settings, key) for key in expected} == expected


@pytest.mark.parametrize(
    ("heading", "unit", "rbw_hz"),
    [
        ("dBm/100kHz", "dBm", 1e5),
        ("Peak (dBm in 50 MHz)", "dBm", 5e7),
        ("dBW/Hz", "dBW", 1),
        ("dBuV/m/MHz", "dBuV/m", 1e6),
        ("PSD (dBm Hz-1)", "dBm/Hz", None),
        ("dBm/m²", "dBm/m2", None),
    ],
)
def test_what_a_level_is_per_is_never_dropped(write, heading, unit, rbw_hz):
    in_key = re.sub(r".*\((.*)\)", r"\1", heading).replace("/", " / ")
    for text in (f"MHz,{heading}\n", f"Unit: {in_key}\nMHz,Level\n"):
        (trace,) = read_traces(write(text + ROWS))
        assert (trace.unit, trace.settings.rbw_hz) == (unit, rbw_hz)


def test_settings_and_units_listed_column_by_column(write):
    text = "Detector,Peak,RMS\nRBW,50 MHz,1 MHz\nY unit,dBuV,dBm\nMHz,A,B\n6000,1,2\n7000,3,4\n"
    found = [(t.settings.detector, t.settings.rbw_hz, t.unit) for t in read_traces(write(text))]
    assert found == [("peak", 50e6, "dBuV"), ("rms", 1e6, "dBm")]


@pytest.mark.parametrize(
    "header",
    [
        "X-Axis Unit,MHz\nAmplitude Units,dBµV",
        "# Frequencies are in MHz and all levels in dB(uV).",
        "Units: MHz / dBuV",
        "Units,MHz,dBuV",
        "! FREQ UNIT MHz\n! Level: dBuV",
        "frequency_unit=MHz; level_unit=dBuV",
        "Frequency [MHz]\nLevel [dBuV]",
        "Door anchor 2 (MHz, dBuV)",
        "Frequenz in MHz\nEinheit: dBuV",
        "Unit: dBuV\nX: MHz\nRef level unit: dBm\nStart frequency (GHz),6\nRBW in kHz: 100\nMixer level,-10,dBm",
    ],
)
@pytest.mark.parametrize("heading", ["Frequency,Level\n", "DATA\n"])
def test_a_unit_is_used_wherever_the_header_states_it(write, header, heading):
    (trace,) = read_traces(write(f"{header}\n" + "Operator,A\n" * 25 + heading + ROWS))
    assert (trace.x[0], trace.unit) == (6e9, "dBuV")


@pytest.mark.parametrize(
    "text",
    [
        "Frequency unit: GHz\n" + TABLE,
        "All levels in dBuV\n" + TABLE,
        "Unit: dBm/Hz\n" + TABLE,
        "Y unit,dBm\nLevel unit,dBuV\nMHz,Level\n" + ROWS,
        "Frequency (MHz),Level (dBm)\nkHz,dBm\n" + ROWS,
        TABLE.replace("5\n", "5 dBuV\n"),
        TABLE + "Levels are in dBuV/m\n",
        "X Axis Units,Hz\nY Axis Units,dBuV\nDATA\n" + TABLE,
        "Type;FSW\nx-Unit;MHz\ny-Unit;dBuV\nValues;3\nLevel (dBm)\n" + ROWS.replace(",", ";"),
    ],
)
def test_units_that_contradict_each_other_are_refused(write, text):
    with pytest.raises(InputError, match="contradict"):
        read_traces(write(text))


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("Unit: dBm\nMHz,Reading (dBuV),Corr (dB),EIRP (dBm)", ["dBuV", "dB", "dBm"]),
        ("Gain in dBd, AF in dB/m\nInput power in dBm\nMHz,Gain (dB),AF,Loss", ["dBd", "dB/m", None]),
        ("Converted from dBuV\nMHz,A (dBm),B,PSD (dBm/MHz)", ["dBm", None, "dBm/MHz"]),
        ("Limit in dBm\nRef level,0,dBm\nMHz,AF (dBuV/m),Level incl. AF (dBuV/m),C", ["dB/m", "dBuV/m", None]),
    ],
)
def test_a_unit_holds_only_for_the_columns_that_it_is_about(write, text, units):
    assert [trace.unit for trace in read_traces(write(f"{text}\n6000,1,2,3\n7000,2,3,4\n"))] == units


@pytest.mark.parametrize("sides", ["HV", "VV"])
def test_a_column_of_polarisations_is_no_unit(write, sides):
    (trace,) = read_traces(write("MHz,Level (dBm),Pol\n6000,-70.5,{}\n6500,-41.5,{}\n".format(*sides)))
    assert list(trace.level_dbm()) == [-70.5, -41.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("RBW,8,MHz\nMHz,dBm/50MHz\n" + ROWS, "scaled"),
        ("Center Frequency,7,GHz\nSpan,2,GHz\n" + TABLE, "cut short"),
        (TABLE + "#VALUE!,-20\n8000,-60\n", "line 5"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_traces(write(text))
