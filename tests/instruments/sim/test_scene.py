import pytest
from pydantic import ValidationError
from pytest import approx

from instruments.roles import Channel
from instruments.sim.clock import VirtualClock
from instruments.sim.scene import Scene, SceneError
from instruments.sim.spec import DeviceSpec, ModeSpec, Notch
from tests.instruments.sim.world.helpers import MODE, level, scene, world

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
    ],
)
def test_a_wrong_scene_is_refused(text, message):
    with pytest.raises(ValidationError, match=message):
        scene(text)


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
