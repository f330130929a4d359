"""Ranging traffic in normal operation, and its true timing."""

import numpy as np
import pytest
from pytest import approx

from tests.instruments.sim.world.helpers import acquire, level, trace, world

THREE_FRAMES = """
[traffic]
block_ms = 144
round_ms = 6
hopping = true
jitter_us = 10
frame = [{ length_us = 200 }, { offset_ms = 2, length_us = 200 }, { offset_ms = 4, length_us = 350, level_db = -2.4 }]
"""


def ranging(text=THREE_FRAMES):
    return world(text, state="normal")


def bursts(levels_dbm, dwell_s):
    """The start, length and middle level of each whole burst."""
    on = levels_dbm > -70
    rises, falls = np.flatnonzero(on[1:] & ~on[:-1]) + 1, np.flatnonzero(~on[1:] & on[:-1]) + 1
    falls = falls[falls > rises[0]]
    rises = rises[: falls.size]
    return rises * dwell_s, (falls - rises) * dwell_s, levels_dbm[(rises + falls) // 2]


def test_the_true_airtime():
    true = ranging().truth.airtime()
    assert true.per_hour_s == approx(25_000 * 750e-6, abs=1e-3)
    assert true.longest_burst_s == approx(350e-6)
    assert true.mean_off_s == approx((144e-3 - 750e-6) / 3, rel=1e-4)
    # A second reaches into eight blocks, and at times hopping brings all their rounds within it.
    assert true.busiest_second_s == approx(8 * 750e-6)


def test_the_true_airtime_has_the_spells_and_follows_the_states():
    made = world("[[timing.spell]]\nstart_s = 100\nduration_s = 10\non_ms = 6\nperiod_ms = 50", state="off")
    true = made.truth.airtime()
    assert (true.per_hour_s, true.busiest_second_s) == approx((3590 * 0.004 + 1.2, 0.12), abs=1e-3)
    made.clock.sleep(9)
    made.device.enter("test")
    made.clock.sleep(1)
    assert made.truth.airtime_between(0, 10).per_hour_s == approx(360)
    assert made.truth.airtime_between(0, 9).bursts == 0


@pytest.mark.parametrize(("detector", "top_dbm"), [("rms", -43), ("peak", -3 - 20 * np.log10(50))])
def test_each_frame_has_its_offset_length_and_level(detector, top_dbm):
    starts_s, lengths_s, levels_dbm = bursts(trace(ranging(), points=500_000, dwell_s=2e-6, detector=detector), 2e-6)
    last = np.flatnonzero(lengths_s > 300e-6)[1:]
    assert last.size >= 5
    assert lengths_s[last] == approx(350e-6, abs=5e-6)
    assert lengths_s[last - 1] == approx(200e-6, abs=5e-6)
    assert levels_dbm[last] == approx(top_dbm - 2.4, abs=0.1)
    assert levels_dbm[last - 2] == approx(top_dbm, abs=0.1)
    gaps_s = starts_s[last] - starts_s[last - 2]
    assert gaps_s == approx(4e-3, abs=23e-6)
    assert np.ptp(gaps_s) > 4e-6


def test_rounds_hop_over_every_place_of_their_block():
    made = ranging("[traffic]\nblock_ms = 24\nround_ms = 6\nhopping = true")
    rounds = np.diff(bursts(trace(made, points=100_000, dwell_s=1e-4), 1e-4)[0]) / 6e-3
    assert rounds == approx(rounds.round(), abs=0.02)
    assert set(rounds.round()) == set(range(1, 8))


@pytest.mark.parametrize("span_hz", [0, 10])
@pytest.mark.parametrize("dwell_s", [50e-6, 1e-3, 0.3])
def test_a_record_holds_the_energy_of_its_frames(span_hz, dwell_s):
    made, points = ranging(THREE_FRAMES.replace("hopping = true", "")), round(7.2 / dwell_s)
    power = np.mean(10 ** (trace(made, span_hz=span_hz, points=points, dwell_s=dwell_s) / 10))
    assert power == approx(10**-4.3 * (400 + 350 * 10**-0.24) / 144e3 + 10**-9.2, rel=0.002)


def test_frames_can_be_stronger_than_in_test_mode():
    made = world("[frame]\n[traffic]\nlevel_db = 1.5")
    wanted = {"points": 10_000, "dwell_s": 20e-6}
    in_test = trace(made, **wanted).max()
    made.device.enter("normal")
    assert trace(made, **wanted).max() == approx(in_test + 1.5, abs=0.05)


def test_only_the_strong_frame_overloads():
    # 50 MHz hold -3 dBm, and the mixer takes +5.
    for level_db, overloads in ((7, False), (9, True)):
        made = ranging(f"[traffic]\nframe = [{{}}, {{ offset_ms = 2, level_db = {level_db} }}]")
        assert acquire(made, points=1000, reference_dbm=10)[1] is overloads


def test_max_hold_catches_the_strongest_millisecond():
    held = trace(ranging(), span_hz=1e6, sweeps=2000)
    assert held == approx(-43 + 10 * np.log10(0.35) - 2.4, abs=0.05)


@pytest.mark.parametrize("samples", [2, 100])
def test_the_noise_between_frames_has_the_scatter_of_its_samples(samples):
    power = 10 ** (trace(ranging(), centre_hz=3e9, points=200_000, dwell_s=samples * 1e-6) / 10) / 10**-9.2
    assert (power.mean(), power.std()) == approx((1, samples**-0.5), rel=0.02)


def test_steady_signals_and_ambient_bursts_show_between_the_frames():
    ambients = "[[ambient]]\nfrequency_mhz = 3000\nconducted = true\n"
    made = ranging(THREE_FRAMES + f"{ambients}level_dbm = -70\n{ambients}level_dbm = -40\non_ms = 2\nperiod_ms = 100")
    levels_dbm = trace(made, centre_hz=3e9, points=100_000, dwell_s=1e-5)
    assert np.median(levels_dbm) == approx(-69.97, abs=0.03)
    assert np.mean(levels_dbm > -43) == approx(0.02, abs=2e-4)


def test_a_modes_plain_timing_replaces_the_traffic():
    made = ranging(THREE_FRAMES + '[[mode]]\nname = "main"\ntiming = { on_ms = 1, period_ms = 10 }')
    assert level(made, dwell_s=0.1) == approx(-53, abs=0.02)
