import pytest
from pydantic import ValidationError

from bench import regulation
from bench.regulation import CATEGORIES, Installation
from tests.bench.regulation.law import CH3, CH9, PARAMETERS, rules

HIGH = {"antenna_height_m": None, "directive": None, "down_tilted": None}
INDOORS = {"fixed_outdoor": True, "indoor": True}


def example_installation(category, declared):
    return regulation.example_installation(category, declared, PARAMETERS)


def met(found):
    return {condition.key: condition.met for condition in found.installation}


@pytest.mark.parametrize(
    ("category", "declared", "expected"),
    [
        ("generic", {}, {"fixed_outdoor": True}),
        ("generic", {"fixed": True}, {"fixed_outdoor": True}),
        ("generic", {"fixed_outdoor": True}, {"fixed_outdoor": False}),
        ("lt1", {"fixed": True, "indoor": False}, {"fixed_outdoor": False}),
        ("vehicle", {"fixed_outdoor": True}, {"fixed_outdoor": False}),
        ("aircraft", {}, {"fixed_outdoor": True}),
        ("vehicle-other", {}, {"fixed_outdoor": True, "antenna_height_m": None}),
        ("vehicle-other", {"antenna_height_m": 4}, {"fixed_outdoor": True, "antenna_height_m": True}),
        ("vehicle-other", {"antenna_height_m": 4.01}, {"fixed_outdoor": True, "antenna_height_m": False}),
        ("vehicle-infrastructure", {"fixed_outdoor": True, "access_control": True}, HIGH),
        (
            "vehicle-infrastructure",
            {"antenna_height_m": 10, "directive": True, "down_tilted": False},
            {"antenna_height_m": True, "directive": True, "down_tilted": False},
        ),
        ("fixed-outdoor", {}, HIGH),
        ("fixed-outdoor", {"antenna_height_m": 2.5, "directive": False}, {"antenna_height_m": True}),
        ("fixed-outdoor", {"antenna_height_m": 10.01}, HIGH | {"antenna_height_m": False}),
        ("fixed-outdoor", {"antenna_height_m": 3, "access_control": True}, {"antenna_height_m": True}),
        ("enhanced-indoor", {}, INDOORS | {"network_controlled": True}),
        ("enhanced-indoor", {"portable": True}, INDOORS | {"network_controlled": None}),
        ("enhanced-indoor", {"fixed": False}, INDOORS | {"network_controlled": None}),
        ("enhanced-indoor", {"network_controlled": False}, INDOORS | {"network_controlled": False}),
        ("enhanced-indoor", {"network_controlled": False, "fixed": True}, INDOORS | {"network_controlled": True}),
        ("enhanced-indoor", {"indoor": False}, {"fixed_outdoor": True, "indoor": False, "network_controlled": True}),
        ("material-contact", {}, {"fixed_outdoor": None, "contact_only": True}),
        ("material-contact", {"portable": True, "contact_only": False}, {"fixed_outdoor": True, "contact_only": False}),
        ("material-non-contact", {"fixed_outdoor": True}, {"fixed_outdoor": False, "directed_at_material": True}),
    ],
)
def test_conditions_are_judged_from_the_declaration(category, declared, expected):
    assert met(rules(category, **declared)) == expected


@pytest.mark.parametrize(("mitigations", "allowed"), [("", True), ("lbt", True), ("ldc", False), ("daa", False)])
def test_notes_6_and_7_bring_note_5(mitigations, allowed):
    assert all(met(rules("material-contact", mitigations, CH3, fixed_outdoor=True)).values()) is allowed


def test_a_condition_says_what_it_was_read_from():
    assert rules("lt1").installation[0].declared == "follows from the declared category lt1"
    assert rules("lt1", indoor=True).installation[0].declared == "indoor = true"


@pytest.mark.parametrize(
    "declared",
    [
        {"fixed_outdoor": True, "indoor": True},
        {"fixed_outdoor": False, "fixed": True, "indoor": False},
        {"fixed": True, "portable": True},
        {"antenna_height_m": -1},
        {"aircraft_height_m": float("inf")},
        {"aircraft_height_m": True},
        {"outdoor": True},
    ],
)
def test_an_impossible_declaration_is_refused(declared):
    with pytest.raises(ValidationError):
        Installation(**declared)


@pytest.mark.parametrize("category", CATEGORIES)
@pytest.mark.parametrize("declared", [{}, {"portable": True}, {"fixed": True}])
def test_an_example_complies_and_keeps_the_limits_of_the_bare_declaration(category, declared):
    filled = example_installation(category, Installation(**declared)).model_dump()
    bare, found = rules(category, "ldc", CH9, **declared), rules(category, "ldc", CH9, **filled)
    # What is fixed is not held in the hand.
    assert [key for key, is_met in met(found).items() if not is_met] == ["hand_held"] * (
        category == "us-hand-held" and "fixed" in declared
    )
    assert found.installation
    assert (found.limits, found.total_psd) == (bare.limits, bare.total_psd)


def test_an_example_never_mends_what_was_declared():
    declared = Installation(antenna_height_m=11, directive=False)
    assert example_installation("fixed-outdoor", declared) == declared.model_copy(update={"down_tilted": True})
    outdoors = Installation(fixed=True, indoor=False)
    assert example_installation("material-contact", outdoors) == outdoors


def test_an_example_puts_an_omnidirectional_antenna_low():
    assert example_installation("fixed-outdoor", Installation(directive=False)).antenna_height_m <= 2.5
