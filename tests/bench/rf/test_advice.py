"""The advice of an error is taken from its text and followed."""

import re
import shlex
import tomllib
from itertools import product

import pytest

from bench.cli.read_options import read_options
from bench.errors import InputError
from bench.rf.tables import TableSource, load_table
from bench.rf.traces import read_traces

HEAD = "Frequency (MHz),Level (dBm)\n"
ROWS = "6000,-70.5\n6500,-41.5\n7000,-60.25\n"
KINDS = ("antenna-gain", "antenna-factor", "cable-loss", "amplifier-gain", "path-loss")


def keys_in(error):
    return [tomllib.loads(key) for key in re.findall(r'\b[a-z_]+ = (?:"[^"]*"|true)', str(error))]


@pytest.mark.parametrize("heading", ["dB", "Loss (dB)", "Gain (dBi)", "S11", "AF (dBuV/m)", "dBuV/m", "Gain (dBm)"])
def test_every_key_that_a_refused_table_names_is_enough(write, heading):
    for kind, value in product(KINDS, (-35, -2, 10, 35)):
        path = write(f"MHz,{heading}\n6000,{value}\n8000,{value + 1}\n")
        try:
            load_table(TableSource(file=path.name), kind, path.parent)
        except InputError as error:
            assert keys_in(error) or re.search("right file|give it as antenna_", str(error))
            for keys in keys_in(error):
                table = load_table(TableSource(file=path.name, **keys), kind, path.parent)
                assert abs(table.value_db[0]) == abs(value)


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("af.csv", "MHz,AF\n6000,35\n8000,37\n", "antenna-gain"),
        ("pad.s2p", "# DB\n6 0 0 -10 0 -10 0 0 0\n8 0 0 -10 0 -10 0 0 0\n", "amplifier-gain"),
    ],
)
def test_the_wrong_file_is_not_made_to_fit_by_turning_its_sign(write, name, text, kind):
    with pytest.raises(InputError) as refusal:
        load_table(TableSource(file=name), kind, write(text, name).parent)
    assert "holds =" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "f,Gain\n6000,10\n8000,11\n",
        "MHz;Gain\n6,000;10\n8,000;11\n",
        "MHz,Gain\n6000,10\n6000,9\n8000,11\n",
        "MHz,Gain,Gain\n6000,10,9\n8000,11,9\n",
        'MHz,"Gain, 3"" horn",Gain\n6000,10,9\n8000,11,9\n',
        "MHz,Uncertainty,Gain H\n6000,1,10\n8000,1,11\n",
        "MHz,Gain limit\n6000,10\n8000,11\n",
        "MHz,Gain\n5800,10\n5900,10\n6000,10\n12000,11\n12100,11\n",
    ],
)
def test_a_key_that_settles_how_a_table_is_read(write, text):
    path = write(text)
    with pytest.raises(InputError) as refusal:
        load_table(TableSource(file=path.name), "antenna-gain", path.parent, "vertical")
    keys = keys_in(refusal.value)[-1]
    assert load_table(TableSource(file=path.name, **keys), "antenna-gain", path.parent, "vertical").value_db[0] == 10


@pytest.mark.parametrize(
    "text",
    [
        "f,dBm\n" + ROWS,
        "Time,dBm\n" + ROWS,
        "MHz,Level,Phase (deg),Corr (dB),Limit (dBuV)\n6000,-70.5,1,2,3\n7000,-60,1,2,3\n",
        "MHz,Level (dB)\n" + ROWS,
        "MHz;dBm\n6,000;-70\n7,000;-60\n",
        "MHz;dBm\n1.1;-70.5\n1.2;-60\n1,300;-60\n",
        "MHz,Level at limit (dBm)\n" + ROWS,
        HEAD + ROWS + "7000,-61\n",
        HEAD + ROWS + "\n" + ROWS,
    ],
)
def test_every_flag_that_a_refused_trace_names_is_enough(write, text):
    path = write(text)
    with pytest.raises(InputError) as refusal:
        read_traces(path)[0].level_dbm()
    flags = re.findall(r'--([a-z-]+) ("[^"]*"|\w+)', str(refusal.value))
    assert flags
    for flag, value in flags:
        traces = read_traces(path, read_options(**{flag.replace("-", "_"): shlex.split(value)[0]}))
        assert [round(trace.level_dbm()[0]) for trace in traces if trace.unit != "dB"] == [-70]


@pytest.mark.parametrize(
    ("text", "advice", "mended"),
    [
        (ROWS, 'Head the column like "Frequency (MHz)"', "Frequency (MHz)\n" + ROWS),
        (HEAD + ROWS + "Foo,7\n", 'start the line with "#"', HEAD + ROWS + "#Foo,7\n"),
        ("1,2\n" + HEAD + ROWS, 'start the line with "#"', "#1,2\n" + HEAD + ROWS),
        ("Limit\n" + HEAD + ROWS, "delete this line", HEAD + ROWS),
        (
            "Hz,dBm\n8e9,-70.5\n8e9,-1\n8e9,-2\n",
            '"Sweep time: 20 ms"',
            "Sweep time: 20 ms\nHz,dBm\n8e9,-70.5\n8e9,-1\n8e9,-2\n",
        ),
        (HEAD + "6000,-70,5\n7000,-60,5\n", "semicolons", HEAD.replace(",", ";") + "6000;-70,5\n7000;-60,5\n"),
    ],
)
def test_an_edit_that_an_error_asks_for(write, text, advice, mended):
    with pytest.raises(InputError, match=re.escape(advice)):
        read_traces(write(text))
    assert read_traces(write(mended))[0].values[0] == -70.5
