"""What passes the RBW filter of an emission that carries a synthesised frame.

The spectrum is the pulse's envelope times the ripple of the chips, plus the carrier leak. It is scaled so that its
highest mean in 1 MHz is the stated mean, and its peak in 50 MHz at that frequency the stated peak.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from instruments.sim.hrp.chips import CHIP_HZ
from instruments.sim.hrp.waveform import NARROWEST_PEAK_HZ, NODES_PER_RBW, REACH_RBWS
from instruments.sim.world import filters
from instruments.sim.world.filters import PEAK_BANDWIDTH_HZ, PRESELECTOR_HZ, Passed, Tuning
from instruments.sim.world.spectrum import Modulation, Spectrum
from instruments.sim.world.units import MHZ, Array, decibels, linear

# Up to this RBW a sweep takes the envelope to be flat within the filter, so one table serves every spectrum.
FLAT_UP_TO_HZ = 10e6
SEARCH_STEP_HZ = 20e3


@dataclass(frozen=True)
class _Crest:
    """Where the mean in 1 MHz is highest, and the mean and the 50 MHz peak there, in the waveform's unit."""

    offset_hz: float
    mean: float
    peak: float


def crest_db(spectrum: Spectrum) -> float:
    """How far the waveform's own peak in 50 MHz is over its highest power in 1 MHz while it lasts."""
    crest = _crest(spectrum.plain)
    return 10 * math.log10(crest.peak / crest.mean)


def carrier_excess_db(spectrum: Spectrum) -> float:
    """A burst adds up best at the carrier, so the peak there may be this much over that at the highest mean."""
    peak = _with_leak(
        np.asarray(_pulses_at(spectrum.plain, 0.0, PEAK_BANDWIDTH_HZ)), np.asarray(_modulation(spectrum).leak)
    )
    return max(10 * math.log10(peak / _crest(spectrum.plain).peak), 0.0)


def psd_mw_per_mhz(spectrum: Spectrum, frequency_hz: Array) -> Array:
    """The mean in a 1 MHz filter, for a spectrum of either kind."""
    envelope = linear(spectrum.psd_dbm_per_mhz(frequency_hz))
    if spectrum.modulation is None:
        return envelope
    texture = _texture(spectrum.modulation, frequency_hz - spectrum.centre_hz)
    return envelope * texture / _crest(spectrum.plain).mean


def pulse_peak_mw(spectrum: Spectrum, impulse_hz: float) -> float:
    """The peak of one pulse whose voltage spectrum has this area."""
    density = _modulation(spectrum).waveform.pulse_density
    return float(linear(spectrum.peak_dbm)) / _crest(spectrum.plain).peak * density * impulse_hz**2


def top_peak_mw(spectrum: Spectrum, rbw_hz: float) -> float:
    """The peak in an RBW at the strongest frequency, were there no notch."""
    crest, wider_hz = _crest(spectrum.plain), max(rbw_hz, NARROWEST_PEAK_HZ)
    peak = _pulses_at(spectrum.plain, crest.offset_hz, wider_hz) * rbw_hz / wider_hz
    return float(linear(spectrum.peak_dbm)) * peak / crest.peak


@lru_cache(maxsize=32)
def emission(spectrum: Spectrum, tuning: Tuning, for_peaks: bool) -> Passed:
    """Unless it is `for_peaks`, the pulse peak only has to show an overload, and follows the envelope."""
    modulation, crest = _modulation(spectrum), _crest(spectrum.plain)
    average, highest = _envelope(spectrum, tuning)
    ripple = _ripple(modulation, spectrum.centre_hz, tuning) * (tuning.rbw_hz / MHZ)
    leak = modulation.leak * float(spectrum.amplitude(np.zeros(1))[0]) ** 2
    leak_average, leak_highest = (leak * share for share in filters.tone(spectrum.centre_hz, tuning))
    if for_peaks:
        peaks = _with_leak(_pulses(spectrum, tuning, highest), leak_highest)
        pulse_mw = peaks * (linear(spectrum.peak_dbm) / crest.peak)
    else:
        pulse_mw = highest * top_peak_mw(spectrum, tuning.rbw_hz)
    wide_mw = _envelope(spectrum, replace(tuning, rbw_hz=PRESELECTOR_HZ))[1] * linear(spectrum.peak_dbm)
    unit_mw = linear(spectrum.mean_psd_dbm_per_mhz) / crest.mean
    return Passed(
        (average * ripple + leak_average) * unit_mw, (highest * ripple + leak_highest) * unit_mw, pulse_mw, wide_mw
    )


def _modulation(spectrum: Spectrum) -> Modulation:
    assert spectrum.modulation is not None
    return spectrum.modulation


@lru_cache(maxsize=16)
def _crest(plain: Spectrum) -> _Crest:
    modulation = _modulation(plain)
    # The chips are real, so the spectrum is the same on both sides of the carrier.
    offsets_hz = np.arange(0.0, plain.bandwidth_hz / 2, SEARCH_STEP_HZ)
    means = plain.amplitude(offsets_hz) ** 2 * _texture(modulation, offsets_hz)
    offset_hz = float(offsets_hz[means.argmax()])
    leak = modulation.leak * np.exp2(-4 * (offset_hz / PEAK_BANDWIDTH_HZ) ** 2)
    peak = _with_leak(np.asarray(_pulses_at(plain, offset_hz, PEAK_BANDWIDTH_HZ)), leak)
    return _Crest(offset_hz, float(means.max()), float(peak))


def _texture(modulation: Modulation, offset_hz: Array) -> Array:
    """The ripple and the carrier in a 1 MHz filter, relative to the envelope."""
    carrier = np.exp2(-4 * np.minimum(np.abs(offset_hz) / MHZ, 10) ** 2)
    return np.asarray(_repeated(modulation.waveform.ripple(MHZ), offset_hz) + modulation.leak * carrier)


def _with_leak(pulses: Array, leak: Array) -> Array:
    """At some pulse the carrier is in phase."""
    return np.asarray((np.sqrt(pulses) + np.sqrt(leak)) ** 2)


def _envelope(spectrum: Spectrum, tuning: Tuning) -> tuple[Array, Array]:
    def density(f: Array) -> Array:
        return linear(spectrum.psd_dbm_per_mhz(f) - spectrum.mean_psd_dbm_per_mhz)

    return filters.filtered(density, spectrum.centre_hz, spectrum.reach_hz, tuning)


def _ripple(modulation: Modulation, centre_hz: float, tuning: Tuning) -> Array:
    """As for a tone, points that are more than half an RBW apart average over their bins."""
    table, offsets_hz = modulation.waveform.ripple(tuning.rbw_hz), tuning.frequency_hz - centre_hz
    if tuning.step_hz <= tuning.rbw_hz / 2 * (1 + 1e-9):
        return _repeated(table, offsets_hz)
    # The mean is 1, so the integral of the rest repeats as the table does.
    rest = table - 1
    integral_hz = (np.cumsum(rest) - rest / 2) * (CHIP_HZ / (table.size - 1))
    edges_hz = np.append(offsets_hz, offsets_hz[-1] + tuning.step_hz) - tuning.step_hz / 2
    return np.maximum(1 + np.diff(_repeated(integral_hz, edges_hz)) / tuning.step_hz, 0.0)


def _pulses(spectrum: Spectrum, tuning: Tuning, envelope: Array) -> Array:
    """The highest peak in each point's bin. `envelope` is the highest of the smoothed envelope there."""
    modulation, rbw_hz = _modulation(spectrum), tuning.rbw_hz
    if rbw_hz < NARROWEST_PEAK_HZ:
        wider = replace(tuning, rbw_hz=NARROWEST_PEAK_HZ)
        lines = _ripple(modulation, spectrum.centre_hz, tuning) / _ripple(modulation, spectrum.centre_hz, wider)
        return _pulses(spectrum, wider, envelope) * lines * (rbw_hz / NARROWEST_PEAK_HZ)
    offsets_hz, half_hz = tuning.frequency_hz - spectrum.centre_hz, tuning.step_hz / 2
    reach_hz = spectrum.reach_hz + REACH_RBWS * rbw_hz
    low_hz, high_hz = max(offsets_hz.min() - half_hz, -reach_hz), min(offsets_hz.max() + half_hz, reach_hz)
    if low_hz > high_hz:
        return np.zeros_like(offsets_hz)
    if not tuning.step_hz:
        return np.array([_exact(spectrum, float(offsets_hz[0]), rbw_hz)])
    flat = modulation.waveform.flat_peaks(rbw_hz) if rbw_hz <= FLAT_UP_TO_HZ else None
    step_hz = rbw_hz / NODES_PER_RBW if flat is None else CHIP_HZ / (flat.size - 1)
    nodes_hz = np.arange(math.floor(low_hz / step_hz), math.ceil(high_hz / step_hz) + 1, dtype=np.float64) * step_hz
    if flat is not None:
        return _highest(nodes_hz, _repeated(flat, nodes_hz), offsets_hz, half_hz) * envelope
    peaks = np.array([_exact(spectrum, float(node_hz), rbw_hz) for node_hz in nodes_hz])
    return _highest(nodes_hz, peaks, offsets_hz, half_hz)


def _exact(spectrum: Spectrum, offset_hz: float, rbw_hz: float) -> float:
    """Away from notches every emission of one shape has the same peaks, on both sides of its carrier."""
    low_hz, high_hz = (spectrum.centre_hz + offset_hz + side * REACH_RBWS * rbw_hz for side in (-1, 1))
    cuts = [(notch.low_mhz * MHZ, notch.high_mhz * MHZ) for notch in spectrum.notches]
    cuts += [(ceiling.low_hz, ceiling.high_hz) for ceiling in spectrum.ceilings]
    if any(low < high_hz and high > low_hz for low, high in cuts):
        return _pulses_at(spectrum, offset_hz, rbw_hz)
    return _pulses_at(spectrum.plain, abs(offset_hz), rbw_hz)


@lru_cache(maxsize=4096)
def _pulses_at(spectrum: Spectrum, offset_hz: float, rbw_hz: float) -> float:
    return float(_modulation(spectrum).waveform.peaks(np.array([offset_hz]), rbw_hz, spectrum.amplitude)[0])


def _highest(nodes_hz: Array, peaks: Array, offsets_hz: Array, half_hz: float) -> Array:
    """The highest in each bin of a curve that is known at the nodes, and is nothing beyond them."""
    edges_hz = np.append(offsets_hz - half_hz, offsets_hz[-1] + half_hz)
    at_edges = linear(np.interp(edges_hz, nodes_hz, decibels(peaks), left=-np.inf, right=-np.inf))
    firsts = np.searchsorted(nodes_hz, edges_hz)
    inside = np.maximum.reduceat(np.append(peaks, 0.0), firsts)[:-1] * (np.diff(firsts) > 0)
    return np.asarray(np.maximum(inside, np.maximum(at_edges[:-1], at_edges[1:])))


def _repeated(table: Array, offset_hz: Array) -> Array:
    """A table that runs from the carrier to the chip rate, at any offset."""
    place = offset_hz / CHIP_HZ % 1 * (table.size - 1)
    below = np.minimum(place.astype(np.int64), table.size - 2)
    return np.asarray(table[below] + (place - below) * (table[below + 1] - table[below]))
