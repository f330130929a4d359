"""One figure with its source, and what a lab may put in its place."""

import fnmatch
import math
import tomllib
from collections.abc import Iterator
from importlib.resources import files
from typing import Any, Literal

from pydantic import field_validator

from bench.errors import InputError
from bench.regulation.model import Frozen
from bench.regulation.names import known
from reports.model import Parameter

Value = float | str | bool
Status = Literal["confirmed", "unconfirmed", "transposed", "own", "lab-confirmed"]

# What makes sense for a unit, where an entry gives no bounds of its own. The ceiling on a density catches a lost
# minus sign, which would pass any device.
_POSITIVE_UNITS = {
    "h",
    "min",
    "s",
    "ms",
    "us",
    "µs",
    "ns",
    "Hz",
    "kHz",
    "MHz",
    "GHz",
    "m",
    "uV/m",
    "ms/s",
    "s/h",
    "%",
    "ppm",
}
_RANGES = {"dBm/MHz": (-200.0, 0.0), "dBm": (-200.0, 20.0), "%": (0.0, 100.0)}


class Override(Frozen):
    """A lab's word on a parameter: with no value it confirms ours."""

    source: str
    value: Value | None = None

    @field_validator("source")
    @classmethod
    def _is_stated(cls, source: str) -> str:
        if not source.strip():
            raise ValueError("name the document and clause that the value was read in")
        return source.strip()

    @field_validator("value", mode="before")
    @classmethod
    def _is_plain(cls, value: object) -> object:
        if not isinstance(value, int | float | str | None) or (isinstance(value, float) and not math.isfinite(value)):
            raise ValueError("must be a finite number, text, true or false")
        return value


class Entry(Parameter, Frozen):
    min: float | None = None
    max: float | None = None
    choices: tuple[Value, ...] = ()
    whole: bool = False  # a count
    below: str = ""  # the key of a parameter that this one must stay under
    method: bool = False  # a run rests on it whenever one of its requirements applies

    def as_parameter(self) -> Parameter:
        return Parameter(**{name: getattr(self, name) for name in Parameter.model_fields})

    def overridden(self, override: Override) -> "Entry":
        value = self.value if override.value is None else self._checked(override.value)
        if value == self.value:
            return self.model_copy(update={"source": override.source, "status": "lab-confirmed"})
        return self.model_copy(
            update={"source": override.source, "status": "replaced", "value": value, "default": self.value}
        )

    def _checked(self, value: Value) -> Value:
        if _kind(value) != _kind(self.value):
            unit = f" in {self.unit}, without quotes or unit" if self.unit else ""
            raise InputError(f"the value must be {_kind(self.value)}{unit}, not {value!r}")
        if isinstance(value, str):
            return known(value, map(str, self.choices), "value") if self.choices else value
        if not isinstance(value, bool) and (rule := self._broken_rule(value)):
            raise InputError(f"the value must be {rule}, not {value:g}")
        return value

    def _broken_rule(self, value: float) -> str:
        usual_low, usual_high = _RANGES.get(self.unit, (-math.inf, math.inf))
        low = usual_low if self.min is None else self.min
        high = usual_high if self.max is None else self.max
        if self.choices and value not in self.choices:
            return f"one of {', '.join(f'{choice:g}' for choice in self.choices)}"
        if self.min is None and self.unit in _POSITIVE_UNITS and value <= 0:
            return f"above 0 {self.unit}"
        if value < low:
            return f"at least {low:g} {self.unit}".rstrip()
        if value > high:
            return f"at most {high:g} {self.unit}".rstrip()
        if self.whole and value != round(value):
            return "a whole number"
        return ""


def _kind(value: Value) -> str:
    return "true or false" if isinstance(value, bool) else "text" if isinstance(value, str) else "a number"


def read_data(name: str) -> dict[str, Any]:
    """A file under data/, by its name without the ending."""
    return tomllib.loads(files("bench.regulation").joinpath(f"data/{name}.toml").read_text(encoding="utf-8"))


def read_entries() -> Iterator[Entry]:
    """The single figures, and the method parameters in data/methods*.toml."""
    names = sorted(file.name for file in files("bench.regulation").joinpath("data").iterdir())
    for name in ("figures.toml", *fnmatch.filter(names, "methods*.toml")):
        for key, fields in read_data(name.removesuffix(".toml")).items():
            yield Entry(key=key, method=name != "figures.toml", **fields)
