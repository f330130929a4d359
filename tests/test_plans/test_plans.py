"""The plans hold a test for each requirement that can apply to them, under the clause that the report prints."""

from importlib import import_module
from inspect import signature
from itertools import combinations

import pytest

from bench.regulation import (
    CATEGORIES,
    MITIGATIONS,
    Band,
    Installation,
    load_parameters,
    market_of,
    plan_of,
    rules_for,
)
from bench.requirements import registry
from bench.run.sequencer import rehearsal
from tests.bench.benches import SHORT, WITHOUT_HORN
from tests.support import device, parameters, rehearse

MODES = [Band(low * 10**6, (low + 500) * 10**6) for low in (1200, 2500, 3300, 3800, 4600, 7700, 8500)]
SETS = [names for size in (1, 2) for names in combinations(MITIGATIONS, size)]


def marked(plan):
    module = import_module(f"test_plans.{plan}.test_{plan}")
    assert plan == module.PLAN
    return {test.pytestmark[0].args[0]: test for name, test in vars(module).items() if name.startswith("test_")}


@pytest.mark.parametrize("category", CATEGORIES)
def test_every_requirement_that_can_apply_has_its_test(category):
    parameters, applicable = load_parameters(), set()
    for mode in MODES:
        for mitigations in SETS:
            rules = rules_for(category, mitigations, mode, Installation(), parameters)
            applicable |= set(registry.applicable(rules))
    tests = marked(plan_of(category))
    assert applicable <= set(tests)
    for clause in market_of(category).clauses:
        # The US plan serves three sections, so its tests name no paragraph.
        if clause.clause and clause.requirement in tests and plan_of(category) != "us":
            assert tests[clause.requirement].pytestmark[0].kwargs["clause"].split()[0] == clause.clause.split()[0]


def test_each_requirement_is_written_once_for_each_market():
    for market in {market_of(category).name: market_of(category) for category in CATEGORIES}.values():
        plans = {plan_of(category) for category in CATEGORIES if market_of(category).name == market.name}
        tests = {test: name for plan in plans for name, test in marked(plan).items()}
        assert sorted(tests.values()) == sorted(clause.requirement for clause in market.clauses)


CONTACT = "[installation]\ncontact_only = true"
DEVICES = {
    "vehicle": device(mitigations=["tpc", "daa"], channel=10),
    "vehicle-trigger": device(mitigations=["ldc", "tbt"]),
    "material_sensing": device("material-contact", ["lbt"], mode=(3000, 1000), tables=CONTACT),
    "us": device("us-hand-held", ()),
}


@pytest.mark.parametrize("name", DEVICES)
def test_a_plan_takes_the_very_sweeps_that_a_run_without_pytest_takes(tmp_path, name):
    lab = SHORT + parameters({"daa.confidence": 50, "ldc.observation": 10})
    texts = {"dut": DEVICES[name], "bench": WITHOUT_HORN, "lab": lab}
    tests, without = marked(name.removesuffix("-trigger")), rehearse(tmp_path, **texts)
    with rehearsal(without.setup) as sequencer:
        for requirement in registry.requirements():
            if requirement in tests and not sequencer.why_not_applicable(requirement, "m"):
                with sequencer.test(requirement, "m") as record:
                    fixtures = {"bench": sequencer.bench, "mode": "m", "record": record}
                    fixtures["limits"] = sequencer.bench.limits("m")
                    tests[requirement](**{key: fixtures[key] for key in signature(tests[requirement]).parameters})
    assert [each.request for each in sequencer.station.journal.acquisitions] == [
        each.request for each in without.acquisitions
    ]
    assert sequencer.results == without.sequencer.results
