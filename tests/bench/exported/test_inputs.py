"""Corrections, modes and flags: what is applied, and what is refused."""

import numpy as np
import pytest

from bench.errors import InputError
from bench.exported.stated import Stated, hertz, seconds
from tests.bench.exported.exports import GENERIC, MEAN, check, plain, rohde, spectrum

CABLE = '[[path]]\nname = "cable"\nkind = "conducted"\nlow_mhz = 30\nhigh_mhz = 20000\ncable_loss = 2.0\n'
HORN = (
    '[[path]]\nname = "horn"\nkind = "radiated"\nlow_mhz = 1000\nhigh_mhz = 18000\ndistance_m = 3.0\n'
    "antenna_gain = 12.0\ncable_loss = 2.0\namplifier_gain = 30.0\n"
)
# The free-space loss over 3 m at 8 GHz is 60.05 dB.
HORN_DB = 60.05 - 12 + 2 - 30
TONE = spectrum(-70, floor=-120, tones={8000: -63})


@pytest.fixture
def file(tmp_path):
    return tmp_path / "trace.csv"


@pytest.mark.parametrize(
    ("options", "added_db"),
    [
        ({"bench": CABLE}, 2 + 3),
        ({"bench": HORN}, HORN_DB),
        ({"bench": HORN, "distance_m": 1.5}, HORN_DB - 6.02),
        ({"bench": CABLE + HORN, "path": "Horn"}, HORN_DB),
        ({"bench": CABLE.replace("20000", "6100") + HORN}, HORN_DB),
        ({"bench": CABLE + HORN, "eirp": True}, 0),
    ],
)
def test_a_path_corrects_a_trace(file, options, added_db):
    assert check(rohde(file, TONE), **options).at(8000).value == pytest.approx(-63 + added_db, abs=0.01)


@pytest.mark.parametrize(("polarisation", "gains_dbi"), [(None, (10, 9)), ("vertical", (10, 12))])
def test_an_unknown_polarisation_takes_the_stricter_table_at_each_frequency(file, polarisation, gains_dbi):
    table = "MHz,Gain V (dBi),Gain H (dBi)\n6000,10,11\n7000,10,11\n8000,10,11\n9000,12,9\n"
    (file.parent / "horn.csv").write_text(table, encoding="utf-8")
    rohde(file, spectrum(-70, floor=-120, tones={8000: -63, 9000: -95}))
    checked = check(file, bench=HORN.replace("12.0", '"horn.csv"'), polarisation=polarisation)
    truth = [-63 + HORN_DB + 12 - gains_dbi[0], -95 + HORN_DB + 1.02 + 12 - gains_dbi[1]]
    assert [checked.at(8000).value, checked.at(9000).value] == pytest.approx(truth, abs=0.01)


def test_what_the_tables_do_not_reach_is_inconclusive(file):
    checked = check(rohde(file, TONE), bench=CABLE.replace("2.0", "{ points = [[30, 2], [8400, 2]] }"))
    undecided = [r for r in checked.of("mean-psd") if r.verdict == "inconclusive"]
    assert (undecided[0].band_low_hz, undecided[-1].band_high_hz) == (8.4e9, 9e9)
    assert "tables do not reach" in undecided[0].message


@pytest.mark.parametrize(
    ("heading", "read", "options"),
    [
        ("Level (dBuV)", 63.99, {}),
        ("Level (dBuV/m)", 52.23, {"distance_m": 3.0, "eirp": False}),
        ("ERP (dBm)", -45.15, {}),
        ("PSD (dBm/Hz)", -103, {}),
    ],
)
def test_other_units_come_to_the_same_eirp(file, heading, read, options):
    plain(file, spectrum(read, floor=read - 50), f"MHz,{heading}")
    result = check(file, stated=MEAN, **options).at(7987)
    assert (result.verdict, result.value) == ("pass", pytest.approx(-43, abs=0.01))


def test_of_a_worked_sheet_only_the_eirp_is_judged(file):
    rows = (f"{f},{level + 10},-10,{level},-41.3,{'HV'[int(f) % 2]}" for f, level in zip(*spectrum(), strict=True))
    file.write_text("\n".join(["MHz,Reading (dBm),Corr. (dB),EIRP (dBm),Mask (dBm),Pol", *rows]), encoding="utf-8")
    result = check(file, stated=MEAN).at(7987)
    assert (result.verdict, result.value) == ("pass", -43)


@pytest.mark.parametrize(
    "keys",
    [
        {"Transducer": "HORN"},
        {"Level_Offset": "-3;dB"},
        {"External_Gain": "20;dB"},
        {"Freq_Offset": "1e9;Hz"},
        {"y-Unit": "dBuV/m"},
    ],
    ids=str,
)
def test_nothing_is_corrected_twice(file, keys):
    with pytest.raises(InputError, match="--eirp"):
        check(rohde(file, spectrum(), **keys), bench=HORN, distance_m=3.0)
    if "y-Unit" not in keys:
        assert check(file).at(7987).value == -43


def test_a_column_of_eirp_is_not_corrected_again(file):
    with pytest.raises(InputError, match="twice"):
        check(plain(file, spectrum(), "MHz,EIRP (dBm)"), bench=HORN)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eirp": False}, "Give --eirp .* or --bench"),
        ({"bench": CABLE + HORN}, "several paths .* --path"),
        ({"bench": CABLE + HORN.replace("18000", "7000")}, "several paths"),
        ({"bench": HORN, "path": "dish"}, "not one of horn"),
        ({"bench": HORN.replace("18000", "5000")}, "no path reaches"),
        ({"distance_m": 3.0}, "--distance-m is for"),
        ({"bench": HORN, "distance_m": float("nan")}, "above 0"),
        ({"mode": "x"}, "not one of m"),
        ({"stated": Stated(rbw_hz=3e6)}, "header says 1 MHz, but --rbw says 3 MHz"),
        ({"stated": Stated(detector="peak")}, "header says RMS, but --detector says peak"),
        ({"stated": Stated(sweep_time_s=1.0)}, "--sweep-time"),
    ],
)
def test_what_is_left_open_or_contradicted_is_refused(file, options, message):
    with pytest.raises(InputError, match=message):
        check(rohde(file, spectrum()), **options)


@pytest.mark.parametrize(
    ("trace", "heading", "message"),
    [
        (spectrum(), "Hz,dBm", "frequency unit right"),
        (spectrum(), "MHz,Level", "--unit"),
        (spectrum(), "MHz,dBuV/m", "--distance-m"),
        ((np.array([8000]), np.array([-50])), "MHz,dBm", "single point"),
    ],
)
def test_a_trace_that_cannot_be_judged_is_refused(file, trace, heading, message):
    with pytest.raises(InputError, match=message):
        check(plain(file, trace, heading))


def test_the_mode_is_the_one_whose_channel_shows(file):
    dut = GENERIC + '[[mode]]\nname = "low"\nchannel = 5\n'
    checked = check(rohde(file, spectrum(centre=6490)), dut=dut)
    assert {result.mode for result in checked.results if result.value is not None} == {"low"}
    assert {result.verdict for result in checked.results if result.mode == "m"} == {"not-run", "not-applicable"}
    with pytest.raises(InputError, match="--mode"):
        check(rohde(file, spectrum(-99)), dut=dut)
    assert check(file, dut=dut, mode="LOW").at(6490).mode == "low"


def test_flags_take_units():
    assert [hertz("--rbw", text) for text in ("1MHz", " 1000 khz", "1e6", "0.001GHZ")] == pytest.approx([1e6] * 4)
    assert [seconds("--sweep-time", text) for text in ("2.5", "2500ms", "2500000 µs")] == pytest.approx([2.5] * 3)
    for text in ("1", "1,5MHz", "0MHz", "-1MHz", "1s", "nan", "1e999", ""):
        with pytest.raises(InputError, match="--rbw"):
            hertz("--rbw", text)
