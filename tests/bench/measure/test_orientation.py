"""The device on its other sides under a mast: the frames, the fewest sides, and the operator's words."""

import pytest
from pytest import approx

from bench.measure.geometry import Mast
from bench.measure.grid import between
from bench.measure.laying import laying
from bench.measure.orientation import UPSIDE_DOWN, on_device, on_rig
from bench.measure.parts import fewest_parts, within_travel
from instruments.roles import Travel

AXES = {"azimuth": Travel(-180, 180, 12), "height": Travel(1, 4, 0.2)}
MAST = Mast(AXES, 3.0, 1.5)


@pytest.mark.parametrize(
    ("up", "rig", "own"),
    [
        (UPSIDE_DOWN, (30, 20), (330, -20)),
        # With its front up, the mast rises from its top towards its front.
        ((0, 0), (90, 30), (0, 60)),
        ((0, 0), (0, 0), (90, 0)),
        ((180, 0), (-90, 30), (180, -60)),
        ((90, 0), (180, 40), (40, 0)),
    ],
)
def test_a_direction_of_the_rig_is_one_of_the_device(up, rig, own):
    assert on_device(rig, up) == approx(own)
    assert on_rig(own, up) == approx((rig[0] % 360, rig[1]))


@pytest.mark.parametrize(("lowest_deg", "count"), [(-90, 3), (0, 2)])
def test_a_tall_mast_needs_three_more_sides_for_the_sphere_and_two_for_its_upper_half(lowest_deg, count):
    vectors = between(lowest_deg, 90)
    unseen = vectors[~within_travel(vectors, None, MAST.azimuths(), MAST.elevations(), 7.5)]
    assert len({part.up for part in fewest_parts(MAST, unseen, 7.5, (), None)}) == count


def test_a_close_antenna_is_not_raised_far():
    assert Mast(AXES, 0.3, 1.5).targets(0, Mast(AXES, 0.3, 1.5).elevations()[1])["height"] < 1.8


@pytest.mark.parametrize(
    ("up", "words", "above", "below"),
    [
        (None, "upright, with its FRONT towards", "TOP", "BASE"),
        (UPSIDE_DOWN, "upside down", "BASE", "TOP"),
        ((180, 0), "BACK up and its TOP towards the antenna.\n", "BACK", "FRONT"),
        (
            (105, 0),
            "roll it by 15 degrees about the line from its TOP to its BASE, so that its BACK rises",
            "90 SIDE",
            "270 SIDE",
        ),
    ],
)
def test_the_sketch_says_what_the_words_do(up, words, above, below):
    text = laying(up).text
    lines = text.splitlines()
    row = next(index for index, line in enumerate(lines) if "|>" in line)
    assert (words in text, lines[row - 2].split(":")[1].strip(), lines[row + 2].strip()) == (True, above, below)
