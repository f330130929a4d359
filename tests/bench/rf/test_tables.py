from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from bench.errors import InputError
from bench.rf.tables import Table, TableSource, load_table

DATA = Path(__file__).parent / "data"


@pytest.fixture
def load(write):
    def load(heading, values, kind, polarisation=None, **keys):
        rows = "".join(f"{mhz},{value}\n" for mhz, value in zip((6000, 8000), values, strict=True))
        path = write(f"Frequency (MHz),{heading}\n{rows}")
        return load_table(TableSource(file=path.name, **keys), kind, path.parent, polarisation).value_db

    return load


def test_interpolates_and_never_extrapolates():
    table = Table(name="cable", frequency_hz=(1e9, 3e9), value_db=(1, 2))
    np.testing.assert_equal(table.at([1e9 - 1, 1e9, 2e9, 3e9, 3e9 + 1]), [np.nan, 1, 1.5, 2, np.nan])
    assert Table.model_validate_json(table.model_dump_json()) == table


@pytest.mark.parametrize(
    ("file", "kind", "polarisation", "at_hz", "expected_db"),
    [
        ("cable.csv", "cable-loss", "vertical", 6.5e9, 3.4),
        ("cable.s2p", "cable-loss", None, 6.5e9, 3.4),
        ("horn.csv", "antenna-gain", "horizontal", 6e9, 11.3),
        ("horn.csv", "antenna-gain", "vertical", 6e9, 11.6),
        ("horn.csv", "antenna-factor", "vertical", 6e9, 34.18),
        ("correction.csv", "antenna-factor", None, 6e9, 34.5),
        # Halfway on a logarithmic axis. What is added to a reading is negative for an amplifier.
        ("transducer.csv", "amplifier-gain", None, 10**9.5, 38.5),
        ("transducer.csv", "path-loss", None, 1e9, -40.5),
    ],
)
def test_files(file, kind, polarisation, at_hz, expected_db):
    table = load_table(TableSource(file=f"data\\{file}"), kind, DATA.parent, polarisation)
    assert table.at(at_hz) == pytest.approx(expected_db)


@pytest.mark.parametrize(
    ("file", "kind", "message"),
    [
        ("cable.s2p", "amplifier-gain", "sign"),
        ("cable.s2p", "antenna-factor", "holds a gain or S21"),
        ("cable.csv", "amplifier-gain", "sign"),
        ("transducer.csv", "cable-loss", "sign"),
        ("transducer.csv", "antenna-gain", "adds to its reading"),
        ("correction.csv", "antenna-gain", "holds an antenna factor"),
        ("horn.csv", "antenna-gain", "several columns.*column ="),
        ("plain.csv", "path-loss", "level in dBm"),
        ("absent.csv", "cable-loss", "no such file"),
    ],
)
def test_the_wrong_file(file, kind, message):
    with pytest.raises(InputError, match=f"{file}.*{message}"):
        load_table(TableSource(file=file), kind, DATA)


@pytest.mark.parametrize(
    ("heading", "values", "kind", "expected"),
    [
        ("S21 (dB)", (-2, -3), "cable-loss", (2, 3)),
        ("Dämpfung", (2, 3), "cable-loss", (2, 3)),
        ("dB", (-0.05, 3), "cable-loss", (-0.05, 3)),
        ("S11 (dB),S21 (dB),S21 (deg),S12 (dB)", ("-30,-2,9,-2.1", "-30,-3,9,-3.1"), "cable-loss", (2, 3)),
        ("Return loss (dB),Insertion loss (dB)", ("30,2", "30,3"), "cable-loss", (2, 3)),
        ("Formatted Data,Formatted Data", ("2,0", "3,0"), "attenuator-loss", (2, 3)),
        ("Gain (dB),NF (dB),Gain uncertainty", ("40,2,1", "38,2,1"), "amplifier-gain", (40, 38)),
        ("Gain (dBd)", (10, 11), "antenna-gain", (12.15, 13.15)),
        ("Gain (numeric),Gain (dBi)", ("10,10", "20,13"), "antenna-gain", (10, 13)),
        ("Path loss (dB)", (-5, 20), "path-loss", (-5, 20)),
        ('"AF, dBuV/m"', (34.8, 36.9), "antenna-factor", (34.8, 36.9)),
        ("Loss to add to the reading (dB)", (-20, -18), "path-loss", (-20, -18)),
        ("S21", (-50, -52), "path-loss", (50, 52)),
    ],
)
def test_the_heading_gives_column_and_sign(load, heading, values, kind, expected):
    assert load(heading, values, kind) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heading", "values", "kind", "keys", "expected"),
    [
        ("Insertion loss (dB)", (-2, -3), "cable-loss", {"holds": "gain"}, (2, 3)),
        ("dB", (-0.1, -0.2), "cable-loss", {"holds": "gain"}, (0.1, 0.2)),
        ("S21", (2, 3), "cable-loss", {"holds": "loss"}, (2, 3)),
        ("Correction", (-40, -38), "amplifier-gain", {"holds": "loss"}, (40, 38)),
        ("Loss", (-20, -18), "path-loss", {"holds": "loss"}, (-20, -18)),
        ("dB", (-5, 20), "path-loss", {"holds": "gain"}, (5, -20)),
        ("AF", (10, 11), "antenna-gain", {"holds": "gain"}, (10, 11)),
        ("S11", (-20, -21), "cable-loss", {"holds": "gain"}, (20, 21)),
        ("Loss", (-1, 5), "cable-loss", {"confirmed": True}, (-1, 5)),
        ("Gain", (-3, 30), "amplifier-gain", {"confirmed": True}, (-3, 30)),
        ("dB", (2, 3), "amplifier-gain", {"confirmed": True}, (2, 3)),
        ("dB", (35, 37), "antenna-gain", {"confirmed": True}, (35, 37)),
        ("dB", (10, 11), "antenna-factor", {"confirmed": True}, (10, 11)),
        ("A,B", ("1,2", "1,3"), "cable-loss", {"column": 2}, (2, 3)),
    ],
)
def test_a_doubtful_table_is_refused_naming_the_key_that_settles_it(load, heading, values, kind, keys, expected):
    with pytest.raises(InputError, match=f"{next(iter(keys))} = "):
        load(heading, values, kind)
    assert load(heading, values, kind, **keys) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heading", "kind"),
    [("Loss (dB/m)", "cable-loss"), ("Loss dB/100m", "cable-loss"), ("Gain (linear)", "antenna-gain")],
)
def test_values_that_are_not_the_decibels_of_the_part(load, heading, kind):
    with pytest.raises(InputError, match="not in dB"):
        load(heading, (2, 3), kind, confirmed=True)


def test_polarisations(load):
    assert load("H,V", ("8,9", "10,11"), "antenna-gain", "vertical") == (9, 11)
    with pytest.raises(InputError, match="no column is for horizontal"):
        load("Gain vertical", (8, 9), "antenna-gain", "horizontal")
    with pytest.raises(InputError, match="all zeros"):
        load("V_Gain,H_Gain", ("8,0", "9,0"), "antenna-gain", "horizontal")


def test_a_gap_is_questioned_but_a_coarse_grid_is_not(write):
    def load(frequencies_mhz, **keys):
        path = write("MHz,Loss\n" + "".join(f"{mhz},2\n" for mhz in frequencies_mhz))
        return load_table(TableSource(file=path.name, **keys), "cable-loss", path.parent)

    gapped = (1000, 1100, 1200, 9000, 9100)
    with pytest.raises(InputError, match="gap from 1200 to 9000 MHz"):
        load(gapped)
    assert load(gapped, confirmed=True).at(5e9) == 2
    assert load((1, 10, 100, 1000, 10000)).high_hz == 1e10


def test_flat_values_and_points():
    assert load_table(TableSource.model_validate(20), "attenuator-loss", DATA).at([30e6, 40e9]).tolist() == [20, 20]
    assert load_table(TableSource(points=((8200, 12), (1000, 6))), "antenna-gain", DATA).frequency_hz == (1e9, 8.2e9)
    with pytest.raises(InputError, match="sign"):
        load_table(TableSource.model_validate(-3), "cable-loss", DATA)
    with pytest.raises(ValidationError, match="exactly one"):
        TableSource(file="cable.csv", value_db=3)
