"""What passes the analyzer's Gaussian RBW filter at each point of a sweep, in milliwatts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from instruments.sim.world.spectrum import Spectrum, shape_db
from instruments.sim.world.units import MHZ, Array, decibels, linear

PEAK_BANDWIDTH_HZ = 50e6
PRESELECTOR_HZ = 50e6
SIGMA_PER_RBW = 1 / math.sqrt(8 * math.log(2))
# The filter is followed to this many sigmas, where it is 106 dB down.
REACH = 7
MOST_CELLS = 20_000
# A carrier's skirt, per hertz: phase noise that falls 20 dB a decade from 1 MHz off, to a floor.
PHASE_NOISE_AT_1_MHZ = 10 ** (-125 / 10)
SKIRT_FLOOR = 10 ** (-150 / 10)


@dataclass(frozen=True)
class Tuning:
    """Where the points lie. Zero span has one frequency, which broadcasts over the points."""

    first_hz: float
    last_hz: float
    points: int
    rbw_hz: float

    @cached_property
    def frequency_hz(self) -> Array:
        return np.linspace(self.first_hz, self.last_hz, self.points if self.step_hz else 1)

    @property
    def step_hz(self) -> float:
        return abs(self.last_hz - self.first_hz) / max(self.points - 1, 1)


@dataclass(frozen=True, eq=False)
class Passed:
    """One source while it is on."""

    # Mean power in the RBW, averaged over each point's bin, and at its highest in the bin.
    average: Array
    highest: Array
    # Pulse peak power in the RBW (0 for what is not pulsed), and in the preselector.
    pulse: Array
    wide: Array


@lru_cache(maxsize=32)
def emission(spectrum: Spectrum, tuning: Tuning) -> Passed:
    centre_hz, width_hz = spectrum.centre_hz, spectrum.bandwidth_hz

    def through(tuning: Tuning) -> tuple[Array, Array, Array]:
        average, highest = filtered(lambda f: linear(spectrum.psd_dbm_per_mhz(f)), centre_hz, width_hz, tuning)
        # The stated peak is what the strongest frequency reads, whatever the filter takes off a narrow spectrum.
        offsets_hz, weights = _kernel(tuning.rbw_hz, min(tuning.rbw_hz / 8, width_hz / 50))
        at_centre = float(weights @ linear(shape_db(offsets_hz, 0.0, width_hz)))
        crest = linear(spectrum.peak_dbm - spectrum.mean_psd_dbm_per_mhz) * _law(tuning.rbw_hz, spectrum.impulse)
        return average * tuning.rbw_hz / MHZ, highest * tuning.rbw_hz / MHZ, highest * crest / at_centre

    _, wide_mean, wide_pulse = through(replace(tuning, rbw_hz=PRESELECTOR_HZ))
    return Passed(*through(tuning), np.maximum(wide_mean, wide_pulse))


@lru_cache(maxsize=64)
def line(
    frequency_hz: float,
    level_dbm: float,
    tuning: Tuning,
    width_hz: float | None = None,
    peak_dbm: float | None = None,
    impulse: bool = True,
) -> Passed:
    """A tone, or with a width a flat band whose level is per MHz. With a peak it is pulsed."""

    def through(tuning: Tuning) -> tuple[Array, Array, Array]:
        if width_hz is None:
            average, highest = tone(frequency_hz, tuning)
            level_mw, top = float(linear(level_dbm)), 1.0
        else:
            average, highest = _flat(frequency_hz, width_hz, tuning)
            level_mw = float(linear(level_dbm)) * tuning.rbw_hz / MHZ
            top = math.erf(width_hz / (math.sqrt(8) * SIGMA_PER_RBW * tuning.rbw_hz))
        pulse_mw = 0.0 if peak_dbm is None else float(linear(peak_dbm)) * _law(tuning.rbw_hz, impulse) / top
        return average * level_mw, highest * level_mw, highest * pulse_mw

    _, wide_mean, wide_pulse = through(replace(tuning, rbw_hz=PRESELECTOR_HZ))
    return Passed(*through(tuning), np.maximum(wide_mean, wide_pulse))


def _law(rbw_hz: float, impulse: bool) -> float:
    """The lines of an impulse add in voltage, and the carriers of a multi-tone signal in power."""
    return (rbw_hz / PEAK_BANDWIDTH_HZ) ** (2 if impulse else 1)


def tone(frequency_hz: float, tuning: Tuning) -> tuple[Array, Array]:
    """What passes of a tone of unit power: each bin's average and highest."""
    step_hz, sigma_hz = tuning.step_hz, tuning.rbw_hz * SIGMA_PER_RBW
    offset_hz = np.abs(tuning.frequency_hz - frequency_hz)
    nearest_hz = np.maximum(offset_hz - step_hz / 2, 0.0)
    average = highest = np.exp(-0.5 * np.minimum(nearest_hz / sigma_hz, 20) ** 2)
    if step_hz > tuning.rbw_hz / 2 * (1 + 1e-9):
        average = _area(offset_hz, step_hz, sigma_hz) * math.sqrt(2 * math.pi) * sigma_hz / step_hz
    skirt = tuning.rbw_hz * (
        PHASE_NOISE_AT_1_MHZ * (MHZ / np.maximum(offset_hz, tuning.rbw_hz + MHZ)) ** 2 + SKIRT_FLOOR
    )
    return average + skirt, highest + skirt


def _flat(centre_hz: float, width_hz: float, tuning: Tuning) -> tuple[Array, Array]:
    return filtered(lambda f: np.where(np.abs(f - centre_hz) < width_hz / 2, 1.0, 0.0), centre_hz, width_hz, tuning)


def _area(offset_hz: Array, width_hz: float, sigma_hz: float) -> Array:
    """The share of a Gaussian that lies within a range whose centre is this far from its own."""
    area = np.zeros_like(offset_hz)
    scale_hz = math.sqrt(2) * sigma_hz
    for index in np.flatnonzero(offset_hz < width_hz / 2 + REACH * sigma_hz):
        near, far = (offset_hz[index] - width_hz / 2) / scale_hz, (offset_hz[index] + width_hz / 2) / scale_hz
        area[index] = (math.erfc(near) - math.erfc(far)) / 2
    return area


def _kernel(rbw_hz: float, cell_hz: float) -> tuple[Array, Array]:
    sigma_hz = rbw_hz * SIGMA_PER_RBW
    half = int(REACH * sigma_hz / cell_hz)
    offsets_hz = np.arange(-half, half + 1, dtype=np.float64) * cell_hz
    weights = np.exp(-0.5 * (offsets_hz / sigma_hz) ** 2)
    return offsets_hz, weights / weights.sum()


def filtered(
    density: Callable[[Array], Array], centre_hz: float, width_hz: float, tuning: Tuning
) -> tuple[Array, Array]:
    """A density that is nothing beyond one width from its centre, smoothed: each bin's average and highest."""
    f, step_hz, sigma_hz = tuning.frequency_hz, tuning.step_hz, tuning.rbw_hz * SIGMA_PER_RBW
    reach_hz = width_hz + REACH * sigma_hz
    if f.max() + step_hz / 2 < centre_hz - reach_hz or f.min() - step_hz / 2 > centre_hz + reach_hz:
        return np.zeros_like(f), np.zeros_like(f)
    if width_hz < sigma_hz / 100:
        # To this filter it is a line: one cell holds all of its power.
        cell_hz = sigma_hz / 100
        cells = (
            density(centre_hz + width_hz * np.linspace(-0.995, 0.995, 200)).mean(keepdims=True) * 2 * width_hz / cell_hz
        )
    else:
        # The cells resolve both the filter and the density, and their edges meet those of a flat band.
        wanted = max(6 * width_hz / sigma_hz, min(200.0, 100 * width_hz / sigma_hz))
        half = 2 * math.ceil(min(wanted, MOST_CELLS / 2) / 2)
        cell_hz = width_hz / half
        cells = density(centre_hz + (np.arange(-half, half) + 0.5) * cell_hz)
    smooth = np.pad(np.convolve(cells, _kernel(tuning.rbw_hz, cell_hz)[1]), 1)
    grid_hz = centre_hz + (np.arange(smooth.size) - (smooth.size - 1) / 2) * cell_hz
    smooth_db = decibels(smooth)
    if step_hz <= cell_hz:
        level = linear(np.interp(f, grid_hz, smooth_db))
        return level, level
    edges_hz = f.min() + (np.arange(f.size + 1) - 0.5) * step_hz
    total = np.cumsum(smooth) - smooth / 2
    average = np.maximum(np.diff(np.interp(edges_hz, grid_hz, total)), 0.0) * cell_hz / step_hz
    inside = np.maximum.reduceat(smooth, np.searchsorted(grid_hz, edges_hz).clip(max=smooth.size - 1))[:-1]
    at_edges = linear(np.interp(edges_hz, grid_hz, smooth_db))
    return average, np.maximum(inside, np.maximum(at_edges[:-1], at_edges[1:]))
