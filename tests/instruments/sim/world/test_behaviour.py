"""The device answers what the generator sends. With no stimulus path, its level is the level at the device."""

import numpy as np
import pytest
from pytest import approx

from instruments.roles import Signal
from instruments.sim.spec import DaaSpec, LbtSpec, ZoneSpec
from tests.instruments.sim.world.helpers import MODE, level, trace, world

ZONES = (ZoneSpec(threshold_dbm=-38, psd_dbm_per_mhz=-80), ZoneSpec(threshold_dbm=-61, psd_dbm_per_mhz=-65))
LISTENS = MODE.model_copy(
    update={
        "daa": (DaaSpec(low_hz=7.8e9, high_hz=8.2e9, check_time_s=5.1, avoidance_hz=200e6, zones=ZONES),),
        "lbt": (LbtSpec(low_hz=7.9e9, high_hz=8.1e9, threshold_dbm=-7),),
    }
)
VICTIM_HZ = 8.05e9


def device(mitigation, text="", state="adaptive", after_s=0):
    made = world(text, modes=(LISTENS,), mitigations=(mitigation,), state=state)
    made.clock.sleep(after_s)
    return made


def play(made, level_dbm, frequency_hz=VICTIM_HZ):
    return lambda: made.set_signal(None if level_dbm is None else Signal(frequency_hz, level_dbm))


def transmits(made):
    return level(made, points=5) > -50


@pytest.mark.parametrize(("text", "check_s"), [("", 6.1), ("[daa]\ncheck_time_s = 4", 4)])
def test_the_initial_check(text, check_s):
    readings = trace(device("daa", text), points=8000)
    assert readings[:100].mean() == approx(-82.49, abs=0.05)  # -83 with the floor of -92
    assert 0.010 + np.argmax(readings > -50) * 1e-3 == approx(check_s, abs=1.5e-3)


@pytest.mark.parametrize(
    ("victim_dbm", "error_db", "psd_dbm"),
    [(-38, 0, -82.49), (-38, 0.5, -67.98), (-61, 0, -67.98), (-61, 0.5, -43), (-63, None, -67.98), (-63.5, None, -43)],
)
def test_zones(victim_dbm, error_db, psd_dbm):
    made = device("daa", "" if error_db is None else f"[daa]\nthreshold_error_db = {error_db}", after_s=7)
    play(made, victim_dbm)()
    made.clock.sleep(1)
    assert level(made) == approx(psd_dbm, abs=0.06)


def test_daa_response_and_return():
    made = device("daa", "[daa]\nresponse_s = 1.5", after_s=7)
    readings = trace(made, points=15_000, events=[(1, play(made, -50)), (4, play(made, None))])
    assert np.flatnonzero(readings < -50)[[0, -1]] == approx([2500, 13_999], abs=1)


@pytest.mark.parametrize(("text", "width_mhz"), [("", 210), ("[daa]\navoidance_mhz = 150", 150)])
def test_avoidance_bandwidth(text, width_mhz):
    made = device("daa", text, after_s=7)
    play(made, -50)()
    made.clock.sleep(1)
    avoided_mhz = 7900 + np.flatnonzero(trace(made, centre_hz=VICTIM_HZ, span_hz=300e6, points=301) < -55)
    assert avoided_mhz[[0, -1]] == approx([8050 - width_mhz / 2, 8050 + width_mhz / 2], abs=1.1)


def test_backing_off_lowers_the_peak_alike():
    made = device("daa", "[daa]\nlevel_error_db = 1", after_s=7)
    play(made, -50)()
    made.clock.sleep(1)
    assert level(made) == approx(-64, abs=0.03)
    assert level(made, detector="peak", rbw_hz=10e6) == approx(-3 - 13.98 - 21, abs=0.03)


def test_a_victim_heard_in_the_check_is_avoided_from_its_end():
    made = device("daa", "[daa]\nresponse_s = 100")
    assert trace(made, points=9000, events=[(1, play(made, -50)), (2, play(made, None))]).max() < -67


@pytest.mark.parametrize(("key", "after_s"), [("initial_probability", 1), ("service_probability", 7)])
def test_detection_probability(key, after_s):
    made, detected = device("daa", f"[daa]\n{key} = 0.7"), 0
    for _ in range(200):
        made.device.enter("adaptive")
        made.clock.sleep(after_s)
        play(made, -50)()
        made.clock.sleep(7)
        detected += not transmits(made)
        play(made, None)()
    assert detected == approx(140, abs=20)


@pytest.mark.parametrize(
    ("mitigation", "state", "frequency_hz"),
    [
        ("ldc", "adaptive", VICTIM_HZ),
        ("daa", "test", VICTIM_HZ),
        ("lbt", "test", VICTIM_HZ),
        ("lbt", "adaptive", 8.11e9),
    ],
)
def test_no_reaction_if_undeclared_disabled_or_out_of_band(mitigation, state, frequency_hz):
    made = device(mitigation, state=state, after_s=7)
    play(made, 0, frequency_hz)()
    made.clock.sleep(2)
    assert transmits(made)


def test_lbt_switches_off_and_stays_silent():
    made = device("lbt")
    readings = trace(made, points=15_000, events=[(0.1, play(made, -7)), (0.6, play(made, None))])
    assert np.flatnonzero(readings < -60)[[0, -1]].tolist() == [104, 13_599]


@pytest.mark.parametrize(("error_db", "hears"), [(0, True), (0.5, False)])
def test_lbt_threshold_and_listening_before_talking(error_db, hears):
    made = device("lbt", f"[lbt]\nthreshold_error_db = {error_db}\nresponse_ms = 500", state="off")
    play(made, -7)()
    made.device.enter("adaptive")
    assert transmits(made) != hears


@pytest.mark.parametrize("remembers", [True, False])
def test_lbt_across_a_power_cycle(remembers):
    made = device("lbt", f"[lbt]\nremembers = {str(remembers).lower()}")
    trace(made, events=[(0.01, play(made, 0)), (0.05, play(made, None))])
    made.device.enter("off")
    made.device.enter("adaptive")
    assert transmits(made) != remembers
    made.clock.sleep(13)
    assert transmits(made)


def test_a_pulsed_victim_shows_as_pulses():
    made = world(state="off")
    pulses = [(0.0102, lambda: made.set_signal(Signal(8e9, -20, 1e-4, 0.02)))]
    readings = trace(made, events=pulses)
    assert np.flatnonzero(readings > -80).tolist() == [10, 30, 50, 70, 90]
    assert readings[10] == approx(-20 - 20 - 10, abs=0.02)


def test_an_armed_device_sends_only_after_a_trigger():
    made = device("tbt", state="armed")
    readings = trace(made, points=5000, events=[(1.0002, made.device.trigger)])
    assert np.flatnonzero(readings > -60).tolist() == list(range(1000, 3000, 100))


@pytest.mark.parametrize(("mitigation", "text"), [("tbt", "[trigger]\nuntriggered = true"), ("ldc", "")])
def test_a_device_that_needs_no_trigger(mitigation, text):
    assert trace(device(mitigation, text, state="armed"), points=200).max() > -47


@pytest.mark.parametrize(("frequency_hz", "tolerated_dbm"), [(8.2e9, -75), (7.5e9, -40), (9e9, -40)])
def test_receiver_tolerance(frequency_hz, tolerated_dbm):
    made = world(state="receive")
    play(made, tolerated_dbm + 0.5, frequency_hz)()
    assert made.device.receive_packets(2000) < 1400
    play(made, tolerated_dbm - 0.5, frequency_hz)()
    assert made.device.receive_packets(2000) > 1960
    assert made.clock.now() == approx(8)


def test_packets_without_an_interferer():
    assert world(state="receive").device.receive_packets(1000) == 1000
    assert world(state="off").device.receive_packets(1000) == 0
    lossy = world("[receiver]\npacket_error_rate = 0.2", state="receive")
    assert lossy.device.receive_packets(1000) == approx(800, abs=40)
