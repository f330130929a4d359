import math
from itertools import combinations

import pytest

from bench.regulation import CATEGORIES, MITIGATIONS, Installation, rules_at
from tests.bench.regulation.law import NOTE_EDGES, PARAMETERS, TABLES, TOP, expected, hz, limit_at, rules

SETS = [chosen for size in range(6) for chosen in combinations(MITIGATIONS, size)]


def edges_hz(category):
    edges = {*TABLES[category], *NOTE_EDGES} - {TOP}
    return [1, hz(TOP), *(hz(edge) + above for edge in edges for above in (0, 1))]


def test_every_category_has_a_table():
    assert {name for name in CATEGORIES if not name.startswith("us-")} == set(TABLES)


@pytest.mark.parametrize("category", TABLES)
def test_every_edge_and_1_hz_above_under_every_set_of_mitigations(category):
    for chosen in SETS:
        # A mode across the whole spectrum has every route tested.
        found = rules(category, " ".join(chosen), (30, 10600))
        for frequency_hz in edges_hz(category):
            assert limit_at(found, frequency_hz) == expected(category, chosen, frequency_hz), (chosen, frequency_hz)


@pytest.mark.parametrize("category", TABLES)
@pytest.mark.parametrize("chosen", [(), ("daa", "tpc", "lbt"), MITIGATIONS])
def test_a_look_up_gives_the_same_at_every_edge(category, chosen):
    for frequency_hz in edges_hz(category):
        found = rules_at(category, chosen, frequency_hz, Installation(), PARAMETERS)
        assert limit_at(found, frequency_hz) == expected(category, chosen, frequency_hz), frequency_hz


@pytest.mark.parametrize("category", TABLES)
def test_rows_stay_apart_as_in_the_annex(category):
    assert [limit.band.high_hz for limit in rules(category).limits] == [hz(edge) for edge in TABLES[category]]


@pytest.mark.parametrize(
    ("height_m", "satellite", "weather"),
    [
        (None, -71.3, -64.3),
        (0, -71.3, -64.3),
        (1000, -71.3, -64.3),
        (1000.001, -71.3, -64.3),  # the formulas meet the low limits at 1 km
        (2000, -65.2794, -58.2794),
        (5000, -57.3206, -50.3206),
        (10_000, -51.3, -44.3),
        (15_000, -47.7782, -41.3),
        (40_000, -41.3, -41.3),
    ],
)
def test_aircraft_limits_follow_the_height_up_to_the_row(height_m, satellite, weather):
    found = rules("aircraft", aircraft_height_m=height_m)
    assert limit_at(found, hz(7250))[:2] == (-41.3, 0)
    for frequency_hz, mean in ((hz(7250) + 1, satellite), (hz(7750), satellite), (hz(7750) + 1, weather)):
        assert limit_at(found, frequency_hz)[:2] == pytest.approx((mean, 0), abs=1e-4)
    assert limit_at(found, hz(7900))[0] == pytest.approx(weather, abs=1e-4)
    assert limit_at(found, hz(7900) + 1)[:2] == (-41.3, 0)
    assert limit_at(found, hz(6660))[:2] == (-62.3, -21)


def test_the_limit_over_one_channel_is_the_published_power():
    mean, *_ = limit_at(rules("generic"), hz(7987.2))
    assert mean + 10 * math.log10(499.2) == pytest.approx(-14.32, abs=0.005)
