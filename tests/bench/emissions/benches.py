"""Small benches. A conducted one needs no sphere scan, so it is the quick way to test all that has no direction."""

from tests.bench.benches import ANALYZER, KEYSIGHT, TWO_AXES, path
from tests.support import parameters

# Up to 11 GHz, which still holds every band of the table.
SHORT = parameters({"spectrum.highest": 11000})


def cable(driver="rs", high=11000, loss="1.0"):
    analyzer = KEYSIGHT if driver == "keysight" else ANALYZER
    return analyzer + path("cable", 30, high, f"cable_loss = {loss}\namplifier_gain = 20.0")


def horn(distance_m, low, high):
    """A 12 dBi horn and a 2 dB noise figure: the floor is -64 dBm/MHz at 8 GHz and 3 m."""
    parts = "antenna_gain = 12.0\namplifier_gain = 40.0\nnoise_figure_db = 2.0\npreamp = false"
    return ANALYZER + TWO_AXES + path("horn", low, high, parts, distance_m)


def spur(frequency_mhz, level_dbm, more=""):
    return f"[[spur]]\nfrequency_mhz = {frequency_mhz}\nlevel_dbm = {level_dbm}\n{more}\n"


def emission(mean=-43.0, peak=-3.0, more=""):
    return f"[emission]\nmean_psd_dbm_per_mhz = {mean}\npeak_dbm = {peak}\n{more}\n"
