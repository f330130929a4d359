import pytest
from pydantic import ValidationError

from instruments.options import PositionerOptions
from instruments.positioners.wiring import Port, axes_of, polariser_of
from tests.instruments.positioners.rigs import options


@pytest.mark.parametrize(
    ("driver", "second", "changes", "message"),
    [
        ("ets-2090", "elevation", {"elevation": {"resource": ""}}, "elevation needs a resource"),
        ("ets-2090", "roll", {"polarisation": {"resource": ""}}, "polarisation needs a resource.*by_hand"),
        ("ets-2090", "height", {"height": {"resource": "gpib0::9::instr"}}, "azimuth and height are the same device"),
        ("ets-2090", "height", {"azimuth": {"address": "1"}}, "must be left out"),
        ("ets-2090", "height", {"azimuth": {"continuous": True, "high": 400}}, "cannot tell turns apart"),
        ("maturo", "height", {"azimuth": {"continuous": True}}, "continuous is for the turntables"),
        ("maturo", "height", {"resource": ""}, "azimuth needs a resource"),
        ("emcenter", "elevation", {"elevation": {"address": "1A"}}, "give each its own address"),
        ("emcenter", "elevation", {"elevation": {"address": "9C"}}, "a slot from 1 to 7"),
        ("innco", "elevation", {"height": {"low": 1, "high": 4}}, "not both"),
        ("innco", "elevation", {"elevation": {"low": 0, "high": 180}}, "set offset = 90"),
        ("innco", "height", {"height": {"low": 100, "high": 400}}, "height is in metres"),
        ("manual", "roll", {"azimuth": {"low": 360, "high": 0}}, "must be below high"),
    ],
)
def test_a_rig_that_cannot_work_is_refused(driver, second, changes, message):
    with pytest.raises(ValidationError, match=message):
        options(driver, second, socket=False, **changes)


def test_the_polariser_follows_the_mast():
    wired = options("innco", "height", socket=False, height={"address": "MA2"})
    assert polariser_of(wired) == axes_of(wired)["height"].port == Port("GPIB0::9::INSTR", "MA2", linear=True)
    assert axes_of(wired)["height"].travel.speed_per_s == 0.2


def test_a_labs_own_driver_needs_no_resource():
    assert PositionerOptions(driver="ours").resource == ""
