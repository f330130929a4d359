"""An antenna with a port for each polarisation takes both in one turn."""

import pytest
from pytest import approx

from bench.errors import InputError
from tests.bench.benches import DUAL_POLARISED, SHORT
from tests.bench.scenes import emission, lobe
from tests.support import device, rehearse, setup_of


@pytest.mark.parametrize(("side", "mean_dbm", "verdict"), [("vertical", -41.7, "pass"), ("horizontal", -40.9, "fail")])
def test_each_cut_is_made_once(tmp_path, side, mean_dbm, verdict):
    scene = emission(mean_dbm) + "[frame]\n" + lobe(123, 22, 14, side=side)
    run = rehearse(tmp_path, "mean-psd", dut=device("generic", ()), bench=DUAL_POLARISED, lab=SHORT, scene=scene)
    result = run.at("mean-psd", 8e9)
    assert (result.verdict, result.value, result.polarisation) == (verdict, approx(mean_dbm, abs=0.15), side)
    turns = {
        a.request
        for a in run.acquisitions
        if a.request.towards and abs(a.request.towards[0] - a.request.view.azimuth_deg) == 360
    }
    # From -75 to 75 degrees, every 15.
    assert len(turns) == 11


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (', horizontal = ["ROUT:CLOS (@12)"]', "", "needs vertical and horizontal"),
        ("(@12)", "(@11)", "commands of its own"),
        ("(@12)", "(@2)", "selects a path as well as a port"),
        ('(@2)"]', '(@2)"], vertical = ["A"], horizontal = ["B"]', "a conducted path has no polarisation"),
    ],
)
def test_ports_that_cannot_work_are_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"bench.toml.*{message}"):
        setup_of(tmp_path, bench=DUAL_POLARISED.replace(old, new))
