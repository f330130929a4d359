"""Words that change what the numbers mean are followed, or the file is refused. None is passed over."""

import pytest

from bench.errors import InputError
from bench.rf.tables import TableSource, load_table
from bench.rf.traces import ReadOptions, read_traces

HEAD = "Frequency (MHz),Level (dBm)\n"
ROWS = "6000,-100\n6500,-101\n7000,-102\n"
LATER = "7500,-100\n8000,-101\n"
METHOD = "RBW,1 MHz\nDetector,RMS\nTrace Mode,Max Hold\n"
PLACES = ["MHz,PSD ({})\n", "MHz,{}\n", "Frequency,PSD\nMHz,{}\n", "Unit,{}\nMHz,PSD\n", "# Levels in {}\nMHz,A\n"]


@pytest.mark.parametrize("place", PLACES)
def test_a_density_in_any_spelling(write, place):
    for unit in ("dBmW/Hz", "dB(mW/Hz)", "dBm(1Hz)", "dBm (1 Hz)", "dB(mW)/Hz", "[dBm]/[Hz]", "dBm pro Hz"):
        (trace,) = read_traces(write(place.format(unit) + ROWS))
        assert (trace.x[0], trace.level_dbm()[0]) == (6e9, -40), unit


@pytest.mark.parametrize("place", PLACES)
def test_a_unit_that_is_not_wholly_understood_is_refused(write, place):
    for unit in ("dBm-Hz", "dBm Hz", "dBmHz", "dBm/√Hz", "dBm/bin", "dBm @ 10 kHz", "dBpW", "dB(pW)", "mW/Hz"):
        with pytest.raises(InputError, match="not understood"):
            read_traces(write(place.format(unit) + ROWS))


@pytest.mark.parametrize(
    "header",
    [
        "MHz,Level at 6500 MHz (dBm)",
        "MHz,Level 30 MHz - 1 GHz (dBm)",
        "RBW,50 MHz\nMHz,Peak 50 MHz (dBm)",
        "MHz,Level/dBm",
        "MHz,Tag Pro at 100% duty (dBm)",
        "Unit: A1\nScale unit,dB/div\nMeasured in real time\nMHz,Level (dBm)",
    ],
)
def test_words_that_leave_a_unit_as_it_is(write, header):
    assert read_traces(write(f"{header}\n{ROWS}"))[0].level_dbm()[0] == -100


def test_an_unknown_unit_holds_for_its_own_column_alone(write):
    path = write("MHz,dBm,dBpW\n6000,-100,-10\n7000,-90,0\n")
    assert read_traces(path, ReadOptions(column=1))[0].unit == "dBm"


@pytest.mark.parametrize("key", ["Output unit,", "Scale unit,", "Y scale,", "Sensor unit,", "Channel 9 levels in "])
def test_a_unit_under_any_key(write, key):
    assert read_traces(write(f"{key}dBW\nMHz,Level\n{ROWS}"))[0].unit == "dBW"
    with pytest.raises(InputError, match="contradict"):
        read_traces(write(f"{key}dBW\n{HEAD}{ROWS}"))


@pytest.mark.parametrize("title", ["Trace 2 in dBW", "Trace 2 (dBW)", "Trace 2 dBW", "Band 2 [dBW]", "Rear (dBW)"])
def test_a_unit_in_the_title_of_a_section(write, title):
    found = read_traces(write(f"Trace 1 (dBm)\nMHz,Level\n{ROWS}{title}\n{ROWS}"))
    assert [trace.unit for trace in found] == ["dBm", "dBW"]
    with pytest.raises(InputError, match="contradict"):
        read_traces(write(f"{HEAD}{ROWS}{title}\n{ROWS}"))


@pytest.mark.parametrize(
    "remark", ["# Unit: dBm/Hz", "# levels below in dBW", "! now dBm-Hz", "# from here on dBW", "# Frequency in kHz"]
)
def test_another_unit_in_a_comment_among_the_rows(write, remark):
    with pytest.raises(InputError, match=r"line 5.*Put a heading"):
        read_traces(write(f"{HEAD}{ROWS}{remark}\n{LATER}"))


@pytest.mark.parametrize(
    "line", ["Trace 2 (mW)", "Trace 2 (mW/Hz)", "Trace 2 (linear)", "# now in W", "# normalised to 1 Hz"]
)
def test_a_change_of_unit_that_names_no_decibels(write, line):
    with pytest.raises(InputError, match="unit"):
        read_traces(write(f"{HEAD}{ROWS}{line}\n{LATER}"))


def test_a_heading_changes_the_unit_and_a_comment_may_repeat_it(write):
    found = read_traces(write(f"{HEAD}{ROWS}# Unit: dBm/Hz\nMHz,PSD (dBm/Hz)\n{LATER}"))
    assert [trace.level_dbm()[0] for trace in found] == [-100, -40]
    assert len(read_traces(write(f"{HEAD}{ROWS}# Unit: dBm\n# 3 dB down at 7 GHz\n{LATER}"))[0].x) == 5


@pytest.mark.parametrize(
    ("between", "expected"),
    [
        ("Trace 2 (100 kHz RBW)", (1e5, "rms", "max-hold")),
        ("Trace 2\nResolution Bandwidth,100 kHz", (1e5, "rms", "max-hold")),
        ("# RBW: 100k", (None, "rms", "max-hold")),
        ("# Detector: unknown", (1e6, None, "max-hold")),
        ("Trace 2 (Peak)", (1e6, None, "max-hold")),
        ("Trace 2 min hold", (1e6, "rms", None)),
        ("Trace 2 Average", (1e6, "rms", None)),
    ],
)
def test_a_later_section_keeps_no_setting_that_its_own_words_put_in_doubt(write, between, expected):
    text = f"{METHOD}Trace 1\n{HEAD}{ROWS}{between}\n{LATER}"
    found = [(t.settings.rbw_hz, t.settings.detector, t.settings.trace_mode) for t in read_traces(write(text))]
    assert found == [(1e6, "rms", "max-hold"), expected]


@pytest.mark.parametrize(
    ("key", "expected", "headers"),
    [
        ("detector", "other", ["Detector,-Peak", "Detector,Peak-", "Detector: Peak (negative)", "Detector,Peak Min"]),
        ("detector", "other", ["RBW=1MHz Detector=Peak Min VBW=3MHz"]),
        ("detector", "peak", ["Detector,+Peak", "Detector,Max-Peak", "Detector,AUTOPEAK", "Detector,Peak (Auto)"]),
        ("detector", "rms", ["Detector,Average (RMS)", "Detector,RMS detector", "Detector=RMS Trace mode=Max Hold"]),
        ("detector", None, ["Detector,not RMS", "Detector,Peak,Off", "Detector,Peak/Average"]),
        ("trace_mode", None, ["Trace Mode,Max Hold Off", "Trace Mode,Max Hold,Off", "Trace mode: no max hold"]),
        ("trace_mode", None, ["Trace Mode,Max Hold\nMax Hold,Off"]),
        ("trace_mode", "max-hold", ["Trace Mode,Max Hold On", "Trace Mode,MAXH"]),
        ("rbw_hz", 1e7, ["RBW,10000\nRBW Unit,kHz", "Bandwidth units,MHz\nRBW,10", "10 MHz RBW, 30 MHz VBW"]),
        ("rbw_hz", None, ["RBW,10000\nRBW Unit,2", "RBW,100 kHz\nScaled to 1 MHz RBW"]),
        ("rbw_hz", 1e6, ["Span 500 MHz RBW 1 MHz"]),
        ("sweep_time_s", None, ["Sweep time: 1 ms/point", "Sweep time,10 ms,per point"]),
    ],
)
def test_a_setting_is_understood_wholly_or_not_at_all(write, key, expected, headers):
    for header in headers:
        assert getattr(read_traces(write(f"{header}\n{HEAD}{ROWS}"))[0].settings, key) == expected, header


@pytest.mark.parametrize("name", ["RMS max hold off", "-Peak", "Peak Min", "Peak (negative)", "not RMS"])
def test_a_negated_setting_in_a_heading(write, name):
    settings = read_traces(write(f"MHz,{name} (dBm)\n{ROWS}"))[0].settings
    assert (settings.detector, settings.trace_mode) == (None, None)


@pytest.mark.parametrize("number", ["1.000", "1,000"])
def test_a_bandwidth_that_reads_two_ways_is_not_stated(write, number):
    assert read_traces(write(f"RBW;{number};kHz\n" + (HEAD + ROWS).replace(",", ";")))[0].settings.rbw_hz is None


def test_a_line_like_a_row_under_no_heading_is_noted(write):
    (trace,) = read_traces(write("RBW,1 MHz\nUnit,dBm\npeak,-38.5\n6e9,-70\n7e9,-60\n"))
    assert [note.partition(":")[0] for note in trace.notes] == ["line 3"]


@pytest.mark.parametrize(
    "header",
    [
        "MHz,S21(REAL)", "MHz,S21 imag", "MHz,S21 Lin Mag", "MHz,|S21|", "MHz,S21", "MHz,Linear gain",
        "MHz,Numeric gain", "MHz,Gain (times)", "MHz,Transmission (%)", "MHz,Loss (Np)", "MHz,Loss (Bel)",
        "Unit,linear\nMHz,Gain", "Units,MHz,ratio\nMHz,Gain", "Loss in Np\nMHz,Loss", "MHz,Attenuation (dB/foot)",
        "MHz,Loss per metre (dB)", "MHz,Loss/m (dB)", "MHz,Loss (dB) per 100 ft", "MHz,Dämpfung pro Meter (dB)",
    ],
)  # fmt: skip
def test_no_key_makes_decibels_of_a_table_that_is_in_none(write, header):
    path = write(f"{header}\n6000,0.5\n8000,0.4\n")
    for keys in ({}, {"column": 1, "holds": "loss", "confirmed": True}):
        with pytest.raises(InputError, match=r"not in dB|not understood") as refusal:
            load_table(TableSource(file=path.name, **keys), "cable-loss", path.parent)
        assert " = " not in str(refusal.value)


def test_no_choice_is_offered_between_real_and_imaginary_parts(write):
    path = write("Freq(Hz),S21(REAL),S21(IMAG)\n6e9,-0.3,0.26\n9e9,-0.35,-0.19\n")
    with pytest.raises(InputError, match="not in dB"):
        load_table(TableSource(file=path.name), "cable-loss", path.parent)


@pytest.mark.parametrize(
    ("one", "meant", "kind"),
    [
        ("Typical gain (dB)", "Calibrated (dB)", "amplifier-gain"),
        ("Nominal attenuation (dB)", "Measured", "attenuator-loss"),
        ("Nominal attenuation (dB)", "S21 (dB)", "attenuator-loss"),
        ("Directivity (dBi)", "Realised (dB)", "antenna-gain"),
        ("Cross-pol gain H (dBi)", "Gain (dBi)", "antenna-gain"),
    ],
)
def test_a_column_that_could_be_meant_is_not_passed_over(write, one, meant, kind):
    path = write(f"MHz,{one},{meant}\n6000,20,17\n8000,20,16\n")
    with pytest.raises(InputError, match="several columns") as refusal:
        load_table(TableSource(file=path.name), kind, path.parent, "horizontal")
    assert f'column = "{meant}"' in str(refusal.value)


@pytest.mark.parametrize("other", ["S21 (dB)", "P1dB (dBm)", "Length (m)", "Amplifier gain (dB)"])
def test_a_column_that_is_the_same_or_something_else_leaves_no_doubt(write, other):
    path = write(f"MHz,{other},Loss (dB)\n6000,-2,2\n8000,-3,3\n")
    assert load_table(TableSource(file=path.name), "cable-loss", path.parent).value_db == (2, 3)


@pytest.mark.parametrize("name", ["Vertical (dBm) vs limit", "Noise floor corrected (dBm)", "Spectrum mask (dBm)"])
def test_a_measured_column_is_kept_whatever_it_is_called(write, name):
    rows = "".join(f"{7000 + row},{-80 + row % 3},{-40 + row % 2},-41.3\n" for row in range(30))
    traces = read_traces(write(f"MHz,Horizontal (dBm),{name},Limit (dBm)\n{rows}"))
    assert [trace.level_dbm().max() for trace in traces] == [-78, -39]
