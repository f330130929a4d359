"""47 CFR 15.209, 15.250, 15.517 and 15.519, typed from the text."""

import json
import math

import pytest
from typer.testing import CliRunner

from bench.cli.main import app
from bench.regulation import Installation, rules_at
from tests.bench.regulation.law import PARAMETERS, hz, rules

# The edge in MHz, then the mean 1 Hz under it, on it and 1 Hz over it. None is left to 15.209.
EDGES = {
    "us-indoor": [
        (960, None, None, -75.3),
        (1610, -75.3, -75.3, -53.3),
        (1990, -53.3, -53.3, -51.3),
        (3100, -51.3, -51.3, -41.3),
        (10600, -41.3, -51.3, -51.3),
    ],
    "us-hand-held": [
        (960, None, None, -75.3),
        (1610, -75.3, -75.3, -63.3),
        (1990, -63.3, -63.3, -61.3),
        (3100, -61.3, -61.3, -41.3),
        (10600, -41.3, -61.3, -61.3),
    ],
    "us-wideband": [
        (960, None, None, -75.3),
        (1610, -75.3, -75.3, -63.3),
        (1990, -63.3, -63.3, -61.3),
        (3100, -61.3, -61.3, -51.3),
        (5925, -51.3, -51.3, -41.3),
        (7250, -41.3, -51.3, -51.3),
        (10600, -51.3, -61.3, -61.3),
    ],
}
GPS = [(1164, None, -85.3, -85.3), (1240, -85.3, -85.3, None), (1559, None, -85.3, -85.3), (1610, -85.3, -85.3, None)]
MICROVOLTS = [(88, 100, 100, 150), (216, 150, 150, 200), (960, 200, 200, 500)]
PEAKS = {"us-indoor": (3100, 10600), "us-hand-held": (3100, 10600), "us-wideband": (5925, 7250)}


def around(category, edge_mhz, key):
    done = CliRunner().invoke(app, ["limit", category, *(str(hz(edge_mhz) + each) for each in (-1, 0, 1)), "--json"])
    return [row[key] for row in json.loads(done.stdout)]


@pytest.mark.parametrize("category", EDGES)
def test_on_an_edge_the_tighter_limit_holds(category):
    for edge_mhz, *expected in EDGES[category]:
        assert around(category, edge_mhz, "mean_dbm_per_mhz") == expected
    for edge_mhz, *expected in GPS:
        assert around(category, edge_mhz, "gps_dbm") == expected
    for edge_mhz, *expected in MICROVOLTS:
        wanted = [20 * math.log10(each) for each in expected]
        assert around(category, edge_mhz, "field_dbuv_per_m") == pytest.approx(wanted, abs=0.005)
    assert around(category, PEAKS[category][0], "peak_dbm") == [None, 0, 0]
    assert around(category, PEAKS[category][1], "peak_dbm") == [0, 0, None]


def test_limit_says_it_in_words():
    done = CliRunner().invoke(app, ["limit", "us-hand-held", "30MHz", "1575.42MHz", "8GHz"])
    assert "30 MHz: 40 dBuV/m at 3 m" in done.stdout
    assert "mean -75.3 dBm/MHz, -85.3 dBm in an RBW of 1 kHz or more, digital circuitry 53.98" in done.stdout
    assert "8 GHz: mean -41.3 dBm/MHz, peak 0 dBm in 50 MHz" in done.stdout and "15.519(e)" in done.stdout
    assert "under 30 MHz" in str(CliRunner().invoke(app, ["limit", "us-indoor", "10MHz"]).exception)


def test_no_mitigation_earns_anything():
    found = rules_at("us-indoor", ["ldc", "daa", "tpc"], hz(4000), Installation(), PARAMETERS)
    assert not any(limit.conditions for limit in found.limits) and not (found.ldc or found.daa or found.exterior)


@pytest.mark.parametrize(
    ("category", "declared", "unmet"),
    [
        ("us-hand-held", {}, []),
        ("us-hand-held", {"fixed": True}, ["hand_held"]),
        ("us-hand-held", {"on_ship": True}, ["on_ship"]),
        ("us-indoor", {"fixed_outdoor": True}, ["indoor", "fixed_outdoor"]),
        ("us-wideband", {"on_ship": True, "fixed_outdoor": True}, []),
        ("us-wideband", {"on_vehicle": True, "fixed_outdoor": True, "toy": True}, ["toy"]),
    ],
)
def test_the_conditions_of_use(category, declared, unmet):
    assert [each.key for each in rules(category, **declared).installation if not each.met] == unmet
