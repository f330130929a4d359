"""What the operator is told, to lay the device on another of its sides under a mast.

Each side is named by the angle of the table at which it faces the antenna, so no word depends on the way the table
turns.
"""

from bench.measure.orientation import TOP_AT_DEG, UPSIDE_DOWN, Up, is_on_its_side
from instruments.roles import Prompt

_SIDES = {0: "FRONT", 90: "90 SIDE", 180: "BACK", 270: "270 SIDE"}
_NAMES = (
    "The FRONT is the side that faces the antenna when the device stands upright and the table reads 0. "
    "The 90 SIDE, the BACK and the 270 SIDE face it at 90, 180 and 270. Keep the device's antenna on the table's axis."
)
_SKETCH = """
    seen from the side:         {above:^10}
                              +------------+
    antenna |>   {towards:>11}  |   device   |  {away}
                              +------------+
                                {below:^10}
                          ======== table ========
"""

AFTERWARDS = Prompt(
    "lay",
    "The device is not upright. A new run takes it to stand upright, "
    "with its FRONT towards the antenna when the table reads 0.",
    {"up_azimuth_deg": 0.0, "up_elevation_deg": 90.0},
)


def table_deg(up: Up) -> float:
    """Where the table stands while the operator is asked."""
    return TOP_AT_DEG if is_on_its_side(up) else 0.0


def laying(up: Up) -> Prompt:
    if up is None or up == UPSIDE_DOWN:
        above, below = ("TOP", "BASE") if up is None else ("BASE", "TOP")
        text = f"Stand the device {'upside down' if up else 'upright'}, with its FRONT towards the antenna."
        sketch = _SKETCH.format(above=above, below=below, towards="FRONT", away="BACK")
    else:
        turned_deg = round(up[0]) % 90
        first, second, opposite = (_SIDES[(round(up[0]) - turned_deg + way) % 360] for way in (0, 90, 180))
        text = f"Lay the device down with its {first} up and its TOP towards the antenna."
        sketch = _SKETCH.format(above=first, below=opposite, towards="TOP", away="BASE")
        if turned_deg:
            text += (
                f" Then roll it by {turned_deg} degrees about the line from its TOP to its BASE, "
                f"so that its {second} rises, and prop it up with foam."
            )
            sketch = sketch.replace("seen from the side:", "before it is rolled:", 1).replace(": ", ":", 1)
            sketch += f"\n    then roll it by {turned_deg} degrees:  the {first} tips over, the {second} comes up\n"
    azimuth_deg, elevation_deg = up or (0.0, 90.0)
    values = {"up_azimuth_deg": azimuth_deg, "up_elevation_deg": elevation_deg}
    return Prompt("lay", f"{text}\n{sketch}\nLeave the table where it is. {_NAMES}", values)
