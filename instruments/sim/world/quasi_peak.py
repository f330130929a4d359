"""The CISPR quasi-peak detector for 30 to 1000 MHz: a capacitor that charges quickly, and a slow meter behind it."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from instruments.roles import Detector, SweepSettings

CHARGE_S, DISCHARGE_S, METER_S = 1e-3, 0.55, 0.1
STEP_S = 50e-6


def envelope_settings(settings: SweepSettings, detector: Detector) -> SweepSettings:
    """The envelope that drives it. A Gaussian filter is wider at -6 dB than at -3 dB by the root of 2."""
    points = max(round(settings.sweep_time_s / STEP_S), settings.points)
    return replace(settings, detector=detector, points=points, sweeps=1, rbw_hz=settings.rbw_hz / math.sqrt(2))


def indication_dbm(peak_dbm: NDArray[np.float32], rms_dbm: NDArray[np.float32], points: int) -> NDArray[np.float32]:
    """It starts from rest, and is calibrated to read a steady tone's level.

    In each step it is charged by the peak, for the share of the time that the RMS shows.
    """
    charge, kept, meter = 1 - math.exp(-STEP_S / CHARGE_S), math.exp(-STEP_S / DISCHARGE_S), STEP_S / METER_S
    held = first = second = 0.0
    shown = []
    shares = np.minimum(10 ** ((rms_dbm - peak_dbm) / 10), 1.0)
    for volts, share in zip((10 ** (peak_dbm / 20)).tolist(), shares.tolist(), strict=True):
        held = held * kept + charge * share * max(volts - held, 0.0)
        first += meter * (held - first)
        second += meter * (first - second)
        shown.append(second)
    at = np.linspace(0, len(shown) - 1, points + 1)[1:].astype(int)
    return np.asarray(20 * np.log10(np.array(shown)[at] * (1 - kept + charge) / charge), dtype=np.float32)
