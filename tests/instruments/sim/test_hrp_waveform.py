"""The synthesised frame, against the standard's arithmetic and a filter that is worked out in time."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from instruments.sim.hrp.chips import Layout, scrambler, synthesise, ternary
from instruments.sim.hrp.codes import PREAMBLES
from instruments.sim.hrp.waveform import Waveform

CHIP_HZ = 499.2e6
BPRF = Layout("bprf", 9, 64, 2, 1, 64, 30, 6.81, seed=1)
HPRF = replace(BPRF, prf="hprf", preamble_code=25)


@pytest.mark.parametrize("index", PREAMBLES)
def test_every_preamble_code_has_a_perfect_periodic_autocorrelation(index):
    code = ternary(PREAMBLES[index]).astype(int)
    length, pulses = (127, 64) if index < 25 else (91, 81)
    assert [code @ np.roll(code, lag) for lag in range(code.size)] == [pulses] + [0] * (length - 1)


def test_the_scrambler_repeats_after_32767_bits_of_which_16384_are_ones():
    bits = scrambler(ternary(PREAMBLES[9]), 40_000)
    assert bits[:32767].sum() == 16384
    assert (bits[15:] == bits[1:-14] ^ bits[:-15]).all()


@pytest.mark.parametrize(
    ("layout", "chips", "pulses"),
    [
        # Preamble and SFD, STS with its gaps, PHR, and 240 bits with 48 of parity.
        (BPRF, 72 * 508 + 66 * 512 + 21 * 512 + 288 * 64, 72 * 64 + 4096 + 21 * 64 + 288 * 8),
        (replace(BPRF, payload_octets=0), 72 * 508 + 66 * 512, 72 * 64 + 4096),
        (replace(BPRF, sts_segments=0, sfd=0, data_rate_mbps=0.85), 72 * 508 + 309 * 512, 68 * 64 + 309 * 64),
        (HPRF, 72 * 364 + 66 * 512 + 21 * 128 + 288 * 64, 72 * 81 + 8192 + 21 * 32 + 288 * 16),
        (
            replace(HPRF, sts_segments=2, data_rate_mbps=27.24, payload_octets=42),
            72 * 364 + 131 * 512 + 21 * 32 + 432 * 16,
            72 * 81 + 16384 + 21 * 16 + 432 * 8,
        ),
    ],
)
def test_a_frame_has_the_chips_and_pulses_of_its_parts(layout, chips, pulses):
    made = synthesise(layout)
    assert (made.size, np.count_nonzero(made)) == (chips, pulses)


def test_twelve_octets_behind_128_symbols_take_178_us():
    layout = replace(BPRF, preamble_symbols=128, sts_segments=0, payload_octets=12)
    assert Waveform(layout).duration_s == approx(178.4e-6, abs=0.1e-6)


def voltage(chips, offset_hz, rbw_hz, late_chips=0.0):
    """Behind a Gaussian filter of unit gain, for pulses of unit spectrum, at each chip."""
    sigma_s = math.sqrt(math.log(2)) / (math.pi * rbw_hz)
    half = math.ceil(5 * sigma_s * CHIP_HZ)
    t = (np.arange(-half, half + 1) + late_chips) / CHIP_HZ
    response = np.exp(-0.5 * (t / sigma_s) ** 2 + 2j * np.pi * offset_hz * t) / (sigma_s * math.sqrt(2 * math.pi))
    return np.convolve(chips, response)


@pytest.mark.parametrize(
    ("layout", "offset_hz", "rbw_hz"), [(BPRF, 0, 50e6), (BPRF, -137e6, 50e6), (BPRF, 520e6, 8e6), (HPRF, 31e6, 20e6)]
)
def test_the_peak_is_that_of_the_chips_behind_the_filter(layout, offset_hz, rbw_hz):
    chips = synthesise(layout)
    peak = max(np.abs(voltage(chips, offset_hz, rbw_hz, late)).max() ** 2 for late in (0, 0.25, 0.5, 0.75))
    in_1_mhz = np.count_nonzero(chips) * 1e6 / (chips.size / CHIP_HZ)
    assert Waveform(layout).peaks(np.array([offset_hz]), rbw_hz)[0] == approx(peak / in_1_mhz, rel=0.01)


@pytest.mark.parametrize("offset_hz", [0, 17.3e6, 301e6])
def test_the_ripple_is_the_energy_behind_the_filter(offset_hz):
    chips, table = synthesise(BPRF), Waveform(BPRF).ripple(3e6)
    energy = (np.abs(voltage(chips, offset_hz, 3e6)) ** 2).sum() / CHIP_HZ
    smooth = np.count_nonzero(chips) * 1.0645 * 3e6
    assert np.interp(offset_hz, np.linspace(0, CHIP_HZ, table.size), table) == approx(energy / smooth, rel=0.002)
