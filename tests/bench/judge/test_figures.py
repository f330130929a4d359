import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.judge.figures import peaks
from tests.bench.benches import cable
from tests.bench.scenes import spur
from tests.support import rehearse


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.lists(st.floats(-120, 0), min_size=2, max_size=300), st.integers(1, 20))
def test_thinning_keeps_real_points_and_the_highest_of_each_stretch(levels, buckets):
    y = np.array(levels)
    x = np.arange(len(y), dtype=float)
    kept_x, kept_y = peaks(x, y, x / len(y), buckets)
    assert len(kept_x) <= buckets
    assert np.array_equal(y[kept_x.astype(int)], kept_y)
    for at, level in zip(x, y, strict=True):
        assert kept_y[np.abs(kept_x - at) <= len(y) / buckets].max() >= level


def test_one_narrow_spur_in_40_ghz_is_on_the_plot(tmp_path):
    run = rehearse(tmp_path, "mean-psd", bench=cable(high=40000), scene=spur(33000.5, -70))
    curves = {curve.role: curve for curve in run.sequencer.findings[0].figures[0].curves}
    assert set(curves) == {"level", "floor", "limit"}
    high = [(y, x) for x, y in zip(curves["level"].x, curves["level"].y, strict=True) if x > 11e9 and y is not None]
    level, frequency_hz = max(high)
    assert abs(level + 70) < 0.3 and abs(frequency_hz - 33000.5e6) < 1e6
    assert len(curves["level"].x) < 1500
