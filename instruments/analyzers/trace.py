"""Checks a trace before anything is made of it."""

import numpy as np
from numpy.typing import NDArray

from instruments.errors import LinkError
from instruments.roles import SweepSettings
from instruments.transport import Link

# Outside these lie the fillers of an unswept trace (-200 dBm and below) and SCPI's 9.9e37.
LOWEST_DBM, HIGHEST_DBM = -200.0, 100.0


def decode_levels(link: Link, block: bytes, dtype: str, settings: SweepSettings) -> NDArray[np.float32]:
    if len(block) != 4 * settings.points:
        raise link.garbled(f"{len(block)} bytes", f"A trace of {settings.points} points was expected")
    levels = np.frombuffer(block, dtype).astype(np.float32)
    if not (levels.min() > LOWEST_DBM and levels.max() < HIGHEST_DBM):  # NaN fails both
        place = int(np.argmin((levels > LOWEST_DBM) & (levels < HIGHEST_DBM)))
        raise LinkError(
            f"{link} sent {levels[place]:g} dBm at point {place + 1} of {settings.points}, which is no measurement."
        )
    return levels
