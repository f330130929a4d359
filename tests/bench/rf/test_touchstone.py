"""Networks whose S21 in 50 ohm is known by hand, in every way that the specification lets them be written."""

from itertools import permutations

import numpy as np
import pytest

from bench.errors import InputError
from bench.rf.traces import read_traces

HALF_DB = 20 * np.log10(0.5)
# S21 = 0.5 and S12 = 0.1.
ROW = "0 0 0.5 0 0.1 0 0 0"
ROWS = f"1 {ROW}\n2 {ROW}\n"
TWO = "[Version] 2.0\n{}\n[Number of Ports] 2\n[Two-Port Data Order] {}\n[Number of Frequencies] 1\n{}[Network Data]\n"


def s21(write, text, name="part.s2p"):
    trace = read_traces(write(text, name))[0]
    assert trace.name == "S21"
    return trace


def test_options_in_any_order_and_whatever_the_name(write):
    for order in permutations(["mHz", "s", "Db", "r 50.0"]):
        trace = s21(write, f"#{' '.join(order)} ! comment\n1 -30 0 -6 0 -20 0 -30 0\n", "part.txt")
        assert (trace.x[0], trace.values[0]) == (1e6, pytest.approx(-6))


@pytest.mark.parametrize(
    ("options", "first_hz"),
    [("#", 1e9), ("# kHz", 1e3), ("# RI", 1e9), ("# R 50 Hz", 1), ("#\tMHz\tR50", 1e6), ("# MHz\n# Hz DB", 1e6)],
)
def test_defaults(write, options, first_hz):
    trace = s21(write, f"{options}\n{ROWS}")
    assert (trace.x[0], trace.values[0]) == (first_hz, pytest.approx(HALF_DB))


# 50 ohm in series and then 25 ohm to ground: ABCD = 3, 50, 0.04, 1, and S21 = 2 / (3 + 1 + 2 + 1).
L_PAD = {
    "Z": ([75, 25, 25, 25], [1, 1, 1, 1]),
    "Y": ([0.02, -0.02, -0.02, 0.06], [-1, -1, -1, -1]),
    "H": ([50, -1, 1, 0.04], [1, 0, 0, -1]),
    "G": ([1 / 75, 1 / 3, -1 / 3, 50 / 3], [-1, 0, 0, 1]),
}


@pytest.mark.parametrize("parameter", L_PAD)
@pytest.mark.parametrize("ohm", [50, 75, 1])
def test_other_parameters_are_normalised_in_version_1_only(write, parameter, ohm):
    values, powers = L_PAD[parameter]
    option = f"# {parameter} RI R {ohm}"
    first = f"{option}\n1 " + " ".join(f"{v / ohm**power} 0" for v, power in zip(values, powers, strict=True))
    second = TWO.format(option, "21_12", "") + "1 " + " ".join(f"{value} 0" for value in values)
    assert [s21(write, text).values[0] for text in (first, second)] == pytest.approx([20 * np.log10(2 / 7)] * 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # With a reflection r = -0.2 at both ports, S21 = t (1 - r^2) / (1 - r^2 t^2).
        ("# R 75\n1 0 0 0.5 0 0.5 0 0 0\n", 0.5 * 0.96 / 0.99),
        ("# R 75\n1 0 0 1 0 1 0 0 0\n", 1),
        (TWO.format("# R 50", "12_21", "[Reference]\n75 ! one\n75\n") + "1 0 0 0.5 0 0.5 0 0 0\n", 0.5 * 0.96 / 0.99),
        (TWO.format("#", "12_21", "[Reference] 50 75\n") + "1 0 0 0.5 0 0.5 0 0 0\n", 0.5 * 0.96**0.5),
        ("# R 50 75\n1 0 0 0.5 0 0.5 0 0 0\n", 0.5 * 0.96**0.5),
    ],
)
def test_another_reference_is_renormalised(write, text, expected):
    trace = s21(write, text)
    assert trace.values[0] == pytest.approx(20 * np.log10(expected), abs=1e-4)
    assert "75 to 50 ohm" in trace.notes[0]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (TWO.format("#", "12_21", "") + "1 0 0 0.1 0\n0.5 0 0 0\n[End]\n", "a.ts"),
        (TWO.format("#", "21_12", "[Begin Information]\n[Maker] x\n7\n[End Information]\n") + f"1\n{ROW}\n", "a.ts"),
        (TWO.format("#", "21_12", "[Matrix Format] Lower\n") + "1 0 0 0.5 0 0 0\n", "a.s2p"),
        (TWO.format("#", "21_12", "[MATRIX FORMAT] upper\n") + "1 0 0 0.5 0 0 0\n", "a.s2p"),
        (TWO.format("#", "21_12", "") + f"1 {ROW}\n[Noise Data]\n4 2 0.3 10 20\n[End]\n", "a.s2p"),
        (f"#\n1 {ROW}\n1 2 0.3 10 0.2\n5 2 0.3 10 0.2\n", "a.s2p"),
        ("# MA\n1 0 0 0.1 0 0 0\n0.5 0 0 0 0 0\n0.2 0 0 0 0 0\n", "a.s3p"),
        ("# MA\n1 0 0 0.1 0 0 0\n0.5 0 0 0 0 0\n0.2 0 0 0 0 0\n", "a.txt"),
    ],
)
def test_layouts(write, text, name):
    assert s21(write, text, name).values.tolist() == [pytest.approx(HALF_DB)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"#\n{ROWS}3 0 0 0.5 9", "line 4.*cut short"),
        (f"#\n1 0 0 0.5 9\n{ROWS}", "line 2.*5 numbers"),
        (f"#\n{ROWS}1 2 0.3 10 0.2\n3 {ROW}\n", "line 4.*5 numbers"),
        ("#\n1 0.5 0\n2 0.5 0\n3 0.5 0\n", "line 2.*3 numbers"),
        (ROWS, "option line"),
        ("#\n1 0 0 O.5 9 0 0 0 0\n", "line 2.*not a number"),
        (f"# THz\n{ROWS}", 'line 1: "THZ"'),
        (f"# MHz GHz\n{ROWS}", 'line 1: "GHZ"'),
        (f"# R\n{ROWS}", 'line 1: "R"'),
        (f"# R 0\n{ROWS}", "above 0 ohm"),
        (f"#\n{ROWS}# MHz\n3000 {ROW}\n", "line 4.*contradicts"),
        ("# MHz\n1 -30 0 -6 0 -6 0 -30 0\n", "line 2.*DB"),
        (TWO.format("#", "21_12", "") + ROWS, "promises 1 points"),
        (TWO.format("#", "21_12", "") + f"1 {ROW}\n[End]\n2 {ROW}\n", "line 9.*below"),
        (TWO.format("#", "21_12", "[Mixed-Mode Order] D1,2 C1,2\n") + f"1 {ROW}\n", "line 6.*single-ended"),
        (f"[Version] 2.0\n#\n[Number of Ports] 2\n{ROWS}", "which column is S21"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_traces(write(text, "part.s2p"))


def test_a_heading_in_a_comment_is_no_option_line(write):
    assert read_traces(write("# MHz dB\n1000 2\n2000 3\n"))[0].values.tolist() == [2, 3]
