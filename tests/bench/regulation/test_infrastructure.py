"""A fixed unit that serves vehicles works in 6-8.5 GHz only, and takes none of a vehicle's routes."""

import pytest

from bench.regulation import Override, load_parameters
from bench.requirements.registry import not_applicable
from tests.bench.regulation.law import CH3, CH9, CH10, hz, limit_at, rules

CATEGORY = "vehicle-infrastructure"


@pytest.mark.parametrize(("mode", "mhz", "plain"), [(CH3, 4492.8, (-70, -30)), (CH10, 8600, (-65, -25))])
def test_no_mitigation_lifts_the_plain_vehicle_rows(mode, mhz, plain):
    found = rules(CATEGORY, "ldc tpc daa tbt", mode)
    assert limit_at(found, hz(mhz)) == (*plain, ())
    assert {"ldc", "tpc", "daa", "trigger-before-transmit", "exterior-limit"} <= set(not_applicable(found))


@pytest.mark.parametrize("mode", [CH3, CH9])
def test_the_installation_conditions_hold_whatever_the_band(mode):
    found = rules(CATEGORY, "ldc", mode, antenna_height_m=30, directive=False)
    met = {condition.key: condition.met for condition in found.installation}
    assert met == {"antenna_height_m": False, "directive": False, "down_tilted": None}


@pytest.mark.parametrize("route", ["3.1-4.8GHz.ldc", "3.1-4.8GHz.tpc-daa", "8.5-9GHz.tpc-daa"])
def test_a_lab_file_may_still_name_a_vehicle_route(route):
    key = f"vehicle.{route}.mean"
    parameters = load_parameters({key: Override(source="Copy", value=-45)})
    assert parameters.number(key) == -45
    assert key not in rules(CATEGORY, "ldc tpc daa", (3100, 9000), parameters).rests_on
