"""How the readings of a survey's directions and points speak for an emission that lies between them."""

import math
from statistics import NormalDist

import numpy as np

from bench.rf.decibels import linear
from bench.rf.path import Floats

# A Gaussian filter's standard deviation, in RBWs.
FILTER_SIGMA = 1 / math.sqrt(8 * math.log(2))
# Points further apart than this, in RBWs, are added in pairs, as a tone between two of them shows in both.
PAIRED_RBWS = 0.4
# The floor is smoothed over so many points.
SMOOTHED = 9
# A survey has up to so many rounds, and each bounds a point in two ways. They share the chance of a miss.
ROUNDS = 4


def sigmas(confidence_percent: float) -> float:
    """The standard deviations that an upper bound lies over its estimate."""
    return -NormalDist().inv_cdf((1 - confidence_percent / 100) / (2 * ROUNDS))


def weights(tops: Floats, seen: Floats, lobe_deg: float) -> Floats:
    """For a lobe with its top in each direction, the least-squares weights that give its height from those seen."""
    gains = linear(-12 * (np.degrees(np.arccos((tops @ seen.T).clip(-1, 1))) / lobe_deg) ** 2)
    return np.asarray(gains / np.maximum((gains**2).sum(axis=1, keepdims=True), 1e-30))


def points_added(step_rbws: float) -> int:
    return 1 + (step_rbws > PAIRED_RBWS)


def tone_share(step_rbws: float, added: int) -> float:
    """The least that so many neighbouring points hold of a tone, if each samples the filter or averages its bin."""
    normal, step = NormalDist(0, FILTER_SIGMA), step_rbws
    if added == 1:
        return min(normal.pdf(step / 2), (normal.cdf(step) - 0.5) / step) / normal.pdf(0)
    return min(2 * normal.pdf(step / 2), (normal.cdf(1.5 * step) - normal.cdf(-step / 2)) / step) / normal.pdf(0)


def scatter_factor(own: Floats, step_rbws: float) -> float:
    """From the scatter of one point of one sweep to that of a lobe's height, with these weights in the worst direction.

    Both polarisations are added, and the floor is the mean of one sweep for each direction.
    """
    added = points_added(step_rbws)
    floor = (2 * added * own.sum(axis=1)) ** 2 * (math.pi / 2 / SMOOTHED) / own.shape[1]
    return float(np.sqrt((2 * added * (own**2).sum(axis=1) + floor).max())) / tone_share(step_rbws, added)
