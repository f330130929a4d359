"""No row is dropped in silence, wherever it stands and whatever the format."""

from pathlib import Path

import pytest

from bench.errors import InputError
from bench.rf.tables import TableSource, load_table
from bench.rf.traces import ReadOptions, read_traces

DATA = Path(__file__).parent / "data"
HEAD = "Frequency (MHz),Level (dBm)\n"
ROWS = ["7700,-38.5", "7800,-44.25", "7900,-43.5", "8000,-42.75"]
DAMAGE = [
    "approx {x},{y}", "peak {x},{y}", "~{x},{y}", "{x}?,{y}", "abc,{y}", "#####,{y}", "{x};{y}", "{x} {y}",
    "ca. {x},about {y}", "ca. {x},overload", "{x}", "note,{x},{y}", "NaN,NaN",
]  # fmt: skip


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("above", [HEAD, "", "Start Frequency,7700,MHz\nDATA\n"])
def test_a_damaged_row_is_refused_with_its_line(write, above, damage):
    for at in (0, 2, 3):
        x, y = ROWS[at].split(",")
        rows = [*ROWS[:at], damage.format(x=x, y=y), *ROWS[at + 1 :]]
        with pytest.raises(InputError, match=f"line {above.count(chr(10)) + at + 1}:"):
            read_traces(write(above + "\n".join(rows) + "\n"), ReadOptions(frequency_unit="MHz"))


@pytest.mark.parametrize("name", sorted(file.name for file in DATA.iterdir()))
def test_in_every_format(write, name):
    lines = (DATA / name).read_text(encoding="utf-8").splitlines()
    rows = [at for at, line in enumerate(lines) if line.strip().startswith((*"-123456789", "P_")) and at > 0]
    rows = [at for at in rows if not lines[at].startswith("526")]
    for at in (rows[0], rows[-1]):
        with pytest.raises(InputError, match=f"line {at + 1}:"):
            read_traces(write("\n".join([*lines[:at], f"about {lines[at].strip()}", *lines[at + 1 :], ""]), name))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (HEAD + "overload,overload\n7800,-44\n7900,-43\n", 2),
        (HEAD + "max,-38.5\n7800,-44\n7900,-43\n", 2),
        (HEAD + "approx 7700,-38.5\nsecond attempt\n7800,-44\n7900,-43\n", 2),
        ("MHz dBm\n7700 about -38.5\n7800 -44\n7900 -43\n8000 -43\n", 2),
        ("MHz dBm\n7700 -38.5\n7800 -44\n7900 -43\nabout 8000 -43\n", 5),
        ("Freq,,Amp,,\nn.a.,Hz,-38.5,dBm\n7e9,Hz,-44,dBm\n8e9,Hz,-43,dBm\n", 2),
        ("7700,-38.5\n" + HEAD + "7800,-44\n7900,-43\n", 1),
        ("MHz,Level (dBm),Limit (dBm)\n7700,,-41.3\n7800,-44,-41.3\n7900,-43,-41.3\n", 2),
        ("MHz,Level (dBm),Corr (dB)\n7700,-44,3\n7800,-44,3\n7900,,3\n", 4),
        ("MHz,H (dBm),V (dBm)\n7700,-44,<-90\n7800,-44,<-90\n7900,-44,-30\n", 2),
        ("! FILETYPE CSV\n! DATA Freq,SA\nBEGIN\n7e9,-44\n8e9,-43\nEND\n9e9,-30\n", 7),
        ("Type;FSW;\nValues;0;\n7e9;-30\nTrace;2;\nValues;2;\n7e9;-44\n8e9;-43\n", 3),
    ],
)
def test_other_ways_to_lose_a_row(write, text, line):
    with pytest.raises(InputError, match=f"line {line}:"):
        read_traces(write(text))


@pytest.mark.parametrize(
    ("above", "below", "note"),
    [
        ("Door anchor 2\n2026-03-02\n", "End\n02.03.2026 09:15\n", None),
        ("Ref Level,-20\nAttenuation,10\n", "Operator,J. Smith\nPage 1 of 1\n", None),
        ("", "Max,-38.5\nTemperature,23.5\n", "lines 5 to 6"),
        ("", "\nMarker 1,7700,-38.5\n", "line 6"),
        ("", "<END>\nFOO_7,6500\n", "line 6"),
        ("#7600,-30\n", "", "line 1"),
    ],
)
def test_remarks_are_no_rows_and_those_with_numbers_are_noted(write, above, below, note):
    (trace,) = read_traces(write(above + "\n".join(ROWS) + "\n" + below), ReadOptions(frequency_unit="MHz"))
    assert trace.values.tolist() == [-38.5, -44.25, -43.5, -42.75]
    assert [text.partition(":")[0] for text in trace.notes] == [note] * bool(note)


def test_a_trace_may_end_early_beside_another(write):
    first, second = read_traces(write("MHz,A (dBm),B (dBm)\n1,-1,-2\n2,-1,-2\n3,-1,\n"))
    assert (len(first.x), len(second.x)) == (3, 2)
    assert "blank in 1 of 3 rows" in second.notes[0]


@pytest.mark.parametrize("at", range(3))
def test_a_blank_in_a_table_needs_confirming(write, at):
    rows = "".join(f"{6000 + 100 * row},{'' if row == at else 2},0.3\n" for row in range(3))
    path = write("MHz,Loss (dB),Uncertainty (dB)\n" + rows)
    with pytest.raises(InputError, match=f"line {at + 2}.*confirmed = true"):
        load_table(TableSource(file=path.name), "cable-loss", path.parent)
    assert load_table(TableSource(file=path.name, confirmed=True), "cable-loss", path.parent).value_db == (2, 2)
