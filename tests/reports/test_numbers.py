import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reports import numbers
from reports.rows import Row
from tests.reports.runs import result


@pytest.mark.parametrize(
    ("value", "limit", "text"),
    [
        (-43.0249, -41.3, "-43.02"),
        (-41.297, -41.3, "-41.297"),
        (-41.30001, -41.3, "-41.30001"),
        (-41.3, -41.3, "-41.30"),
        (0.00042, 5, "0.00042"),
        (-44.3104, -44.3103, "-44.3104"),
        (1.0, math.inf, "1.00"),
        (math.nan, 1, "nan"),
    ],
)
def test_a_value_gets_the_digits_that_it_needs(value, limit, text):
    assert numbers.against(value, limit) == text


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.floats(-200, 200), st.floats(-1, 1), st.integers(0, 12))
def test_printed_value_limit_and_margin_agree_on_the_side(limit, offset, smallness):
    value = limit + offset * 10**-smallness
    row = Row(result(value, limit))
    shown, bound, margin = Fraction(row.value), Fraction(row.limit.removeprefix("≤ ")), Fraction(row.margin)
    assert (shown > bound, shown < bound) == (value > limit, value < limit)
    assert (margin < 0, margin > 0) == (value > limit, value < limit)


def test_a_value_is_told_from_the_acceptance_limit_too():
    row = Row(result(-44.499, acceptance_limit=-44.5))
    assert (row.value, row.acceptance_limit) == ("-44.499", "≤ -44.5")


def test_a_frequency_is_never_rounded_out_of_its_band():
    band = {"band_low_hz": 6_000_000_000, "band_high_hz": 8_500_000_000}
    assert Row(result(frequency_hz=6_000_000_001, **band)).frequency == "6000.000001"
    assert Row(result(frequency_hz=7_987_212_345, **band)).frequency == "7987.2"


def test_plain_numbers_and_durations():
    assert [numbers.plain(x) for x in (0.1 + 0.2, 1e9, 2e-6, -0.0)] == ["0.3", "1000000000", "0.000002", "0"]
    assert [numbers.duration(s) for s in (12, 3599, 5400)] == ["12 s", "1 h 00 min", "1 h 30 min"]
    assert [numbers.margin(x) for x in (1.72, -0.0004, 0)] == ["+1.72", "-0.0004", "0.00"]
