"""Files with several sections give their traces, and never a limit line in place of one."""

from pathlib import Path

import openpyxl
import pytest

from bench.errors import InputError
from bench.rf.tables import TableSource, load_table
from bench.rf.traces import ReadOptions, read_traces

DATA = Path(__file__).parent / "data"
HEAD = "Frequency (MHz),Level (dBm)\n"
TRACE = "6000,-70.25\n6500,-41.75\n7000,-68.25\n"
LEVELS = [-70.25, -41.75, -68.25]
FLAT = "5000,-41.3\n6100,-41.3\n6900,-41.3\n8500,-41.3\n"
SLOPED = "5000,-70\n6100,-41.3\n6900,-45\n8500,-65\n"


@pytest.mark.parametrize(
    "aside",
    [
        "Limit\n" + SLOPED,
        "\n# Limit line 1\n" + SLOPED,
        "[Upper Limit]\n" + HEAD + SLOPED,
        "<LIMIT_DATA>\n" + SLOPED,
        "Trace Name,Limit 1\nTrace Data\n" + SLOPED,
        "Limit line: EN 302 065\n" + HEAD + FLAT,
        "Limit name,ETSI\n" + HEAD + "6000,-41.3\n8500,-45\n",
        "Limit -41.3 dBm/MHz\n" + FLAT,
        "ETSI EN 302 065\n" + FLAT,
        "Frequency (MHz),Limit (dBm)\n" + SLOPED,
        "Grenzwert\n" + FLAT + "\n" + FLAT.replace("41.3", "90"),
        "Marker,Frequency (MHz),Level (dBm)\n1,6500,-41.75\n2,6000,-70.25\n3,7000,-68.25\n4,6100,-60\n",
        "Peak list\n6500,-30\n",
    ],
)
@pytest.mark.parametrize("order", ["{trace}{aside}", "{aside}Trace 1\n{trace}", "{aside}{trace}"])
def test_what_stands_beside_a_trace_is_left_out_and_noted(write, order, aside):
    (trace,) = read_traces(write(order.format(trace=HEAD + TRACE, aside=aside)), ReadOptions(frequency_unit="MHz"))
    assert (trace.values.tolist(), trace.unit) == (LEVELS, "dBm")
    assert "left out" in trace.notes[0]


@pytest.mark.parametrize(
    ("name", "mark", "limit"),
    [
        ("rohde.dat", "Trace;1;", "Limit Line;1;\nName;UWB;\ny-Unit;dBuV;\nValues;2;\n6e9;-41.3\n7e9;-45\n"),
        ("rohde.dat", None, "Limit Line;1;\nValues;2;\n6e9;-41.3\n7e9;-45\n"),
        ("x_series.csv", None, "Limit\nType,Upper\nFrequency Unit,MHz\nDATA\n6000,-41.3\n7000,-45\n"),
        ("fieldfox.csv", None, "! Limit line\nBEGIN\n6e9,-41.3,-50\n7e9,-45,-50\nEND\n"),
        ("esa.csv", None, "\nLimit 1\n6e9,-41.3\n7e9,-45\n"),
        ("rsa.csv", "[Trace]\n", "[Trace]\nLimit 1,,dBm,-1,-1\nNumberPoints,2\n-41.3,6e9\n-41.3,7e9\n"),
    ],
)
def test_limit_lines_in_the_makers_formats(write, name, mark, limit):
    text = (DATA / name).read_text(encoding="utf-8")
    found = read_traces(write(text.replace(mark, limit + mark) if mark else text + limit))
    alone = read_traces(DATA / name)
    assert [(t.values.tolist(), t.unit, t.settings) for t in found] == [
        (t.values.tolist(), t.unit, t.settings) for t in alone
    ]


@pytest.mark.parametrize(
    "heading",
    [
        "MHz,Limit1 (dBm),MHz,dBm",
        "MHz,FCC 15.519 (dBm),MHz,dBm",
        "MHz,Upper,MHz,dBm",
        "Limit (MHz),dBm,MHz,dBm",
        "Limit,,Trace 1,\nMHz,dBm,MHz,dBm",
    ],
)
def test_a_limit_line_in_the_first_columns(write, heading):
    rows = "".join(f"{mhz},-41.3,{row}\n" for mhz, row in zip((1, 2, 3), TRACE.split(), strict=True))
    (trace,) = read_traces(write(f"{heading}\n{rows}"))
    assert (trace.x[0], trace.values.tolist()) == (6e9, LEVELS)


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (MHz),Limit (dBm)\n" + SLOPED,
        "Limit line\n" + HEAD + SLOPED,
        "Limit\nUWB\nmask\nA.30.05,N9030B\n526 ,01\nType,Upper\nFrequency Unit,MHz\nAmplitude Unit,dBm\nDATA\n"
        + SLOPED,
        "Type;RS_LimitLineDefinition;\nName;A\nXAxisUnit;FREQ_HZ\nMode;UPPER\nNoOfPoints;2\n6e9;-50\n7e9;-41\n",
        HEAD + TRACE + "# Limit\n8000,-41.3\n9000,-41.3\n",
    ],
)
def test_a_limit_line_alone_or_in_doubt_is_refused(write, text):
    with pytest.raises(InputError, match="limit line"):
        read_traces(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "Limit check,PASS\nLimit line,Off\nLimit: -41.3 dBm\nMarkers,Off\n" + HEAD + TRACE,
        "Door anchor against the ETSI limit\nLimit line: EN 302 065\n" + HEAD + TRACE,
        "[Limits]\nState,Off\n[Data]\n" + HEAD + TRACE,
        HEAD + TRACE.replace("7000", "# near the limit here\n\nPage 2 of 2\n" + HEAD + "7000"),
    ],
)
def test_a_mention_of_a_limit_takes_no_rows_away(write, text):
    (trace,) = read_traces(write(text))
    assert trace.values.tolist() == LEVELS


def test_each_section_has_its_own_settings_and_the_common_ones(write):
    own = "Trace Name,Trace {}\nTrace Type,{}\nTrace Detector,{}\nTrace Data\n6e9,-70\n7e9,{}\n"
    text = "Machine Model,SSA3075X\nY Axis Unit,dBm\nNumber of Points,2\nRBW,1000000\n"
    text += own.format("A", "Max Hold", "Positive Peak", -40) + own.format("B", "Clear Write", "Sample", -50)
    found = [
        (t.values[1], t.unit, t.settings.rbw_hz, t.settings.detector, t.settings.trace_mode)
        for t in read_traces(write(text))
    ]
    assert found == [(-40, "dBm", 1e6, "peak", "max-hold"), (-50, "dBm", 1e6, "sample", "write")]


@pytest.mark.parametrize("mark", ["", "# "])
def test_a_setting_that_changes_among_the_rows(write, mark):
    text = f"RBW: 100 kHz\n{HEAD}30,-80\n1000,-81\n{mark}RBW: 1 MHz\n{TRACE}"
    assert [(t.x[0], t.settings.rbw_hz) for t in read_traces(write(text))] == [(30e6, 1e5), (6e9, 1e6)]


def test_rows_that_start_again_need_a_title(write):
    with pytest.raises(InputError, match=r'line 6.*"Trace 2" or "Limit".*--duplicates'):
        read_traces(path := write(HEAD + TRACE + "\n" + FLAT))
    assert len(read_traces(path, ReadOptions(duplicates="highest"))[0].x) == 7
    assert [len(read_traces(write(f"{HEAD}{TRACE}{title}\n{FLAT}"))) for title in ("Trace 2", "Limit")] == [2, 1]


def test_a_table_with_a_section_for_each_polarisation(write):
    head = "Frequency (GHz),Gain (dBi)\n"
    path = write(f"Horn 17\nHorizontal polarisation\n{head}6,10\n8,11\n\nVertical\n{head}6,12\n8,13\n")
    source = TableSource(file=path.name)
    found = [load_table(source, "antenna-gain", path.parent, side).value_db for side in ("horizontal", "vertical")]
    assert found == [(10, 11), (12, 13)]


def test_a_sheet_of_limits(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "trace.xlsx"
    for name, rows in (("Limits", FLAT), ("Run 1", TRACE)):
        sheet = book.create_sheet(name)
        for row in (HEAD + rows).splitlines():
            sheet.append(row.split(","))
    book.save(path)
    assert read_traces(path)[0].values.tolist() == LEVELS
