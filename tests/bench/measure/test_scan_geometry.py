import numpy as np
import pytest
from pytest import approx

from bench.measure.geometry import geometry_of
from bench.measure.grid import clenshaw_curtis_weights
from bench.measure.samples import Samples
from bench.measure.sphere import azimuth_nodes, elevation_nodes
from bench.measure.tops import tops_of_cut
from instruments.roles import Travel


@pytest.mark.parametrize("table", [(0, 360), (-180, 180), (180, 360), (0, 359), (-200, 200), (200, 340), (10, 350)])
def test_a_device_on_its_side_is_seen_from_where_it_was_aimed(table):
    geometry = geometry_of({"azimuth": Travel(*table, 12), "roll": Travel(0, 360, 12, True)}, 1.0, 0.8)
    for azimuth in (0, 40, 180, 359):
        for elevation in np.linspace(*geometry.elevations(), 7)[1:-1]:
            targets = geometry.targets(azimuth, elevation)
            turned, roll = targets["azimuth"] % 360, targets["roll"]
            seen = (roll, turned - 90) if turned <= 180 else ((roll + 180) % 360, 270 - turned)
            assert table[0] <= targets["azimuth"] <= table[1]
            assert seen == approx((azimuth, elevation))
            assert geometry.seen_from(targets, azimuth)[:2] == approx((azimuth, elevation))


def test_nodes_keep_the_mounting_plane_and_the_ends_of_travel():
    geometry = geometry_of({"azimuth": Travel(-30, 30, 12), "elevation": Travel(-0.5, 40, 12)}, 1.0, 0.8)
    assert elevation_nodes(geometry, 15) == [-0.5, 0, 15, 30, 40]
    assert azimuth_nodes(geometry, 15) == [-30, -15, 0, 15, 30]


@pytest.mark.parametrize(("power", "average"), [(0, 1), (2, 1 / 3), (6, 1 / 7)])
def test_the_weights_average_powers_of_the_sine_exactly(power, average):
    assert clenshaw_curtis_weights(13) @ np.sin(np.radians(np.linspace(-90, 90, 13))) ** power == approx(average)


def test_a_lobe_on_the_seam_is_rebuilt_between_its_samples():
    angles = np.arange(2.5, 360, 5.0)[:, None]
    levels = np.maximum(-12 * (np.minimum(angles, 360 - angles) / 12) ** 2, -20)
    power = Samples(np.array([8e9]), angles, levels).power_at(np.array([0.0]), smooth=True, cyclic=True)
    assert 10 * np.log10(power[0, 0]) == approx(0, abs=0.15)


def test_a_lobe_whose_top_is_under_a_flank_shows_as_a_shoulder():
    angles = np.arange(0, 360, 3.0)
    levels = np.maximum(-12 * ((angles - 100) / 14) ** 2, -3.5 - 12 * ((angles - 107) / 25) ** 2).clip(-20)
    found = {top.hidden: angles[top.place] + top.offset_deg for top in tops_of_cut(levels, True, 3, 1, 12)}
    assert found == approx({False: 100, True: 107}, abs=1)
