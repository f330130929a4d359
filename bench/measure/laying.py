"""What the operator is told, to lay the device on its side under a mast and to stand it up again."""

import math

from instruments.roles import Prompt

_LAY = """Lay the device on its side at the table's centre. Its front is the face that looks at the antenna while it
stands upright with the table at 0, as the table is now.

    seen from above:    antenna >     [ base | device | top ]

Point its base at the antenna. Then turn it about its own upright axis until its front looks the way that will face
the antenna once the table has turned to 90 degrees. That is a roll of 0."""


def laying(was_deg: float | None, roll_deg: float | None) -> Prompt:
    """A roll of None is upright."""
    if roll_deg is None:
        return Prompt("lay", "Stand the device upright again, with its front towards the antenna.", {"upright": 1})
    roll = (
        f"Roll it about its own upright axis to {roll_deg:g} degrees, in the sense in which the table turns it upright."
    )
    text = roll if was_deg is not None and math.isfinite(was_deg) else _LAY + f" {roll}" * bool(roll_deg)
    return Prompt("lay", text, {"roll_deg": roll_deg})
