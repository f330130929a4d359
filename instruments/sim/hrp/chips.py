"""A frame as chips of +1, 0 and -1: preamble, SFD, STS, PHR and payload.

Coded data and the STS cipher's output look random, so they are drawn from a seed. All else follows the standard.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from instruments.sim.hrp.codes import DELIMITERS, PREAMBLES

Chips = NDArray[np.int8]
Prf = Literal["bprf", "hprf"]

CHIP_HZ = 499.2e6
PREAMBLE_SPREAD = 4
STS_UNIT_CHIPS = 512
STS_SPREAD = {"bprf": 8, "hprf": 4}
# 19 bits, and the convolutional code's tail.
PHR_SYMBOLS = 21
BPRF_PHR_CHIPS = 512
# Chips in a payload symbol, by data rate in Mbit/s.
SYMBOL_CHIPS = {"bprf": {0.85: 512, 6.81: 64}, "hprf": {6.81: 64, 27.24: 16}}
REED_SOLOMON_BITS, PARITY_BITS = 330, 48
REGISTER = 15


@dataclass(frozen=True)
class Layout:
    """What a frame holds. With no payload it has no PHR either."""

    prf: Prf
    preamble_code: int
    preamble_symbols: int
    sfd: int
    sts_segments: int
    sts_length: int
    payload_octets: int
    data_rate_mbps: float
    seed: int


def synthesise(layout: Layout) -> Chips:
    rng = np.random.default_rng(layout.seed)
    code = ternary(PREAMBLES[layout.preamble_code])
    symbols = np.concatenate((np.ones(layout.preamble_symbols, np.int8), ternary(DELIMITERS[layout.sfd])))
    parts = [np.outer(symbols, _spread(code, PREAMBLE_SPREAD)).ravel()]
    gap, spread = np.zeros(STS_UNIT_CHIPS, np.int8), STS_SPREAD[layout.prf]
    for _ in range(layout.sts_segments):
        parts += [gap, _spread(_signs(rng, layout.sts_length * STS_UNIT_CHIPS // spread), spread)]
    if layout.sts_segments:
        parts.append(gap)
    if layout.payload_octets:
        parts += _data(layout, code, rng)
    return np.concatenate(parts).astype(np.int8)


def ternary(text: str) -> Chips:
    return np.array(["-0+".index(sign) - 1 for sign in text], np.int8)


def scrambler(code: Chips, count: int) -> Chips:
    """The bits of the register 1 + D^14 + D^15, which starts from the signs of the preamble code."""
    bits = [int(sign > 0) for sign in code[code != 0][:REGISTER]]
    for _ in range(min(count, 2**REGISTER - 1)):
        bits.append(bits[-REGISTER] ^ bits[1 - REGISTER])
    return np.resize(np.array(bits[REGISTER:], np.int8), count)


def _data(layout: Layout, code: Chips, rng: np.random.Generator) -> list[Chips]:
    bits = 8 * layout.payload_octets
    symbols = bits + PARITY_BITS * math.ceil(bits / REED_SOLOMON_BITS)
    chips = SYMBOL_CHIPS[layout.prf][layout.data_rate_mbps]
    if layout.prf == "bprf":
        header = PHR_SYMBOLS * BPRF_PHR_CHIPS // 8
        scrambled = scrambler(code, header + symbols * chips // 8)
        return [_hopping(scrambled[:header], BPRF_PHR_CHIPS, rng), _hopping(scrambled[header:], chips, rng)]
    # An HPRF symbol is two bursts, each followed by a guard of its own length. A PHR symbol is twice as long.
    pulses, spread = (8, 2) if chips == 64 else (4, 1)
    bursts = (1 - 2 * scrambler(code, (4 * PHR_SYMBOLS + 2 * symbols) * pulses)).reshape(-1, pulses)
    slots = np.zeros((len(bursts), chips // 2), np.int8)
    slots[:, : pulses * spread : spread] = bursts * _signs(rng, len(bursts))[:, None]
    return [slots.ravel()]


def _hopping(scrambled: Chips, chips: int, rng: np.random.Generator) -> Chips:
    """BPM-BPSK: a symbol has eight slots, and one burst. One bit picks the half, and the scrambler one of two slots."""
    bursts = scrambled.reshape(-1, chips // 8)
    count = len(bursts)
    symbols = np.zeros((count, 8, chips // 8), np.int8)
    slot = 4 * rng.integers(2, size=count) + bursts[:, 0]
    symbols[np.arange(count), slot] = (1 - 2 * bursts) * _signs(rng, count)[:, None]
    return symbols.ravel()


def _signs(rng: np.random.Generator, count: int) -> Chips:
    return (1 - 2 * rng.integers(2, size=count)).astype(np.int8)


def _spread(pulses: Chips, factor: int) -> Chips:
    chips = np.zeros(pulses.size * factor, np.int8)
    chips[::factor] = pulses
    return chips
