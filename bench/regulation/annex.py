"""The rules of each category, as read from data/annex. Their figures become parameters; the rest is structure."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from bench.regulation.band import TOP_HZ, Band
from bench.regulation.entries import Entry, Status, read_data
from bench.regulation.model import Frozen

Ghz = Annotated[Band, BeforeValidator(lambda ghz: Band(ghz[0] * 1e9, min(ghz[1] * 1e9, TOP_HZ)))]


def band_key(band: Band) -> str:
    return str(band).replace(" GHz", "GHz").replace(" MHz", "MHz").replace(" ", "-")


class Item(Frozen):
    """Anything in a section. The reader fills in the section's name, source and status."""

    section: str
    source: str
    status: Status

    def entry(self, key: str, meaning: str, value: float, unit: str, *requirements: str, **bounds: Any) -> Entry:
        return Entry(
            key=key,
            meaning=meaning,
            value=value,
            unit=unit,
            source=self.source,
            status=self.status,
            requirements=requirements,
            **bounds,
        )


class Banded(Item):
    ghz: Ghz
    name: str = ""

    @property
    def key(self) -> str:
        return ".".join(part for part in (self.section, band_key(self.ghz), self.name) if part)


class Levels(Banded):
    """A row of a table or, with conditions, a route to higher levels."""

    mean: float
    peak: float | None = None  # None: the row's peak stays
    needs: tuple[str, ...] = ()  # requirements
    mode_in_ghz: Ghz | None = None  # the range that the mode must lie in, where it is wider than the route

    def entries(self) -> Iterator[Entry]:
        where = f"{self.section}, {self.ghz}" + (f", with {' + '.join(self.needs)}" if self.needs else "")
        yield self.entry(f"{self.key}.mean", f"Mean PSD limit: {where}", self.mean, "dBm/MHz", "mean-psd")
        if self.peak is not None:
            yield self.entry(f"{self.key}.peak", f"Peak limit in 50 MHz: {where}", self.peak, "dBm", "peak-power")


class Protection(Banded):
    """A mean limit that depends on the aircraft's height."""

    mean_at_10_km: float
    mean_low: float
    low_height_m: float

    def entries(self) -> Iterator[Entry]:
        for suffix, meaning, value, unit in (
            ("mean-at-10km", "Mean PSD limit at 10 km, falling by 20 log10(10 km / x)", self.mean_at_10_km, "dBm/MHz"),
            ("mean-low", "Mean PSD limit at low height", self.mean_low, "dBm/MHz"),
            ("low-height", "Height up to which the low limit holds", self.low_height_m, "m"),
        ):
            yield self.entry(f"{self.key}.{suffix}", f"{meaning}: {self.section}, {self.ghz}", value, unit, "mean-psd")


class CapRow(Banded):
    """A cap on the duty cycle or the total PSD."""

    name: Literal["duty-cycle", "total-psd", "total-psd-below-mean"]
    value: float
    strict: bool = False
    always: bool = False  # whatever band the mode occupies
    unless: Literal["", "fixed", "low-antenna"] = ""

    def entries(self) -> Iterator[Entry]:
        meaning, unit, requirement, low = {
            "duty-cycle": ("Highest duty cycle in a second", "%", "duty-cycle", None),
            "total-psd": ("Total PSD limit", "dBm/MHz", "total-psd", None),
            "total-psd-below-mean": ("How far the total PSD stays below the mean limit", "dB", "total-psd", 0),
        }[self.name]
        yield self.entry(self.key, f"{meaning}: {self.section}, {self.ghz}", self.value, unit, requirement, min=low)


class Height(Item):
    name: str
    meaning: str
    value: float

    def entries(self) -> Iterator[Entry]:
        yield self.entry(f"{self.section}.{self.name}", self.meaning, self.value, "m", "installation")


class GpsRow(Banded):
    """A limit on the mean level in a narrow RBW."""

    name: str = "gps"
    level: float

    def entries(self) -> Iterator[Entry]:
        yield self.entry(
            self.key, f"Limit in a narrow RBW: {self.section}, {self.ghz}", self.level, "dBm", "gps-bands", max=0
        )


class FieldRow(Banded):
    name: str = "field"
    uv_per_m: float

    def entries(self) -> Iterator[Entry]:
        meaning = f"Limit on the field strength at 3 m: {self.ghz}"
        yield self.entry(self.key, meaning, self.uv_per_m, "uV/m", "other-emissions")


# The single figures that a category may have: the meaning, unit and requirement of each, and its bounds.
FIGURES: dict[str, tuple[str, str, str, dict[str, float]]] = {
    "bandwidth-level": (
        "The bandwidth is read this far below the highest emission",
        "dB",
        "operating-bandwidth",
        {"min": 3, "max": 30},
    ),
    "min-bandwidth": ("Least bandwidth", "MHz", "operating-bandwidth", {}),
    "min-fractional-bandwidth": (
        "Bandwidth that is enough too, as a share of its centre",
        "%",
        "operating-bandwidth",
        {},
    ),
    "peak": ("Peak limit in 50 MHz around the highest emission", "dBm", "peak-power", {}),
    "peak-inside": ("How far the highest emission lies inside the permitted range", "MHz", "peak-power", {}),
    "highest-frequency": ("Frequency up to which emissions must be measured", "MHz", "mean-psd", {"min": 10601}),
    "highest-harmonic": ("Harmonic up to which they must be, of a channel above 10 GHz", "", "mean-psd", {"min": 1}),
    "max-dwell": ("Longest averaging time that the rules allow", "ms", "mean-psd", {}),
    "gps-rbw": ("RBW in the GPS bands", "kHz", "gps-bands", {"min": 10, "max": 100}),
    "cessation": ("Longest transmission without an acknowledgement", "s", "cessation", {}),
    "quasi-peak-top": (
        "Frequency up to which the field strength is a quasi-peak",
        "MHz",
        "other-emissions",
        {"min": 960, "max": 3000},
    ),
    "peak-over-average": (
        "How far the peak field strength may exceed the limit on the average",
        "dB",
        "other-emissions",
        {"min": 0},
    ),
    "ground-plane": (
        "Added to a quasi-peak field strength for the reflection of a ground plane",
        "dB",
        "other-emissions",
        {"min": 0, "max": 6},
    ),
}


class Figure(Item):
    name: str
    value: float

    @property
    def key(self) -> str:
        return f"{self.section}.{self.name}"

    def entries(self) -> Iterator[Entry]:
        meaning, unit, requirement, bounds = FIGURES[self.name]
        yield self.entry(self.key, meaning, self.value, unit, requirement, **bounds)


class Demand(Item):
    """An installation condition. It holds everywhere, or where the mode overlaps `ghz` or a route uses `with_any`."""

    name: str  # the key of the declaration that answers it
    implied: bool = False  # the category's name states it
    ghz: Ghz | None = None
    with_any: tuple[str, ...] = ()
    unless: tuple[Literal["low-antenna", "access-control", "on_ship", "on_vehicle"], ...] = ()


class Section(Frozen):
    permitted_ghz: tuple[Ghz, ...] = ()
    # On the edge between two bands the tighter limit holds, rather than the lower band's.
    tighter_at_edges: bool = False
    # What declaring the category says of the installation, under any other category too.
    states: dict[str, bool] = Field(default_factory=dict)
    rows: tuple[Levels, ...] = ()
    route: tuple[Levels, ...] = ()
    protection: tuple[Protection, ...] = ()
    cap: tuple[CapRow, ...] = ()
    gps: tuple[GpsRow, ...] = ()
    field: tuple[FieldRow, ...] = ()
    figure: tuple[Figure, ...] = ()
    height: tuple[Height, ...] = ()
    condition: tuple[Demand, ...] = ()

    def entries(self) -> Iterator[Entry]:
        for items in (self.rows, self.route, self.protection, self.cap, self.gps, self.field, self.figure, self.height):
            for item in items:
                yield from item.entries()


@cache
def section_of(name: str) -> Section:
    """That of a shipped category."""
    return read_section(name, read_data(f"annex/{name}"))


def read_section(name: str, data: dict[str, Any]) -> Section:
    """One that `extends` another takes the ranges, tables and figures that it does not state, and that one's caps,
    conditions and routes apart from those that it omits."""
    source, status = data.pop("source"), data.pop("status")
    base = section_of(data.pop("extends")) if "extends" in data else Section()
    omitted = data.pop("omit", ())
    for kind in data.keys() - {"permitted_ghz", "tighter_at_edges", "states"}:
        for item in data[kind]:
            note = f", {item.pop('note')}" if "note" in item else ""
            item.update({"source": source + note, "status": status} | item, section=name)
    own = Section(**data)
    taken = ("permitted_ghz", "tighter_at_edges", "rows", "gps", "field")
    return own.model_copy(
        update={key: getattr(own, key) or getattr(base, key) for key in taken}
        | {
            "route": (*(route for route in base.route if route.key not in omitted), *own.route),
            "cap": (*base.cap, *own.cap),
            "figure": tuple({figure.name: figure for figure in (*base.figure, *own.figure)}.values()),
            "condition": (*(demand for demand in base.condition if demand.name not in omitted), *own.condition),
        }
    )
