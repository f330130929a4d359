"""Small benches. A conducted one needs no sphere scan, so it is the quick way to test all that has no direction."""

from tests.support import parameters

ANALYZER = '[analyzer]\ndriver = "{driver}"\nresource = "GPIB0::20::INSTR"\n'
POSITIONER = """
[positioner]
driver = "maturo"
resource = "GPIB0::9::INSTR"
elevation = { low = -90, high = 90 }
"""
# Up to 11 GHz, which still holds every band of the table.
SHORT = parameters({"spectrum.highest": 11000})


def cable(driver="rs", low=30, high=11000, loss="1.0", more=""):
    path = f'name = "cable"\nkind = "conducted"\nlow_mhz = {low}\nhigh_mhz = {high}\ncable_loss = {loss}\n'
    return f"{ANALYZER.format(driver=driver)}[[path]]\n{path}amplifier_gain = 20.0\n{more}\n"


def horn(distance_m=3.0, low=6000, high=9000):
    """A 12 dBi horn and a 2 dB noise figure: the floor is -64 dBm/MHz at 8 GHz and 3 m."""
    return (
        f'[[path]]\nname = "horn"\nkind = "radiated"\nlow_mhz = {low}\nhigh_mhz = {high}\ndistance_m = {distance_m}\n'
        f"antenna_gain = 12.0\namplifier_gain = 40.0\nnoise_figure_db = 2.0\npreamp = false\n{POSITIONER}"
    )


def spur(frequency_mhz, level_dbm, more=""):
    return f"[[spur]]\nfrequency_mhz = {frequency_mhz}\nlevel_dbm = {level_dbm}\n{more}\n"


def emission(mean=-43.0, peak=-3.0, more=""):
    return f"[emission]\nmean_psd_dbm_per_mhz = {mean}\npeak_dbm = {peak}\n{more}\n"
