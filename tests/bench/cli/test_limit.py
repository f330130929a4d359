import json

import pytest
import typer
from typer.testing import CliRunner

from bench.cli import limit, parameters
from bench.errors import InputError


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command("limit")(limit.command)
    app.command("parameters")(parameters.command)

    def run(line):
        result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--json" in line else result.stdout

    return run


def test_json(run):
    rows = run("limit Vehicle 4.8GHz 4800000001 6500MHz 4e9 --mitigation ldc --mitigation TBT --json")
    assert [(row["frequency_hz"], row["mean_dbm_per_mhz"], row["peak_dbm"], row["conditions"]) for row in rows] == [
        (4_800_000_000, -41.3, 0, ["ldc", "exterior-limit"]),
        (4_800_000_001, -70, -30, []),
        (6_500_000_000, -41.3, 0, ["tbt", "ldc"]),
        (4_000_000_000, -41.3, 0, ["tbt", "ldc"]),
    ]
    assert all("2019/785, Annex, section 3" in row["source"] for row in rows)


def test_text(run):
    text = run("limit vehicle 8.5GHz 8500000001 --mitigation tpc")
    assert "8.5 GHz: mean -41.3 dBm/MHz, peak 0 dBm in 50 MHz, with tpc + exterior-limit" in text
    assert "at most -53.3 dBm/MHz" in text
    assert "8.500000001 GHz: mean -65 dBm/MHz, peak -25 dBm in 50 MHz\n" in text


def test_height(run):
    assert run("limit aircraft 7.5GHz --json")[0]["mean_dbm_per_mhz"] == -71.3
    assert run("limit aircraft 7.5GHz --height-m 5000 --json")[0]["mean_dbm_per_mhz"] == pytest.approx(-57.3206)
    assert run("limit fixed-outdoor 7GHz --height-m 2 --json")[0]["conditions"] == ["duty-cycle", "installation"]
    assert "at most 4 m above the ground. NOT MET." in run("limit vehicle-other 7GHz --height-m 5")


@pytest.mark.parametrize(("name", "option"), [("lab.toml", ""), ("other.toml", "--lab other.toml")])
def test_the_lab_file_applies(run, tmp_path, name, option):
    (tmp_path / name).write_text('[parameters."generic.6-8.5GHz.mean"]\nsource = "Copy"\nvalue = -45', encoding="utf-8")
    (row,) = run(f"limit generic 7GHz --json {option}")
    assert row["mean_dbm_per_mhz"] == -45 and "Copy (the lab's value)" in row["source"]
    assert run(f"parameters replaced {option}").startswith("generic.6-8.5GHz.mean = -45 dBm/MHz (replaced, was -41.3)")


@pytest.mark.parametrize("text", ["6.6752GHz", "6675.2 mhz", "6675200kHz", "6675200000Hz", "6.6752E9", " 6675200000 "])
def test_frequencies_are_exact(text):
    assert limit.parse_frequency(text) == 6_675_200_000


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("limit car 7GHz", "unknown category 'car'.*generic"),
        ("limit generic 7GHz --mitigation exterior-limit", "unknown mitigation"),
        ("limit generic 6,5GHz", "not a frequency"),
        ("limit generic nan", "not a frequency"),
        ("limit generic 6.5", "Add the unit"),
        ("limit generic 0Hz", "not a radio frequency"),
        ("limit generic 1e999GHz", "not a radio frequency"),
        ("limit aircraft 7GHz --height-m -1", "--height-m"),
        ("limit aircraft 7GHz --height-m nan", "--height-m"),
        ("limit generic 7GHz --lab none.toml", "none.toml: no such file"),
        ("parameters nothing-like-it", "no parameter"),
    ],
)
def test_mistakes(run, line, message):
    with pytest.raises(InputError, match=message):
        run(line)


def test_parameters_are_listed_by_key(run):
    listed = {each["key"]: (each["value"], each["status"]) for each in run("parameters --json")}
    assert listed["ldc.min-mean-off"] == (38, "unconfirmed")
    assert listed["material-non-contact.up-to-1.73GHz.peak"] == (-60, "confirmed")
    assert {each["key"] for each in run("parameters LBT.radar-s --json")} == {"lbt.radar-silence"}
