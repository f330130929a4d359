"""Pieces of bench files, as labs would write them."""

from bench.config.sources import EXAMPLES

ANALYZER = '[analyzer]\ndriver = "rs"\nresource = "GPIB0::20::INSTR"\n'
KEYSIGHT = ANALYZER.replace('"rs"', '"keysight"')
TURNTABLE = '[positioner]\ndriver = "innco"\nresource = "GPIB0::9::INSTR"\n'
TWO_AXES = TURNTABLE + "elevation = { low = -90, high = 90 }\n"
MAST = TURNTABLE + "height = { low = 0.8, high = 1.8 }\n"
BY_HAND = '[control]\ndriver = "manual"\n'
UCI = '[control]\ndriver = "uci"\nresource = "ASRL3::INSTR"\nby_hand = ["off", "normal", "packets-send"]\n'


def path(name, low_mhz, high_mhz, parts, distance_m=None):
    kind = f'kind = "radiated"\ndistance_m = {distance_m}' if distance_m else 'kind = "conducted"'
    return f'[[path]]\nname = "{name}"\nlow_mhz = {low_mhz}\nhigh_mhz = {high_mhz}\n{kind}\n{parts}\n'


def generator(watched="cable", driver="rs", parts='kind = "conducted"\nattenuator_loss = 10', more=""):
    table = f'[generator]\ndriver = "{driver}"\nresource = "GPIB0::28::INSTR"\n{more}\n'
    return f'{table}[stimulus]\npath = "{watched}"\n{parts}\n'


def example(plan):
    return (EXAMPLES / f"{plan}.toml").read_text(encoding="utf-8")


AMPLIFIED = "antenna_gain = 12\namplifier_gain = 45\nnoise_figure_db = 2"
CABLE = path("cable", 30, 40000, "cable_loss = 2")
HORN = path("horn", 1000, 18000, AMPLIFIED, distance_m=1)
