"""Zero-span and oscilloscope records against the low duty cycle rules."""

import numpy as np
import pytest

from bench.errors import InputError
from bench.exported.stated import Stated
from tests.bench.exported.exports import GENERIC, check, envelope, plain, rohde
from tests.support import device

QUANTITIES = ("longest Ton", "mean Toff", "Ton per second", "Ton per hour")
SCOPE = "Time (s),CH1 (V)"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "record.csv"


def ldc(*files, **options):
    checked = check(*files, **{"dut": device(), "eirp": False} | options)
    return [checked.of("ldc", quantity)[0] for quantity in QUANTITIES]


def verdicts(results):
    return "".join(result.verdict[0] for result in results)


@pytest.mark.parametrize(
    ("on_ms", "period_ms", "length_s", "expected"),
    [(0.4, 100, 1.2, "pppi"), (6, 200, 1.2, "fppi"), (1, 25, 1.2, "pfpi"), (4, 50, 1.2, "ppfi"), (6, 50, 0.1, "fiii")],
)
def test_a_short_record_can_fail_but_never_passes_the_hour(file, on_ms, period_ms, length_s, expected):
    results = ldc(rohde(file, envelope(on_ms, period_ms, length_s, 0.1), zero_span=True))
    assert verdicts(results) == expected
    assert results[0].value == pytest.approx(on_ms, abs=0.01)


@pytest.mark.parametrize(("high", "low"), [(3.3, 0.0), (-0.2, 0.002)], ids=["logic", "negative detector"])
def test_volts_need_no_bench(file, high, low):
    results = ldc(plain(file, envelope(1, 100, 1.1, 0.05, high, low), SCOPE))
    assert verdicts(results) == "pppi"
    assert [result.value for result in results[:3]] == pytest.approx([1, 99, 10], abs=0.01)


def test_a_material_sensor_is_judged_for_its_duty_cycle(file):
    dut = device("material-contact", ("lbt",), mode=(3600, 500))
    for on_ms, verdict in ((5, "pass"), (15, "fail")):
        results = check(rohde(file, envelope(on_ms, 100, 1.2, 0.1), zero_span=True), dut=dut).of("duty-cycle")
        assert {(result.verdict, round(result.value, 2)) for result in results} == {(verdict, on_ms)}


def test_coarse_samples_neither_fail_a_short_burst_nor_pass_unless_they_hold_the_peak(file):
    assert "f" not in verdicts(ldc(rohde(file, envelope(10, 100, 2, 10), zero_span=True, Detector="MAXPEAK")))
    plain(file, envelope(1, 100, 2, 0.5), "Time (s),Level (dBm)")
    assert verdicts(ldc(file)) == "iiii"
    assert verdicts(ldc(file, stated=Stated(detector="peak"))) == "pppi"


def test_max_hold_may_pile_up_bursts_so_it_cannot_fail(file):
    assert verdicts(ldc(rohde(file, envelope(6, 20, 1.2, 0.1), zero_span=True, Trace_Mode="MAXHOLD"))) == "iiii"


def test_a_weak_record_is_not_lost_beside_a_strong_one(tmp_path):
    strong = rohde(tmp_path / "a", envelope(0.4, 100, 1.2, 0.1), zero_span=True)
    weak = rohde(tmp_path / "b", envelope(6, 100, 0.02, 0.01, -60, -90), zero_span=True)
    assert verdicts(ldc(strong, weak))[0] == "f"


def test_no_burst_is_no_pass(file):
    time_s = np.arange(12_000) / 1e4
    noise = np.random.default_rng(1).normal(-70, 0.5, len(time_s))
    assert check(rohde(file, (time_s, noise), zero_span=True), dut=device()).verdict("ldc") == "inconclusive"


def test_single_samples_of_noise_are_no_bursts(file):
    time_s, random = np.arange(24_000) / 2e4, np.random.default_rng(1)
    for heading, noise in (
        ("Time (s),Level (dBm)", 10 * np.log10(random.exponential(size=len(time_s))) - 70),
        (SCOPE, random.normal(0.004, 0.002, len(time_s))),
    ):
        assert check(plain(file, (time_s, noise), heading), dut=device()).verdict("ldc") == "inconclusive"


@pytest.mark.parametrize("on_ms", [0.4, 6])
def test_bursts_that_fluctuate_like_noise_are_not_taken_for_many_short_ones(file, on_ms):
    time_s, level = envelope(on_ms, 100, 1.1, 0.05)
    level += 10 * np.log10(np.random.default_rng(1).exponential(size=len(level)))
    assert verdicts(ldc(plain(file, (time_s, level), "Time (s),Level (dBm)"))) == "iiii"
    if on_ms > 5:
        assert verdicts(ldc(file, dut=device(more="disregard_time_ms = 1.0")))[0] == "f"


def test_records_that_cannot_be_judged_are_refused(file):
    time_s, level = envelope(1, 100, 0.3, 0.1)
    with pytest.raises(InputError, match="neither applies"):
        check(rohde(file, (time_s, level), zero_span=True), dut=GENERIC)
    with pytest.raises(InputError, match=r"taken at 6\.5 GHz"):
        ldc(file, stated=Stated(centre_hz=6.5e9))
    with pytest.raises(InputError, match="--column"):
        ldc(rohde(file, (time_s, level), (time_s, level), zero_span=True))
    with pytest.raises(InputError, match=r"longest gap follows 0\.1 s"):
        ldc(rohde(file, (time_s + 5 * (time_s > 0.10001), level), zero_span=True))
    with pytest.raises(InputError, match="no envelope"):
        ldc(plain(file, (time_s, np.sin(1e4 * time_s) * (level > -30)), SCOPE))
