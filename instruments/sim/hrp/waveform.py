"""What a Gaussian filter passes of one frame: its mean power and its peak, by the offset from the carrier.

Both are relative to the frame's power in 1 MHz while it lasts, for a flat pulse spectrum and without the ripple.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from instruments.sim.hrp.chips import CHIP_HZ, Layout, synthesise

Values = NDArray[np.float64]

# The filter is followed to this many RBWs on each side, where it is 75 dB down.
REACH_RBWS = 2.5
NODES_PER_RBW = 6
# A narrower filter rings for longer than the silence that is left round the frame.
NARROWEST_PEAK_HZ = 100e3
SILENT_CHIPS = 8192
# The preamble repeats, so more of it than this adds no new peak.
DISTINCT_SYMBOLS = 64
# Between two samples the power rises by less than the inverse of this.
NEAR_THE_TOP = 0.85
WEIGHTS = 512
BATCH = 200_000


class Waveform:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._chips = synthesise(layout)
        self._pulses = int(np.count_nonzero(self._chips))
        self.duration_s = self._chips.size / CHIP_HZ
        # The energy density of one pulse, in the unit of the results.
        self.pulse_density = self.duration_s / (self._pulses * 1e6)
        self.ripple = lru_cache(maxsize=16)(self._ripple)
        self.flat_peaks = lru_cache(maxsize=16)(self._flat_peaks)

    def _ripple(self, rbw_hz: float) -> Values:
        """The smoothed spectrum, whose mean is 1, at even steps from the carrier to the chip rate. Then it repeats."""
        # Smoothing with a Gaussian is a Gaussian window on the autocorrelation.
        sigma_chips = math.sqrt(2 * math.log(2)) * CHIP_HZ / (math.pi * rbw_hz)
        lags = min(math.ceil(6 * sigma_chips), self._chips.size)
        windowed = self._correlation[:lags] * np.exp(-0.5 * (np.arange(lags) / sigma_chips) ** 2)
        size = _quick_size(max(min(16 * lags, 2**19), 2 * lags, 512))
        half = 2 * np.fft.rfft(windowed, size).real - windowed[0]
        return np.asarray(np.maximum(np.concatenate((half, half[-2::-1])), 1e-6))

    def _flat_peaks(self, rbw_hz: float) -> Values:
        """The peaks for a flat pulse spectrum, on the same range as the ripple."""
        half = self.peaks(np.linspace(0, CHIP_HZ / 2, math.ceil(CHIP_HZ / 2 / rbw_hz * NODES_PER_RBW) + 1), rbw_hz)
        return np.concatenate((half, half[-2::-1]))

    def peaks(self, offsets_hz: Values, rbw_hz: float, amplitude: Callable[[Values], Values] | None = None) -> Values:
        """The highest power behind the filter during the frame. `amplitude` is the pulse's spectrum, by offset."""
        period = self._transform.size // 2
        bin_hz = CHIP_HZ / period
        size = _quick_size(2 * REACH_RBWS * rbw_hz / bin_hz)
        transform = self._transform if size <= period else np.resize(self._transform, period + size)
        # Neighbouring bins share a weight, since the filter and the pulse are smooth.
        shared = math.gcd(size, 2 ** max((size // WEIGHTS).bit_length() - 1, 0))
        places = np.arange(0, size, shared) + (shared - 1) / 2
        found = []
        for batch_hz in np.array_split(offsets_hz, min(math.ceil(offsets_hz.size * size / BATCH), offsets_hz.size)):
            firsts = np.rint(batch_hz / bin_hz).astype(np.int64) - size // 2
            f = (firsts[:, None] + places) * bin_hz
            weights = np.exp2(-2 * ((f - batch_hz[:, None]) / rbw_hz) ** 2)
            if amplitude:
                weights *= amplitude(f)
            # Single precision has no room for a far skirt, so each row is scaled.
            scale = weights.max(axis=1)
            bins = sliding_window_view(transform, size)[firsts % period].reshape(batch_hz.size, -1, shared)
            bins *= np.maximum(weights / scale[:, None], 1e-12).astype(np.float32)[..., None]
            voltage = np.fft.ifft(bins.reshape(batch_hz.size, size))
            found.append(_tops(voltage.real**2 + voltage.imag**2) * (scale * size * bin_hz) ** 2)
        return np.asarray(np.concatenate(found) * self.pulse_density)

    @cached_property
    def _correlation(self) -> Values:
        spectrum = np.fft.rfft(self._chips, _quick_size(2 * self._chips.size))
        return np.fft.irfft(np.abs(spectrum) ** 2)[: self._chips.size] / self._pulses

    @cached_property
    def _transform(self) -> NDArray[np.complex64]:
        """Two periods of the chips' spectrum."""
        chips = self._chips
        if self._layout.preamble_symbols > DISTINCT_SYMBOLS:
            chips = synthesise(replace(self._layout, preamble_symbols=DISTINCT_SYMBOLS))
        return np.tile(np.fft.fft(chips, _quick_size(chips.size + SILENT_CHIPS)).astype(np.complex64), 2)


# The modes of a device, and the devices of a test run, mostly send the same frame.
waveform_of = lru_cache(maxsize=8)(Waveform)


def _tops(power: NDArray[np.floating]) -> Values:
    """Each row's maximum between its samples, from a Gaussian through each high sample and its neighbours."""
    tops = power.max(axis=1)
    rows, columns = np.divmod(np.flatnonzero(power >= NEAR_THE_TOP * tops[:, None]), power.shape[1])
    before, at, after = (
        np.log(power[rows, (columns + step) % power.shape[1]].astype(np.float64) + 1e-300) for step in (-1, 0, 1)
    )
    rise = (after - before) ** 2 / (8 * np.maximum(2 * at - before - after, 1e-12))
    highest = tops.astype(np.float64)
    np.maximum.at(highest, rows, np.exp(at + rise * ((at >= before) & (at >= after))))
    return np.asarray(highest)


def _quick_size(least: float) -> int:
    """An even length of at least this, with small factors only."""
    return min(odd << max(math.ceil(math.log2(least / odd)), 1) for odd in (1, 3, 5, 7, 9, 15, 25, 27))
