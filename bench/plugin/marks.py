"""How a test says which requirement it is for, and how a lab states a requirement and a limit of its own."""

import inspect
import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Literal, TypeVar

import pytest

from bench.errors import InputError
from bench.judge.masks import LimitLine, Mask
from bench.regulation import REQUIREMENTS, Band
from bench.regulation.names import known
from instruments.roles import DeviceState
from reports.model import Clause

Function = TypeVar("Function", bound=Callable[..., None])

_STATES: dict[str, DeviceState] = {"transmitting": "test", "idle": "idle", "receiving": "receive"}


def requirement(name: str, clause: str = "") -> Callable[[Function], Function]:
    """Marks a test as the one for a requirement. It runs once for each mode of the device."""
    return pytest.mark.requirement(known(name, REQUIREMENTS, "requirement"), clause=clause)


def own_requirement(name: str, title: str, clause: str = "") -> Callable[[Function], Function]:
    """Marks a test of the lab's own. The first paragraph of its docstring is its statement, and the rest its method."""
    if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", name) or name in REQUIREMENTS:
        raise InputError(f'"{name}" cannot name a requirement of your own. Choose a new name, like "gnss-band".')

    def mark(test: Function) -> Function:
        statement, _, method = (" ".join(part.split()) for part in (inspect.getdoc(test) or title).partition("\n\n"))
        method = method or "The laboratory's own test."
        own = Clause(
            requirement=name,
            title=title,
            clause=clause,
            confirmed=True,
            annex="",
            statement=statement,
            method=method,
            own=True,
        )
        marked: Function = pytest.mark.requirement(name, clause=clause, own=own)(test)
        return marked

    return mark


def own_limit(
    quantity: str,
    *bands: tuple[float, float, float],
    source: str,
    device: Literal["transmitting", "idle", "receiving"] = "transmitting",
    rbw_khz: float = 1000,
    peak: bool = False,
) -> Mask:
    """Each band is its edges in MHz and its limit in dBm e.i.r.p.: in the RBW, or as a peak in 50 MHz."""
    state = _STATES[known(device, _STATES, "state of the device")]
    if not bands or not all(
        len(band) == 3 and all(map(math.isfinite, band)) and 0 <= band[0] < band[1] for band in bands
    ):
        raise InputError(
            f'The limit "{quantity}" needs bands like (1559, 1610, -95): from and to in MHz, then the level.'
        )
    if any(first[1] > second[0] for first, second in pairwise(sorted(bands))):
        raise InputError(f'Two bands of the limit "{quantity}" overlap.')
    if not 1 <= rbw_khz <= 1000 or (peak and rbw_khz != 1000):
        raise InputError(f'The limit "{quantity}" can have an rbw_khz from 1 to 1000, and none if it is on the peak.')
    kind: Literal["mean", "peak"] = "peak" if peak else "mean"
    return Mask(
        tuple(
            LimitLine(
                quantity,
                Band(round(low * 1e6), round(high * 1e6)),
                float(level),
                source,
                kind,
                rbw_khz * 1e3,
                state=state,
            )
            for low, high, level in sorted(bands)
        )
    )
