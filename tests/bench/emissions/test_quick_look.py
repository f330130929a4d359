"""A limit far over the floor needs one quick look. What comes near it gets the standard's settings."""

import pytest
from pytest import approx

from tests.bench.benches import SHORT, cable
from tests.bench.scenes import spur
from tests.support import rehearse


def sweep_time_s(run, rbw_hz):
    own = (a.settings for a in run.acquisitions if a.request.state == "idle")
    return sum(each.sweep_time_s for each in own if each.start_hz >= 1e9 and each.rbw_hz == rbw_hz)


def test_nothing_near_the_limit_takes_a_tenth_of_the_time(tmp_path):
    run = rehearse(tmp_path, "other-emissions", bench=cable(), lab=SHORT)
    # 10 GHz take 10 s at a millisecond a megahertz. What comes and goes is sought for 1 ms in each 10 MHz, and 11 in
    # 50.
    times_s = [sweep_time_s(run, rbw_hz) for rbw_hz in (1e6, 10e6, 50e6)]
    assert (run.verdict("other-emissions"), times_s) == ("pass", approx([1.0, 1.0, 2.2], abs=0.1))


@pytest.mark.parametrize(("level_dbm", "verdict"), [(-30.4, "pass"), (-29.6, "fail")])
def test_what_comes_near_the_limit_is_measured_as_ever(tmp_path, level_dbm, verdict):
    run = rehearse(
        tmp_path, "other-emissions", bench=cable(), lab=SHORT, scene=spur(3000.5, level_dbm, 'when = "powered"')
    )
    result = run.at("other-emissions", 3e9)
    assert (result.verdict, result.value) == (verdict, approx(level_dbm, abs=0.1))
    assert result.facts["Time per point"] == "0.998 ms"
