"""Swept traces against the mean PSD, the peak power and the operating bandwidth."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.bench.exported.exports import MEAN, check, plain, rohde, spectrum
from tests.support import device

PEAK = {"Detector": "MAXPEAK", "RBW": "50000000;Hz"}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "trace.csv"


@pytest.mark.parametrize(("top", "verdict"), [(-41.31, "pass"), (-41.3, "pass"), (-41.299, "fail")])
def test_the_mean_is_judged_and_the_limit_itself_passes(file, top, verdict):
    checked = check(rohde(file, spectrum(top)))
    result = checked.at(7987)
    assert (result.verdict, result.value, result.limit) == (verdict, top, -41.3)
    assert checked.verdict() == ("fail" if verdict == "fail" else "incomplete")
    assert [each.kind for each in result.rests_on] == ["direction"] * (verdict == "pass")


@settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.sampled_from([5999, 6000, 6001, 8499, 8500, 8501]) | st.integers(5000, 10_000), st.integers(-75, -38))
def test_each_point_meets_the_limit_at_its_own_frequency(file, megahertz, level):
    limit = -70 if megahertz <= 6000 else -41.3 if megahertz <= 8500 else -65
    checked = check(rohde(file, spectrum(-45, 5000, 10_000, tones={megahertz: level})))
    failed = [(r.frequency_hz, r.value) for r in checked.of("mean-psd") if r.verdict == "fail"]
    assert failed == [(megahertz * 1e6, level)] * (level > limit)


def test_what_no_trace_covers_is_not_run(tmp_path):
    megahertz, level = spectrum(low=6500, high=8500)
    kept = (megahertz <= 7000) | (megahertz >= 7100)
    files = rohde(tmp_path / "a", (megahertz[kept], level[kept])), rohde(tmp_path / "b", spectrum(low=6000, high=6400))
    checked = check(*files)
    left = [(r.band_low_hz / 1e6, r.band_high_hz / 1e6) for r in checked.of("mean-psd") if r.verdict == "not-run"]
    assert [band for band in left if 6000 <= band[0] < 8500] == [(6400, 6500), (7000, 7100)]
    assert checked.at(7987).verdict == "pass"
    assert checked.verdict("peak-power") == checked.verdict("other-emissions") == "not-run"


def test_points_in_the_middle_of_their_bins_cover_the_whole_span(file):
    checked = check(rohde(file, spectrum(low=6000.5, high=8499.5), Start="6e9;Hz", Stop="8.5e9;Hz"))
    assert [r.verdict for r in checked.of("mean-psd") if 6e9 <= r.band_low_hz < 8.5e9] == ["pass"]


@pytest.mark.parametrize(
    ("keys", "reason", "may_read_high_db"),
    [
        ({"Trace_Mode": "CLR/WRITE"}, "not max hold", 0),
        ({"Trace_Mode": "VIEW"}, "--trace-mode", 0),
        ({"SWT": "3.1;s"}, "averaged over 1.03 ms", 0),
        ({"SWT": None}, "--sweep-time", 0),
        ({"RBW": None}, "--rbw", 0),
        ({"Detector": None}, "--detector", 0),
        ({"Detector": "AVERAGE"}, "was average", 0),
        ({"VBW": "10000;Hz"}, "VBW", 0),
        ({"Filter_Type": "EMI (6dB)"}, "6 dB", 0),
        ({"RBW": "10000000;Hz"}, "RBW was 10 MHz", 10),
        ({"Detector": "MAXPEAK"}, "was peak", math.inf),
        ({"Detector": "SAMPLE"}, "was sample", math.inf),
    ],
)
def test_a_trace_off_the_method_cannot_pass_and_fails_only_for_sure(file, keys, reason, may_read_high_db):
    under = check(rohde(file, spectrum(-45), **keys)).at(7987)
    assert (under.verdict, under.value) == ("inconclusive", -45)
    assert reason in under.message
    for over_db in (0.1, 10.1):
        over = check(rohde(file, spectrum(-41.3 + over_db), **keys)).at(7987)
        assert over.verdict == ("fail" if over_db > may_read_high_db else "inconclusive")


@pytest.mark.parametrize(("read", "verdict"), [(-55, "inconclusive"), (-45, "inconclusive"), (-41, "fail")])
def test_a_narrow_rbw_is_scaled_up_but_fails_only_unscaled(file, read, verdict):
    result = check(rohde(file, spectrum(read, 7400, 8600, 0.1), RBW="100000;Hz")).at(7987)
    assert (result.verdict, result.value) == (verdict, read + 10)


def test_a_density_is_not_scaled_a_second_time(file):
    result = check(rohde(file, spectrum(-103, floor=-150), RBW="100000;Hz", **{"y-Unit": "dBm/Hz"})).at(7987)
    assert (result.verdict, result.value) == ("inconclusive", -43)


def test_too_few_points_cannot_pass(file):
    assert "2 MHz apart" in check(rohde(file, spectrum(step=2))).at(7987).message


def test_flags_resolve_unknown_settings_and_a_fail_says_what_it_assumes(file):
    result = check(plain(file, spectrum(-43)), stated=MEAN).at(7987)
    assert (result.verdict, result.facts["RBW"]) == ("pass", "1 MHz (the user's statement)")
    assert check(file, stated=replace(MEAN, trace_mode=None)).at(7987).verdict == "inconclusive"
    result = check(plain(file, spectrum(-40))).at(7987)
    assert result.verdict == "fail"
    assert "assuming a 1 MHz RBW and the RMS detector" in result.message


@pytest.mark.parametrize(
    ("signal", "rbw_mhz", "read", "value", "verdict"),
    [
        ("impulse", 50, 0, 0, "pass"),
        ("impulse", 5, -20.5, -0.5, "pass"),
        ("impulse", 5, -19.5, 0.5, "inconclusive"),
        ("multi-tone", 25, -3.5, -0.49, "pass"),
        ("multi-tone", 5, -11, -1, "inconclusive"),
        ("impulse", 1, -30, 3.98, "inconclusive"),
        ("impulse", 1, 1, 34.98, "fail"),
        ("impulse", 80, 4, 4, "inconclusive"),
        ("impulse", 80, 4.2, 4.2, "fail"),
    ],
)
def test_the_peak_is_corrected_to_50_mhz(file, signal, rbw_mhz, read, value, verdict):
    rohde(file, spectrum(read), **PEAK | {"RBW": f"{rbw_mhz};MHz"})
    result = check(file, dut=device("generic", (), more=f'signal = "{signal}"')).at(7987, "peak-power")
    assert (result.verdict, result.value) == (verdict, pytest.approx(value, abs=0.005))


def test_a_peak_trace_does_not_spoil_the_mean_where_an_rms_trace_covers(tmp_path):
    mean = rohde(tmp_path / "mean", spectrum(-43, 7000, 9000))
    wide, narrow = rohde(tmp_path / "a", spectrum(-3), **PEAK), rohde(tmp_path / "b", spectrum(-36), Detector="MAXPEAK")
    checked = check(mean, wide)
    assert (checked.at(7987).verdict, checked.at(7987, "peak-power").verdict) == ("pass", "pass")
    assert check(wide).verdict("mean-psd") == "not-run"
    assert check(mean, narrow).at(8800).verdict == "pass"
    assert check(mean, narrow).at(6000).verdict == "inconclusive"


def test_a_lesser_trace_of_the_same_file_counts_only_where_it_is_higher(file):
    held = (*spectrum(-43), "RMS", "MAXHOLD")
    assert check(rohde(file, held, (*spectrum(-44), "RMS", "CLR/WRITE"))).at(7987).verdict == "pass"
    assert check(rohde(file, held, (*spectrum(-40), "RMS", "CLR/WRITE"))).at(7987).value == -40


@pytest.mark.parametrize(
    "floor",
    [
        lambda megahertz: -90 + 0 * megahertz,
        lambda megahertz: -95 + (megahertz - 6000) / 120,
        lambda megahertz: -90 + 8 * (megahertz > 8000),
        lambda megahertz: -90 + 2 * np.sin(megahertz / 50),
        lambda megahertz: -90 + 10 * np.log10(np.random.default_rng(1).exponential(size=len(megahertz))),
        lambda megahertz: spectrum(-45, centre=6500)[1],
    ],
    ids=["flat", "sloping", "stepped", "rippled", "noisy", "another channel"],
)
def test_silence_is_no_pass(file, floor):
    megahertz = spectrum()[0]
    checked = check(rohde(file, (megahertz, floor(megahertz))))
    assert "pass" not in {result.verdict for result in checked.results}
    assert "no emission stands out" in checked.at(7987).message


def test_one_trace_that_shows_the_channel_speaks_for_the_others(tmp_path):
    silent = rohde(tmp_path / "crossed", spectrum(-99))
    assert check(silent, rohde(tmp_path / "aligned", spectrum(-80))).at(7987).verdict == "pass"
    result = check(rohde(tmp_path / "low", spectrum(low=5000, high=6000))).at(5500)
    assert result.verdict == "pass"
    assert any("nothing shows that the device was transmitting" in each.text for each in result.rests_on)


def test_the_bandwidth_is_read_round_the_channel_alone(file):
    checked = check(rohde(file, spectrum(-43, width=499, tones={6500: -45})))
    found = [(result.verdict, result.value) for result in checked.of("operating-bandwidth")]
    assert found == [("pass", 499), ("pass", 7737.5), ("pass", 8236.5)]


@pytest.mark.parametrize(
    ("trace", "verdict"),
    [
        (spectrum(width=41), "fail"),
        (spectrum(width=600), "pass"),
        (spectrum(width=720), "inconclusive"),
        (spectrum(high=8100), "not-run"),
        (spectrum(floor=-54), "not-run"),
        (spectrum(-99, tones={8000: -45}), "inconclusive"),
    ],
    ids=["narrow", "a little wider", "far wider than declared", "one edge", "high floor", "a tone"],
)
def test_the_bandwidth_is_judged_only_where_both_edges_show(file, trace, verdict):
    assert check(rohde(file, trace)).verdict("operating-bandwidth") == verdict


def test_an_edge_beyond_the_permitted_range_fails(file):
    checked = check(rohde(file, spectrum(low=5000, centre=6200, width=499)), dut=device("generic", (), channel=5))
    (edge,) = checked.of("operating-bandwidth", "lower edge")
    assert (edge.verdict, edge.value, edge.limit) == ("fail", 5950.5, 6000)
