import pytest

from tests.bench.benches import cable
from tests.support import BENCH, device, parameters, rehearse


def bandwidth(folder, scene="", lab=None, **declared):
    run = rehearse(folder, "operating-bandwidth", bench=cable(), dut=device(**declared), scene=scene, lab=lab)
    return {result.quantity: result for result in run.of("operating-bandwidth")}


@pytest.mark.parametrize(("width_mhz", "verdict"), [(48, "fail"), (52, "pass"), (499.2, "pass"), (1400, "pass")])
def test_the_width_is_the_scenes_whatever_is_declared(tmp_path, width_mhz, verdict):
    result = bandwidth(tmp_path, f"[emission]\nbandwidth_mhz = {width_mhz}")["operating bandwidth"]
    assert result.verdict == verdict
    assert result.value == pytest.approx(width_mhz, abs=1.5)


@pytest.mark.parametrize(
    ("centre_mhz", "edge", "verdict"),
    [
        (6245, "lower edge", "fail"),
        (6255, "lower edge", "pass"),
        (8755, "upper edge", "fail"),
        (8745, "upper edge", "pass"),
    ],
)
def test_both_edges_lie_in_one_permitted_range(tmp_path, centre_mhz, edge, verdict):
    results = bandwidth(tmp_path, "[emission]\nmean_psd_dbm_per_mhz = -60", mode=(centre_mhz, 500))
    assert results[edge].verdict == verdict


def test_the_level_is_a_setting_and_is_stated(tmp_path):
    # The scene's spectrum is -4 u^2 - 6 u^8 dB, which is -13 dB at u = 1.047.
    result = bandwidth(tmp_path, lab=parameters({"operating-bandwidth.level": 13}))["operating bandwidth"]
    assert result.value == pytest.approx(1.047 * 499.2, abs=1.5)
    assert result.facts["Read at"] == "-13 dB"


def test_edges_in_the_noise_cannot_pass(tmp_path):
    results = bandwidth(tmp_path, "[emission]\nmean_psd_dbm_per_mhz = -97\npeak_dbm = -30")
    assert {results["lower edge"].verdict, results["upper edge"].verdict} == {"inconclusive"}


def test_a_channel_that_the_horn_cuts_short_is_read_by_cable(tmp_path):
    bench = BENCH.replace("high_mhz = 18000", "high_mhz = 8100")
    results = rehearse(tmp_path, "operating-bandwidth", bench=bench).of("operating-bandwidth")
    assert {(result.verdict, result.path) for result in results} == {("pass", "cable")}
    assert results[0].value == pytest.approx(499.2, abs=1.5)
