"""Records of unknown making, with no floor and no long watch, as exported files give them."""

from dataclasses import replace

import numpy as np
import pytest

from bench.judge.occupancy import case_of
from bench.measure.acquisition import Acquisition, Conditions, Exported, Request, View
from bench.measure.readings import Bursts
from bench.requirements import ldc
from instruments.roles import SweepSettings
from tests.bench.benches import WITHOUT_HORN
from tests.support import setup_of

SAMPLE_MS = 0.1


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return case_of(setup_of(tmp_path_factory.mktemp("records"), bench=WITHOUT_HORN).basis, (), "m")


def bursts(on_ms, period_ms, length_s):
    sample = np.arange(round(length_s * 1e3 / SAMPLE_MS)) - 10
    return np.where(sample % round(period_ms / SAMPLE_MS) < round(on_ms / SAMPLE_MS), -30.0, -300.0)


def judged(case, raw, exported=None):
    settings = SweepSettings(0, 0, 1e6, 3e6, len(raw), len(raw) * SAMPLE_MS / 1e3, "peak")
    record = Acquisition(
        0, Conditions(Request("m", "normal", View("cable")), settings=settings, exported=exported), raw.astype("f4")
    )
    return ldc.judge(replace(case, acquisitions=[record], known={}, lasting={}), [Bursts(fine=(0,))])[0]


@pytest.mark.parametrize(
    ("on_ms", "period_ms", "length_s", "expected"),
    [
        (2, 500, 3, "pppi"),
        (2, 500, 1, "pppi"),
        (4, 100, 3, "pppi"),  # 144 s an hour, but only by extrapolation
        (5.1, 500, 3, "ippi"),  # within two samples of the limit
        (6, 100, 3, "fpfi"),
        (2, 500, 0.9, "iiii"),
        (1, 10, 0.5, "ifii"),  # 50 bursts leave under 38 ms each, even if the rest of the second is silent
        (1, 30, 0.5, "iiii"),
        (900, 1000, 25, "fpff"),  # over 18 s were really seen
    ],
)
def test_only_what_the_record_shows_is_decided(case, on_ms, period_ms, length_s, expected):
    results = judged(case, bursts(on_ms, period_ms, length_s))
    assert "".join(result.verdict[0] for result in results) == expected
    assert results[0].value == pytest.approx(on_ms)


def test_noise_alone_is_no_bursts(case):
    noise = 10 * np.log10(np.random.default_rng(1).exponential(size=20_000)) - 80
    assert [(result.verdict, result.value) for result in judged(case, noise)] == [("inconclusive", None)]


def test_settings_that_may_lengthen_bursts_allow_no_fail(case):
    results = judged(
        case, bursts(6, 100, 3), Exported({"Trace mode": "max hold"}, detector="peak", trace_mode="max-hold")
    )
    assert "fail" not in {result.verdict for result in results}
    assert results[0].facts["Trace mode"] == "max hold"
