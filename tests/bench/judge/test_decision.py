import math

import pytest

from bench.judge.decision import Decision, verdict_at
from bench.judge.uncertainty import EVERY_PATH, Influence, budget_of
from bench.regulation import Override, load_parameters
from reports.model import Result


def rule(name, expanded=None, quantity="mean", factor=1.0, path="horn", overrides=None):
    influences = [Influence(name="All", value=expanded or 0, distribution="normal", k=2)]
    budgets = [budget_of(path, quantity, influences)] if expanded else []
    return Decision.of(name, budgets, factor, load_parameters(overrides or {}))


def decide(decision, value, limit=-41.3, comparison="<=", quantity="mean", path="horn", radiated=True):
    return decision.decide(value, limit, comparison, quantity=quantity, path=path, radiated=radiated)


def test_a_budget_by_hand():
    budget = budget_of(
        "horn",
        "mean",
        [
            Influence(name="Antenna", value=1.0, distribution="normal", k=2),
            Influence(name="Analyzer", value=1.5, distribution="rectangular"),
            Influence(name="Site", value=3.0, distribution="triangular"),
            Influence(name="Mismatch", value=0.5, distribution="u-shaped", sensitivity=-2),
        ],
    )
    assert [each.standard**2 for each in budget.contributions] == pytest.approx([0.25, 0.75, 1.5, 0.5])
    assert (budget.combined, budget.expanded) == pytest.approx((1.7320508, 3.4641016))


@pytest.mark.parametrize(
    ("value", "limit", "comparison", "verdict", "margin"),
    [
        (-43.0, -41.3, "<=", "pass", 1.7),
        (-41.299999, -41.3, "<=", "fail", -1e-6),
        (0.1 + 0.2, 0.3, "<=", "pass", 0),
        (0.3, 0.1 + 0.2, "<", "fail", 0),
        (0.3, 0.1 + 0.2, ">=", "pass", 0),
        (0.1 + 0.2, 0.3, ">", "fail", 0),
        (37, 38, ">=", "fail", -1),
        (40e9 + 1, 40e9, "<=", "fail", -1),
    ],
)
def test_simple_acceptance(value, limit, comparison, verdict, margin):
    decided = decide(Decision(), value, limit, comparison)
    assert (decided.verdict, decided.uncertainty, decided.rule) == (verdict, None, "simple acceptance")
    assert decided.margin == pytest.approx(margin, rel=1e-6, abs=0)


def test_simple_acceptance_states_the_uncertainty_and_ignores_it():
    decided = decide(rule("simple", 9), -41.3)
    assert (decided.verdict, decided.uncertainty, decided.acceptance_limit) == ("pass", 9, None)


@pytest.mark.parametrize("name", ["simple", "etsi", "guard-band"])
@pytest.mark.parametrize("value", [math.nan, -math.inf])
def test_no_number_is_no_pass(name, value):
    assert decide(rule(name, 2), value).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("expanded", "radiated", "value", "verdict", "acceptance"),
    [
        (6, True, -41.3, "pass", None),
        (6, True, -41.2, "fail", None),
        (7, True, -42.3, "pass", -42.3),
        (7, True, -42.2, "fail", -42.3),
        (5, False, -43.2, "fail", -43.3),
    ],
)
def test_etsi_counts_the_excess_against_the_device(expanded, radiated, value, verdict, acceptance):
    decided = decide(rule("etsi", expanded), value, radiated=radiated)
    assert (decided.verdict, decided.rule) == (verdict, "ETSI maximum uncertainty")
    assert decided.acceptance_limit == pytest.approx(acceptance)
    assert ("exceeds the maximum" in decided.note) is (acceptance is not None)


def test_the_etsi_maxima_are_parameters():
    decision = rule("etsi", 6, overrides={"uncertainty.max-radiated": Override(source="Copy", value=4)})
    assert decide(decision, -42).acceptance_limit == pytest.approx(-43.3)
    assert "4 dB radiated" in decision.statement
    assert "uncertainty.max-radiated" in decision.rests_on
    assert Decision.model_validate_json(decision.model_dump_json()) == decision


@pytest.mark.parametrize(
    ("factor", "value", "verdict"),
    [
        (1, -43.3, "pass"),
        (1, -43.29, "inconclusive"),
        (1, -41.3, "inconclusive"),
        (1, -41.29, "fail"),
        (0.5, -42.3, "pass"),
        (1.5, -44.2, "inconclusive"),
    ],
)
def test_guard_band(factor, value, verdict):
    decided = decide(rule("guard-band", 2, factor=factor), value)
    assert (decided.verdict, decided.rule, decided.uncertainty) == (verdict, "ILAC G8 guard band", 2)
    assert (decided.margin, decided.acceptance_limit) == pytest.approx((-41.3 - value, -41.3 - 2 * factor))


def test_the_guard_band_states_its_risk():
    assert "2.3 %" in rule("guard-band").statement
    assert "0.13 %" in rule("guard-band", factor=1.5).statement


def test_time_and_frequency_budgets_are_relative():
    decided = decide(rule("guard-band", 2, "time"), 38.5, 38, ">=", "time")
    assert (decided.verdict, decided.uncertainty) == ("inconclusive", pytest.approx(0.77))
    decided = decide(rule("etsi", 30, "frequency"), 8499.9, 8500, "<=", "frequency")
    assert (decided.verdict, decided.acceptance_limit) == ("fail", pytest.approx(8499.83, abs=1e-4))
    decided = decide(rule("etsi", 2, "time"), 5, 5, "<=", "time")
    assert (decided.verdict, decided.rule, decided.uncertainty) == ("pass", "simple acceptance", pytest.approx(0.1))


@pytest.mark.parametrize("name", ["etsi", "guard-band"])
def test_a_level_without_its_budget_cannot_pass(name):
    for where in ({"path": "cable"}, {"quantity": "peak"}, {"quantity": "total"}):
        decided = decide(rule(name, 2), -80, **where)
        assert (decided.verdict, decided.uncertainty) == ("inconclusive", None)
        assert "needs an uncertainty" in decided.note
        assert decide(rule(name, 2), -41, **where).verdict == "fail"


@pytest.mark.parametrize("name", ["etsi", "guard-band"])
@pytest.mark.parametrize("quantity", ["", "time", "frequency"])
def test_other_quantities_without_a_budget_fall_to_simple_acceptance(name, quantity):
    decided = decide(rule(name, 2, path=EVERY_PATH), 5, 5, quantity=quantity)
    assert (decided.verdict, decided.rule, decided.uncertainty) == ("pass", "simple acceptance", None)


@pytest.mark.parametrize(
    ("name", "expanded", "verdicts"),
    [
        ("simple", 9, ["pass", "pass", "fail"]),
        ("etsi", 8, ["pass", "fail", "fail"]),
        ("guard-band", 2, ["pass", "inconclusive", "fail"]),
        ("etsi", None, ["inconclusive", "inconclusive", "fail"]),
        ("guard-band", None, ["inconclusive", "inconclusive", "fail"]),
    ],
)
def test_another_value_in_a_results_place_goes_by_its_rule(name, expanded, verdicts):
    """A guard band of 2 dB, and 2 dB over the 6 dB that ETSI allows, both move the limit to -43.3."""
    decided = decide(rule(name, expanded), -50)
    own = {key: getattr(decided, key) for key in ("verdict", "rule", "uncertainty", "acceptance_limit")}
    result = Result(requirement="mean-psd", mode="ch9", limit=-41.3, **own)
    assert [verdict_at(result, value) for value in (-43.3, -43.2, -41.2)] == verdicts
