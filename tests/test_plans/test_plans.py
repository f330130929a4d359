"""The plans hold a test for each requirement that can apply to them, under the clause that the report prints."""

from importlib import import_module
from itertools import combinations
from unittest.mock import Mock

import pytest

from bench.regulation import (
    CATEGORIES,
    MITIGATIONS,
    REQUIREMENTS,
    Band,
    Installation,
    clauses_for,
    load_parameters,
    plan_of,
    rules_for,
)
from bench.steps.steps import Campaign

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
            applicable |= set(REQUIREMENTS) - set(rules.not_applicable)
    tests = marked(plan_of(category))
    assert applicable <= set(tests)
    for clause in clauses_for(category):
        if clause.clause and clause.requirement in tests:
            assert tests[clause.requirement].pytestmark[0].kwargs["clause"].split()[0] == clause.clause.split()[0]


def test_each_requirement_is_written_once_and_reads_what_a_run_without_pytest_reads():
    tests = {test: name for category in CATEGORIES for name, test in marked(plan_of(category)).items()}
    assert sorted(tests.values()) == sorted(REQUIREMENTS)
    for test, requirement in tests.items():
        bench, record = Mock(spec=Campaign), Mock()
        test(bench, "m", record)
        record.judge.assert_called_once_with(Campaign.reading(bench, requirement, "m"))
