"""Mean PSD and peak power against the scene's truth and the Annex."""

import math

import pytest

from tests.bench.benches import SHORT, cable, horn
from tests.bench.scenes import emission, spur
from tests.support import device, parameters, rehearse

LEVELS = ("mean-psd", "peak-power")
# A frequency between two points of a sweep in each band of section 3, and its limit without a relaxation.
BANDS = {433.5: -90, 2450.5: -85, 3000.3: -70, 3250.5: -70, 3600.5: -80, 4200.5: -70, 5500.7: -70, 8750.5: -65}
BANDS |= {10030.5: -65, 10800.5: -85}


def by_cable(folder, only=LEVELS, bench=None, lab=SHORT, **texts):
    return rehearse(folder, only, bench=bench or cable(), lab=lab, **texts)


@pytest.mark.parametrize(("excess_db", "verdict"), [(0.5, "fail"), (-0.5, "pass")])
def test_a_tone_half_a_decibel_from_the_limit_of_each_band(tmp_path, excess_db, verdict):
    run = by_cable(tmp_path, scene="".join(spur(mhz, limit + excess_db) for mhz, limit in BANDS.items()))
    for mhz, limit in BANDS.items():
        result = run.at("mean-psd", mhz * 1e6)
        assert (result.verdict, result.limit) == (verdict, limit)
        assert result.value == pytest.approx(limit + excess_db, abs=0.3)
        assert result.frequency_hz == pytest.approx(mhz * 1e6, abs=0.3e6)


def test_a_tone_on_a_band_edge_belongs_to_the_band_below(tmp_path):
    result = by_cable(tmp_path, "mean-psd", scene=spur(1600, -87)).at("mean-psd", 1600e6)
    assert (result.verdict, result.limit) == ("fail", -90)


def test_ldc_on_channel_9_earns_nothing_at_4_ghz(tmp_path):
    run = by_cable(tmp_path, "mean-psd", scene=spur(4000, -60))
    assert (run.at("mean-psd", 4e9).verdict, run.at("mean-psd", 4e9).limit) == ("fail", -70)
    assert run.at("mean-psd", 8e9).limit == -41.3


def test_a_relaxed_result_says_so_when_its_conditions_did_not_pass(tmp_path):
    run = by_cable(tmp_path, "mean-psd")
    result = run.at("mean-psd", 8e9)
    assert set(result.unearned) == {"ldc", "exterior-limit"}
    assert "leans on" in result.notes[-1]
    assert run.at("mean-psd", 2e9).unearned == ()
    assert run.verdict() == "incomplete"


@pytest.mark.parametrize(
    ("driver", "signal", "correction_db"),
    [("rs", "impulse", 0.0), ("keysight", "impulse", 15.92), ("keysight", "multi-tone", 7.96)],
)
def test_the_peak_is_corrected_from_the_rbw_that_was_read_back(tmp_path, driver, signal, correction_db):
    run = by_cable(tmp_path, bench=cable(driver), dut=device(more=f'signal = "{signal}"'), scene=emission(peak=0.5))
    result = run.at("peak-power", 8e9)
    assert result.verdict == ("inconclusive" if correction_db else "fail")
    assert result.value == pytest.approx(0.5, abs=0.3)
    assert result.steps[-1].value == pytest.approx(correction_db, abs=0.01)
    assert sum(step.value for step in result.steps) == pytest.approx(result.value, abs=1e-6)


def test_a_stronger_tone_in_the_band_does_not_hide_the_peak_of_the_channel(tmp_path):
    run = by_cable(tmp_path, scene=emission(peak=0.5) + spur(6500, -42))
    assert run.at("mean-psd", 8e9).frequency_hz == pytest.approx(6500e6, abs=1e6)
    assert run.at("peak-power", 8e9).verdict == "fail"


def test_the_peak_is_judged_in_the_other_bands_too(tmp_path):
    run = by_cable(tmp_path, scene=spur(5000, -75, "peak_dbm = -29.5"))
    result = run.at("peak-power", 5e9)
    assert (result.verdict, result.limit, run.verdict("mean-psd")) == ("fail", -30, "pass")


def test_the_mean_psd_is_swept_with_the_standards_settings(tmp_path):
    run = by_cable(tmp_path, "mean-psd")
    for result in run.of("mean-psd"):
        assert len(result.acquisitions) >= 3  # two sweeps that agree, and the floor
        for settings in (run.acquisitions[number].settings for number in result.acquisitions):
            assert (settings.rbw_hz, settings.detector) == (1e6, "rms")
            assert settings.sweep_time_s <= settings.points * 1e-3
            assert settings.points >= (settings.stop_hz - settings.start_hz) / 1e6
        assert run.acquisitions[result.acquisitions[-1]].request.state == "off"


@pytest.mark.parametrize(("on_ms", "period_ms"), [(0.2, 1.3), (1.0, 20), (0.4, 200), (0.1, 2000)])
@pytest.mark.parametrize(("excess_db", "verdict"), [(0.5, "fail"), (-0.5, "pass")])
def test_no_sweep_misses_sparse_bursts(tmp_path, on_ms, period_ms, excess_db, verdict):
    scene = emission(-41.3 + excess_db, excess_db) + spur(2450.5, -85 + excess_db)
    run = by_cable(tmp_path, scene=f"{scene}[test_mode]\non_ms = {on_ms}\nperiod_ms = {period_ms}")
    for requirement, frequency_hz, limit in (
        ("mean-psd", 8e9, -41.3),
        ("mean-psd", 2.45e9, -85),
        ("peak-power", 8e9, 0),
    ):
        result = run.at(requirement, frequency_hz)
        assert result.verdict == verdict
        assert result.value == pytest.approx(limit + excess_db, abs=0.3)


def test_a_failure_names_its_level_frequency_and_direction(tmp_path):
    scene = emission(-40.8) + "[[pattern.lobe]]\nazimuth_deg = 97\nelevation_deg = -37\nwidth_deg = 20"
    result = rehearse(tmp_path, "mean-psd", scene=scene, lab=SHORT).at("mean-psd", 8e9)
    assert (result.azimuth_deg, result.elevation_deg) == pytest.approx((97, -37), abs=2)
    assert result.message == (
        f"mean PSD {result.value:.2f} dBm/MHz at {result.frequency_hz / 1e6:.0f} MHz, azimuth "
        f"{result.azimuth_deg:.0f}, elevation {result.elevation_deg:.0f}: {result.value + 41.3:.2f} dB over -41.3"
    )


def test_a_floor_over_the_limit_is_inconclusive_and_one_near_it_is_flagged(tmp_path):
    lab = parameters({"spectrum.highest": 11000, "spectrum.survey-step": 90})
    run = rehearse(tmp_path, "mean-psd", bench=horn(2.0, 6000, 11000), lab=lab)
    # At 2 m the floor is -174 + 60 + 2 - 12 + the free-space loss: -66.5 at 9 GHz, and -64.7 at 11 GHz.
    near, over = run.at("mean-psd", 8.7e9), run.at("mean-psd", 10.8e9)
    assert near.verdict == "pass" and near.floor == pytest.approx(-66.5, abs=0.8)
    assert "within 6 dB of the limit" in " ".join(near.notes)
    assert over.verdict == "inconclusive" and "closer" in over.message
    assert {result.verdict for result in run.of("mean-psd") if result.band_high_hz <= 6e9} == {"inconclusive"}


def test_an_emission_off_the_main_beam_is_found_and_maximised_with_no_cable(tmp_path):
    scene = spur(8750.5, -64.5, "azimuth_deg = 200\nelevation_deg = 55")
    bench = horn(0.5, 7400, 9000)
    result = rehearse(tmp_path, "mean-psd", bench=bench, scene=scene).at("mean-psd", 8.75e9)
    assert result.verdict == "fail"
    assert result.value == pytest.approx(-64.5, abs=0.3)
    assert (result.azimuth_deg, result.elevation_deg) == pytest.approx((200, 55), abs=8)


@pytest.mark.parametrize(("level_dbm", "verdict"), [(-52.8, "fail"), (-53.8, "pass")])
def test_the_exterior_limit_holds_across_the_whole_relaxed_band(tmp_path, level_dbm, verdict):
    run = rehearse(tmp_path, ("mean-psd", "exterior-limit"), scene=spur(6500.5, level_dbm), lab=SHORT)
    (result,) = run.of("exterior-limit")
    assert (result.verdict, run.verdict("mean-psd")) == (verdict, "pass")
    assert result.value == pytest.approx(level_dbm, abs=0.4)


def test_a_cable_alone_cannot_fail_the_exterior_limit(tmp_path):
    (result,) = by_cable(tmp_path, "exterior-limit").of("exterior-limit")
    assert result.verdict == "inconclusive" and "direction" in result.message
    assert by_cable(tmp_path, "exterior-limit", scene=emission(-54, -14)).verdict("exterior-limit") == "pass"


def test_a_guard_band_makes_a_narrow_pass_inconclusive(tmp_path):
    budget = '[[budget]]\n[[budget.contribution]]\nname = "all"\nvalue = 2.0\ndistribution = "normal"\nk = 2\n'
    run = by_cable(tmp_path, lab=f'{SHORT}[decision]\nrule = "guard-band"\n{budget}')
    mean, peak = run.at("mean-psd", 8e9), run.at("peak-power", 8e9)
    assert (mean.verdict, mean.uncertainty, mean.acceptance_limit) == ("inconclusive", 2.0, -43.3)
    assert (peak.verdict, peak.rule) == ("pass", "ILAC G8 guard band")


@pytest.mark.parametrize(("peak_dbm", "verdict"), [(-59.5, "fail"), (-60.5, "pass")])
def test_a_peak_limit_under_the_floor_of_the_horn_is_judged_by_cable(tmp_path, peak_dbm, verdict):
    dut = device("material-non-contact", ["lbt"], mode=(1400, 100))
    result = rehearse(tmp_path, "peak-power", dut=dut, scene=emission(-79, peak_dbm), lab=SHORT).at(
        "peak-power", 1.39e9
    )
    assert (result.verdict, result.limit, result.path) == (verdict, -60, "cable")


@pytest.mark.parametrize(("level_dbm", "verdict"), [(-46.3, "fail"), (-47.3, "pass")])
def test_a_tone_under_the_channels_beam_counts_in_the_total_psd(tmp_path, level_dbm, verdict):
    # The tone is equal in all directions, 1 % more with its other polarisation, and the beam averages -55.9.
    scene = emission(-43) + spur(6450.5, level_dbm) + "[[pattern.lobe]]\nazimuth_deg = 40\nelevation_deg = -50"
    (result,) = rehearse(tmp_path, "total-psd", dut=device("fixed-outdoor", (), 5), scene=scene, lab=SHORT).of(
        "total-psd"
    )
    assert result.verdict == verdict
    assert result.value == pytest.approx(10 * math.log10(1.01 * 10 ** (level_dbm / 10) + 10**-5.59), abs=0.2)


@pytest.mark.parametrize("driver", ["rs", "keysight"])
def test_the_peak_beside_a_band_edge_is_that_of_its_own_side_on_either_analyzer(tmp_path, driver):
    # Channel 3 is 37.6 dB down at 4.8 GHz, where the peak limit falls from 0 to -30 dBm.
    run = by_cable(tmp_path, bench=cable(driver), dut=device("generic", channel=3), scene=emission(-41.8, -0.5))
    assert run.verdict("peak-power") == "pass"
    assert run.at("peak-power", 4.9e9).value == pytest.approx(-38.1, abs=1.5)


@pytest.mark.parametrize(
    ("floor", "scene", "verdict"),
    [("inconclusive", "", "inconclusive"), ("accept", "", "pass"), ("accept", spur(2000.4, -70), "fail")],
)
def test_a_limit_under_the_floor_passes_only_by_the_labs_choice_and_only_in_silence(tmp_path, floor, scene, verdict):
    """Through 25 dB of loss, the floor is near -79 dBm/MHz, and the limit is -85."""
    lab = f'{SHORT}[decision]\nfloor = "{floor}"'
    result = rehearse(tmp_path, "mean-psd", bench=cable(loss="25"), lab=lab, scene=scene).at("mean-psd", 2e9)
    assert (result.verdict, result.floor_limited) == (verdict, verdict == "pass")
    assert ('floor = "accept"' in result.message) == (verdict == "inconclusive")
    assert any("1.6-2.7 GHz" in each.text for each in result.rests_on) == (verdict == "pass")
