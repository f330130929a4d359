"""The device's power setting in a run's record."""

import json

from tests.bench.run.labs import files_in, run_all, traffic
from tests.support import device

SECOND = '[[mode]]\nname = "b"\nchannel = 5\npower_setting = "index 30"\n'
QORVO = '[control]\ndriver = "uci"\nboard = "qorvo"\nresource = "ASRL3::INSTR"\nby_hand = ["off"]\n'


def test_the_declared_setting_and_the_devices_own_are_recorded_for_each_mode(tmp_path):
    dut = device("generic", (), more='power_setting = "index 25"', tables=SECOND + QORVO)
    folder = tmp_path / "run"
    run_all(**files_in(tmp_path, dut), sim=True, run_dir=folder, only=["operating-bandwidth"])
    said = json.loads((folder / "run.json").read_text(encoding="utf-8"))["item"]["declarations"]
    assert {label: text for label, text in said.items() if label.startswith("Power")} == {
        "Power setting": "index 25",
        "Power setting, b": "index 30",
        "Power setting, m, as the device reports it": "ant0.ch9.ref_frame0.tx_power_index: 0x19191919",
        "Power setting, b, as the device reports it": "ant0.ch5.ref_frame0.tx_power_index: 0x19191919",
    }
    assert sum(line[-1].startswith("2e 2b") for line in traffic(folder)) == 2
