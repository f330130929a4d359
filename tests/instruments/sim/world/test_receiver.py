"""A receiving chain that is not ideal: compression, the scatter of peak noise, and dead time."""

import math

import numpy as np
import pytest
from pytest import approx

from instruments.errors import BenchError
from instruments.roles import Prompt
from instruments.sim.operator import SimOperator
from instruments.sim.spec import PathSpec
from tests.instruments.sim.world.helpers import ISOTROPIC, flat, level, settings, trace, world

AMPLIFIED = PathSpec(name="cable", kind="conducted", amplifiers=(flat(22),), losses_after=(flat(2),))
LIMIT = '[[amplifier]]\npath = "cable"\noutput_p1db_dbm = 10\n'
ROOMY = {"attenuation_db": 20, "reference_dbm": 30}
BESIDE_HZ = 8.38e9


def amplified(text, pad_db=0.0):
    made = world(ISOTROPIC + text, paths=(AMPLIFIED,))
    SimOperator(made).ask(Prompt("pad", "", {"path": "cable", "loss_db": pad_db}))
    return made


def regrowth_dbm(made, **wanted):
    """What is read beside the channel, less the noise."""
    on_dbm = level(made, centre_hz=BESIDE_HZ, dwell_s=1.0, **wanted)
    made.device.enter("off")
    off_dbm = level(made, centre_hz=BESIDE_HZ, dwell_s=1.0, **wanted)
    made.device.enter("test")
    return 10 * math.log10(10 ** (on_dbm / 10) - 10 ** (off_dbm / 10))


def test_a_tone_at_the_1_db_point_loses_1_db():
    made = amplified(LIMIT + '[[spur]]\nfrequency_mhz = 3000\nlevel_dbm = -11\nwhen = "powered"')
    assert level(made, centre_hz=3e9, **ROOMY) == approx(10 - 2, abs=0.01)


@pytest.mark.parametrize("frames", ["", "[frame]\ncarrier_leak_db = -300\n"])
def test_regrowth_is_of_third_order_and_a_pad_cures_it(frames):
    # With so low a peak the amplifier is nearly linear, and with so high a mean its regrowth is over the noise.
    text = "[emission]\nmean_psd_dbm_per_mhz = -5\npeak_dbm = -15\n" + frames + LIMIT
    strong, weak = (regrowth_dbm(amplified(text, pad_db)) for pad_db in (20, 23))
    assert strong - weak == approx(9, abs=0.2)
    assert level(amplified(frames + LIMIT, 40)) == approx(level(amplified(frames), **ROOMY) - 40, abs=0.05)


def test_the_attenuator_does_not_cure_the_amplifier():
    made = amplified(LIMIT)
    assert level(made, **ROOMY) < -43 + 20 - 1
    assert regrowth_dbm(made, attenuation_db=10) == approx(regrowth_dbm(made, attenuation_db=20), abs=0.05)


def test_the_attenuator_cures_the_mixer():
    made = world("emission = { mean_psd_dbm_per_mhz = -10, peak_dbm = -10 }\nanalyzer.mixer_p1db_dbm = 10")
    assert regrowth_dbm(made, attenuation_db=10) - regrowth_dbm(made, attenuation_db=13) == approx(6, abs=0.2)


def test_a_pad_takes_signal_but_not_the_amplifiers_noise_and_comes_out_again():
    made, plain = amplified("", 10), amplified("")
    assert level(made, **ROOMY) == approx(-33, abs=0.01)
    assert level(made, centre_hz=3e9) == approx(level(plain, centre_hz=3e9), abs=0.06)
    made.set_pad("cable", 0)
    assert level(made, **ROOMY) == approx(-23, abs=0.01)


@pytest.mark.parametrize(("path", "loss_db", "message"), [("cabel", 3, "no path 'cabel'"), ("cable", -3, "0 dB or")])
def test_a_wrong_pad_is_refused(path, loss_db, message):
    with pytest.raises(BenchError, match=message):
        SimOperator(amplified("")).ask(Prompt("pad", "", {"path": path, "loss_db": loss_db}))


@pytest.mark.parametrize(("traffic", "sweeps"), [("", 1), ("", 10), ("[traffic]", 1)])
def test_peak_noise_is_the_log_of_the_samples_plus_a_gumbel_variable(traffic, sweeps):
    made = world('analyzer.peak_noise = "gumbel"\n' + traffic, state="normal")
    peaks = 10 ** (trace(made, centre_hz=3e9, points=100_000, detector="peak", sweeps=sweeps) / 10) / 10**-9.2
    gumbel = peaks - math.log(1000 * sweeps)
    assert (gumbel.mean(), gumbel.std()) == approx((0.5772, math.pi / math.sqrt(6)), abs=0.02)
    assert np.mean(gumbel > 5) == approx(math.exp(-5), rel=0.15)


@pytest.mark.parametrize(("more", "ten_s"), [("", 6.0), ("retrace_s = 0.01", 1.59)])
def test_dead_time_comes_on_top_of_each_sweep(more, ten_s):
    made = world("[analyzer]\ndead_time_s = 0.5\n" + more)
    assert [made.sweep_duration(settings(points=100, sweeps=n)) for n in (1, 10)] == approx([0.6, ten_s])


def test_the_first_point_comes_after_the_lead():
    made = world("analyzer = { dead_time_s = 1, lead_s = 0.4 }")
    chosen = settings(points=100, dwell_s=0.01)
    made.clock.sleep(0.65)
    made.device.enter("off")
    made.clock.sleep(2)
    assert np.count_nonzero(made.sweep(chosen, 0.0, 8e9, 8e9)[0] > -50) == 25
