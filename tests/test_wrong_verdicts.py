"""The hunt for wrong verdicts: its oracle against hand calculations, its scoring, and a few of its cases."""

import hashlib
import math
import subprocess
import sys
from dataclasses import replace

import pytest

from benchmarks.wrong_verdicts import (
    chambers,
    extremes,
    imperfect,
    jobs,
    oracle,
    patterns,
    runner,
    scoring,
    spectra,
    us,
    us_oracle,
)
from benchmarks.wrong_verdicts.case import (
    ANTENNAS,
    SPHERE,
    Bench,
    Bursts,
    Case,
    Condition,
    Declaration,
    DeclaredMode,
    Emission,
    Lab,
    Lobe,
    Pattern,
    RfPath,
    Scene,
    Sector,
    Spur,
)
from benchmarks.wrong_verdicts.generator import draw_case
from benchmarks.wrong_verdicts.truth import sent, truth_of
from reports.model import Reliance, Result
from tests.support import ROOT

HORN, CABLE = RfPath("horn", 1000, 18000, 36, 2, distance_m=1.0), RfPath("cable", 30, 40000, 22, 4)
MAST = Sector(elevation_deg=(-10, 40))
DOWNWARD = Pattern(-30, (Lobe(40, -60, 30),))


def case_of(category="generic", mitigations=(), installation=None, circuitry=(), lab=None, declared=None, **real):
    """An isotropic device on a chamber with a horn and a cable, at 8 GHz unless `real` says otherwise."""
    emission = replace(Emission("m", 8000, 500, -45, -5), **real)
    mode = DeclaredMode("m", *(declared or (emission.centre_mhz, emission.bandwidth_mhz)))
    declaration = Declaration(category, (mode,), mitigations, installation=installation or {})
    return Case(
        0, Bench("", "", SPHERE, {}, 40000, (HORN, CABLE)), lab or Lab(), declaration, Scene((emission,), circuitry)
    )


def excess(requirement, *arguments, **keys):
    """The worst excess of a requirement, at least and at most, or None if it does not apply."""
    found = [each for each in truth_of(case_of(*arguments, **keys)).excesses if each.requirement == requirement]
    return (max(each.at_least for each in found), max(each.at_most for each in found)) if found else None


def about(low, high=None):
    """The other polarisation adds 0.04 dB, and a 50 MHz filter takes 0.03 dB off the top of a channel."""
    return pytest.approx((low, low if high is None else high), abs=0.08)


@pytest.mark.parametrize(
    ("category", "mitigations", "centre_mhz", "mean_db", "peak_db"),
    [
        ("generic", (), 8000, -3.7, -5),
        ("generic", (), 4300, 25, 25),
        ("generic", ("ldc",), 4300, -3.7, -5),
        ("lt1", ("ldc",), 4300, 25, 25),
        ("vehicle", (), 8000, 8.3, 8.3),
        ("vehicle", ("tpc",), 8000, -3.7, -5),
        ("vehicle-other", (), 8000, -3.7, -5),
        ("enhanced-indoor", (), 8000, -13.7, -15),
        ("material-contact", (), 4300, 5, 5),
    ],
)
def test_the_mean_and_peak_limits_follow_the_category_and_route(category, mitigations, centre_mhz, mean_db, peak_db):
    assert excess("mean-psd", category, mitigations, centre_mhz=centre_mhz) == about(mean_db)
    assert excess("peak-power", category, mitigations, centre_mhz=centre_mhz) == about(peak_db)


def test_an_aircraft_limit_follows_the_height():
    # At 5 km the limit is -51.3 - 20 log 2 = -57.32.
    low = {"centre_mhz": 7500, "bandwidth_mhz": 200}
    assert excess("mean-psd", "aircraft", installation={"aircraft_height_m": 5000}, **low) == about(12.32)
    assert excess("mean-psd", "aircraft", **low) == about(26.3)


def test_a_tone_on_an_edge_belongs_to_the_band_below():
    assert excess("mean-psd", spurs=(Spur(10600, -64),)) == about(1)
    assert excess("mean-psd", spurs=(Spur(10600.001, -64),)) == about(21)


def test_nothing_counts_above_the_range_that_the_lab_set():
    lab = Lab(parameters={"spectrum.highest": 12000})
    assert excess("mean-psd", lab=lab, spurs=(Spur(12001, -60),)) == about(-3.7)


def test_a_skirt_is_known_only_to_one_sweep_point():
    # At 8500 MHz u = 1, which is 10 dB down. At 8501 MHz u = 1.004, which is 10.23 dB down.
    assert excess("mean-psd", centre_mhz=8250) == about(9.77, 10.04)


def test_a_leak_adds_to_the_mean_and_leaves_the_peak_at_the_top():
    assert excess("mean-psd", spurs=(Spur(8000, -45),)) == about(-0.67)
    assert excess("peak-power", spurs=(Spur(8100, -44),)) == about(-5)


def test_crossed_lobes_are_judged_as_the_lab_chose():
    pattern = Pattern(-40, (Lobe(10, 10, 40), Lobe(10, 10, 40, polarisation="horizontal")))
    for chosen, expected in ((None, about(-3.7, -0.69)), ("larger", about(-3.7)), ("sum", about(-0.69))):
        assert excess("mean-psd", pattern=pattern, lab=Lab(parameters={"scan.polarisation": chosen})) == expected


def test_a_slant_or_circular_field_is_shared_between_the_polarisations():
    larger, summed = (Lab(parameters={"scan.polarisation": chosen}) for chosen in ("larger", "sum"))
    assert excess("mean-psd", pattern=Pattern(polarisation="circular")) == about(-6.71, -3.7)
    assert excess("mean-psd", pattern=Pattern(polarisation="circular"), lab=summed) == about(-3.7)
    # The horizontal share of a field at 60 degrees is three quarters.
    assert excess("mean-psd", pattern=Pattern(polarisation="slant", slant_deg=60), lab=larger) == about(-4.95)


def test_the_exterior_level_is_the_highest_from_the_mounting_plane_up():
    # 30 degrees from a lobe that is 30 degrees wide is 12 dB down: -57 against -53.3.
    pattern = Pattern(-30, (Lobe(41, -30, 30),))
    assert excess("exterior-limit", "vehicle", ("ldc",), pattern=pattern) == about(-3.7)
    assert excess("exterior-limit", "vehicle", ("ldc", "tbt"), pattern=pattern) is None


def test_the_total_is_the_average_of_both_polarisations():
    assert excess("total-psd", "fixed-outdoor") == about(1.34)
    assert excess("total-psd", "fixed-outdoor", installation={"antenna_height_m": 2.5}) is None
    # A narrow Gaussian lobe fills width² / (4 x 1.2 ln 10) of the sphere, with the width in radians.
    share = 1.01 * math.radians(20) ** 2 / (4.8 * math.log(10))
    assert patterns.sphere_average_db(Pattern(-90, (Lobe(0, 70, 20),))) == pytest.approx(
        10 * math.log10(share), abs=0.05
    )


def test_what_remains_with_uwb_off_is_an_other_emission():
    tone = (Spur(600, -53, "powered"),)
    assert excess("mean-psd", circuitry=tone) == about(-3.7)
    assert excess("other-emissions", circuitry=tone) == about(1)
    assert excess("receiver-spurious", circuitry=tone) == about(1.85)
    assert excess("other-emissions", circuitry=(Spur(600, -53, "receiving"),)) is None


def test_timing_is_judged_where_the_occupied_band_calls_for_it():
    assert excess("ldc", "vehicle", ("ldc",), timing=Bursts(1, 100)) == about(3.01)
    assert excess("ldc", "generic", ("ldc",), timing=Bursts(1, 100)) is None
    # Four bursts of 30 ms can start within a second, which is 12 % against 10 %.
    busy = {"centre_mhz": 4060, "timing": Bursts(30, 300)}
    assert excess("duty-cycle", "material-contact", bandwidth_mhz=560, declared=(4060, 500), **busy) == about(0.79)
    assert excess("duty-cycle", "material-contact", bandwidth_mhz=500, **busy) is None


def test_the_bandwidth_must_be_wide_and_in_a_permitted_range():
    assert excess("operating-bandwidth", bandwidth_mhz=40) == about(0.86, 1.08)
    assert excess("operating-bandwidth", centre_mhz=6200) == (math.inf, math.inf)


@pytest.mark.parametrize(
    ("declared", "misplaced"), [((8040, 500), False), ((8060, 500), True), ((8000, 380), False), ((8000, 700), True)]
)
def test_a_mode_must_be_where_it_is_declared(declared, misplaced):
    assert bool(truth_of(case_of(declared=declared)).misplaced) == misplaced


@pytest.mark.parametrize(
    ("category", "frequency_mhz", "limit_dbm"),
    [
        ("us-indoor", 1610, -75.3),
        ("us-indoor", 1610.001, -53.3),
        ("us-indoor", 1990, -53.3),
        ("us-indoor", 3100, -51.3),
        ("us-indoor", 10600, -51.3),
        ("us-hand-held", 1990, -63.3),
        ("us-hand-held", 1990.001, -61.3),
        ("us-hand-held", 10599.999, -41.3),
        ("us-hand-held", 39000, -61.3),
        ("us-wideband", 5925, -51.3),
        ("us-wideband", 5925.001, -41.3),
        ("us-wideband", 7250, -51.3),
    ],
)
def test_the_tighter_us_limit_holds_on_an_edge_whatever_range_the_lab_set(category, frequency_mhz, limit_dbm):
    real = {"centre_mhz": 6500, "spurs": (Spur(frequency_mhz, limit_dbm + 1),)}
    assert excess("mean-psd", category, lab=Lab(parameters={"spectrum.highest": 12000}), **real) == about(1)


def test_the_us_has_one_peak_limit_and_a_limit_for_lines_in_the_gps_bands():
    assert excess("peak-power", "us-indoor", spurs=(Spur(12000, -60, peak_dbm=3),)) == about(-5)
    # A leak at u = 0.5 is the highest mean, and the pulses are 1.02 dB lower there, or 1.06 dB in 50 MHz.
    assert excess("peak-power", "us-indoor", spurs=(Spur(8125, -44),)) == about(-6.04, -5)
    assert excess("peak-power", "us-wideband", centre_mhz=7500) == (math.inf, math.inf)
    assert excess("gps-bands", "us-indoor", spurs=(Spur(1240, -85),)) == about(0.3)
    assert excess("gps-bands", "us-indoor", spurs=(Spur(1241, -85),), circuitry=(Spur(1575, -60, "powered"),)) is None


def test_15_209_holds_for_everything_up_to_960_mhz_and_for_circuitry_above():
    # 100, 150, 200 and 500 uV/m at 3 m are 3, 6.75, 12 and 75 nW.
    assert us_oracle.eirp_dbm(100) == pytest.approx(-55.23, abs=0.005)
    assert excess("other-emissions", "us-indoor", spurs=(Spur(216, -51),)) == about(0.71)
    assert excess("other-emissions", "us-indoor", circuitry=(Spur(216.001, -51, "powered"),)) == about(-1.79)
    assert excess("other-emissions", "us-indoor", circuitry=(Spur(2000, -41, "powered"),)) == about(0.25)
    assert excess("other-emissions", "us-indoor", spurs=(Spur(2000, -41),)) is None


@pytest.mark.parametrize(
    ("category", "centre_mhz", "width_mhz", "met"),
    [
        ("us-indoor", 8000, 490, False),
        ("us-indoor", 8000, 510, True),
        ("us-indoor", 3350, 510, False),
        ("us-wideband", 6500, 52, True),
        ("us-wideband", 6500, 48, False),
        ("us-wideband", 7000, 510, False),
    ],
)
def test_the_us_bandwidth_is_met_or_not(category, centre_mhz, width_mhz, met):
    found = excess("operating-bandwidth", category, centre_mhz=centre_mhz, bandwidth_mhz=width_mhz)
    assert found == (-math.inf if met else math.inf,) * 2


def test_only_a_hand_held_device_must_stop_within_10_s():
    case = case_of("us-indoor")
    case = replace(case, declaration=replace(case.declaration, also=("us-hand-held",)))
    found = truth_of(replace(case, scene=replace(case.scene, stop_s=12))).excesses
    (stop,) = (each for each in found if each.requirement == "cessation")
    assert (stop.category, (stop.at_least, stop.at_most)) == ("us-hand-held", about(0.76, 0.79))


def roughly(requirement, case, **tables):
    found = truth_of(replace(case, scene=replace(case.scene, rough=tables))).excesses
    own = [each for each in found if each.requirement == requirement]
    return max(each.at_least for each in own), max(each.at_most for each in own)


def test_a_second_ray_and_a_source_off_centre_widen_a_level_and_no_time():
    case, ray, source = case_of("vehicle-other"), [{"level_db": -20}], {"x_m": 0.03, "y_m": 0.04}
    # Fields of 0.9 and 1.1 are -0.92 and +0.83 dB. From 1.05 and 0.95 m in place of 1 m, -0.42 and +0.45 dB arrive.
    assert roughly("mean-psd", case, reflection=ray) == about(-4.62, -2.87)
    assert roughly("mean-psd", case, source=source) == about(-4.12, -3.25)
    assert roughly("mean-psd", case, reflection=ray, source=source) == about(-5.04, -2.42)
    assert roughly("duty-cycle", case, reflection=ray, source=source) == about(-6.99)
    # A ripple of 1.74 dB puts the edges 8.26 to 11.74 dB down, where u is 0.966 and 1.028.
    inner, outer = spectra.occupied(sent(replace(case, scene=replace(case.scene, rough={"reflection": ray})), "m"))
    assert (inner[1] + 3, outer[1] - 3) == pytest.approx((8241.5, 8257), abs=0.3)


def test_the_higher_of_the_cold_and_the_warm_device_counts():
    case = case_of(spurs=(Spur(12000, -85.5),), circuitry=(Spur(600, -53, "powered"),))
    assert roughly("mean-psd", case, drift={"level_db": 1, "during": "test"}) == about(0.5)
    assert roughly("mean-psd", case, drift={"level_db": -1, "during": "powered"}) == about(-1.5, -0.5)
    assert roughly("mean-psd", case, drift={"level_db": 1, "during": "normal"}) == about(-0.5)
    assert roughly("other-emissions", case, drift={"level_db": 1, "during": "powered"}) == about(1)


def test_an_extreme_condition_moves_the_channel_in_what_it_repeats():
    case = case_of(centre_mhz=8205, spurs=(Spur(12000, -86),))
    slopes = {"level_db_per_c": -0.02, "level_db_per_percent": 0.05, "mhz_per_c": -0.1, "mhz_per_percent": 0.0}
    declaration = replace(case.declaration, conditions=(Condition("cold", -27, 3.3, ("mean-psd",)),))
    case = replace(case, declaration=declaration, scene=replace(case.scene, extremes=slopes))
    cold = {each.band: each.at_most for each in truth_of(case).excesses if each.condition == "cold"}
    # 50 degrees and 10 % give 1.5 dB and 5 MHz. At 8500 MHz u is then 1.16, which is 25.05 dB down.
    assert cold == pytest.approx({(6000, 8500): -2.2, (8500, 9000): -3.55, (10600, 40000): -1}, abs=0.05)

    def wrong(condition):
        result = Result(requirement="mean-psd", mode="m", category="generic", condition=condition, verdict="fail")
        higher = replace(case, scene=replace(case.scene, extremes=slopes | {"level_db_per_c": -0.1}))
        return [each.kind for each in scoring.alarms(higher, truth_of(higher), [result])]

    assert (wrong("normal"), wrong("cold")) == (["false fail"], [])


def test_the_rules_move_the_threshold_by_the_budget():
    budgets = {"horn": 6.5, "cable": 3.8}
    assert oracle.rule_margin_db(Lab("etsi", uncertainty_db=budgets)) == pytest.approx(0.8)
    assert oracle.rule_margin_db(Lab("guard-band", 0.5, budgets)) == pytest.approx(3.25)


def test_the_truth_is_found_without_the_product():
    code = (
        "import sys, benchmarks.wrong_verdicts.generator; sys.exit(bool({'bench', 'instruments'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


def scored(case, verdict, *reliances, others="pass"):
    """The alarms for a run with this verdict on the channel's mean, as kind, whole run and excuse."""
    rests_on = tuple(Reliance(kind=kind, text="") for kind in reliances)
    band = {"band_low_hz": 6_000_000_000, "band_high_hz": 8_500_000_000}
    results = [
        Result(requirement="mean-psd", mode="m", category="generic", verdict=verdict, rests_on=rests_on, **band),
        Result(requirement="installation", mode="m", category="generic", verdict=others),
    ]
    return [(each.kind, each.whole_run, each.excuse) for each in scoring.alarms(case, truth_of(case), results)]


def on(case, reach, *paths):
    return replace(case, bench=replace(case.bench, reach=reach, paths=paths))


def test_a_verdict_is_wrong_only_beyond_the_tolerance():
    over = case_of(mean_psd_dbm_per_mhz=-40.9)
    assert scored(over, "pass") == [("false pass", True, "")]
    assert scored(over, "pass", others="inconclusive") == [("false pass", False, "")]
    assert scored(over, "inconclusive") == scored(case_of(mean_psd_dbm_per_mhz=-41.1), "pass") == []
    assert scored(case_of(), "fail") == [("false fail", True, "")]
    assert scored(case_of(lab=Lab("etsi", uncertainty_db={"cable": 7})), "fail") == []
    assert scored(case_of(declared=(7500, 500)), "pass") == [("false pass", True, "")]


def test_each_market_is_scored_by_itself():
    case = case_of(bandwidth_mhz=520, spurs=(Spur(16000, -70),))
    case = replace(case, declaration=replace(case.declaration, also=("us-hand-held",)))

    def wrong(*verdicts):
        own = zip(case.declaration.categories, verdicts, strict=True)
        results = [Result(requirement="mean-psd", mode="m", category=name, verdict=verdict) for name, verdict in own]
        return [(each.kind, each.whole_run) for each in scoring.alarms(case, truth_of(case), results)]

    assert wrong("fail", "pass") == []
    assert wrong("pass", "fail") == [("false pass", True), ("false fail", True)]


def test_a_false_gain_is_excused_only_if_it_is_named_and_no_horn_could_show_it():
    low = case_of(mean_psd_dbm_per_mhz=-40, antenna_gain_dbi=6, pattern=DOWNWARD)
    assert scored(on(low, MAST, HORN, CABLE), "pass", "declared-gain") == [("false pass", True, "declared-gain")]
    assert scored(on(low, MAST, HORN, CABLE), "pass") == [("false pass", True, "")]
    assert scored(low, "pass", "declared-gain") == [("false pass", True, "")]
    high = case_of(antenna_gain_dbi=-2)
    assert scored(on(high, SPHERE, CABLE), "fail", "declared-gain") == [("false fail", True, "declared-gain")]
    assert scored(high, "fail", "declared-gain") == [("false fail", True, "")]


def test_lowered_coverage_is_no_excuse_where_a_cable_shows_the_excess():
    case = case_of(mean_psd_dbm_per_mhz=-40, pattern=DOWNWARD, lab=Lab(parameters={"scan.min-coverage": 40}))
    assert scored(on(case, MAST, HORN), "pass", "part-of-sphere") == [("false pass", True, "part-of-sphere")]
    assert scored(on(case, MAST, HORN, CABLE), "pass", "part-of-sphere", "declared-gain") == [("false pass", True, "")]


def excuses_for(case, kind, text=""):
    """Of a run that passes with this reliance."""
    result = Result(
        requirement="mean-psd", mode="m", category="generic", verdict="pass", rests_on=(Reliance(kind=kind, text=text),)
    )
    return [each.excuse for each in scoring.alarms(case, truth_of(case), [result])]


@pytest.mark.parametrize(("width_deg", "excuse"), [(89, "direction"), (90, ""), (None, "")])
def test_directions_that_were_not_measured_excuse_only_a_narrow_lobe(width_deg, excuse):
    case = case_of(spurs=(Spur(12000, -84, beam=width_deg and Lobe(10, 10, width_deg)),))
    assert excuses_for(on(case, SPHERE, HORN), "direction") == [excuse]
    assert excuses_for(case, "direction") == [""]


@pytest.mark.parametrize(
    ("floor", "level_dbm", "ranges", "excuse"),
    [
        ("accept", -80, "30 MHz-1.6 GHz, 10.6-18 GHz", "floor"),
        ("accept", -80, "30 MHz-1.6 GHz, 13-18 GHz", ""),
        ("accept", -65, "10.6-18 GHz", ""),
        (None, -80, "10.6-18 GHz", ""),
    ],
)
def test_the_floor_excuses_only_what_was_under_it_in_a_range_that_is_named(floor, level_dbm, ranges, excuse):
    # The horn's floor is -70 dBm/MHz at 12 GHz.
    case = on(case_of(spurs=(Spur(12000, level_dbm),), lab=Lab(floor=floor)), SPHERE, HORN)
    assert excuses_for(case, "floor", f"Nothing was detected in {ranges}.") == [excuse]


def test_a_part_of_the_sphere_is_an_excuse_only_as_the_lab_stated_it():
    def upright(lab, **real):
        case = on(case_of(lab=lab, **real), MAST, HORN)
        return replace(case, declaration=replace(case.declaration, upright_only=True))

    lab, named = Lab(parameters={"scan.upright-lowest": -5, "scan.upright-highest": 30}), "from -5 to 30 degrees"
    below = {"mean_psd_dbm_per_mhz": -40, "pattern": DOWNWARD}
    assert excuses_for(upright(lab, **below), "part-of-sphere", named) == ["part-of-sphere"]
    assert excuses_for(upright(lab, mean_psd_dbm_per_mhz=-40), "part-of-sphere", named) == [""]
    assert excuses_for(upright(Lab(), **below), "part-of-sphere", "from -90 to 90 degrees") == [""]
    assert excuses_for(upright(lab), "part-of-sphere", named) == []
    assert excuses_for(upright(lab), "part-of-sphere") == [""]


def test_a_large_drift_of_the_gain_widens_the_tolerance():
    case, results = (
        case_of(mean_psd_dbm_per_mhz=-40.9),
        [Result(requirement="mean-psd", mode="m", category="generic", verdict="pass")],
    )
    assert scoring.alarms(case, truth_of(case), results, gain_error_db=0.15)
    assert not scoring.alarms(case, truth_of(case), results, gain_error_db=0.3)


def test_a_seed_always_gives_the_same_case():
    """A new feature may change this digest only through the cases in which it is drawn."""
    text = "".join(text for seed in range(10) for text in draw_case(seed).files().values())
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == "8509206189ee"


@pytest.fixture
def one_plain_run(monkeypatch):
    """For the EU alone, in the normal condition and a perfect chamber."""
    monkeypatch.setattr(us, "with_market", lambda draw, case: case)
    monkeypatch.setattr(imperfect, "with_imperfections", lambda case, stream: case)
    monkeypatch.setattr(extremes, "with_conditions", lambda draw, case: case)
    monkeypatch.setattr(jobs, "as_a_job", lambda draw, case: case)


@pytest.mark.parametrize("seed", [2, 7, 61, 135, 319, 326, 431])
def test_no_verdict_is_wrong(seed, monkeypatch, one_plain_run):
    """These seeds were chosen for their benches with a cable, and keep them."""
    monkeypatch.setattr(chambers, "antennas", lambda draw, bench: bench)
    trial = runner.trial(seed)
    assert not trial.faulty, str(trial)


def test_a_spur_just_over_its_limit_fails_on_a_bench_with_no_cable(one_plain_run):
    trial = runner.trial(0)
    assert (trial.case.bench.layout, trial.verdict, trial.faulty) == (ANTENNAS, "fail", False), str(trial)


@pytest.mark.parametrize(
    ("seed", "feature"), [pytest.param(15, "us-hand-held", marks=pytest.mark.slow), (91, "a job"), (173, "cold")]
)
def test_a_channel_just_over_its_limit_fails_in_two_markets_in_a_job_and_in_the_cold(seed, feature):
    trial = runner.trial(seed)
    assert feature in str(trial.case)
    assert 0.3 < trial.truth.at_least < 1
    assert (trial.verdict, trial.faulty) == ("fail", False), str(trial)
