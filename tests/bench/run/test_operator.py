"""How often a person is troubled."""

import re

import pytest

from tests.bench.benches import CABLED
from tests.bench.run.labs import short_lab
from tests.support import BENCH, device, rehearse

RECABLED = re.sub(r"\[switch\].*\n.*\n|select = .*\n", "", BENCH)
MORE_MODES = '[[mode]]\nname = "b"\nchannel = 5\n[[mode]]\nname = "c"\nchannel = 6\n'


@pytest.mark.parametrize("modes", ["", MORE_MODES], ids=["one mode", "three modes"])
def test_each_path_is_cabled_once(tmp_path, witness, modes):
    run = rehearse(tmp_path, dut=device(tables=modes), bench=RECABLED, lab=short_lab())
    assert run.verdict() == "pass"
    assert [prompt.values["path"] for prompt in witness.prompts] == ["horn", "cable"]


def test_a_reconnection_asks_for_nothing_again(tmp_path, witness):
    bench = CABLED.replace('driver = "rs"\nresource = "GPIB0::28::INSTR"', 'driver = "manual"')
    bench += CABLED[CABLED.index("[[path]]") :].replace('name = "cable"', 'name = "spare"')
    files = {"dut": device("generic", (), tables='[control]\ndriver = "manual"'), "bench": bench, "lab": short_lab()}
    rehearse(tmp_path, "mean-psd", **files)
    asked, count = [*witness.prompts], len(witness.saved)
    witness.prompts.clear()
    for place in range(1, count):
        witness.strike(place, lambda conditions: True, "analyzer", "dropped-link", command="TRAC:DATA?")
    assert rehearse(tmp_path, "mean-psd", **files).verdict("mean-psd") == "pass"
    assert len(witness.struck) == count - 1
    assert witness.prompts == asked
