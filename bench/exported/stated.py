"""Settings that a user states because a file's header does not. They fill gaps, and never overrule it."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

from bench.errors import InputError
from bench.regulation.band import bandwidth_text, frequency_text
from bench.rf.files.model import Detector, Trace, TraceMode
from bench.rf.units import HERTZ, SECONDS

FLAGS = {
    "rbw_hz": "--rbw",
    "detector": "--detector",
    "trace_mode": "--trace-mode",
    "sweep_time_s": "--sweep-time",
    "centre_hz": "--centre",
}
_QUANTITY = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*([a-z]*)")
# A header may give a setting as the instrument has rounded it.
_SAME = {"rbw_hz": 0.01, "sweep_time_s": 0.01, "centre_hz": 1e-4}


@dataclass(frozen=True)
class Stated:
    rbw_hz: float | None = None
    detector: Detector | None = None
    trace_mode: TraceMode | None = None
    sweep_time_s: float | None = None
    centre_hz: float | None = None


@dataclass(frozen=True, eq=False)
class Export:
    """One trace of one file, with the stated settings filled in."""

    name: str
    trace: Trace
    # The settings that came from the user and not from the header.
    by_user: frozenset[str] = frozenset()

    def fact(self, key: str) -> str:
        """A setting in words, with whose word it is."""
        value = getattr(self.trace.settings, key)
        if value is None:
            return "not stated"
        return _words(key, value) + (" (the user's statement)" if key in self.by_user else "")


def export_of(trace: Trace, name: str, stated: Stated) -> Export:
    filled: dict[str, Any] = {}
    for key, flag in FLAGS.items():
        given, own = getattr(stated, key), getattr(trace.settings, key)
        if given is None or key == ("sweep_time_s" if trace.domain == "time" else "centre_hz"):
            continue  # the axis itself says that
        if own is None:
            filled[key] = given
        elif not (math.isclose(given, own, rel_tol=_SAME[key]) if key in _SAME else given == own):
            raise InputError(
                f"{name}: its header says {_words(key, own)}, but {flag} says {_words(key, given)}. "
                f"Leave {flag} out: it is only for what a header does not state. If it is meant for another trace, "
                "check that one alone."
            )
    return Export(name, replace(trace, settings=replace(trace.settings, **filled)), frozenset(filled))


def hertz(flag: str, text: str | None) -> float | None:
    # A bare 1 or 7987 is surely not meant as hertz.
    return _quantity(flag, text, HERTZ, "1MHz" if flag == "--rbw" else "7987.2MHz", least_bare=1e4)


def seconds(flag: str, text: str | None) -> float | None:
    return _quantity(flag, text, SECONDS, "2.5s or 500ms", least_bare=0.0)


def _quantity(flag: str, text: str | None, scales: dict[str, float], example: str, least_bare: float) -> float | None:
    if text is None:
        return None
    found = _QUANTITY.fullmatch(text.strip().casefold().replace("μ", "u"))
    scale = {"": 1.0, **{unit.casefold(): factor for unit, factor in scales.items()}}.get(found[2]) if found else None
    if found and scale and (0 if found[2] else least_bare) < (value := float(found[1]) * scale) <= 3e12:
        return value
    raise InputError(f'{flag}: cannot use "{text}". Write it with a unit and a decimal point, like {example}.')


def _words(key: str, value: Any) -> str:
    if key == "centre_hz":
        return frequency_text(value)
    if key.endswith("_hz"):
        return bandwidth_text(value)
    return f"{value:.6g} s" if key.endswith("_s") else "RMS" if value == "rms" else str(value).replace("x-h", "x h")
