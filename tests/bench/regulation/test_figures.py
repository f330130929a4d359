import pytest

from bench.regulation import REQUIREMENTS, market_of
from bench.requirements.registry import not_applicable
from tests.bench.regulation.law import CH2, CH3, CH9, CH10, EU, band, rules


def caps(found):
    return [(cap.band.low_hz / 1e6, cap.band.high_hz / 1e6, cap.value, cap.strict) for cap in found]


@pytest.mark.parametrize(
    ("mitigations", "mode", "strict"), [("ldc", CH9, True), ("ldc tbt", CH9, False), ("ldc tbt", CH2, True)]
)
def test_ldc_allows_18_s_itself_only_where_every_band_is_triggered(mitigations, mode, strict):
    ldc = rules("vehicle", mitigations, mode).ldc
    assert (ldc.max_on_ms, ldc.min_mean_off_ms, ldc.max_on_ms_per_s, ldc.max_on_s_per_h) == (5, 38, 50, 18)
    assert ldc.hour_strict is strict


def test_tpc_and_trigger():
    found = rules("vehicle", "tpc tbt")
    assert (found.tpc.min_range_db, found.tpc.lowest_dbm_per_mhz, found.trigger.max_duration_s) == (12, -53.3, 10)
    assert "unconfirmed" in found.trigger.source


def test_the_daa_table():
    assert [
        (
            each.band,
            each.victim,
            each.check_time_s,
            [(zone.threshold_dbm, zone.psd_dbm_per_mhz) for zone in each.zones],
            each.avoidance_hz,
            each.response_s,
            (each.initial_probability, each.service_probability),
        )
        for each in rules("generic", "daa", (3100, 9000)).daa
    ] == [
        (band(3100, 3400), "radar", 14, [(-38, -70)], 300e6, 150, (0.99, 0.97)),
        (band(3400, 3800), "bwa", 5.1, [(-38, -80), (-61, -65)], 200e6, 2, (0.99, 0.95)),
        (band(3800, 4800), "bwa", 5.1, [(-38, -70), (-61, -65)], 200e6, 2, (0.99, 0.95)),
        (band(8500, 9000), "radar", 14, [(-61, -65)], 500e6, 150, (0.99, 0.97)),
    ]


def test_the_lbt_table():
    services = rules("material-non-contact", "lbt", (1000, 4000)).lbt
    assert [(each.band, each.threshold_dbm, each.radar, each.response_ms, each.silence_s) for each in services] == [
        (band(1215, 1400), 8, True, 10, 12),
        (band(1610, 1660), -43, False, None, None),
        (band(2500, 2690), -50, False, None, None),
        (band(2900, 3400), -7, True, 10, 12),
    ]


@pytest.mark.parametrize(
    ("category", "mode", "expected"),
    [
        ("vehicle", CH9, []),
        ("vehicle-other", CH9, [(6000, 8500, 1, False)]),
        ("vehicle-other", CH3, []),
        ("vehicle-infrastructure", CH9, [(6000, 8500, 5, False)]),
        ("fixed-outdoor", CH9, [(6000, 8500, 5, False)]),
        ("enhanced-indoor", CH10, [(6000, 8500, 5, False)]),
        ("material-contact", (3800, 4800), []),
        ("material-contact", CH2, [(3400, 3800, 10, False)]),
        (
            "material-non-contact",
            (2000, 6000),
            [(2690, 2700, 10, False), (3400, 3800, 10, False), (4800, 5000, 10, False)],
        ),
    ],
)
def test_duty_cycle_caps_apply_where_the_mode_overlaps_them(category, mode, expected):
    assert caps(rules(category, "", mode).duty_cycle) == expected


def test_material_total_psd_caps_apply_whatever_the_mode():
    astronomy = [(2690, 2700, -65, True), (4800, 5000, -65, True)]
    assert caps(rules("material-contact").total_psd) == sorted(
        [(2500, 2690, -75, False), (3400, 3800, -55, False), *astronomy]
    )
    assert caps(rules("material-non-contact", fixed=False).total_psd) == sorted(
        [(2500, 2690, -75, False), (3400, 3800, -75, False), *astronomy]
    )
    assert caps(rules("material-contact", fixed=True).total_psd) == astronomy


def test_note_2_counts_down_from_the_mean_limit_that_applies():
    found = rules("material-non-contact", "lbt ldc", (2500, 3800)).total_psd
    assert [(cap.band, cap.value, cap.conditions) for cap in found if cap.conditions] == [
        (band(2500, 2690), -60, ("lbt",)),
        (band(3400, 3800), -46.3, ("ldc",)),
    ]


@pytest.mark.parametrize(("height_m", "capped"), [(None, True), (2.51, True), (2.5, False), (0, False)])
def test_a_fixed_outdoor_antenna_above_2_5_m_has_a_total_psd_cap(height_m, capped):
    found = rules("fixed-outdoor", antenna_height_m=height_m)
    assert caps(found.total_psd) == [(6000, 8500, -46.3, False)] * capped
    assert any("total-psd" in limit.conditions for limit in found.limits) is capped


def test_emissions_that_are_not_uwb():
    found = rules("generic")
    edges = [30, 47, 74, 87.5, 118, 174, 230, 470, 862, 1000]
    assert [(cap.band, cap.value, cap.rbw_hz, cap.erp) for cap in found.other_emissions] == [
        *((band(edges[n], edges[n + 1]), -54 if n % 2 else -36, 100e3, False) for n in range(9)),
        (band(1000, 40_000), -30, 1e6, False),
    ]
    assert [(cap.band, cap.value, cap.rbw_hz, cap.erp) for cap in found.receiver_spurious] == [
        (band(30, 1000), -57, 100e3, True),
        (band(1000, 40_000), -47, 1e6, False),
    ]


@pytest.mark.parametrize(
    ("categories", "ranges"),
    [
        ("generic vehicle vehicle-other", [(3100, 4800), (6000, 9000)]),
        ("lt1 enhanced-indoor", [(6000, 9000)]),
        ("aircraft fixed-outdoor vehicle-infrastructure", [(6000, 8500)]),
        ("material-contact material-non-contact", [(30, 10_600)]),
    ],
)
def test_permitted_ranges(categories, ranges):
    for found in map(rules, categories.split()):
        assert found.permitted == tuple(band(*each) for each in ranges)
        assert found.min_bandwidth_hz == 50e6


@pytest.mark.parametrize("category", EU)
def test_whatever_the_annex_demands_has_its_place_in_it(category):
    clauses = market_of(category).clauses
    assert tuple(clause.requirement for clause in clauses) == tuple(
        name for name in REQUIREMENTS if name not in ("gps-bands", "cessation")
    )
    assert market_of(category).standard.startswith("EN 302 065-")
    etsi_only = {"other-emissions", "receiver-spurious", "receiver-interference"}
    for mitigations in ("ldc tbt lbt", "tpc daa"):
        absent = not_applicable(rules(category, mitigations, (30, 10_600)))
        assert all(clause.annex for clause in clauses if clause.requirement not in {*absent, *etsi_only})


def test_only_clause_numbers_that_the_decision_cites_are_confirmed():
    def confirmed(category):
        return {clause.requirement: clause.clause for clause in market_of(category).clauses if clause.confirmed}

    assert confirmed("vehicle") == {"exterior-limit": "4.3.4", "daa": "4.5.1", "ldc": "4.5.3", "tpc": "4.7.1"}
    assert confirmed("lt1") == {"daa": "4.5.1"}
    assert confirmed("material-contact")["lbt"] == "4.5.2"
    assert not any(clause.clause for clause in market_of("aircraft").clauses)
