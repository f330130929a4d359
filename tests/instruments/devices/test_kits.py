"""The makers' kits, as the starter device file describes them."""

import re
import tomllib

import pytest

from bench.config.starter import starter_files
from instruments.options import DeviceOptions
from tests.instruments.devices.controls import doing
from tests.instruments.stage import CH5, CH9, Stage

BLOCKS = re.findall(r"((?:^## .*\n)+)((?:^# .*\n)+)", starter_files()["dut.toml"], re.MULTILINE)


@pytest.mark.parametrize(
    ("kit", "power"),
    [
        ("Qorvo.*UCI", "ant0.ch5.ref_frame0.tx_power_index: 0x19191919"),
        ("Qorvo.*console", "ant0.ch5.ref_frame0.tx_power_index: 0x19"),
        ("NXP", ""),
    ],
)
def test_a_kits_table_drives_its_twin_as_it_is_shipped(kit, power):
    ((title, lines),) = [block for block in BLOCKS if re.search(kit, block[0])]
    assert "Untested on hardware" in title
    options = DeviceOptions.model_validate(tomllib.loads(re.sub(r"(?m)^# ", "", lines))["control"])
    stage = Stage("device", options).connect()
    assert stage.identity.simulated
    for channel in (CH9, CH5):
        for state in ("off", "normal", "unanswered", "idle", "receive", "test"):
            stage.driver.enter(state, channel)
            assert doing(stage)[0] == state
            assert state in ("off", "idle") or doing(stage)[1] == channel.name
    assert stage.driver.read_power(CH5) == power
    assert stage.driver.receive_packets(1000, CH9) == 1000
    stage.world.device.receive_packets = lambda count: 880
    assert stage.driver.receive_packets(1000, CH9) == 880
    assert [
        text for _, direction, text in stage.log if direction == "!" and not text.startswith(("opened", "dropped"))
    ] == []
