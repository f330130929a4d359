"""The noise floor of an RF path, by Friis's formula from the bench file's tables and noise figures."""

import math

import numpy as np

from bench.rf.decibels import decibels, linear
from bench.rf.path import THERMAL_DBM_PER_HZ, Floats, RfPath, free_space_loss_db

# Assumed of any analyzer at 0 dB of attenuation: its noise figure, and how that rises with frequency.
ANALYZER_DB, WITH_PREAMP_DB = 22.0, 9.0
RISE_HZ, RISE_DB = (8e9, 40e9), (0.0, 5.0)
# A path that is calibrated as a whole hides its amplifier. It is taken to have the least that its loss needs.
ASSUMED_ANTENNA_DBI = 12.0
# How long the peak detector is held on one frequency.
PEAK_WATCH_S = 0.2


def analyzer_noise_figure_db(frequency_hz: Floats, preamp: bool) -> Floats:
    return np.asarray((WITH_PREAMP_DB if preamp else ANALYZER_DB) + np.interp(frequency_hz, RISE_HZ, RISE_DB))


def floor_dbm_per_mhz(path: RfPath, frequency_hz: Floats, amplifier_db: float, analyzer_db: Floats) -> Floats:
    """As e.i.r.p., in the worse polarisation, from the two noise figures. NaN where the path does not reach.

    At the analyzer the noise is kTB ((G F - 1) / L + Fa): G and F are the amplifier's, L is the loss after it and Fa
    is the analyzer's own. The path's correction then turns that into e.i.r.p., as it would any reading.
    """
    correction_db = np.maximum(*(path.correction_db(frequency_hz, side, None) for side in ("vertical", "horizontal")))
    gain_db = _amplifier_gain_db(path, frequency_hz)
    after_db = sum((table.at(frequency_hz) for table in path.losses_after), np.zeros_like(frequency_hz))
    added = np.where(gain_db > 0, (linear(gain_db + amplifier_db) - 1) / linear(after_db), 0.0)
    return np.asarray(THERMAL_DBM_PER_HZ + 60 + decibels(added + linear(analyzer_db)) + correction_db)


def peak_over_mean_db(rbw_hz: float, impulse: bool) -> float:
    """From the floor in 1 MHz to what the peak detector shows of it, corrected to 50 MHz as the signal would be."""
    highest = math.log(rbw_hz * PEAK_WATCH_S) + np.euler_gamma  # of so many independent samples, over their mean
    return 10 * math.log10(highest * rbw_hz / 1e6) + (20 if impulse else 10) * math.log10(50e6 / rbw_hz)


def _amplifier_gain_db(path: RfPath, frequency_hz: Floats) -> Floats:
    none = np.zeros_like(frequency_hz)
    if not path.path_loss:
        return sum((table.at(frequency_hz) for table in path.amplifiers), none)
    passive_db = free_space_loss_db(frequency_hz, path.distance_m) - ASSUMED_ANTENNA_DBI if path.distance_m else none
    loss_db = np.minimum(*(table.at(frequency_hz) for table in path.path_loss.values()))
    return np.asarray(np.maximum(np.maximum(passive_db, 0) - loss_db, 0))
