"""A wide peak on channel 9, where an analyzer's preselector is narrower than its RBW. Truths are the scene's."""

import pytest

from tests.bench.benches import ANALYZER, SHORT, path
from tests.support import device, rehearse

CABLE = path("cable", 30, 11000, "cable_loss = 1\namplifier_gain = 20")


@pytest.mark.parametrize(("options", "bypassed"), [('["B8E", "B11"]', True), ('["B8E"]', False)])
def test_a_peak_over_the_limit_never_passes_in_silence(tmp_path, options, bypassed):
    bench = f'{ANALYZER}model = "FSV3030"\noptions = {options}\n{CABLE}'
    scene = "[emission]\npeak_dbm = 1\n"
    run = rehearse(tmp_path, "peak-power", dut=device("generic", ()), bench=bench, lab=SHORT, scene=scene)
    result = run.at("peak-power", 8e9)
    # 30 MHz in place of 40 is 2.5 dB.
    assert result.value == pytest.approx(1 if bypassed else -1.5, abs=0.3)
    assert (result.verdict == "pass") != bypassed
    assert any(each.kind == "preselector" for each in result.rests_on) != bypassed
