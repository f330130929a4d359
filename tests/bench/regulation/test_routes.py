import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.errors import InputError
from bench.regulation import MITIGATIONS, REQUIREMENTS, TOP_HZ, Installation, Rules, rules_for
from bench.requirements.registry import not_applicable
from tests.bench.regulation.law import CH2, CH3, CH5, CH9, CH10, EL, EU, PARAMETERS, TBT, band, hz, limit_at, rules


def earned(found):
    return {
        (limit.band.low_hz / 1e6, limit.band.high_hz / 1e6): limit.conditions
        for limit in found.limits
        if limit.conditions
    }


@pytest.mark.parametrize(
    ("category", "mitigations", "mode", "relaxed"),
    [
        ("vehicle", "", CH9, {}),
        ("vehicle", "tbt", CH9, {}),
        ("vehicle", "daa", CH2, {}),
        ("vehicle", "tbt tpc", CH2, {}),
        ("vehicle", "ldc", CH9, {(6000, 8500): ("ldc", EL)}),
        ("vehicle", "tpc ldc", CH5, {(6000, 8500): ("ldc", EL)}),
        ("vehicle", "tpc ldc tbt", CH9, {(6000, 8500): (TBT, "ldc")}),
        ("vehicle", "tpc tbt", CH9, {(6000, 8500): (TBT, "tpc")}),
        ("vehicle", "tpc daa", CH9, {(6000, 8500): ("tpc", EL)}),
        ("vehicle", "ldc tpc daa", CH10, {(6000, 8500): ("ldc", EL), (8500, 9000): ("tpc", "daa", EL)}),
        ("vehicle", "ldc", CH2, {(3400, 3800): ("ldc", EL), (3800, 4800): ("ldc", EL)}),
        (
            "vehicle",
            "ldc tbt",
            CH2,
            {(3400, 3800): ("ldc", EL), (3800, 4200): (TBT, "ldc"), (4200, 4800): ("ldc", EL)},
        ),
        ("vehicle", "ldc tbt", (3200, 3400), {(3100, 3400): ("ldc", EL), (3400, 3800): ("ldc", EL)}),
        ("vehicle", "ldc", (8500, 9000), {}),  # its skirt reaches 6-8.5 GHz, but the mode does not
        ("vehicle-other", "ldc tpc tbt", CH9, {(6000, 8500): ("duty-cycle", "installation")}),
        ("vehicle-other", "ldc tbt", CH3, {(3800, 4800): ("ldc", EL)}),
        ("enhanced-indoor", "daa", (8500, 9000), {(8500, 9000): ("daa",)}),
        ("generic", "ldc daa", CH9, {}),
        ("generic", "ldc", (3850, 4350), {(3400, 3800): ("ldc",), (3800, 4800): ("ldc",)}),
        ("generic", "ldc", (4050, 4550), {(3800, 4800): ("ldc",)}),  # the skirt ends exactly at 3.8 GHz
        ("generic", "daa", (3850, 4350), {(3800, 4800): ("daa",)}),
        ("generic", "daa", (3800, 4300), {(3800, 4800): ("daa",)}),
        ("generic", "daa", CH2, {(3400, 3800): ("daa",), (3800, 4800): ("daa",)}),
        ("generic", "daa ldc", CH3, {(3800, 4800): ("ldc",)}),
        ("material-contact", "lbt", (2700, 2900), {}),
        ("material-contact", "lbt", (1400, 1610), {}),
        ("material-contact", "lbt", (1300, 1700), {(1215, 1730): ("lbt",)}),
        ("material-contact", "lbt", (1250, 1550), {(1215, 1610): ("lbt",), (1660, 1730): ("lbt",)}),
        ("material-contact", "lbt", (2300, 2800), {(2500, 2690): ("lbt",)}),
        (
            "material-non-contact",
            "lbt daa",
            (2900, 3400),
            {(2700, 2900): ("lbt",), (2900, 3100): ("lbt",), (3100, 3400): ("daa",)},
        ),
    ],
)
def test_a_limit_is_relaxed_only_where_it_is_tested(category, mitigations, mode, relaxed):
    assert earned(rules(category, mitigations, mode)) == relaxed


def test_a_channel_9_ldc_device_keeps_the_plain_limit_at_4_ghz():
    assert limit_at(rules("vehicle", "ldc", CH9), hz(4000)) == (-70, -30, ())


def test_a_2024_class_has_the_plain_limit_where_its_conditions_are_not_tested():
    assert limit_at(rules("vehicle-infrastructure", "ldc", CH3), hz(7000)) == (-53.3, -13.3, ())
    assert limit_at(rules("enhanced-indoor", "daa", (8500, 9000)), hz(7000)) == (-41.3, 0, ())


def test_the_exterior_limit_covers_the_bands_that_lean_on_it():
    caps = rules("vehicle", "ldc tbt", CH2).exterior
    assert [(cap.band, cap.value, cap.strict) for cap in caps] == [
        (band(3400, 3800), -53.3, False),
        (band(4200, 4800), -53.3, False),
    ]


def test_what_does_not_apply_has_its_reason():
    reasons = not_applicable(rules("vehicle", "ldc tpc tbt lbt", CH9))
    assert set(reasons) == {EL, "total-psd", "duty-cycle", "daa", "tpc", "lbt"}
    assert "no exterior limit with trigger-before-transmit" in reasons[EL]
    assert "declares TPC, but no limit applied to this mode" in reasons["tpc"]
    assert "declares LBT, but it earns no limit in category vehicle" in reasons["lbt"]
    assert "does not declare DAA" in reasons["daa"]


def test_a_device_without_a_receiver_has_no_receiver_requirements():
    found = rules_for("generic", [], band(*CH9), Installation(), PARAMETERS, has_receiver=False)
    assert {"receiver-spurious", "receiver-interference"} <= set(not_applicable(found))
    assert found.receiver_spurious == ()


@pytest.mark.parametrize(("category", "mitigation", "hint"), [("vehicel", "ldc", "vehicle"), ("lt1", "lcd", "ldc")])
def test_an_unknown_name_is_refused_with_the_nearest(category, mitigation, hint):
    with pytest.raises(InputError, match=f"Did you mean '{hint}'"):
        rules(category, mitigation)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(
    st.sampled_from(EU),
    st.sets(st.sampled_from(MITIGATIONS)),
    st.integers(1, 200),
    st.integers(1, 40),
    st.sampled_from([None, 2.0, 8.0]),
)
def test_every_condition_is_tested_in_the_band_that_leans_on_it(category, chosen, low, width, height_m):
    mode = (50 * low, 50 * (low + width))
    found = rules(category, " ".join(chosen), mode, antenna_height_m=height_m)
    edges = [0, *(limit.band.high_hz for limit in found.limits)]
    assert [limit.band.low_hz for limit in found.limits] == edges[:-1] and edges[-1] == TOP_HZ
    assert set(not_applicable(found)) < set(REQUIREMENTS)
    figures = {
        "ldc": found.ldc,
        "tpc": found.tpc,
        TBT: found.trigger,
        "daa": found.daa,
        "lbt": found.lbt,
        EL: found.exterior,
        "total-psd": found.total_psd,
        "duty-cycle": found.duty_cycle,
        "installation": found.installation,
    }
    assert {name for name, figure in figures.items() if not figure} == set(not_applicable(found))
    plain = rules(category, "", (20_000, 21_000))
    for limit in found.limits:
        assert bool(limit.conditions) >= (limit.mean_dbm_per_mhz > limit_at(plain, limit.band.high_hz)[0])
        assert not set(limit.conditions) & set(not_applicable(found))
        for name in {"daa", EL, "duty-cycle", "total-psd"} & set(limit.conditions):
            assert any(each.band.intersect(limit.band) == limit.band for each in figures[name])
    assert all(each.band.overlaps(band(*mode)) for each in (*found.daa, *found.lbt))
    assert Rules.model_validate_json(found.model_dump_json()) == found
