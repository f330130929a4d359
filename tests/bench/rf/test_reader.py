"""The table reader under all formats: what it accepts, and what it refuses."""

from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bench.errors import InputError
from bench.rf.files import document
from bench.rf.traces import ReadOptions, read_traces

HEAD = "Frequency (MHz),Level (dBm)\n"
SEMI = HEAD.replace(",", ";")
SEEDED = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "2000,-3.5\n500,-1.5\n",
        HEAD + "500,-1.5\n500,-1.5\n# a remark\n\n" + HEAD + "2000,-3.5 # checked\n,,\nEnd of table\n",
        HEAD + '500,-1.5\n"2,000",-3.5\n',
        HEAD + '"500","-1,5"\n"2000","-3,5"\n',
        HEAD + "５００,－１．５\n2000,-3.5\n",
        SEMI + "500;-1,500\n2000;-3,500\n",
        SEMI + "500;-1,5\n2.000;-3,5\n",
        SEMI + "500;-1,5\n2\xa0000,0;-3,5\n",
        "3,5 m range\nFréquence en GHz;Niveau en dBm\n0,5;-1,5\n2;-3,5\n",
        "Frequency  Level\n[kHz] [dBm]\n-----  ----\n5e5  -1.5\n2E+06  -3.5\n",
        "# Frequency (MHz) Peak level (dBm)\n500 -1,5\n2000 -3,5\n",
        "Frequency in MHz Level in dBm\n500 -1.5\n2000 -3.5\n",
        "No.,Level dBm,FreqMHz,Limit (dBm),Note\n1,-1.5,500,0,\n2,-3.5,2000,0,ok\n",
        "Name|f/GHz|dBm\nlow|.5|-1.5\nhigh|2.|-3.5\n",
        "freq_hz\tlevel_dbm\n500000000\t-1.5\n2000000000\t-3.5\n",
        "Frequency unit: MHz\nUnit: dBm\nf,y\n500,-1.5\n2000,-3.5\n",
        "Frequency,Level\n500 MHz,-1.5 dBm\n2GHz,-3.5dBm\n",
        "500,MHz,-1.5,dBm\n2,GHz,-3.5,dBm\n",
        "Freq,Level (dBm)\n5e8,-1.5\n2e9,-3.5\n",
        ",,\n,Frequency (megahertz),Level (dBm)\n,500,-1.5\n,2000,-3.5\n",
    ],
)
def test_ordinary_spellings(write, text):
    (trace,) = read_traces(write(text))
    assert (trace.x.tolist(), trace.values.tolist(), trace.unit) == ([5e8, 2e9], [-1.5, -3.5], "dBm")


@pytest.mark.parametrize(
    ("heading", "encoding", "unit"),
    [
        ("Частота, МГц;Уровень, дБмкВ/м", "cp1251", "dBuV/m"),
        ("频率（兆赫）;电平（dBm）", "gbk", "dBm"),
        ("周波数 [MHz];dBμV", "cp932", "dBuV"),
        ("Frequenz/MHz;Pegel dB(µV/m)", "cp1252", "dBuV/m"),
        ("MHZ;DBµV", "cp850", "dBuV"),
        ("f (mhz);PSD (dBm/MHz)", "utf-32", "dBm/MHz"),
        ("f (MHz);psd_dbm_per_hz", "utf-8", "dBm/Hz"),
        ("f (MHz);AF dB(1/m)", "utf-8", "dB/m"),
        ("f (MHz);AF (dB m⁻¹)", "utf-8", "dB/m"),
        ("f (MHz);dB max", "utf-8", "dB"),
        ("f (MHz);Level", "utf-8", None),
    ],
)
def test_units_in_any_language(write, heading, encoding, unit):
    (trace,) = read_traces(write(f"{heading}\n500;1\n600;2\n", encoding=encoding))
    assert (trace.x[0], trace.unit) == (5e8, unit)


@pytest.mark.parametrize(
    ("text", "message", "options", "first"),
    [
        ("f,dBm\n500,-1\n600,-2\n", "line 2.*--frequency-unit.*frequency_unit =", {"frequency_unit": "MHz"}, (5e8, -1)),
        ("Time,V\n5,1\n6,2\n", "line 2.*--time-unit", {"time_unit": "s"}, (5, 1)),
        (SEMI + "1,234;-1\n2,345;-2\n", 'line 2: "1,234" is ambiguous.*--decimal', {"decimal": "comma"}, (1.234e6, -1)),
        (SEMI + "1,234;-1\n2,345;-2\n", "decimal =", {"decimal": "point"}, (1.234e9, -1)),
        (SEMI + "1.234;-1\n2.345;-2\n", "ambiguous", {"decimal": "comma"}, (1.234e9, -1)),
        (SEMI + "1.1;-1\n1.2;-2\n1,300;-3\n", "line 4.*ambiguous", {"decimal": "point"}, (1.1e6, -1)),
        (HEAD + "5,-1\n6,-2\n5,-3\n", r"line 4.*two values.*line 2.*--duplicates", {"duplicates": "lowest"}, (5e6, -3)),
        (HEAD + "5,-1,5\n6,-2\n", "line 2.*decimal comma", {"decimal": "point"}, (5e6, -1)),
    ],
)
def test_ambiguity_is_refused_and_a_setting_resolves_it(write, text, message, options, first):
    path = write(text)
    with pytest.raises(InputError, match=message):
        read_traces(path)
    trace = read_traces(path, ReadOptions(**options))[0]
    assert (trace.x[0], trace.values[0]) == first


@pytest.mark.parametrize("value", ["NaN", "inf", "-inf", "9.9e37", "9.91E+37", "-893.01", "-200", "", "#N/A", "1O"])
@pytest.mark.parametrize("row", range(3))
def test_what_is_no_reading_never_becomes_a_level(write, value, row):
    rows = [f"{500 + index},{value if index == row else -50.5}\n" for index in range(3)]
    with pytest.raises(InputError, match=f"line {row + 2}"):
        read_traces(write(HEAD + "".join(rows)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEAD, "no rows"),
        (HEAD + "5,-1\n6,-2\n7", "line 4.*cut short"),
        (HEAD + "5,-1\n6,-2\n\n7,overload\n", "line 5"),
        (HEAD + ",-1\n6,-2\n7,-3\n", "line 2"),
        (HEAD + "5,-1\n6,-2\nl7,-3\n", "line 4"),
        (HEAD + "5,-1\nVertical\n6,-2\n", "line 3"),
        (SEMI + "5;-1.5\n6;-2,5\n7;-2.5\n", "line 3.*one decimal mark"),
        ("Stop,7,GHz\nHz,dBm\n6e9,-1\n6.1e9,-2\n", "cut short"),
        ("GHz,dBm\n6e9,-1\n7e9,-2\n", "unit right"),
        ("s,V\n0,1\n2,1\n1,1\n", "line 4.*backwards"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", r"\.xlsx"),
        (HEAD.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_traces(write(content))


@pytest.mark.parametrize("options", [{"frequency_unit": "GHz"}, {"unit": "dBuV"}, {"column": "noise"}])
def test_an_option_cannot_contradict_the_file(write, options):
    with pytest.raises(InputError, match=next(iter(options.values()))):
        read_traces(write(HEAD + "5,-1\n6,-2\n"), ReadOptions(**options))


def test_a_unit_that_changes_deep_in_a_long_file(write):
    rows = [f"{index},Hz,-50.5,dBm\n" for index in range(1, 2000)]
    rows[777] = "5,kHz,-50.5,dBm\n"
    assert read_traces(write("".join(rows)))[0].x[-1] == 5000


def test_settings_typed_above_plain_columns(write):
    (trace,) = read_traces(write("# RBW: 1 MHz\n# Detector = RMS\nSweep time (ms),20\n" + HEAD + "5,-1\n6,-2\n"))
    assert (trace.settings.rbw_hz, trace.settings.detector, trace.settings.sweep_time_s) == (1e6, "rms", 0.02)


def test_no_measured_column_is_left_out(write):
    traces = read_traces(write("MHz,Level (dBm),Azimuth 90 (dBm),Azimuth,Limit (dBm)\n5,-1,-2,90,0\n6,-1,-2,90,0\n"))
    assert [trace.name for trace in traces] == ["Level (dBm)", "Azimuth 90 (dBm)"]


def test_holes(write):
    (trace,) = read_traces(write(HEAD + "1,0\n2,0\n3,0\n7,0\n8,0\n"))
    assert trace.holes() == ((3e6, 7e6),)


def test_size_limit(write, monkeypatch):
    monkeypatch.setattr(document, "SIZE_LIMIT_BYTES", 1_000_000)
    with pytest.raises(InputError, match="size limit of 1 MB"):
        read_traces(write(HEAD + "5,-1\n" * 200_000))


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "cal.xlsx"
    book.active.append(["Certificate", 17])
    for name, level in (("Old", -1.234), ("New", "-2,5")):
        sheet = book.create_sheet(name)
        for row in (["Title"], [], [None, "MHz", "dBm"], [None, 500, level], [None, 600, level]):
            sheet.append(row)
        book.save(path)
        if name == "Old":
            assert read_traces(path)[0].values.tolist() == [-1.234, -1.234]
    with pytest.raises(InputError, match=r"Old, New.*--sheet"):
        read_traces(path)
    assert read_traces(path, ReadOptions(sheet="new"))[0].values.tolist() == [-2.5, -2.5]


@SEEDED
@given(
    points=st.dictionaries(st.integers(1, 40_000_000), st.integers(-15000, 9000), min_size=2, max_size=12),
    unit=st.sampled_from([("Hz", 1e-3), ("kHz", 1), ("MHz", 1e3), ("GHz", 1e6)]),
    style=st.sampled_from([(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", ","), ("\t", "."), ("  ", ",")]),
    title=st.sampled_from(["", "Cable 7\n", "02.03.2026\n\n", "2 March 2026\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_round_trip(write, points, unit, style, title, encoding, end):
    separator, mark = style
    rows = [
        [f"{khz / unit[1]:.12g}".replace(".", mark), f"{level / 100:g}".replace(".", mark)]
        for khz, level in points.items()
    ]
    text = title + "\n".join(separator.join(row) for row in [[f"Frequency ({unit[0]})", "Level (dBµV)"], *rows])
    try:
        (trace,) = read_traces(write(text.replace("\n", end), encoding=encoding))
    except InputError as error:
        assert "ambiguous" in str(error)
        assert any(row[0][-4:-3] == mark for row in rows)
        return
    assert trace.x == pytest.approx([khz * 1e3 for khz in sorted(points)], abs=0.01)
    assert (trace.values.tolist(), trace.unit) == ([points[khz] / 100 for khz in sorted(points)], "dBuV")


FILES = sorted((Path(__file__).parent / "data").iterdir())
JUNK = st.sampled_from(["", "\n", ",", ";", '"', " ", "\t", "-", ".", "e999", "nan", "0", "#", "[", "\0", "µ", "Hz"])


@settings(SEEDED, max_examples=300)
@given(file=st.sampled_from(FILES), edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), JUNK), max_size=4))
def test_damage_gives_a_sound_trace_or_a_message(write, file, edits):
    text = file.read_text(encoding="utf-8")
    for place, length, junk in edits:
        at = int(place * len(text))
        text = text[:at] + junk + text[at + length :]
    try:
        traces = read_traces(write(text, file.name))
    except InputError as error:
        assert file.name in str(error)
        return
    for trace in traces:
        assert len(trace.x) == len(trace.values) > 0
        assert all(trace.x[1:] > trace.x[:-1]) and all(abs(trace.values) < 1e30)
