"""Silence is no pass."""

import pytest

from bench.run.sequencer import rehearsal
from tests.bench.benches import SHORT, cable
from tests.bench.scenes import emission, spur
from tests.support import Rehearsed, device, rehearse, setup_of


def test_a_device_that_does_not_transmit_passes_nothing_that_is_measured(tmp_path):
    run = rehearse(tmp_path, scene="[emission]\ntransmits = false")
    measured = [r for r in run.sequencer.results if r.verdict != "not-applicable" and not r.declared]
    assert len(measured) == 8
    assert {result.verdict for result in measured} == {"inconclusive"}
    assert run.verdict() == "incomplete"


def test_a_device_on_another_channel_is_pointed_out(tmp_path):
    run = rehearse(tmp_path, "mean-psd", scene="[emission]\ncentre_offset_mhz = -1497.6")
    (result,) = run.of("mean-psd")
    assert result.verdict == "inconclusive"
    assert int(result.message.split("there is one at ")[1][:4]) == pytest.approx(6490, abs=100)


@pytest.mark.parametrize("path", ["horn", "cable"])
def test_nothing_passes_on_an_open_path(tmp_path, path):
    only = ("mean-psd", "peak-power", "exterior-limit", "other-emissions", "receiver-spurious")
    run = rehearse(tmp_path, only, scene=f'[bench]\nopen_paths = ["{path}"]', lab=SHORT)
    assert "pass" not in {result.verdict for result in run.sequencer.results if result.path == path}
    assert f'path "{path}"' in " ".join(result.message for result in run.of("mean-psd"))
    assert {run.verdict(name) for name in only[:3]} == {"inconclusive"}


def test_a_table_is_never_extrapolated(tmp_path):
    bench = cable(loss="{ points = [[1000, 1.0], [10000, 2.0]] }")
    run = rehearse(tmp_path, ("mean-psd", "peak-power"), bench=bench, lab=SHORT, scene=spur(500, -40))
    for requirement in ("mean-psd", "peak-power"):
        missing = [(r.band_low_hz, r.band_high_hz) for r in run.of(requirement) if r.verdict != "pass"]
        assert missing == [(30e6, 1e9), (10e9, 10.6e9), (10.6e9, 11e9)]
        assert run.verdict(requirement) == "inconclusive"


def test_an_analyzer_that_ends_early_leaves_a_gap(tmp_path):
    bench = cable(high=40000).replace("[[path]]", 'model = "FSW-13"\n[[path]]')
    (gap,) = (r for r in rehearse(tmp_path, "mean-psd", bench=bench).of("mean-psd") if r.verdict != "pass")
    assert (gap.verdict, gap.band_low_hz, gap.band_high_hz) == ("inconclusive", 13.6e9, 40e9)


def test_an_overload_that_ranging_cannot_cure_passes_nothing_and_hides_no_failure(tmp_path):
    run = rehearse(tmp_path, "mean-psd", scene=emission(-10, 35), lab=SHORT)
    assert run.at("mean-psd", 8e9).verdict == "fail"
    assert run.at("mean-psd", 8e9).value == pytest.approx(-10, abs=0.3)
    assert not any(run.acquisitions[n].conditions.overloaded for r in run.of("mean-psd") for n in r.acquisitions)


def test_an_understated_antenna_gain_cannot_pass_a_spur_by_cable(tmp_path):
    # 3 dB too little makes -89.5 read -92.5 by cable, and the horn does not reach down to 500 MHz.
    run = rehearse(tmp_path, "mean-psd", scene="[emission]\nantenna_gain_dbi = 6\n" + spur(500, -89.5), lab=SHORT)
    result = run.at("mean-psd", 500e6)
    assert result.verdict == "inconclusive" and "antenna gain" in result.message


def test_a_device_that_dies_after_its_mean_psd_has_no_passing_peak(tmp_path):
    setup = setup_of(tmp_path, bench=cable(), lab=SHORT)
    with rehearsal(setup) as sequencer:
        sequencer.measure("mean-psd", "m")
        rig = sequencer.station.rack
        rig.device.enter("off", rig.channels["m"])
        rig.device.enter = lambda state, channel: None
        sequencer.measure("peak-power", "m")
    run = Rehearsed(setup, sequencer)
    assert run.verdict("mean-psd") == "pass"
    assert {result.verdict for result in run.of("peak-power")} == {"inconclusive"}


def test_a_dead_amplifier_is_noticed_by_a_floor_under_thermal_noise(tmp_path):
    setup = setup_of(tmp_path, bench=cable(), lab=SHORT, dut=device())
    with rehearsal(setup) as sequencer:
        # The simulator keeps its 20 dB, while the bench is told 40.
        path = setup.basis.paths["cable"]
        louder = path.amplifiers[0].model_copy(update={"value_db": (40.0, 40.0)})
        setup.basis.paths["cable"] = path.model_copy(update={"amplifiers": (louder,)})
        sequencer.measure("mean-psd", "m")
    result = Rehearsed(setup, sequencer).at("mean-psd", 2e9)
    assert result.verdict == "inconclusive" and "thermal" in result.message
