"""What only the US rules ask for. A field strength at 3 m is the e.i.r.p. plus 95.2 dB."""

import pytest

from tests.bench.benches import AMPLIFIED, ANALYZER, BY_HAND, CABLED, NO_ADAPTIVE, TWO_AXES, path, radiated
from tests.support import device, parameters, rehearse

HAND_HELD = device("us-hand-held", ())
TO_11_GHZ = {"spectrum.highest": 11000, "us.highest-frequency": 11000}
NO_QUASI_PEAK = CABLED.replace('driver = "rs"', 'driver = "rs"\noptions = ["B8", "B24"]', 1)


def us(folder, only, scene="", dut=HAND_HELD, bench=CABLED, lab=()):
    return rehearse(folder, only, dut=dut, scene=scene, bench=bench, lab=parameters(TO_11_GHZ | dict(lab)))


def spur(frequency_mhz, level_dbm, more=""):
    return f"[[spur]]\nfrequency_mhz = {frequency_mhz}\nlevel_dbm = {level_dbm}\n{more}\n"


def at(run, quantity, frequency_mhz):
    (result,) = (
        r for r in run.of("other-emissions", quantity) if r.band_low_hz < frequency_mhz * 1e6 <= r.band_high_hz
    )
    return result


POWERED = 'when = "powered"\n'
# Charged for 0.005 ms in each 1 ms by 1 ms, and discharged by 550 ms: 0.73 of the peak, or -2.7 dB.
KEYED = POWERED + "on_ms = 0.005\nperiod_ms = 1"
CLOCK = "".join(spur(2000 + 200 * number, -45, POWERED) for number in range(7))
# -40 dBm in 100 kHz, whose quasi-peak is 20 dB lower.
HUMP = spur(150, -30, POWERED + "on_ms = 0.0002\nperiod_ms = 1\nbandwidth_mhz = 8")


@pytest.mark.parametrize(
    ("bench", "scene", "verdict"),
    [
        (CABLED, spur(150, -50, KEYED), "pass"),
        (NO_QUASI_PEAK, spur(150, -50, KEYED), "inconclusive"),
        (NO_QUASI_PEAK, spur(150, -45, POWERED), "inconclusive"),
        (NO_QUASI_PEAK, spur(150, -52.2, POWERED), "pass"),
        (CABLED, spur(150, -50, KEYED) + spur(170, -51.2), "fail"),
        (CABLED, HUMP, "pass"),
        (CABLED, HUMP + spur(152.5, -51, POWERED), "fail"),
    ],
    ids=["weighted", "keyed, peak only", "over, peak only", "under, peak only", "beside it", "a hump", "under a hump"],
)
def test_a_peak_can_pass_and_only_a_quasi_peak_can_fail(tmp_path, bench, scene, verdict):
    result = at(us(tmp_path, "other-emissions", scene, bench=bench), "quasi-peak", 150)
    assert (result.verdict, result.unit, result.limit) == (verdict, "dBuV/m", 43.52)
    assert ("quasi-peak detector" in result.message) == (verdict == "inconclusive")


@pytest.mark.slow
@pytest.mark.parametrize(("level_dbm", "verdict"), [(-48.7, "fail"), (-49.8, "pass")])
def test_a_directed_emission_is_maximised_over_the_air(tmp_path, level_dbm, verdict):
    bench = ANALYZER + TWO_AXES + path("antenna", 30, 11000, AMPLIFIED.replace("45", "30"), 3) + 'checked = "today"\n'
    scene = spur(480, level_dbm, POWERED + "azimuth_deg = 200\nelevation_deg = 20\nwidth_deg = 70")
    result = at(us(tmp_path, "other-emissions", scene, bench=bench), "quasi-peak", 480)
    assert result.verdict == verdict and result.value == pytest.approx(level_dbm + 95.2, abs=0.3)


def test_the_quasi_peak_of_short_bursts_is_that_of_the_detector(tmp_path):
    result = at(us(tmp_path, "other-emissions", spur(150, -45, KEYED)), "quasi-peak", 150)
    assert result.value == pytest.approx(-45 + 95.2 - 2.7, abs=0.2) and result.facts["Detector"].startswith(
        "quasi-peak"
    )


def test_the_lab_can_add_a_ground_plane(tmp_path):
    plain = at(us(tmp_path, "other-emissions", spur(480, -52)), "quasi-peak", 480)
    assert plain.verdict == "pass" and "free-space" in {each.kind for each in plain.rests_on}
    raised = at(us(tmp_path, "other-emissions", spur(480, -52), lab={"us.ground-plane": 4.7}), "quasi-peak", 480)
    assert raised.verdict == "fail" and raised.value == pytest.approx(-52 + 95.2 + 4.7, abs=0.1)


def test_a_burst_of_circuitry_fails_no_average(tmp_path):
    # 55.2 dBuV/m for 1.3 ms in each 2.1 ms, which is 51 on average.
    scene = spur(2400, -40, POWERED + "on_ms = 1.3\nperiod_ms = 2.1")
    assert at(us(tmp_path, "other-emissions", scene), "average", 2400).verdict != "fail"


@pytest.mark.parametrize("frequency_mhz", [2400, 2403.3, 5170.7])
def test_a_quick_look_misses_no_circuitry_that_comes_and_goes(tmp_path, frequency_mhz):
    # A hundredth of -9.5 dBm is -29.5, and the EU's limit is -30.
    scene = spur(frequency_mhz, -9.5, POWERED + "on_ms = 0.01\nperiod_ms = 1")
    assert us(tmp_path, "other-emissions", scene, device("generic", ())).verdict("other-emissions") == "fail"


def test_digital_circuitry_has_the_general_limit_and_the_transmitter_has_not(tmp_path):
    names = ["mean-psd", "gps-bands", "other-emissions"]
    run = us(tmp_path, names, spur(1575, -50, POWERED))
    assert [run.verdict(name) for name in names] == ["pass"] * 3
    assert run.at("gps-bands", 1575e6).conditions == ("other-emissions",)
    assert us(tmp_path, "gps-bands", spur(1575, -80)).verdict("gps-bands") == "fail"


def test_the_gps_limit_is_no_density(tmp_path):
    run = us(tmp_path, ["mean-psd", "gps-bands"], spur(1200, -76, "bandwidth_mhz = 60"))
    assert run.verdict("mean-psd") == run.verdict("gps-bands") == "pass"


@pytest.mark.parametrize(
    ("requirement", "scene", "limit"),
    [
        ("mean-psd", spur(10600, -61.2), -61.3),
        ("gps-bands", spur(1164, -84.8), -85.3),
        ("gps-bands", spur(1610, -84.8), -85.3),
        ("other-emissions", spur(88, -55), 40),
    ],
)
def test_a_tone_on_an_edge_meets_the_tighter_limit(tmp_path, requirement, scene, limit):
    assert [r.limit for r in us(tmp_path, requirement, scene).of(requirement) if r.verdict == "fail"] == [limit]


@pytest.mark.parametrize(
    "lab", [{"us.highest-frequency": 40000}, {"spectrum.lowest": 1000}, {"spectrum.max-dwell": 10}]
)
def test_what_a_lab_allows_for_another_market_shortens_no_us_test(tmp_path, lab):
    assert us(tmp_path, "mean-psd", lab=lab).verdict("mean-psd") == "inconclusive"


def test_the_bandwidth_is_read_at_10_db_with_the_peak_detector(tmp_path):
    run = us(tmp_path, "operating-bandwidth", "[emission]\nbandwidth_mhz = 490", lab={"operating-bandwidth.level": 13})
    (width,) = run.of("operating-bandwidth", "operating")
    assert (width.verdict, width.facts["Detector"]) == ("fail", "peak") and width.value == pytest.approx(490, abs=1.5)


def test_the_two_detectors_must_agree_on_a_fail_until_the_lab_confirms_one(tmp_path):
    # In 1 MHz these pulses peak at -29 dBm, which is 8 dB over the channel. Their mean lies under it.
    scene = "[emission]\nbandwidth_mhz = 530\n" + spur(8000, -60, "peak_dbm = 5")

    def verdict(**lab):
        return us(tmp_path, "operating-bandwidth", scene, **lab).verdict("operating-bandwidth")

    chosen = [verdict(lab={"us.bandwidth-detector": each}) for each in ("peak", "rms")]
    assert [verdict(), *chosen] == ["inconclusive", "fail", "pass"]


def test_the_peak_has_one_law_whatever_the_signal(tmp_path):
    bench = CABLED.replace('driver = "rs"', 'driver = "rs"\noptions = ["B24"]', 1)
    run = us(tmp_path, "peak-power", dut=device("us-indoor", (), more='signal = "multi-tone"'), bench=bench)
    (result,) = run.of("peak-power")
    assert result.steps[-1].label == "20 log(50 MHz / RBW)" and result.steps[-1].value == pytest.approx(13.98, abs=0.01)


@pytest.mark.parametrize(
    ("scene", "control", "verdict"),
    [
        ("[cessation]\nstop_s = 1e6", "", "fail"),
        ("[cessation]\nstop_s = 1e6\n[timing]\non_ms = 1\nperiod_ms = 3000", "", "fail"),
        ("[cessation]\nstop_s = 0", "", "pass"),
        ("[cessation]\nstop_s = 5", BY_HAND, "pass"),
        ("[cessation]\nstop_s = 10.5", BY_HAND, "inconclusive"),
        ("[emission]\ntransmits = false", "", "inconclusive"),
        ("", NO_ADAPTIVE.replace('"unanswered"', "# ").replace('"answered"', "# "), "not-run"),
    ],
    ids=["never", "sparse", "at once", "by hand", "too close by hand", "silent", "no command"],
)
def test_cessation(tmp_path, scene, control, verdict):
    assert us(tmp_path, "cessation", scene, device("us-hand-held", (), tables=control)).verdict("cessation") == verdict


def test_cessation_of_ranging_that_is_stronger_than_the_test_mode(tmp_path):
    assert us(tmp_path, "cessation", "[traffic]\nlevel_db = 9.5").verdict("cessation") == "pass"


def test_only_a_hand_held_device_must_cease(tmp_path):
    assert us(tmp_path, "cessation", dut=device("us-indoor", ())).verdict("cessation") == "not-applicable"


@pytest.mark.parametrize("frequency_mhz", [30.02, 100.01, 100.04, 100.07, 959.97])
def test_the_quasi_peak_is_read_at_the_centre_of_a_tone(tmp_path, frequency_mhz):
    run = us(tmp_path, "other-emissions", spur(frequency_mhz, -40), lab={"spectrum.highest": 10601})
    result = at(run, "quasi-peak", frequency_mhz)
    assert result.verdict == "fail" and result.value == pytest.approx(55.2, abs=0.1)


@pytest.mark.parametrize(
    ("scene", "quantity", "frequency_mhz", "value"),
    [
        # 1 ms in each 10 ms charges the detector to 0.98 of the peak.
        (spur(150, -40, POWERED + "on_ms = 1\nperiod_ms = 10"), "quasi-peak", 150, 55),
        (spur(700.03, -35, POWERED + "on_ms = 20\nperiod_ms = 100"), "quasi-peak", 700, 59.7),
        (
            spur(150, -35, POWERED + "on_ms = 0.0002\nperiod_ms = 1") + spur(150.15, -42, POWERED),
            "quasi-peak",
            150,
            53.2,
        ),
        (spur(5000, -10, POWERED + "on_ms = 0.1\nperiod_ms = 10"), "peak", 5000, 85.2),
        (CLOCK + spur(5000, -15, POWERED + "on_ms = 0.0001\nperiod_ms = 1"), "peak", 5000, 80.2),
    ],
    ids=["each 10 ms", "each 100 ms", "beside pulses", "peak each 10 ms", "peak among clock lines"],
)
def test_circuitry_that_a_plain_sweep_would_pass_by(tmp_path, scene, quantity, frequency_mhz, value):
    result = at(us(tmp_path, "other-emissions", scene), quantity, frequency_mhz)
    assert result.verdict == "fail" and result.value == pytest.approx(value, abs=0.6)


def test_slow_circuitry_is_found_for_the_eu_too(tmp_path):
    scene = spur(5000, -25, POWERED + "on_ms = 2\nperiod_ms = 10")
    assert us(tmp_path, "other-emissions", scene, device("generic", ())).verdict("other-emissions") == "fail"


@pytest.mark.parametrize(
    ("width_mhz", "circuitry", "verdicts"),
    [
        (470, spur(8260, -46, POWERED + "bandwidth_mhz = 40"), {"fail", "inconclusive"}),
        (470, spur(8300, -46, POWERED + "bandwidth_mhz = 40"), {"fail"}),
        (530, spur(8000, -60, POWERED + "peak_dbm = 5"), {"pass"}),
    ],
)
def test_digital_circuitry_is_neither_an_edge_nor_the_highest_emission(tmp_path, width_mhz, circuitry, verdicts):
    run = us(tmp_path, "operating-bandwidth", f"[emission]\nbandwidth_mhz = {width_mhz}\n{circuitry}")
    assert run.verdict("operating-bandwidth") in verdicts


def test_a_line_of_the_transmitter_does_not_pass_under_broad_circuitry(tmp_path):
    scene = spur(1400, -55, POWERED + "bandwidth_mhz = 100") + spur(1400, -62)
    assert us(tmp_path, "mean-psd", scene).verdict("mean-psd") != "pass"


def test_circuitry_that_comes_and_goes_fails_no_mask(tmp_path):
    assert (
        us(tmp_path, "mean-psd", spur(2400, -45, POWERED + "on_ms = 5\nperiod_ms = 10")).verdict("mean-psd") != "fail"
    )


def test_an_ambient_fails_no_cessation(tmp_path):
    scene = (
        "[[ambient]]\nfrequency_mhz = 7987\nlevel_dbm = -45\nbandwidth_mhz = 400\non_ms "
        "= 1\nperiod_ms = 30000\nconducted = true\n"
    )
    assert us(tmp_path, "cessation", scene).verdict("cessation") == "inconclusive"


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_watch_for_cessation_leaves_the_peak_where_it_was_read(tmp_path, seed):
    assert us(tmp_path, ["peak-power", "cessation"], f"seed = {seed}\n[frame]").verdict("peak-power") == "pass"


def test_no_limit_is_drawn_between_the_gps_bands(tmp_path):
    (finding,) = us(tmp_path, "gps-bands").sequencer.findings
    limit = finding.figures[0].curves[-1]
    assert list(zip(limit.x, limit.y, strict=True))[1:5] == [
        (1240e6, -85.3),
        (1240e6, None),
        (1559e6, None),
        (1559e6, -85.3),
    ]


@pytest.mark.slow
def test_a_survey_meets_circuitry_that_comes_each_millisecond(tmp_path):
    scene = spur(
        5000, -18, POWERED + "on_ms = 0.001\nperiod_ms = 1\nazimuth_deg = 200\nelevation_deg = 20\nwidth_deg = 60"
    )
    result = at(us(tmp_path, "other-emissions", scene, bench=radiated(), lab={"spectrum.lowest": 1000}), "peak", 5000)
    assert result.verdict == "fail" and result.value == pytest.approx(77.2, abs=0.3)
