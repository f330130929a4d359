"""Link budgets, worked by hand."""

import numpy as np
import pytest

from bench.rf.path import RfPath, Stimulus
from bench.rf.tables import Table

AT = np.array([8e9])


def flat(value_db, low_hz=1e9, high_hz=18e9):
    return Table(name="flat", frequency_hz=(low_hz, high_hz), value_db=(value_db, value_db))


def path(kind="radiated", distance_m=3.0, **tables):
    return RfPath(name="p", kind=kind, low_hz=2e9, high_hz=20e9, distance_m=distance_m, device_gain_dbi=3, **tables)


def test_gain_and_antenna_factor_give_the_same_budget():
    # Free space at 8 GHz and 3 m is 60.05 dB. A 12 dBi antenna has a factor of 20 log(8000) - 29.77 - 12 dB/m.
    chain = {"losses_before": (flat(1),), "amplifiers": (flat(30),), "losses_after": (flat(4),)}
    for antenna in ({"antenna_gain": {"vertical": flat(12)}}, {"antenna_factor": {"vertical": flat(36.29)}}):
        assert path(**antenna, **chain).correction_db(AT, "vertical", 3.0) == pytest.approx(23.05, abs=0.02)


def test_a_mast_adds_its_slant_distance_to_a_whole_path_loss():
    whole = path(path_loss={"vertical": flat(20), "horizontal": flat(21)})
    assert whole.correction_db(AT, "horizontal", 6.0) == pytest.approx(27.02, abs=0.01)


def test_a_conducted_path_adds_the_declared_gain():
    assert path("conducted", None, losses_before=(flat(2),)).correction_db(AT, "vertical", None) == pytest.approx(5)


def test_there_is_no_correction_outside_the_path_or_a_table():
    horn = path(antenna_gain={"vertical": flat(12)})
    assert np.isnan(horn.correction_db(np.array([1.9e9, 2e9, 18e9, 18.1e9]), "vertical", 3)).tolist() == [1, 0, 0, 1]
    assert horn.reach_hz == (2e9, 18e9)


def test_the_level_at_the_device():
    assert Stimulus(path="p", device_gain_dbi=3, losses=(flat(11),)).gain_db(8e9) == pytest.approx(-14)
    radiated = Stimulus(path="p", distance_m=3, antenna_gain=flat(10), losses=(flat(2),))
    assert radiated.gain_db(8e9) == pytest.approx(-52.05, abs=0.01)
