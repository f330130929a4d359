"""A limit far over the floor needs one quick look. What comes near it gets the standard's settings."""

import pytest
from pytest import approx

from tests.bench.benches import SHORT, cable
from tests.bench.scenes import spur
from tests.support import rehearse


def sweep_time_s(run):
    return sum(
        a.settings.sweep_time_s for a in run.acquisitions if a.request.state == "idle" and a.settings.start_hz >= 1e9
    )


def test_nothing_near_the_limit_takes_a_tenth_of_the_time(tmp_path):
    run = rehearse(tmp_path, "other-emissions", bench=cable(), lab=SHORT)
    # 10 GHz take 10 s at a millisecond a megahertz.
    assert (run.verdict("other-emissions"), sweep_time_s(run)) == ("pass", approx(1.0, abs=0.1))


@pytest.mark.parametrize(("level_dbm", "verdict"), [(-30.4, "pass"), (-29.6, "fail")])
def test_what_comes_near_the_limit_is_measured_as_ever(tmp_path, level_dbm, verdict):
    run = rehearse(
        tmp_path, "other-emissions", bench=cable(), lab=SHORT, scene=spur(3000.5, level_dbm, 'when = "powered"')
    )
    result = run.at("other-emissions", 3e9)
    assert (result.verdict, result.value) == (verdict, approx(level_dbm, abs=0.1))
    assert result.facts["Time per point"] == "0.998 ms"
