"""The stretches of one zero-span record that are above a threshold, and how long the bursts in them were."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.measure.acquisition import Acquisition
from bench.measure.envelope import runs
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats


@dataclass(frozen=True, eq=False)
class Runs:
    """Powers are in milliwatts, less the noise, and lengths in samples."""

    sweep: Acquisition
    index: NDArray[np.intp]
    samples: NDArray[np.intp]
    # The power in the sample before each run, in its first and its last, and in the one after.
    before: Floats
    first: Floats
    last: Floats
    after: Floats
    inside: Floats  # summed over its own samples
    # How far noise scatters a sample.
    scatter: float

    @property
    def sample_s(self) -> float:
        return self.sweep.settings.dwell_s

    @property
    def resolved(self) -> NDArray[np.bool_]:
        """A sample lies wholly within the burst, and so shows its power."""
        return self.samples >= 3

    @property
    def energy(self) -> Floats:
        return self.before + self.inside + self.after

    @property
    def power(self) -> Floats:
        """That between the first sample and the last. Of a run that is not resolved, the least that it can be."""
        plateau = (self.inside - self.first - self.last) / np.maximum(self.samples - 2, 1)
        return np.where(self.resolved, plateau, np.maximum(self.first, self.last))

    def edges(self, power: Floats) -> tuple[Floats, Floats]:
        """The start and the length of each run, were it one burst of that power.

        An RMS sample holds the energy of whatever part of the burst fell into it. Where in its sample a burst that
        fills only one lay is not known, so it is put in the middle.
        """
        power = np.maximum(power, self.power)
        lead = (np.minimum(self.first, power) + self.before) / power
        trail = (np.minimum(self.last, power) + self.after) / power
        length = np.where(self.samples >= 2, self.samples - 2 + lead + trail, self.energy / power)
        return np.where(self.samples >= 2, self.index + 1 - lead, self.index + (1 - length) / 2), length


def runs_of(sweep: Acquisition, threshold_mw: float, noise_mw: float) -> Runs:
    raw = sweep.raw
    starts, ends = runs(raw > decibels(threshold_mw))
    samples = ends - starts

    def at(index: NDArray[np.intp]) -> Floats:
        """None outside the record."""
        return np.where((index >= 0) & (index < len(raw)), linear(raw.take(index, mode="clip")) - noise_mw, 0)

    offsets = np.cumsum(samples) - samples
    inside = np.add.reduceat(at(np.repeat(starts - offsets, samples) + np.arange(samples.sum())), offsets)
    before, after = at(starts - 1), at(ends)
    shared = np.flatnonzero(starts[1:] - ends[:-1] == 1)
    after[shared] /= 2
    before[shared + 1] /= 2
    scatter = noise_mw / np.sqrt(sweep.settings.rbw_hz * sweep.settings.dwell_s or 1.0)
    return Runs(sweep, starts, samples, before, at(starts), at(ends - 1), after, inside, float(scatter))
