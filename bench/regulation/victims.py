"""The services that a device must detect: the DAA bands and the LBT thresholds, from data/victims.toml."""

from collections.abc import Iterator
from functools import cache
from typing import Literal

from bench.regulation.annex import Banded
from bench.regulation.entries import Entry, read_data
from bench.regulation.model import Frozen


class DaaRow(Banded):
    victim: Literal["radar", "bwa"]
    check_time_s: float
    zones: tuple[tuple[float, float], ...]  # threshold and PSD
    avoidance_mhz: float
    response_s: float
    initial_probability: float
    service_probability: float

    def entries(self) -> Iterator[Entry]:
        def entry(suffix: str, meaning: str, value: float, unit: str, **bounds: float | str) -> Entry:
            return self.entry(f"{self.key}.{suffix}", f"DAA in {self.ghz}: {meaning}", value, unit, "daa", **bounds)

        yield entry("check-time", "shortest initial channel availability check", self.check_time_s, "s")
        for number, (threshold, psd) in enumerate(self.zones, 1):
            below = f"{self.key}.zone{number - 1}-threshold" if number > 1 else ""
            meaning = f"victim level above which zone {number} begins"
            yield entry(f"zone{number}-threshold", meaning, threshold, "dBm", max=0, below=below)
            yield entry(f"zone{number}-psd", f"mean PSD limit in zone {number}", psd, "dBm/MHz")
        yield entry("avoidance-bandwidth", "avoidance bandwidth", self.avoidance_mhz, "MHz", min=1, max=2000)
        yield entry("response-time", "longest detect-and-avoid time", self.response_s, "s")
        for suffix, when, value in (
            ("initial-probability", "in the initial check", self.initial_probability),
            ("service-probability", "in service", self.service_probability),
        ):
            yield entry(suffix, f"lowest detection probability {when}", value, "", min=0.01, max=1)


class LbtRow(Banded):
    service: str
    threshold: float
    radar: bool = False

    def entries(self) -> Iterator[Entry]:
        meaning = f"LBT peak threshold for the {self.service} in {self.ghz}"
        yield self.entry(f"{self.key}.threshold", meaning, self.threshold, "dBm/MHz", "lbt", max=20)


class Victims(Frozen):
    daa: tuple[DaaRow, ...]
    lbt: tuple[LbtRow, ...]

    def entries(self) -> Iterator[Entry]:
        for rows in (self.daa, self.lbt):
            for row in rows:
                yield from row.entries()


@cache
def victims() -> Victims:
    tables = {
        name: [{"section": name, "source": table["source"], "status": table["status"], **row} for row in table["band"]]
        for name, table in read_data("victims").items()
    }
    return Victims.model_validate(tables)
