"""Every bench that the tests use, and the pieces that they are made of."""

import json
import re

from bench.config.sources import EXAMPLES
from instruments.devices.commands import EXAMPLE_COMMANDS
from tests.support import BENCH, parameters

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

# Up to 11 GHz, which still holds every band of the table.
SHORT = parameters({"spectrum.highest": 11000})


def cable(driver="rs", high=11000, loss="1.0"):
    analyzer = KEYSIGHT if driver == "keysight" else ANALYZER
    return analyzer + path("cable", 30, high, f"cable_loss = {loss}\namplifier_gain = 20.0")


def horn(distance_m, low, high):
    """A 12 dBi horn and a 2 dB noise figure: the floor is -64 dBm/MHz at 8 GHz and 3 m."""
    parts = "antenna_gain = 12.0\namplifier_gain = 40.0\nnoise_figure_db = 2.0\npreamp = false"
    return ANALYZER + TWO_AXES + path("horn", low, high, parts, distance_m)


_INSTRUMENTS, _HORN, _CABLE = BENCH.split("[[path]]")
# With no radiated path there is no sphere to scan.
WITHOUT_HORN = f"{_INSTRUMENTS}[[path]]{_CABLE}"
FAR = (
    f"{_INSTRUMENTS}[[path]]{_HORN}".replace("distance_m = 1.0", "distance_m = 3.0")
    + '[stimulus]\nkind = "radiated"\npath = "horn"\ndistance_m = 3.0\nantenna_gain = 12.0\ncable_loss = 2.0\n'
)
MANUAL_GENERATOR = re.sub(r"\[generator\].*\n.*\n.*\n", '[generator]\ndriver = "manual"\n', WITHOUT_HORN)
NO_ADAPTIVE = '[control]\nresource = "ASRL9::INSTR"\nreply = "OK"\n[control.commands]\n' + "".join(
    f'"{state}" = {json.dumps(command)}\n' for state, command in EXAMPLE_COMMANDS.items() if state != "adaptive"
)


def analyzer(table):
    return re.sub(r"\[analyzer\]\n.*\n", f"[analyzer]\n{table}\n", WITHOUT_HORN)


TABLE = 'driver = "ets-2090"\nresource = "GPIB0::9::INSTR"\npolarisation = { resource = "GPIB0::8::INSTR" }\n'


def two_axis(azimuth="low = 0, high = 360", elevation="low = -90, high = 90"):
    own = "" if "by_hand" in elevation else ', resource = "GPIB0::10::INSTR"'
    return f"{TABLE}azimuth = {{ {azimuth} }}\nelevation = {{ {elevation}{own} }}\n"


def bench_with(positioner):
    return re.sub(r"\[positioner\].*?\n\n", f"[positioner]\n{positioner}\n\n", BENCH, count=1, flags=re.DOTALL)


# One cable, no positioner.
CABLED = """
[analyzer]
driver = "rs"
resource = "GPIB0::20::INSTR"
[generator]
driver = "rs"
resource = "GPIB0::28::INSTR"
[stimulus]
kind = "conducted"
path = "cable"
cable_loss = 1.0
attenuator_loss = 10.0
[[path]]
name = "cable"
kind = "conducted"
low_mhz = 30
high_mhz = 40000
noise_figure_db = 4.5
cable_loss = 1.0
amplifier_gain = 21.0
"""
CONTROL = '[control]\nresource = "ASRL3::INSTR"\nreply = "OK"\n[control.commands]\n' + "".join(
    f'{key} = "{line}"\n' for key, line in EXAMPLE_COMMANDS.items()
)

# No cable. At 0.3 m the horn's floor is 3.5 dB over the limit of -85 dBm/MHz that begins at 10.6 GHz.
NEAR_THE_CHANNEL = parameters({"spectrum.lowest": 7000, "spectrum.highest": 11000})
_LOW_NOISE = "antenna_gain = 12\namplifier_gain = 42\ncable_loss_after = 4\nnoise_figure_db = 2\npreamp = false"


def radiated(positioner=TWO_AXES, far_m=1.0, close_m=0.3):
    paths = [path("far", 1000, 18000, _LOW_NOISE, far_m), path("close", 1000, 18000, _LOW_NOISE, close_m)]
    return ANALYZER + positioner + "".join(paths[: 1 + bool(close_m)])


TALL_MAST = TURNTABLE + "height = { low = 1.0, high = 4.0 }\ndevice_height_m = 1.5\n"
DUAL_POLARISED = BENCH.replace('(@1)"]', '(@1)"], vertical = ["ROUT:CLOS (@11)"], horizontal = ["ROUT:CLOS (@12)"]')
