import json
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from bench.cli.inspect import command
from bench.errors import InputError

DATA = Path(__file__).parents[1] / "rf" / "data"


def inspect(*arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rohde.dat", (5, 6e9, 7e9, -41.75, 6.5e9, "dBm", 1e6, "rms")),
        ("horn.csv", (5, 1e9, 18e9, 12.4, 10.5e9, "dBi", None, None)),
        ("cable.s2p", (3, 1e9, 18e9, pytest.approx(-1.25), 1e9, "dB", None, None)),
    ],
)
def test_json(name, expected):
    shown = json.loads(inspect(DATA / name, "--json"))
    keys = ("points", "first_hz", "last_hz", "max_value", "max_hz", "unit", "rbw_hz", "detector")
    assert tuple(shown[key] for key in keys) == expected


def test_text():
    shown = inspect(DATA / "rohde.dat")
    assert "-41.75 dBm at 6.5 GHz" in shown
    assert "HORN, CABLE" in shown
    assert "Trace 3" in shown


def test_what_is_left_out_or_not_understood_is_shown(tmp_path):
    path = tmp_path / "coded.csv"
    path.write_text("Detector,2\nMHz,dBm\n1,-5\n2,-7\nLimit\n1,-3\n2,-3\n", encoding="utf-8")
    shown = " ".join(inspect(path).split())
    assert 'not stated (the meaning of "2" is unknown)' in shown
    assert "lines 5 to 7: left out as a limit line" in shown


def test_flags_in_any_letter_case(tmp_path):
    path = tmp_path / "bare.txt"
    path.write_text("1 5\n2 7\n", encoding="utf-8")
    shown = json.loads(inspect(path, "--json", "--time-unit", "MS", "--unit", "dbµv"))
    assert (shown["max_s"], shown["max_hz"], shown["unit"]) == (0.002, None, "dBuV")
    with pytest.raises(InputError, match="Hz, kHz, MHz, GHz"):
        inspect(path, "--frequency-unit", "mega")
