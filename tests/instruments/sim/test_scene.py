import pytest
from pydantic import ValidationError
from pytest import approx

from instruments.roles import Channel
from instruments.sim.clock import VirtualClock
from instruments.sim.scene import Scene, SceneError
from instruments.sim.spec import DeviceSpec, ModeSpec, Notch
from tests.instruments.sim.world.helpers import CABLE, HORN, MODE, level, scene, world

OTHER = ModeSpec(channel=Channel("other", 6.5e9, 500e6, 5))
OVERRIDE = """
[emission]
mean_psd_dbm_per_mhz = -45
peak_dbm = -5
[[spur]]
frequency_mhz = 2000
level_dbm = -50
[[mode]]
name = "other"
emission.mean_psd_dbm_per_mhz = -40
[[mode.spur]]
frequency_mhz = 3000
level_dbm = -60
"""


def test_a_mode_overrides_keys_and_adds_spurs():
    made = world(OVERRIDE, modes=(MODE, OTHER))
    assert [level(made, centre_hz=f) for f in (8e9, 2e9, 3e9)] == approx([-45, -50, -92], abs=0.05)
    made.device.enter("test", "other")
    assert [level(made, centre_hz=f) for f in (6.5e9, 2e9, 3e9)] == approx([-40, -50, -60], abs=0.05)
    assert level(made, centre_hz=6.5e9, rbw_hz=50e6, detector="peak") == approx(-5, abs=0.01)


def test_a_modes_pattern_replaces_one_of_the_other_kind():
    made = world('[pattern.dipoles]\nkr = 3\n[[mode]]\nname = "main"\npattern.floor_db = -3')
    assert made.truth.maximum().psd_dbm_per_mhz == approx(-46)


@pytest.mark.parametrize(
    ("text", "mean_dbm", "peak_dbm"), [("", -63, -23), ("[emission]\nmean_psd_dbm_per_mhz = -43", -43, -9)]
)
def test_a_stated_mean_drops_the_default_notches_but_keeps_the_peak_compliant(text, mean_dbm, peak_dbm):
    notch = Notch(low_mhz=7800, high_mhz=8200, depth_db=20)
    made = world(text, modes=(MODE.model_copy(update={"notches": (notch,), "unnotched_peak_dbm": -9}),))
    assert level(made) == approx(mean_dbm, abs=0.02)
    assert level(made, rbw_hz=50e6, detector="peak") == approx(peak_dbm, abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [('[[mode]]\nname = "mian"', "'mian'.*modes are: main"), ('bench.open_paths = ["cabel"]', "'cabel'.*are: cable")],
)
def test_a_misspelt_name_is_refused(text, message):
    with pytest.raises(SceneError, match=message):
        world(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[emission]\nmean_psd = -40", "mean_psd"),
        ("[emission]\npeak_dbm = nan", "finite"),
        ("[timing]\non_ms = 5\nperiod_ms = 4", "longer than period_ms"),
        ("[[pattern.lobe]]\nelevation_deg = 91", "90"),
        ("[pattern.dipoles]\ncount = 3", "radius_m or kr"),
        ("[pattern]\nfloor_db = -3\ndipoles.kr = 3", "whole pattern"),
        ("[[notch]]\nlow_mhz = 2\nhigh_mhz = 1\ndepth_db = 3", "above low_mhz"),
        ("[daa]\nservice_probability = 95", "less than or equal to 1"),
        ("frame.preamble_code = 25", "must be 9 to 12"),
        ("frame = { prf = 'hprf', data_rate_mbps = 0.85 }", "6.81 or 27.24"),
        ("frame.payload_octets = 128", "at most 127"),
        ("frame = {}\ntest_mode.on_ms = 0.2", "leave out test_mode.on_ms"),
        ("frame = {}\n[[mode]]\nname = 'a'\nemission.signal = 'multi-tone'", "in mode 'a', .frame. is made of pulses"),
        ("traffic = {}\ntiming.on_ms = 1", "leave out timing.on_ms"),
        ("drift.time_constant_s = 5", "needs level_db"),
        ("pattern.slant_deg = 30", "needs polarisation"),
        ("[[ambient]]\nfrequency_mhz = 1\nlevel_dbm = 0\non_ms = 1", "both on_ms and period_ms"),
        ("analyzer.lead_s = 0.1", "part of dead_time_s"),
    ],
)
def test_a_wrong_scene_is_refused(text, message):
    with pytest.raises(ValidationError, match=message):
        scene(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frame = {}\ntest_mode.period_ms = 0.1", "a frame lasts 0.1994 ms"),
        ("traffic.frame = [{ length_us = 300 }, { offset_ms = 0.2 }]", "at 0 ms can overlap the one at 0.2 ms"),
        ("traffic = { block_ms = 4, frame = [{ offset_ms = 4 }] }", "block_ms is 4, but the frames"),
        ("traffic = { block_ms = 4, round_ms = 5 }", "round_ms is 5, but a block"),
        ("source.y_m = 3", "only 3 m away"),
        ("amplifier = [{ path = 'cable', output_p1db_dbm = 0 }]", "with an amplifier are: horn"),
    ],
)
def test_a_scene_that_does_not_fit_is_refused(text, message):
    with pytest.raises(SceneError, match=message):
        world(text, paths=(CABLE, HORN))


def test_a_mode_changes_single_keys_of_the_frame():
    text = "frame.payload_octets = 0\n[[mode]]\nname = 'other'\nframe.preamble_symbols = 128"
    truth = world(text, modes=(MODE, OTHER)).truth
    chips = [truth.airtime(name).longest_burst_s * 499.2e6 for name in ("main", "other")]
    assert chips == approx([72 * 508 + 66 * 512, 136 * 508 + 66 * 512])


def test_scene_and_device_survive_json():
    for value in (scene(OVERRIDE), Scene(), DeviceSpec(modes=(MODE, OTHER), mitigations=("ldc",))):
        assert type(value).model_validate_json(value.model_dump_json()) == value


def test_a_device_can_be_declared_later():
    made = world(modes=(), state="off")
    assert level(made) == approx(-92, abs=0.05)
    made.declare(DeviceSpec(modes=(OTHER,)))
    made.device.enter("test", "other")
    assert level(made, centre_hz=6.5e9) == approx(-43, abs=0.01)


def test_the_clock_never_runs_back():
    clock = VirtualClock()
    clock.sleep(2.5)
    clock.sleep(-1)
    assert clock.now() == 2.5
