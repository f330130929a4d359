"""An emission is "other" only when it is shown to remain with UWB off."""

import pytest

from bench.run.sequencer import rehearsal
from tests.bench.benches import SHORT, cable
from tests.bench.scenes import emission, spur
from tests.support import Rehearsed, rehearse, setup_of

ALL = ("operating-bandwidth", "mean-psd", "peak-power", "other-emissions")
POWERED = 'when = "powered"'


def by_cable(folder, scene, only=ALL):
    return rehearse(folder, only, bench=cable(), lab=SHORT, scene=scene)


@pytest.mark.parametrize("frequency_mhz", [2450.5, 8000.4])
def test_a_clock_over_the_uwb_mask_is_judged_as_an_other_emission(tmp_path, frequency_mhz):
    run = by_cable(tmp_path, spur(frequency_mhz, -31, POWERED))
    assert [run.verdict(name) for name in ALL] == ["pass"] * 4
    assert run.at("other-emissions", frequency_mhz * 1e6).value == pytest.approx(-31, abs=0.3)
    assert "other-emissions" in run.at("mean-psd", frequency_mhz * 1e6).conditions
    assert run.at("mean-psd", 8e9).value == pytest.approx(-43, abs=0.3)
    assert run.of("operating-bandwidth")[0].value == pytest.approx(499.2, abs=3)


def test_the_same_tone_fails_if_it_goes_with_the_transmitter(tmp_path):
    run = by_cable(tmp_path, spur(2450.5, -31))
    assert (run.verdict("mean-psd"), run.verdict("other-emissions")) == ("fail", "pass")


@pytest.mark.parametrize(("clock_mhz", "clock_dbm"), [(2440, -40), (2450.5, -84)])
def test_a_clock_does_not_shelter_a_uwb_spur_beside_or_under_it(tmp_path, clock_mhz, clock_dbm):
    result = by_cable(tmp_path, spur(clock_mhz, clock_dbm, POWERED) + spur(2450.5, -84.5)).at("mean-psd", 2.45e9)
    assert result.verdict == "fail"
    assert result.value == pytest.approx(-84.5, abs=0.3)


def test_nothing_is_excused_for_a_device_that_ignores_the_command_to_stop(tmp_path):
    setup = setup_of(tmp_path, bench=cable(), lab=SHORT, scene=emission(-40) + spur(2450, -60))
    with rehearsal(setup) as sequencer:
        device = sequencer.station.rack.device
        obey = device.enter
        device.enter = lambda state, channel: obey("test" if state == "idle" else state, channel)
        sequencer.measure("mean-psd", "m")
    run = Rehearsed(setup, sequencer)
    assert (run.at("mean-psd", 8e9).verdict, run.at("mean-psd", 2.45e9).verdict) == ("fail", "fail")


@pytest.mark.parametrize(("excess_db", "verdict"), [(0.5, "fail"), (-0.5, "pass")])
def test_the_limits_of_other_emissions(tmp_path, excess_db, verdict):
    limits = {100.05: -54, 300.05: -36, 5000.5: -30}
    run = by_cable(tmp_path, "".join(spur(f, v + excess_db, POWERED) for f, v in limits.items()), "other-emissions")
    for frequency_mhz, limit in limits.items():
        result = run.at("other-emissions", frequency_mhz * 1e6)
        assert (result.verdict, result.limit) == (verdict, limit)


@pytest.mark.parametrize(("excess_db", "verdict"), [(0.5, "fail"), (-0.5, "pass")])
def test_receiver_spurious_is_erp_below_1_ghz(tmp_path, excess_db, verdict):
    eirp = {900.05: -57 + 2.15, 5000.5: -47}
    scene = "".join(spur(f, level + excess_db, 'when = "receiving"') for f, level in eirp.items())
    results = by_cable(tmp_path, scene, "receiver-spurious").of("receiver-spurious")
    assert [(result.verdict, result.limit) for result in results] == [(verdict, -57), (verdict, -47)]
    assert [result.margin for result in results] == pytest.approx([-excess_db] * 2, abs=0.1)
