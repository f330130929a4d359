"""Settings and units as people type them round a plain table."""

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
    (trace,) = read_traces(write(f"MHz,{heading}\n{ROWS}"))
    assert (trace.unit, trace.settings.rbw_hz) == (unit, rbw_hz)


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
