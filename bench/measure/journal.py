"""Saves each acquisition as it arrives, and hands back those of an interrupted run."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from bench.measure.acquisition import Acquisition, Conditions, Request
from bench.rf.path import Floats

_CONDITIONS = TypeAdapter(Conditions)


class Store(Protocol):
    def append_acquisition(self, meta: Mapping[str, object], levels: NDArray[np.float32]) -> int: ...


def decode(number: int, meta: Mapping[str, Any], levels: NDArray[np.float32]) -> Acquisition:
    conditions = _CONDITIONS.validate_python(meta)
    if not conditions.listed:
        return Acquisition(number, conditions, levels)
    levels, megahertz, hertz = levels.reshape(3, -1)
    return Acquisition(number, conditions, levels, megahertz.astype(float) * 1e6 + hertz)


class Journal:
    """Procedures are deterministic, so a resumed run asks for the same acquisitions in the same order.

    It gets the saved ones without touching an instrument, and goes on live where they end.
    """

    def __init__(self, store: Store | None = None, saved: Iterable[Acquisition] = ()) -> None:
        self._store = store
        self.acquisitions = list(saved)
        self._unused: defaultdict[Request, deque[Acquisition]] = defaultdict(deque)
        for acquisition in self.acquisitions:
            self._unused[acquisition.request].append(acquisition)

    @property
    def ended_s(self) -> float:
        return self.acquisitions[-1].conditions.ended_s if self.acquisitions else 0.0

    def replay(self, request: Request) -> Acquisition | None:
        waiting = self._unused.get(request)
        return waiting.popleft() if waiting else None

    def save(self, conditions: Conditions, raw: NDArray[np.float32], listed_hz: Floats | None = None) -> Acquisition:
        if self._store:
            # Whole megahertz and the hertz left over are each exact in 32 bits.
            stored = raw if listed_hz is None else np.concatenate([raw, *np.divmod(listed_hz, 1e6)], dtype=np.float32)
            self._store.append_acquisition(_CONDITIONS.dump_python(conditions, mode="json", exclude_none=True), stored)
        acquisition = Acquisition(len(self.acquisitions), conditions, raw, listed_hz)
        self.acquisitions.append(acquisition)
        return acquisition
